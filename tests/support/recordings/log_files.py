"""Reads a whole log into plain rows."""

from typing import NamedTuple

from ecuhil.recordings.logs.log import Log


class Row(NamedTuple):
    time: float
    channel: str
    id: int
    extended: bool
    fd: bool
    data: bytes


def read(path, names=None):
    log = Log(path, names)
    rows = [
        Row(time, log.channels[channel], frame_id, bool(extended), bool(fd), bytes(data[:length]))
        for times, frames in log.chunks()
        for time, (frame_id, channel, extended, fd, length, data) in zip(
            times.tolist(), frames.tolist(), strict=True
        )
    ]
    return log, rows
