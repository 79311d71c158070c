"""Plots of signals over a whole log, in memory that does not grow with it."""

from collections.abc import Sequence

import numpy as np

from ecugen.can.bus import Binding
from ecuhil.core.judgement import Curve, Plot
from ecuhil.core.trace import Samples, Waveform
from ecuhil.plant.maths import DT

_TIME_LABEL = "Time from the first frame (s)"
_STRETCHES = 400


class Overview:
    """Keeps the lowest and highest value of each stretch of time, so that no peak is lost."""

    def __init__(self, columns: Sequence[tuple[str, Binding]]) -> None:
        self._columns = columns
        self._stretch_ticks = 1
        self._ticks = 0
        self._low = np.full((_STRETCHES, len(columns)), np.inf)
        self._high = -self._low

    def add(self, values: Samples) -> None:
        """One row a tick."""
        ticks = self._ticks + np.arange(len(values))
        self._ticks += len(values)
        while self._ticks > _STRETCHES * self._stretch_ticks:
            self._stretch_ticks *= 2
            unused = np.full_like(self._low[::2], np.inf)
            self._low = np.vstack((np.minimum(self._low[::2], self._low[1::2]), unused))
            self._high = np.vstack((np.maximum(self._high[::2], self._high[1::2]), -unused))
        rows, starts = np.unique(ticks // self._stretch_ticks, return_index=True)
        self._low[rows] = np.minimum(self._low[rows], np.minimum.reduceat(values, starts))
        self._high[rows] = np.maximum(self._high[rows], np.maximum.reduceat(values, starts))

    def plot(self, signal: str, title: str) -> Plot:
        count = -(-self._ticks // self._stretch_ticks)
        times = (np.arange(2 * count) * (self._stretch_ticks * DT / 2)).tolist()
        curves, unit = [], ""
        for column, (name, binding) in enumerate(self._columns):
            if name == signal:
                low, high = self._low[:count, column], self._high[:count, column]
                falling = np.diff(low + high, prepend=0) < 0
                pairs = np.where(falling, (high, low), (low, high))
                first = binding.terms[0]
                label = f"{first.message.name}.{first.bits.name}"
                curves.append(Curve(label, times, pairs.T.ravel().tolist()))
                unit = binding.unit
        return Plot(title, _TIME_LABEL, unit, curves)


def waveform_plot(signal: str, waveform: Waveform, title: str) -> Plot:
    times = [waveform.start, *waveform.edges]
    levels = [float((waveform.initial + count) % 2) for count in range(len(times))]
    curve = Curve(signal, [*times, waveform.end], [*levels, levels[-1]], "steps")
    return Plot(title, _TIME_LABEL, "On", [curve])
