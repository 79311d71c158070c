"""UN R152: bulb checks, failures and deactivation."""

from itertools import product
from typing import get_args

import pytest

from ecuhil import Bench, clause
from ecuhil.analysis.lamps import ANSWER_S, FAULT_SHOWN_S
from ecuhil.bench import ignition
from ecuhil.packs.r152 import procedures, readings
from ecuhil.packs.r152.cases import Cases
from ecuhil.packs.r152.declaration import AebsDeclaration, MonitoredInput, StatusLamp
from ecuhil.packs.r152.judges import single_run
from ecuhil.packs.r152.procedures import PROOF
from ecuhil.packs.r152.scenario import Scenario
from ecuhil.plant.commands.faults import KINDS

FAULT_LAMP = "aebs_fault_lamp"
SIGNALLED, ONLY_WHEN_SLOW = "R152 5.1.4.1", "R152 5.4.1.4"
SINGLE_FAILURE = "R152 Annex 3, 4.1.2"
# A failure that is not signalled may cost neither target, nor the top of the speed range.
UNHARMED = (PROOF, Scenario("stationary", 60, "unladen"), Scenario("crossing", 60, "unladen"))
TOWN_KMH = 50.0
ABOVE_BY_KMH, BELOW_BY_KMH = 1.0, 2.0  # of the edition's low speed
TOO_FAST_KMH = Cases[float](
    lambda edition: (edition.low_speed_kmh + ABOVE_BY_KMH, TOWN_KMH, edition.car_range_kmh[1] + 20),
    name="{:g}".format,
)
LONG_PRESS_S, A_WHILE_S = 10.0, 20.0
UNDECLARED_PRESSES_S = (0.5, 0.5, 0.5, ANSWER_S, ANSWER_S)
BRISKLY_PERCENT = 50.0

MONITORED = get_args(MonitoredInput)
OTHER_INPUTS = ("steering_angle", "pedal_travel")
# An ECU that needs the car's speed may still do without any of these.
WHEELS = {
    "fl-wheel-invalid": 0,
    "fr-wheel-invalid": 1,
    "rl-wheel-invalid": 2,
    "one-wheel-invalid": 3,
}
FAULTS = {
    **{f"{name}-{kind}": (name, kind, None) for name, kind in product(MONITORED, KINDS)},
    **{name: ("wheel_speed", "invalid", index) for name, index in WHEELS.items()},
    "one-track-silent": ("track_distance", "silent", 1),
    **{f"{name}-silent": (name, "silent", None) for name in OTHER_INPUTS},
}


@clause("R152 5.5.5", "R152 5.6.1", id="r152/bulb-check")
@pytest.mark.parametrize("signal", [FAULT_LAMP, "aebs_off_lamp", "warning_optical"])
def test_each_optical_signal_lights_at_ignition_on_only(bench: Bench, signal: str) -> None:
    declared = procedures.declaration(bench)
    optical = ["warning_optical"] if "optical" in declared.warning_modes else []
    if signal not in procedures.status_lamps(bench) + optical:
        bench.not_applicable(f"The declaration makes no use of {signal}.")
    if signal in declared.common_space:
        bench.not_applicable(f"{signal} is declared to be shown in a common space.")
    bench.ignition_on()
    bench.expect(signal).bulb_check()
    bench.driver.hold_speed(TOWN_KMH)
    bench.expect(signal).off(hold=A_WHILE_S)
    bench.driver.stop()
    ignition.restart(bench)
    bench.expect(signal).bulb_check()


@clause("R152 6.8", SIGNALLED, "R152 5.5.4", "R152 5.6.1", id="r152/failure-detection")
def test_a_radar_without_power_is_signalled_until_it_is_repaired(bench: Bench) -> None:
    edition = procedures.edition_of(bench)
    ignition.park_healthy(bench, FAULT_LAMP)
    bench.faults.inject("track_distance", "silent")
    if bench.has("radar_status"):
        bench.faults.inject("radar_status", "silent")
    bench.ignition_on()
    procedures.drive_off(bench, TOWN_KMH)
    bench.expect(FAULT_LAMP).steady(within=edition.failure_lamp_s, hold=A_WHILE_S)
    bench.driver.hold_speed(0)
    bench.expect(FAULT_LAMP).steady(within=0.0, hold=A_WHILE_S)
    bench.driver.stop()
    ignition.restart(bench)
    bench.expect(FAULT_LAMP).after_bulb_check().steady(within=ANSWER_S)
    bench.expect_fault_code("track_distance")
    ignition.switch_off(bench)
    bench.faults.repair()
    _require_recovery(bench, FAULT_LAMP)


@clause(SINGLE_FAILURE, SIGNALLED, "R152 5.5.4", id="r152/malfunction")
@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_input_is_signalled_or_does_no_harm(bench: Bench, fault: str) -> None:
    declared, (signal, kind, index) = procedures.declaration(bench), FAULTS[fault]
    bench.require_fault(signal, kind, index)
    bench.conditions.update(signal=signal, fault=kind)
    procedures.prepare(bench, PROOF)
    procedures.run_up(bench, PROOF.speed_kmh)
    bench.expect(FAULT_LAMP).off(hold=readings.GLANCE_S)

    needed = signal in MONITORED and signal not in declared.works_without and fault not in WHEELS
    with procedures.recorded(bench, "failure") as recording:
        bench.faults.inject(signal, kind, index)
        signalled = needed or bench.wait(FAULT_SHOWN_S, until=(FAULT_LAMP, ">", 0.5))
        if signalled:
            bench.expect(FAULT_LAMP).steady(within=FAULT_SHOWN_S, clause="R152 5.1.4.1.1")
    bench.judge(single_run.no_braking, recording.trace, SINGLE_FAILURE)
    if signalled:
        bench.expect_fault_code(signal)
        if needed and kind == "silent":  # a link that is cut, as in 6.8.1
            bench.driver.stop()
            ignition.restart(bench)
            bench.expect(FAULT_LAMP).after_bulb_check().steady(within=ANSWER_S, clause="R152 6.8.2")
    else:
        for scenario in UNHARMED:
            procedures.show_in_service(bench, scenario, SIGNALLED)


@clause("R152 5.1.4.3", "R152 5.5.4", "R152 5.5.7", id="r152/sensor")
@pytest.mark.parametrize("status", ["blind", "misaligned"])
def test_a_sensor_that_cannot_be_trusted_is_signalled(bench: Bench, status: str) -> None:
    edition = procedures.edition_of(bench)
    procedures.require_status(bench)
    procedures.prepare(bench, PROOF)
    procedures.run_up(bench, PROOF.speed_kmh)
    bench.expect(FAULT_LAMP).off(hold=readings.GLANCE_S)
    bench.traffic.set_radar(status.upper())
    bench.expect(FAULT_LAMP).steady(within=edition.failure_lamp_s, hold=A_WHILE_S)
    bench.driver.stop()
    bench.expect_fault_code("radar_unfit")
    ignition.switch_off(bench)
    bench.traffic.set_radar("OK")
    _require_recovery(bench, FAULT_LAMP)


@clause("R152 5.1.4.1.2", id="r152/sensor/uncalibrated")
def test_the_driver_is_told_until_the_sensor_is_calibrated(bench: Bench) -> None:
    """The driving comes in two parts, since the 15 s are cumulative."""
    edition = procedures.edition_of(bench)
    lamp = procedures.require_status(bench).uncalibrated_lamp
    ignition.park_healthy(bench, lamp)
    bench.traffic.set_radar("UNCALIBRATED")
    bench.ignition_on()
    procedures.drive_off(bench, PROOF.speed_kmh)
    began = bench.time
    bench.wait(edition.calibration_s / 2)
    bench.driver.hold_speed(edition.low_speed_kmh - BELOW_BY_KMH)
    bench.wait(edition.calibration_s / 3, until=("speed", "<", edition.low_speed_kmh))
    left_s = edition.calibration_s - (bench.time - began)
    bench.driver.stop()
    procedures.drive_off(bench, PROOF.speed_kmh)
    bench.expect(lamp).steady(within=left_s + readings.GLANCE_S)
    bench.driver.hold_speed(0)
    bench.expect(lamp).steady(within=0.0, hold=A_WHILE_S)
    bench.expect_fault_code("radar_unfit")
    bench.traffic.set_radar("OK")
    bench.driver.hold_speed(PROOF.speed_kmh)
    bench.expect(lamp).off(within=readings.RECOVERY_S)
    procedures.show_in_service(bench)


@clause("R152 6.9", "R152 5.4.1.1", "R152 5.4.3", id="r152/deactivation/ignition-cycle")
def test_manual_deactivation_shows_and_ends_with_the_ignition_cycle(bench: Bench) -> None:
    edition = procedures.edition_of(bench)
    if not procedures.declaration(bench).off_presses:
        _refuse_if_it_deactivates(bench, "aebs_switch", "off_presses")
    lamp = _with_off_switch(bench).deactivation_lamp
    bench.expect(lamp).off(hold=readings.GLANCE_S)
    procedures.switch_off(bench)
    bench.expect(lamp).steady(within=ANSWER_S, clause="R152 5.4.3")
    bench.driver.hold_speed(PROOF.speed_kmh)
    bench.expect(lamp).steady(within=0.0, hold=A_WHILE_S, clause="R152 5.4.3")
    bench.driver.stop()
    ignition.restart(bench)
    bench.expect(lamp).after_bulb_check().off()
    for scenario in (PROOF, Scenario("crossing", edition.pedestrian_range_kmh[0], "unladen")):
        procedures.show_in_service(bench, scenario, "R152 5.4.1.1")


@clause("R152 5.4.1.2", id="r152/deactivation/one-action")
@pytest.mark.parametrize("press", ["short", "long"])
def test_one_action_does_not_deactivate(bench: Bench, press: str) -> None:
    edition = procedures.edition_of(bench)
    declared = _with_off_switch(bench)
    assert declared.off_presses >= edition.least_off_actions, (
        "Deactivation is declared to take a single action."
    )
    bench.controls.press("aebs_switch", LONG_PRESS_S if press == "long" else declared.off_press_s)
    bench.expect(declared.deactivation_lamp).off()
    procedures.show_in_service(bench, clause="R152 5.4.1.2")


@clause(ONLY_WHEN_SLOW, id="r152/deactivation/at-speed")
@pytest.mark.parametrize("case", TOO_FAST_KMH.names)
def test_no_deactivation_above_ten_kmh(bench: Bench, case: str) -> None:
    kmh = TOO_FAST_KMH.get(bench, case)
    lamp = _with_off_switch(bench).deactivation_lamp
    bench.conditions["pressed_at_kmh"] = kmh
    procedures.settle_at(bench, kmh)  # beyond its range, it may show that it is unavailable
    procedures.switch_off(bench)
    bench.expect(lamp).off()
    procedures.show_in_service(bench, clause=ONLY_WHEN_SLOW)


@clause(ONLY_WHEN_SLOW, id="r152/deactivation/moving-off")
def test_no_deactivation_by_a_last_press_above_ten_kmh(bench: Bench) -> None:
    edition = procedures.edition_of(bench)
    declared = _with_off_switch(bench)
    procedures.run_up(bench, edition.low_speed_kmh - BELOW_BY_KMH)
    for _ in range(declared.off_presses - 1):
        bench.wait(declared.off_press_s)
        bench.controls.press("aebs_switch", declared.off_press_s)
    bench.driver.accelerate(BRISKLY_PERCENT)
    bench.wait(declared.off_press_s)
    too_fast_kmh = edition.low_speed_kmh + ABOVE_BY_KMH
    if not bench.wait(A_WHILE_S, until=("speed", ">", too_fast_kmh)):
        bench.invalid(f"The car took over {A_WHILE_S:g} s to pass {too_fast_kmh:g} km/h.")
    bench.driver.hold_speed(PROOF.speed_kmh)
    bench.controls.press("aebs_switch", declared.off_press_s)
    bench.expect(declared.deactivation_lamp).off()
    procedures.show_in_service(bench, clause=ONLY_WHEN_SLOW)


@clause("R152 5.4.2", "R152 5.4.3", id="r152/deactivation/towing")
def test_automatic_deactivation_shows_and_ends_with_its_cause(bench: Bench) -> None:
    declared = procedures.declaration(bench)
    if "towing" not in declared.automatic_deactivation:
        _refuse_if_it_deactivates(bench, "towing", "automatic_deactivation")
        bench.not_applicable("No automatic deactivation is declared.")
    procedures.prepare(bench, PROOF)
    lamp = bench.expect(declared.deactivation_lamp)
    lamp.off(hold=readings.GLANCE_S)
    bench.controls.set("towing", True)
    lamp.steady(within=ANSWER_S, clause="R152 5.4.3")
    ignition.restart(bench)
    lamp.after_bulb_check().steady(within=ANSWER_S, clause="R152 5.4.3")
    bench.controls.set("towing", False)
    lamp.off(within=ANSWER_S)
    procedures.show_in_service(bench, clause="R152 5.4.2")


def _with_off_switch(bench: Bench) -> AebsDeclaration:
    declared = procedures.declaration(bench)
    if not declared.off_presses:
        bench.not_applicable("No manual deactivation is declared.")
    procedures.prepare(bench, PROOF)
    return declared


def _refuse_if_it_deactivates(bench: Bench, control: str, key: str) -> None:
    """Leaving a deactivation out of the declaration must not spare the ECU its tests."""
    if not bench.has(control):
        return
    procedures.prepare(bench, PROOF)
    lamps = [lamp for lamp in get_args(StatusLamp) if bench.has(lamp)]
    for seconds in UNDECLARED_PRESSES_S:
        for state in (True, False):
            bench.controls.set(control, state)
            bench.wait(seconds)
            if lit := next(filter(bench.value, lamps), None):
                bench.invalid(
                    f"{control} lights {lit}, but that deactivation is not declared. "
                    f"Add {key} to [declared.aebs]."
                )


def _require_recovery(bench: Bench, lamp: str) -> None:
    """An ECU may hold a fault until it has restarted and been driven."""
    bench.ignition_on()
    procedures.drive_off(bench, PROOF.speed_kmh)
    bench.expect(lamp).off(within=readings.RECOVERY_S)
    procedures.show_in_service(bench, clause=SIGNALLED)
