"""9.6: the steering angle A, from slowly increasing steers."""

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
from ecuhil.packs.r140 import readings
from ecuhil.packs.r140.declaration import Mounting
from ecuhil.packs.r140.editions import EscEdition
from ecuhil.packs.r140.judges.pattern import SIDES, side_name
from ecuhil.packs.r140.judges.run import JUDGED, G, Run, tightest

_RAMP_HELD_S = 0.5


@dataclass(frozen=True)
class _Ramp:
    name: str
    side: int
    a_deg: float
    conditions: Judgement
    curve: Curve


@judge("r140/angle-a")
def angle_a(edition: EscEdition, traces: Sequence[Trace], mounting: Mounting) -> Judgement:
    """It asks nothing of the ESC: only for valid runs each way. A is the measurement `a`."""
    judgement = Judgement(notes=[_reading(edition)])
    ramps = []
    for trace in traces:
        with invalid_if_unjudgeable(judgement):
            ramps.append(_ramp(Run(edition, trace, mounting)))
    if judgement.invalid:
        return judgement
    left, right = (sum(ramp.side == side for ramp in ramps) for side in SIDES.values())
    if not left == right == edition.ramps_each_way:
        judgement.invalid.append(
            f"R140 9.6: A needs {edition.ramps_each_way} runs each way, not {left} to the left and "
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
        Measurement("runs", "R140 9.6", len(ramps), "", min=2 * edition.ramps_each_way),
        *tightest(judgement.measurements),
    ]
    judgement.tables.append(
        Table(
            f"Steering angle for {edition.a_at_g:g} g (9.6.1)",
            ["Run", "Towards", "Angle (deg)"],
            [[ramp.name, side_name(ramp.side), ramp.a_deg] for ramp in ramps],
        )
    )
    curves = [*(ramp.curve for ramp in ramps), curve("A", [a_deg], [edition.a_at_g], "points")]
    judgement.plots.append(
        Plot("Slowly increasing steer", "Steering angle (deg)", "Lateral acceleration (g)", curves)
    )
    return judgement


def _reading(edition: EscEdition) -> str:
    low, high = readings.REGRESSION_G
    return (
        "R140 9.6: each run is filtered and corrected as in 9.11.1 to 9.11.3, and zeroed on the "
        f"{edition.zeroing_s:g} s before the steer. The regression uses {low:g} to {high:g} g. "
        f'"About {edition.ramp_to_g:g} g" is at least {_least_g(edition):g} g, and the steering '
        f"rate may be {readings.RAMP_TOLERANCE:.0%} off."
    )


def _least_g(edition: EscEdition) -> float:
    return readings.LEAST_RAMP_SHARE * edition.ramp_to_g


def _rise(run: Run) -> tuple[int, float, float, Samples]:
    """The side, when the steer starts, when it has gone far enough, and the response in g."""
    start, side = next(run.steers(run.edition.ramp_deg_s / 2, _RAMP_HELD_S), (0.0, 0))
    if not side:
        raise Unjudgeable(
            f"R140 9.6: in {run.name}, steering_angle never rises at about "
            f"{run.edition.ramp_deg_s:g} deg/s. Check its unit."
        )
    turning = (run.time > start + _RAMP_HELD_S / 2) & (side * run.steering_rate <= 0)
    top = float(run.time[turning.argmax() if turning.any() else -1])
    lateral_g = side * run.lateral_acceleration(start, top) / G
    run.require_following(
        "lateral_acceleration", float(run.during(lateral_g, start, top).mean()), 0
    )
    least_g = _least_g(run.edition)
    missed = f"lateral_acceleration does not reach {least_g:g} g (R140 9.6)"
    return side, start, run.reaching(lateral_g, least_g, start, missed), lateral_g


def _ramp(run: Run) -> _Ramp:
    with flaw_named(run.trace, JUDGED):
        side, start, end, lateral_g = _rise(run)
    run.require_plausible(start, end)
    steering = side * run.zeroed(run.steering, start)
    low, high = readings.REGRESSION_G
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
    slack = readings.RAMP_TOLERANCE * run.edition.ramp_deg_s
    rates = (run.edition.ramp_deg_s - slack, run.edition.ramp_deg_s + slack)
    speed = run.filtered("speed")[rising]
    conditions = run.general_conditions()
    conditions.extend(run.lamps_out(start))
    conditions.measurements += [
        run.condition("lowest_speed", "9.6", float(speed.min()), "km/h", run.edition.speed_kmh),
        run.condition("highest_speed", "9.6", float(speed.max()), "km/h", run.edition.speed_kmh),
        run.condition("steering_rate", "9.6", rate, "deg/s", rates),
    ]
    a_deg = _to_tenths((run.edition.a_at_g - intercept) / slope)
    drawn = curve(f"To the {side_name(side)}", steering[rising], lateral_g[rising])
    return _Ramp(run.name, side, a_deg, conditions, drawn)


def _same(one: Trace, other: Trace) -> bool:
    first, second = (each.channels["lateral_acceleration"].samples for each in (one, other))
    return np.array_equal(one.time, other.time) and np.array_equal(first, second)


def _to_tenths(value: float) -> float:
    """Halves go up, which `round` does not promise."""
    return math.floor(value * 10 + 0.5 + 1e-9) / 10
