"""The car's own speed and deceleration, against the motion that the signals came from."""

import pytest

from ecugen.functions.aebs.aebs_motion import Motion
from tests.codegen.functions.aebs.aebs_inputs import sensed


def followed(motion, seconds, speed, slowing=0.0, wheels=(1, 1, 1, 1), **signals):
    """`wheels` are their shares of the car's speed."""
    for period in range(1, round(seconds * 100) + 1):
        now = speed - slowing * period / 100
        motion.follow(sensed(now, wheel_speed=[now * share for share in wheels], **signals))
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


def test_the_speed_stays_within_its_range():
    assert followed(Motion(wheels_slowing=8), 0.01, 0).speed == 0
    assert followed(Motion(speed=100, wheels_slowing=-4), 0.01, 100).speed == 100


@pytest.mark.parametrize(
    ("slowing", "wheels"),
    [
        pytest.param(0, (2, 3, 1, 1), id="an-axle-spins"),
        pytest.param(1.5, (1, 0, 1.02, 1.02), id="one-reads-too-little"),
        pytest.param(2.5, (0.9, 0.9, 1, 2), id="braked-and-one-reads-too-much"),
    ],
)
def test_neither_a_slipping_axle_nor_a_wrong_wheel_counts(slowing, wheels):
    motion = followed(
        followed(cruising(21), 0.4, 20 + 0.4 * slowing, slowing), 2, 20, slowing, wheels
    )
    assert motion.speed == pytest.approx(20 - 2 * slowing, abs=0.01)


@pytest.mark.parametrize(
    ("wheels", "felt", "found"), [(6, 5, 6), (10, 0, 1.5), (-4, 0, -1.5), (0, 8, 0), (0, -8, 0)]
)
def test_a_deceleration_needs_both_the_wheels_and_the_accelerometer(wheels, felt, found):
    told = {"longitudinal_acceleration": -felt, "longitudinal_acceleration_present": True}
    motion = followed(cruising(30), 1, 30, wheels, **told)
    assert motion.deceleration == pytest.approx(found, abs=0.02)
