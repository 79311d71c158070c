"""Defects of a stability control that show only in part of its range, or after some history."""

from tests.hil.packs.defects.planting import Defect, begin, finish, latching, member, swap, timer
from tests.hil.packs.defects.r140 import (
    ACCELERATOR,
    LAMP,
    OFF_LAMP,
    PEDAL,
    resting,
    weakened,
    without_bulb_check,
)

OPERATIONAL, SHOWN, OFF_SHOWN = "R140 6.2", "R140 7.4.1.2", "R140 7.6.2.2"


def between(low_kmh, high_kmh):
    return f"{low_kmh} / 3.6 < state.motion.speed and state.motion.speed < {high_kmh} / 3.6"


def lasting(name, condition, seconds):
    """Makes the local `name` true once the condition has held this long."""
    code = f"{name} = state.{name}_for.held({condition}, {round(1000 * seconds)}, PERIOD_MS)"
    return timer("esc", f"{name}_for"), begin("esc", code)


def counting(place, name, condition):
    """Counts in `state` or `memory` how often the condition has come true."""
    code = f"""
        if ({condition}) and not state.in_{name}:
            {place}.{name} = min({place}.{name} + 1, 1000)
        state.in_{name} = {condition}
    """
    return (
        swap("esc", "\nfrom ecugen.function ", f"\n{_IMPORTS}\nfrom ecugen.function "),
        member("esc", "State", f"in_{name}: bool = False"),
        member("esc", place.title(), f"{name}: Annotated[int, Range(0, 1000)] = 0"),
        finish("esc", code),
    )


def lamp_only_if(condition):
    return swap("esc", LAMP, f"state.lamp.show(failed and ({condition}),")


def off_lamp_only_if(condition):
    return swap("esc", OFF_LAMP, f"state.off_lamp.show(state.switched_off and ({condition}),")


def ranged(name, sentence, clause, test, *edits):
    return Defect(name, sentence, clause, f"r140/range/{test}", edits)


_IMPORTS = "from typing import Annotated\nfrom ecugen.compiler.language import Range"
_STARTS = counting("memory", "starts", "True")
DEFECTS = (
    ranged(
        "rests-from-110-to-130",
        "It rests from 110 to 130 km/h.",
        OPERATIONAL,
        "sliding/1",
        resting(between(110, 130)),
    ),
    ranged(
        "rests-from-63-to-66",
        "It rests from 63 to 66 km/h.",
        OPERATIONAL,
        "ploughing/2",
        resting(between(63, 66)),
    ),
    ranged(
        "one-sided-around-145",
        "From 141 to 149 km/h it rests while the car turns to the right.",
        OPERATIONAL,
        "sliding/1",
        resting(f"{between(141, 149)} and inputs.yaw_rate < 0"),
    ),
    ranged(
        "weak-above-150",
        "Above 150 km/h it asks for no more than 300 kPa.",
        OPERATIONAL,
        "sliding/1",
        weakened("state.motion.speed > 150 / 3.6"),
    ),
    ranged(
        "rests-in-abs-when-slow",
        "It rests under full braking below 55 km/h.",
        "R140 6.3",
        "in-abs/1",
        PEDAL,
        resting(f"inputs.pedal_force > 150 and {between(0, 55)}"),
    ),
    ranged(
        "rests-after-firm-braking",
        "If the car slows at 4.5 m/s² before it is steered, it rests until the pedal is let go.",
        OPERATIONAL,
        "braking-first/1",
        PEDAL,
        member("esc", "State", "yields: bool = False"),
        begin(
            "esc",
            """
            firm = inputs.longitudinal_acceleration < -4.5 and abs(inputs.steering_angle) < 5
            state.yields = inputs.pedal_force > 5 and (state.yields or firm)
        """,
        ),
        resting("state.yields"),
    ),
    ranged(
        "rests-at-kick-down",
        "It rests while the accelerator is floored.",
        OPERATIONAL,
        "under-power/4",
        ACCELERATOR,
        resting("inputs.accelerator > 95"),
    ),
    ranged(
        "no-torque-cut-above-120",
        "It leaves the engine's torque alone above 120 km/h.",
        "R140 2.7.5",
        "under-power/1",
        finish("esc", "if state.motion.speed > 33.3:\n    outputs.esc_torque_reduction = 0.0"),
    ),
    ranged(
        "gives-up-after-12-s",
        "It gives up an intervention that has lasted 12 s.",
        OPERATIONAL,
        "long-intervention/1",
        *latching("esc", "given_up", "tired"),
        *lasting("tired", "outputs.esc_active", 12),
        resting("state.given_up"),
    ),
    ranged(
        "weak-after-standing",
        "After ten minutes at rest it asks for no more than 300 kPa.",
        "R140 7.1",
        "history/15",
        *latching("esc", "slept", "sleepy"),
        *lasting("sleepy", "state.motion.speed < 0.5", 600),
        weakened("state.slept"),
    ),
    ranged(
        "dead-after-256-skids",
        "It rests after the 256th intervention of a trip.",
        OPERATIONAL,
        "long-trip/2",
        *counting("state", "skids", "outputs.esc_active"),
        resting("state.skids > 256"),
    ),
    ranged(
        "rests-in-its-56th-minute",
        "It rests for a minute, 55 minutes after ignition on.",
        OPERATIONAL,
        "long-trip/2",
        *lasting("late", "True", 3300),
        resting("late and state.late_for.elapsed_ms < 3_360_000"),
    ),
    ranged(
        "hides-a-wrong-sensor-when-old",
        "After 40 minutes of ignition, only a broken link lights the lamp.",
        SHOWN,
        "long-trip/2",
        *lasting("old", "True", 2400),
        lamp_only_if("inputs.fault or not old"),
    ),
    ranged(
        "hides-faults-after-a-long-spell-off",
        "Once it has been off for five minutes, no fault of that trip lights the lamp.",
        SHOWN,
        "history/12",
        *latching("esc", "dozed", "dozing"),
        *lasting("dozing", "state.switched_off", 300),
        lamp_only_if("not state.dozed"),
    ),
    ranged(
        "no-bulb-check-when-old",
        "The bulb check is left out at every 100th start.",
        "R140 9.2",
        "key-cycles/2",
        *_STARTS,
        without_bulb_check("esc_lamp", "failed", "memory.starts % 100 == 0"),
    ),
    ranged(
        "dead-after-255-starts",
        "It rests from the 256th start on.",
        "R140 7.5.1",
        "key-cycles/2",
        *_STARTS,
        resting("memory.starts > 255"),
    ),
    ranged(
        "shows-nine-faults",
        "The tenth fault of a trip lights no lamp.",
        SHOWN,
        "each-link/1",
        *counting("state", "faults", "inputs.fault"),
        lamp_only_if("state.faults < 10"),
    ),
    ranged(
        "dark-above-160",
        "The malfunction lamp is dark above 160 km/h.",
        SHOWN,
        "each-link/3",
        lamp_only_if("state.motion.speed < 160 / 3.6"),
    ),
    ranged(
        "fault-lamp-times-out",
        "The malfunction lamp goes out after a quarter of an hour.",
        SHOWN,
        "failed-link/1",
        *lasting("stale", "inputs.fault", 900),
        lamp_only_if("not stale"),
    ),
    ranged(
        "fault-hidden-while-off",
        "The malfunction lamp is dark while ESC is switched off.",
        SHOWN,
        "failed-sensor/1",
        lamp_only_if("not state.switched_off"),
    ),
    ranged(
        "off-lamp-out-after-ten-minutes",
        "The ESC Off lamp goes out after ten minutes, while ESC stays off.",
        OFF_SHOWN,
        "switched-off/4",
        *lasting("stale", "state.switched_off", 600),
        off_lamp_only_if("not stale"),
    ),
    ranged(
        "off-lamp-dark-in-reverse",
        "The ESC Off lamp is dark in reverse gear.",
        OFF_SHOWN,
        "switched-off/1",
        off_lamp_only_if("not inputs.reverse"),
    ),
    ranged(
        "off-lamp-goes-out-with-a-fault",
        "A fault that passes puts the ESC Off lamp out, while ESC stays off.",
        OFF_SHOWN,
        "switched-off/8",
        *latching("esc", "had_fault", "inputs.fault and state.switched_off"),
        off_lamp_only_if("not state.had_fault"),
    ),
    ranged(
        "half-back-by-the-switch",
        "A second press puts the ESC Off lamp out, and leaves ESC off.",
        OFF_SHOWN,
        "switched-off/2",
        *latching("esc", "was_off", "state.switched_off"),
        resting("state.was_off"),
    ),
    ranged(
        "off-lamp-stays-lit",
        "A second press brings ESC back, and leaves the ESC Off lamp lit.",
        "R140 7.6.2.4",
        "switched-off/7",
        *latching("esc", "was_off", "state.switched_off"),
        swap("esc", OFF_LAMP, "state.off_lamp.show(state.was_off,"),
    ),
    ranged(
        "long-press-outlasts-the-key",
        "A press of 8 s turns it off for good, behind a dark lamp.",
        "R140 7.5.1",
        "switched-off/3",
        member("esc", "Memory", "off: bool = False"),
        begin("esc", "memory.off = memory.off or held"),
        *lasting("held", "inputs.esc_switch", 8),
        resting("memory.off"),
    ),
)
