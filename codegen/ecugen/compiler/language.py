"""What the subset adds to Python. CPython runs all of it as it stands."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self, TypeVar

_N = TypeVar("_N", int, float)
_V = TypeVar("_V", float, Fraction)
_MOST_POINTS = 256  # on one axis
_MOST_VALUES = 4096


@dataclass(frozen=True)
class Range:
    """Declares a number: `Annotated[float, Range(0, 70, unit="m/s", resolution=0.01)]`.

    A float needs a resolution. An int has the resolution 1. For a float that adds up over
    time, `drift_per_hour` allows that much drift from the Python, and so cheaper C.
    """

    low: float
    high: float
    unit: str = ""
    resolution: float | None = None
    drift_per_hour: float | None = None


@dataclass(frozen=True)
class Length:
    """Declares a fixed array: `Annotated[list[Speed], Length(4)]`."""

    count: int


class Interpolated:
    """What tables share. A subclass that gives types and `points` becomes a frozen dataclass.

    They are made in `__new__`, as is usual for what cannot change.
    """

    AXES: ClassVar[tuple[str, ...]]
    VALUES: ClassVar[str]
    USAGE: ClassVar[str]
    points: ClassVar[tuple[int, ...]] = ()  # on each axis, where a subclass declares them

    def __init_subclass__(cls, points: int | tuple[int, int] | None = None, **types: Any) -> None:
        if points is None and not types:
            return
        counts, names = points if isinstance(points, tuple) else (points,), (*cls.AXES, cls.VALUES)
        whole = [count for count in counts if type(count) is int]
        if set(types) != set(names) or not len(whole) == len(counts) == len(cls.AXES):
            raise TypeError(f"declare it like `class {cls.__name__}({cls.USAGE})`")
        if min(whole) < 2 or max(whole) > _MOST_POINTS or math.prod(whole) > _MOST_VALUES:
            raise ValueError(
                f"an axis has 2 to {_MOST_POINTS} points, and a table up to {_MOST_VALUES} values"
            )
        cls.points = tuple(whole)
        cls.__annotations__ = {
            name: Annotated[list[types[name]], Length(length)]  # type: ignore[valid-type]
            for name, length in zip(names, (*whole, math.prod(whole)), strict=True)
        }
        dataclass(frozen=True, init=False)(cls)

    @classmethod
    def _made(cls, axes: list[list[float]], values: list[float]) -> Self:
        what = f"the table {cls.__name__}" if cls.points else f"a {cls.__name__}"
        if not all(math.isfinite(number) for each in (*axes, values) for number in each):
            raise ValueError(f"the points of {what} must be finite; it is level beyond its ends")
        for name, axis in zip(cls.AXES, axes, strict=True):
            if len(axis) < 2 or any(first >= second for first, second in pairwise(axis)):
                raise ValueError(
                    f"{what} needs two points or more, in strictly rising order of {name}"
                )
        for name, axis, count in zip(cls.AXES, axes, cls.points, strict=False):
            if len(axis) != count:
                raise ValueError(f"{what} declares {count} points of {name}, and got {len(axis)}")
        if len(values) != (count := math.prod(map(len, axes))):
            raise ValueError(f"{what} needs {count} values of {cls.VALUES}, and got {len(values)}")
        made = super().__new__(cls)
        vars(made).update(zip((*cls.AXES, cls.VALUES), (*axes, values), strict=True))
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy gets the arrays without the constructor."""
        return object.__new__, (type(self),), vars(self)


class Table(Interpolated):
    """A curve through (x, y) points: straight between them, level beyond the ends.

    `class Gain(Table, x=Speed, y=Factor, points=3)` declares one for the calibration.
    """

    AXES, VALUES, USAGE = ("x",), "y", "Table, x=Speed, y=Factor, points=5"
    x: list[float]
    y: list[float]

    def __new__(
        cls, *points: tuple[float, float], x: Iterable[float] = (), y: Iterable[float] = ()
    ) -> Self:
        return cls._made([[*(at for at, _ in points), *x]], [*(value for _, value in points), *y])

    @property
    def xs(self) -> tuple[float, ...]:
        return tuple(self.x)

    @property
    def ys(self) -> tuple[float, ...]:
        return tuple(self.y)

    def __call__(self, x: float) -> float:
        return interpolated(self.y, [segment(self.x, x, 1)])


class Table2D(Interpolated):
    """A map: bilinear between its points, level beyond the ends.

    `z` is given as one row for each x, and kept row after row in one list.
    `class Torque(Table2D, x=Speed, y=Pedal, z=Nm, points=(4, 3))` declares one for the calibration.
    """

    AXES, VALUES, USAGE = ("x", "y"), "z", "Table2D, x=Speed, y=Pedal, z=Torque, points=(5, 4)"
    x: list[float]
    y: list[float]
    z: list[float]

    def __new__(cls, x: Iterable[float], y: Iterable[float], z: Iterable[Any]) -> Self:
        x, y, z = list(x), list(y), list(z)
        if any(isinstance(row, Iterable) for row in z):
            rows = [list(row) if isinstance(row, Iterable) else [row] for row in z]
            if list(map(len, rows)) != [len(y)] * len(x):
                raise ValueError(f"z needs {len(x)} rows, one for each x, of {len(y)} values each")
            z = [value for row in rows for value in row]
        return cls._made([x, y], z)

    def __call__(self, x: float, y: float) -> float:
        return interpolated(self.z, [segment(self.x, x, len(self.y)), segment(self.y, y, 1)])


Segment = tuple[int, int, Any]  # the offsets of two neighbours' values, and the second one's share


def segment(axis: Sequence[Any], at: Any, stride: int) -> Segment:
    """A point that does not exceed all before it is passed over, so no axis gives a jump."""
    left = right = 0
    for index, point in enumerate(axis):
        if axis[right] >= at:
            break
        if point > axis[right]:
            left, right = right, index
    if axis[left] < at < axis[right]:
        return left * stride, right * stride, (at - axis[left]) / (axis[right] - axis[left])
    return right * stride, right * stride, axis[0] * 0 / 1  # a float, but a Fraction stays one


def interpolated(values: Sequence[_V], segments: Sequence[Segment], start: int = 0) -> _V:
    if not segments:
        return values[start]
    (left, right, share), *inner = segments
    first, second = (interpolated(values, inner, start + offset) for offset in (left, right))
    part: _V = share * (second - first)
    return first + part


def clamp(value: _N, low: _N, high: _N) -> _N:
    return min(max(value, low), high)
