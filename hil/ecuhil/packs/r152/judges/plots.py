"""The pictures of R152's results."""

from collections.abc import Sequence

import numpy as np

from ecuhil.analysis.curves import curve
from ecuhil.core.judgement import Curve, Plot
from ecuhil.packs.r152.editions import R152Edition
from ecuhil.packs.r152.judges.reaction import NEVER
from ecuhil.packs.r152.judges.run import Run
from ecuhil.packs.r152.scenario import Scenario


def timeline(run: Run, warned: float = NEVER) -> Plot:
    curves = [
        curve("speed (km/h)", run.time, run.speed),
        curve("range (m)", run.time, run.range),
        curve("brake demand (m/s²)", run.time, run.reaction.demand, "steps"),
    ]
    if warned != NEVER:
        curves.append(curve("warning", [warned] * 2, [0.0, run.speed.max()], "limit"))
    return Plot(run.trace.name, "Time (s)", "Speed, range and demand", curves)


def impact_against_table(
    edition: R152Edition, scenario: Scenario, category: str, impacts: Sequence[float]
) -> Plot:
    """A row's limit holds from the row below up to its own speed."""
    limits = edition.impact_limits(scenario, category)
    column = {row: kmh for row, kmh in limits.items() if kmh is not None}
    edges = np.repeat([0, *column], 2)[1:-1]
    curves: list[Curve] = [
        curve(
            f"limit, {category} {scenario.load}", edges, np.repeat([*column.values()], 2), "limit"
        ),
        curve("runs", [scenario.relative_kmh] * len(impacts), impacts, "points"),
    ]
    return Plot("Impact speed", "Nominal relative speed (km/h)", "Impact speed (km/h)", curves)
