"""Between one of our signals and the raw values of the DBC signals that carry it."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated

from ecugen.can.bus import Binding, Message, Term
from ecugen.errors import InputError
from ecugen.files.units import conversion
from ecuhil.plant.can.wire import Bits, set_bits
from ecuhil.plant.compiled import kernel
from ecuhil.plant.maths import clamp
from ecuhil.plant.records import record

MAX_MESSAGES, MAX_SIGNALS = 128, 512
MAX_PARTS, _MAX_CODES = 8, 64
_EXACT = 2**53  # floats hold every whole number up to here
_NEGLIGIBLE_COUNTS = 1e-6
_NAMED, _STAND_IN, _EMPTY, _INVALID = range(4)
_FLAG_VALUES = {"false": 0.0, "true": 1.0}


@record
class Part:
    """One term of a sum."""

    message: int
    bits: Bits
    selector: Bits
    selected: int
    gain: float
    offset: float
    lowest: int
    highest: int
    finer_middle: float  # the middle of what the parts after this one can add
    raw: int


@record
class Code:
    """A raw value of the leading part that has a meaning of its own."""

    raw: int
    kind: int
    value: float


@record
class Coding:
    part_count: int
    parts: Annotated[list[Part], MAX_PARTS]  # coarsest first
    leading: int  # the part that is the map's first term
    by_name: bool  # only named values exist
    code_count: int
    codes: Annotated[list[Code], _MAX_CODES]


def messages_of(bindings: Sequence[Binding]) -> list[Message]:
    """In a fixed order. Refuses a map that the tables cannot hold."""
    messages = list(dict.fromkeys(term.message for b in bindings for term in b.terms))
    if bindings:
        _fits(bindings[-1], len(bindings), MAX_SIGNALS, "signals each way")
        _fits(bindings[-1], len(messages), MAX_MESSAGES, "messages each way")
    return messages


def _fits(binding: Binding, count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(f"{binding.key}: the bench handles at most {most} {what}. Map fewer.")


def set_coding(
    coding: Coding,
    binding: Binding,
    unit: str,
    messages: Sequence[Message],
    members: Sequence[str] = (),
) -> None:
    """Values will be in `unit`, or index an enum's `members`. A binding may leave out its unit."""
    try:
        size, zero = conversion(binding.unit or unit, unit or binding.unit)
    except ValueError as error:
        raise InputError(f"{binding.key}: {error}. Give the right unit in the map.") from None
    terms = binding.terms
    _fits(binding, len(terms), MAX_PARTS, "terms in a sum")
    order = sorted(range(len(terms)), key=lambda index: -abs(terms[index].gain))
    coding.part_count, coding.leading = len(terms), order.index(0)
    finer_middle = 0.0
    for position, index in reversed(list(enumerate(order))):
        part = coding.parts[position]
        _set_part(part, terms[index], size, messages)
        if index == 0:
            part.offset += float(zero)
            _keep_to_valid(part, binding)
        part.finer_middle = finer_middle
        finer_middle += part.offset + part.gain * (part.lowest + part.highest) / 2
    _set_codes(coding, binding, members)


def _set_part(part: Part, term: Term, size: Fraction, messages: Sequence[Message]) -> None:
    part.message = messages.index(term.message)
    set_bits(part.bits, term.bits)
    if term.selector:
        set_bits(part.selector, term.selector[0])
        part.selected = term.selector[1]
    part.gain, part.offset = float(term.gain * size), float(term.offset * size)
    part.lowest, part.highest = max(term.bits.lowest, -_EXACT), min(term.bits.highest, _EXACT)


def _keep_to_valid(part: Part, binding: Binding) -> None:
    if binding.valid:
        part.lowest = max(part.lowest, binding.valid[0])
        part.highest = min(part.highest, binding.valid[1])
    reserved = binding.invalid | binding.empty
    while part.lowest in reserved and part.lowest < part.highest:
        part.lowest += 1
    while part.highest in reserved and part.lowest < part.highest:
        part.highest -= 1


def _set_codes(coding: Coding, binding: Binding, members: Sequence[str]) -> None:
    """A flag is 0 or 1. An enum is its raw value, unless its members are given."""
    leading = coding.parts[coding.leading]
    codes = [(raw, _EMPTY, 0.0) for raw in sorted(binding.empty)]
    codes += [
        (raw, _INVALID, 0.0)
        for raw in sorted(binding.invalid)
        if leading.lowest <= raw <= leading.highest
    ]
    # In the map's order, so that the first raw value of a name is the one that is sent.
    named = [(raw, name.casefold()) for raw, name in binding.names.items()]
    if members:
        raws = {name: raw for raw, name in reversed(named)}
        codes += _member_codes([member.casefold() for member in members], raws, binding)
    else:
        codes += [(raw, _NAMED, _FLAG_VALUES.get(name, float(raw))) for raw, name in named]
    _fits(binding, len(codes), _MAX_CODES, "named, empty and invalid values of a signal")
    coding.by_name, coding.code_count = bool(binding.names), len(codes)
    for code, written in zip(coding.codes, codes, strict=False):
        code.raw, code.kind, code.value = written


def _member_codes(
    members: list[str], raws: dict[str, int], binding: Binding
) -> list[tuple[int, int, float]]:
    """A member without a raw value goes out as the first that has one, which claims least."""
    first = next((raws[member] for member in members if member in raws), None)
    if first is None:
        return []
    meant = {*raws, *(name.casefold() for name in binding.lacks)}
    return [
        (raws.get(member, first), _NAMED if member in meant else _STAND_IN, float(index))
        for index, member in enumerate(members)
    ]


def named_values(binding: Binding, members: Sequence[str]) -> dict[str, float]:
    """The value that each name stands for, in lower case. Of a name's raw values, the first."""
    if members:
        return {member.casefold(): float(index) for index, member in enumerate(members)}
    named = ((name.casefold(), raw) for raw, name in reversed(list(binding.names.items())))
    return {name: _FLAG_VALUES.get(name, float(raw)) for name, raw in named}


def span(coding: Coding) -> tuple[float, float]:
    """The lowest and the highest number that it can carry."""
    ends = [
        sorted(raw * part.gain + part.offset for raw in (part.lowest, part.highest))
        for part in coding.parts[: coding.part_count]
    ]
    return sum(low for low, _ in ends), sum(high for _, high in ends)


@kernel
def encode(coding: Coding, value: float) -> float:
    """Sets the raw values that come nearest, and never one that stands for a fault.

    NaN is empty if the map allows that, and otherwise as near to zero as can be.
    Returns by how much the raw values fall short of the value.
    """
    empty = math.isnan(value)
    shortfall = _encode_number(coding, 0.0 if empty else value)
    if empty and coding.code_count and coding.codes[0].kind == _EMPTY:
        coding.parts[coding.leading].raw = coding.codes[0].raw
    return shortfall


@kernel
def _encode_number(coding: Coding, value: float) -> float:
    if coding.by_name:
        nearest = shortfall = math.inf
        for index in range(coding.code_count):
            code = coding.codes[index]
            if code.kind <= _STAND_IN and abs(code.value - value) < nearest:
                nearest = abs(code.value - value)
                shortfall = value - code.value if code.kind == _NAMED else math.inf
                coding.parts[coding.leading].raw = code.raw
        return shortfall
    for index in range(coding.part_count):
        part = coding.parts[index]
        exact = (value - part.finer_middle - part.offset) / part.gain
        part.raw = math.floor(clamp(exact, float(part.lowest), float(part.highest)) + 0.5)
        if index == coding.leading:
            while part.raw < part.highest and _code_of(coding, part.raw) >= 0:
                part.raw += 1
        value -= part.raw * part.gain + part.offset
    return value


@kernel
def decode(coding: Coding) -> float:
    """The value of the raw values: 0 if they are empty, and NaN if they are invalid."""
    leading = coding.parts[coding.leading]
    found = _code_of(coding, leading.raw)
    if found >= 0:
        code = coding.codes[found]
        return math.nan if code.kind == _INVALID else code.value
    if coding.by_name or not leading.lowest <= leading.raw <= leading.highest:
        return math.nan
    value = 0.0
    for index in range(coding.part_count):
        part = coding.parts[index]
        value += part.raw * part.gain + part.offset
    # A factor and an offset may miss 0 by a rounding error, which would count as a demand.
    return value if abs(value) > _NEGLIGIBLE_COUNTS * abs(part.gain) else 0.0


@kernel
def _code_of(coding: Coding, raw: int) -> int:
    for index in range(coding.code_count):
        if coding.codes[index].raw == raw:
            return index
    return -1
