"""What a comparison that holds says about its operands."""

from fractions import Fraction

from ecugen.compiler.intervals.spans import Span, remembered
from ecugen.compiler.model import ir
from ecugen.compiler.model.fixed import step

OPPOSITE: dict[ir.Relation, ir.Relation] = {
    "<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "==",
}  # fmt: skip
# Smaller than any resolution. Moving a limit by it turns <= into <.
_EPSILON = Fraction(1, 2**1200)


def restricted(value: Span, relation: ir.Relation, other: Span, bits: int) -> Span | None:
    """The part of `value` that can stand in this relation to `other`, when compared at `bits`."""
    part = _restricted(value, relation, other, bits)
    return part and part.with_slopes(value.slopes)


@remembered
def _restricted(value: Span, relation: ir.Relation, other: Span, bits: int) -> Span | None:
    value = value.with_slopes(None)
    if bits < value.bits:  # it is rounded first, so its own last bits are unknown
        low, high = other.low - step(bits) / 2, other.high + step(bits) / 2
        return value.within(
            low if relation in (">", ">=", "==") else value.low,
            high if relation in ("<", "<=", "==") else value.high,
        )
    if relation == "==":
        return value.within(other.low, other.high)
    if relation == "!=":
        if other.low != other.high:
            return value
        return value.within(
            value.low + (_EPSILON if value.low == other.low else 0),
            value.high - (_EPSILON if value.high == other.low else 0),
            _EPSILON if other.low == 0 else Fraction(0),
        )
    strict = _EPSILON if relation in ("<", ">") else 0
    if relation in ("<", "<="):
        return value.within(value.low, other.high - strict)
    return value.within(other.low + strict, value.high)
