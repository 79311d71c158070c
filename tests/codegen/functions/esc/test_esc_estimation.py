"""The estimates of the car's motion, against the motion that the signals were made from."""

import math
from dataclasses import replace

import pytest

from ecugen.functions.esc.esc_estimation import Motion, Offsets, estimate
from tests.codegen.functions.esc.esc_inputs import CAR, driving

SIDES = pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])


def followed(seconds, inputs, motion=None, car=CAR, offsets=None):
    motion = motion or Motion()
    for _ in range(round(seconds * 100)):
        motion.yaw_rate = inputs.yaw_rate
        estimate(motion, offsets or Offsets(), inputs, car)
    return motion


def implied(motion):
    return [motion.by_steering, motion.by_lateral, motion.by_front, motion.by_rear]


@SIDES
@pytest.mark.parametrize("kmh", [12, 72])
def test_in_a_steady_bend_every_sensor_implies_the_true_yaw_rate(side, kmh):
    motion = followed(1.5, driving(kmh, side * 0.2))
    assert implied(motion) == pytest.approx([side * 0.2] * 4, rel=1e-3)
    assert motion.speed == pytest.approx(kmh / 3.6)
    assert motion.cornering == pytest.approx(motion.lateral)


def test_the_steering_is_answered_in_a_tenth_of_a_second_and_the_others_sooner():
    motion = followed(0.04, driving(72, 0.2), followed(0.1, driving(72)))
    risen = [motion.lateral / 4, motion.by_front / 0.2, motion.by_rear / 0.2]
    assert risen == pytest.approx([0.68] * 3, abs=0.01)
    assert followed(0.06, driving(72, 0.2), motion).by_steering / 0.2 == pytest.approx(0.63, 0.02)


def test_offsets_and_the_roll_of_the_body_are_taken_out():
    inputs = driving(72, steering_angle=10.0, lateral_acceleration=5.5)
    offsets, leaning = Offsets(steering=10.0, lateral=0.5), replace(CAR, roll_gradient=6)
    motion = followed(1, inputs, car=leaning, offsets=offsets)
    assert motion.by_steering == 0
    assert motion.lateral == pytest.approx(5 / (1 + math.radians(6)), rel=0.005)


@SIDES
@pytest.mark.parametrize("wheel", range(4))
@pytest.mark.parametrize("share", [0.0, 1.5], ids=["locked", "spinning"])
def test_one_wheel_that_slips_does_not_move_the_speed(side, wheel, share):
    inputs = driving(72, side * 0.3)
    inputs.wheel_speed[wheel] *= share
    assert followed(2, inputs).speed == pytest.approx(20, rel=0.002)


def test_a_car_whose_wheels_stand_has_no_speed_however_it_turns():
    assert followed(0.5, driving(0)).wheels == 0
    for yaw_rate in (1.0, -1.0):
        assert followed(0.5, replace(driving(0), yaw_rate=yaw_rate)).wheels == 0


def test_the_speed_starts_from_the_slowest_wheel_of_the_first_frame():
    motion = followed(0.05, driving(0, wheel_speed_present=False))
    assert followed(0.01, driving(72, wheel_speed=[30, 30, 20, 20]), motion).speed == 20


@pytest.mark.parametrize("wheels_kmh", [0, 144])
def test_the_speed_changes_no_faster_than_a_car_can(wheels_kmh):
    motion = followed(0.81, driving(wheels_kmh), followed(0.1, driving(72)))
    assert motion.speed == pytest.approx(30 if wheels_kmh else 10)


def test_the_acceleration_is_that_of_the_wheels_an_eighth_of_a_second_ago():
    motion, found = followed(0.1, driving(36)), []
    for period in range(100):
        found.append(followed(0.01, driving(36 + 0.072 * period), motion).acceleration)
    assert found[12] == pytest.approx(0.63 * 2, rel=0.05) and found[-1] == pytest.approx(2, 0.01)


@SIDES
def test_with_grip_the_side_slip_settles_at_what_a_rear_axle_needs(side):
    motion = followed(0.6, driving(72, side * 0.2))
    assert 0.5 < motion.side_slip / (-side * 0.0195) < 0.8
    assert followed(3, driving(72, side * 0.2), motion).side_slip == pytest.approx(
        -side * 0.0195, rel=0.01
    )


@pytest.mark.parametrize(("steered", "fading"), [(0.045, 2.0), (0.055, 0.25)])
def test_a_slide_fades_slowly_only_while_the_car_is_off_its_model(steered, fading):
    inputs = driving(72, 0.0, steered)
    motion = followed(1, inputs)
    motion.slide = 2.0
    assert followed(0.5, inputs, motion).side_slip == pytest.approx(
        0.1 * math.exp(-fading / 2), rel=0.02
    )


def test_at_a_crawl_there_is_no_side_slip():
    assert followed(1, driving(10, lateral_acceleration=2.0)).side_slip == 0


@SIDES
def test_wild_signals_saturate_the_python_where_they_saturate_the_c(side):
    wild = {"steering_angle": side * 900, "lateral_acceleration": side * 20}
    slow = followed(2, driving(12, wheel_speed=[3.5, 60][::side] * 2, **wild))
    assert slow.by_front == slow.by_rear == pytest.approx(side * 3)
    slow = followed(2, driving(12, **wild))
    assert (slow.by_lateral, slow.side_slip) == (side * 3, side)
    fast = followed(2, driving(200, side * 2.5, **wild))
    assert (fast.by_steering, fast.cornering) == pytest.approx((side * 3, side * 60))


@SIDES
def test_learnt_tyres_are_taken_out_of_what_each_axle_implies(side):
    wheels = [20, 20.1][::side] + [20, 19.8][::side]
    offsets = Offsets(front=side * 840, rear=side * -1680)
    motion = followed(1, driving(72, wheel_speed=wheels), offsets=offsets)
    assert (motion.by_front, motion.by_rear) == pytest.approx((0, 0), abs=0.001)


def test_each_side_has_the_lead_of_its_front_wheel():
    inputs = driving(72, wheel_speed=[21, 10, 20, 20])
    assert followed(0.08, inputs).lead[0] == pytest.approx(0.05 * 0.66, rel=0.01)
    assert followed(1, inputs).lead == pytest.approx([0.05, -0.25], rel=0.01)


@pytest.mark.parametrize("wheel", range(4))
@pytest.mark.parametrize("error", [-3, 3])
def test_one_wrong_wheel_does_not_move_what_the_others_imply(wheel, error):
    inputs = driving(72, 0.2)
    inputs.wheel_speed[wheel] += error
    assert followed(1, inputs).by_others == pytest.approx(0.2, rel=0.001)


@SIDES
def test_ploughing_at_full_lock_does_not_lower_the_speed(side):
    front = 6 * math.cos(math.radians(450 / CAR.steering_ratio))
    inputs = driving(0, wheel_speed=[front, front, 6, 6], steering_angle=side * 450)
    assert followed(2, inputs).speed == pytest.approx(6, rel=0.02)


@pytest.mark.parametrize(("rear", "felt", "fading"), [(20.4, 0, 0.25), (20.3, 0, 2), (20.4, 1, 2)])
def test_a_slide_fades_slowly_too_while_the_rear_wheels_spin(rear, felt, fading):
    inputs = driving(72, wheel_speed=[20, 20, rear, rear], longitudinal_acceleration=felt)
    motion = followed(1, inputs)
    motion.slide = 2.0
    assert followed(0.5, inputs, motion).slide == pytest.approx(2 * math.exp(-fading / 2), rel=0.02)


@SIDES
def test_a_bank_that_falls_outwards_adds_up_to_no_slide_when_the_car_runs_wide(side):
    bend = driving(60, side * 0.29)
    wide = replace(
        bend,
        steering_angle=1.3 * bend.steering_angle,
        lateral_acceleration=bend.lateral_acceleration + side * 1.5,
    )
    assert abs(followed(10, wide).side_slip) < 0.03
