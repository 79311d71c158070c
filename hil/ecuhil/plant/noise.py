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
def next_noise(noise: Noise) -> float:
    """Bell-shaped, with mean 0 and deviation 1: the sum of a few xorshift draws."""
    state, total = noise.state, 0.0
    for _ in range(_DRAWS):
        state ^= (state << 13) & _WORD
        state ^= state >> 17
        state ^= (state << 5) & _WORD
        total += state / _WORD - 0.5
    noise.state = state
    return total * math.sqrt(12 / _DRAWS)
