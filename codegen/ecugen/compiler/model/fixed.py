"""Fixed-point arithmetic, exactly as the generated C does it.

A number with `bits` fraction bits is stored as the integer nearest to `value * 2**bits`.
"""

from fractions import Fraction
from functools import cache

INT32_MAX = 2**31 - 1
INT64_MAX = 2**63 - 1
MOST_BITS = 40  # keeps every shift of a 64-bit product defined


@cache
def step(bits: int) -> Fraction:
    """What one count is worth."""
    return Fraction(1, 1 << bits) if bits >= 0 else Fraction(1 << -bits)


def to_counts(value: Fraction | float, bits: int) -> int:
    """Rounds to nearest, with halves away from zero."""
    numerator, denominator = value.as_integer_ratio()
    if bits >= 0:
        numerator <<= bits
    else:
        denominator <<= -bits
    magnitude = (2 * abs(numerator) + denominator) // (2 * denominator)
    return magnitude if numerator >= 0 else -magnitude


def rounded(value: Fraction, bits: int) -> Fraction:
    return to_counts(value, bits) * step(bits)


def integer_bits(magnitude: Fraction) -> int:
    """The least n for which `magnitude < 2**n`; negative for small values."""
    if magnitude == 0:
        return 0
    guess = magnitude.numerator.bit_length() - magnitude.denominator.bit_length()
    return guess if magnitude < step(-guess) else guess + 1
