"""9.6: the steering angle A that gives 0.3 g."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from statistics import fmean

import numpy as np

from ecuhil.analysis.conditions import Unjudgeable, invalid_if_unjudgeable
from ecuhil.analysis.curves import curve
from ecuhil.analysis.plausibility import flaw_named
from ecuhil.core.judgement import Curve, Judgement, Measurement, Plot, Table
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Samples, Trace
from ecuhil.packs.r140 import limits
from ecuhil.packs.r140.declaration import Mounting
from ecuhil.packs.r140.judges.pattern import SIDES, side_name
from ecuhil.packs.r140.judges.run import JUDGED, G, Run, tightest

_RAMP_HELD_S = 0.5
_READING = (
    "R140 9.6: each run is filtered and corrected as in 9.11.1 to 9.11.3, and zeroed on the second "
    "before the steer. The regression uses {:g} to {:g} g. ".format(*limits.REGRESSION_G)
    + f'"About 0.5 g" is at least {limits.LEAST_RAMP_TO_G:g} g, and the steering rate may be '
    f"{limits.RAMP_TOLERANCE:.0%} off."
)


@dataclass(frozen=True)
class _Ramp:
    name: str
    side: int
    a_deg: float
    conditions: Judgement
    curve: Curve


@judge("r140/angle-a")
def angle_a(traces: Sequence[Trace], mounting: Mounting) -> Judgement:
    """It asks nothing of the ESC: only for three valid runs each way. A is the measurement `a`."""
    judgement = Judgement(notes=[_READING])
    ramps = []
    for trace in traces:
        with invalid_if_unjudgeable(judgement):
            ramps.append(_ramp(Run(trace, mounting)))
    if judgement.invalid:
        return judgement
    left, right = (sum(ramp.side == side for ramp in ramps) for side in SIDES.values())
    if not left == right == limits.RAMPS_EACH_WAY:
        judgement.invalid.append(
            f"R140 9.6: A needs {limits.RAMPS_EACH_WAY} runs each way, not {left} to the left and "
            f"{right} to the right."
        )
        return judgement
    judgement.invalid += [
        f"R140 9.6: {one.name} and {other.name} are the same recording."
        for one, other in combinations(traces, 2)
        if _same(one, other)
    ]
    for ramp in ramps:
        judgement.extend(ramp.conditions)
    a_deg = _to_tenths(fmean(ramp.a_deg for ramp in ramps))
    judgement.measurements = [
        Measurement("a", "R140 9.6.1", a_deg, "deg"),
        Measurement("runs", "R140 9.6", len(ramps), "", min=2 * limits.RAMPS_EACH_WAY),
        *tightest(judgement.measurements),
    ]
    judgement.tables.append(
        Table(
            "Steering angle for 0.3 g (9.6.1)",
            ["Run", "Towards", "Angle (deg)"],
            [[ramp.name, side_name(ramp.side), ramp.a_deg] for ramp in ramps],
        )
    )
    curves = [*(ramp.curve for ramp in ramps), curve("A", [a_deg], [limits.A_AT_G], "points")]
    judgement.plots.append(
        Plot("Slowly increasing steer", "Steering angle (deg)", "Lateral acceleration (g)", curves)
    )
    return judgement


def _rise(run: Run) -> tuple[int, float, float, Samples]:
    """The side, when the steer starts, when it has gone far enough, and the response in g."""
    start, side = next(run.steers(limits.RAMP_DEG_S / 2, _RAMP_HELD_S), (0.0, 0))
    if not side:
        raise Unjudgeable(
            f"R140 9.6: in {run.name}, steering_angle never rises at about "
            f"{limits.RAMP_DEG_S:g} deg/s. Check its unit."
        )
    turning = (run.time > start + _RAMP_HELD_S / 2) & (side * run.steering_rate <= 0)
    top = float(run.time[turning.argmax() if turning.any() else -1])
    lateral_g = side * run.lateral_acceleration(start, top) / G
    run.require_following(
        "lateral_acceleration", float(run.during(lateral_g, start, top).mean()), 0
    )
    missed = f"lateral_acceleration does not reach {limits.LEAST_RAMP_TO_G:g} g (R140 9.6)"
    return side, start, run.reaching(lateral_g, limits.LEAST_RAMP_TO_G, start, missed), lateral_g


def _ramp(run: Run) -> _Ramp:
    with flaw_named(run.trace, JUDGED):
        side, start, end, lateral_g = _rise(run)
    run.require_plausible(start, end)
    steering = side * run.zeroed(run.steering, start)
    low, high = limits.REGRESSION_G
    rising = (run.time >= start) & (run.time <= end)
    fitted = rising & (lateral_g >= low) & (lateral_g <= high)
    if (
        np.count_nonzero(fitted) < 10
        or np.corrcoef(steering[fitted], lateral_g[fitted])[0, 1] < 0.9
    ):
        raise Unjudgeable(
            f"R140 9.6.1: in {run.name}, lateral_acceleration does not rise in line with the "
            f"steering from {low:g} to {high:g} g."
        )
    slope, intercept = np.polyfit(steering[fitted], lateral_g[fitted], 1)

    rate = float(np.polyfit(run.time[fitted], steering[fitted], 1)[0])
    slack = limits.RAMP_TOLERANCE * limits.RAMP_DEG_S
    rates = (limits.RAMP_DEG_S - slack, limits.RAMP_DEG_S + slack)
    speed = run.filtered("speed")[rising]
    conditions = run.general_conditions()
    conditions.extend(run.lamps_out(start))
    conditions.measurements += [
        run.condition("lowest_speed", "9.6", float(speed.min()), "km/h", limits.SPEED_KMH),
        run.condition("highest_speed", "9.6", float(speed.max()), "km/h", limits.SPEED_KMH),
        run.condition("steering_rate", "9.6", rate, "deg/s", rates),
    ]
    a_deg = _to_tenths((limits.A_AT_G - intercept) / slope)
    drawn = curve(f"To the {side_name(side)}", steering[rising], lateral_g[rising])
    return _Ramp(run.name, side, a_deg, conditions, drawn)


def _same(one: Trace, other: Trace) -> bool:
    first, second = (each.channels["lateral_acceleration"].samples for each in (one, other))
    return np.array_equal(one.time, other.time) and np.array_equal(first, second)


def _to_tenths(value: float) -> float:
    """Halves go up, which `round` does not promise."""
    return math.floor(value * 10 + 0.5 + 1e-9) / 10
