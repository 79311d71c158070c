"""Turns the bytes of a text log into numbered entries, whichever form it has."""

import codecs
import io
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby, repeat
from pathlib import Path

from ecugen.errors import InputError
from ecugen.files.text import NUL_BYTES
from ecuhil.recordings.logs.formats import asc, candump, tables, trc
from ecuhil.recordings.logs.parse_results import (
    DamagedStretch,
    DataFrame,
    EarlyEnd,
    Entry,
    FrameRun,
    FreeText,
    Kind,
    LengthError,
    LineParser,
    MessageNames,
    WrongLength,
)

FORMS_READ = "candump, ASC, BLF, TRC, MF4, or CSV from python-can or SavvyCAN"
_HEAD_LINES = 200
_LONGEST_LINE = 4096
_LONGEST_FRAME_LINE = 500
_RECENT_FRAMES = 4096
_TORN = "the file ends in this line, which may be cut short"
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")  # as from candump -c
_REMAINS_OF_A_FRAME = re.compile(
    r"""
    ^\(-?(\d|$)                                         # candump's time
    | ^"?-?(0x[0-9a-f]+|\d+([.,]\d*)?)"?($|[),;|\t]|\s+(\d|canfd))  # a first cell, and no word
    | [0-9a-f]\#[0-9a-f\#] | (\b[0-9a-f]{2}[\ ,;]){3}      # data
    | [\x01-\x08\x0e-\x1a] | [\ufffd\xff]{3}               # bytes that are no text
    """,
    re.IGNORECASE | re.VERBOSE,
)

_Recent = deque[DataFrame | FrameRun]  # a run is there once for each of its frames


def entries(
    path: Path, blocks: Iterable[bytes], encoding: str, names: MessageNames | None
) -> Iterator[Entry | FrameRun]:
    """One entry a line, or one run for many."""
    texts, head = _texts(blocks, encoding), ""
    while head.count("\n") < _HEAD_LINES and (more := next(texts, "")):
        head += more
    parse = _recognise(path, [line.rstrip("\n") for line in _lines(head)[:_HEAD_LINES]], names)
    recent: _Recent = deque(maxlen=_RECENT_FRAMES)
    pieces = (
        piece
        for text in chain([head], texts)
        for piece in (candump.with_runs(text) if parse is candump.parse else [text])
    )
    for piece in pieces:
        if isinstance(piece, FrameRun):
            recent.extend(repeat(piece, len(piece)))
            yield piece
            continue
        for line in _lines(piece):
            entry = _entry(parse, line)
            if isinstance(entry, tuple):
                if line[-1] != "\n" and _may_be_cut(parse, line, entry, recent):
                    entry = _TORN
                else:
                    recent.append(entry)
            elif isinstance(entry, WrongLength) and line[-1] != "\n":
                entry = _TORN
            yield entry
    if isinstance(parse, asc.Parser) and parse.in_block:
        yield EarlyEnd("its last trigger block has no 'End TriggerBlock'")


def _texts(blocks: Iterable[bytes], encoding: str) -> Iterator[str]:
    """Each holds whole lines, unless the file ends without a newline. None is empty."""
    # Damaged bytes become U+FFFD, so that their line is reported and the rest is still read.
    decoder = io.IncrementalNewlineDecoder(
        codecs.getincrementaldecoder(encoding)("replace"), translate=True
    )
    rest = ""
    for block in chain(filter(None, blocks), [b""]):
        text = decoder.decode(block, final=not block)
        whole, newline, rest = _COLOUR.sub("", rest + text).rpartition("\n")
        if newline:
            yield whole + newline
        rest = rest[: _LONGEST_LINE + 1]
    if rest:
        yield rest


def _lines(text: str) -> list[str]:
    *whole, rest = text.split("\n")
    return [line[: _LONGEST_LINE + 1] + "\n" for line in whole] + [rest] * bool(rest)


def _recognise(path: Path, head: Sequence[str], names: MessageNames | None) -> LineParser:
    parse = (
        trc.recognise(path, head)
        or asc.recognise(path, head, names)
        or tables.recognise(head)
        or candump.recognise(path, head)
    )
    if parse:
        return parse
    if not any(line.strip() for line in head):
        raise InputError(f"{path}: the file is empty. Check the path.")
    is_dbc = any(line.startswith(("BO_ ", "NS_ ", "BU_:")) for line in head)
    what = "a DBC, not a log" if is_dbc else "not a CAN log in a form that ecuproof reads"
    if any("\0" in line for line in head):
        what += f": {NUL_BYTES}"
    raise InputError(f"{path}: this is {what}. Give a log as {FORMS_READ}.")


def _entry(parse: LineParser, line: str) -> Entry:
    if len(line) > _LONGEST_LINE:
        return DamagedStretch(f"it is longer than {_LONGEST_LINE} characters")
    text = line.strip()
    try:
        return parse(text) if text else Kind.OTHER
    except LengthError as error:
        return WrongLength(error)
    except (ValueError, LookupError):
        why = f"{' '.join(text.split())[:70]!r} is not a whole frame"
        # Damage that overwrites line ends makes one line of many.
        if "\0" in text or len(text) > _LONGEST_FRAME_LINE:
            return DamagedStretch(why)
        return why if _REMAINS_OF_A_FRAME.search(text) else FreeText(why)


def _may_be_cut(parse: LineParser, line: str, frame: DataFrame, recent: _Recent) -> bool:
    """Whether more digits would give another payload, and no earlier frame rules that out."""
    data = frame[-1]
    earlier = _frames_in(recent)
    usual_length = any(seen[1:-1] == frame[1:-1] and len(seen[-1]) == len(data) for seen in earlier)
    for digits in ("1", "11"):
        longer = _entry(parse, line + digits)
        other = longer[-1] if isinstance(longer, tuple) else data
        if other != data and (len(other) == len(data) or not usual_length):
            return True
    return False


def _frames_in(recent: _Recent) -> Iterator[DataFrame]:
    for item, repeats in groupby(recent):
        yield from item[-len([*repeats]) :] if isinstance(item, FrameRun) else [item]
