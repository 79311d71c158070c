"""Defects of a brake assist that show only in part of its range, or after some history."""

from tests.hil.packs.defects.planting import VAN, Defect, begin, finish, member, swap, timer
from tests.hil.packs.defects.r139 import ASSISTS, LAMP, MEMORY, TIMED

COUNT = "Annotated[int, Range(0, 1000)] = 0"
CLOCK = (TIMED, timer("bas", "clock"), begin("bas", "state.clock.advance(PERIOD_MS)"))
USES = (
    member("bas", "State", f"uses: {COUNT}"),
    member("bas", "State", "was: bool = False"),
    finish(
        "bas",
        """
        state.uses = min(state.uses + (state.was and not state.assisting), 1000)
        state.was = state.assisting
        """,
    ),
)
STARTS = (
    *MEMORY,
    member("bas", "Memory", f"starts: {COUNT}"),
    member("bas", "State", "begun: bool = False"),
    begin(
        "bas", "memory.starts = min(memory.starts + (not state.begun), 1000)\nstate.begun = True"
    ),
)


def only_if(condition):
    return swap("bas", ASSISTS, f"{ASSISTS} and ({condition})")


def showing(condition):
    return swap("bas", LAMP, f"state.lamp.show({condition},")


DEFECTS = (
    Defect(
        "dead-from-130",
        "It does not assist from 130 km/h.",
        "R139 6.2",
        "r139/range/category-b/stop/2",
        (only_if("speed < 130 / 3.6"),),
        words="assistance did not start",
    ),
    Defect(
        "no-start-in-a-narrow-band",
        "Category B does not start from 71 to 75 km/h.",
        "R139 6.2",
        "r139/range/category-b/sweep/4",
        (only_if("state.assisting or abs(speed * 3.6 - 73) > 2"),),
    ),
    Defect(
        "no-boost-in-a-narrow-band",
        "Category A gives no assistance from 114 to 120 km/h.",
        "R139 6.1",
        "r139/range/category-a/longest-stop",
        (only_if("abs(speed * 3.6 - 117) > 3"),),
        vehicle=VAN,
        words="longest_lapse",
    ),
    Defect(
        "too-fast-a-pedal",
        "Category B takes a stroke of over 1,500 mm/s for an error.",
        "R139 6.2",
        "r139/range/category-b/sweep/2",
        (
            member("bas_stroke", "Stroke", "too_fast: bool = False"),
            swap(
                "bas_stroke",
                "        real = stroke.gradual and",
                "        stroke.too_fast = stroke.since_fast_ms < CONFIRMING_MS and (\n"
                "            stroke.too_fast or travel - earlier.travel > 4.2 * needed)\n"
                "        real = stroke.gradual and",
            ),
            only_if("not state.stroke.too_fast"),
        ),
    ),
    Defect(
        "lets-go-inside-the-corridor",
        "Category B takes an easing from 0.69 to 0.51 F_ABS for a release.",
        "R139 9.3",
        "r139/range/category-b/activation/4",
        sets=("bas.release_share=0.88",),
    ),
    Defect(
        "times-out-at-five-seconds",
        "Category B gives up after 5 s, in the middle of a stop from high speed.",
        "R139 6.2",
        "r139/range/category-b/longest-stop",
        (
            TIMED,
            timer("bas", "held"),
            only_if("not state.held.elapsed_ms > 5000"),
            finish("bas", "state.held.held(state.assisting, 0, PERIOD_MS)"),
        ),
    ),
    Defect(
        "use-counter-runs-over",
        "It is dead from its 256th use in a trip.",
        "R139 6.2",
        "r139/range/uses/1",
        (*USES, only_if("state.uses < 255")),
        words="use-256",
    ),
    Defect(
        "boost-grows-with-use",
        "After ten uses, category A takes away more than 80 % of the extra force.",
        "R139 8.3",
        "r139/range/uses/1",
        (
            *USES,
            finish(
                "bas",
                "if state.uses > 10:\n    outputs.bas_demand = min(3 * outputs.bas_demand, 16.0)",
            ),
        ),
        vehicle=VAN,
    ),
    Defect(
        "jumps-to-the-abs",
        "Category A brakes fully as soon as the force passes its threshold.",
        "R139 8.3",
        "r139/range/category-a/force-ratio/1",
        sets=("bas.threshold_deceleration=12",),
        vehicle=VAN,
        words="abs_below_f_abs_min",
    ),
    Defect(
        "weak-after-four-hours",
        "After four hours of ignition it asks for 6.7 m/s².",
        "R139 9.3",
        "r139/range/trip/1",
        (
            *CLOCK,
            finish(
                "bas",
                "if state.clock.elapsed_ms > 14_400_000:\n"
                "    outputs.bas_demand = min(outputs.bas_demand, 6.7)",
            ),
        ),
    ),
    Defect(
        "no-bulb-check-at-start-200",
        "It skips the bulb check of its 200th start.",
        "R139 5.6.1",
        "r139/range/key-cycles/1",
        (*STARTS, finish("bas", "outputs.bas_lamp = outputs.bas_lamp and memory.starts != 200")),
        words="stayed dark",
    ),
    Defect(
        "dead-after-a-start-on-the-brake",
        "A pedal that is down at ignition on leaves it dead, behind a dark lamp.",
        "R139 6.2",
        "r139/range/after/1",
        (
            *CLOCK,
            member("bas", "State", "stuck: bool = False"),
            begin(
                "bas",
                "if state.clock.elapsed_ms == 100:\n    state.stuck = inputs.pedal_travel > 10",
            ),
            only_if("not state.stuck"),
        ),
    ),
    Defect(
        "not-in-a-left-bend",
        "It does not start while the right rear wheel is 2 % faster than the left one.",
        "R139 6.2",
        "r139/range/scenes/1",
        (only_if("state.assisting or inputs.wheel_speed[3] < 1.02 * inputs.wheel_speed[2]"),),
        words="assistance did not start",
    ),
    Defect(
        "learns-a-light-foot",
        "A force of 30 to 100 N that lasts for 40 s becomes the zero of the pedal's force.",
        "R139 6.1",
        "r139/range/after/3",
        (
            TIMED,
            timer("bas", "light"),
            member("bas", "State", "zero: Annotated[float, Range(0, 100, resolution=1)] = 0.0"),
            swap(
                "bas",
                "        wanted = _by_pedal_force(",
                "        if state.light.held(30 < force < 100, 40_000, PERIOD_MS):\n"
                "            state.zero = min(force, 100.0)\n"
                "        force = max(force - state.zero, 0.0)\n"
                "        wanted = _by_pedal_force(",
            ),
        ),
        vehicle=VAN,
    ),
    Defect(
        "lamp-goes-out-after-ten-minutes",
        "The lamp shows a fault for 10 min.",
        "R139 5.6.1",
        "r139/range/lasting-pedal-fault/2",
        (
            TIMED,
            timer("bas", "shown"),
            finish("bas", "state.shown.held(failed, 0, PERIOD_MS)"),
            showing("failed and state.shown.elapsed_ms < 600_000"),
        ),
    ),
    Defect(
        "misses-a-fault-that-comes-in-a-stop",
        "A fault that strikes while it assists is not shown.",
        "R139 6.2",
        "r139/range/fault/7",
        (
            member("bas", "State", "hidden: bool = False"),
            swap(
                "bas",
                "    if by_force:\n",
                "    state.hidden = failed and (state.hidden or state.assisting)\n"
                "    if by_force:\n",
            ),
            showing("failed and not state.hidden"),
        ),
    ),
    Defect(
        "false-lamp-at-speed",
        "The lamp is lit from 180 to 183 km/h.",
        "R139 5.6.1",
        "r139/range/category-b/longest-stop",
        (showing("failed or abs(speed * 3.6 - 181.5) < 1.5"),),
    ),
)
