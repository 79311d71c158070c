"""Pure judges of when brake assist starts and ends, for limits that are ours and not R139's.

A trace has the channels `speed`, `pedal_force`, `pedal_travel`, `bas_active` and `brake_demand`.
Assistance has started once flag and demand are both there, and is over once neither is.
"""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

import numpy as np
from numpy.typing import NDArray

from ecuhil.analysis.conditions import Unjudgeable, checked_time, checked_values, condition
from ecuhil.analysis.curves import curve
from ecuhil.core.judgement import Judgement, Measurement, Plot, Remark
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Samples, Trace
from ecuhil.packs.r139.editions import BasEdition

P = ParamSpec("P")

_NO_DEMAND_MPS2 = 0.05
_STAYS_OFF_S = 0.3
_DIGITS = 6  # times are sums of ticks; their rounding errors must not decide a verdict


def _never_raising(judge: Callable[P, Judgement]) -> Callable[P, Judgement]:
    @wraps(judge)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> Judgement:
        try:
            return judge(*args, **kwargs)
        except Unjudgeable as reason:
            return Judgement(invalid=[str(reason)])

    return guarded


@judge("r139/starts")
@_never_raising
def starts(edition: BasEdition, trace: Trace, within: float, clause: str) -> Judgement:
    """It starts within so many seconds of the pedal's first movement, and not before that."""
    time, pressed = checked_time(trace), _pressed_at(edition, trace)
    judgement = _watched(edition, trace, pressed, pressed + within, clause)
    flag, demand = signs(trace)
    if (flag | demand)[time <= pressed].any():
        judgement.failures.append(
            Remark(clause, f"in {trace.name}, it assisted before the pedal moved.")
        )
    elif not (flag & demand).any():
        judgement.failures.append(Remark(clause, f"in {trace.name}, assistance did not start."))
    else:
        taken = round(float(time[(flag & demand).argmax()]) - pressed, _DIGITS)
        name = f"time_to_assist[{trace.name}]"
        judgement.measurements.append(Measurement(name, clause, taken, "s", max=within))
    return judgement


@judge("r139/ends")
@_never_raising
def ends(edition: BasEdition, trace: Trace, since: float, within: float, clause: str) -> Judgement:
    """It is assisting at the time `since`, stops within so many seconds, and does not resume."""
    time = checked_time(trace)
    judgement = _watched(edition, trace, since, since + within + _STAYS_OFF_S, clause)
    flag, demand = signs(trace)
    if not (flag & demand)[np.abs(time - since).argmin()]:
        judgement.failures.append(
            Remark(clause, f"in {trace.name}, there was no assistance to end.")
        )
    elif flag[-1] or demand[-1]:
        judgement.failures.append(Remark(clause, f"in {trace.name}, assistance did not end."))
    else:
        taken = round(float(time[np.flatnonzero(flag | demand)[-1] + 1]) - since, _DIGITS)
        name = f"time_to_let_go[{trace.name}]"
        judgement.measurements.append(Measurement(name, clause, taken, "s", max=within))
    return judgement


@judge("r139/stays-out")
@_never_raising
def stays_out(edition: BasEdition, trace: Trace, clause: str) -> Judgement:
    """The pedal is pressed, and there is no sign of assistance at any time."""
    time, pressed = checked_time(trace), _pressed_at(edition, trace)
    judgement = _watched(edition, trace, pressed, pressed + edition.hold_delay_s, clause)
    flag, demand = signs(trace)
    assisted = round(float(np.gradient(time)[flag | demand].sum()), _DIGITS)
    name = f"time_assisted[{trace.name}]"
    judgement.measurements.append(Measurement(name, clause, assisted, "s", max=0))
    return judgement


@judge("r139/pedal-speed-was")
@_never_raising
def pedal_speed_was(trace: Trace, mm_s: float, interval_s: float, clause: str) -> Judgement:
    """A condition: the greatest mean speed over the interval was this, to within 2 %."""
    time, travel = checked_time(trace), checked_values(trace, "pedal_travel", "mm")
    speed = float((travel - np.interp(time - interval_s, time, travel)).max()) / interval_s
    near = (0.98 * mm_s, 1.02 * mm_s)
    return Judgement([condition("pedal_speed", clause, speed, "mm/s", near, trace.name)])


def signs(trace: Trace) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    flag = checked_values(trace, "bas_active", "") != 0
    return flag, checked_values(trace, "brake_demand", "m/s2") > _NO_DEMAND_MPS2


def _pressed_at(edition: BasEdition, trace: Trace) -> float:
    """The last instant at which the pedal was still at rest."""
    moved = checked_values(trace, "pedal_travel", "mm") > 0
    force = checked_values(trace, "pedal_force", "N")
    if moved[0] or not moved.any() or force.max() < edition.t0_force_n:
        raise Unjudgeable(f"{trace.name} does not show the pedal being pressed from rest.")
    return float(trace.time[moved.argmax() - 1])


def _watched(edition: BasEdition, trace: Trace, start: float, end: float, clause: str) -> Judgement:
    """The conditions of every check, and its plot."""
    time = trace.time
    if round(start - time[0], _DIGITS) < 0 or round(time[-1] - end, _DIGITS) < 0:
        raise Unjudgeable(f"{trace.name} does not cover {start:.3f} s to {end:.3f} s.")
    slowest = float(np.interp((start, end), time, checked_values(trace, "speed", "km/h")).min())
    # A system may switch itself off at low speed, so the car must be well above the end speed.
    fast_enough = (2 * edition.end_speed_kmh, None)
    moving = condition("speed", clause, slowest, "km/h", fast_enough, trace.name)
    return Judgement([moving], plots=[_plot(trace, time - start)])


def _plot(trace: Trace, time: Samples) -> Plot:
    demand = checked_values(trace, "brake_demand", "m/s2")
    travel = checked_values(trace, "pedal_travel", "mm")
    curves = [
        curve("Brake demand (m/s²)", time, demand, "steps"),
        curve("Pedal travel (cm)", time, travel / 10, "faint"),
    ]
    return Plot(f"Assistance: {trace.name}", "Time (s)", "m/s², cm", curves)
