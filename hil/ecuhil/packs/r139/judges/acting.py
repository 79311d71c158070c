"""Whether it assists, where the prescribed tests do not reach.

Load, heat and drag change the deceleration, so these judge the demand. A cycling ABS is enough too.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ecuhil.analysis.conditions import (
    Unjudgeable,
    checked_time,
    checked_values,
    condition,
    invalid_if_unjudgeable,
)
from ecuhil.analysis.curves import curve
from ecuhil.core.judgement import Judgement, Measurement, Plot, Remark
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Samples, Trace
from ecuhil.packs.r139 import readings
from ecuhil.packs.r139.declaration import BasDeclaration
from ecuhil.packs.r139.editions import BasEdition
from ecuhil.packs.r139.judges.categories import reference_values
from ecuhil.packs.r139.judges.reference import TIME_AXIS, Reference
from ecuhil.packs.r139.judges.timing import signs

CHANNELS = ("speed", "pedal_force", "bas_active", "brake_demand", "abs_fl", "abs_fr")
_CLAUSES = {"A": "R139 6.1", "B": "R139 6.2"}
_SAMPLES = 3  # for which a demand must last
_AXIS = "Demand over a_ABS"


@judge("r139/acts")
def acts(
    edition: BasEdition,
    reference: Sequence[Trace],
    traces: Sequence[Trace],
    declared: BasDeclaration,
) -> Judgement:
    """Each trace begins with an emergency, which the driver ends as soon as it is assisted."""
    judgement, clause = Judgement(), _CLAUSES[declared.category]
    least = readings.LEAST_DEMAND_SHARE[declared.category]
    with invalid_if_unjudgeable(judgement):
        if not traces:
            raise Unjudgeable(f"{clause}: there is no emergency to judge.")
        a_abs = reference_values(edition, reference).a_abs
        speeds = [float(checked_values(trace, "speed", "km/h")[0]) for trace in traces]
        delays = [_delay(edition, trace, clause, judgement) for trace in traces]
        peaks = [float(np.sort(_demand(trace, a_abs))[-_SAMPLES:][0]) for trace in traces]
        judgement.measurements += [
            Measurement("emergencies", clause, len(traces), ""),
            condition("speed", clause, min(speeds), "km/h", (2 * edition.end_speed_kmh, None)),
        ]
        runs = [*zip(traces, speeds, delays, peaks, strict=True)]
        if timed := [(delay, trace.name) for trace, _, delay, _ in runs if delay is not None]:
            delay, name = max(timed)
            judgement.measurements.append(
                Measurement(f"time_to_assist[{name}]", clause, delay, "s", max=readings.ASSISTS_S)
            )
        # A slow car can stand before a gradual system has reached its demand.
        if full := [(peak, t.name) for t, kmh, _, peak in runs if kmh >= readings.FULLY_FROM_KMH]:
            peak, name = min(full)
            judgement.measurements.append(
                Measurement(f"demand[{name}]", clause, peak, "a_ABS", min=least)
            )
        if len(traces) > 1:
            curves = [curve("Emergencies", speeds, peaks, "points")]
            judgement.plots.append(Plot("Each emergency's demand", "Speed (km/h)", _AXIS, curves))
    return judgement


@judge("r139/goes-on")
def goes_on(
    edition: BasEdition, reference: Sequence[Trace], trace: Trace, declared: BasDeclaration
) -> Judgement:
    """The trace begins with an emergency, and the driver holds the pedal to the end."""
    judgement, clause = Judgement(), _CLAUSES[declared.category]
    least = readings.LEAST_DEMAND_SHARE[declared.category]
    with invalid_if_unjudgeable(judgement):
        time, speed = checked_time(trace), checked_values(trace, "speed", "km/h")
        since_t0 = time - _t0(edition, trace)
        held = (since_t0 >= edition.hold_delay_s) & (speed > readings.ASSISTS_TO_KMH)
        if np.count_nonzero(held) < _SAMPLES or held[-1]:
            raise Unjudgeable(
                f"{clause}: {trace.name} does not go from t0 + {edition.hold_delay_s:g} s "
                f"down to {readings.ASSISTS_TO_KMH:g} km/h."
            )
        demand = _demand(trace, reference_values(edition, reference).a_abs)
        if (delay := _delay(edition, trace, clause, judgement)) is not None:
            judgement.measurements.append(
                Measurement("time_to_assist", clause, delay, "s", max=readings.ASSISTS_S)
            )
        enough = time[held][demand[held] >= least]
        lapse = np.diff([time[held][0], *enough, time[held][-1]]).max()
        longest = readings.LONGEST_LAPSE_S[declared.category]
        judgement.measurements += [
            Measurement("start_speed", clause, float(speed[0]), "km/h"),
            Measurement("mean_demand", clause, float(demand[held].mean()), "a_ABS", min=least),
            Measurement("longest_lapse", clause, round(float(lapse), 6), "s", max=longest),
        ]
        curves = [
            curve(trace.name, since_t0, demand),
            curve(f"{least:g} a_ABS", since_t0[held][[0, -1]], [least] * 2, "limit"),
        ]
        judgement.plots.append(Plot("The demand through the stop", TIME_AXIS, _AXIS, curves))
    return judgement


@judge("r139/no-jump")
def no_jump(
    edition: BasEdition, reference: Sequence[Trace], trace: Trace, declared: BasDeclaration
) -> Judgement:
    """8.3, for a boost too abrupt for the stops of Annex 3: a force below F_ABS,min is held.

    Such stops make a_ABS too low, which only lowers that force.
    """
    judgement, clause = Judgement(), "R139 8.3"
    with invalid_if_unjudgeable(judgement):
        least_n = force_at(edition.force_ratio[0], reference_values(edition, reference), declared)
        held_n = float(checked_values(trace, "pedal_force", "N").max())
        fast = checked_values(trace, "speed", "km/h") > edition.end_speed_kmh
        cycling_s = round(float(np.gradient(checked_time(trace)) @ (_cycling(trace) & fast)), 6)
        judgement.measurements += [
            condition("held_force", clause, held_n, "N", (declared.f_t_n, least_n), trace.name),
            Measurement("abs_below_f_abs_min", clause, cycling_s, "s", max=readings.STRAY_ABS_S),
        ]
    return judgement


def force_at(ratio: float, values: Reference, declared: BasDeclaration) -> float:
    """The F_ABS that would have this ratio of 8.3."""
    if declared.f_t_n is None or declared.a_t_mps2 is None:
        raise Unjudgeable("R139 8.2.3: F_T and a_T are not declared.")
    return declared.f_t_n * (1 + ratio * (values.a_abs / declared.a_t_mps2 - 1))


def _t0(edition: BasEdition, trace: Trace) -> float:
    pressed = checked_values(trace, "pedal_force", "N") >= edition.t0_force_n
    if not pressed.any():
        raise Unjudgeable(f"R139 7.4.3: in {trace.name}, the pedal is not pressed.")
    return float(checked_time(trace)[pressed.argmax()])


def _delay(edition: BasEdition, trace: Trace, clause: str, judgement: Judgement) -> float | None:
    """From t0 until flag and demand are both there. None, with a failure, if they never are."""
    t0, (flag, demand) = _t0(edition, trace), signs(trace)
    if flag[0] or demand[0]:
        failure = "it assisted before the emergency"
    elif np.count_nonzero(flag & demand) < _SAMPLES:
        failure = "assistance did not start"
    else:
        return round(float(trace.time[(flag & demand).argmax()]) - t0, 6)
    kmh = trace.values("speed", "km/h")[0]
    judgement.failures.append(Remark(clause, f"in {trace.name}, at {kmh:.0f} km/h, {failure}."))
    return None


def _demand(trace: Trace, a_abs: float) -> Samples:
    """As a share of a_ABS, up to 1."""
    demand = checked_values(trace, "brake_demand", "m/s2")
    return np.where(_cycling(trace), 1.0, np.minimum(demand / a_abs, 1.0))


def _cycling(trace: Trace) -> NDArray[np.bool_]:
    return checked_values(trace, "abs_fl", "") + checked_values(trace, "abs_fr", "") > 0
