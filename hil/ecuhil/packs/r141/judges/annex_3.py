"""Pure judges of the tests of R141. Times are the recording's, in seconds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ecuhil.analysis.conditions import Unjudgeable, condition, invalid_if_unjudgeable
from ecuhil.core.judgement import Curve, Judgement, Measurement, Remark, objects
from ecuhil.core.rules.declaration import Declared
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Trace
from ecuhil.packs.r141 import readings
from ecuhil.packs.r141.editions import MINUTE, TpmsEdition, WarningTest
from ecuhil.packs.r141.judges import phases
from ecuhil.packs.r141.judges.drive import DRIVING_TIME_READING, Drive, minutes_and_seconds
from ecuhil.packs.r141.judges.phases import Deflation
from ecuhil.packs.r141.judges.warning import LAMP, false_warnings, judge_warning, tpms_of

SPEEDS, RESET = "R141 5.1.3", "R141 5.5.5"
_RANGE_READING = (
    f"Reading: the whole speed range is used if the car spends {readings.RANGE_ENDS_S:g} s within "
    f"{readings.RANGE_ENDS_KMH:g} km/h of each end before the detection drive. That drive may "
    "leave the range for as long as the learning phase may."
)
_CONTROL_READING = (
    "Reading: a signal counts only if it stays away in a control, which takes the same car through "
    "the same steps with nothing wrong."
)


@judge("r141/soak")
def soak(edition: TpmsEdition, trace: Trace, inflated: float, declared: Declared) -> Judgement:
    """Annex 3, 2.1. It holds only conditions."""
    found = Judgement()
    with invalid_if_unjudgeable(found):
        found.measurements += phases.soak(edition, Drive(trace), inflated, tpms_of(declared))
    return found


@judge("r141/low-pressure")
def low_pressure(
    edition: TpmsEdition,
    trace: Trace,
    test: WarningTest,
    learned: float,
    log: Deflation,
    declared: Declared,
) -> Judgement:
    """The puncture or diffusion test, from the start of learning until the lamp has lit.

    `test` only says which of the two it is. The limits are the edition's.
    """
    found = Judgement(notes=[_RANGE_READING])
    test = edition.diffusion if test.name == edition.diffusion.name else edition.puncture
    with invalid_if_unjudgeable(found):
        drive, tpms = Drive(trace), tpms_of(declared)
        highest = phases.highest_kmh(test, tpms)
        found.measurements += [
            *phases.ambient(edition, drive),
            *phases.learning(edition, drive, drive.start, learned, highest),
            *phases.deflation(edition, drive, test, learned, log),
        ]
        ended = judge_warning(edition, found, drive, test, log.deflated, declared)
        found.measurements.append(phases.detection(edition, drive, log.deflated, ended, highest))
        if test == edition.diffusion:
            found.measurements += phases.diffusion_stop(edition, drive, log.deflated, ended)
        found.plots[:0] = drive.plots(tpms.lamps, _test_pressures(edition, drive, test, log))
    return found


@judge("r141/puncture-at-speed")
def puncture_at_speed(
    edition: TpmsEdition,
    trace: Trace,
    kmh: float,
    learned: float,
    wheel: str,
    struck: float,
    declared: Declared,
) -> Judgement:
    """5.1.3: after the learning phase, a tyre is let down while the car holds one speed."""
    found = Judgement()
    with invalid_if_unjudgeable(found):
        drive, tpms, test = Drive(trace), tpms_of(declared), edition.puncture
        found.measurements += [
            *phases.ambient(edition, drive),
            *phases.learning(edition, drive, drive.start, learned, phases.highest_kmh(test, tpms)),
            *phases.pressure_drop(edition, drive, test, wheel, struck, struck),
        ]
        ended = judge_warning(edition, found, drive, test, struck, declared, SPEEDS)
        held = drive.speed[drive.during(struck, max(ended, struck + readings.LONGEST_STEP_S))]
        span = (kmh - readings.SPEED_TOLERANCE_KMH, kmh + readings.SPEED_TOLERANCE_KMH)
        furthest = float(held[np.abs(held - kmh).argmax()])
        found.measurements.append(condition("speed", SPEEDS, furthest, "km/h", span))
        if tpms.top_speed_kmh is None:
            found.unchecked.append(Remark(SPEEDS, "the design speed, which is not declared."))
        if kmh > (tpms.top_speed_kmh or test.highest_kmh):
            _beyond_the_declared_speed(found, kmh)
        found.plots[:0] = drive.plots(tpms.lamps)
    return found


@judge("r141/slow-leak")
def slow_leak(
    edition: TpmsEdition, trace: Trace, learned: float, wheels: Sequence[str], declared: Declared
) -> Judgement:
    """5.3: from `learned` on, some tyres lose air slowly. Time counts once one is low."""
    reading = (
        "Reading: with a slow leak, time counts from when the first tyre is "
        f"{100 * (1 - edition.test_share):.3g} % below its pressure at the start of the leak, or "
        f"at {edition.floor_kpa:g} kPa. An earlier warning has a time of 0."
    )
    found = Judgement(notes=[reading])
    with invalid_if_unjudgeable(found):
        drive, tpms, test = Drive(trace), tpms_of(declared), edition.diffusion
        highest = phases.highest_kmh(test, tpms)
        found.measurements += phases.ambient(edition, drive)
        found.measurements += phases.learning(edition, drive, drive.start, learned, highest)
        due = min(phases.low_from(edition, drive, wheel, learned) for wheel in wheels)
        ended = judge_warning(edition, found, drive, test, learned, declared, due=due)
        found.measurements.append(phases.detection(edition, drive, learned, ended, highest))
        found.plots[:0] = drive.plots(tpms.lamps)
    return found


@judge("r141/malfunction")
def malfunction(edition: TpmsEdition, trace: Trace, struck: float, declared: Declared) -> Judgement:
    """Annex 3, 3.1 to 3.4: a healthy drive, a fault from `struck` on, and the signal of it."""
    found = Judgement(notes=[_RANGE_READING])
    with invalid_if_unjudgeable(found):
        drive, tpms, test = Drive(trace), tpms_of(declared), edition.malfunction
        highest = phases.highest_kmh(test, tpms)
        found.measurements += phases.ambient(edition, drive)
        found.measurements += phases.whole_range(edition, drive, drive.start, struck, highest)
        ended = judge_warning(edition, found, drive, test, struck, declared)
        found.measurements.append(phases.detection(edition, drive, struck, ended, highest))
        found.plots[:0] = drive.plots(tpms.lamps)
    return found


@judge("r141/quiet")
def quiet(trace: Trace, least_driving_s: float, declared: Declared, clause: str) -> Judgement:
    """Healthy tyres: no lamp lights but for its bulb check."""
    found = Judgement()
    with invalid_if_unjudgeable(found):
        drive, tpms = Drive(trace), tpms_of(declared)
        driven_s = drive.time_in(drive.driving, drive.start, drive.end)
        false = false_warnings(drive, drive.end, declared, clause)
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
        drive, tpms = Drive(trace), tpms_of(declared)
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
def any_signal(edition: TpmsEdition, trace: Trace, declared: Declared) -> Judgement:
    """5.4, from a puncture while an input is lost: the warning or the malfunction shows in time."""
    found, test = Judgement(notes=[DRIVING_TIME_READING]), edition.malfunction
    with invalid_if_unjudgeable(found):
        drive, tpms = Drive(trace), tpms_of(declared)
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
    longest_s = readings.LONGEST_ACKNOWLEDGING_LIGHT_S
    found = Judgement(notes=[f"Reading: a light of more than {longest_s:g} s is no flash."])
    with invalid_if_unjudgeable(found):
        drive, tpms = Drive(trace), tpms_of(declared)
        drive.during(drive.start, drive.start + tpms.reset_flash_s + readings.STAYS_ON_S)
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
    """The car may have a limiter, so a miss above its declared speed is invalid, not failed."""
    text = (
        f"The test ran at {kmh:g} km/h, since the engine of [car] reaches far more than "
        "declared.tpms.top_speed_kmh says."
    )
    found.notes.append(text)
    if objects(found):
        remedy = "Correct the declaration, or lower car.driveline.power_kw to suit a limiter."
        found.invalid.append(" ".join([*found.failures, text, "It did not pass there.", remedy]))


def _test_pressures(
    edition: TpmsEdition, drive: Drive, test: WarningTest, log: Deflation
) -> list[Curve]:
    """One line for each axle that has a deflated tyre."""
    span = [log.deflated / MINUTE, drive.end / MINUTE]
    axles = {"front" if wheel.startswith("f") else "rear": wheel for wheel in log.wheels}
    warm = {axle: drive.pressure_before(wheel, log.measured) for axle, wheel in axles.items()}
    return [
        Curve(f"P_test, {axle}", span, [edition.deflated_kpa(test, kpa)] * 2, "limit")
        for axle, kpa in warm.items()
    ]
