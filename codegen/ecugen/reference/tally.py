"""Judges steps of the C against the Python, and keeps what a report needs of them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Number
from ecugen.reference.cells import Cell
from ecugen.reference.stepping import Reference, Values

Counts = NDArray[np.int64]  # a row for each step
Floats = NDArray[np.float64]
MOST_TRIES = 3000  # reruns of one step with other outcomes of its comparisons
_TRIES_ONCE_FAILED = 10  # the verdict stands, and a fault could make every step cost the most


class Moment(NamedTuple):
    during: str  # a test or a log
    t: float


class Difference(NamedTuple):
    size: float
    cell: Cell
    in_c: float
    in_python: float
    at: Moment

    @property
    def is_beyond(self) -> bool:
        return self.size > self.cell.tolerance


class Disagreement(NamedTuple):
    at: Moment
    before: list[int]
    differences: list[Difference]  # those beyond their bound
    raised: str | None  # by the Python


class Steps(NamedTuple):
    """Some steps of the C, with the branches that it took. A row stands for its repeats too."""

    before: Counts
    counts: list[list[int]]  # `before`, as Python ints
    in_c: Floats
    decisions: list[tuple[bool, ...] | None]  # None where the Python raised
    identical: list[bool]  # the Python gave the very same values, on its own branches
    repeats: list[int]
    first: int  # how many steps came before these
    places: list[int]  # of each row among these steps
    moment_of: Callable[[int], Moment]  # a place


@dataclass
class Occurrence:
    first: Moment
    steps: int = 0
    lowest: float = math.inf
    highest: float = -math.inf

    def add(self, steps: int, *values: float) -> None:
        self.steps += steps
        self.lowest, self.highest = min(self.lowest, *values), max(self.highest, *values)


@dataclass
class Tally:
    """Of one function."""

    reference: Reference
    steps: int = 0
    disagreements: int = 0
    first_disagreement: Disagreement | None = None
    greatest: dict[str, Difference] = field(default_factory=dict)  # by the range report's name
    # By store, with the values before they were saturated.
    saturations: dict[ir.Store, Occurrence] = field(default_factory=dict)
    # The CAN layer clamps inputs before the step, so a value at its limit is the only sign of that.
    inputs_at_limit: dict[str, Occurrence] = field(default_factory=dict)
    # Steps that agree only once a comparison is tipped. Each has the distance of its operands.
    tipped_steps: int = 0
    close_calls: dict[ir.Compare, Occurrence] = field(default_factory=dict)
    greatest_untipped: dict[str, Difference] = field(default_factory=dict)  # in those steps

    def __post_init__(self) -> None:
        cells = self.reference.after
        self._worths = np.array([2.0**-cell.bits for cell in cells])
        self._tolerances = np.array([cell.tolerance for cell in cells])
        self._names = [cell.name for cell in cells]
        self._limits = [
            (column, cell, limit)
            for column, cell in enumerate(self.reference.before)
            if isinstance(cell.kind, Number) and cell.path.startswith("inputs.")
            for limit in (cell.kind.lowest, cell.kind.highest)
            if limit  # zero is where most signals rest
        ]

    def add(self, before: Counts, after: Counts, moment_of: Callable[[int], Moment]) -> Steps:
        """The columns are the reference's cells of those names."""
        first, self.steps = self.steps, self.steps + len(before)
        self._note_limits(before, moment_of)
        # A step that repeats the last in every count needs no second run.
        changed = (before[1:] != before[:-1]).any(1) | (after[1:] != after[:-1]).any(1)
        places = np.flatnonzero([True, *changed.tolist()])
        repeats = np.diff(places, append=len(before)).tolist()
        distinct, in_c = before[places], after[places] * self._worths
        rows = distinct.tolist()

        def at(n: int) -> Moment:
            return moment_of(int(places[n]))

        reference, results, saturated, decisions = self.reference, [], {}, []
        for n, counts in enumerate(rows):
            results.append(reference.step(counts))
            decisions.append(None if reference.raised else tuple(reference.decisions))
            if reference.saturations:
                saturated[n] = reference.saturations
        in_python = np.array(results, float)
        identical = (in_c == in_python).all(1).tolist()
        for n in np.flatnonzero(~self._within(in_c, in_python).all(1)).tolist():
            if (tipped := self._tipped(rows[n], in_c[n], at(n), repeats[n])) is None:
                self._disagree(rows[n], in_c[n], at(n), repeats[n])
            else:
                self._keep(self.greatest_untipped, in_c[[n]], in_python[[n]], [n], at)
                in_python[n], saturated[n] = tipped, reference.saturations
                decisions[n] = tuple(reference.decisions)
        self._keep(self.greatest, in_c, in_python, range(len(rows)), at)
        for n, stores in sorted(saturated.items()):
            for store, values in stores.items():
                self.saturations.setdefault(store, Occurrence(at(n))).add(repeats[n], *values)
        return Steps(
            distinct, rows, in_c, decisions, identical, repeats, first, places.tolist(), moment_of
        )

    def _within(self, in_c: Floats, in_python: Floats | Values) -> NDArray[np.bool_]:
        return abs(in_c - in_python) <= self._tolerances

    def _tipped(self, counts: list[int], in_c: Floats, at: Moment, steps: int) -> Values | None:
        """The Python's values on the C's branches, if close calls explain all that differs."""
        tries = _TRIES_ONCE_FAILED if self.disagreements else MOST_TRIES
        for calls, values in islice(self.reference.other_branches(counts), tries):
            # A comparison whose error has no bound would excuse any fault.
            bounded = all(self.reference.doubt(call.comparison) < math.inf for call in calls)
            if bounded and self._within(in_c, values).all():
                self.tipped_steps += steps
                for comparison in dict.fromkeys(call.comparison for call in calls):
                    apart = (abs(c.left - c.right) for c in calls if c.comparison is comparison)
                    self.close_calls.setdefault(comparison, Occurrence(at)).add(steps, *apart)
                return values
        return None

    def _disagree(self, counts: list[int], in_c: Floats, at: Moment, steps: int) -> None:
        self.disagreements += steps
        if not self.first_disagreement:
            values = self.reference.step(counts)
            differences = [
                Difference(abs(c - python), cell, c, python, at)
                for cell, c, python in zip(self.reference.after, in_c.tolist(), values, strict=True)
                if abs(c - python) > cell.tolerance
            ]
            self.first_disagreement = Disagreement(at, counts, differences, self.reference.raised)

    def _keep(
        self,
        kept: dict[str, Difference],
        in_c: Floats,
        in_python: Floats,
        steps: Sequence[int],
        at: Callable[[int], Moment],
    ) -> None:
        sizes = np.nan_to_num(abs(in_c - in_python), nan=-1.0)  # the Python raised
        worst = zip(self._names, sizes.argmax(0).tolist(), sizes.max(0).tolist(), strict=True)
        for column, (name, n, size) in enumerate(worst):
            if size > (kept[name].size if name in kept else -1.0):
                values = float(in_c[n, column]), float(in_python[n, column])
                kept[name] = Difference(size, self.reference.after[column], *values, at(steps[n]))

    def _note_limits(self, before: Counts, moment_of: Callable[[int], Moment]) -> None:
        for column, cell, limit in self._limits:
            if len(steps := np.flatnonzero(before[:, column] == limit)):
                seen = self.inputs_at_limit.setdefault(cell.path, Occurrence(moment_of(steps[0])))
                seen.add(len(steps), limit * 2.0**-cell.bits)
