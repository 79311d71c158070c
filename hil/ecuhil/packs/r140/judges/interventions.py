"""Pure judges of whether a stability control acts, and to what effect (2.7, 6.1 to 6.3).

They see its requests for brake pressure and less torque, and the car's motion.
"""

from collections.abc import Sequence
from dataclasses import dataclass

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
from ecuhil.core.judgement import Curve, Judgement, Measurement, Plot
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Samples, Trace
from ecuhil.packs.r140 import readings
from ecuhil.packs.r140.editions import EscEdition

WHEELS = ("front_left", "front_right", "rear_left", "rear_right")
REQUESTS = tuple(f"wheel_brake[{index}]" for index in range(len(WHEELS)))
ABS = ("abs_fl", "abs_fr", "abs_rl", "abs_rr")

ONE_SIDED_KPA, LEAST_ACTION_S = 200.0, 0.1
LEAST_CUT_PERCENT = 5.0
_NO_REQUEST_KPA, _NO_CUT_PERCENT = 20.0, 0.5
_LEAST_PHASE_S = 0.5
_SKID_DEG, _SKID_SHARE, SPIN_DEG = 8.0, 0.8, 30.0
_LEAST_TIGHTENING = 1.01
_ACTING = (
    f"Reading: ESC brakes a wheel separately when it asks for {ONE_SIDED_KPA:g} kPa more there "
    f"than across the axle, for {LEAST_ACTION_S:g} s in all."
)


@dataclass(frozen=True)
class Phase:
    """A state of driving: any of the channels is between the two values."""

    name: str
    channels: tuple[str, ...]
    least: float
    greatest: float
    during: "Phase | None" = None

    def rows(self, trace: Trace) -> NDArray[np.bool_]:
        values = np.array([_as_recorded(trace, channel) for channel in self.channels])
        rows = np.asarray(((values >= self.least) & (values <= self.greatest)).any(axis=0))
        return rows & self.during.rows(trace) if self.during else rows


def moving(edition: EscEdition) -> Phase:
    return Phase("moving", ("speed",), edition.least_active_kmh, np.inf)


@judge("r140/acts")
def acts(edition: EscEdition, trace: Trace, phase: Phase, clause: str) -> Judgement:
    """It brakes single wheels while the car is in this phase, and fast enough for 6.2.2."""
    judgement = Judgement(notes=[_ACTING])
    with invalid_if_unjudgeable(judgement):
        within = phase.rows(trace) & _fast(edition, trace)
        acting = within & braked_alone(trace).any(axis=0)
        lasted = _seconds(trace, within)
        judgement.measurements += [
            Measurement(
                "time_braking_one_side", clause, _seconds(trace, acting), "s", LEAST_ACTION_S
            ),
            condition(f"time_{phase.name}", clause, lasted, "s", (_LEAST_PHASE_S, None)),
        ]
        judgement.plots.append(requests_plot(trace))
    return judgement


def brakes_a_wheel(trace: Trace) -> bool:
    return bool(braked_alone(trace).any())


@judge("r140/turns-it-in")
def turns_it_in(edition: EscEdition, trace: Trace, clause: str) -> Judgement:
    """It brakes on the inside of the bend. Any braking slows the car, and so tightens its path."""
    judgement = Judgement(notes=[_ACTING])
    with invalid_if_unjudgeable(judgement):
        inside = 0 if checked_values(trace, "steering_angle", "deg")[-1] > 0 else 1
        acting = braked_alone(trace)[inside::2].any(axis=0) & _fast(edition, trace)
        judgement.measurements.append(
            Measurement("time_braking_inside", clause, _seconds(trace, acting), "s", LEAST_ACTION_S)
        )
        judgement.plots.append(requests_plot(trace))
    return judgement


@judge("r140/brakes-each-wheel")
def brakes_each_wheel(traces: Sequence[Trace], clause: str) -> Judgement:
    judgement = Judgement(notes=[_ACTING])
    with invalid_if_unjudgeable(judgement):
        for index, wheel in enumerate(WHEELS):
            total = sum(_seconds(trace, braked_alone(trace)[index]) for trace in traces)
            name = f"time_braking_{wheel}"
            judgement.measurements.append(Measurement(name, clause, total, "s", LEAST_ACTION_S))
        judgement.plots += [requests_plot(trace) for trace in traces]
    return judgement


@judge("r140/cuts-torque")
def cuts_torque(trace: Trace, clause: str) -> Judgement:
    """It asks for less torque than the driver does, and only once the steering has begun."""
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        cut = checked_values(trace, "torque_reduction", "%")
        driving = checked_values(trace, "accelerator", "%") > readings.RELEASED_PERCENT
        steered = np.maximum.accumulate(checked_values(trace, "steering_angle", "deg") != 0)
        before, most = (float(cut[rows].max(initial=0)) for rows in (~steered, steered & driving))
        judgement.measurements += [
            Measurement("torque_reduction", clause, most, "%", min=LEAST_CUT_PERCENT),
            Measurement("torque_reduction_before", clause, before, "%", max=_NO_CUT_PERCENT),
            condition(
                "time_accelerating", clause, _seconds(trace, driving), "s", (_LEAST_PHASE_S, None)
            ),
        ]
    return judgement


@judge("r140/limits-oversteer")
def limits_oversteer(edition: EscEdition, on: Trace, off: Trace, clause: str) -> Judgement:
    """The same manoeuvre with ESC and without."""
    judgement = Judgement()
    judgement.notes.append(
        f"Reading: ESC limits oversteer if side slip stays below {_SKID_DEG:g} deg, or below "
        f"{_SKID_SHARE:.0%} of what it is without ESC."
    )
    with invalid_if_unjudgeable(judgement):
        without = greatest_slip(edition, off)
        most = max(_SKID_SHARE * without, _SKID_DEG)
        judgement.measurements += [
            Measurement("side_slip", clause, greatest_slip(edition, on), "deg", max=most),
            Measurement("side_slip_without_esc", clause, without, "deg"),
        ]
        if without < _SKID_DEG and not brakes_a_wheel(on):
            judgement.invalid.append(f"{clause}: the car did not skid, so ESC had nothing to do.")
        curves = [_history(each.name, each, _as_recorded(each, "side_slip")) for each in (on, off)]
        judgement.plots.append(Plot("Side slip", "Time (s)", "deg", curves))
    return judgement


@judge("r140/prevents-a-spin")
def prevents_a_spin(edition: EscEdition, trace: Trace, clause: str) -> Judgement:
    """A spin that is merely smaller than without ESC is still a spin."""
    judgement = Judgement(notes=[f"Reading: beyond {SPIN_DEG:g} deg of side slip, a car spins."])
    with invalid_if_unjudgeable(judgement):
        slip = greatest_slip(edition, trace)
        judgement.measurements.append(Measurement("spin", clause, slip, "deg", max=SPIN_DEG))
    return judgement


@judge("r140/side-slip")
def side_slip(trace: Trace, most_deg: float, clause: str) -> Judgement:
    """The greatest side slip of the whole run, at any speed."""
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        slip = float(np.abs(checked_values(trace, "side_slip", "deg")).max())
        judgement.measurements.append(Measurement("side_slip", clause, slip, "deg", max=most_deg))
    return judgement


@judge("r140/limits-understeer")
def limits_understeer(
    edition: EscEdition, on: Trace, off: Trace, clause: str, least: float = _LEAST_TIGHTENING
) -> Judgement:
    """In the same bend, the car ends on a tighter path with ESC, and not by skidding."""
    judgement = Judgement()
    judgement.notes.append(
        f"Reading: ESC limits understeer if the path is {least - 1:.0%} tighter than "
        "without it over the second half of the run."
    )
    with invalid_if_unjudgeable(judgement):
        curvatures = [_curvature(trace) for trace in (on, off)]
        with_esc, without = (float(each[len(each) // 2 :].mean()) for each in curvatures)
        if without <= 0:
            raise Unjudgeable(f"In {off.name}, the car does not follow the steering at all.")
        judgement.measurements += [
            Measurement("curvature_ratio", clause, with_esc / without, "", min=least),
            Measurement("side_slip", clause, greatest_slip(edition, on), "deg", max=_SKID_DEG),
            condition(
                "side_slip", clause, greatest_slip(edition, off), "deg", (None, _SKID_DEG), off.name
            ),
        ]
        curves = [_history(t.name, t, 1000 * c) for t, c in zip((on, off), curvatures, strict=True)]
        judgement.plots.append(Plot("Curvature of the path", "Time (s)", "1/km", curves))
    return judgement


@judge("r140/stays-out")
def stays_out(trace: Trace, phase: Phase, clause: str) -> Judgement:
    """It asks for nothing, in a run that reaches this phase."""
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        lasted = _seconds(trace, phase.rows(trace))
        asking = asks_for_anything(trace)
        judgement.measurements += [
            Measurement(f"time_acting[{trace.name}]", clause, _seconds(trace, asking), "s", max=0),
            condition(
                f"time_{phase.name}", clause, lasted, "s", (_LEAST_PHASE_S, None), trace.name
            ),
        ]
        if asking.any():
            judgement.plots.append(requests_plot(trace))
    return judgement


def _as_recorded(trace: Trace, channel: str) -> Samples:
    unit = trace.channels[channel].unit if channel in trace.channels else ""
    return checked_values(trace, channel, unit)


def _requests(trace: Trace) -> Samples:
    return np.array([checked_values(trace, channel, "kPa") for channel in REQUESTS])


def effective_requests(trace: Trace) -> Samples:
    """A row for each wheel. Relieving one counts only while the driver brakes."""
    requests = _requests(trace)
    return np.where(checked_values(trace, "pedal_force", "N") > 0, requests, requests.clip(0))


def braked_alone(trace: Trace) -> NDArray[np.bool_]:
    requests = effective_requests(trace)
    return np.asarray(requests - requests[[1, 0, 3, 2]] >= ONE_SIDED_KPA)


def asks_for_anything(trace: Trace) -> NDArray[np.bool_]:
    braking = (np.abs(_requests(trace)) > _NO_REQUEST_KPA).any(axis=0)
    return np.asarray(braking | (checked_values(trace, "torque_reduction", "%") > _NO_CUT_PERCENT))


def _fast(edition: EscEdition, trace: Trace) -> NDArray[np.bool_]:
    return checked_values(trace, "speed", "km/h") >= edition.least_active_kmh


def _seconds(trace: Trace, rows: NDArray[np.bool_]) -> float:
    return round(float(np.gradient(checked_time(trace))[rows].sum()), 6)


def greatest_slip(edition: EscEdition, trace: Trace) -> float:
    fast = _fast(edition, trace)
    if not fast.any():
        raise Unjudgeable(
            f"In {trace.name}, the car is never at {edition.least_active_kmh:g} km/h."
        )
    return float(np.abs(checked_values(trace, "side_slip", "deg")[fast]).max())


def _curvature(trace: Trace) -> Samples:
    """Of the centre of gravity's path, in 1/m towards the steering."""
    slip_rate = np.gradient(checked_values(trace, "side_slip", "rad"), checked_time(trace))
    turning = checked_values(trace, "yaw_rate", "rad/s") + slip_rate
    side = np.sign(checked_values(trace, "steering_angle", "deg")[-1])
    return np.asarray(side * turning / np.maximum(checked_values(trace, "speed", "m/s"), 1.0))


def _history(label: str, trace: Trace, values: Samples) -> Curve:
    return curve(label, trace.time - trace.time[0], values)


def requests_plot(trace: Trace) -> Plot:
    curves = [
        _history(wheel.replace("_", " ").capitalize(), trace, request)
        for wheel, request in zip(WHEELS, _requests(trace), strict=True)
    ]
    return Plot(f"Brake pressure asked for: {trace.name}", "Time (s)", "kPa", curves)
