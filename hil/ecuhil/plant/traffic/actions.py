"""What road users and the driver do in a traffic scenario, and what triggers it.

Each has a list of actions, and takes them in turn: an action's trigger is watched from the moment
at which the action before it begins.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from ecuhil.plant.traffic import checks

MAX_ACTIONS, MAX_TRIGGERS = 12, 4
Side = Literal["<", ">"]


@dataclass(frozen=True)
class After:
    seconds: float

    def __post_init__(self) -> None:
        checks.not_negative(self, "seconds")


@dataclass(frozen=True)
class Gap:
    """As the channel `range`, to the road user that acts. The driver goes by the first one."""

    side: Side
    metres: float

    def __post_init__(self) -> None:
        checks.one_of(self, "side", ("<", ">"))
        checks.finite(self, "metres")


@dataclass(frozen=True)
class TimeToCollision:
    """That gap would close in less than this at the present speeds, in whichever lane."""

    seconds: float
    predicted: bool = False  # timed once, as the watching begins, as by a light barrier

    def __post_init__(self) -> None:
        checks.positive(self, "seconds")
        checks.instance(self, "predicted", bool)


@dataclass(frozen=True)
class Signal:
    """Any channel, such as an output of the ECU, has been below or above a level for `for_s`."""

    channel: str
    side: Side
    level: float
    for_s: float = 0.0
    every_s: float = 0.0  # it is looked at only this often

    def __post_init__(self) -> None:
        checks.instance(self, "channel", str)
        checks.one_of(self, "side", ("<", ">"))
        checks.finite(self, "level")
        checks.not_negative(self, "for_s", "every_s")


Trigger = After | Gap | TimeToCollision | Signal
When = Trigger | Sequence[Trigger]  # of several, the first to come


def check_when(owner: object, name: str) -> None:
    if not isinstance(getattr(owner, name), Trigger):
        checks.each(owner, name, Trigger, MAX_TRIGGERS)
        if not getattr(owner, name):
            checks.refuse(owner, name, "one trigger or more")


def triggers(when: When) -> Sequence[Trigger]:
    return [when] if isinstance(when, Trigger) else when


@dataclass(frozen=True)
class Action:
    when: When = field(default=After(0), kw_only=True)

    def __post_init__(self) -> None:
        check_when(self, "when")


@dataclass(frozen=True)
class Wait(Action):
    """Does nothing but hold back the actions after it."""


@dataclass(frozen=True)
class SpeedChange(Action):
    kmh: float
    mps2: float = math.inf

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.finite(self, "kmh")
        if self.mps2 != math.inf:
            checks.not_negative(self, "mps2")


@dataclass(frozen=True)
class LaneChange(Action):
    """Half a cosine wave to its own left, over this much road. An earlier one ends first."""

    left_m: float
    over_m: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.finite(self, "left_m")
        checks.positive(self, "over_m")


@dataclass(frozen=True)
class Vanish(Action):
    """From then on the road user is neither seen nor hit."""


@dataclass(frozen=True)
class HoldSpeed(Action):
    kmh: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.finite(self, "kmh")


@dataclass(frozen=True)
class Accelerate(Action):
    percent: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (checks.is_number(self.percent) and 0 <= self.percent <= 100):
            checks.refuse(self, "percent", "0 to 100")


@dataclass(frozen=True)
class Brake(Action):
    force_n: float
    rate_n_s: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.not_negative(self, "force_n")
        checks.positive(self, "rate_n_s")


@dataclass(frozen=True)
class HoldBrake(Action):
    """Keeps the pedal force that has been reached."""


@dataclass(frozen=True)
class SetControl(Action):
    control: str
    on: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.instance(self, "control", str)
        checks.instance(self, "on", bool)


RoadUserAction = Wait | LaneChange | SpeedChange | Vanish
DriverAction = Wait | LaneChange | HoldSpeed | Accelerate | Brake | HoldBrake | SetControl
