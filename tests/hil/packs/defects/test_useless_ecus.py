"""An ECU that does the same whatever happens passes no regulation."""

import pytest

from ecuhil.core.results import Results
from ecuhil.core.rules.registry import coverage_of, packs
from ecuhil.targets.sil.target import SilTarget
from tests.hil.packs.defects.planting import FUNCTIONS, SEDAN, VAN, Ecu, finish, swap


class Silent(SilTarget):
    """It sends no frame and lights no lamp."""

    def power(self, on):
        super().power(False)


USELESS = {
    "silent": {"target": Silent},
    "lamps-always-on": {
        "edits": (
            swap("lamps", "self.mode != LampMode.DARK", "True"),
            swap("lamps", "self.timer.elapsed_ms % (2 * FLASH_MS) < FLASH_MS", "True"),
        )
    },
    "always-brakes": {"edits": (finish("bas", "outputs.bas_demand = 6.0"),)},
}


@pytest.mark.parametrize("vehicle", [SEDAN, pytest.param(VAN, marks=pytest.mark.long)])
@pytest.mark.parametrize("name", USELESS)
def test_it_passes_no_regulation(tmp_path, name, vehicle):
    """Each suite stops at its first test that does not pass: no later one could undo that."""
    ecu = Ecu(vehicle, **USELESS[name])
    for pack in packs().values():
        suite = f"{pack.name}/"
        tests = [*ecu.run(tmp_path, FUNCTIONS.values(), suite, "--exitfirst").values()]
        print(name, pack.name, [(t.id, t.verdict, t.judgement.invalid) for t in tests])
        assert coverage_of(pack, Results("test", {}, tests)).verdict in ("fail", "invalid")
