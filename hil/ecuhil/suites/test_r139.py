"""UN R139: brake assist."""

from collections.abc import Callable
from itertools import product

import pytest

from ecuhil import Bench, clause
from ecuhil.bench import Stop, objects
from ecuhil.plant.faults import KINDS
from ecuhil.regulations.r139 import judges, procedures, timing
from ecuhil.regulations.r139.procedures import (
    TEST_SPEED_KMH,
    FastApplication,
    HardApplication,
    recorded,
)

LAMP = "R139 5.6.1"
# R139 sets no times for these.
REACTION_S = 0.5
FAULT_REACTION_S = 1.0
START_UP_S = 10.0  # an ECU may give its sensors time to wake

FAULTS = [*product(["pedal", "wheel-speed"], KINDS)]
WHEELS = [
    pytest.param(0, id="fl", marks=clause(LAMP, id="r139/lamp/wheel")),
    pytest.param(1, id="fr", marks=clause(LAMP, id="r139/lamp/wheel")),
    pytest.param(2, id="rl", marks=clause(LAMP, id="r139/lamp/wheel")),
    pytest.param(3, id="one-wheel-invalid", marks=clause(LAMP, id="r139/malfunction")),
]


@clause("R139 Annex 3", id="r139/reference-stops")
def test_reference_stops(bench: Bench) -> None:
    procedures.declaration(bench)
    bench.judge(judges.reference_stops, bench.prerequisite(procedures.reference_stops))


@clause("R139 8.2", "R139 8.3", id="r139/category-a")
def test_category_a(bench: Bench) -> None:
    declared = procedures.declaration(bench, "A")
    if declared.a_t_mps2 is None:
        bench.not_applicable("Only the line-pressure option is declared.")
    bench.judge(judges.category_a, bench.prerequisite(procedures.reference_stops), declared)


@clause("R139 8.2.5", "R139 8.3", id="r139/category-a-line-pressure")
def test_category_a_by_line_pressure(bench: Bench) -> None:
    declared = procedures.declaration(bench, "A")
    if declared.p_t_kpa is None:
        bench.not_applicable("The line-pressure option is not declared.")
    vehicle = bench.declared
    if refusal := judges.pressure_option_refusal(
        vehicle.category, vehicle.max_mass_kg, vehicle.derived_from_n1
    ):
        bench.invalid(refusal)
    reference = bench.prerequisite(procedures.reference_stops)
    bench.judge(judges.category_a_by_pressure, reference, declared)


@clause("R139 9.2", "R139 9.3", id="r139/category-b")
def test_category_b(bench: Bench) -> None:
    declared = procedures.declaration(bench, "B")
    reference = bench.prerequisite(procedures.reference_stops)
    run = procedures.activation_stop(bench, procedures.fast_application(bench))
    bench.judge(judges.category_b, reference, [run], declared)


@clause("R139 9.2", "R139 9.3", id="r139/second-emergency")
def test_a_second_fast_application_of_one_trip_is_assisted(bench: Bench) -> None:
    declared = procedures.declaration(bench, "B")
    reference = bench.prerequisite(procedures.reference_stops)
    application = procedures.fast_application(bench)
    procedures.activation_stop(bench, application)
    run = procedures.activation_stop(bench, application)
    bench.judge(judges.category_b, reference, [run], declared)


@clause(LAMP, id="r139/lamp/bulb-check")
def test_lamp_lights_at_ignition_on_and_then_stays_dark(bench: Bench) -> None:
    procedures.declaration(bench)
    bench.ignition_on()
    bench.expect("bas_lamp").bulb_check()
    bench.driver.hold_speed(TEST_SPEED_KMH)
    bench.expect("bas_lamp").off(hold=30.0)


@clause(LAMP, id="r139/lamp/fault")
def test_lamp_shows_a_fault_at_each_ignition_on_until_it_is_repaired(bench: Bench) -> None:
    signal = procedures.pedal_signal(procedures.declaration(bench))
    _require_injectable(bench, signal, "silent")
    bench.ignition_on()
    bench.expect("bas_lamp").bulb_check()
    bench.faults.inject(signal, "silent")
    bench.expect("bas_lamp").steady(within=FAULT_REACTION_S)
    bench.cycle_ignition()
    bench.expect("bas_lamp").steady(within=bench.declared.bulb_check + START_UP_S)
    _repair(bench)


@clause(LAMP, id="r139/after-repair")
def test_it_performs_again_once_its_lamp_is_out(bench: Bench) -> None:
    signal = procedures.pedal_signal(procedures.declaration(bench))
    performs = _performance_test(bench)
    _require_injectable(bench, signal, "silent")
    bench.faults.inject(signal, "silent")
    bench.ignition_on()
    bench.expect("bas_lamp").steady(within=bench.declared.bulb_check + START_UP_S)
    _repair(bench)
    performs()


@clause(LAMP, id="r139/lamp/unplugged")
def test_lamp_shows_a_sensor_that_was_unplugged_while_parked(bench: Bench) -> None:
    signal = procedures.pedal_signal(procedures.declaration(bench))
    _require_injectable(bench, signal, "silent")
    bench.faults.inject(signal, "silent")
    bench.ignition_on()
    bench.expect("bas_lamp").steady(within=bench.declared.bulb_check + START_UP_S)
    _repair(bench)


@pytest.mark.parametrize("wheel", WHEELS)
def test_a_fault_of_any_wheel_is_shown_or_does_no_harm(bench: Bench, wheel: int) -> None:
    """The other kinds of fault strike a whole message."""
    emergency, performs = procedures.emergency(bench), _performance_test(bench)
    _require_injectable(bench, "wheel_speed", "invalid", wheel)
    bench.ignition_on()
    bench.expect("bas_lamp").bulb_check()
    bench.driver.reach_speed(TEST_SPEED_KMH)
    bench.faults.inject("wheel_speed", "invalid", wheel)
    if bench.wait(FAULT_REACTION_S, until=("bas_lamp", ">", 0.5)):
        bench.expect("bas_lamp").steady(within=FAULT_REACTION_S)
        bench.driver.stop()
        bench.expect_fault_code("wheel_speed")
    else:
        _require_assistance(bench, emergency, "emergency-with-fault")
        performs()
        bench.driver.stop()
    _repair(bench)


@clause(LAMP, id="r139/malfunction")
@pytest.mark.parametrize(("source", "kind"), FAULTS)
def test_a_faulty_input_lights_the_lamp_and_ends_assistance(
    bench: Bench, source: str, kind: str
) -> None:
    declared = procedures.declaration(bench)
    signal = procedures.pedal_signal(declared) if source == "pedal" else "wheel_speed"
    emergency = procedures.emergency(bench)
    _require_injectable(bench, signal, kind)
    bench.conditions.update(signal=signal, fault=kind)
    bench.ignition_on()
    bench.expect("bas_lamp").bulb_check()

    bench.driver.reach_speed(TEST_SPEED_KMH)
    with recorded(bench, "fault-while-assisting") as first:
        emergency.start(bench)
        bench.expect("bas_lamp").off(hold=REACTION_S)
        struck = bench.time
        bench.faults.inject(signal, kind)
        bench.expect("bas_lamp").steady(within=FAULT_REACTION_S)
        procedures.wait_for_rest(bench)
        bench.wait(FAULT_REACTION_S)
    if objects(bench.judge(timing.ends, first.trace, struck, FAULT_REACTION_S, LAMP)):
        raise Stop  # an ECU that still brakes would hold the car, and so void the failure

    bench.driver.reach_speed(TEST_SPEED_KMH)
    with recorded(bench, "emergency-with-fault") as second:
        emergency.start(bench)
        bench.expect("bas_lamp").steady(within=0.0)
        procedures.wait_for_rest(bench)
    bench.judge(timing.stays_out, second.trace, LAMP)
    bench.expect_fault_code(signal)
    _repair(bench)
    _require_assistance(bench, emergency, "emergency-after-repair")


def _require_assistance(
    bench: Bench, emergency: FastApplication | HardApplication, name: str
) -> None:
    """A dark lamp says that the system works, so it must."""
    bench.driver.reach_speed(TEST_SPEED_KMH)
    with recorded(bench, name) as recording:
        emergency.start(bench)
        bench.expect("bas_lamp").off(hold=2 * REACTION_S)
    bench.judge(timing.starts, recording.trace, REACTION_S, LAMP)


def _performance_test(bench: Bench) -> Callable[[], object]:
    """The test of its category, to run later. It may have a prerequisite, so ask for it first."""
    declared = procedures.declaration(bench)
    if declared.category == "A":
        judge = judges.category_a if declared.a_t_mps2 else judges.category_a_by_pressure
        return lambda: bench.judge(judge, procedures.reference_stops(bench), declared)
    reference = bench.prerequisite(procedures.reference_stops)
    application = procedures.fast_application(bench)
    return lambda: bench.judge(
        judges.category_b, reference, [procedures.activation_stop(bench, application)], declared
    )


def _require_injectable(bench: Bench, signal: str, kind: str, index: int | None = None) -> None:
    if reason := bench.faults.why_not(signal, kind, index):
        bench.not_applicable(reason)


def _repair(bench: Bench) -> None:
    """As in a workshop, with the ignition off: an ECU may hold a fault until it restarts."""
    bench.ignition_off()
    bench.faults.repair()
    bench.ignition_on()
    bench.expect("bas_lamp").bulb_check()
