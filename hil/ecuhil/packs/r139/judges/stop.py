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
from ecuhil.packs.r139 import readings
from ecuhil.packs.r139.editions import BasEdition

_KMH_PER_MPS = 3.6
_MARGIN_S = 1.0  # kept before t0 and after the end, for the filters to settle in
_AT_TEST_SPEED_SHARE = 0.9
_DROPOUT_KMH = 10.0  # a speed that comes back this far above the end speed had dropped out
_ROLLING_KMH = 5.0  # below it, the jolt of coming to rest may begin
_CHANNELS = (
    *("speed", "pedal_force", "deceleration", "front_pressure", "brake_temperature", "yaw_rate"),
    *("pedal_travel", "pedal_speed", "bas_active"),
)


@dataclass(frozen=True)
class Stop:
    """The part of a trace from a little before t0 to a little after the end speed."""

    edition: BasEdition
    trace: Trace
    t0: float
    end: float  # when the speed has fallen to the end speed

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
        return low_pass(
            self.time, self.recorded(channel, unit), cutoff_hz, self.edition.filter_order
        )

    @cached_property
    def smooth_force(self) -> Samples:
        return self.filtered("pedal_force", "N", self.edition.smoothing_hz)

    @cached_property
    def smooth_deceleration(self) -> Samples:
        return self.filtered("deceleration", "m/s2", self.edition.smoothing_hz)

    def mean_deceleration(self, start: float) -> float:
        return time_mean(self.time, self.recorded("deceleration", "m/s2"), start, self.end)

    @cached_property
    def deceleration_scale(self) -> float:
        """The recorded deceleration over that which the speed shows, once the brakes are on.

        It is fitted as the slope of integrated deceleration against speed, so that a delay,
        coarse steps or noise in the speed hardly change it.
        """
        start = min(self.t0 + self.edition.hold_delay_s, (self.t0 + self.end) / 2)
        rows = (self.time >= start) & (self.time <= self.end)
        lost = np.cumsum(self.recorded("deceleration", "m/s2")) * (self.time[1] - self.time[0])
        speed = self.recorded("speed", "km/h") / _KMH_PER_MPS
        return -float(np.polyfit(speed[rows], lost[rows], 1)[0])

    def reaching(self, values: Samples, level: float, what: str) -> float:
        """When `values` first reach `level`, between t0 and the end."""
        instant = first_reaching(self.time, values, level, self.t0)
        if instant is None or instant >= self.end:
            end_kmh = self.edition.end_speed_kmh
            raise Unjudgeable(f"{self.name} does not reach {what} above {end_kmh:g} km/h.")
        return instant

    def at(self, values: Samples, instant: float) -> float:
        return float(np.interp(instant, self.time, values))


def find_stop(edition: BasEdition, trace: Trace) -> Stop:
    time = checked_time(trace)
    with flaw_named(trace, _CHANNELS):
        stop = _locate(edition, trace, time)
    slow = first_reaching(time, -trace.values("speed", "km/h"), -_ROLLING_KMH, stop.end)
    until = min(stop.end + _MARGIN_S, slow or np.inf)
    require_plausible(trace, _CHANNELS, stop.t0 - _MARGIN_S, until, _MARGIN_S)
    if stop.mean_deceleration(stop.t0) <= 0:
        raise Unjudgeable(
            f"In {trace.name}, deceleration is not positive while the car slows. Check its sign."
        )
    return stop


def _locate(edition: BasEdition, trace: Trace, time: Samples) -> Stop:
    speed = checked_values(trace, "speed", "km/h")
    force = checked_values(trace, "pedal_force", "N")
    checked_values(trace, "deceleration", "m/s2")
    fastest = int(speed.argmax())
    end = _end_of_stop(edition, trace.name, time, speed, fastest)
    # The pedal may have been in use earlier, before the car set off.
    released = np.flatnonzero(force[: fastest + 1] < edition.t0_force_n)
    if not released.size:
        raise Unjudgeable(
            f"R139 7.4.3: {trace.name} starts with {edition.t0_force_n:g} N or more on the pedal, "
            "so t0 is not in it."
        )
    t0 = _pressed(edition, time, force, int(released[-1]))
    if t0 is None or t0 >= end:
        raise Unjudgeable(
            f"R139 7.4.3: in {trace.name}, pedal_force never reaches {edition.t0_force_n:g} N "
            "during the stop. Check its unit and sign."
        )
    return Stop(edition, trace, t0, end)


def _pressed(edition: BasEdition, time: Samples, force: Samples, released: int) -> float | None:
    reached = np.flatnonzero(force[released:] >= edition.t0_force_n) + released
    lasting = reached[:-SHORT_RUN][reached[SHORT_RUN:] - reached[:-SHORT_RUN] <= 2 * SHORT_RUN]
    if not lasting.size:
        return None
    return first_reaching(time, force, edition.t0_force_n, time[lasting[0] - 1])


def _end_of_stop(
    edition: BasEdition, name: str, time: Samples, speed: Samples, fastest: int
) -> float:
    if speed[fastest] <= edition.end_speed_kmh:
        raise Unjudgeable(
            f"R139 7.4.1: in {name}, speed never exceeds {edition.end_speed_kmh:g} km/h. "
            "Check its unit and sign."
        )
    end = first_reaching(time, -speed, -edition.end_speed_kmh, time[fastest])
    if end is None:
        raise Unjudgeable(
            f"{name} ends at {speed[-1]:.1f} km/h; it must reach down to "
            f"{edition.end_speed_kmh:g} km/h."
        )
    if between(time, speed, end, end + _MARGIN_S)[1].max() > edition.end_speed_kmh + _DROPOUT_KMH:
        raise Unjudgeable(f"In {name}, the speed signal drops out at {end:.3f} s.")
    fast = speed > _AT_TEST_SPEED_SHARE * edition.test_speed_kmh
    fast_or_slow = fast[fast | (speed <= edition.end_speed_kmh)]
    if np.count_nonzero(fast_or_slow[:-1] & ~fast_or_slow[1:]) > 1:
        raise Unjudgeable(
            f"{name} holds more than one stop. Give each stop a recording of its own."
        )
    return end


def general_conditions(edition: BasEdition, stops: Sequence[Stop]) -> Judgement:
    judgement = Judgement(
        unchecked=[
            Remark("R139 7.3.1", "a recording does not show that the vehicle was unladen."),
            Remark("R139 7.3.2", "a recording does not show that the surface was dry."),
        ],
        notes=_readings(edition),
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


def _readings(edition: BasEdition) -> list[str]:
    least, greatest = readings.DECELERATION_AGREEMENT
    return [
        "R139 7.4.3: t0 is taken from the pedal force as recorded, without a filter, where it "
        f"reaches {edition.t0_force_n:g} N for more than {SHORT_RUN} of the next "
        f"{2 * SHORT_RUN + 1} samples. Speed and brake temperature are their means over the "
        f"{readings.STEADY_BEFORE_T0_S:g} s before it.",
        "R139 7.2.3: the sampling rate is the mean around the stop, to the nearest hertz, which "
        "allows for rounded time stamps. A single lost sample is no gap.",
        f"R139 7.1: the mean recorded deceleration must be {least:g} to {greatest:g} times what "
        "the fall in speed gives, or a channel has the wrong unit or scale.",
    ]


def _conditions_of(stop: Stop) -> Judgement:
    edition = stop.edition
    judgement = Judgement(sampling(stop.stamps, edition.least_sampling_hz, "R139 7.2.3", stop.name))

    def hold(name: str, clause: str, value: float, unit: str, allowed: tuple[float, float]) -> None:
        judgement.measurements.append(condition(name, clause, value, unit, allowed, stop.name))

    def before_t0(channel: str, unit: str) -> float:
        start = max(stop.t0 - readings.STEADY_BEFORE_T0_S, stop.time[0])
        # Rounded, so that the sum's last bit cannot put a value on its limit outside it.
        return round(time_mean(stop.time, stop.recorded(channel, unit), start, stop.t0), 6)

    speed = before_t0("speed", "km/h")
    hold("start_speed", "R139 7.4.1", speed, "km/h", edition.start_speed_kmh)
    if speed > edition.end_speed_kmh:
        slowing = (speed - edition.end_speed_kmh) / _KMH_PER_MPS / (stop.end - stop.t0)
        agreement = stop.mean_deceleration(stop.t0) / slowing
        hold("deceleration_agreement", "R139 7.1", agreement, "", readings.DECELERATION_AGREEMENT)
    if stop.has("brake_temperature"):
        heat = before_t0("brake_temperature", "°C")
        hold("brake_temperature", "R139 7.4.2", heat, "°C", edition.brake_temperature_c)
    if stop.has("yaw_rate"):
        yaw_rate = stop.filtered("yaw_rate", "deg/s", edition.smoothing_hz)
        peak = float(np.abs(between(stop.time, yaw_rate, stop.t0, stop.end)[1]).max())
        hold("yaw_rate", "R139 7.4.1", peak, "deg/s", (0, readings.GREATEST_YAW_RATE_DEG_S))
        judgement.notes.append(
            f"R139 7.4.1: a straight line means at most {readings.GREATEST_YAW_RATE_DEG_S:g} "
            f"deg/s of yaw rate, filtered at {edition.smoothing_hz:g} Hz."
        )
    return judgement
