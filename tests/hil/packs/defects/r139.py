"""Defects of a brake assist."""

from ecuhil.core.clause import EXTRA
from tests.hil.packs.defects.planting import (
    EACH_WHEEL,
    VAN,
    Defect,
    begin,
    but_for_wheel,
    counting_starts,
    finish,
    member,
    swap,
    timer,
)

LAMP = "state.lamp.show(failed,"
ASSISTS = "wanted and fast_enough and not failed"
LINK_FAILED = "link_failed = pedal_failed or inputs.wheel_speed_failed"
TIMED = swap(
    "bas", "import Lamp\n", "import Lamp\nfrom ecugen.functions.common.timer import Timer\n"
)
# For `but_for_wheel`, which reads `inputs.fault` and each wheel's own flag.
BY_WHEEL = (
    swap("bas_signals", "wheel_speed_failed: bool", f"{EACH_WHEEL}\n    fault: bool"),
    swap("bas_signals", "import Range", "import Length, Range"),
)
MEMORY = (
    swap(
        "bas", "\ndef step(", "\n@dataclass\nclass Memory:\n    failed: bool = False\n\ndef step("
    ),
    swap(
        "bas",
        "calibration: Calibration, outputs:",
        "memory: Memory, calibration: Calibration, outputs:",
    ),
)
REMEMBERS = finish("bas", "memory.failed = memory.failed or failed")


def weakened(condition):
    return finish("bas", f"if {condition}:\n    outputs.bas_demand = min(outputs.bas_demand, 0.5)")


def noticing(fault):
    """It takes only this for a fault of its links."""
    return swap("bas", LINK_FAILED, f"link_failed = {fault}")


DEFECTS = (
    Defect(
        "needs-a-faster-pedal",
        "Category B needs a faster pedal than is declared.",
        "R139 9.2",
        "r139/category-b",
        sets=("bas.trigger_speed=430",),
    ),
    Defect(
        "weak-demand",
        "Category B asks for 6.5 m/s², which is short of 0.85 a_ABS.",
        "R139 9.3",
        "r139/category-b",
        sets=("bas.full_demand=6.5",),
    ),
    Defect(
        "lets-go-after-a-second",
        "Category B times out after 1.5 s.",
        "R139 9.3",
        "r139/category-b",
        (
            TIMED,
            timer("bas", "held"),
            finish(
                "bas",
                """
            if state.held.held(state.assisting, 1500, PERIOD_MS):
                outputs.bas_demand = 0.0
        """,
            ),
        ),
    ),
    Defect(
        "lets-go-at-50",
        "Category B lets go below 50 km/h.",
        "R139 9.3",
        "r139/category-b",
        (swap("bas", "STANDSTILL = 0.5", "STANDSTILL = 14.0"),),
    ),
    Defect(
        "assists-once-a-trip",
        "Category B does not arm again after its first emergency.",
        "R139 9.2",
        "r139/second-emergency",
        (
            member("bas", "State", "spent: bool = False"),
            swap(
                "bas",
                f"    state.assisting = {ASSISTS}",
                "    if state.assisting and not (wanted and fast_enough):\n"
                "        state.spent = True\n"
                f"    state.assisting = {ASSISTS} and not state.spent",
            ),
        ),
    ),
    Defect(
        "too-much-boost",
        "Category A takes away more than 80 % of the extra pedal force.",
        "R139 8.3",
        "r139/category-a",
        sets=("bas.boost=0.25",),
        vehicle=VAN,
    ),
    Defect(
        "too-little-boost",
        "Category A takes away less than 40 % of the extra pedal force.",
        "R139 8.3",
        "r139/category-a",
        sets=("bas.boost=0.04",),
        vehicle=VAN,
    ),
    Defect(
        "late-threshold",
        "Category A starts at 200 N, where 140 N is declared.",
        "R139 8.3",
        "r139/category-a",
        sets=("bas.threshold_force=200",),
        vehicle=VAN,
    ),
    Defect(
        "boost-runs-out",
        "Category A never asks for more than 6.5 m/s².",
        "R139 8.3",
        "r139/category-a-line-pressure",
        (swap("bas", "MOST_DEMAND = 16.0", "MOST_DEMAND = 6.5"),),
        vehicle=VAN,
    ),
    Defect(
        "long-bulb-check",
        "The bulb check lasts longer than is declared.",
        "R139 5.6.1",
        "r139/lamp/bulb-check",
        sets=("bas.bulb_check_ms=3000",),
    ),
    Defect(
        "bulb-check-only",
        "The lamp does its bulb check and shows no fault.",
        "R139 5.6.1",
        "r139/lamp/fault",
        (swap("bas", LAMP, "state.lamp.show(False,"),),
        words="did not come on",
    ),
    Defect(
        "fault-never-clears",
        "A stored fault keeps the lamp lit after the repair.",
        "R139 5.6.1",
        "r139/lamp/fault",
        (
            *MEMORY,
            REMEMBERS,
            swap("bas", LAMP, "state.lamp.show(memory.failed,"),
        ),
        words="did not go off",
    ),
    Defect(
        "waits-for-a-first-frame",
        "It stores a fault, but misses only a sensor that it has heard on this trip.",
        "R139 5.6.1",
        "r139/lamp/unplugged",
        (
            *MEMORY,
            member("bas", "State", "heard: bool = False"),
            begin(
                "bas",
                """
            state.heard = state.heard or inputs.pedal_travel_fresh
            if state.heard:
                memory.failed = inputs.pedal_travel_failed
        """,
            ),
            swap("bas", LAMP, "state.lamp.show(memory.failed,"),
        ),
    ),
    Defect(
        "misses-lost-wheel-speeds",
        "It watches the pedal's message, and not the wheels'.",
        "R139 5.6.1",
        "r139/malfunction/wheel-speed-silent",
        (noticing("pedal_failed"),),
        vehicle=VAN,
    ),
    Defect(
        "misses-one-wheel",
        "An invalid speed of the front left wheel ends the assistance, with no lamp.",
        "R139 5.6.1",
        "r139/lamp/wheel/fl",
        (
            *BY_WHEEL,
            noticing("inputs.fault"),
            swap("bas", LAMP, f"state.lamp.show({but_for_wheel(0)},"),
        ),
        words="assistance did not start",
    ),
    Defect(
        "weak-on-three-wheels",
        "With an invalid speed of the rear right wheel it asks for 0.5 m/s², with no lamp.",
        "R139 9.3",
        "r139/malfunction/one-wheel-invalid",
        (*BY_WHEEL, noticing(but_for_wheel(3)), weakened("inputs.fault")),
    ),
    Defect(
        "weak-after-repair",
        "A stored fault keeps it at 0.5 m/s² after the repair, behind a dark lamp.",
        "R139 9.3",
        "r139/after-repair",
        (*MEMORY, REMEMBERS, weakened("memory.failed")),
    ),
    Defect(
        "assists-on-a-dead-pedal",
        "It lights the lamp, and goes on braking by the pedal's last value.",
        EXTRA,
        "extra/bas/fault-reaction/pedal-silent",
        (swap("bas", ASSISTS, "wanted and fast_enough"),),
        vehicle=VAN,
    ),
    Defect(
        "dead-after-repair",
        "From its second ignition on it is dead, behind a dark lamp.",
        "R139 5.6.1",
        "r139/malfunction/wheel-speed-silent",
        (
            *MEMORY,
            *counting_starts("bas"),
            swap("bas", ASSISTS, f"{ASSISTS} and not memory.restarted"),
        ),
        vehicle=VAN,
        words="in emergency-after-repair, assistance did not start",
    ),
    Defect(
        "eager-trigger",
        "Category B sets in at 75 % of the declared pedal speed.",
        EXTRA,
        "extra/bas/slower-pedal",
        sets=("bas.trigger_speed=300",),
    ),
    Defect(
        "short-of-the-abs",
        "Category B meets 9.3 and leaves grip unused.",
        EXTRA,
        "extra/bas/full-braking",
        sets=("bas.full_demand=7.3",),
    ),
    Defect(
        "marginal-boost",
        "Category A is barely inside 8.3.",
        EXTRA,
        "extra/bas/force-ratio",
        sets=("bas.boost=0.054",),
        vehicle=VAN,
    ),
    Defect(
        "early-threshold",
        "Category A sets in below the declared force.",
        EXTRA,
        "extra/bas/lighter-pedal",
        sets=("bas.threshold_force=125",),
        vehicle=VAN,
    ),
)
