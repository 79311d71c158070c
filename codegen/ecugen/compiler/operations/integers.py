"""Operations on ints, and those that make an int of a float. The parser chooses them."""

import math
import operator
from collections.abc import Callable, Hashable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ecugen.compiler.intervals import arithmetic, spans
from ecugen.compiler.intervals.abstract_state import Value
from ecugen.compiler.intervals.arithmetic import GUARD, fitting
from ecugen.compiler.intervals.facts import Facts
from ecugen.compiler.intervals.scaling import LONG, WORD, Plan, Scaling, constant
from ecugen.compiler.intervals.slopes import ONE, Interval
from ecugen.compiler.intervals.spans import Span
from ecugen.compiler.literals import plain
from ecugen.compiler.model import ir
from ecugen.compiler.model.fixed import step
from ecugen.compiler.model.source import CompileError
from ecugen.compiler.operations.operation import Operation, Writer

_Ends = tuple[int, int]
_HEADER = "fixed_integers.h"


class OnInts(Operation):
    arity, integer, header = 2, True, _HEADER

    def __init__(self, name: str, ends: Callable[[ir.Apply, Span, Span], _Ends]) -> None:
        self._name, self._ends = name, ends

    def span(self, node: ir.Apply, operands: list[Value], scaling: Scaling) -> Span:
        low, high = self._ends(node, *map(fitting, node.operands, _spans(operands)))
        return fitting(node, Span(Fraction(low), Fraction(high), 0))

    def slopes(self, node: ir.Apply, operands: list[Value]) -> list[Interval]:
        return [(0.0, 0.0)] * 2

    def is_long(self, node: ir.Apply, facts: Facts) -> bool:
        return False

    def c(self, node: ir.Apply, writer: Writer) -> str:
        left, right = (writer.at(each, 0, False) for each in node.operands)
        call = f"fx_{self._name}({left}, {right})"
        # A checker loses the range of these where a sign varies.
        signed = any(writer.facts.span(each).low < 0 for each in node.operands)
        return writer.limited(node, call, False) if signed else call


class _Division(OnInts):
    def __init__(self, name: str, ends: Callable[[ir.Apply, Span, Span], _Ends], long: str) -> None:
        super().__init__(name, ends)
        self._long = long

    def c(self, node: ir.Apply, writer: Writer) -> str:
        if not _has_either_sign(node.operands[1], writer.facts):
            return super().c(node, writer)
        call = self._long.format(*(writer.at(each, 0, True) for each in node.operands))
        return f"(int32_t){writer.limited(node, call, True)}"


class _Index(OnInts):
    """Its first operand, which must be an index into as many elements as the second says."""

    header = "fixed.h"

    def c(self, node: ir.Apply, writer: Writer) -> str:
        return writer.at(node.operands[0], 0, False)


class _FloatToInt(Operation):
    integer, header = True, _HEADER

    def __init__(self, python: Callable[[Fraction], int]) -> None:
        self._python = python

    def span(self, node: ir.Apply, operands: list[Value], scaling: Scaling) -> Span:
        [a] = _spans(operands)
        low, high = (Fraction(self._python(end)) for end in (a.low, a.high))
        return fitting(node, Span(low, high, 0))

    def slopes(self, node: ir.Apply, operands: list[Value]) -> list[Interval]:
        return [(0.0, 0.0)]

    def is_long(self, node: ir.Apply, facts: Facts) -> bool:
        return False

    def c(self, node: ir.Apply, writer: Writer) -> str:
        [operand] = node.operands
        result, bits = writer.facts.span(node), writer.facts.span(operand).bits
        if result.low == result.high:
            return plain(int(result.low), False)
        if bits <= 0:
            return writer.at(operand, 0, False)
        # Beyond 63 bits only the sign is left, and it is that which decides.
        value = f"{writer.at(operand, bits, True)}, {min(bits, 63)}u"
        call = f"fx_whole_{self._python.__name__}({value})"
        return f"(int32_t){writer.limited(node, call, True)}"


class _QuotientForRounding(Operation):
    """A quotient of which an int is made, so that a whole multiple of the divisor is exact.

    It lies on the same side of each whole and half number as the quotient of the counts does.
    That rounding decides nothing, so its error leaves it out.
    """

    arity, header = 2, _HEADER

    def span(self, node: ir.Apply, operands: list[Value], scaling: Scaling) -> Span:
        a, b = _spans(operands)
        arithmetic.check_divisor(node, node.operands[1], b)
        a, b = _given(node, a, b)
        size = scaling.size(node, max(a.largest, b.largest))
        bits = min(max(a.bits, b.bits), LONG - 2 - size)
        scaling.keep(node, Plan(2, (bits, bits)))
        a, b = a.at(bits), b.at(bits)
        arithmetic.check_divisor(node, node.operands[1], b)
        exact = fitting(node, replace(spans.divide(a, b), bits=2))
        return Span(_in_quarters(exact.low), _in_quarters(exact.high), 2, exact.error)

    def slopes(self, node: ir.Apply, operands: list[Value]) -> list[Interval]:
        a, b = (replace(each, error=0.0) for each in _spans(operands))
        left, right = node.operands
        return arithmetic.partials(ir.Binary(node.place, "", node.type, "/", left, right), a, b)

    def is_long(self, node: ir.Apply, facts: Facts) -> bool:
        return True

    def c(self, node: ir.Apply, writer: Writer) -> str:
        bits = writer.facts.plans[node].operands[0]
        left, right = (writer.at(each, bits, True) for each in node.operands)
        return f"fx_quarters({left}, {right})"


class _Remainder(Operation):
    """`a % b` on floats. Its third operand, `a // b`, is the branch; the C does without it."""

    arity, header = 3, _HEADER

    def span(self, node: ir.Apply, operands: list[Value], scaling: Scaling) -> Span:
        a, b, whole = _spans(operands)
        bits = _counted_bits(node, scaling.plans)
        a, b = (each.at(bits) for each in _given(node, a, b))
        low, high = _remainder(a, b, whole.low, whole.high, step(bits))
        error = a.error + (float(whole.largest) * b.error if whole.largest else 0.0)
        size = scaling.size(node, max(-low, high))
        result = min(bits, max(WORD - 1 - size, scaling.wanted(node)))
        scaling.keep(node, Plan(result))
        # Rounded towards zero, it still cannot reach the divisor.
        ends = (math.trunc(end / step(result)) * step(result) for end in (low, high))
        lost = float(step(result)) if result < bits else 0.0
        return Span(next(ends), next(ends), result, error + lost)

    def slopes(self, node: ir.Apply, operands: list[Value]) -> list[Interval]:
        whole = _spans(operands)[2]
        return [ONE, (-float(whole.high), -float(whole.low)), (0.0, 0.0)]

    def is_long(self, node: ir.Apply, facts: Facts) -> bool:
        return facts.span(node).is_long

    def c(self, node: ir.Apply, writer: Writer) -> str:
        facts, operands = writer.facts, node.operands[:2]
        bits = _counted_bits(node, facts.plans)
        dropped = bits - facts.plans[node].bits
        long = bool(dropped) or any(facts.span(each).at(bits).is_long for each in operands)
        long |= _has_either_sign(operands[1], facts)
        left, right = (writer.at(each, bits, long) for each in operands)
        if not long:
            return writer.limited(node, f"fx_modulo({left}, {right})", False)
        text = f"fx_modulo_long({left}, {right})"
        text = f"fx_whole_trunc({text}, {dropped}u)" if dropped else text
        return "(int32_t)" * (not self.is_long(node, facts)) + writer.limited(node, text, True)


def _spans(operands: list[Value]) -> list[Span]:
    return [each for each in operands if isinstance(each, Span)]


def _has_either_sign(divisor: ir.Expression, facts: Facts) -> bool:
    """Then only a division of magnitudes, as in 64 bits, shows a checker that it is not zero."""
    return facts.span(divisor).low < 0 < facts.span(divisor).high


def _given(node: ir.Apply, *values: Span) -> list[Span]:
    """A constant's error is multiplied by the quotient, so it gets all that 32 bits hold."""
    return [
        constant(operand.number, WORD - 1, value.bits)
        if isinstance(operand, ir.Constant)
        else value
        for operand, value in zip(node.operands, values, strict=False)
    ]


def _counted_bits(remainder: ir.Apply, plans: dict[Hashable, Plan]) -> int:
    """Those of its quotient's operands, so that both take the same branch."""
    whole = remainder.operands[2]
    assert isinstance(whole, ir.Rounding)
    return plans[whole.operands[0]].operands[0]


def _in_quarters(value: Fraction) -> Fraction:
    return Fraction(math.floor(2 * value) + math.ceil(2 * value), 4)


def _remainder(
    a: Span, b: Span, least: Fraction | int, most: Fraction | int, count: Fraction
) -> tuple[Fraction, Fraction]:
    """For a quotient, rounded down, that lies between `least` and `most`."""
    low, high = min(b.low + count, Fraction(0)), max(b.high - count, Fraction(0))
    taken = [times * end for times in (least, most) for end in (b.low, b.high)]
    return max(low, a.low - max(taken)), min(high, a.high - min(taken))


def _quotient_ends(node: ir.Apply, a: Span, b: Span) -> _Ends:
    arithmetic.check_divisor(node, node.operands[1], b)
    exact = spans.divide(a, b)
    return math.floor(exact.low), math.floor(exact.high)


def _modulo_ends(node: ir.Apply, a: Span, b: Span) -> _Ends:
    low, high = _remainder(a, b, *_quotient_ends(node, a, b), Fraction(1))
    return int(low), int(high)


def _index_ends(node: ir.Apply, a: Span, length: Span) -> _Ends:
    indices = arithmetic.indices(node.operands[0], a, int(length.low))
    return indices[0], indices[-1]


def _shift_ends(shift: Callable[[int, int], int]) -> Callable[[ir.Apply, Span, Span], _Ends]:
    def ends(node: ir.Apply, a: Span, b: Span) -> _Ends:
        if b.low < 0:
            text = node.operands[1].text
            raise CompileError(
                node.place, f"the shift '{text}' can be negative: its range is {b}. {GUARD}"
            )
        corners = [shift(int(x), min(int(n), 64)) for x in (a.low, a.high) for n in (b.low, b.high)]
        return min(corners), max(corners)

    return ends


def _bit_ends(python: Callable[[int, int], int]) -> Callable[[ir.Apply, Span, Span], _Ends]:
    def ends(node: ir.Apply, a: Span, b: Span) -> _Ends:
        found = [end for x in _signs(a) for y in _signs(b) for end in _of_one_sign(python, x, y)]
        return min(found), max(found)

    return ends


def _signs(a: Span) -> list[_Ends]:
    halves = (int(a.low), min(int(a.high), -1)), (max(int(a.low), 0), int(a.high))
    return [(low, high) for low, high in halves if low <= high]


def _of_one_sign(python: Callable[[int, int], int], a: _Ends, b: _Ends) -> _Ends:
    """Bits above those that vary within either range are known. Each below can be 0 or 1."""
    varying = [(1 << (low ^ high).bit_length()) - 1 for low, high in (a, b)]
    (a_least, a_most), (b_least, b_most) = (
        (ends[0] & ~mask, ends[0] | mask) for ends, mask in zip((a, b), varying, strict=True)
    )
    if python is operator.xor:
        unknown = varying[0] | varying[1]
        return (a_least ^ b_least) & ~unknown, (a_least ^ b_least) | unknown
    low, high = python(a_least, b_least), python(a_most, b_most)
    if python is operator.or_:  # it sets bits, so it lowers no operand that has the result's sign
        return max(low, *(each[0] for each in (a, b) if (each[0] < 0) == (low < 0))), high
    return low, min(high, *(each[1] for each in (a, b) if (each[1] < 0) == (high < 0)))


ON_INTS = {
    "//": _Division("floor_divide", _quotient_ends, "fx_whole_floor(fx_quarters({}, {}), 2u)"),
    "%": _Division("modulo", _modulo_ends, "fx_modulo_long({}, {})"),
    "<<": OnInts("shift_left", _shift_ends(operator.lshift)),
    ">>": OnInts("shift_right", _shift_ends(operator.rshift)),
    "&": OnInts("bit_and", _bit_ends(operator.and_)),
    "|": OnInts("bit_or", _bit_ends(operator.or_)),
    "^": OnInts("bit_xor", _bit_ends(operator.xor)),
}
_ROUNDINGS: tuple[Callable[[Any], int], ...] = (round, math.floor, math.ceil, math.trunc)
WHOLE = {each: _FloatToInt(each) for each in _ROUNDINGS}
INDEX, QUARTERS, REMAINDER = _Index("index", _index_ends), _QuotientForRounding(), _Remainder()
