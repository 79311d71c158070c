"""The numbers, flags and enums behind a function's parameters, as one flat row of counts."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ecugen.compiler.analysis.report import field_errors, printed
from ecugen.compiler.intervals.facts import Facts
from ecugen.compiler.intervals.spans import Span
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Array, Inferred, Number, Record, Scalar
from ecugen.ecu.emit.records import leaves

# CPython rounds too, but by far less than this many counts of a 32-bit number.
OWN_ROUNDING = 1e-4
FINEST_SHARE = 2.0**-31  # the smallest such count, as a share of the number's range
RESULT = "_Result"  # the path of a function's result; C reserves such names


@dataclass(frozen=True)
class Cell:
    path: str  # as Python has it: state.tracks[3].gap
    kind: Scalar | Inferred
    bits: int  # a count is worth 2**-bits
    bound: float = 0.0  # on return, as the range report prints it
    largest: float = 0.0  # in magnitude

    @property
    def name(self) -> str:
        """In the range report, which has one row for all elements of an array."""
        return re.sub(r"\[\d+\]", "[]", self.path)

    @property
    def is_stored_float(self) -> bool:
        return self.path != RESULT and isinstance(self.kind, Number) and not self.kind.integer

    @property
    def own_rounding(self) -> float:
        return OWN_ROUNDING * max(2.0**-self.bits, self.largest * FINEST_SHARE)

    @property
    def tolerance(self) -> float:
        return self.bound + self.own_rounding

    @property
    def in_c(self) -> str:
        return re.sub(r"^(\w+)\.", r"\1->", self.path)


def cells_before(function: ir.Function) -> list[Cell]:
    return [cell for parameter in function.parameters for cell in _cells(parameter)]


def cells_after(function: ir.Function, facts: Facts) -> list[Cell]:
    """Those that a call may change, and last its result if it has one."""
    bounds = {name: printed(error) for name, _, error in field_errors(function, facts)}
    cells = [
        replace(cell, bound=bounds.get(cell.name, 0.0))
        for parameter in function.parameters
        if isinstance(whole := parameter.type, Array)
        or (isinstance(whole, Record) and not whole.frozen)
        for cell in _cells(parameter)
    ]
    if not function.result:
        return cells
    kind, value = function.result.type, facts.values[function.result]
    assert not isinstance(kind, Record | Array)
    if not isinstance(value, Span):
        return [*cells, Cell(RESULT, kind, 0)]
    return [*cells, Cell(RESULT, kind, value.bits, printed(value.error), float(value.largest))]


def _cells(parameter: ir.Variable) -> Iterator[Cell]:
    for path, kind in leaves(parameter.name, parameter.type):
        if isinstance(kind, Number):
            yield Cell(path, kind, kind.bits, largest=max(-kind.range.low, kind.range.high))
        else:
            yield Cell(path, kind, 0)
