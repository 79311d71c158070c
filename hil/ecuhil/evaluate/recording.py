"""A track recording as a trace: which column is which channel, and in what unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import model_validator

from ecugen.errors import InputError
from ecugen.tomlfile import Section
from ecugen.units import conversion
from ecuhil.evaluate.rows import Row, decimal_mark, is_number, number, read_rows
from ecuhil.trace import Channel, Samples, Trace

TIME = "time"
FLAG = ""  # the unit of an on/off channel

_BRACKETED_UNIT = re.compile(r"(.*)(?:\[([^\[\]]*)\]|\(([^()]*)\))", re.DOTALL)
_COMMENT = re.compile(r"#+(\s|$)")  # not a spreadsheet's #REF! or #N/A
_FLAG_WORDS = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0}


class ColumnChoice(Section):
    """An entry of a sheet's `[columns]`. A bare text stands for `name`."""

    name: str | None = None
    unit: str | None = None
    sign: Literal[1, -1] = 1

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, entry: Any) -> Any:
        return {"name": entry} if isinstance(entry, str) else entry


@dataclass(frozen=True)
class Recording:
    trace: Trace  # without a time column, it has no samples
    unused_columns: list[str]

    def has(self, channel: str) -> bool:
        return self.trace.time.size > 0 if channel == TIME else channel in self.trace.channels


@dataclass(frozen=True)
class _Column:
    path: Path
    channel: str
    index: int
    heading: str

    def error(self, row: Row, problem: str) -> InputError:
        place = f"row {row.number}, column {self.index + 1} ({self.heading})"
        return InputError(f"{self.path}, {place}: {problem}")


def read_recording(
    path: Path, name: str, units: Mapping[str, str], choices: Mapping[str, ColumnChoice]
) -> Recording:
    """Reads time and those channels of `units` that the file has, converted to these units."""
    units = {TIME: "s", **units}
    choices = {channel: choices.get(channel, ColumnChoice()) for channel in units}
    wanted = {channel: _folded(choice.name or channel) for channel, choice in choices.items()}
    rows = read_rows(path, lambda cells: len(set(wanted.values()) & _spellings(*cells)))
    if not rows:
        names = ", ".join(choice.name or channel for channel, choice in choices.items())
        raise InputError(
            f"{path}: no row names any of the columns {names}. Add a header row, separated by "
            "commas, semicolons or tabs, or name the columns under [columns] in the sheet."
        )
    header, *rows = rows
    columns = _find_columns(path, header, wanted)
    rows = [row for row in rows if not _COMMENT.match(row.cells[0])]
    has_units_row = rows and not any(is_number(rows[0].cell(c.index)) for c in columns)
    units_row = rows.pop(0) if has_units_row else None
    _check_shape(path, header, rows)

    mark = decimal_mark(row.cell(column.index) for row in rows for column in columns)
    channels = {}
    for column in columns:
        unit, choice = units[column.channel], choices[column.channel]
        if unit == FLAG:
            samples = _flags(column, rows, mark, inverted=choice.sign < 0)
        else:
            gain, offset = _scale(column, header, units_row, choice, unit)
            samples = _numbers(column, rows, mark) * choice.sign * gain + offset
        if column.channel == TIME:
            _check_order(column, rows, samples)
        channels[column.channel] = Channel(samples, unit)
    time = channels.pop(TIME).samples if TIME in channels else np.empty(0)
    used = {column.index for column in columns}
    unused = [cell for index, cell in enumerate(header.cells) if cell and index not in used]
    return Recording(Trace(name, time, channels), unused)


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold().lstrip("#"))


def _name_and_unit(heading: str) -> tuple[str, str]:
    match = _BRACKETED_UNIT.fullmatch(heading)
    return (match[1], (match[2] or match[3] or "").strip()) if match else (heading, "")


def _spellings(*headings: str) -> set[str]:
    """A sheet may name a column with its unit or without."""
    return {_folded(name) for cell in headings for name in (cell, _name_and_unit(cell)[0])}


def _find_columns(path: Path, header: Row, wanted: Mapping[str, str]) -> list[_Column]:
    columns: dict[int, _Column] = {}
    for channel, name in wanted.items():
        matches = [
            _Column(path, channel, index, cell)
            for index, cell in enumerate(header.cells)
            if cell and name in _spellings(cell)
        ]
        if len(matches) > 1:
            raise matches[1].error(
                header,
                f"column {matches[0].index + 1} could be {channel} too. Rename one, or give the "
                "whole heading under [columns] in the sheet.",
            )
        for column in matches:
            if column.index in columns:
                raise column.error(
                    header,
                    f"this would be both {columns[column.index].channel} and {channel}. Correct "
                    "[columns] in the sheet.",
                )
            columns[column.index] = column
    return list(columns.values())


def _check_shape(path: Path, header: Row, rows: Sequence[Row]) -> None:
    """A cell too many or too few may have moved the others into the wrong columns."""
    if not rows:
        raise InputError(
            f"{path}: no data follow the header in row {header.number}. Export it again."
        )
    named, width = header.width, len(header.cells)
    for row in rows:
        if len(row.cells) < named:
            raise InputError(
                f"{path}, row {row.number}, column {len(row.cells) + 1} "
                f"({header.cells[len(row.cells)]}): the row ends before this column. Complete it, "
                "or remove it."
            )
        if row.width > width:
            raise InputError(
                f"{path}, row {row.number}, column {row.width}: the header names only {named} "
                "columns. Name the others; with decimal commas, separate columns by semicolons."
            )


def _scale(
    column: _Column, header: Row, units_row: Row | None, choice: ColumnChoice, unit: str
) -> tuple[float, float]:
    """The gain and offset to `unit`. Wherever a unit is given, they must all agree."""
    remedy = f'give {column.channel} = {{ unit = "{unit}" }}, or its true unit, under [columns]'
    stated = [(header, _name_and_unit(column.heading)[1])]
    if units_row:
        cell = units_row.cell(column.index)
        stated.append((units_row, _name_and_unit(cell)[1] or cell))
    scales = {choice.unit: conversion(choice.unit, unit)} if choice.unit else {}
    unknown = None
    for row, written in stated:
        if written in ("", "-"):
            continue
        try:
            scales[written] = conversion(written, unit)
        except ValueError as error:
            unknown = column.error(row, f"{error}. Correct it, or {remedy} in the sheet.")
        if len(set(scales.values())) > 1:
            units = " and as ".join(f"'{name}'" for name in scales)
            raise column.error(row, f"the unit is given as {units}. Correct one.")
    if unknown and not choice.unit:
        raise unknown
    if not scales:
        raise column.error(
            header, f"no unit is given. Add it in brackets, or {remedy} in the sheet."
        )
    gain, offset = scales.popitem()[1]
    return float(gain), float(offset)


def _numbers(column: _Column, rows: Sequence[Row], mark: str | None) -> Samples:
    return np.array([_number(column, row, mark) for row in rows])


def _number(column: _Column, row: Row, mark: str | None) -> float:
    try:
        return number(row.cell(column.index), mark)
    except ValueError as error:
        raise column.error(row, str(error)) from None


def _flags(column: _Column, rows: Sequence[Row], mark: str | None, inverted: bool) -> Samples:
    states = []
    for row in rows:
        word = row.cell(column.index).casefold()
        state = _FLAG_WORDS[word] if word in _FLAG_WORDS else _number(column, row, mark)
        if state not in (0, 1):
            raise column.error(row, f"{state:g} is neither 0 nor 1. Export it as an on/off signal.")
        states.append(1 - state if inverted else state)
    return np.array(states)


def _check_order(column: _Column, rows: Sequence[Row], time: Samples) -> None:
    backwards = np.flatnonzero(np.diff(time) < 0)
    if backwards.size:
        before, row = rows[backwards[0]], rows[backwards[0] + 1]
        raise column.error(
            row,
            f"time runs backwards, from {before.cell(column.index)} to {row.cell(column.index)}. "
            "Give each run a file of its own, in order of time.",
        )
