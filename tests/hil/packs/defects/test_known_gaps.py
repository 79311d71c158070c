"""The manual's examples of what the suites miss. When one is caught, move it to the catalogue."""

import pytest

from tests.hil.packs.defects.planting import FUNCTIONS, Ecu, swap
from tests.hil.packs.defects.r139 import ASSISTS

MISSED = {
    "R139": swap("bas", ASSISTS, f"{ASSISTS} and speed < 130 / 3.6"),
}


@pytest.mark.long
@pytest.mark.parametrize("regulation", MISSED)
def test_the_regulation_s_tests_all_miss_it(tmp_path, regulation):
    ecu = Ecu(edits=(MISSED[regulation],))
    tests = ecu.run(tmp_path, [FUNCTIONS[regulation]], f"{regulation.lower()}/")
    assert {test.verdict for test in tests.values()} - {"not-applicable"} == {"pass"}
