"""The judge of a drive through harmless traffic."""

from collections.abc import Sequence

import numpy as np

from ecuhil.analysis.conditions import checked_time, checked_values, invalid_if_unjudgeable
from ecuhil.core.clause import EXTRA
from ecuhil.core.judgement import Judgement, Measurement
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Trace

# Less than a frame's cycle, so no braking passes. A limit of zero would leave no margin to search.
BRAKING_S = 0.001
WARNING_S = 3.0


@judge("r152/unbraked")
def unbraked(trace: Trace, warnings: Sequence[str]) -> Judgement:
    """A warning may be fair. The longer it lasts, the nearer the system came to braking."""
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        steps = np.diff(checked_time(trace))
        braking = checked_values(trace, "brake_demand", "m/s2") != 0
        warning = np.zeros_like(braking)
        for flag in warnings:
            warning |= checked_values(trace, flag, "") >= 0.5
        braked_s, warned_s = (float(steps @ (on[:-1] | on[1:])) for on in (braking, warning))
        judgement.measurements += [
            Measurement("unwanted_braking", EXTRA, braked_s, "s", max=BRAKING_S),
            Measurement("warning_time", EXTRA, warned_s, "s", max=WARNING_S),
        ]
        if not braked_s:  # or the braking may have caused it
            touched = float(checked_values(trace, "contact", "").max())
            judgement.measurements.append(
                Measurement("contact", EXTRA, touched, "", max=0, condition=True)
            )
    return judgement
