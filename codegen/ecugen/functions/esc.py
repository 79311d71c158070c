"""Stability control, UN R140."""

from dataclasses import dataclass, field
from typing import Annotated

from ecugen.compiler.language import Length, Range
from ecugen.function import Function
from ecugen.functions.lamps import BulbCheck, Lamp
from ecugen.functions.signals import Acceleration, Percent, SteeringAngle, WheelSpeeds, YawRate

PERIOD_MS = 10
Pressure = Annotated[float, Range(-20_000, 20_000, unit="kPa", resolution=8)]


@dataclass(frozen=True)
class Calibration:
    bulb_check_ms: BulbCheck = 2000


@dataclass(frozen=True)
class Inputs:
    wheel_speed: WheelSpeeds
    yaw_rate: YawRate
    lateral_acceleration: Acceleration
    steering_angle: SteeringAngle
    fault: bool
    longitudinal_acceleration: Acceleration = 0.0
    reverse: bool = False
    esc_switch: bool = False


@dataclass
class State:
    lamp: Lamp = field(default_factory=Lamp)


@dataclass
class Outputs:
    wheel_brake: Annotated[list[Pressure], Length(4)] = field(default_factory=lambda: [0.0] * 4)
    esc_torque_reduction: Percent = 0.0
    esc_active: bool = False
    esc_lamp: bool = False
    esc_off_lamp: bool = False


def step(inputs: Inputs, state: State, calibration: Calibration, outputs: Outputs) -> None:
    outputs.esc_lamp = state.lamp.show(inputs.fault, calibration.bulb_check_ms, PERIOD_MS)


FUNCTION = Function("esc", step, PERIOD_MS, lamps=("esc_lamp", "esc_off_lamp"))
