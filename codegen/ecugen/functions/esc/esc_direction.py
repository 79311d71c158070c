"""Whether the car goes forward. Wheel speeds have no sign, and a gear is no direction.

To the other sensors, reversing looks exactly like a yaw-rate sensor with its sign flipped. So a
turn can show the direction well enough to control the car, but only evidence that does without
that sensor can be held against it.
"""

from dataclasses import dataclass
from typing import Annotated

from ecugen.compiler.language import Range, clamp
from ecugen.functions.esc.esc_estimation import Motion
from ecugen.functions.esc.esc_signals import PERIOD_MS, Calibration, Inputs

CREEPING = 2.0  # m/s: the direction can change only below this
ROLLING_BACK = 5.0  # m/s: nobody rolls backwards faster than this out of reverse gear
PROOF_MS = 300
AFTER_A_SPIN_MS = 30_000  # a car that has spun may go backwards at any speed, for so long
SPINNING = 0.15  # rad/s
TURNING = 0.03  # rad/s
MOST_VOTES, ENOUGH_VOTES = 50, 8
# A slope would have to be steeper than 20 % to give such an acceleration the wrong sign.
BRISK, SLOPE = 1.5, 0.8  # m/s2


@dataclass
class Direction:
    proof_ms: Annotated[int, Range(-AFTER_A_SPIN_MS, PROOF_MS, unit="ms")] = 0
    votes: Annotated[int, Range(-MOST_VOTES, MOST_VOTES)] = 0
    # A drive that began on the move may have begun backwards, so for a while only turns count.
    unseen_ms: Annotated[int, Range(0, AFTER_A_SPIN_MS, unit="ms")] = AFTER_A_SPIN_MS
    forward: bool = False
    maybe_backward: bool = False  # going straight, neither may be true


def _shown_forward(motion: Motion, inputs: Inputs, calibration: Calibration) -> bool:
    fastest = ROLLING_BACK if inputs.reverse_present else calibration.top_reverse_speed
    felt = abs(inputs.longitudinal_acceleration - motion.acceleration) < SLOPE
    return motion.speed > fastest or (felt and abs(motion.acceleration) > BRISK)


def _vote(motion: Motion) -> int:
    """Whether the car turns the way that most of the other sensors imply, or the other way."""
    low = min(motion.by_steering, motion.by_lateral)
    high = max(motion.by_steering, motion.by_lateral)
    median = max(low, min(high, motion.by_rear))
    if abs(median) < TURNING or abs(motion.yaw_rate) < TURNING:
        return 0
    return 1 if (median > 0) == (motion.yaw_rate > 0) else -1


def find_direction(
    direction: Direction, motion: Motion, inputs: Inputs, calibration: Calibration
) -> None:
    direction.unseen_ms = max(direction.unseen_ms - PERIOD_MS, 0)
    if motion.wheels < CREEPING:
        if motion.started:
            direction.unseen_ms = 0
        direction.votes = 0
        direction.proof_ms = -AFTER_A_SPIN_MS if abs(motion.yaw_rate) > SPINNING else 0
    elif direction.proof_ms < PROOF_MS or direction.unseen_ms > 0:
        direction.votes = clamp(direction.votes + _vote(motion), -MOST_VOTES, MOST_VOTES)
        shown = not inputs.reverse and _shown_forward(motion, inputs, calibration)
        if direction.proof_ms < 0:
            direction.proof_ms += PERIOD_MS if direction.votes >= 0 else 0
        elif shown:
            direction.proof_ms = min(direction.proof_ms + PERIOD_MS, PROOF_MS)
        elif direction.proof_ms < PROOF_MS:
            direction.proof_ms = max(direction.proof_ms - PERIOD_MS, 0)
    # A car that goes forward must stop before it can reverse, whatever the gear says.
    in_reverse = inputs.reverse and motion.speed < calibration.top_reverse_speed
    voted = direction.votes >= ENOUGH_VOTES and not in_reverse
    outvoted = direction.unseen_ms > 0 and direction.votes < 0
    direction.forward = (direction.proof_ms == PROOF_MS and not outvoted) or voted
    doubtful = inputs.reverse or direction.votes < 0 or direction.proof_ms < 0
    direction.maybe_backward = doubtful and not direction.forward
