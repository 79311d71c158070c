"""UN R152 over its whole range: deactivation at any speed, its lamp, and its end."""

import numpy as np
import pytest

from ecuhil import Bench, clause
from ecuhil.analysis.lamps import ANSWER_S, SETTLED_S
from ecuhil.bench import ignition
from ecuhil.bench.bench import Stop
from ecuhil.bench.ranges.over import over
from ecuhil.packs.r152 import procedures
from ecuhil.packs.r152.declaration import AebsDeclaration
from ecuhil.packs.r152.procedures import PROOF, TOWN
from ecuhil.packs.r152.ranges import afterwards, driving, episodes, histories, signalling
from ecuhil.packs.r152.ranges import parameters as ranges
from ecuhil.packs.r152.ranges.driving import Runs
from ecuhil.packs.r152.scenario import Kind

SHOWN, ONLY_WHEN_SLOW, REINSTATED = "R152 5.4.3", "R152 5.4.1.4", "R152 5.4.1.1"
CREEPING_KMH, SPEED_STEP_KMH = 6.0, 1.5


def _with(bench: Bench, cause: str) -> AebsDeclaration:
    """Ends the test unless the "button" or "towing" is declared to deactivate the system."""
    declared = procedures.declaration(bench)
    if not (declared.off_presses if cause == "button" else declared.automatic_deactivation):
        bench.not_applicable("This deactivation is not declared.")
    driving.start(bench)
    return declared


@clause(ONLY_WHEN_SLOW, id=f"{ranges.REFUSAL}/forwards")
def test_no_deactivation_at_any_speed_above_ten_kmh(bench: Bench) -> None:
    lamp = _with(bench, "button").deactivation_lamp
    lowest = procedures.edition_of(bench).low_speed_kmh + 0.5
    procedures.settle_at(bench, lowest)
    with signalling.journey(bench, "pressing", rate_hz=2) as pressing:
        for kmh in np.arange(lowest, ranges.FASTEST_KMH, SPEED_STEP_KMH).tolist():
            bench.driver.hold_speed(kmh)
            procedures.switch_off(bench)
            bench.wait(SETTLED_S / 2)
        bench.wait(ANSWER_S)
    signalling.judge_kept(bench, pressing.trace, lamp, False, ONLY_WHEN_SLOW)
    Runs(bench, TOWN).in_service(ONLY_WHEN_SLOW)


@clause(ONLY_WHEN_SLOW, id=f"{ranges.REFUSAL}/backwards")
def test_no_deactivation_while_reversing_above_ten_kmh(bench: Bench) -> None:
    """In reverse gear the lamp may be lit anyway, so only the run that follows is judged."""
    _with(bench, "button")
    histories.make_for(bench, histories.REVERSING_KMH)
    procedures.switch_off(bench)
    bench.wait(ANSWER_S)
    Runs(bench, PROOF).in_service(ONLY_WHEN_SLOW)


@over(ranges.ONE_ACTION)
def test_one_press_never_deactivates(bench: Bench, press_s: float, when: str) -> None:
    declared = _with(bench, "button")
    assert declared.off_presses >= procedures.edition_of(bench).least_off_actions, (
        "Deactivation is declared to take a single action."
    )
    if when == "creeping":
        histories.make_for(bench, CREEPING_KMH)
    elif when == "after-a-trip-switched-off":
        procedures.switch_off(bench)
        bench.wait(ANSWER_S)
        histories.cycle_key(bench)
    elif when == "through-ignition-on":
        bench.ignition_off()
        bench.controls.set("aebs_switch", True)
        histories.cycle_key(bench)
    bench.controls.press("aebs_switch", press_s)
    bench.expect(declared.deactivation_lamp).off(hold=ANSWER_S)
    Runs(bench, PROOF).in_service("R152 5.4.1.2")


def _end_the_trip(bench: Bench, ended_by: str, off_s: float) -> None:
    """Returns as the ignition comes on again."""
    if ended_by in ("key-after-a-drive", "key-while-rolling"):
        histories.make_for(bench, TOWN.speed_kmh)
    if ended_by == "key-while-rolling":
        bench.driver.coast()
        off_s = 0.0
    else:
        bench.driver.stop()
    if ended_by == "power-cut":
        bench.ignition_off()
        bench.cycle_power()
    ignition.switch_off(bench, off_s)
    bench.ignition_on()


@over(ranges.REINSTATED)
def test_each_ignition_cycle_reinstates_it(
    bench: Bench, times: int, off_s: float, ended_by: str, kind: Kind, speed: float, before: str
) -> None:
    lamp = _with(bench, "button").deactivation_lamp
    episodes.leave_behind(bench, before)
    bench.driver.stop()
    with signalling.journey(bench, "trips", rate_hz=1) as trips:
        for _ in range(times - 1):
            procedures.switch_off(bench)
            bench.wait(ANSWER_S, until=(lamp, ">", 0.5))
            histories.cycle_key(bench, off_s)
            if bench.value(lamp):
                bench.expect(lamp).off(hold=SETTLED_S)
                raise Stop
        signalling.deactivate(bench)
        _end_the_trip(bench, ended_by, off_s)
        bench.expect(lamp).after_bulb_check().off(hold=ANSWER_S)
        bench.wait(bench.declared.bulb_check)
    signalling.judge_bulb_checks(bench, trips.trace)
    Runs(bench, ranges.anywhere(procedures.edition_of(bench), kind, speed)).in_service(REINSTATED)


@over(ranges.TOWING)
def test_it_returns_whenever_the_towing_ends(
    bench: Bench,
    ends: str,
    times: int,
    towed_s: float,
    towed_kmh: float,
    before: str,
    kind: Kind,
    speed: float,
) -> None:
    lamp = bench.expect(_with(bench, "towing").deactivation_lamp)
    episodes.leave_behind(bench, before)
    bench.driver.stop()
    for _ in range(times - 1):
        bench.controls.press("towing", ANSWER_S)
        bench.wait(ANSWER_S)
    lamp.off(hold=SETTLED_S)
    bench.controls.set("towing", True)
    lamp.steady(within=ANSWER_S, hold=SETTLED_S, clause=SHOWN)
    histories.make_for(bench, towed_kmh)
    bench.wait(towed_s)
    if ends == "under-way":  # beyond its range, a lamp may say that it is unavailable (5.5.7)
        histories.make_for(bench, min(towed_kmh, TOWN.speed_kmh))
    else:
        bench.driver.stop()
    if ends == "ignition-off":
        ignition.switch_off(bench)
    bench.controls.set("towing", False)
    bench.ignition_on()
    lamp.after_bulb_check().off(within=ANSWER_S, hold=SETTLED_S)
    bench.wait(bench.declared.bulb_check * (ends == "ignition-off"))
    Runs(bench, ranges.anywhere(procedures.edition_of(bench), kind, speed)).in_service("R152 5.4.2")


@clause(SHOWN, id=ranges.LASTING)
@pytest.mark.parametrize("cause", ["button", "towing"])
def test_the_lamp_stays_while_it_is_deactivated(bench: Bench, cause: str) -> None:
    """The system may come back by itself. Only then may the lamp go out."""
    lamp = _with(bench, cause).deactivation_lamp
    if cause == "button":
        signalling.deactivate(bench)
    else:
        bench.controls.set("towing", True)
        bench.expect(lamp).steady(within=ANSWER_S, hold=SETTLED_S)
    trace = signalling.tour(bench, cause)
    if bench.value(lamp):
        signalling.judge_kept(bench, trace, lamp, True, SHOWN)
    else:
        Runs(bench, PROOF).in_service(SHOWN, "back")
    if cause == "button":
        histories.cycle_key(bench)
    else:
        bench.controls.set("towing", False)
        bench.wait(ANSWER_S)
    ended = REINSTATED if cause == "button" else "R152 5.4.2"
    afterwards.check(bench, ended, [*ranges.LASTING_MINUTES].index(cause))
