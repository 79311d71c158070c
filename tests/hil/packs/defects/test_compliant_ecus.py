"""An ECU that differs from ours, as far as its regulation allows, is not taken for defective."""

import pytest

from ecuhil.results.report.summary import reasons
from ecuhil.targets.sil.target import SilTarget
from tests.hil.packs.defects.planting import (
    EACH_WHEEL,
    FUNCTIONS,
    VAN,
    Ecu,
    begin,
    but_for_wheel,
    finish,
    latching,
    member,
    swap,
    timer,
)
from tests.hil.packs.defects.r139 import ASSISTS, BY_WHEEL, LAMP, TIMED, noticing
from tests.hil.packs.defects.r141 import confirming
from tests.hil.packs.defects.r141_range import FUSSY
from tests.hil.packs.defects.r152 import unusual
from tests.hil.packs.defects.r152.edits import FAULT_LAMP


class SlowKey:
    """It takes the ignition for off only after a second."""

    def __init__(self, ecu):
        self._ecu, self._off_ticks = SilTarget(ecu), 500
        self.name, self.lamps, self.power = self._ecu.name, self._ecu.lamps, self._ecu.power

    def step(self, frames, ignition):
        self._off_ticks = 0 if ignition else self._off_ticks + 1
        return self._ecu.step(frames, self._off_ticks < 500)


IN_EVERY_RUN = ("short-bulb-check", "debounces-its-lamp", "assists-without-wheel-speeds")
COMPLIANT = {
    "assists-on-three-wheels": ("R139", Ecu(edits=(*BY_WHEEL, noticing(but_for_wheel(3))))),
    "lets-its-sensors-wake": (
        "R139",
        Ecu(
            edits=(
                TIMED,
                timer("bas", "awake"),
                begin("bas", "awake = state.awake.held(True, 6000, PERIOD_MS)"),
                swap("bas", LAMP, "state.lamp.show(failed and awake,"),
            )
        ),
    ),
    "short-bulb-check": ("R139", Ecu(sets=("bas.bulb_check_ms=800",))),
    "debounces-its-lamp": (
        "R139",
        Ecu(
            edits=(
                TIMED,
                timer("bas", "failing"),
                swap(
                    "bas",
                    f"outputs.bas_lamp = {LAMP}",
                    "shown = state.failing.held(failed, 1500, PERIOD_MS)\n"
                    "    outputs.bas_lamp = state.lamp.show(shown,",
                ),
            )
        ),
    ),
    "assists-without-wheel-speeds": (
        "R139",
        Ecu(
            edits=(swap("bas", ASSISTS, "wanted and (fast_enough or failed) and not pedal_failed"),)
        ),
    ),
    "builds-up-slowly-and-ends-at-14": (
        "R139",
        Ecu(
            edits=(
                TIMED,
                timer("bas", "held"),
                swap("bas", "STANDSTILL = 0.5", "STANDSTILL = 3.9"),
                finish(
                    "bas",
                    """
                    state.held.held(state.assisting, 0, PERIOD_MS)
                    outputs.bas_demand = min(outputs.bas_demand, 0.01 * state.held.elapsed_ms)
                    outputs.bas_lamp = outputs.bas_lamp or state.assisting
                    """,
                ),
            ),
            sets=("bas.full_demand=7.5", "bas.min_speed=8.3", "bas.release_share=0.7"),
        ),
    ),
    "holds-a-fault-until-it-restarts": (
        "R139",
        Ecu(
            VAN,
            (
                member("bas", "State", "latched: bool = False"),
                swap(
                    "bas",
                    "    if by_force:\n",
                    "    state.latched = failed = failed or state.latched\n    if by_force:\n",
                ),
            ),
            ("bas.boost=0.056",),
        ),
    ),
    "debounces-the-key": ("R139", Ecu(target=SlowKey)),
    "esc-debounces-the-key": ("R140", Ecu(target=SlowKey)),
    "tpms-debounces-the-key": ("R141", Ecu(target=SlowKey)),
    "comes-back-on-at-40": (
        "R140",
        Ecu(
            edits=(
                begin("esc", "state.switched_off = state.switched_off and state.motion.speed < 11"),
            )
        ),
    ),
    "keeps-a-broken-link-until-it-restarts": (
        "R140",
        Ecu(
            edits=(
                *latching("esc", "broken", "inputs.fault"),
                swap("esc", "failed = inputs.fault or", "failed = state.broken or"),
            )
        ),
    ),
    "shows-a-stored-fault-on-both-lamps": (
        "R140",
        Ecu(edits=(swap("esc", "show(state.switched_off,", "show(state.switched_off or failed,"),)),
    ),
    "steps-in-late": (
        "R140",
        Ecu(sets=("esc.oversteer_threshold=0.15", "esc.understeer_threshold=0.15")),
    ),
    "brakes-late-for-a-child": ("R152", Ecu(sets=("aebs.crossing_threshold=8.5",))),
    "slow-to-show-and-to-forget": ("R152", unusual.SLOW_LAMP),
    "no-more-than-is-asked": ("R152", unusual.LITERAL),
    "aebs-debounces-the-key": ("R152", Ecu(target=SlowKey)),
    "confirms-a-failure-for-two-seconds": (
        "R152",
        Ecu(
            edits=(
                timer("aebs", "failing"),
                swap("aebs", FAULT_LAMP, "fault_lamp.show(noticed"),
                begin(
                    "aebs",
                    "noticed = state.failing.held(state.availability.failed, 2000, PERIOD_MS)",
                ),
            )
        ),
    ),
    "warns-after-nine-minutes": ("R141", Ecu(edits=confirming(480_000))),
    "needs-learning-a-reset-and-a-restart": ("R141", Ecu(edits=FUSSY)),
    "misses-a-sensor-after-nine-minutes": ("R141", Ecu(sets=("tpms.silence_ms=570000",))),
    "brakes-on-three-wheels": (
        "R152",
        Ecu(
            edits=(
                member("aebs_signals", "Inputs", EACH_WHEEL),
                swap("aebs_availability", "= inputs.fault or", f"= {but_for_wheel(3)} or"),
                swap("aebs_motion", "wheel_speed)", "wheel_speed[:3] + inputs.wheel_speed[2:3])"),
            )
        ),
    ),
}


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[] if n in IN_EVERY_RUN else pytest.mark.long) for n in COMPLIANT],
)
def test_it_passes_its_whole_regulation(tmp_path, name):
    regulation, ecu = COMPLIANT[name]
    tests = ecu.run(tmp_path, [FUNCTIONS[regulation]], f"{regulation.lower()}/").values()
    assert {t.id: reasons(t) for t in tests if t.verdict in ("fail", "invalid")} == {}
    assert any(test.verdict == "pass" for test in tests)
