"""Bounds the distance between the C and the Python over time.

After a step, a cell's distance is at most its rounding error in that step, plus the distances
before the step times its slopes against them. Cells that depend on each other form a loop.
"""

import math
from collections.abc import Collection, Hashable, Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecugen.compiler.analysis.strong_components import strong_components
from ecugen.compiler.intervals.abstract_state import Cell
from ecugen.compiler.intervals.facts import Facts
from ecugen.compiler.intervals.slopes import ONE, Choice, Row, as_choice, hull, steepest
from ecugen.compiler.intervals.spans import Span
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Array, Number, Record, Type

HOUR_MS = 3_600_000
_NEUTRAL = 2.0**-36  # a gain this near to 1 is 1
_MOST_POWERS = 2**23  # numbers, in the powers of one loop's matrix

Kind = Literal["follows", "decays", "accumulates", "unproven"]
Terms = tuple[float, ...]  # of a polynomial in the number of steps, the constant first


@dataclass(frozen=True)
class Drift:
    kind: Kind
    terms: Terms
    proven: bool = True  # if False, the terms are a target and no bound

    def after(self, steps: float) -> float:
        return sum(term * float(steps) ** n for n, term in enumerate(self.terms) if steps or not n)

    def join(self, other: "Drift") -> "Drift":
        kind = max(self, other, key=lambda each: (each.kind != "follows", len(each.terms))).kind
        return Drift(kind, _greatest([self.terms, other.terms]), self.proven and other.proven)


class Field(NamedTuple):
    """A number behind a parameter of an entry."""

    name: str  # in the range report, where an array has one
    number: Number
    location: ir.Variable | str


@dataclass
class Carried:
    """One cell, from a step to the next."""

    field: Field
    error: float  # of one step
    rows: list[Row]
    pauses: bool  # a step can leave it as it is
    kind: Kind = "follows"
    # The error that builds up within an hour, as a multiple of one step's error.
    amplification: float = 1.0
    drift: Drift = Drift("follows", (0.0,))
    loop: Collection[Hashable] = ()

    def outside(self, row: Row) -> list[Hashable]:
        return [cell for cell in row if cell not in self.loop]


Cells = dict[ir.Function, dict[Hashable, Carried]]  # by entry


def fields(entry: ir.Function) -> Iterator[tuple[Cell, Field]]:
    """By cell."""

    def below(
        cell: Cell, name: str, kind: Type, location: ir.Variable | str
    ) -> Iterator[tuple[Cell, Field]]:
        if isinstance(kind, Record):
            for part, inner in kind.fields.items():
                yield from below((*cell, part), f"{name}.{part}", inner, kind.key(part))
        elif isinstance(kind, Array):
            for index in range(kind.length):
                yield from below((*cell, index), f"{name}[]", kind.element, location)
        elif isinstance(kind, Number):
            yield cell, Field(name, kind, location)

    for parameter in entry.parameters:
        if isinstance(parameter.type, Record | Array):
            yield from below((parameter, None), parameter.name, parameter.type, parameter)


def allowed_per_hour(number: Number) -> float:
    return number.range.drift_per_hour or number.resolution


def carried(entry: ir.Function, facts: Facts, period_ms: int) -> dict[Hashable, Carried]:
    """Each float that the entry can change, after those that it depends on outside its loop."""
    cells: dict[Hashable, Carried] = {}
    for cell, field in fields(entry):
        if not field.number.integer and not _frozen(cell[0].type):
            value = facts.on_return.get(cell)
            if not isinstance(value, Span):
                cells[cell] = Carried(field, 0.0, [], True)
                continue
            choice = as_choice(value.slopes)
            rows = [*choice.rows, *({other: ONE} for other in choice.copies - {cell})]
            rows = [{c: slope for c, slope in row.items() if steepest(slope)} for row in rows]
            cells[cell] = Carried(field, value.error, rows, cell in choice.copies)
    _note_copies(cells, facts)
    needs = {cell: {c for row in each.rows for c in row} for cell, each in cells.items()}
    ordered: dict[Hashable, Carried] = {}
    for loop in strong_components(needs):
        _Loop({cell: cells[cell] for cell in loop}, cells, HOUR_MS / period_ms).bound()
        ordered |= {cell: cells[cell] for cell in loop}
    return ordered


def _note_copies(cells: dict[Hashable, Carried], facts: Facts) -> None:
    """What only shows another cell's new value, perhaps limited, is as near as that one is."""
    read = {c for each in cells.values() for row in each.rows for c in row}
    slopes = {c: v.slopes for c, v in facts.on_return.items() if c in cells and isinstance(v, Span)}
    owners = {id(each): cell for cell, each in slopes.items() if each and cell in read}
    for cell, own in slopes.items():
        forms = own.sums if isinstance(own, Choice) and id(own) not in owners else (own,)
        if forms and cell not in read and all(not each or id(each) in owners for each in forms):
            cells[cell].rows = [{owners[id(each)]: ONE} if each else {} for each in forms]


def drifts(cells: dict[Hashable, Carried]) -> dict[str, Drift]:
    found: dict[str, Drift] = {}
    for each in cells.values():
        found[each.field.name] = found.get(each.field.name, each.drift).join(each.drift)
    return found


def _frozen(kind: Type) -> bool:
    return isinstance(kind, Record) and kind.frozen


class _Loop:
    """Or a cell that is in none."""

    def __init__(
        self, cells: dict[Hashable, Carried], known: dict[Hashable, Carried], hour: float
    ) -> None:
        self._cells, self._known, self._hour = cells, known, hour
        sources = {c for each in cells.values() for row in each.rows for c in row}
        for each in cells.values():
            each.loop = cells.keys()
        self._closed = not sources.isdisjoint(cells)
        self._proven = all(known[cell].drift.proven for cell in sources - cells.keys())

    def bound(self) -> None:
        bounded = self._as_linear_filter() or self._by_greatest_gain()
        for each in self._cells.values():
            if not bounded:
                each.kind, each.amplification = "unproven", self._hour
            if not bounded or (self._closed and not self._proven):
                number = each.field.number
                aim = number.resolution, allowed_per_hour(number) / self._hour
                each.drift = Drift(each.kind, aim, False)

    def _arriving(self, cell: Carried, row: Row, error: float) -> Terms:
        """What one step adds to the distance, from outside the loop."""
        outside = (
            _scaled(self._known[source].drift.terms, steepest(row[source]))
            for source in cell.outside(row)
        )
        return _sum([(error,), *outside])

    def _by_greatest_gain(self) -> bool:
        """Where no path magnifies the greatest distance in the loop."""
        steady: list[Terms] = [(0.0,)]
        added: list[Terms] = []
        amplification = 1.0
        for each in self._cells.values():
            for row in each.rows:
                gain = sum(steepest(slope) for cell, slope in row.items() if cell in self._cells)
                if gain > 1 + _NEUTRAL:
                    return False
                if gain >= 1 - _NEUTRAL:
                    added.append(self._arriving(each, row, each.error))
                    amplification = max(amplification, self._hour)
                    continue
                # A pause can round the value again, to ever coarser steps: twice the error at most.
                times = 3 if each.pauses and gain else 1
                steady.append(
                    _scaled(self._arriving(each, row, times * each.error), 1 / (1 - gain))
                )
                amplification = max(amplification, times / (1 - gain))
        kind: Kind = "accumulates" if added else "decays" if self._closed else "follows"
        growth = [(0.0, *_greatest(added))] if added else []
        for each in self._cells.values():
            each.kind, each.amplification = kind, amplification
            each.drift = Drift(kind, _sum([_greatest(steady), *growth]), self._proven)
        return True

    def _as_linear_filter(self) -> bool:
        """Where several cells all move in every step, with slopes that hardly vary."""
        cells = list(self._cells.values())
        if len(cells) == 1 or any(each.pauses for each in cells):
            return False
        rows = [hull(each.rows) for each in cells]
        slopes = np.array([[row.get(cell, (0.0, 0.0)) for cell in self._cells] for row in rows])
        gains = _gains(slopes[..., 0], slopes[..., 1]) if np.isfinite(slopes).all() else None
        if gains is None:
            return False
        arriving = [self._arriving(c, row, c.error) for c, row in zip(cells, rows, strict=True)]
        resolutions = np.array([each.field.number.resolution for each in cells])
        for n, each in enumerate(cells):
            terms = _sum(list(map(_scaled, arriving, gains[n].tolist())))
            shares = len(cells) * gains[:, n] * resolutions[n] / resolutions
            each.kind, each.amplification = "decays", float(shares.max())
            each.drift = Drift("decays", terms, self._proven)
        return True


def _gains(low: NDArray[np.float64], high: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """From each cell's error in every step to each cell's distance, if the loop is stable.

    That is the sum of |A^k| for the middle matrix A, with the slopes' spread fed back through it.
    """
    middle, one = (low + high) / 2, np.eye(len(low))
    if _radius(middle) >= 1:
        return None
    powers, last = one[None], middle
    while _radius(abs(last)) > 1 / 16:
        if powers.size > _MOST_POWERS:
            return None
        powers, last = np.concatenate([powers, powers @ last]), last @ last
    gains = abs(powers).sum(0) @ np.linalg.inv(one - abs(last))
    spread = gains @ ((high - low) / 2)
    return np.linalg.solve(one - spread, gains) if _radius(spread) < 1 - 1e-6 else None


def _radius(matrix: NDArray[np.float64]) -> float:
    return float(abs(np.linalg.eigvals(matrix)).max())


def _scaled(terms: Terms, factor: float) -> Terms:
    return tuple(term * factor if term and factor else 0.0 for term in terms)


def _sum(parts: list[Terms]) -> Terms:
    return tuple(map(math.fsum, zip_longest(*parts, fillvalue=0.0)))


def _greatest(parts: list[Terms]) -> Terms:
    return tuple(map(max, zip_longest(*parts, fillvalue=0.0)))
