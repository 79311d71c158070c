"""Defects of an emergency braking system."""

from tests.hil.packs.defects.planting import (
    EACH_WHEEL,
    VAN,
    Defect,
    begin,
    but_for_wheel,
    finish,
    latching,
    member,
    swap,
    timer,
)

AT_20 = "r152/car-to-car/stationary-20-laden"
CHILD = "r152/pedestrian/crossing-30-laden"
IGNITION_CYCLE = "r152/deactivation/ignition-cycle"
FAULT_LAMP, OFF_LAMP = (
    "fault_lamp.show(availability.failed",
    "off_lamp.show(availability.deactivated",
)
SWITCH = "inputs.aebs_switch, slow and not inputs.fault"
SECOND_PRESS = "self.off = self.pressed_once and slow"
PERSON = "track.kind == Kind.PEDESTRIAN"
STAYS_OFF = (
    member("aebs_availability", "Memory", "off: bool = False"),
    begin("aebs", "state.availability.off_switch.off = memory.off"),
    finish("aebs", "memory.off = availability.off_switch.off"),
)


def ignoring(condition):
    return swap(
        "aebs_threat",
        "if track.reports < CONFIRMING_REPORTS or",
        f"if ({condition}) or track.reports < CONFIRMING_REPORTS or",
    )


def unbraked(condition):
    return finish("aebs", f"if {condition}:\n    outputs.aebs_demand = 0.0")


def braking_at(ttc_s, condition="True"):
    """It brakes at a fixed time to collision, and warns 1.2 s before."""
    code = f"""
    if {condition}:
        late = track.distance < {ttc_s} * closing or braking
        early = track.distance < {ttc_s + 1.2:g} * closing
    if late:"""
    return (
        swap("aebs_threat", "\n    if late:", code),
        swap("aebs_threat", "in_path: bool) -> None:", "in_path: bool, braking: bool) -> None:"),
        swap("aebs_threat", "calibration, in_path)", "calibration, in_path, braking)"),
    )


def seeing(kind):
    """Sets `state.seen` while it tracks a road user of this kind."""
    code = f"""
        state.seen = False
        for each in state.objects.tracks:
            state.seen = state.seen or (each.reports > 0 and each.kind == Kind.{kind})
    """
    return (
        swap("aebs", "TRACKS, Calibration, Inputs", "TRACKS, Calibration, Inputs, Kind"),
        member("aebs", "State", "seen: bool = False"),
        begin("aebs", code),
    )


# The chime works only once the ECU has braked, and let go again.
FIRST_UNANNOUNCED = (
    *latching("aebs", "braked", "state.reaction.phase == Phase.BRAKING"),
    *latching("aebs", "used", "(state.braked and state.reaction.phase == Phase.WATCHING)"),
    finish("aebs", "outputs.warning_acoustic = warning and state.used"),
)

DEFECTS = (
    Defect(
        "late-warning",
        "The warning leads the braking by a little less than 0.8 s.",
        "R152 5.2.1.1",
        "r152/car-to-car/stationary-60-laden",
        sets=("aebs.warning_lead=0.74",),
        words="warning_lead_time",
    ),
    Defect(
        "late-chime",
        "The lamp is in time, and the chime 0.6 s after it.",
        "R152 5.2.1.1",
        "r152/car-to-car/stationary-60-laden",
        (
            timer("aebs", "chime"),
            finish("aebs", "outputs.warning_acoustic = state.chime.held(warning, 600, PERIOD_MS)"),
        ),
        words="warning_lead_time",
    ),
    Defect(
        "one-mode",
        "It warns by the lamp alone.",
        "R152 5.5.1",
        AT_20,
        (finish("aebs", "outputs.warning_acoustic = False"),),
        words="warning_modes",
    ),
    Defect(
        "weak-demand",
        "It asks for 4.9 m/s² at most.",
        "R152 5.2.1.2",
        AT_20,
        (finish("aebs", "outputs.aebs_demand = min(outputs.aebs_demand, 4.9)"),),
        words="brake_demand is 4.9",
    ),
    Defect(
        "lets-go-early",
        "It lets go of the brakes below 10 km/h.",
        "R152 5.2.1.4",
        "r152/car-to-car/stationary-42-unladen",
        (unbraked("state.motion.speed < 2.8"),),
    ),
    Defect(
        "set-up-for-an-empty-van",
        "Its braking is timed for the empty van, and too late for the laden one.",
        "R152 5.2.1.4",
        "r152/car-to-car/stationary-20-laden",
        sets=("aebs.brake_delay=0.05", "aebs.stop_gap=0.75"),
        vehicle=VAN,
    ),
    Defect(
        "late-at-40",
        "It brakes at a fixed time to collision, which does at 20 and 60 km/h and not at 40.",
        "R152 5.2.1.4",
        "r152/no-impact/stationary-laden",
        braking_at(0.92),
    ),
    Defect(
        "starts-at-15",
        "It is active from 15 km/h.",
        "R152 5.2.1.4",
        "r152/speed-range/stationary-10-laden",
        sets=("aebs.min_speed=4.2",),
    ),
    Defect(
        "ends-at-59",
        "It is active up to 59 km/h.",
        "R152 5.2.1.4",
        "r152/car-to-car/stationary-60-unladen",
        (ignoring("motion.speed > 16.4"),),
    ),
    Defect(
        "dead-after-reversing",
        "It does not come back after reverse gear.",
        "R152 5.2.1.3",
        "r152/after-reversing",
        (*latching("aebs", "reversed", "inputs.reverse"), unbraked("state.reversed")),
    ),
    Defect(
        "standing-cars-only",
        "It ignores a car that moves.",
        "R152 5.2.1.4",
        "r152/car-to-car/moving-60-laden",
        (ignoring("track.speed > 2"),),
    ),
    Defect(
        "slow-cars-only",
        "It ignores a car that moves faster than 30 km/h.",
        "R152 5.2.1.4",
        "r152/fast-target",
        (ignoring("track.speed > 8.3"),),
    ),
    Defect(
        "child-without-warning",
        "For a pedestrian, the chime starts after the braking.",
        "R152 5.2.2.1",
        CHILD,
        (
            *seeing("PEDESTRIAN"),
            timer("aebs", "chime"),
            finish(
                "aebs",
                """
            chime = state.chime.held(outputs.aebs_braking, 100, PERIOD_MS)
            outputs.warning_acoustic = warning and (chime or not state.seen)
        """,
            ),
        ),
        words="warning_lead_time",
    ),
    Defect(
        "gentle-for-a-child",
        "For a pedestrian, it asks for 4.5 m/s².",
        "R152 5.2.2.2",
        CHILD,
        (
            *seeing("PEDESTRIAN"),
            finish(
                "aebs", "if state.seen:\n    outputs.aebs_demand = min(outputs.aebs_demand, 4.5)"
            ),
        ),
    ),
    Defect(
        "child-up-to-50",
        "It heeds pedestrians only up to 50 km/h.",
        "R152 5.2.2.4",
        "r152/pedestrian/crossing-60-laden",
        (ignoring(f"{PERSON} and motion.speed > 13.9"),),
    ),
    Defect(
        "child-from-the-right-only",
        "It ignores a pedestrian who comes from the left.",
        "R152 5.2.2.4",
        CHILD,
        (ignoring(f"{PERSON} and track.lateral_speed < -0.5"),),
    ),
    Defect(
        "child-late-at-40",
        "For a pedestrian it brakes at a fixed time to collision, which is too late at 40 km/h.",
        "R152 5.2.2.4",
        "r152/no-impact/crossing-laden",
        braking_at(0.88, PERSON),
    ),
    Defect(
        "first-car-unannounced",
        "The chime fails at the first threat of a trip, which a repeat would excuse.",
        "R152 6.10.1 a",
        "r152/failed-runs/car-to-car",
        FIRST_UNANNOUNCED,
        selection="r152/car-to-car",
    ),
    Defect(
        "first-child-unannounced",
        "The same, for pedestrians.",
        "R152 6.10.1 b",
        "r152/failed-runs/pedestrian",
        FIRST_UNANNOUNCED,
        selection="r152/pedestrian",
    ),
    Defect(
        "brakes-for-parked-cars",
        "Its path is so wide that it brakes for parked cars.",
        "R152 Annex 3, appendix 2",
        "r152/false-reaction/parked-cars-42-laden",
        sets=("aebs.half_width=2.6",),
        words="false_brake_demand",
    ),
    Defect(
        "warns-of-a-bystander",
        "It reacts to a pedestrian who stands 1 m beside its path.",
        "R152 Annex 3, appendix 2",
        "r152/false-reaction/pedestrian-42-laden",
        (swap("aebs_threat", "OTHER_REACH = 0.375", "OTHER_REACH = 1.5"),),
        words="false_warning_modes",
    ),
    Defect(
        "always-warns",
        "The chime never stops.",
        "R152 5.1.6",
        AT_20,
        (finish("aebs", "outputs.warning_acoustic = True"),),
        words="false_warning_modes",
    ),
    Defect(
        "always-brakes",
        "It always asks for 6 m/s².",
        "R152 5.1.6",
        AT_20,
        (finish("aebs", "outputs.aebs_demand = 6.0"),),
        words="false_brake_demand",
    ),
    Defect(
        "deaf-to-the-indicator",
        "The indicator is declared to interrupt it, and does not.",
        "R152 5.3",
        "r152/override/indicator-braking-car",
        (
            swap(
                "aebs_availability",
                "(inputs.indicator and not left_on)",
                "(inputs.indicator and left_on)",
            ),
        ),
        words="time_to_end_braking",
    ),
    Defect(
        "override-never-ends",
        "One use of the indicator ends all braking for the trip.",
        "R152 5.2.1.3",
        "r152/override/indicator-braking-car",
        (*latching("aebs", "indicated", "inputs.indicator"), unbraked("state.indicated")),
        words="impact_speed",
    ),
    Defect(
        "stays-off",
        "Deactivation survives the ignition cycle.",
        "R152 6.9",
        IGNITION_CYCLE,
        STAYS_OFF,
        words="aebs_off_lamp_time_on",
    ),
    Defect(
        "half-back",
        "After a deactivation and an ignition cycle it is back for cars, and not for pedestrians.",
        "R152 5.4.1.1",
        IGNITION_CYCLE,
        (
            *seeing("PEDESTRIAN"),
            member("aebs_availability", "Memory", "was_off: bool = False"),
            finish("aebs", "memory.was_off = memory.was_off or availability.off_switch.off"),
            unbraked("memory.was_off and state.seen"),
        ),
    ),
    Defect(
        "off-at-one-press",
        "One press deactivates it.",
        "R152 5.4.1.2",
        "r152/deactivation/one-action/short",
        (swap("aebs_availability", SECOND_PRESS, "self.off = slow and not was_off"),),
        words="aebs_off_lamp_time_on",
    ),
    Defect(
        "brakes-off-at-one-press",
        "One press leaves the warning and ends the braking, with no lamp.",
        "R152 5.4.1.2",
        "r152/deactivation/one-action/short",
        (*latching("aebs", "muted", "inputs.aebs_switch"), unbraked("state.muted")),
    ),
    Defect(
        "off-at-speed",
        "It can be deactivated at any speed.",
        "R152 5.4.1.4",
        "r152/deactivation/at-speed/50",
        (swap("aebs_availability", SWITCH, "inputs.aebs_switch, not inputs.fault"),),
        words="aebs_off_lamp_time_on",
    ),
    Defect(
        "off-at-12",
        "It can be deactivated up to 12 km/h.",
        "R152 5.4.1.4",
        "r152/deactivation/at-speed/11",
        (swap("aebs_availability", SWITCH, "inputs.aebs_switch, speed < 3.33"),),
        words="aebs_off_lamp_time_on",
    ),
    Defect(
        "off-above-its-range",
        "It can be deactivated above 60 km/h, where it need not be active.",
        "R152 5.4.1.4",
        "r152/deactivation/at-speed/80",
        (swap("aebs_availability", SWITCH, "inputs.aebs_switch, slow or speed > 17"),),
        words="aebs_off_lamp_time_on",
    ),
    Defect(
        "speed-checked-once",
        "It checks the speed at the first press only.",
        "R152 5.4.1.4",
        "r152/deactivation/moving-off",
        (
            swap("aebs_availability", SECOND_PRESS, "self.off = self.pressed_once"),
            swap("aebs_availability", "= not was_off and not", "= slow and not was_off and not"),
            swap("aebs_availability", "if expired or not slow:", "if expired:"),
        ),
    ),
    Defect(
        "back-late-after-towing",
        "It is back 30 s after the trailer has gone, and its lamp goes out at once.",
        "R152 5.4.2",
        "r152/deactivation/towing",
        (
            *latching("aebs", "towed", "inputs.towing"),
            timer("aebs", "free"),
            begin("aebs", "back = state.free.held(not inputs.towing, 30_000, PERIOD_MS)"),
            unbraked("state.towed and not back"),
        ),
        words="impact_speed",
    ),
    Defect(
        "off-lamp-flashes",
        "Deactivation makes the lamp flash.",
        "R152 5.4.3",
        IGNITION_CYCLE,
        (
            swap(
                "aebs",
                f"{OFF_LAMP}, check_ms, PERIOD_MS",
                "off_lamp.show(False, check_ms, PERIOD_MS, flash=availability.deactivated",
            ),
        ),
    ),
    Defect(
        "towing-unsignalled",
        "A trailer deactivates it, with no lamp.",
        "R152 5.4.3",
        "r152/deactivation/towing",
        (swap("aebs", OFF_LAMP, "off_lamp.show(availability.off_switch.off"),),
    ),
    Defect(
        "bulb-check-only",
        "The failure lamp does its bulb check and shows no failure.",
        "R152 6.8",
        "r152/failure-detection",
        (swap("aebs", FAULT_LAMP, "fault_lamp.show(False"),),
    ),
    Defect(
        "slow-self-check",
        "It notices a lost input after 12 s.",
        "R152 5.1.4.1.1",
        "r152/malfunction/yaw_rate-checksum",
        (
            timer("aebs", "failing"),
            swap("aebs", FAULT_LAMP, "fault_lamp.show(noticed"),
            begin(
                "aebs", "noticed = state.failing.held(state.availability.failed, 12_000, PERIOD_MS)"
            ),
        ),
    ),
    Defect(
        "sensor-fault-forgotten",
        "After an ignition cycle, a dead yaw-rate sensor is shown only once the car moves.",
        "R152 6.8.2",
        "r152/malfunction/yaw_rate-silent",
        (
            member("aebs_signals", "Inputs", "yaw_rate_failed: bool"),
            *latching("aebs", "moved", "state.motion.speed > 3"),
            swap(
                "aebs",
                FAULT_LAMP,
                "fault_lamp.show(availability.failed "
                "and (state.moved or not inputs.yaw_rate_failed)",
            ),
        ),
    ),
    Defect(
        "misses-one-wheel",
        "An invalid speed of the rear left wheel stops it, with no lamp.",
        "R152 5.1.4.1",
        "r152/malfunction/rl-wheel-invalid",
        (
            member("aebs_signals", "Inputs", EACH_WHEEL),
            swap(
                "aebs",
                FAULT_LAMP,
                f"fault_lamp.show({but_for_wheel(2)} or availability.radar_unfit",
            ),
        ),
    ),
    Defect(
        "brakes-on-a-failure",
        "It brakes when an input fails.",
        "R152 Annex 3, 4.1.2",
        "r152/malfunction/track_distance-silent",
        (finish("aebs", "if inputs.fault:\n    outputs.aebs_demand = 3.0"),),
    ),
    Defect(
        "hides-a-blind-radar",
        "A blind radar lights no lamp.",
        "R152 5.1.4.3",
        "r152/sensor/blind",
        (
            swap(
                "aebs_availability",
                "status in (RadarStatus.BLIND, RadarStatus.MISALIGNED)",
                "status == RadarStatus.MISALIGNED",
            ),
        ),
        words="aebs_fault_lamp did not come on",
    ),
    Defect(
        "uncalibrated-for-17-s",
        "It tells of a missing calibration after 17 s.",
        "R152 5.1.4.1.2",
        "r152/sensor/uncalibrated",
        (swap("aebs_availability", "CALIBRATION_S = 14", "CALIBRATION_S = 17"),),
    ),
    Defect(
        "calibration-time-restarts",
        "Its 15 s start anew at each stop.",
        "R152 5.1.4.1.2",
        "r152/sensor/uncalibrated",
        (
            swap(
                "aebs_availability",
                "if status == RadarStatus.OK and inputs.radar_status_present:",
                "if status == RadarStatus.OK or (slow and not self.radar_unfit):",
            ),
        ),
    ),
    Defect(
        "one-bulb-check",
        "The collision lamp has its bulb check at the first ignition only.",
        "R152 5.5.5",
        "r152/bulb-check/warning_optical",
        (
            member("aebs", "State", "begun: bool = False"),
            member("aebs_availability", "Memory", "has_run: bool = False"),
            finish(
                "aebs",
                """
            if memory.has_run and not state.begun:
                outputs.warning_optical = warning
            else:
                state.begun = True
                memory.has_run = True
         """,
            ),
        ),
    ),
)
