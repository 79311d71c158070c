"""The car's own speed, deceleration and path, against the motion that the signals came from."""

import pytest

from ecugen.functions.aebs.aebs_motion import Motion
from tests.codegen.functions.aebs.aebs_inputs import sensed

SIDES = pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])


def followed(motion, seconds, speed, slowing=0.0, wheels=(1, 1, 1, 1), yaw_rate=0.0):
    """`wheels` are their shares of the car's speed."""
    for period in range(1, round(seconds * 100) + 1):
        now = speed - slowing * period / 100
        motion.follow(sensed(now, wheel_speed=[now * share for share in wheels], yaw_rate=yaw_rate))
    return motion


def cruising(speed):
    return followed(Motion(), 0.01, speed)


def test_a_jump_of_the_wheels_is_taken_as_it_is_and_noise_is_smoothed():
    jumped, nudged = (followed(cruising(20), 0.01, speed) for speed in (17.9, 18.4))
    assert (jumped.speed, jumped.deceleration) == (17.9, 0)
    assert (nudged.speed, nudged.deceleration) == pytest.approx((19.6, 2.4))


@pytest.mark.parametrize(("slowing", "found"), [(6, 6), (-3, -3), (15, 12), (-6, -4)])
def test_a_steady_deceleration_is_found_within_what_a_car_can_do(slowing, found):
    motion = followed(cruising(30), 1, 30, slowing)
    assert motion.deceleration == pytest.approx(found, abs=0.02)
    assert motion.speed == pytest.approx(30 - slowing, abs=0.1)


@pytest.mark.parametrize(("slowing", "share"), [(1.5, 0.99), (2.5, 1.0)])
def test_the_mean_of_the_wheels_counts_and_under_the_brakes_the_fastest(slowing, share):
    motion = followed(cruising(20), 2, 20, slowing, wheels=(1, 0.98, 0.98, 1))
    assert motion.speed == pytest.approx(share * (20 - 2 * slowing), abs=0.01)


def test_the_speed_stays_within_its_range():
    assert followed(Motion(deceleration=8), 0.01, 0).speed == 0
    assert followed(Motion(speed=100, deceleration=-4), 0.01, 100).speed == 100


@SIDES
@pytest.mark.parametrize(
    ("speed", "yaw_rate", "curvature"), [(20, 0.2, 0.01), (1.5, 0.15, 0.1), (4, 1, 0.125)]
)
def test_the_path_follows_the_yaw_rate_as_late_as_a_radar(side, speed, yaw_rate, curvature):
    motion = followed(Motion(), 0.08, speed, yaw_rate=side * yaw_rate)
    assert motion.yaw_rate == pytest.approx(0.65 * side * yaw_rate, rel=0.02)
    followed(motion, 1, speed, yaw_rate=side * yaw_rate)
    assert motion.curvature == pytest.approx(side * curvature, rel=1e-3)


@SIDES
@pytest.mark.parametrize(
    ("speed", "reading", "learned"), [(0.04, 0.045, True), (0.06, 0.045, False), (0, 0.055, False)]
)
def test_only_a_small_yaw_rate_at_rest_is_an_offset(side, speed, reading, learned):
    motion = followed(Motion(), 0.05, speed, yaw_rate=side * reading)
    followed(motion, 1, 10, yaw_rate=side * reading)
    assert motion.curvature == pytest.approx(0 if learned else side * reading / 10, abs=1e-6)


def test_the_offset_is_a_mean_that_forgets_in_two_and_a_half_seconds():
    motion = followed(followed(Motion(), 0.5, 0, yaw_rate=0.04), 0.5, 0)
    assert motion.yaw_offset == pytest.approx(0.02)
    motion = followed(followed(Motion(), 3, 0, yaw_rate=0.04), 2.56, 0)
    assert motion.yaw_offset == pytest.approx(0.37 * 0.04, rel=0.02)
