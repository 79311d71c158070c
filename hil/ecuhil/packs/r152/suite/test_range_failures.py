"""UN R152 over its whole range: failures, whenever they come and however long they last."""

from collections.abc import Callable
from functools import partial

import pytest

from ecuhil import Bench, clause
from ecuhil.analysis.lamps import FAULT_SHOWN_S, SETTLED_S
from ecuhil.bench import ignition
from ecuhil.bench.ranges.over import over
from ecuhil.packs.r152 import procedures, readings
from ecuhil.packs.r152.judges import single_run
from ecuhil.packs.r152.procedures import PROOF, TOWN
from ecuhil.packs.r152.ranges import afterwards, driving, episodes, histories, signalling
from ecuhil.packs.r152.ranges import parameters as ranges
from ecuhil.packs.r152.ranges.driving import FAULT_LAMP, Runs
from ecuhil.packs.r152.ranges.scenes import Placing

SIGNALLED, SINGLE_FAILURE = "R152 5.1.4.1", "R152 Annex 3, 4.1.2"
CONSTANT, TOLD = "R152 5.5.4", "R152 5.1.4.1.2"
FIRST_STRETCH_S, PATIENCE_S = 3.0, 60.0


def _injection(bench: Bench, signal: str, fault: str, index: int | None) -> Callable[[], None]:
    """Of the nearest fault that this ECU can have."""
    signal = signal if bench.has(signal) else "track_distance"
    fault = "silent" if bench.faults.why_not(signal, fault, index) else fault
    bench.require_fault(signal, fault, index)
    bench.conditions["injected"] = f"{signal}{'' if index is None else [index]} {fault}"
    return partial(bench.faults.inject, signal, fault, index)


def _is_shown(bench: Bench, cause: Callable[[], None], when: str, kmh: float, must: bool) -> bool:
    """A failure that the system can do without need not be."""
    with signalling.journey(bench, "failure", driving.RATE_HZ) as recording:
        signalling.begin(bench, cause, when, kmh)
        if shown := must or signalling.is_signalled(bench):
            bench.expect(FAULT_LAMP).steady(within=FAULT_SHOWN_S, hold=SETTLED_S)
    bench.judge(single_run.no_braking, recording.trace, SINGLE_FAILURE)
    return shown


def _lasts_until_repaired(bench: Bench, lasts_s: float, restarts: int, is_cut: bool) -> None:
    """Only a link that is cut must show at once after a restart, as in 6.8.2."""
    with signalling.journey(bench, "failed", rate_hz=2) as failed:
        bench.wait(lasts_s)
        bench.driver.stop()
        bench.wait(SETTLED_S)
        for _ in range(restarts if is_cut else 0):
            signalling.restart_and_look(bench)
    signalling.judge_kept(bench, failed.trace, FAULT_LAMP, True, CONSTANT)
    with signalling.journey(bench, "restarts", rate_hz=2) as restarted:
        for _ in range(1 if is_cut else restarts):
            histories.cycle_key(bench)
    signalling.judge_bulb_checks(bench, restarted.trace)
    procedures.drive_off(bench, PROOF.speed_kmh)
    bench.expect(FAULT_LAMP).steady(within=FAULT_SHOWN_S, hold=SETTLED_S)
    signalling.repair(bench)
    signalling.drive_until_dark(bench)
    Runs(bench, PROOF).in_service(SIGNALLED)


@over(ranges.FAILURE)
def test_a_failure_shows_whenever_it_comes(
    bench: Bench,
    signal: str,
    when: str,
    speed_kmh: float,
    repaired_before: int,
    lasts_s: float,
    restarts: int,
    before: str,
    fault: str,
    wheel: str,
) -> None:
    declared, index = procedures.declaration(bench), None
    if signal == "a-wheel":
        signal, fault, index = "wheel_speed", "invalid", ranges.WHEELS.index(wheel)
    needed = index is None and signal not in declared.works_without
    cause = _injection(bench, signal, fault, index)
    driving.start(bench)
    episodes.leave_behind(bench, before)
    signalling.fail_and_repair(bench, cause, repaired_before)
    if _is_shown(bench, cause, when, speed_kmh, needed):
        _lasts_until_repaired(bench, lasts_s, restarts, is_cut=needed and fault == "silent")
    else:
        Runs(bench, TOWN).in_service(SIGNALLED)


@over(ranges.SLOT_FAILURE)
def test_a_failed_slot_shows_or_hides_no_threat(bench: Bench, slot: int, fault: str) -> None:
    procedures.declaration(bench)
    slots = bench.traffic.slots
    cause = _injection(bench, "track_distance", fault, slots[slot % len(slots)])
    driving.start(bench)
    if not _is_shown(bench, cause, "under-way", PROOF.speed_kmh, must=False):
        Runs(bench, PROOF, Placing(slot=slot)).in_service(SIGNALLED)


@over(ranges.SENSOR)
def test_an_unfit_sensor_shows_whenever_it_comes(
    bench: Bench,
    status: str,
    when: str,
    speed_kmh: float,
    repaired_before: int,
    lasts_s: float,
    restarts: int,
    before: str,
) -> None:
    procedures.require_status(bench)
    cause = partial(bench.traffic.set_radar, status.upper())
    driving.start(bench)
    episodes.leave_behind(bench, before)
    signalling.fail_and_repair(bench, cause, repaired_before)
    _is_shown(bench, cause, when, speed_kmh, must=True)
    _lasts_until_repaired(bench, lasts_s, restarts, is_cut=False)


def _drive_uncalibrated(bench: Bench, kmh: float, stops: int = 0) -> str:
    """For the time allowed, in all, above 10 km/h. Returns the lamp, which is then due."""
    edition = procedures.edition_of(bench)
    lamp, left_s = procedures.require_status(bench).uncalibrated_lamp, edition.calibration_s
    ignition.park_healthy(bench, lamp)
    bench.traffic.set_radar("UNCALIBRATED")
    bench.ignition_on()
    for _ in range(stops):
        procedures.drive_off(bench, min(kmh, PROOF.speed_kmh))
        began = bench.time
        bench.wait(FIRST_STRETCH_S)
        bench.driver.hold_speed(0)
        bench.wait(PATIENCE_S, until=("speed", "<", edition.low_speed_kmh))
        left_s -= bench.time - began
        bench.driver.stop()
    procedures.drive_off(bench, kmh)
    bench.wait(max(left_s, 0.0))
    bench.expect(lamp).steady(within=readings.GLANCE_S, hold=SETTLED_S)
    return lamp


@over(ranges.UNCALIBRATED)
def test_the_driver_is_told_until_it_is_calibrated(
    bench: Bench, speed_kmh: float, stops: int
) -> None:
    lamp = _drive_uncalibrated(bench, speed_kmh, stops)
    with signalling.journey(bench, "uncalibrated") as recording:
        bench.driver.stop()
        signalling.restart_and_look(bench)
    signalling.judge_kept(bench, recording.trace, lamp, True, TOLD)


def _stays_on_a_tour(bench: Bench, cause: str) -> None:
    procedures.drive_off(bench, PROOF.speed_kmh)
    bench.expect(FAULT_LAMP).steady(within=FAULT_SHOWN_S, hold=SETTLED_S)
    signalling.outlasts_a_deactivation(bench, FAULT_LAMP, CONSTANT)
    bench.expect(FAULT_LAMP).steady(within=FAULT_SHOWN_S, hold=SETTLED_S)
    _tour_and_repair(bench, cause, FAULT_LAMP, CONSTANT)


def _tour_and_repair(bench: Bench, cause: str, lamp: str, clause: str) -> None:
    signalling.judge_kept(bench, signalling.tour(bench, cause), lamp, True, clause)
    procedures.drive_off(bench, PROOF.speed_kmh)
    signalling.repair(bench)
    signalling.drive_until_dark(bench, lamp)
    afterwards.check(bench, SIGNALLED, [*ranges.LASTING_MINUTES].index(cause))


@clause(CONSTANT, SIGNALLED, id=f"{ranges.LASTING}/failure")
def test_a_failure_shows_all_through_a_long_tour(bench: Bench) -> None:
    driving.start(bench)
    signalling.cut_the_radar(bench)
    _stays_on_a_tour(bench, "failure")


@clause(CONSTANT, "R152 5.1.4.3", id=ranges.LASTING)
@pytest.mark.parametrize("status", ranges.UNFIT)
def test_an_unfit_sensor_shows_all_through_a_long_tour(bench: Bench, status: str) -> None:
    procedures.require_status(bench)
    driving.start(bench)
    bench.traffic.set_radar(status.upper())
    _stays_on_a_tour(bench, status)


@clause(TOLD, id=f"{ranges.LASTING}/uncalibrated")
def test_the_driver_is_told_all_through_a_long_tour(bench: Bench) -> None:
    lamp = _drive_uncalibrated(bench, TOWN.speed_kmh)
    signalling.outlasts_a_deactivation(bench, lamp, TOLD)
    _tour_and_repair(bench, "uncalibrated", lamp, TOLD)
