"""Vector's ASC text logs."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ecugen.errors import InputError
from ecuhil.recordings.logs.parse_results import (
    CLASSIC_LENGTH,
    LARGEST_ID,
    LARGEST_STANDARD_ID,
    LOST_FRAMES,
    Entry,
    Kind,
    LineParser,
    MessageNames,
    UnknownName,
    data_frame,
    decimal,
    dlc_mismatch,
    payload,
    payload_length,
)

_SIGNATURE = re.compile(r"\s*(base\s+(hex|dec)\b|-?\d+[.,]\d+\s+\d+\s+\w+\s+[rt]x\s+[dr]\b)", re.I)
_HEADERS = ("date", "internal", "no", "begin", "end", "//")
_DIRECTIONS = ("rx", "tx")
_NO_FRAMES = ("statistic:", "j1939tp", "overloadframe")
_OVERRUN = re.compile(
    r"(can \d+ )?(status:(?! ?tx).*over(run|flow)|(rx )?(queue )?overrun|data ?lost)"
)
# In the flags of a CANFD line.
_REMOTE_FLAG = 0x10
_FD_FLAG = 0x1000
_LONGEST_HEX_NAME = 5


def recognise(path: Path, head: Sequence[str], names: MessageNames | None) -> LineParser | None:
    return Parser(path, names) if any(map(_SIGNATURE.match, head)) else None


class Parser:
    def __init__(self, path: Path, names: MessageNames | None) -> None:
        self._path = path
        self._names = names
        self._base = 16
        self._relative = False
        self._time = 0.0
        self.in_block = False  # a trigger block has begun and not ended

    def __call__(self, line: str) -> Entry:
        written = line.split()
        first, *words = line.lower().split()
        if first == "base":
            self._base = {"hex": 16, "dec": 10}[words[0]]
            self._relative = "relative" in words
            return Kind.OTHER
        if first.startswith(_HEADERS):
            if first in ("begin", "end"):
                self.in_block = first == "begin"
            return Kind.OTHER
        time = decimal(first)
        if not math.isfinite(time):
            raise ValueError(first)
        self._time = self._time + time if self._relative else time
        if words[0] == "canfd":
            return self._fd_line(words[1:], written[4])
        if words[0].isdecimal():
            return self._classic_line(words, written[2])
        return LOST_FRAMES if _OVERRUN.match(" ".join(words)) else Kind.OTHER

    def _classic_line(self, words: list[str], name: str) -> Entry:
        channel, identifier, *rest = words
        if identifier == "errorframe":
            return Kind.ERROR_FRAME
        if identifier in _NO_FRAMES or rest[0] == "txrq":
            return Kind.OTHER
        direction, form, *rest = rest
        if direction not in _DIRECTIONS or form not in ("d", "r"):
            raise ValueError(direction)
        if form == "r":
            return Kind.REMOTE_FRAME
        length = payload_length(int(rest[0], self._base), fd=False)
        return self._frame(channel, name, False, payload(rest[1:], length, self._base), rest)

    def _fd_line(self, words: list[str], name: str) -> Entry:
        """A CANFD line may hold a classic frame: only its flags tell."""
        channel, direction, identifier, *rest = words
        if identifier == "errorframe":
            return Kind.ERROR_FRAME
        if direction == "txrq":
            return Kind.OTHER
        if direction not in _DIRECTIONS:
            raise ValueError(direction)
        if not rest[0].isdecimal():
            del rest[0]  # the message's name
        length = int(rest[3])
        # In decimal, the numbers that follow the data look like bytes.
        data = payload(rest[4 : None if self._base == 16 else 4 + length], length, self._base)
        after = rest[4 + length :]  # duration, bit count, flags, CRC, bit timings
        flags = int(after[2], 16) if len(after) > 3 else _FD_FLAG
        if flags & _REMOTE_FLAG:
            return Kind.REMOTE_FRAME
        fd = bool(flags & _FD_FLAG) or length > CLASSIC_LENGTH
        dlc = int(rest[2], 10 if rest[2].isdecimal() else 16)
        # Where the flags are missing, a classic frame's 8 bytes fit any DLC from 8 up.
        if wrong := dlc_mismatch(dlc, length, fd and (len(after) > 3 or length != CLASSIC_LENGTH)):
            return wrong
        return self._frame(channel, name, fd, data, rest)

    def _frame(self, channel: str, name: str, fd: bool, data: bytes, rest: list[str]) -> Entry:
        """`name` is what stands in the ID's place."""
        word = name.lower()
        identity = _numeric_id(word, self._base)
        # A name such as DC or A1 can be read as a number too, so the line's own ID goes first.
        if (identity is None or word.isidentifier()) and rest[-3:-1] == ["id", "="]:
            identity = _numeric_id(rest[-1], 10) or identity
        elif word.isidentifier() and (identity is None or _lacks_its_x(identity)):
            identity = self._named(name, identity)
        if identity is None:
            if not word.isidentifier():
                raise ValueError(word)
            return UnknownName(f"the DBC gives no single ID for the message '{name}'")
        return data_frame(self._time, channel, *identity, fd, data)

    def _named(self, name: str, as_number: tuple[int, bool] | None) -> tuple[int, bool] | None:
        """EEC1 is a name, while CF00400 is an ID unless the DBC has such a name."""
        as_number = as_number if len(name) > _LONGEST_HEX_NAME else None
        if self._names:
            return self._names(name.lower()) or as_number
        if as_number is None:
            raise InputError(
                f"{self._path}: the log has the message name '{name}' in place of an ID. "
                "Give its DBC with --dbc."
            )
        return as_number


def _lacks_its_x(identity: tuple[int, bool]) -> bool:
    frame_id, extended = identity
    return frame_id > LARGEST_STANDARD_ID and not extended


def _numeric_id(word: str, base: int) -> tuple[int, bool] | None:
    extended = word.endswith("x")
    with suppress(ValueError):
        frame_id = int(word.removesuffix("x"), base)
        if "_" not in word and 0 <= frame_id <= LARGEST_ID:  # int() would take A_1 for A1
            return frame_id, extended
    return None
