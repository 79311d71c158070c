"""What can be recorded, what the sensors tell the ECU, and what obeys it: one row for each."""

import math
from dataclasses import dataclass

from ecuhil.plant.sensors.sensing import Quality
from ecuhil.plant.vehicle.wheels import CORNERS


@dataclass(frozen=True)
class Probe:
    """A float field of the `World`, which times `gain` is in `unit`."""

    path: str
    unit: str
    gain: float = 1.0


def _each_wheel(name: str, path: str, unit: str) -> dict[str, Probe]:
    return {f"{name}_{corner}": Probe(path.format(i), unit) for i, corner in enumerate(CORNERS)}


_KMH, _DEGREES = 3.6, math.degrees(1)

CHANNELS = {
    "speed": Probe("chassis.body.speed_mps", "km/h", _KMH),
    "forward_speed": Probe("chassis.body.forward_mps", "km/h", _KMH),
    "lateral_speed": Probe("chassis.body.lateral_mps", "km/h", _KMH),
    "deceleration": Probe("chassis.body.forward_mps2", "m/s2", -1),
    "lateral_acceleration": Probe("chassis.body.lateral_mps2", "m/s2"),
    "body_lateral_acceleration": Probe("chassis.body.felt_lateral_mps2", "m/s2"),
    "longitudinal_acceleration": Probe("chassis.body.forward_mps2", "m/s2"),
    "body_longitudinal_acceleration": Probe("chassis.body.felt_forward_mps2", "m/s2"),
    "gradient": Probe("chassis.body.slope.gradient_percent", "%"),
    "bank": Probe("chassis.body.slope.bank_percent", "%"),
    "yaw_rate": Probe("chassis.body.yaw_rad_s", "deg/s", _DEGREES),
    "roll_angle": Probe("chassis.body.roll_rad", "deg", _DEGREES),
    "roll_rate": Probe("chassis.body.roll_rad_s", "deg/s", _DEGREES),
    "side_slip": Probe("chassis.body.side_slip_rad", "deg", _DEGREES),
    "heading": Probe("chassis.body.heading_rad", "deg", _DEGREES),
    "x": Probe("chassis.body.x_m", "m"),
    "y": Probe("chassis.body.y_m", "m"),
    "steering_angle": Probe("chassis.body.steering_deg", "deg"),
    "accelerator": Probe("chassis.engine.throttle", "%", 100),
    "reverse": Probe("chassis.engine.reverse", ""),
    "drive_force": Probe("chassis.engine.force_n", "N"),
    "pedal_force": Probe("chassis.pedal.force_n", "N"),
    "pedal_travel": Probe("chassis.pedal.travel_mm", "mm"),
    "pedal_speed": Probe("chassis.pedal.speed_mm_s", "mm/s"),
    "master_pressure": Probe("chassis.hydraulics.master_kpa", "kPa"),
    "front_pressure": Probe("chassis.hydraulics.brakes.0.pressure_kpa", "kPa"),
    "brake_temperature": Probe("chassis.hydraulics.hottest_axle_c", "°C"),
    "time_at_speed": Probe("robot.cruise.steady_s", "s"),
    **_each_wheel("wheel_speed", "chassis.wheels.{}.speed_mps", "m/s"),
    **_each_wheel("wheel_load", "chassis.wheels.{}.load_n", "N"),
    **_each_wheel("wheel_pressure", "chassis.hydraulics.brakes.{}.pressure_kpa", "kPa"),
    **_each_wheel("abs", "chassis.hydraulics.brakes.{}.in_abs", ""),
}

_ACCELEROMETER = Quality(noise=0.06, step=0.005, latency_ms=10, offset=0.25, gain_error=0.02)

# By the ECU's input: the channel that each element measures, and how well.
SENSORS = {
    "wheel_speed": (
        [f"wheel_speed_{corner}" for corner in CORNERS],
        Quality(noise=0.02, step=0.01, latency_ms=6, gain_error=0.003),
    ),
    "pedal_travel": (
        ["pedal_travel"],
        Quality(noise=0.08, step=0.05, latency_ms=4, offset=0.4, gain_error=0.01),
    ),
    "pedal_force": (
        ["pedal_force"],
        Quality(noise=0.6, step=0.25, latency_ms=4, offset=1.5, gain_error=0.01),
    ),
    "yaw_rate": (
        ["yaw_rate"],
        Quality(noise=0.12, step=0.01, latency_ms=10, offset=1.0, gain_error=0.02),
    ),
    "lateral_acceleration": (["body_lateral_acceleration"], _ACCELEROMETER),
    "longitudinal_acceleration": (["body_longitudinal_acceleration"], _ACCELEROMETER),
    "steering_angle": (
        ["steering_angle"],
        Quality(noise=0.05, step=0.1, latency_ms=8, offset=2.0, gain_error=0.003),
    ),
    "accelerator": (["accelerator"], Quality(noise=0, step=0.01, latency_ms=0)),
    "reverse": (["reverse"], Quality(noise=0, step=1, latency_ms=0)),
}

# By the ECU's input, in its unit: about a real sensor's own error. A bus that misses the truth by
# no more than this, beside its rounding, has lost no stimulus.
NEGLIGIBLE = {
    "wheel_speed": 0.1,
    "pedal_travel": 1.0,
    "pedal_force": 3.0,
    "yaw_rate": 1.5,
    "lateral_acceleration": 0.4,
    "longitudinal_acceleration": 0.4,
    "steering_angle": 2.0,
    "accelerator": 1.0,
    "track_distance": 0.3,
    "track_offset": 0.2,
    "track_speed": 0.3,
    "track_lateral_speed": 0.3,
    "tyre_pressure": 3.0,
    "tyre_temperature": 1.0,
}
# These have a direction. A sensor that stops at zero has not saturated: it has lost the sign.
SIGNED = {
    "yaw_rate",
    "lateral_acceleration",
    "longitudinal_acceleration",
    "steering_angle",
    "track_offset",
    "track_speed",
    "track_lateral_speed",
}

# By the ECU's output: the field that each element sets, and its unit.
ACTUATORS = {
    "brake_demand": (["chassis.hydraulics.demand_mps2"], "m/s2"),
    "wheel_brake": ([f"chassis.hydraulics.brakes.{i}.added_kpa" for i in range(4)], "kPa"),
    "torque_reduction": (["chassis.engine.reduction_percent"], "%"),
}
