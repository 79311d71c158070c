"""The range of each operation on numbers, with the proof that it is safe or the refusal."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import reduce

from ecugen.compiler.intervals import spans
from ecugen.compiler.intervals.constants import is_lost
from ecugen.compiler.intervals.scaling import Scaling, constant
from ecugen.compiler.intervals.slopes import ONE, Interval, combined, times
from ecugen.compiler.intervals.spans import Span
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Number
from ecugen.compiler.model.fixed import INT32_MAX, INT64_MAX, exceeds, rounded, step
from ecugen.compiler.model.source import CompileError

_OPERATIONS: dict[str, Callable[[Span, Span], Span]] = {
    "+": spans.add,
    "-": spans.subtract,
    "*": spans.multiply,
    "/": spans.divide,
    "min": spans.minimum,
    "max": spans.maximum,
}
_LARGEST_FLOAT = 2**61
GUARD = "Put it in a variable and test that with an if, limit it with max(), or narrow its Range."


def fitting(node: ir.Expression, value: Span, scaled: bool = True) -> Span:
    """Unless it is `scaled`, only its whole part has to fit."""
    bits, most = (32, INT32_MAX) if ir.is_integer(node.type) else (64, _LARGEST_FLOAT)
    largest = value.largest
    if exceeds(largest, most, 0) or (scaled and exceeds(largest, INT64_MAX, value.bits)):
        raise CompileError(
            node.place,
            f"'{node.text}' can overflow {bits} bits: its range is {value}. Narrow the Range of "
            "its operands, or limit them with clamp().",
        )
    return value


def partials(node: ir.Binary, a: Span, b: Span) -> list[Interval]:
    """The exact result's slopes against its two operands."""
    if node.operator == "*":
        return [b.exact, a.exact]
    if node.operator != "/":
        return [ONE, (-1.0, -1.0) if node.operator == "-" else ONE]
    (low, high), nearest = b.exact, float(b.smallest) - b.error
    steep = 1 / nearest if nearest > 0 else math.inf
    inverse = (1 / high, steep) if b.low > 0 else (-steep, 1 / low if b.high < 0 else steep)
    return [inverse, times(times(a.exact, inverse), times(inverse, (-1.0, -1.0)))]


def unary(node: ir.Unary, a: Span) -> Span:
    if node.operator == "-":
        return spans.negate(a).with_slopes(combined([(a.slopes, (-1.0, -1.0))]))
    sign = (1.0 if a.low > a.error else -1.0, -1.0 if a.high < -a.error else 1.0)
    return spans.absolute(a).with_slopes(combined([(a.slopes, sign)]))


def check_divisor(node: ir.Expression, divisor: ir.Expression, value: Span) -> None:
    if value.smallest <= 0:
        raise CompileError(
            node.place,
            f"the divisor '{divisor.text}' can be zero: its range is {value}. Put it in a variable "
            "and keep it well away from zero, with an if or with max(), or narrow its Range.",
        )


def binary(scaling: Scaling, node: ir.Binary, a: Span, b: Span) -> Span:
    if node.operator == "/":
        check_divisor(node, node.right, b)
    operation = _OPERATIONS[node.operator]
    if node.operator == "*" and node.left.text == node.right.text and a == b:
        operation = spans.square
    exact = fitting(node, _bounds(operation, a, b), scaled=False)
    if node.operator == "*":
        plan = scaling.product(node, a, b)
    elif node.operator == "/":
        plan = scaling.quotient(node, a, b)
    else:
        plan = scaling.aligned(node, a, b, exact if node.operator in ("+", "-") else None)
    left = fitting(node.left, a.at(plan.operands[0]))
    right = fitting(node.right, b.at(plan.operands[1]))
    result = fitting(node, operation(left, right).at(plan.bits))
    if node.operator in ("min", "max") or not (a.slopes or b.slopes):
        return result
    return result.with_slopes(
        combined(zip((a.slopes, b.slopes), partials(node, a, b), strict=True))
    )


@spans.remembered
def _bounds(operation: Callable[[Span, Span], Span], a: Span, b: Span) -> Span:
    return operation(a.with_slopes(None), b.with_slopes(None))


def pick(scaling: Scaling, node: ir.Pick, indices: range) -> Span:
    given = [constant(value, wanted=scaling.wanted(node)) for value in node.values]
    bits = [scaling.location(node, value).bits for value in given][-1]
    values = [fitting(node, value.at(bits)) for value in given]
    return reduce(Span.join, (values[index] for index in indices))


def indices(index: ir.Expression, value: Span, length: int) -> range:
    if value.low < 0 or value.high >= length:
        wrapped = f"To count from the end, or round a ring, write `({index.text}) % {length}`."
        remedy = f"{wrapped} Otherwise test" if value.low < 0 else "Test"
        raise CompileError(
            index.place,
            f"the index '{index.text}' can be out of bounds: its range is {value}, and the "
            f"array has 0 .. {length - 1}. {remedy} it with an if, or limit it with clamp().",
        )
    return range(int(value.low), int(value.high) + 1)


def threshold(node: ir.Compare, limit: ir.Constant, bits: int, tie: bool) -> Fraction:
    """What the C compares with. In a tie, the count that holds the constant is equal to it."""
    exact, size = Fraction(limit.number), step(bits)
    if not tie or node.relation in ("==", "!=") or is_lost(limit.number, bits):
        return exact
    if size * 1024 > abs(exact):
        return rounded(exact, bits)
    # Rounded twice, it can be either neighbour.
    return (math.floor if node.relation in ("<", ">=") else math.ceil)(exact / size) * size


def check_reachable(node: ir.Compare, limit: ir.Constant) -> None:
    """Refuses a test for a value that Python can store, and that no count of the C can meet."""
    number, wanted = node.left.type, limit.number
    if not isinstance(number, Number) or number.integer:
        return
    low, high, stored = number.range.low, number.range.high, rounded(Fraction(wanted), number.bits)
    if node.relation in ("==", "!="):
        missed = low <= wanted <= high and stored != wanted
    elif node.relation in (">=", "<"):
        missed = stored < wanted == high
    else:
        missed = stored > wanted == low
    if missed:
        raise CompileError(
            node.place,
            f"in C, '{node.left.text}' never reaches {wanted:g}: it holds that as "
            f"{float(stored):.10g}. Compare with a margin of {number.resolution:g}.",
        )


def saturated(node: ir.Store, value: Span, number: Number) -> Span:
    """What a declared range holds after the store. `value` has its scaling already."""
    limits = spans.declared(number)
    if isinstance(node.value, ir.Constant) and not limits.low <= value.low <= limits.high:
        raise CompileError(
            node.place,
            f"{node.value.text} lies outside the range of '{node.text}', {limits}. Change one.",
        )
    return _limited(value, number).with_slopes(value.slopes)


@spans.remembered
def _limited(value: Span, number: Number) -> Span:
    limits, wanted = spans.declared(number), number.range
    low, high = (min(max(end, limits.low), limits.high) for end in (value.low, value.high))
    error = Span(low, high, number.bits, value.error).bounded(*value.parts).error
    # The exact result saturates at the limit as written, the C at the nearest count.
    if float(value.low) - value.error < wanted.low:
        error = max(error, constant(wanted.low).at(number.bits).error)
    if float(value.high) + value.error > wanted.high:
        error = max(error, constant(wanted.high).at(number.bits).error)
    gap = value.gap if (low, high) == (value.low, value.high) else Fraction(0)
    return Span(low, high, number.bits, error, gap)
