"""An emergency braking system that is wrong only in part of its range, or after some history."""

from tests.hil.packs.defects.planting import Defect, begin, finish, latching, member, swap, timer
from tests.hil.packs.defects.r152.edits import FAULT_LAMP, ignoring, unbraked

RANGE = "r152/range"
SPEED = "state.motion.speed"


def between(low_kmh, high_kmh, speed=SPEED):
    return f"({low_kmh} / 3.6 < {speed} and {speed} < {high_kmh} / 3.6)"


def counting(name, condition, most=300):
    """`state.NAME` counts how often the condition has come about in this trip."""
    code = f"""
        if ({condition}) and not state.{name}_now:
            state.{name} = min(state.{name} + 1, {most})
        state.{name}_now = {condition}
    """
    return (
        member("aebs", "State", f"{name}: Annotated[int, Range(0, {most})] = 0"),
        member("aebs", "State", f"{name}_now: bool = False"),
        finish("aebs", code),
    )


def after(name, condition, ms):
    """Makes the local NAME true once the condition has lasted this long."""
    code = f"{name} = state.{name}.held({condition}, {ms}, PERIOD_MS)"
    return timer("aebs", name), finish("aebs", code)


COUNTS_STARTS = (
    member("aebs", "State", "begun: bool = False"),
    member("aebs_availability", "Memory", "starts: Annotated[int, Range(0, 255)] = 0"),
    begin("aebs", "if not state.begun:\n    memory.starts = min(memory.starts + 1, 255)"),
    finish("aebs", "state.begun = True"),
)
IN_SLOT = "inputs.track_distance_present[13] and abs(inputs.track_offset[13]) < 1"

DEFECTS = (
    Defect(
        "dead-from-46-to-54",
        "It starts no reaction between 46 and 54 km/h.",
        "R152 5.2.1.4",
        f"{RANGE}/table/stationary-50-laden",
        (ignoring(f"not braking and {between(46, 54, 'motion.speed')}"),),
    ),
    Defect(
        "late-chime-at-27",
        "From 26 to 28 km/h, the chime comes 0.6 s late.",
        "R152 5.2.1.1",
        f"{RANGE}/stationary/1",
        (
            *after("late", "outputs.aebs_warning", 600),
            finish(
                "aebs", f"if {between(26, 28)} and not late:\n    outputs.warning_acoustic = False"
            ),
        ),
        words="warning_lead_time",
    ),
    Defect(
        "deaf-in-one-slot",
        "It does not brake for what the radar holds in its 14th slot.",
        "R152 5.2.1.2",
        f"{RANGE}/stationary/20",
        (unbraked(IN_SLOT),),
    ),
    Defect(
        "demand-fades",
        "Above 30 km/h, its demand falls to 4.5 m/s² after half a second.",
        "R152 5.2.1.2",
        f"{RANGE}/table/moving-55-unladen",
        (
            *after("tired", "outputs.aebs_braking", 500),
            finish("aebs", f"if tired and {SPEED} > 8.3:\n    outputs.aebs_demand = 4.5"),
        ),
        words="demand_lapse",
    ),
    Defect(
        "dead-after-the-motorway",
        "It does not come back after 140 km/h.",
        "R152 5.2.2.2",
        f"{RANGE}/crossing/3",
        (*latching("aebs", "raced", f"{SPEED} > 39"), unbraked("state.raced")),
    ),
    Defect(
        "rests-in-a-bend",
        "It does not brake while the car yaws by 3 deg/s.",
        "R152 5.2.1.2",
        f"{RANGE}/other-conditions/13",
        (
            *latching("aebs", "turned", f"(abs(inputs.yaw_rate) > 0.05 and {SPEED} > 3)"),
            unbraked("state.turned"),
        ),
    ),
    Defect(
        "misses-the-17th-threat",
        "It does not brake for the 17th threat of a trip.",
        "R152 5.2.1.3",
        f"{RANGE}/aged/2",
        (*counting("threats", "outputs.aebs_warning"), unbraked("state.threats == 17")),
    ),
    Defect(
        "dead-after-two-hours",
        "It does not brake after two hours of ignition.",
        "R152 5.2.1.3",
        f"{RANGE}/aged/1",
        (*after("old", "True", 7_200_000), unbraked("old")),
    ),
    Defect(
        "hides-an-unfit-radar-when-old",
        "After an hour of ignition, a blind or misaligned radar lights no lamp.",
        "R152 5.1.4.1",
        f"{RANGE}/aged/1",
        (
            *after("old", "True", 3_600_000),
            finish(
                "aebs", "if old and availability.radar_unfit:\n    outputs.aebs_fault_lamp = False"
            ),
        ),
    ),
    Defect(
        "dead-after-a-long-tow",
        "After five minutes of towing it does not brake again in that trip.",
        "R152 5.4.2",
        f"{RANGE}/lasting/towing",
        (
            member("aebs", "State", "towed: bool = False"),
            *after("towing", "inputs.towing", 300_000),
            finish("aebs", "state.towed = state.towed or towing"),
            unbraked("state.towed"),
        ),
    ),
    Defect(
        "no-bulb-check-when-old",
        "From the 255th ignition on, the collision lamp has no bulb check.",
        "R152 5.5.5",
        f"{RANGE}/aged/2",
        (
            *COUNTS_STARTS,
            finish(
                "aebs",
                "if memory.starts == 255:\n    outputs.warning_optical = outputs.aebs_warning",
            ),
        ),
    ),
    Defect(
        "warns-of-parked-cars-at-33",
        "From 32 to 34 km/h, it chimes at whatever is near.",
        "R152 Annex 3, appendix 2",
        f"{RANGE}/false-reaction/1",
        (
            finish(
                "aebs",
                f"""
            for each in state.objects.tracks:
                if each.reports > 3 and each.distance < 8 and {between(32, 34)}:
                    outputs.warning_acoustic = outputs.warning_acoustic or abs(each.offset) < 3.5
        """,
            ),
        ),
    ),
    Defect(
        "no-override-late-in-braking",
        "Once it has braked for 0.6 s, nothing interrupts it.",
        "R152 5.3",
        f"{RANGE}/override/4",
        (
            timer("aebs", "braked"),
            swap(
                "aebs",
                "    _react(state.reaction,",
                "    late = state.braked.held(outputs.aebs_braking, 600, PERIOD_MS)\n"
                "    availability.overriding = availability.overriding and not late\n"
                "    _react(state.reaction,",
            ),
        ),
    ),
    Defect(
        "third-failure-unsignalled",
        "Only the first two failures of a trip light the lamp.",
        "R152 5.1.4.1",
        f"{RANGE}/failure/3",
        (
            *counting("failures", "inputs.fault"),
            swap("aebs", FAULT_LAMP, f"{FAULT_LAMP} and state.failures < 3"),
        ),
    ),
    Defect(
        "failure-lamp-dark-at-speed",
        "The failure lamp is dark from 110 to 112 km/h.",
        "R152 5.5.4",
        f"{RANGE}/lasting/blind",
        (swap("aebs", FAULT_LAMP, f"{FAULT_LAMP} and not {between(110, 112)}"),),
    ),
    Defect(
        "heeds-the-nearest-four",
        "A threat counts only among the four nearest objects, in the path or not.",
        "R152 5.2.1.4",
        f"{RANGE}/stationary/10",
        (
            swap(
                "aebs",
                "        if track.threat != Threat.NONE:",
                "        nearer = sum(\n"
                "            o.confirmed and o.distance < track.distance for o in objects.tracks\n"
                "        )\n"
                "        if track.threat != Threat.NONE and nearer < 4:",
            ),
        ),
    ),
    Defect(
        "off-lamp-times-out",
        "The lamp goes out after half an hour, and the system stays off.",
        "R152 5.4.3",
        f"{RANGE}/lasting/button",
        (
            *after("forgotten", "availability.deactivated", 1_800_000),
            finish("aebs", "outputs.aebs_off_lamp = outputs.aebs_off_lamp and not forgotten"),
        ),
    ),
    Defect(
        "off-from-70-to-75",
        "It can be deactivated from 70 to 75 km/h.",
        "R152 5.4.1.4",
        f"{RANGE}/refusal/forwards",
        (
            swap(
                "aebs_availability",
                "inputs.aebs_switch, slow and",
                f"inputs.aebs_switch, (slow or {between(70, 75, 'speed')}) and",
            ),
        ),
    ),
)
