"""Lowers a `range` with variable limits to a constant range, with two tests in each round.

The constant range is needed while parsing, before the range analysis, so it uses declarations.
"""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ecugen.compiler.lowering import aggregates, operators
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Number
from ecugen.compiler.model.source import Site

Bounds = tuple[float, float]
_ANY = -math.inf, math.inf
_LARGEST = 2**30
# The result of each is least and greatest where both operands are at a bound.
_MONOTONE: dict[str, Callable[[float, float], float]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "min": min, "max": max,
}  # fmt: skip


@dataclass(frozen=True)
class VariableRange:
    counts: range  # every value that the counter can take
    start: ir.Expression
    stop: ir.Expression

    def begun(self, at: Site, count: ir.Expression) -> ir.Expression:
        if isinstance(self.start, ir.Constant):
            return operators.literal(at, True)
        return _compared(at, count, ">=" if self.counts.step > 0 else "<=", self.start)

    def unfinished(self, at: Site, count: ir.Expression) -> ir.Expression:
        if isinstance(self.stop, ir.Constant):
            return operators.literal(at, True)
        return _compared(at, count, "<" if self.counts.step > 0 else ">", self.stop)


def _compared(at: Site, a: ir.Expression, relation: ir.Relation, b: ir.Expression) -> ir.Expression:
    return operators.compare(at.saying(f"{a.text} {relation} ({b.text})"), relation, a, b)


def varying(
    at: Site,
    start: ir.Expression,
    stop: ir.Expression,
    step: int,
    known: Mapping[ir.Variable, Bounds],
) -> VariableRange:
    if abs(step) != 1 and not isinstance(start, ir.Constant):
        at.refuse(f"'{at.text}' has a start that varies, and a step. Count by 1, and multiply.")
    rising = step > 0
    first, last = bounds(start, known)[not rising], bounds(stop, known)[rising]
    for limit, end, is_upper in ((start, first, not rising), (stop, last, rising)):
        if abs(end) >= _LARGEST:
            bounded = f"min({limit.text}, 8)" if is_upper else f"max({limit.text}, 0)"
            at.refuse(
                f"no declaration bounds '{limit.text}', and so this loop. Give it a Range, or "
                f"limit it here, as in `{bounded}`."
            )
    counts = range(int(first), int(last), step)
    if len(counts) > aggregates.MOST_ITEMS:
        at.refuse(
            f"'{at.text}' can run from {first:g} to {last:g}, which is more than "
            f"{aggregates.MOST_ITEMS} rounds. Narrow the Range, or limit it here with "
            "min() or max()."
        )
    return VariableRange(counts, start, stop)


def bounds(node: ir.Expression, known: Mapping[ir.Variable, Bounds]) -> Bounds:
    """The least and the greatest value of an int, wherever it is evaluated."""
    if isinstance(node.type, Number):
        return node.type.range.low, node.type.range.high
    match node:
        case ir.Constant():
            return node.number, node.number
        case ir.Read():
            return known.get(node.variable, _ANY)
        case ir.Pick():
            return min(node.values), max(node.values)
        case ir.Select():
            both = *bounds(node.if_true, known), *bounds(node.if_false, known)
            return min(both), max(both)
        case ir.Unary():
            low, high = bounds(node.operand, known)
            return (-high, -low) if node.operator == "-" else (0, max(-low, high))
        case ir.Binary():
            lefts, rights = bounds(node.left, known), bounds(node.right, known)
            corners = [_MONOTONE[node.operator](a, b) for a in lefts for b in rights]
            return _ANY if any(map(math.isnan, corners)) else (min(corners), max(corners))
        case ir.Apply(operands=[left, ir.Constant(value=int(by))]) if by > 0:
            low, high = (e if math.isinf(e) else e // by for e in bounds(left, known))
            return {"//": (low, high), "%": (0, by - 1), "&": (0, by)}.get(node.name, _ANY)
    return _ANY
