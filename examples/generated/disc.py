"""Estimates a brake disc's temperature. Its C and its range report are kept beside it."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Annotated

from ecugen import Function, Range, Table

PERIOD_MS = 20
DT = PERIOD_MS / 1000

Speed = Annotated[float, Range(0, 100, unit="m/s", resolution=0.1)]
Heat = Annotated[float, Range(0, 800, unit="K", resolution=1)]
Seconds = Annotated[float, Range(60, 1800, unit="s", resolution=1)]


class Cooling(Table, x=Speed, y=Seconds, points=3):
    """The disc's time constant, by speed."""


STEEL_DISC = Cooling((0, 900), (10, 300), (40, 120))


@dataclass(frozen=True)
class Calibration:
    cooling: Cooling = STEEL_DISC
    heating: Annotated[float, Range(0, 1, unit="K kg/J", resolution=0.01)] = 0.12
    hot: Heat = 450.0


class Phase(Enum):
    COOL = auto()
    HOT = auto()


@dataclass(frozen=True)
class Inputs:
    speed: Speed
    deceleration: Annotated[float, Range(0, 12, unit="m/s2", resolution=0.05)]


@dataclass
class State:
    rise: Heat = 0.0  # above the air
    phase: Phase = Phase.COOL


@dataclass
class Outputs:
    disc_lamp: bool = False


def step(inputs: Inputs, state: State, calibration: Calibration, outputs: Outputs) -> None:
    gained = calibration.heating * inputs.speed * inputs.deceleration
    state.rise += (gained - state.rise / calibration.cooling(inputs.speed)) * DT
    match state.phase:
        case Phase.COOL:
            if state.rise > calibration.hot:
                state.phase = Phase.HOT
        case Phase.HOT:
            if state.rise < 0.8 * calibration.hot:
                state.phase = Phase.COOL
    outputs.disc_lamp = state.phase is Phase.HOT


FUNCTION = Function("disc", step, PERIOD_MS, lamps=("disc_lamp",))
