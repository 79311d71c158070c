"""Turns the gap between the yaw rate and its reference into brake pressures and less torque."""

from dataclasses import dataclass
from typing import Annotated

from ecugen.compiler.language import Range, clamp
from ecugen.functions.esc.esc_estimation import SLOWEST_DIVISOR, Motion
from ecugen.functions.esc.esc_signals import Calibration, Outputs

GRIP_MARGIN = 1.0  # m/s2: for a banked road, and for the lateral acceleration's lag
# Side slip beyond this lowers the reference, by so many rad/s for each rad.
EASY_SIDE_SLIP, SIDE_SLIP_GAIN = 0.07, 2.0
# Load and tyres change the car's answer to the steering, so the thresholds grow with it.
OVERSTEER_SHARE, UNDERSTEER_SHARE = 1 / 8, 1 / 4
LEAST_YAW = 1 / 64  # rad/s: below this, noise decides which way the car turns
# Turning the car in further helps only while the rear tyres have grip to spare.
REAR_GRIPS = 0.03  # rad
TURNING_IN = 0.375  # m/s2: by how much speed times yaw rate may exceed the lateral acceleration
# A slower car takes a tighter path. This much leaves the front tyres most of their grip.
SLOWING = 256.0  # kPa for each m/s2 of lateral acceleration
LEAST_CORNERING = 0.4  # m/s2: any road gives this much to a car that is steered
MOST_PRESSURE, MOST_UNDERSTEER_PRESSURE = 12_000.0, 3000.0  # kPa
TORQUE_GAIN = 128.0  # % a period, for each rad/s
TORQUE_RETURN = 1.5  # % a period

Error = Annotated[float, Range(0, 1, unit="rad/s", resolution=4e-4)]


@dataclass
class Errors:
    """How far the yaw rate is beyond a threshold. At most one is above zero."""

    oversteer: Error = 0.0
    understeer: Error = 0.0
    rear_grips: bool = False


def find_errors(errors: Errors, motion: Motion, calibration: Calibration) -> None:
    # Seen from here on as a turn to the left.
    left = motion.yaw_rate > 0
    yaw_rate = abs(motion.yaw_rate)
    steered = motion.by_steering if left else -motion.by_steering
    lateral = motion.lateral if left else -motion.lateral
    tail_out = -motion.side_slip if left else motion.side_slip

    # A sliding car shows the road's grip by its lateral acceleration.
    gripping = (abs(lateral) + GRIP_MARGIN) / max(motion.speed, SLOWEST_DIVISOR)
    limit = max(gripping - SIDE_SLIP_GAIN * max(tail_out - EASY_SIDE_SLIP, 0.0), 0.0)
    reference = max(min(steered, limit), -limit)
    # Once begun, a correction goes further, or on ice the car would drift along just inside it.
    threshold = calibration.oversteer_threshold
    least = threshold / 2 if errors.oversteer > 0 else threshold
    excess = yaw_rate - reference - (least + OVERSTEER_SHARE * abs(reference))
    errors.oversteer = clamp(min(excess, 4 * (yaw_rate - LEAST_YAW)), 0.0, 1.0)

    errors.understeer = 0.0
    if lateral > LEAST_CORNERING and errors.oversteer == 0:
        slack = calibration.understeer_threshold + UNDERSTEER_SHARE * yaw_rate
        errors.understeer = clamp(steered - yaw_rate - slack, 0.0, 1.0)
    errors.rear_grips = tail_out < REAR_GRIPS and abs(motion.cornering) < lateral + TURNING_IN


def act(errors: Errors, motion: Motion, calibration: Calibration, outputs: Outputs) -> None:
    against = min(errors.oversteer * calibration.oversteer_gain, MOST_PRESSURE)
    into = min(errors.understeer * calibration.understeer_gain, MOST_UNDERSTEER_PRESSURE)
    slowing = min(into, SLOWING * abs(motion.lateral))
    if not errors.rear_grips:
        into = 0.0
    inner = 0 if motion.yaw_rate > 0 else 1
    outer = 1 - inner
    # A wheel that the ABS holds can brake no harder, so the other side is relieved as well.
    outputs.wheel_brake[outer] = slowing + against - into
    outputs.wheel_brake[inner] = slowing - against
    outputs.wheel_brake[inner + 2] = into - against
    outputs.wheel_brake[outer + 2] = 0.0
    error = max(errors.oversteer, errors.understeer)
    change = TORQUE_GAIN * error - TORQUE_RETURN
    outputs.esc_torque_reduction = clamp(outputs.esc_torque_reduction + change, 0.0, 100.0)
    outputs.esc_active = error > 0 or outputs.esc_torque_reduction > 0
