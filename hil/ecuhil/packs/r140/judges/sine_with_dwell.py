"""One sine with dwell: its events and metrics (9.11.5 to 9.11.9), and its conditions (9.9)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecuhil.analysis.conditions import Unjudgeable
from ecuhil.analysis.filters import between, time_mean
from ecuhil.analysis.plausibility import flaw_named, stuck
from ecuhil.core.judgement import Judgement, Remark
from ecuhil.core.trace import Samples
from ecuhil.packs.r140 import readings
from ecuhil.packs.r140.editions import EscEdition
from ecuhil.packs.r140.judges import pattern
from ecuhil.packs.r140.judges.run import JUDGED, UNITS, Run

_SETTLED_AFTER_COS_S = 0.25
_STUCK_S = 0.5
_LEAST_LATERAL_MPS2 = 0.5
_SPEED_MEAN_S = 0.1


@dataclass(frozen=True)
class Manoeuvre:
    """The channels are filtered and zeroed, and positive towards the first steer."""

    run: Run
    amplitude_deg: float  # as commanded
    side: int
    start: float  # the end of the zeroing range
    bos: float
    reversal: float
    cos: float
    steering: Samples
    yaw_rate: Samples
    lateral_acceleration: Samples

    @property
    def edition(self) -> EscEdition:
        return self.run.edition

    @property
    def end(self) -> float:
        return self.cos + self.edition.late_s

    @property
    def peak(self) -> tuple[float, float] | None:
        """9.11.8: its time and yaw rate. None if the car did not follow the reversal."""
        time, reversed_yaw = between(self.run.time, -self.yaw_rate, self.reversal, self.end)
        turned = reversed_yaw >= readings.LEAST_YAW_PEAK_DEG_S
        if not turned[time <= self.cos].any():
            return None
        peaks = turned & (np.diff(reversed_yaw, append=-np.inf) < 0)
        return float(time[peaks.argmax()]), -float(reversed_yaw[peaks.argmax()])

    def ratio(self, after_cos_s: float) -> float | None:
        """In per cent."""
        peak = self.peak
        return peak and 100 * self.run.at(self.yaw_rate, self.cos + after_cos_s) / peak[1]

    @property
    def path(self) -> tuple[Samples, Samples]:
        """9.11.9: times and lateral displacements, from BOS to the instant of 7.3."""
        from scipy.integrate import cumulative_trapezoid  # takes a second to import

        until = self.bos + self.edition.displacement_at_s
        time, acceleration = between(self.run.time, self.lateral_acceleration, self.bos, until)
        velocity = cumulative_trapezoid(acceleration, time, initial=0)
        return time, cumulative_trapezoid(velocity, time, initial=0)

    @property
    def displacement(self) -> float:
        return float(self.path[1][-1])

    @cached_property
    def amplitudes(self) -> tuple[float, float]:
        """As driven: the first peak, and the dwell."""
        time, steering = between(self.run.time, self.steering, self.bos, self.cos)
        dwelling = (
            pattern.shape(self.edition, time - self.reversal + self.edition.reversal_s) < -0.999
        )
        dwell = -float(np.median(steering[dwelling])) if dwelling.any() else 0.0
        return float(steering.max()), dwell

    @property
    def speed(self) -> float:
        speed = self.run.recorded("speed")
        return time_mean(self.run.time, speed, self.start - _SPEED_MEAN_S, self.start)

    def greatest(self, channel: str) -> float | None:
        """The magnitude of a channel that need not have been recorded."""
        if not self.run.has(channel):
            return None
        return float(np.abs(self.run.during(self.run.filtered(channel), self.bos, self.end)).max())


def find_manoeuvre(run: Run, amplitude_deg: float) -> Manoeuvre:
    with flaw_named(run.trace, JUDGED):
        side, start, bos, reversal, cos = _events(run, amplitude_deg)
    end = cos + run.edition.late_s
    run.require_plausible(start, end, coasting=True)
    steering = side * run.zeroed(run.steering, start)
    yaw_rate = side * run.zeroed(run.filtered("yaw_rate"), start)
    lateral = side * run.lateral_acceleration(start, end)
    for channel, values, least in (
        ("yaw_rate", yaw_rate, readings.LEAST_YAW_PEAK_DEG_S),
        ("lateral_acceleration", lateral, _LEAST_LATERAL_MPS2),
    ):
        _require_moving(run, channel, bos, cos, _STUCK_S)
        run.require_following(channel, time_mean(run.time, values, bos, reversal), least)
    if run.has("roll_angle"):
        _require_moving(run, "roll_angle", bos, reversal, (reversal - bos) / 2)
    return Manoeuvre(
        run, amplitude_deg, side, start, bos, reversal, cos, steering, yaw_rate, lateral
    )


def _events(run: Run, amplitude_deg: float) -> tuple[int, float, float, float, float]:
    """The side, the end of the zeroing range, BOS, the reversal and COS."""
    edition = run.edition
    rate = _start_rate(edition, amplitude_deg)
    steers = list(run.steers(rate, edition.start_held_s))
    if not steers:
        raise Unjudgeable(
            f"R140 9.11.5.1: in {run.name}, the steering rate never stays above {rate:.0f} deg/s "
            f"for {edition.start_held_s:g} s. Check the unit of steering_angle."
        )
    start, side = steers[0]
    steering = side * run.zeroed(run.steering, start)
    unfinished = "the steering does not complete a sine with dwell (R140 9.11.7)"
    bos = run.reaching(steering, edition.bos_deg, start, unfinished)
    reversal = run.reaching(-steering, 0, bos, unfinished)
    second_lobe = run.reaching(-steering, edition.bos_deg, reversal, unfinished)
    cos = run.reaching(steering, 0, second_lobe, unfinished)
    end = cos + edition.late_s
    if end > run.time[-1]:
        raise Unjudgeable(
            f"R140 7.2: {run.name} ends {run.time[-1] - cos:.2f} s after the steer; it must go on "
            f"for {edition.late_s:g} s."
        )
    if any(later > end and _is_sine_with_dwell(run, later) for later, _ in steers):
        raise Unjudgeable(f"{run.name} holds more than one run. Give each a recording of its own.")
    return side, start, bos, reversal, cos


def _start_rate(edition: EscEdition, amplitude_deg: float) -> float:
    return min(edition.start_rate_deg_s, math.pi * edition.frequency_hz * amplitude_deg)


def _is_sine_with_dwell(run: Run, start: float) -> bool:
    time, steering = between(run.time, run.steering, start, start + run.edition.steer_s)
    return bool(abs(np.corrcoef(steering, pattern.shape(run.edition, time - start))[0, 1]) > 0.97)


def _require_moving(run: Run, channel: str, start: float, end: float, within_s: float) -> None:
    """While the wheel turns, even a signal without noise must move."""
    time, values = run.trace.time, run.trace.values(channel, UNITS[channel])
    first = np.flatnonzero(np.diff(values, prepend=np.inf))
    since, until = time[first], np.append(time[first[1:]], time[-1])
    for held in np.flatnonzero(np.minimum(until, end) - np.maximum(since, start) >= within_s):
        flaw = stuck(channel, int(first[held]), values[first[held]], until[held] - since[held])
        raise Unjudgeable(flaw.sentence(run.trace))


def conditions(steer: Manoeuvre) -> Judgement:
    """Those of 9.9, which hold with ESC on and off alike."""
    edition, run, amplitude = steer.edition, steer.run, steer.amplitude_deg
    judgement = run.general_conditions()
    judgement.notes += _readings(edition, amplitude)

    def hold(name: str, value: float, unit: str, about: float, slack: float) -> None:
        allowed = (round(about - slack, 6) if about else None, round(about + slack, 6))
        judgement.measurements.append(run.condition(name, "9.9", value, unit, allowed))

    time, steering = between(run.time, steer.steering, steer.bos, steer.cos)
    commanded = pattern.shape(edition, time - steer.reversal + edition.reversal_s)
    first, dwell = steer.amplitudes
    afterwards = run.during(steer.steering, steer.cos + _SETTLED_AFTER_COS_S, steer.end)
    slack = max(readings.AMPLITUDE_TOLERANCE * amplitude, readings.AMPLITUDE_TOLERANCE_DEG)
    off_pattern = float(np.abs(steering / amplitude - commanded).max())
    to_cos_s = edition.steer_s - edition.reversal_s
    judgement.measurements.append(
        run.condition("start_speed", "9.9.1", steer.speed, "km/h", edition.speed_kmh)
    )
    hold("first_amplitude", first, "deg", amplitude, slack)
    hold("dwell_amplitude", dwell, "deg", amplitude, slack)
    hold("steering_off_pattern", 100 * off_pattern, "%", 0, 100 * readings.PATTERN_TOLERANCE)
    hold("reversal_to_cos", steer.cos - steer.reversal, "s", to_cos_s, readings.COS_TOLERANCE_S)
    hold("steering_after_cos", float(np.abs(afterwards).max()), "deg", 0, edition.bos_deg)
    for pedal, unit, released in (
        ("accelerator", "%", readings.RELEASED_PERCENT),
        ("pedal_force", "N", readings.RELEASED_N),
    ):
        if (pressed := steer.greatest(pedal)) is None:
            judgement.unchecked.append(
                Remark("R140 9.9.1", f"coasting, as {pedal} was not recorded.")
            )
        else:
            judgement.measurements.append(
                run.condition(pedal, "9.9.1", pressed, unit, (None, released))
            )
    return judgement


def _readings(edition: EscEdition, amplitude_deg: float) -> list[str]:
    notes = [
        "R140 7.1, 7.2: the ratios are signed, so yaw that has swung past zero passes. A car whose "
        "yaw rate has not changed sides by COS fails; one whose yaw rate is still growing at "
        f"COS + {edition.late_s:g} s has its peak there.",
        "R140 7.3: displacement is positive towards the first steer.",
        f"R140 9.9: the amplitude may be off by {readings.AMPLITUDE_TOLERANCE:.0%} or "
        f"{readings.AMPLITUDE_TOLERANCE_DEG:g} deg, the shape by {readings.PATTERN_TOLERANCE:.0%} "
        f"of it, and COS by {readings.COS_TOLERANCE_S:g} s. After COS the wheel stays within "
        f"{edition.bos_deg:g} deg of straight.",
    ]
    if _start_rate(edition, amplitude_deg) < edition.start_rate_deg_s:
        notes.append(
            f"R140 9.11.5.1: a small sine cannot keep up {edition.start_rate_deg_s:g} deg/s for "
            f"{edition.start_held_s:g} s, so half of its greatest rate is used where that is less."
        )
    return notes
