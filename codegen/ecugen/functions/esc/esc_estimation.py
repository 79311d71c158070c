"""How the car moves, from sensors that have offsets and wheels that may slip."""

import math
from dataclasses import dataclass
from typing import Annotated

from ecugen.compiler.language import Range, clamp
from ecugen.functions.common.signals import Acceleration, Speed, YawRate
from ecugen.functions.esc.esc_signals import PERIOD_S, Calibration, Inputs

RADIANS_PER_DEGREE = math.pi / 180
GRAVITY_PER_ROLL = 1 / 64  # the share of the lateral reading that is gravity, for each deg/g
STANDSTILL = 0.15  # m/s
SLOWEST_DIVISOR = 3.0  # m/s
MOST_GAINED = 0.125  # m/s a period: wheels that change their speed faster are slipping
# Shares of the way to a new value that are gone in one period. Binary fractions keep the C small.
SMOOTHING = 1 / 4
YAW_RESPONSE = 3 / 32  # the car answers the steering in about 0.1 s

# Offsets are learned slowly and only so far, so that a fault is not learned away.
MOST_YAW_OFFSET, YAW_STEP = 1 / 16, 1 / 8192  # rad/s
MOST_STEERING_OFFSET, STEERING_STEP = 15.0, 1 / 128  # deg
MOST_LATERAL_OFFSET, LATERAL_STEP = 0.75, 1 / 4096  # m/s2
LEARNING_SPEED = 8.0  # m/s
STRAIGHT = 0.5  # m/s2
PLOUGHING = 0.125  # rad/s: on ice, a car goes straight with its wheels turned

REAR_SLIP_GRADIENT = 5 / 1024  # rad per m/s2, of an ordinary rear axle within its grip
FOLLOWING = 0.05  # rad/s: a car that is this near to its model has grip
# How fast the integrated slide fades, in 1/s. Without that, a banked road would add up to a spin.
FADING_WITH_GRIP, FADING_IN_A_SKID = 2.0, 0.25


@dataclass
class Offsets:
    yaw_rate: YawRate = 0.0
    steering: Annotated[float, Range(-20, 20, unit="deg", resolution=STEERING_STEP)] = 0.0
    lateral: Annotated[float, Range(-1, 1, unit="m/s2", resolution=LATERAL_STEP)] = 0.0


@dataclass
class Motion:
    started: bool = False
    wheels: Speed = 0.0  # what the wheels say; `speed` follows as fast as a car can
    speed: Speed = 0.0
    # Of the speed, so it is positive when gaining in reverse too.
    acceleration: Annotated[float, Range(-16, 16, unit="m/s2", resolution=0.06)] = 0.0
    lateral: Acceleration = 0.0
    yaw_rate: YawRate = 0.0
    # Speed times yaw rate: the lateral acceleration of a car that does not slide.
    cornering: Annotated[float, Range(-60, 60, unit="m/s2", resolution=0.003)] = 0.0
    # The yaw rate for each 1/m of curvature that is steered. Understeer keeps it below the speed.
    response: Annotated[float, Range(0, 50, unit="m/s", resolution=0.03)] = 0.0
    # The yaw rate that each other sensor implies, in forward travel with grip.
    by_steering: YawRate = 0.0
    by_lateral: YawRate = 0.0
    by_front: YawRate = 0.0
    by_rear: YawRate = 0.0
    # The rear axle's sideways speed, and its angle.
    slide: Annotated[float, Range(-15, 15, unit="m/s", resolution=0.0005)] = 0.0
    side_slip: Annotated[float, Range(-1, 1, unit="rad", resolution=0.0004)] = 0.0


def _follow_side_slip(motion: Motion) -> None:
    speed = max(motion.speed, SLOWEST_DIVISOR)
    motion.by_lateral = clamp(motion.lateral / speed, -3.0, 3.0)
    motion.side_slip = clamp(motion.slide / speed, -1.0, 1.0)
    gripping = abs(motion.yaw_rate - motion.by_steering) < FOLLOWING
    fading = FADING_WITH_GRIP if gripping else FADING_IN_A_SKID
    beyond_grip = motion.slide + REAR_SLIP_GRADIENT * motion.lateral * motion.speed
    motion.slide += PERIOD_S * (motion.lateral - motion.cornering - fading * beyond_grip)
    if motion.speed < SLOWEST_DIVISOR:
        motion.slide = 0.0
    motion.cornering = clamp(motion.yaw_rate * motion.speed, -60.0, 60.0)


def _follow_steering(motion: Motion, steering: float, calibration: Calibration) -> None:
    """The single-track model's steady yaw rate, through a lag."""
    length = calibration.wheelbase * calibration.steering_ratio
    steady = clamp(motion.response * steering * RADIANS_PER_DEGREE / length, -3.0, 3.0)
    motion.by_steering += YAW_RESPONSE * (steady - motion.by_steering)
    share = motion.speed / calibration.characteristic_speed
    motion.response = min(motion.speed / (1 + share**2), 50.0)


def _axle_yaw_rate(before: YawRate, left: Speed, right: Speed, calibration: Calibration) -> YawRate:
    return before + SMOOTHING * (clamp((right - left) / calibration.track, -3.0, 3.0) - before)


def _follow_wheels(motion: Motion, inputs: Inputs, calibration: Calibration) -> None:
    wheel = inputs.wheel_speed
    if not motion.started:
        motion.wheels = min(wheel)
        motion.speed = motion.wheels
        motion.started = inputs.wheel_speed_present
    gained = clamp(SMOOTHING * (motion.wheels - motion.speed), -MOST_GAINED, MOST_GAINED)
    motion.speed += gained
    motion.acceleration += (gained / PERIOD_S - motion.acceleration) / 8
    # An axle's faster wheel is the one less braked, and the slower axle the one less driven.
    turning = motion.yaw_rate * calibration.track
    front = max(wheel[0] + turning, wheel[1])
    rear = max(wheel[2] + turning, wheel[3])
    motion.wheels = clamp(min(front, rear) - turning / 2, 0.0, max(wheel))
    motion.by_front = _axle_yaw_rate(motion.by_front, wheel[0], wheel[1], calibration)
    motion.by_rear = _axle_yaw_rate(motion.by_rear, wheel[2], wheel[3], calibration)


def estimate(motion: Motion, offsets: Offsets, inputs: Inputs, calibration: Calibration) -> None:
    """Each value uses the others as they were a period ago, so that rounding does not add up."""
    _follow_side_slip(motion)
    _follow_steering(motion, inputs.steering_angle - offsets.steering, calibration)
    _follow_wheels(motion, inputs, calibration)
    # The sensor leans with the body, and so feels some gravity.
    upright = 1 - calibration.roll_gradient * GRAVITY_PER_ROLL
    lateral = (inputs.lateral_acceleration - offsets.lateral) * upright
    motion.lateral += SMOOTHING * (lateral - motion.lateral)


def learn(offsets: Offsets, motion: Motion) -> None:
    """The yaw rate's zero is found at rest. On a straight road it then gives the other two."""
    error = motion.by_steering - motion.yaw_rate
    straight = abs(motion.cornering) < STRAIGHT and abs(error) < PLOUGHING
    if motion.speed < STANDSTILL:
        moved = offsets.yaw_rate + (YAW_STEP if motion.yaw_rate > 0 else -YAW_STEP)
        offsets.yaw_rate = clamp(moved, -MOST_YAW_OFFSET, MOST_YAW_OFFSET)
    elif motion.speed > LEARNING_SPEED and straight:
        steering = offsets.steering + (STEERING_STEP if error > 0 else -STEERING_STEP)
        offsets.steering = clamp(steering, -MOST_STEERING_OFFSET, MOST_STEERING_OFFSET)
        high = motion.lateral > motion.cornering
        lateral = offsets.lateral + (LATERAL_STEP if high else -LATERAL_STEP)
        offsets.lateral = clamp(lateral, -MOST_LATERAL_OFFSET, MOST_LATERAL_OFFSET)
