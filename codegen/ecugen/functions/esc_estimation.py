"""How the car moves, from sensors that have offsets and wheels that may slip."""

import math
from dataclasses import dataclass
from typing import Annotated

from ecugen.compiler.language import Range, clamp
from ecugen.functions.esc_signals import PERIOD_S, Calibration, Inputs
from ecugen.functions.signals import Speed, YawRate

RADIANS_PER_DEGREE = math.pi / 180
STANDSTILL = 0.15  # m/s
SLOWEST_DIVISOR = 3.0  # m/s
MOST_ACCELERATION = 12.0  # m/s2: wheels that change their speed faster are slipping
# Shares of the way to a new value that are gone in one period.
SMOOTHING = 0.25
YAW_RESPONSE = 0.09  # the car answers the steering in about 0.1 s

# Offsets are learned slowly and only so far, so that a fault is not learned away.
MOST_YAW_OFFSET = 0.06  # rad/s
MOST_STEERING_OFFSET = 15.0  # deg
MOST_LATERAL_OFFSET = 0.7  # m/s2
LEARNING_SPEED = 8.0  # m/s
STRAIGHT = 0.8  # m/s2

REAR_SLIP_GRADIENT = 0.005  # rad per m/s2, of an ordinary rear axle within its grip
FOLLOWING = 0.05  # rad/s: a car that is this near to its model has grip
# How fast the integrated slide fades, in 1/s. Without that, a banked road would add up to a spin.
FADING_WITH_GRIP, FADING_IN_A_SKID = 2.0, 0.3

# Finer than the sensors, since the gains multiply their rounding.
Rate = Annotated[float, Range(-3, 3, unit="rad/s", resolution=3e-5)]
FineSpeed = Annotated[float, Range(0, 100, unit="m/s", resolution=1e-4)]


@dataclass
class Offsets:
    yaw_rate: Annotated[float, Range(-0.1, 0.1, unit="rad/s", resolution=3e-5)] = 0.0
    steering: Annotated[float, Range(-20, 20, unit="deg", resolution=0.001)] = 0.0
    lateral: Annotated[float, Range(-1, 1, unit="m/s2", resolution=1e-4)] = 0.0


@dataclass
class Motion:
    started: bool = False
    wheels: Speed = 0.0  # what the wheels say; `speed` follows as fast as a car can
    speed: FineSpeed = 0.0
    # Of the speed, so it is positive when gaining in reverse too.
    acceleration: Annotated[float, Range(-16, 16, unit="m/s2", resolution=0.03)] = 0.0
    lateral: Annotated[float, Range(-20, 20, unit="m/s2", resolution=1e-4)] = 0.0
    yaw_rate: Rate = 0.0
    # The yaw rate that each other sensor implies, in forward travel with grip.
    by_steering: Rate = 0.0
    by_lateral: Rate = 0.0
    by_front: YawRate = 0.0
    by_rear: YawRate = 0.0
    # The rear axle's sideways speed, and its angle.
    slide: Annotated[float, Range(-15, 15, unit="m/s", resolution=1e-4)] = 0.0
    side_slip: Annotated[float, Range(-1, 1, unit="rad", resolution=6e-5)] = 0.0


def _axle_yaw_rate(before: YawRate, left: Speed, right: Speed, calibration: Calibration) -> YawRate:
    return before + SMOOTHING * (clamp((right - left) / calibration.track, -3.0, 3.0) - before)


def _follow_wheels(motion: Motion, inputs: Inputs, calibration: Calibration) -> None:
    wheel = inputs.wheel_speed
    turning = motion.yaw_rate * calibration.track / 2
    # An axle's faster wheel is the one less braked, and the slower axle the one less driven.
    front = max(wheel[0] + turning, wheel[1] - turning)
    rear = max(wheel[2] + turning, wheel[3] - turning)
    wheels = clamp(min(front, rear), 0.0, max(wheel))
    motion.wheels = wheels
    if not motion.started:
        motion.speed = wheels
        motion.started = inputs.wheel_speed_present
    most = MOST_ACCELERATION * PERIOD_S
    gained = clamp(SMOOTHING * (wheels - motion.speed), -most, most)
    motion.speed += gained
    motion.acceleration += (gained / PERIOD_S - motion.acceleration) / 8
    motion.by_front = _axle_yaw_rate(motion.by_front, wheel[0], wheel[1], calibration)
    motion.by_rear = _axle_yaw_rate(motion.by_rear, wheel[2], wheel[3], calibration)


def _follow_steering(motion: Motion, steering: float, calibration: Calibration) -> None:
    """The single-track model's steady yaw rate, through a lag."""
    length = calibration.wheelbase * calibration.steering_ratio
    understeering = 1 / (1 + (motion.speed / calibration.characteristic_speed) ** 2)
    curvature = steering * RADIANS_PER_DEGREE / length
    steady = clamp(motion.speed * understeering * curvature, -3.0, 3.0)
    motion.by_steering += YAW_RESPONSE * (steady - motion.by_steering)


def _follow_side_slip(motion: Motion) -> None:
    speed = max(motion.speed, SLOWEST_DIVISOR)
    motion.by_lateral = clamp(motion.lateral / speed, -3.0, 3.0)
    gripping = abs(motion.yaw_rate - motion.by_steering) < FOLLOWING
    fading = FADING_WITH_GRIP if gripping else FADING_IN_A_SKID
    sideways = motion.lateral - motion.yaw_rate * motion.speed
    with_grip = -REAR_SLIP_GRADIENT * motion.lateral * motion.speed
    motion.slide += PERIOD_S * (sideways - fading * (motion.slide - with_grip))
    if motion.speed < SLOWEST_DIVISOR:
        motion.slide = 0.0
    motion.side_slip = clamp(motion.slide / speed, -1.0, 1.0)


def estimate(motion: Motion, offsets: Offsets, inputs: Inputs, calibration: Calibration) -> None:
    """Each part uses the later ones' results of a period ago, so that rounding does not add up."""
    _follow_side_slip(motion)
    _follow_steering(motion, inputs.steering_angle - offsets.steering, calibration)
    _follow_wheels(motion, inputs, calibration)
    motion.yaw_rate = inputs.yaw_rate - offsets.yaw_rate
    # The sensor leans with the body, and so feels some gravity.
    leaning = 1 + calibration.roll_gradient * RADIANS_PER_DEGREE
    lateral = (inputs.lateral_acceleration - offsets.lateral) / leaning
    motion.lateral += SMOOTHING * (lateral - motion.lateral)


def learn(offsets: Offsets, motion: Motion) -> None:
    """The yaw rate's zero is found at rest. On a straight road it then gives the other two."""
    if motion.speed < STANDSTILL:
        moved = offsets.yaw_rate + 4 * PERIOD_S * clamp(motion.yaw_rate, -0.005, 0.005)
        offsets.yaw_rate = clamp(moved, -MOST_YAW_OFFSET, MOST_YAW_OFFSET)
    cornering = motion.yaw_rate * motion.speed
    if motion.speed > LEARNING_SPEED and abs(cornering) < STRAIGHT:
        error = clamp(motion.by_steering - motion.yaw_rate, -0.02, 0.02)
        moved = offsets.steering + 50 * PERIOD_S * error
        offsets.steering = clamp(moved, -MOST_STEERING_OFFSET, MOST_STEERING_OFFSET)
        moved = offsets.lateral + 0.1 * PERIOD_S * clamp(motion.lateral - cornering, -0.3, 0.3)
        offsets.lateral = clamp(moved, -MOST_LATERAL_OFFSET, MOST_LATERAL_OFFSET)
