"""Finds where a logger's clock stalls: cyclic messages then seem to come far too fast."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecuhil.core.frames import Frames
from ecuhil.recordings.logs.bus_capacity import QUEUED_S

Times = NDArray[np.float64]

FAR_FASTER = 3  # a rate this many times the usual one is beyond any jitter
MANY_CYCLES = 5
_LONGEST_CYCLE_S = 1.0
_MOST_MESSAGES = 16
_PARTS = 8  # a message's cycle is estimated from its frame counts in this many equal spans
_FEWEST_PER_PART = 2
_LOOK_BACK_S = 1.0  # how far before a burst to look for a gap that explains it as a USB batch
_KEPT_S, _MOST_KEPT = 4.0, 1 << 16


@dataclass(frozen=True)
class _CyclicMessage:
    rows: NDArray[np.intp]  # indices into the channel's frames
    times: Times
    cycle_s: float

    def bursts(self, from_s: float) -> Iterator[tuple[int, int]]:
        """The first and last of each run of frames that come far faster than the cycle."""
        skipped = int(np.searchsorted(self.times, from_s))
        times = self.times[skipped:]
        slack = FAR_FASTER * times - self.cycle_s * np.arange(len(times))
        lead = np.maximum.accumulate(slack) - slack
        starts = np.flatnonzero(lead == 0)
        ends, most = np.r_[starts[1:], len(lead)], np.maximum.reduceat(lead, starts)
        allowed = max(QUEUED_S, MANY_CYCLES * self.cycle_s)
        for run in np.flatnonzero(most > allowed):
            first, end = int(starts[run]), ends[run]
            if most[run] > allowed + 2 * self._silence_before(times[first]):
                yield skipped + first, skipped + first + int(lead[first:end].argmax())

    def counted_s(self, first_row: int, last_row: int) -> float:
        """The time between two rows, going by how many of this message's cycles lie there."""
        first, last = np.searchsorted(self.rows, [first_row, last_row])
        return float(last - first) * self.cycle_s

    def _silence_before(self, time: float) -> float:
        """The first batch of a log has none before it, so there the next one counts."""
        until = max(time, self.times[0] + _LOOK_BACK_S)
        first, last = np.searchsorted(self.times, [until - _LOOK_BACK_S, until])
        return float(np.diff(self.times[max(first - 1, 0) : last + 1]).max(initial=0))


class ClockStallCheck:
    """Checks one channel. Coarse stamps and USB batches bunch frames too, but only after a gap."""

    def __init__(self) -> None:
        self.since: float | None = None  # when the first stall began
        self._times: Times = np.empty(0)
        self._ids: NDArray[np.int64] = np.empty(0, np.int64)
        self._from_s = -np.inf  # earlier frames are kept only for the silences between them

    def add(self, times: Times, frames: Frames) -> None:
        if self.since is not None:
            return
        times = np.r_[self._times, times]
        ids = np.r_[self._ids, 2 * frames["id"].astype(np.int64) + frames["extended"]]
        messages = list(_cyclic_messages(times, ids))
        self.since = min(
            (
                float(message.times[first])
                for message in messages
                for first, last in message.bursts(self._from_s)
                if _others_agree(message, first, last, messages)
            ),
            default=None,
        )
        if old := max(int(np.searchsorted(times, times[-1] - _KEPT_S)), len(times) - _MOST_KEPT):
            self._from_s = times[old] + _LOOK_BACK_S
        self._times, self._ids = times[old:], ids[old:]


def _cyclic_messages(times: Times, ids: NDArray[np.int64]) -> Iterator[_CyclicMessage]:
    """The most frequent messages that have a steady rate for most of their time."""
    distinct, counts = np.unique(ids, return_counts=True)
    for index in np.argsort(-counts, kind="stable")[:_MOST_MESSAGES]:
        if counts[index] < _PARTS * _FEWEST_PER_PART:
            return
        rows = np.flatnonzero(ids == distinct[index])
        own = times[rows]
        parts = np.sort(np.diff(np.searchsorted(own, np.linspace(own[0], own[-1], _PARTS + 1))))
        low, usual = parts[_PARTS // 4], parts[_PARTS // 2]
        if usual >= _FEWEST_PER_PART and 2 * low >= usual:
            cycle_s = float(own[-1] - own[0]) / _PARTS / int(usual)
            if cycle_s <= _LONGEST_CYCLE_S:
                yield _CyclicMessage(rows, own, cycle_s)


def _others_agree(
    message: _CyclicMessage, first: int, last: int, messages: list[_CyclicMessage]
) -> bool:
    """One message may send a burst on an event. A stalled clock bunches the others too."""
    half_s = (last - first) * message.cycle_s / 2
    votes = [
        other.counted_s(message.rows[first], message.rows[last]) >= half_s
        for other in messages
        if other is not message and other.cycle_s <= half_s
    ]
    return 2 * sum(votes) >= len(votes)
