"""How a value depends on what the state held when the step began: bounds on its derivatives.

Between two choices (a branch, `min`, `max`) a value is a sum of terms, so that `x + a * (u - x)`
has the slope `1 - a`. At a choice the alternatives are kept apart, as rows.
"""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import reduce

Interval = tuple[float, float]
Row = dict[Hashable, Interval]  # by cell
ONE: Interval = (1.0, 1.0)
_NONE: Interval = (0.0, 0.0)
_MOST_ROWS = 16
_MOST_SUMS = 4
_DEEPEST = 3  # choices that are opened in one sum; each multiplies the work


@dataclass(frozen=True, eq=False)
class Choice:
    """A value that is one of these: a cell's own value, or what a row's slopes describe."""

    copies: frozenset[Hashable]
    rows: tuple[Row, ...] = ()
    # The same alternatives as sums of earlier choices, if they are few.
    sums: tuple["Slopes", ...] = ()

    def all_rows(self) -> list[Row]:
        return [*self.rows, *({cell: ONE} for cell in self.copies)]


# None stands for a value that does not depend on the state.
Slopes = Choice | dict[Choice, Interval] | None


def times(a: Interval, b: Interval) -> Interval:
    (p, q), (r, s) = a, b  # zero times an unbounded slope is zero
    corners = (
        p * r if p and r else 0.0,
        p * s if p and s else 0.0,
        q * r if q and r else 0.0,
        q * s if q and s else 0.0,
    )
    return min(corners), max(corners)


def steepest(slope: Interval) -> float:
    return max(-slope[0], slope[1])


def combined(operands: Iterable[tuple[Slopes, Interval]]) -> Slopes:
    """The chain rule, given each operand with the result's slope against it."""
    terms: dict[Choice, Interval] = {}
    for slopes, factor in operands:
        for choice, slope in (
            {slopes: ONE} if isinstance(slopes, Choice) else slopes or {}
        ).items():
            terms[choice] = _plus(terms.get(choice), times(slope, factor))
    return terms or None


def either(a: Slopes, b: Slopes) -> Slopes:
    if a is b:
        return a
    first, second = as_choice(a), as_choice(b)
    sums = tuple(s for each in (a, b) for s in ((isinstance(each, Choice) and each.sums) or [each]))
    rows = _fewer([*first.rows, *second.rows])
    return Choice(first.copies | second.copies, rows, sums if len(sums) <= _MOST_SUMS else ())


def as_choice(slopes: Slopes, depth: int = _DEEPEST) -> Choice:
    if isinstance(slopes, Choice):
        return slopes
    terms = slopes or {}
    for choice, factor in terms.items():
        # In x + clamp(a * (u - x), ...), x must cancel before its own alternatives are spelt out.
        sums = (each for each in choice.sums if isinstance(each, dict))
        if depth and any(not terms.keys().isdisjoint(each) for each in sums):
            rest = {other: slope for other, slope in terms.items() if other is not choice}
            each = (as_choice(combined([(rest, ONE), (s, factor)]), depth - 1) for s in choice.sums)
            return Choice(frozenset(), _fewer([row for one in each for row in one.rows]))
    totals: tuple[Row, ...] = ({},)
    for choice, factor in terms.items():
        rows = _fewer(choice.all_rows())
        totals = _fewer([_added(total, row, factor) for total in totals for row in rows])
    return Choice(frozenset(), totals)


def hull(rows: list[Row]) -> Row:
    return reduce(_hull_of_two, rows) if rows else {}


def _hull_of_two(a: Row, b: Row) -> Row:
    if a is b:
        return a
    both = a | b
    for cell, (low, high) in both.items():
        least, most = a.get(cell, _NONE) if cell in b else _NONE
        if least < low or most > high:
            both[cell] = least if least < low else low, most if most > high else high
    return both


def _fewer(rows: list[Row]) -> tuple[Row, ...]:
    """Rows over the same cells become one, and so do all rows where there are too many."""
    groups: dict[frozenset[Hashable], list[Row]] = {}
    for row in rows:
        groups.setdefault(frozenset(row), []).append(row)
    return (hull(rows),) if len(groups) > _MOST_ROWS else tuple(map(hull, groups.values()))


def _added(total: Row, row: Row, factor: Interval) -> Row:
    return total | {cell: _plus(total.get(cell), times(row[cell], factor)) for cell in row}


def _plus(a: Interval | None, b: Interval) -> Interval:
    if a is None:
        return b
    low, high = a[0] + b[0], a[1] + b[1]
    return -math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high
