"""The brake assist's calibration, inputs and outputs."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Annotated

from ecugen.compiler.language import Range
from ecugen.functions.common.signals import BulbCheck, Deceleration, Percent, Speed, WheelSpeeds

PERIOD_MS = 2
LONGEST_WINDOW_MS = 60

Travel = Annotated[float, Range(0, 255, unit="mm", resolution=0.01)]
Force = Annotated[float, Range(0, 2000, unit="N", resolution=0.1)]


class Category(Enum):
    A = auto()
    B = auto()


@dataclass(frozen=True)
class Calibration:
    category: Category
    bulb_check_ms: BulbCheck = 2000
    # Assistance does not start below this speed.
    min_speed: Speed = 2.5
    # The force that holds the pedal at the travel x is preload + rate * x + progression * x * x.
    # With a rate of 0 that curve is unknown, and only what no pedal could do is taken for wrong.
    pedal_preload: Annotated[float, Range(0, 100, unit="N", resolution=0.1)] = 10.0
    pedal_rate: Annotated[float, Range(0, 20, unit="N/mm", resolution=0.01)] = 0.0
    pedal_progression: Annotated[float, Range(0, 0.5, unit="N/mm2", resolution=0.0001)] = 0.0
    # Category A: above the threshold, each newton adds `boost` to the deceleration.
    threshold_force: Annotated[float, Range(20, 1000, unit="N", resolution=0.1)] = 150.0
    threshold_deceleration: Deceleration = 4.5
    boost: Annotated[float, Range(0, 0.5, unit="m/s2/N", resolution=0.0001)] = 0.075
    # Category B: the mean pedal speed over the window that means an emergency.
    trigger_speed: Annotated[float, Range(50, 3000, unit="mm/s", resolution=1)] = 450.0
    trigger_window_ms: Annotated[int, Range(10, LONGEST_WINDOW_MS, unit="ms")] = 30
    # A stroke that stays short of either is only a touch.
    least_travel: Travel = 13.0
    least_force: Force = 30.0
    # Assistance ends when the pedal comes back to this share of its deepest travel.
    release_share: Annotated[float, Range(0.1, 0.9, resolution=0.005)] = 0.4
    full_demand: Deceleration = 14.0


@dataclass(frozen=True)
class Inputs:
    wheel_speed: WheelSpeeds
    wheel_speed_failed: bool
    pedal_force: Force
    pedal_force_fresh: bool
    pedal_force_present: bool
    pedal_force_failed: bool
    pedal_travel: Travel
    pedal_travel_fresh: bool
    pedal_travel_present: bool
    pedal_travel_failed: bool
    accelerator: Percent = 0.0


@dataclass
class Outputs:
    bas_active: bool = False
    bas_demand: Deceleration = 0.0
    bas_lamp: bool = False
    bas_pedal_implausible: bool = False
