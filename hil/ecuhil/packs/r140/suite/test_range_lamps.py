"""UN R140 over its range: any fault at any moment, and ESC Off from any history (7.4 to 7.6)."""

from ecuhil import Bench
from ecuhil.analysis.lamps import FAULT_SHOWN_S
from ecuhil.bench import ignition
from ecuhil.core.judgement import objects
from ecuhil.packs import over
from ecuhil.packs.r140 import procedures
from ecuhil.packs.r140.judges import lamp_history, losses
from ecuhil.packs.r140.judges.pattern import SIDES
from ecuhil.packs.r140.malfunctions import Fault, drive_until_lamp, lamp_stays
from ecuhil.packs.r140.ranges import afterwards, checks, failing, ranges, switching
from ecuhil.packs.r140.ranges.afterwards import OFF_SHOWN, OPERATIONAL, SHOWN
from ecuhil.packs.r140.ranges.provoking import Provoker, approach

ROOM_TO_TURN = 0.9  # of the top speed: a bend costs power


@over(ranges.EACH_LINK)
def test_each_link_that_breaks_at_this_speed_is_shown(bench: Bench, speed_percent: float) -> None:
    car = Provoker(bench)
    checks.start(bench)
    failing.possible(bench, failing.ANY_MAP_ALLOWS)
    kmh = car.speed_at(ROOM_TO_TURN * speed_percent, car.edition.check_speed_kmh)
    if afterwards.shows_each_link(car, failing.LINK_FAULTS, kmh):
        car.each_kind(car.edition.test_speed_kmh)
        car.passes(OPERATIONAL)


@over(ranges.OTHER_INPUT)
def test_without_another_input_it_works_or_shows_that_it_does_not(
    bench: Bench, signal: str, kind: str, speed_percent: float
) -> None:
    """An ECU that lacks the input has nothing to lose, and is only asked to work."""
    car = Provoker(bench)
    checks.start(bench)
    kmh = car.speed_at(speed_percent / 2, car.edition.check_speed_kmh)
    approach(bench, kmh)
    faults = (Fault(signal, each) for each in (kind, "silent") if bench.has(signal))
    if fault := next((each for each in faults if each.is_possible(bench)), None):
        fault.inject(bench)
    if not bench.wait(FAULT_SHOWN_S, until=("esc_lamp", ">", 0.5)):
        car.each_kind(kmh)
        driven = car.driven()
        if not (fault and objects(losses.answers(car.edition, driven, OPERATIONAL))):
            bench.judge(losses.answers, car.edition, driven, OPERATIONAL)
            return
    bench.driver.stop()
    drive_until_lamp(bench, True, SHOWN)


@over(ranges.FAILED_LINK)
def test_a_broken_link_is_shown_for_as_long_as_it_lasts(
    bench: Bench,
    fault: str,
    lit_s: float,
    moment: str,
    speed_percent: float,
    restarts: int,
    side: str,
) -> None:
    _lasts(bench, failing.LINK_FAULTS[fault], lit_s, moment, speed_percent, restarts, SIDES[side])


@over(ranges.FAILED_SENSOR)
def test_a_wrong_sensor_is_shown_for_as_long_as_it_lasts(
    bench: Bench,
    fault: str,
    lit_s: float,
    moment: str,
    speed_percent: float,
    restarts: int,
    side: str,
) -> None:
    _lasts(bench, failing.SENSOR_FAULTS[fault], lit_s, moment, speed_percent, restarts, SIDES[side])


def _lasts(
    bench: Bench,
    fault: Fault,
    lit_s: float,
    moment: str,
    speed_percent: float,
    restarts: int,
    side: int,
) -> None:
    car = Provoker(bench)
    checks.start(bench)
    kmh = car.speed_at(ROOM_TO_TURN * speed_percent, car.edition.check_speed_kmh)
    failing.strike(car, failing.possible(bench, fault), moment, kmh, side)
    if not drive_until_lamp(bench, True, SHOWN):
        return
    with lamp_stays(bench, "esc_lamp", True, SHOWN):
        failing.tour(car, kmh, side, lit_s)
    for _ in range(restarts):
        ignition.restart(bench)
        lamp = bench.expect("esc_lamp").after_bulb_check()
        if objects(lamp.steady(within=FAULT_SHOWN_S, clause=SHOWN)):
            return
    if afterwards.is_repaired_at_the_next_start(car):
        checks.works_in_full(car, side, OPERATIONAL)


@over(ranges.SWITCHED_OFF)
def test_it_is_off_only_while_its_lamp_is_lit(
    bench: Bench, ending: str, speed_percent: float, presses: int, off_s: float, side: str
) -> None:
    procedures.off_switch_hold_s(bench)
    car, way = Provoker(bench, checks.lamp_names(bench)), SIDES[side]
    checks.start(bench)
    approach(bench, car.speed_at(speed_percent, 0.0))
    for _ in range(presses):
        procedures.press_off_switch(bench)
    drive = switching.tour(car, way, off_s)
    no_gap = not objects(bench.judge(lamp_history.off_lamp_has_no_gap, drive, OFF_SHOWN))
    if ending == "fault-and-key":
        switching.skid_after_a_passing_fault(car, way)
    if not (car.passes(OFF_SHOWN, losses.answers_or_shows) and no_gap):
        return
    if ending == "switch":
        if not bench.value("esc_off_lamp"):
            procedures.press_off_switch(bench)
        if switching.switch_back(car, way):
            checks.works_in_full(car, way, OFF_SHOWN)
            return
        if not car.passes("R140 7.6.2.4", losses.not_back_behind_its_lamp):
            return
    starts = switching.end_by_ignition(car, ending, "R140 9.2")
    starts_well = checks.recovers if ending == "fault-and-key" else checks.bulb_checks_pass
    if starts_well(bench, starts):
        checks.get_ready(bench, starts[0].since)
        checks.works_in_full(car, way, "R140 7.5.1")
