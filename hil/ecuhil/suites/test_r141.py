"""UN R141: tyre pressure monitoring."""

from collections.abc import Sequence

import pytest

from ecuhil import Bench, clause
from ecuhil.regulations.r141 import judges, limits, procedures
from ecuhil.regulations.r141.drive import WHEELS
from ecuhil.regulations.r141.judges import LAMP, SHARED_LAMP, SPEEDS
from ecuhil.regulations.r141.limits import DIFFUSION, MALFUNCTION, PUNCTURE
from ecuhil.regulations.r141.procedures import BULB_CHECK, RESET, go_on_if, recorded

TIMES = "R141 Annex 1, 10"
# A healthy drive before a fault, in which the ECU comes to know its sensors.
PAIRING_S = 300.0
SLOW_KMH = limits.LOWEST_KMH + 1  # the driver must not drop out of the range
# Annex 3, 1.1 allows any ambient temperature in its range.
AMBIENT_C = {"fr": limits.AMBIENT_C[1], "rr": limits.AMBIENT_C[0]}
SENSOR_FAULTS = {"dead": "fl", "implausible": "fr", "foreign": "rl"}
FAULTS = [*(f"{fault}-sensor" for fault in SENSOR_FAULTS), "dead-receiver", "cut-link"]


@clause(BULB_CHECK, id="r141/lamp/bulb-check")
def test_lamp_lights_at_each_ignition_on(bench: Bench) -> None:
    """5.4.1 counts a separate malfunction lamp among the warning signals of 5.5."""
    declared = procedures.declaration(bench)
    if declared.common_space:
        bench.not_applicable("The warning is declared to be shown in a common space.")
    procedures.clear_leftovers(bench)
    for _ in range(2):
        bench.cycle_ignition()
        for lamp in declared.lamps:
            bench.expect(lamp).bulb_check()


@clause(RESET, id="r141/lamp/reset")
def test_an_acknowledgement_of_a_reset_ends_as_declared(bench: Bench) -> None:
    if not procedures.declaration(bench).reset_hold_s:
        bench.not_applicable("The vehicle declares no reset button.")
    procedures.prepare(bench)
    bench.expect(LAMP).off(hold=30.0)


@clause(PUNCTURE.clause, TIMES, id="r141/puncture")
@pytest.mark.parametrize("wheel", WHEELS)
def test_puncture(bench: Bench, wheel: str) -> None:
    procedures.declaration(bench)
    if wheel in AMBIENT_C:
        bench.conditions.update(ambient_c=AMBIENT_C[wheel])
        bench.tyres.set_ambient(AMBIENT_C[wheel])
    _low_pressure(bench, PUNCTURE, [wheel])


@clause(DIFFUSION.clause, TIMES, id="r141/diffusion")
def test_diffusion(bench: Bench) -> None:
    _low_pressure(bench, DIFFUSION, WHEELS)


@clause(DIFFUSION.clause, id="r141/slow-leak")
@pytest.mark.parametrize("wheels", [("rl", "rr"), ("fl", "fr", "rr")], ids="-".join)
def test_slow_leak(bench: Bench, wheels: Sequence[str]) -> None:
    """5.3 holds for one to four tyres, and Annex 3 only lets one or four down, at a stroke."""
    procedures.declaration(bench)
    bench.conditions.update(wheels=" ".join(wheels))
    procedures.prepare(bench)
    with recorded(bench, "slow-leak") as run:
        learned = procedures.learn(bench, DIFFUSION)
        procedures.leak_slowly(bench, wheels)
    bench.judge(judges.slow_leak, run.trace, learned, wheels, bench.declared)
    procedures.restore_tyres(bench)


@clause(SPEEDS, id="r141/speed")
@pytest.mark.parametrize("end", ["lowest", "highest"])
def test_puncture_at_each_end_of_the_speed_range(bench: Bench, end: str) -> None:
    declared = procedures.declaration(bench)
    kmh, wheel = limits.LOWEST_KMH, "fl"
    if end == "highest":
        kmh = declared.top_speed_kmh or PUNCTURE.highest_kmh
    bench.conditions.update(speed_kmh=kmh, wheels=wheel)
    procedures.prepare(bench)
    with recorded(bench, "puncture-at-speed") as run:
        learned = procedures.learn(bench)
        bench.driver.reach_speed(kmh)
        struck = bench.time
        warm_kpa = bench.value(f"tyre_pressure_{wheel}")
        bench.tyres.set_pressure(wheel, limits.deflated_kpa(PUNCTURE, warm_kpa))
        procedures.detect_at_a_steady_speed(bench, PUNCTURE)
    bench.judge(judges.puncture_at_speed, run.trace, kmh, learned, wheel, struck, bench.declared)
    procedures.restore_tyres(bench)


@clause(MALFUNCTION.clause, TIMES, id="r141/malfunction")
@pytest.mark.parametrize("fault", FAULTS)
def test_malfunction(bench: Bench, fault: str) -> None:
    declared = procedures.declaration(bench)
    if fault == "foreign-sensor" and (reason := bench.faults.why_not("tyre_sensor_id", "silent")):
        bench.not_applicable(reason)
    bench.conditions.update(fault=fault)
    procedures.prepare(bench)
    with recorded(bench, "malfunction") as run:
        procedures.tour(bench, MALFUNCTION, PAIRING_S)
        procedures.park(bench)
        struck = bench.time
        _break(bench, fault)
        procedures.detect(bench, MALFUNCTION)
    go_on_if(bench.judge(judges.malfunction, run.trace, struck, bench.declared))

    shared = declared.malfunction_lamp == "shared"
    procedures.expect_it_back(bench, declared.fault_lamp, shared, "R141 Annex 3, 3.5")
    bench.expect_fault_code(*_causes(bench, fault))
    _repair(bench)
    procedures.expect_it_out(bench, declared.fault_lamp, "R141 Annex 3, 3.6")


@clause(MALFUNCTION.clause, SPEEDS, id="r141/malfunction/under-way")
@pytest.mark.parametrize("part", [*WHEELS, "receiver"])
def test_a_part_that_dies_under_way(bench: Bench, part: str) -> None:
    """No ignition cycle follows the fault, and the car keeps to the lowest speed."""
    declared = procedures.declaration(bench)
    bench.conditions.update(fault=f"dead-{part}", speed_kmh=SLOW_KMH)
    procedures.prepare(bench)
    with recorded(bench, "malfunction") as run:
        procedures.tour(bench, MALFUNCTION, PAIRING_S)
        bench.driver.reach_speed(SLOW_KMH)
        struck = bench.time
        if part in WHEELS:
            bench.tyres.break_sensor(part, "dead")
        else:
            bench.tyres.break_receiver()
        procedures.detect_at_a_steady_speed(bench, MALFUNCTION)
    go_on_if(bench.judge(judges.malfunction, run.trace, struck, bench.declared))
    _repair(bench)
    procedures.expect_it_out(bench, declared.fault_lamp, "R141 Annex 3, 3.6")


@clause(SHARED_LAMP, id="r141/lamp/shared")
def test_a_shared_lamp_flashes_at_each_ignition_on_until_repair(bench: Bench) -> None:
    if procedures.declaration(bench).malfunction_lamp != "shared":
        bench.not_applicable("A separate malfunction lamp is declared.")
    procedures.prepare(bench)
    procedures.park(bench)
    _break(bench, "dead-receiver")
    procedures.detect(bench, MALFUNCTION)
    for _ in range(2):
        procedures.expect_it_back(bench, LAMP, True, SHARED_LAMP)
    _repair(bench)
    procedures.expect_it_out(bench, LAMP, SHARED_LAMP)


def _low_pressure(bench: Bench, test: limits.Test, wheels: Sequence[str]) -> None:
    procedures.declaration(bench)
    bench.conditions.update(wheels=" ".join(wheels))
    procedures.low_pressure_test(bench, test, wheels)
    procedures.expect_it_back(bench, LAMP, False, "R141 Annex 3, 2.7")
    procedures.restore_tyres(bench)
    procedures.expect_it_out(bench, LAMP, "R141 Annex 3, 2.8")


def _break(bench: Bench, fault: str) -> None:
    if fault == "dead-receiver":
        bench.tyres.break_receiver()
    elif fault == "cut-link":
        for signal in ("tyre_pressure", "tyre_receiver_ok"):
            if not bench.faults.why_not(signal, "silent"):
                bench.faults.inject(signal, "silent")
    else:
        kind = fault.removesuffix("-sensor")
        bench.tyres.break_sensor(SENSOR_FAULTS[kind], kind)


def _causes(bench: Bench, fault: str) -> list[str]:
    """What the ECU may take the fault for."""
    sensors = [f"tyre_sensor_fault[{index}]" for index in range(len(WHEELS))]
    if wheel := SENSOR_FAULTS.get(fault.removesuffix("-sensor")):
        return [sensors[WHEELS.index(wheel)]]
    # A receiver without a status of its own is missed only through its sensors.
    return [
        "tyre_link_lost",
        *(sensors if bench.faults.why_not("tyre_receiver_ok", "silent") else []),
    ]


def _repair(bench: Bench) -> None:
    """As in a workshop, with the ignition off: an ECU may hold a fault until it restarts."""
    procedures.park(bench)
    bench.tyres.repair()
    bench.faults.repair()
    procedures.start(bench)
