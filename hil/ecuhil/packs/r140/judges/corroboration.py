"""Checks a recorded pass of 7.3 against other channels: A, the sensor's place, and its scale."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecuhil.analysis.filters import between, time_mean
from ecuhil.core.judgement import Judgement
from ecuhil.core.trace import Samples
from ecuhil.packs.r140.declaration import Mounting
from ecuhil.packs.r140.judges import pattern
from ecuhil.packs.r140.judges.run import G
from ecuhil.packs.r140.judges.sine_with_dwell import Manoeuvre

_KMH_PER_MPS = 3.6
_LEAD_IN_S, _SPEED_MEDIAN_S = 0.1, 0.5
# A in deg, the lateral acceleration at which the tyres saturate, and the time of each of two lags.
_FIT_START, _FIT_BOUNDS = (30.0, 8.0, 0.07), ((3.0, 3.0, 0.005), (300.0, 30.0, 0.3))
_DEEPEST_SATURATION = 1.8
_FARTHEST_PIVOT_M = 1.0
_USUAL_SHARE = 0.8  # of the displacement that the heading gives
# Side slip is back at zero once the yaw rate has died down, but for the sensors' drift.
_SETTLED_PERCENT, _SETTLED_S = 10.0, 0.5
_LEAST_TURN_MPS, _DRIFT_MPS, _DRIFT_MPS2 = 1.5, 0.2, 0.15


class _Fit(NamedTuple):
    a_deg: float
    saturation: float  # what the steering asks for, in multiples of the grip


def a_as_driven(a_deg: float, short: Sequence[Manoeuvre], smallest: Manoeuvre) -> Judgement:
    """`short` are the runs that move less than 7.3 asks, but are exempt by their amplitude."""
    edition = smallest.edition
    fits = [_fit(smallest, each) for each in (smallest.lateral_acceleration, _turning(smallest))]
    shown = max(fit.a_deg for fit in fits)
    saturated = min(fit.saturation for fit in fits) > _DEEPEST_SATURATION
    evidence = f"{smallest.run.name} " + (
        "is too far beyond the grip to show A" if saturated else f"suggests an A of {shown:.0f} deg"
    )
    note = (
        f"R140 7.3: with A = {a_deg:g} deg, it applies from an amplitude of "
        f"{pattern.displacement_from(edition, a_deg):g} deg. The smallest run shows A best: "
        f"{evidence}."
    )
    doubts = [
        f"R140 9.9: {steer.run.name} moves only {steer.displacement:.2f} m, and may be a run of "
        f"{edition.displacement_from_a:g} A or more: {evidence}. Check a_deg, and list the first "
        "run of the series too, which shows A best."
        for steer in short
        if saturated or steer.amplitude_deg >= edition.displacement_from_a * shown
    ]
    return Judgement(invalid=doubts, notes=[note])


def displacement_as_driven(steer: Manoeuvre, least_m: float) -> Judgement:
    """Of a run that meets 7.3."""
    judgement, name = Judgement(), steer.run.name
    if steer.run.mounting.model_dump(exclude_defaults=True):
        central = replace(steer.run, mounting=Mounting())
        lateral = steer.side * central.lateral_acceleration(steer.start, steer.end)
        as_read = replace(steer, lateral_acceleration=lateral).displacement
        judgement.notes.append(
            f"R140 9.11.3: the accelerometer's declared position moves the displacement in {name} "
            f"by {steer.displacement - as_read:+.2f} m, from {as_read:.2f} m."
        )
        if as_read < least_m and (pivot_m := _pivot_m(steer)) > _FARTHEST_PIVOT_M:
            judgement.invalid.append(
                f"R140 9.11.3: {name} meets 7.3 only by the accelerometer's declared position, by "
                f"which the car turns in about a point {pivot_m:.1f} m behind its centre of "
                "gravity. No car does at this speed. Check sensor_ahead_m and its sign."
            )
    if (borne_out := min(_by_yaw_rate(steer))) < least_m:
        judgement.invalid.append(
            f"R140 9.11: in {name}, speed and yaw_rate bear out a displacement of {borne_out:.2f} "
            f"m, not {steer.displacement:.2f} m. Check the scale and the zero of "
            "lateral_acceleration and yaw_rate."
        )
    return judgement


def _turning(steer: Manoeuvre) -> Samples:
    """Speed times yaw rate: the lateral acceleration, if the side slip did not change."""
    from scipy.ndimage import median_filter  # takes a while to import

    time = steer.run.time
    width = round(_SPEED_MEDIAN_S / (time[1] - time[0])) | 1
    speed = np.minimum(median_filter(steer.run.recorded("speed"), width), steer.speed)
    return np.asarray(np.radians(steer.yaw_rate) * speed / _KMH_PER_MPS)


def _fit(steer: Manoeuvre, response: Samples) -> _Fit:
    """Fits a model to the response: a gain that saturates at the grip, then two equal lags."""
    from scipy.optimize import least_squares
    from scipy.signal import lfilter

    time = steer.run.time
    rows = (time >= steer.start - _LEAD_IN_S) & (time <= steer.cos)

    def misfit(car: Samples) -> Samples:
        a_deg, grip, lag_s = car
        steady = grip * np.tanh(steer.edition.a_at_g * G * steer.steering[rows] / a_deg / grip)
        kept = math.exp((time[0] - time[1]) / lag_s)
        lagging = lfilter([(1 - kept) ** 2], [1, -2 * kept, kept**2], steady)
        return np.asarray(lagging - response[rows])

    a_deg, grip, _ = least_squares(misfit, _FIT_START, bounds=_FIT_BOUNDS).x.tolist()
    return _Fit(a_deg, steer.edition.a_at_g * G * steer.amplitude_deg / a_deg / grip)


def _pivot_m(steer: Manoeuvre) -> float:
    """How far back the point without side slip lies, when the yaw rate is half way up.

    It starts near the rear axle and moves forward at once, as the rear tyres must slip to grip.
    """
    run, since = steer.run, steer.start - _LEAD_IN_S
    half = float(run.during(steer.yaw_rate, steer.bos, steer.reversal).max()) / 2
    until = run.reaching(steer.yaw_rate, half, steer.bos, "yaw_rate does not rise")
    slipping = time_mean(run.time, steer.lateral_acceleration - _turning(steer), since, until)
    return slipping * (until - since) / math.radians(half)


def _by_yaw_rate(steer: Manoeuvre) -> Iterator[float]:
    """The displacement, less each error of scale or zero that the yaw rate reveals."""
    time, lateral, turning = steer.run.time, steer.lateral_acceleration, _turning(steer)
    # The nose points into the turn, so the car moves less far than its heading would take it.
    by_heading = replace(steer, lateral_acceleration=turning).displacement
    yield steer.displacement if steer.displacement <= by_heading else _USUAL_SHARE * by_heading
    if abs(steer.ratio(steer.edition.late_s) or 0.0) > _SETTLED_PERCENT:
        return
    read, turned = (
        float(np.trapezoid(*between(time, each, steer.bos, steer.end)[::-1]))
        for each in (lateral, turning)
    )
    if abs(turned) >= _LEAST_TURN_MPS:
        yield steer.displacement / max(read / turned - _DRIFT_MPS / abs(turned), 1.0)
    left_over = lateral - np.maximum(turning, 0)
    offset = time_mean(time, left_over, steer.end - _SETTLED_S, steer.end)
    if offset > _DRIFT_MPS2:
        yield steer.displacement - offset * steer.edition.displacement_at_s**2 / 2
