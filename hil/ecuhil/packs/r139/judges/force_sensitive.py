"""Section 8: category A, by deceleration or by line pressure."""

from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from ecuhil.analysis.conditions import Unjudgeable, condition
from ecuhil.analysis.curves import curve
from ecuhil.analysis.filters import between
from ecuhil.core.judgement import Curve, Judgement, Measurement, Plot, Verdict
from ecuhil.packs.r139 import readings
from ecuhil.packs.r139.editions import BasEdition
from ecuhil.packs.r139.judges.reference import FORCE_AXIS, Reference, maf_plot, mean_against_force
from ecuhil.packs.r139.judges.stop import Stop

_LEAST_FITTED_SAMPLES = 10

_ON_THE_CURVE = (
    "R139 8.2.3: the declared threshold must lie on the measured curve, within "
    f"{readings.THRESHOLD_TOLERANCE:.0%}. The curve's value at F_T comes from a line fitted to the "
    f"data from {readings.THRESHOLD_FIT_FROM_SHARE:g} F_T to F_T, without the filter that rounds "
    "the knee. A pass also needs the force ratio from that measured point to be within "
    f"{readings.FORCE_RATIO_TOLERANCE:g} of the limits."
)
_BY_PRESSURE = (
    "R139 8.2.5: ABS starts at the peak before the first fall in front pressure of "
    f"{readings.ABS_RELEASE_SHARE:.0%} and {readings.ABS_RELEASE_KPA:g} kPa or more, which must "
    f"come at {readings.LEAST_ABS_ONSET_SHARE:g} a_ABS or more. The reference stops serve "
    "for P_ABS, and F_ABS is that of Annex 3. The ratio as measured uses the force at which ABS "
    "starts instead, since pressure goes on rising after deceleration has levelled off."
)


@dataclass(frozen=True)
class _Characteristic:
    """Figure 1a or 1b: a response to pedal force, with its declared threshold and its ABS level."""

    channel: str
    unit: str
    clause: str
    f_t: float
    at_threshold: float
    at_abs: float
    force_at_abs: float  # as measured: by pressure, this is not F_ABS

    @property
    def f_abs_extrapolated(self) -> float:
        return self.f_t * self.at_abs / self.at_threshold

    def force_ratio(self, f_abs: float, at_threshold: float) -> float | None:
        if not 0 < at_threshold < self.at_abs:
            return None
        return (f_abs - self.f_t) / (self.f_t * self.at_abs / at_threshold - self.f_t)


def by_deceleration(reference: Reference, f_t: float, a_t: float) -> Judgement:
    figure = _Characteristic(
        "deceleration", "m/s2", "R139 8.2.4", f_t, a_t, reference.a_abs, reference.f_abs
    )
    judgement = _force_reduction(reference, figure)
    if judgement.verdict is Verdict.PASS:
        judgement.invalid += _contradicted_by_speed(reference, figure)
    judgement.measurements.append(
        condition("a_t", "R139 8.2.3", a_t, "m/s2", reference.edition.a_t_mps2)
    )
    title = "Deceleration against pedal force (Figure 1a)"
    judgement.plots.append(maf_plot(reference, title, _construction(reference.edition, figure)))
    return judgement


def _contradicted_by_speed(reference: Reference, figure: _Characteristic) -> list[str]:
    """An error of scale moves a_ABS, but not the declared a_T."""
    scale = reference.deceleration_scale
    slack = readings.SCALE_TOLERANCE + readings.PITCH_TOLERANCE
    a_abs = figure.at_abs / (scale - float(np.clip(scale - 1, -readings.SCALE_TOLERANCE, slack)))
    ratio = replace(figure, at_abs=a_abs).force_ratio(reference.f_abs, figure.at_threshold)
    least, greatest = reference.edition.force_ratio
    if ratio is not None and least <= ratio <= greatest:
        return []
    return [
        f"R139 7.1: by the speeds, a_ABS is {figure.at_abs / scale:.2f} m/s2, which would fail "
        f"8.3. Check the scale of deceleration: it reads {scale:.2f} times that."
    ]


def by_pressure(reference: Reference, f_t: float, p_t: float) -> Judgement:
    stops = reference.stops
    onsets = [_abs_onset(stop) for stop in stops]
    p_abs = fmean(pressure for _, pressure in onsets)
    force = fmean(
        stop.at(stop.smooth_force, instant)
        for stop, (instant, _) in zip(stops, onsets, strict=True)
    )
    figure = _Characteristic("front_pressure", "kPa", "R139 8.2.5.3", f_t, p_t, p_abs, force)
    judgement = _force_reduction(reference, figure)
    judgement.notes.append(_BY_PRESSURE)

    pressures = [
        stop.filtered("front_pressure", "kPa", reference.edition.smoothing_hz) for stop in stops
    ]
    a_t = fmean(
        stop.at(stop.smooth_deceleration, stop.reaching(pressure, p_t, "the declared P_T"))
        for stop, pressure in zip(stops, pressures, strict=True)
    )
    judgement.measurements += [
        Measurement("p_abs", "R139 8.2.5.1", p_abs, "kPa"),
        condition(
            "deceleration_at_p_t",
            "R139 8.2.5.2",
            a_t,
            "m/s2",
            reference.edition.deceleration_at_p_t_mps2,
        ),
    ]
    late_enough = (readings.LEAST_ABS_ONSET_SHARE, None)
    for stop, (instant, _) in zip(stops, onsets, strict=True):
        share = stop.at(stop.smooth_deceleration, instant) / reference.a_abs
        judgement.measurements.append(
            condition("abs_onset", "R139 8.2.5.1", share, "a_ABS", late_enough, stop.name)
        )
    curves = [
        curve("Mean of the stops", *mean_against_force(stops, pressures)),
        curve("F_ABS, P_ABS", [reference.f_abs], [p_abs], "points"),
        *_construction(reference.edition, figure),
    ]
    title = "Line pressure against pedal force (Figure 1b)"
    judgement.plots.append(Plot(title, FORCE_AXIS, "Front pressure (kPa)", curves))
    return judgement


def _abs_onset(stop: Stop) -> tuple[float, float]:
    """The instant and the pressure at which ABS first releases the front brake."""
    recorded = stop.filtered("front_pressure", "kPa", stop.edition.bandwidth_hz)
    time, pressure = between(stop.time, recorded, stop.t0, stop.end)
    reached = np.maximum.accumulate(pressure)
    release = np.maximum(readings.ABS_RELEASE_SHARE * reached, readings.ABS_RELEASE_KPA)
    released = np.flatnonzero(reached - pressure >= release)
    if not released.size:
        raise Unjudgeable(f"R139 8.2.5.1: in {stop.name}, front_pressure shows no ABS cycling.")
    peak = pressure[: released[0]].argmax()
    return float(time[peak]), float(pressure[peak])


def _force_reduction(reference: Reference, figure: _Characteristic) -> Judgement:
    """8.3, and the conditions without which a false declaration would pass a car with no assist."""
    declared = figure.at_threshold
    measured = fmean(_response_at_f_t(stop, figure) for stop in reference.stops)
    slack = readings.THRESHOLD_TOLERANCE * declared
    near = (declared - slack, declared + slack)
    value = figure.force_ratio(reference.f_abs, declared)
    ratio = Measurement("force_ratio", "R139 8.3", value, "", *reference.edition.force_ratio)
    measurements = [
        Measurement("f_abs_extrapolated", figure.clause, figure.f_abs_extrapolated, "N"),
        ratio,
        condition(f"{figure.channel}_at_f_t", "R139 8.2.3", measured, figure.unit, near),
    ]
    if ratio.verdict is Verdict.PASS:
        least, greatest = reference.edition.force_ratio
        widened = (
            least - readings.FORCE_RATIO_TOLERANCE,
            greatest + readings.FORCE_RATIO_TOLERANCE,
        )
        value = figure.force_ratio(figure.force_at_abs, measured)
        measurements.append(condition("force_ratio_as_measured", "R139 8.2.3", value, "", widened))
    return Judgement(measurements, notes=[_ON_THE_CURVE])


def _response_at_f_t(stop: Stop, figure: _Characteristic) -> float:
    force = stop.filtered("pedal_force", "N", stop.edition.bandwidth_hz)
    knee = stop.reaching(force, figure.f_t, "the declared F_T")
    start = stop.reaching(force, readings.THRESHOLD_FIT_FROM_SHARE * figure.f_t, "the declared F_T")
    fitted = (stop.time >= start) & (stop.time <= knee)
    if np.count_nonzero(fitted) < _LEAST_FITTED_SAMPLES:
        raise Unjudgeable(f"R139 8.2.3: {stop.name} has too little data below the declared F_T.")
    response = stop.recorded(figure.channel, figure.unit)[fitted]
    below = force[fitted] - figure.f_t
    line = np.linalg.lstsq(np.column_stack((below, np.ones_like(below))), response)[0]
    return float(line[1])


def _construction(edition: BasEdition, figure: _Characteristic) -> list[Curve]:
    """The line through the threshold, and the span of F_ABS that 8.3 allows."""
    f_t, level, extrapolated = figure.f_t, figure.at_abs, figure.f_abs_extrapolated
    least, greatest = (f_t + share * (extrapolated - f_t) for share in edition.force_ratio)
    threshold = figure.at_threshold
    return [
        curve("Declared threshold", [f_t], [threshold], "points"),
        curve("Without assistance", [0, extrapolated], [0, level], "faint"),
        curve(
            "Allowed F_ABS",
            [f_t, least, greatest, f_t],
            [threshold, level, level, threshold],
            "limit",
        ),
    ]
