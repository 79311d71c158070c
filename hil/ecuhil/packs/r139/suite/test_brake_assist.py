"""UN R139: brake assist."""

import pytest

from ecuhil import Bench, clause
from ecuhil.analysis.lamps import FAULT_SHOWN_S
from ecuhil.bench import ignition
from ecuhil.packs.r139 import procedures, readings
from ecuhil.packs.r139.judges import categories, timing
from ecuhil.packs.r139.procedures import (
    FAULTS,
    FastApplication,
    HardApplication,
    declared_edition,
    recorded,
)

LAMP = "R139 5.6.1"

WHEELS = [
    pytest.param(0, id="fl", marks=clause(LAMP, id="r139/lamp/wheel")),
    pytest.param(1, id="fr", marks=clause(LAMP, id="r139/lamp/wheel")),
    pytest.param(2, id="rl", marks=clause(LAMP, id="r139/lamp/wheel")),
    pytest.param(3, id="one-wheel-invalid", marks=clause(LAMP, id="r139/malfunction")),
]


@clause("R139 Annex 3", id="r139/reference-stops")
def test_reference_stops(bench: Bench) -> None:
    edition = declared_edition(bench)
    bench.judge(categories.reference_stops, edition, bench.prerequisite(procedures.reference_stops))


@clause("R139 8.2", "R139 8.3", id="r139/category-a")
def test_category_a(bench: Bench) -> None:
    declared, edition = procedures.declaration(bench, "A"), declared_edition(bench)
    if declared.a_t_mps2 is None:
        bench.not_applicable("Only the line-pressure option is declared.")
    bench.judge(
        categories.category_a, edition, bench.prerequisite(procedures.reference_stops), declared
    )


@clause("R139 8.2.5", "R139 8.3", id="r139/category-a-line-pressure")
def test_category_a_by_line_pressure(bench: Bench) -> None:
    declared, edition = procedures.declaration(bench, "A"), declared_edition(bench)
    if declared.p_t_kpa is None:
        bench.not_applicable("The line-pressure option is not declared.")
    vehicle = bench.declared
    if refusal := categories.pressure_option_refusal(
        edition, vehicle.category, vehicle.max_mass_kg, vehicle.derived_from_n1
    ):
        bench.invalid(refusal)
    reference = bench.prerequisite(procedures.reference_stops)
    bench.judge(categories.category_a_by_pressure, edition, reference, declared)


@clause("R139 9.2", "R139 9.3", id="r139/category-b")
def test_category_b(bench: Bench) -> None:
    declared, edition = procedures.declaration(bench, "B"), declared_edition(bench)
    reference = bench.prerequisite(procedures.reference_stops)
    run = procedures.activation_stop(bench, procedures.fast_application(bench))
    bench.judge(categories.category_b, edition, reference, [run], declared)


@clause("R139 9.2", "R139 9.3", id="r139/second-emergency")
def test_a_second_fast_application_of_one_trip_is_assisted(bench: Bench) -> None:
    declared, edition = procedures.declaration(bench, "B"), declared_edition(bench)
    reference = bench.prerequisite(procedures.reference_stops)
    application = procedures.fast_application(bench)
    procedures.activation_stop(bench, application)
    run = procedures.activation_stop(bench, application)
    bench.judge(categories.category_b, edition, reference, [run], declared)


@clause(LAMP, id="r139/lamp/bulb-check")
def test_lamp_lights_at_ignition_on_and_then_stays_dark(bench: Bench) -> None:
    edition = declared_edition(bench)
    bench.ignition_on()
    bench.expect("bas_lamp").bulb_check()
    bench.driver.hold_speed(edition.test_speed_kmh)
    bench.expect("bas_lamp").off(hold=30.0)


@clause(LAMP, id="r139/lamp/fault")
def test_lamp_shows_a_fault_at_each_ignition_on_until_it_is_repaired(bench: Bench) -> None:
    signal = procedures.pedal_signal(procedures.declaration(bench))
    bench.require_fault(signal, "silent")
    _start(bench)
    bench.faults.inject(signal, "silent")
    bench.expect("bas_lamp").steady(within=FAULT_SHOWN_S)
    ignition.restart(bench)
    bench.expect("bas_lamp").after_bulb_check().steady(within=FAULT_SHOWN_S)
    _repair(bench)


@clause(LAMP, id="r139/after-repair")
def test_it_performs_again_once_its_lamp_is_out(bench: Bench) -> None:
    performs = procedures.performance_test(bench)
    _unplug_and_repair(bench)
    performs()


@clause(LAMP, id="r139/lamp/unplugged")
def test_lamp_shows_a_sensor_that_was_unplugged_while_parked(bench: Bench) -> None:
    _unplug_and_repair(bench)


@pytest.mark.parametrize("wheel", WHEELS)
def test_a_fault_of_any_wheel_is_shown_or_does_no_harm(bench: Bench, wheel: int) -> None:
    """The other kinds of fault strike a whole message."""
    _break_under_way(bench, "wheel_speed", "invalid", wheel)


@clause(LAMP, id="r139/malfunction")
@pytest.mark.parametrize(("source", "kind"), FAULTS)
def test_a_faulty_input_is_shown_or_does_no_harm(bench: Bench, source: str, kind: str) -> None:
    declared = procedures.declaration(bench)
    signal = procedures.pedal_signal(declared) if source == "pedal" else "wheel_speed"
    _break_under_way(bench, signal, kind)


def _break_under_way(bench: Bench, signal: str, kind: str, index: int | None = None) -> None:
    """5.6.1 asks that the lamp show the status, and not that assistance end at a fault."""
    edition = declared_edition(bench)
    emergency, performs = procedures.emergency(bench), procedures.performance_test(bench)
    bench.require_fault(signal, kind, index)
    bench.conditions.update(signal=signal, fault=kind)
    _start(bench)
    bench.driver.reach_speed(edition.test_speed_kmh)
    bench.require_healthy("bas_lamp")
    bench.faults.inject(signal, kind, index)
    lit = bench.wait(FAULT_SHOWN_S, until=("bas_lamp", ">", 0.5))
    if lit or signal != "wheel_speed":
        bench.expect("bas_lamp").steady(within=0.0)
        bench.driver.stop()
        bench.expect_fault_code(signal)
    else:
        _require_assistance(bench, emergency, "emergency-with-fault")
        performs()
        bench.driver.stop()
        ignition.restart(bench)  # until now, it may have lived on the last speed that it heard
        bench.driver.reach_speed(edition.test_speed_kmh)
        if not bench.wait(FAULT_SHOWN_S, until=("bas_lamp", ">", 0.5)):
            _require_assistance(bench, emergency, "emergency-after-restart")
        bench.driver.stop()
    _repair(bench)
    _require_assistance(bench, emergency, "emergency-after-repair")


def _unplug_and_repair(bench: Bench) -> None:
    signal = procedures.pedal_signal(procedures.declaration(bench))
    bench.require_fault(signal, "silent")
    ignition.park_healthy(bench, "bas_lamp")
    bench.faults.inject(signal, "silent")
    bench.ignition_on()
    bench.expect("bas_lamp").after_bulb_check().steady(within=FAULT_SHOWN_S)
    _repair(bench)


def _require_assistance(
    bench: Bench, emergency: FastApplication | HardApplication, name: str
) -> None:
    """A dark lamp says that the system works, so it must."""
    bench.driver.reach_speed(declared_edition(bench).test_speed_kmh)
    watched_s = readings.ASSISTS_S + 0.1
    bench.expect("bas_lamp").off(hold=watched_s)  # beforehand, as it may show that it assists
    with recorded(bench, name) as recording:
        emergency.start(bench)
        bench.wait(watched_s)
    bench.judge(timing.starts, declared_edition(bench), recording.trace, readings.ASSISTS_S, LAMP)


def _start(bench: Bench) -> None:
    ignition.start_healthy(bench, "bas_lamp")
    bench.expect("bas_lamp").bulb_check()


def _repair(bench: Bench) -> None:
    """As in a workshop, with the ignition off: an ECU may hold a fault until it restarts."""
    ignition.switch_off(bench)
    bench.faults.repair()
    bench.ignition_on()
    bench.driver.hold_speed(declared_edition(bench).test_speed_kmh / 2)
    bench.expect("bas_lamp").off(within=readings.CLEARS_S)
