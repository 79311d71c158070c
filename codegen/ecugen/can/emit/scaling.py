"""C that scales one whole number into another with a multiply and a shift.

Both are unsigned: a signed number is counted up from its lowest value first. What would fall
outside the result's limits is caught before the multiply, so only the rest has to fit, and every
intermediate is checked against its width here.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from ecugen.can.emit.ctext import chain
from ecugen.compiler.ctext import comment

_HALF = Fraction(1, 2)
# How far, in counts, the rounded constants may move a result beyond the half count of rounding.
_SLACK = Fraction(1, 100)
_TOO_WIDE = (
    "its scaling needs more than 64 bits. Map a narrower signal, or coarsen the resolution of ours."
)


class ScalingError(Exception):
    """A sentence for the caller to place."""


@dataclass(frozen=True)
class Operand:
    """An unsigned C variable from 0 to `top`, each count of which is worth `gain` in the result."""

    name: str
    top: int
    gain: Fraction

    @property
    def width(self) -> int:
        return _width(self.top)


class Limit(NamedTuple):
    counts: int
    meaning: str  # its value and unit


def scale(
    operands: Sequence[Operand], offset: Fraction, result: str, limits: tuple[Limit, Limit]
) -> list[str]:
    """Statements that set the uint32_t `result` to the operands' worth plus `offset`.

    It is rounded to nearest, and held within `limits`.
    """
    if len(operands) == 1:
        return _scale_one(operands[0], offset, result, limits, _SLACK)
    total, least, statement = _add_up(operands, _SLACK / 2)
    return [statement, *_scale_one(total, offset + least, result, limits, _SLACK / 2)]


def _width(largest: int) -> int:
    if largest >> 64:
        raise ScalingError(_TOO_WIDE)
    return 64 if largest >> 32 else 32


def _add_up(operands: Sequence[Operand], slack: Fraction) -> tuple[Operand, Fraction, str]:
    """One operand for all, what it is worth at 0, and the statement that declares it."""
    sizes = [(abs(operand.gain), operand.top) for operand in operands]
    common = math.lcm(*(size.denominator for size, _ in sizes))
    unit = Fraction(math.gcd(*(int(size * common) for size, _ in sizes)), common)
    if sum(size * top for size, top in sizes) / unit >= 2**32:
        unit = Fraction(1)  # no handy unit is exact, so take a power of two that is fine enough
        while sum(abs(round(size / unit) * unit - size) * top for size, top in sizes) > slack:
            unit /= 2
    weights = [round(size / unit) for size, _ in sizes]
    total = Operand("sum", sum(w * top for w, (_, top) in zip(weights, sizes, strict=True)), unit)
    parts = []
    for operand, weight in zip(operands, weights, strict=True):
        part = _widened(operand, total.width)
        part = part if operand.gain > 0 else f"({operand.top}u - {part})"
        parts.append(part if weight == 1 else f"({part} * {weight}u)")
    least = sum((o.gain * o.top for o in operands if o.gain < 0), Fraction(0))
    return total, least, f"const uint{total.width}_t sum = {' + '.join(parts)};"


def _scale_one(
    operand: Operand, offset: Fraction, result: str, limits: tuple[Limit, Limit], slack: Fraction
) -> list[str]:
    below, above = limits if operand.gain > 0 else limits[::-1]
    first = max(math.ceil((below.counts - offset) / operand.gain), 0)
    last = min(math.floor((above.counts - offset) / operand.gain), operand.top)
    if first > last:
        raise ScalingError("the two have no value in common. Check the unit, scale and offset.")
    branches = []
    if first > 0:
        branches.append((f"{operand.name} < {first}u", _saturated(result, below)))
    if last < operand.top:
        branches.append((f"{operand.name} > {last}u", _saturated(result, above)))
    factor, addend, shift = _constants(operand.gain, offset, (first, last), slack)
    lines = [f"{result} = {_expression(operand, last, factor, addend, shift)};"]
    if (factor, addend, shift) != (1, 0, 0):
        exact = f"{operand.name} * {float(operand.gain):.9g}"
        exact += f" {'+' if offset > 0 else '-'} {float(abs(offset)):.9g}" * bool(offset)
        lines.insert(0, comment(exact + f", rounded from Q{shift}" * bool(shift)))
    return chain(branches, lines)


def _saturated(result: str, limit: Limit) -> list[str]:
    return [f"{result} = {limit.counts}u; {comment(f'saturates at {limit.meaning}')}"]


@cache  # the elements of an array ask for the same
def _constants(
    gain: Fraction, offset: Fraction, ends: tuple[int, int], slack: Fraction
) -> tuple[int, int, int]:
    """The smallest that make `(x * factor + addend) >> shift` good enough between the ends."""
    for shift in range(64):
        one = 1 << shift
        factor = round(gain * one)
        drifts = [x * (Fraction(factor, one) - gain) for x in ends]
        addend = math.floor((offset + _HALF - sum(drifts) / 2) * one)
        # The error is linear in x, so it is worst at an end. The shift then drops less than 1.
        errors = [drift + Fraction(addend, one) - offset for drift in drifts]
        most_dropped = 1 - Fraction(1, one)
        if factor and max(max(errors), most_dropped - min(errors)) <= _HALF + slack:
            return factor, addend, shift
    raise ScalingError(_TOO_WIDE)


def _expression(operand: Operand, last: int, factor: int, addend: int, shift: int) -> str:
    largest = max(abs(factor) * max(last, 1), abs(addend), factor * last + addend, 1 << shift)
    width = max(_width(largest), operand.width)
    text = _widened(operand, width)
    if abs(factor) != 1:
        text = f"({text} * {abs(factor)}u)"
    if factor < 0:
        text = f"({addend}u - {text})"
    elif addend:
        text = f"({text} {'+' if addend > 0 else '-'} {abs(addend)}u)"
    if shift:
        text = f"({text} >> {shift}u)"
    if width == 64:
        return f"(uint32_t){text}"
    return text[1:-1] if text.startswith("(") else text


def _widened(operand: Operand, width: int) -> str:
    return operand.name if operand.width == width else f"(uint64_t){operand.name}"
