"""Beyond R141: healthy tyres raise no warning."""

import pytest

from ecuhil import Bench, clause
from ecuhil.core.clause import EXTRA
from ecuhil.packs.r141 import drives, procedures
from ecuhil.packs.r141.editions import MINUTE
from ecuhil.packs.r141.judges import annex_3
from ecuhil.packs.r141.procedures import CRUISE_KMH, declared_edition, recorded

HOUR = 60 * MINUTE
NIGHT_S = 10 * HOUR


@clause(EXTRA, id="extra/tpms/no-false-warning/in-a-jam")
def test_sensors_that_sleep_in_a_jam_are_not_missed(bench: Bench) -> None:
    edition = declared_edition(bench)
    procedures.prepare(bench)
    bench.tyres.lose_telegrams(0.1)
    with recorded(bench, "jam") as run:
        for _ in range(3):
            drives.tour(bench, edition.puncture, 2 * MINUTE)
            bench.driver.stop()
            bench.wait(5 * MINUTE)
    bench.judge(annex_3.quiet, run.trace, 3 * MINUTE, bench.declared, EXTRA)


@clause(EXTRA, id="extra/tpms/no-false-warning/cooling")
@pytest.mark.parametrize("reset_on", ["cold-tyres", "warm-tyres"])
def test_cooling_overnight_raises_no_warning(bench: Bench, reset_on: str) -> None:
    edition = declared_edition(bench)
    if reset_on == "warm-tyres" and not procedures.declaration(bench).reset_hold_s:
        bench.not_applicable("The vehicle declares no reset button.")
    procedures.prepare(bench)
    if reset_on == "warm-tyres":
        drives.learn(bench)
        bench.driver.stop()
        procedures.reset(bench)
    with recorded(bench, "overnight") as run:
        drives.learn(bench)
        procedures.park(bench, NIGHT_S)
        procedures.start(bench)
        bench.driver.hold_speed(edition.lowest_kmh)  # slowly, so that the tyres stay cool
        bench.wait(7 * MINUTE)
    bench.judge(annex_3.quiet, run.trace, edition.learning_s, bench.declared, EXTRA)


@pytest.mark.long
@clause(EXTRA, id="extra/tpms/no-false-warning/four-hours")
@pytest.mark.parametrize("celsius", [0, 20, 40])
def test_four_hours_with_one_telegram_in_ten_lost(bench: Bench, celsius: int) -> None:
    edition = declared_edition(bench)
    bench.conditions.update(ambient_c=celsius)
    bench.tyres.set_ambient(celsius)
    bench.tyres.lose_telegrams(0.1)
    procedures.prepare(bench)
    with recorded(bench, "healthy") as run:
        for _ in range(4):
            drives.tour(bench, edition.puncture, 50 * MINUTE)
            bench.driver.hold_speed(CRUISE_KMH / 2)
            bench.wait(15 * MINUTE)
            procedures.park(bench, 20 * MINUTE)
            procedures.start(bench)
    bench.judge(annex_3.quiet, run.trace, 4 * HOUR, bench.declared, EXTRA)
