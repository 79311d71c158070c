"""An ECU that differs from ours, as far as its regulation allows, is not taken for defective."""

import pytest

from defects.planting import EACH_WHEEL, FUNCTIONS, Ecu, begin, but_for_wheel, member, swap, timer
from defects.r139 import LAMP, TIMED, noticing
from defects.r141 import confirming
from ecuhil.report.summary import reasons

COMPLIANT = {
    "assists-on-three-wheels": ("R139", Ecu(edits=noticing(but_for_wheel(3), EACH_WHEEL))),
    "lets-its-sensors-wake": (
        "R139",
        Ecu(
            edits=(
                TIMED,
                timer("bas", "awake"),
                begin("bas", "awake = state.awake.held(True, 6000, PERIOD_MS)"),
                swap("bas", LAMP, "state.lamp.show(inputs.fault and awake,"),
            )
        ),
    ),
    "warns-after-nine-minutes": ("R141", Ecu(edits=confirming(480_000))),
    "misses-a-sensor-after-nine-minutes": ("R141", Ecu(sets=("tpms.silence_ms=570000",))),
    "brakes-on-three-wheels": (
        "R152",
        Ecu(
            edits=(
                member("aebs_signals", "Inputs", EACH_WHEEL),
                swap("aebs_availability", "= inputs.fault or", f"= {but_for_wheel(3)} or"),
                swap("aebs_motion", "max(wheels) if", "max(wheels[0], wheels[1], wheels[2]) if"),
                swap("aebs_motion", "sum(wheels) / 4", "(wheels[0] + wheels[1]) / 2"),
            )
        ),
    ),
}


@pytest.mark.long
@pytest.mark.parametrize("name", COMPLIANT)
def test_it_passes_its_whole_regulation(tmp_path, name):
    regulation, ecu = COMPLIANT[name]
    tests = ecu.run(tmp_path, [FUNCTIONS[regulation]], f"{regulation.lower()}/").values()
    assert {t.id: reasons(t) for t in tests if t.verdict in ("fail", "invalid")} == {}
    assert any(test.verdict == "pass" for test in tests)
