"""An emergency braking system whose override or deactivation is wrong."""

from tests.hil.packs.defects.planting import (
    Defect,
    begin,
    finish,
    latching,
    member,
    swap,
    timer,
)
from tests.hil.packs.defects.r152.edits import seeing, unbraked

IGNITION_CYCLE = "r152/deactivation/ignition-cycle"
OFF_LAMP = "off_lamp.show(availability.deactivated"
SWITCH = "inputs.aebs_switch, slow and not inputs.fault"
SECOND_PRESS = "self.off = self.pressed_once and slow"
STAYS_OFF = (
    member("aebs_availability", "Memory", "off: bool = False"),
    begin("aebs", "state.availability.off_switch.off = memory.off"),
    finish("aebs", "memory.off = availability.off_switch.off"),
)


DEFECTS = (
    Defect(
        "deaf-to-the-indicator",
        "The indicator is declared to interrupt it, and does not.",
        "R152 5.3",
        "r152/override/indicator-braking-car",
        (swap("aebs_availability", "indicating.held(inputs.indicator", "indicating.held(False"),),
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
)
