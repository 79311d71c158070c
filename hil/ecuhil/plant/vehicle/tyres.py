"""The force between one tyre and the road, under combined slip."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ecuhil.plant.compiled import kernel
from ecuhil.plant.maths import NEGLIGIBLE
from ecuhil.plant.vehicle.car import Tyres

# The magic formula's shape factor: a sliding tyre keeps about 0.8 of its peak force.
_SHAPE = 1.4
_MOST_LOAD = 4.0  # times the nominal; the sensitivities are straight lines, and end here
# A tyre that grips does without the sine and the arc tangent, which cost a tenth of a whole step.
# Up to this square of the use, a polynomial gives the same to twelve digits.
_GRIPPING = 0.5
_FIT = Chebyshev.interpolate(
    lambda square: np.sin(_SHAPE * np.arctan(np.sqrt(square) / _SHAPE)) / np.sqrt(square),
    9,
    domain=(0, _GRIPPING),
)
_TERMS = tuple(map(float, _FIT.convert(kind=Polynomial).coef))


@kernel
def kept_share(use_squared: float) -> float:
    """Of a linear tyre's force, by the magic formula. The use is that force over the peak."""
    if use_squared > _GRIPPING:
        use = math.sqrt(use_squared)
        return math.sin(_SHAPE * math.atan(use / _SHAPE)) / use
    # In pairs, by Estrin's scheme, so that few sums wait for another.
    x = use_squared
    x2 = x * x
    x4 = x2 * x2
    low = (_TERMS[0] + _TERMS[1] * x) + (_TERMS[2] + _TERMS[3] * x) * x2
    high = (_TERMS[4] + _TERMS[5] * x) + (_TERMS[6] + _TERMS[7] * x) * x2
    return (low + high * x4) + (_TERMS[8] + _TERMS[9] * x) * (x4 * x4)


@kernel
def slip_stiffnesses(
    tyres: Tyres, front: bool, grip: float, load_n: float, slip: float, side_slip: float
) -> tuple[float, float]:
    """Force over slip, along and across the wheel. `side_slip` is the slip angle's tangent.

    The two forces that a linear tyre would give are scaled down together, so that they share
    one friction circle.
    """
    share = min(load_n / tyres.nominal_load_n, _MOST_LOAD)
    peak = grip * load_n * (1 - tyres.grip_load_sensitivity * (share - 1))
    if peak < NEGLIGIBLE:
        return 0.0, 0.0
    along = tyres.slip_stiffness_per_load * load_n
    per_degree = tyres.front_cornering_n_per_deg if front else tyres.rear_cornering_n_per_deg
    across = math.degrees(per_degree) * share / (1 + tyres.cornering_load_sensitivity * (share - 1))
    linear_x, linear_y = along * slip, across * side_slip
    kept = kept_share((linear_x * linear_x + linear_y * linear_y) * (1 / (peak * peak)))
    return along * kept, across * kept
