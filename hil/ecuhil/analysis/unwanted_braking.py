"""How much an ECU braked in a drive that gave it no cause."""

import numpy as np

from ecuhil.analysis.conditions import checked_time, condition, invalid_if_unjudgeable
from ecuhil.core.clause import EXTRA
from ecuhil.core.judgement import Judgement, Measurement
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Trace

LONGEST_S, MOST_LOST_KMH = 0.5, 3.0
SLOWEST_KMH = 25.0


@judge("safety/unwanted-braking")
def unwanted_braking(trace: Trace) -> Judgement:
    """Each channel but `speed` is a demand on the brakes."""
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        time, speed = checked_time(trace), trace.values("speed", "km/h")
        demands = [each.samples for name, each in trace.channels.items() if name != "speed"]
        braked_s = float(np.diff(time) @ (np.max(demands, axis=0)[:-1] > 0))
        lost_kmh = float(speed[0] - speed.min())
        judgement.measurements += [
            condition("initial_speed", EXTRA, float(speed[0]), "km/h", (SLOWEST_KMH, None)),
            Measurement("unwanted_braking", EXTRA, braked_s, "s", max=LONGEST_S),
            Measurement("speed_lost", EXTRA, lost_kmh, "km/h", max=MOST_LOST_KMH),
        ]
    return judgement
