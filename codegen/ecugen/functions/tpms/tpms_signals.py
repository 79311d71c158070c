"""What the tyre pressure monitor reads, and what it keeps of each tyre and sensor."""

from dataclasses import dataclass, field
from typing import Annotated

from ecugen.compiler.language import Length, Range
from ecugen.functions.common.signals import BulbCheck, Speed, WheelSpeeds

PERIOD_MS = 100
WHEELS = 4
ROOM_TEMPERATURE = 20.0  # °C
LONGEST_SILENCE_MS = 1_800_000

Pressure = Annotated[float, Range(0, 1000, unit="kPa", resolution=0.25)]
# The amount of air, as the absolute pressure that it would have at room temperature.
Air = Annotated[float, Range(0, 1500, unit="kPa", resolution=0.25)]
Temperature = Annotated[float, Range(-50, 200, unit="°C", resolution=0.25)]
SensorId = Annotated[int, Range(0, 2**28 - 1)]
Silence = Annotated[int, Range(0, LONGEST_SILENCE_MS, unit="ms")]
EachWheel = Annotated[list[bool], Length(WHEELS)]
WheelIndex = Annotated[int, Range(0, WHEELS - 1)]
# What all tyres have in common: their temperature in K or, on a bus without it, their pressure in
# kPa. A kelvin makes about a kilopascal. It is 0 while a sensor is missing.
Warmth = Annotated[float, Range(0, 1000, resolution=0.25)]


@dataclass(frozen=True)
class Calibration:
    bulb_check_ms: BulbCheck = 2000
    # Show a malfunction steadily on tpms_fault_lamp, in place of flash-then-steady.
    separate_lamp: bool = False
    # Both lie above the regulation's limits, since sensors err and a deflated tyre warms up again.
    warning_share: Annotated[float, Range(0.5, 0.95, resolution=0.001)] = 0.85
    floor: Pressure = 155.0
    # A telegram with more is not usable.
    highest_plausible: Pressure = 700.0
    # From this speed on the sensors must be sending, and time counts as driving.
    rolling_speed: Speed = 8.5
    # Driving without a usable telegram, added up over trips: seven lost ones.
    silence_ms: Annotated[int, Range(1000, LONGEST_SILENCE_MS, unit="ms")] = 450_000
    reset_hold_ms: Annotated[int, Range(100, 30_000, unit="ms")] = 3000


@dataclass(frozen=True)
class Inputs:
    wheel_speed: WheelSpeeds
    wheel_speed_failed: bool
    tyre_pressure: Annotated[list[Pressure], Length(WHEELS)]
    tyre_pressure_fresh: EachWheel
    tyre_pressure_present: EachWheel
    tyre_pressure_failed: EachWheel
    tyre_temperature_present: EachWheel
    tyre_receiver_ok_present: bool
    tyre_receiver_ok_failed: bool
    tpms_reset_present: bool
    tyre_temperature: Annotated[list[Temperature], Length(WHEELS)] = field(
        default_factory=lambda: [ROOM_TEMPERATURE] * WHEELS
    )
    tyre_sensor_id: Annotated[list[SensorId], Length(WHEELS)] = field(
        default_factory=lambda: [0] * WHEELS
    )
    tyre_receiver_ok: bool = True
    tpms_reset: bool = False


@dataclass
class Tyre:
    warm: Pressure = 0.0  # 0 until its sensor is paired
    air: Air = 0.0
    sensor_id: SensorId = 0
    air_at_warning: Air = 0.0  # 0 without a warning
    silence_ms: Silence = 0  # driven without a usable telegram, up to the last stop
    stuck_at: Pressure = 0.0  # 0 while its reading moves


@dataclass
class Sensor:
    """Of its last usable telegram in this trip."""

    pressure: Pressure = 0.0
    air: Air = 0.0  # 0 until it is heard
    warmth: Warmth = 0.0  # when the pressure last changed
    jumped: bool = False
    was_warm: bool = False  # since the last stop
    soft: bool = False  # at the regulation's limit, for whatever reason
    silence_ms: Silence = 0  # what memory does not hold yet


@dataclass
class Reading:
    """The telegram in hand."""

    pressure: Pressure = 0.0
    air: Air = 0.0
    warm: Pressure = 0.0  # what a fifth is taken of
    heat_known: bool = False
