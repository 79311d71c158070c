"""Defects of a tyre pressure monitor."""

import ctypes

from ecuhil.core.clause import EXTRA
from ecuhil.targets.sil.target import SilTarget
from tests.hil.packs.defects.planting import (
    VAN,
    Defect,
    begin,
    counting_starts,
    finish,
    member,
    swap,
    timer,
)

PUNCTURE = "r141/puncture/rl"
WARNING = "any(outputs.tyre_low),"
ANNOUNCE = "announce=malfunction and not calibration.separate_lamp"
LEARNS = "    supported = min("
USABLE, LOW = "and pressure <=", "    elif pressure <= limit:"
CONFIRMED = (
    timer("tpms", "low"),
    member("tpms", "Memory", "confirmed: bool = False"),
    swap("tpms", WARNING, "memory.confirmed,"),
)
NO_HEAT = swap("tpms_sensors", "max(tyre.warm,", "max(tyre.warm, 0 *")


def warning_only_if(condition):
    return swap("tpms", LOW, f"    elif pressure <= limit and ({condition}):")


def lost_at_ignition_off(assignment):
    code = f"""
        if not state.begun:
            for each in memory.tyres:
                each.{assignment}
        state.begun = True
    """
    return member("tpms", "State", "begun: bool = False"), begin("tpms", code)


def confirming(ms):
    """It warns once it has been driven for so long in all with a low pressure."""
    code = f"""
        if not any(outputs.tyre_low):
            memory.low.reset()
        elif rolling and not memory.confirmed:
            memory.low.advance(PERIOD_MS)
        memory.confirmed = memory.low.elapsed_ms >= {ms}
    """
    kept = member("tpms", "Memory", "low: Timer = field(default_factory=Timer)")
    return (*CONFIRMED, kept, finish("tpms", code))


class WithoutFlash(SilTarget):
    def power(self, on):
        ctypes.memset(self.ram, 0, self.library.sil_ram_size())
        super().power(on)


DEFECTS = (
    Defect(
        "threshold-from-cold",
        "Its threshold is 80 % of the cold pressure, not of the warm one.",
        "R141 5.2",
        PUNCTURE,
        (swap("tpms", "floor, share * warm", "floor, 0.8 * 230"),),
        words="did not light",
    ),
    Defect(
        "warns-at-22-percent",
        "It warns at a loss of 22 %.",
        "R141 5.2",
        PUNCTURE,
        sets=("tpms.warning_share=0.78",),
    ),
    Defect(
        "slow-warning",
        "It confirms a low pressure for 11 min of driving.",
        "R141 5.2",
        PUNCTURE,
        confirming(645_000),
    ),
    Defect(
        "warning-needs-one-stretch",
        "It confirms a low pressure for 7 min, and any stop starts that anew.",
        "R141 5.2",
        PUNCTURE,
        (
            *CONFIRMED,
            finish(
                "tpms",
                """
            long_enough = state.low.held(rolling and any(outputs.tyre_low), 420_000, PERIOD_MS)
            memory.confirmed = long_enough or (memory.confirmed and any(outputs.tyre_low))
         """,
            ),
        ),
    ),
    Defect(
        "deaf-on-a-hot-day",
        "It judges no tyre that is above 55 °C.",
        "R141 5.2",
        "r141/puncture/fr",
        (warning_only_if("inputs.tyre_temperature[wheel] < 55"),),
    ),
    Defect(
        "deaf-on-a-cold-day",
        "It puts any loss down to the cold while the tyre is below 30 °C.",
        "R141 5.2",
        "r141/puncture/rr",
        (warning_only_if("inputs.tyre_temperature[wheel] > 30"),),
    ),
    Defect(
        "compares-the-wheels",
        "It warns only if the tyres differ, so it misses four soft ones.",
        "R141 5.3",
        "r141/diffusion",
        (
            swap(
                "tpms",
                WARNING,
                "any(outputs.tyre_low) and min(inputs.tyre_pressure) > 0 "
                "and max(inputs.tyre_pressure) > min(inputs.tyre_pressure) + 30,",
            ),
        ),
    ),
    Defect(
        "follows-a-slow-leak",
        "It goes on learning, and so follows a slow leak down.",
        "R141 5.3",
        "r141/slow-leak/rl-rr",
        (
            swap(
                "tpms",
                LEARNS,
                "    if abs(reading.pressure - tyre.warm) < 8:\n"
                "        tyre.warm = reading.pressure\n" + LEARNS,
            ),
            NO_HEAT,
        ),
        words="did not light",
    ),
    Defect(
        "misses-the-rear-axle",
        "Two soft rear tyres cancel out.",
        "R141 5.3",
        "r141/slow-leak/rl-rr",
        (
            swap(
                "tpms",
                WARNING,
                "outputs.tyre_low[0] or outputs.tyre_low[2] != outputs.tyre_low[3],",
            ),
        ),
    ),
    Defect(
        "deaf-at-speed",
        "It drops the telegrams above 130 km/h.",
        "R141 5.1.3",
        "r141/speed/highest",
        (swap("tpms_sensors", USABLE, f"and max(inputs.wheel_speed) < 36 {USABLE}"),),
    ),
    Defect(
        "no-warning-when-slow",
        "It warns only above 42 km/h.",
        "R141 5.1.3",
        "r141/speed/lowest",
        (warning_only_if("max(inputs.wheel_speed) > 11.7"),),
    ),
    Defect(
        "warning-lost-at-power-off",
        "The warning is not stored, so switching off ends it.",
        "R141 Annex 3, 2.7",
        PUNCTURE,
        lost_at_ignition_off("air_at_warning = 0.0"),
    ),
    Defect(
        "warning-ends-by-itself",
        "The warning ends after 4 min of driving.",
        "R141 Annex 3, 2.7",
        PUNCTURE,
        (
            swap(
                "tpms",
                "and air > tyre.air_at_warning * AIR_ADDED:",
                "or state.rolled.elapsed_ms > 240_000:",
            ),
            swap(
                "tpms",
                "elif pressure <= limit:",
                "elif pressure <= limit and state.rolled.elapsed_ms <= 240_000:",
            ),
        ),
    ),
    Defect(
        "warning-never-ends",
        "Neither air nor a reset ends the warning.",
        "R141 Annex 3, 2.8",
        PUNCTURE,
        (
            member("tpms", "Memory", "low: bool = False"),
            swap("tpms", WARNING, "memory.low,"),
            finish("tpms", "memory.low = memory.low or any(outputs.tyre_low)"),
        ),
    ),
    Defect(
        "bulb-check-only",
        "The lamp does its bulb check and nothing else.",
        "R141 5.4",
        "r141/malfunction/cut-link",
        (swap("tpms", WARNING, "False,"), swap("tpms", ANNOUNCE, "announce=False")),
        words="did not light",
    ),
    Defect(
        "slow-malfunction",
        "It signals a dead sensor after 10 min 40 s.",
        "R141 5.4",
        "r141/malfunction/dead-sensor",
        sets=("tpms.silence_ms=640000",),
        words="at most 600",
    ),
    Defect(
        "silence-needs-one-stretch",
        "Any stop starts the wait for a dead sensor anew.",
        "R141 5.4",
        "r141/malfunction/dead-sensor",
        (
            swap(
                "tpms_sensors",
                "    total_ms = min(",
                "    else:\n        sensor.silence_ms = 0\n    total_ms = min(",
            ),
        ),
    ),
    Defect(
        "any-sensor-will-do",
        "It accepts another car's sensor.",
        "R141 5.4",
        "r141/malfunction/foreign-sensor",
        (swap("tpms_sensors", "== tyre.sensor_id", ">= 0"),),
        words="did not light",
    ),
    Defect(
        "believes-any-pressure",
        "It accepts a sensor that is stuck at 1,000 kPa.",
        "R141 5.4",
        "r141/malfunction/implausible-sensor",
        sets=("tpms.highest_plausible=1000",),
        words="did not light",
    ),
    Defect(
        "listens-once-a-trip",
        "A sensor that it has heard is not missed until the next trip.",
        "R141 5.4",
        "r141/malfunction/under-way/rr",
        (
            swap(
                "tpms_sensors",
                "    if rolling:\n        sensor",
                "    if rolling and sensor.air == 0:\n        sensor",
            ),
        ),
        words="did not light",
    ),
    Defect(
        "no-malfunction-when-slow",
        "It misses a dead sensor below 45 km/h.",
        "R141 5.4",
        "r141/malfunction/under-way/rr",
        sets=("tpms.rolling_speed=12.5",),
        words="did not light",
    ),
    Defect(
        "malfunction-lost-at-power-off",
        "A dead sensor is not stored, so switching off ends the signal.",
        "R141 Annex 3, 3.5",
        "r141/malfunction/dead-sensor",
        lost_at_ignition_off("silence_ms = 0"),
    ),
    Defect(
        "malfunction-never-ends",
        "The malfunction signal stays after the repair.",
        "R141 Annex 3, 3.6",
        "r141/malfunction/dead-sensor",
        (swap("tpms", "            tyre.silence_ms = 0\n", ""),),
    ),
    Defect(
        "no-flashing",
        "A shared lamp shows a malfunction as it shows a low pressure.",
        "R141 5.5.4",
        "r141/malfunction/dead-receiver",
        (swap("tpms", WARNING, "malfunction,"), swap("tpms", ANNOUNCE, "announce=False")),
        words="did not flash",
    ),
    Defect(
        "both-lamps",
        "A malfunction lights the pressure lamp too, though the lamps are separate.",
        "R141 5.5.4",
        "r141/malfunction/cut-link",
        (swap("tpms", ANNOUNCE, "announce=malfunction"),),
        vehicle=VAN,
        words="separate",
    ),
    Defect(
        "no-second-bulb",
        "The separate malfunction lamp has no bulb check.",
        "R141 5.5.2",
        "r141/lamp/bulb-check",
        (swap("tpms", "    if calibration.separate_lamp:", "    if malfunction:"),),
        vehicle=VAN,
        words="dark",
    ),
    Defect(
        "one-bulb-check",
        "The lamp has its bulb check at the first ignition only.",
        "R141 5.5.2",
        "r141/lamp/bulb-check",
        (
            *counting_starts("tpms"),
            finish("tpms", "if memory.restarted:\n    outputs.tpms_lamp = any(outputs.tyre_low)"),
        ),
    ),
    Defect(
        "long-acknowledgement",
        "The lamp flashes for 70 s after a reset, where 60 s is allowed.",
        "R141 5.5.5",
        "r141/lamp/reset",
        (swap("tpms", "ACKNOWLEDGEMENT_MS = 1800", "ACKNOWLEDGEMENT_MS = 70_000"),),
    ),
    Defect(
        "forgets-without-supply",
        "What it has learned is lost when the battery is disconnected.",
        "R141 5.2",
        "extra/tpms/power-off",
        target=WithoutFlash,
    ),
    Defect(
        "short-trips-do-not-add-up",
        "Its wait for a dead sensor is lost with the supply.",
        EXTRA,
        "extra/tpms/short-trips",
        target=WithoutFlash,
    ),
    Defect(
        "blind-to-heat",
        "It does not allow for a tyre that runs hotter than it was learned.",
        EXTRA,
        "extra/tpms/hot-tyre",
        (NO_HEAT,),
        words="did not come on",
    ),
    Defect(
        "warns-of-cooling",
        "It takes a night's cooling for a loss of air.",
        EXTRA,
        "extra/tpms/no-false-warning/cooling/cold-tyres",
        (swap("tpms", "AIR_KEPT = 0.97", "AIR_KEPT = 1.1"),),
        sets=("tpms.warning_share=0.93",),
        words="nothing was",
    ),
)
