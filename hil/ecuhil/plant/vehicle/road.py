"""The road's grip. It varies a little from metre to metre, so that no two stops are the same."""

import math

from ecuhil.plant.compiled import kernel
from ecuhil.plant.maths import DT
from ecuhil.plant.noise import Noise, next_noise
from ecuhil.plant.records import record

DRY_GRIP = 0.9
_PATCHINESS = 0.015  # standard deviation, as a share of the mean
_PATCH_M = 3.0


@record
class Road:
    grip: float  # the mean peak braking coefficient
    patch: float  # how far from it the road is under the car, in standard deviations
    noise: Noise


@kernel
def grip_underfoot(road: Road, speed_mps: float) -> float:
    """Moves on by one step, and gives the grip there."""
    new = speed_mps * DT / _PATCH_M
    road.patch += math.sqrt(2 * new) * next_noise(road.noise) - new * road.patch
    return road.grip * (1 + _PATCHINESS * road.patch)
