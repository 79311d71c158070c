"""How a warning must show: in time, on the right lamp, and not before its cause."""

from ecuhil.analysis import lamps
from ecuhil.analysis.conditions import Unjudgeable
from ecuhil.core.judgement import Judgement, Measurement, Remark
from ecuhil.core.rules.declaration import Declared
from ecuhil.packs.r141 import readings
from ecuhil.packs.r141.declaration import TpmsDeclaration
from ecuhil.packs.r141.editions import MINUTE, TpmsEdition, WarningTest
from ecuhil.packs.r141.judges.drive import DRIVING_TIME_READING, Drive, minutes_and_seconds

LAMP = "tpms_lamp"
BULB_CHECK, SHARED_LAMP = "R141 5.5.2", "R141 5.5.4"
_AFTERWARDS_READING = (
    f"Reading: after a restart the signal is back within {readings.RETURNS_WITHIN_S:g} s, with the "
    f"car standing. After repair it ends within {readings.ENDS_WITHIN_S / MINUTE:g} min."
)


def tpms_of(declared: Declared) -> TpmsDeclaration:
    tpms: TpmsDeclaration | None = declared.tpms
    if tpms is None:
        raise Unjudgeable("The vehicle declares no tyre pressure monitoring.")
    return tpms


def judge_warning(
    edition: TpmsEdition,
    found: Judgement,
    drive: Drive,
    test: WarningTest,
    struck: float,
    declared: Declared,
    clause: str = "",
    due: float | None = None,
) -> float:
    """Judges the lamp from `struck` on. Returns when the detection drive was over.

    Time counts from `due`, if the defect takes a while to become one that must be shown.
    """
    tpms, clause = tpms_of(declared), clause or test.clause
    lamp = tpms.fault_lamp if test == edition.malfunction else LAMP
    drive.during(struck, struck + readings.LONGEST_STEP_S)
    found.notes += [DRIVING_TIME_READING, _AFTERWARDS_READING]
    if false := false_warnings(drive, struck, declared, clause):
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
    if test == edition.malfunction and tpms.malfunction_lamp == "shared":
        watch = lamps.Watch(lamp, *waveforms, declared.bulb_check, lit, SHARED_LAMP)
        # The steady light counts from the end of the flashing, not from the declared longest.
        lights = drive.lights(lamp, lit, key_off, declared.bulb_check)
        steady = next((on for on, off in lights if off - on > lamps.LONGEST_PHASE_S), key_off)
        hold = max(round(key_off - steady, 3), readings.STAYS_ON_S)
        flashing_s = tpms.malfunction_flash_s
        found.extend(lamps.flashes_then_steady(watch, lamps.LONGEST_PHASE_S, flashing_s, hold))
    else:
        watch = lamps.Watch(lamp, *waveforms, declared.bulb_check, lit, clause)
        found.extend(lamps.steady(watch, 0.0, max(round(key_off - lit, 3), readings.STAYS_ON_S)))
    return ended


def false_warnings(drive: Drive, end: float, declared: Declared, clause: str) -> list[str]:
    """A lamp that is lit without a cause proves nothing by being lit with one."""
    return [
        Remark(clause, f"{lamp} lit at {lit:.0f} s, when nothing was wrong.")
        for lamp in tpms_of(declared).lamps
        if (lit := drive.first_light(lamp, drive.start, end, declared.bulb_check)) is not None
    ]
