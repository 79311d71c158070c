"""A pure judge of how long interventions last."""

import numpy as np

from ecuhil.analysis.conditions import checked_time, condition, invalid_if_unjudgeable
from ecuhil.core.judgement import Judgement, Measurement
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Trace
from ecuhil.packs.r140.judges.interventions import asks_for_anything, requests_plot

_SHORTEST_INTERVENTION_S = 0.1


@judge("r140/does-not-chatter")
def does_not_chatter(trace: Trace, clause: str) -> Judgement:
    """An intervention lasts while anything is asked of a brake or of the engine."""
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        asking, time = asks_for_anything(trace), checked_time(trace)
        edges = time[1:][np.diff(asking)][int(asking[0]) :]
        lengths = np.round(edges[1::2] - edges[:-1:2], 6)
        judgement.measurements.append(
            condition("interventions", clause, len(lengths), "", (1, None))
        )
        if len(lengths):
            shortest, least = float(lengths.min()), _SHORTEST_INTERVENTION_S
            judgement.measurements.append(
                Measurement("shortest_intervention", clause, shortest, "s", min=least)
            )
        judgement.plots.append(requests_plot(trace))
    return judgement
