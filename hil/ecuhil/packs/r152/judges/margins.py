"""Judges for our own tests, which ask more than R152 does."""

from ecuhil.analysis.conditions import checked_values, invalid_if_unjudgeable
from ecuhil.core.clause import EXTRA
from ecuhil.core.judgement import Judgement, Measurement
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Trace
from ecuhil.packs.r152.editions import R152Edition
from ecuhil.packs.r152.judges import plots, single_run
from ecuhil.packs.r152.judges.reaction import first_on
from ecuhil.packs.r152.judges.run import read_run
from ecuhil.packs.r152.scenario import Scenario

EARLIEST_WARNING_TTC_S = 3.0
LEAST_LEAD_S = 0.9
STOPPING_GAP_M = (0.3, 3.0)


@judge("r152/with-margin")
def with_margin(
    edition: R152Edition, trace: Trace, scenario: Scenario, subject: single_run.Subject
) -> Judgement:
    """No impact at all. Before a stationary car, that must not come of acting early."""
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        run, met = single_run.checked_run(edition, judgement, trace, scenario, subject)
        gap = run.at(run.range, met.end)
        found = [Measurement("impact_speed", EXTRA, met.impact_kmh, "km/h", max=0)]
        if scenario.kind == "stationary":
            onsets = run.reaction.warning_onsets(met.end)
            found.append(Measurement("stopping_gap", EXTRA, gap, "m", *STOPPING_GAP_M))
            if len(onsets) < edition.least_modes or run.reaction.braking_from > met.end:
                judgement.failures.append("There was no warning in two modes, or no braking.")
            else:
                ttc = run.time_to_collision(first_on(run.reaction.any_mode))
                lead = round(run.reaction.braking_from - onsets[edition.least_modes - 1], 6)
                found += [
                    Measurement("warning_ttc", EXTRA, ttc, "s", max=EARLIEST_WARNING_TTC_S),
                    Measurement("warning_lead_time", EXTRA, lead, "s", min=LEAST_LEAD_S),
                ]
        else:
            closest = float(checked_values(trace, "clearance", "m").min())
            found.append(Measurement("least_clearance", EXTRA, closest, "m"))
        judgement.measurements += found
    return judgement


@judge("r152/avoids")
def avoids(edition: R152Edition, trace: Trace, subject: single_run.Subject) -> Judgement:
    """A threat that comes too suddenly for 0.8 s of warning: no braking unwarned, no contact."""
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        run = read_run(trace, subject.modes, moving_target=True, jerk_s=subject.jerk_s)
        onsets = run.reaction.warning_onsets(min(run.reaction.braking_from, run.time[-1]))
        closest = float(checked_values(trace, "clearance", "m").min())
        judgement.measurements += [
            Measurement("warning_modes", EXTRA, len(onsets), "", min=edition.least_modes),
            Measurement("least_clearance", EXTRA, closest, "m", min=STOPPING_GAP_M[0]),
        ]
        judgement.plots.append(plots.timeline(run))
    return judgement


@judge("r152/near-miss")
def near_miss(
    trace: Trace, subject: single_run.Subject, clearance_m: tuple[float, float]
) -> Judgement:
    """No reaction to something that the car passes this closely."""
    return _passed_at(single_run.no_reaction(trace, subject, EXTRA), trace, clearance_m)


@judge("r152/unbraked-miss")
def unbraked_miss(trace: Trace, clearance_m: tuple[float, float]) -> Judgement:
    """The same, where a warning is fair."""
    return _passed_at(single_run.no_braking(trace, EXTRA), trace, clearance_m)


def _passed_at(judgement: Judgement, trace: Trace, clearance_m: tuple[float, float]) -> Judgement:
    if all(m.value == 0 for m in judgement.measurements):  # or the car may never have got there
        with invalid_if_unjudgeable(judgement):
            closest = float(checked_values(trace, "clearance", "m").min())
            judgement.measurements.append(
                Measurement("least_clearance", EXTRA, closest, "m", *clearance_m, condition=True)
            )
    return judgement
