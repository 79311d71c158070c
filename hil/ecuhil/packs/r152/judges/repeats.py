"""6.10.1: the runs of a scenario as one verdict, and the quotas over all scenarios."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ecuhil.core.judgement import Judgement, Measurement, Remark, Verdict
from ecuhil.core.rules.judge import judge
from ecuhil.core.rules.quota import FAILED_RUNS, RUNS, Quota
from ecuhil.core.trace import Trace
from ecuhil.packs.r152.editions import R152Edition
from ecuhil.packs.r152.judges import plots
from ecuhil.packs.r152.judges.single_run import Subject, collision
from ecuhil.packs.r152.scenario import Scenario

REPEATS = "R152 6.10.1"
CARS, PEDESTRIANS = "r152/car-to-car", "r152/pedestrian"


def quotas(edition: R152Edition) -> list[Quota]:
    groups = (
        (CARS, "a", edition.prescribed("stationary", "moving")),
        (PEDESTRIANS, "b", edition.prescribed("crossing")),
    )
    return [
        Quota(
            id=f"r152/failed-runs/{group.partition('/')[2]}",
            clause=f"{REPEATS} {letter}",
            tests=frozenset(f"{group}/{scenario}" for scenario in scenarios),
            most_runs_a_test=edition.passes_needed + 1,
            greatest_percent=edition.failed_runs_percent,
        )
        for group, letter, scenarios in groups
    ]


def may_repeat(runs: Sequence[Judgement]) -> bool:
    """Whether these are the first two runs, and just one of them failed."""
    return sorted(run.verdict for run in runs) == [Verdict.FAIL, Verdict.PASS]


@judge("r152/scenario-runs")
def scenario_runs(
    edition: R152Edition, traces: Sequence[Trace], scenario: Scenario, subject: Subject
) -> Judgement:
    """The runs in the order in which they were driven. A plain name holds the worst value."""
    if not traces:
        return Judgement(invalid=["No run is listed."])
    runs = [collision(edition, trace, scenario, subject) for trace in traces]
    if len(runs) > 1:
        judgement = together(edition, traces, runs)
    else:
        judgement = runs[0]
        judgement.unchecked.append(
            Remark(REPEATS, "a scenario needs two passed runs; this is one run.")
        )
    impacts = [m.value for run in runs for m in run.measurements if m.name == "impact_speed"]
    if measured := [impact for impact in impacts if impact is not None]:
        judgement.plots.insert(
            0, plots.impact_against_table(edition, scenario, subject.category, measured)
        )
    return judgement


def together(edition: R152Edition, traces: Sequence[Trace], runs: Sequence[Judgement]) -> Judgement:
    verdicts = [run.verdict for run in runs]
    made_good = may_repeat(runs[:2]) and verdicts[2:] == [Verdict.PASS]
    counted = [run for run in runs if not (made_good and run.verdict is Verdict.FAIL)]
    judgement = Judgement(_worst(counted), invalid=_copies(traces))
    passes = verdicts.count(Verdict.PASS)
    judgement.measurements += [
        Measurement("passed_runs", REPEATS, passes, "", min=edition.passes_needed),
        Measurement(FAILED_RUNS, REPEATS, verdicts.count(Verdict.FAIL), ""),
        Measurement(RUNS, REPEATS, len(runs), ""),
    ]
    for trace, run in zip(traces, runs, strict=True):
        each = [
            m if m.condition else replace(m, name=f"{m.name}[{trace.name}]", min=None, max=None)
            for m in run.measurements
        ]
        excused = made_good and run.verdict is Verdict.FAIL
        judgement.extend(replace(run, measurements=each, failures=[] if excused else run.failures))
        if run.verdict is Verdict.FAIL:
            missed = ", ".join(m.name for m in run.measurements if m.verdict is Verdict.FAIL)
            repeat = " Its repeat passed, but it counts towards the quota." if excused else ""
            judgement.notes.append(f"{trace.name} failed on {missed}.{repeat}")
    return judgement


def _worst(runs: Sequence[Judgement]) -> list[Measurement]:
    by_name: dict[str, list[Measurement]] = {}
    for measurement in (m for run in runs for m in run.measurements if not m.condition):
        by_name.setdefault(measurement.name, []).append(measurement)
    return [
        (max if same[0].min is None else min)(same, key=lambda m: m.value or 0.0)
        for same in by_name.values()
    ]


def _copies(traces: Sequence[Trace]) -> list[str]:
    return [
        f"{REPEATS}: {second.name} is a copy of {first.name}. List each run once."
        for first, second in combinations(traces, 2)
        if first.channels.keys() == second.channels.keys()
        and all(
            np.array_equal(channel.samples, second.channels[name].samples)
            for name, channel in first.channels.items()
        )
    ]
