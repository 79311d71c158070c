"""candump's file form, `(1.5) can0 123#AABB`, and screen form, `(1.5) can0 123 [2] AA BB`."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecugen.errors import InputError
from ecuhil.core.can_log import CanLog
from ecuhil.core.frames import FRAME, Frames
from ecuhil.recordings.logs.parse_results import (
    CLASSIC_LENGTH,
    LARGEST_STANDARD_ID,
    LOST_FRAMES,
    Entry,
    FrameRun,
    Kind,
    LineParser,
    data_frame,
    dlc_mismatch,
    padded_as_extended,
    payload,
)

_ERROR_FLAG = 0x20000000
_CONTROLLER_ERROR, _RX_OVERFLOW = 0x04, 0x01  # in an error frame's ID, and in its second byte
_HEX = "[0-9a-fA-F]"
_ID = f"({_HEX}{{1,8}})"
# This is matched against every line of a long log, and re.IGNORECASE would slow it down.
_FILE_FORM = re.compile(
    rf"\s*\((-?[0-9.]+)\)\s+(\S+)\s+{_ID}#([rR]\d?|#{_HEX})?({_HEX}*)"
    r"(?:_([9a-fA-F]))?(?:\s+[rtRT])?\s*"
)
_SCREEN_FORM = re.compile(
    rf"\s*\(([-\d.: ]+)\)\s+(\S+)\s+(?:[rt]x\s+[b-]\s+[e-]\s+)?{_ID}\s+\[(\d\d?)\](.*)",
    re.IGNORECASE,
)
# Lines in which `parse` would find nothing to remark on: nearly all of any log.
_PLAIN_LINES = re.compile(
    rf"^(?:\([0-9]{{1,10}}\.[0-9]{{1,9}}\) {{1,16}}[\w.-]{{1,32}} "
    rf"(?:[0-7]{_HEX}{{2}}|[01]{_HEX}{{7}})#(?:{_HEX}{{16}}|(?:{_HEX}{_HEX}){{0,7}})(?: [RT])?\n)+",
    re.ASCII | re.MULTILINE,
)
_COLUMNS = np.dtype([("time", "f8"), ("channel", "S32"), ("id", "S8"), ("data", "S17")])
_FEWEST_IN_A_RUN = 64  # lines. Fewer are read faster one by one.
_SHORT_STAMP = re.compile(r"\d{3}\.\d+")
_WITHOUT_TIME = re.compile(rf"\s*\S+\s+{_ID}(\s+\[\d\d?\]|#)", re.IGNORECASE)


def recognise(path: Path, head: Sequence[str]) -> LineParser | None:
    if _has_gaps_for_times(head):
        raise InputError(
            f"{path}: these times look like gaps between frames, as from 'candump -td'. "
            "Record with 'candump -l' or '-ta'."
        )
    if any(_FILE_FORM.fullmatch(line) or _SCREEN_FORM.fullmatch(line) for line in head):
        return parse
    if any(_WITHOUT_TIME.match(line) for line in head):
        raise InputError(
            f"{path}: this is candump's output without times. Record with 'candump -l' or '-ta'."
        )
    return None


def _has_gaps_for_times(head: Sequence[str]) -> bool:
    """'candump -td' writes gaps in the same form as times, but gaps do not keep rising."""
    stamps = [match[1] for match in map(_SCREEN_FORM.fullmatch, head) if match]
    times = [float(stamp) for stamp in stamps if _SHORT_STAMP.fullmatch(stamp)]
    stalls = sum(later < earlier for earlier, later in pairwise(times))
    steady = len(times) > 20 and len(set(times[1:])) == 1 and times[1] > times[0]
    return steady or (stalls > 2 and 4 * stalls > len(times))


def with_runs(text: str) -> Iterator[str | FrameRun]:
    """The text in pieces, with each run of plain lines read all at once."""
    done = 0
    for match in _PLAIN_LINES.finditer(text):
        if text.count("\n", *match.span()) >= _FEWEST_IN_A_RUN:
            yield text[done : match.start()]
            yield _run(match[0])
            done = match.end()
    yield text[done:]


def _run(lines: str) -> FrameRun:
    words = lines.replace("(", "").replace(")", "").replace("#", " #").splitlines()
    table = np.loadtxt(words, _COLUMNS, comments=None, usecols=(0, 1, 2, 3))
    frames = np.zeros(len(table), FRAME)
    frames["extended"] = extended = np.strings.str_len(table["id"]) == 8
    frames["id"] = _bytes_of(table["id"]).view(">u4")[:, 0] >> np.where(extended, 0, 20)
    frames["length"] = np.strings.str_len(table["data"]) // 2
    frames["data"][:, :CLASSIC_LENGTH] = _bytes_of(table["data"], skipped=len("#"))
    return FrameRun(table["time"], table["channel"], frames)


def _bytes_of(column: NDArray[np.bytes_], skipped: int = 0) -> NDArray[np.uint8]:
    """A row for each text of hexadecimal digits, which zeros fill up to the column's width."""
    signs = np.ascontiguousarray(column).view(np.uint8).reshape(len(column), -1)
    data = bytes.fromhex(signs[:, skipped:].tobytes().replace(b"\0", b"0").decode())
    return np.frombuffer(data, np.uint8).reshape(len(column), -1)


def parse(line: str) -> Entry:
    if match := _FILE_FORM.fullmatch(line):
        stamp, channel, identifier, mark, digits, dlc = match.groups("")
        time, data = float(stamp), bytes.fromhex(digits)
        fd = mark.startswith("#")
        remote = mark != "" and not fd
        if dlc and not remote and (wrong := dlc_mismatch(int(dlc, 16), len(data), fd)):
            return wrong
    elif match := _SCREEN_FORM.fullmatch(line):
        stamp, channel, identifier, length, rest = match.groups()
        time = _screen_time(stamp.strip())
        fd = len(length) == 2
        remote = "remote request" in rest.lower()
        data = b"" if remote else payload(rest.split(), int(length))
    elif line.lstrip().startswith("#"):
        return Kind.OTHER
    elif line.startswith("DROPCOUNT"):
        return LOST_FRAMES
    else:
        raise ValueError(line)
    frame_id = int(identifier, 16)
    if frame_id & _ERROR_FLAG:
        overflow = frame_id & _CONTROLLER_ERROR and len(data) > 1 and data[1] & _RX_OVERFLOW
        return LOST_FRAMES if overflow else Kind.ERROR_FRAME
    if remote:
        return Kind.REMOTE_FRAME
    if frame_id > LARGEST_STANDARD_ID and len(identifier) == 3:  # how candump marks 11 bits
        return f"{frame_id:#x} does not fit 11 bits"
    return data_frame(time, channel, frame_id, padded_as_extended(identifier), fd, data)


def _screen_time(stamp: str) -> float:
    if ":" in stamp:  # candump -tA
        return datetime.fromisoformat(stamp).replace(tzinfo=UTC).timestamp()
    return float(stamp)


def write_candump(
    path: Path, times: NDArray[np.float64], frames: Frames, channels: Sequence[str]
) -> None:
    """Writes the file form. `channels` names the frames' channel numbers."""
    with closing(CanLog(path, channels)) as log:
        log.write(times, frames)
