"""One recording, processed as 9.11.1 to 9.11.5 prescribe."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecuhil.analysis.conditions import (
    Unjudgeable,
    checked_time,
    checked_values,
    condition,
    ever_on,
    sampling,
)
from ecuhil.analysis.filters import between, first_reaching, low_pass, time_mean
from ecuhil.analysis.plausibility import require_plausible
from ecuhil.core.judgement import Judgement, Measurement, Remark, Verdict
from ecuhil.core.trace import Samples, Trace
from ecuhil.packs.r140 import readings
from ecuhil.packs.r140.declaration import Mounting
from ecuhil.packs.r140.editions import EscEdition

G = 9.80665
UNITS = {
    "speed": "km/h",
    "steering_angle": "deg",
    "yaw_rate": "deg/s",
    "lateral_acceleration": "m/s2",
    "roll_angle": "deg",
    "side_slip": "deg",
    "accelerator": "%",
    "pedal_force": "N",
}
LAMPS = ("esc_lamp", "esc_off_lamp")
JUDGED = tuple(channel for channel in UNITS if channel != "side_slip")

# The filters spread a plausible value over the first time, and an absurd one over the second.
_SPREAD_S, _FARTHEST_SPREAD_S = 0.3, 4.0
_GREATEST_ROLL_DEG = 20.0


@dataclass(frozen=True)
class Run:
    edition: EscEdition
    trace: Trace
    mounting: Mounting

    @property
    def name(self) -> str:
        return self.trace.name

    @cached_property
    def sampling(self) -> list[Measurement]:
        stamps = checked_time(self.trace)
        return sampling(stamps, readings.LEAST_SAMPLING_HZ, "R140 9.11", self.name)

    @cached_property
    def time(self) -> Samples:
        """Evenly spaced, as filters need and as rounded time stamps are not."""
        if any(each.verdict is Verdict.INVALID for each in self.sampling):
            rate, gap = (each.value for each in self.sampling)
            raise Unjudgeable(
                f"R140 9.11: {self.name} is sampled at {rate:g} Hz, with gaps of up to {gap:g} ms. "
                f"The filters need {readings.LEAST_SAMPLING_HZ:g} Hz throughout."
            )
        return np.linspace(self.trace.time[0], self.trace.time[-1], len(self.trace.time))

    def require_plausible(self, start: float, end: float, coasting: bool = False) -> None:
        """From the zeroing range before `start`, to `end`; a coasting speed only to `start`."""
        require_plausible(self.trace, LAMPS, start - self.edition.zeroing_s, start, 0.0)
        since, channels = start - self.edition.zeroing_s - _SPREAD_S, set(JUDGED)
        if coasting:
            channels.remove("speed")
            require_plausible(self.trace, ["speed"], since, start + _SPREAD_S, 0.0)
        require_plausible(self.trace, channels, since, end + _SPREAD_S, _FARTHEST_SPREAD_S)

    def has(self, channel: str) -> bool:
        return channel in self.trace.channels

    def recorded(self, channel: str) -> Samples:
        time = self.time
        return np.interp(time, self.trace.time, checked_values(self.trace, channel, UNITS[channel]))

    def filtered(self, channel: str) -> Samples:
        values = self.recorded(channel)
        if values.min() == values.max():  # such as a pedal that is never touched
            return values
        cutoff_hz = (
            self.edition.steering_hz if channel == "steering_angle" else self.edition.motion_hz
        )
        return low_pass(self.time, values, cutoff_hz, self.edition.filter_order)

    def at(self, values: Samples, instant: float) -> float:
        return float(np.interp(instant, self.time, values))

    def during(self, values: Samples, start: float, end: float) -> Samples:
        return between(self.time, values, start, end)[1]

    def reaching(self, values: Samples, level: float, after: float, missed: str) -> float:
        instant = first_reaching(self.time, values, level, after)
        if instant is None:
            raise Unjudgeable(f"In {self.name}, {missed}.")
        return instant

    @cached_property
    def steering(self) -> Samples:
        return self.filtered("steering_angle")

    @cached_property
    def steering_rate(self) -> Samples:
        """9.11.4. A derivative's mean over a window is the difference between the window's ends."""
        half = self.edition.rate_average_s / 2
        later, earlier = (
            np.interp(self.time + by, self.time, self.steering) for by in (half, -half)
        )
        return (later - earlier) / self.edition.rate_average_s

    def steers(self, rate_deg_s: float, held_s: float) -> Iterator[tuple[float, int]]:
        """9.11.5.1: each instant from which the wheel turns this fast this long, and its way."""
        speed = np.abs(self.steering_rate)
        changes = np.flatnonzero(np.diff(speed > rate_deg_s, prepend=False, append=False))
        for first, beyond in changes.reshape(-1, 2):
            pair = slice(max(first - 1, 0), first + 1)
            start = float(np.interp(rate_deg_s, speed[pair], self.time[pair]))
            if self.time[beyond - 1] - start >= held_s:
                yield start, int(np.sign(self.steering_rate[first]))

    def zeroed(self, values: Samples, start: float) -> Samples:
        """9.11.5.2: less their mean over the zeroing range before `start`."""
        if start - self.edition.zeroing_s < self.time[0]:
            raise Unjudgeable(
                f"R140 9.11.5: {self.name} begins {start - self.time[0]:.2f} s before the steer; "
                f"zeroing needs {self.edition.zeroing_s:g} s."
            )
        return values - time_mean(self.time, values, start - self.edition.zeroing_s, start)

    def lateral_acceleration(self, start: float, end: float) -> Samples:
        """9.11.3: at the centre of gravity, parallel to the road. `end` ends the manoeuvre."""
        read = self.zeroed(self.filtered("lateral_acceleration"), start)
        if np.abs(self.during(read, start, end)).max() > readings.GREATEST_LATERAL_G * G:
            raise Unjudgeable(
                f"In {self.name}, lateral_acceleration exceeds {readings.GREATEST_LATERAL_G:g} g. "
                "Check its unit."
            )
        mounting = self.mounting
        roll = yaw_rate = np.zeros_like(read)
        raised_and_yawing = mounting.sensor_above_m and self.has("yaw_rate")
        if mounting.sensor_ahead_m or mounting.sensor_left_m or raised_and_yawing:
            yaw_rate = np.radians(self.zeroed(self.filtered("yaw_rate"), start))
        if mounting.sensor_above_m or self.has("roll_angle"):
            roll = np.radians(self.zeroed(self.filtered("roll_angle"), start))
        roll_rate, cos, sin = np.gradient(roll, self.time), np.cos(roll), np.sin(roll)
        # The body's rates about its own axes: rolled, it sees part of the yaw as pitch.
        p, q, r = roll_rate, yaw_rate * sin, yaw_rate * cos
        lever = (
            mounting.sensor_ahead_m * (np.gradient(r, self.time) + p * q)
            - mounting.sensor_left_m * (p**2 + r**2)
            + mounting.sensor_above_m * (q * r - np.gradient(p, self.time))
        )
        self._check_roll(self.during(roll, start, end), self.during(read, start, end))
        return self.zeroed((read - lever - G * sin) / cos, start)

    def _check_roll(self, roll: Samples, lateral: Samples) -> None:
        """With the wrong sign, the correction would add to the displacement."""
        if np.dot(roll, lateral) < 0 or np.degrees(np.abs(roll).max()) > _GREATEST_ROLL_DEG:
            raise Unjudgeable(
                f"In {self.name}, roll_angle does not fit lateral_acceleration: both are positive "
                "in a left turn. Check their signs and units."
            )

    def require_following(self, channel: str, towards_steer: float, least: float) -> None:
        if towards_steer < least:
            raise Unjudgeable(
                f"In {self.name}, {channel} does not follow the steering. Check its unit and "
                "sign: left is positive."
            )

    def condition(
        self, name: str, clause: str, value: float, unit: str, allowed: tuple[float | None, float]
    ) -> Measurement:
        # Rounded, so that a sum's last bit cannot put a value on its limit outside it.
        return condition(name, f"R140 {clause}", round(value, 6), unit, allowed, self.name)

    def general_conditions(self) -> Judgement:
        order = self.edition.filter_order
        notes = [
            f"R140 9.11.1: a {2 * order}-pole phaseless filter is a Butterworth of order {order}, "
            "run forward and backward. The moving average of 9.11.4 is centred.",
            "R140 9.11: the text sets no sampling rate; we ask for "
            f"{readings.LEAST_SAMPLING_HZ:g} Hz. More than {readings.GREATEST_LATERAL_G:g} g is "
            "taken for a wrong unit.",
        ]
        judgement = Judgement(list(self.sampling), notes=notes)
        if not self.has("roll_angle"):
            judgement.unchecked.append(
                Remark(
                    "R140 9.11.3",
                    "roll_angle was not recorded, so lateral_acceleration is taken as "
                    "already corrected for roll. An uncorrected one reads several per cent high.",
                )
            )
        if not self.mounting.model_fields_set & set(Mounting.model_fields):
            judgement.unchecked.append(
                Remark(
                    "R140 9.11.3",
                    "the accelerometer's position is not declared, so it is taken to be "
                    "at the centre of gravity.",
                )
            )
        return judgement

    def lamps_out(self, start: float) -> Judgement:
        """8.3.1 and 9.8, over the zeroing range."""
        judgement = Judgement()
        lit = self._lit(start)
        if lit["esc_lamp"] is None:
            judgement.unchecked.append(
                Remark("R140 9.8", "that ESC was on, as esc_lamp was not recorded.")
            )
        judgement.measurements += [
            self.condition(lamp, "9.8", float(on), "", (None, 0))
            for lamp, on in lit.items()
            if on is not None
        ]
        return judgement

    def shown_off(self, start: float) -> Judgement:
        """If the switch did nothing, a run with ESC would be reported as one without."""
        shown = float(any(self._lit(start).values()))
        clause = "R140 Annex 5"
        return Judgement([condition("lamp_shows_esc_off", clause, shown, "", (1, None), self.name)])

    def _lit(self, start: float) -> dict[str, bool | None]:
        return {
            lamp: ever_on(self.trace, lamp, start - self.edition.zeroing_s, start) for lamp in LAMPS
        }


def tightest(conditions: list[Measurement]) -> list[Measurement]:
    """Of conditions named `name[run]`: for each name the broken ones, or else the closest."""

    def room(each: Measurement) -> float:
        value = each.value or 0.0
        above = np.inf if each.min is None else value - each.min
        return min(above, np.inf if each.max is None else each.max - value)

    by_name: dict[str, list[Measurement]] = {}
    for each in conditions:
        by_name.setdefault(each.name.partition("[")[0], []).append(each)
    return [
        kept
        for alike in by_name.values()
        for kept in [m for m in alike if m.verdict is Verdict.INVALID] or [min(alike, key=room)]
    ]
