"""One step of the Python, from the counts that the C started from."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

from ecugen.compiler.analysis.report import printed
from ecugen.compiler.intervals.facts import Facts
from ecugen.compiler.language import Interpolated, clamp
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Array, Choice, Flag, Number, Record, Type
from ecugen.compiler.model.source import refusing_depth
from ecugen.compiler.program import Program
from ecugen.reference.cells import RESULT, Cell, cells_after, cells_before
from ecugen.reference.decisions import Recording
from ecugen.reference.rewriting import Rewriter

Values = Sequence[float]  # in physical units; a flag is 0 or 1, and an enum member its place
_Run = Callable[[Sequence[int], Values], Values]


class CloseCall(NamedTuple):
    comparison: ir.Compare
    left: float
    right: float


class Reference:
    """`step` takes the counts of the cells `before`, and gives the values of those `after`."""

    def __init__(self, program: Program, entry: Callable[..., Any]) -> None:
        self.function = function = program.functions[entry]
        self.before = cells_before(function)
        self.after = cells_after(function, program.facts)
        # What happened in the last step.
        self.saturations: dict[ir.Store, list[float]] = {}
        self.decisions: list[bool] = []
        self.raised: str | None = None
        self._close_calls: dict[CloseCall, None] = {}
        self._tipped: Sequence[CloseCall] = ()
        self._doubts = program.facts.doubts
        self._exact = {
            each
            for each in self._doubts
            if isinstance(each, ir.Compare) and _is_exact(each, program.facts)
        }
        with refusing_depth(program.functions):
            self._run = self._runner(self.rewriter(program.facts).function(function))

    @property
    def own(self) -> list[Cell]:
        """If there are any, `step` takes their values in place of counts, and gives only them."""
        return []

    def rewriter(self, facts: Facts) -> Rewriter:
        return Recording(facts, self, self.decisions)

    def worth(self, bits: int) -> Any:
        """Of one count."""
        return 2.0**-bits

    def doubt(self, comparison: ir.Compare) -> float:
        """How close its operands must be for rounding to tip it, as the range report prints."""
        return printed(self._doubts[comparison])

    def step(self, counts: Sequence[int], own: Values = ()) -> Values:
        self.saturations, self._close_calls, self.raised = {}, {}, None
        self.decisions.clear()
        try:
            return self._run(counts, own)
        except (ArithmeticError, LookupError, ValueError) as error:
            self.raised = f"{type(error).__name__}: {error}"
            return [math.nan] * len(own or self.after)

    def other_branches(self, counts: Sequence[int]) -> Iterator[tuple[Sequence[CloseCall], Values]]:
        """The step again with close comparisons decided the other way, the fewest first.

        The bounds hold where both take the same branches, so the C must agree with one of these.
        """
        waiting: deque[tuple[CloseCall, ...]] = deque([()])
        while waiting:
            tipped = self._tipped = waiting.popleft()
            try:
                values = self.step(counts)
            finally:
                self._tipped = ()
            met = list(self._close_calls)
            later = met[met.index(tipped[-1]) + 1 :] if tipped else met
            waiting += ((*tipped, call) for call in later)
            if tipped:
                yield tipped, values

    def beyond(self, store: ir.Store, value: float) -> float:
        number = store.type
        assert isinstance(number, Number)
        # Up to half a count beyond the range, the C rounds to the limit and does not saturate.
        if not number.lowest - 0.5 < value * 2.0**number.bits < number.highest + 0.5:
            self.saturations.setdefault(store, []).append(value)
        kept = clamp(value, number.range.low, number.range.high)
        return int(kept) if number.integer else kept

    def close(self, comparison: ir.Compare, left: float, right: float, outcome: bool) -> bool:
        if left == right and comparison in self._exact:
            return outcome
        self._close_calls[call := CloseCall(comparison, left, right)] = None
        return outcome != (call in self._tipped)

    def radicand(self, value: float, error: float) -> float:
        """A tipped `x >= 0` lets through an x that only the C has rounded up to zero."""
        return 0 if self._tipped and -error <= value < 0 else value

    def _runner(self, python: Callable[..., Any]) -> _Run:
        """Written out as source, since a loop over the cells would cost more than the step."""
        parameters = self.function.parameters
        scope: dict[str, Any] = {p.name: _stand_in(p.type) for p in parameters}
        holders: dict[str, str] = {}
        own = {cell.path: f"_V{n}" for n, cell in enumerate(self.own)}

        def named(value: object) -> str:
            scope[name := f"_R{len(scope)}"] = value
            return name

        def place(cell: Cell) -> str:
            cut = max(cell.path.rfind("."), cell.path.rfind("["))
            if cut < 0:
                return cell.path
            if (holder := cell.path[:cut]) not in holders:
                holders[holder] = named(eval(holder, scope))
            return holders[holder] + cell.path[cut:]

        def loaded(cell: Cell, count: str) -> str:
            if cell.path in own:
                return own[cell.path]
            if isinstance(cell.kind, Choice):
                return f"{named(tuple(cell.kind.enum))}[{count}]"
            if isinstance(cell.kind, Flag):
                return f"{count} != 0"
            return count if cell.kind.integer else f"{count} * {named(self.worth(cell.bits))}"

        def number(text: str, kind: Type) -> str:
            return f"{named(tuple(kind.enum))}.index({text})" if isinstance(kind, Choice) else text

        counts = [f"_C{n}" for n in range(len(self.before))]
        lines = [f"[{', '.join(counts)}] = _Counts", f"[{', '.join(own.values())}] = _Own"]
        lines += (f"{place(c)} = {loaded(c, n)}" for c, n in zip(self.before, counts, strict=True))
        lines.append(f"{RESULT} = {named(python)}({', '.join(p.name for p in parameters)})")
        values = [number(place(cell), cell.kind) for cell in self.own or self.after]
        lines.append(f"return [{', '.join(values)}]")
        exec("\n    ".join(["def _Run(_Counts, _Own):", *lines]), scope)
        run: _Run = scope["_Run"]
        return run


def _is_exact(comparison: ir.Compare, facts: Facts) -> bool:
    """Whether neither the C rounds its operands nor CPython, whose floats have 53 bits."""
    sides = comparison.left, comparison.right
    spans = (facts.span(side) for side in sides if not isinstance(side, ir.Constant))
    return not facts.doubts[comparison] and all(s.largest <= 2.0 ** (53 - s.bits) for s in spans)


def _stand_in(kind: Type) -> Any:
    """With the fields of a dataclass, but never frozen."""
    if isinstance(kind, Array):
        return [_stand_in(kind.element) for _ in range(kind.length)]
    if not isinstance(kind, Record):
        return None
    made = _plain_class(kind.cls, tuple(kind.fields))()
    for name, inner in kind.fields.items():
        setattr(made, name, _stand_in(inner))
    return made


@cache
def _plain_class(cls: type, fields: tuple[str, ...]) -> type:
    lookup = {"__call__": cls.__call__} if issubclass(cls, Interpolated) else {}
    return type("Fields", (), {"__slots__": fields, **lookup})
