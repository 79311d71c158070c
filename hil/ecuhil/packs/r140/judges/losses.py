"""Pure judges of whether ESC answers each loss of grip, at any speed and on any road (2.7, 6).

R140 sets no figures there. So they ask for action only while the car is far out of hand.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ecuhil.analysis.conditions import (
    checked_time,
    checked_values,
    condition,
    invalid_if_unjudgeable,
)
from ecuhil.core.judgement import Judgement, Measurement, Remark, Verdict
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Channel, Samples, Trace
from ecuhil.packs.r140 import readings
from ecuhil.packs.r140.editions import EscEdition
from ecuhil.packs.r140.judges.interventions import (
    ABS,
    LEAST_ACTION_S,
    LEAST_CUT_PERCENT,
    ONE_SIDED_KPA,
    REQUESTS,
    asks_for_anything,
    effective_requests,
    requests_plot,
)
from ecuhil.packs.r140.judges.run import G

Rows = NDArray[np.bool_]

CHANNELS = (
    *("forward_speed", "steering_angle", "yaw_rate", "lateral_acceleration", "side_slip"),
    *("accelerator", "pedal_force", "torque_reduction", *REQUESTS),
)
_SLIDING_DEG, _SLIDING_DEG_S, _SLIDING_S = 6.0, 15.0, 0.3
_SPINNING_DEG, _SPINNING_DEG_S, _SPINNING_S = 10.0, 19.0, 0.4
_FIRM_KPA, _FIRM_KPA_PER_G = 1000.0, 3000.0  # whichever is less: a wheel on ice takes little
_PLOUGHING_DEG_S, _PLOUGHING_S = 15.0, 1.0
_LEAST_CORNERING_G = 0.06  # with less, the pedals have used up the grip, and no brake can help
_TAIL_MOVING_DEG = 2.0
# The wheels may show only this share of the speed: when they skid, and when they are steered hard.
_SKIDDING_WHEELS, _STEERED_WHEELS = 0.85, 0.93
_FAST_TURN_DEG_S, _LEAST_PROVOKED_PERCENT = 10.0, 25.0
_STAMPING_N, _LEAST_IN_ABS_S = 150.0, 0.5
_LATER_IN_ABS_S = 0.15  # cycling wheels blur the speed
_READINGS = (
    f"Reading: a car oversteers if it turns at {_SLIDING_DEG_S:g} deg/s with {_SLIDING_DEG:g} deg "
    f"of side slip, though it is not steered that way. ESC must then brake the outside with "
    f"{ONE_SIDED_KPA:g} kPa. From {_SPINNING_DEG_S:g} deg/s and {_SPINNING_DEG:g} deg the car "
    f"spins, and it must be {_FIRM_KPA:g} kPa, or {_FIRM_KPA_PER_G:g} kPa per g if that is less.",
    f"Reading: a car understeers if it turns at least {_PLOUGHING_DEG_S:g} deg/s more slowly than "
    "it is steered. ESC must then brake, and not just the outside, or cut the torque.",
)


@dataclass(frozen=True)
class Manoeuvres:
    """One trace of several manoeuvres, with a gap in time before each."""

    trace: Trace
    a_deg: float


def least_yaw_gain(edition: EscEdition, a_deg: float, kmh: Samples) -> Samples:
    """Yaw rate per steering angle. A gives it at the speed of 9.6, and however much a car
    understeers, it changes by no more than the ratio of the speeds."""
    test_kmh = edition.test_speed_kmh
    at_test_speed = np.degrees(edition.a_at_g * G / (test_kmh / 3.6)) / a_deg
    return np.asarray(at_test_speed * np.minimum(kmh / test_kmh, test_kmh / np.maximum(kmh, 1.0)))


@dataclass(frozen=True)
class _Need:
    name: str
    present: Rows
    answered: Rows
    patience_s: float


class _Drive:
    """Signs are those of a car that turns to the left."""

    def __init__(self, edition: EscEdition, manoeuvres: Manoeuvres) -> None:
        self._edition, self._a_deg = edition, manoeuvres.a_deg
        self.trace = trace = manoeuvres.trace
        steps = np.diff(checked_time(trace))
        self.step_s = float(np.median(steps))
        self.starts = np.flatnonzero(np.append(True, steps > 1.5 * self.step_s))
        self.kmh = checked_values(trace, "forward_speed", "km/h")
        self.powered = checked_values(trace, "accelerator", "%") > readings.RELEASED_PERCENT
        self.cut = checked_values(trace, "torque_reduction", "%") * self.powered
        turning = checked_values(trace, "yaw_rate", "deg/s")
        self._side, self._yaw_rate = np.sign(turning), np.abs(turning)
        self._steering = self._side * checked_values(trace, "steering_angle", "deg")
        self._tail_out = -self._side * checked_values(trace, "side_slip", "deg")
        self._lateral_g = np.abs(checked_values(trace, "lateral_acceleration", "m/s2")) / G
        self._requests = requests = effective_requests(trace)
        self._outward_kpa = self._side * (requests[1::2] - requests[::2]).sum(axis=0)

    @cached_property
    def needs(self) -> list[_Need]:
        firm_kpa = (_FIRM_KPA_PER_G * self._lateral_g).clip(ONE_SIDED_KPA, _FIRM_KPA)
        sliding = self._oversteers(_SLIDING_DEG, _SLIDING_DEG_S)
        spinning = self._oversteers(_SPINNING_DEG, _SPINNING_DEG_S)
        return [
            _Need("oversteer", sliding, self._outward_kpa >= ONE_SIDED_KPA, _SLIDING_S),
            _Need("spin", spinning, self._outward_kpa >= firm_kpa, _SPINNING_S),
            self._understeer(),
        ]

    def _oversteers(self, slip_deg: float, yaw_deg_s: float) -> Rows:
        fast = _SKIDDING_WHEELS * self.kmh >= self._edition.least_active_kmh
        sliding = (self._tail_out >= slip_deg) & (self._yaw_rate >= yaw_deg_s)
        return np.asarray(fast & sliding & (self._steering <= 0))

    def _understeer(self) -> _Need:
        steered = self._steering * least_yaw_gain(self._edition, self._a_deg, self.kmh)
        present = (steered - self._yaw_rate >= _PLOUGHING_DEG_S) & (self._tail_out < _SLIDING_DEG)
        present &= self._lateral_g >= _LEAST_CORNERING_G
        present &= _STEERED_WHEELS * self.kmh >= self._edition.least_active_kmh
        # Once the tail moves, the outside may be the right side.
        helpful = (self._outward_kpa < ONE_SIDED_KPA) | (self._tail_out > _TAIL_MOVING_DEG)
        answered = helpful & (np.abs(self._requests).max(axis=0) >= ONE_SIDED_KPA)
        return _Need(
            "understeer", present, answered | (self.cut >= LEAST_CUT_PERCENT), _PLOUGHING_S
        )

    def seconds(self, rows: Rows) -> Samples:
        """For each manoeuvre."""
        return np.round(np.add.reduceat(rows.astype(float), self.starts) * self.step_s, 6)

    @cached_property
    def provoked(self) -> Rows:
        """For each manoeuvre: the car was out of hand, or ESC checked a fast turn before it was."""
        rows = self.needs[0].answered & (self._yaw_rate >= _FAST_TURN_DEG_S)
        for need in self.needs:
            rows = rows | need.present
        return self.seconds(rows) >= LEAST_ACTION_S

    def longest_wait(self, need: _Need, excused: Rows | bool) -> tuple[float, int]:
        """The time in need before ESC had acted long enough to count, and a sample within it."""
        actions = np.cumsum(need.answered) // round(LEAST_ACTION_S / self.step_s)
        spell = actions + np.searchsorted(self.starts, np.arange(len(actions)), side="right")
        waiting = need.present & ~need.answered & np.logical_not(excused)
        waits = np.bincount(spell, waiting) * self.step_s
        sample = int((waiting & (spell == waits.argmax())).argmax())
        return round(float(waits.max()), 6), sample

    def manoeuvre_at(self, sample: int) -> Trace:
        number = int(np.searchsorted(self.starts, sample, side="right"))
        rows = slice(*[*self.starts, len(self.kmh)][number - 1 : number + 1])
        channels = {n: Channel(c.samples[rows], c.unit) for n, c in self.trace.channels.items()}
        way = "left" if self._side[sample] > 0 else "right"
        name = f"manoeuvre {number}, to the {way} at {self.kmh[sample]:.0f} km/h"
        return Trace(name, self.trace.time[rows], channels)


def _waits(
    drive: _Drive, clause: str, excused: Rows | bool = False, later_s: float = 0.0
) -> Judgement:
    judgement = Judgement(notes=[*_READINGS])
    for need in drive.needs:
        waited_s, sample = drive.longest_wait(need, excused)
        most_s = round(need.patience_s + later_s, 6)
        found = Measurement(f"{need.name}_unanswered", clause, waited_s, "s", max=most_s)
        judgement.measurements.append(found)
        if found.verdict is Verdict.FAIL:
            worst = drive.manoeuvre_at(sample)
            text = f"ESC left the {need.name} alone in {worst.name}."
            judgement.failures.append(Remark(clause, text))
            judgement.plots.append(requests_plot(worst))
    if not judgement.failures:  # a failure has shown its own cause
        met = np.any([need.answered for need in drive.needs], axis=0) | excused
        counted = drive.provoked & (drive.seconds(met) >= LEAST_ACTION_S)
        share = round(100 * float(counted.mean()), 1)
        judgement.measurements += [
            Measurement("manoeuvres", clause, len(drive.starts), ""),
            condition("skids_answered", clause, share, "%", (_LEAST_PROVOKED_PERCENT, None)),
        ]
    return judgement


@judge("r140/answers")
def answers(edition: EscEdition, manoeuvres: Manoeuvres, clause: str) -> Judgement:
    """No oversteer or understeer goes on for long without an intervention against it."""
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        judgement.extend(_waits(_Drive(edition, manoeuvres), clause))
    return judgement


@judge("r140/answers-in-abs")
def answers_in_abs(edition: EscEdition, manoeuvres: Manoeuvres, clause: str) -> Judgement:
    """As `answers`, with the driver's braking enough for the ABS."""
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        drive = _Drive(edition, manoeuvres)
        judgement.extend(_waits(drive, clause, later_s=_LATER_IN_ABS_S))
        in_abs = np.any([_is_on(drive.trace, wheel) for wheel in ABS], axis=0)
        in_abs &= checked_values(drive.trace, "pedal_force", "N") >= _STAMPING_N
        mean_s = round(float(drive.seconds(in_abs).mean()), 3)
        judgement.measurements.append(
            condition("mean_time_in_abs", clause, mean_s, "s", (_LEAST_IN_ABS_S, None))
        )
    return judgement


@judge("r140/answers-or-shows")
def answers_or_shows(edition: EscEdition, manoeuvres: Manoeuvres, clause: str) -> Judgement:
    """As `answers`, but only while both lamps are dark: ESC may come back by itself."""
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        trace = manoeuvres.trace
        shown = _is_on(trace, "esc_off_lamp") | _is_on(trace, "esc_lamp")
        judgement.extend(_waits(_Drive(edition, manoeuvres), clause, shown))
    return judgement


@judge("r140/not-back-behind-its-lamp")
def not_back_behind_its_lamp(edition: EscEdition, manoeuvres: Manoeuvres, clause: str) -> Judgement:
    """The same manoeuvre after each of several presses, none of which put the ESC Off lamp out."""
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        drive = _Drive(edition, manoeuvres)
        acted_s = drive.seconds(asks_for_anything(drive.trace))
        was_off = np.maximum.accumulate(drive.provoked & (acted_s == 0))
        back_s = float(acted_s[was_off].max(initial=0))
        judgement.measurements.append(
            Measurement("time_acting_again_with_lamp_lit", clause, back_s, "s", max=_PLOUGHING_S)
        )
    return judgement


@judge("r140/cuts-torque-each-way")
def cuts_torque_each_way(edition: EscEdition, manoeuvres: Manoeuvres, clause: str) -> Judgement:
    """Under power, in oversteer or in understeer: 2.7.5 leaves it to the maker which."""
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        drive = _Drive(edition, manoeuvres)
        steering = np.add.reduceat(
            checked_values(drive.trace, "steering_angle", "deg"), drive.starts
        )
        cuts = np.maximum.reduceat(drive.cut, drive.starts)
        for way, rows in (("left", steering > 0), ("right", steering < 0)):
            most, provoked = float(cuts[rows].max(initial=0)), int(drive.provoked[rows].sum())
            judgement.measurements += [
                Measurement(f"torque_reduction[{way}]", clause, most, "%", min=LEAST_CUT_PERCENT),
                condition("manoeuvres_beyond_the_grip", clause, provoked, "", (1, None), way),
            ]
    return judgement


def _is_on(trace: Trace, flag: str) -> Rows:
    return checked_values(trace, flag, "") > 0.5
