"""The functions of `math` to 70 digits. A double has too few, and differs between platforms."""

from collections.abc import Callable
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from functools import lru_cache
from itertools import count

_DIGITS = Context(prec=72)
_LEAST_EXPONENT = -1000  # exp() of this is far below any resolution, so lower ones are raised to it


def _precise(function: Callable[[Decimal], Decimal]) -> Callable[[Fraction], Fraction]:
    @lru_cache(maxsize=4096)
    def on_fractions(x: Fraction) -> Fraction:
        with localcontext(_DIGITS):
            return Fraction(function(Decimal(x.numerator) / x.denominator))

    return on_fractions


def _series(first: Decimal, ratio: Callable[[int], Decimal]) -> Decimal:
    """`ratio` leads from the term with the power n - 2 to that with the power n."""
    total = term = first
    for n in count(3, 2):
        term *= ratio(n)
        if total + term == total:
            break
        total += term
    return total


@_precise
def exp(x: Decimal) -> Decimal:
    return max(x, Decimal(_LEAST_EXPONENT)).exp()


@_precise
def log(x: Decimal) -> Decimal:
    return x.ln()


@_precise
def atan(x: Decimal) -> Decimal:
    for _ in range(3):  # each round halves the angle, so that the series converges quickly
        x /= 1 + (1 + x * x).sqrt()
    return 8 * _series(x, lambda n: -x * x * (n - 2) / n)


@_precise
def _near_sin(x: Decimal) -> Decimal:
    return _series(x, lambda n: -x * x / (n * (n - 1)))


PI = 4 * atan(Fraction(1))


def sin(x: Fraction) -> Fraction:
    halves = round(x / PI)
    near = min(max(_near_sin(x - halves * PI), Fraction(-1)), Fraction(1))
    return -near if halves % 2 else near


def atan2(y: Fraction, x: Fraction) -> Fraction:
    if not x:
        return PI / 2 * ((y > 0) - (y < 0))
    return atan(y / x) + (0 if x > 0 else PI if y >= 0 else -PI)
