"""Finds, in a recording as it was made, what no car can do. A filter would smear it into a result.

A channel is read as its updates, the samples at which it changes. So a slow signal that a fast file
repeats is held to its own pace.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecuhil.analysis.conditions import LONGEST_STEP_PERIODS, Unjudgeable, checked_values
from ecuhil.core.trace import Samples, Trace

SHORT_RUN = 5  # samples: nothing may rest on so few
GREATEST_DEMAND_MPS2 = 25.0

_TREND_UPDATES = 7
# The noise is the eighth largest deviation in 41, which the six steps of a short run cannot raise.
_NOISE_UPDATES, _NOISE_RANK = 41, 8
_NOISE_FACTOR, _FAINTEST_NOISE_FLOORS, _LOUDEST_NOISE_FLOORS = 5.0, 0.001, 10.0
_ABRUPT_SHARE = 0.2  # of the greatest rate: so much may come and go between two updates
_LONGEST_HOLD_S = 0.1
_LOST_UPDATES = 3  # in a row, without that being a freeze
_MOST_FREEZES = 2  # more are the levels of a coarse signal, between which a tool has interpolated
_NOISE_NEAR_S, _CHANCE_OF_FREEZE = 0.5, 1e-11
_LONGEST_CHIME = 5  # beeps in a group that repeats
_REMEDY = "Repeat the run, or correct the recording."

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Sensor:
    unit: str
    least: float
    greatest: float
    rate: float  # the fastest change, per second
    floor: float  # a smaller step is taken for noise, even in a quiet signal
    steps: bool = False  # a valve, a foot or a program may move it at once
    holds: Literal["never", "at zero", "anywhere"] = "anywhere"  # where its noise may cease
    cut_off: float = 0.0  # below it, the sensor may read zero


SENSORS = {
    "speed": Sensor("km/h", -150, 250, 180, 1.0, holds="at zero", cut_off=3.5),
    "target_speed": Sensor("km/h", -150, 250, 180, 1.0, holds="at zero"),
    "deceleration": Sensor("m/s2", -30, 30, 500, 3.0, holds="at zero"),
    "lateral_acceleration": Sensor("m/s2", -30, 30, 300, 1.0, holds="never"),
    "yaw_rate": Sensor("deg/s", -250, 250, 500, 1.0, holds="never"),
    "roll_angle": Sensor("deg", -45, 45, 200, 0.5, holds="never"),
    "steering_angle": Sensor("deg", -1000, 1000, 3000, 2.0, holds="never"),
    "range": Sensor("m", -2000, 2000, 60, 0.5),
    "lateral_offset": Sensor("m", -100, 100, 20, 0.2),
    "path_offset": Sensor("m", -100, 100, 20, 0.2),
    "pedal_force": Sensor("N", -200, 4000, 50_000, 20.0, holds="at zero"),
    "pedal_travel": Sensor("mm", -100, 400, 3000, 2.0),
    "pedal_speed": Sensor("mm/s", -5000, 5000, 1e6, 200.0, steps=True),
    "accelerator": Sensor("%", -5, 105, 1e6, 10.0, steps=True),
    "front_pressure": Sensor("kPa", -1000, 30_000, 1e6, 500.0, steps=True, holds="at zero"),
    "brake_temperature": Sensor("°C", -50, 1000, 1000, 5.0, steps=True),
    "brake_demand": Sensor("m/s2", 0, GREATEST_DEMAND_MPS2, 1e6, GREATEST_DEMAND_MPS2),
}


class Flaw(NamedTuple):
    channel: str
    sample: int
    problem: str
    remedy: str = _REMEDY

    def sentence(self, trace: Trace) -> str:
        return (
            f"In {trace.name}, at {trace.place(self.sample)}, {self.channel} {self.problem}. "
            f"{self.remedy}"
        )


def first_flaw(
    trace: Trace,
    channels: Iterable[str],
    start: float = -np.inf,
    end: float = np.inf,
    margin_s: float = 0.0,
) -> Flaw | None:
    """Of those channels that the trace has, from `start` to `end`. One that is no sensor is a flag.

    Values must be in range for `margin_s` more at each end, from where a filter may carry them in.
    """
    if trace.from_bench or len(trace.time) < 2 or not np.all(np.diff(trace.time) >= 0):
        return None
    span, wide = (_samples(trace, start - more, end + more) for more in (0.0, margin_s))
    recorded = _recorded(trace, channels)
    flaws = [flaw for each in recorded.items() for flaw in _out_of_range(*each, wide)]
    if not flaws and span.stop - span.start > 1:
        time = trace.time[span]
        found = [*_stopped_clock(time)]
        for channel, values in recorded.items():
            if channel in SENSORS:
                found += _Updates(channel, time, values[span]).flaws()
        flaws = [flaw._replace(sample=flaw.sample + span.start) for flaw in found]
        for channel in recorded.keys() - SENSORS.keys():
            flaws += lone_pulses(channel, recorded[channel] >= 0.5, span)
    return min(flaws, key=lambda flaw: (flaw.sample, flaw.channel), default=None)


def require_plausible(
    trace: Trace, channels: Iterable[str], start: float, end: float, margin_s: float
) -> None:
    if flaw := first_flaw(trace, channels, start, end, margin_s):
        raise Unjudgeable(flaw.sentence(trace))


@contextmanager
def flaw_named(trace: Trace, channels: Iterable[str]) -> Iterator[None]:
    """Where the test cannot be found in a recording, a flaw anywhere in it may be the cause."""
    try:
        yield
    except Unjudgeable as reason:
        if flaw := first_flaw(trace, channels):
            raise Unjudgeable(f"{reason} {flaw.sentence(trace)}") from None
        raise


def runs_of(on: NDArray[np.bool_]) -> Indices:
    """For each stretch that is on, its first sample and the one after its last."""
    return np.flatnonzero(np.diff(on, prepend=False, append=False)).reshape(-1, 2)


def lone_pulses(channel: str, on: NDArray[np.bool_], span: slice) -> Iterator[Flaw]:
    """Short pulses that start in the span, unless they keep the time of a chime or a flash."""
    first, beyond = runs_of(on).T
    pauses = first[1:] - beyond[:-1]
    lone = (beyond - first <= SHORT_RUN) & (first >= span.start) & (first < span.stop)
    for beeps in range(1, _LONGEST_CHIME + 1):
        later = pauses[beeps:]
        even = np.flatnonzero(np.abs(later - pauses[:-beeps]) <= 1 + later // 10)
        lone[np.concatenate((even, even + 1, even + beeps, even + beeps + 1))] = False
    for pulse in np.flatnonzero(lone)[:1]:
        yield short_run(channel, int(first[pulse]), int(beyond[pulse]), "is on")


def short_run(channel: str, first: int, beyond: int, state: str) -> Flaw:
    count = "one sample" if beyond - first == 1 else f"{beyond - first} samples"
    remedy = f"{_REMEDY} If that is real, record it faster."
    return Flaw(channel, first, f"{state} for only {count}", remedy)


def _samples(trace: Trace, start: float, end: float) -> slice:
    return slice(int(trace.time.searchsorted(start)), int(trace.time.searchsorted(end, "right")))


def _recorded(trace: Trace, channels: Iterable[str]) -> dict[str, Samples]:
    """What is missing or no number is for the judge to name, as is time that runs backwards."""
    recorded = {}
    for name in channels:
        with suppress(Unjudgeable):
            unit = SENSORS[name].unit if name in SENSORS else ""
            recorded[name] = checked_values(trace, name, unit)
    return recorded


def _out_of_range(channel: str, values: Samples, span: slice) -> Iterator[Flaw]:
    if sensor := SENSORS.get(channel):
        within = (values[span] >= sensor.least) & (values[span] <= sensor.greatest)
        for sample in np.flatnonzero(~within)[:1] + span.start:
            yield Flaw(
                channel,
                int(sample),
                f"is {values[sample]:g} {sensor.unit}, where only {sensor.least:g} to "
                f"{sensor.greatest:g} is possible",
                'Check its unit and sign, and whether this is a code for "not available".',
            )


def _stopped_clock(time: Samples) -> Iterator[Flaw]:
    """Rounded time stamps repeat too, but all about equally often."""
    first = np.flatnonzero(np.diff(time, prepend=-np.inf))
    lengths = np.diff(first, append=len(time))
    if lengths.max() > 2:
        for run in np.flatnonzero(lengths > np.quantile(lengths, 0.9) + 1)[:1]:
            yield Flaw("time", int(first[run]) + 1, f"stands still for {lengths[run]} samples")


class _Updates:
    """Step k leads from run k of equal samples to run k + 1, which begins at `first[k + 1]`."""

    def __init__(self, channel: str, time: Samples, values: Samples) -> None:
        self._channel, self._sensor, self._time = channel, SENSORS[channel], time
        self._first = np.flatnonzero(np.diff(values, prepend=np.inf))
        self._lengths = np.diff(self._first, append=len(values))
        self._values = values[self._first]
        self._steps = np.diff(self._values)
        self._period = float(time[-1] - time[0]) / (len(time) - 1)
        enough = len(self._steps) >= _NOISE_RANK
        self._resolution = _ranked(np.abs(self._steps), _NOISE_RANK - 1) if enough else 0.0

    def flaws(self) -> list[Flaw]:
        return [*self._jumps(), *self._freezes()] if self._steps.size else []

    def _jumps(self) -> Iterator[Flaw]:
        from scipy.ndimage import median_filter  # takes a while to import

        sensor, lengths, period = self._sensor, self._lengths, self._period
        if np.abs(self._steps).max() <= sensor.floor:
            return
        trend = median_filter(self._steps, _TREND_UPDATES, mode="constant")
        off_trend = self._steps - trend
        elapsed = self._time[self._first[1:]] - self._time[self._first[1:] - 1]
        gaps = np.where(elapsed > LONGEST_STEP_PERIODS * period, elapsed, 0.0)
        allowed = sensor.floor + _noise(np.abs(off_trend), sensor) + sensor.rate * gaps
        too_fast = np.abs(self._steps) > allowed + sensor.rate * period * lengths[:-1]

        usual_s = min(_ranked(lengths, len(lengths) // 4) * period, _LONGEST_HOLD_S)
        between_s = np.minimum(np.minimum(lengths[:-1], lengths[1:]) * period, usual_s)
        # An update that was lost doubles the next step.
        allowed += np.maximum((LONGEST_STEP_PERIODS - 1) * np.abs(trend), 2 * self._resolution)
        if sensor.steps:
            stands_out = self._undone(np.abs(off_trend) > allowed)
        else:
            stands_out = np.abs(off_trend) > allowed + _ABRUPT_SHARE * sensor.rate * between_s
        jumps = too_fast | stands_out
        if self._values[-1] == 0 and abs(self._values[-2]) <= sensor.cut_off:
            jumps[-1] = False
        for step in np.flatnonzero(jumps)[:1]:
            before, after = self._values[step : step + 2]
            problem = f"jumps from {before:g} to {after:g} {sensor.unit}"
            yield Flaw(self._channel, int(self._first[step + 1]), problem)

    def _undone(self, abrupt: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Those abrupt steps that one in the other direction follows within a short run."""
        steps = np.flatnonzero(abrupt)
        soon = np.diff(self._first[steps + 1]) <= SHORT_RUN
        undone = np.zeros_like(abrupt)
        undone[steps[:-1][soon & (np.diff(np.sign(self._steps[steps])) != 0)]] = True
        return undone

    def _freezes(self) -> Iterator[Flaw]:
        """A value that lasts longer than chance allows, given the noise before or after it."""
        sensor, lengths = self._sensor, self._lengths
        usual = _ranked(lengths, len(lengths) // 2)
        long = lengths >= (_LOST_UPDATES + 2) * usual
        if sensor.holds != "never":
            long &= (np.abs(self._values) > sensor.floor) & (sensor.holds == "at zero")
        elif self._has_dead_band():
            long &= self._values != 0
        if long.sum() > _MOST_FREEZES:
            return
        turning = np.flatnonzero(self._steps[:-1] * self._steps[1:] < 0) + 1
        for run in np.flatnonzero(long).tolist():
            before, after = turning[turning < run], turning[turning > run]
            if any(self._too_long(run, t) for t in (before[-_NOISE_RANK:], after[:_NOISE_RANK])):
                seconds = lengths[run] * self._period
                yield stuck(self._channel, int(self._first[run]), self._values[run], seconds)

    def _has_dead_band(self) -> bool:
        """No value lies close to zero, and the signal goes to zero from the edge of that band."""
        size = np.abs(self._values)
        band = size[size > 0].min()
        beside_zero = np.concatenate((size[:-1][size[1:] == 0], size[1:][size[:-1] == 0]))
        return bool(
            1.5 * self._resolution < band <= 2 * self._sensor.floor
            and np.any(beside_zero <= 1.5 * band)
        )

    def _too_long(self, run: int, turns: Indices) -> bool:
        """`turns` are the nearest runs on one side at which the signal changes direction."""
        if len(turns) < _NOISE_RANK:
            return False
        near = self._lengths[min(turns[0], run + 1) : max(turns[-1] + 1, run)]
        hold = _ranked(near, len(near) * 9 // 10)
        noise = _ranked(np.abs(self._steps[turns] - self._steps[turns - 1]), len(turns) // 2) / 2
        # That an update repeats: as the resolution suggests, or as often as it is seen to.
        chance = max(self._resolution / noise / 2, float(np.mean(self._lengths >= 2 * hold)))
        repeats = self._lengths[run] / hold - 1
        # A sensor comes back into its noise at once. An exact signal leaves its rest smoothly.
        wakes_smoothly = turns[2] - run > len(near) / 2
        return bool(
            not wakes_smoothly
            and near.sum() * self._period <= _NOISE_NEAR_S
            and noise > max(2 * self._resolution, _FAINTEST_NOISE_FLOORS * self._sensor.floor)
            and repeats > _LOST_UPDATES
            and chance**repeats < _CHANCE_OF_FREEZE
        )


def stuck(channel: str, sample: int, value: float, seconds: float) -> Flaw:
    problem = f"sticks at {value:g} {SENSORS[channel].unit} for {seconds:.3g} s"
    return Flaw(channel, sample, problem, f"The sensor is saturated or has dropped out. {_REMEDY}")


def _noise(deviations: Samples, sensor: Sensor) -> Samples:
    """What noise and vibration may add to each step: as seen near it, or else overall."""
    from scipy.ndimage import rank_filter

    near: Samples = rank_filter(deviations, -_NOISE_RANK, _NOISE_UPDATES, mode="constant")
    louder = max(len(deviations) * _NOISE_RANK // _NOISE_UPDATES, _NOISE_RANK)
    overall = _ranked(deviations, -louder) if louder <= len(deviations) else 0.0
    return np.minimum(
        _NOISE_FACTOR * np.maximum(near, overall), _LOUDEST_NOISE_FLOORS * sensor.floor
    )


def _ranked(values: Samples | Indices, rank: int) -> float:
    return float(np.partition(values, rank)[rank])
