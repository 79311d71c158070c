"""A Racelogic VBOX file (.vbo), as the lines of a table: names, units and data."""

import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from ecugen.errors import InputError

Line = tuple[int, list[str]]  # its number, and its cells

_SECTION = re.compile(r"^\[([a-z ]+)\] *$", re.IGNORECASE | re.MULTILINE)
_CLOCK = re.compile(r"\+?([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:\.\d+)?)", re.ASCII)
# A standard channel has its unit in its title, as in "velocity kmh".
_UNIT_IN_TITLE = re.compile(r" (kmh|km/h|mph|knots|m/s|g|deg/s)$", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?\d+\.?\d*", re.ASCII)
_VIDEO = {"avifileindex", "avisynctime", "avitime"}
_SAMPLE_PERIOD = {"tsample", "sampleperiod"}
# By name and by title. A VBOX has more, but these are enough to tell the video's units apart.
_STANDARD = re.compile(
    r"sats|satellites|time|lat(itude)?|long(itude)?|heading|height|vert-vel|solution.type"
    r"|(vertical )?velocity( .*)?|tsample|sampleperiod"
)
_DAY_S = 86_400
_KMH_PER_KNOT = Decimal("1.852")


def is_vbo(text: str) -> bool:
    names = {name.casefold() for name in _SECTION.findall(text)}
    return "header" in names and bool(names & {"column names", "channel units", "data"})


def read_vbo(path: Path, text: str) -> list[Line]:
    """Time is given in seconds from the first sample."""
    sections = _sections(text)
    data = [(number, line.split()) for number, line in sections.get("data", []) if line]
    if not data:
        raise InputError(f"{path}: this VBOX file has nothing under [data]. Copy it again.")
    titles = [(number, line) for number, line in sections["header"] if line]
    short = [
        (number, name) for number, line in sections.get("column names", []) for name in line.split()
    ]
    width = len(data[0][1])
    # A space in a column's name splits it. Then only the titles line up with the data.
    named = next((each for each in (short, titles) if len(each) == width), None)
    if named is None:
        raise InputError(
            f"{path}, row {data[0][0]}: it has {width} values, but [column names] has "
            f"{len(short)} names and [header] {len(titles)}. Export it again."
        )
    names = [name for _, name in named]
    listed = sections.get("channel units", [])
    units = _units([title for _, title in titles], [unit for _, unit in listed], names)
    for index, name in enumerate(names):
        column = [(number, cells) for number, cells in data if index < len(cells)]
        if name.casefold() == "time":
            units[index] = "s"
            for (_, cells), seconds in zip(column, _seconds(path, column, index), strict=True):
                cells[index] = f"{seconds:f}"
        elif units[index].casefold() == "knots":
            units[index] = "km/h"
            for _, cells in column:
                if _NUMBER.fullmatch(cells[index]):
                    cells[index] = f"{Decimal(cells[index]) * _KMH_PER_KNOT:f}"
    units_from = (listed or named)[0][0]
    return [(named[0][0], names), (units_from, [unit or "-" for unit in units]), *data]


def _sections(text: str) -> dict[str, list[tuple[int, str]]]:
    sections: dict[str, list[tuple[int, str]]] = {}
    lines: list[tuple[int, str]] = []
    for number, line in enumerate(text.split("\n"), start=1):
        if heading := _SECTION.match(line):
            lines = sections.setdefault(heading[1].casefold(), [])
        else:
            lines.append((number, line.strip()))
    return sections


def _units(titles: list[str], listed: list[str], names: list[str]) -> list[str]:
    """[channel units] leaves out the standard channels, which come first. A unit may be blank."""
    width = len(names)
    if listed and not listed[-1]:
        listed = listed[:-1]  # the line that ends the section
    units = [""] * width
    if len(listed) <= width:
        columns = _listed_columns([name.casefold() for name in names], listed)
        for index, unit in zip(reversed(columns), reversed(listed), strict=False):
            units[index] = unit
    for index, title in enumerate(titles if len(titles) == width else []):
        if own := _UNIT_IN_TITLE.search(title):
            units[index] = own[1]
    return ["" if unit == "(null)" else unit for unit in units]


def _listed_columns(names: list[str], listed: list[str]) -> list[int]:
    """The video's channels may stand anywhere, and have units only if there are enough for all."""
    of_period = listed[:1] == ["s"] and bool(_SAMPLE_PERIOD & set(names))
    with_video = len(listed) - of_period >= sum(not _STANDARD.fullmatch(name) for name in names)
    return [index for index, name in enumerate(names) if with_video or name not in _VIDEO]


def _seconds(path: Path, lines: list[Line], index: int) -> Iterator[Decimal]:
    """From the time of day, HHMMSS.ss, which starts again at midnight."""
    first, before = None, Decimal(0)
    for number, cells in lines:
        clock = _CLOCK.fullmatch(cells[index])
        if clock is None:
            raise InputError(
                f"{path}, row {number}, column {index + 1} (time): {cells[index][:40]!r} is no "
                "time of day, as HHMMSS.ss. Correct it, or remove the row."
            )
        seconds = 3600 * int(clock[1]) + 60 * int(clock[2]) + Decimal(clock[3])
        first = seconds if first is None else first
        before = seconds - first + _DAY_S * round((before - seconds + first) / _DAY_S)
        yield before
