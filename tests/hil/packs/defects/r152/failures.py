"""An emergency braking system that misses a failure, or shows it wrongly."""

from tests.hil.packs.defects.planting import (
    EACH_WHEEL,
    Defect,
    begin,
    but_for_wheel,
    finish,
    latching,
    member,
    swap,
    timer,
)
from tests.hil.packs.defects.r152.edits import FAULT_LAMP

DEFECTS = (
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
