"""What is known about every variable and field at one point of the program."""

from collections.abc import Iterable
from typing import Any

from ecugen.compiler.intervals import slopes, spans
from ecugen.compiler.intervals.spans import Span
from ecugen.compiler.model.datatypes import Choice, Flag, Number, Type

# A variable alone, or an entry function's parameter, None, and field names and indices.
Cell = tuple[Any, ...]
# A set holds the bools or enum members that are possible, or the cells that a reference can name.
Value = Span | frozenset[Any]


def anything(kind: Type) -> Value:
    """All that the declaration allows."""
    if isinstance(kind, Number):
        return spans.declared(kind)
    assert isinstance(kind, Flag | Choice)
    return frozenset((False, True) if isinstance(kind, Flag) else kind.enum)


def join(a: Value, b: Value) -> Value:
    if a is b:
        return a
    if isinstance(a, Span):
        assert isinstance(b, Span)
        return a.join(b)
    assert not isinstance(b, Span)
    return a | b


class AbstractState:
    """A field that is not listed holds what it held on entry; a variable holds nothing yet."""

    def __init__(self, on_entry: dict[Cell, Value], known: dict[Cell, Value]) -> None:
        self._on_entry = on_entry
        self.known = known

    def copy(self) -> "AbstractState":
        return AbstractState(self._on_entry, dict(self.known))

    def read(self, cell: Cell, kind: Type) -> Value:
        if cell not in self._on_entry:
            value = anything(kind)
            if isinstance(kind, Number) and not kind.integer and cell[0].written:
                value = spans.declared(kind).with_slopes(slopes.Choice(frozenset({cell})))
            self._on_entry[cell] = value
        return self.known.get(cell, self._on_entry[cell])

    def write(self, cells: frozenset[Cell], kind: Type, value: Value) -> None:
        """With several cells it is a weak update: only one is written, so each may stay as is."""
        for cell in cells:
            before = value if len(cell) == 1 else self.read(cell, kind)
            self.known[cell] = value if len(cells) == 1 else join(before, value)

    def _merged(self, other: "AbstractState") -> "AbstractState":
        ours, theirs = self.known, other.known
        known = ours | theirs
        for cell in [cell for cell in known if ours.get(cell) is not theirs.get(cell)]:
            on_entry = self._on_entry.get(cell)
            a, b = ours.get(cell, on_entry), theirs.get(cell, on_entry)
            if a is None or b is None:
                del known[cell]
            else:
                known[cell] = join(a, b)
        return AbstractState(self._on_entry, known)

    @staticmethod
    def merge(paths: Iterable["AbstractState | None"]) -> "AbstractState | None":
        """Where paths meet. None stands for a path that cannot be taken."""
        merged = None
        for path in paths:
            if path:
                merged = merged._merged(path) if merged else path
        return merged
