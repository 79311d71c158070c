"""Gives each value the precision that its uses need.

The analysis starts from the declared resolutions, in 32 bits. Wherever an error is too large, all
that adds to it gets more fraction bits, and the analysis runs again.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from ecugen.compiler.analysis import drift
from ecugen.compiler.analysis.drift import Cells
from ecugen.compiler.analysis.error_budgets import overruns
from ecugen.compiler.analysis.ranges import analyse
from ecugen.compiler.analysis.resolution_check import unmet_resolutions
from ecugen.compiler.intervals import arithmetic
from ecugen.compiler.intervals.constants import MOST_ROUNDING, rounded_constants, starting_values
from ecugen.compiler.intervals.def_use import DefUse, Location
from ecugen.compiler.intervals.facts import Facts
from ecugen.compiler.intervals.scaling import LONG, Scaling
from ecugen.compiler.intervals.slopes import steepest
from ecugen.compiler.intervals.spans import Span, half_step
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Inferred, Layout, Number
from ecugen.compiler.model.fixed import integer_bits, rounded
from ecugen.compiler.model.source import CompileError
from ecugen.compiler.operations.registry import operation_of

_MOST_ROUNDS = 12  # of adding bits
_MOST_PASSES = 60
_FINEST = 96  # fraction bits
_THRESHOLD = 2.0**-10  # of a comparison's limit


@dataclass(frozen=True)
class Settled:
    facts: Facts
    layout: Layout
    carried: Cells
    warnings: list[str]


def settle(
    periods_ms: Mapping[ir.Function, int], functions: Sequence[ir.Function], start: Layout
) -> Settled:
    """For the entries, which are given with their periods. Refusals are added to the facts."""
    def_use = DefUse(functions)
    search = _Search(def_use, start)
    for entry in periods_ms:
        for location, number, value in starting_values(entry):
            search.hold(location, number, value)
    # One by one, so that a function's rounds do not cost the others' time.
    facts = Facts(search.scaling.plans)
    cells: Cells = {}
    floats: list[Hashable] = []
    for entry, period_ms in periods_ms.items():
        own, cells_of_entry = search.settled({entry: period_ms})
        facts.add(own)
        cells |= cells_of_entry
        floats += def_use.floats_in(own.values)
    if len(set(floats)) < len(floats):  # a later entry may have rescaled a value that is shared
        facts, cells = search.settled(periods_ms)
    for refusal in unmet_resolutions(facts, cells, def_use):
        facts.refusals.setdefault(refusal.place, refusal)
    for variable in def_use.variables():
        span = facts.values.get(variable)
        if isinstance(variable.type, Inferred) and isinstance(span, Span) and span.is_long:
            variable.type = replace(variable.type, c_type="int64_t")
    def_use.spread_types()
    warnings = (
        f"{node.place.short}: the constant {value:g} is {float(rounded(Fraction(value), bits)):g} "
        "in the C: even 64 bits do not hold it beside the other values there."
        for node, value, bits in rounded_constants(facts, def_use)
    )
    return Settled(facts, search.layout, cells, list(dict.fromkeys(warnings)))


class _Search:
    def __init__(self, def_use: DefUse, start: Layout) -> None:
        self._def_use = def_use
        self.scaling = Scaling(def_use.ties())
        self._extra_bits: dict[Location, int] = {}
        for key, bits in start.items():
            location = def_use.canonical(key)
            self._extra_bits[location] = max(self._extra_bits.get(location, 0), bits)
        self._start = self.layout = start
        self._laid_out: dict[Location, int] | None = None  # the extra bits that the types have
        self._facts = Facts({})
        self._units: dict[Hashable, float] = {}  # what each goal last allowed one rounding
        self._asked: dict[tuple[ir.Expression, bool], int] = {}
        self._open: set[ir.Store] = set()
        self._improved = False

    def settled(self, periods_ms: Mapping[ir.Function, int]) -> tuple[Facts, Cells]:
        rounds = 0
        for _ in range(_MOST_PASSES):
            if self._laid_out != self._extra_bits:
                self.layout = self._def_use.lay_out(self._extra_bits)
                self._laid_out = dict(self._extra_bits)
            facts = analyse(list(periods_ms), self.scaling)
            cells = {entry: drift.carried(entry, facts, ms) for entry, ms in periods_ms.items()}
            if rounds < _MOST_ROUNDS and self._improve(facts, cells):
                rounds += 1
            elif not self.scaling.changed:
                return facts, cells
        place = next(iter(periods_ms)).place
        raise CompileError(place, "no scaling settles. Declare ranges for the variables.")

    def _improve(self, facts: Facts, cells: Cells) -> bool:
        """Whether anything got more bits."""
        self._facts, self._asked, self._improved = facts, {}, False
        for each in cells.values():
            for location, (error, allowed) in overruns(each, self._start).items():
                stores = self._def_use.stores[self._def_use.canonical(location)]
                self._goal(location, stores, error, allowed)
        for store, number in facts.declared_stores():
            self._goal(store, [store], facts.span(store).error, number.resolution)
        for node, doubt in facts.doubts.items():
            if isinstance(node, ir.Compare):
                self._threshold(node, [node.left, node.right], doubt)
            elif isinstance(node, ir.Apply):
                self._threshold(node, node.operands, doubt)
        for node, value, _ in rounded_constants(facts, self._def_use):
            if isinstance(node, ir.Store) and isinstance(node.type, Number):
                self.hold(self._def_use.of(node), node.type, value)
            self._need(node, abs(value) * _THRESHOLD, False)
        return self._improved

    def hold(self, location: Location, number: Number, value: float) -> None:
        self._refine(
            self._def_use.canonical(location), number, number.bits_for(value, MOST_ROUNDING)
        )

    def _goal(
        self, key: Hashable, stores: Sequence[ir.Store], error: float, allowed: float
    ) -> None:
        if error <= allowed:
            return
        unit = min(allowed / 2, self._units.get(key, allowed))
        if key in self._units and not self._unmet(stores, unit):  # several roundings add up
            unit *= max(min(allowed / error, 0.5), 2.0**-8)
        self._units[key] = unit
        self._unmet(stores, unit)

    def _unmet(self, stores: Sequence[ir.Store], unit: float) -> bool:
        """Asks that of the stores. Whether anything had not been given it yet."""
        before, self._improved = self._improved, False
        for store in stores:
            self._need(store, unit, True)
        unmet, self._improved = self._improved, self._improved or before
        return unmet

    def _threshold(self, node: ir.Expression, operands: list[ir.Expression], doubt: float) -> None:
        """A value that can be huge, or a loop's, must not lose the bits that decide."""
        spans = [self._facts.span(each) for each in operands]
        limit = min(each.largest for each in spans) if isinstance(node, ir.Compare) else 1
        unit = float(limit) * _THRESHOLD
        for each, span in zip(operands, spans, strict=True):
            refined = isinstance(each.type, Number) and each.type.extra_bits
            if refined and self._def_use.stores[self._def_use.of(each)]:
                unit = min(unit, half_step(span.bits) + span.error)
        coarse = (s.error and s.bits < _bits(unit) for s in spans)
        if unit and doubt > unit and (any(coarse) or node in self._facts.plans):
            for each in operands:
                self._need(each, unit, False)
            if node not in self.scaling.ties:
                self._improved |= self.scaling.want(node, _bits(unit))

    def _need(self, node: ir.Expression, unit: float, declared_too: bool) -> None:
        """Lets no rounding on the way to the node move it by more than `unit`."""
        span, bits = self._facts.values.get(node), _bits(unit)
        if not isinstance(span, Span) or self._asked.get((node, declared_too), -1000) >= bits:
            return
        if ir.is_integer(node.type) or (span.error <= unit and not isinstance(node, ir.Constant)):
            return
        self._asked[node, declared_too] = bits
        match node:
            case ir.Read() | ir.Member() | ir.Element() | ir.Call():
                for store in self._def_use.stores[self._def_use.of(node)]:
                    self._need(store, unit, declared_too)
            case ir.Store() if node not in self._open:
                self._open.add(node)
                self._store(node, unit, declared_too)
                self._open.remove(node)
            case ir.Store():
                pass
            case _:
                self._improved |= self.scaling.want(node, bits)
                for operand, slope in self._operands(node):
                    if slope:
                        self._need(operand, unit / slope, declared_too)

    def _store(self, node: ir.Store, unit: float, declared_too: bool) -> None:
        location, number, bits = self._def_use.of(node), node.type, _bits(unit)
        if not isinstance(number, Number):
            self._improved |= self.scaling.want(location, bits)
        elif declared_too:
            value = self._facts.span(node.value)
            if not (value.error or number.extra_bits) and number.bits < value.bits < bits:
                bits = value.bits  # perhaps nothing need be rounded at all
            self._refine(location, number, bits)
        elif half_step(number.bits) > unit:
            return
        self._need(node.value, unit, declared_too)

    def _operands(self, node: ir.Expression) -> list[tuple[ir.Expression, float]]:
        facts = self._facts
        match node:
            case ir.Binary(operator="*" | "/"):
                a, b = (replace(facts.span(side), error=0.0) for side in (node.left, node.right))
                slopes = arithmetic.partials(node, a, b)
                return list(zip((node.left, node.right), map(steepest, slopes), strict=True))
            case ir.Binary():
                return [(node.left, 1.0), (node.right, 1.0)]
            case ir.Select():
                return [(node.if_true, 1.0), (node.if_false, 1.0)]
            case ir.Unary():
                return [(node.operand, 1.0)]
            case ir.Apply():
                slopes = operation_of(node).slopes(node, [facts.values[o] for o in node.operands])
                return list(zip(node.operands, map(steepest, slopes), strict=True))
        return []

    def _refine(self, location: Location, number: Number, bits: int) -> None:
        size = integer_bits(Fraction(max(-number.range.low, number.range.high)))
        extra = min(bits, LONG - 1 - size, _FINEST) - (number.bits - number.extra_bits)
        if extra > self._extra_bits.get(location, 0):
            self._extra_bits[location], self._improved = extra, True


def _bits(unit: float) -> int:
    """With which a rounding is within `unit`."""
    return min(math.ceil(-math.log2(min(max(unit, 2.0**-200), 2.0**200))) - 1, _FINEST)
