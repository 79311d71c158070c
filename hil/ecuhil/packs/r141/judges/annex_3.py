"""Pure judges of the tests of R141. Times are the recording's, in seconds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from ecuhil.analysis import lamps
from ecuhil.analysis.conditions import Unjudgeable, condition, invalid_if_unjudgeable
from ecuhil.core.judgement import Curve, Judgement, Measurement, Remark, objects
from ecuhil.core.rules.declaration import Declared
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Trace
from ecuhil.packs.r141 import limits
from ecuhil.packs.r141.declaration import TpmsDeclaration
from ecuhil.packs.r141.judges import phases
from ecuhil.packs.r141.judges.drive import DRIVING_TIME_READING, Drive, minutes_and_seconds
from ecuhil.packs.r141.judges.phases import Deflation
from ecuhil.packs.r141.limits import Test

LAMP = "tpms_lamp"
SPEEDS, SHARED_LAMP, RESET = "R141 5.1.3", "R141 5.5.4", "R141 5.5.5"
_RANGE_READING = (
    f"Reading: the whole speed range is used if the car spends {limits.RANGE_ENDS_S:g} s within "
    f"{limits.RANGE_ENDS_KMH:g} km/h of each end before the detection drive. That drive may "
    "leave the range for as long as the learning phase may."
)
_LEAK_READING = (
    "Reading: with a slow leak, time counts from when the first tyre is 20 % below its pressure "
    "at the start of the leak, or at 150 kPa. An earlier warning has a time of 0."
)
_AFTERWARDS_READING = (
    f"Reading: after a restart the signal is back within {limits.RETURNS_WITHIN_S:g} s, with the "
    f"car standing. After repair it ends within {limits.ENDS_WITHIN_S / limits.MINUTE:g} min."
)
_CONTROL_READING = (
    "Reading: a signal counts only if it stays away in a control, which takes the same car through "
    "the same steps with nothing wrong."
)


@judge("r141/soak")
def soak(trace: Trace, inflated: float, declared: Declared) -> Judgement:
    """Annex 3, 2.1. It holds only conditions."""
    found = Judgement()
    with invalid_if_unjudgeable(found):
        found.measurements += phases.soak(Drive(trace), inflated, _tpms(declared))
    return found


@judge("r141/low-pressure")
def low_pressure(
    trace: Trace, test: Test, learned: float, log: Deflation, declared: Declared
) -> Judgement:
    """The puncture or diffusion test, from the start of learning until the lamp has lit."""
    found = Judgement(notes=[_RANGE_READING])
    with invalid_if_unjudgeable(found):
        drive, tpms = Drive(trace), _tpms(declared)
        highest = phases.highest_kmh(test, tpms)
        found.measurements += [
            *phases.ambient(drive),
            *phases.learning(drive, drive.start, learned, highest),
            *phases.deflation(drive, test, learned, log),
        ]
        ended = _warning(found, drive, test, log.deflated, declared)
        found.measurements.append(phases.detection(drive, log.deflated, ended, highest))
        if test == limits.DIFFUSION:
            found.measurements += phases.diffusion_stop(drive, log.deflated, ended)
        found.plots[:0] = drive.plots(tpms.lamps, _test_pressures(drive, test, log))
    return found


@judge("r141/puncture-at-speed")
def puncture_at_speed(
    trace: Trace, kmh: float, learned: float, wheel: str, struck: float, declared: Declared
) -> Judgement:
    """5.1.3: after the learning phase, a tyre loses its 20 % while the car holds one speed."""
    found = Judgement()
    with invalid_if_unjudgeable(found):
        drive, tpms, test = Drive(trace), _tpms(declared), limits.PUNCTURE
        found.measurements += [
            *phases.ambient(drive),
            *phases.learning(drive, drive.start, learned, phases.highest_kmh(test, tpms)),
            *phases.pressure_drop(drive, test, wheel, struck, struck),
        ]
        ended = _warning(found, drive, test, struck, declared, SPEEDS)
        held = drive.speed[drive.during(struck, max(ended, struck + limits.LONGEST_STEP_S))]
        span = (kmh - limits.SPEED_TOLERANCE_KMH, kmh + limits.SPEED_TOLERANCE_KMH)
        furthest = float(held[np.abs(held - kmh).argmax()])
        found.measurements.append(condition("speed", SPEEDS, furthest, "km/h", span))
        if tpms.top_speed_kmh is None:
            found.unchecked.append(Remark(SPEEDS, "the design speed, which is not declared."))
        if kmh > (tpms.top_speed_kmh or test.highest_kmh):
            _beyond_the_declared_speed(found, kmh)
        found.plots[:0] = drive.plots(tpms.lamps)
    return found


@judge("r141/slow-leak")
def slow_leak(trace: Trace, learned: float, wheels: Sequence[str], declared: Declared) -> Judgement:
    """5.3: from `learned` on, some tyres lose air slowly. Time counts once one has lost 20 %."""
    found = Judgement(notes=[_LEAK_READING])
    with invalid_if_unjudgeable(found):
        drive, tpms, test = Drive(trace), _tpms(declared), limits.DIFFUSION
        highest = phases.highest_kmh(test, tpms)
        found.measurements += phases.ambient(drive)
        found.measurements += phases.learning(drive, drive.start, learned, highest)
        due = min(phases.low_from(drive, wheel, learned) for wheel in wheels)
        ended = _warning(found, drive, test, learned, declared, due=due)
        found.measurements.append(phases.detection(drive, learned, ended, highest))
        found.plots[:0] = drive.plots(tpms.lamps)
    return found


@judge("r141/malfunction")
def malfunction(trace: Trace, struck: float, declared: Declared) -> Judgement:
    """Annex 3, 3.1 to 3.4: a healthy drive, a fault from `struck` on, and the signal of it."""
    found = Judgement(notes=[_RANGE_READING])
    with invalid_if_unjudgeable(found):
        drive, tpms, test = Drive(trace), _tpms(declared), limits.MALFUNCTION
        highest = phases.highest_kmh(test, tpms)
        found.measurements += phases.ambient(drive)
        found.measurements += phases.whole_range(drive, drive.start, struck, highest)
        ended = _warning(found, drive, test, struck, declared)
        found.measurements.append(phases.detection(drive, struck, ended, highest))
        found.plots[:0] = drive.plots(tpms.lamps)
    return found


@judge("r141/quiet")
def quiet(trace: Trace, least_driving_s: float, declared: Declared, clause: str) -> Judgement:
    """Healthy tyres: no lamp lights but for its bulb check."""
    found = Judgement()
    with invalid_if_unjudgeable(found):
        drive, tpms = Drive(trace), _tpms(declared)
        driven_s = drive.time_in(drive.driving, drive.start, drive.end)
        false = _false_warnings(drive, drive.end, declared, clause)
        found.failures += false
        found.measurements += [
            condition("driving_time", clause, driven_s, "s", (least_driving_s, None)),
            Measurement("false_warnings", clause, len(false), "", max=0),
        ]
        found.plots += drive.plots(tpms.lamps)
    return found


@judge("r141/control")
def control(
    trace: Trace, spared: float, within_s: float, declared: Declared, clause: str
) -> Judgement:
    """A test's steps with no stimulus at `spared`. No lamp lights in the time that it allows."""
    found = Judgement(notes=[_CONTROL_READING])
    with invalid_if_unjudgeable(found):
        drive, tpms = Drive(trace), _tpms(declared)
        for lamp in tpms.lamps:
            lit = drive.first_light(lamp, drive.start, drive.end, declared.bulb_check)
            if lit is None:
                continue
            driven = minutes_and_seconds(drive.time_in(drive.driving, drive.start, lit))
            restarts = sum(on <= lit for _, on in drive.ignition_spans(False))
            text = (
                f"{lamp} lit in the control, which takes the same steps with nothing wrong: after "
                f"{driven} of driving and {restarts} restart(s). So its light proves nothing."
            )
            found.failures.append(Remark(clause, text))
        false = Measurement("warnings_in_control", clause, len(found.failures), "", max=0)
        found.measurements.append(false)
        if found.failures:
            plots = drive.plots(tpms.lamps)
            found.plots += [replace(plot, title=f"Control: {plot.title}") for plot in plots]
        else:
            driven_s = drive.time_in(drive.driving, spared, drive.end)
            length = condition("control_driving_time", clause, driven_s, "s", (within_s, None))
            found.measurements.append(length)
    return found


@judge("r141/any-signal")
def any_signal(trace: Trace, declared: Declared) -> Judgement:
    """5.4, from a puncture while an input is lost: the warning or the malfunction shows in time."""
    found, test = Judgement(notes=[DRIVING_TIME_READING]), limits.MALFUNCTION
    with invalid_if_unjudgeable(found):
        drive, tpms = Drive(trace), _tpms(declared)
        lights = (drive.first_light(lamp, drive.start, drive.end, 0.0) for lamp in tpms.lamps)
        lit = min((time for time in lights if time is not None), default=None)
        driven_s = drive.time_in(drive.driving, drive.start, drive.end if lit is None else lit)
        if lit is not None:
            name = f"time_to_signal[{trace.name}]"
            found.measurements.append(
                Measurement(name, test.clause, driven_s, "s", max=test.within_s)
            )
        elif driven_s < test.within_s:
            raise Unjudgeable(f"The drive {trace.name} ends before the deadline.")
        else:
            text = f"{trace.name}, neither a puncture nor a malfunction was shown."
            found.failures.append(Remark(test.clause, text))
    return found


@judge("r141/acknowledgement")
def acknowledgement(trace: Trace, declared: Declared) -> Judgement:
    """5.5.5, from the button's release: the lamp at most flashes, and no longer than declared."""
    longest_s = limits.LONGEST_ACKNOWLEDGING_LIGHT_S
    found = Judgement(notes=[f"Reading: a light of more than {longest_s:g} s is no flash."])
    with invalid_if_unjudgeable(found):
        drive, tpms = Drive(trace), _tpms(declared)
        drive.during(drive.start, drive.start + tpms.reset_flash_s + limits.STAYS_ON_S)
        lights = list(drive.lights(LAMP, drive.start, drive.end, declared.bulb_check))
        lit_s = max((dark - lit for lit, dark in lights), default=0.0)
        ended_s = lights[-1][1] - drive.start if lights else 0.0
        found.measurements += [
            Measurement("longest_light", RESET, round(lit_s, 3), "s", max=longest_s),
            Measurement("acknowledgement", RESET, round(ended_s, 3), "s", max=tpms.reset_flash_s),
        ]
        found.plots += drive.plots(tpms.lamps)[1:]
    return found


def _beyond_the_declared_speed(found: Judgement, kmh: float) -> None:
    """A limiter may be real, so what is missed up there is no pass, and no breach either."""
    text = (
        f"The test ran at {kmh:g} km/h, since the engine of [car] reaches far more than "
        "declared.tpms.top_speed_kmh says."
    )
    found.notes.append(text)
    if objects(found):
        remedy = "Correct the declaration, or lower car.driveline.power_kw to suit a limiter."
        found.invalid.append(" ".join([*found.failures, text, "It did not pass there.", remedy]))


def _tpms(declared: Declared) -> TpmsDeclaration:
    if declared.tpms is None:
        raise Unjudgeable("The vehicle declares no tyre pressure monitoring.")
    return cast(TpmsDeclaration, declared.tpms)


def _warning(
    found: Judgement,
    drive: Drive,
    test: Test,
    struck: float,
    declared: Declared,
    clause: str = "",
    due: float | None = None,
) -> float:
    """Judges the lamp from `struck` on. Returns when the detection drive was over.

    Time counts from `due`, if the defect takes a while to become one that must be shown.
    """
    tpms, clause = _tpms(declared), clause or test.clause
    lamp = tpms.fault_lamp if test == limits.MALFUNCTION else LAMP
    drive.during(struck, struck + limits.LONGEST_STEP_S)
    found.notes += [DRIVING_TIME_READING, _AFTERWARDS_READING]
    if false := _false_warnings(drive, struck, declared, clause):
        found.failures += false
        return struck
    for other in set(tpms.lamps) - {lamp}:
        if (wrong := drive.first_light(other, struck, drive.end, declared.bulb_check)) is not None:
            found.failures.append(
                Remark(
                    SHARED_LAMP,
                    f"{other} lit at {wrong:.0f} s in the {test.name} test, "
                    "though the lamps are declared separate.",
                )
            )
    lit = drive.first_light(lamp, struck, drive.end, declared.bulb_check)
    ended = drive.end if lit is None else lit
    driven_s = drive.time_in(drive.driving, struck if due is None else min(due, ended), ended)
    shown = minutes_and_seconds(driven_s)
    if lit is None:
        if driven_s < test.within_s:
            raise Unjudgeable(f"The recording ends after {shown} of driving, before the deadline.")
        found.failures.append(Remark(clause, f"{lamp} did not light in {shown} of driving."))
        return ended
    found.measurements.append(
        Measurement("time_to_warning", clause, driven_s, "s", max=test.within_s)
    )
    found.notes.append(f"Annex 1, 10: time to warning in the {test.name} test (mm:ss): {shown}.")

    key_off = next(off for on, off in drive.ignition_spans(True) if on <= lit <= off)
    waveforms = drive.waveform(lamp), drive.ignition
    if test == limits.MALFUNCTION and tpms.malfunction_lamp == "shared":
        watch = lamps.Watch(lamp, *waveforms, declared.bulb_check, lit, SHARED_LAMP)
        # It stays on from when it really stopped flashing, however long it might have flashed.
        lights = drive.lights(lamp, lit, key_off, declared.bulb_check)
        steady = next((on for on, off in lights if off - on > lamps.LONGEST_PHASE_S), key_off)
        hold = max(round(key_off - steady, 3), limits.STAYS_ON_S)
        flashing_s = tpms.malfunction_flash_s
        found.extend(lamps.flashes_then_steady(watch, lamps.LONGEST_PHASE_S, flashing_s, hold))
    else:
        watch = lamps.Watch(lamp, *waveforms, declared.bulb_check, lit, clause)
        found.extend(lamps.steady(watch, 0.0, max(round(key_off - lit, 3), limits.STAYS_ON_S)))
    return ended


def _false_warnings(drive: Drive, end: float, declared: Declared, clause: str) -> list[str]:
    """A lamp that is lit without a cause proves nothing by being lit with one."""
    return [
        Remark(clause, f"{lamp} lit at {lit:.0f} s, when nothing was wrong.")
        for lamp in _tpms(declared).lamps
        if (lit := drive.first_light(lamp, drive.start, end, declared.bulb_check)) is not None
    ]


def _test_pressures(drive: Drive, test: Test, log: Deflation) -> list[Curve]:
    """One line for each axle that has a deflated tyre."""
    span = [log.deflated / limits.MINUTE, drive.end / limits.MINUTE]
    axles = {"front" if wheel.startswith("f") else "rear": wheel for wheel in log.wheels}
    warm = {axle: drive.pressure_before(wheel, log.measured) for axle, wheel in axles.items()}
    return [
        Curve(f"P_test, {axle}", span, [limits.deflated_kpa(test, kpa)] * 2, "limit")
        for axle, kpa in warm.items()
    ]
