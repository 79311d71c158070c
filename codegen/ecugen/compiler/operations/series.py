"""A function that the C sums as a power series, with as many terms as its result needs.

Before its last rounding, the C is less than half a count from the true value: under 1/4 for its
arithmetic, 1/8 for the remainder, and 1/8 for working with few more bits than the result has.
So a limit that is a whole count, such as 0 or 1, is never passed.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from itertools import count

from ecugen.compiler.intervals.abstract_state import Value
from ecugen.compiler.intervals.scaling import Plan, Scaling
from ecugen.compiler.intervals.slopes import steepest
from ecugen.compiler.intervals.spans import Span, half_step
from ecugen.compiler.model import ir
from ecugen.compiler.model.fixed import rounded, step
from ecugen.compiler.operations.operation import Writer
from ecugen.compiler.operations.real_function import (
    Ends,
    RealFunction,
    given,
    passed_on,
    result_bits,
)

UNIT = 2.0**-63  # u, in the comments of the C
_FINEST = 57  # significant bits


@dataclass(frozen=True)
class SeriesPlan(Plan):
    terms: int = 1


@dataclass(frozen=True)
class Approximation:
    images: list[Ends]  # of the true function, over the values that the C is given
    arithmetic: float  # the rounding error that the C's comment derives
    remainder: Callable[[int], float]  # after that many terms
    cut: float = 0.0  # of a count


class Series(RealFunction):
    name = ""  # in C
    landmarks: tuple[int, ...] = (0,)  # a result that cannot reach one is not rounded to it

    @abstractmethod
    def approximation(self, node: ir.Apply, operands: list[Span]) -> Approximation:
        """Or raises CompileError."""

    def scaled(self, node: ir.Apply, operands: list[Span], scaling: Scaling) -> list[Span]:
        return [a.at(a.bits) for a in operands]  # which rounds a constant

    def arguments(self, node: ir.Apply, writer: Writer, bits: int) -> list[str]:
        return [writer.at(node.operands[0], bits, True), f"{bits} /* bits */"]

    def span(self, node: ir.Apply, operands: list[Value], scaling: Scaling) -> Span:
        spans = self.scaled(node, given(node, operands), scaling)
        found = self.approximation(node, spans)
        plan = self._plan(node, scaling, found, spans[0].bits)
        own = found.arithmetic + found.remainder(plan.terms) + found.cut * float(step(plan.bits))
        slopes = map(steepest, self.slopes(node, [*spans]))
        inherited = sum(passed_on(a.error, slope) for a, slope in zip(spans, slopes, strict=True))
        error, slack = inherited + own + half_step(plan.bits), Fraction(own)
        each = (
            Span(
                rounded(low - slack, plan.bits), rounded(high + slack, plan.bits), plan.bits, error
            )
            for low, high in found.images
        )
        return reduce(Span.join, each)

    def _plan(
        self, node: ir.Apply, scaling: Scaling, found: Approximation, operand_bits: int
    ) -> SeriesPlan:
        size = scaling.size(node, max(max(-low, high) for low, high in found.images))
        noise = scaling.size((node, "arithmetic"), Fraction(found.arithmetic))
        margins = (
            min(max(low - mark, mark - high, Fraction(0)) for low, high in found.images)
            for mark in self.landmarks
        )
        bits = result_bits(node, scaling, size, min(_FINEST - size, -2 - noise), margins)
        terms = next(n for n in count(1) if found.remainder(n) <= step(bits) / 8)
        if isinstance(before := scaling.plans.get(node), SeriesPlan):
            terms = max(terms, before.terms)  # another call may need them
        plan = SeriesPlan(bits, (operand_bits,), terms)
        scaling.keep(node, plan)
        return plan

    def c(self, node: ir.Apply, writer: Writer) -> str:
        plan = writer.facts.plans[node]
        assert isinstance(plan, SeriesPlan)
        arguments = ", ".join(self.arguments(node, writer, plan.operands[0]))
        call = (
            f"{self.name}({arguments}, {plan.bits} /* result's bits */, {plan.terms} /* terms */)"
        )
        return self.finished(node, writer, call, True)
