"""How the car moves, from sensors that have offsets and wheels that may slip."""

import math
from dataclasses import dataclass, field
from typing import Annotated

from ecugen.compiler.language import Length, Range, clamp
from ecugen.functions.common.signals import Acceleration, Speed, YawRate
from ecugen.functions.esc.esc_signals import PERIOD_S, Calibration, Inputs

RADIANS_PER_DEGREE = math.pi / 180
GRAVITY_PER_ROLL = 1 / 64  # the share of the lateral reading that is gravity, for each deg/g
SLOWEST_DIVISOR = 3.0  # m/s
MOST_GAINED = 0.125  # m/s a period: wheels that change their speed faster are slipping
# Shares of the way to a new value that are gone in one period. Binary fractions keep the C small.
SMOOTHING = 1 / 4
YAW_RESPONSE = 3 / 32  # the car answers the steering in about 0.1 s
LEAD_SMOOTHING = 1 / 8
MOST_LEAD = 1 / 4
RESPONSE_STEP, MOST_RESPONSE = 1 / 256, 12_800  # m/s, and steps, which keep the C small
GRIPPING = 3 / 256  # with grip to spare, a wheel slips less than this for each m/s2 of the car

# What is learnt in one period, in rad/s, deg and m/s2.
YAW_STEP, STEERING_STEP, LATERAL_STEP = 1 / 32_768, 1 / 128, 1 / 4096
MISMATCH_STEP, MOST_MISMATCH = 1 / 262_144, 12_288  # 1/m, and steps: tyres that differ by 7 %
LEAST_CORNERING = 0.4  # m/s2: any road gives this much to a car that is steered
BANK = 2.3  # m/s2: a road banked by 13 degrees
NOISE = 0.8  # m/s2: of the lateral acceleration, on a real road

REAR_SLIP_GRADIENT = 5 / 1024  # rad per m/s2, of an ordinary rear axle within its grip
FOLLOWING = 0.05  # rad/s: a car that is this near to its model has grip
# How fast the integrated slide fades, in 1/s. Without that, a banked road would add up to a spin.
FADING_WITH_GRIP, FADING_IN_A_SKID = 2.0, 0.25

Mismatch = Annotated[int, Range(-MOST_MISMATCH, MOST_MISMATCH)]
Lead = Annotated[float, Range(-MOST_LEAD, MOST_LEAD, resolution=0.001)]


@dataclass
class Offsets:
    yaw_rate: Annotated[float, Range(-0.1, 0.1, unit="rad/s", resolution=YAW_STEP)] = 0.0
    steering: Annotated[float, Range(-20, 20, unit="deg", resolution=STEERING_STEP)] = 0.0
    lateral: Annotated[float, Range(-3, 3, unit="m/s2", resolution=LATERAL_STEP)] = 0.0
    # The curvature that each axle's unequal tyres show on a straight.
    front: Mismatch = 0
    rear: Mismatch = 0


@dataclass
class Motion:
    started: bool = False
    wheels: Speed = 0.0  # what the wheels say; `speed` follows as fast as a car can
    # The wheels correct it within seconds, so its rounding has no time to add up.
    speed: Annotated[float, Range(0, 100, unit="m/s", resolution=0.005, drift_per_hour=1000)] = 0.0
    # Of the speed, so it is positive when gaining in reverse too.
    acceleration: Annotated[float, Range(-16, 16, unit="m/s2", resolution=0.06)] = 0.0
    lateral: Acceleration = 0.0
    yaw_rate: YawRate = 0.0
    # Speed times yaw rate: the lateral acceleration of a car that does not slide.
    cornering: Annotated[float, Range(-60, 60, unit="m/s2", resolution=0.003)] = 0.0
    # The yaw rate for each 1/m of curvature that is steered. Understeer keeps it below the speed.
    response: Annotated[int, Range(0, MOST_RESPONSE)] = 0
    # The yaw rate that each other sensor implies, in forward travel with grip.
    by_steering: YawRate = 0.0
    by_lateral: YawRate = 0.0
    by_front: YawRate = 0.0
    by_rear: YawRate = 0.0
    by_others: YawRate = 0.0  # the median of the last three
    # By what share the front wheel is faster than the rear one, on the left and on the right.
    lead: Annotated[list[Lead], Length(2)] = field(default_factory=lambda: [0.0] * 2)
    # The rear axle's sideways speed, and its angle.
    slide: Annotated[float, Range(-15, 15, unit="m/s", resolution=0.0005)] = 0.0
    side_slip: Annotated[float, Range(-1, 1, unit="rad", resolution=0.0004)] = 0.0


def _follow_side_slip(motion: Motion, inputs: Inputs) -> None:
    speed = max(motion.speed, SLOWEST_DIVISOR)
    motion.by_lateral = clamp(motion.lateral / speed, -3.0, 3.0)
    motion.side_slip = clamp(motion.slide / speed, -1.0, 1.0)
    pushed = max(abs(inputs.longitudinal_acceleration), abs(motion.acceleration))
    rear_spins = max(motion.lead) < -GRIPPING * (1.5 + pushed)
    # The other sensors may outvote the yaw rate, or its wrong gain would add up to a slide.
    outvoted = abs(motion.by_others - motion.by_steering) < FOLLOWING / 2
    follows = outvoted or abs(motion.yaw_rate - motion.by_steering) < FOLLOWING
    # Tyres push against a slide, so one that goes their way is only a bank.
    banked = (motion.slide > 0) == (motion.lateral > 0)
    fading = FADING_WITH_GRIP if banked or (follows and not rear_spins) else FADING_IN_A_SKID
    beyond_grip = motion.slide + REAR_SLIP_GRADIENT * motion.lateral * motion.speed
    motion.slide += PERIOD_S * (motion.lateral - motion.cornering - fading * beyond_grip)
    if motion.speed < SLOWEST_DIVISOR:
        motion.slide = 0.0
    motion.cornering = clamp(motion.yaw_rate * motion.speed, -60.0, 60.0)


def _follow_steering(motion: Motion, steering: float, calibration: Calibration) -> None:
    """The single-track model's steady yaw rate, through a lag."""
    length = calibration.wheelbase * calibration.steering_ratio
    response = motion.response * RESPONSE_STEP
    steady = clamp(response * steering * RADIANS_PER_DEGREE / length, -3.0, 3.0)
    motion.by_steering += YAW_RESPONSE * (steady - motion.by_steering)
    share = motion.speed / calibration.characteristic_speed
    motion.response = min(round(motion.speed / (1 + share**2) / RESPONSE_STEP), MOST_RESPONSE)


def _axle(
    before: YawRate, left: Speed, right: Speed, offset: YawRate, calibration: Calibration
) -> YawRate:
    implied = clamp((right - left) / calibration.track - offset, -3.0, 3.0)
    return before + SMOOTHING * (implied - before)


def _follow_axles(
    motion: Motion, offsets: Offsets, inputs: Inputs, calibration: Calibration
) -> None:
    wheel = inputs.wheel_speed
    step = MISMATCH_STEP * motion.speed
    motion.by_front = _axle(motion.by_front, wheel[0], wheel[1], offsets.front * step, calibration)
    motion.by_rear = _axle(motion.by_rear, wheel[2], wheel[3], offsets.rear * step, calibration)
    low, high = min(motion.by_front, motion.by_rear), max(motion.by_front, motion.by_rear)
    motion.by_others = max(low, min(high, motion.by_lateral))
    for side in range(2):
        lead = (wheel[side] - wheel[side + 2]) / max(wheel[side + 2], SLOWEST_DIVISOR)
        motion.lead[side] += LEAD_SMOOTHING * (
            clamp(lead, -MOST_LEAD, MOST_LEAD) - motion.lead[side]
        )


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
    # A steered wheel that ploughs rolls slower than the car goes, by the cosine of its angle.
    angle = clamp(
        inputs.steering_angle * RADIANS_PER_DEGREE / calibration.steering_ratio, -0.7, 0.7
    )
    front *= 1 + angle**2 / 2
    rear = max(wheel[2] + turning, wheel[3])
    motion.wheels = clamp(min(front, rear) - turning / 2, 0.0, max(wheel))


def estimate(motion: Motion, offsets: Offsets, inputs: Inputs, calibration: Calibration) -> None:
    """Each value uses the others as they were a period ago, so that rounding does not add up."""
    _follow_side_slip(motion, inputs)
    _follow_steering(motion, inputs.steering_angle - offsets.steering, calibration)
    _follow_axles(motion, offsets, inputs, calibration)
    _follow_wheels(motion, inputs, calibration)
    # The sensor leans with the body, and so feels some gravity.
    upright = 1 - calibration.roll_gradient * GRAVITY_PER_ROLL
    lateral = (inputs.lateral_acceleration - offsets.lateral) * upright
    motion.lateral += SMOOTHING * (lateral - motion.lateral)


def lacks_grip(implied: YawRate, motion: Motion) -> bool:
    """Whether the car corners that way, only less."""
    if motion.lateral > LEAST_CORNERING:
        return implied > motion.by_lateral
    return motion.lateral < -LEAST_CORNERING and implied < motion.by_lateral


def ploughs(motion: Motion) -> bool:
    """Whether a lack of grip could explain the steering. Yaw rules out a straight on a bank."""
    return abs(motion.cornering) > LEAST_CORNERING and lacks_grip(motion.by_steering, motion)
