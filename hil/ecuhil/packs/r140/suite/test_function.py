"""UN R140: what a stability control must do, and when (2.7, 6)."""

import pytest

from ecuhil import Bench, clause
from ecuhil.packs.r140 import manoeuvres
from ecuhil.packs.r140.judges import interventions
from ecuhil.packs.r140.manoeuvres import COASTING, PHASES, Bend, controls_a_skid
from ecuhil.packs.r140.procedures import declared_edition

REVERSING_KMH = -10.0


def _controls_understeer(bench: Bench, a_deg: float) -> None:
    edition = declared_edition(bench)
    on, off = manoeuvres.with_and_without(bench, a_deg, Bend())
    bench.judge(interventions.turns_it_in, edition, on, "R140 2.7.2")
    bench.judge(interventions.limits_understeer, edition, on, off, "R140 2.7.2")


@clause("R140 2.7.2", "R140 6.2", id="r140/oversteer")
@pytest.mark.parametrize("phase", PHASES)
def test_it_limits_oversteer_in_every_phase_of_driving(bench: Bench, phase: str) -> None:
    controls_a_skid(bench, manoeuvres.started(bench), PHASES[phase], "R140 6.2")


@clause("R140 2.7.2", "R140 6.2", id="r140/oversteer/fast")
def test_it_limits_oversteer_near_top_speed(bench: Bench) -> None:
    a_deg = manoeuvres.started(bench)
    controls_a_skid(bench, a_deg, manoeuvres.fastest_swerve(bench), "R140 6.2")


@clause("R140 6.2", id="r140/after-reversing")
def test_it_acts_again_after_reversing(bench: Bench) -> None:
    a_deg = manoeuvres.started(bench)
    bench.driver.stop()
    bench.driver.reach_speed(REVERSING_KMH)
    bench.driver.stop()
    controls_a_skid(bench, a_deg, COASTING, "R140 6.2")


@clause("R140 6.3", id="r140/oversteer/in-abs")
def test_it_acts_while_the_abs_does(bench: Bench) -> None:
    controls_a_skid(bench, manoeuvres.started(bench), manoeuvres.IN_ABS, "R140 6.3")


@clause("R140 2.7.2", id="r140/understeer")
def test_it_limits_understeer(bench: Bench) -> None:
    _controls_understeer(bench, manoeuvres.started(bench))


@clause("R140 2.7.2", id="r140/mirrored/understeer")
def test_it_tightens_a_bend_to_the_right(bench: Bench) -> None:
    _controls_understeer(bench, -manoeuvres.started(bench))


@clause("R140 6.3", id="r140/mirrored/in-abs")
def test_it_acts_under_the_abs_the_other_way(bench: Bench) -> None:
    controls_a_skid(bench, -manoeuvres.started(bench), manoeuvres.IN_ABS, "R140 6.3")


@clause("R140 6.2", id="r140/just-above-20")
def test_it_acts_from_20_kmh(bench: Bench) -> None:
    edition = declared_edition(bench)
    least_kmh = edition.least_active_kmh
    run = manoeuvres.slow_bend(least_kmh + 1).drive(bench, manoeuvres.started(bench), "slow-bend")
    bench.judge(
        interventions.acts,
        edition,
        run,
        manoeuvres.between_speeds(least_kmh, least_kmh + 1),
        "R140 6.2",
    )


@clause("R140 2.7.5", id="r140/engine-torque")
def test_it_cuts_the_engines_torque_in_a_skid(bench: Bench) -> None:
    run = PHASES["accelerating"].drive(bench, manoeuvres.started(bench), "accelerating")
    bench.judge(interventions.cuts_torque, run, "R140 2.7.5")


@clause("R140 2.7.1", "R140 6.1", id="r140/each-wheel")
def test_it_brakes_each_wheel_separately(bench: Bench) -> None:
    runs = manoeuvres.for_each_wheel(bench, manoeuvres.started(bench))
    bench.judge(interventions.brakes_each_wheel, runs, "R140 6.1")
