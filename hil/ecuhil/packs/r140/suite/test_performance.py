"""UN R140: the performance of a stability control, in the sine with dwell."""

import pytest

from ecuhil import Bench, clause
from ecuhil.packs.r140 import instrument, procedures
from ecuhil.packs.r140.judges import interventions
from ecuhil.packs.r140.judges.pattern import SIDES
from ecuhil.packs.r140.judges.series import ANNEX_5, on_and_off, performance, regulation_criteria
from ecuhil.packs.r140.judges.slowly_increasing import angle_a

OFF_LAMP = "R140 7.6.2.2"


@clause("R140 9.6", id="r140/slowly-increasing-steer")
def test_slowly_increasing_steer(bench: Bench) -> None:
    procedures.declaration(bench)
    runs = bench.prerequisite(procedures.slowly_increasing_steers)
    bench.judge(angle_a, runs, instrument.MOUNTING)


@clause("R140 7.1", "R140 7.2", "R140 7.3", "R140 9.9", id="r140/sine-with-dwell")
@pytest.mark.parametrize("first_steer", SIDES)
def test_sine_with_dwell(bench: Bench, first_steer: str) -> None:
    series = procedures.series(bench, first_steer)
    bench.judge(performance, series, regulation_criteria(bench.declared.max_mass_kg))


@clause(ANNEX_5, id="r140/esc-on-and-off")
@pytest.mark.parametrize("first_steer", SIDES)
def test_results_with_esc_on_and_off(bench: Bench, first_steer: str) -> None:
    on = procedures.series(bench, first_steer)
    off = procedures.series(bench, first_steer, esc_on=False)
    if procedures.declaration(bench).off_switch_hold_s:
        runs = [[trace for _, trace in series.runs] for series in (on, off)]
        if interventions.off_lamp_stays(runs[0], runs[1], OFF_LAMP).failures:
            bench.judge(interventions.off_lamp_stays, runs[0], runs[1], OFF_LAMP)
            return
    bench.judge(on_and_off, on, off)
