"""`sin`, `cos`, `tan`, `atan` and `atan2`. fixed_trig.h derives their rounding errors.

Their series alternate and fall, so a remainder is less than the first term that is left out.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

from ecugen.compiler.intervals.abstract_state import Value
from ecugen.compiler.intervals.scaling import LONG, Scaling, constant
from ecugen.compiler.intervals.slopes import Interval, times
from ecugen.compiler.intervals.spans import Span
from ecugen.compiler.literals import explained
from ecugen.compiler.model import ir
from ecugen.compiler.model.fixed import step
from ecugen.compiler.model.source import CompileError
from ecugen.compiler.operations import high_precision
from ecugen.compiler.operations.operation import Writer
from ecugen.compiler.operations.real_function import Ends, magnitudes, numbers, pieces, widened
from ecugen.compiler.operations.series import UNIT, Approximation, Series

_QUARTER = high_precision.PI / 2
_JUMP = (-math.inf, math.inf)  # as a slope
_COARSEST_TANGENT = 2.0**-16  # as a rounding error; nearer to a pole it is refused


@lru_cache(maxsize=4096)
def _wave(ends: Ends, quarters: int) -> Ends:
    """The range of the sine, that many quarter turns on."""
    low, high = (end + quarters * _QUARTER for end in ends)
    passed = range(math.ceil(low / _QUARTER), math.floor(high / _QUARTER) + 1)[:4]
    values = [
        high_precision.sin(low),
        high_precision.sin(high),
        *(Fraction(2 - n % 4) for n in passed if n % 2),
    ]
    return min(values), max(values)


def _wave_errors(a: Span) -> tuple[float, Callable[[int], float]]:
    """Of the C's arithmetic, and the cosine's remainder, which is greater than the sine's."""
    r = min(float(a.largest), 0.7854)
    arithmetic = (12 + 0.4 * float(a.largest)) * UNIT
    return arithmetic, lambda terms: r ** (2 * terms) / math.factorial(2 * terms)


class Wave(Series):
    header = "fixed_trig.h"

    def __init__(self, name: str, quarters: int) -> None:
        self.name, self._quarters = name, quarters

    def approximation(self, node: ir.Apply, operands: list[Span]) -> Approximation:
        [a] = operands
        return Approximation([_wave(ends, self._quarters) for ends in pieces(a)], *_wave_errors(a))

    def slopes(self, node: ir.Apply, operands: list[Value]) -> list[Interval]:
        low, high = _wave(widened(*numbers(operands)), self._quarters + 1)
        return [(float(low), float(high))]


def _cosines(ends: Ends) -> tuple[float, float]:
    """The least and the greatest magnitude."""
    low, high = _wave(ends, 1)
    return float(max(low, -high, Fraction(0))), float(max(-low, high))


class Tangent(Series):
    header, name = "fixed_trig.h", "fx_tan"

    def approximation(self, node: ir.Apply, operands: list[Span]) -> Approximation:
        [a] = operands
        cosine, (arithmetic, remainder) = _cosines((a.low, a.high))[0], _wave_errors(a)
        # An error e in both sine and cosine moves their quotient by e (1 + |tan|) / (|cos| - e).
        gain = 2 * (1 + 1 / cosine) / cosine if cosine else math.inf
        if gain * arithmetic > _COARSEST_TANGENT:
            raise CompileError(
                node.place,
                f"'{node.operands[0].text}' can come too near a pole of the tangent, such as "
                f"pi / 2: it is {a}. Limit it with clamp(), say to -1.5 .. 1.5, or narrow its "
                "Range. Angles are in radians.",
            )

        def tan(x: Fraction) -> Fraction:
            return high_precision.sin(x) / high_precision.sin(x + _QUARTER)

        images = [(tan(low), tan(high)) for low, high in pieces(a)]
        return Approximation(images, gain * arithmetic, lambda terms: gain * remainder(terms))

    def slopes(self, node: ir.Apply, operands: list[Value]) -> list[Interval]:
        least, greatest = _cosines(widened(*numbers(operands)))
        return [(greatest**-2, least**-2) if least else _JUMP]


class Angle(Series):
    """`atan2(y, x)`, and `atan(y)` with x = 1."""

    header, name = "fixed_trig.h", "fx_atan2"

    def __init__(self, arity: int) -> None:
        self.arity = arity

    def scaled(self, node: ir.Apply, operands: list[Span], scaling: Scaling) -> list[Span]:
        point = _point(operands)
        size = scaling.size((node, "point"), max(each.largest for each in point))
        bits = min(max(each.bits for each in point), LONG - size)
        return [each.at(bits) for each in operands]

    def arguments(self, node: ir.Apply, writer: Writer, bits: int) -> list[str]:
        written = [writer.at(operand, bits, True) for operand in node.operands]
        return written if self.arity == 2 else [*written, explained(1 << bits, True, 1, bits, "")]

    def approximation(self, node: ir.Apply, operands: list[Span]) -> Approximation:
        y, x = _point(operands)
        _refuse_jumps(node, y, x)
        # On either side of the x axis, the extremes lie at corners.
        below, above = min(y.high, -max(y.gap, step(y.bits))), max(y.low, y.gap)
        sides = [(low, high) for low, high in ((y.low, below), (above, y.high)) if low <= high]
        corners = [
            [high_precision.atan2(v, u) for v in side for u in (x.low, x.high)] for side in sides
        ]
        t = min(float(y.largest / x.smallest) if x.smallest else 1.0, 0.4143)
        return Approximation(
            [(min(angles), max(angles)) for angles in corners],
            5 * UNIT,
            lambda terms: t ** (2 * terms + 1) / (2 * terms + 1),
            cut=1 / 8,
        )

    def slopes(self, node: ir.Apply, operands: list[Value]) -> list[Interval]:
        y, x = _point(numbers(operands))
        (y_least, y_most), (x_least, x_most) = magnitudes(y), magnitudes(x)
        near, far = math.hypot(y_least, x_least), math.hypot(y_most, x_most)
        if not near:
            return [_JUMP, _JUMP]

        def over_square(a: Span, sign: float) -> Interval:
            ends = sign * (float(a.low) - a.error), sign * (float(a.high) + a.error)
            low, high = times(ends, (1 / far / far, 1 / near / near))
            return max(low, -1 / near), min(high, 1 / near)

        at_cut = not y_least and x.low < 0
        return [_JUMP if at_cut else over_square(x, 1), over_square(y, -1)][: self.arity]


def _point(operands: list[Span]) -> list[Span]:
    return [*operands, constant(1)][:2]


def _refuse_jumps(node: ir.Apply, y: Span, x: Span) -> None:
    """Where the C and the Python could be on different sides of one."""
    if y.smallest or x.low > 0:
        return
    first, second = (operand.text for operand in node.operands)
    at_origin, at_cut = not x.smallest, x.low < 0
    if y.error or (at_origin and x.error):
        raise CompileError(
            node.place,
            f"'{node.text}' jumps {'at (0, 0)' if at_origin else 'from pi to -pi'}, and rounding "
            f"can put the C on the other side: '{first}' is {y}, and '{second}' is {x}. Keep the "
            f"second above zero, with max({second}, 0.01) or an if. For the full circle, take "
            f"atan2(max(abs({first}), 1e-6), {second}), and negate that if {first} < 0.",
        )
    for operand, matters in zip(node.operands, (at_cut, at_origin), strict=True):
        if matters and makes_minus_zero(operand):
            raise CompileError(
                node.place,
                f"'{operand.text}' can be -0.0, for which Python's atan2 gives another angle than "
                f"for 0.0, and the C has only 0.0. Write '{operand.text} + 0.0'.",
            )


def makes_minus_zero(node: ir.Expression) -> bool:
    if ir.is_integer(node.type):
        return False
    if isinstance(node, ir.Binary) and node.operator in ("*", "/"):
        sides = [
            n for n in (node.left, node.right) if not isinstance(n, ir.Constant) or n.number <= 0
        ]
        return len(sides) == 2 or makes_minus_zero(sides[0])
    return isinstance(node, ir.Unary) and node.operator == "-"
