"""Finds traffic that is faster than a CAN bus can carry, which means that its times are wrong."""

import numpy as np
from numpy.typing import NDArray

from ecuhil.core.frames import Frames

# Bits of a classic frame, standard and extended, with the interframe space but no data or stuffing.
OVERHEAD_BITS = np.array([47, 67])
_FD_SLOW_BITS = np.array([29, 48])  # those outside the data phase
_SHORTEST_BIT_S = 1e-6
_SHORTEST_FD_DATA_BIT_S = 1 / 20e6
QUEUED_S = 0.05  # of traffic, which an adapter may hold when the recording starts
_FEWEST_FRAMES = 3


def min_transmit_s(frames: Frames) -> NDArray[np.float64]:
    """How long each frame occupies the fastest possible bus."""
    extended, data_bits = frames["extended"], 8 * frames["length"].astype(int)
    classic = (OVERHEAD_BITS[extended] + data_bits) * _SHORTEST_BIT_S
    fd = _FD_SLOW_BITS[extended] * _SHORTEST_BIT_S + data_bits * _SHORTEST_FD_DATA_BIT_S
    return np.asarray(np.where(frames["fd"], fd, classic))


class BusCapacityCheck:
    """Simulates sending each frame at its time stamp on the fastest bus, and tracks the backlog.

    Coarse stamps and USB batches cause a backlog too, but none longer than the gaps between them.
    """

    def __init__(self) -> None:
        self._frames = 0
        self._wire_s = 0.0
        self._last_s: float | None = None
        self._longest_silence_s = 0.0
        # A frame's slack is its stamp, less the wire time of all before it. It is highest when the
        # bus is idle, and the backlog is how far it has fallen since.
        self._most_slack = (-np.inf, 0.0)  # this and the next are (value, time stamp)
        self._most_backlog = (0.0, 0.0)

    def add(self, times: NDArray[np.float64], wire_s: NDArray[np.float64]) -> None:
        gaps = np.diff(times, prepend=times[0] if self._last_s is None else self._last_s)
        self._longest_silence_s = max(self._longest_silence_s, float(gaps.max()))
        slack = times - (self._wire_s + np.cumsum(wire_s) - wire_s)
        slack, times = np.r_[self._most_slack[0], slack], np.r_[self._most_slack[1], times]
        backlog = np.maximum.accumulate(slack)[1:] - slack[1:]
        worst = int(backlog.argmax())
        if backlog[worst] > self._most_backlog[0]:
            self._most_backlog = backlog[worst], times[slack[: worst + 1].argmax()]
        self._most_slack = slack.max(), times[slack.argmax()]
        self._frames += len(wire_s)
        self._wire_s += float(wire_s.sum())
        self._last_s = float(times[-1])

    def too_fast_from(self, duration_s: float) -> float | None:
        """When the worst backlog began, if no logger can explain it. The duration is the log's."""
        backlog, since = self._most_backlog
        allowed = min(QUEUED_S, duration_s) + 2 * self._longest_silence_s
        return float(since) if self._frames >= _FEWEST_FRAMES and backlog > allowed else None
