"""UN R141: tyre pressure monitoring."""

from collections.abc import Sequence

import pytest

from ecuhil import Bench, clause
from ecuhil.bench import ignition
from ecuhil.packs.r141 import control_runs, drives, malfunctions, procedures, readings
from ecuhil.packs.r141.editions import WarningTest
from ecuhil.packs.r141.judges import annex_3
from ecuhil.packs.r141.judges.annex_3 import RESET, SPEEDS
from ecuhil.packs.r141.judges.drive import WHEELS
from ecuhil.packs.r141.judges.warning import BULB_CHECK, LAMP, SHARED_LAMP
from ecuhil.packs.r141.procedures import declared_edition, go_on_if, recorded

TIMES = "R141 Annex 1, 10"
PUNCTURE, DIFFUSION, MALFUNCTION = "R141 5.2", "R141 5.3", "R141 5.4"


@clause(BULB_CHECK, id="r141/lamp/bulb-check")
def test_lamp_lights_at_each_ignition_on(bench: Bench) -> None:
    """5.4.1 counts a separate malfunction lamp among the warning signals of 5.5."""
    declared = procedures.declaration(bench)
    if declared.common_space:
        bench.not_applicable("The warning is declared to be shown in a common space.")
    procedures.clear_leftovers(bench)
    procedures.park(bench)
    for _ in range(2):
        ignition.restart(bench)
        for lamp in declared.lamps:
            bench.expect(lamp).bulb_check()


@clause(RESET, id="r141/lamp/reset")
def test_an_acknowledgement_of_a_reset_ends_as_declared(bench: Bench) -> None:
    declared = procedures.declaration(bench)
    if not declared.reset_hold_s:
        if bench.has(malfunctions.BUTTON):
            bench.not_assessed("The map has a reset button. Declare tpms.reset_hold_s for it.")
        bench.not_applicable("The vehicle declares no reset button.")
    procedures.prepare(bench, resets=False)
    bench.controls.press(malfunctions.BUTTON, declared.reset_hold_s)
    with recorded(bench, "reset") as run:
        bench.wait(declared.reset_flash_s + 3 * readings.STAYS_ON_S)
    bench.judge(annex_3.acknowledgement, run.trace, bench.declared)


@clause(PUNCTURE, TIMES, id="r141/puncture")
@pytest.mark.parametrize("wheel", WHEELS)
def test_puncture(bench: Bench, wheel: str) -> None:
    """Annex 3, 1.1 allows any ambient temperature in its range, so both ends are tried."""
    edition = declared_edition(bench)
    coldest, hottest = edition.ambient_c
    ambient_c = {"fr": hottest, "rr": coldest}.get(wheel, control_runs.USUAL_AMBIENT_C)
    _low_pressure(bench, edition.puncture, [wheel], ambient_c)


@clause(DIFFUSION, TIMES, id="r141/diffusion")
def test_diffusion(bench: Bench) -> None:
    edition = declared_edition(bench)
    if not malfunctions.is_direct(bench):
        bench.not_assessed(
            f"{malfunctions.INDIRECT} Four soft tyres roll alike, and the plant does not simulate "
            "the vibration by which such a monitor tells them. So this run does not show that it "
            f"meets {DIFFUSION}."
        )
    _low_pressure(bench, edition.diffusion, WHEELS, control_runs.USUAL_AMBIENT_C)


@clause(DIFFUSION, id="r141/slow-leak")
@pytest.mark.parametrize("wheels", [("rl", "rr"), ("fl", "fr", "rr")], ids="-".join)
def test_slow_leak(bench: Bench, wheels: Sequence[str]) -> None:
    """5.3 holds for one to four tyres, and Annex 3 only lets one or four down, at a stroke."""
    _prepare_for_a_loss(bench, control_runs.slow_leak, DIFFUSION, wheels)
    with recorded(bench, "slow-leak") as run:
        learned = drives.leak_slowly(bench, wheels)
    bench.judge(
        annex_3.slow_leak, declared_edition(bench), run.trace, learned, wheels, bench.declared
    )
    procedures.restore_tyres(bench)


@clause(SPEEDS, id="r141/speed")
@pytest.mark.parametrize("end", ["lowest", "highest"])
def test_puncture_at_each_end_of_the_speed_range(bench: Bench, end: str) -> None:
    edition = declared_edition(bench)
    highest, wheel = end == "highest", "fl"
    control = control_runs.highest_speed if highest else control_runs.lowest_speed
    _prepare_for_a_loss(bench, control, SPEEDS, [wheel])
    kmh = procedures.top_speed_kmh(bench) if highest else edition.lowest_kmh
    bench.conditions.update(speed_kmh=kmh)
    with recorded(bench, "puncture-at-speed") as run:
        learned, struck = drives.puncture_at_speed(bench, kmh, wheel)
    bench.judge(
        annex_3.puncture_at_speed, edition, run.trace, kmh, learned, wheel, struck, bench.declared
    )
    procedures.restore_tyres(bench)


@clause(MALFUNCTION, TIMES, id="r141/malfunction")
@pytest.mark.parametrize("fault", malfunctions.NAMES)
def test_malfunction(bench: Bench, fault: str) -> None:
    declared = procedures.declaration(bench)
    control = control_runs.take(bench, control_runs.malfunction)
    bench.conditions.update(fault=fault)
    malfunction = malfunctions.named(bench, fault)
    procedures.prepare(bench)
    control.judge(bench, MALFUNCTION)
    with recorded(bench, "malfunction") as run:
        struck = drives.break_while_parked(bench, malfunction.strike)
    go_on_if(
        bench.judge(annex_3.malfunction, declared_edition(bench), run.trace, struck, bench.declared)
    )

    shared = declared.malfunction_lamp == "shared"
    procedures.expect_it_back(bench, declared.fault_lamp, shared, "R141 Annex 3, 3.5")
    malfunctions.repair(bench)
    procedures.expect_it_out(bench, declared.fault_lamp, "R141 Annex 3, 3.6")


@clause(MALFUNCTION, SPEEDS, id="r141/malfunction/under-way")
@pytest.mark.parametrize("part", [*WHEELS, "receiver"])
def test_a_part_that_dies_under_way(bench: Bench, part: str) -> None:
    """No ignition cycle follows the fault, and the car keeps to the lowest speed."""
    declared = procedures.declaration(bench)
    control = control_runs.take(bench, control_runs.malfunction_under_way)
    bench.conditions.update(fault=f"dead-{part}", speed_kmh=drives.slow_kmh(bench))
    if part in WHEELS:
        malfunction = malfunctions.broken_sensor(bench, part)
    else:
        malfunction = malfunctions.dead_receiver(bench)
    procedures.prepare(bench)
    control.judge(bench, MALFUNCTION)
    with recorded(bench, "malfunction") as run:
        struck = drives.break_under_way(bench, malfunction.strike)
    go_on_if(
        bench.judge(annex_3.malfunction, declared_edition(bench), run.trace, struck, bench.declared)
    )
    malfunctions.repair(bench)
    procedures.expect_it_out(bench, declared.fault_lamp, "R141 Annex 3, 3.6")


@clause(MALFUNCTION, id="r141/malfunction/other-inputs")
def test_a_lost_input_is_signalled_or_hides_no_puncture(bench: Bench) -> None:
    edition = declared_edition(bench)
    if not (signals := malfunctions.other_inputs(bench)):
        bench.not_applicable("The ECU has no other input that its monitor could need.")
    control = control_runs.take(bench, control_runs.cruising)
    control.judge(bench, MALFUNCTION)
    for signal in signals:
        bench.conditions.update(broken_input=signal)
        procedures.prepare(bench)
        drives.learn(bench)
        bench.driver.reach_speed(procedures.CRUISE_KMH)
        procedures.require_dark(bench)
        bench.faults.inject(signal, "silent")
        drives.puncture(bench, "fl")
        with recorded(bench, f"without {signal}") as run:
            drives.drive_until_a_lamp(bench)
        go_on_if(bench.judge(annex_3.any_signal, edition, run.trace, bench.declared))
        malfunctions.repair(bench)
        procedures.restore_tyres(bench)


@clause(SHARED_LAMP, id="r141/lamp/shared")
def test_a_shared_lamp_flashes_at_each_ignition_on_until_repair(bench: Bench) -> None:
    if procedures.declaration(bench).malfunction_lamp != "shared":
        bench.not_applicable("A separate malfunction lamp is declared.")
    control = control_runs.take(bench, control_runs.malfunction)
    malfunction = malfunctions.cut_link(bench)
    procedures.prepare(bench)
    control.judge(bench, SHARED_LAMP)
    with recorded(bench, "malfunction") as run:
        struck = drives.break_while_parked(bench, malfunction.strike)
    go_on_if(
        bench.judge(annex_3.malfunction, declared_edition(bench), run.trace, struck, bench.declared)
    )
    for _ in range(procedures.SHARED_LAMP_RESTARTS):
        procedures.expect_it_back(bench, LAMP, True, SHARED_LAMP)
    malfunctions.repair(bench)
    procedures.expect_it_out(bench, LAMP, SHARED_LAMP)


def _prepare_for_a_loss(
    bench: Bench, procedure: control_runs.Procedure, cited: str, wheels: Sequence[str]
) -> None:
    control = control_runs.take(bench, procedure)
    bench.conditions.update(wheels=" ".join(wheels), ambient_c=control.ambient_c)
    procedures.prepare(bench, declared_edition(bench).soak_s)
    control.judge(bench, cited)


def _low_pressure(bench: Bench, test: WarningTest, wheels: Sequence[str], ambient_c: float) -> None:
    _prepare_for_a_loss(bench, control_runs.low_pressure(test, ambient_c), test.clause, wheels)
    with recorded(bench, test.name) as run:
        learned, log = drives.let_down(bench, test, wheels)
    go_on_if(
        bench.judge(
            annex_3.low_pressure,
            declared_edition(bench),
            run.trace,
            test,
            learned,
            log,
            bench.declared,
        )
    )
    procedures.expect_it_back(bench, LAMP, False, "R141 Annex 3, 2.7")
    procedures.restore_tyres(bench)
    procedures.expect_it_out(bench, LAMP, "R141 Annex 3, 2.8")
