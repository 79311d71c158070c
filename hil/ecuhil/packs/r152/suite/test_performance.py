"""UN R152: warning and braking, false reactions, and the driver's override."""

from typing import get_args

import pytest

from ecuhil import Bench, clause
from ecuhil.packs.r152 import procedures, readings
from ecuhil.packs.r152.cases import Cases
from ecuhil.packs.r152.declaration import Override
from ecuhil.packs.r152.judges import single_run
from ecuhil.packs.r152.judges.repeats import CARS, PEDESTRIANS, REPEATS
from ecuhil.packs.r152.judges.single_run import FALSE_REACTION, OVERRIDE
from ecuhil.packs.r152.ranges.parameters import CAR_LIMITS, PEDESTRIAN_LIMITS
from ecuhil.packs.r152.scenario import Kind, Scenario, at_both_loads

STATIONARY = Cases(lambda edition: edition.prescribed("stationary"))
MOVING = Cases(lambda edition: edition.prescribed("moving"))
CROSSING = Cases(lambda edition: edition.prescribed("crossing"))
SLOWEST = Cases(lambda edition: at_both_loads("stationary", edition.car_range_kmh[:1]))
PASSING = [
    *(("parked-cars", each) for each in at_both_loads("stationary", (10, 42, 60))),
    *(("pedestrian", each) for each in at_both_loads("stationary", (20, 42, 60))),
]
OVERRIDDEN = {
    "car": Scenario("stationary", 60, "unladen"),
    "pedestrian": Scenario("crossing", 60, "unladen"),
}
# The tables' corners that the prescribed speeds miss.
HARDEST = [
    pytest.param("stationary", "laden", marks=clause(*CAR_LIMITS, id="r152/no-impact")),
    pytest.param("crossing", "laden", marks=clause(*PEDESTRIAN_LIMITS, id="r152/no-impact")),
    pytest.param("crossing", "unladen", marks=clause(*PEDESTRIAN_LIMITS, id="r152/no-impact")),
]
FAST_TARGET_KMH = 40
REVERSING_KMH = -10.0


@clause("R152 6.4", *CAR_LIMITS, REPEATS, id=CARS)
@pytest.mark.parametrize("case", STATIONARY.names)
def test_stationary_car(bench: Bench, case: str) -> None:
    scenario = STATIONARY.get(bench, case)
    procedures.prepare(bench, scenario)
    procedures.drive_scenario(bench, scenario)


@clause("R152 6.5", *CAR_LIMITS, REPEATS, id=CARS)
@pytest.mark.parametrize("case", MOVING.names)
def test_moving_car(bench: Bench, case: str) -> None:
    scenario = MOVING.get(bench, case)
    procedures.prepare(bench, scenario)
    procedures.drive_scenario(bench, scenario)


@clause("R152 6.6", *PEDESTRIAN_LIMITS, REPEATS, id=PEDESTRIANS)
@pytest.mark.parametrize("case", CROSSING.names)
def test_crossing_child(bench: Bench, case: str) -> None:
    scenario = CROSSING.get(bench, case)
    procedures.prepare(bench, scenario)
    procedures.drive_scenario(bench, scenario)


@clause(*CAR_LIMITS, id="r152/speed-range")
@pytest.mark.parametrize("case", SLOWEST.names)
def test_lowest_speed(bench: Bench, case: str) -> None:
    """The prescribed scenarios reach every other end of both ranges."""
    scenario = procedures.edition_of(bench).kept_in_range(SLOWEST.get(bench, case))
    procedures.prepare(bench, scenario)
    procedures.drive_scenario(bench, scenario)


@pytest.mark.parametrize(("kind", "load"), HARDEST)
def test_greatest_speed_that_allows_no_impact(bench: Bench, kind: Kind, load: str) -> None:
    edition = procedures.edition_of(bench)
    column = edition.impact_limits(Scenario(kind, 0, load), bench.declared.category)
    scenario = Scenario(kind, max(kmh for kmh, limit in column.items() if limit == 0), load)
    procedures.prepare(bench, scenario)
    procedures.drive_scenario(bench, scenario)


@clause(*CAR_LIMITS, id="r152/fast-target")
def test_a_car_ahead_that_is_faster_than_prescribed(bench: Bench) -> None:
    edition = procedures.edition_of(bench)
    scenario = Scenario("moving", edition.car_range_kmh[1], "laden", FAST_TARGET_KMH)
    procedures.prepare(bench, scenario)
    procedures.drive_scenario(bench, scenario)


@clause("R152 5.2.1.3", id="r152/after-reversing")
def test_it_is_active_again_after_reversing(bench: Bench) -> None:
    procedures.prepare(bench, procedures.PROOF)
    bench.driver.reach_speed(REVERSING_KMH)
    bench.driver.stop()
    procedures.show_in_service(bench)


@clause(FALSE_REACTION, id="r152/false-reaction")
@pytest.mark.parametrize(
    ("targets", "scenario"), PASSING, ids=[f"{t}-{s.speed_kmh}-{s.load}" for t, s in PASSING]
)
def test_no_reaction_beside_the_path(bench: Bench, targets: str, scenario: Scenario) -> None:
    edition = procedures.edition_of(bench)
    procedures.prepare(bench, scenario)
    trace = procedures.pass_by(bench, scenario, targets)
    bench.judge(single_run.false_reaction, edition, trace, scenario, procedures.subject(bench))
    # A system that has given up is quiet too.
    for lamp in procedures.status_lamps(bench):
        bench.expect(lamp).off(hold=readings.PROMPT_S)


@clause(OVERRIDE, id="r152/override")
@pytest.mark.parametrize("target", OVERRIDDEN)
@pytest.mark.parametrize("phase", ["warning", "braking"])
@pytest.mark.parametrize("action", get_args(Override))
def test_the_driver_can_interrupt(bench: Bench, action: str, phase: str, target: str) -> None:
    edition = procedures.edition_of(bench)
    declared, scenario = procedures.declaration(bench), OVERRIDDEN[target]
    assert declared.overrides, "No action is declared by which the driver interrupts."
    if action not in declared.overrides:
        bench.not_applicable(f"The {action} is not declared as an override.")
    procedures.prepare(bench, scenario)

    trace, acted = procedures.interrupt(bench, scenario, action, phase)
    bench.judge(single_run.interruption, edition, trace, procedures.subject(bench), acted, phase)

    # The driver interrupts one threat. That is no deactivation.
    if action == "indicator":
        bench.controls.set("indicator", False)
    procedures.clear_away(bench)
    procedures.show_in_service(bench)
