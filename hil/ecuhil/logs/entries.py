"""What one line or object of a log turns out to be."""

from collections.abc import Callable, Sequence
from enum import Enum, auto

CLASSIC_LENGTH = 8
FD_LENGTHS = (*range(9), 12, 16, 20, 24, 32, 48, 64)  # by DLC
LARGEST_ID = 0x1FFFFFFF
_LATEST_TIME = 1e11  # beyond any clock, in seconds


class Kind(Enum):
    """What is counted and no more."""

    ERROR_FRAME = auto()
    REMOTE_FRAME = auto()
    OTHER = auto()  # headers, comments, statistics, other buses


# Time, channel, ID, extended, FD, payload. A bare tuple, since a log has millions.
DataFrame = tuple[float, str, int, bool, bool, bytes]
# A string says why the line or object cannot be read.
Entry = DataFrame | Kind | str
# Raises ValueError or LookupError for a line that it cannot read.
LineParser = Callable[[str], Entry]
# Finds the ID of a message, and whether that is extended, from its name in lower case.
MessageNames = Callable[[str], tuple[int, bool] | None]


def valid_id(frame_id: int, extended: bool) -> bool:
    return 0 <= frame_id <= (LARGEST_ID if extended else 0x7FF)


def data_frame(
    time: float, channel: str, frame_id: int, extended: bool, fd: bool, data: bytes
) -> Entry:
    """The frame, if a CAN bus can carry it."""
    if not abs(time) < _LATEST_TIME:
        return f"{time} is not a time"
    if not valid_id(frame_id, extended):
        return f"{frame_id:#x} does not fit {29 if extended else 11} bits"
    if len(data) > CLASSIC_LENGTH and not (fd and len(data) in FD_LENGTHS):
        return f"no {'CAN FD' if fd else 'classic'} frame has {len(data)} bytes"
    return time, channel, frame_id, extended, fd, data


def payload_length(dlc: int, fd: bool) -> int:
    """A classic frame has 8 bytes for any DLC from 8 to 15."""
    if not 0 <= dlc < len(FD_LENGTHS):
        raise ValueError(dlc)
    return FD_LENGTHS[dlc] if fd else min(dlc, CLASSIC_LENGTH)


def payload(words: Sequence[str], length: int, base: int = 16) -> bytes:
    """The first `length` words as bytes. A payload that is short is never padded."""
    if base == 16:
        data = bytes.fromhex(" ".join(words[:length]))
    else:
        data = bytes(int(word, base) for word in words[:length])
    if len(data) != length:
        raise ValueError(length)
    return data


def decimal(word: str) -> float:
    return float(word.replace(",", "."))
