"""A scenario is a plain value, and a wrong one is refused as it is made."""

import math
import pickle

import numpy as np
import pytest

from ecugen.errors import InputError
from ecuhil.plant.traffic.actions import (
    Accelerate,
    After,
    Brake,
    Gap,
    LaneChange,
    Signal,
    SpeedChange,
    Wait,
)
from ecuhil.plant.traffic.scenario import Bend, Ego, OnRoad, RoadUser, Straight, TrafficScenario

AHEAD = OnRoad(30)
CAR = RoadUser("car", AHEAD)


def scenario(users=(CAR,), end=After(1), **others):  # noqa: B008
    return TrafficScenario("t", Ego(50), users, end, **others)


def test_it_pickles_and_hashes_though_it_is_written_with_lists_and_numpy():
    change = LaneChange(np.float32(3), np.int64(30), when=[After(1), Gap("<", 9)])
    user = RoadUser("car", AHEAD, 30, [change], path=[Bend(30)], size_m=[5, 2])
    value = scenario([user], [After(3)], road=[Straight(5), Bend(90)])
    assert {pickle.loads(pickle.dumps(value))} == {value}


WRONG = {
    "kind cannot be 'lorry'": lambda: RoadUser("lorry", AHEAD),
    "start must be OnRoad or FromCar or BesideCar, not 30": lambda: RoadUser("car", 30),
    "ahead_m must be a finite number, not nan": lambda: OnRoad(math.nan),
    "speed_kmh must be a finite number, not '50'": lambda: RoadUser("car", AHEAD, "50"),
    "speed_kmh must be zero or more": lambda: Ego(-5),
    "size_m must be a length and a width": lambda: RoadUser("car", AHEAD, size_m=(4, 0)),
    "radius_m must be finite and 1 m or more": lambda: Bend(0),
    "length_m must be above zero": lambda: Straight(-1),
    "only the last section of road": lambda: scenario(road=[Straight(), Bend(50)]),
    "road must be a list of Straight or Bend": lambda: scenario(road=Bend(50)),
    "over_m must be above zero": lambda: LaneChange(3.5, 0),
    "mps2 must be zero or more": lambda: SpeedChange(0, -6),
    "percent must be 0 to 100": lambda: Accelerate(101),
    "side cannot be '<='": lambda: Signal("speed", "<=", 1),
    "when must be a list of After or Gap": lambda: Wait(when=2.0),
    "end must be one trigger or more": lambda: scenario(end=[]),
    "RoadUser: actions must be a list of": lambda: RoadUser("car", AHEAD, 0, [Brake(9, 9)]),
    "Ego: actions must be a list of": lambda: Ego(50, [SpeedChange(0)]),
    "road_users can hold 8 at most, not 9": lambda: scenario([CAR] * 9),
    "needs a road user": lambda: scenario([], Gap("<", 1)),
    "never moves": lambda: RoadUser("car", OnRoad(9), actions=[LaneChange(3, 30)]),
    "needs follows_road": lambda: Ego(50, [LaneChange(3, 30)], follows_road=False),
    "12 m to the inside reaches the centre": lambda: scenario(
        [RoadUser("car", OnRoad(9, -8, 180), 30, [LaneChange(4, 9)])], road=[Bend(-10)]
    ),
}


@pytest.mark.parametrize("words", WRONG)
def test_a_wrong_value_is_named(words):
    with pytest.raises(InputError, match=words):
        WRONG[words]()
