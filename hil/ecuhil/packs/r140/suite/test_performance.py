"""UN R140: the performance of a stability control, in the sine with dwell."""

import pytest

from ecuhil import Bench, clause
from ecuhil.packs.r140 import accelerometer, procedures
from ecuhil.packs.r140.judges import tell_tales
from ecuhil.packs.r140.judges.pattern import SIDES
from ecuhil.packs.r140.judges.series import ANNEX_5, on_and_off, sine_with_dwell
from ecuhil.packs.r140.judges.slowly_increasing import angle_a
from ecuhil.packs.r140.procedures import declared_edition

OFF_LAMP = "R140 7.6.2.2"


@clause("R140 9.6", id="r140/slowly-increasing-steer")
def test_slowly_increasing_steer(bench: Bench) -> None:
    edition = declared_edition(bench)
    runs = bench.prerequisite(procedures.slowly_increasing_steers)
    bench.judge(angle_a, edition, runs, accelerometer.MOUNTING)


@clause("R140 7.1", "R140 7.2", "R140 7.3", "R140 9.9", id="r140/sine-with-dwell")
@pytest.mark.parametrize("first_steer", SIDES)
def test_sine_with_dwell(bench: Bench, first_steer: str) -> None:
    series = procedures.series(bench, first_steer)
    bench.judge(sine_with_dwell, declared_edition(bench), series, bench.declared)


@clause(ANNEX_5, id="r140/esc-on-and-off")
@pytest.mark.parametrize("first_steer", SIDES)
def test_results_with_esc_on_and_off(bench: Bench, first_steer: str) -> None:
    edition = declared_edition(bench)
    on = procedures.series(bench, first_steer)
    off = procedures.series(bench, first_steer, esc_on=False)
    if procedures.declaration(bench).off_switch_hold_s:
        runs = [[trace for _, trace in series.runs] for series in (on, off)]
        if tell_tales.off_lamp_stays(edition, runs[0], runs[1], OFF_LAMP).failures:
            bench.judge(tell_tales.off_lamp_stays, edition, runs[0], runs[1], OFF_LAMP)
            return
    bench.judge(on_and_off, edition, on, off)
