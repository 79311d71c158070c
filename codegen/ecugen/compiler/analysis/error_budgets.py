"""How much error one step may leave in each field, so that all stay right over time."""

from collections.abc import Hashable

from ecugen.compiler.analysis.drift import Carried, allowed_per_hour
from ecugen.compiler.intervals.def_use import Location
from ecugen.compiler.intervals.slopes import steepest
from ecugen.compiler.model.datatypes import Layout

_SHARE = 1 / 2  # of a state's resolution, for its own rounding. The rest is for what it reads.
# How much finer than its own resolution a loop is kept for what reads it: as a rule, and where a
# reader would otherwise miss its resolution. A reader that asks for even more cannot be helped.
_USUAL, _UTMOST = 2.0**-16, 2.0**-34

# An accumulator may gain less than a resolution an hour, so its rounding is spread over a life.
_LIFE_HOURS = 10_000

Overruns = dict[Location, tuple[float, float]]  # the error of one step, and its budget


def overruns(cells: dict[Hashable, Carried], given: Layout) -> Overruns:
    """Each loop's own come first: once they are met, what reads them is mostly right too."""
    if own := _overruns(cells, given, False):
        return own
    return _overruns(cells, given, True) if any(map(_misses, cells.values())) else {}


def _lasts(cell: Carried) -> bool:
    return cell.kind in ("accumulates", "unproven")


def _is_declared(cell: Carried) -> bool:
    """A declared drift is the user's last word, on the value and on what it reads."""
    return _lasts(cell) and cell.field.number.range.drift_per_hour is not None


def _misses(cell: Carried) -> bool:
    if not cell.drift.proven or _is_declared(cell):
        return False
    steps = cell.amplification if _lasts(cell) else 0
    return cell.drift.after(steps) > cell.field.number.resolution


def _overruns(cells: dict[Hashable, Carried], given: Layout, utmost: bool) -> Overruns:
    # The most that each cell may differ from the Python, as its readers need. A field that the
    # layout gives extra bits starts at four of its finer counts, so that those bits are used.
    asked = {
        c: 4 * 2.0**-e.field.number.bits for c, e in cells.items() if e.field.location in given
    }
    # A loop with no proven gain can amplify any error: its own, and that of each value it reads.
    unproven = {c: e for c, e in cells.items() if e.kind == "unproven" and not _is_declared(e)}
    unknown = {source for each in unproven.values() for row in each.rows for source in row}
    found: Overruns = {}
    for cell, each in reversed(cells.items()):
        number, follows = each.field.number, each.kind == "follows"
        own = allowed_per_hour(number) if _lasts(each) else number.resolution
        distance = own if _is_declared(each) else min(own, asked.get(cell, own))
        if not ((utmost or follows) and distance >= own * _UTMOST):
            distance = max(distance, own * _USUAL)
        if cell in unknown and not (_is_declared(each) or each.kind == "unproven"):
            distance = own * _UTMOST
        budget = distance * _SHARE / each.amplification
        if follows and cell not in asked and cell not in unknown:
            if not (utmost and _misses(each)):
                continue
        else:
            strict = budget
            if _lasts(each) and not _is_declared(each):
                strict = min(budget, own * _SHARE / each.amplification / _LIFE_HOURS)
                strict = min(strict, own * _UTMOST / 1024) if cell in unknown else strict
            if each.error > strict:
                error, so_far = found.get(each.field.location, (0.0, strict))
                found[each.field.location] = max(error, each.error), min(so_far, strict)
        for row in () if _is_declared(each) or each.kind == "unproven" else each.rows:
            for source in each.outside(row):
                share = budget / steepest(row[source]) / len(each.outside(row))
                asked[source] = min(asked.get(source, share), share)
    return found
