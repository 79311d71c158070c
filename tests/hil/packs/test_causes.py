"""A fault lamp that is lit from the start, and features that the declaration leaves out."""

import re

import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecuhil.results.report.summary import reasons, standing
from tests.hil.packs.defects.planting import FUNCTIONS, Ecu, swap
from tests.hil.packs.defects.r139 import LAMP
from tests.hil.packs.defects.r140 import LAMP as ESC_LAMP
from tests.hil.packs.defects.r152.edits import FAULT_LAMP
from tests.support.suites import run_suites

ALWAYS_LIT = {
    "R139": (swap("bas", LAMP, "state.lamp.show(True,"), "category-b or r139/lamp/"),
    "R140": (swap("esc", ESC_LAMP, "state.lamp.show(True,"), "understeer or yaw-rate-silent"),
    "R152": (swap("aebs", FAULT_LAMP, "fault_lamp.show(True"), "20-laden or failure-detection"),
}


@pytest.mark.parametrize("regulation", ALWAYS_LIT)
def test_a_lamp_that_is_lit_beforehand_is_the_first_reason(tmp_path, regulation):
    edit, only = ALWAYS_LIT[regulation]
    selection = f"{regulation.lower()}/ and ({only})"
    tests = Ecu(edits=(edit,)).run(tmp_path, [FUNCTIONS[regulation]], selection).values()
    ran = [test for test in tests if not test.left_out]
    assert len(ran) >= 3
    for test in ran:
        assert "reports a fault before the test has put one in" in "".join(reasons(test)[:1]), (
            test.id
        )


def test_a_deactivation_that_is_not_declared_is_found(tmp_path):
    text = load_vehicle().path.read_text(encoding="utf-8")
    keys = "off_switch_hold_s|off_presses|automatic_deactivation"
    (tmp_path / "car.toml").write_text(re.sub(rf"(?m)^({keys}) .*", "", text), encoding="utf-8")
    only = "r140/off-switch/lamp or ignition-cycle or deactivation/towing"
    tests = run_suites(str(tmp_path / "car.toml"), ["sil"], 0, [], ["-k", only]).tests
    assert [standing(test) for test in tests] == ["invalid"] * 3
    assert [re.search(keys, reasons(test)[0])[0] for test in tests] == keys.split("|")
