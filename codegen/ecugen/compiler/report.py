"""The range report: what was shown about each value, in plain text."""

import math
from collections.abc import Iterator, Sequence

from ecugen.compiler import ctext, ir, spans
from ecugen.compiler.datatypes import Array, Number, Record, Type
from ecugen.compiler.facts import Facts
from ecugen.compiler.memory import Cell
from ecugen.compiler.spans import Span

_PREFACE = """\
Range report

For every input, state and calibration within its declared range, no intermediate overflows, no
divisor is zero and no index is out of bounds. "Error" bounds the distance between the C and the
Python after one step from the same values, where both take the same branches.
"""


def field_errors(entry: ir.Function, facts: Facts) -> Iterator[tuple[str, Number, float]]:
    """Each number behind the entry's parameters, with its error bound on return."""

    def below(name: str, kind: Type, cells: list[Cell]) -> Iterator[tuple[str, Number, float]]:
        if isinstance(kind, Record):
            for field, inner in kind.fields.items():
                yield from below(f"{name}.{field}", inner, [(*cell, field) for cell in cells])
        elif isinstance(kind, Array):
            elements = [(*cell, i) for cell in cells for i in range(kind.length)]
            yield from below(f"{name}[]", kind.element, elements)
        elif isinstance(kind, Number):
            values = [facts.on_return.get(cell) for cell in cells]
            yield name, kind, max((v.error for v in values if isinstance(v, Span)), default=0.0)

    for parameter in entry.parameters:
        if isinstance(parameter.type, Record | Array):
            yield from below(parameter.name, parameter.type, [(parameter, None)])


def range_report(
    entries: Sequence[ir.Function], functions: Sequence[ir.Function], facts: Facts
) -> str:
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
    doubts = sorted((node.place, node.text, doubt) for node, doubt in facts.doubts.items() if doubt)
    lines += table(
        ["Line", "Comparison", "Within"], [[p.short, t, _error(d)] for p, t, d in doubts]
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
    return "\n".join(lines)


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
