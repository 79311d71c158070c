"""Turns the gap between the yaw rate and its reference into brake pressures and less torque."""

from dataclasses import dataclass
from typing import Annotated

from ecugen.compiler.language import Range, clamp
from ecugen.functions.esc.esc_estimation import BANK, LEAST_CORNERING, SLOWEST_DIVISOR, Motion
from ecugen.functions.esc.esc_signals import PERIOD_MS, Calibration, Outputs

GRIP_MARGIN = 1.0  # m/s2: for a banked road, and for the lateral acceleration's lag
# In a slow, tight bend the steering unwinds fast, and a bank passes for side slip as well.
SLOW, SLOW_GRIP_MARGIN, SLOW_SIDE_SLIP = 10.0, 2.0, 0.125  # m/s, m/s2, rad
# Side slip beyond this lowers the reference, by so many rad/s for each rad. It counts on either
# side, since a tail that swings back fast overshoots.
EASY_SIDE_SLIP, SIDE_SLIP_GAIN = 0.07, 2.0
# Load and tyres change the car's answer to the steering, so the thresholds grow with it.
OVERSTEER_SHARE, UNDERSTEER_SHARE = 1 / 8, 1 / 4
LEAST_YAW = 1 / 64  # rad/s: below this, noise decides which way the car turns
# Turning the car in further helps only while the rear tyres have grip to spare.
REAR_GRIPS = 0.03  # rad
TURNING_IN = 0.375  # m/s2: by how much speed times yaw rate may exceed the lateral acceleration
TURNING_IN_MS = 3000  # any longer, and the tail could come out too slowly to be seen
# A slower car takes a tighter path. This much leaves the front tyres most of their grip.
SLOWING = 256.0  # kPa for each m/s2 of lateral acceleration
LEAST_SLOWING = 250.0  # kPa: less would hardly brake, even on ice
FRONT_SPINS = 1 / 16  # then it gives no side force, however the car is steered
MOST_PRESSURE, MOST_UNDERSTEER_PRESSURE = 12_000.0, 3000.0  # kPa
# The brakes stay applied, lightly, for this long after an error. So no intervention is shorter.
RUN_ON_MS, LEAST_PRESSURE = 120, 150.0  # kPa
TEST_PRESSURE = 1000.0  # kPa
TORQUE_GAIN = 128.0  # % a period, for each rad/s
TORQUE_RETURN = 1.5  # % a period

Error = Annotated[float, Range(0, 1, unit="rad/s", resolution=4e-4)]


@dataclass
class Errors:
    """How far the yaw rate is beyond a threshold. At most one is above zero."""

    oversteer: Error = 0.0
    understeer: Error = 0.0
    rear_grips: bool = False


@dataclass
class Correction:
    left_ms: Annotated[int, Range(0, RUN_ON_MS, unit="ms")] = 0
    of_oversteer: bool = False
    turned_in_ms: Annotated[int, Range(0, TURNING_IN_MS, unit="ms")] = 0


def find_errors(errors: Errors, motion: Motion, calibration: Calibration) -> None:
    # Seen from here on as a turn to the left.
    left = motion.yaw_rate > 0
    yaw_rate = abs(motion.yaw_rate)
    steered = motion.by_steering if left else -motion.by_steering
    lateral = motion.lateral if left else -motion.lateral
    tail_out = -motion.side_slip if left else motion.side_slip

    # A sliding car shows the road's grip by its lateral acceleration.
    margin = SLOW_GRIP_MARGIN if motion.speed < SLOW else GRIP_MARGIN
    easy = SLOW_SIDE_SLIP if motion.speed < SLOW else EASY_SIDE_SLIP
    gripping = (abs(lateral) + margin) / max(motion.speed, SLOWEST_DIVISOR)
    limit = max(gripping - SIDE_SLIP_GAIN * max(abs(tail_out) - easy, 0.0), 0.0)
    reference = max(min(steered, limit), -limit)
    # Once begun, a correction goes further, or on ice the car would drift along just inside it.
    threshold = calibration.oversteer_threshold
    least = threshold / 2 if errors.oversteer > 0 else threshold
    excess = yaw_rate - reference - (least + OVERSTEER_SHARE * abs(reference))
    errors.oversteer = clamp(min(excess, 4 * (yaw_rate - LEAST_YAW)), 0.0, 1.0)

    errors.understeer = 0.0
    # On a bank, the lateral acceleration may not show the turn.
    turning = max(lateral, min(abs(motion.cornering), lateral + BANK))
    turns = turning > LEAST_CORNERING or min(motion.lead) > FRONT_SPINS
    if turns and errors.oversteer == 0:
        slack = calibration.understeer_threshold + UNDERSTEER_SHARE * yaw_rate
        errors.understeer = clamp(steered - yaw_rate - slack, 0.0, 1.0)
    errors.rear_grips = tail_out < REAR_GRIPS and abs(motion.cornering) < lateral + TURNING_IN


def act(
    correction: Correction,
    errors: Errors,
    proven: bool,
    testing: bool,
    motion: Motion,
    calibration: Calibration,
    outputs: Outputs,
) -> None:
    error = max(errors.oversteer, errors.understeer) if proven else 0.0
    correction.left_ms = max(correction.left_ms - PERIOD_MS, 0)
    if error > 0 or testing:
        correction.left_ms = RUN_ON_MS
        correction.of_oversteer = errors.oversteer > 0
    gain = calibration.oversteer_gain if correction.of_oversteer else calibration.understeer_gain
    least = min(LEAST_PRESSURE, gain) if correction.left_ms > 0 else 0.0
    pressure = max(min(error * gain, MOST_PRESSURE), least)
    against = pressure if correction.of_oversteer else 0.0
    into = 0.0 if correction.of_oversteer else min(pressure, MOST_UNDERSTEER_PRESSURE)
    slowing = min(into, max(SLOWING * abs(motion.lateral), LEAST_SLOWING))
    if into > 0:
        correction.turned_in_ms = min(correction.turned_in_ms + PERIOD_MS, TURNING_IN_MS)
    elif abs(motion.by_steering - motion.yaw_rate) < calibration.understeer_threshold / 2:
        correction.turned_in_ms = 0
    if not errors.rear_grips or correction.turned_in_ms == TURNING_IN_MS:
        into = 0.0
    if testing:  # alike on both sides, so that the car does not turn
        against, into, slowing = 0.0, 0.0, min(TEST_PRESSURE, gain)
    inner = 0 if motion.yaw_rate > 0 else 1
    outer = 1 - inner
    # A wheel that the ABS holds can brake no harder, so the other side is relieved as well.
    outputs.wheel_brake[outer] = slowing + against - into
    outputs.wheel_brake[inner] = slowing - against
    outputs.wheel_brake[inner + 2] = into - against
    outputs.wheel_brake[outer + 2] = 0.0
    change = TORQUE_GAIN * error - TORQUE_RETURN
    outputs.esc_torque_reduction = clamp(outputs.esc_torque_reduction + change, 0.0, 100.0)
    outputs.esc_active = correction.left_ms > 0 or outputs.esc_torque_reduction > 0
