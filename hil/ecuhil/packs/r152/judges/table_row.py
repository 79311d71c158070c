"""The limit that a sheet's declarations choose from the table, held against what was driven."""

from dataclasses import replace

from ecuhil.core.judgement import Judgement, Remark, Verdict
from ecuhil.packs.r152 import limits
from ecuhil.packs.r152.judges.single_run import Subject
from ecuhil.packs.r152.scenario import Scenario


def as_driven(runs: Judgement, scenario: Scenario, subject: Subject) -> Judgement:
    """`runs` is what the judge found. A recording shows neither category, load nor width."""
    clause, judgement = f"{scenario.requirements}.4", Judgement()
    impact = next((m for m in runs.measurements if m.name == "impact_speed"), None)
    if impact is None or impact.value is None or impact.verdict is Verdict.FAIL:
        return judgement
    strictest = replace(scenario, load="unladen").impact_limit("M1")
    if strictest is not None and impact.value > strictest:
        declared = f"that the vehicle was an {subject.category}, {scenario.load}"
        effect = f"An unladen M1 may hit at only {strictest:g} km/h."
        judgement.unchecked.append(Remark(clause, f"{declared}. {effect}"))
    if subject.width_m:
        judgement.notes.append(
            f"With the declared width of {subject.width_m:g} m, the pedestrian is hit within "
            f"{subject.width_m / 2 + limits.PEDESTRIAN_HALF_WIDTH_M:g} m of the car's middle."
        )
    row = _row_below(scenario, subject.category)
    limit = Scenario(scenario.kind, row or 0, scenario.load).impact_limit(subject.category)
    if row and limit is not None and impact.value > limit and _least_nominal(runs, scenario) <= row:
        judgement.invalid.append(
            f"{clause}: the declared speeds close at {scenario.relative_kmh:g} km/h, which takes "
            f"the table's next row, but what was driven fits the row for {row:g} km/h, whose limit "
            f"of {limit:g} km/h it misses. Declare that row's speeds, or drive faster."
        )
    return judgement


def _row_below(scenario: Scenario, category: str) -> int | None:
    """If the nominal speed lies between two rows."""
    rows = {*limits.IMPACT_KMH[category, scenario.kind], *limits.IMPACT_KMH["M1", "stationary"]}
    below = [row for row in rows if row < scenario.relative_kmh]
    return None if round(scenario.relative_kmh, 6) in rows else max(below, default=None)


def _least_nominal(runs: Judgement, scenario: Scenario) -> float:
    """The least relative speed of a test whose tolerances all runs would keep."""

    def measured(name: str) -> list[float]:
        return [m.value or 0.0 for m in runs.measurements if m.name.startswith(f"{name}[")]

    below, above = scenario.tolerance_kmh
    target = min(measured("least_target_speed")) - below if scenario.kind == "moving" else 0.0
    return max(measured("greatest_speed")) - above - target
