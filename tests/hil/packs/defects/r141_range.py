"""Defects of a tyre pressure monitor that show only in part of the range, or after a history."""

from tests.hil.packs.defects.planting import Defect, begin, finish, member, swap, timer
from tests.hil.packs.defects.r141 import (
    ANNOUNCE,
    CONFIRMED,
    LEARNS,
    NO_HEAT,
    WARNING,
    warning_only_if,
)

KMH = "3.6 * max(inputs.wheel_speed)"
COUNT = "Annotated[int, Range(0, 1000)] = 0"
STARTS = (
    member("tpms", "State", "begun: bool = False"),
    member("tpms", "Memory", f"starts: {COUNT}"),
    begin(
        "tpms", "memory.starts = min(memory.starts + (not state.begun), 1000)\nstate.begun = True"
    ),
)


def announced_if(condition):
    return swap("tpms", ANNOUNCE, f"{ANNOUNCE} and ({condition})")


# No defect: it warns only after learning, needs a reset to end a warning and a restart to end a
# malfunction, and shows what it has stored 30 s after ignition on.
FUSSY = (
    swap("tpms", "if pressure > limit + HYSTERESIS and", "if pressure > 999 and"),
    warning_only_if("memory.laps >= 9"),
    swap(
        "tpms",
        "    else:\n        tyre.sensor_id",
        "    elif pressure > limit:\n        tyre.sensor_id",
    ),
    swap("tpms", WARNING, "any(outputs.tyre_low) and awake,"),
    swap("tpms", ANNOUNCE, "announce=(malfunction or state.held) and awake"),
    timer("tpms", "awake"),
    member("tpms", "State", "held: bool = False"),
    begin("tpms", "awake = state.awake.held(True, 30_000, PERIOD_MS)"),
    finish("tpms", "state.held = state.held or (malfunction and state.awake.elapsed_ms > 200_000)"),
)

DEFECTS = (
    Defect(
        "deaf-in-frost",
        "It judges no tyre that is below −10 °C.",
        "R141 5.2",
        "r141/range/loss/3",
        (warning_only_if("inputs.tyre_temperature[wheel] > -10"),),
        words="did not light",
    ),
    Defect(
        "one-wheel-deaf-from-140-to-175",
        "It gives no warning of the rear left tyre from 140 to 175 km/h.",
        "R141 5.2",
        "r141/range/floor/3",
        (warning_only_if(f"wheel != 2 or not 140 < {KMH} < 175"),),
        words="did not light",
    ),
    Defect(
        "flat-is-implausible",
        "It takes a tyre below 50 kPa for a broken sensor.",
        "R141 5.2",
        "r141/range/floor/13",
        (swap("tpms_sensors", "and pressure <=", "and 50 < pressure <="),),
    ),
    Defect(
        "no-floor",
        "After a reset it accepts even a tyre below 150 kPa.",
        "R141 5.2",
        "r141/range/floor/12",
        sets=("tpms.floor=0",),
        words="did not light",
    ),
    Defect(
        "follows-a-very-slow-leak",
        "Its reference follows a pressure that falls by under 1 kPa a minute.",
        "R141 5.3",
        "r141/range/seepage/1",
        (
            swap(
                "tpms",
                LEARNS,
                "    if memory.laps == LEARNING_LAPS and reading.pressure < tyre.warm:\n"
                "        tyre.warm -= 0.75\n"
                "        tyre.air -= 0.75\n" + LEARNS,
            ),
            NO_HEAT,
        ),
        words="did not light",
    ),
    Defect(
        "follows-a-seepage",
        "Once it has learned, its reference sinks by 1 kPa every 5 min towards a near pressure.",
        "R141 5.3",
        "r141/range/seepage/1",
        (
            timer("tpms", "sinking"),
            finish(
                "tpms",
                """
                if state.sinking.held(memory.laps == LEARNING_LAPS, 300_000, PERIOD_MS):
                    state.sinking.reset()
                    for index in range(WHEELS):
                        known = memory.tyres[index]
                        if 1 < known.air - state.sensors[index].air < 10:
                            known.air = max(known.air - 1, 0.0)
                            known.warm = max(known.warm - 1, 0.0)
                """,
            ),
        ),
        words="did not light",
    ),
    Defect(
        "warning-needs-one-trip",
        "It confirms a low pressure for 4 min of driving, and each trip starts that anew.",
        "R141 5.2",
        "r141/range/loss/1",
        (
            *CONFIRMED,
            finish(
                "tpms",
                """
                if not any(outputs.tyre_low):
                    state.low.reset()
                elif rolling:
                    state.low.advance(PERIOD_MS)
                enough = memory.confirmed or state.low.elapsed_ms >= 240_000
                memory.confirmed = enough and any(outputs.tyre_low)
                """,
            ),
        ),
        words="did not light",
    ),
    Defect(
        "warning-times-out",
        "The lamp goes out when 16 bits of tenths of a second have passed.",
        "R141 Annex 3, 2.7",
        "r141/range/age/2",
        (
            swap("tpms", WARNING, "any(outputs.tyre_low) and not wrapped,"),
            timer("tpms", "lit"),
            begin("tpms", "wrapped = state.lit.held(any(outputs.tyre_low), 6_553_600, PERIOD_MS)"),
        ),
    ),
    Defect(
        "deaf-after-three-hours",
        "It gives no new warning after three hours of one trip.",
        "R141 5.2",
        "r141/range/age/2",
        (
            timer("tpms", "trip"),
            begin("tpms", "state.trip.advance(PERIOD_MS)"),
            warning_only_if("state.trip.elapsed_ms < 10_800_000"),
        ),
        words="did not light",
    ),
    Defect(
        "learns-only-once",
        "Once it has finished learning, a reset takes the cold pressure for the warm one.",
        "R141 5.2",
        "r141/range/age/2",
        (
            swap("tpms", "        memory.laps = 0\n", ""),
            swap("tpms", "memory.laps = min(memory.laps, 1)", "pass"),
            NO_HEAT,
        ),
        words="did not light",
    ),
    Defect(
        "no-bulb-check-at-start-256",
        "Its 256th start has no bulb check.",
        "R141 5.5.2",
        "r141/range/age/1",
        (*STARTS, finish("tpms", "if memory.starts == 256:\n    outputs.tpms_lamp = False")),
        words="no bulb check",
    ),
    Defect(
        "no-malfunction-above-170",
        "It misses no sensor above 170 km/h.",
        "R141 5.4",
        "r141/range/malfunction/1",
        (swap("tpms", "tyre, rolling,", f"tyre, rolling and {KMH} < 170,"),),
        words="did not light",
    ),
    Defect(
        "malfunction-dark-at-speed",
        "It shows no malfunction between 100 and 115 km/h.",
        "R141 5.4",
        "r141/range/malfunction/1",
        (announced_if(f"not 100 < {KMH} < 115"),),
    ),
    Defect(
        "reset-clears-a-malfunction",
        "A reset ends the signal of a sensor that is still dead.",
        "R141 5.5.4",
        "r141/range/malfunction/6",
        (
            swap(
                "tpms", "in memory.tyres:\n", "in memory.tyres:\n            tyre.silence_ms = 0\n"
            ),
        ),
        words="did not flash",
    ),
    Defect(
        "low-pressure-hides-a-malfunction",
        "With a warning on, a malfunction does not make the lamp flash.",
        "R141 5.5.4",
        "r141/range/floor/3",
        (announced_if("not any(outputs.tyre_low)"),),
    ),
)
