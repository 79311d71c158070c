"""What the range analysis has shown. What it does not list is never reached."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from ecugen.compiler.intervals.abstract_state import Cell, Value, join
from ecugen.compiler.intervals.scaling import Plan
from ecugen.compiler.intervals.spans import Span
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Number
from ecugen.compiler.model.source import CompileError, Place


@dataclass
class Facts:
    plans: dict[Hashable, Plan]
    # Over all calls and all rounds of a loop.
    values: dict[ir.Expression | ir.Variable, Value] = field(default_factory=dict)
    outcomes: dict[ir.Expression, set[bool]] = field(default_factory=dict)
    reached: set[ir.Statement] = field(default_factory=set)
    # Matches in which the subject can have a value that no case lists.
    unmatched: set[ir.Match] = field(default_factory=set)
    # What arrives at a store into a declared range, where that can exceed it.
    saturations: dict[ir.Store, Span] = field(default_factory=dict)
    # How close the operands of a comparison must be for the C to decide otherwise, or how close
    # to a step of its result the float from which an int is made.
    doubts: dict[ir.Expression, float] = field(default_factory=dict)
    # The fields behind each entry function's parameters, when it returns.
    on_return: dict[Cell, Value] = field(default_factory=dict)
    # What the C compares with, where the Python has a constant.
    thresholds: dict[ir.Compare, Fraction] = field(default_factory=dict)
    refusals: dict[Place, CompileError] = field(default_factory=dict)

    def note(self, key: ir.Expression | ir.Variable, value: Value) -> Value:
        known = self.values.get(key)
        if known is not value and known != value:
            plain = value.with_slopes(None) if isinstance(value, Span) else value
            self.values[key] = plain if known is None else join(known, plain)
        return value

    def add(self, other: "Facts") -> None:
        """Those of another entry, found with the same plans."""
        for key, value in other.values.items():
            self.note(key, value)
        for node, outcomes in other.outcomes.items():
            self.outcomes[node] = self.outcomes.get(node, set()) | outcomes
        for store, span in other.saturations.items():
            self.saturations[store] = self.saturations.get(store, span).join(span)
        for node, doubt in other.doubts.items():
            self.doubts[node] = max(self.doubts.get(node, 0.0), doubt)
        self.reached |= other.reached
        self.unmatched |= other.unmatched
        self.on_return |= other.on_return
        self.thresholds |= other.thresholds
        self.refusals = other.refusals | self.refusals

    def span(self, key: ir.Expression | ir.Variable) -> Span:
        value = self.values[key]
        assert isinstance(value, Span)
        return value

    def declared_stores(self) -> Iterator[tuple[ir.Store, Number]]:
        for node in self.values:
            if isinstance(node, ir.Store) and isinstance(node.type, Number):
                yield node, node.type

    def decided(self, condition: ir.Expression) -> bool | None:
        """The outcome of a condition that has only one."""
        outcomes = self.outcomes.get(condition, set())
        return next(iter(outcomes)) if len(outcomes) == 1 else None
