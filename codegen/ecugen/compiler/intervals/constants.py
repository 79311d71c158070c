"""Finds the constants, defaults and calibration values that a scaling rounds by too much."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ecugen.compiler.intervals.def_use import DefUse
from ecugen.compiler.intervals.facts import Facts
from ecugen.compiler.language import Interpolated
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Array, Layout, Number, Record, Type
from ecugen.compiler.model.fixed import rounded

MOST_ROUNDING = 0.01  # of the value
_CALIBRATION_BITS = 29  # leaves room for a few sums
_TABLE_BITS = 24  # keeps a lookup in 32 bits


def values_in(location: str, kind: Type, value: Any) -> Iterator[tuple[str, Number, float]]:
    """Each float in a value of that type, with its field's key."""
    if isinstance(kind, Record) and isinstance(value, kind.cls):
        for name, inner in kind.fields.items():
            yield from values_in(kind.key(name), inner, getattr(value, name))
    elif isinstance(kind, Array) and isinstance(value, list | tuple):
        for item in value:
            yield from values_in(location, kind.element, item)
    elif isinstance(kind, Number) and not kind.integer and isinstance(value, int | float):
        within = kind.range.low <= value <= kind.range.high
        yield from [(location, kind, value)] * within


def starting_values(entry: ir.Function) -> Iterator[tuple[str, Number, float]]:
    """The defaults of what the entry can change."""
    for kind in (parameter.type for parameter in entry.parameters):
        if isinstance(kind, Record) and not kind.frozen:
            for name, value in kind.defaults.items():
                yield from values_in(kind.key(name), kind.fields[name], value)


def layout_for(record: Record, value: Any) -> Layout:
    """With which a calibration is held as it is given.

    Each float gets most of 32 bits, since the 1 % of 0.998 is all of 1 - 0.998. A table's axis does
    not: the proofs assume two of its points one count apart.
    """
    layout: dict[str, int] = {}
    of_tables = dict(_table_bits(record))
    for key, number, each in values_in("", record, value):
        declared = max(-number.lowest, number.highest).bit_length()
        finer = replace(number, extra_bits=max(of_tables.get(key, _CALIBRATION_BITS) - declared, 0))
        if extra := finer.bits_for(each, MOST_ROUNDING) - number.bits:
            layout[key] = max(layout.get(key, 0), extra)
    return layout


def _table_bits(kind: Type) -> Iterator[tuple[str, int]]:
    if isinstance(kind, Array):
        yield from _table_bits(kind.element)
    elif isinstance(kind, Record):
        if issubclass(kind.cls, Interpolated):
            yield from ((kind.key(axis), 0) for axis in kind.cls.AXES)
            yield kind.key(kind.cls.VALUES), _TABLE_BITS
        for inner in kind.fields.values():
            yield from _table_bits(inner)


def is_lost(value: float, bits: int) -> bool:
    return abs(rounded(Fraction(value), bits) - Fraction(value)) > abs(value) * MOST_ROUNDING


def rounded_constants(facts: Facts, def_use: DefUse) -> Iterator[tuple[ir.Expression, float, int]]:
    """Each node that rounds a constant by too much, with the constant and the bits."""
    for node in (each for each in def_use.nodes if isinstance(each, ir.Expression)):
        for value, bits in _roundings(node, facts, def_use):
            if is_lost(value, bits):
                yield node, value, bits


def _roundings(node: ir.Expression, facts: Facts, def_use: DefUse) -> Iterator[tuple[float, int]]:
    if node not in facts.values:
        return
    if isinstance(node, ir.Binary) and node in facts.plans:
        for side, bits in zip((node.left, node.right), facts.plans[node].operands, strict=True):
            if isinstance(side, ir.Constant):
                yield side.number, bits
    elif isinstance(node, ir.Store | ir.Select | ir.Pick) and ir.is_number(node.type):
        span = facts.span(node)
        for value in sorted(v for v in def_use.sources(node) if isinstance(v, int | float)):
            if span.low <= rounded(Fraction(value), span.bits) <= span.high:
                yield value, span.bits
