"""The shipped R140 suite, run on our ECU."""

import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecuhil import Bench
from ecuhil.core.judgement import Judgement
from ecuhil.core.results import Outcome
from ecuhil.packs.r140 import procedures
from ecuhil.runner import run_context
from ecuhil.runner.settings import Settings
from tests.support.plant_rig import VEHICLES
from tests.support.suites import run_suites


def outcomes(only, vehicle="m1-sedan", overrides=(), seed=0):
    results = run_suites(str(vehicle), ["sil"], seed, overrides, ["-k", f"r140 and ({only})"])
    return {test.id: test for test in results.tests}


def not_passed(*arguments, **named):
    found = outcomes(*arguments, **named)
    assert found
    return {name: test.verdict for name, test in found.items() if test.verdict != "pass"}


def test_a_sample_of_the_suite_passes_on_the_van():
    only = "(test_sine_with_dwell and right) or while_the_abs or understeer or yaw-rate-flipped"
    assert not not_passed(only, "n1-van")


@pytest.mark.long
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("vehicle", VEHICLES)
def test_each_vehicle_passes_on_ten_seeds(vehicle, seed):
    assert not not_passed("test", vehicle, seed=seed)


@pytest.mark.long
@pytest.mark.parametrize("vehicle", VEHICLES)
def test_without_esc_the_runs_are_valid_and_both_series_fail(vehicle):
    found = outcomes("test_performance.py or test_function.py", vehicle, ["esc.enabled=false"])
    others = {"slowly-increasing-steer": "pass"}
    for name, test in found.items():
        assert test.verdict == others.get(name.split("/")[1], "fail"), name
    for side in ("left", "right"):
        measured = found[f"r140/sine-with-dwell/{side}"].judgement.measurements
        assert {m.clause for m in measured if m.verdict == "fail"} == {"R140 7.1", "R140 7.2"}


@pytest.mark.long
@pytest.mark.parametrize("self_test_s", [10, 120])
def test_the_self_test_gets_no_more_time_than_is_declared(tmp_path, self_test_s):
    text = load_vehicle().path.read_text(encoding="utf-8")
    vehicle = tmp_path / "slow-start.toml"
    vehicle.write_text(text.replace("self_test_s = 2.2", f"self_test_s = {self_test_s}"), "utf-8")
    bench = Bench(run_context.RunContext(Settings(str(vehicle))), Outcome("", Judgement()))
    procedures.start(bench)
    assert bench.time == pytest.approx(self_test_s, abs=0.01)


def test_without_an_off_switch_the_comparison_unplugs_a_sensor(tmp_path):
    lines = load_vehicle().path.read_text(encoding="utf-8").splitlines()
    vehicle = tmp_path / "no-switch.toml"
    kept = [line for line in lines if not line.startswith(("off_switch_hold_s", "self_test_s"))]
    vehicle.write_text("\n".join(kept), encoding="utf-8")
    found = not_passed("test_it_limits_understeer or acts_again", vehicle)
    assert found == {"r140/off-switch/restored": "not-applicable"}
