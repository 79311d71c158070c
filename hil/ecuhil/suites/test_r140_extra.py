"""Stability control beyond UN R140: our margins, and that it keeps out when it is not needed."""

from math import inf

import pytest

from ecuhil import Bench, clause
from ecuhil.marks import EXTRA
from ecuhil.regulations.r140 import interventions, limits, procedures, provocations
from ecuhil.regulations.r140.interventions import Phase
from ecuhil.regulations.r140.malfunctions import lamp_stays
from ecuhil.regulations.r140.pattern import SIDES
from ecuhil.regulations.r140.provocations import COASTING, ICE, SNOW, Bend, Swerve, recorded
from ecuhil.regulations.r140.run import G
from ecuhil.regulations.r140.series import Criteria, performance

MARGINS = Criteria(early_percent=15.0, late_percent=10.0, displacement_m=2.2, clause=EXTRA)
CORNERING_MPS2 = 0.5 * G
DRY = limits.PEAK_BRAKING_COEFFICIENT
CRAWLING_BEND = Bend(speed_kmh=18.0, grip=ICE, steering_a=14.0)
REVERSING_BEND = Bend(speed_kmh=-30.0, grip=SNOW, steering_a=8.0)


@clause(EXTRA, id="extra/esc/margins")
@pytest.mark.parametrize("first_steer", SIDES)
def test_the_sine_with_dwell_leaves_a_margin(bench: Bench, first_steer: str) -> None:
    bench.judge(performance, procedures.series(bench, first_steer), MARGINS)


@clause(EXTRA, id="extra/esc/understeer")
@pytest.mark.parametrize(("speed_kmh", "grip"), [(45.0, ICE), (80.0, 0.5)], ids=["ice", "wet"])
def test_a_bend_taken_too_fast_is_tighter_with_esc(
    bench: Bench, speed_kmh: float, grip: float
) -> None:
    a_deg = provocations.started(bench)
    on, off = provocations.with_and_without(bench, a_deg, Bend(speed_kmh, grip))
    bench.judge(interventions.limits_understeer, on, off, EXTRA)


@clause(EXTRA, id="extra/esc/steady-cornering")
@pytest.mark.parametrize("speed_kmh", [40, 80, 120])
def test_it_keeps_out_at_half_a_g_on_a_dry_road(bench: Bench, speed_kmh: float) -> None:
    procedures.start(bench)
    for name, side in SIDES.items():
        with recorded(bench, name, speed_kmh, DRY) as recording:
            bench.driver.hold_curve(side * (speed_kmh / 3.6) ** 2 / CORNERING_MPS2)
            bench.wait(20.0)
        least, greatest = sorted(side * share * CORNERING_MPS2 for share in (0.98, 1.02))
        cornering = Phase("at_half_a_g", ("lateral_acceleration",), least, greatest)
        bench.judge(interventions.stays_out, recording.trace, cornering, EXTRA)


@clause(EXTRA, id="extra/esc/below-20")
def test_it_keeps_out_below_20_kmh(bench: Bench) -> None:
    run = CRAWLING_BEND.drive(bench, provocations.started(bench), "slow-bend")
    bench.judge(interventions.stays_out, run, Phase("at_15_to_20_kmh", ("speed",), 15, 20), EXTRA)


@clause(EXTRA, id="extra/esc/reversing")
def test_reversing_brings_no_intervention_and_no_lamp(bench: Bench) -> None:
    a_deg = provocations.started(bench)
    bench.driver.stop()
    fast = Phase("reversing_above_20_kmh", ("forward_speed",), -inf, -limits.LEAST_ACTIVE_KMH)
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
    a_deg = provocations.started(bench)
    if skid == "spin":
        procedures.press_off_switch(bench)
    for side in SIDES.values():
        Swerve(COASTING.phase, grip=SNOW if skid == "snow" else DRY).drive(
            bench, side * a_deg, skid
        )
    _no_malfunction(bench)


def _no_malfunction(bench: Bench) -> None:
    """At rest first: a drive could clear a false alarm."""
    bench.expect("esc_lamp").off()
    with lamp_stays(bench, "esc_lamp", False, EXTRA):
        procedures.check_round(bench)
