"""Emergency braking systems that use up what R152 leaves open."""

from tests.hil.packs.defects.planting import Ecu, begin, finish, member, swap, timer
from tests.hil.packs.defects.r152.edits import FAULT_LAMP, ignoring

# A failure shows after 9 s, and until a later trip has run 30 s without one.
# The lamp also says that it is unavailable above 70 km/h.
SLOW_LAMP = Ecu(
    edits=(
        member("aebs_availability", "Memory", "stored: bool = False"),
        member("aebs", "State", "failed_this_trip: bool = False"),
        timer("aebs", "failing"),
        timer("aebs", "sound"),
        swap("aebs", FAULT_LAMP, "fault_lamp.show(memory.stored or state.motion.speed > 19.5"),
        begin(
            "aebs",
            """
            failed = state.availability.failed
            if state.failing.held(failed, 9000, PERIOD_MS):
                memory.stored = True
                state.failed_this_trip = True
            if state.availability.radar_unfit:
                memory.stored = True
            if state.sound.held(not (failed or state.failed_this_trip), 30_000, PERIOD_MS):
                memory.stored = False
        """,
        ),
    )
)

# It starts no reaction outside 10 to 61 km/h, and takes 0.7 s to give way, which it does for 5 s.
# Its chime lasts 2 s longer than the threat. It holds the car until the accelerator is pressed.
# It can be deactivated only at rest, and comes back by itself at 100 km/h.
LITERAL = Ecu(
    edits=(
        ignoring("not braking and motion.speed > 17"),
        timer("aebs", "acting"),
        timer("aebs", "acted"),
        timer("aebs", "calm"),
        member("aebs", "State", "gives_way: bool = False"),
        member("aebs", "State", "holds: bool = False"),
        swap(
            "aebs",
            "    _react(state.reaction,",
            """    acts = inputs.indicator or inputs.accelerator >= calibration.kick_down
    wanted = state.acting.held(acts, 700, PERIOD_MS)
    over = state.acted.held(not wanted, 5000, PERIOD_MS)
    state.gives_way = wanted or (state.gives_way and not over)
    availability.overriding = availability.insisting = state.gives_way
    _react(state.reaction,""",
        ),
        swap(
            "aebs_availability",
            "inputs.aebs_switch, slow and",
            "inputs.aebs_switch, speed < 0.1 and",
        ),
        finish(
            "aebs",
            """
            quiet = state.calm.held(not warning, 2000, PERIOD_MS) or state.gives_way
            state.chimes = warning or (state.chimes and not quiet)
            outputs.warning_acoustic = state.chimes
            stands = state.holds or state.reaction.phase == Phase.HOLDING
            state.holds = stands and inputs.accelerator < 20 and not state.gives_way
            if state.holds:
                outputs.aebs_demand = 5.0
            if state.motion.speed > 28:
                availability.off_switch.off = False
        """,
        ),
        member("aebs", "State", "chimes: bool = False"),
    ),
    sets=("aebs.min_speed=2.75",),
)
