"""Interval arithmetic that carries a rounding-error bound."""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache

from ecugen.compiler.intervals.slopes import Interval, Slopes, either
from ecugen.compiler.model.datatypes import Number
from ecugen.compiler.model.fixed import INT32_MAX, exceeds, rounded, step

_ZERO = Fraction(0)
# Loops and passes repeat most of their arithmetic, and that of fractions is slow. Spans are equal
# whatever their slopes, so a result that is remembered must have none.
remembered = lru_cache(maxsize=2**13, typed=True)


@dataclass(eq=False, slots=True)
class Span:
    """What the C can hold in one place, in physical units.

    `error` bounds its distance from the exact result, for the same branches. `gap` keeps a value
    that has either sign away from zero. `relative` is a second bound, (a, r) for a + r * |value|:
    a quotient's error is large only where the quotient is, and a later limit removes that part.

    Spans are shared, so never change one. The class is not frozen only because that is slow.
    """

    low: Fraction
    high: Fraction
    bits: int
    error: float = 0.0
    gap: Fraction = _ZERO
    slopes: Slopes = None
    relative: tuple[float, float] | None = None
    _key: tuple[object, ...] = field(init=False, repr=False)
    _hash: int = field(init=False, repr=False)

    def __post_init__(self) -> None:
        low, high = self.low.as_integer_ratio(), self.high.as_integer_ratio()
        self._key = low, high, self.bits, self.error, self.gap.as_integer_ratio(), self.relative
        self._hash = hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Span) and self._key == other._key

    def __hash__(self) -> int:
        return self._hash

    @property
    @remembered
    def largest(self) -> Fraction:
        return max(-self.low, self.high)

    @property
    @remembered
    def smallest(self) -> Fraction:
        return max(self.low, -self.high, self.gap)

    @property
    def is_long(self) -> bool:
        """Whether its counts need more than 32 bits."""
        return exceeds(self.largest, INT32_MAX, self.bits)

    @property
    def exact(self) -> Interval:
        """Where the exact result lies. The Python is taken to keep the sign that the C has."""
        low, high = float(self.low) - self.error, float(self.high) + self.error
        return max(low, 0.0) if self.low >= 0 else low, min(high, 0.0) if self.high <= 0 else high

    def with_slopes(self, slopes: Slopes) -> "Span":
        if slopes is self.slopes:
            return self
        return Span(self.low, self.high, self.bits, self.error, self.gap, slopes, self.relative)

    @property
    def parts(self) -> tuple[float, float]:
        return self.relative or (self.error, 0.0)

    def bounded(self, fixed: float, share: float) -> "Span":
        """With that relative bound too."""
        if not 0 < share < 0.5:
            return self
        error = min(self.error, fixed + share * float(self.largest))
        return replace(self, error=error, relative=(fixed, share))

    def __str__(self) -> str:
        return f"{float(self.low):.10g} .. {float(self.high):.10g}"

    def at(self, bits: int) -> "Span":
        """Rounded to another scaling."""
        return self._at(bits).with_slopes(self.slopes)

    @remembered
    def _at(self, bits: int) -> "Span":
        if self.low == self.high:
            only = rounded(self.low, bits)
            error = self.error + float(abs(only - self.low))
            return Span(only, only, bits, error)
        if bits >= self.bits:
            return Span(self.low, self.high, bits, self.error, self.gap, None, self.relative)
        low, high, gap = (rounded(each, bits) for each in (self.low, self.high, self.gap))
        fixed, share = self.parts
        result = Span(low, high, bits, self.error + half_step(bits), gap)
        return result.bounded(fixed + half_step(bits) * (1 + share), share)

    def within(self, low: Fraction, high: Fraction, gap: Fraction = _ZERO) -> "Span | None":
        """The part that meets these limits too, if any."""
        size = step(self.bits)
        low = max(self.low, math.ceil(low / size) * size)
        high = min(self.high, math.floor(high / size) * size)
        gap = max(self.gap, math.ceil(gap / size) * size)
        low, high = gap if -gap < low < gap else low, -gap if -gap < high < gap else high
        if low > high:
            return None
        return Span(low, high, self.bits, self.error, gap, self.slopes).bounded(*self.parts)

    def join(self, other: "Span") -> "Span":
        both = self if self == other else self._joined(other)
        return both.with_slopes(either(self.slopes, other.slopes))

    @remembered
    def _joined(self, other: "Span") -> "Span":
        return Span(
            min(self.low, other.low),
            max(self.high, other.high),
            max(self.bits, other.bits),
            max(self.error, other.error),
            min(self.smallest, other.smallest),
        ).bounded(*map(max, self.parts, other.parts))


# The scaling of a result that lies on no grid, so that rounding it always counts as an error.
_UNROUNDED = 1000


def half_step(bits: int) -> float:
    return 2.0 ** (-bits - 1)


@remembered
def declared(number: Number) -> Span:
    size = step(number.bits)
    return Span(number.lowest * size, number.highest * size, number.bits)


@remembered
def negate(a: Span) -> Span:
    return Span(-a.high, -a.low, a.bits, a.error, a.gap, relative=a.relative)


@remembered
def absolute(a: Span) -> Span:
    return Span(a.smallest, a.largest, a.bits, a.error, relative=a.relative)


@remembered
def add(a: Span, b: Span) -> Span:
    total = Span(a.low + b.low, a.high + b.high, max(a.bits, b.bits), a.error + b.error)
    worse, other = (a, b) if a.error >= b.error else (b, a)
    fixed, share = worse.parts
    return total.bounded(fixed + share * float(other.largest) + other.error, share)


def subtract(a: Span, b: Span) -> Span:
    return add(a, negate(b))


def minimum(a: Span, b: Span) -> Span:
    for lower, upper in ((a, b), (b, a)):
        if float(upper.low - lower.high) > a.error + b.error:
            return lower
    both = replace(a.join(b), high=min(a.high, b.high))
    return both.bounded(*both.parts)


def maximum(a: Span, b: Span) -> Span:
    for lower, upper in ((a, b), (b, a)):
        if float(upper.low - lower.high) > a.error + b.error:
            return upper
    both = replace(a.join(b), low=max(a.low, b.low))
    return both.bounded(*both.parts)


@remembered
def multiply(a: Span, b: Span) -> Span:
    corners = [x * y for x in (a.low, a.high) for y in (b.low, b.high)]
    error = _times(float(a.largest), b.error) + _times(float(b.largest) + b.error, a.error)
    product = Span(min(corners), max(corners), a.bits + b.bits, error, a.smallest * b.smallest)
    if not (a.relative or b.relative):
        return product
    (a_fixed, a_share), (b_fixed, b_share) = a.parts, b.parts
    fixed = _times(a_fixed, float(b.largest) + b.error)
    fixed += _times(b_fixed, float(a.largest) * (1 + a_share))
    return product.bounded(fixed, a_share + b_share + a_share * b_share)


def square(a: Span, b: Span) -> Span:
    return multiply(absolute(a), absolute(b))


@remembered
def divide(a: Span, b: Span) -> Span:
    """The divisor must exclude zero."""
    divisors = [y for y in (b.low, -b.smallest, b.smallest, b.high) if b.low <= y <= b.high]
    corners = [x / y for x in (a.low, a.high) for y in divisors]
    nearest_to_zero = float(b.smallest) - b.error
    quotient = Span(min(corners), max(corners), _UNROUNDED, math.inf, a.smallest / b.largest)
    if nearest_to_zero <= 0:
        return quotient
    fixed, share = a.error / nearest_to_zero, b.error / nearest_to_zero
    error = fixed + _times(float(quotient.largest), share)
    return replace(quotient, error=error).bounded(fixed, share)


def _times(a: float, b: float) -> float:
    """Zero times an unbounded error is zero."""
    return a * b if a and b else 0.0
