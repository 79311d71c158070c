"""A test's CAN traffic, written as it happens in candump's file form."""

from collections.abc import Sequence
from pathlib import Path

from ecuhil.core.frames import Frames
from ecuhil.core.trace import Samples


class CanLog:
    """Times are seconds since the test began. `channels` names the frames' channel numbers."""

    def __init__(self, path: Path, channels: Sequence[str]) -> None:
        self.path = path
        self._names = ["_".join(channel.split()) for channel in channels]
        self._file = path.open("w", encoding="utf-8", newline="\n")

    def write(self, times: Samples, frames: Frames) -> None:
        if self._file.closed:
            return
        heads = frames[["id", "channel", "extended", "fd", "length"]].tolist()
        digits, width = frames["data"].tobytes().hex().upper(), 2 * frames["data"].shape[1]
        self._file.writelines(
            f"({time:.6f}) {self._names[channel]} {id_:0{8 if extended else 3}X}"
            f"{'##0' if fd else '#'}{digits[start : start + 2 * length]}\n"
            for time, (id_, channel, extended, fd, length), start in zip(
                times.tolist(), heads, range(0, len(digits), width), strict=True
            )
        )

    def close(self) -> None:
        self._file.close()
