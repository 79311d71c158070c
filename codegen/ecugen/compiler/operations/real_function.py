"""What the functions of `math` share: operands as the C gets them, and the result's scaling."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from ecugen.compiler.intervals.abstract_state import Value
from ecugen.compiler.intervals.arithmetic import fitting
from ecugen.compiler.intervals.facts import Facts
from ecugen.compiler.intervals.scaling import Scaling
from ecugen.compiler.intervals.spans import Span
from ecugen.compiler.model import ir
from ecugen.compiler.model.fixed import MOST_BITS
from ecugen.compiler.operations.operation import Operation, Writer

Ends = tuple[Fraction, Fraction]
USUAL = 24  # significant bits
_SMALLEST = 3  # significant bits, of the least value that a result can have
_FINEST = 96  # fraction bits
_UNBOUNDED = 2.0**80  # as an error: more than any value


class RealFunction(Operation):
    def is_long(self, node: ir.Apply, facts: Facts) -> bool:
        return facts.span(node).is_long

    def finished(self, node: ir.Apply, writer: Writer, call: str, long: bool) -> str:
        """The node's C, from a call that gives an int64_t if `long`."""
        narrowed = long and not self.is_long(node, writer.facts)
        return "(int32_t)" * narrowed + writer.limited(node, call, long)


def numbers(operands: list[Value]) -> list[Span]:
    """Without their slopes, which the caller of an operation works out."""
    return [each.with_slopes(None) for each in operands if isinstance(each, Span)]


def given(node: ir.Apply, operands: list[Value]) -> list[Span]:
    spans = numbers(operands)
    for operand, span in zip(node.operands, spans, strict=True):
        fitting(operand, replace(span, bits=0))
    return spans


def pieces(a: Span) -> list[Ends]:
    """The intervals on either side of its gap."""
    if a.low < 0 < a.high and a.gap:
        return [(a.low, -a.gap), (a.gap, a.high)]
    return [(a.low, a.high)]


def widened(a: Span) -> Ends:
    """What holds the C's value, the exact one, and so all between them."""
    error = Fraction(min(a.error, _UNBOUNDED))
    return a.low - error, a.high + error


def magnitudes(a: Span) -> tuple[float, float]:
    """The least and the greatest, of the C's value and the exact one."""
    return max(float(a.smallest) - a.error, 0.0), float(a.largest) + a.error


def passed_on(error: float, slope: float) -> float:
    """Zero times an unbounded factor is zero."""
    return error * slope if error and slope else 0.0


def result_bits(
    node: ir.Apply, scaling: Scaling, size: int, finest: int, margins: Iterable[Fraction]
) -> int:
    """The usual bits or those that are wanted, and enough that no margin is rounded away."""
    finest, bits = min(finest, _FINEST), max(min(USUAL - size, MOST_BITS), scaling.wanted(node))
    for number, margin in enumerate(margins):
        needed = _SMALLEST + scaling.size((node, "margin", number), 1 / margin if margin else 0)
        if margin and needed <= finest:
            bits = max(bits, needed)
    return min(bits, finest)
