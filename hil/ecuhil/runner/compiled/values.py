"""A compiled function's structs, read and written like its dataclasses, in physical units."""

import dataclasses
import inspect
import sys
from collections.abc import Iterator, Mapping
from enum import Enum
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from ecugen.compiler.ctext import literal
from ecugen.compiler.intervals.constants import is_lost
from ecugen.compiler.language import Interpolated
from ecugen.compiler.model.datatypes import Array, Choice, Number, Record, Scalar, Type, c_module
from ecugen.ecu.emit.records import leaves
from ecugen.errors import InputError, suggestion
from ecuhil.targets.sil.fields import from_counts

_OWN_PACKAGES = "ecuproof_user_"  # as ecugen.ecu.loading.user_files names them


class NoSuchField(InputError, AttributeError):
    """`hasattr` and debuggers expect the one, and a test's verdict the other."""


class Values:
    """All that one instance of a function holds. A path is such as `state.tracks[3].gap`."""

    def __init__(
        self, function: str, records: Mapping[str, Record], fields: dict[str, Any], ram: object
    ) -> None:
        self._axes = dict(axis for each in records.items() for axis in _axes(*each))
        self._function, self._fields = function, fields
        self._ram = ram  # which the fields point into, and so must outlive them

    def read(self, path: str, kind: Type) -> Any:
        if isinstance(kind, Record):
            return Struct(self, path, kind)
        if isinstance(kind, Array):
            return Elements(self, path, kind)
        assert isinstance(kind, Scalar)
        value = from_counts(kind, self._fields[path].value)
        if isinstance(kind, Choice):
            return _as_imported(kind.enum, len(sys.modules))[value.name]
        return value

    def write(self, path: str, kind: Type, value: Any, as_built: bool = False) -> None:
        """All of it, or on an error none. A build has chosen its scalings for its calibration."""
        closely = path.startswith("calibration") and not as_built
        written = self._counts(path, kind, value, closely)
        for axis, points in self._axes.items():
            after = (written.get(point, self._fields[point].value) for point in points)
            if written.keys() & points and any(a >= b for a, b in pairwise(after)):
                why = f"the axis {axis} must rise strictly, after rounding too; set it as a whole"
                raise self._refusal(path, value, why)
        for leaf, counts in written.items():
            self._fields[leaf].value = counts

    def field(self, path: str, record: Record, name: str) -> Type:
        if name not in record.fields:
            hint = suggestion(name, record.fields)
            raise NoSuchField(f"{self._function}.{path} has no field '{name}'. {hint}")
        return record.fields[name]

    def _counts(self, path: str, kind: Type, value: Any, closely: bool) -> dict[str, int]:
        value = value.tolist() if hasattr(type(value), "tolist") else value  # numpy's
        if isinstance(kind, Record):
            given = _by_field(value)
            if given is None:
                raise self._refusal(path, value, "it must be a dataclass, or a dict of its fields")
            parts = [(f"{path}.{k}", self.field(path, kind, k), v) for k, v in given.items()]
        elif isinstance(kind, Array):
            if not isinstance(value, list | tuple) or len(value) != kind.length:
                raise self._refusal(path, value, f"it must be a list of {kind.length} values")
            parts = [(f"{path}[{i}]", kind.element, item) for i, item in enumerate(value)]
        else:
            assert isinstance(kind, Scalar)
            try:
                return {path: _to_counts(kind, value, closely)}
            except ValueError as error:
                raise self._refusal(path, value, str(error)) from None
        return {leaf: n for part in parts for leaf, n in self._counts(*part, closely).items()}

    def _refusal(self, path: str, value: Any, why: str) -> InputError:
        return InputError(f"{self._function}.{path} cannot be {value!r}: {why}.")


class Struct:
    """Like a dataclass, it shows the present values whenever it is read."""

    __slots__ = ("__place",)

    def __init__(self, values: Values, path: str, record: Record) -> None:
        object.__setattr__(self, "_Struct__place", (values, path, record))

    def __getattr__(self, name: str) -> Any:
        values, path, record = self.__place
        return values.read(f"{path}.{name}", values.field(path, record, name))

    def __setattr__(self, name: str, value: Any) -> None:
        values, path, record = self.__place
        values.write(f"{path}.{name}", values.field(path, record, name), value)

    def __dir__(self) -> list[str]:
        return list(self.__place[2].fields)

    def __eq__(self, other: object) -> bool:
        return _by_field(self) == (_by_field(other) or other)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is a dict of the values as they are now."""
        return dict, (_snapshot(self),)

    def __repr__(self) -> str:
        record = self.__place[2]
        inside = ", ".join(f"{name}={getattr(self, name)!r}" for name in record.fields)
        return f"{record.cls.__name__}({inside})"


class Elements(list[Any]):
    """An array as it was when it was read. Assigning to an element writes to the function too."""

    def __init__(self, values: Values, path: str, kind: Array) -> None:
        self._values, self._path, self._kind = values, path, kind
        super().__init__(values.read(f"{path}[{i}]", kind.element) for i in range(kind.length))

    def __setitem__(self, index: Any, value: Any) -> None:
        now = list(Elements(self._values, self._path, self._kind))
        now[index] = value
        if isinstance(index, slice):
            self._values.write(self._path, self._kind, now)
        else:
            self._values.write(f"{self._path}[{index % len(now)}]", self._kind.element, value)
        super().__setitem__(slice(None), Elements(self._values, self._path, self._kind))

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (_snapshot(self),)


def _axes(path: str, kind: Type) -> Iterator[tuple[str, list[str]]]:
    """Each table's axes, with the paths of their points."""
    if isinstance(kind, Array):
        for index in range(kind.length):
            yield from _axes(f"{path}[{index}]", kind.element)
    elif isinstance(kind, Record):
        for name, inner in kind.fields.items():
            field = f"{path}.{name}"
            if issubclass(kind.cls, Interpolated) and name in kind.cls.AXES:
                yield field, [point for point, _ in leaves(field, inner)]
            else:
                yield from _axes(field, inner)


def _by_field(value: Any) -> dict[str, Any] | None:
    if isinstance(value, Struct):
        return {name: getattr(value, name) for name in dir(value)}
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return dict(value) if isinstance(value, Mapping) else None


def _snapshot(value: Any) -> Any:
    if isinstance(value, Struct):
        return {name: _snapshot(getattr(value, name)) for name in dir(value)}
    return [_snapshot(item) for item in value] if isinstance(value, list) else value


def _to_counts(kind: Scalar, value: Any, closely: bool) -> int:
    """Raises ValueError, with what the value must be."""
    if isinstance(kind, Choice):
        if isinstance(value, Enum) and type(value).__name__ == kind.enum.__name__:
            value = value.name
        literal(kind, kind.enum.__members__.get(value) if type(value) is str else None)
        return list(kind.enum).index(kind.enum[value])
    if not isinstance(kind, Number):
        return literal(kind, value) == "true"
    for end in (kind.lowest, kind.highest):  # which rounding may have put just outside the range
        if type(value) is float and not kind.integer and value == from_counts(kind, end):
            return end
    counts = int(literal(kind, value))
    if closely and is_lost(value, kind.bits):
        raise ValueError(
            f"this build would hold {from_counts(kind, counts):g}. Give it in overrides=, "
            "which builds the function for that value"
        )
    return counts


@lru_cache(maxsize=256)
def _as_imported(enum: type[Enum], module_count: int) -> type[Enum]:
    """The class that a test has imported from the same file, so that its members compare equal.

    A user's function runs in a package of its own. `module_count` renews the cache on an import.
    """
    home = Path(inspect.getfile(enum))
    for name, module in list(sys.modules.items()):
        if name.endswith(c_module(enum)) and not name.startswith(_OWN_PACKAGES):
            file = getattr(module, "__file__", None)
            if file and Path(file).resolve() == home.resolve():
                return getattr(module, enum.__name__, enum)
    return enum
