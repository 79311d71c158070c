"""Pure judges of the malfunction lamp and the ESC Off lamp (7.4, 7.6, 9.10)."""

import math
from collections.abc import Sequence

import numpy as np

from ecuhil.analysis import lamps
from ecuhil.analysis.conditions import (
    Unjudgeable,
    checked_time,
    checked_values,
    condition,
    invalid_if_unjudgeable,
)
from ecuhil.core.judgement import Judgement, Measurement, Remark, Verdict
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Trace
from ecuhil.packs.r140 import readings
from ecuhil.packs.r140.editions import EscEdition
from ecuhil.packs.r140.judges.interventions import (
    SPIN_DEG,
    Phase,
    acts,
    braked_alone,
    brakes_a_wheel,
    greatest_slip,
)

# An ECU may brake just as the speed is reached, so that neither neighbouring sample shows it.
_LOST_BETWEEN_SAMPLES_KMH = 15.0
_FLASH_BEFORE_S, _FLASH_WITHIN_S, _FLASH_FOR_S = 0.5, 1.5, 2.0


@judge("r140/lamp-answered", revision=2)
def lamp_answered(
    edition: EscEdition, trace: Trace, lit: bool, deadline: float, bulb_check: float, clause: str
) -> Judgement:
    """The lamp's last change counts, since it may flash before it is steady.

    A deadline is cut to the latest that 9.10.2 allows.
    """
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        watched = watch(trace, "esc_lamp", bulb_check, float(trace.time[0]), clause)
        lamp = watched.signal
        if (lamp.initial + len(lamp.edges)) % 2 != lit:
            deed = "was not steadily on" if lit else "had not gone out"
            judgement.failures.append(Remark(clause, f"esc_lamp {deed} by the end of the drive."))
            return judgement
        longest_s = edition.check_speed_within_s + edition.check_drive_s
        deadline = min(
            deadline, lamp.start + longest_s + (0.0 if lit else readings.SHORTLY_AFTER_S)
        )
        changed = max(lamp.edges, default=lamp.start)
        name = "esc_lamp_time_to_" + ("on" if lit else "off")
        taken, allowed, held = (
            round(span, 3)
            for span in (changed - lamp.start, deadline - lamp.start, lamp.end - changed)
        )
        judgement.measurements += [
            Measurement(name, clause, taken, "s", max=allowed),
            Measurement(f"{name}_then_held", clause, held, "s", min=readings.STEADY_S),
        ]
    return judgement


@judge("r140/time-to-speed")
def time_to_speed(edition: EscEdition, trace: Trace, at_speed: float, clause: str) -> Judgement:
    """A condition of 9.10.2. The samples are sparse, so they only confirm `at_speed`."""
    reading = (
        "R140 9.10.2: the turns are at about 0.25 g. They and the braking are repeated until the "
        f"lamp has answered, for at most {edition.check_drive_s:g} s. "
        f'In 9.10.4, "shortly after" is {readings.SHORTLY_AFTER_S:g} s.'
    )
    judgement = Judgement(notes=[reading])
    with invalid_if_unjudgeable(judgement):
        time, lowest_kmh = checked_time(trace), edition.check_range_kmh[0]
        taken, within = round(at_speed - float(time[0]), 3), (None, edition.check_speed_within_s)
        judgement.measurements.append(condition("time_to_speed", clause, taken, "s", within))
        by_next_sample = checked_values(trace, "speed", "km/h")[
            : np.searchsorted(time, at_speed) + 1
        ]
        if by_next_sample.max() < lowest_kmh - _LOST_BETWEEN_SAMPLES_KMH:
            raise Unjudgeable(
                f"In {trace.name}, the car is not at {lowest_kmh:g} km/h after {taken:g} s."
            )
    return judgement


@judge("r140/is-back-on")
def is_back_on(edition: EscEdition, trace: Trace, clause: str) -> Judgement:
    """A skid after the ESC Off lamp has gone dark, which says that ESC is on again."""
    judgement = acts(edition, trace, Phase("moving", ("speed",), 0.0, math.inf), clause)
    if judgement.verdict is Verdict.FAIL:
        judgement.failures.append(
            Remark(clause, "esc_off_lamp went dark though ESC was still off.")
        )
    return judgement


@judge("r140/flashes-while-acting")
def flashes_while_acting(trace: Trace, clause: str) -> Judgement:
    """The malfunction lamp flashes from the first intervention on."""
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        acting = braked_alone(trace).any(axis=0)
        if not acting.any():
            judgement.failures.append(Remark(clause, f"in {trace.name}, ESC did not intervene."))
            return judgement
        since = float(trace.time[acting.argmax()]) - _FLASH_BEFORE_S
        watched = watch(trace, "esc_lamp", 0.0, since, clause)
        judgement.extend(lamps.flashing(watched, _FLASH_BEFORE_S + _FLASH_WITHIN_S, _FLASH_FOR_S))
    return judgement


@judge("r140/off-lamp-stays")
def off_lamp_stays(
    edition: EscEdition, on: Sequence[Trace], off: Sequence[Trace], clause: str
) -> Judgement:
    """The same runs with ESC on and switched off. It finds only what is wrong.

    A dark lamp is right if ESC has come back, and then brakes where it did when on, or in a spin.
    """
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        for needed, run in zip(on, off, strict=True):
            shown = [run.waveforms.get(lamp) for lamp in ("esc_off_lamp", "esc_lamp")]
            dark = shown[0] and not any(lamp and lamp.initial and not lamp.edges for lamp in shown)
            called_for = brakes_a_wheel(needed) or greatest_slip(edition, run) > SPIN_DEG
            if dark and called_for and not brakes_a_wheel(run):
                text = f"in {run.name}, esc_off_lamp was dark though ESC was still off."
                return Judgement(failures=[Remark(clause, text)])
    return judgement


def watch(trace: Trace, lamp: str, bulb_check: float, since: float, clause: str) -> lamps.Watch:
    if lamp not in trace.waveforms:
        raise Unjudgeable(f"{trace.name} lacks the signal {lamp}.")
    ignition = trace.waveforms["ignition"]
    return lamps.Watch(lamp, trace.waveforms[lamp], ignition, bulb_check, since, clause)
