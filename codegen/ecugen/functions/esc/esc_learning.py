"""Learns the sensors' offsets, slowly and only so far, so that a fault is not learnt away."""

from dataclasses import dataclass
from typing import Annotated

from ecugen.compiler.language import Range, clamp
from ecugen.functions.esc.esc_estimation import (
    LATERAL_STEP,
    MOST_MISMATCH,
    STEERING_STEP,
    YAW_STEP,
    Motion,
    Offsets,
    ploughs,
)

STANDSTILL, LEARNING_SPEED = 0.15, 6.0  # m/s
MOST_YAW_OFFSET, YAW_STEP_AT_REST = 1 / 16, 4 * YAW_STEP  # rad/s
MOST_STEERING_OFFSET = 15.0  # deg
MOST_LATERAL_OFFSET = 2.0  # m/s2: no straight road is banked by 20 % for the minute that this takes
AVERAGING = 1 / 128  # of the way to a new value, in one period
STRAIGHT = 0.5  # m/s2
# A gap between yaw rate and steering is no offset within this, plus a share of the yaw rate.
MODEL_ERROR, MODEL_SHARE = 1 / 256, 1 / 4
YAW_DRIFT = 1 / 64  # rad/s: its zero was found at rest, so it gives way only to a larger gap
NO_OFFSET = 0.125  # rad/s: on ice, a car goes straight with its wheels turned

Gap = Annotated[float, Range(-6, 6, unit="rad/s", resolution=0.002)]


@dataclass
class Gaps:
    """By how much each implies more than the yaw rate, over the last second or two."""

    steering: Gap = 0.0
    front: Gap = 0.0
    rear: Gap = 0.0


def _mismatch(before: int, axle: Gap, steering: Gap) -> int:
    """An axle gives way only if it is beyond both yaw rate and steering. So neither can drag it."""
    if axle > max(steering, 0.0):
        return min(before + 1, MOST_MISMATCH)
    return max(before - 1, -MOST_MISMATCH) if axle < min(steering, 0.0) else before


def _yaw_rate_is_outvoted(gaps: Gaps, motion: Motion) -> bool:
    """Whether most of the two axles and the lateral acceleration are nearer to the steering."""
    low, high = min(gaps.front, gaps.rear), max(gaps.front, gaps.rear)
    median = max(low, min(high, motion.by_lateral - motion.yaw_rate))
    return abs(median - gaps.steering) < abs(median)


def learn(offsets: Offsets, gaps: Gaps, motion: Motion) -> None:
    """At rest the yaw rate is zero. On the move, the sensor that is outvoted gives way."""
    gaps.steering += AVERAGING * (motion.by_steering - motion.yaw_rate - gaps.steering)
    gaps.front += AVERAGING * (motion.by_front - motion.yaw_rate - gaps.front)
    gaps.rear += AVERAGING * (motion.by_rear - motion.yaw_rate - gaps.rear)
    yaw_step = 0.0
    if motion.speed < STANDSTILL:
        yaw_step = YAW_STEP_AT_REST if motion.yaw_rate > 0 else -YAW_STEP_AT_REST
    elif motion.speed > LEARNING_SPEED and abs(gaps.steering) < NO_OFFSET:
        offsets.front = _mismatch(offsets.front, gaps.front, gaps.steering)
        offsets.rear = _mismatch(offsets.rear, gaps.rear, gaps.steering)
        gap = abs(gaps.steering) - MODEL_SHARE * abs(motion.yaw_rate)
        if gap < MODEL_ERROR:
            if abs(motion.cornering) < STRAIGHT:
                high = motion.lateral > motion.cornering
                lateral = offsets.lateral + (LATERAL_STEP if high else -LATERAL_STEP)
                offsets.lateral = clamp(lateral, -MOST_LATERAL_OFFSET, MOST_LATERAL_OFFSET)
        elif _yaw_rate_is_outvoted(gaps, motion):
            if gap > YAW_DRIFT:
                yaw_step = -YAW_STEP if gaps.steering > 0 else YAW_STEP
        elif not ploughs(motion):
            steering = offsets.steering + (STEERING_STEP if gaps.steering > 0 else -STEERING_STEP)
            offsets.steering = clamp(steering, -MOST_STEERING_OFFSET, MOST_STEERING_OFFSET)
    offsets.yaw_rate = clamp(offsets.yaw_rate + yaw_step, -MOST_YAW_OFFSET, MOST_YAW_OFFSET)
