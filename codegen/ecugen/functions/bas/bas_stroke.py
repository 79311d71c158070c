"""Finds a fast stroke of the pedal, and tells it from a sensor's error."""

from dataclasses import dataclass, field
from typing import Annotated

from ecugen.compiler.language import Length, Range
from ecugen.functions.bas.bas_pedal import SLACK_SHARE, Pedal
from ecugen.functions.bas.bas_signals import (
    LONGEST_WINDOW_MS,
    PERIOD_MS,
    Calibration,
    Force,
    Inputs,
    Travel,
)

HISTORY = LONGEST_WINDOW_MS // PERIOD_MS + 1
# A pedal sample older than this says nothing about the pedal's speed, and a stroke is over.
STALE_MS = 250
# The force, or the pedal's next report, may come this much later than the stroke.
CONFIRMING_MS = 60
LEAST_STIFFNESS = 0.5  # N/mm, of a pedal in a fast stroke
RISES = 4  # into which the travel of a stroke at the trigger speed is divided

Age = Annotated[int, Range(0, STALE_MS, unit="ms")]


@dataclass
class Sample:
    """The pedal as it was last reported, and how long ago."""

    travel: Travel = 0.0
    force: Force = 0.0
    softest: Force = 0.0
    age_ms: Age = STALE_MS


@dataclass
class Stroke:
    # A ring, with one sample a period.
    history: Annotated[list[Sample], Length(HISTORY)] = field(
        default_factory=lambda: [Sample() for _ in range(HISTORY)]
    )
    newest: Annotated[int, Range(0, HISTORY - 1)] = 0
    # A foot moves the pedal in several rises, one soon after the other. An error jumps in one.
    risen_to: Travel = 0.0
    since_rise_ms: Age = STALE_MS
    gradual: bool = False
    since_fast_ms: Age = STALE_MS
    found: bool = False


def _older(age_ms: Age) -> Age:
    return min(age_ms + PERIOD_MS, STALE_MS)


def find_stroke(stroke: Stroke, pedal: Pedal, inputs: Inputs, calibration: Calibration) -> None:
    travel, window_ms = inputs.pedal_travel, calibration.trigger_window_ms
    age_ms = _older(stroke.history[stroke.newest].age_ms)
    stroke.since_rise_ms = _older(stroke.since_rise_ms)
    if (travel - stroke.risen_to) * (1000 * RISES) >= calibration.trigger_speed * window_ms:
        stroke.gradual = stroke.since_rise_ms <= age_ms + window_ms // 2
        stroke.since_rise_ms = 0
        stroke.risen_to = travel
    stroke.risen_to = min(stroke.risen_to, travel)

    if inputs.pedal_travel_failed:
        age_ms = STALE_MS
    elif inputs.pedal_travel_fresh:
        age_ms = 0
    stroke.newest = (stroke.newest + 1) % HISTORY
    now = stroke.history[stroke.newest]
    now.travel = travel
    now.force = max(inputs.pedal_force, calibration.pedal_preload)
    now.softest = pedal.softest
    now.age_ms = age_ms

    stroke.since_fast_ms = _older(stroke.since_fast_ms)
    periods = window_ms // PERIOD_MS
    earlier = stroke.history[(stroke.newest + HISTORY - periods) % HISTORY]
    if age_ms == 0 and earlier.age_ms < STALE_MS:
        # Going by the reports' real spacing keeps bus jitter out of the speed.
        needed = calibration.trigger_speed * (periods * PERIOD_MS + earlier.age_ms) / 1000
        if travel - earlier.travel >= needed:
            stroke.since_fast_ms = 0
        by_the_curve = (1 - SLACK_SHARE) * (now.softest - earlier.softest)
        pushed = now.force - earlier.force >= max(LEAST_STIFFNESS * needed, by_the_curve)
        real = stroke.gradual and (pushed or not pedal.has_both)
        if real and stroke.since_fast_ms <= CONFIRMING_MS:
            stroke.found = True
    if stroke.since_fast_ms == STALE_MS:
        stroke.found = False
