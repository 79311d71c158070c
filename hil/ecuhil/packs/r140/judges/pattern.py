"""The steering that 9.9 prescribes: its shape, and the amplitudes of a series."""

import math

import numpy as np

from ecuhil.core.trace import Samples
from ecuhil.packs.r140 import limits

PERIOD_S = 1 / limits.FREQUENCY_HZ
REVERSAL_S = PERIOD_S / 2
DWELL_FROM_S = 0.75 * PERIOD_S
DURATION_S = PERIOD_S + limits.DWELL_S
SIDES = {"left": 1, "right": -1}


def side_name(sign: float) -> str:
    return "left" if sign > 0 else "right"


def shape(time: Samples) -> Samples:
    """The steering angle over the amplitude, from time 0."""
    moving = np.clip(time, 0, DURATION_S) - np.clip(time - DWELL_FROM_S, 0, limits.DWELL_S)
    return np.sin(2 * math.pi * moving / PERIOD_S)


def last_amplitude(a_deg: float) -> float:
    least, greatest = limits.LAST_AMPLITUDE_DEG
    return round(min(max(limits.LAST_A * a_deg, least), greatest), 2)


def amplitudes(a_deg: float) -> list[float]:
    """9.9.2 to 9.9.4."""
    last, below = last_amplitude(a_deg), list[float]()
    while (step := round((limits.FIRST_A + limits.STEP_A * len(below)) * a_deg, 2)) < last:
        below.append(step)
    return [*below, last]


def displacement_from(a_deg: float) -> float:
    """The amplitude from which 7.3 applies: 5 A, "but limited as per 9.9.4"."""
    return min(round(limits.DISPLACEMENT_FROM_A * a_deg, 2), last_amplitude(a_deg))
