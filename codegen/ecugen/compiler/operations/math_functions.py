"""The functions of `math`."""

import math
from fractions import Fraction
from typing import Any

from ecugen.compiler.intervals import spans
from ecugen.compiler.intervals.abstract_state import Value
from ecugen.compiler.intervals.arithmetic import fitting
from ecugen.compiler.intervals.scaling import LONG, WORD, Plan, Scaling
from ecugen.compiler.intervals.slopes import Interval
from ecugen.compiler.intervals.spans import Span
from ecugen.compiler.literals import explained
from ecugen.compiler.model import ir
from ecugen.compiler.model.fixed import integer_bits, to_counts
from ecugen.compiler.operations.exponentials import Exponential, Logarithm
from ecugen.compiler.operations.high_precision import PI
from ecugen.compiler.operations.operation import Operation, Writer
from ecugen.compiler.operations.real_function import RealFunction, given, result_bits
from ecugen.compiler.operations.roots import Hypotenuse, SquareRoot
from ecugen.compiler.operations.trigonometry import Angle, Tangent, Wave


class Conversion(RealFunction):
    """A product with a constant."""

    def __init__(self, factor: Fraction, text: str) -> None:
        self._factor, self._text = factor, text

    def span(self, node: ir.Apply, operands: list[Value], scaling: Scaling) -> Span:
        [a] = given(node, operands)
        size = scaling.size(node, a.largest * self._factor)
        bits = result_bits(node, scaling, size, LONG - 1 - size, [a.smallest * self._factor])
        short = max(bits + size + 2, a.bits + scaling.size((node, 0), a.largest) + 1) <= WORD
        factor_bits = (WORD if short else LONG) - integer_bits(self._factor)
        bits = min(bits, a.bits + factor_bits - 1)  # the C drops one bit at least
        scaling.keep(node, Plan(bits, (a.bits, factor_bits)))
        factor = Span(self._factor, self._factor, factor_bits).at(factor_bits)
        return fitting(node, spans.multiply(a.at(a.bits), factor).at(bits))

    def slopes(self, node: ir.Apply, operands: list[Value]) -> list[Interval]:
        return [(float(self._factor), float(self._factor))]

    def c(self, node: ir.Apply, writer: Writer) -> str:
        plan = writer.facts.plans[node]
        bits, factor_bits = plan.operands
        long = factor_bits + integer_bits(self._factor) > WORD
        counts = to_counts(self._factor, factor_bits)
        factor = explained(counts, long, float(self._factor), factor_bits, "", self._text)
        dropped = min(bits + factor_bits - plan.bits, 127 if long else 63)  # then nothing is left
        value = writer.at(node.operands[0], bits, long)
        call = f"fx_multiply{'_long' * long}({value}, {factor}, {dropped}u)"
        return self.finished(node, writer, call, True) if long else call


OPERATIONS: dict[Any, Operation] = {
    math.sqrt: SquareRoot(),
    math.hypot: Hypotenuse(),
    math.exp: Exponential(),
    math.log: Logarithm(),
    math.sin: Wave("fx_sin", quarters=0),
    math.cos: Wave("fx_cos", quarters=1),
    math.tan: Tangent(),
    math.atan: Angle(arity=1),
    math.atan2: Angle(arity=2),
    math.radians: Conversion(PI / 180, "pi / 180"),
    math.degrees: Conversion(180 / PI, "180 / pi"),
}
