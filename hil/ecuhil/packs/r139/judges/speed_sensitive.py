"""Section 9: category B."""

from collections.abc import Sequence

import numpy as np

from ecuhil.analysis.conditions import Unjudgeable, condition, ever_on
from ecuhil.analysis.curves import curve
from ecuhil.analysis.filters import between
from ecuhil.core.judgement import Curve, Judgement, Measurement, Plot, Remark
from ecuhil.packs.r139 import readings
from ecuhil.packs.r139.declaration import BasDeclaration
from ecuhil.packs.r139.judges.reference import DECELERATION_AXIS, FORCE_AXIS, TIME_AXIS, Reference
from ecuhil.packs.r139.judges.stop import Stop

_A_BAS = (
    "R139 9.3: a_BAS is the mean over time of the deceleration as recorded. Of several runs, the "
    "lowest counts."
)
_PEDAL_INPUT = (
    "R139 9.2: the pedal's greatest mean speed over the declared interval must be {:g} to {:g} "
    "times the declared speed. A faster stroke does not show that the declared one is enough."
).format(*readings.PEDAL_SPEED_SHARE)


def judge_runs(reference: Reference, runs: Sequence[Stop], declared: BasDeclaration) -> Judgement:
    if not runs:
        raise Unjudgeable("R139 9.2: there is no run with a fast application.")
    edition = reference.edition
    held_force = (
        f"R139 9.2: the held force is filtered at {edition.bandwidth_hz:g} Hz, the bandwidth of "
        f"Annex 4. It may fall below {edition.held_force_share[0]:g} F_ABS."
    )
    judgement = Judgement(notes=[_A_BAS, held_force])
    means = [run.mean_deceleration(_hold_start(run)) for run in runs]
    least = edition.least_a_bas_share * reference.a_abs
    judgement.measurements += [
        Measurement("a_bas", "R139 9.3", min(means), "m/s2", min=least),
        Measurement("a_bas_ratio", "R139 9.3", min(means) / reference.a_abs, ""),
    ]
    for run, mean in zip(runs, means, strict=True):
        if len(runs) > 1:
            judgement.measurements.append(
                Measurement(f"a_bas[{run.name}]", "R139 9.3", mean, "m/s2")
            )
        judgement.extend(_activation(run, reference, declared))
        if min(means) >= least:
            judgement.invalid += _contradicted_by_speed(run, mean, reference)
    for stop in reference.stops:
        judgement.extend(_not_triggered(stop, declared))
    judgement.plots += _plots(reference, runs)
    return judgement


def _contradicted_by_speed(run: Stop, a_bas: float, reference: Reference) -> list[str]:
    """An error of scale too small for the condition of 7.1 can still make a pass."""
    a_bas, a_abs = a_bas / run.deceleration_scale, reference.a_abs / reference.deceleration_scale
    alike = run.deceleration_scale <= (1 + readings.SCALE_TOLERANCE) * reference.deceleration_scale
    if alike or a_bas >= run.edition.least_a_bas_share * a_abs:
        return []
    return [
        f"R139 7.1: by the speeds, a_BAS in {run.name} is {a_bas:.2f} m/s2 and a_ABS is "
        f"{a_abs:.2f} m/s2, which would fail 9.3. Check the scale of deceleration: it reads "
        f"{run.deceleration_scale:.2f} times that in the run, and "
        f"{reference.deceleration_scale:.2f} times in the reference stops."
    ]


def _hold_start(run: Stop) -> float:
    start = run.t0 + run.edition.hold_delay_s
    if start >= run.end:
        raise Unjudgeable(
            f"R139 9.3: {run.name} is down to {run.edition.end_speed_kmh:g} km/h before "
            f"t0 + {run.edition.hold_delay_s:g} s."
        )
    return start


def _activation(run: Stop, reference: Reference, declared: BasDeclaration) -> Judgement:
    force = run.filtered("pedal_force", "N", run.edition.bandwidth_hz)
    held = float(between(run.time, force, _hold_start(run), run.end)[1].max())
    upper = run.edition.held_force_share[1] * reference.f_abs
    judgement = Judgement([condition("held_force", "R139 9.2", held, "N", (None, upper), run.name)])
    if ever_on(run.trace, "bas_active", run.t0, run.end) is False:
        judgement.failures.append(
            Remark("R139 9.2", f"brake assist did not activate in the run '{run.name}'.")
        )

    speed = _pedal_speed(run, declared, until=_hold_start(run))
    if declared.pedal_speed_mm_s is None:
        judgement.unchecked.append(Remark("R139 9.2", "the pedal input, as none was declared."))
    elif speed is None:
        judgement.unchecked.append(
            Remark(
                "R139 9.2",
                f"the declared pedal input, as {run.name} has neither pedal_travel nor "
                "pedal_speed.",
            )
        )
    else:
        least, greatest = (
            share * declared.pedal_speed_mm_s for share in readings.PEDAL_SPEED_SHARE
        )
        judgement.measurements.append(
            condition("pedal_speed", "R139 9.2", speed, "mm/s", (least, greatest), run.name)
        )
        judgement.notes.append(_PEDAL_INPUT)
    return judgement


def _not_triggered(stop: Stop, declared: BasDeclaration) -> Judgement:
    """An assisted reference stop would give an F_ABS that is not the car's own."""
    judgement = Judgement()
    clause = "R139 Annex 3, 1.2"
    triggered = ever_on(stop.trace, "bas_active", stop.t0, stop.end)
    speed = _pedal_speed(stop, declared, until=stop.end)
    if triggered:
        judgement.invalid.append(f"{clause}: brake assist triggered in {stop.name}.")
    elif triggered is None:
        judgement.unchecked.append(
            Remark(
                clause,
                "that brake assist stayed off in every reference stop, as bas_active was "
                "not recorded.",
            )
        )
        if speed is not None:
            slower = (None, declared.pedal_speed_mm_s)
            judgement.measurements.append(
                condition("pedal_speed", clause, speed, "mm/s", slower, stop.name)
            )
    return judgement


def _pedal_speed(stop: Stop, declared: BasDeclaration, until: float) -> float | None:
    """The greatest mean speed over the declared interval, if that is declared and recorded."""
    if declared.pedal_interval_ms is None:
        return None
    if stop.has("pedal_travel"):
        travel = stop.recorded("pedal_travel", "mm")
    elif stop.has("pedal_speed"):
        travel = np.cumsum(stop.recorded("pedal_speed", "mm/s")) * (stop.time[1] - stop.time[0])
    else:
        return None
    interval = declared.pedal_interval_ms / 1000
    ends, travelled = between(stop.time, travel, stop.t0, until)
    return float((travelled - np.interp(ends - interval, stop.time, travel)).max() / interval)


def _plots(reference: Reference, runs: Sequence[Stop]) -> list[Plot]:
    """Figure 2, with one plot for each of its two axes."""
    edition = reference.edition
    held = [edition.hold_delay_s, max(run.end - run.t0 for run in runs)]

    def recorded(channel: str, unit: str) -> list[Curve]:
        shown = [(run, run.time <= run.end, run.recorded(channel, unit)) for run in runs]
        return [curve(run.name, run.time[rows] - run.t0, y[rows]) for run, rows, y in shown]

    least = edition.least_a_bas_share * reference.a_abs
    decelerations = [
        *recorded("deceleration", "m/s2"),
        curve("a_ABS", held, [reference.a_abs] * 2, "faint"),
        curve(f"{edition.least_a_bas_share:g} a_ABS", held, [least] * 2, "limit"),
    ]
    lower, upper = edition.held_force_share
    forces = [
        *recorded("pedal_force", "N"),
        curve(f"{lower:g} F_ABS", held, [lower * reference.f_abs] * 2, "faint"),
        curve(f"{upper:g} F_ABS", held, [upper * reference.f_abs] * 2, "limit"),
    ]
    return [
        Plot(
            "Fast application: deceleration (Figure 2)", TIME_AXIS, DECELERATION_AXIS, decelerations
        ),
        Plot("Fast application: pedal force (Figure 2)", TIME_AXIS, FORCE_AXIS, forces),
    ]
