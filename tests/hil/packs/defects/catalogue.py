"""Every defect, by regulation."""

from tests.hil.packs.defects import r139, r139_range, r140, r140_range, r141, r141_range
from tests.hil.packs.defects.r152 import deactivation, failures, in_part, reaction

DEFECTS = {
    "R139": (*r139.DEFECTS, *r139_range.DEFECTS),
    "R140": (*r140.DEFECTS, *r140_range.DEFECTS),
    "R141": (*r141.DEFECTS, *r141_range.DEFECTS),
    "R152": (*reaction.DEFECTS, *deactivation.DEFECTS, *failures.DEFECTS, *in_part.DEFECTS),
}

# Each needs an ECU of its own to be built, so the others wait for the long run.
IN_EVERY_RUN = {
    "R139": {
        *("needs-a-faster-pedal", "weak-demand", "lets-go-at-50", "assists-once-a-trip"),
        *("too-much-boost", "too-little-boost", "long-bulb-check", "bulb-check-only"),
        *("waits-for-a-first-frame", "misses-one-wheel", "dead-from-130"),
    },
    "R140": {
        *("wrong-front-wheel", "no-understeer-control", "no-torque-cut", "lost-sign-in-bends"),
        *("weak-oversteer-control", "one-bulb-check", "bulb-check-only", "fault-forgotten"),
        *("stays-off", "stays-off-in-the-dark", "rests-from-110-to-130"),
    },
    "R141": {
        *("threshold-from-cold", "compares-the-wheels", "warning-lost-at-power-off"),
        *("bulb-check-only", "slow-malfunction", "silence-needs-one-stretch", "no-flashing"),
        *("no-second-bulb", "one-bulb-check", "long-acknowledgement"),
        "deaf-in-frost",
    },
    "R152": {
        *("late-warning", "one-mode", "weak-demand", "starts-at-15", "late-at-40"),
        *("brakes-for-parked-cars", "deaf-to-the-indicator", "stays-off", "off-at-speed"),
        "bulb-check-only",
    },
}
