"""Chooses each value's scaling: exact while 32 bits hold it, else as fine as they allow.

A node has one scaling for all its uses, so the choice rests on the largest values seen so far.
The range analysis repeats until no choice changes.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction

from ecugen.compiler import ir
from ecugen.compiler.fixed import MOST_BITS, integer_bits
from ecugen.compiler.spans import Span

# Significant bits.
_WORD = 31
_ROUNDED_RESULT = 28  # leaves room for a few sums before anything is rounded again
_CONSTANT = 20
_CHEAP_CONSTANT = 16  # good enough, if the product then fits 32 bits
_CHEAP_QUOTIENT = 20  # good enough, if the division then fits 32 bits
_CURVE = 24  # of a square root or a table


@dataclass(frozen=True)
class Plan:
    """The fraction bits of a result and of its operands. A `wide` operation needs 64 bits."""

    bits: int
    operands: tuple[int, ...] = ()
    wide: bool = False


def constant(value: int | float, significant: int = _CONSTANT) -> Span:
    """Not rounded yet: each use rounds it once, to the scaling that it needs."""
    exact = Fraction(value)
    bits = max(0, significant - integer_bits(abs(exact)))
    return Span(exact, exact, min(exact.denominator.bit_length() - 1, bits, MOST_BITS))


class Scaling:
    def __init__(self) -> None:
        self.plans: dict[Hashable, Plan] = {}
        self.changed = False
        self._sizes: dict[Hashable, int] = {}
        self._finest: dict[Hashable, int] = {}

    def holder(self, key: Hashable, value: Span) -> Plan:
        """For something that holds several values in turn, such as a variable."""
        finest = self._finest[key] = max(self._finest.get(key, value.bits), value.bits)
        return self._keep(key, Plan(min(finest, _WORD - self._size(key, value.largest))))

    def aligned(self, node: ir.Expression, a: Span, b: Span, total: Span | None = None) -> Plan:
        """For a comparison, a minimum or maximum, or a sum that comes to `total`."""
        size = self._size(node, max(a.largest, b.largest, total.largest if total else 0))
        spare = 1 if total and not ir.is_integer(node.type) else 0  # for rounded operands
        bits = min(max(a.bits, b.bits), _WORD - spare - size)
        return self._keep(node, Plan(bits, (bits, bits)))

    def product(self, node: ir.Binary, a: Span, b: Span) -> Plan:
        size = self._size(node, a.largest * b.largest)
        room = min(_WORD - 1 - size, MOST_BITS)
        if ir.is_integer(node.type):
            return self._keep(node, Plan(0, (0, 0)))
        narrow, wide = [a.bits, b.bits], [a.bits, b.bits]
        for side, operand in enumerate((node.left, node.right)):
            if isinstance(operand, ir.Constant):
                wide[side] = constant(operand.number, _WORD - 1).bits
                cheapest = constant(operand.number, _CHEAP_CONSTANT).bits
                narrow[side] = max(cheapest, min(wide[side], room - wide[1 - side]))
        if sum(narrow) <= room:
            return self._keep(node, Plan(sum(narrow), tuple(narrow)))
        bits = min(sum(wide), _ROUNDED_RESULT - size, MOST_BITS)
        return self._keep(node, Plan(bits, tuple(wide), wide=True))

    def quotient(self, node: ir.Binary, a: Span, b: Span) -> Plan:
        size = self._size(node, a.largest / b.smallest)
        finest = min(_ROUNDED_RESULT - size, MOST_BITS)
        narrow = _WORD - 1 - self._size((node, "dividend"), a.largest) - b.bits
        if narrow >= min(_CHEAP_QUOTIENT - size, finest):
            bits = min(narrow, finest)
            return self._keep(node, Plan(bits, (bits + b.bits, b.bits)))
        dividend = a.bits
        if isinstance(node.left, ir.Constant):
            dividend = constant(node.left.number, _WORD - 1).bits
        return self._keep(node, Plan(finest, (min(dividend, finest + b.bits), b.bits), wide=True))

    def root(self, node: ir.Unary, a: Span) -> Plan:
        bits = min(_CURVE - (self._size(node, a.largest) + 1) // 2, MOST_BITS // 2 + 10)
        return self._keep(node, Plan(max(bits, (a.bits + 1) // 2), (a.bits,)))

    def table(self, node: ir.Lookup, a: Span) -> Plan:
        xs, ys = [constant(x) for x in node.table.xs], [constant(y, _CURVE) for y in node.table.ys]
        # One bit stays free for the differences between points.
        room = _WORD - 2 - self._size(node, max(x.largest for x in (a, *xs)))
        bits = min(_CURVE - integer_bits(max(y.largest for y in ys)), MOST_BITS)
        return self._keep(node, Plan(bits, (min(max(x.bits for x in (a, *xs)), room),)))

    def _size(self, key: Hashable, magnitude: Fraction | int) -> int:
        size = integer_bits(Fraction(magnitude)) if magnitude else -MOST_BITS
        self._sizes[key] = max(self._sizes.get(key, -MOST_BITS), size)
        return self._sizes[key]

    def _keep(self, key: Hashable, plan: Plan) -> Plan:
        self.changed |= self.plans.get(key) != plan
        self.plans[key] = plan
        return plan
