"""Emergency braking, UN R152."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Annotated

from ecugen.compiler.language import Length, Range
from ecugen.function import Function
from ecugen.functions.lamps import BulbCheck, Lamp
from ecugen.functions.signals import Deceleration, Percent, WheelSpeeds, YawRate

PERIOD_MS = 10
TRACKS = 16
Distance = Annotated[float, Range(0, 250, unit="m", resolution=0.01)]
Offset = Annotated[float, Range(-50, 50, unit="m", resolution=0.01)]
RelativeSpeed = Annotated[float, Range(-100, 100, unit="m/s", resolution=0.01)]


class Kind(Enum):
    UNKNOWN = auto()
    CAR = auto()
    PEDESTRIAN = auto()


class RadarStatus(Enum):
    OK = auto()
    BLIND = auto()
    MISALIGNED = auto()
    UNCALIBRATED = auto()


@dataclass(frozen=True)
class Calibration:
    bulb_check_ms: BulbCheck = 2000


@dataclass(frozen=True)
class Inputs:
    wheel_speed: WheelSpeeds
    yaw_rate: YawRate
    track_distance: Annotated[list[Distance], Length(TRACKS)]
    track_offset: Annotated[list[Offset], Length(TRACKS)]
    track_speed: Annotated[list[RelativeSpeed], Length(TRACKS)]
    fault: bool
    track_lateral_speed: Annotated[list[RelativeSpeed], Length(TRACKS)] = field(
        default_factory=lambda: [0.0] * TRACKS
    )
    track_class: Annotated[list[Kind], Length(TRACKS)] = field(
        default_factory=lambda: [Kind.UNKNOWN] * TRACKS
    )
    track_valid: Annotated[list[bool], Length(TRACKS)] = field(
        default_factory=lambda: [True] * TRACKS
    )
    track_new: Annotated[list[bool], Length(TRACKS)] = field(
        default_factory=lambda: [False] * TRACKS
    )
    radar_status: RadarStatus = RadarStatus.OK
    accelerator: Percent = 0.0
    indicator: bool = False
    reverse: bool = False
    towing: bool = False
    aebs_switch: bool = False


@dataclass
class State:
    lamp: Lamp = field(default_factory=Lamp)


@dataclass
class Outputs:
    aebs_demand: Deceleration = 0.0
    aebs_braking: bool = False
    aebs_warning: bool = False
    warning_acoustic: bool = False
    aebs_fault_lamp: bool = False
    aebs_off_lamp: bool = False
    warning_optical: bool = False


def step(inputs: Inputs, state: State, calibration: Calibration, outputs: Outputs) -> None:
    outputs.aebs_fault_lamp = state.lamp.show(inputs.fault, calibration.bulb_check_ms, PERIOD_MS)


FUNCTION = Function(
    "aebs", step, PERIOD_MS, lamps=("aebs_fault_lamp", "aebs_off_lamp", "warning_optical")
)
