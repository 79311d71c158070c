"""One stop from the test speed, and the conditions of section 7 that every stop must meet."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecuhil.analysis.conditions import (
    Unjudgeable,
    checked_time,
    checked_values,
    condition,
    sampling,
)
from ecuhil.analysis.filters import between, first_reaching, low_pass, time_mean
from ecuhil.analysis.plausibility import SHORT_RUN, flaw_named, require_plausible
from ecuhil.core.judgement import Judgement, Remark
from ecuhil.core.trace import Samples, Trace
from ecuhil.packs.r139 import limits

_KMH_PER_MPS = 3.6
_MARGIN_S = 1.0  # kept before t0 and after the end, for the filters to settle in
_AT_TEST_SPEED_KMH = 90.0
_DROPOUT_KMH = 25.0
_ROLLING_KMH = 5.0  # below it, the jolt of coming to rest may begin
_CHANNELS = (
    *("speed", "pedal_force", "deceleration", "front_pressure", "brake_temperature", "yaw_rate"),
    *("pedal_travel", "pedal_speed", "bas_active"),
)

_READINGS = [
    "R139 7.4.3: t0 is taken from the pedal force as recorded, without a filter, where it reaches "
    f"{limits.T0_FORCE_N:g} N for more than {SHORT_RUN} of the next {2 * SHORT_RUN + 1} samples. "
    "Speed and brake temperature are their means over the "
    f"{limits.STEADY_BEFORE_T0_S:g} s before it.",
    "R139 7.2.3: the sampling rate is the mean around the stop, to the nearest hertz, which allows "
    "for rounded time stamps. A single lost sample is no gap.",
    "R139 7.1: the mean recorded deceleration must be {:g} to {:g} times what the fall in speed "
    "gives, or a channel has the wrong unit or scale.".format(*limits.DECELERATION_AGREEMENT),
]
_STRAIGHT = (
    f"R139 7.4.1: a straight line means at most {limits.GREATEST_YAW_RATE_DEG_S:g} deg/s of yaw "
    f"rate, filtered at {limits.SMOOTHING_HZ:g} Hz."
)


@dataclass(frozen=True)
class Stop:
    """The part of a trace from a little before t0 to a little after 15 km/h."""

    trace: Trace
    t0: float
    end: float  # when the speed has fallen to 15 km/h

    @property
    def name(self) -> str:
        return self.trace.name

    @cached_property
    def _rows(self) -> slice:
        span = (self.t0 - _MARGIN_S, self.end + _MARGIN_S)
        first, last = np.searchsorted(self.trace.time, span)
        return slice(max(first - 1, 0), last + 1)

    @property
    def stamps(self) -> Samples:
        return self.trace.time[self._rows]

    @cached_property
    def time(self) -> Samples:
        """Evenly spaced, as filters need and as rounded time stamps are not."""
        return np.linspace(self.stamps[0], self.stamps[-1], len(self.stamps))

    def has(self, channel: str) -> bool:
        return channel in self.trace.channels

    def recorded(self, channel: str, unit: str) -> Samples:
        values = checked_values(self.trace, channel, unit)[self._rows]
        return np.interp(self.time, self.stamps, values)

    def filtered(self, channel: str, unit: str, cutoff_hz: float) -> Samples:
        return low_pass(self.time, self.recorded(channel, unit), cutoff_hz, limits.FILTER_ORDER)

    @cached_property
    def smooth_force(self) -> Samples:
        return self.filtered("pedal_force", "N", limits.SMOOTHING_HZ)

    @cached_property
    def smooth_deceleration(self) -> Samples:
        return self.filtered("deceleration", "m/s2", limits.SMOOTHING_HZ)

    def mean_deceleration(self, start: float) -> float:
        return time_mean(self.time, self.recorded("deceleration", "m/s2"), start, self.end)

    @cached_property
    def deceleration_scale(self) -> float:
        """The recorded deceleration over that which the speed shows, once the brakes are on.

        It is the slope of a line, which a speed that is late, coarse or noisy hardly moves.
        """
        start = min(self.t0 + limits.HOLD_DELAY_S, (self.t0 + self.end) / 2)
        rows = (self.time >= start) & (self.time <= self.end)
        lost = np.cumsum(self.recorded("deceleration", "m/s2")) * (self.time[1] - self.time[0])
        speed = self.recorded("speed", "km/h") / _KMH_PER_MPS
        return -float(np.polyfit(speed[rows], lost[rows], 1)[0])

    def reaching(self, values: Samples, level: float, what: str) -> float:
        """When `values` first reach `level`, between t0 and 15 km/h."""
        instant = first_reaching(self.time, values, level, self.t0)
        if instant is None or instant >= self.end:
            raise Unjudgeable(f"{self.name} does not reach {what} above 15 km/h.")
        return instant

    def at(self, values: Samples, instant: float) -> float:
        return float(np.interp(instant, self.time, values))


def find_stop(trace: Trace) -> Stop:
    time = checked_time(trace)
    with flaw_named(trace, _CHANNELS):
        stop = _locate(trace, time)
    slow = first_reaching(time, -trace.values("speed", "km/h"), -_ROLLING_KMH, stop.end)
    until = min(stop.end + _MARGIN_S, slow or np.inf)
    require_plausible(trace, _CHANNELS, stop.t0 - _MARGIN_S, until, _MARGIN_S)
    if stop.mean_deceleration(stop.t0) <= 0:
        raise Unjudgeable(
            f"In {trace.name}, deceleration is not positive while the car slows. Check its sign."
        )
    return stop


def _locate(trace: Trace, time: Samples) -> Stop:
    speed = checked_values(trace, "speed", "km/h")
    force = checked_values(trace, "pedal_force", "N")
    checked_values(trace, "deceleration", "m/s2")
    fastest = int(speed.argmax())
    end = _end_of_stop(trace.name, time, speed, fastest)
    # The pedal may have been in use earlier, before the car set off.
    released = np.flatnonzero(force[: fastest + 1] < limits.T0_FORCE_N)
    if not released.size:
        raise Unjudgeable(
            f"R139 7.4.3: {trace.name} starts with {limits.T0_FORCE_N:g} N or more on the pedal, "
            "so t0 is not in it."
        )
    t0 = _pressed(time, force, int(released[-1]))
    if t0 is None or t0 >= end:
        raise Unjudgeable(
            f"R139 7.4.3: in {trace.name}, pedal_force never reaches {limits.T0_FORCE_N:g} N "
            "during the stop. Check its unit and sign."
        )
    return Stop(trace, t0, end)


def _pressed(time: Samples, force: Samples, released: int) -> float | None:
    reached = np.flatnonzero(force[released:] >= limits.T0_FORCE_N) + released
    lasting = reached[:-SHORT_RUN][reached[SHORT_RUN:] - reached[:-SHORT_RUN] <= 2 * SHORT_RUN]
    if not lasting.size:
        return None
    return first_reaching(time, force, limits.T0_FORCE_N, time[lasting[0] - 1])


def _end_of_stop(name: str, time: Samples, speed: Samples, fastest: int) -> float:
    if speed[fastest] <= limits.END_SPEED_KMH:
        raise Unjudgeable(
            f"R139 7.4.1: in {name}, speed never exceeds {limits.END_SPEED_KMH:g} km/h. "
            "Check its unit and sign."
        )
    end = first_reaching(time, -speed, -limits.END_SPEED_KMH, time[fastest])
    if end is None:
        raise Unjudgeable(
            f"{name} ends at {speed[-1]:.1f} km/h; it must reach down to "
            f"{limits.END_SPEED_KMH:g} km/h."
        )
    if between(time, speed, end, end + _MARGIN_S)[1].max() > _DROPOUT_KMH:
        raise Unjudgeable(f"In {name}, the speed signal drops out at {end:.3f} s.")
    fast = speed > _AT_TEST_SPEED_KMH
    fast_or_slow = fast[fast | (speed <= limits.END_SPEED_KMH)]
    if np.count_nonzero(fast_or_slow[:-1] & ~fast_or_slow[1:]) > 1:
        raise Unjudgeable(
            f"{name} holds more than one stop. Give each stop a recording of its own."
        )
    return end


def general_conditions(stops: Sequence[Stop]) -> Judgement:
    judgement = Judgement(
        unchecked=[
            Remark("R139 7.3.1", "a recording does not show that the vehicle was unladen."),
            Remark("R139 7.3.2", "a recording does not show that the surface was dry."),
        ],
        notes=list(_READINGS),
    )
    for stop in stops:
        judgement.extend(_conditions_of(stop))
    for channel, clause, what in (
        ("yaw_rate", "R139 7.4.1", "driving in a straight line"),
        ("brake_temperature", "R139 7.4.2", "the brakes' temperature"),
    ):
        if lacking := [stop.name for stop in stops if not stop.has(channel)]:
            where = "" if len(lacking) == len(stops) else f" in {', '.join(lacking)}"
            judgement.unchecked.append(
                Remark(clause, f"{what}, as {channel} was not recorded{where}.")
            )
    return judgement


def _conditions_of(stop: Stop) -> Judgement:
    judgement = Judgement(sampling(stop.stamps, limits.LEAST_SAMPLING_HZ, "R139 7.2.3", stop.name))

    def hold(name: str, clause: str, value: float, unit: str, allowed: tuple[float, float]) -> None:
        judgement.measurements.append(condition(name, clause, value, unit, allowed, stop.name))

    def before_t0(channel: str, unit: str) -> float:
        start = max(stop.t0 - limits.STEADY_BEFORE_T0_S, stop.time[0])
        # Rounded, so that the sum's last bit cannot put a value on its limit outside it.
        return round(time_mean(stop.time, stop.recorded(channel, unit), start, stop.t0), 6)

    speed = before_t0("speed", "km/h")
    hold("start_speed", "R139 7.4.1", speed, "km/h", limits.START_SPEED_KMH)
    if speed > limits.END_SPEED_KMH:
        slowing = (speed - limits.END_SPEED_KMH) / _KMH_PER_MPS / (stop.end - stop.t0)
        agreement = stop.mean_deceleration(stop.t0) / slowing
        hold("deceleration_agreement", "R139 7.1", agreement, "", limits.DECELERATION_AGREEMENT)
    if stop.has("brake_temperature"):
        heat = before_t0("brake_temperature", "°C")
        hold("brake_temperature", "R139 7.4.2", heat, "°C", limits.BRAKE_TEMPERATURE_C)
    if stop.has("yaw_rate"):
        yaw_rate = stop.filtered("yaw_rate", "deg/s", limits.SMOOTHING_HZ)
        peak = float(np.abs(between(stop.time, yaw_rate, stop.t0, stop.end)[1]).max())
        hold("yaw_rate", "R139 7.4.1", peak, "deg/s", (0, limits.GREATEST_YAW_RATE_DEG_S))
        judgement.notes.append(_STRAIGHT)
    return judgement
