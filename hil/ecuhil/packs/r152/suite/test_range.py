"""UN R152 over its whole range: warning and braking, false reactions, overrides, and age."""

from functools import partial
from typing import Any

import pytest

from ecuhil import Bench, clause
from ecuhil.bench import ignition
from ecuhil.bench.ranges.ageing import age
from ecuhil.bench.ranges.over import over
from ecuhil.core.rules.operating_range import Between
from ecuhil.core.trace import Trace
from ecuhil.packs.r152 import procedures, readings
from ecuhil.packs.r152.cases import Cases
from ecuhil.packs.r152.judges import single_run
from ecuhil.packs.r152.ranges import afterwards, driving, episodes, histories, scenes, signalling
from ecuhil.packs.r152.ranges import parameters as ranges
from ecuhil.packs.r152.ranges.driving import Runs
from ecuhil.packs.r152.ranges.judges import threats
from ecuhil.packs.r152.ranges.parameters import KINDS, Row
from ecuhil.packs.r152.ranges.scenes import Placing
from ecuhil.packs.r152.scenario import Kind, Scenario

CAR_ROWS = Cases(partial(ranges.rows, kinds=("stationary", "moving")))
PEDESTRIAN_ROWS = Cases(partial(ranges.rows, kinds=("crossing",)))
SIDES = {"left": 1, "right": -1}
ROW_OFFSET_M = 0.15
LEAST_GRIP, UPHILL_PERCENT, DOWNHILL_PERCENT = 0.3, 8.0, -4.0
GOLDEN = 0.618034  # steps of this share leave no wide gap, however many are taken
CRUISING_HZ, STANDS_EVERY = 20.0, 10


def _drive_row(bench: Bench, row: Row) -> None:
    scenario = row.scenario(procedures.edition_of(bench))
    procedures.prepare(bench, scenario)
    Runs(bench, scenario, Placing(ROW_OFFSET_M * (row.kind != "crossing"))).twice()


@clause(*ranges.CAR_LIMITS, id=ranges.TABLE)
@pytest.mark.parametrize("case", CAR_ROWS.names)
def test_each_row_for_cars(bench: Bench, case: str) -> None:
    _drive_row(bench, CAR_ROWS.get(bench, case))


@clause(*ranges.PEDESTRIAN_LIMITS, id=ranges.TABLE)
@pytest.mark.parametrize("case", PEDESTRIAN_ROWS.names)
def test_each_row_for_pedestrians(bench: Bench, case: str) -> None:
    _drive_row(bench, PEDESTRIAN_ROWS.get(bench, case))


def _drive_draw(
    bench: Bench,
    kind: Kind,
    kmh: float,
    target_kmh: float,
    *,
    before: str,
    payload: float,
    ambient_c: float,
    **placing: Any,
) -> None:
    """Any mass above that in running order takes the column for the greatest."""
    driving.start(bench, payload)
    bench.tyres.set_ambient(ambient_c)
    scenario = Scenario(kind, kmh, "laden" if payload else "unladen", target_kmh)
    Runs(bench, scenario, Placing(**placing)).twice(partial(episodes.go_through, bench, before))


@over(ranges.STATIONARY)
def test_a_stationary_car(bench: Bench, speed_kmh: float, **setting: Any) -> None:
    _drive_draw(bench, "stationary", speed_kmh, 0, **setting)


@over(ranges.MOVING)
def test_a_moving_car(bench: Bench, target_kmh: float, closing: float, **setting: Any) -> None:
    speeds = ranges.speeds(procedures.edition_of(bench), "moving")
    kmh = Between(min(target_kmh + speeds.low, speeds.high), speeds.high).at(closing)
    bench.conditions["speed_kmh"] = kmh
    _drive_draw(bench, "moving", kmh, target_kmh, **setting)


@over(ranges.CROSSING)
def test_a_crossing_child(bench: Bench, speed_kmh: float, side: str, **setting: Any) -> None:
    _drive_draw(bench, "crossing", speed_kmh, 0, side=SIDES[side], **setting)


@over(ranges.SLOW_WALK)
def test_a_child_who_walks_slowly(bench: Bench, speed_kmh: float, side: str, **rest: Any) -> None:
    _drive_draw(bench, "crossing", speed_kmh, 0, side=SIDES[side], **rest)


@over(ranges.OTHER_CONDITIONS)
def test_it_acts_where_no_table_binds(
    bench: Bench, condition: str, severity: float, speed_kmh: float
) -> None:
    """5.2.1.4: in other conditions it must neither switch off nor change its strategy."""
    edition, subject = procedures.edition_of(bench), procedures.subject(bench)
    lamps, dry = procedures.status_lamps(bench), edition.peak_braking_coefficient
    driving.start(bench)
    if condition == "slippery":
        bench.set_grip(dry - severity * (dry - LEAST_GRIP))
    elif condition in ("uphill", "downhill"):
        bench.driver.hold_speed(speed_kmh)
        bench.set_gradient(
            severity * (UPHILL_PERCENT if condition == "uphill" else DOWNHILL_PERCENT)
        )

    def drive(name: str) -> Trace:
        if condition == "second-threat":
            driving.play(bench, scenes.first_threat(edition, speed_kmh))
            driving.leave_behind(bench, speed_kmh)
        run = scenes.in_other_conditions(edition, name, speed_kmh, condition, severity)
        return driving.play(bench, run)

    traces = driving.once_or_thrice(
        "run", drive, lambda trace: threats.reacted(edition, trace, subject, lamps)
    )
    bench.judge(threats.acts, edition, traces, subject, lamps)


@over(ranges.FALSE_REACTION)
def test_no_reaction_beside_the_path(
    bench: Bench,
    pedestrian_at_kmh: float,
    side: str,
    cars_at_kmh: float,
    before: str,
    payload: float,
) -> None:
    driving.start(bench, payload)
    episodes.go_through(bench, before)
    driving.pass_by(bench, "parked-cars", cars_at_kmh)
    driving.pass_by(bench, "pedestrian", pedestrian_at_kmh, SIDES[side])
    # A system that has given up is quiet too.
    for lamp in procedures.status_lamps(bench):
        bench.expect(lamp).off(hold=readings.PROMPT_S)


@over(ranges.NO_THREAT)
def test_no_braking_where_no_driver_would_see_a_threat(
    bench: Bench, traffic: str, speed_kmh: float, side: str
) -> None:
    """5.1.6 asks only that warnings be few, so none is judged."""
    run = scenes.no_threat(procedures.edition_of(bench), traffic, speed_kmh, SIDES[side])
    driving.start(bench)
    bench.judge(single_run.no_braking, driving.play(bench, run), "R152 5.1.6")


@over(ranges.OVERRIDE)
def test_the_driver_can_interrupt_at_any_moment(
    bench: Bench, speed: float, action: str, phase: str, progress: float, kind: Kind, before: str
) -> None:
    scenario = ranges.anywhere(procedures.edition_of(bench), kind, speed)
    assert procedures.declaration(bench).overrides, "No action is declared that interrupts."
    bench.conditions["speed_kmh"] = scenario.speed_kmh
    driving.start(bench)
    episodes.leave_behind(bench, before)
    driving.override(bench, scenario, action, phase, progress)
    Runs(bench, scenario).in_service()


@over(ranges.AGED)
def test_an_old_ecu_on_a_long_trip(
    bench: Bench, hours: float, key_cycles: int, cruise_kmh: float, shuffle: float
) -> None:
    """Threats come all through one ignition cycle. At its end, all else must still work."""
    declared, edition = procedures.declaration(bench), procedures.edition_of(bench)
    driving.start(bench)
    ignition.switch_off(bench)
    with signalling.journey(bench, "key-cycles", rate_hz=1) as cycles:
        age(bench, key_cycles=key_cycles)
    signalling.judge_bulb_checks(bench, cycles.trace)

    began = bench.time
    for number in range(1, ranges.THREATS_A_TRIP + 1):
        histories.make_for(bench, procedures.PROOF.speed_kmh)  # which frees a car that is held
        if (left_s := began + hours * 3600 * number / ranges.THREATS_A_TRIP - bench.time) > 1:
            bench.driver.hold_speed(cruise_kmh if number % STANDS_EVERY else 0)
            procedures.drive_on(bench, left_s, CRUISING_HZ)
        scenario = ranges.anywhere(edition, KINDS[number % 3], (shuffle + number * GOLDEN) % 1)
        Runs(bench, scenario).in_service(name=f"threat-{number}")
        if number % ranges.OVERRIDE_EVERY == 0 and declared.overrides:
            action = declared.overrides[number // ranges.OVERRIDE_EVERY % len(declared.overrides)]
            driving.override(bench, procedures.TOWN, action, "warning", 0.0)
    afterwards.check(bench, "R152 5.2.1.3", turn=round(100 * shuffle))
