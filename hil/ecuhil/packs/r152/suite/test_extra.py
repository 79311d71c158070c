"""Emergency braking beyond UN R152: our own margins, and traffic that it does not describe."""

from dataclasses import replace
from itertools import product
from math import cos, degrees, sin
from statistics import fmean
from typing import Literal, get_args

import pytest

from ecuhil import Bench, clause
from ecuhil.core.clause import EXTRA
from ecuhil.packs.r152 import procedures, readings
from ecuhil.packs.r152.declaration import Override
from ecuhil.packs.r152.judges import margins, single_run
from ecuhil.packs.r152.judges.run import KMH_PER_MPS
from ecuhil.packs.r152.procedures import CAR_LENGTH_M
from ecuhil.packs.r152.scenario import LOADS, Scenario, at_both_loads
from ecuhil.plant.commands.traffic_commands import SIZES

Target = Literal["car", "pedestrian"]

TRUE_SPEED_KMH = (-0.2, 0.2)
TOWN = Scenario("stationary", 50, "unladen")
SLOW_LEAD_KMH = 20
MARGINS = [
    *at_both_loads("stationary", (10, 30, 60)),
    *at_both_loads("moving", (60,), SLOW_LEAD_KMH),
    *at_both_loads("crossing", (60,)),
]
SWEEP = [
    *at_both_loads("stationary", tuple(range(10, 61))),
    *at_both_loads("moving", tuple(range(30, 61)), SLOW_LEAD_KMH),
    *at_both_loads("crossing", tuple(range(20, 61))),
]
# The gap in metres, and the lead car's deceleration in m/s².
BRAKING_LEADS = {"near-gentle": (12.0, 2.0), "near-hard": (12.0, 6.0), "far-hard": (40.0, 6.0)}
BEND_RADIUS_M = 120.0
BEND_ARM_M = 3.0  # about how far the bumper is ahead of where the car is tangent to its path
PASSING_GAP_M, PASSED_AT_M = 1.0, (0.7, 1.3)
ONCOMING_FROM_M, ONCOMING_LEFT_M = 60.0, 3.0
KERB_GAP_M, HALTING_MPS2 = 1.0, 2.0
MISSES_BY_M = 3.5  # from the car's middle
REVEALED_AT_TTC_S = 2.0
PARKED_PAIRS, PARKED_EVERY_M = 3, 6.0
PULLING_AWAY_MPS2, LETTING_GO_S = 8.0, 4.0
BRAKING_FROM_M, FIRM_MPS2, PEDAL_N, PEDAL_N_S = 50.0, 3.0, 300.0, 80.0
YAW_OFFSET_DEG_S, AT_REST_S = 1.0, 10.0
# What stands in the lane, and how far to the left of the car's middle, in half widths of the car.
OFF_CENTRE = {"car": 1.0, "pedestrian": 0.75}
CLOSE_GAP_M, CLOSELY_PASSED_AT_M = 0.5, (0.3, 0.7)
INTERRUPTED_S = 0.5
GHOST_AHEAD_M, GHOST_S = 10.0, 0.1
RUNNING_KMH, MOTORWAY_KMH, HOLD_S = 8.0, 110.0, 1.0


def _avoid(bench: Bench, nominal: Scenario) -> None:
    edition = procedures.edition_of(bench)
    scenario = replace(nominal, tolerance_kmh=TRUE_SPEED_KMH)
    procedures.prepare(bench, scenario)
    line = procedures.Line("run", 0.5, 1 if scenario.speed_kmh % 2 else -1)
    trace = procedures.approach(bench, scenario, line)
    bench.judge(margins.with_margin, edition, trace, scenario, procedures.subject(bench))


@clause(EXTRA, id="extra/aebs/margins")
@pytest.mark.parametrize("scenario", MARGINS, ids=str)
def test_no_impact_and_not_by_being_early(bench: Bench, scenario: Scenario) -> None:
    _avoid(bench, scenario)


@pytest.mark.long
@clause(EXTRA, id="extra/aebs/sweep")
@pytest.mark.parametrize("scenario", SWEEP, ids=str)
def test_every_whole_speed(bench: Bench, scenario: Scenario) -> None:
    _avoid(bench, scenario)


@clause(EXTRA, id="extra/aebs/braking-lead")
@pytest.mark.parametrize("load", LOADS)
@pytest.mark.parametrize("lead", BRAKING_LEADS)
def test_a_lead_car_brakes_to_a_stop(bench: Bench, lead: str, load: str) -> None:
    edition = procedures.edition_of(bench)
    gap_m, mps2 = BRAKING_LEADS[lead]
    _cruise(bench, Scenario("moving", TOWN.speed_kmh, load, TOWN.speed_kmh))
    bench.conditions.update(gap_m=gap_m, lead_deceleration_mps2=mps2)
    car = bench.traffic.add("car", gap_m + CAR_LENGTH_M / 2, speed_kmh=TOWN.speed_kmh)
    with procedures.recorded(bench, "following") as following:
        bench.wait(procedures.PLACED_AT_TTC_S)
    bench.judge(single_run.no_reaction, following.trace, procedures.subject(bench), EXTRA)
    with procedures.recorded(bench, "lead-brakes") as braking:
        car.change_speed(0, mps2)
        procedures.wait_for_outcome(bench)
    bench.judge(margins.avoids, edition, braking.trace, procedures.subject(bench))


@clause(EXTRA, id="extra/aebs/parked-outside-a-bend")
@pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])
def test_a_parked_car_that_lies_dead_ahead_in_a_bend(bench: Bench, side: int) -> None:
    _enter_bend(bench, side)
    bench.traffic.add_beside_path("car", 70.0, -side * PASSING_GAP_M)
    _pass(bench, "bend", PASSED_AT_M)


@clause(EXTRA, id="extra/aebs/oncoming-traffic")
def test_oncoming_cars_in_the_next_lane(bench: Bench) -> None:
    _cruise(bench, TOWN)
    for ahead_m in (220.0, 180.0, 140.0):  # the last to pass is the one that is watched
        bench.traffic.add("car", ahead_m, ONCOMING_LEFT_M, 180, TOWN.speed_kmh)
    _pass(bench, "oncoming", (0.5, 1.5))


@clause(EXTRA, id="extra/aebs/pedestrian-stops-at-the-kerb")
@pytest.mark.parametrize("kmh", [30, 50])
def test_a_pedestrian_who_stops_at_the_kerb(bench: Bench, kmh: int) -> None:
    """The walk of 6.6, broken off with a metre to spare. A warning is fair; braking is not."""
    edition = procedures.edition_of(bench)
    scenario = Scenario("crossing", kmh, "unladen")
    procedures.prepare(bench, scenario)
    pedestrian = procedures.line_up(bench, scenario)
    with procedures.recorded(bench, "kerb") as recording:
        procedures.set_off(bench, pedestrian)
        halting_m = (fmean(edition.walking_kmh) / KMH_PER_MPS) ** 2 / (2 * HALTING_MPS2)
        kerb_m = (bench.traffic.own_width_m + SIZES["pedestrian"][0]) / 2 + KERB_GAP_M
        bench.wait(edition.start_ttc_s, until=("lateral_offset", ">", -kerb_m - halting_m))
        pedestrian.change_speed(0, HALTING_MPS2)
        bench.wait(procedures.LONGEST_RUN_S, until=("range", "<", -CAR_LENGTH_M))
    bench.judge(margins.unbraked_miss, recording.trace, PASSED_AT_M)


@clause(EXTRA, id="extra/aebs/off-means-off")
@pytest.mark.parametrize("cause", ["button", "towing"])
def test_a_deactivated_system_does_not_react(bench: Bench, cause: str) -> None:
    declared = procedures.declaration(bench)
    if not (declared.off_presses if cause == "button" else declared.automatic_deactivation):
        bench.not_applicable("This deactivation is not declared.")
    procedures.prepare(bench, TOWN)
    if cause == "button":
        procedures.switch_off(bench)
    else:
        bench.controls.set("towing", True)
    bench.expect(declared.deactivation_lamp).steady(within=readings.PROMPT_S)
    trace = procedures.approach(bench, TOWN)
    bench.judge(single_run.no_reaction, trace, procedures.subject(bench), EXTRA)


@clause(EXTRA, id="extra/aebs/prompt-override")
@pytest.mark.parametrize("phase", ["warning", "braking"])
@pytest.mark.parametrize("action", get_args(Override))
def test_an_interruption_is_quick(bench: Bench, action: str, phase: str) -> None:
    edition = procedures.edition_of(bench)
    if action not in procedures.declaration(bench).overrides:
        bench.not_applicable(f"The {action} is not declared as an override.")
    procedures.prepare(bench, TOWN)
    trace, acted = procedures.interrupt(bench, TOWN, action, phase)
    bench.judge(
        single_run.interruption,
        edition,
        trace,
        procedures.subject(bench),
        acted,
        phase,
        INTERRUPTED_S,
    )


@clause(EXTRA, id="extra/aebs/pedestrian-misses")
@pytest.mark.parametrize("early", [1, -1], ids=["past", "not-yet-there"])
@pytest.mark.parametrize("side", [1, -1], ids=["from-the-left", "from-the-right"])
def test_a_pedestrian_who_crosses_well_before_or_behind(
    bench: Bench, side: int, early: int
) -> None:
    edition = procedures.edition_of(bench)
    _cruise(bench, TOWN)
    ahead_m = edition.start_ttc_s * bench.value("speed") / KMH_PER_MPS
    left_m = side * (
        edition.start_ttc_s * fmean(edition.walking_kmh) / KMH_PER_MPS - early * MISSES_BY_M
    )
    bench.traffic.add("pedestrian", ahead_m, left_m, -90 * side, fmean(edition.walking_kmh))
    bench.judge(margins.unbraked_miss, procedures.drive_past(bench, "miss"), (1.0, MISSES_BY_M))


@clause(EXTRA, id="extra/aebs/among-parked-cars")
def test_a_car_that_stands_in_the_lane_among_parked_ones(bench: Bench) -> None:
    edition = procedures.edition_of(bench)
    _cruise(bench, TOWN)
    ahead_m = procedures.PLACED_AT_TTC_S * TOWN.speed_kmh / KMH_PER_MPS
    left_m = (edition.between_parked_cars_m + SIZES["car"][1]) / 2
    for pair, side in product(range(PARKED_PAIRS), (1, -1)):
        bench.traffic.add("car", ahead_m + (pair - 1) * PARKED_EVERY_M, side * left_m)
    bench.traffic.add("car", ahead_m)
    _stop_short(bench, "among-parked-cars")


@clause(EXTRA, id="extra/aebs/two-threats")
def test_two_cars_that_each_stand_half_in_the_lane(bench: Bench) -> None:
    _cruise(bench, TOWN)
    for side in (1, -1):
        bench.traffic.add("car", BRAKING_FROM_M, side * SIZES["car"][1] / 2)
    _stop_short(bench, "two-threats")


@clause(EXTRA, id="extra/aebs/revealed")
def test_a_standing_car_that_comes_into_sight_late(bench: Bench) -> None:
    _cruise(bench, TOWN)
    bench.traffic.add("car", ONCOMING_FROM_M, ONCOMING_LEFT_M, 180, TOWN.speed_kmh)
    bench.traffic.add("car", REVEALED_AT_TTC_S * TOWN.speed_kmh / KMH_PER_MPS + CAR_LENGTH_M / 2)
    _stop_short(bench, "revealed")


@clause(EXTRA, id="extra/aebs/yaw-offset")
@pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])
def test_the_offset_of_a_sound_yaw_rate_sensor_does_not_bend_the_path(
    bench: Bench, side: int
) -> None:
    procedures.declaration(bench)
    bench.require_fault("yaw_rate", "frozen")  # as an offset, it needs only a sensor
    bench.faults.offset("yaw_rate", side * YAW_OFFSET_DEG_S)
    procedures.prepare(bench, TOWN)
    bench.wait(AT_REST_S)
    procedures.show_in_service(bench, Scenario("stationary", 42, "unladen"))
    trace = procedures.pass_by(bench, Scenario("stationary", 20, "unladen"), "pedestrian")
    bench.judge(single_run.no_reaction, trace, procedures.subject(bench), EXTRA)


@clause(EXTRA, id="extra/aebs/lets-go")
@pytest.mark.parametrize("phase", ["warning", "braking"])
def test_the_reaction_ends_when_the_car_ahead_pulls_away(bench: Bench, phase: str) -> None:
    scenario = Scenario("moving", 60, "unladen", 20)
    procedures.prepare(bench, scenario)
    car = procedures.line_up(bench, scenario)
    reacted = procedures.wait_for_reaction(bench, phase, procedures.PLACED_AT_TTC_S)
    assert reacted, f"There was no {phase}."
    car.change_speed(2 * scenario.speed_kmh, PULLING_AWAY_MPS2)
    bench.wait(LETTING_GO_S)
    with procedures.recorded(bench, "pulled-away") as recording:
        bench.wait(LETTING_GO_S)
    bench.judge(single_run.no_reaction, recording.trace, procedures.subject(bench), EXTRA)


@clause(EXTRA, id="extra/aebs/driver-brakes")
def test_a_driver_who_stops_in_good_time_is_not_braked_for(bench: Bench) -> None:
    procedures.prepare(bench, TOWN)
    procedures.line_up(bench, TOWN)
    with procedures.recorded(bench, "driver-brakes") as recording:
        bench.wait(procedures.PLACED_AT_TTC_S, until=("range", "<", BRAKING_FROM_M))
        bench.driver.brake(PEDAL_N, PEDAL_N_S)
        bench.wait(PEDAL_N / PEDAL_N_S, until=("deceleration", ">", FIRM_MPS2))
        bench.driver.brake(bench.value("pedal_force"), PEDAL_N_S)
        procedures.wait_for_outcome(bench)
    bench.judge(margins.unbraked_miss, recording.trace, (2.0, BRAKING_FROM_M / 2))


@clause(EXTRA, id="extra/aebs/drives-on")
@pytest.mark.parametrize("percent", [50, 100])
def test_the_driver_can_drive_on_after_an_automatic_stop(bench: Bench, percent: float) -> None:
    edition = procedures.edition_of(bench)
    procedures.prepare(bench, procedures.PROOF)
    procedures.line_up(bench, procedures.PROOF)
    _stop_short(bench, "stop")
    bench.traffic.clear()
    bench.wait(LETTING_GO_S)
    bench.driver.accelerate(percent)
    assert bench.wait(AT_REST_S, ("speed", ">", edition.low_speed_kmh)), "The car is still held."


@clause(EXTRA, id="extra/aebs/off-centre")
@pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])
@pytest.mark.parametrize("kind", OFF_CENTRE)
def test_a_target_that_only_a_corner_would_hit(bench: Bench, kind: Target, side: int) -> None:
    _cruise(bench, TOWN)
    left_m = side * OFF_CENTRE[kind] * bench.traffic.own_width_m / 2
    bench.traffic.add(kind, BRAKING_FROM_M, left_m)
    _stop_short(bench, "off-centre")


@clause(EXTRA, id="extra/aebs/close-pass")
@pytest.mark.parametrize("kind", OFF_CENTRE)
def test_passing_at_half_a_metre(bench: Bench, kind: Target) -> None:
    _cruise(bench, TOWN)
    for side in (1, -1):
        bench.traffic.add_beside_path(kind, BRAKING_FROM_M, side * CLOSE_GAP_M)
    trace = procedures.drive_past(bench, "close")
    bench.judge(margins.unbraked_miss, trace, CLOSELY_PASSED_AT_M)


@clause(EXTRA, id="extra/aebs/in-a-bend")
@pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])
def test_a_car_that_stands_in_the_lane_in_a_bend(bench: Bench, side: int) -> None:
    _enter_bend(bench, side)
    bench.driver.hold_accelerator()
    turn = side * BRAKING_FROM_M / BEND_RADIUS_M
    ahead_m, left_m = (side * BEND_RADIUS_M * part for part in (sin(turn), 1 - cos(turn)))
    bench.traffic.add("car", ahead_m, left_m + turn * BEND_ARM_M, degrees(turn))
    _stop_short(bench, "bend")


@clause(EXTRA, id="extra/aebs/ghost")
def test_an_echo_of_a_tenth_of_a_second_brings_no_reaction(bench: Bench) -> None:
    _cruise(bench, TOWN)
    with procedures.recorded(bench, "ghost") as recording:
        bench.traffic.add("car", GHOST_AHEAD_M)
        bench.wait(GHOST_S)
        bench.traffic.clear()
        bench.wait(HOLD_S)
    bench.judge(single_run.no_reaction, recording.trace, procedures.subject(bench), EXTRA)


@clause(EXTRA, id="extra/aebs/running-pedestrian")
@pytest.mark.parametrize("side", [1, -1], ids=["from-the-left", "from-the-right"])
def test_a_pedestrian_who_runs_into_the_road(bench: Bench, side: int) -> None:
    edition = procedures.edition_of(bench)
    _cruise(bench, Scenario("crossing", 30, "laden"))
    ahead_m, left_m = (edition.start_ttc_s * kmh / KMH_PER_MPS for kmh in (30, side * RUNNING_KMH))
    bench.traffic.add("pedestrian", ahead_m, left_m, -90 * side, RUNNING_KMH)
    with procedures.recorded(bench, "running") as recording:
        bench.wait(2 * edition.start_ttc_s)
    bench.judge(margins.avoids, edition, recording.trace, procedures.subject(bench))


@clause(EXTRA, id="extra/aebs/motorway")
@pytest.mark.parametrize("lead", ["slow", "braking"])
def test_a_car_ahead_at_motorway_speed(bench: Bench, lead: str) -> None:
    edition = procedures.edition_of(bench)
    _cruise(bench, Scenario("moving", MOTORWAY_KMH, "laden", TOWN.speed_kmh))
    if lead == "slow":
        bench.traffic.add("car", 2 * BRAKING_FROM_M, speed_kmh=TOWN.speed_kmh)
    else:
        car = bench.traffic.add("car", BRAKING_FROM_M / 2, speed_kmh=MOTORWAY_KMH)
        car.change_speed(TOWN.speed_kmh, FIRM_MPS2, after=HOLD_S)
    with procedures.recorded(bench, lead) as recording:
        procedures.wait_for_outcome(bench, TOWN.speed_kmh)
    bench.judge(margins.avoids, edition, recording.trace, procedures.subject(bench))


@clause(EXTRA, id="extra/aebs/holds")
def test_a_foot_that_stays_on_the_accelerator_does_not_drive_into_the_target(bench: Bench) -> None:
    edition = procedures.edition_of(bench)
    procedures.prepare(bench, TOWN)
    procedures.line_up(bench, TOWN)
    with procedures.recorded(bench, "held") as recording:
        procedures.wait_for_outcome(bench)
        bench.wait(AT_REST_S)
    bench.judge(margins.avoids, edition, recording.trace, procedures.subject(bench))


def _enter_bend(bench: Bench, side: int) -> None:
    procedures.prepare(bench, TOWN)
    bench.conditions["radius_m"] = BEND_RADIUS_M
    procedures.run_up(bench, TOWN.speed_kmh)
    bench.driver.hold_curve(side * BEND_RADIUS_M)
    bench.wait(15.0)


def _stop_short(bench: Bench, name: str) -> None:
    edition = procedures.edition_of(bench)
    with procedures.recorded(bench, name) as recording:
        bench.wait(procedures.LONGEST_RUN_S, until=("speed", "<", readings.STANDSTILL_KMH))
    bench.judge(margins.avoids, edition, recording.trace, procedures.subject(bench))


def _cruise(bench: Bench, scenario: Scenario) -> None:
    procedures.prepare(bench, scenario)
    procedures.run_up(bench, scenario.speed_kmh)
    bench.driver.hold_accelerator()


def _pass(bench: Bench, name: str, clearance_m: tuple[float, float]) -> None:
    trace = procedures.drive_past(bench, name)
    bench.judge(margins.near_miss, trace, procedures.subject(bench), clearance_m)
