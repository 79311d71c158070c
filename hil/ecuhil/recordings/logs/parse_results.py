"""What parsing one line or object of a log can give, and the checks that all parsers share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import product, takewhile
from string import hexdigits

import numpy as np
from numpy.typing import NDArray

from ecuhil.core.frames import ROW, Frames

CLASSIC_LENGTH = 8
FD_LENGTHS = (*range(9), 12, 16, 20, 24, 32, 48, 64)  # by DLC
LARGEST_STANDARD_ID = 0x7FF
LARGEST_ID = 0x1FFFFFFF
_LATEST_TIME = 1e11  # beyond any clock, in seconds
_BYTES = {  # every spelling of a byte, by number base
    16: frozenset(map("".join, product(hexdigits, repeat=2))),
    10: frozenset(f"{byte:0{width}}" for byte in range(256) for width in (1, 2, 3)),
}


class Kind(Enum):
    """Entries that are not data frames. They are only counted."""

    ERROR_FRAME = auto()
    REMOTE_FRAME = auto()
    OTHER = auto()  # headers, comments, statistics, transmit requests, other buses


class DamagedStretch(str):
    """Damage that may have held many frames."""


LOST_FRAMES = DamagedStretch("the logger says here that it lost frames")


class FreeText(str):
    """A line that does not look like a frame. At either end, it may be a title or a trailer."""


class LastRecord(str):
    """The last record of each group of an unfinished MF4 file, dropped as possibly incomplete."""


class EarlyEnd(str):
    """How the file shows that it is cut off. It stands for no line or object."""


class WrongLength(str):
    """A frame whose data are not as long as it says."""


class UnknownName(str):
    """A whole frame of a message that the DBC lacks, and so no map reads."""


class LengthError(ValueError):
    """Raised by a line parser, and reported as a WrongLength."""

    def __init__(self, stated: int, held: int) -> None:
        super().__init__(f"its length is given as {stated}, but it has {held} data bytes")


# Time, channel, ID, extended, FD, payload. A bare tuple, since a log has millions.
DataFrame = tuple[float, str, int, bool, bool, bytes]
# A string says why the line or object cannot be read. A plain one costs one frame at most.
Entry = DataFrame | Kind | str
# Raises ValueError or LookupError for a line that it cannot read.
LineParser = Callable[[str], Entry]
# Finds the ID of a message, and whether that is extended, from its name in lower case.
MessageNames = Callable[[str], tuple[int, bool] | None]


@dataclass(frozen=True, eq=False)
class FrameRun:
    """Consecutive lines that each hold a sound classic frame."""

    times: NDArray[np.float64]
    channels: NDArray[np.bytes_]
    frames: Frames  # with no number for their channel yet

    def __len__(self) -> int:
        return len(self.times)

    def __iter__(self) -> Iterator[DataFrame]:
        rows = ROW.iter_unpack(self.frames.tobytes())
        for time, name, row in zip(self.times.tolist(), self.channels.tolist(), rows, strict=True):
            frame_id, _, extended, _, length, data = row
            yield time, name.decode(), frame_id, bool(extended), False, data[:length]

    def __getitem__(self, part: slice) -> "FrameRun":
        return FrameRun(self.times[part], self.channels[part], self.frames[part])


def data_frame(
    time: float, channel: str, frame_id: int, extended: bool, fd: bool, data: bytes
) -> Entry:
    """The frame, if a CAN bus can carry it. An ID beyond 11 bits needs no mark to be extended."""
    if not abs(time) < _LATEST_TIME:
        return f"{time} is not a time"
    if not 0 <= frame_id <= LARGEST_ID:
        return f"{frame_id:#x} does not fit 29 bits"
    if len(data) > CLASSIC_LENGTH and not (fd and len(data) in FD_LENGTHS):
        return WrongLength(f"no {'CAN FD' if fd else 'classic'} frame has {len(data)} bytes")
    return time, channel, frame_id, extended or frame_id > LARGEST_STANDARD_ID, fd, data


def padded_as_extended(identifier: str) -> bool:
    """A standard ID is written with four hexadecimal digits at most."""
    return len(identifier) > 4


def payload_length(dlc: int, fd: bool) -> int:
    """A classic frame has 8 bytes for any DLC from 8 to 15."""
    if not 0 <= dlc < len(FD_LENGTHS):
        return dlc  # some tools write the length itself; data_frame checks that it is possible
    return FD_LENGTHS[dlc] if fd else min(dlc, CLASSIC_LENGTH)


def dlc_mismatch(dlc: int, length: int, fd: bool) -> WrongLength | None:
    """For formats that store both a DLC and a length."""
    if length == payload_length(dlc, fd):
        return None
    return WrongLength(f"its DLC is {dlc}, but its length is {length}")


def payload(words: Sequence[str], length: int, base: int = 16) -> bytes:
    """The bytes that the words start with. They are never padded or cut to `length`."""
    held = list(takewhile(_BYTES[base].__contains__, words))
    if len(held) != length:
        raise LengthError(length, len(held))
    return bytes.fromhex("".join(held)) if base == 16 else bytes(map(int, held))


def decimal(word: str) -> float:
    return float(word.replace(",", "."))
