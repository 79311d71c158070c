"""Plots of the sine with dwell. Time counts from BOS, and the first steer is positive."""

from collections.abc import Sequence

from ecuhil.analysis.curves import curve
from ecuhil.analysis.filters import between
from ecuhil.core.judgement import Curve, Plot
from ecuhil.core.trace import Samples
from ecuhil.packs.r140.judges.sine_with_dwell import Manoeuvre

_TIME = "Time from BOS (s)"
_MARGIN_S = 0.4
_MARK_S = 0.12  # half the width of a limit's mark


def history(label: str, steer: Manoeuvre, values: Samples) -> Curve:
    last = min(steer.end + _MARGIN_S, steer.run.time[-1])
    time, values = between(steer.run.time, values, steer.bos - _MARGIN_S, last)
    return curve(label, time - steer.bos, values)


def yaw_rate_plot(steer: Manoeuvre, early_percent: float, late_percent: float) -> Plot:
    """Figure 1 of the regulation."""
    cos = steer.cos - steer.bos
    steering = history("Steering angle / 10", steer, steer.steering / 10)
    curves = [
        history("Yaw rate", steer, steer.yaw_rate),
        curve(steering.label, steering.x, steering.y, "faint"),
        curve("BOS, COS", [0, cos], [steer.edition.bos_deg / 10, 0], "points"),
    ]
    if peak := steer.peak:
        curves.append(curve("Peak", [peak[0] - steer.bos], [peak[1]], "points"))
        for after, percent in (
            (steer.edition.early_s, early_percent),
            (steer.edition.late_s, late_percent),
        ):
            span = [cos + after - _MARK_S, cos + after + _MARK_S]
            curves.append(curve("Limits", span, [peak[1] * percent / 100] * 2, "limit"))
    return Plot(f"Yaw rate: {steer.run.name}", _TIME, "deg/s, deg", curves)


def displacement_plot(steer: Manoeuvre, least_m: float | None) -> Plot:
    time, displacement = steer.path
    curves = [curve("Centre of gravity", time - steer.bos, displacement)]
    if least_m is not None:
        span = [steer.edition.displacement_at_s - _MARK_S, steer.edition.displacement_at_s]
        curves.append(curve("Limit", span, [least_m] * 2, "limit"))
    return Plot(f"Lateral displacement: {steer.run.name}", _TIME, "m", curves)


def comparison_plots(on: Manoeuvre, off: Manoeuvre) -> list[Plot]:
    """The motion variables of Annex 4, 2.1, in the same run with ESC on and off."""

    def plot(title: str, unit: str, values: Sequence[Samples]) -> Plot:
        curves = [history("ESC on", on, values[0]), history("ESC off", off, values[1])]
        return Plot(f"{title} at {on.amplitude_deg:g} deg", _TIME, unit, curves)

    both = (on, off)
    plots = [
        plot("Steering angle", "deg", [each.steering for each in both]),
        plot("Speed", "km/h", [each.run.recorded("speed") for each in both]),
        plot("Yaw rate", "deg/s", [each.yaw_rate for each in both]),
        plot("Lateral acceleration", "m/s²", [each.lateral_acceleration for each in both]),
    ]
    for title, channel in (("Side slip", "side_slip"), ("Roll angle", "roll_angle")):
        if on.run.has(channel) and off.run.has(channel):
            values = [each.side * each.run.recorded(channel) for each in both]
            plots.append(plot(title, "deg", values))
    return plots
