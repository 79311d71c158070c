"""The range of each operation on numbers, with the proof that it is safe or the refusal."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from ecugen.compiler import ir, spans
from ecugen.compiler.datatypes import Number
from ecugen.compiler.fixed import INT32_MAX, rounded, step
from ecugen.compiler.scaling import Scaling, constant
from ecugen.compiler.source import CompileError
from ecugen.compiler.spans import Span

_OPERATIONS: dict[str, Callable[[Span, Span], Span]] = {
    "+": spans.add,
    "-": spans.subtract,
    "*": spans.multiply,
    "/": spans.divide,
    "min": spans.minimum,
    "max": spans.maximum,
}
_GUARD = "Put it in a variable and test that with an if, limit it with max(), or narrow its Range."


def fitting(node: ir.Expression, value: Span) -> Span:
    if value.largest > INT32_MAX or value.largest > INT32_MAX * step(value.bits):
        raise CompileError(
            node.place,
            f"'{node.text}' can overflow 32 bits: its range is {value}. Narrow the Range of its "
            "operands, or limit them with clamp().",
        )
    return value


def unary(scaling: Scaling, node: ir.Unary, a: Span) -> Span:
    if node.operator != "sqrt":
        return spans.negate(a) if node.operator == "-" else spans.absolute(a)
    if a.low < 0:
        raise CompileError(
            node.place, f"'{node.operand.text}' can be negative under a root: it is {a}. {_GUARD}"
        )
    return spans.square_root(a, scaling.root(node, a).bits)


def binary(scaling: Scaling, node: ir.Binary, a: Span, b: Span) -> Span:
    if node.operator in ("/", "//", "%") and b.smallest <= 0:
        raise CompileError(
            node.place, f"the divisor '{node.right.text}' can be zero: its range is {b}. {_GUARD}"
        )
    if node.operator in ("//", "%"):
        for operand, value in ((node.left, a), (node.right, b)):
            if fitting(operand, value).low < 0:
                raise CompileError(
                    node.place,
                    f"'{operand.text}' can be negative, where C and Python disagree about "
                    f"'{node.operator}': its range is {value}. {_GUARD}",
                )
        return spans.floor_divide(a, b) if node.operator == "//" else spans.remainder(a, b)
    operation = _OPERATIONS[node.operator]
    if node.operator == "*" and node.left.text == node.right.text and a == b:
        operation = spans.square
    exact = operation(a, b)
    fitting(node, replace(exact, bits=0))
    if node.operator == "*":
        plan = scaling.product(node, a, b)
    elif node.operator == "/":
        plan = scaling.quotient(node, a, b)
    else:
        plan = scaling.aligned(node, a, b, exact if node.operator in ("+", "-") else None)
    a, b = fitting(node.left, a.at(plan.operands[0])), fitting(node.right, b.at(plan.operands[1]))
    return fitting(node, operation(a, b).at(plan.bits))


def lookup(scaling: Scaling, node: ir.Lookup, a: Span) -> Span:
    plan = scaling.table(node, a)
    xs = [fitting(node, constant(x).at(plan.operands[0])) for x in node.table.xs]
    ys = [fitting(node, constant(y).at(plan.bits)) for y in node.table.ys]
    if any(first.low == second.low for first, second in pairwise(xs)):
        raise CompileError(
            node.place,
            f"two points of '{node.name}' are too close to tell apart over the range {a}. "
            "Move them apart, or limit the argument with clamp().",
        )
    points = pairwise(zip(node.table.xs, node.table.ys, strict=True))
    steepest = max(abs((y1 - y0) / (x1 - x0)) for (x0, y0), (x1, y1) in points)
    return spans.interpolate(a.at(plan.operands[0]), xs, ys, steepest)


def pick(scaling: Scaling, node: ir.Pick, indices: range) -> Span:
    bits = [scaling.holder(node, constant(value)).bits for value in node.values][-1]
    values = [fitting(node, constant(value).at(bits)) for value in node.values]
    result = values[indices[0]]
    for index in indices[1:]:
        result = result.join(values[index])
    return result


def indices(index: ir.Expression, value: Span, length: int) -> range:
    if value.low < 0 or value.high >= length:
        raise CompileError(
            index.place,
            f"the index '{index.text}' can be out of bounds: its range is {value}, and the "
            f"array has 0 .. {length - 1}. Test it with an if, or limit it with clamp().",
        )
    return range(int(value.low), int(value.high) + 1)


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
    limits, wanted = spans.declared(number), number.range
    if isinstance(node.value, ir.Constant) and not limits.low <= value.low <= limits.high:
        raise CompileError(
            node.place,
            f"{node.value.text} lies outside the range of '{node.text}', {limits}. Change one.",
        )
    error = value.error
    # The exact result saturates at the limit as written, the C at the nearest count.
    if float(value.low) - value.error < wanted.low:
        error = max(error, float(abs(limits.low - Fraction(wanted.low))))
    if float(value.high) + value.error > wanted.high:
        error = max(error, float(abs(limits.high - Fraction(wanted.high))))
    if error > number.resolution:
        size = f"can reach {error:.3g}" if math.isfinite(error) else "has no bound"
        raise CompileError(
            node.place,
            f"the resolution {number.resolution:g} of '{node.text}' cannot be met: over the range "
            f"{value}, the rounding error {size}. Coarsen it, or give what it is computed from "
            "a finer resolution, a narrower range, or the plain type float.",
        )
    low, high = (min(max(end, limits.low), limits.high) for end in (value.low, value.high))
    gap = value.gap if (low, high) == (value.low, value.high) else Fraction(0)
    return Span(low, high, number.bits, error, gap)
