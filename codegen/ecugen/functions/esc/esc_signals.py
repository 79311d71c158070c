"""What stability control reads, what it is told about the car, and what it asks for."""

from dataclasses import dataclass, field
from typing import Annotated

from ecugen.compiler.language import Length, Range
from ecugen.functions.common.signals import (
    Acceleration,
    BulbCheck,
    Speed,
    SteeringAngle,
    WheelSpeeds,
    YawRate,
)

PERIOD_MS = 10
PERIOD_S = PERIOD_MS / 1000

Pressure = Annotated[float, Range(-20_000, 20_000, unit="kPa", resolution=60)]
Threshold = Annotated[float, Range(0.02, 0.5, unit="rad/s", resolution=0.0002)]
Gain = Annotated[int, Range(0, 60_000, unit="kPa/(rad/s)")]


@dataclass(frozen=True)
class Calibration:
    bulb_check_ms: BulbCheck = 2000
    # The press that turns ESC off.
    switch_hold_ms: Annotated[int, Range(50, 5000, unit="ms")] = 1300
    wheelbase: Annotated[float, Range(1.5, 5, unit="m", resolution=0.01)] = 2.78
    track: Annotated[float, Range(1, 2.2, unit="m", resolution=0.01)] = 1.56
    steering_ratio: Annotated[float, Range(8, 30, resolution=0.1)] = 15.5
    # The speed at which a bend needs twice the steering that it needs at a crawl.
    characteristic_speed: Annotated[float, Range(12, 100, unit="m/s", resolution=1)] = 35.0
    # 0 if the lateral acceleration is corrected for roll already.
    roll_gradient: Annotated[float, Range(0, 12, unit="deg/g", resolution=0.1)] = 4.7
    # Without a reverse input, anything faster is taken for forward travel.
    top_reverse_speed: Speed = 14.0
    # The yaw-rate errors that are left to the driver, and the brake pressure for the rest.
    oversteer_threshold: Threshold = 0.06
    oversteer_gain: Gain = 40_000
    understeer_threshold: Threshold = 0.1
    understeer_gain: Gain = 10_000


@dataclass(frozen=True)
class Inputs:
    wheel_speed: WheelSpeeds
    wheel_speed_present: bool
    wheel_speed_fresh: bool
    yaw_rate: YawRate
    lateral_acceleration: Acceleration
    steering_angle: SteeringAngle
    reverse_present: bool
    fault: bool
    longitudinal_acceleration: Acceleration = 0.0
    reverse: bool = False
    esc_switch: bool = False


@dataclass
class Outputs:
    # Pressure to add. A negative one takes pressure away, which turns the car while the ABS cycles.
    wheel_brake: Annotated[list[Pressure], Length(4)] = field(default_factory=lambda: [0.0] * 4)
    # It is back at zero within a second of a skid, so a drift has no time to add up.
    esc_torque_reduction: Annotated[
        float, Range(0, 100, unit="%", resolution=0.25, drift_per_hour=1000)
    ] = 0.0
    esc_active: bool = False
    esc_lamp: bool = False
    esc_off_lamp: bool = False
    esc_sensor_implausible: bool = False
