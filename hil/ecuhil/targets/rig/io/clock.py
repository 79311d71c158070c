"""From the board's microsecond counter to the host's clock."""

from collections import deque

_WRAP = 1 << 30
_DRIFT = 200e-6  # of two crystals against each other, at worst
_EXCHANGES = 40


class BoardClock:
    """The board stamps each answer after the host sent the command, and before the host read the
    answer. So every exchange bounds the offset between the two clocks from both sides."""

    def __init__(self) -> None:
        self._microseconds: int | None = None
        self._bounds: deque[tuple[float, float, float]] = deque(maxlen=_EXCHANGES)
        self._offset_s = 0.0
        self.error_s = float("inf")

    def seconds(self, ticks: int) -> float:
        """The board's own time, without the counter's wrap every 18 minutes."""
        if self._microseconds is None:
            self._microseconds = ticks
        self._microseconds += (ticks - self._microseconds + _WRAP // 2) % _WRAP - _WRAP // 2
        return self._microseconds / 1e6

    def learn(self, sent: float, board_s: float, received: float) -> None:
        self._bounds.append((board_s, sent - board_s, received - board_s))
        least = max(low - (board_s - then) * _DRIFT for then, low, _ in self._bounds)
        most = min(high + (board_s - then) * _DRIFT for then, _, high in self._bounds)
        self._offset_s, self.error_s = (least + most) / 2, abs(most - least) / 2

    def on_host(self, board_s: float) -> float:
        return board_s + self._offset_s
