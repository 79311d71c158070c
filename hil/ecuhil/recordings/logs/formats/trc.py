"""PEAK's TRC text logs."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ecugen.errors import InputError
from ecuhil.recordings.logs.parse_results import (
    LOST_FRAMES,
    Entry,
    Kind,
    LineParser,
    data_frame,
    decimal,
    dlc_mismatch,
    padded_as_extended,
    payload,
    payload_length,
)

# Number, time offset, type, bus, ID, direction, reserved, length (l) or DLC (L), data.
_COLUMNS = {
    "1.0": "NOILD",
    "1.1": "NOTILD",
    "1.2": "NOBTILD",
    "1.3": "NOBTIRLD",
    "2.0": "NOTIdlD",
    "2.1": "NOTBIdRLD",
}
_SETTING = re.compile(r"\s*;\$(\w+)=(\S+)")
_FIRST_VERSION_LINE = re.compile(r"\s*\d+\)\s+\d+\s+[0-9a-f]{1,8}\s+\d\b", re.IGNORECASE)
_CLASSIC_TYPES = ("dt", "rx", "tx")
_FD_TYPES = ("fd", "fb", "fe", "bi")
_COUNTED_TYPES = {
    "rr": Kind.REMOTE_FRAME,
    **dict.fromkeys(("er", "error"), Kind.ERROR_FRAME),
    **dict.fromkeys(("ec", "ev", "txrq"), Kind.OTHER),
}
_STATUS_TYPES = ("st", "warng")
_STATUS = re.compile(r"(?:\s+[0-9a-f]{2}){3}\s+([0-9a-f]{2})\b", re.IGNORECASE)
_OVERRUNS = 0x02 | 0x40  # in a status's last byte: of the controller, and of the receive queue


def recognise(path: Path, head: Sequence[str]) -> LineParser | None:
    settings = {match[1].lower(): match[2] for match in map(_SETTING.match, head) if match}
    if "fileversion" not in settings and not any(map(_FIRST_VERSION_LINE.match, head)):
        return None
    version = settings.get("fileversion", "1.0")
    if version not in _COLUMNS:
        raise InputError(
            f"{path}: TRC version {version} is not read. Convert the log to version 2.1."
        )
    columns = settings.get("columns", _COLUMNS[version]).replace(",", "")
    if columns.islower() or columns.isupper():  # the letters' case tells columns apart
        usual = _COLUMNS[version]
        columns = usual if columns.lower() == usual.lower() else columns
    if not ({"O", "I"} <= set(columns) and {"l", "L"} & set(columns) and columns.endswith("D")):
        raise InputError(
            f"{path}: $COLUMNS lacks the time (O), ID (I), length (l or L) or data (D). "
            "Save the trace with these columns."
        )
    return partial(_parse, columns[:-1])


def _parse(columns: str, line: str) -> Entry:
    words = line.lower().split()
    if words[0].startswith(";"):
        return Kind.OTHER
    cells, data = dict(zip(columns, words, strict=False)), words[len(columns) :]
    kind = cells.get("T", "dt")
    if kind in _COUNTED_TYPES:
        return _COUNTED_TYPES[kind]
    if kind in _STATUS_TYPES or cells["I"] == "ffffffff":  # version 1.0 has only that ID
        status = _STATUS.search(line)
        return LOST_FRAMES if status and int(status[1], 16) & _OVERRUNS else Kind.OTHER
    if cells.get("d") == "txrq":
        return Kind.OTHER
    if data[:1] == ["rtr"]:
        return Kind.REMOTE_FRAME
    if data[:1] == ["error"]:
        return Kind.ERROR_FRAME
    fd = kind in _FD_TYPES
    if not fd and kind not in _CLASSIC_TYPES:
        raise ValueError(kind)
    length = int(cells["l"]) if "l" in cells else payload_length(int(cells["L"]), fd)
    if "L" in cells and (wrong := dlc_mismatch(int(cells["L"]), length, fd)):
        return wrong
    time, channel = decimal(cells["O"]) / 1000, str(int(cells.get("B", "1")))
    extended = padded_as_extended(cells["I"])
    return data_frame(time, channel, int(cells["I"], 16), extended, fd, payload(data, length))
