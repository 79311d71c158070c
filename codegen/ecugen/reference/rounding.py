"""Makes an int of a float by comparisons, so that rounding can tip it as it can any other."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

Test = Callable[[Any, Any], bool]


class Tests(NamedTuple):
    at_least: Test
    above: Test


def whole(tests: Tests, rounding: Callable[[Any], int], value: Any) -> int:
    """Untipped, it is `rounding(value)`. Which test comes next depends on the outcomes alone."""
    rounding(value)  # it may raise

    def reaches(n: int) -> bool:
        # Its result steps up to n at one of these, or just above.
        below, middle = n - 1, n - 0.5
        if rounding(middle - 0.25) >= n:
            edge: float = below
        else:
            edge = middle if rounding(middle + 0.25) >= n else n
        return (tests.at_least if rounding(edge) >= n else tests.above)(value, edge)

    low, high = 0, 1  # it reaches the one, and not the other
    if reaches(0):
        while reaches(high):
            low, high = high, 2 * high
    else:
        low, high = -1, 0
        while not reaches(low):
            low, high = 2 * low, low
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if reaches(middle) else (low, middle)
    return low


def floor_divided(tests: Tests, a: Any, b: Any) -> Any:
    own = a // b
    # Python's 0.5 // 0.1 is 4, though its 0.5 / 0.1 is 5.
    quotient = a / b if a / b < own + 1 else math.nextafter(own + 1, -math.inf)
    return own + (whole(tests, math.floor, quotient) - int(own))


def remainder(tests: Tests, a: Any, b: Any) -> Any:
    tipped = floor_divided(tests, a, b) - a // b
    return a % b - tipped * b
