"""A `range` whose limits vary, as a constant one and two tests.

The constant one has to be known while parsing, so it rests on declarations alone.
"""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ecugen.compiler.lowering import groups, operators
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Number
from ecugen.compiler.model.source import Site

Ends = tuple[float, float]
_ANY = -math.inf, math.inf
_LARGEST = 2**30
# Their extremes lie at the corners of their operands.
_MONOTONE: dict[str, Callable[[float, float], float]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "min": min, "max": max,
}  # fmt: skip


@dataclass(frozen=True)
class Varying:
    counts: range  # all that it can give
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
    known: Mapping[ir.Variable, Ends],
) -> Varying:
    if abs(step) != 1 and not isinstance(start, ir.Constant):
        at.refuse(f"'{at.text}' has a start that varies, and a step. Count by 1, and multiply.")
    rising = step > 0
    first, last = ends(start, known)[not rising], ends(stop, known)[rising]
    for limit, end, is_upper in ((start, first, not rising), (stop, last, rising)):
        if abs(end) >= _LARGEST:
            bounded = f"min({limit.text}, 8)" if is_upper else f"max({limit.text}, 0)"
            at.refuse(
                f"no declaration bounds '{limit.text}', and so this loop. Give it a Range, or "
                f"limit it here, as in `{bounded}`."
            )
    counts = range(int(first), int(last), step)
    if len(counts) > groups.MOST_ITEMS:
        at.refuse(
            f"'{at.text}' can run from {first:g} to {last:g}, which is more than "
            f"{groups.MOST_ITEMS} rounds. Narrow the Range, or limit it here with min() or max()."
        )
    return Varying(counts, start, stop)


def ends(node: ir.Expression, known: Mapping[ir.Variable, Ends]) -> Ends:
    """What an int stays within, wherever it is evaluated."""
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
            both = *ends(node.if_true, known), *ends(node.if_false, known)
            return min(both), max(both)
        case ir.Unary():
            low, high = ends(node.operand, known)
            return (-high, -low) if node.operator == "-" else (0, max(-low, high))
        case ir.Binary():
            lefts, rights = ends(node.left, known), ends(node.right, known)
            corners = [_MONOTONE[node.operator](a, b) for a in lefts for b in rights]
            return _ANY if any(map(math.isnan, corners)) else (min(corners), max(corners))
        case ir.Apply(operands=[left, ir.Constant(value=int(by))]) if by > 0:
            low, high = (e if math.isinf(e) else e // by for e in ends(left, known))
            return {"//": (low, high), "%": (0, by - 1), "&": (0, by)}.get(node.name, _ANY)
    return _ANY
