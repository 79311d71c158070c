"""`sqrt` and `hypot`. The C gives the nearest count to the root of what it is given."""

import math
from fractions import Fraction

from ecugen.compiler.intervals.abstract_state import Value
from ecugen.compiler.intervals.arithmetic import GUARD
from ecugen.compiler.intervals.scaling import Plan, Scaling
from ecugen.compiler.intervals.slopes import Interval, times
from ecugen.compiler.intervals.spans import Span, half_step
from ecugen.compiler.model import ir
from ecugen.compiler.model.fixed import MOST_BITS, step
from ecugen.compiler.model.source import CompileError
from ecugen.compiler.operations.operation import Writer
from ecugen.compiler.operations.real_function import (
    USUAL,
    RealFunction,
    given,
    magnitudes,
    numbers,
    result_bits,
)

_FINEST = 60  # significant bits
_FINEST_USUAL_ROOT = MOST_BITS // 2 + 10  # fraction bits


def _root(value: Fraction, bits: int) -> Fraction:
    return (math.isqrt(math.floor(4 * value / step(2 * bits))) + 1) // 2 * step(bits)


def _is_short(radicand: Fraction, bits: int) -> bool:
    return radicand <= step(2 * (bits - USUAL))


class SquareRoot(RealFunction):
    def refusal(self, text: str, a: Span) -> str:
        return f"'{text}' can be negative under a root: it is {a}. {GUARD}"

    def span(self, node: ir.Apply, operands: list[Value], scaling: Scaling) -> Span:
        [a] = given(node, operands)
        if a.low < 0:
            raise CompileError(node.place, self.refusal(node.operands[0].text, a))
        a, size = a.at(a.bits), (scaling.size(node, a.largest) + 1) // 2
        usual = min(USUAL - size, _FINEST_USUAL_ROOT)
        # With half the operand's bits, no root of one of its counts is rounded to zero.
        bits = max(usual, (a.bits + 1) // 2, min(scaling.wanted(node), _FINEST - size))
        scaling.keep(node, Plan(bits, (a.bits,)))
        error = math.sqrt(a.error)
        if a.low > 0:
            error = min(error, a.error / math.sqrt(a.low))
        return Span(_root(a.low, bits), _root(a.high, bits), bits, error + half_step(bits))

    def slopes(self, node: ir.Apply, operands: list[Value]) -> list[Interval]:
        [a] = numbers(operands)
        steep, flat = (0.5 / math.sqrt(end) if end else math.inf for end in a.exact)
        return [(flat, steep)]

    def c(self, node: ir.Apply, writer: Writer) -> str:
        plan, a = writer.facts.plans[node], writer.facts.span(node.operands[0])
        [bits], shift = plan.operands, 2 * plan.bits - plan.operands[0]
        long = a.at(bits).is_long or shift > 2 * USUAL or not _is_short(a.at(bits).high, plan.bits)
        value = writer.at(node.operands[0], bits, long)
        if not long:
            return self.finished(node, writer, f"fx_sqrt({value}, {shift}u)", False)
        writer.headers.add("fixed_root.h")
        return self.finished(node, writer, f"fx_sqrt_long({value}, {shift})", True)


class _OtherLeg(SquareRoot):
    """The root of 1 - x^2, in `asin` and `acos`. Its operand has the text of x."""

    def refusal(self, text: str, a: Span) -> str:
        return (
            f"'{text}' can lie outside -1 .. 1, if only by rounding, where asin and acos have no "
            f"value. Write `clamp({text}, -1.0, 1.0)`."
        )


OTHER_LEG = _OtherLeg()


class Hypotenuse(RealFunction):
    header, arity = "fixed_root.h", 2

    def span(self, node: ir.Apply, operands: list[Value], scaling: Scaling) -> Span:
        x, y = given(node, operands)
        # A little more than the result, for the rounding of the operands.
        size = scaling.size(node, max(x.largest, y.largest) * Fraction(3, 2))
        bits = result_bits(node, scaling, size, _FINEST - size, [max(x.smallest, y.smallest)])
        scaling.keep(node, Plan(bits, (bits, bits)))
        x, y = x.at(bits), y.at(bits)
        low, high = x.smallest**2 + y.smallest**2, x.largest**2 + y.largest**2
        error = math.hypot(x.error, y.error) + half_step(bits)  # by the triangle inequality
        return Span(_root(low, bits), _root(high, bits), bits, error)

    def slopes(self, node: ir.Apply, operands: list[Value]) -> list[Interval]:
        spans = numbers(operands)
        near, far = (math.hypot(*each) for each in zip(*map(magnitudes, spans), strict=True))
        inverse = 1 / far if far else 0.0, 1 / near if near else math.inf
        each = (times((float(a.low) - a.error, float(a.high) + a.error), inverse) for a in spans)
        return [(max(low, -1.0), min(high, 1.0)) for low, high in each]

    def c(self, node: ir.Apply, writer: Writer) -> str:
        bits = writer.facts.plans[node].bits
        radicand = sum(writer.facts.span(each).at(bits).largest ** 2 for each in node.operands)
        long = not _is_short(Fraction(radicand), bits)
        x, y = (writer.at(operand, bits, long) for operand in node.operands)
        return self.finished(node, writer, f"fx_hypot{'_long' * long}({x}, {y})", long)
