"""Paths and triggers in the compiled plant, against closed forms."""

import cmath
import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from ecuhil.plant.maths import DT
from ecuhil.plant.traffic.actions import (
    After,
    Gap,
    LaneChange,
    Signal,
    SpeedChange,
    TimeToCollision,
    Vanish,
    Wait,
)
from ecuhil.plant.traffic.scenario import (
    Bend,
    Ego,
    FromCar,
    OnRoad,
    RoadUser,
    Straight,
    TrafficScenario,
)
from tests.hil.plant.traffic.test_road_users import cruising, lasting, tracks
from tests.support.plant_rig import VEHICLES, car_of, started, watch

MPS, LEAD_IN_M, RADIUS_M = 10.0, 10.0, 50.0
CURVED = [Straight(LEAD_IN_M), Bend(RADIUS_M)]


def playing(*users, road=(), simulation=None):
    """Unless it is given, our car stands, so that its axes are the road's."""
    simulation = simulation or started()
    simulation.traffic.start(
        TrafficScenario("t", Ego(0, follows_road=False), users, After(0), road)
    )
    return simulation


def car(start, *actions, mps=MPS, **others):
    return RoadUser("car", start, 3.6 * mps, actions, **others)


def state(simulation):
    """The centre and the velocity, as the radar is given them."""
    actor = simulation._world.traffic.actors[0]
    deep = (abs(actor.heading_cos) * actor.length_m + abs(actor.heading_sin) * actor.width_m) / 2
    return complex(actor.range_m + deep, actor.offset_m), complex(actor.range_mps, actor.offset_mps)


def on_curved(along_m, left_m, radius_m=RADIUS_M):
    turn = (along_m - LEAD_IN_M) / radius_m
    return LEAD_IN_M + 1j * radius_m - 1j * (radius_m - left_m) * cmath.rect(1, turn)


def shifted(along_m, left_m=3.5, over_m=30.0):
    return left_m * (1 - math.cos(math.pi * min(max(along_m / over_m, 0), 1))) / 2


def travelled(curve, metres):
    """The place and the velocity on a curve, after this much of its own length."""

    def tangent(u):
        return (curve(u + 1e-5) - curve(u - 1e-5)) / 2e-5

    u = brentq(lambda end: quad(lambda u: abs(tangent(u)), 0, end)[0] - metres, 0, 2 * metres)
    return curve(u), MPS * tangent(u) / abs(tangent(u))


def assert_follows(simulation, curve, seconds=5):
    for second in range(1, seconds + 1):
        simulation.run(1)
        assert state(simulation) == pytest.approx(travelled(curve, MPS * second), abs=0.002)


@pytest.mark.parametrize("radius_m", [RADIUS_M, -RADIUS_M])
@pytest.mark.parametrize("left_m", [0, 3.5])
def test_a_bend(radius_m, left_m):
    road = [Straight(LEAD_IN_M), Bend(radius_m)]
    simulation = playing(car(OnRoad(20, left_m)), road=road)
    simulation.run(6)
    turn = (20 - LEAD_IN_M) / radius_m + 6 * MPS / (radius_m - left_m)
    place = on_curved(LEAD_IN_M + turn * radius_m, left_m, radius_m)
    assert state(simulation) == pytest.approx((place, cmath.rect(MPS, turn)), abs=1e-6)


def test_a_lane_change():
    simulation = playing(car(OnRoad(20), LaneChange(3.5, 30)))
    assert_follows(simulation, lambda u: complex(20 + u, shifted(u)))


def test_a_lane_change_in_a_bend():
    simulation = playing(car(OnRoad(20, -3.5), LaneChange(3.5, 30)), road=CURVED)
    assert_follows(simulation, lambda u: on_curved(20 + u, shifted(u) - 3.5))


def test_an_oncoming_car_changes_to_its_own_left_and_leaves_the_bend():
    simulation = playing(car(OnRoad(45, 7, 180), LaneChange(3.5, 30)), road=CURVED)

    def curve(u):
        along_m, left_m = 45 - u, 7 - shifted(u)
        return on_curved(along_m, left_m) if along_m > LEAD_IN_M else complex(along_m, left_m)

    assert_follows(simulation, curve)


def test_a_path_of_its_own_goes_straight_on_after_its_last_section():
    quarter_m = 10 * math.pi / 2
    simulation = playing(car(FromCar(40, -20, 90), path=[Straight(10), Bend(-10, quarter_m)]))
    simulation.run(4)
    assert state(simulation) == pytest.approx((50 + 30 - quarter_m, MPS), abs=1e-6)


def test_a_pedestrian_crosses_a_bend_at_right_angles():
    simulation = playing(RoadUser("pedestrian", OnRoad(40, -4, 90), 3.6), road=CURVED)
    simulation.run(6)
    assert state(simulation)[0] == pytest.approx(on_curved(40, 2), abs=1e-6)


def test_a_second_lane_change_waits_for_the_first():
    simulation = playing(car(OnRoad(20), LaneChange(3.5, 20), LaneChange(-3.5, 20)))
    (offset,) = watch(simulation, ["lateral_offset"], 5)
    assert (offset.max(), offset[-1]) == pytest.approx((3.5, 0), abs=1e-4)


def test_a_car_that_stops_in_a_lane_change_does_not_slide_on():
    simulation = playing(car(OnRoad(20), LaneChange(3.5, 30), SpeedChange(0, 5)))
    simulation.run(5)
    place, _ = travelled(lambda u: complex(20 + u, shifted(u)), MPS**2 / (2 * 5))
    assert state(simulation) == pytest.approx((place, 0), abs=0.02)


def test_contact_comes_when_the_path_meets_our_bumper():
    """It comes round a quarter circle, and then 15 m straight at us."""
    path = [Bend(20, 10 * math.pi)]
    simulation = playing(car(FromCar(15 + 2 + 20, -20, 90), path=path))
    assert simulation.run(10, ("contact", ">", 0))
    assert simulation.time == pytest.approx((10 * math.pi + 15) / MPS, abs=DT)
    assert simulation.value("impact_speed") == pytest.approx(3.6 * MPS)


def test_contact_is_with_the_outline_as_it_has_turned():
    """A long trailer turns towards our nose, and its corner arrives before its centre would."""
    simulation = playing(car(FromCar(12, -10, 90), path=[Bend(10)], size_m=(8, 1)))
    assert simulation.run(10, ("contact", ">", 0))

    def front_inner_corner(turn):
        return 2 - 10j + (10 - 0.5 + 4j) * cmath.rect(1, turn)

    turn = brentq(lambda turn: front_inner_corner(turn).real, 0, math.pi / 2)
    assert abs(front_inner_corner(turn).imag) < simulation.traffic.own_width_m / 2
    assert simulation.time == pytest.approx(turn * 10 / MPS, abs=DT)


def test_the_radar_reports_the_sideways_speed_of_a_lane_change():
    simulation = playing(car(OnRoad(20), LaneChange(3.5, 40)))
    middle = [t["LATERAL_SPEED"] for t in lasting(tracks(simulation, 4)) if 1.6 < t["time"] < 2.6]
    assert np.mean(middle) == pytest.approx(MPS * 3.5 / 2 * math.pi / 40, abs=0.2)


@pytest.mark.parametrize(
    ("when", "seconds"),
    [
        (After(1.5), 1.5),
        (Gap("<", 30.01), 2.0),
        (Gap(">", 30), 0.0),
        (TimeToCollision(2.001), 3.0),
        (TimeToCollision(2.001, predicted=True), 3.0),
        (Signal("range", "<", 30.01, for_s=0.5), 2.5),
        (Signal("range", "<", 30.01, every_s=0.7), 2.1),
        ((After(4), Gap("<", 40.01)), 1.0),
    ],
    ids=str,
)
def test_a_trigger_comes_on_its_tick(when, seconds):
    simulation = playing(car(OnRoad(52, 4, 180), SpeedChange(0, when=when)))
    simulation.run(4.5)
    assert simulation.value("range") == pytest.approx(50 - MPS * seconds, abs=1e-6)


@pytest.mark.parametrize(("predicted", "range_m"), [(False, 10.0), (True, 30.0)])
def test_a_predicted_time_to_collision_ignores_what_changes_later(predicted, range_m):
    stops = SpeedChange(0, when=TimeToCollision(2.0, predicted))
    slows = SpeedChange(1.8 * MPS, when=After(1))
    simulation = playing(car(OnRoad(52, 4, 180), slows, stops))
    simulation.run(10)
    assert simulation.value("range") == pytest.approx(range_m, abs=0.02)


def test_each_road_user_goes_by_its_own_gap_and_takes_its_actions_in_turn():
    actions = Wait(when=Gap("<", 20)), Vanish(when=After(1))
    simulation = playing(car(OnRoad(12, -4), mps=0), car(OnRoad(52, 0, 180), *actions))
    for seconds, begun in ((2.9, 0), (0.2, 1), (0.8, 1), (0.2, 2)):
        simulation.run(seconds)
        assert simulation.traffic.actions_begun == [0, begun]


def test_what_has_vanished_is_neither_seen_nor_hit():
    simulation = playing(car(OnRoad(32, 0, 180), Vanish(when=After(1))))
    assert 0.9 < max(track["time"] for track in lasting(tracks(simulation, 5))) < 1.2
    assert not simulation.value("contact")


def test_a_start_by_time_to_collision_is_reached_in_that_time():
    simulation = playing(car(OnRoad(2, ttc_s=4), mps=5), simulation=cruising(72))
    began = simulation.time
    assert simulation.run(10, ("contact", ">", 0))
    assert simulation.time - began == pytest.approx(4, abs=0.02)


@pytest.mark.parametrize("vehicle", VEHICLES)
@pytest.mark.parametrize(("kmh", "radius_m"), [(30, 40), (80, -200), (130, 600)])
def test_the_driver_follows_a_bend_and_changes_lane_in_it(vehicle, kmh, radius_m):
    simulation, mps = started(car_of(vehicle)), kmh / 3.6
    simulation.driver.reach_speed(kmh)
    ego = Ego(kmh, [LaneChange(3.5, 4 * mps, when=After(8))])
    marker = car(OnRoad(30), mps=0)  # where the bend begins
    simulation.traffic.start(
        TrafficScenario("t", ego, [marker], After(0), [Straight(30), Bend(radius_m)])
    )
    begins_m = simulation._world.traffic.actors[0].x_m
    x, y = watch(simulation, ["x", "y"], 16)
    left_m = radius_m - np.copysign(np.hypot(x - begins_m, y - radius_m), radius_m)
    time = DT * np.arange(len(x))
    assert np.abs(left_m[(x > begins_m) & (time < 8)]).max() < 0.3
    assert np.abs(left_m[time > 12] - 3.5).max() < 0.3
