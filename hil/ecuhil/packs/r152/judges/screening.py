"""Whether a run from a track can be believed. On the bench, what the ECU sent is known exactly."""

from collections.abc import Iterator

import numpy as np

from ecuhil.analysis.conditions import LONGEST_STEP_PERIODS, Unjudgeable
from ecuhil.analysis.plausibility import (
    SHORT_RUN,
    Flaw,
    first_flaw,
    lone_pulses,
    runs_of,
    short_run,
)
from ecuhil.core.judgement import Verdict
from ecuhil.core.trace import Samples, Trace
from ecuhil.packs.r152 import readings
from ecuhil.packs.r152.editions import R152Edition
from ecuhil.packs.r152.judges.corroboration import BRAKE_LAG_S, early_blips, unproven_demand
from ecuhil.packs.r152.judges.reaction import NEVER
from ecuhil.packs.r152.judges.run import KMH_PER_MPS, Run, encounter_in, read_run
from ecuhil.packs.r152.judges.single_run import Subject, collision, passing_part
from ecuhil.packs.r152.scenario import Scenario

_CAR = ("speed", "yaw_rate", "pedal_force", "accelerator", "driver_input", "path_offset")
_TARGET = ("target_speed", "lateral_offset")
_WARNINGS = ("warning_acoustic", "warning_optical", "warning_haptic")
_ECU = ("brake_demand", *_WARNINGS)
_EDGE_S = 0.1  # looked at beyond an instant, since a flaw there may have moved it
_COARSEST_ROUNDING_S = 0.01
_JOLT_S = 0.02  # by which contact may come before the range shows it

# The brakes deliver at least this share of a demand, after their lag, and up to this grip.
_DELIVERED_SHARE, _GRIP_MPS2 = 0.7, 8.0
# What slows a car before the braking: drag, and a jerk, which the demand need not show.
_DRAG_MPS2, _JERK_SHARE, _UNSEEN_JERK_MPS2 = 0.5, 1.2, 5.0
_SPEED_ERROR_KMH, _BEFORE_S = 1.0, 0.3


def collision_flaws(
    edition: R152Edition, trace: Trace, scenario: Scenario, subject: Subject
) -> list[str]:
    """The first flaw, as a sentence. What follows the end of the test is none."""
    try:
        run = read_run(trace, subject.modes, scenario.kind != "crossing", subject.jerk_s)
        met = encounter_in(edition, run, scenario, subject.width_m)
    except Unjudgeable:
        return _anywhere(trace)
    approach = min([met.start - edition.approach_s, *run.reaction.warning_onsets(met.end)])
    last = int(run.time.searchsorted(met.end))
    # The sample that ends the test may be a dropout. At contact, the speeds may show the crash.
    ended = run.time[last]
    jolt_s = _JOLT_S if met.contact else 0.0
    moved = met.end - jolt_s if met.contact else ended
    flaws = [
        first_flaw(trace, ["range"], met.start - _EDGE_S, ended),
        first_flaw(trace, _TARGET, met.start - _EDGE_S, moved, jolt_s),
        first_flaw(trace, _CAR, approach, moved, jolt_s),
        first_flaw(trace, ["brake_demand"], approach, ended),
        first_flaw(trace, _WARNINGS, approach, min(ended, run.reaction.braking_from)),
    ]
    found = _first(trace, flaws) or _first(
        trace,
        [
            *_wrong_times(edition, run, met.start, last),
            *_short_demands(edition, run, last),
            *_slows_unasked(run, met.end, subject.jerk_s),
            *_demand_without_effect(run, last),
        ],
    )
    if found or collision(edition, trace, scenario, subject).verdict is not Verdict.PASS:
        return found
    unproven = unproven_demand(edition, run, met.end - jolt_s)
    blips = early_blips(edition, run, met.end, edition.warning_lead_s(scenario))
    return _first(trace, [*unproven, *blips])


def passing_flaws(
    edition: R152Edition, trace: Trace, scenario: Scenario, subject: Subject
) -> list[str]:
    """Of a false-reaction run, in which the ECU is watched to the end of the recording."""
    try:
        run = read_run(trace, subject.modes, False, subject.jerk_s)
        start, _, end = passing_part(edition, run, scenario)
    except Unjudgeable:
        return _anywhere(trace)
    watched = slice(int(run.time.searchsorted(start)), len(run.time))
    flaws = [
        first_flaw(trace, ["range"], -NEVER, end + _EDGE_S),
        first_flaw(trace, _CAR, start - _EDGE_S, end),
        first_flaw(trace, _ECU, start),
        *lone_pulses("brake_demand", run.reaction.demand != 0, watched),
    ]
    return _first(trace, flaws)


def _anywhere(trace: Trace) -> list[str]:
    """The judge says why it finds no test. This may be the cause."""
    return _first(trace, [first_flaw(trace, ["range", *_CAR, *_TARGET, *_ECU])])


def _first(trace: Trace, flaws: list[Flaw | None]) -> list[str]:
    found = sorted((flaw for flaw in flaws if flaw), key=lambda flaw: flaw.sample)
    return [flaw.sentence(trace) for flaw in found[:1]]


def _wrong_times(edition: R152Edition, run: Run, start: float, last: int) -> Iterator[Flaw]:
    """One wrong time stamp could stand for the whole approach, and rounded ones move the lead."""
    first = max(int(run.time.searchsorted(start - edition.approach_s)), 1)
    steps = np.diff(run.time[first - 1 : last])
    if np.count_nonzero(steps == 0) > len(steps) / 10:
        rounding_s = round(float(np.median(steps[steps > 0])), 6) if steps.any() else NEVER
        if rounding_s > _COARSEST_ROUNDING_S:
            yield Flaw("time", first, f"is rounded to {rounding_s:g} s", "Save more decimals.")
    for step in np.flatnonzero(steps > LONGEST_STEP_PERIODS / readings.LEAST_SAMPLING_HZ)[:1]:
        yield Flaw("time", int(first + step), f"leaps by {steps[step]:.3g} s")


def _short_demands(edition: R152Edition, run: Run, last: int) -> Iterator[Flaw]:
    """Short runs of the demand on which its onset, a jerk's release or its strength would rest."""
    demand, time = run.reaction.demand, run.time
    onset = min(int(time.searchsorted(run.reaction.braking_from)), last)
    for first, beyond in runs_of(demand != 0):
        if first <= onset and beyond - first <= SHORT_RUN:
            yield short_run("brake_demand", first, beyond, "is on")
    for first, beyond in runs_of(demand == 0):
        if first > 0 and beyond <= onset and beyond - first <= SHORT_RUN:
            yield short_run("brake_demand", first, beyond, "is off")
    strong = [each for each in runs_of(demand >= edition.least_demand_mps2) if each[0] <= last]
    if strong and all(beyond - first <= SHORT_RUN for first, beyond in strong):
        first, beyond = strong[0]
        yield short_run("brake_demand", first, beyond, f"reaches {demand[first]:g} m/s2")


def _slows_unasked(run: Run, end: float, jerk_s: float | None) -> Iterator[Flaw]:
    """A demand that drops out as the braking starts would make a late warning look early."""
    reaction = run.reaction
    braking = reaction.braking_from
    if braking > end:
        return
    since = min(reaction.slowed_from(end), braking) - _BEFORE_S
    asked = run.during(reaction.demand, since, braking)[:-1].mean() * (braking - since)
    if jerk_s and not reaction.jerks:
        asked = _UNSEEN_JERK_MPS2 * jerk_s
    explained = (_JERK_SHARE * asked + _DRAG_MPS2 * (braking - since)) * KMH_PER_MPS
    before = float(np.median(run.during(run.speed, since - _BEFORE_S, since)))
    lost = before - run.steady_at(run.speed, braking)
    if lost > explained + _SPEED_ERROR_KMH:
        yield Flaw(
            "brake_demand",
            int(run.time.searchsorted(braking)),
            f"starts when the car has already lost {lost:.1f} km/h",
            "Check that it has not dropped out. If a jerk of the brakes is the haptic warning, "
            "declare warning_jerk_s.",
        )


def _demand_without_effect(run: Run, last: int) -> Iterator[Flaw]:
    """A demand in the wrong unit or scale asks for far more than the speed then shows."""
    from scipy.ndimage import minimum_filter1d

    first = int(run.time.searchsorted(run.reaction.braking_from))
    time, demand = run.time[first:last], run.reaction.demand[first:last]
    lag = int(time.searchsorted(run.reaction.braking_from + BRAKE_LAG_S))
    if lag >= len(time) - 1:
        return
    settled: Samples = minimum_filter1d(demand, lag + 1, origin=lag // 2)[lag:]
    time = time[lag:]
    asked = float(np.trapezoid(np.minimum(settled, _GRIP_MPS2), time))
    lost = (run.steady_at(run.speed, time[0]) - run.steady_at(run.speed, time[-1])) / KMH_PER_MPS
    if lost + _SPEED_ERROR_KMH / KMH_PER_MPS < _DELIVERED_SHARE * asked:
        yield Flaw(
            "brake_demand",
            first + lag,
            f"asks for {settled.mean():.1f} m/s2, while the speed shows "
            f"{lost / (time[-1] - time[0]):.1f} m/s2",
            "Check its unit and scale, and the grip of the surface.",
        )
