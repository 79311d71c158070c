"""The range report: what was shown about each value, in plain text."""

import math
from collections.abc import Iterator, Mapping, Sequence

from ecugen.compiler import ctext
from ecugen.compiler.analysis.drift import HOUR_MS, Drift, fields
from ecugen.compiler.intervals import spans
from ecugen.compiler.intervals.facts import Facts
from ecugen.compiler.intervals.spans import Span
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Number, Type

_PREFACE = """\
Range report

For every input, state and calibration within its declared range, no intermediate overflows, no
divisor is zero and no index is out of bounds. "Error" bounds the distance between the C and the
Python after one step from the same values, where both take the same branches.

"Over time" bounds it where both run on from their own values, with the same inputs and branches,
and no store saturates in only one of them: a steady error, and a drift that adds to it. A loop
"decays" or "accumulates"; a value that is in no loop "follows" what it reads. Each also inherits
the drift of what it reads, and one that accumulates a drift gains more with each hour. What is
"unproven" has the figures that its precision was chosen for, which only back-to-back checks.
"""


def field_errors(entry: ir.Function, facts: Facts) -> Iterator[tuple[str, Number, float]]:
    """Each number behind the entry's parameters, with its error bound on return."""
    found: dict[str, tuple[Number, float]] = {}
    for cell, (name, number, _) in fields(entry):
        value = facts.on_return.get(cell)
        error = value.error if isinstance(value, Span) else 0.0
        found[name] = number, max(error, found[name][1] if name in found else 0.0)
    return ((name, *rest) for name, rest in found.items())


def range_report(
    entries: Mapping[ir.Function, int],
    functions: Sequence[ir.Function],
    facts: Facts,
    drifts: Mapping[ir.Function, Mapping[str, Drift]],
) -> str:
    """The entries are given with their periods in ms."""
    lines = [_PREFACE, "Stores that can saturate"]
    stores = []
    for store, arriving in facts.saturations.items():
        assert isinstance(store.type, Number)
        limits = f"{store.type.range.low:g} .. {store.type.range.high:g}"
        stores.append((store.place, [store.place.short, store.text, str(arriving), limits]))
    lines += table(
        ["Line", "Into", "Can arrive", "Kept within"], [row for _, row in sorted(stores)]
    )
    lines += ["Comparisons that rounding can tip, where the operands are this close"]
    each = sorted((node.place, node.text, doubt) for node, doubt in facts.doubts.items() if doubt)
    doubts = {(place, text): doubt for place, text, doubt in each}  # a comprehension has many
    lines += table(
        ["Line", "Comparison", "Within"], [[p.short, t, _error(d)] for (p, t), d in doubts.items()]
    )
    for function in functions:
        rows = []
        if function in entries:
            for name, number, error in field_errors(function, facts):
                rows.append(_row(name, number, spans.declared(number), error))
        for variable in (*function.parameters, *function.locals, function.result):
            if variable and isinstance(span := facts.values.get(variable), Span):
                rows.append(_row(variable.name, variable.type, span, span.error))
        lines += [f"{ctext.function_name(function.python)} ({function.place.short})"]
        lines += table(["Value", "Range", "Unit", "C type", "1 count", "Error"], rows)
        if drifts.get(function):
            lines += [
                f"{ctext.function_name(function.python)} over time, every {entries[function]} ms"
            ]
            lines += _over_time(function, drifts[function], HOUR_MS / entries[function])
    return "\n".join(lines)


def _over_time(entry: ir.Function, drifts: Mapping[str, Drift], hour: float) -> list[str]:
    rows = []
    for name, number in {name: number for _, (name, number, _) in fields(entry)}.items():
        if drift := drifts.get(name):
            steady, *growing = drift.terms
            width = number.range.high - number.range.low
            steady, added = (
                bound if bound < width else math.inf
                for bound in (steady, Drift(drift.kind, (0.0, *growing)).after(hour))
            )
            faster = any(growing[1:]) and added < math.inf
            rows.append(
                [
                    name,
                    drift.kind + ("" if drift.proven or drift.kind == "unproven" else ", unproven"),
                    f"{number.resolution:g}",
                    _error(steady),
                    _error(added) + " in the first hour, then more" * faster,
                ]
            )
    return table(["Value", "Loop", "Resolution", "Steady error", "Drift per hour"], rows)


def _row(name: str, kind: Type, span: Span, error: float) -> list[str]:
    unit = kind.range.unit if isinstance(kind, Number) else ""
    return [
        name,
        str(span),
        unit,
        kind.c_type,
        f"2^{-span.bits}" if span.bits else "1",
        _error(error),
    ]


def printed(bound: float) -> float:
    """Rounded up to three digits, so that the printed figure is a bound too."""
    if not 0 < bound < math.inf:
        return bound
    digit = 10.0 ** (math.floor(math.log10(bound)) - 2)
    return float(f"{math.ceil(bound / digit) * digit:.3g}")


def _error(bound: float) -> str:
    return f"{printed(bound):.3g}" if bound < math.inf else "no bound"


def table(header: list[str], rows: list[list[str]]) -> list[str]:
    if not rows:
        return ["  none", ""]
    widths = [max(len(row[i]) for row in (header, *rows)) for i in range(len(header))]
    padded = (zip(row, widths, strict=True) for row in (header, *rows))
    return [
        "  " + "  ".join(cell.ljust(width) for cell, width in row).rstrip() for row in padded
    ] + [""]
