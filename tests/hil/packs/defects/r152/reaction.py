"""An emergency braking system that warns or brakes too late, too weakly, or for no reason."""

from tests.hil.packs.defects.planting import (
    VAN,
    Defect,
    finish,
    latching,
    swap,
    timer,
)
from tests.hil.packs.defects.r152.edits import ignoring, seeing, unbraked

AT_20 = "r152/car-to-car/stationary-20-laden"
CHILD = "r152/pedestrian/crossing-30-laden"
PERSON = "track.kind == Kind.PEDESTRIAN"


def braking_at(ttc_s, condition="True"):
    """It brakes at a fixed time to collision, and warns 1.2 s before."""
    code = f"""
    if {condition}:
        late = track.distance < {ttc_s} * closing or held
        early = track.distance < {ttc_s + 1.2:g} * closing
    if late:"""
    return (swap("aebs_threat", "\n    if late:", code),)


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
        braking_at(0.86),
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
        (ignoring("speed > 2"),),
    ),
    Defect(
        "slow-cars-only",
        "It ignores a car that moves faster than 30 km/h.",
        "R152 5.2.1.4",
        "r152/fast-target",
        (ignoring("speed > 8.3"),),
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
)
