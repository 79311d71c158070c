"""Chooses each value's scaling: exact while 32 bits hold it, else as fine as they allow.

A value for which more fraction bits are `wanted` gets them, in 64 bits if need be.

A node has one scaling for all its uses, so the choice rests on the largest values seen so far.
The range analysis repeats until no choice changes within a pass.
"""

import math
from collections.abc import Collection, Hashable
from dataclasses import dataclass
from fractions import Fraction

from ecugen.compiler.intervals.spans import Span, remembered
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Number
from ecugen.compiler.model.fixed import MOST_BITS, integer_bits

# Significant bits.
WORD = 31
LONG = 62
_ROUNDED_RESULT = 28  # leaves room for a few sums before anything is rounded again
_CONSTANT = 20
_CHEAP_CONSTANT = 16  # good enough, if the product then fits 32 bits
_CHEAP_QUOTIENT = 20  # good enough, if the division then fits 32 bits
_NO_WISH = -1000


@dataclass(frozen=True)
class Plan:
    """The fraction bits of a result and of its operands."""

    bits: int
    operands: tuple[int, ...] = ()


@remembered
def constant(value: int | float, significant: int = _CONSTANT, wanted: int = _NO_WISH) -> Span:
    """Not rounded yet: each use rounds it once, to the scaling that it needs."""
    exact = Fraction(value)
    size = integer_bits(abs(exact))
    bits = max(min(max(0, significant - size), MOST_BITS), min(wanted, LONG - 1 - size))
    # A double that has used all its bits, such as 0.1 or 1 / 3, is itself rounded.
    error = abs(value) * 2.0**-52 if exact.denominator > 1 and abs(exact.numerator) > 2**45 else 0.0
    return Span(exact, exact, min(exact.denominator.bit_length() - 1, bits), error)


class Scaling:
    def __init__(self, ties: Collection[ir.Compare] = ()) -> None:
        self.ties = ties
        self.plans: dict[Hashable, Plan] = {}
        self.changed = False  # whether a plan changed after this pass had used it
        self._used: set[Hashable] = set()
        self._wanted: dict[Hashable, int] = {}
        self._enough: dict[Hashable, int] = {}
        self._sizes: dict[Hashable, int] = {}
        self._finest: dict[Hashable, int] = {}

    def want(self, key: Hashable, bits: int) -> bool:
        """Whether that is more than was wanted so far."""
        more = bits > self.wanted(key)
        if more:
            self._wanted[key] = bits
        return more

    def begin(self) -> None:
        """Before each pass."""
        self.changed, self._enough, self._used = False, {}, set()

    def stored(self, node: ir.Expression, bits: int) -> None:
        """The node goes into a store of these bits. Its only rounding may as well come early."""
        self._enough[node] = max(bits, self.wanted(node))
        if isinstance(node, ir.Binary):
            for side, other in ((node.left, node.right), (node.right, node.left)):
                on_grid = isinstance(other.type, Number) and other.type.bits <= bits
                a_limit = isinstance(other, ir.Constant) and node.operator in ("min", "max")
                if node.operator in ("+", "-", "min", "max") and (on_grid or a_limit):
                    return self.stored(side, self._enough[node])
            if node.operator != "*":
                del self._enough[node]

    def wanted(self, key: Hashable) -> int:
        """Fraction bits. Without a wish, fewer than any value has."""
        return self._wanted.get(key, _NO_WISH)

    def size(self, key: Hashable, magnitude: Fraction | int) -> int:
        """The integer bits of the largest magnitude that has been given under this key."""
        size = integer_bits(magnitude) if magnitude else -MOST_BITS
        self._sizes[key] = max(self._sizes.get(key, size), size)
        return self._sizes[key]

    def keep(self, key: Hashable, plan: Plan) -> Plan:
        self.changed |= key in self._used and self.plans[key] != plan
        self._used.add(key)
        self.plans[key] = plan
        return plan

    def operand(self, key: Hashable, value: Span, wanted: int = _NO_WISH) -> int:
        """Its own bits where 32 hold them. A 64-bit value is cut to 32, or to what is wanted."""
        size = self.size(key, value.largest)
        return min(value.bits, max(WORD - 1 - size, wanted) if value.bits + size > WORD else LONG)

    def location(self, key: Hashable, value: Span) -> Plan:
        """For something that holds several values in turn, such as a variable."""
        finest = self._finest[key] = max(self._finest.get(key, value.bits), value.bits)
        return self.keep(key, Plan(self._bits(key, finest, self.size(key, value.largest))))

    def aligned(self, node: ir.Expression, a: Span, b: Span, total: Span | None = None) -> Plan:
        """For a comparison, a minimum or maximum, or a sum that comes to `total`."""
        size = self.size(node, max(a.largest, b.largest, total.largest if total else 0))
        spare = 1 if total and not ir.is_integer(node.type) else 0  # for rounded operands
        # In a tie, the finer value is rounded as the store into the coarser one rounds it.
        bits = self._bits(node, (min if node in self.ties else max)(a.bits, b.bits), size + spare)
        if not ir.is_integer(node.type):
            bits = min(bits, self._enough.get(node, bits))
        return self.keep(node, Plan(bits, (bits, bits)))

    def product(self, node: ir.Binary, a: Span, b: Span) -> Plan:
        if ir.is_integer(node.type):
            return self.keep(node, Plan(0, (0, 0)))
        own = [_unit_bits(side) for side in (node.left, node.right)]
        if own != [None, None]:  # only the scaling changes
            first, second = (v.bits if n is None else n for n, v in zip(own, (a, b), strict=True))
            return self.keep(node, Plan(first + second, (first, second)))
        size, wanted = self.size(node, a.largest * b.largest), self.wanted(node)
        room = min(WORD - 1 - size, MOST_BITS)
        needs = [wanted + self.size((node, side), v.largest) for side, v in ((1, b), (0, a))]
        wide = [self.operand((node, side), v, needs[side]) for side, v in enumerate((a, b))]
        narrow = list(wide)
        for side, operand in enumerate((node.left, node.right)):
            if isinstance(operand, ir.Constant):
                wide[side] = constant(operand.number, WORD - 1, needs[side]).bits
                cheapest = constant(operand.number, _CHEAP_CONSTANT, needs[side]).bits
                narrow[side] = max(cheapest, min(wide[side], room - wide[1 - side]))
        if sum(narrow) <= room:
            return self.keep(node, Plan(sum(narrow), tuple(narrow)))
        bits = min(sum(wide), self._rounded(node, size))
        return self.keep(node, Plan(min(bits, self._enough.get(node, bits)), tuple(wide)))

    def quotient(self, node: ir.Binary, a: Span, b: Span) -> Plan:
        size, wanted = self.size(node, a.largest / b.smallest), self.wanted(node)
        inverse = self.size((node, "inverse"), 1 / b.smallest)
        finest = self._rounded(node, size)
        # However large the divisor can be, its least value keeps its leading bits.
        divisor = self.operand((node, 1), b, inverse + max(wanted + size, _CHEAP_CONSTANT))
        narrow = WORD - 1 - self.size((node, 0), a.largest) - divisor
        if narrow >= max(min(_CHEAP_QUOTIENT - size, finest), wanted):
            bits = min(narrow, finest)
            if bits + divisor >= min(a.bits, wanted + inverse):
                return self.keep(node, Plan(bits, (bits + divisor, divisor)))
        dividend = self.operand((node, 0), a, wanted + inverse)
        if isinstance(node.left, ir.Constant):
            dividend = constant(node.left.number, WORD - 1, wanted + inverse).bits
        return self.keep(node, Plan(finest, (min(dividend, finest + divisor), divisor)))

    def _bits(self, key: Hashable, exact: int, size: int) -> int:
        """For a value that `exact` bits hold without rounding."""
        short = self.wanted(key) <= WORD - size
        return min(exact, (WORD if short else LONG) - size)

    def _rounded(self, key: Hashable, size: int) -> int:
        """For a result that has to be rounded."""
        usual = min(_ROUNDED_RESULT - size, MOST_BITS)
        return max(usual, min(self.wanted(key), LONG - 1 - size))


def _unit_bits(node: ir.Expression) -> int | None:
    """For a constant that is a power of two: the bits with which it is one count."""
    if not isinstance(node, ir.Constant):
        return None
    mantissa, exponent = math.frexp(abs(node.number))
    return 1 - exponent if mantissa == 0.5 and abs(exponent) <= WORD else None
