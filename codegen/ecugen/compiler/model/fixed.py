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


def exceeds(value: Fraction, counts: int, bits: int) -> bool:
    """Whether the value is more than these counts are worth."""
    numerator, denominator = value.as_integer_ratio()
    return numerator << max(bits, 0) > counts * denominator << max(-bits, 0)


def integer_bits(magnitude: Fraction | int) -> int:
    """The least n for which `magnitude < 2**n`; negative for small values."""
    numerator, denominator = magnitude.as_integer_ratio()
    if numerator == 0:
        return 0
    guess = numerator.bit_length() - denominator.bit_length()
    return guess if numerator << max(-guess, 0) < denominator << max(guess, 0) else guess + 1
