"""Signal processing that the regulations prescribe. Times are in seconds and evenly spaced."""

from functools import lru_cache

import numpy as np

from ecuhil.core.trace import Samples

_PADDING_PERIODS = 3


def low_pass(time: Samples, values: Samples, cutoff_hz: float, order: int) -> Samples:
    """A Butterworth filter of this order, run forward and backward so that it shifts nothing."""
    from scipy.signal import sosfiltfilt  # takes a second to import

    rate_hz = (len(time) - 1) / (time[-1] - time[0])
    if cutoff_hz >= rate_hz / 2:
        return values
    # Mirrored ends: SciPy's default would pin each end of the result to one noisy sample.
    padding = min(len(values) - 1, round(_PADDING_PERIODS * rate_hz / cutoff_hz))
    sections = _butterworth(order, cutoff_hz, round(float(rate_hz), 6))
    return np.asarray(sosfiltfilt(sections, values, padtype="even", padlen=padding))


@lru_cache(maxsize=32)
def _butterworth(order: int, cutoff_hz: float, rate_hz: float) -> Samples:
    from scipy.signal import butter

    return np.asarray(butter(order, cutoff_hz, fs=rate_hz, output="sos"))


def first_reaching(time: Samples, values: Samples, level: float, after: float) -> float | None:
    """The first instant from `after` on at which the values are at or above `level`."""
    time, values = between(time, values, after, time[-1])
    reached = np.flatnonzero(values >= level)
    if not reached.size:
        return None
    pair = slice(max(reached[0] - 1, 0), reached[0] + 1)
    return float(np.interp(level, values[pair], time[pair]))


def between(time: Samples, values: Samples, start: float, end: float) -> tuple[Samples, Samples]:
    """The part from `start` to `end`, with both ends interpolated."""
    cut = np.concatenate(([start], time[(time > start) & (time < end)], [end]))
    return cut, np.interp(cut, time, values)


def time_mean(time: Samples, values: Samples, start: float, end: float) -> float:
    time, values = between(time, values, start, end)
    return float(np.trapezoid(values, time) / (end - start) if end > start else values[0])
