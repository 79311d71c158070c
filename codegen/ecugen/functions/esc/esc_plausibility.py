"""Finds a sensor that sends sound frames with wrong values.

Each sensor implies a yaw rate. One is suspected while it differs from the others, they agree among
themselves, and neither a lack of grip nor a banked road would explain it.
"""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Annotated

from ecugen.compiler.language import Range, clamp
from ecugen.functions.common.signals import Acceleration, WheelSpeeds, YawRate
from ecugen.functions.esc.esc_estimation import BANK, LEAST_CORNERING, NOISE, Motion, lacks_grip
from ecugen.functions.esc.esc_signals import PERIOD_MS, Inputs

SLOWEST = 3.0  # m/s: low, so that a fault is found in the car park, before control begins
# Two yaw rates agree within this, plus a share of the smaller.
TOLERANCE, TOLERANCE_SHARE = 0.06, 5 / 16
CLOSE = 0.025  # rad/s
MODEL_HOLDS = 4.5  # m/s2
# How much faster one axle may be: while the steering is judged, and while the yaw rate is.
ROLLING, NOT_SPINNING = 1 / 32, 1 / 8
WHEEL_ERROR = 1 / 4
FASTEST_WHEEL = 70.0  # m/s: a spinning wheel may rest at the top of its signal's range
# A skid goes on for up to this long after the yaw rate has come back to the steering.
SETTLING_MS = 6000
SLIDE = 0.03  # rad
STUCK_MS = 500
FAULT_MS = 1200
CLEAR_TURN = 1.0  # m/s2
PROVEN_MS = 400

Elapsed = Annotated[int, Range(0, FAULT_MS, unit="ms")]


class Sensor(Enum):
    NONE = auto()
    YAW_RATE = auto()
    STEERING = auto()
    LATERAL = auto()
    WHEEL = auto()


@dataclass
class Suspicion:
    suspect: Sensor = Sensor.NONE  # at this moment
    score_ms: Elapsed = 0
    may_drift: bool = False
    unsettled_ms: Annotated[int, Range(0, SETTLING_MS, unit="ms")] = 0
    last_wheels: WheelSpeeds = field(default_factory=lambda: [0.0] * 4)
    wheel_stuck: bool = False
    last_lateral: Acceleration = 0.0
    unchanged_ms: Elapsed = 0


@dataclass
class Recovery:
    """For how long all sensors have agreed since the last suspicion."""

    left_ms: Elapsed = 0
    straight_ms: Elapsed = 0
    right_ms: Elapsed = 0


def _agree(one: YawRate, other: YawRate) -> bool:
    return abs(one - other) < TOLERANCE + TOLERANCE_SHARE * min(abs(one), abs(other))


def _off_wheels(yaw_rate: YawRate, motion: Motion) -> float:
    """The nearer axle counts: the other may have a soft, braked or spinning tyre."""
    return min(abs(yaw_rate - motion.by_front), abs(yaw_rate - motion.by_rear))


def _note_repeats(suspicion: Suspicion, motion: Motion, inputs: Inputs) -> None:
    """Neither an accelerometer in a moving car nor a slipping wheel repeats itself for long."""
    same = inputs.lateral_acceleration == suspicion.last_lateral
    suspicion.unchanged_ms = min(suspicion.unchanged_ms + PERIOD_MS, STUCK_MS) if same else 0
    suspicion.last_lateral = inputs.lateral_acceleration
    if inputs.wheel_speed_fresh:
        suspicion.wheel_stuck = False
        for index, speed in enumerate(inputs.wheel_speed):
            apart = abs(speed - motion.speed) > WHEEL_ERROR * motion.speed
            if apart and speed == suspicion.last_wheels[index] and speed < FASTEST_WHEEL:
                suspicion.wheel_stuck = True
            suspicion.last_wheels[index] = speed


def _note_skid(suspicion: Suspicion, motion: Motion, steered: bool, skids: bool) -> None:
    """A sensor cannot be judged in a skid, nor be asked whether there is one. So there are two."""
    # For the steering. A car that was steered into a bend can drift on, with hardly any side slip.
    straight = abs(motion.lateral) < LEAST_CORNERING and abs(motion.cornering) < LEAST_CORNERING
    steered_in = 2 * abs(motion.yaw_rate - motion.by_steering) < abs(motion.yaw_rate)
    bend = suspicion.may_drift or steered_in or abs(motion.side_slip) > SLIDE
    suspicion.may_drift = skids or (bend and not straight)
    # For the lateral acceleration.
    change_ms = -PERIOD_MS if steered else 10 * PERIOD_MS
    suspicion.unsettled_ms = clamp(suspicion.unsettled_ms + change_ms, 0, SETTLING_MS)


def _yaw_rate_is_odd(motion: Motion) -> bool:
    if _agree(motion.yaw_rate, motion.by_lateral):
        return False
    # At a large slip angle the wheels no longer follow the road, so they cannot disprove a spin.
    in_hand = abs(motion.by_steering - motion.by_lateral) < CLOSE
    if lacks_grip(motion.yaw_rate, motion) and not in_hand:
        return False
    return 2 * _off_wheels(motion.by_lateral, motion) < _off_wheels(motion.yaw_rate, motion)


def _odd_one_out(suspicion: Suspicion, motion: Motion, inputs: Inputs, skids: bool) -> Sensor:
    steered = _agree(motion.yaw_rate, motion.by_steering)
    _note_skid(suspicion, motion, steered, skids)
    if suspicion.wheel_stuck:
        return Sensor.WHEEL
    unexplained = abs(motion.lateral - motion.cornering)
    if steered:
        stuck = suspicion.unchanged_ms >= STUCK_MS and unexplained > NOISE
        wrong = unexplained > BANK and not (skids or lacks_grip(motion.yaw_rate, motion))
        return Sensor.LATERAL if stuck or (wrong and suspicion.unsettled_ms == 0) else Sensor.NONE
    wheel = inputs.wheel_speed
    axle_slip = abs(wheel[0] + wheel[1] - wheel[2] - wheel[3]) / 2
    if axle_slip < NOT_SPINNING * motion.speed and _yaw_rate_is_odd(motion):
        return Sensor.YAW_RATE
    calm = (
        axle_slip < ROLLING * motion.speed
        and abs(motion.lateral) + abs(motion.acceleration) < MODEL_HOLDS
        and unexplained < NOISE
        and not suspicion.may_drift
    )
    return Sensor.STEERING if calm and not lacks_grip(motion.by_steering, motion) else Sensor.NONE


def scored(before_ms: int, suspect: Sensor, fading_ms: int, most_ms: int) -> int:
    change_ms = -fading_ms if suspect == Sensor.NONE else PERIOD_MS
    return max(min(before_ms + change_ms, most_ms), 0)


def watch(
    suspicion: Suspicion, motion: Motion, inputs: Inputs, comparable: bool, skids: bool
) -> None:
    _note_repeats(suspicion, motion, inputs)
    suspicion.suspect = Sensor.NONE
    if comparable and motion.speed > SLOWEST:
        suspicion.suspect = _odd_one_out(suspicion, motion, inputs, skids)
    suspicion.score_ms = scored(suspicion.score_ms, suspicion.suspect, PERIOD_MS, FAULT_MS)


def recovered(recovery: Recovery, suspected_ms: int, motion: Motion) -> bool:
    """Whether the sensors have agreed closely to the left, to the right and straight ahead."""
    if suspected_ms > FAULT_MS // 4:
        recovery.left_ms = 0
        recovery.straight_ms = 0
        recovery.right_ms = 0
    close = (
        motion.speed > SLOWEST
        and abs(motion.yaw_rate - motion.by_steering)
        < CLOSE + TOLERANCE_SHARE * abs(motion.yaw_rate)
        and abs(motion.lateral - motion.cornering) < NOISE
    )
    if close:
        if motion.cornering > CLEAR_TURN:
            recovery.left_ms = min(recovery.left_ms + PERIOD_MS, PROVEN_MS)
        elif motion.cornering < -CLEAR_TURN:
            recovery.right_ms = min(recovery.right_ms + PERIOD_MS, PROVEN_MS)
        else:
            recovery.straight_ms = min(recovery.straight_ms + PERIOD_MS, PROVEN_MS)
    return min(recovery.left_ms, recovery.straight_ms, recovery.right_ms) >= PROVEN_MS
