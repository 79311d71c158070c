"""The car's path, against the motion that the signals came from."""

import math

import pytest

from ecugen.functions.aebs.aebs_path import Path
from ecugen.functions.aebs.aebs_signals import Calibration
from tests.codegen.functions.aebs.aebs_inputs import sensed

SIDES = pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])
ALONE = {"steering_angle_present": False, "lateral_acceleration_present": False}


def steering_for(curvature, speed):
    return math.degrees(curvature * 2.78 * 15.5) * (1 + (speed / 35) ** 2)


def followed(path, seconds, speed, curvature=0.0, yaw=0.0, steering=0.0, lateral=0.0, **signals):
    """`yaw`, `steering` and `lateral` are the sensors' errors."""
    sound = {
        "yaw_rate": curvature * speed + yaw,
        "steering_angle": steering_for(curvature, speed) + steering,
        "lateral_acceleration": curvature * speed**2 + lateral,
    }
    inputs = sensed(speed, **sound | dict.fromkeys(ALONE, True) | signals)
    for _ in range(round(seconds * 100)):
        path.follow(inputs, speed, Calibration())
    return path


def driven_off(**errors):
    return followed(followed(Path(), 4, 0, **errors), 4, 10, **errors)


@SIDES
@pytest.mark.parametrize(("speed", "curvature", "found"), [(20, 0.01, 0.01), (4, 0.25, 0.125)])
def test_the_path_follows_the_yaw_rate_as_late_as_a_radar(side, speed, curvature, found):
    path = followed(Path(), 0.08, speed, side * curvature)
    assert path.yaw_rate == pytest.approx(0.65 * side * curvature * speed, rel=0.02)
    followed(path, 2, speed, side * curvature)
    assert path.curvature == pytest.approx(side * found, rel=1e-3)
    assert (path.coming, path.unsure_by) == pytest.approx((0, 0), abs=1e-4)


@pytest.mark.parametrize(("speed", "arm"), [(0, 3.7), (32, -1.3), (90, -16)])
def test_at_speed_the_car_points_into_the_bend(speed, arm):
    assert followed(Path(), 0.01, speed).arm == pytest.approx(arm)


@SIDES
@pytest.mark.parametrize("steers", [True, False], ids=["by-steering", "by-yaw-rate"])
def test_what_is_coming_is_most_of_a_second_of_the_trend(side, steers):
    path = Path()
    for period in range(100):
        followed(path, 0.01, 20, side * period * 1e-4, **{} if steers else ALONE)
    assert path.coming == pytest.approx(side * 0.0072, rel=0.02)
    assert (path.unsure_by == 1) != steers


@SIDES
@pytest.mark.parametrize(
    ("speed", "reading", "learnt"), [(0.04, 0.06, True), (0.06, 0.06, False), (0, 0.065, False)]
)
def test_only_a_small_yaw_rate_at_rest_is_an_offset(side, speed, reading, learnt):
    path = followed(Path(), 4, speed, yaw=side * reading)
    followed(path, 1, 10, yaw=side * reading, **ALONE)
    assert path.yaw_rate == pytest.approx(0 if learnt else side * reading, abs=3e-4)


@SIDES
def test_the_first_straight_zeroes_the_other_two_sensors(side):
    path = driven_off(yaw=0.02, steering=side * 2, lateral=side * 0.25)
    assert (path.by_steering, path.by_lateral) == pytest.approx((0, 0), abs=5e-4)


@SIDES
@pytest.mark.parametrize("speed", [8, 50])
@pytest.mark.parametrize("rested", [True, False])
def test_an_offset_that_comes_on_the_move_is_learnt(side, speed, rested):
    path = followed(driven_off() if rested else Path(), 11, speed, yaw=side * 0.06)
    assert abs(path.yaw_rate) < 0.0012


@pytest.mark.parametrize(
    "drive",
    [
        {"steering": 30},
        {"lateral": 2},
        {"steering": 5, "lateral": -0.5},
        {"curvature": 0.004, "steering": 2, "lateral": 0.2},
        {"yaw": 0.01, "reverse": True},
        {"yaw": 0.01, "lateral_acceleration_present": False},
    ],
    ids=str,
)
def test_nothing_else_is_taken_for_an_offset_or_a_fault(drive):
    path = driven_off()
    before = path.offsets.yaw_rate
    followed(path, 8, 20, **drive)
    assert path.offsets.yaw_rate == pytest.approx(before, abs=2) and not path.implausible


@pytest.mark.parametrize(
    ("drive", "implausible"),
    [
        ({"yaw": 0.085}, True),
        ({"yaw": -0.04}, False),
        ({"curvature": 0.005, "yaw": -0.045}, True),
        ({"curvature": 0.005, "yaw": -0.035}, False),
        ({"curvature": 0.005, "yaw": 0.3, "steering": 200}, False),
        ({"curvature": 0.005, "yaw": 0.4, "steering": 50}, False),
    ],
    ids=str,
)
def test_a_yaw_rate_that_stays_outvoted_is_a_fault_until_it_agrees(drive, implausible):
    path = driven_off()
    assert not followed(path, 4.9, 20, **drive).implausible
    assert followed(path, 9, 20, **drive).implausible == implausible
    assert followed(path, 4.9, 20).implausible == implausible
    assert not followed(path, 10, 20).implausible
