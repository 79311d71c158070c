"""Tyre pressure monitoring, UN R141."""

from dataclasses import dataclass, field
from typing import Annotated

from ecugen.compiler.language import Length, Range
from ecugen.function import Function
from ecugen.functions.lamps import BulbCheck, Lamp
from ecugen.functions.signals import WheelSpeeds

PERIOD_MS = 100
Pressure = Annotated[float, Range(0, 1000, unit="kPa", resolution=0.25)]
Temperature = Annotated[float, Range(-50, 200, unit="°C", resolution=0.25)]
SensorId = Annotated[int, Range(0, 2**28 - 1)]


@dataclass(frozen=True)
class Calibration:
    bulb_check_ms: BulbCheck = 2000


@dataclass(frozen=True)
class Inputs:
    wheel_speed: WheelSpeeds
    tyre_pressure: Annotated[list[Pressure], Length(4)]
    fault: bool
    tyre_temperature: Annotated[list[Temperature], Length(4)] = field(
        default_factory=lambda: [20.0] * 4
    )
    tyre_sensor_id: Annotated[list[SensorId], Length(4)] = field(default_factory=lambda: [0] * 4)
    tyre_receiver_ok: bool = True
    tpms_reset: bool = False


@dataclass
class State:
    lamp: Lamp = field(default_factory=Lamp)


@dataclass
class Outputs:
    tyre_low: Annotated[list[bool], Length(4)] = field(default_factory=lambda: [False] * 4)
    tyre_sensor_fault: Annotated[list[bool], Length(4)] = field(default_factory=lambda: [False] * 4)
    tpms_lamp: bool = False
    tpms_fault_lamp: bool = False


def step(inputs: Inputs, state: State, calibration: Calibration, outputs: Outputs) -> None:
    outputs.tpms_lamp = state.lamp.show(inputs.fault, calibration.bulb_check_ms, PERIOD_MS)


FUNCTION = Function("tpms", step, PERIOD_MS, lamps=("tpms_lamp", "tpms_fault_lamp"))
