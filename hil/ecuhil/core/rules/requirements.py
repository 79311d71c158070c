"""The simplest pack: a CSV file of a user's requirements, which a vehicle file names."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from ecugen.ecu.vehicle import Vehicle
from ecugen.errors import InputError
from ecugen.files.text import read_text
from ecuhil.core.requirement import Requirement

_MOST_MB, _MOST_REQUIREMENTS = 5, 5000
_SEPARATORS = ",;\t|"
# Each column's headings, the best first, in small letters and with nothing but letters.
_HEADINGS = {
    "id": ("id", "requirementid", "reqid", "identifier", "objectidentifier", "key", "issuekey"),
    "text": (
        "text",
        "requirement",
        "requirementtext",
        "objecttext",
        "description",
        "title",
        "summary",
    ),
    "tests": ("tests", "test", "testpatterns", "testpattern", "testids", "testcases", "verifiedby"),
}


def load_requirements(vehicle: Vehicle) -> list[Requirement]:
    found: dict[str, tuple[str, Requirement]] = {}
    for path in vehicle.requirements:
        for place, each in read_requirements(path):
            first, kept = found.setdefault(each.id.casefold(), (place, each))
            if kept is not each:
                raise InputError(f"{place}: {each.id} is in {first} too. Give each id once.")
            if len(found) > _MOST_REQUIREMENTS:
                raise InputError(
                    f"{place}: the limit is {_MOST_REQUIREMENTS:,} requirements. "
                    "Keep those that concern this ECU."
                )
    return [each for _, each in found.values()]


def read_requirements(path: Path) -> Iterator[tuple[str, Requirement]]:
    """Each with its place in the file."""
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path}: requirements are read from CSV. Save the workbook as that.")
    lines = io.StringIO(read_text(path, _MOST_MB)).readlines()
    start, separator, headings = _header(path, lines)
    columns = _columns(headings)
    if "tests" not in columns and (likely := [h for h in headings if re.search(r"(?i)\btest", h)]):
        raise InputError(
            f"{path}: no column is headed 'tests'. Give that heading to {likely[0]!r} if it lists "
            "test ids, or else to an empty column."
        )
    reader = csv.reader(lines[start:], delimiter=separator, skipinitialspace=True, strict=True)
    place, count = f"{path}, line {start + 1}", 0
    try:
        for cells in reader:
            filled = [index for index, cell in enumerate(cells) if _cleaned(cell)]
            if filled and filled[-1] >= len(headings):
                raise InputError(
                    f"{place}: it has more cells than the header. Put a text that holds "
                    f"{separator!r} in quotation marks."
                )
            row = {name: _cleaned(cells[at]) for name, at in columns.items() if at in filled}
            if row and "id" not in row:
                raise InputError(f"{place}: the id is empty. Fill it in, or remove the row.")
            if not (row.get("id", "") + row.get("tests", "")).isprintable():
                raise InputError(
                    f"{place}: {row['id']!r} or its tests hold an invisible character, such as "
                    "Ctrl-Z or a byte-order mark. Remove it."
                )
            if row and not any(map(str.isalnum, row["id"])):
                raise InputError(f"{place}: {row['id']!r} is no id. Correct it, or remove the row.")
            if row:
                count += 1
                patterns = re.findall(r"[^\s,;|]+", row.get("tests", ""))
                yield place, Requirement(row["id"], row.get("text", ""), tuple(patterns))
            place = f"{path}, line {start + reader.line_num + 1}"
    except csv.Error as error:
        raise InputError(f"{place}: {error}. Check its quotation marks.") from None
    if not count:
        raise InputError(f"{path}: there is no requirement under the header. Add some.")


def _header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    """How many lines it ends, the separator, and its cells. A title may stand above it."""
    for number, line in enumerate(lines[:50], start=1):
        for separator in _SEPARATORS:
            cells = next(
                csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True), []
            )
            if {"id", "text"} <= _columns(cells).keys():
                return number, separator, cells
    raise InputError(
        f"{path}: no row names the columns. Start the file with the row id,text,tests. "
        "The last column may be left out."
    )


def _columns(cells: list[str]) -> dict[str, int]:
    words = [re.sub("[^a-z]", "", cell.lower()) for cell in cells]
    return {
        name: words.index(known[0])
        for name, headings in _HEADINGS.items()
        if (known := [heading for heading in headings if heading in words])
    }


def _cleaned(cell: str) -> str:
    return " ".join(cell.replace("\u200b", "").split())
