"""Brake assist, UN R139: category A is triggered by pedal force, category B by pedal speed."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Annotated

from ecugen.compiler.language import Length, Range
from ecugen.function import Function
from ecugen.functions.common.codes import PEDAL_FORCE, PEDAL_TRAVEL, WHEEL_SPEED, input_faults
from ecugen.functions.common.lamps import Lamp
from ecugen.functions.common.signals import BulbCheck, Deceleration, Speed, WheelSpeeds

PERIOD_MS = 2
LONGEST_WINDOW_MS = 60
HISTORY = LONGEST_WINDOW_MS // PERIOD_MS + 1
# A pedal sample older than this says nothing about the pedal's speed.
STALE_MS = 250
STANDSTILL = 0.5  # m/s
# Less travel than this is the pedal's free play, whatever its peak was.
FREE_PLAY = 3.0  # mm
# Keeps sensor noise around the threshold from switching the assistance on and off.
FORCE_HYSTERESIS = 5.0  # N
MOST_DEMAND = 16.0  # m/s2

Travel = Annotated[float, Range(0, 255, unit="mm", resolution=0.01)]
Force = Annotated[float, Range(0, 2000, unit="N", resolution=0.1)]
Age = Annotated[int, Range(0, STALE_MS, unit="ms")]


class Category(Enum):
    A = auto()
    B = auto()


@dataclass(frozen=True)
class Calibration:
    category: Category
    bulb_check_ms: BulbCheck = 2000
    # Assistance does not start below this speed.
    min_speed: Speed = 2.5
    # Category A: above the threshold, each newton adds `boost` to the deceleration.
    threshold_force: Annotated[float, Range(20, 1000, unit="N", resolution=0.1)] = 150.0
    threshold_deceleration: Deceleration = 4.5
    boost: Annotated[float, Range(0, 0.5, unit="m/s2/N", resolution=0.0001)] = 0.075
    # Category B: the mean pedal speed over the window that means an emergency.
    trigger_speed: Annotated[float, Range(50, 3000, unit="mm/s", resolution=1)] = 450.0
    trigger_window_ms: Annotated[int, Range(10, LONGEST_WINDOW_MS, unit="ms")] = 30
    # Assistance ends when the pedal comes back to this share of its deepest travel.
    release_share: Annotated[float, Range(0.1, 0.9, resolution=0.005)] = 0.4
    full_demand: Deceleration = 14.0


@dataclass(frozen=True)
class Inputs:
    wheel_speed: WheelSpeeds
    pedal_force: Force
    pedal_travel: Travel
    pedal_travel_fresh: bool
    fault: bool


@dataclass
class Sample:
    """The pedal as it was last reported, and how long ago."""

    travel: Travel = 0.0
    age_ms: Age = STALE_MS


@dataclass
class State:
    lamp: Lamp = field(default_factory=Lamp)
    assisting: bool = False
    deepest: Travel = 0.0
    # A ring, with one sample a period.
    history: Annotated[list[Sample], Length(HISTORY)] = field(
        default_factory=lambda: [Sample() for _ in range(HISTORY)]
    )
    newest: Annotated[int, Range(0, HISTORY - 1)] = 0


@dataclass
class Outputs:
    bas_active: bool = False
    bas_demand: Deceleration = 0.0
    bas_lamp: bool = False


def _remember_pedal(inputs: Inputs, state: State) -> None:
    age_ms = min(state.history[state.newest].age_ms + PERIOD_MS, STALE_MS)
    if inputs.fault:
        age_ms = STALE_MS
    elif inputs.pedal_travel_fresh:
        age_ms = 0
    state.newest = (state.newest + 1) % HISTORY
    sample = state.history[state.newest]
    sample.travel = inputs.pedal_travel
    sample.age_ms = age_ms


def _pedal_speed(inputs: Inputs, state: State, window_ms: int) -> float:
    """In mm/s, between two reports. Going by their real spacing keeps bus jitter out of it."""
    periods = window_ms // PERIOD_MS
    earlier = state.history[(state.newest + HISTORY - periods) % HISTORY]
    if not inputs.pedal_travel_fresh or earlier.age_ms >= STALE_MS:
        return 0.0
    return (inputs.pedal_travel - earlier.travel) * 1000 / (periods * PERIOD_MS + earlier.age_ms)


def _by_pedal_speed(inputs: Inputs, state: State, calibration: Calibration) -> bool:
    """Category B: a fast stroke starts the assistance, and it lasts until the pedal comes back."""
    if not state.assisting:
        state.deepest = inputs.pedal_travel
        speed = _pedal_speed(inputs, state, calibration.trigger_window_ms)
        return speed >= calibration.trigger_speed
    state.deepest = max(state.deepest, inputs.pedal_travel)
    return inputs.pedal_travel > max(state.deepest * calibration.release_share, FREE_PLAY)


def _by_pedal_force(inputs: Inputs, state: State, calibration: Calibration) -> bool:
    """Category A: assistance lasts while the force is above the threshold."""
    slack = FORCE_HYSTERESIS if state.assisting else 0.0
    return inputs.pedal_force > calibration.threshold_force - slack


def step(inputs: Inputs, state: State, calibration: Calibration, outputs: Outputs) -> None:
    # The fastest wheel is the one that slips least under braking.
    speed = max(inputs.wheel_speed)
    fast_enough = speed > STANDSTILL if state.assisting else speed >= calibration.min_speed
    match calibration.category:
        case Category.A:
            wanted = _by_pedal_force(inputs, state, calibration)
            extra = calibration.boost * (inputs.pedal_force - calibration.threshold_force)
            demand = min(max(calibration.threshold_deceleration + extra, 0.0), MOST_DEMAND)
        case Category.B:
            _remember_pedal(inputs, state)
            wanted = _by_pedal_speed(inputs, state, calibration)
            demand = calibration.full_demand
    state.assisting = wanted and fast_enough and not inputs.fault
    outputs.bas_active = state.assisting
    outputs.bas_demand = demand if state.assisting else 0.0
    outputs.bas_lamp = state.lamp.show(inputs.fault, calibration.bulb_check_ms, PERIOD_MS)


def _unused(calibration: Calibration) -> list[str]:
    return ["pedal_travel" if calibration.category is Category.A else "pedal_force"]


FAULTS = input_faults(
    Inputs, "Assistance ends.", "bas_lamp", WHEEL_SPEED, PEDAL_TRAVEL, PEDAL_FORCE
)
FUNCTION = Function("bas", step, PERIOD_MS, lamps=("bas_lamp",), unused=_unused, faults=FAULTS)
