"""The kinds of value that a kernel works on, and how each is laid out in C."""

import ctypes
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

# A number's type, the ctypes class of a record or an array, or one of the classes below.
Kind = Any
NUMBERS = (bool, int, float)  # each widens to the next


class UnsupportedError(Exception):
    """A kernel holds something that has no translation."""


@dataclass(frozen=True)
class View:
    """A numpy array or a slice: an address, and a length for each dimension."""

    element: type
    dimensions: int


@dataclass(frozen=True)
class Group:
    """A tuple. None is the empty one."""

    items: tuple[Kind, ...] = ()
    names: tuple[str, ...] = ()


@dataclass(frozen=True)
class Foreign:
    """The address of a C function that returns a number."""

    result: type
    parameters: tuple[type, ...]


class Value(NamedTuple):
    """It is held in one C expression for each number and address in it. None has an effect."""

    kind: Kind
    parts: tuple[str, ...]

    @property
    def c(self) -> str:
        return self.parts[0]

    def items(self) -> list["Value"]:
        if not isinstance(self.kind, Group):
            raise UnsupportedError("This is no tuple.")
        parts = iter(self.parts)
        return [Value(kind, tuple(next(parts) for _ in leaves(kind))) for kind in self.kind.items]


def group_of(values: list[Value], names: tuple[str, ...] = ()) -> Value:
    kind = Group(tuple(value.kind for value in values), names)
    return Value(kind, tuple(part for value in values for part in value.parts))


def is_record(kind: Kind) -> bool:
    return isinstance(kind, type) and issubclass(kind, ctypes.Structure)


def is_array(kind: Kind) -> bool:
    return isinstance(kind, type) and issubclass(kind, ctypes.Array)


def kind_in(stored: Any) -> Kind:
    """What reading a field of this ctypes class gives."""
    return stored if is_record(stored) or is_array(stored) else type(stored().value)


def leaves(kind: Kind) -> list[Kind]:
    """The kind of each part."""
    if isinstance(kind, Group):
        return [leaf for item in kind.items for leaf in leaves(item)]
    return [kind, *[int] * kind.dimensions] if isinstance(kind, View) else [kind]


def widest(*kinds: Kind) -> Kind:
    """The kind that can hold them all."""
    return reduce(_wider, kinds)


def _wider(one: Kind, other: Kind) -> Kind:
    if one == other:
        return one
    if one in NUMBERS and other in NUMBERS:
        return max(one, other, key=NUMBERS.index)
    if isinstance(one, Group) and isinstance(other, Group) and len(one.items) == len(other.items):
        return Group(tuple(map(_wider, one.items, other.items)), one.names)
    raise UnsupportedError(f"One name or result cannot be both {one} and {other}.")


class Declarations:
    """All that comes before the entry in a C file. What is used is declared first."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._names: dict[type, str] = {}

    def new_name(self, stem: str) -> str:
        """For the next line to declare."""
        return f"k{len(self.lines)}_{stem}"

    def held(self, leaf: Kind) -> str:
        """The C type of a variable."""
        if leaf in NUMBERS:
            return {bool: "bool", int: "int64_t", float: "double"}[leaf]
        if isinstance(leaf, Foreign):
            return "void *"
        element = leaf.element if isinstance(leaf, View) else getattr(leaf, "_type_", leaf)
        return f"{self.stored(element)} *"

    def stored(self, stored: Any) -> str:
        """The C type of a ctypes class."""
        if stored not in self._names:
            self._names[stored] = self._declare(stored)
        return self._names[stored]

    def _declare(self, stored: Any) -> str:
        size = ctypes.sizeof(stored)
        if is_array(stored):
            before, after = self.stored(stored._type_), f"[{stored._length_}]"
        elif is_record(stored):
            fields = "".join(f" {self.stored(each)} {name}_;" for name, each in stored._fields_)
            before, after = f"struct {{{fields} }}", ""
        elif stored._type_ in "bhilqBHILQ":
            return f"{'u' * stored._type_.isupper()}int{8 * size}_t"
        else:
            return {"?": "bool", "f": "float", "d": "double", "P": "void *"}[stored._type_]
        name = self.new_name(stored.__name__)
        check = f'_Static_assert(sizeof({name}) == {size}, "as in Python");'
        self.lines.append(f"typedef {before} {name}{after}; {check}")
        return name
