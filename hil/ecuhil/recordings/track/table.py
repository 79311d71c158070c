"""A CSV, VBOX or xlsx file as loggers and spreadsheets save it: its header, rows and numbers."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from pathlib import Path

from ecugen.errors import InputError
from ecugen.files.signatures import ZIP, format_name
from ecugen.files.text import opened, read_text
from ecuhil.recordings.track.vbo import is_vbo, read_vbo
from ecuhil.recordings.track.workbook import read_workbook

_SEPARATORS = ";\t,|"
_ROWS_ABOVE_HEADER = 500
_MOST_MB = 100
_MOST_ROWS = 2_000_000
_QUOTED_COMMA = re.compile(r'"[-+\d. ]*,\d+"')
# A heading that a spreadsheet wraps, as in "Speed<line end>[km/h]".
_REST_OF_HEADING = re.compile(r' *[\[(][^"\[\]]{1,20}[\])]"')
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


@dataclass(frozen=True)
class Table:
    rows: list[Row]  # from the header on
    usual_mark: str | None = None  # the decimal mark, should no number show it
    open_ended: bool = False  # no line end follows the last cell


def read_table(path: Path, known_names: Callable[[list[str]], int]) -> Table:
    """The header is the row with most `known_names`. If none has any, there are no rows."""
    with opened(path) as file:
        if file.peek().startswith(ZIP):
            return Table(_from_workbook(path, read_workbook(path, file), known_names))
        if name := format_name(file.peek()):
            raise InputError(
                f"{path}: this is {name}, which is not read. Give it as CSV, xlsx, MF4 or VBO."
            )
    text = read_text(path, _MOST_MB)
    if text.count("\n") > _MOST_ROWS:
        raise InputError(
            f"{path}: it has more than the limit of {_MOST_ROWS:,} rows. Keep only the run."
        )
    if is_vbo(text):
        return Table(list(_filled(read_vbo(path, text))), ".", not text[-1].isspace())
    headers = {each: _header(_split(path, text, each), known_names) for each in _SEPARATORS}
    separator = max(headers, key=lambda each: headers[each][0])
    count, index = headers[separator]
    rows = list(islice(_split(path, text, separator), index, None)) if count else []
    # Where commas separate the columns, only a quoted number could hold a decimal comma.
    points = separator == "," and not _QUOTED_COMMA.search(text)
    open_ended = bool(rows) and rows[-1].number > text.count("\n") and text[-1] != '"'
    return Table(rows, "." if points else None, open_ended)


def _header(rows: Iterable[Row], known_names: Callable[[list[str]], int]) -> tuple[int, int]:
    """How many names the best row has, and its index."""
    counts = [known_names(row.cells) for row in islice(rows, _ROWS_ABOVE_HEADER)] or [0]
    return max(counts), counts.index(max(counts))


def _from_workbook(
    path: Path, sheets: dict[str, list[list[str]]], known_names: Callable[[list[str]], int]
) -> list[Row]:
    tables = {title: list(_filled(enumerate(lines, start=1))) for title, lines in sheets.items()}
    headers = {title: _header(rows, known_names) for title, rows in tables.items()}
    most = max((count for count, _ in headers.values()), default=0)
    if not most:
        return []
    title, *others = (title for title in headers if headers[title][0] == most)
    if others:
        raise InputError(
            f"{path}: the sheets '{title}' and '{others[0]}' both look like a recording. "
            "Give each run a file of its own."
        )
    header, *rows = tables[title][headers[title][1] :]
    # Cells cannot slip into the wrong column here, so what stands beside the table does no harm.
    columns = range(len(header.cells))
    table = _filled((row.number, [row.cell(index) for index in columns]) for row in rows)
    return [header, *table]


def _split(path: Path, text: str, separator: str) -> Iterator[Row]:
    return _filled(_lines(path, text, separator))


def _lines(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    # Line by line, so that a stray quotation mark in a title cannot swallow the rows below it.
    start, lines = 1, []
    for number, (line, following) in enumerate(pairwise(chain(io.StringIO(text), [""])), start=1):
        lines.append(line)
        if _REST_OF_HEADING.match(following):
            continue
        try:
            joined = "".join(lines).replace("\n", " ").rstrip(" ")
            yield start, next(csv.reader([joined], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{path}, row {start}: {error}. Save it as plain CSV.") from None
        start, lines = number + 1, []


def _filled(lines: Iterable[tuple[int, list[str]]]) -> Iterator[Row]:
    for number, written in lines:
        if any(cells := [_trimmed(cell) for cell in written]):
            yield Row(number, cells)


def _trimmed(cell: str) -> str:
    if not cell.isascii():
        cell = "".join(
            " " if character.isspace() else character
            for character in cell.replace("−", "-")
            if unicodedata.category(character) != "Cf"  # invisible, such as a zero-width space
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
