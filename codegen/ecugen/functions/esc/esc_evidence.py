"""Whether a gap between the car and its reference is a skid, or one wrong input.

The gap cannot tell: a steering angle that reads too much looks just like ploughing on ice. But a
skid has tyres at their limit. So it is corrected only on proof of that, which no one input can
give. Without proof, the front brakes are touched once: a tyre at its limit then slips. Cornering
is proof only where even a dry road has little grip left.
"""

from dataclasses import dataclass, field
from typing import Annotated

from ecugen.compiler.language import Length, Range, clamp
from ecugen.functions.common.signals import YawRate
from ecugen.functions.esc.esc_estimation import GRIPPING, NOISE, Lead, Motion
from ecugen.functions.esc.esc_signals import PERIOD_MS

# Shares of the way to the present that are gone in one period. A skid must not become the usual.
FORGETTING, FORGETTING_IN_A_GAP = 1 / 128, 1 / 1024
BANKING = 1 / 512  # a road tilts more slowly than a slide grows
OFF_COURSE, OFF_COURSE_SHARE = 1 / 32, 1 / 8  # rad/s, plus a share of the yaw rate
HARD_CORNERING, NEAR_ANY_LIMIT = 4.0, 6.0  # m/s2
# Beyond a gentle bend, the inner wheel has less load, and slips this much more for each m/s2.
GENTLE, UNLOADING = 1.5, 1 / 4
SPINNING = 1 / 16
PROOF_LASTS_MS = 1500
TEST_MS = 300


@dataclass
class Evidence:
    # As they were in the last seconds. A bank, unequal tyres and steady driving give these.
    usual_unexplained: Annotated[float, Range(-4, 4, unit="m/s2", resolution=0.1)] = 0.0
    usual_lead: Annotated[list[Lead], Length(2)] = field(default_factory=lambda: [0.0] * 2)
    proven_ms: Annotated[int, Range(0, PROOF_LASTS_MS, unit="ms")] = 0
    tested_ms: Annotated[int, Range(0, TEST_MS, unit="ms")] = 0  # 0 while a test may begin
    tested_left: bool = False
    last_reading: YawRate = 0.0
    corners_hard: bool = False  # then the tyres may have left the model, without proof of it


def _slips(evidence: Evidence, motion: Motion, gap: bool) -> bool:
    cornering = max(abs(motion.lateral), abs(motion.cornering))
    unloaded = 1 + UNLOADING * clamp(cornering - GENTLE, 0.0, HARD_CORNERING)
    gripping = GRIPPING * max(abs(motion.acceleration), unloaded)
    slips = False
    for side in range(2):
        lead = abs(motion.lead[side])
        unusual = motion.lead[side] - evidence.usual_lead[side]
        slips = slips or lead > SPINNING or min(lead, abs(unusual)) > gripping
        share = FORGETTING_IN_A_GAP if gap else FORGETTING
        evidence.usual_lead[side] += share * (motion.lead[side] - evidence.usual_lead[side])
    return slips


def weigh(evidence: Evidence, motion: Motion, reading: YawRate, gap: bool) -> None:
    """`reading` is the yaw rate as it was sent."""
    unsteered = abs(motion.yaw_rate - motion.by_steering)
    off_course = unsteered > OFF_COURSE + OFF_COURSE_SHARE * abs(motion.yaw_rate)
    # The others side with the yaw rate against a sensor that is further from it than this.
    sided = 2 * abs(motion.yaw_rate - motion.by_others) - OFF_COURSE / 2
    # As a bend ends, they trail the steering, and would bear out a frozen reading.
    witnessed = unsteered > sided and reading != evidence.last_reading
    evidence.last_reading = reading
    unexplained = clamp(motion.lateral - motion.cornering, -4.0, 4.0)
    sideways = min(abs(unexplained), abs(unexplained - evidence.usual_unexplained)) > NOISE
    # At speed, the yaw rate's own noise would be enough for that.
    sideways = sideways and abs(motion.yaw_rate - motion.by_lateral) > max(sided, OFF_COURSE)
    evidence.usual_unexplained += BANKING * (unexplained - evidence.usual_unexplained)
    slips = _slips(evidence, motion, gap)
    cornering = min(abs(motion.lateral), abs(motion.cornering))
    evidence.corners_hard = cornering > HARD_CORNERING

    # A wrong yaw rate has no witness, and steering and lateral acceleration each give only half.
    if slips or cornering > NEAR_ANY_LIMIT or (gap and witnessed and off_course and sideways):
        evidence.proven_ms = PROOF_LASTS_MS
    else:
        evidence.proven_ms = max(evidence.proven_ms - PERIOD_MS, 0)

    # A failed test is repeated only once the sensors have agreed, or the car turns the other way.
    agreed = not (gap or off_course) and abs(unexplained) < NOISE
    left = motion.yaw_rate > 0
    turned = abs(motion.cornering) > NOISE and left != evidence.tested_left
    if evidence.proven_ms > 0 or (evidence.tested_ms == TEST_MS and (agreed or turned)):
        evidence.tested_ms = 0
    elif evidence.tested_ms > 0:
        evidence.tested_ms = min(evidence.tested_ms + PERIOD_MS, TEST_MS)
    elif gap and (witnessed or unsteered < OFF_COURSE):  # the steering is a witness too
        evidence.tested_ms, evidence.tested_left = PERIOD_MS, left
