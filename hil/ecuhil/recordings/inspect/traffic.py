"""Counts a log's traffic in one pass, in memory that does not grow with its length."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ecuhil.core.frames import Frames
from ecuhil.recordings.logs.bus_capacity import OVERHEAD_BITS
from ecuhil.recordings.logs.log import Log, Times

MOST_IDS = 10_000  # over all channels; a fuzzer's log has millions

Identity = tuple[int, bool]  # the ID, and whether it is extended


@dataclass
class Stream:
    """The frames of one ID on one channel."""

    first_s: float
    last_s: float
    frames: int = 0  # classic and FD
    fd_frames: int = 0
    longest_gap_s: float = 0.0
    lengths: Counter[int] = field(default_factory=Counter)

    @property
    def cycle_s(self) -> float | None:
        span = self.last_s - self.first_s
        return span / (self.frames - 1) if span else None

    def add(self, times: Times, frames: Frames) -> None:
        gap = float(np.diff(times, prepend=self.last_s).max())
        self.longest_gap_s, self.last_s = max(self.longest_gap_s, gap), float(times[-1])
        self.frames += len(frames)
        self.fd_frames += int(frames["fd"].sum())
        self.lengths.update(frames["length"].tolist())


@dataclass
class ChannelTraffic:
    streams: dict[Identity, Stream] = field(default_factory=dict)
    frames: int = 0
    classic_bits: int = 0
    peak_bits: int = 0  # in one second
    _second: int = 0
    _bits_in_second: int = 0

    def add(self, times: Times, frames: Frames) -> None:
        self.frames += len(frames)
        bits = OVERHEAD_BITS[frames["extended"]] + 8 * frames["length"].astype(int)
        bits[frames["fd"] != 0] = 0  # a log does not tell their second bit rate
        seconds, starts = np.unique(times.astype(int), return_index=True)
        sums = np.add.reduceat(bits, starts)
        self.classic_bits += int(sums.sum())
        sums[0] += self._bits_in_second if seconds[0] == self._second else 0
        self._second, self._bits_in_second = int(seconds[-1]), int(sums[-1])
        self.peak_bits = max(self.peak_bits, int(sums.max()))


class Traffic:
    def __init__(self, log: Log) -> None:
        self.log = log
        self.channels: dict[str, ChannelTraffic] = {}
        self.silence = (0.0, 0.0)  # the start and length of the longest, on all channels at once
        self.unlisted_frames = 0
        self._ids = 0
        reached = 0.0
        for times, frames in log.chunks():
            gaps = np.diff(times, prepend=reached)
            if (gap := float(gaps.max())) > self.silence[1]:
                self.silence = (float(times[gaps.argmax()]) - gap, gap)
            reached = times[-1]
            for index in np.unique(frames["channel"]).tolist():
                own = frames["channel"] == index
                channel = self.channels.setdefault(log.channels[index], ChannelTraffic())
                channel.add(times[own], frames[own])
                self._add_streams(channel, times[own], frames[own])

    def _add_streams(self, channel: ChannelTraffic, times: Times, frames: Frames) -> None:
        keys = 2 * frames["id"].astype(np.int64) + frames["extended"]
        order = np.argsort(keys, kind="stable")
        found, starts = np.unique(keys[order], return_index=True)
        for key, rows in zip(found.tolist(), np.split(order, starts[1:]), strict=True):
            identity = (key >> 1, bool(key & 1))
            if identity not in channel.streams:
                if self._ids == MOST_IDS:
                    self.unlisted_frames += len(rows)
                    continue
                self._ids += 1
                first = float(times[rows[0]])
                channel.streams[identity] = Stream(first, first)
            channel.streams[identity].add(times[rows], frames[rows])
