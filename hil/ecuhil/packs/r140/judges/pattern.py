"""The steering that 9.9 prescribes: its shape, and the amplitudes of a series."""

import math

import numpy as np

from ecuhil.core.trace import Samples
from ecuhil.packs.r140.editions import EscEdition

SIDES = {"left": 1, "right": -1}


def side_name(sign: float) -> str:
    return "left" if sign > 0 else "right"


def shape(edition: EscEdition, time: Samples) -> Samples:
    """The steering angle over the amplitude, from time 0."""
    moving = np.clip(time, 0, edition.steer_s) - np.clip(
        time - edition.dwell_from_s, 0, edition.dwell_s
    )
    return np.sin(2 * math.pi * edition.frequency_hz * moving)


def last_amplitude(edition: EscEdition, a_deg: float) -> float:
    least, greatest = edition.last_amplitude_deg
    return round(min(max(edition.last_a * a_deg, least), greatest), 2)


def amplitudes(edition: EscEdition, a_deg: float) -> list[float]:
    """9.9.2 to 9.9.4."""
    last, below = last_amplitude(edition, a_deg), list[float]()
    while (step := round((edition.first_a + edition.step_a * len(below)) * a_deg, 2)) < last:
        below.append(step)
    return [*below, last]


def displacement_from(edition: EscEdition, a_deg: float) -> float:
    """The amplitude from which 7.3 applies. Section 7 limits it to that of the last run."""
    return min(round(edition.displacement_from_a * a_deg, 2), last_amplitude(edition, a_deg))
