"""Interval arithmetic that carries a rounding-error bound."""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ecugen.compiler.datatypes import Number
from ecugen.compiler.fixed import INT32_MAX, rounded, step
from ecugen.compiler.slopes import Interval, Slopes, either

_ZERO = Fraction(0)


@dataclass(frozen=True, slots=True)
class Span:
    """What the C can hold in one place, in physical units.

    `error` bounds its distance from the exact result, for the same branches. `gap` keeps a value
    that has either sign away from zero.
    """

    low: Fraction
    high: Fraction
    bits: int
    error: float = 0.0
    gap: Fraction = _ZERO
    slopes: Slopes = field(default=None, compare=False)

    @property
    def largest(self) -> Fraction:
        return max(-self.low, self.high)

    @property
    def smallest(self) -> Fraction:
        return max(self.low, -self.high, self.gap)

    @property
    def is_long(self) -> bool:
        """Whether its counts need more than 32 bits."""
        return self.largest > INT32_MAX * step(self.bits)

    @property
    def exact(self) -> Interval:
        """Where the exact result lies. The Python is taken to keep the sign that the C has."""
        low, high = float(self.low) - self.error, float(self.high) + self.error
        return max(low, 0.0) if self.low >= 0 else low, min(high, 0.0) if self.high <= 0 else high

    def with_slopes(self, slopes: Slopes) -> "Span":
        if slopes is self.slopes:
            return self
        return Span(self.low, self.high, self.bits, self.error, self.gap, slopes)

    def __str__(self) -> str:
        return f"{float(self.low):.10g} .. {float(self.high):.10g}"

    def at(self, bits: int) -> "Span":
        """Rounded to another scaling."""
        if self.low == self.high:
            only = rounded(self.low, bits)
            error = self.error + float(abs(only - self.low))
            return Span(only, only, bits, error, _ZERO, self.slopes)
        if bits >= self.bits:
            return Span(self.low, self.high, bits, self.error, self.gap, self.slopes)
        low, high, gap = (rounded(each, bits) for each in (self.low, self.high, self.gap))
        return Span(low, high, bits, self.error + half_step(bits), gap, self.slopes)

    def within(self, low: Fraction, high: Fraction, gap: Fraction = _ZERO) -> "Span | None":
        """The part that meets these limits too, if any."""
        size = step(self.bits)
        low = max(self.low, math.ceil(low / size) * size)
        high = min(self.high, math.floor(high / size) * size)
        gap = max(self.gap, math.ceil(gap / size) * size)
        low, high = gap if -gap < low < gap else low, -gap if -gap < high < gap else high
        return Span(low, high, self.bits, self.error, gap, self.slopes) if low <= high else None

    def join(self, other: "Span") -> "Span":
        if self == other:  # the usual case in a loop
            return self.with_slopes(either(self.slopes, other.slopes))
        return Span(
            min(self.low, other.low),
            max(self.high, other.high),
            max(self.bits, other.bits),
            max(self.error, other.error),
            min(self.smallest, other.smallest),
            either(self.slopes, other.slopes),
        )


# The scaling of a result that lies on no grid, so that rounding it always counts as an error.
_UNROUNDED = 1000


def half_step(bits: int) -> float:
    return 2.0 ** (-bits - 1)


def declared(number: Number) -> Span:
    size = step(number.bits)
    return Span(number.lowest * size, number.highest * size, number.bits)


def negate(a: Span) -> Span:
    return Span(-a.high, -a.low, a.bits, a.error, a.gap)


def absolute(a: Span) -> Span:
    return Span(a.smallest, a.largest, a.bits, a.error)


def add(a: Span, b: Span) -> Span:
    return Span(a.low + b.low, a.high + b.high, max(a.bits, b.bits), a.error + b.error)


def subtract(a: Span, b: Span) -> Span:
    return add(a, negate(b))


def minimum(a: Span, b: Span) -> Span:
    for lower, upper in ((a, b), (b, a)):
        if float(upper.low - lower.high) > a.error + b.error:
            return lower
    return replace(a.join(b), high=min(a.high, b.high))


def maximum(a: Span, b: Span) -> Span:
    for lower, upper in ((a, b), (b, a)):
        if float(upper.low - lower.high) > a.error + b.error:
            return upper
    return replace(a.join(b), low=max(a.low, b.low))


def multiply(a: Span, b: Span) -> Span:
    corners = [x * y for x in (a.low, a.high) for y in (b.low, b.high)]
    error = _times(float(a.largest), b.error) + _times(float(b.largest) + b.error, a.error)
    return Span(min(corners), max(corners), a.bits + b.bits, error, a.smallest * b.smallest)


def square(a: Span, b: Span) -> Span:
    return multiply(absolute(a), absolute(b))


def divide(a: Span, b: Span) -> Span:
    """The divisor must exclude zero."""
    divisors = [y for y in (b.low, -b.smallest, b.smallest, b.high) if b.low <= y <= b.high]
    corners = [x / y for x in (a.low, a.high) for y in divisors]
    nearest_to_zero = float(b.smallest) - b.error
    error = math.inf
    if nearest_to_zero > 0:
        error = (a.error + _times(float(a.largest / b.smallest), b.error)) / nearest_to_zero
    return Span(min(corners), max(corners), _UNROUNDED, error, a.smallest / b.largest)


def floor_divide(a: Span, b: Span) -> Span:
    """For ints, with `a` not negative and `b` positive."""
    return Span(Fraction(a.low // b.high), Fraction(a.high // b.low), 0)


def remainder(a: Span, b: Span) -> Span:
    """For ints, with `a` not negative and `b` positive."""
    if b.low == b.high and a.low // b.low == a.high // b.low:
        return Span(a.low % b.low, a.high % b.low, 0)
    return Span(_ZERO, min(a.high, b.high - 1), 0)


def _times(a: float, b: float) -> float:
    """Zero times an unbounded error is zero."""
    return a * b if a and b else 0.0
