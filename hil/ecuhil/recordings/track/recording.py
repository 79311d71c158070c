"""A track recording as a trace: which column is which channel, and in what unit."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ecugen.errors import InputError
from ecugen.files import signatures
from ecugen.files.text import opened
from ecuhil.analysis.conditions import LONGEST_STEP_PERIODS
from ecuhil.core.trace import Channel, Samples, Trace
from ecuhil.recordings.track.columns import (
    FLAG,
    TIME,
    ColumnChoice,
    folded,
    name_and_unit,
    scale,
    spellings,
)
from ecuhil.recordings.track.mdf_recording import read_mdf
from ecuhil.recordings.track.table import Row, decimal_mark, is_number, number, read_table

_COMMENT = re.compile(r"#+(\s|$)")  # not a spreadsheet's #REF! or #N/A
_ROWS_FOR_FORM = 3
_FLAG_WORDS = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0}


@dataclass(frozen=True)
class Recording:
    trace: Trace  # without a time column, it has no samples
    unused_columns: list[str]
    notes: list[str]

    def has(self, channel: str) -> bool:
        return self.trace.time.size > 0 if channel == TIME else channel in self.trace.channels


@dataclass(frozen=True)
class _Column:
    path: Path
    channel: str
    index: int
    heading: str

    def place(self, row: Row) -> str:
        return f"{self.path}, row {row.number}, column {self.index + 1} ({self.heading})"

    def error(self, row: Row, problem: str) -> InputError:
        return InputError(f"{self.place(row)}: {problem}")


def read_recording(
    path: Path, name: str, units: Mapping[str, str], choices: Mapping[str, ColumnChoice]
) -> Recording:
    """Reads time and those channels of `units` that the file has, converted to these units."""
    units = {TIME: "s", **units}
    choices = {channel: choices.get(channel, ColumnChoice()) for channel in units}
    with opened(path, "Check the path in the sheet.") as file:
        is_mdf = file.peek().startswith(signatures.MDF)
    if not is_mdf:
        return _read_table(path, name, units, choices)
    trace, unused, notes = read_mdf(path, name, units, choices)
    gaps = _gaps(trace.time, lambda index: f"{path}, at {trace.time[index]:.3f} s")
    return Recording(trace, unused, notes + gaps)


def _read_table(
    path: Path, name: str, units: Mapping[str, str], choices: Mapping[str, ColumnChoice]
) -> Recording:
    wanted = {channel: folded(choice.name or channel) for channel, choice in choices.items()}
    table = read_table(path, lambda cells: len(set(wanted.values()) & spellings(*cells)))
    if not table.rows:
        names = ", ".join(choice.name or channel for channel, choice in choices.items())
        raise InputError(
            f"{path}: no row names any of the columns {names}. Add a header row, separated by "
            "commas, semicolons or tabs, or name the columns under [columns] in the sheet."
        )
    header, *rows = table.rows
    columns = _find_columns(path, header, wanted)
    rows = [row for row in rows if not _COMMENT.match(row.cells[0])]
    has_units_row = rows and not any(is_number(rows[0].cell(c.index)) for c in columns)
    units_row = rows.pop(0) if has_units_row else None
    _check_shape(path, header, rows)

    mark = decimal_mark(row.cell(column.index) for row in rows for column in columns)
    mark = mark or table.usual_mark
    channels, notes = {}, []
    if table.open_ended and rows[-1] is table.rows[-1]:
        notes = _cut_short(columns, rows)
        rows = rows[:-1] if notes else rows
    for column in columns:
        unit, choice = units[column.channel], choices[column.channel]
        if unit == FLAG:
            samples = _flags(column, rows, mark, inverted=choice.sign < 0)
        else:
            gain, offset = _scale(column, header, units_row, choice, unit)
            samples = _numbers(column, rows, mark) * choice.sign * gain + offset
        if column.channel == TIME:
            _check_order(column, rows, samples)
            place = partial(_place, column, rows)
            notes += _repeats(samples, place) + _gaps(samples, place)
        channels[column.channel] = Channel(samples, unit)
    time = channels.pop(TIME).samples if TIME in channels else np.empty(0)
    used = {column.index for column in columns}
    unused = [cell for index, cell in enumerate(header.cells) if cell and index not in used]
    numbers = np.array([row.number for row in rows], dtype=np.int64)
    return Recording(Trace(name, time, channels, rows=numbers), unused, notes)


def _place(column: _Column, rows: Sequence[Row], index: int) -> str:
    return column.place(rows[index])


def _find_columns(path: Path, header: Row, wanted: Mapping[str, str]) -> list[_Column]:
    columns: dict[int, _Column] = {}
    for channel, name in wanted.items():
        matches = [
            _Column(path, channel, index, cell)
            for index, cell in enumerate(header.cells)
            if cell and name in spellings(cell)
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


def _cut_short(columns: Sequence[_Column], rows: Sequence[Row]) -> list[str]:
    """A note if the last cell has fewer decimals than those above, as in a truncated file."""
    last = rows[-1]
    for column in columns:
        above = {_decimals(row.cell(column.index)) for row in rows[-1 - _ROWS_FOR_FORM : -1]}
        cell = last.cell(column.index)
        is_last = column.index == len(last.cells) - 1
        if is_last and len(rows) > _ROWS_FOR_FORM and _decimals(cell) < min(above):
            return [
                f"{column.place(last)}: the file ends in {cell[:40]!r}, which may be cut short. "
                "The row is not used."
            ]
    return []


def _decimals(cell: str) -> int:
    """The characters after the decimal mark, an exponent included."""
    return len(cell.replace(",", ".").rpartition(".")[2]) if {".", ","} & set(cell) else 0


def _scale(
    column: _Column, header: Row, units_row: Row | None, choice: ColumnChoice, unit: str
) -> tuple[float, float]:
    stated = [(header, name_and_unit(column.heading)[1])]
    if units_row:
        cell = units_row.cell(column.index)
        stated.append((units_row, name_and_unit(cell)[1] or cell))
    return scale(column.channel, unit, choice, stated, column.error)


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


def _repeats(time: Samples, place: Callable[[int], str]) -> list[str]:
    """A note of repeated times, which arise when a spreadsheet saves only the decimals shown."""
    repeats = np.flatnonzero(np.diff(time) == 0) + 1
    if not repeats.size:
        return []
    return [
        f"{place(int(repeats[0]))}: the time is that of the row above, here first and "
        f"{repeats.size} in all. If it was rounded, results shift: save it with more decimals."
    ]


def _gaps(time: Samples, place: Callable[[int], str]) -> list[str]:
    """Whether a gap spoils the run is for the judge to say. This says where it is."""
    steps = np.diff(time)
    usual = float(np.median(steps[steps > 0])) if steps.any() else np.inf
    gaps = np.flatnonzero(steps > LONGEST_STEP_PERIODS * usual)
    if not gaps.size:
        return []
    longest = int(steps.argmax())
    return [
        f"{place(longest + 1)}: a gap of {steps[longest]:.4g} s ends here, where the usual step is "
        f"{usual:.4g} s." + (f" It is the longest of {gaps.size}." if gaps.size > 1 else "")
    ]
