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
def _next_word(noise: Noise) -> int:
    """By xorshift."""
    state = noise.state & _WORD  # which tells the compiler that 32 bits will do
    state ^= (state << 13) & _WORD
    state ^= state >> 17
    noise.state = state ^ (state << 5) & _WORD
    return noise.state


@kernel
def next_share(noise: Noise) -> float:
    """Even between 0 and 1."""
    return _next_word(noise) / (_WORD + 1)


@kernel
def next_noise(noise: Noise) -> float:
    """Bell-shaped, with mean 0 and deviation 1: the sum of a few even draws."""
    total = -_DRAWS * (_WORD + 1) // 2
    for _ in range(_DRAWS):
        total += _next_word(noise)
    return total * (math.sqrt(12 / _DRAWS) / (_WORD + 1))
