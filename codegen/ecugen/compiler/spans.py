"""Interval arithmetic that carries a rounding-error bound."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from ecugen.compiler.datatypes import Number
from ecugen.compiler.fixed import rounded, step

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

    @property
    def largest(self) -> Fraction:
        return max(-self.low, self.high)

    @property
    def smallest(self) -> Fraction:
        return max(self.low, -self.high, self.gap)

    def __str__(self) -> str:
        return f"{float(self.low):.10g} .. {float(self.high):.10g}"

    def at(self, bits: int) -> "Span":
        """Rounded to another scaling."""
        low, high = rounded(self.low, bits), rounded(self.high, bits)
        if self.low == self.high:
            return Span(low, high, bits, self.error + float(abs(low - self.low)))
        if bits >= self.bits:
            return Span(self.low, self.high, bits, self.error, self.gap)
        return Span(low, high, bits, self.error + half_step(bits), rounded(self.gap, bits))

    def within(self, low: Fraction, high: Fraction, gap: Fraction = _ZERO) -> "Span | None":
        """The part that meets these limits too, if any."""
        size = step(self.bits)
        low = max(self.low, math.ceil(low / size) * size)
        high = min(self.high, math.floor(high / size) * size)
        gap = max(self.gap, math.ceil(gap / size) * size)
        low, high = gap if -gap < low < gap else low, -gap if -gap < high < gap else high
        return Span(low, high, self.bits, self.error, gap) if low <= high else None

    def join(self, other: "Span") -> "Span":
        if self == other:  # the usual case in a loop
            return self
        return Span(
            min(self.low, other.low),
            max(self.high, other.high),
            max(self.bits, other.bits),
            max(self.error, other.error),
            min(self.smallest, other.smallest),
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
    return negate(minimum(negate(a), negate(b)))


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


def square_root(a: Span, bits: int) -> Span:
    """Rounded to `bits`. The operand must not be negative."""

    def root(value: Fraction) -> Fraction:
        return (math.isqrt(math.floor(4 * value / step(2 * bits))) + 1) // 2 * step(bits)

    error = math.sqrt(a.error)
    if a.low > 0:
        error = min(error, a.error / math.sqrt(a.low))
    return Span(root(a.low), root(a.high), bits, error + half_step(bits))


def interpolate(a: Span, xs: list[Span], ys: list[Span], steepest: float) -> Span:
    """Through the rounded points of a table whose exact points have no slope above `steepest`."""

    def curve(x: Fraction) -> Fraction:
        x = min(max(x, xs[0].low), xs[-1].low)
        i = next(i for i in range(1, len(xs)) if x <= xs[i].low)
        share = (x - xs[i - 1].low) / (xs[i].low - xs[i - 1].low)
        return ys[i - 1].low + share * (ys[i].low - ys[i - 1].low)

    inside = [x.low for x in xs if a.low < x.low < a.high]
    values = [curve(x) for x in (a.low, a.high, *inside)]
    bits, size = ys[0].bits, step(ys[0].bits)
    error = _times(steepest, a.error + max(x.error for x in xs)) + max(y.error for y in ys)
    low, high = math.floor(min(values) / size) * size, math.ceil(max(values) / size) * size
    return Span(low, high, bits, error + half_step(bits))


def _times(a: float, b: float) -> float:
    """Zero times an unbounded error is zero."""
    return a * b if a and b else 0.0
