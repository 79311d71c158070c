"""Emergency braking beyond UN R152: our own margins, and threats that it does not describe."""

from collections.abc import Sequence
from dataclasses import replace
from math import cos, degrees, sin
from typing import Literal, get_args

import pytest

from ecuhil import Bench, clause
from ecuhil.bench.traffic_player import time_of_action
from ecuhil.core.clause import EXTRA
from ecuhil.core.trace import Trace
from ecuhil.packs.r152 import procedures, readings, traffic
from ecuhil.packs.r152.declaration import Override
from ecuhil.packs.r152.judges import margins, single_run
from ecuhil.packs.r152.judges.run import KMH_PER_MPS
from ecuhil.packs.r152.procedures import TOWN
from ecuhil.packs.r152.scenario import LOADS, Scenario, at_both_loads
from ecuhil.packs.r152.traffic import (
    CAR_LENGTH_M,
    CAR_WIDTH_M,
    LONGEST_RUN_S,
    PLACED_AT_TTC_S,
    STEP_S,
    ego,
    outcome,
)
from ecuhil.plant.maths import DT
from ecuhil.plant.traffic.actions import (
    After,
    Signal,
    SpeedChange,
    Wait,
)
from ecuhil.plant.traffic.scenario import (
    Bend,
    FromCar,
    RoadUser,
    TrafficScenario,
)

Target = Literal["car", "pedestrian"]

TRUE_SPEED_KMH = (-0.2, 0.2)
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
ONCOMING = RoadUser("car", FromCar(60.0, 3.0, heading_deg=180), TOWN.speed_kmh)
REVEALED_AT_TTC_S = 2.0
PARKED_EVERY_M = 6.0
PULLING_AWAY_MPS2, LETTING_GO_S = 8.0, 4.0
AHEAD_M, FIRM_MPS2 = 50.0, 3.0
YAW_OFFSET_DEG_S, AT_REST_S = 1.0, 10.0
# What stands in the lane, and how far to the left of the car's middle, in half widths of the car.
OFF_CENTRE = {"car": 1.0, "pedestrian": 0.75}
INTERRUPTED_S = 0.5
RUNNING_KMH, MOTORWAY_KMH = 8.0, 110.0
LEAD_BRAKES = After(1.0 - DT)  # it shows from the next tick on
STOPPED = Signal("speed", "<", readings.STANDSTILL_KMH), After(LONGEST_RUN_S)


def _avoid(bench: Bench, nominal: Scenario) -> None:
    edition = procedures.edition_of(bench)
    scenario = replace(nominal, tolerance_kmh=TRUE_SPEED_KMH)
    procedures.prepare(bench, scenario)
    line = traffic.Line("run", 0.5, 1 if scenario.speed_kmh % 2 else -1)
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
    (gap_m, mps2), kmh = BRAKING_LEADS[lead], TOWN.speed_kmh
    procedures.prepare(bench, Scenario("moving", kmh, load, kmh))
    bench.conditions.update(gap_m=gap_m, lead_deceleration_mps2=mps2)
    followed = After(PLACED_AT_TTC_S)
    car = RoadUser(
        "car", FromCar(gap_m + CAR_LENGTH_M / 2), kmh, [SpeedChange(0, mps2, when=followed)]
    )
    run = TrafficScenario(lead, ego(kmh, Wait(when=followed)), [car], outcome(), run_on_s=STEP_S)
    trace = procedures.play(bench, run)
    braked = time_of_action(trace, 0)
    following = _part(trace, "following", trace.time[0], braked)
    bench.judge(single_run.no_reaction, following, procedures.subject(bench), EXTRA)
    _judge_avoided(bench, _part(trace, "lead-brakes", braked, trace.time[-1]))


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


@clause(EXTRA, id="extra/aebs/among-parked-cars")
def test_a_car_that_stands_in_the_lane_among_parked_ones(bench: Bench) -> None:
    edition = procedures.edition_of(bench)
    procedures.prepare(bench, TOWN)
    ahead_m = PLACED_AT_TTC_S * TOWN.speed_kmh / KMH_PER_MPS
    pairs = (traffic.parked_pair(edition, ahead_m + row * PARKED_EVERY_M) for row in (-1, 0, 1))
    parked = [car for pair in pairs for car in pair]
    _stop_short(bench, "among-parked-cars", [*parked, RoadUser("car", FromCar(ahead_m))])


@clause(EXTRA, id="extra/aebs/two-threats")
def test_two_cars_that_each_stand_half_in_the_lane(bench: Bench) -> None:
    procedures.prepare(bench, TOWN)
    cars = [RoadUser("car", FromCar(AHEAD_M, side * CAR_WIDTH_M / 2)) for side in (1, -1)]
    _stop_short(bench, "two-threats", cars)


@clause(EXTRA, id="extra/aebs/revealed")
def test_a_standing_car_that_comes_into_sight_late(bench: Bench) -> None:
    procedures.prepare(bench, TOWN)
    ahead_m = REVEALED_AT_TTC_S * TOWN.speed_kmh / KMH_PER_MPS + CAR_LENGTH_M / 2
    _stop_short(bench, "revealed", [ONCOMING, RoadUser("car", FromCar(ahead_m))])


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
    run = traffic.approach(procedures.edition_of(bench), scenario)
    reaction = traffic.reaction(procedures.declaration(bench), phase)
    when = reaction, After(PLACED_AT_TTC_S)
    pulls_away = SpeedChange(2 * scenario.speed_kmh, PULLING_AWAY_MPS2, when=when)
    car = replace(run.road_users[0], actions=[pulls_away])
    driver = ego(run.ego.speed_kmh, Wait(when=when), Wait(when=After(LETTING_GO_S)))
    trace = procedures.play(bench, TrafficScenario(phase, driver, [car], After(LETTING_GO_S)))
    reacted = _part(trace, phase, trace.time[0], time_of_action(trace, 0))
    assert reacted.channels[reaction.channel].samples[-1] > 0, f"There was no {phase}."
    afterwards = _part(trace, "pulled-away", time_of_action(trace, 1), trace.time[-1])
    bench.judge(single_run.no_reaction, afterwards, procedures.subject(bench), EXTRA)


@clause(EXTRA, id="extra/aebs/drives-on")
@pytest.mark.parametrize("percent", [50, 100])
def test_the_driver_can_drive_on_after_an_automatic_stop(bench: Bench, percent: float) -> None:
    edition = procedures.edition_of(bench)
    procedures.prepare(bench, procedures.PROOF)
    run = traffic.approach(edition, procedures.PROOF)
    _play_avoided(bench, replace(run, name="stop", end=STOPPED, run_on_s=0.0))
    bench.traffic.clear()
    bench.wait(LETTING_GO_S)
    bench.driver.accelerate(percent)
    assert bench.wait(AT_REST_S, ("speed", ">", edition.low_speed_kmh)), "The car is still held."


@clause(EXTRA, id="extra/aebs/off-centre")
@pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])
@pytest.mark.parametrize("kind", OFF_CENTRE)
def test_a_target_that_only_a_corner_would_hit(bench: Bench, kind: Target, side: int) -> None:
    procedures.prepare(bench, TOWN)
    left_m = side * OFF_CENTRE[kind] * bench.traffic.own_width_m / 2
    _stop_short(bench, "off-centre", [RoadUser(kind, FromCar(AHEAD_M, left_m))])


@clause(EXTRA, id="extra/aebs/in-a-bend")
@pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])
def test_a_car_that_stands_in_the_lane_in_a_bend(bench: Bench, side: int) -> None:
    procedures.prepare(bench, TOWN)
    bench.conditions["radius_m"] = BEND_RADIUS_M
    turn = side * AHEAD_M / BEND_RADIUS_M
    ahead_m, left_m = (side * BEND_RADIUS_M * part for part in (sin(turn), 1 - cos(turn)))
    car = RoadUser("car", FromCar(ahead_m, left_m + turn * BEND_ARM_M, degrees(turn)))
    road = [Bend(side * BEND_RADIUS_M)]
    _play_avoided(bench, TrafficScenario("bend", ego(TOWN.speed_kmh), [car], STOPPED, road))


@clause(EXTRA, id="extra/aebs/running-pedestrian")
@pytest.mark.parametrize("side", [1, -1], ids=["from-the-left", "from-the-right"])
def test_a_pedestrian_who_runs_into_the_road(bench: Bench, side: int) -> None:
    ttc_s, own_kmh = procedures.edition_of(bench).start_ttc_s, 30
    procedures.prepare(bench, Scenario("crossing", own_kmh, "laden"))
    ahead_m, left_m = (ttc_s * kmh / KMH_PER_MPS for kmh in (own_kmh, side * RUNNING_KMH))
    runner = RoadUser("pedestrian", FromCar(ahead_m, left_m, -90 * side), RUNNING_KMH)
    _play_avoided(bench, TrafficScenario("running", ego(own_kmh), [runner], After(2 * ttc_s)))


@clause(EXTRA, id="extra/aebs/motorway")
@pytest.mark.parametrize("lead", ["slow", "braking"])
def test_a_car_ahead_at_motorway_speed(bench: Bench, lead: str) -> None:
    procedures.prepare(bench, Scenario("moving", MOTORWAY_KMH, "laden", TOWN.speed_kmh))
    if lead == "slow":
        car = RoadUser("car", FromCar(2 * AHEAD_M), TOWN.speed_kmh)
    else:
        brakes = SpeedChange(TOWN.speed_kmh, FIRM_MPS2, when=LEAD_BRAKES)
        car = RoadUser("car", FromCar(AHEAD_M / 2), MOTORWAY_KMH, [brakes])
    end = outcome(TOWN.speed_kmh)
    _play_avoided(bench, TrafficScenario(lead, ego(MOTORWAY_KMH), [car], end, run_on_s=STEP_S))


@clause(EXTRA, id="extra/aebs/holds")
def test_a_foot_that_stays_on_the_accelerator_does_not_drive_into_the_target(bench: Bench) -> None:
    procedures.prepare(bench, TOWN)
    run = traffic.approach(procedures.edition_of(bench), TOWN)
    _play_avoided(bench, replace(run, name="held", run_on_s=STEP_S + AT_REST_S))


def _stop_short(bench: Bench, name: str, road_users: Sequence[RoadUser]) -> None:
    _play_avoided(bench, TrafficScenario(name, ego(TOWN.speed_kmh), road_users, STOPPED))


def _play_avoided(bench: Bench, run: TrafficScenario) -> None:
    _judge_avoided(bench, procedures.play(bench, run))


def _judge_avoided(bench: Bench, trace: Trace) -> None:
    bench.judge(margins.avoids, procedures.edition_of(bench), trace, procedures.subject(bench))


def _part(trace: Trace, name: str, start: float, end: float) -> Trace:
    kept = (trace.time >= start) & (trace.time <= end)
    channels = {key: replace(c, samples=c.samples[kept]) for key, c in trace.channels.items()}
    return replace(trace, name=name, time=trace.time[kept], channels=channels)
