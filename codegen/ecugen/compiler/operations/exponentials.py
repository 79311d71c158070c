"""`exp` and `log`. fixed_exp.h derives their rounding errors."""

import math
from fractions import Fraction

from ecugen.compiler.intervals.abstract_state import Value
from ecugen.compiler.intervals.arithmetic import GUARD
from ecugen.compiler.intervals.slopes import Interval
from ecugen.compiler.intervals.spans import Span
from ecugen.compiler.model import ir
from ecugen.compiler.model.source import CompileError
from ecugen.compiler.operations import high_precision
from ecugen.compiler.operations.real_function import magnitudes, numbers, widened
from ecugen.compiler.operations.series import UNIT, Approximation, Series

_LARGEST_POWER = 42  # e to this power is just below 2^61
_LARGEST_DOUBLE_POWER = 700
_VANISHING_POWER = -128  # from here on the C gives 0


class Exponential(Series):
    header, name = "fixed_exp.h", "fx_exp"
    landmarks = (0, 1)  # for 1 - exp(-x)

    def approximation(self, node: ir.Apply, operands: list[Span]) -> Approximation:
        [a] = operands
        if a.high > _LARGEST_POWER:
            raise CompileError(
                node.place,
                f"'{node.text}' can overflow 64 bits: '{node.operands[0].text}' is {a}. Limit "
                "that with min(), say to 20, or narrow its Range.",
            )
        # The rounding error is greatest where the result is.
        top = max(a.high, Fraction(_VANISHING_POWER))
        largest, r = float(high_precision.exp(top)), min(float(a.largest), 0.35)
        return Approximation(
            [(high_precision.exp(a.low), high_precision.exp(a.high))],
            largest * (5 + abs(top) / 2) * UNIT
            + float(high_precision.exp(Fraction(_VANISHING_POWER))),
            # Lagrange's remainder, relative to e^r, is at most e^|r| times the next term.
            lambda terms: largest * 1.42 * r**terms / math.factorial(terms),
        )

    def slopes(self, node: ir.Apply, operands: list[Value]) -> list[Interval]:
        low, high = (
            float(high_precision.exp(end)) if end < _LARGEST_DOUBLE_POWER else math.inf
            for end in widened(*numbers(operands))
        )
        return [(low, high)]


class Logarithm(Series):
    header, name = "fixed_exp.h", "fx_log"

    def approximation(self, node: ir.Apply, operands: list[Span]) -> Approximation:
        [a] = operands
        if a.low <= 0:
            raise CompileError(
                node.place,
                f"'{node.operands[0].text}' can be zero or negative in a logarithm: it is {a}. "
                f"{GUARD}",
            )
        low, high = high_precision.log(a.low), high_precision.log(a.high)
        t = min(max(float(abs(x - 1) / (x + 1)) for x in (a.low, a.high)), 0.1716)
        return Approximation(
            [(low, high)],
            (9 + float(max(-low, high)) / 2) * UNIT,
            # The terms that are left fall faster than by t^2 each.
            lambda terms: 2 * t ** (2 * terms + 1) / (2 * terms + 1) / (1 - t * t),
            cut=1 / 8,
        )

    def slopes(self, node: ir.Apply, operands: list[Value]) -> list[Interval]:
        least, greatest = magnitudes(*numbers(operands))
        return [(1 / greatest, 1 / least if least else math.inf)]
