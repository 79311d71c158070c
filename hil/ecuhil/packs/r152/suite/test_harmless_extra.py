"""Emergency braking beyond UN R152: harmless traffic, for which it must not brake."""

from dataclasses import replace
from statistics import fmean
from typing import Literal

import pytest

from ecuhil import Bench, clause
from ecuhil.core.clause import EXTRA
from ecuhil.packs.r152 import procedures, traffic
from ecuhil.packs.r152.judges import margins, single_run
from ecuhil.packs.r152.judges.run import KMH_PER_MPS
from ecuhil.packs.r152.procedures import TOWN
from ecuhil.packs.r152.scenario import Scenario
from ecuhil.packs.r152.traffic import CAR_LENGTH_M, LONGEST_RUN_S, PLACED_AT_TTC_S, ego
from ecuhil.plant.traffic.actions import (
    After,
    Brake,
    Gap,
    HoldBrake,
    Signal,
    SpeedChange,
    Vanish,
)
from ecuhil.plant.traffic.scenario import SIZES, Bend, BesideCar, FromCar, RoadUser, TrafficScenario

BEND_RADIUS_M = 120.0
AHEAD_M = 50.0
PASSING_GAP_M, PASSED_AT_M = 1.0, (0.7, 1.3)
CLOSE_GAP_M, CLOSELY_PASSED_AT_M = 0.5, (0.3, 0.7)
ONCOMING_LEFT_M = 3.0
KERB_GAP_M, HALTING_MPS2 = 1.0, 2.0
MISSES_BY_M = 3.5  # from the car's middle
FIRM_MPS2, PEDAL_N, PEDAL_N_S = 3.0, 300.0, 80.0
GHOST_AHEAD_M, GHOST_S, WATCHED_S = 10.0, 0.1, 1.0


@clause(EXTRA, id="extra/aebs/parked-outside-a-bend")
@pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])
def test_a_parked_car_that_lies_dead_ahead_in_a_bend(bench: Bench, side: int) -> None:
    procedures.prepare(bench, TOWN)
    bench.conditions["radius_m"] = BEND_RADIUS_M
    car = RoadUser("car", BesideCar(70.0, -side * PASSING_GAP_M))
    run = traffic.driving_past("bend", TOWN.speed_kmh, [car])
    run = replace(run, ego=replace(run.ego, holds_speed=True), road=[Bend(side * BEND_RADIUS_M)])
    trace = procedures.play(bench, run)
    bench.judge(margins.near_miss, trace, procedures.subject(bench), PASSED_AT_M)


@clause(EXTRA, id="extra/aebs/oncoming-traffic")
def test_oncoming_cars_in_the_next_lane(bench: Bench) -> None:
    procedures.prepare(bench, TOWN)
    cars = [
        RoadUser("car", FromCar(ahead_m, ONCOMING_LEFT_M, heading_deg=180), TOWN.speed_kmh)
        for ahead_m in (220.0, 180.0, 140.0)  # the last to pass is the target
    ]
    trace = procedures.play(bench, traffic.driving_past("oncoming", TOWN.speed_kmh, cars))
    bench.judge(margins.near_miss, trace, procedures.subject(bench), (0.5, 1.5))


@clause(EXTRA, id="extra/aebs/pedestrian-stops-at-the-kerb")
@pytest.mark.parametrize("kmh", [30, 50])
def test_a_pedestrian_who_stops_at_the_kerb(bench: Bench, kmh: int) -> None:
    """The walk of 6.6, broken off with a metre to spare. A warning is fair; braking is not."""
    edition = procedures.edition_of(bench)
    scenario = Scenario("crossing", kmh, "unladen")
    procedures.prepare(bench, scenario)
    halting_m = (fmean(edition.walking_kmh) / KMH_PER_MPS) ** 2 / (2 * HALTING_MPS2)
    kerb_m = (bench.traffic.own_width_m + SIZES["pedestrian"][0]) / 2 + KERB_GAP_M
    halts = SpeedChange(0, HALTING_MPS2, when=Signal("lateral_offset", ">", -kerb_m - halting_m))
    run = traffic.approach(edition, scenario)
    (child,) = run.road_users
    child = replace(child, actions=[*child.actions, halts])
    passed = Gap("<", -CAR_LENGTH_M), After(LONGEST_RUN_S)
    trace = procedures.play(bench, TrafficScenario("kerb", ego(run.ego.speed_kmh), [child], passed))
    bench.judge(margins.unbraked_miss, trace, PASSED_AT_M)


@clause(EXTRA, id="extra/aebs/pedestrian-misses")
@pytest.mark.parametrize("early", [1, -1], ids=["past", "not-yet-there"])
@pytest.mark.parametrize("side", [1, -1], ids=["from-the-left", "from-the-right"])
def test_a_pedestrian_who_crosses_well_before_or_behind(
    bench: Bench, side: int, early: int
) -> None:
    edition = procedures.edition_of(bench)
    procedures.prepare(bench, TOWN)
    ttc_s, kmh = edition.start_ttc_s, fmean(edition.walking_kmh)
    left_m = side * (ttc_s * kmh / KMH_PER_MPS - early * MISSES_BY_M)
    walker = RoadUser("pedestrian", FromCar(0.0, left_m, -90 * side, ttc_s), kmh)
    trace = procedures.play(bench, traffic.driving_past("miss", TOWN.speed_kmh, [walker]))
    bench.judge(margins.unbraked_miss, trace, (1.0, MISSES_BY_M))


@clause(EXTRA, id="extra/aebs/driver-brakes")
def test_a_driver_who_stops_in_good_time_is_not_braked_for(bench: Bench) -> None:
    procedures.prepare(bench, TOWN)
    run = traffic.approach(procedures.edition_of(bench), TOWN)
    driver = ego(
        run.ego.speed_kmh,
        Brake(PEDAL_N, PEDAL_N_S, when=(Gap("<", AHEAD_M), After(PLACED_AT_TTC_S))),
        HoldBrake(when=(Signal("deceleration", ">", FIRM_MPS2), After(PEDAL_N / PEDAL_N_S))),
    )
    trace = procedures.play(bench, replace(run, name="driver-brakes", ego=driver))
    bench.judge(margins.unbraked_miss, trace, (2.0, AHEAD_M / 2))


@clause(EXTRA, id="extra/aebs/close-pass")
@pytest.mark.parametrize("kind", ["car", "pedestrian"])
def test_passing_at_half_a_metre(bench: Bench, kind: Literal["car", "pedestrian"]) -> None:
    procedures.prepare(bench, TOWN)
    both = [RoadUser(kind, BesideCar(AHEAD_M, side * CLOSE_GAP_M)) for side in (1, -1)]
    trace = procedures.play(bench, traffic.driving_past("close", TOWN.speed_kmh, both))
    bench.judge(margins.unbraked_miss, trace, CLOSELY_PASSED_AT_M)


@clause(EXTRA, id="extra/aebs/ghost")
def test_an_echo_of_a_tenth_of_a_second_brings_no_reaction(bench: Bench) -> None:
    procedures.prepare(bench, TOWN)
    echo = RoadUser("car", FromCar(GHOST_AHEAD_M), actions=[Vanish(when=After(GHOST_S))])
    run = TrafficScenario("ghost", ego(TOWN.speed_kmh), [echo], After(GHOST_S + WATCHED_S))
    bench.judge(
        single_run.no_reaction, procedures.play(bench, run), procedures.subject(bench), EXTRA
    )
