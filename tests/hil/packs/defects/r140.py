"""Defects of a stability control."""

from tests.hil.packs.defects.planting import (
    EACH_WHEEL,
    Defect,
    begin,
    but_for_wheel,
    counting_starts,
    finish,
    latching,
    member,
    swap,
    timer,
)

MAY_ACT = "if moving and not"
LAMP, OFF_LAMP = "state.lamp.show(failed,", "state.off_lamp.show(state.switched_off,"
FAILED = "failed = inputs.fault or"
STAYS_OFF = (
    member("esc", "Memory", "off: bool = False"),
    begin("esc", "state.switched_off = memory.off"),
    finish("esc", "memory.off = state.switched_off"),
)
BRAKES_OUTSIDE = """
    if abs(inputs.steering_angle) > 40:
        outside = 1 if inputs.steering_angle > 0 else 0
        for braked in range(4):
            outputs.wheel_brake[braked] = 12_000.0 if braked % 2 == outside else 0.0
"""
HAD_FAULT = (
    member("esc", "Memory", "had_fault: bool = False"),
    begin("esc", "memory.had_fault = memory.had_fault or inputs.fault"),
)
PEDAL = member(
    "esc_signals",
    "Inputs",
    'pedal_force: Annotated[float, Range(0, 2000, unit="N", resolution=0.1)]',
)
ACCELERATOR = member(
    "esc_signals", "Inputs", 'accelerator: Annotated[float, Range(0, 100, "%", 0.25)]'
)


def resting(condition):
    return swap("esc", MAY_ACT, f"if moving and not ({condition}) and not")


def weakened(condition):
    code = f"""
        if {condition}:
            for capped in range(4):
                outputs.wheel_brake[capped] = min(outputs.wheel_brake[capped], 300.0)
    """
    return finish("esc", code)


def crossed(*pairs):
    """The requests of these wheels are exchanged."""
    exchange = """
        held{0} = outputs.wheel_brake[{0}]
        outputs.wheel_brake[{0}] = outputs.wheel_brake[{1}]
        outputs.wheel_brake[{1}] = held{0}
    """
    return tuple(finish("esc", exchange.format(*pair)) for pair in pairs)


def without_bulb_check(lamp, state, when="True"):
    return finish("esc", f"if {when}:\n    outputs.{lamp} = {state}")


DEFECTS = (
    Defect(
        "wrong-front-wheel",
        "It brakes the inner front wheel in a skid.",
        "R140 6.2",
        "r140/oversteer/coasting",
        crossed((0, 1)),
    ),
    Defect(
        "wrong-side",
        "Left and right are exchanged on both axles.",
        "R140 2.7.2",
        "r140/understeer",
        crossed((0, 1), (2, 3)),
    ),
    Defect(
        "dead-rear-valve",
        "It never brakes the rear right wheel.",
        "R140 6.1",
        "r140/each-wheel",
        (finish("esc", "outputs.wheel_brake[3] = 0.0"),),
        words="rear_right",
    ),
    Defect(
        "no-understeer-control",
        "It controls oversteer alone.",
        "R140 2.7.2",
        "r140/understeer",
        sets=("esc.understeer_gain=0",),
    ),
    Defect(
        "no-torque-cut",
        "It leaves the engine's torque alone.",
        "R140 2.7.5",
        "r140/engine-torque",
        (finish("esc", "outputs.esc_torque_reduction = 0.0"),),
    ),
    Defect(
        "lost-sign-in-bends",
        "It controls understeer only in a bend to the left.",
        "R140 2.7.2",
        "r140/mirrored/understeer",
        (
            swap(
                "esc_control",
                "    slowing = min(into,",
                "    if motion.yaw_rate < 0:\n        into = 0.0\n    slowing = min(into,",
            ),
        ),
    ),
    Defect(
        "weak-oversteer-control",
        "Its brake pressure is too low to end a skid.",
        "R140 7.1",
        "r140/sine-with-dwell/left",
        sets=("esc.oversteer_gain=1000",),
    ),
    Defect(
        "one-sided",
        "It ends a skid to the right, and not one to the left.",
        "R140 7.2",
        "r140/sine-with-dwell/right",
        (resting("state.motion.yaw_rate > 0"),),
    ),
    Defect(
        "will-not-turn",
        "It answers much steering with the outer brakes, so the car cannot swerve.",
        "R140 7.3",
        "r140/sine-with-dwell/left",
        (finish("esc", BRAKES_OUTSIDE),),
    ),
    Defect(
        "starts-at-21.5",
        "It starts at 21.5 km/h.",
        "R140 6.2",
        "r140/just-above-20",
        (swap("esc", "19.8 / 3.6", "21.5 / 3.6"),),
    ),
    Defect(
        "ends-at-165",
        "It rests above 165 km/h.",
        "R140 6.2",
        "r140/oversteer/fast",
        (resting("state.motion.speed > 45.8"),),
    ),
    Defect(
        "rests-under-braking",
        "It rests while the driver brakes.",
        "R140 6.2",
        "r140/oversteer/braking",
        (PEDAL, resting("inputs.pedal_force > 10")),
    ),
    Defect(
        "rests-under-power",
        "It rests while the driver accelerates.",
        "R140 6.2",
        "r140/oversteer/accelerating",
        (ACCELERATOR, resting("inputs.accelerator > 20")),
    ),
    Defect(
        "rests-in-abs",
        "It rests while the driver brakes hard enough for the ABS.",
        "R140 6.3",
        "r140/oversteer/in-abs",
        (PEDAL, resting("inputs.pedal_force > 150")),
    ),
    Defect(
        "rests-in-abs-one-way",
        "It gives up when the driver brakes hard in a turn to the left.",
        "R140 6.3",
        "r140/mirrored/in-abs",
        (
            PEDAL,
            *latching("esc", "given_up", "inputs.pedal_force > 150 and state.motion.yaw_rate > 0"),
            resting("state.given_up"),
        ),
    ),
    Defect(
        "long-self-test",
        "It is ready a minute later than is declared.",
        "R140 6.2",
        "r140/oversteer/coasting",
        (
            timer("esc", "awake"),
            resting("not state.awake.elapsed_ms > 62_000"),
            finish("esc", "state.awake.advance(PERIOD_MS)"),
        ),
    ),
    Defect(
        "dead-after-reversing",
        "It does not come back after reverse gear.",
        "R140 6.2",
        "r140/after-reversing",
        (*latching("esc", "reversed", "inputs.reverse"), resting("state.reversed")),
    ),
    Defect(
        "dead-after-repair",
        "A stored fault keeps it off after the repair, behind a dark lamp.",
        "R140 6.2",
        "r140/after-repair",
        (*HAD_FAULT, resting("memory.had_fault")),
    ),
    Defect(
        "weak-after-reversing",
        "After reverse gear it asks for no more than 300 kPa.",
        "R140 6.2",
        "r140/after-reversing",
        (*latching("esc", "reversed", "inputs.reverse"), weakened("state.reversed")),
    ),
    Defect(
        "weak-after-repair",
        "A stored fault keeps it at 300 kPa after the repair, behind a dark lamp.",
        "R140 6.2",
        "r140/after-repair",
        (*HAD_FAULT, weakened("memory.had_fault")),
    ),
    Defect(
        "no-bulb-check",
        "The malfunction lamp has no bulb check.",
        "R140 9.2",
        "r140/lamp/bulb-check",
        (without_bulb_check("esc_lamp", "failed"),),
    ),
    Defect(
        "one-bulb-check",
        "The malfunction lamp has its bulb check at the first ignition only.",
        "R140 9.2",
        "r140/lamp/bulb-check",
        (*counting_starts("esc"), without_bulb_check("esc_lamp", "failed", "memory.restarted")),
    ),
    Defect(
        "one-off-bulb-check",
        "The ESC Off lamp has its bulb check at the first ignition only.",
        "R140 9.2",
        "r140/lamp/off-lamp-bulb-check",
        (
            *counting_starts("esc"),
            without_bulb_check("esc_off_lamp", "state.switched_off", "memory.restarted"),
        ),
    ),
    Defect(
        "bulb-check-only",
        "The malfunction lamp does its bulb check and shows no fault.",
        "R140 9.10.2",
        "r140/malfunction/yaw-rate-silent",
        (swap("esc", LAMP, "state.lamp.show(False,"),),
    ),
    Defect(
        "fault-forgotten",
        "An implausible sensor is forgotten at ignition off.",
        "R140 9.10.3",
        "r140/malfunction/yaw-rate-frozen",
        (
            member("esc", "State", "begun: bool = False"),
            begin(
                "esc",
                """
            if not state.begun:
                memory.implausible = Sensor.NONE
            state.begun = True
        """,
            ),
        ),
    ),
    Defect(
        "fault-never-clears",
        "The lamp stays lit after the repair.",
        "R140 9.10.4",
        "r140/malfunction/yaw-rate-frozen",
        (
            swap(
                "esc",
                "        memory.implausible = Sensor.NONE",
                "        memory.implausible = Sensor.YAW_RATE",
            ),
        ),
    ),
    Defect(
        "dark-at-rest",
        "The malfunction lamp goes out when the car stops.",
        "R140 7.4.1.2",
        "r140/malfunction/steering-angle-silent",
        (swap("esc", LAMP, "state.lamp.show(failed and max(inputs.wheel_speed) > 1,"),),
    ),
    Defect(
        "misses-one-wheel",
        "It takes no notice of an invalid speed of the front right wheel.",
        "R140 7.4.1.2",
        "r140/lamp/wheel/fr",
        (
            member("esc_signals", "Inputs", EACH_WHEEL),
            swap("esc", FAILED, f"failed = {but_for_wheel(1)} or"),
        ),
    ),
    Defect(
        "steady-in-a-skid",
        "An intervention lights the lamp steadily, as a malfunction does.",
        "R140 7.4.4",
        "r140/lamp/intervention",
        (swap("esc", LAMP, "state.lamp.show(failed or outputs.esc_active,"),),
    ),
    Defect(
        "stays-off",
        "ESC Off survives the ignition cycle.",
        "R140 9.3",
        "r140/off-switch/lamp",
        STAYS_OFF,
    ),
    Defect(
        "stays-off-in-the-dark",
        "ESC Off survives the ignition cycle, and its lamp does not.",
        "R140 7.5.1",
        "r140/off-switch/restored",
        (
            *STAYS_OFF,
            *counting_starts("esc"),
            swap(
                "esc", OFF_LAMP, "state.off_lamp.show(state.switched_off and not memory.restarted,"
            ),
        ),
    ),
    Defect(
        "off-lamp-times-out-late",
        "The ESC Off lamp goes out after 100 s, while ESC stays off.",
        "R140 7.6.2.2",
        "r140/esc-on-and-off/left",
        (
            timer("esc", "shown"),
            swap("esc", OFF_LAMP, "state.off_lamp.show(state.switched_off and not stale,"),
            begin("esc", "stale = state.shown.held(state.switched_off, 100_000, PERIOD_MS)"),
        ),
        words="though ESC was still off",
    ),
    Defect(
        "off-lamp-dark-at-speed",
        "The ESC Off lamp is dark above 90 km/h, while ESC stays off.",
        "R140 7.6.2.2",
        "r140/off-switch/lamp",
        (
            swap(
                "esc",
                OFF_LAMP,
                "state.off_lamp.show(state.switched_off and state.motion.speed < 25,",
            ),
        ),
        words="though ESC was still off",
    ),
    Defect(
        "off-lamp-times-out",
        "The ESC Off lamp goes out after 15 s.",
        "R140 7.6.2.2",
        "r140/off-switch/lamp",
        (
            timer("esc", "shown"),
            swap("esc", OFF_LAMP, "state.off_lamp.show(state.switched_off and not stale,"),
            begin("esc", "stale = state.shown.held(state.switched_off, 15_000, PERIOD_MS)"),
        ),
    ),
)
