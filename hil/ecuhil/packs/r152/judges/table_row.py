"""The limit that a sheet's declarations choose from the table, held against what was driven."""

from dataclasses import replace

from ecuhil.core.judgement import Judgement, Remark, Verdict
from ecuhil.packs.r152 import readings
from ecuhil.packs.r152.editions import R152Edition
from ecuhil.packs.r152.judges.single_run import Subject
from ecuhil.packs.r152.scenario import Scenario


def as_driven(
    edition: R152Edition, runs: Judgement, scenario: Scenario, subject: Subject
) -> Judgement:
    """`runs` is what the judge found. A recording shows neither category, load nor width."""
    clause, judgement = f"{scenario.requirements}.4", Judgement()
    impact = next((m for m in runs.measurements if m.name == "impact_speed"), None)
    if impact is None or impact.value is None or impact.verdict is Verdict.FAIL:
        return judgement
    strictest = edition.impact_limit(replace(scenario, load="unladen"), "M1")
    if strictest is not None and impact.value > strictest:
        declared = f"that the vehicle was an {subject.category}, {scenario.load}"
        effect = f"An unladen M1 may hit at only {strictest:g} km/h."
        judgement.unchecked.append(Remark(clause, f"{declared}. {effect}"))
    if subject.width_m:
        judgement.notes.append(
            f"With the declared width of {subject.width_m:g} m, the pedestrian is hit within "
            f"{subject.width_m / 2 + readings.PEDESTRIAN_HALF_WIDTH_M:g} m of the car's middle."
        )
    row = _row_below(edition, scenario, subject.category)
    limit = edition.impact_limit(Scenario(scenario.kind, row or 0, scenario.load), subject.category)
    if (
        row
        and limit is not None
        and impact.value > limit
        and _least_nominal(edition, runs, scenario) <= row
    ):
        judgement.invalid.append(
            f"{clause}: the declared speeds close at {scenario.relative_kmh:g} km/h, which takes "
            f"the table's next row, but what was driven fits the row for {row:g} km/h, whose limit "
            f"of {limit:g} km/h it misses. Declare that row's speeds, or drive faster."
        )
    return judgement


def _row_below(edition: R152Edition, scenario: Scenario, category: str) -> int | None:
    """If the nominal speed lies between two rows."""
    rows = {*edition.impact_kmh[category, scenario.kind], *edition.impact_kmh["M1", "stationary"]}
    below = [row for row in rows if row < scenario.relative_kmh]
    return None if round(scenario.relative_kmh, 6) in rows else max(below, default=None)


def _least_nominal(edition: R152Edition, runs: Judgement, scenario: Scenario) -> float:
    """The least relative speed of a test whose tolerances all runs would keep."""

    def measured(name: str) -> list[float]:
        return [m.value or 0.0 for m in runs.measurements if m.name.startswith(f"{name}[")]

    below, above = edition.allowed_kmh(scenario, 0.0)
    target = min(measured("least_target_speed")) - below if scenario.kind == "moving" else 0.0
    return max(measured("greatest_speed")) - above - target
