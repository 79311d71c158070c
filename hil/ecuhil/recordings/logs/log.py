"""A log as a stream of frames in time order, with counts of its other lines and its damage."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecugen.errors import InputError
from ecuhil.core.frames import FRAME, ROW, Frames
from ecuhil.recordings.logs.bus_capacity import BusCapacityCheck, min_transmit_s
from ecuhil.recordings.logs.clock_stall import ClockStallCheck
from ecuhil.recordings.logs.damage import Damage
from ecuhil.recordings.logs.formats.tables import NO_CHANNEL
from ecuhil.recordings.logs.parse_results import DataFrame, FrameRun, Kind, MessageNames
from ecuhil.recordings.logs.source import Source

Times = NDArray[np.float64]

# A time that is further behind or ahead of the newest one is a jump of the clock.
MOST_DISORDER_S = 0.1
LONGEST_SILENCE_S = 3600.0

CHUNK_FRAMES = 1 << 14
_HELD_FRAMES = 1 << 13  # kept back for sorting: more than buses carry in MOST_DISORDER_S
_MOST_CHANNELS = 256
_MERGED_BUSES = 4  # in a log that does not keep its channels apart


@dataclass(frozen=True)
class ClockJump:
    time: float  # from the first frame
    size: float
    place: str

    def __str__(self) -> str:
        way = "forward" if self.size > 0 else "back"
        return f"{self.place}: the clock jumps {way} by {abs(self.size):.3f} s"


class Log:
    """One pass over a log. The counts are complete once `chunks` has ended.

    `names` resolves the message names that an ASC log may have in place of IDs.
    """

    def __init__(self, path: Path, names: MessageNames | None = None) -> None:
        self.path = path
        self.channels: list[str] = []  # in lower case; a frame's channel is an index into it
        self.frames = 0  # classic data frames
        self.fd_frames = 0
        self.counted: Counter[Kind] = Counter()
        self.damage = Damage()
        self.duration_s = 0.0
        self.clock_jumps = 0
        self.first_jump: ClockJump | None = None
        self._source = Source(path, names)
        self._capacity_checks: defaultdict[int, BusCapacityCheck] = defaultdict(
            BusCapacityCheck
        )  # by channel
        self._stall_checks: defaultdict[int, ClockStallCheck] = defaultdict(ClockStallCheck)
        self._disordered = 0
        self._first_disordered = ""
        self._number = 0  # of the last line, object or record
        self._indices: dict[str, int] = {}  # of the channels, as the log spells them
        self._first = self._newest = 0.0
        self._shift = 0.0  # takes the jumps of the clock out of the times
        self._times: list[float] = []  # this and the next are the batch so far
        self._rows = bytearray()

    @property
    def skipped(self) -> int:
        return self.damage.skipped

    @property
    def impossibilities(self) -> list[str]:
        """What no bus can have carried, each with its remedy."""
        found = []
        if count := self.damage.wrong_lengths:
            found.append(
                f"Lengths contradict their DLC, first in {self.damage.first_wrong_length}, and "
                f"{count} in all. Export the log again"
            )
        for index, capacity in self._capacity_checks.items():
            if (since := capacity.too_fast_from(self.duration_s)) is not None:
                how = f"is faster than any CAN bus can carry, from {since:.3f} s"
                found.append(
                    f"The traffic on '{self.channels[index]}' "
                    f"{how if self.duration_s else 'has one and the same time stamp'}. "
                    "Check the unit and the digits of the times, and export the log again"
                )
            elif (since := self._stall_checks[index].since) is not None:
                found.append(
                    f"The clock stalls at {since:.3f} s: many cycles of the messages on "
                    f"'{self.channels[index]}' come in far less time than they take. "
                    "Check the logger's clock, and record again or keep only what lies before"
                )
        return found

    @property
    def warnings(self) -> list[str]:
        found = [*self.damage.warnings(self._source.unit), *self.impossibilities]
        if self._disordered:
            found.append(
                f"{self._first_disordered}: times are out of order, here first and "
                f"{self._disordered} in all. The frames are sorted"
            )
        if self.first_jump:
            more = f", the first of {self.clock_jumps} jumps" if self.clock_jumps > 1 else ""
            found.append(f"{self.first_jump}{more}")
        return [f"{self.path}: {warning}." for warning in found]

    def chunks(self) -> Iterator[tuple[Times, Frames]]:
        """Data frames, classic and FD, with their times in seconds from the first.

        Times never fall: across a jump of the clock they go on without a gap.
        """
        times: Times = np.empty(0)
        frames: Frames = np.empty(0, FRAME)
        origin = None
        for new_times, rows, last in self._batches():
            times = np.concatenate((times, new_times))
            order = np.argsort(times, kind="stable")
            times = times[order]
            frames = np.concatenate((frames, np.frombuffer(rows, FRAME))).take(order)
            if ready := len(times) if last else len(times) - _HELD_FRAMES:
                origin = times[0] if origin is None else origin
                elapsed = np.maximum(np.round(times[:ready] - origin, 6), self.duration_s)
                self.duration_s = float(elapsed[-1])
                self._check_timing(elapsed, frames[:ready])
                yield elapsed, frames[:ready]
                times, frames = times[ready:], frames[ready:]

    def _check_timing(self, times: Times, frames: Frames) -> None:
        wire_s = min_transmit_s(frames)
        for index, name in enumerate(self.channels):
            if (own := frames["channel"] == index).any():
                buses = _MERGED_BUSES if name == NO_CHANNEL else 1
                self._capacity_checks[index].add(times[own], wire_s[own] / buses)
                self._stall_checks[index].add(times[own], frames[own])

    def _batches(self) -> Iterator[tuple[list[float], bytearray, bool]]:
        """Times and rows in the file's order, and whether they are the last."""
        for entry in self._source:
            if isinstance(entry, tuple):
                self._add(entry)
            elif not isinstance(entry, FrameRun):
                self._note(entry)
            else:
                while len(entry) > (room := CHUNK_FRAMES - len(self._times)):
                    self._add_run(entry[:room])
                    yield self._batch(last=False)
                    entry = entry[room:]
                self._add_run(entry)
            if len(self._times) == CHUNK_FRAMES:
                yield self._batch(last=False)
        self.damage.close(self._data_frames)
        yield self._batch(last=True)

    def _batch(self, last: bool) -> tuple[list[float], bytearray, bool]:
        batch = self._times, self._rows, last
        self._times, self._rows = [], bytearray()
        return batch

    def _add_run(self, run: FrameRun) -> None:
        """As `_add` does with each of its frames."""
        channels = np.full(len(run), -1)
        for name, index in self._indices.items():
            if name.isprintable():  # NumPy would take no notice of a NUL at its end
                channels[run.channels == name.encode()] = index
        times = run.times + self._shift
        newest = np.maximum.accumulate(np.concatenate(([self._newest], times)))
        ahead = times - newest[:-1]
        has_jump = ahead.min() < -MOST_DISORDER_S or ahead.max() > LONGEST_SILENCE_S
        if has_jump or channels.min() < 0:
            for frame in run:
                self._add(frame)
            return
        if (late := np.flatnonzero(ahead < 0)).size:
            self._disordered += late.size
            first = self._place(self._number + 1 + int(late[0]))
            self._first_disordered = self._first_disordered or first
        self._newest = float(newest[-1])
        self._number += len(run)
        self.frames += len(run)
        self._times += times.tolist()
        run.frames["channel"] = channels
        self._rows += run.frames.tobytes()

    def _note(self, entry: Kind | str) -> None:
        self._number += 1
        if isinstance(entry, Kind):
            self.counted[entry] += 1
        else:
            reached = round(self._newest - self._first, 6)
            self.damage.add(entry, self._place(self._number), reached, self._data_frames)

    def _add(self, frame: DataFrame) -> None:
        self._number += 1
        time, channel, frame_id, extended, fd, data = frame
        if fd:
            self.fd_frames += 1
        else:
            self.frames += 1
        if not self._indices:
            self._first = self._newest = time
        if channel not in self._indices:
            self._indices[channel] = self._channel_index(channel.casefold())
        time += self._shift
        if not -MOST_DISORDER_S <= time - self._newest <= LONGEST_SILENCE_S:
            self.clock_jumps += 1
            since = self._newest - self._first
            jump = ClockJump(since, time - self._newest, self._place(self._number))
            self.first_jump = self.first_jump or jump
            self._shift, time = self._shift - jump.size, self._newest
        if time < self._newest:
            self._disordered += 1
            self._first_disordered = self._first_disordered or self._place(self._number)
        else:
            self._newest = time
        self._times.append(time)
        self._rows += ROW.pack(frame_id, self._indices[channel], extended, fd, len(data), data)

    @property
    def _data_frames(self) -> int:
        return self.frames + self.fd_frames

    def _channel_index(self, name: str) -> int:
        if name not in self.channels:
            if len(self.channels) == _MOST_CHANNELS:
                raise InputError(
                    f"{self.path}: more than {_MOST_CHANNELS} channels. Keep only those needed."
                )
            self.channels.append(name)
        return self.channels.index(name)

    def _place(self, number: int) -> str:
        return f"{self._source.unit} {number}"
