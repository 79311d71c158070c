"""A traffic scenario as data: the road, who is on it, and when it ends. Left is positive."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from numbers import Integral
from typing import Literal

from ecugen.errors import InputError
from ecuhil.plant.traffic import checks
from ecuhil.plant.traffic.actions import (
    MAX_ACTIONS,
    Action,
    DriverAction,
    Gap,
    LaneChange,
    RoadUserAction,
    SpeedChange,
    TimeToCollision,
    Trigger,
    When,
    check_when,
    triggers,
)

MAX_ROAD_USERS, MAX_SECTIONS = 8, 12
# Length and width in metres: a small saloon, and a walking child.
SIZES = {"car": (4.0, 1.8), "pedestrian": (0.5, 0.3)}
_TIGHTEST_M = 1.0


@dataclass(frozen=True)
class Straight:
    length_m: float = math.inf

    def __post_init__(self) -> None:
        if self.length_m != math.inf:
            checks.positive(self, "length_m")

    @property
    def curvature_per_m(self) -> float:
        return 0.0


@dataclass(frozen=True)
class Bend:
    radius_m: float
    length_m: float = math.inf

    def __post_init__(self) -> None:
        if not (checks.is_number(self.radius_m) and abs(self.radius_m) >= _TIGHTEST_M):
            checks.refuse(self, "radius_m", f"finite and {_TIGHTEST_M:g} m or more, either way")
        if self.length_m != math.inf:
            checks.positive(self, "length_m")

    @property
    def curvature_per_m(self) -> float:
        return 1 / self.radius_m


# A line is a list of these. The first also reaches backwards, and a straight follows the last.
Section = Straight | Bend


@dataclass(frozen=True)
class OnRoad:
    """Along the road from the car's front bumper, across it from the car's line, and turned to it.

    `ttc_s` puts it further ahead by what the car gains on it in that time.
    """

    ahead_m: float
    left_m: float = 0.0
    heading_deg: float = 0.0
    ttc_s: float = 0.0

    def __post_init__(self) -> None:
        checks.finite(self, "ahead_m", "left_m", "heading_deg")
        checks.not_negative(self, "ttc_s")


@dataclass(frozen=True)
class FromCar:
    """The same in the car's own axes, wherever the road goes."""

    ahead_m: float
    left_m: float = 0.0
    heading_deg: float = 0.0
    ttc_s: float = 0.0

    def __post_init__(self) -> None:
        checks.finite(self, "ahead_m", "left_m", "heading_deg")
        checks.not_negative(self, "ttc_s")


@dataclass(frozen=True)
class BesideCar:
    """Beside the line or circle that the car is driving, with `gap_m` between their sides."""

    along_m: float
    gap_m: float

    def __post_init__(self) -> None:
        checks.finite(self, "along_m", "gap_m")


Start = OnRoad | FromCar | BesideCar


@dataclass(frozen=True)
class RoadUser:
    """`start` places its centre, which then follows `path` from there."""

    kind: Literal["car", "pedestrian"]
    start: Start
    speed_kmh: float = 0.0
    actions: Sequence[RoadUserAction] = ()
    path: Sequence[Section] = ()
    size_m: tuple[float, float] | None = None  # length and width, in place of its kind's
    slot: int | None = None  # of the radar's, which it then has to itself

    def __post_init__(self) -> None:
        checks.one_of(self, "kind", SIZES)
        checks.instance(self, "start", Start)
        checks.finite(self, "speed_kmh")
        checks.each(self, "actions", RoadUserAction, MAX_ACTIONS)
        if not (self.slot is None or isinstance(self.slot, Integral)):
            checks.refuse(self, "slot", "a whole number")
        _check_line(self, "path")
        _check_offsets(self.path, 0.0, self.actions)
        kinds = {type(action) for action in self.actions}
        if LaneChange in kinds and not self.speed_kmh and SpeedChange not in kinds:
            raise InputError("RoadUser: one that never moves cannot change lane. Give it a speed.")
        match self.size_m:
            case None:
                pass
            case [length, width] if all(checks.is_number(m) and m > 0 for m in (length, width)):
                object.__setattr__(self, "size_m", (length, width))
            case _:
                checks.refuse(self, "size_m", "a length and a width above zero")

    @property
    def road_direction(self) -> int:
        """With no path it follows the road (1) or comes down it (-1), or else goes straight (0)."""
        if self.path or not isinstance(self.start, OnRoad):
            return 0
        return {0.0: 1, 180.0: -1}.get(self.start.heading_deg % 360, 0)


@dataclass(frozen=True)
class Ego:
    """The car under test. It starts at this steady speed."""

    speed_kmh: float
    actions: Sequence[DriverAction] = ()
    holds_speed: bool = False  # or else the accelerator stays where it is, whatever the ECU does
    follows_road: bool = True  # or else the driver keeps the line or circle on which it starts

    def __post_init__(self) -> None:
        checks.not_negative(self, "speed_kmh")
        checks.each(self, "actions", DriverAction, MAX_ACTIONS)
        checks.instance(self, "holds_speed", bool)
        checks.instance(self, "follows_road", bool)
        if not self.follows_road and any(isinstance(each, LaneChange) for each in self.actions):
            raise InputError("Ego: a LaneChange needs follows_road=True.")


@dataclass(frozen=True)
class TrafficScenario:
    """The first road user is the target. `end` is watched from the driver's last action on."""

    name: str
    ego: Ego
    road_users: Sequence[RoadUser]
    end: When
    road: Sequence[Section] = ()  # the middle of the car's lane, from its front bumper on
    run_on_s: float = 0.0  # after the end
    timeout_s: float = 120.0  # a run that is not over by then is invalid

    def __post_init__(self) -> None:
        checks.instance(self, "name", str)
        checks.instance(self, "ego", Ego)
        checks.each(self, "road_users", RoadUser, MAX_ROAD_USERS)
        check_when(self, "end")
        _check_line(self, "road")
        checks.not_negative(self, "run_on_s")
        checks.positive(self, "timeout_s")
        _check_offsets(self.road, 0.0, self.ego.actions)
        for user in self.road_users:
            if user.road_direction and isinstance(user.start, OnRoad):
                _check_offsets(self.road, user.start.left_m, user.actions, user.road_direction)
        if not self.road_users and any(isinstance(t, Gap | TimeToCollision) for t in self.triggers):
            raise InputError("A Gap or a TimeToCollision needs a road user. Add one.")

    @property
    def triggers(self) -> Iterator[Trigger]:
        yield from triggers(self.end)
        for actions in (self.ego.actions, *(user.actions for user in self.road_users)):
            for action in actions:
                yield from triggers(action.when)


def _check_line(owner: object, field: str) -> None:
    checks.each(owner, field, Section, MAX_SECTIONS)
    if any(section.length_m == math.inf for section in getattr(owner, field)[:-1]):
        raise InputError(
            f"{type(owner).__name__}: only the last section of {field} can be endless. "
            "Give the others a length_m."
        )


def _check_offsets(
    line: Sequence[Section], left_m: float, actions: Sequence[Action], direction: int = 1
) -> None:
    shifts = (direction * each.left_m for each in actions if isinstance(each, LaneChange))
    for offset_m in accumulate(shifts, initial=left_m):
        for bend in line:
            if isinstance(bend, Bend) and offset_m / bend.radius_m >= 1:
                raise InputError(
                    f"A lane {abs(offset_m):g} m to the inside reaches the centre of a bend of "
                    f"{abs(bend.radius_m):g} m. Widen the bend, or give the road user its own path."
                )
