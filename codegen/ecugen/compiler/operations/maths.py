"""The functions of `math`."""

import math
from fractions import Fraction
from typing import Any

from ecugen.compiler import ir
from ecugen.compiler.arithmetic import GUARD
from ecugen.compiler.facts import Facts
from ecugen.compiler.fixed import MOST_BITS, step
from ecugen.compiler.memory import Value
from ecugen.compiler.operations.operation import Operation, Writer
from ecugen.compiler.scaling import Plan, Scaling
from ecugen.compiler.slopes import Interval
from ecugen.compiler.source import CompileError
from ecugen.compiler.spans import Span, half_step

_ROOT = 24  # significant bits


class SquareRoot(Operation):
    def span(self, node: ir.Apply, operands: list[Value], scaling: Scaling) -> Span:
        [a] = operands
        assert isinstance(a, Span)
        if a.low < 0:
            text = node.operands[0].text
            raise CompileError(
                node.place, f"'{text}' can be negative under a root: it is {a}. {GUARD}"
            )
        a = a.at(scaling.operand((node, 0), a))
        bits = min(_ROOT - (scaling.size(node, a.largest) + 1) // 2, MOST_BITS // 2 + 10)
        bits = scaling.keep(node, Plan(max(bits, (a.bits + 1) // 2), (a.bits,))).bits

        def root(value: Fraction) -> Fraction:
            return (math.isqrt(math.floor(4 * value / step(2 * bits))) + 1) // 2 * step(bits)

        error = math.sqrt(a.error)
        if a.low > 0:
            error = min(error, a.error / math.sqrt(a.low))
        return Span(root(a.low), root(a.high), bits, error + half_step(bits))

    def slopes(self, node: ir.Apply, operands: list[Value]) -> list[Interval]:
        [a] = operands
        assert isinstance(a, Span)
        steep, flat = (0.5 / math.sqrt(end) if end else math.inf for end in a.exact)
        return [(flat, steep)]

    def is_long(self, node: ir.Apply, facts: Facts) -> bool:
        return False

    def c(self, node: ir.Apply, writer: Writer) -> str:
        plan = writer.facts.plans[node]
        [bits] = plan.operands
        root = f"fx_sqrt({writer.at(node.operands[0], bits, False)}, {2 * plan.bits - bits}u)"
        return writer.limited(node, root, False)


OPERATIONS: dict[Any, Operation] = {math.sqrt: SquareRoot()}
