"""What the subset adds to Python. CPython runs all of it as it stands."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from typing import TypeVar

_N = TypeVar("_N", int, float)


@dataclass(frozen=True)
class Range:
    """Declares a number: `Annotated[float, Range(0, 70, unit="m/s", resolution=0.01)]`.

    A float needs a resolution. An int has the resolution 1. A float that adds up over time may
    drift from its Python by one resolution an hour. Allowing more makes for cheaper C.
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


class Table:
    """A curve through (x, y) points: straight between them, level beyond the ends."""

    def __init__(self, *points: tuple[float, float]) -> None:
        self.xs = tuple(x for x, _ in points)
        self.ys = tuple(y for _, y in points)
        if not all(math.isfinite(number) for number in self.xs + self.ys):
            raise ValueError("a Table's points must be finite; it is level beyond its ends")
        if len(points) < 2 or list(self.xs) != sorted(set(self.xs)):
            raise ValueError("a Table needs two points or more, in strictly rising order of x")

    def __call__(self, x: float) -> float:
        x = clamp(x, self.xs[0], self.xs[-1])
        right = min(bisect_right(self.xs, x), len(self.xs) - 1)
        share = (x - self.xs[right - 1]) / (self.xs[right] - self.xs[right - 1])
        return self.ys[right - 1] + share * (self.ys[right] - self.ys[right - 1])


def clamp(value: _N, low: _N, high: _N) -> _N:
    return min(max(value, low), high)
