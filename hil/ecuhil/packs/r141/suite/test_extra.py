"""Tyre pressure monitoring, beyond what R141 tests."""

from collections.abc import Sequence

import pytest

from ecuhil import Bench, clause
from ecuhil.bench.bulb_check import check_easy_to_see
from ecuhil.core.clause import EXTRA
from ecuhil.packs.r141 import control_runs, drives, malfunctions, procedures, readings
from ecuhil.packs.r141.control_runs import control
from ecuhil.packs.r141.editions import MINUTE
from ecuhil.packs.r141.judges import annex_3
from ecuhil.packs.r141.judges.drive import WHEELS
from ecuhil.packs.r141.judges.phases import Deflation
from ecuhil.packs.r141.judges.warning import LAMP
from ecuhil.packs.r141.malfunctions import PRESSURE, TEMPERATURE
from ecuhil.packs.r141.procedures import CRUISE_KMH, declared_edition, go_on_if, recorded

PROMPT_S = 4 * MINUTE
RETURNS_WITHIN_S = 1.0
ENDS_WITHIN_S = 10 * MINUTE
FRONT_LEFT = 0
FROST_C = -20
TOPPED_UP_KPA = 3.0


def _drive_on(bench: Bench, kmh: float, seconds: float) -> float:
    """The end of a control: it outlasts `seconds` of driving. Returns when that began."""
    spared = bench.time
    bench.driver.hold_speed(kmh)
    bench.wait(seconds + MINUTE)
    return spared


@control(lambda _: PROMPT_S)
def _floor(bench: Bench) -> float:
    procedures.park(bench)
    procedures.start(bench)
    return _drive_on(bench, declared_edition(bench).lowest_kmh, PROMPT_S)


@clause(EXTRA, id="extra/tpms/floor")
@pytest.mark.parametrize("low", WHEELS)
def test_the_floor_holds_without_any_learning_and_the_wheel_is_named(
    bench: Bench, low: str
) -> None:
    edition = declared_edition(bench)
    _require_input(bench, PRESSURE)
    _prepare(bench, _floor)
    procedures.require_dark(bench)
    procedures.park(bench)
    bench.tyres.set_pressure(low, edition.floor_kpa - edition.gauge_kpa)
    procedures.start(bench)
    bench.driver.hold_speed(edition.lowest_kmh)
    go_on_if(bench.expect(LAMP).steady(within=PROMPT_S))
    if bench.has("tyre_low"):
        for index, wheel in enumerate(WHEELS):
            named = bench.expect(f"tyre_low[{index}]")
            if wheel == low:
                named.steady(within=0.0)
            else:
                named.off()
    procedures.restore_tyres(bench)


def _run_hot(bench: Bench) -> None:
    bench.driver.hold_speed(declared_edition(bench).lowest_kmh)
    bench.wait(45 * MINUTE)
    bench.driver.hold_speed(procedures.top_speed_kmh(bench))


@control(lambda edition: edition.puncture.within_s)
def _hot_tyre(bench: Bench) -> float:
    _run_hot(bench)
    bench.wait(15 * MINUTE)
    return _drive_on(
        bench, procedures.top_speed_kmh(bench), declared_edition(bench).puncture.within_s
    )


@clause(EXTRA, id="extra/tpms/hot-tyre")
def test_a_tyre_that_runs_hotter_than_it_was_learned_may_not_lose_a_fifth(bench: Bench) -> None:
    """Without temperatures, no ECU can tell heat from air."""
    _require_input(bench, TEMPERATURE)
    _prepare(bench, _hot_tyre)
    _run_hot(bench)
    go_on_if(bench.expect(LAMP).off(hold=15 * MINUTE))
    drives.puncture(bench, "rr")
    bench.expect(LAMP).steady(within=declared_edition(bench).puncture.within_s)
    procedures.restore_tyres(bench)


def _let_down_and_cut_the_supply(bench: Bench, wheels: Sequence[str]) -> tuple[float, Deflation]:
    """It takes all the time that Annex 3 allows, so that the tyre cools as far as it can."""
    edition = declared_edition(bench)
    learned = drives.learn(bench)
    waits_s = (0.0, edition.deflated_within_s, edition.stabilisation_s[1])
    log = drives.deflate(bench, edition.puncture, wheels, waits_s)
    bench.cycle_power()
    drives.detect(bench, edition.puncture)
    return learned, log


@control(lambda edition: edition.puncture.within_s)
def _power_off(bench: Bench) -> float:
    _, log = _let_down_and_cut_the_supply(bench, ())
    bench.driver.stop()
    bench.cycle_power()
    bench.wait(bench.declared.bulb_check + readings.STAYS_ON_S)
    return log.deflated


@clause(EXTRA, id="extra/tpms/power-off")
def test_learned_pressures_and_the_warning_outlast_the_supply(bench: Bench) -> None:
    edition = declared_edition(bench)
    _prepare(bench, _power_off)
    with recorded(bench, "puncture") as run:
        learned, log = _let_down_and_cut_the_supply(bench, ["fr"])
    go_on_if(
        bench.judge(
            annex_3.low_pressure, edition, run.trace, edition.puncture, learned, log, bench.declared
        )
    )
    bench.driver.stop()
    bench.cycle_power()
    bench.expect(LAMP).after_bulb_check().steady(within=RETURNS_WITHIN_S)
    procedures.restore_tyres(bench)


def _make_short_trips(bench: Bench) -> None:
    for _ in range(round(declared_edition(bench).malfunction.within_s / (2 * MINUTE))):
        bench.driver.hold_speed(50)
        bench.wait(2 * MINUTE)
        procedures.park(bench)
        bench.cycle_power()
        procedures.start(bench)


@control(lambda edition: 0.9 * edition.malfunction.within_s)  # moving off takes some of each trip
def _short_trips(bench: Bench) -> float:
    spared = bench.time
    _make_short_trips(bench)
    bench.wait(readings.STAYS_ON_S)
    return spared


@clause(EXTRA, id="extra/tpms/short-trips")
def test_short_trips_add_up_to_a_malfunction(bench: Bench) -> None:
    """Annex 3, 3.2 allows the ten minutes to be driven in parts."""
    lamp = procedures.declaration(bench).fault_lamp
    taken = control_runs.take(bench, _short_trips)
    malfunction = malfunctions.broken_sensor(bench, "rr")
    procedures.prepare(bench)
    taken.judge(bench, EXTRA)
    procedures.require_dark(bench)
    malfunction.strike()
    _make_short_trips(bench)
    bench.expect(lamp).on(within=RETURNS_WITHIN_S)
    if malfunctions.is_direct(bench) and bench.has("tyre_sensor_fault"):
        bench.expect("tyre_sensor_fault[3]").steady(within=0.0)
    malfunctions.repair(bench)
    procedures.expect_it_out(bench, lamp, EXTRA, ENDS_WITHIN_S)


@clause(EXTRA, id="extra/tpms/fault-code")
@pytest.mark.parametrize("fault", malfunctions.NAMES)
def test_a_malfunction_stores_the_code_that_is_documented_for_it(bench: Bench, fault: str) -> None:
    taken = control_runs.take(bench, control_runs.malfunction)
    malfunction = malfunctions.named(bench, fault)
    procedures.prepare(bench)
    taken.judge(bench, EXTRA)
    with recorded(bench, "malfunction") as run:
        struck = drives.break_while_parked(bench, malfunction.strike)
    go_on_if(
        bench.judge(annex_3.malfunction, declared_edition(bench), run.trace, struck, bench.declared)
    )
    bench.driver.stop()
    bench.cycle_ignition()
    bench.wait(bench.declared.bulb_check)
    bench.expect_fault_code(*malfunction.causes)
    malfunctions.repair(bench)
    procedures.expect_it_out(bench, procedures.declaration(bench).fault_lamp, EXTRA, ENDS_WITHIN_S)


@control(lambda edition: edition.puncture.within_s)
def _cruise(bench: Bench) -> float:
    drives.learn(bench)
    return _drive_on(bench, CRUISE_KMH, declared_edition(bench).puncture.within_s)


@clause(EXTRA, id="extra/tpms/button")
def test_a_button_that_is_brushed_or_stuck_hides_no_puncture(bench: Bench) -> None:
    hold_s = procedures.declaration(bench).reset_hold_s
    if not hold_s:
        bench.not_applicable("The vehicle declares no reset button.")
    _prepare(bench, _cruise)
    _learn_and_cruise(bench)
    drives.puncture(bench, "fl")
    go_on_if(bench.expect(LAMP).steady(within=declared_edition(bench).puncture.within_s))
    bench.driver.stop()
    bench.controls.press("tpms_reset", hold_s / 10)
    bench.expect(LAMP).steady(within=0.0)
    bench.ignition_off()
    bench.controls.set("tpms_reset", True)
    procedures.start(bench)
    bench.wait(MINUTE)
    bench.expect(LAMP).on(within=RETURNS_WITHIN_S)
    bench.controls.set("tpms_reset", False)
    procedures.restore_tyres(bench)


@clause(EXTRA, id="extra/tpms/lost-input")
@pytest.mark.parametrize("signal", [PRESSURE, TEMPERATURE, "wheel_speed"])
def test_an_invalid_input_hides_no_puncture(bench: Bench, signal: str) -> None:
    """Either the warning or the malfunction will do."""
    edition = declared_edition(bench)
    declared = procedures.declaration(bench)
    taken = control_runs.take(bench, _cruise)
    bench.require_fault(signal, "invalid", FRONT_LEFT)
    procedures.prepare(bench)
    taken.judge(bench, EXTRA)
    _learn_and_cruise(bench)
    bench.faults.inject(signal, "invalid", FRONT_LEFT)
    bench.tyres.set_pressure("fl", edition.floor_kpa - edition.gauge_kpa)
    bench.wait(edition.malfunction.within_s, until=(LAMP, ">", 0.5))
    bench.expect(LAMP if bench.value(LAMP) else declared.fault_lamp).on(within=0.0)
    bench.faults.repair()
    procedures.restore_tyres(bench)
    for lamp in declared.lamps:
        procedures.expect_it_out(bench, lamp, EXTRA, ENDS_WITHIN_S)


@control(lambda _: PROMPT_S, FROST_C)
def _frost(bench: Bench) -> float:
    drives.learn(bench)
    return _drive_on(bench, CRUISE_KMH, PROMPT_S)


@clause(EXTRA, id="extra/tpms/too-little-air")
def test_a_warning_outlasts_warming_up_and_ends_with_enough_air(bench: Bench) -> None:
    """In frost, so that the tyre is far from the temperature of any workshop."""
    _require_input(bench, TEMPERATURE)
    _prepare(bench, _frost)
    _learn_and_cruise(bench)
    warm_kpa = bench.value("tyre_pressure_rl")
    drives.puncture(bench, "rl")
    go_on_if(bench.expect(LAMP).steady(within=PROMPT_S))
    bench.tyres.set_pressure("rl", bench.value("tyre_pressure_rl") + TOPPED_UP_KPA)
    bench.driver.hold_speed(procedures.top_speed_kmh(bench))
    go_on_if(bench.expect(LAMP).steady(within=0.0, hold=2 * PROMPT_S))
    bench.tyres.set_pressure("rl", warm_kpa)
    procedures.expect_it_out(bench, LAMP, EXTRA, ENDS_WITHIN_S)


def _prepare(bench: Bench, procedure: control_runs.Procedure) -> None:
    taken = control_runs.take(bench, procedure)
    procedures.prepare(bench)
    taken.judge(bench, EXTRA)


def _learn_and_cruise(bench: Bench) -> None:
    drives.learn(bench)
    bench.driver.hold_speed(CRUISE_KMH)
    procedures.require_dark(bench)


def _require_input(bench: Bench, signal: str) -> None:
    procedures.declaration(bench)
    if not bench.has(signal):
        bench.not_applicable(f"The ECU has no input {signal}.")


@clause(EXTRA, id="extra/lamps/bulb-check/tpms_lamp")
def test_the_bulb_check_comes_at_once_and_is_easy_to_see(bench: Bench) -> None:
    check_easy_to_see(bench, "tpms_lamp", "tpms")
