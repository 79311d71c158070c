"""The road's gradient and bank. The road follows the car, so both are in the car's own axes."""

import math

from ecuhil.plant.compiled import kernel
from ecuhil.plant.maths import GRAVITY, ramped
from ecuhil.plant.records import record

_EASING_PERCENT_S = 2.0  # as over a crest, or where a bend's bank runs in


@record
class Slope:
    gradient_percent: float  # positive uphill
    bank_percent: float  # positive if it falls to the left
    gradient_aim: float
    bank_aim: float
    easing: bool
    # Gravity's parts in the road's plane, and the share of the weight that they take off the road.
    forward_mps2: float
    lateral_mps2: float
    pull_mps2: float
    unweighted: float


def aim_slope(slope: Slope, gradient_percent: float, bank_percent: float, at_once: bool) -> None:
    slope.gradient_aim, slope.bank_aim, slope.easing = gradient_percent, bank_percent, True
    if at_once:
        slope.gradient_percent, slope.bank_percent = gradient_percent, bank_percent
        ease_slope(slope)


@kernel
def ease_slope(slope: Slope) -> None:
    slope.gradient_percent = ramped(slope.gradient_percent, slope.gradient_aim, _EASING_PERCENT_S)
    slope.bank_percent = ramped(slope.bank_percent, slope.bank_aim, _EASING_PERCENT_S)
    gradient, bank = slope.gradient_percent, slope.bank_percent
    slope.easing = gradient != slope.gradient_aim or bank != slope.bank_aim
    steepest = math.sqrt(gradient * gradient + bank * bank)
    per_percent = GRAVITY / math.sqrt(100 * 100 + steepest * steepest)
    slope.forward_mps2, slope.lateral_mps2 = -gradient * per_percent, bank * per_percent
    slope.pull_mps2 = steepest * per_percent
    slope.unweighted = 1 - 100 * per_percent / GRAVITY if steepest else 0.0
