"""Tyre pressure monitoring, beyond what R141 tests."""

import pytest

from ecuhil import Bench, clause
from ecuhil.marks import EXTRA
from ecuhil.regulations.r141 import judges, limits, procedures
from ecuhil.regulations.r141.drive import WHEELS
from ecuhil.regulations.r141.judges import LAMP
from ecuhil.regulations.r141.limits import MALFUNCTION, MINUTE, PUNCTURE
from ecuhil.regulations.r141.procedures import CRUISE_KMH, go_on_if, recorded

HOUR = 60 * MINUTE
NIGHT_S = 10 * HOUR
PROMPT_S = 4 * MINUTE
FRONT_LEFT = 0
FROST_C = -20
TOPPED_UP_KPA = 3.0


@clause(EXTRA, id="extra/tpms/floor")
@pytest.mark.parametrize("low", WHEELS)
def test_the_floor_holds_without_any_learning_and_the_wheel_is_named(
    bench: Bench, low: str
) -> None:
    procedures.clear_leftovers(bench)
    procedures.start(bench)
    go_on_if(bench.expect(LAMP).off())
    bench.ignition_off()
    bench.tyres.set_pressure(low, limits.FLOOR_KPA - limits.GAUGE_KPA)
    procedures.start(bench)
    bench.driver.hold_speed(limits.LOWEST_KMH)
    go_on_if(bench.expect(LAMP).steady(within=PROMPT_S))
    for index, wheel in enumerate(WHEELS):
        named = bench.expect(f"tyre_low[{index}]")
        if wheel == low:
            named.steady(within=0.0)
        else:
            named.off()
    procedures.restore_tyres(bench)


@clause(EXTRA, id="extra/tpms/hot-tyre")
def test_a_tyre_that_runs_hotter_than_it_was_learned_may_not_lose_a_fifth(bench: Bench) -> None:
    declared = procedures.declaration(bench)
    _require_temperatures(bench)
    procedures.prepare(bench)
    bench.driver.hold_speed(limits.LOWEST_KMH)
    bench.wait(45 * MINUTE)
    bench.driver.hold_speed(declared.top_speed_kmh or PUNCTURE.highest_kmh)
    go_on_if(bench.expect(LAMP).off(hold=15 * MINUTE))
    bench.tyres.set_pressure("rr", limits.low_kpa(bench.value("tyre_pressure_rr")))
    bench.expect(LAMP).steady(within=PUNCTURE.within_s)
    procedures.restore_tyres(bench)


@clause(EXTRA, id="extra/tpms/power-off")
def test_learned_pressures_and_the_warning_outlast_the_supply(bench: Bench) -> None:
    """It also takes all the time that Annex 3 allows, so that the tyre cools as far as it can."""
    procedures.prepare(bench)
    with recorded(bench, "puncture") as run:
        learned = procedures.learn(bench)
        waits_s = (0.0, limits.DEFLATED_WITHIN_S, limits.STABILISATION_S[1])
        log = procedures.deflate(bench, PUNCTURE, ["fr"], waits_s)
        bench.cycle_power()
        procedures.detect(bench, PUNCTURE)
    go_on_if(bench.judge(judges.low_pressure, run.trace, PUNCTURE, learned, log, bench.declared))
    bench.driver.stop()
    bench.cycle_power()
    bench.expect(LAMP).steady(within=bench.declared.bulb_check + limits.RETURNS_WITHIN_S)
    procedures.restore_tyres(bench)


@clause(EXTRA, id="extra/tpms/short-trips")
def test_short_trips_add_up_to_a_malfunction(bench: Bench) -> None:
    """Annex 3, 3.2 allows the ten minutes to be driven in parts."""
    declared = procedures.declaration(bench)
    procedures.prepare(bench)
    bench.tyres.break_sensor("rr", "dead")
    for _ in range(round(MALFUNCTION.within_s / (2 * MINUTE))):
        bench.driver.hold_speed(50)
        bench.wait(2 * MINUTE)
        procedures.park(bench)
        bench.cycle_power()
        procedures.start(bench)
    bench.expect(declared.fault_lamp).on(within=bench.declared.bulb_check)
    bench.expect("tyre_sensor_fault[3]").steady(within=0.0)
    bench.tyres.repair()
    procedures.expect_it_out(bench, declared.fault_lamp, EXTRA)


@clause(EXTRA, id="extra/tpms/button")
def test_a_button_that_is_brushed_or_stuck_hides_no_puncture(bench: Bench) -> None:
    hold_s = procedures.declaration(bench).reset_hold_s
    if not hold_s:
        bench.not_applicable("The vehicle declares no reset button.")
    procedures.prepare(bench)
    procedures.learn(bench)
    bench.tyres.set_pressure("fl", limits.deflated_kpa(PUNCTURE, bench.value("tyre_pressure_fl")))
    go_on_if(bench.expect(LAMP).steady(within=PUNCTURE.within_s))
    bench.driver.stop()
    bench.controls.press("tpms_reset", hold_s / 10)
    bench.expect(LAMP).steady(within=0.0)
    bench.ignition_off()
    bench.controls.set("tpms_reset", True)
    procedures.start(bench)
    bench.wait(MINUTE)
    bench.expect(LAMP).on(within=limits.RETURNS_WITHIN_S)
    bench.controls.set("tpms_reset", False)
    procedures.restore_tyres(bench)


@clause(EXTRA, id="extra/tpms/lost-input")
@pytest.mark.parametrize("signal", ["tyre_pressure", "tyre_temperature", "wheel_speed"])
def test_an_invalid_input_hides_no_puncture(bench: Bench, signal: str) -> None:
    """Either the warning or the malfunction will do."""
    declared = procedures.declaration(bench)
    if reason := bench.faults.why_not(signal, "invalid", FRONT_LEFT):
        bench.not_applicable(reason)
    procedures.prepare(bench)
    procedures.tour(bench, PUNCTURE, PROMPT_S)
    bench.faults.inject(signal, "invalid", FRONT_LEFT)
    bench.tyres.set_pressure("fl", limits.FLOOR_KPA - limits.GAUGE_KPA)
    bench.driver.hold_speed(CRUISE_KMH)
    bench.wait(MALFUNCTION.within_s, until=(LAMP, ">", 0.5))
    bench.expect(LAMP if bench.value(LAMP) else declared.fault_lamp).on(within=0.0)
    bench.faults.repair()
    procedures.restore_tyres(bench)
    for lamp in declared.lamps:
        procedures.expect_it_out(bench, lamp, EXTRA)


@clause(EXTRA, id="extra/tpms/too-little-air")
def test_a_warning_outlasts_warming_up_and_ends_with_enough_air(bench: Bench) -> None:
    """In frost, so that the tyre is far from the temperature of any workshop."""
    declared = procedures.declaration(bench)
    _require_temperatures(bench)
    bench.tyres.set_ambient(FROST_C)
    procedures.prepare(bench, NIGHT_S)
    procedures.learn(bench)
    warm_kpa = bench.value("tyre_pressure_rl")
    bench.tyres.set_pressure("rl", limits.deflated_kpa(PUNCTURE, warm_kpa))
    go_on_if(bench.expect(LAMP).steady(within=PROMPT_S))
    bench.tyres.set_pressure("rl", bench.value("tyre_pressure_rl") + TOPPED_UP_KPA)
    bench.driver.hold_speed(declared.top_speed_kmh or PUNCTURE.highest_kmh)
    go_on_if(bench.expect(LAMP).steady(within=0.0, hold=2 * PROMPT_S))
    bench.tyres.set_pressure("rl", warm_kpa)
    procedures.expect_it_out(bench, LAMP, EXTRA)


@clause(EXTRA, id="extra/tpms/no-false-warning/in-a-jam")
def test_sensors_that_sleep_in_a_jam_are_not_missed(bench: Bench) -> None:
    procedures.declaration(bench)
    procedures.prepare(bench)
    bench.tyres.lose_telegrams(0.1)
    with recorded(bench, "jam") as run:
        for _ in range(3):
            procedures.tour(bench, PUNCTURE, 2 * MINUTE)
            bench.driver.stop()
            bench.wait(5 * MINUTE)
    bench.judge(judges.quiet, run.trace, 3 * MINUTE, bench.declared, EXTRA)


@clause(EXTRA, id="extra/tpms/no-false-warning/cooling")
@pytest.mark.parametrize("reset_on", ["cold-tyres", "warm-tyres"])
def test_cooling_overnight_raises_no_warning(bench: Bench, reset_on: str) -> None:
    if reset_on == "warm-tyres" and not procedures.declaration(bench).reset_hold_s:
        bench.not_applicable("The vehicle declares no reset button.")
    procedures.prepare(bench)
    if reset_on == "warm-tyres":
        procedures.learn(bench)
        bench.driver.stop()
        procedures.reset(bench)
    with recorded(bench, "overnight") as run:
        procedures.learn(bench)
        procedures.park(bench, NIGHT_S)
        procedures.start(bench)
        bench.driver.hold_speed(limits.LOWEST_KMH)  # slowly, so that the tyres stay cool
        bench.wait(7 * MINUTE)
    bench.judge(judges.quiet, run.trace, limits.LEARNING_S, bench.declared, EXTRA)


@pytest.mark.long
@clause(EXTRA, id="extra/tpms/no-false-warning/four-hours")
@pytest.mark.parametrize("celsius", [0, 20, 40])
def test_four_hours_with_one_telegram_in_ten_lost(bench: Bench, celsius: int) -> None:
    procedures.declaration(bench)
    bench.conditions.update(ambient_c=celsius)
    bench.tyres.set_ambient(celsius)
    bench.tyres.lose_telegrams(0.1)
    procedures.prepare(bench, NIGHT_S)
    with recorded(bench, "healthy") as run:
        for _ in range(4):
            procedures.tour(bench, PUNCTURE, 50 * MINUTE)
            bench.driver.hold_speed(CRUISE_KMH / 2)
            bench.wait(15 * MINUTE)
            procedures.park(bench, 20 * MINUTE)
            procedures.start(bench)
    bench.judge(judges.quiet, run.trace, 4 * HOUR, bench.declared, EXTRA)


def _require_temperatures(bench: Bench) -> None:
    """Without them, no ECU can tell heat from air."""
    if reason := bench.faults.why_not("tyre_temperature", "silent"):
        bench.not_applicable(reason)
