"""The CSV logs of python-can and SavvyCAN."""

import csv
from base64 import b64decode
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import takewhile

from ecuhil.recordings.logs.parse_results import (
    CLASSIC_LENGTH,
    Entry,
    Kind,
    LengthError,
    LineParser,
    data_frame,
    decimal,
    payload_length,
)

_Row = Mapping[str, str]
_FLAGS = {"1": True, "true": True, "0": False, "false": False}
NO_CHANNEL = "unnamed"
_DATA_COLUMNS = [f"d{number}" for number in range(1, 65)]


def _python_can_row(row: _Row) -> Entry:
    if _FLAGS[row["error"].lower()]:
        return Kind.ERROR_FRAME
    if _FLAGS[row["remote"].lower()]:
        return Kind.REMOTE_FRAME
    data = b64decode(row["data"], validate=True)
    length = int(row["dlc"])
    if len(data) not in (length, payload_length(length, fd=False)):
        raise LengthError(length, len(data))
    return _frame(decimal(row["timestamp"]), row["arbitration_id"], row, data)


def _savvycan_row(row: _Row) -> Entry:
    length = int(row["len"])
    cells = takewhile(bool, (row.get(column, "") for column in _DATA_COLUMNS))
    data = bytes(int(cell, 16) for cell in cells)
    if not 0 <= length <= len(data) or any(data[length:]):  # zeros may fill the other columns
        raise LengthError(length, len(data))
    stamp = row["timestamp"].removesuffix(".0")
    if not stamp.removeprefix("-").isdecimal():
        return f"the time '{stamp[:20]}' is not in whole microseconds"
    return _frame(float(stamp) / 1e6, row["id"], row, data[:length])


def _frame(time: float, identifier: str, row: _Row, data: bytes) -> Entry:
    channel = str(int(row["bus"])) if "bus" in row else NO_CHANNEL
    extended = _FLAGS[row["extended"].lower()]
    fd = len(data) > CLASSIC_LENGTH  # neither form has a column for it
    return data_frame(time, channel, int(identifier, 16), extended, fd, data)


_FORMS = {
    _python_can_row: {"timestamp", "arbitration_id", "extended", "remote", "error", "dlc", "data"},
    _savvycan_row: {"timestamp", "id", "extended", "len", "d1"},
}


def recognise(head: Sequence[str]) -> LineParser | None:
    for line in head:
        for separator in ",;\t|":
            header = _names(_cells(line, separator))
            for read_row, columns in _FORMS.items():
                if columns <= set(header):
                    # SavvyCAN names eight data columns, however many bytes a frame has.
                    extra = _DATA_COLUMNS[CLASSIC_LENGTH:] if header[-1] == "d8" else []
                    return partial(_parse, read_row, separator, header, header + extra)
    return None


def _parse(
    read_row: Callable[[_Row], Entry],
    separator: str,
    header: list[str],
    columns: list[str],
    line: str,
) -> Entry:
    cells = _cells(line, separator)
    row = dict(zip(columns, cells, strict=False))
    if not any(cells) or row.get("dir", "").lower() == "txrq":
        return Kind.OTHER
    try:
        return read_row(row)
    except (ValueError, LookupError):
        if _names(cells) == header:
            return Kind.OTHER
        raise


def _cells(line: str, separator: str) -> list[str]:
    rows = csv.reader([line], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(rows, [])]


def _names(cells: list[str]) -> list[str]:
    return ["".join(cell.lower().split()) for cell in cells]
