"""Stability control beyond UN R140: our margins, and that it keeps out when it is not needed."""

from math import inf

import pytest

from ecuhil import Bench, clause
from ecuhil.bench import ignition
from ecuhil.bench.bulb_check import check_easy_to_see
from ecuhil.core.clause import EXTRA
from ecuhil.packs.r140 import manoeuvres, procedures
from ecuhil.packs.r140.judges import interventions
from ecuhil.packs.r140.judges.interventions import Phase, moving
from ecuhil.packs.r140.judges.pattern import SIDES
from ecuhil.packs.r140.judges.run import G
from ecuhil.packs.r140.judges.series import Criteria, performance
from ecuhil.packs.r140.malfunctions import FAULTS, Fault, drive_until_lamp, lamp_stays
from ecuhil.packs.r140.manoeuvres import COASTING, ICE, SNOW, Bend, Swerve, recorded
from ecuhil.packs.r140.procedures import declared_edition
from ecuhil.plant.commands.faults import KINDS

MARGINS = Criteria(early_percent=15.0, late_percent=10.0, displacement_m=2.2, clause=EXTRA)
TIGHTENING = 1.05
CORNERING_MPS2 = 0.5 * G
REVERSING_BEND = Bend(speed_kmh=-30.0, grip=SNOW, steering_a=8.0)
SLALOM_HZ, SLALOM_PERIODS = 0.5, 4
# In the sensors' units. A sound part may be off by this much.
SMALL_OFFSETS = {"yaw_rate": 2.0, "steering_angle": 5.0, "lateral_acceleration": 0.3}
AT_REST_S, SETTLING_ROUNDS = 10.0, 3
TURN_IN_DEG_S, SLIPPING_S = 100.0, 5.0
STAMP_N, STAMP_N_S = 500.0, 5000.0
STUCK_S = 60.0
# Beyond what a sound part or a banked road gives, though less than the R140 suite puts in.
FAULTY_OFFSETS = {"yaw_rate": -7.0, "steering_angle": -30.0, "lateral_acceleration": -3.2}
FOUND_WITHIN_S = 2.0
BANK_MPS2 = 2.0
SLIPPERY = {"snow": Swerve(COASTING.phase, grip=SNOW), "ice": Swerve(COASTING.phase, grip=ICE)}
CALMING_S, MOST_SLIP_DEG = 2.0, 4.0
UNDER_WAY = [fault for fault in FAULTS if fault.kind not in KINDS]


@clause(EXTRA, id="extra/esc/margins")
@pytest.mark.parametrize("first_steer", SIDES)
def test_the_sine_with_dwell_leaves_a_margin(bench: Bench, first_steer: str) -> None:
    bench.judge(
        performance, declared_edition(bench), procedures.series(bench, first_steer), MARGINS
    )


@clause(EXTRA, id="extra/esc/understeer")
@pytest.mark.parametrize(("speed_kmh", "grip"), [(45.0, ICE), (80.0, 0.5)], ids=["ice", "wet"])
def test_a_bend_taken_too_fast_is_tighter_with_esc(
    bench: Bench, speed_kmh: float, grip: float
) -> None:
    a_deg = manoeuvres.started(bench)
    on, off = manoeuvres.with_and_without(bench, a_deg, Bend(speed_kmh, grip))
    bench.judge(
        interventions.limits_understeer, declared_edition(bench), on, off, EXTRA, TIGHTENING
    )


@clause(EXTRA, id="extra/esc/steady-cornering")
@pytest.mark.parametrize("speed_kmh", [40, 80, 120])
def test_it_keeps_out_at_half_a_g_on_a_dry_road(bench: Bench, speed_kmh: float) -> None:
    procedures.start(bench)
    for name, side in SIDES.items():
        with recorded(bench, name, speed_kmh) as recording:
            bench.driver.hold_curve(side * (speed_kmh / 3.6) ** 2 / CORNERING_MPS2)
            bench.wait(20.0)
        least, greatest = sorted(side * share * CORNERING_MPS2 for share in (0.98, 1.02))
        cornering = Phase("at_half_a_g", ("lateral_acceleration",), least, greatest)
        bench.judge(interventions.stays_out, recording.trace, cornering, EXTRA)


@clause(EXTRA, id="extra/esc/below-20")
def test_it_keeps_out_below_20_kmh(bench: Bench) -> None:
    least_kmh = declared_edition(bench).least_active_kmh
    run = manoeuvres.slow_bend(least_kmh - 2).drive(bench, manoeuvres.started(bench), "slow-bend")
    too_slow = manoeuvres.between_speeds(least_kmh - 5, least_kmh)
    bench.judge(interventions.stays_out, run, too_slow, EXTRA)


@clause(EXTRA, id="extra/esc/reversing")
def test_reversing_brings_no_intervention_and_no_lamp(bench: Bench) -> None:
    a_deg = manoeuvres.started(bench)
    bench.driver.stop()
    least_kmh = declared_edition(bench).least_active_kmh
    fast = Phase(f"reversing_above_{least_kmh:g}_kmh", ("forward_speed",), -inf, -least_kmh)
    with lamp_stays(bench, "esc_lamp", False, EXTRA):
        bench.driver.reach_speed(REVERSING_BEND.speed_kmh)
        for side in SIDES.values():
            bench.driver.steer(side * 2 * a_deg, 30.0)
            bench.wait(10.0)
        procedures.straighten(bench)
    run = REVERSING_BEND.drive(bench, a_deg, "reversing")
    bench.judge(interventions.stays_out, run, fast, EXTRA)
    _no_malfunction(bench)


@clause(EXTRA, id="extra/esc/no-lamp-after-a-skid")
@pytest.mark.parametrize("skid", ["dry", "snow", "spin"])
def test_a_skid_is_not_taken_for_a_malfunction(bench: Bench, skid: str) -> None:
    a_deg = manoeuvres.started(bench)
    if skid == "spin":
        procedures.press_off_switch(bench)
    for side in SIDES.values():
        Swerve(COASTING.phase, grip=SNOW if skid == "snow" else None).drive(
            bench, side * a_deg, skid
        )
    _no_malfunction(bench)


@clause(EXTRA, id="extra/esc/slalom")
@pytest.mark.parametrize("side", SIDES.values(), ids=SIDES)
def test_it_keeps_out_of_a_gentle_slalom_with_its_sensors_a_little_off(
    bench: Bench, side: int
) -> None:
    edition = declared_edition(bench)
    a_deg = bench.prerequisite(procedures.measured_a)
    for signal, amount in SMALL_OFFSETS.items():
        if not bench.faults.why_not(signal, "frozen"):  # an offset is possible where a freeze is
            bench.faults.offset(signal, side * amount)
    bench.ignition_on()
    bench.wait(AT_REST_S)
    procedures.start(bench)
    for _ in range(SETTLING_ROUNDS):
        procedures.check_round(bench)
    with recorded(bench, "slalom", edition.test_speed_kmh) as recording:
        for _ in range(SLALOM_PERIODS):
            bench.driver.sine_with_dwell(a_deg, SLALOM_HZ, 0.0)
            bench.wait(1 / SLALOM_HZ)
    bench.judge(interventions.stays_out, recording.trace, moving(edition), EXTRA)
    _no_malfunction(bench)


@clause(EXTRA, id="extra/esc/no-lamp-after-slip")
@pytest.mark.parametrize("wheels", ["locking", "spinning"])
def test_slipping_wheels_are_not_taken_for_a_malfunction(bench: Bench, wheels: str) -> None:
    a_deg = manoeuvres.started(bench)
    with recorded(bench, wheels, 80 if wheels == "locking" else 25, SNOW):
        bench.driver.steer(a_deg, TURN_IN_DEG_S)
        if wheels == "locking":
            bench.driver.brake(STAMP_N, STAMP_N_S)
        else:
            bench.driver.accelerate(100)
        bench.wait(SLIPPING_S)
    _no_malfunction(bench)


@clause(EXTRA, id="extra/esc/sensor-fails-under-way")
@pytest.mark.parametrize("fault", UNDER_WAY, ids=lambda fault: fault.name)
def test_a_sensor_that_fails_on_the_road_is_found_and_no_longer_acted_on(
    bench: Bench, fault: Fault
) -> None:
    edition = declared_edition(bench)
    fault.require_possible(bench)
    procedures.start(bench)
    bench.driver.reach_speed(edition.test_speed_kmh)
    fault.inject(bench)
    drive_until_lamp(bench, True, EXTRA)
    with recorded(bench, "signalled", edition.check_speed_kmh) as recording:
        procedures.check_round(bench)
    bench.judge(interventions.stays_out, recording.trace, moving(edition), EXTRA)
    _repair(bench)


@clause(EXTRA, id="extra/esc/stuck-switch")
def test_with_its_switch_stuck_it_acts_or_says_that_it_does_not(bench: Bench) -> None:
    edition = declared_edition(bench)
    procedures.off_switch_hold_s(bench)
    a_deg = manoeuvres.started(bench)
    bench.controls.set("esc_switch", True)
    bench.wait(STUCK_S)
    if lit := [lamp for lamp in ("esc_off_lamp", "esc_lamp") if bench.value(lamp)]:
        bench.expect(lit[0]).steady(within=0.0)
    else:
        bench.judge(
            interventions.acts,
            edition,
            COASTING.drive(bench, a_deg, "stuck"),
            moving(edition),
            EXTRA,
        )
    bench.controls.set("esc_switch", False)


@clause(EXTRA, id="extra/esc/slippery-swerve")
@pytest.mark.parametrize(("road", "side"), [("snow", 1), ("ice", -1)], ids=["snow", "ice"])
def test_a_swerve_on_a_slippery_road_stays_in_hand(bench: Bench, road: str, side: int) -> None:
    edition = declared_edition(bench)
    run = SLIPPERY[road].drive(bench, side * manoeuvres.started(bench), road)
    bench.judge(interventions.acts, edition, run, moving(edition), EXTRA)
    bench.judge(interventions.side_slip, run, MOST_SLIP_DEG, EXTRA)


@clause(EXTRA, id="extra/esc/lets-go")
def test_brakes_and_torque_are_given_back_after_a_skid(bench: Bench) -> None:
    edition = declared_edition(bench)
    a_deg = manoeuvres.started(bench)
    bench.driver.reach_speed(edition.test_speed_kmh)
    bench.driver.hold_accelerator()
    bench.driver.sine_with_dwell(COASTING.steering_a * a_deg, edition.frequency_hz, edition.dwell_s)
    channels = ["speed", "pedal_force", "torque_reduction", *interventions.REQUESTS]
    with bench.record("skid", channels, procedures.RATE_HZ) as skid:
        bench.wait(edition.steer_s + CALMING_S)
    with bench.record("afterwards", channels, procedures.RATE_HZ) as afterwards:
        bench.wait(CALMING_S)
    bench.judge(interventions.acts, edition, skid.trace, moving(edition), EXTRA)
    bench.judge(interventions.stays_out, afterwards.trace, moving(edition), EXTRA)


@clause(EXTRA, id="extra/esc/offset-on-a-straight")
@pytest.mark.parametrize("signal", FAULTY_OFFSETS)
def test_a_sudden_offset_is_found_without_a_bend(bench: Bench, signal: str) -> None:
    edition = declared_edition(bench)
    Fault(signal, "offset").require_possible(bench)
    procedures.start(bench)
    bench.driver.reach_speed(edition.check_speed_kmh)
    bench.faults.offset(signal, FAULTY_OFFSETS[signal])
    bench.expect("esc_lamp").steady(within=FOUND_WITHIN_S)
    _repair(bench)


@clause(EXTRA, id="extra/esc/banked-road")
@pytest.mark.parametrize("side", SIDES.values(), ids=SIDES)
def test_gravity_on_a_banked_road_is_no_skid_and_no_malfunction(bench: Bench, side: int) -> None:
    """The plant's road is level, so the bank is put into the sensor."""
    edition = declared_edition(bench)
    Fault("lateral_acceleration", "offset").require_possible(bench)
    procedures.start(bench)
    with recorded(bench, "banked", edition.test_speed_kmh) as recording:
        bench.faults.offset("lateral_acceleration", side * BANK_MPS2)
        bench.wait(AT_REST_S)
    bench.faults.repair()
    bench.judge(interventions.stays_out, recording.trace, moving(edition), EXTRA)
    bench.expect("esc_lamp").off()


@clause(EXTRA, id="extra/esc/no-lamp-after-ploughing")
def test_going_straight_on_ice_with_the_wheels_turned_is_no_malfunction(bench: Bench) -> None:
    a_deg = manoeuvres.started(bench)
    procedures.press_off_switch(bench)
    for side in SIDES.values():
        Bend(grip=ICE).drive(bench, side * a_deg, "ploughing")
        SLIPPERY["ice"].drive(bench, side * a_deg, "sliding")
    _no_malfunction(bench)


@clause(EXTRA, id="extra/esc/brushed-switch")
def test_a_brush_against_the_switch_leaves_it_on(bench: Bench) -> None:
    hold_s = procedures.off_switch_hold_s(bench)
    procedures.start(bench)
    bench.controls.press("esc_switch", hold_s / 10)
    bench.expect("esc_off_lamp").off()


def _repair(bench: Bench) -> None:
    ignition.switch_off(bench)
    bench.faults.repair()
    bench.ignition_on()
    drive_until_lamp(bench, False, EXTRA)


def _no_malfunction(bench: Bench) -> None:
    """At rest first: a drive could clear a false alarm."""
    bench.expect("esc_lamp").off()
    with lamp_stays(bench, "esc_lamp", False, EXTRA):
        procedures.check_round(bench)


@clause(EXTRA, id="extra/lamps/bulb-check/esc_lamp")
def test_the_bulb_check_comes_at_once_and_is_easy_to_see(bench: Bench) -> None:
    check_easy_to_see(bench, "esc_lamp", "esc")


@clause(EXTRA, id="extra/esc/prompt-off-lamp")
def test_the_esc_off_lamp_answers_its_switch_at_once(bench: Bench) -> None:
    hold_s = procedures.off_switch_hold_s(bench)
    ignition.start_healthy(bench, "esc_lamp")
    bench.controls.press("esc_switch", hold_s)
    bench.expect("esc_off_lamp").steady(within=1.0)
