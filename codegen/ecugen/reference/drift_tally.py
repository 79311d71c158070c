"""Judges a free run of the Python against the C, and keeps what a report needs of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecugen.compiler.analysis.drift import Drift
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Number
from ecugen.reference.cells import Cell
from ecugen.reference.free_run import Follower, FreeRun, FreeStep
from ecugen.reference.tally import Difference, Floats, Moment, Occurrence, Steps

# What CPython's own rounding can add in each step, as a share of the value: eight roundings.
_OWN_DRIFT = 2.0**-50
FAR = 0.01  # of a value's range


class Drifted(NamedTuple):
    difference: Difference
    age: int  # in steps since a common start
    bound: float  # at that age


@dataclass
class Overruled(Occurrence):
    """A comparison that the free Python would have decided otherwise than the C."""

    longest: int = 0  # in steps in a row
    _since: int = 0
    _until: int = -1

    def add_stretch(self, start: int, steps: int, apart: float) -> None:
        self.add(steps, apart)
        self._since, self._until = self._since if start == self._until else start, start + steps
        self.longest = max(self.longest, self._until - self._since)


class DriftTally:
    """Of one function. The dicts of values go by the range report's name."""

    def __init__(self, follower: Follower, drifts: Mapping[str, Drift]) -> None:
        self.follower, self.drifts = follower, drifts
        self.steps_beyond = 0
        self.greatest: dict[str, Drifted] = {}
        self.first_beyond: dict[str, Drifted] = {}
        self.overruled: dict[ir.Compare, Overruled] = {}
        self.first_raised: tuple[Moment, str] | None = None
        self._cells = follower.own
        self._columns = [follower.after.index(cell) for cell in self._cells]
        self._own_rounding = np.array([cell.own_rounding for cell in self._cells])
        self._reached = np.zeros(len(self._cells))  # the greatest magnitudes so far
        # Each cell's bound after 2**n steps. Bounds only grow, so an error below the last of these
        # needs no bound computed for its exact age.
        self._at_least = np.array(
            [[self._bound(cell, 2**n) for cell in self._cells] for n in range(40)]
        )

    def add(self, run: FreeRun, steps: Steps) -> None:
        if not (done := run.run(steps)):
            return

        def at(n: int) -> Moment:
            return steps.moment_of(done[n].place)

        self._note_branches(done, steps.first, at)
        in_c = steps.in_c[:, self._columns][[step.row for step in done]]
        in_python = np.array([step.values for step in done], float)
        self._judge(done, in_c, in_python, at)

    @property
    def unjudged(self) -> list[str]:
        """The values that have drifted far, under a bound that is too wide to fail any."""
        names = []
        for name, (difference, _, bound) in self.greatest.items():
            number = difference.cell.kind
            assert isinstance(number, Number)
            width = number.range.high - number.range.low
            if bound >= width and difference.size > max(FAR * width, number.resolution):
                names.append(name)
        return names

    def _note_branches(
        self, done: Sequence[FreeStep], first: int, at: Callable[[int], Moment]
    ) -> None:
        for n, step in enumerate(done):
            for comparison, apart in step.overruled.items():
                if comparison not in self.overruled:
                    self.overruled[comparison] = Overruled(at(n))
                self.overruled[comparison].add_stretch(first + step.place, step.steps, apart)
            if step.raised and not self.first_raised:
                self.first_raised = at(n), step.raised

    def _judge(
        self, done: Sequence[FreeStep], in_c: Floats, in_python: Floats, at: Callable[[int], Moment]
    ) -> None:
        def drifted(n: int, column: int) -> Drifted:
            cell, age = self._cells[column], done[n].age
            c, python = float(in_c[n, column]), float(in_python[n, column])
            difference = Difference(abs(c - python), cell, c, python, at(n))
            return Drifted(difference, age, self._bound(cell, age))

        sizes = abs(in_c - in_python)
        beyond = set(np.flatnonzero(np.isnan(sizes).any(1)).tolist())  # the Python raised
        sizes = np.nan_to_num(sizes, nan=-1.0)
        ages = np.array([step.age for step in done])
        self._reached = np.maximum(self._reached, abs(in_c).max(0))
        by_c = sizes - self._own_rounding - np.outer(ages, _OWN_DRIFT * self._reached)
        for n, column in np.argwhere(by_c > self._at_least[np.frexp(ages)[1] - 1]).tolist():
            cell = self._cells[column]
            if by_c[n, column] > self._bound(cell, done[n].age):
                beyond.add(n)
                if cell.name not in self.first_beyond:
                    self.first_beyond[cell.name] = drifted(n, column)
        self.steps_beyond += sum(done[n].steps for n in beyond)
        for column, n in enumerate(sizes.argmax(0).tolist()):
            kept = self.greatest.get(name := self._cells[column].name)
            if sizes[n, column] > (kept.difference.size if kept else -1.0):
                self.greatest[name] = drifted(n, column)

    def _bound(self, cell: Cell, age: int) -> float:
        """What no step can change has no drift."""
        return self.drifts[cell.name].after(age) if cell.name in self.drifts else 0.0
