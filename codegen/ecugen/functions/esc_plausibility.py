"""Finds a sensor that sends sound frames with wrong values.

Each sensor implies a yaw rate. One is suspected while it differs from the others, they agree among
themselves, and neither a lack of grip nor a banked road would explain it.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Annotated

from ecugen.compiler.language import Range
from ecugen.functions.esc_control import LEAST_CORNERING
from ecugen.functions.esc_estimation import Motion
from ecugen.functions.esc_signals import PERIOD_MS, Inputs
from ecugen.functions.signals import Acceleration, YawRate

SLOWEST = 4.0  # m/s
# Two yaw rates agree within this, plus a share of the smaller.
TOLERANCE, TOLERANCE_SHARE = 0.06, 0.3
BANK = 2.3  # m/s2: a road banked by 13 degrees
NOISE = 0.8  # m/s2
MODEL_HOLDS = 4.5  # m/s2
AXLE_SLIP = 0.04
SLIDE = 0.04  # rad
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
    sliding: bool = False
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


def _lacks_grip(implied: YawRate, motion: Motion) -> bool:
    """Whether the car corners that way, only less."""
    if motion.lateral > LEAST_CORNERING:
        return implied > motion.by_lateral
    return motion.lateral < -LEAST_CORNERING and implied < motion.by_lateral


def _odd_one_out(suspicion: Suspicion, motion: Motion, inputs: Inputs) -> Sensor:
    wheel = inputs.wheel_speed
    yaw_rate = motion.yaw_rate
    unexplained = abs(motion.lateral - yaw_rate * motion.speed)
    steered = _agree(yaw_rate, motion.by_steering)
    straight = abs(motion.lateral) < LEAST_CORNERING and unexplained < LEAST_CORNERING
    # A slide can last while the estimate of it fades. It ends when the tyres grip again.
    if abs(motion.side_slip) > SLIDE:
        suspicion.sliding = True
    elif straight or steered:
        suspicion.sliding = False

    if min(wheel) < motion.speed / 4:
        return Sensor.WHEEL
    if steered:
        stuck = suspicion.unchanged_ms >= STUCK_MS and unexplained > NOISE
        wrong = unexplained > BANK and not _lacks_grip(yaw_rate, motion)
        return Sensor.LATERAL if stuck or wrong else Sensor.NONE
    off = _off_wheels(yaw_rate, motion)
    if not _agree(yaw_rate, motion.by_lateral) and 2 * _off_wheels(motion.by_lateral, motion) < off:
        return Sensor.YAW_RATE
    rolling = abs(wheel[0] + wheel[1] - wheel[2] - wheel[3]) < 2 * AXLE_SLIP * motion.speed
    calm = rolling and abs(motion.lateral) + abs(motion.acceleration) < MODEL_HOLDS
    if (
        calm
        and unexplained < NOISE
        and not suspicion.sliding
        and not _lacks_grip(motion.by_steering, motion)
    ):
        return Sensor.STEERING
    return Sensor.NONE


def watch(suspicion: Suspicion, motion: Motion, inputs: Inputs, comparable: bool) -> None:
    # A live accelerometer in a moving car never repeats itself for long.
    same = inputs.lateral_acceleration == suspicion.last_lateral
    suspicion.unchanged_ms = min(suspicion.unchanged_ms + PERIOD_MS, STUCK_MS) if same else 0
    suspicion.last_lateral = inputs.lateral_acceleration
    suspicion.suspect = Sensor.NONE
    if comparable and motion.speed > SLOWEST:
        suspicion.suspect = _odd_one_out(suspicion, motion, inputs)
    if suspicion.suspect == Sensor.NONE:
        suspicion.score_ms = max(suspicion.score_ms - PERIOD_MS, 0)
    else:
        suspicion.score_ms = min(suspicion.score_ms + PERIOD_MS, FAULT_MS)


def recovered(recovery: Recovery, suspicion: Suspicion, motion: Motion) -> bool:
    """Whether the sensors have agreed closely to the left, to the right and straight ahead."""
    if suspicion.score_ms > FAULT_MS // 4:
        recovery.left_ms = 0
        recovery.straight_ms = 0
        recovery.right_ms = 0
    cornering = motion.yaw_rate * motion.speed
    close = (
        motion.speed > SLOWEST
        and abs(motion.yaw_rate - motion.by_steering)
        < TOLERANCE / 2 + TOLERANCE_SHARE * abs(motion.yaw_rate)
        and abs(motion.lateral - cornering) < NOISE
    )
    if close:
        if cornering > CLEAR_TURN:
            recovery.left_ms = min(recovery.left_ms + PERIOD_MS, PROVEN_MS)
        elif cornering < -CLEAR_TURN:
            recovery.right_ms = min(recovery.right_ms + PERIOD_MS, PROVEN_MS)
        else:
            recovery.straight_ms = min(recovery.straight_ms + PERIOD_MS, PROVEN_MS)
    return min(recovery.left_ms, recovery.straight_ms, recovery.right_ms) >= PROVEN_MS
