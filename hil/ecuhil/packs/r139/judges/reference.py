"""Annex 3: F_ABS and a_ABS from the slow stops, and whether those stops were valid."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from statistics import fmean

import numpy as np

from ecugen.files.units import conversion
from ecuhil.analysis.conditions import Unjudgeable, condition
from ecuhil.analysis.curves import curve
from ecuhil.analysis.filters import between
from ecuhil.core.judgement import Curve, Judgement, Measurement, Plot
from ecuhil.core.trace import Samples
from ecuhil.packs.r139 import readings
from ecuhil.packs.r139.editions import BasEdition
from ecuhil.packs.r139.judges.stop import Stop

FORCE_AXIS = "Pedal force (N)"
DECELERATION_AXIS = "Deceleration (m/s²)"
TIME_AXIS = "Time from t0 (s)"

# Two recordings that never differ by more than a file's rounding are one recording.
_COPY_FORCE_N = 0.02
_COPY_DECELERATION_MPS2 = 0.002


@dataclass(frozen=True)
class Reference:
    edition: BasEdition
    stops: Sequence[Stop]
    force: Samples  # the maF curve
    deceleration: Samples
    a_abs: float
    f_abs: float

    @property
    def deceleration_scale(self) -> float:
        return fmean(stop.deceleration_scale for stop in self.stops)


def determine(edition: BasEdition, stops: Sequence[Stop]) -> Reference:
    if len(stops) != edition.reference_stops:
        raise Unjudgeable(
            f"R139 Annex 3, 1.4: the reference test is exactly {edition.reference_stops} stops, "
            f"not {len(stops)}."
        )
    for one, other in combinations(stops, 2):
        if _is_copy(one, other):
            raise Unjudgeable(
                f"R139 Annex 3, 1.4: {one.name} and {other.name} are the same stop; "
                f"{edition.reference_stops} different ones are needed."
            )
    force, deceleration = mean_against_force(stops, [stop.smooth_deceleration for stop in stops])
    a_max = deceleration.max()
    if a_max <= 0:
        raise Unjudgeable("R139 Annex 3, 1.7: the maF curve shows no deceleration.")
    a_abs = float(deceleration[deceleration > edition.a_abs_above_share * a_max].mean())
    return Reference(
        edition, stops, force, deceleration, a_abs, _least_force(force, deceleration, a_abs)
    )


def _is_copy(one: Stop, other: Stop) -> bool:
    time = one.time[(one.time >= one.t0) & (one.time <= one.end)]
    return all(
        np.allclose(
            np.interp(time, one.time, one.recorded(channel, unit)),
            np.interp(time - one.t0 + other.t0, other.time, other.recorded(channel, unit)),
            atol=rounding,
        )
        for channel, unit, rounding in (
            ("pedal_force", "N", _COPY_FORCE_N),
            ("deceleration", "m/s2", _COPY_DECELERATION_MPS2),
        )
    )


def _while_force_rises(stop: Stop, values: Samples) -> tuple[Samples, Samples]:
    """The values at each force that is higher than any before it, from t0 to the end."""
    force = between(stop.time, stop.smooth_force, stop.t0, stop.end)[1]
    values = between(stop.time, values, stop.t0, stop.end)[1]
    rising = np.diff(np.maximum.accumulate(force), prepend=-np.inf) > 0
    return force[rising], values[rising]


def mean_against_force(stops: Sequence[Stop], values: Sequence[Samples]) -> tuple[Samples, Samples]:
    """Annex 3, 1.6: the mean of the stops' curves at even steps of force."""
    step = stops[0].edition.force_step_n
    curves = [_while_force_rises(*pair) for pair in zip(stops, values, strict=True)]
    lowest, highest = max(f[0] for f, _ in curves), min(f[-1] for f, _ in curves)
    force = step * np.arange(np.ceil(lowest / step), np.floor(highest / step) + 1, dtype=np.float64)
    if len(force) < 2:
        raise Unjudgeable("R139 Annex 3, 1.6: the stops have no range of rising force in common.")
    return force, np.mean([np.interp(force, *single) for single in curves], axis=0)


def _least_force(force: Samples, deceleration: Samples, level: float) -> float:
    first = int(np.argmax(deceleration >= min(level, deceleration.max())))
    pair = slice(max(first - 1, 0), first + 1)
    return float(np.interp(level, deceleration[pair], force[pair]))


def judge_reference(reference: Reference) -> Judgement:
    adhesion = reference.a_abs * float(conversion("m/s2", "g")[0])
    measurements = [
        Measurement("a_abs", "R139 Annex 3, 1.8", reference.a_abs, "m/s2"),
        Measurement("f_abs", "R139 Annex 3, 1.9", reference.f_abs, "N"),
        condition("adhesion", "R139 7.3.2", adhesion, "g", (readings.LEAST_ADHESION_G, None)),
        condition(
            "plateau_slope",
            "R139 Annex 3, 1.2",
            _plateau_slope(reference),
            "",
            (None, readings.GREATEST_PLATEAU_SLOPE),
        ),
    ]
    for stop in reference.stops:
        measurements += _application(stop, reference)
    return Judgement(
        measurements, notes=_readings(reference.edition), plots=[_corridor_plot(reference)]
    )


def _readings(edition: BasEdition) -> list[str]:
    return [
        f"R139 Annex 3, 1.5: the {edition.smoothing_hz:g} Hz filter is a Butterworth of order "
        f"{edition.filter_order}, run forward and backward, before the data are cut at "
        f"{edition.end_speed_kmh:g} km/h. The maF curve uses rising force, over the range that "
        "all stops cover.",
        "R139 Annex 3, 1.3: full deceleration is when the filtered force reaches F_ABS. The "
        "corridor holds for the filtered deceleration from t0 up to then.",
        "R139 Annex 3, 1.2: ABS cycles fully if the maF curve levels off, its slope above F_ABS "
        f"being at most {readings.GREATEST_PLATEAU_SLOPE:g} of that on the way up, and if each "
        f"stop then averages at least {readings.LEAST_SUSTAINED_SHARE:g} a_ABS.",
        f"R139 7.3.2: good adhesion means an a_ABS of at least {readings.LEAST_ADHESION_G:g} g.",
    ]


def _plateau_slope(reference: Reference) -> float | None:
    """Near 0 if more force gives no more deceleration; near 1 if the driver merely stopped."""
    force, deceleration = reference.force, reference.deceleration
    a_max = deceleration.max()
    low, high = a_max / 2, a_max * reference.edition.a_abs_above_share
    way_up = _least_force(force, deceleration, high) - _least_force(force, deceleration, low)
    beyond = force[-1] - reference.f_abs
    return float((a_max - reference.a_abs) / beyond * way_up / (high - low)) if beyond > 0 else None


def _application(stop: Stop, reference: Reference) -> list[Measurement]:
    """Annex 3, 1.3, for one stop."""
    edition = reference.edition
    full = stop.reaching(stop.smooth_force, reference.f_abs, "F_ABS")
    time, deceleration = between(stop.time, stop.smooth_deceleration, stop.t0, full)
    lateness = time - stop.t0 - edition.rise_time_s * deceleration / reference.a_abs
    worst = float(lateness[np.abs(lateness).argmax()])
    sustained = stop.mean_deceleration(full) / reference.a_abs
    slack = edition.rise_tolerance_s
    in_time = (edition.rise_time_s - slack, edition.rise_time_s + slack)
    enough = (readings.LEAST_SUSTAINED_SHARE, None)
    clause = "R139 Annex 3, 1.3"
    return [
        condition("time_to_f_abs", clause, full - stop.t0, "s", in_time, stop.name),
        condition("corridor_offset", clause, worst, "s", (-slack, slack), stop.name),
        condition("sustained_deceleration", clause, sustained, "a_ABS", enough, stop.name),
    ]


def _corridor_plot(reference: Reference) -> Plot:
    """Figure 3."""
    edition, curves = reference.edition, []
    for stop in reference.stops:
        time, deceleration = between(stop.time, stop.smooth_deceleration, stop.t0, stop.end)
        curves.append(curve("Reference stops", time - stop.t0, deceleration))
    rise, slack, a_abs = edition.rise_time_s, edition.rise_tolerance_s, reference.a_abs
    longest = max(stop.end - stop.t0 for stop in reference.stops)
    curves += [
        curve("Corridor", [offset, rise + offset], [0, a_abs], "limit")
        for offset in (-slack, slack)
    ]
    curves.append(curve("a_ABS", [-slack, longest], [a_abs, a_abs], "faint"))
    return Plot(
        "Reference stops in their corridor (Figure 3)", TIME_AXIS, DECELERATION_AXIS, curves
    )


def maf_plot(reference: Reference, title: str, more: Sequence[Curve] = ()) -> Plot:
    stops = [
        curve("Single stops", *_while_force_rises(stop, stop.smooth_deceleration), "faint")
        for stop in reference.stops
    ]
    curves = [
        *stops,
        curve("maF curve", reference.force, reference.deceleration),
        curve("F_ABS, a_ABS", [reference.f_abs], [reference.a_abs], "points"),
        *more,
    ]
    return Plot(title, FORCE_AXIS, DECELERATION_AXIS, curves)
