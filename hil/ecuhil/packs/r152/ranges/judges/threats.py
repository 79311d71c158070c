"""Judges of the runs towards a target, anywhere in the range."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ecuhil.analysis.conditions import checked_values, ever_on, invalid_if_unjudgeable
from ecuhil.core.judgement import Judgement, Measurement, Remark, Verdict
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Trace
from ecuhil.packs.r152 import readings
from ecuhil.packs.r152.editions import R152Edition
from ecuhil.packs.r152.judges import plots
from ecuhil.packs.r152.judges.reaction import first_on
from ecuhil.packs.r152.judges.repeats import together
from ecuhil.packs.r152.judges.run import KMH_PER_MPS, Encounter, Run, encounter_in, read_run
from ecuhil.packs.r152.judges.single_run import OVERRIDE, Subject, judge_limits
from ecuhil.packs.r152.judges.validity import check_encounter
from ecuhil.packs.r152.scenario import Scenario

NOT_DEACTIVATED = "R152 5.2.1.3"
_NO_RUN = "No run is listed."
_LAPSE = (
    "Reading: once the demand has reached its limit, it may fall below it for "
    f"{readings.LONGEST_LAPSE_S:g} s in all while it takes more than that to avoid the target."
)
_PLACE = ("greatest_speed", "greatest_target", "lateral_offset", "walking_speed", "impact_point")
_WARNING = ("warning_modes", "warning_lead_time")


@judge("r152/range-runs")
def range_runs(
    edition: R152Edition,
    traces: Sequence[Trace],
    scenario: Scenario,
    subject: Subject,
    lamps: Sequence[str],
) -> Judgement:
    """Two passed runs, by 6.10.1. `lamps` would say that the system is not working."""
    runs = [in_table(edition, trace, scenario, subject, lamps) for trace in traces]
    return together(edition, traces, runs) if runs else Judgement(invalid=[_NO_RUN])


@judge("r152/stays-active")
def stays_active(
    edition: R152Edition,
    traces: Sequence[Trace],
    scenario: Scenario,
    subject: Subject,
    lamps: Sequence[str],
    clause: str,
) -> Judgement:
    """The system is at work after what went before, which is what `clause` asks.

    Two more runs can make up for a missed limit. None can for a first run with no reaction: that
    would excuse a late return.
    """
    judgement = _once_or_thrice(
        edition, traces, lambda trace: in_table(edition, trace, scenario, subject, lamps)
    )
    if judgement.verdict is not Verdict.INVALID:
        found = {each.name: each for each in judgement.measurements}
        first = found.get(f"brake_demand[{traces[0].name}]", found["brake_demand"])
        active = bool(first.value) and found["impact_speed"].verdict is not Verdict.FAIL
        judgement.measurements.append(Measurement("in_service", clause, int(active), "", min=1))
    return judgement


@judge("r152/acts")
def acts(
    edition: R152Edition, traces: Sequence[Trace], subject: Subject, lamps: Sequence[str]
) -> Judgement:
    """Outside the table's conditions, it must still warn, and then brake, before contact."""
    return _once_or_thrice(edition, traces, lambda trace: reacted(edition, trace, subject, lamps))


def _once_or_thrice(
    edition: R152Edition, traces: Sequence[Trace], one: Callable[[Trace], Judgement]
) -> Judgement:
    runs = [one(trace) for trace in traces]
    if len(runs) > 1:
        return together(edition, traces, runs)
    return runs[0] if runs else Judgement(invalid=[_NO_RUN])


def in_table(
    edition: R152Edition,
    trace: Trace,
    scenario: Scenario,
    subject: Subject,
    lamps: Sequence[str],
    with_conditions: bool = True,
) -> Judgement:
    """One run under the conditions of the table, which are wider than those of the test."""
    judgement, crossing = Judgement(), scenario.kind == "crossing"
    with invalid_if_unjudgeable(judgement):
        run = read_run(trace, subject.modes, not crossing, subject.jerk_s)
        met = encounter_in(edition, run, scenario, subject.width_m)
        warned = judge_limits(edition, judgement, run, met, scenario, subject)
        if crossing and _walking_kmh(run) < edition.walking_kmh[0]:
            # 5.2.2.1 asks for a warning at the test's pace alone.
            judgement.measurements = [m for m in judgement.measurements if m.name not in _WARNING]
            judgement.failures = []
        if met.contact or not crossing:  # a pedestrian who was missed may have left the path
            judgement.measurements.append(_lapse(edition, run, met, scenario))
            judgement.notes.append(_LAPSE)
        if not met.contact and edition.impact_limit(scenario, subject.category) == 0:
            gaps = run.during(checked_values(trace, "clearance", "m"), met.start, met.end)
            gap, table = round(max(float(gaps.min()), 0.0), 3), f"{scenario.requirements}.4"
            judgement.measurements.append(Measurement("least_clearance", table, gap, "m", min=0))
        _judge_lamps(judgement, run, lamps, f"{scenario.requirements}.3")
        if with_conditions:
            wider = replace(
                edition,
                car_offset_m=edition.table_offset_m,
                pedestrian_offset_m=edition.table_offset_m,
                walking_kmh=(0.0, edition.walking_kmh[1]),
            )
            check_encounter(wider, judgement, run, scenario, met)
            judgement.measurements = [*filter(_is_worth_showing, judgement.measurements)]
            if judgement.verdict is not Verdict.PASS:
                judgement.plots.append(plots.timeline(run, warned))
    return judgement


def _is_worth_showing(each: Measurement) -> bool:
    """Of the conditions that were met, only those that say where in the range the run lay."""
    is_met = each.condition and each.verdict is Verdict.PASS
    return not is_met or each.name.startswith(_PLACE)


def _walking_kmh(run: Run) -> float:
    across = checked_values(run.trace, "lateral_offset", "m")
    return round(float(np.abs(np.diff(across) / np.diff(run.time)).max()) * KMH_PER_MPS, 2)


def _lapse(edition: R152Edition, run: Run, met: Encounter, scenario: Scenario) -> Measurement:
    """Emergency braking may end only with the threat."""
    least = edition.least_demand_mps2
    during = (run.time >= run.reaction.braking_from) & (run.time < met.end)
    enough = run.reaction.demand >= least
    needed = (run.closing / KMH_PER_MPS) ** 2 > 2 * least * run.range
    lapsed = during & needed & ~enough & np.logical_or.accumulate(during & enough)
    seconds = round(float(np.diff(run.time)[lapsed[:-1]].sum()), 6)
    clause = f"{scenario.requirements}.2"
    return Measurement("demand_lapse", clause, seconds, "s", max=readings.LONGEST_LAPSE_S)


def _judge_lamps(judgement: Judgement, run: Run, lamps: Sequence[str], clause: str) -> None:
    """Until the warning, which may itself use the failure lamp (5.5.3)."""
    began = first_on([*run.reaction.any_mode, *run.reaction.demands])
    start, end = run.time[0], min(began - readings.LONGEST_PAUSE_S, run.time[-1])
    for lamp in lamps:
        if (lit := ever_on(run.trace, lamp, start, end)) is None:
            judgement.unchecked.append(Remark(clause, f"a dark {lamp}, which was not recorded."))
        else:
            judgement.measurements.append(Measurement(f"{lamp}_lit", clause, int(lit), "", max=0))


def reacted(
    edition: R152Edition, trace: Trace, subject: Subject, lamps: Sequence[str]
) -> Judgement:
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        run = read_run(trace, subject.modes, True, subject.jerk_s)
        end = min(run.reaching(-run.range, 0.0, run.time[0]), float(run.time[-1]))
        modes = len(onsets := run.reaction.warning_onsets(end))
        demand = round(run.reaction.greatest_demand(end), 6)
        judgement.measurements += [
            Measurement("warning_modes", "R152 5.5.1", modes, "", min=edition.least_modes),
            Measurement("brake_demand", "R152 5.2.1.2", demand, "m/s2", edition.least_demand_mps2),
        ]
        if modes >= edition.least_modes and run.reaction.braking_from <= end:
            lead = round(run.reaction.braking_from - onsets[edition.least_modes - 1], 6)
            judgement.measurements.append(
                Measurement("warning_lead_time", "R152 5.2.1.1", lead, "s", min=0.0)
            )
        _judge_lamps(judgement, run, lamps, NOT_DEACTIVATED)
        if judgement.verdict is not Verdict.PASS:
            judgement.plots.append(plots.timeline(run, first_on(run.reaction.any_mode)))
    return judgement


@judge("r152/gives-way")
def gives_way(trace: Trace, subject: Subject, acted: float) -> Judgement:
    """5.3, at any moment: once the driver has acted, warning and braking end and stay away."""
    allowed_s = readings.INTERRUPTION_S
    judgement = Judgement(notes=[f"Reading: an interruption takes at most {allowed_s:g} s."])
    with invalid_if_unjudgeable(judgement):
        run = read_run(trace, subject.modes, moving_target=False, jerk_s=subject.jerk_s)
        spans = [*run.reaction.any_mode, *run.reaction.demands]
        if first_on(spans) > acted:
            judgement.failures.append(Remark(OVERRIDE, "there was no reaction to interrupt."))
            return judgement
        end = min(run.reaching(-run.range, 0.0, acted), float(run.time[-1]))
        last = max((min(span.off, end) for span in spans if span.on < end), default=acted)
        taken = round(max(last - acted, 0.0), 6)
        judgement.measurements.append(
            Measurement("time_to_give_way", OVERRIDE, taken, "s", max=allowed_s)
        )
        if taken > allowed_s:
            judgement.plots.append(plots.timeline(run, first_on(run.reaction.any_mode)))
        elif last == end:
            judgement.notes.append(
                f"In {trace.name}, the threat ended before the reaction, {taken:.2f} s after the "
                "driver had acted. So this run does not show an interruption."
            )
    return judgement
