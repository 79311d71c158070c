"""Records with named fields, which Python and compiled code read and write in the same memory."""

import ctypes
from functools import cache
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from ecugen.files.toml import Section

T = TypeVar("T")

_SCALARS = {float: ctypes.c_double, int: ctypes.c_int64, bool: ctypes.c_bool}


def record(declaration: type[T]) -> type[T]:
    """Turns a class of annotations into a structure that starts out all zero.

    A field is a float, an int, a bool, a record, a `Section` of these, or `Annotated[list[T], n]`.
    A ctypes class after the `n` stands in for `T`.
    """
    hints = get_type_hints(declaration, include_extras=True)
    return cast(type[T], _structure(declaration.__name__, hints))


def _structure(name: str, hints: dict[str, Any]) -> type:
    fields = [(field, _c_type(hint)) for field, hint in hints.items()]
    return type(name, (ctypes.Structure,), {"_fields_": fields, "__slots__": ()})


@cache
def _c_type(hint: Any) -> Any:
    if get_origin(hint) is Annotated:
        elements, count, *narrower = get_args(hint)
        return _c_type([*narrower, *get_args(elements)][0]) * count
    if issubclass(hint, Section):
        fields = {name: field.annotation for name, field in hint.model_fields.items()}
        return _structure(hint.__name__, fields)
    return _SCALARS.get(hint, hint)


def fill(target: object, section: Section) -> None:
    """Copies a table of a file into the record that was laid out for it."""
    for name, value in vars(section).items():
        if type(value) in _SCALARS:
            setattr(target, name, value)
        else:
            fill(getattr(target, name), value)


def copy_of(structure: T) -> T:
    return cast(T, cast(Any, type(structure)).from_buffer_copy(structure))


def as_array(structure: Any) -> Any:
    """The record as the one element of an array."""
    return (type(structure) * 1).from_buffer(structure)


def as_cells(structure: Any) -> NDArray[np.float64]:
    """The record as floats. Tables point to a float field by its index here."""
    return np.frombuffer(structure, dtype=np.float64)


def cell_of(structure: Any, path: str) -> int:
    """The index in `as_cells` of the float field at a path such as `wheels.0.load_n`."""
    return _cell_in(structure.__class__, path)


@cache
def _cell_in(kind: Any, path: str) -> int:
    offset = 0
    for step in path.split("."):
        if step.isdigit():
            if int(step) >= kind._length_:
                raise IndexError(f"{path} is beyond the end of its array")
            kind = kind._type_
            offset += int(step) * ctypes.sizeof(kind)
        else:
            offset += getattr(kind, step).offset
            kind = dict(kind._fields_)[step]
    if kind is not ctypes.c_double:
        raise TypeError(f"{path} is not a float")
    return offset // ctypes.sizeof(kind)
