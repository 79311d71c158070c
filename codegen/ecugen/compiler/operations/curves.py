"""Looking a value up in a table."""

import math
from fractions import Fraction
from itertools import pairwise
from typing import Any

from ecugen.compiler import ir
from ecugen.compiler.arithmetic import fitting
from ecugen.compiler.facts import Facts
from ecugen.compiler.fixed import MOST_BITS, integer_bits, step
from ecugen.compiler.language import Table
from ecugen.compiler.memory import Value
from ecugen.compiler.operations.operation import Operation, Writer
from ecugen.compiler.scaling import WORD, Plan, Scaling, constant
from ecugen.compiler.slopes import Interval
from ecugen.compiler.source import CompileError
from ecugen.compiler.spans import Span, half_step

_CURVE = 24  # significant bits


class Lookup(Operation):
    def span(self, node: ir.Apply, operands: list[Value], scaling: Scaling) -> Span:
        [a], table = operands, node.python
        assert isinstance(a, Span)
        xs, ys = [constant(x) for x in table.xs], [constant(y, _CURVE) for y in table.ys]
        # One bit stays free for the differences between points.
        room = WORD - 2 - scaling.size(node, max(x.largest for x in (a, *xs)))
        bits = min(_CURVE - integer_bits(max(y.largest for y in ys)), MOST_BITS)
        plan = scaling.keep(node, Plan(bits, (min(max(x.bits for x in (a, *xs)), room),)))
        xs = [fitting(node, x.at(plan.operands[0])) for x in xs]
        ys = [fitting(node, y.at(plan.bits)) for y in ys]
        if any(first.low == second.low for first, second in pairwise(xs)):
            raise CompileError(
                node.place,
                f"two points of '{node.name}' are too close to tell apart over the range {a}. "
                "Move them apart, or limit the argument with clamp().",
            )
        return _interpolated(a.at(plan.operands[0]), xs, ys, max(map(abs, _gradients(table))))

    def slopes(self, node: ir.Apply, operands: list[Value]) -> list[Interval]:
        gradients = [0.0, *_gradients(node.python)]
        return [(min(gradients), max(gradients))]

    def is_long(self, node: ir.Apply, facts: Facts) -> bool:
        return False

    def c(self, node: ir.Apply, writer: Writer) -> str:
        plan, table = writer.facts.plans[node], node.python
        xs = writer.table(f"{node.name}_x", table.xs, plan.operands[0], False)
        ys = writer.table(f"{node.name}_y", table.ys, plan.bits, False)
        x = writer.at(node.operands[0], plan.operands[0], False)
        return f"fx_lookup({x}, {xs}, {ys}, {len(table.xs)})"


def _gradients(table: Table) -> list[float]:
    points = pairwise(zip(table.xs, table.ys, strict=True))
    return [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in points]


def _interpolated(a: Span, xs: list[Span], ys: list[Span], steepest: float) -> Span:
    """Through the rounded points of a table whose exact points have no slope above `steepest`."""

    def curve(x: Fraction) -> Fraction:
        x = min(max(x, xs[0].low), xs[-1].low)
        i = next(i for i in range(1, len(xs)) if x <= xs[i].low)
        share = (x - xs[i - 1].low) / (xs[i].low - xs[i - 1].low)
        return ys[i - 1].low + share * (ys[i].low - ys[i - 1].low)

    inside = [x.low for x in xs if a.low < x.low < a.high]
    values = [curve(x) for x in (a.low, a.high, *inside)]
    bits, size = ys[0].bits, step(ys[0].bits)
    error = steepest and steepest * (a.error + max(x.error for x in xs))
    error += max(y.error for y in ys)
    low, high = math.floor(min(values) / size) * size, math.ceil(max(values) / size) * size
    return Span(low, high, bits, error + half_step(bits))


OPERATIONS: dict[Any, Operation] = {Table: Lookup()}
