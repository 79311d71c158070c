"""Checks the vehicle file's calibration, and `--set`, against each function's declaration."""

import re
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import Any, NoReturn

from ecugen.compiler.ctext import literal
from ecugen.compiler.intervals.constants import MOST_ROUNDING, is_lost
from ecugen.compiler.language import Interpolated, Table2D
from ecugen.compiler.model.datatypes import Array, Choice, Flag, Number, Record, Type
from ecugen.compiler.model.fixed import rounded, step
from ecugen.ecu.loading.registry import Interface
from ecugen.ecu.vehicle import Vehicle
from ecugen.errors import InputError, suggestion

_KEY = re.compile(r"[^].[]+(\.[^].[]+|\[-?\d{1,9}\])*")
_BARE_POINT = re.compile(r"(?<![\w.])(?=\.\d)|(?<=\d\.)(?![\d.])")  # TOML wants 0.5 and 5.0
_PART = re.compile(r"\[(-?\d+)\]|([^].[]+)")


@dataclass(frozen=True)
class Calibrated:
    enabled: bool
    values: Any  # the function's calibration dataclass, or None if it has none


@dataclass(frozen=True)
class _Given:
    """A value for a key, or for the part of it that `path` leads to."""

    value: Any
    path: tuple[str | int, ...] = ()
    override: str | None = None  # its text, if it comes from `--set`
    is_default: bool = False


@dataclass(frozen=True)
class _Key:
    """A part of the calibration, with all that is given for it. The last one counts."""

    name: str  # bas.front.kp
    file: str
    given: list[_Given]

    def part(self, inner: str | int) -> "_Key":
        name = f"{self.name}[{inner}]" if isinstance(inner, int) else f"{self.name}.{inner}"
        given = [replace(each, path=each.path[1:]) for each in self.given if each.path[0] == inner]
        return _Key(name, self.file, given)

    @property
    def whole(self) -> _Given | None:
        """The last value for all of it. An earlier one need not fit."""
        return next((each for each in reversed(self.given) if not each.path), None)

    def refuse(self, given: _Given | None, message: str) -> NoReturn:
        place = f"{self.file}: calibration.{self.name}"
        if given and given.override:
            is_named = self.name in given.override.partition("=")[0]
            place = f"--set {given.override}" + ("" if is_named else f": {self.name}")
        elif given and given.is_default:
            place += " (its default)"
        raise InputError(f"{place}: {message}")


def calibrate(
    vehicle: Vehicle, fitted: Sequence[Interface], overrides: Sequence[str]
) -> dict[str, Calibrated]:
    given = {each.name: [_Given(vehicle.calibration.get(each.name, {}))] for each in fitted}
    for override in overrides:
        name, key, value = parse_override(override)
        if name not in given:
            raise InputError(
                f"--set {override}: the vehicle has no '{name}'. {suggestion(name, given)}"
            )
        path = tuple(field or int(index) for index, field in _PART.findall(key))
        given[name].append(_Given(value, path, override))
    return {each.name: _calibrated(each, str(vehicle.path), given[each.name]) for each in fitted}


def _calibrated(interface: Interface, file: str, given: list[_Given]) -> Calibrated:
    # An element goes on top of a whole value, whichever is typed first.
    given = [_Given({"enabled": True}), *sorted(given, key=lambda each: len(each.path))]
    record = interface.records.get("calibration")
    key = _by_field(record, _Key(interface.name, file, given), ["enabled"])
    own = replace(key, given=[each for each in key.given if each.path[0] != "enabled"])
    values = _instance(record, own) if record else None
    return Calibrated(_value(Flag(), key.part("enabled")), values)


def parse_override(override: str) -> tuple[str, str, Any]:
    path, equals, text = (part.strip() for part in override.partition("="))
    name, _, key = path.removeprefix("calibration.").partition(".")
    if not (equals and _KEY.fullmatch(key) and text):
        raise InputError(
            f"--set {override}: write FUNCTION.KEY=VALUE, such as bas.enabled=false. A key can "
            "name a part, as front.kp or torque.z[1][2] do."
        )
    for written in (text, text.lower(), _BARE_POINT.sub("0", text)):
        with suppress(ValueError, RecursionError):
            return name, key, tomllib.loads(f"value = {written}")["value"]
    return name, key, text  # an enum member needs no quotes


def _value(kind: Type, key: _Key) -> Any:
    if isinstance(kind, Record):
        return _instance(kind, _by_field(kind, key))
    if isinstance(kind, Array):
        key = _by_index(kind, key)
        return [_value(kind.element, key.part(index)) for index in range(kind.length)]
    if not key.given:
        key.refuse(None, "this key is missing. Add it.")
    for each in key.given:
        if each.path:
            key.refuse(each, "it is one value, and has no parts. Leave out what follows its name.")
    given = key.given[-1]
    value = given.value
    if isinstance(kind, Choice) and isinstance(value, str):
        value = {m.name.casefold(): m for m in kind.enum}.get(value.casefold(), value)
    try:
        literal(kind, value)
    except ValueError as error:
        key.refuse(given, f"{error} (found {value!r}).")
    if isinstance(kind, Number) and is_lost(value, bits := kind.bits_for(value, MOST_ROUNDING)):
        key.refuse(
            given,
            f"the ECU would hold {value:g} as {float(rounded(Fraction(value), bits)):g}: within "
            f"{kind.range.low:g} .. {kind.range.high:g}, even 64 bits do not keep it to 1 %. "
            "Write 0, or narrow its Range.",
        )
    return value


def _by_field(record: Record | None, key: _Key, others: Sequence[str] = ()) -> _Key:
    """With whole values split into their fields."""
    names, split = [*(record.fields if record else ()), *others], []
    for each in key.given:
        value = each.value
        if record and isinstance(value, record.cls):
            value = {name: getattr(value, name) for name in record.fields}
            if isinstance(table := each.value, Table2D):
                columns = len(table.y)
                value["z"] = [table.z[at : at + columns] for at in range(0, len(table.z), columns)]
        if each.path:
            split.append(each)
        elif isinstance(value, dict):
            split += [replace(each, value=part, path=(name,)) for name, part in value.items()]
        elif each is key.whole:
            example = f"Give one like {{{names[0]} = ...}}"
            remedy = f"Make it a {record.cls.__name__}" if record and each.is_default else example
            key.refuse(each, f"it must be a table of {', '.join(names)}. {remedy}.")
    for each in split:
        if isinstance(name := each.path[0], int):
            key.refuse(each, f"it is no list. Name one of its keys: {', '.join(names)}.")
        if name not in names:
            unknown = key if each.override else replace(key, name=f"{key.name}.{name}")
            unknown.refuse(each, f"unknown key '{name}'. {suggestion(name, names)}")
    return replace(key, given=split)


def _by_index(array: Array, key: _Key) -> _Key:
    """With whole values split into their elements."""
    split, row = [], array.element
    rows = f"rows, one for each x, of {row.length} " if isinstance(row, Array) else ""
    for each in key.given:
        if each.path:
            if each.path[0] not in range(array.length):
                key.refuse(each, f"it is a list. Name an element from [0] to [{array.length - 1}].")
            split.append(each)
        elif isinstance(each.value, list) and len(each.value) == array.length:
            split += [replace(each, value=item, path=(n,)) for n, item in enumerate(each.value)]
        elif each is key.whole:
            found = len(each.value) if isinstance(each.value, list) else "no list"
            key.refuse(each, f"it must be a list of {array.length} {rows}values (found {found}).")
    if not split:
        key.refuse(None, "this key is missing. Add it.")
    return replace(key, given=split)


def _instance(record: Record, key: _Key) -> Any:
    """From a key that is split into fields."""
    defaults = [_Given(value, (name,), is_default=True) for name, value in record.defaults.items()]
    key, kinds = replace(key, given=[*defaults, *key.given]), dict(record.fields)
    if issubclass(record.cls, Table2D) and isinstance(flat := kinds["z"], Array):
        rows, columns = record.cls.points
        kinds["z"] = Array(Array(flat.element, columns), rows)
    values = {name: _value(kind, key.part(name)) for name, kind in kinds.items()}
    for name in record.cls.AXES if issubclass(record.cls, Interpolated) else ():
        _check_axis(kinds[name], values[name], key.part(name))
    return record.cls(**values)


def _check_axis(array: Type, points: list[float], key: _Key) -> None:
    """Points that are a count apart stay apart, however much more finely they come to be stored."""
    assert isinstance(array, Array) and isinstance(array.element, Number)
    count = step(max(array.element.bits_for(point, MOST_ROUNDING) for point in points))
    for index, (first, second) in enumerate(pairwise(points)):
        if Fraction(second) - Fraction(first) < count:
            given = [g for g in _by_index(array, key).given if g.path[0] in (index, index + 1)]
            pair = f"[{index}] is {first!r} and [{index + 1}] is {second!r}"
            if second <= first:
                key.refuse(given[-1], f"an axis must rise strictly, but {pair}. Change one.")
            key.refuse(
                given[-1],
                f"an axis must rise after rounding too, but {pair}, and the ECU holds it in steps "
                f"of {float(count):.10g}. Move them a step apart, or declare a finer resolution.",
            )
