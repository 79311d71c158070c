"""What any recording must satisfy before a judge may rely on it."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ecuhil.core.judgement import Judgement, Measurement
from ecuhil.core.trace import Samples, Trace

# One sample may be lost, and time stamps may be rounded, without that counting as a gap.
LONGEST_STEP_PERIODS = 2.5
# No sensor reads this much in any unit of ours, and arithmetic on more could overflow.
_LARGEST_READING = 1e12


class Unjudgeable(Exception):
    """The recording does not allow a verdict. The message says why, as a sentence."""


@contextmanager
def invalid_if_unjudgeable(judgement: Judgement) -> Iterator[None]:
    try:
        yield
    except Unjudgeable as reason:
        judgement.invalid.append(str(reason))


def condition(
    name: str,
    clause: str,
    value: float | None,
    unit: str,
    limits: tuple[float | None, float | None],
    run: str | None = None,
) -> Measurement:
    """A test condition. One that holds for each of several runs is named `name[run]`."""
    name = name if run is None else f"{name}[{run}]"
    return Measurement(name, clause, value, unit, *limits, condition=True)


def checked_time(trace: Trace) -> Samples:
    time = trace.time
    if len(time) < 2 or not np.all(np.abs(time) < _LARGEST_READING) or time[-1] == time[0]:
        raise Unjudgeable(f"{trace.name} has no usable time stamps.")
    backwards = np.flatnonzero(np.diff(time) < 0)
    if backwards.size:
        raise Unjudgeable(f"In {trace.name}, time runs backwards at {time[backwards[0]]:.3f} s.")
    return time


def checked_values(trace: Trace, channel: str, unit: str) -> Samples:
    if channel not in trace.channels:
        raise Unjudgeable(f"{trace.name} lacks the channel {channel}.")
    recorded = trace.channels[channel].samples
    if len(recorded) != len(trace.time):
        raise Unjudgeable(f"In {trace.name}, {channel} has not one value for each time stamp.")
    unusable = np.flatnonzero(~(np.abs(recorded) < _LARGEST_READING))
    if unusable.size:
        raise Unjudgeable(
            f"In {trace.name}, {channel} is not a usable number at {trace.place(unusable[0])}."
        )
    try:
        return trace.values(channel, unit)
    except ValueError as error:
        raise Unjudgeable(f"In {trace.name}, {channel} has the wrong unit: {error}.") from None


def sampling(time: Samples, least_hz: float, clause: str, run: str) -> list[Measurement]:
    """The mean rate and the longest step. Rounded time stamps disturb neither."""
    rate_hz = float(round((len(time) - 1) / (time[-1] - time[0])))
    step_ms = round(float(np.diff(time).max()) * 1000, 2)
    longest_ms = LONGEST_STEP_PERIODS * 1000 / least_hz
    return [
        condition("sampling_rate", clause, rate_hz, "Hz", (least_hz, None), run),
        condition("longest_gap", clause, step_ms, "ms", (None, longest_ms), run),
    ]


def ever_on(trace: Trace, signal: str, start: float, end: float) -> bool | None:
    """Whether a waveform or a 0/1 channel is on within a span; None if it was not recorded."""
    if waveform := trace.waveforms.get(signal):
        if waveform.start > start or waveform.end < end:
            raise Unjudgeable(f"In {trace.name}, {signal} was not watched for the whole run.")
        toggled = sum(edge <= start for edge in waveform.edges) % 2 == 1
        return waveform.initial != toggled or any(start < edge <= end for edge in waveform.edges)
    if signal not in trace.channels:
        return None
    values = checked_values(trace, signal, trace.channels[signal].unit)
    return bool(np.any(values[(trace.time >= start) & (trace.time <= end)] >= 0.5))
