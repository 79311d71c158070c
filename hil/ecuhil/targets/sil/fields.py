"""The numbers, flags and enums of a host library's `Ram`, reached in place."""

import ctypes
from collections.abc import Collection
from typing import Any

from ecugen.compiler.model.datatypes import Choice, Number, Scalar

_INTEGERS = {1: ctypes.c_int8, 2: ctypes.c_int16, 4: ctypes.c_int32, 8: ctypes.c_int64}


def field_table(paths: Collection[str], struct: str = "Ram") -> str:
    """C that lists the offset and the size of each of these members of the struct."""
    rows = "".join(f"{{offsetof({struct}, {p}), sizeof((({struct} *)0)->{p})}},\n" for p in paths)
    return f"#include <stddef.h>\nEXPORTED const uint32_t sil_fields[][2] = {{\n{rows}}};\n"


def fields_in(library: ctypes.CDLL, ram: int, paths: Collection[str]) -> dict[str, Any]:
    """By the paths of the library's `field_table`. The `value` of each is its count."""
    table = (ctypes.c_uint32 * 2 * len(paths)).in_dll(library, "sil_fields")
    return {
        path: _INTEGERS[size].from_address(ram + offset)
        for path, (offset, size) in zip(paths, table, strict=True)
    }


def from_counts(kind: Scalar, counts: int) -> Any:
    """As the function's Python would hold it."""
    if isinstance(kind, Number):
        return counts if kind.integer else counts * 2.0**-kind.bits
    return list(kind.enum)[counts] if isinstance(kind, Choice) else bool(counts)
