"""Fits on the first half of a drive, predicts the second, and says how well that went."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ecuhil.analysis.conditions import invalid_if_unjudgeable
from ecuhil.analysis.curves import curve
from ecuhil.core.judgement import Curve, Judgement, Measurement, Plot
from ecuhil.core.trace import Samples
from ecuhil.plant.vehicle.car import Car
from ecuhil.recordings.validate.drive import SAMPLE_S, Drive, Mask
from ecuhil.recordings.validate.fit import Fit, Fitted, fit
from ecuhil.recordings.validate.models import bicycle, plant
from ecuhil.recordings.validate.screening import (
    MOST_ERROR_DEG_S,
    SLOWEST_KMH,
    check_signals,
    halves,
    is_fast,
)

_TIME_LABEL = "Time from the first frame (s)"
_BEND_DEG_S = 3.0


def compare(drive: Drive, car: Car) -> tuple[Judgement, list[str]]:
    """The judgement, and its findings in words."""
    judgement, findings = Judgement(), []
    with invalid_if_unjudgeable(judgement):
        first, second = halves(drive)
        judgement.plots = _input_plots(drive)
        check_signals(drive, car, first, second)
        ours = fit(plant, car, drive, first)
        baseline = fit(bicycle, car, drive, first)
        judgement.measurements = _measurements(drive, ours, baseline, first, second)
        judgement.plots[:1] = _result_plots(drive, ours, baseline, first, second)
        error, baseline_error = (_rms_error(drive, each, second) for each in (ours, baseline))
        findings = [
            f"The plant predicts the second half's yaw rate within {error:.2f} deg/s RMS, and a "
            f"bicycle model within {baseline_error:.2f}.",
            _coverage(drive, second),
            *(_as_toml(each) for each in ours.car),
            *_gaps(drive),
        ]
    return judgement, findings


def _rms_error(drive: Drive, found: Fit, part: Mask) -> float:
    return float(np.sqrt(np.mean((found.yaw_deg_s - drive.yaw_deg_s)[part] ** 2)))


def _measurements(
    drive: Drive, ours: Fit, baseline: Fit, first: Mask, second: Mask
) -> list[Measurement]:
    error = _rms_error(drive, ours, second)
    reported = [
        ("bicycle_model_error", _rms_error(drive, baseline, second), "deg/s"),
        ("yaw_rate_error_while_fitting", _rms_error(drive, ours, first), "deg/s"),
        ("yaw_rate_variation", float(drive.yaw_deg_s[second].std()), "deg/s"),
        ("time_predicted", float(second.sum() * SAMPLE_S), "s"),
        *(
            (each.parameter.name, each.value, each.parameter.unit)
            for each in ours.car + ours.sensors
        ),
    ]
    return [
        Measurement("yaw_rate_error", "", error, "deg/s", max=MOST_ERROR_DEG_S),
        *(Measurement(name, "", value, unit) for name, value, unit in reported),
    ]


def _coverage(drive: Drive, second: Mask) -> str:
    bends = second & (np.abs(drive.yaw_deg_s) >= min(_BEND_DEG_S, drive.yaw_deg_s[second].std()))
    speed, yaw = drive.speed_mps[bends], np.radians(drive.yaw_deg_s[bends])
    return (
        f"Its bends are at {3.6 * speed.min():.0f} to {3.6 * speed.max():.0f} km/h, with up to "
        f"{np.abs(speed * yaw).max():.1f} m/s². The result says nothing of harder or faster ones."
    )


def _as_toml(fitted: Fitted) -> str:
    line = f"{fitted.parameter.name} = {fitted.value:.4g}"
    if fitted.at_limit:
        return f"{line}  # at its limit: check the map's scales and the rest of [car]"
    return (
        f"{line}  # rough: the log barely shows it by itself" if fitted.poorly_determined else line
    )


def _gaps(drive: Drive) -> list[str]:
    fast = is_fast(drive)
    return [
        f"{name} is missing for {lost[fast].sum() * SAMPLE_S:.1f} s, which is left out."
        for name, lost in drive.lost.items()
        if lost[fast].any()
    ]


def _input_plots(drive: Drive) -> list[Plot]:
    return [
        Plot(title, _TIME_LABEL, unit, [curve("Recorded", drive.time, values)])
        for title, unit, values in (
            ("Yaw rate", "deg/s", drive.yaw_deg_s),
            ("Steering wheel angle", "deg", drive.steering_deg),
            ("Speed", "km/h", 3.6 * drive.speed_mps),
        )
    ]


def _result_plots(drive: Drive, ours: Fit, baseline: Fit, first: Mask, second: Mask) -> list[Plot]:
    def models(part: Mask, less: Samples | float) -> list[Curve]:
        return [
            *_pieces(curve("Plant", drive.time[part], (ours.yaw_deg_s - less)[part]), part),
            *_pieces(
                curve(
                    "Bicycle model", drive.time[part], (baseline.yaw_deg_s - less)[part], "faint"
                ),
                part,
            ),
        ]

    def yaw_plot(title: str, part: Mask) -> Plot:
        recorded = _pieces(curve("Recorded", drive.time[part], drive.yaw_deg_s[part]), part)
        title = f"{title}, above {SLOWEST_KMH:g} km/h"
        return Plot(title, _TIME_LABEL, "deg/s", [*recorded, *models(part, 0.0)])

    return [
        yaw_plot("Yaw rate in the second half: predicted", second),
        Plot("Error of that prediction", _TIME_LABEL, "deg/s", models(second, drive.yaw_deg_s)),
        yaw_plot("Yaw rate in the first half: fitted", first),
    ]


def _pieces(whole: Curve, part: Mask) -> list[Curve]:
    """So that no line is drawn across the time that is left out."""
    left_out = np.cumsum(~part)[np.round(np.array(whole.x) / SAMPLE_S).astype(int)]
    cuts = [0, *(np.flatnonzero(np.diff(left_out)) + 1), len(left_out)]
    return [replace(whole, x=whole.x[a:b], y=whole.y[a:b]) for a, b in pairwise(cuts)]
