"""A value that follows straight lines through points in time, and then keeps the last."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated

from ecugen.errors import InputError
from ecuhil.plant.compiled import kernel
from ecuhil.plant.maths import DT
from ecuhil.plant.records import record

_MAX_POINTS = 64


@record
class Point:
    time_s: float
    value: float


@record
class Profile:
    elapsed_s: float
    first_value: float
    point_count: int
    points: Annotated[list[Point], _MAX_POINTS]


def start_profile(profile: Profile, first: float, points: Sequence[tuple[float, float]]) -> None:
    """It leads from `first`, now, through the points of (seconds from now, value)."""
    if len(points) > _MAX_POINTS or any(b[0] < a[0] for a, b in pairwise(points)):
        raise InputError(f"Give at most {_MAX_POINTS} points, in the order of their times.")
    profile.elapsed_s, profile.first_value, profile.point_count = 0.0, first, len(points)
    for point, given in zip(profile.points, points, strict=False):
        point.time_s, point.value = given


@kernel
def is_over(profile: Profile) -> bool:
    count = profile.point_count
    return count == 0 or profile.elapsed_s >= profile.points[count - 1].time_s


@kernel
def follow(profile: Profile) -> float:
    """Moves on by one step, and gives the value there."""
    profile.elapsed_s += DT
    time_s, value = 0.0, profile.first_value
    for index in range(profile.point_count):
        point = profile.points[index]
        if profile.elapsed_s < point.time_s:
            share = (profile.elapsed_s - time_s) / (point.time_s - time_s)
            return value + share * (point.value - value)
        time_s, value = point.time_s, point.value
    return value
