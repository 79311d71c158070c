"""The time step, and small sums that the whole plant uses."""

from typing import overload

import numpy as np
from numpy.typing import NDArray

from ecugen.function import TICK_MS
from ecuhil.plant.compiled import kernel

DT = TICK_MS / 1000
GRAVITY = 9.80665
# A decaying value is cut off here, long before it turns subnormal and slows the processor.
NEGLIGIBLE = 1e-9


@kernel
def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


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


@overload
def seconds_at(tick: int) -> float: ...
@overload
def seconds_at(tick: NDArray[np.int64]) -> NDArray[np.float64]: ...
def seconds_at(tick: int | NDArray[np.int64]) -> float | NDArray[np.float64]:
    return tick * TICK_MS / 1000
