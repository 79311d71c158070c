"""A recording as R141 sees it: driving time, tyre pressures, and when a lamp was lit."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ecuhil.analysis.conditions import Unjudgeable, checked_time, checked_values
from ecuhil.analysis.curves import curve
from ecuhil.analysis.lamps import bulb_check_end
from ecuhil.core.judgement import Curve, Plot
from ecuhil.core.trace import Samples, Trace, Waveform
from ecuhil.packs.r141 import readings
from ecuhil.packs.r141.editions import MINUTE

Mask = NDArray[np.bool_]

WHEELS = ("fl", "fr", "rl", "rr")
DRIVING_TIME_READING = (
    "Reading: driving time is the time in which the car moves, at any speed, with the ignition on "
    "and the brake pedal released."
)


def minutes_and_seconds(seconds: float) -> str:
    """Rounded up, so that a time beyond a limit never reads as the limit."""
    minutes, rest = divmod(int(np.ceil(round(seconds, 3))), 60)
    return f"{minutes:02d}:{rest:02d}"


class Drive:
    """Raises Unjudgeable for whatever the recording lacks. Times are the recording's, in s."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self.time = checked_time(trace)
        self.start, self.end = float(self.time[0]), float(self.time[-1])
        if (step := np.diff(self.time).max()) > readings.LONGEST_STEP_S:
            raise Unjudgeable(f"{trace.name} has a gap of {step:.1f} s.")
        self.speed = checked_values(trace, "speed", "km/h")
        self.ambient = checked_values(trace, "ambient_temperature", "°C")
        self.pressures = {w: checked_values(trace, f"tyre_pressure_{w}", "kPa") for w in WHEELS}
        self.ignition = self.waveform("ignition")
        self.moving = self.speed > readings.MOVING_KMH
        released = checked_values(trace, "pedal_force", "N") < readings.BRAKING_N
        self.driving = self.moving & released & (_levels(self.ignition, self.time) == 1)

    def waveform(self, signal: str) -> Waveform:
        waveform = self._trace.waveforms.get(signal)
        if waveform is None or waveform.start > self.start or waveform.end < self.end:
            raise Unjudgeable(f"In {self._trace.name}, {signal} was not watched for the whole run.")
        return waveform

    def during(self, start: float, end: float) -> NDArray[np.intp]:
        """The indices of the samples in a span, which the recording must cover."""
        inside = np.flatnonzero((self.time >= start) & (self.time <= end))
        if not inside.size or start < self.start or end > self.end + readings.LONGEST_STEP_S:
            raise Unjudgeable(f"{self._trace.name} does not cover {start:.0f} s to {end:.0f} s.")
        return inside

    def time_in(self, holds: Mask, start: float, end: float) -> float:
        """For how long a condition held. Each sample stands until the next."""
        total = np.concatenate([[0.0], np.cumsum(np.diff(self.time) * holds[:-1])])
        return round(float(np.diff(np.interp([start, end], self.time, total))[0]), 3)

    def pressure_before(self, wheel: str, moment: float) -> float:
        return float(
            self.pressures[wheel][self.during(moment - readings.LONGEST_STEP_S, moment)[-1]]
        )

    def pressure_after(self, wheel: str, moment: float) -> float:
        """A sample of the very moment may be from before what was then done."""
        later = self.during(moment + 1e-3, moment + readings.LONGEST_STEP_S)
        return float(self.pressures[wheel][later[0]])

    def ignition_spans(self, on: bool) -> list[tuple[float, float]]:
        return _spans(self.ignition, on)

    def lights(
        self, lamp: str, start: float, end: float, bulb_check: float
    ) -> Iterator[tuple[float, float]]:
        """Each time that the lamp is lit in a span, with the ignition on and no bulb check."""
        waveform = self.waveform(lamp)
        for on, off in self.ignition_spans(True):
            # A recording that begins with the ignition on begins after the bulb check.
            checked = bulb_check_end(waveform, on, bulb_check) if on in self.ignition.edges else on
            for lit, dark in _spans(waveform, True):
                if (begin := max(lit, start, checked)) < (stop := min(dark, end, off)):
                    yield begin, stop

    def first_light(self, lamp: str, start: float, end: float, bulb_check: float) -> float | None:
        return next((lit for lit, _ in self.lights(lamp, start, end, bulb_check)), None)

    def plots(self, lamps: Iterable[str], limit_curves: Iterable[Curve] = ()) -> list[Plot]:
        minutes = self.time / MINUTE
        pressures = [curve(wheel.upper(), minutes, kpa) for wheel, kpa in self.pressures.items()]
        speed = curve("Speed (km/h)", minutes, self.speed, "faint")
        signals = [*lamps, "ignition"]
        lanes = [self._lane(signal, 2 * place) for place, signal in enumerate(reversed(signals))]
        lit = [mark for lamp in signals[:-1] if (mark := self._lighting(lamp)).x]
        return [
            Plot("Tyre pressures", "Time (min)", "kPa", [*pressures, *limit_curves, speed, *lit]),
            Plot("Lamps and ignition", "Time (min)", "On", lanes[::-1]),
        ]

    def _lighting(self, lamp: str) -> Curve:
        """Each time that it comes on, marked on the lowest pressure."""
        waveform = self.waveform(lamp)
        times = np.array(waveform.edges[int(waveform.initial) :: 2], dtype=float)
        lowest = np.interp(times, self.time, np.min([*self.pressures.values()], axis=0))
        return curve(f"{lamp} comes on", times / MINUTE, lowest, "points")

    def _lane(self, signal: str, base: float) -> Curve:
        waveform = self.waveform(signal)
        times = np.array([waveform.start, *waveform.edges, waveform.end])
        return curve(signal, times / MINUTE, base + _levels(waveform, times), "steps")


def _spans(waveform: Waveform, on: bool) -> list[tuple[float, float]]:
    bounds = [waveform.start, *waveform.edges, waveform.end]
    spans = list(pairwise(bounds))[waveform.initial != on :: 2]
    return [(start, end) for start, end in spans if end > start]


def _levels(waveform: Waveform, times: Samples) -> Samples:
    toggles = np.searchsorted(waveform.edges, times, side="right")
    return np.asarray((waveform.initial + toggles) % 2, dtype=float)
