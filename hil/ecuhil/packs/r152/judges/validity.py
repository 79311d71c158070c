"""The conditions of 6.4 to 6.6, and what shows that a recording can be believed."""

import numpy as np

from ecuhil.analysis.conditions import Unjudgeable, checked_values, condition, sampling
from ecuhil.analysis.filters import between
from ecuhil.core.judgement import Judgement, Remark
from ecuhil.core.trace import Samples
from ecuhil.packs.r152 import readings
from ecuhil.packs.r152.editions import R152Edition
from ecuhil.packs.r152.judges.run import KMH_PER_MPS, Encounter, Run
from ecuhil.packs.r152.scenario import Scenario

Limits = tuple[float | None, float | None]


class Conditions:
    """Adds the conditions of one run to a judgement, all under one clause."""

    def __init__(self, judgement: Judgement, run: Run, clause: str) -> None:
        self._judgement, self._run, self._clause = judgement, run, clause

    def require(self, name: str, value: float, unit: str, allowed: Limits, digits: int = 3) -> None:
        value = round(float(value), digits) + 0.0
        self._judgement.measurements.append(
            condition(name, self._clause, value, unit, allowed, self._run.trace.name)
        )

    def optional(self, channel: str, unit: str, shows: str) -> Samples | None:
        if channel in self._run.trace.channels:
            return checked_values(self._run.trace, channel, unit)
        self._judgement.unchecked.append(
            Remark(self._clause, f"{shows} ({channel} was not recorded).")
        )
        return None

    def speed(self, name: str, values: Samples, start: float, end: float, allowed: Limits) -> None:
        steady = self._run.smoothed(values, start, end)
        self.require(f"least_{name}", steady.min(), "km/h", allowed, digits=1)
        self.require(f"greatest_{name}", steady.max(), "km/h", allowed, digits=1)

    def straight(self, start: float, end: float, channel: str, offset_m: float) -> None:
        run = self._run
        if (offset := self.optional(channel, "m", "the car's line")) is not None:
            widest = np.abs(run.smoothed(offset, start, end)).max()
            self.require(channel, widest, "m", (None, offset_m))
        if (yaw := self.optional("yaw_rate", "deg/s", "a straight approach")) is not None:
            fastest = np.abs(run.smoothed(yaw, start, end)).max()
            self.require("yaw_rate", fastest, "deg/s", (None, readings.GREATEST_YAW_RATE_DEG_S))

    def no_driver_input(self, start: float, end: float) -> None:
        run = self._run
        if (force := self.optional("pedal_force", "N", "no braking by the driver")) is not None:
            hardest = np.abs(run.during(force, start, end)).max()
            self.require("pedal_force", hardest, "N", (None, readings.RESTING_FOOT_N))
        if (pedal := self.optional("accelerator", "%", "a steady accelerator")) is not None:
            moved = np.ptp(run.during(pedal, start, end))
            allowed = (None, readings.ACCELERATOR_MOVEMENT_PERCENT)
            self.require("accelerator_movement", moved, "%", allowed)
        if "driver_input" in run.trace.channels:
            used = run.during(checked_values(run.trace, "driver_input", ""), start, end).max()
            self.require("driver_input", used, "", (None, 0))

    def believable(self, start: float, end: float) -> None:
        """A signal that drops out or freezes could hide an impact."""
        run = self._run
        first = max(int(np.searchsorted(run.time, start)) - 1, 0)
        span = slice(first, max(int(np.searchsorted(run.time, end)) + 1, first + 2))
        time = run.time[span]
        if time[-1] == time[0]:
            raise Unjudgeable(f"{run.trace.name} has no usable time stamps.")
        self._judgement.measurements += sampling(
            time, readings.LEAST_SAMPLING_HZ, self._clause, run.trace.name
        )
        covered = run.covered()[span]
        drift = np.ptp(run.range[span] + covered) / max(covered[-1] - covered[0], 1.0) * 100
        allowed = (None, readings.RANGE_DISAGREEMENT_PERCENT)
        self.require("range_disagreement", drift, "%", allowed, digits=1)


def check_encounter(
    edition: R152Edition, judgement: Judgement, run: Run, scenario: Scenario, met: Encounter
) -> None:
    conditions = Conditions(judgement, run, scenario.clause)
    conditions.require("approach_time", met.start - run.time[0], "s", (edition.approach_s, None))
    approach = max(met.start - edition.approach_s, run.time[0])
    unbraked = float(np.clip(run.reaction.slowed_from(met.end), met.start, met.end))
    start_ttc = run.time_to_collision(met.start)
    conditions.require("start_ttc", start_ttc, "s", (edition.start_ttc_s, None), digits=2)
    conditions.speed(
        "speed", run.speed, met.start, unbraked, edition.allowed_kmh(scenario, scenario.speed_kmh)
    )
    if scenario.kind == "crossing":
        _check_crossing(edition, conditions, run, met, unbraked)
        conditions.straight(approach, unbraked, "path_offset", edition.pedestrian_offset_m)
    else:
        allowed = (-readings.STANDING_TARGET_KMH, readings.STANDING_TARGET_KMH)
        if scenario.kind == "moving":
            allowed = edition.allowed_kmh(scenario, scenario.target_speed_kmh)
        conditions.speed("target_speed", run.speed - run.closing, met.start, met.end, allowed)
        conditions.straight(approach, unbraked, "lateral_offset", edition.car_offset_m)
    conditions.no_driver_input(met.start, met.end)
    conditions.believable(met.start, met.end)
    _check_outcome(conditions, run, met)


def _check_outcome(conditions: Conditions, run: Run, met: Encounter) -> None:
    """Range and speeds must tell the same end. An error too small to show over the whole run,
    such as a range that sticks close to the target or a slipping wheel's speed, can decide it.
    """
    covered = run.covered()
    if run.reaching(-run.range, 0.0, met.start) == met.end:
        since = max(met.end - readings.SMOOTHING_S, run.time[0])
        missed_m = run.at(run.range + covered, since) - run.at(run.range + covered, met.end)
        faster_kmh = missed_m / readings.SMOOTHING_S * KMH_PER_MPS
        allowed = (None, readings.IMPACT_DISAGREEMENT_KMH)
        conditions.require("impact_disagreement", faster_kmh, "km/h", allowed, digits=1)
    else:
        # Each sample's range, carried to the end by the speeds. Driving on afterwards cancels out.
        near = np.abs(run.time - met.end) <= readings.LAST_MOMENTS_S
        lost = (np.abs(np.diff(run.range)) > readings.LOST_TARGET_M) | (
            np.abs(np.diff(run.closing)) > readings.LOST_TARGET_KMH
        )
        near[1:] &= ~np.logical_or.accumulate(lost & (run.time[:-1] >= met.end))
        gaps = run.range[near] + covered[near] - run.at(covered, met.end)
        least = gaps.min(initial=run.at(run.range, met.end))
        conditions.require("confirmed_gap", least, "m", (0, None))


def _check_crossing(
    edition: R152Edition, conditions: Conditions, run: Run, met: Encounter, unbraked: float
) -> None:
    """The pedestrian's steady walk, carried on to when the unbraked car would have arrived."""
    arrival = unbraked + run.time_to_collision(unbraked)
    walking = arrival - readings.WALKING_FROM_TTC_S
    until = min(max(met.end, walking + readings.SMOOTHING_S), run.time[-1])
    if until - walking < readings.SMOOTHING_S / 2:
        raise Unjudgeable(f"{run.trace.name} ends before it shows the pedestrian's walk.")
    time, across = between(run.time, run.trace.values("lateral_offset", "m"), walking, until)
    walk = np.polyfit(time - arrival, across, 1)
    conditions.require("walking_speed", abs(walk[0]) * KMH_PER_MPS, "km/h", edition.walking_kmh, 2)
    conditions.require("impact_point", abs(walk[1]), "m", (None, edition.pedestrian_offset_m))
    # A dummy that stops or leaps would change whether it is hit.
    stray = np.abs(across - np.polyval(walk, time - arrival)).max()
    conditions.require("walk_unevenness", stray, "m", (None, readings.PEDESTRIAN_HALF_WIDTH_M))
