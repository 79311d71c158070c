"""What we ask of lamps where the regulations give no figure."""

from itertools import product
from typing import get_args

import pytest

from ecuhil import Bench, clause
from ecuhil.bench import ignition
from ecuhil.bench.bulb_check import check_easy_to_see
from ecuhil.core.clause import EXTRA
from ecuhil.packs.r152 import procedures
from ecuhil.packs.r152.declaration import MonitoredInput
from ecuhil.plant.commands.faults import KINDS

PROMPT_S = 1.0


@clause(EXTRA, id="extra/lamps/bulb-check/aebs_fault_lamp")
def test_the_bulb_check_comes_at_once_and_is_easy_to_see(bench: Bench) -> None:
    check_easy_to_see(bench, "aebs_fault_lamp", "aebs")


@clause(EXTRA, id="extra/aebs/prompt-lamp")
@pytest.mark.parametrize(("signal", "kind"), [*product(get_args(MonitoredInput), KINDS[:3])])
def test_the_aebs_shows_a_broken_link_at_once(bench: Bench, signal: str, kind: str) -> None:
    if signal in procedures.declaration(bench).works_without:
        bench.not_applicable(f"The system is declared to work without {signal}.")
    bench.require_fault(signal, kind)
    ignition.start_healthy(bench, "aebs_fault_lamp")
    procedures.run_up(bench, procedures.PROOF.speed_kmh)
    bench.faults.inject(signal, kind)
    bench.expect("aebs_fault_lamp").steady(within=PROMPT_S)
    if kind == "silent":
        bench.driver.stop()
        ignition.restart(bench)
        bench.expect("aebs_fault_lamp").steady(within=PROMPT_S)
