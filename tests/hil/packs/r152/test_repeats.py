"""R152 6.10.1: repeats within a scenario, and the quota over all of them."""

import json
import subprocess
import sys

import pytest

from ecuhil.core.judgement import Judgement, Verdict
from ecuhil.core.results import Outcome, Results
from ecuhil.packs.r152.editions import SERIES_01
from ecuhil.packs.r152.judges import single_run
from ecuhil.packs.r152.judges.repeats import quotas, scenario_runs
from ecuhil.packs.r152.scenario import Scenario
from tests.support.recordings.r152_traces import run, value_of

PASS, FAIL, INVALID, _ = Verdict
CARS, PEDESTRIANS = QUOTAS = quotas(SERIES_01)
RUNS = {"P": {}, "F": {"braking_ttc": 0.6}, "I": {"rate_hz": 10}}


def judged(letters):
    traces = [run(41 + n / 10, name=f"run-{n}", **RUNS[kind]) for n, kind in enumerate(letters, 1)]
    subject = single_run.Subject("M1", ("acoustic", "optical"))
    return scenario_runs(SERIES_01, traces, Scenario("stationary", 42, "unladen"), subject)


@pytest.mark.parametrize(
    ("letters", "verdict"),
    [
        *((letters, PASS) for letters in ("P", "PP", "PFP", "FPP", "PPP")),
        *((letters, FAIL) for letters in ("F", "PF", "FF", "FPF", "FFP", "PPF", "FFPP", "PFPP")),
        *((letters, INVALID) for letters in ("", "PI", "PIP", "PFI")),
    ],
)
def test_one_failed_run_of_the_first_two_may_be_repeated_once(letters, verdict):
    assert judged(letters).verdict is verdict


def test_a_run_that_was_made_good_is_still_reported():
    judgement = judged("PFP")
    assert value_of(judgement, "impact_speed") == 0 < value_of(judgement, "impact_speed[run-2]")
    assert (value_of(judgement, "runs"), value_of(judgement, "failed_runs")) == (3, 1)
    assert any("run-2 failed on impact_speed" in note for note in judgement.notes)


def test_a_copy_is_no_repeat():
    traces = [run(name="a"), run(braking_ttc=0.6, name="b"), run(name="c")]
    subject = single_run.Subject("M1", ("acoustic", "optical"))
    judgement = scenario_runs(SERIES_01, traces, Scenario("stationary", 42, "unladen"), subject)
    assert judgement.verdict is INVALID
    assert "c is a copy of a" in judgement.invalid[0]


def merged(quota, *scenarios, whole=True):
    scenarios += ("PP",) * (len(quota.tests) - len(scenarios)) * whole
    tests = [Outcome(id, judged(s)) for id, s in zip(sorted(quota.tests), scenarios, strict=False)]
    results = Results("test", {}, tests)
    for each in QUOTAS:
        each.apply(results)
    return results, {t.id: t.verdict for t in results.tests if t.id not in quota.tests}


@pytest.mark.parametrize(
    ("quota", "repeats", "verdict"),
    [
        (CARS, 0, PASS),
        (CARS, 2, PASS),
        (CARS, 3, FAIL),
        (PEDESTRIANS, 1, PASS),
        (PEDESTRIANS, 2, FAIL),
    ],
)
def test_cars_and_pedestrians_each_have_their_quota(quota, repeats, verdict):
    results, added = merged(quota, *["PFP"] * repeats)
    assert added == {quota.id: verdict}
    assert results.verdict is verdict


def test_a_part_cannot_pass_the_quota():
    results, added = merged(CARS, "PP", "PFP", whole=False)
    assert not added
    assert "was not judged: only 2 of its 10 tests" in results.notes[0]


def test_a_part_fails_the_quota_if_the_rest_could_not_save_it():
    assert merged(CARS, *["PFP"] * 4, whole=False)[1] == {CARS.id: FAIL}


def test_an_invalid_scenario_leaves_the_quota_open():
    assert merged(CARS, "PI")[1] == {CARS.id: INVALID}


def test_a_vehicle_without_the_function_has_no_quota():
    tests = [Outcome(id, Judgement(), not_applicable="Not fitted.") for id in CARS.tests]
    results = Results("test", {}, list(tests))
    CARS.apply(results)
    assert (results.tests, results.notes) == (tests, [])


SUITE = """
import pytest
from ecuhil import clause
from ecuhil.core.judgement import Judgement, Measurement
from ecuhil.packs.r152.editions import SERIES_01

@clause("R152 6.6", id="r152/pedestrian")
@pytest.mark.parametrize("scenario", SERIES_01.prescribed("crossing"), ids=str)
def test_it(bench, scenario):
    failed = int(scenario.speed_kmh == 60)
    counts = {"runs": 2 + failed, "failed_runs": failed}
    found = [Measurement(name, "R152 6.10.1", n, "", 0) for name, n in counts.items()]
    bench.judge(Judgement, found)
"""


@pytest.mark.long
def test_the_quota_spans_workers_and_fails_pytest(tmp_path):
    (tmp_path / "test_mine.py").write_text(SUITE, encoding="utf-8")
    command = [sys.executable, "-m", "pytest", "-n2", "--ecu-out=out"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 1, done.stdout
    tests = json.loads((tmp_path / "out/results.json").read_text(encoding="utf-8"))["tests"]
    assert [test["verdict"] for test in tests] == ["pass"] * 6 + ["fail"]
    assert tests[-1]["id"] == PEDESTRIANS.id
