"""Finds an error that a skid, a bank or a slope could explain for a while, but not for long."""

from dataclasses import dataclass
from typing import Annotated

from ecugen.compiler.language import Range
from ecugen.functions.esc.esc_estimation import Motion, Offsets, ploughs
from ecugen.functions.esc.esc_evidence import Evidence
from ecugen.functions.esc.esc_learning import (
    MOST_LATERAL_OFFSET,
    MOST_STEERING_OFFSET,
    MOST_YAW_OFFSET,
)
from ecugen.functions.esc.esc_plausibility import CLEAR_TURN, SLOWEST, Sensor, scored
from ecugen.functions.esc.esc_signals import PERIOD_MS, Inputs

LASTING_MS = 10_000  # an offset that can be learnt has gone by then
# In rad/s, plus a share of the yaw rate. It is less than the gap at which the brakes are tried.
UNLEARNT, UNLEARNT_SHARE = 1 / 32, 5 / 32
FADING_ON_A_STRAIGHT_MS = 2  # a period: a wrong gain does not show there
ODD_WHEEL = 1 / 16  # more than a flat tyre
GAINING = 0.25  # m/s2: one wheel may spin while the car gains speed
SLOPE = 4.0  # m/s2: a gradient of 45 %


@dataclass
class Lasting:
    suspect: Sensor = Sensor.NONE  # at this moment
    score_ms: Annotated[int, Range(0, LASTING_MS, unit="ms")] = 0


def _odd_one_out(motion: Motion, offsets: Offsets, evidence: Evidence, inputs: Inputs) -> Sensor:
    skids = evidence.proven_ms > 0 or evidence.corners_hard
    if not skids:
        if abs(offsets.yaw_rate) >= MOST_YAW_OFFSET:
            return Sensor.YAW_RATE
        if abs(offsets.steering) >= MOST_STEERING_OFFSET:
            return Sensor.STEERING
        if abs(offsets.lateral) >= MOST_LATERAL_OFFSET:
            return Sensor.LATERAL
    gap = abs(motion.yaw_rate - motion.by_steering)
    if gap > UNLEARNT + UNLEARNT_SHARE * min(abs(motion.yaw_rate), abs(motion.by_steering)):
        if skids:
            return Sensor.NONE
        if 2 * abs(motion.yaw_rate - motion.by_others) > gap:
            return Sensor.YAW_RATE
        ruled_out = evidence.tested_ms > 0 or not ploughs(motion)
        return Sensor.STEERING if ruled_out else Sensor.NONE
    if abs(motion.lead[0] - motion.lead[1]) > ODD_WHEEL:
        spinning = min(abs(motion.lead[0]), abs(motion.lead[1])) > ODD_WHEEL / 2
        driven = motion.acceleration > GAINING or evidence.corners_hard
        return Sensor.NONE if spinning or driven else Sensor.WHEEL
    along = abs(inputs.longitudinal_acceleration - motion.acceleration) > SLOPE
    # Both accelerations come from one sensor.
    return Sensor.LATERAL if along else Sensor.NONE


def watch_lasting(
    lasting: Lasting,
    motion: Motion,
    offsets: Offsets,
    evidence: Evidence,
    inputs: Inputs,
    comparable: bool,
) -> None:
    lasting.suspect = Sensor.NONE
    if comparable and motion.speed > SLOWEST:
        lasting.suspect = _odd_one_out(motion, offsets, evidence, inputs)
    fading_ms = PERIOD_MS if abs(motion.cornering) > CLEAR_TURN else FADING_ON_A_STRAIGHT_MS
    lasting.score_ms = scored(lasting.score_ms, lasting.suspect, fading_ms, LASTING_MS)
