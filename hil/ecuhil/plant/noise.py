"""Seeded chance. Each use has a stream of its own, so that adding one changes no other."""

import math
from random import Random

from ecuhil.plant.compiled import kernel
from ecuhil.plant.records import record

_WORD = 0xFFFFFFFF
_DRAWS = 4


def chance(seed: int, purpose: str) -> Random:
    """For what is drawn once, when the car is built."""
    return Random(f"{seed}/{purpose}")


@record
class Noise:
    state: int


def start_noise(noise: Noise, source: Random) -> None:
    noise.state = source.randint(1, _WORD)


@kernel
def next_share(noise: Noise) -> float:
    """Even between 0 and 1, by xorshift."""
    state = noise.state
    state ^= (state << 13) & _WORD
    state ^= state >> 17
    noise.state = state ^ (state << 5) & _WORD
    return noise.state / (_WORD + 1)


@kernel
def next_noise(noise: Noise) -> float:
    """Bell-shaped, with mean 0 and deviation 1: the sum of a few even draws."""
    total = 0.0
    for _ in range(_DRAWS):
        total += next_share(noise) - 0.5
    return total * math.sqrt(12 / _DRAWS)
