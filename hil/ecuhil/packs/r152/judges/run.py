"""One recorded run towards a target: its channels, and the instants that divide it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ecuhil.analysis.conditions import Unjudgeable, checked_values
from ecuhil.analysis.filters import between, first_reaching
from ecuhil.analysis.plausibility import SHORT_RUN
from ecuhil.core.trace import Samples, Trace
from ecuhil.packs.r152 import readings
from ecuhil.packs.r152.editions import R152Edition
from ecuhil.packs.r152.judges.reaction import NEVER, Reaction, first_on, reaction_in
from ecuhil.packs.r152.scenario import Scenario

KMH_PER_MPS = 3.6


@dataclass(frozen=True)
class Run:
    """Speeds are in km/h. `range` is from the car's front to the target, along the road."""

    trace: Trace
    reaction: Reaction
    speed: Samples
    closing: Samples
    range: Samples

    @property
    def time(self) -> Samples:
        return self.trace.time

    def at(self, values: Samples, instant: float) -> float:
        return float(np.interp(instant, self.time, values))

    def steady_at(self, values: Samples, instant: float) -> float:
        """By Siegel's line through the samples before it, which a minority of them cannot move."""
        first, beyond = self.time.searchsorted([instant - readings.FITTED_S, instant])
        rows = slice(max(min(first, beyond - SHORT_RUN), 0), beyond)
        before, part = self.time[rows] - instant, values[rows]
        if len(before) < 2 or before[0] == before[-1]:
            return self.at(values, instant)
        apart = before - before[:, None]
        slopes = (part - part[:, None]) / np.where(apart == 0, np.nan, apart)
        return float(np.median(part - np.median(np.nanmedian(slopes, axis=1)) * before))

    def during(self, values: Samples, start: float, end: float) -> Samples:
        return between(self.time, values, start, end)[1]

    def smoothed(self, values: Samples, start: float, end: float) -> Samples:
        """Moving means, which take in nothing from outside the span."""
        part = self.during(values, start, end)
        share = readings.SMOOTHING_S / max(end - start, readings.SMOOTHING_S)
        width = max(1, round(len(part) * share))
        return np.convolve(part, np.full(width, 1 / width), "valid")

    def reaching(self, values: Samples, level: float, after: float) -> float:
        instant = first_reaching(self.time, values, level, after)
        return NEVER if instant is None else instant

    def time_to_collision(self, instant: float) -> float:
        closing = max(self.at(self.closing, instant), readings.STANDSTILL_KMH)
        return self.at(self.range, instant) / closing * KMH_PER_MPS

    def covered(self) -> Samples:
        """By how much the speeds say that the range has shrunk since the recording began."""
        steps = np.diff(self.time) * (self.closing[1:] + self.closing[:-1]) / 2 / KMH_PER_MPS
        return np.concatenate(([0.0], np.cumsum(steps)))


@dataclass(frozen=True)
class Encounter:
    """The functional part of a test."""

    start: float
    end: float
    contact: bool
    impact_kmh: float


def read_run(
    trace: Trace, modes: Iterable[str], moving_target: bool, jerk_s: float | None = None
) -> Run:
    reaction = reaction_in(trace, modes, jerks=bool(jerk_s))
    speed = checked_values(trace, "speed", "km/h")
    target = checked_values(trace, "target_speed", "km/h") if moving_target else 0.0
    closing, gap = speed - target, checked_values(trace, "range", "m")
    if jerk_s:
        reaction = reaction.with_jerks(jerk_s, (closing > readings.STANDSTILL_KMH) & (gap > 0))
    return Run(trace, reaction, speed, closing, gap)


def encounter_in(
    edition: R152Edition, run: Run, scenario: Scenario, width_m: float | None = None
) -> Encounter:
    """It starts as late as the text allows, and ends at the target or when the gap stops closing.

    `width_m` is the car's, and tells whether it hits a pedestrian whose path it reaches.
    """
    name, time = run.trace.name, run.time
    shortfall = edition.start_ttc_s * run.closing / KMH_PER_MPS - run.range
    start = min(run.reaching(shortfall, 0.0, time[0]), first_on(run.reaction.demands))
    if start == NEVER:
        raise Unjudgeable(
            f"{name} never comes within {edition.start_ttc_s:g} s of the target. "
            "Check its range and speeds, and that it is complete."
        )
    reached = run.reaching(-run.range, 0.0, start)
    end = min(reached, run.reaching(-run.closing, -readings.STANDSTILL_KMH, start))
    if end == NEVER:
        raise Unjudgeable(
            f"{name} ends {run.range[-1]:.1f} m from the target, still closing at "
            f"{run.closing[-1]:.1f} km/h. Record until contact, or until the gap stops closing."
        )
    # A crash may stop the car within the sample that shows it.
    if time.searchsorted(reached) == time.searchsorted(end):
        end = reached
    contact = reached == end
    if scenario.kind == "crossing":
        across = checked_values(run.trace, "lateral_offset", "m")
        start = min(start, _first_step(run, across))
        contact = contact and _hits_pedestrian(run, across, end, width_m)
    impact_kmh = max(_impact_speed(run, end), readings.STANDSTILL_KMH) if contact else 0.0
    return Encounter(float(start), float(end), contact, impact_kmh)


def _impact_speed(run: Run, reached: float) -> float:
    """The last ranges, carried on by the speeds, overrule a few that show the contact late."""
    covered, since = run.covered(), max(reached - readings.SMOOTHING_S, run.time[0])
    distance = float(np.median(run.during(run.range + covered, since, reached)))
    return run.steady_at(run.closing, min(reached, run.reaching(covered, distance, since)))


def _first_step(run: Run, across: Samples) -> float:
    return run.reaching(np.abs(across - across[0]), readings.FIRST_STEP_M, run.time[0])


def _hits_pedestrian(run: Run, across: Samples, instant: float, width_m: float | None) -> bool:
    if width_m is None:  # the bench, which knows the true outlines
        return bool(checked_values(run.trace, "contact", "").any())
    return abs(run.steady_at(across, instant)) <= width_m / 2 + readings.PEDESTRIAN_HALF_WIDTH_M
