"""UN R140: the malfunction lamp, and the ESC Off control with its lamp."""

from dataclasses import replace

import pytest

from ecuhil import Bench, clause
from ecuhil.analysis.lamps import ANSWER_S, FAULT_SHOWN_S
from ecuhil.bench import ignition
from ecuhil.packs.r140 import manoeuvres, procedures
from ecuhil.packs.r140.judges import interventions, tell_tales
from ecuhil.packs.r140.judges.run import G
from ecuhil.packs.r140.malfunctions import FAULTS, Fault, drive_until_lamp, lamp_stays
from ecuhil.packs.r140.manoeuvres import COASTING, Bend
from ecuhil.packs.r140.procedures import declared_edition
from ecuhil.packs.r140.readings import FLASHING_ENDS_S
from ecuhil.plant.commands.faults import KINDS

STAYS_LIT = "R140 7.6.2.2"
MOTORWAY_KMH, OFF_FOR_S = 120.0, 25.0
PRESSES_S = (0.5, 3.0, 10.0)
OTHER_WHEELS = {"fl": 0, "fr": 1, "rl": 2}  # FAULTS strike the rear right one


@clause("R140 9.2", "R140 7.4.1.3", id="r140/lamp/bulb-check")
def test_the_malfunction_lamp_lights_at_ignition_on_and_then_stays_dark(bench: Bench) -> None:
    procedures.prepare(bench)
    _require_a_bulb(bench, "esc_lamp")
    bench.ignition_on()
    bench.expect("esc_lamp").bulb_check()
    with lamp_stays(bench, "esc_lamp", False, "R140 7.4.1.3"):
        procedures.check_round(bench)
    bench.driver.stop()
    ignition.restart(bench)
    bench.expect("esc_lamp").bulb_check()


@clause("R140 9.2", "R140 7.6.2.3", id="r140/lamp/off-lamp-bulb-check")
def test_the_off_lamp_lights_at_ignition_on_and_then_stays_dark(bench: Bench) -> None:
    procedures.off_switch_hold_s(bench)
    _require_a_bulb(bench, "esc_off_lamp")
    bench.ignition_on()
    bench.expect("esc_off_lamp").bulb_check()
    ignition.restart(bench)
    bench.expect("esc_off_lamp").bulb_check()


@clause("R140 7.4.4", id="r140/lamp/intervention")
def test_an_intervention_makes_the_lamp_flash_if_that_is_declared(bench: Bench) -> None:
    if not procedures.declaration(bench).flashes_when_active:
        bench.not_applicable("The lamp is not declared to flash during an intervention.")
    run = Bend().drive(bench, manoeuvres.started(bench), "bend")
    bench.judge(tell_tales.flashes_while_acting, run, "R140 7.4.4")
    bench.expect("esc_lamp").off(within=FLASHING_ENDS_S)


@clause("R140 9.10", "R140 7.4", id="r140/malfunction")
@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.name)
def test_a_malfunction_is_shown_until_it_is_repaired(bench: Bench, fault: Fault) -> None:
    procedures.prepare(bench)
    fault.require_possible(bench)
    ignition.park_healthy(bench, "esc_lamp")
    fault.inject(bench)
    bench.ignition_on()
    drive_until_lamp(bench, True, "R140 9.10.2")
    with lamp_stays(bench, "esc_lamp", True, "R140 7.4.1.2"):
        bench.driver.stop()

    bench.ignition_off()
    bench.wait(declared_edition(bench).parked_s)
    bench.ignition_on()
    bench.expect("esc_lamp").after_bulb_check().steady(within=FAULT_SHOWN_S, clause="R140 9.10.3")
    with lamp_stays(bench, "esc_lamp", True, "R140 9.10.3"):
        procedures.check_round(bench)
        bench.driver.stop()
    bench.expect_fault_code(fault.signal if fault.kind in KINDS else "esc_sensor_implausible")

    ignition.switch_off(bench)
    bench.faults.repair()
    bench.ignition_on()
    drive_until_lamp(bench, False, "R140 9.10.4")


@clause("R140 7.4.1.2", id="r140/malfunction-while-driving")
def test_a_link_that_breaks_on_the_road_lights_the_lamp(bench: Bench) -> None:
    procedures.start(bench)
    _breaks_and_is_repaired(bench, Fault("steering_angle", "silent"))


@clause("R140 7.4.1.2", id="r140/lamp/wheel")
@pytest.mark.parametrize("wheel", OTHER_WHEELS)
def test_a_fault_of_any_wheel_lights_the_lamp(bench: Bench, wheel: str) -> None:
    procedures.declaration(bench)
    fault = Fault("wheel_speed", "invalid", OTHER_WHEELS[wheel])
    fault.require_possible(bench)
    procedures.start(bench)
    _breaks_and_is_repaired(bench, fault)


@clause("R140 6.2", id="r140/after-repair")
def test_it_acts_again_once_its_lamp_is_out(bench: Bench) -> None:
    a_deg = manoeuvres.started(bench)
    _breaks_and_is_repaired(bench, Fault("yaw_rate", "silent"))
    bench.driver.stop()
    ignition.switch_off(bench)
    procedures.start(bench)
    manoeuvres.controls_a_skid(bench, a_deg, COASTING, "R140 6.2")


@clause("R140 9.3", "R140 7.5.1", "R140 7.6.2", id="r140/off-switch/lamp")
def test_the_off_lamp_is_steady_until_the_next_ignition_cycle(bench: Bench) -> None:
    edition = declared_edition(bench)
    if not procedures.declaration(bench).off_switch_hold_s and bench.has(
        "esc_switch", "esc_off_lamp"
    ):
        ignition.start_healthy(bench, "esc_lamp")
        if any(_turns_it_off(bench, seconds) for seconds in PRESSES_S):
            bench.invalid(
                "esc_switch lights esc_off_lamp, but no ESC Off control is declared. "
                "Add off_switch_hold_s to [declared.esc]."
            )
    procedures.off_switch_hold_s(bench)
    bench.ignition_on()
    bench.expect("esc_off_lamp").after_bulb_check().off()
    procedures.press_off_switch(bench)
    bench.expect("esc_off_lamp").steady(within=0.0, clause=STAYS_LIT)
    for kmh in (edition.check_speed_kmh, MOTORWAY_KMH):
        bench.driver.hold_speed(kmh)
        if bench.wait(OFF_FOR_S, until=("esc_off_lamp", "<", 0.5)):
            _require_it_back_on(bench, max(kmh, edition.test_speed_kmh))
            break
    bench.driver.stop()
    if not bench.value("esc_off_lamp"):
        procedures.press_off_switch(bench)
    ignition.restart(bench)
    bench.expect("esc_off_lamp").after_bulb_check().off()


@clause("R140 7.5.1", id="r140/off-switch/restored")
def test_it_acts_again_after_the_next_ignition_cycle(bench: Bench) -> None:
    """A lamp that goes out does not prove that the function is back."""
    edition = declared_edition(bench)
    procedures.off_switch_hold_s(bench)
    a_deg = manoeuvres.started(bench)
    bench.driver.stop()
    off = procedures.without_esc(bench, lambda: COASTING.drive(bench, a_deg, "esc-off"))
    if not bench.value("esc_off_lamp"):
        procedures.press_off_switch(bench)
    bench.expect("esc_off_lamp").steady(within=0.0, clause=STAYS_LIT)
    ignition.switch_off(bench)
    bench.faults.repair()
    procedures.start(bench)
    on = COASTING.drive(bench, a_deg, "restarted")
    bench.judge(interventions.acts, edition, on, COASTING.phase, "R140 7.5.1")
    bench.judge(interventions.limits_oversteer, edition, on, off, "R140 7.5.1")
    bench.judge(interventions.prevents_a_spin, edition, on, "R140 7.5.1")


def _require_it_back_on(bench: Bench, kmh: float) -> None:
    """ESC may come back by itself. Only then may its lamp go out."""
    edition = declared_edition(bench)
    bench.driver.reach_speed(kmh)
    procedures.steer_up_to(bench, edition.a_at_g * G, edition.ramp_deg_s)
    a_deg = bench.value("steering_angle")
    procedures.straighten(bench)
    run = replace(COASTING, speed_kmh=kmh).drive(bench, a_deg, "lamp-out")
    bench.judge(tell_tales.is_back_on, edition, run, STAYS_LIT)


def _turns_it_off(bench: Bench, seconds: float) -> bool:
    bench.controls.press("esc_switch", seconds)
    return bench.wait(ANSWER_S, until=("esc_off_lamp", ">", 0.5))


def _require_a_bulb(bench: Bench, lamp: str) -> None:
    if lamp in procedures.declaration(bench).common_space:
        bench.not_applicable(f"{lamp} is declared to be shown in a common space.")


def _breaks_and_is_repaired(bench: Bench, fault: Fault) -> None:
    bench.driver.reach_speed(declared_edition(bench).check_speed_kmh)
    bench.require_healthy("esc_lamp")
    bench.expect("esc_lamp").off(clause="R140 7.4.1.2")
    fault.inject(bench)
    drive_until_lamp(bench, True, "R140 7.4.1.2")
    bench.driver.stop()
    bench.expect_fault_code(fault.signal)
    ignition.switch_off(bench)
    bench.faults.repair()
    bench.ignition_on()
    drive_until_lamp(bench, False, "R140 7.4.1.4")
