"""A CSV file as loggers and spreadsheets save it: its header, its rows and its numbers."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ecugen.errors import InputError
from ecugen.textfile import read_text

_SEPARATORS = ";\t,|"
_ROWS_ABOVE_HEADER = 500
_OTHER_FORMATS = {
    b"PK\x03\x04": "an xlsx or other zipped workbook",
    b"\xd0\xcf\x11\xe0": "an xls workbook",
    b"MDF     ": "an MDF or MF4 recording",
    b"UnFinMF ": "an MDF or MF4 recording",
    b"\x1f\x8b": "compressed with gzip",
}
_MARK_NAMES = {".": "point", ",": "comma"}
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_GROUPED_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", re.ASCII)


@dataclass(frozen=True)
class Row:
    number: int  # as an editor counts lines
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def width(self) -> int:
        """Without the empty cells that a trailing separator leaves."""
        return max(index + 1 for index, cell in enumerate(self.cells) if cell)


def read_rows(path: Path, known_names: Callable[[list[str]], int]) -> list[Row]:
    """The rows from the header on, which is the row with most `known_names`; none if none has."""
    _refuse_other_formats(path)
    text = read_text(path)
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Export the recording as CSV.")
    most, found = 0, None
    for separator in _SEPARATORS:
        for index, row in enumerate(islice(_split(path, text, separator), _ROWS_ABOVE_HEADER)):
            if (count := known_names(row.cells)) > most:
                most, found = count, (separator, index)
    return list(islice(_split(path, text, found[0]), found[1], None)) if found else []


def _refuse_other_formats(path: Path) -> None:
    try:
        with path.open("rb") as file:
            head = file.read(8)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path in the sheet.") from None
    for signature, kind in _OTHER_FORMATS.items():
        if head.startswith(signature):
            raise InputError(f"{path}: this is {kind}, which is not read. Save it as plain CSV.")


def _split(path: Path, text: str, separator: str) -> Iterator[Row]:
    # Line by line, so that a stray quotation mark in a title cannot swallow the rows below it.
    for number, line in enumerate(io.StringIO(text), start=1):
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{path}, row {number}: {error}. Save it as plain CSV.") from None
        cells = [_trimmed(cell) for cell in cells]
        if any(cells):
            yield Row(number, cells)


def _trimmed(cell: str) -> str:
    if not cell.isascii():
        cell = "".join(
            " " if character.isspace() else character
            for character in cell.replace("−", "-")
            if unicodedata.category(character) != "Cf"  # invisible, such as a second BOM
        )
    return cell.strip()


def is_number(cell: str) -> bool:
    return bool(_PLAIN_NUMBER.fullmatch(cell) or _GROUPED_NUMBER.fullmatch(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first cell that can be read only one way, as 0,002 can and 1,002 cannot."""
    for cell in cells:
        if grouped := _GROUPED_NUMBER.fullmatch(cell):
            if grouped[3]:
                return grouped[3][0]
        elif _PLAIN_NUMBER.fullmatch(cell):
            for mark in _MARK_NAMES:
                if mark in cell:
                    return mark
    return None


def number(cell: str, mark: str | None) -> float:
    """Raises ValueError with a sentence for the caller to place."""
    if not cell:
        raise ValueError("the cell is empty. Fill it, or remove the row.")
    digits = cell
    grouped = _GROUPED_NUMBER.fullmatch(cell)
    # Without decimals after it, a lone point or comma may as well be another file's decimal mark.
    if grouped and (grouped[2] or grouped[3] or grouped[1] not in _MARK_NAMES):
        digits = cell.replace(grouped[1], "")
    if not _PLAIN_NUMBER.fullmatch(digits):
        raise ValueError(f"{cell[:40]!r} is not a number. Correct it, or remove the row.")
    if any(other in digits for other in _MARK_NAMES if other != mark):
        elsewhere = f" in a file with decimal {_MARK_NAMES[mark]}s" if mark else ""
        raise ValueError(
            f"{cell!r} is ambiguous{elsewhere}. Save the file with one kind of decimal mark and "
            "no thousands separator."
        )
    value = float(digits.replace(",", "."))
    if not math.isfinite(value):
        raise ValueError(f"{cell[:40]!r} is too large. Correct it, or remove the row.")
    return value
