"""The time step, and small sums that the whole plant uses."""

import math
from typing import overload

import numpy as np
from numpy.typing import NDArray

from ecugen.function import TICK_MS
from ecuhil.plant.compiled import kernel

DT = TICK_MS / 1000
GRAVITY = 9.80665
# A decaying value is cut off here, long before it turns subnormal and slows the processor.
NEGLIGIBLE = 1e-9
ROUNDING_TICKS = 1e-6


@kernel
def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


@kernel
def cos_and_sin(angle: float) -> tuple[float, float]:
    """Steering and roll are mostly so small that a short series gives every digit."""
    if abs(angle) > 0.05:
        return math.cos(angle), math.sin(angle)
    square = angle * angle
    cos = 1 - square * (1 / 2 - square * (1 / 24 - square * (1 / 720 - square * (1 / 40320))))
    return cos, angle * (1 - square * (1 / 6 - square * (1 / 120 - square * (1 / 5040))))


@kernel
def direction(ahead: float, left: float) -> float:
    """As atan2. It is mostly so near to straight ahead that a short series gives every digit."""
    if abs(left) >= 0.05 * ahead:
        return math.atan2(left, ahead)
    slope = left / ahead
    square = slope * slope
    rest = 1 / 7 - square * (1 / 9 - square * (1 / 11))
    return slope * (1 - square * (1 / 3 - square * (1 / 5 - square * rest)))


@kernel
def lagged(value: float, target: float, lag_s: float) -> float:
    """One step of a first-order lag."""
    if abs(target - value) < NEGLIGIBLE:
        return target
    return value + (target - value) * (DT / (lag_s + DT))


@kernel
def ramped(value: float, target: float, rate: float) -> float:
    """One step towards the target, at no more than `rate` a second."""
    return clamp(target, value - rate * DT, value + rate * DT)


def ticks_in(seconds: float) -> int:
    """The fewest that last this long."""
    return math.ceil(seconds / DT - ROUNDING_TICKS)


@overload
def seconds_at(tick: int) -> float: ...
@overload
def seconds_at(tick: NDArray[np.int64]) -> NDArray[np.float64]: ...
def seconds_at(tick: int | NDArray[np.int64]) -> float | NDArray[np.float64]:
    return tick * TICK_MS / 1000
