"""What emergency braking reads: its inputs and its calibration."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Annotated

from ecugen.compiler.language import Length, Range
from ecugen.functions.common.signals import (
    Acceleration,
    BulbCheck,
    Percent,
    Speed,
    SteeringAngle,
    WheelSpeeds,
    YawRate,
)

PERIOD_MS = 10
PERIOD_S = 41 / 4096  # within 0.1 %, and cheap to multiply by
TRACKS = 16

Distance = Annotated[float, Range(0, 250, unit="m", resolution=0.01)]
Offset = Annotated[float, Range(-50, 50, unit="m", resolution=0.01)]
RelativeSpeed = Annotated[float, Range(-100, 100, unit="m/s", resolution=0.01)]
Flags = Annotated[list[bool], Length(TRACKS)]
Size = Annotated[float, Range(0, 5, unit="m", resolution=0.01)]
Delay = Annotated[float, Range(0, 0.5, unit="s", resolution=0.002)]
Lead = Annotated[float, Range(0, 1.5, unit="s", resolution=0.002)]
# R152 5.2.1.2 and 5.2.2.2: no calibration can make emergency braking demand less than 5 m/s2.
Braking = Annotated[float, Range(5, 16, unit="m/s2", resolution=0.01)]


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
    """The defaults are the built-in sedan's."""

    bulb_check_ms: BulbCheck = 2000
    # No reaction starts below this speed.
    min_speed: Speed = 1.5
    half_width: Size = 0.91
    # To the front bumper.
    radar_ahead_of_rear_axle: Size = 3.7
    # For the path that the steering implies, as in stability control.
    wheelbase: Annotated[float, Range(1.5, 5, unit="m", resolution=0.01)] = 2.78
    steering_ratio: Annotated[float, Range(8, 30, resolution=0.1)] = 15.5
    characteristic_speed: Annotated[float, Range(12, 100, unit="m/s", resolution=1)] = 35.0
    # The age of a report when it arrives.
    radar_latency: Delay = 0.1
    # From the decision until the brakes act, with the greatest load and the slowest brakes.
    brake_delay: Delay = 0.32
    # The gap to aim for.
    stop_gap: Size = 1.3
    # For an object in the path, and from about 45 km/h for one that has yet to enter it.
    braking_threshold: Braking = 6.5
    crossing_threshold: Braking = 7.25
    # How long before braking is due the warning starts, for the same two cases.
    warning_lead: Lead = 1.2
    crossing_warning_lead: Lead = 0.05
    # The limits of the demand.
    least_demand: Braking = 5.1
    full_demand: Braking = 14.0
    # How long the car is held at rest, at least.
    hold_ms: Annotated[int, Range(0, 10_000, unit="ms")] = 2000
    # The accelerator's travel that overrides.
    kick_down: Percent = 90.0


@dataclass(frozen=True)
class Inputs:
    wheel_speed: WheelSpeeds
    yaw_rate: YawRate
    track_distance: Annotated[list[Distance], Length(TRACKS)]
    track_offset: Annotated[list[Offset], Length(TRACKS)]
    track_speed: Annotated[list[RelativeSpeed], Length(TRACKS)]
    track_distance_fresh: Flags
    track_distance_present: Flags
    track_lateral_speed_present: Flags
    track_class_present: bool
    radar_status_present: bool
    steering_angle_present: bool
    lateral_acceleration_present: bool
    longitudinal_acceleration_present: bool
    fault: bool
    steering_angle: SteeringAngle = 0.0
    lateral_acceleration: Acceleration = 0.0
    longitudinal_acceleration: Acceleration = 0.0
    # The offset's rate. Without it, the function estimates it.
    track_lateral_speed: Annotated[list[RelativeSpeed], Length(TRACKS)] = field(
        default_factory=lambda: [0.0] * TRACKS
    )
    # Only a car counts as wide.
    track_class: Annotated[list[Kind], Length(TRACKS)] = field(
        default_factory=lambda: [Kind.UNKNOWN] * TRACKS
    )
    # A car that shows us its side.
    track_across: Flags = field(default_factory=lambda: [False] * TRACKS)
    track_valid: Flags = field(default_factory=lambda: [True] * TRACKS)
    track_new: Flags = field(default_factory=lambda: [False] * TRACKS)
    radar_status: RadarStatus = RadarStatus.OK
    accelerator: Percent = 0.0
    indicator: bool = False
    reverse: bool = False
    towing: bool = False
    aebs_switch: bool = False
