"""The plugin, tested by running pytest as a user does."""

import importlib.util
import inspect
import json
import subprocess
import sys
from datetime import datetime, timedelta
from types import SimpleNamespace

import pytest

from ecuhil.results.report.summary import reason
from ecuhil.runner.run import Runner
from ecuhil.runner.run_context import RunContext
from ecuhil.runner.settings import Settings
from tests.support.shared_files import ROOT

USERS_TESTS = """
import numpy as np
import pytest
from ecuhil import Judgement, Measurement, clause

def slow(value):
    return Judgement([Measurement("delay", "R139 9.3", value, "s", max=0.06)])

def check_at_rest(bench):
    assert bench.value("speed") < 0.1

@clause("R139 5.6.1", id="r139/lamp")
@pytest.mark.parametrize("cycles", [1, 2], ids=["once", "twice"])
def test_lamp(bench, cycles):
    bench.conditions["cycles"] = np.int64(cycles)
    for _ in range(cycles):
        bench.cycle_ignition()
        bench.expect("bas_lamp").bulb_check()

@clause("R139 9.3", id="too-slow")
def test_limit(bench):
    bench.judge(slow, np.float64(0.25))

def test_assert(bench):
    assert bench.value("speed") < 0.1

def test_assert_in_helper(bench):
    check_at_rest(bench)

def test_failed_assert(bench):
    bench.judge(slow, 0.01)
    assert bench.value("speed") > 5, "still parked"

def test_nothing(bench):
    bench.wait(0.1)

@clause("R139 9.3")
def test_clause_with_only_an_assert(bench):
    assert bench.value("speed") < 0.1

@clause("R139 9.3")
def test_clause_without_bench():
    pass

def test_empty_judge(bench):
    bench.judge(slow, 0.01)
    bench.judge(Judgement)

def test_expect_without_check(bench):
    assert bench.expect("bas_lamp")

def test_unknown_signal(bench):
    bench.expect("bas_lmap").off()

def test_exception(bench):
    bench.judge(slow, 0.01)
    1 / 0

def test_manoeuvre(bench):
    bench.ignition_on()
    bench.driver.reach_speed(400)

def test_invalid(bench):
    bench.judge(slow, 0.01)
    bench.invalid("The road was wet.")

def test_invalid_caught(bench):
    bench.judge(slow, 0.01)
    with pytest.raises(Exception):
        bench.invalid("The road was wet.")

def test_not_applicable(bench):
    bench.not_applicable("No trailer.")

def test_not_applicable_after_failure(bench):
    bench.judge(slow, 1)
    bench.not_applicable("No trailer.")

@pytest.fixture
def trailer(bench):
    bench.not_applicable("No trailer.")

def test_not_applicable_in_fixture(trailer):
    assert False

def test_skip(bench):
    bench.judge(slow, 0.01)
    pytest.skip("later")

def test_skip_after_failure(bench):
    bench.judge(slow, 1)
    pytest.skip("later")

@pytest.mark.skip(reason="later")
def test_skip_mark(bench):
    bench.judge(slow, 0.01)

@pytest.mark.xfail
def test_xfail(bench):
    bench.judge(slow, 1)

@pytest.mark.xfail
def test_xpass(bench):
    bench.judge(slow, 0.01)

@pytest.fixture
def checked_afterwards(bench):
    yield
    bench.judge(slow, 1)

def test_failure_in_teardown(bench, checked_afterwards):
    bench.judge(slow, 0.01)

def test_subtest(bench, subtests):
    bench.judge(slow, 0.01)
    with subtests.test():
        assert bench.value("speed") > 5

def test_fixture_on_demand(request):
    request.getfixturevalue("bench").judge(slow, 1)

def test_unrelated():
    pass

def test_unrelated_failure():
    assert 1 == 2

@pytest.mark.long
def test_long(bench):
    assert False

def cruise(bench):
    bench.wait(2)
    return [bench.time]

@pytest.mark.parametrize("n", [9, 10])
def test_prerequisite(bench, n):
    times = bench.prerequisite(cruise)
    times.append(n)
    assert len(times) == 2
"""

# By id: the verdict, what pytest calls it, and a part of the reason.
EXPECTED = {
    "r139/lamp/once": ("pass", "PASSED", ""),
    "r139/lamp/twice": ("pass", "PASSED", ""),
    "extra/too-slow": ("fail", "", "R139 9.3: delay is 0.25 s; it must be at most 0.06 s"),
    "extra/test_assert": ("pass", "PASSED", ""),
    "extra/test_assert_in_helper": ("pass", "PASSED", ""),
    "extra/test_failed_assert": ("fail", "FAILED", "still parked"),
    "extra/test_nothing": ("invalid", "INVALID", "Nothing was judged"),
    "extra/test_clause_with_only_an_assert": ("invalid", "INVALID", "A @clause test needs"),
    "extra/test_clause_without_bench": ("invalid", "INVALID", "A @clause test needs"),
    "extra/test_empty_judge": ("invalid", "INVALID", "judged nothing"),
    "extra/test_expect_without_check": ("invalid", "INVALID", "checks nothing by itself"),
    "extra/test_unknown_signal": ("invalid", "INVALID", "Did you mean 'bas_lamp'?"),
    "extra/test_exception": ("invalid", "INVALID", "Bench error: ZeroDivisionError"),
    "extra/test_manoeuvre": ("invalid", "INVALID", "could not hold 400 km/h"),
    "extra/test_invalid": ("invalid", "INVALID", "The road was wet."),
    "extra/test_invalid_caught": ("invalid", "INVALID", "The road was wet."),
    "extra/test_not_applicable": ("not-applicable", "SKIPPED", "No trailer."),
    "extra/test_not_applicable_after_failure": ("fail", "FAILED", "delay is 1 s"),
    "extra/test_not_applicable_in_fixture": ("not-applicable", "SKIPPED", "No trailer."),
    "extra/test_skip": ("invalid", "SKIPPED", "skipped the test: later"),
    "extra/test_skip_after_failure": ("fail", "FAILED", "delay is 1 s"),
    "extra/test_skip_mark": ("invalid", "SKIPPED", "skipped the test: later"),
    "extra/test_xfail": ("fail", "XFAIL", "delay is 1 s"),
    "extra/test_xpass": ("invalid", "XPASS", "marked xfail"),
    "extra/test_failure_in_teardown": ("fail", "ERROR", "delay is 1 s"),
    "extra/test_subtest": ("fail", "FAILED", "assert"),
    "extra/test_fixture_on_demand": ("fail", "FAILED", "delay is 1 s"),
    "extra/test_mine.py::test_unrelated_failure": ("fail", "", "assert 1 == 2"),
    "extra/test_prerequisite/9": ("pass", "", ""),
    "extra/test_prerequisite/10": ("pass", "", ""),
}


def run_pytest(folder, *args):
    command = [sys.executable, "-m", "pytest", "-p", "no:hypothesispytest", *args]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")


def results_in(folder):
    results = json.loads((folder / "results.json").read_text(encoding="utf-8"))
    return {test["id"]: test for test in results["tests"]}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mes essais à moi")
    (folder / "test_mine.py").write_text(USERS_TESTS)
    run = run_pytest(folder, "-v", "--strict-markers", "--ecu-out", "out")
    return SimpleNamespace(folder=folder, output=run.stdout, tests=results_in(folder / "out"))


@pytest.mark.parametrize("id", EXPECTED)
def test_verdict(plain, id):
    verdict, word, reason = EXPECTED[id]
    assert plain.tests[id]["verdict"] == verdict
    assert reason in (plain.tests[id]["reason"] or "")
    if word:
        name = id.removeprefix("extra/").replace("r139/lamp/", "test_lamp[")
        assert f"::{name}{']' * ('[' in name)} {word}" in plain.output


def test_only_tests_that_bear_on_the_verdict_are_listed(plain):
    assert set(plain.tests) == set(EXPECTED)


def test_all_three_files_are_written(plain):
    names = {path.name for path in (plain.folder / "out").iterdir()}
    assert names >= {"results.json", "junit.xml", "report.html"}
    assert plain.tests["r139/lamp/twice"]["conditions"] == {"cycles": 2}


def test_only_a_bench_error_has_a_traceback(plain):
    def section(name):
        return plain.output.partition(f"_ {name} _")[2].partition("\n_")[0].splitlines()[1:]

    assert section("test_limit") == ["R139 9.3: delay is 0.25 s; it must be at most 0.06 s."]
    assert len(section("test_unknown_signal")) == len(section("test_manoeuvre")) == 1
    assert ">       1 / 0" in section("test_exception")


def test_a_prerequisites_time_counts_once(plain):
    times = [plain.tests[f"extra/test_prerequisite/{n}"]["simulated_s"] for n in (9, 10)]
    assert times == [2, 0]


def timeless(tests):
    """A record's name holds its digest, and so depends on its times."""
    return [
        test | {"started": None, "duration_s": None, "files": test["files"][1:]}
        for test in tests.values()
    ]


def test_each_test_has_its_start_and_duration(plain):
    ran = [test for id, test in plain.tests.items() if "unrelated" not in id]
    assert {datetime.fromisoformat(test["started"]).utcoffset() for test in ran} == {timedelta(0)}
    assert all(test["duration_s"] >= 0 for test in ran)


def test_xdist_gives_the_same_results(plain):
    run_pytest(plain.folder, "-n", "2", "--ecu-out", "shared")
    assert timeless(results_in(plain.folder / "shared")) == timeless(plain.tests)


def test_the_same_functions_give_the_same_outcomes_without_pytest(plain, monkeypatch):
    spec = importlib.util.spec_from_file_location("users_tests", plain.folder / "test_mine.py")
    monkeypatch.setitem(sys.modules, spec.name, module := importlib.util.module_from_spec(spec))
    spec.loader.exec_module(module)
    scenarios = [
        function
        for name, function in vars(module).items()
        if name.startswith("test_") and [*inspect.signature(function).parameters] == ["bench"]
        if {mark.name for mark in getattr(function, "pytestmark", ())} <= {"ecu_clause"}
    ]
    with Runner("m1-sedan") as runner:
        outcomes = [*map(runner.run, scenarios), runner.run(module.test_lamp, {"cycles": 2})]
    assert len(outcomes) == 18
    for outcome in outcomes:
        stated = plain.tests[outcome.id]
        assert (outcome.verdict, outcome.clauses) == (stated["verdict"], stated["clauses"])
        # pytest adds further lines to the message of a failed assert.
        assert reason(outcome) == (stated["reason"] and stated["reason"].partition("\n")[0])


def test_the_replay_fixture_passes_only_a_pass(tmp_path):
    simulation = RunContext(Settings("m1-sedan")).simulation("log")
    simulation.ignition = True
    simulation.start_can_log()
    simulation.run(4)
    lines = [
        f"({time:.6f}) can0 {frame['id']:03X}#{frame['data'][: frame['length']].tobytes().hex()}\n"
        for time, frame in zip(*simulation.can_log(), strict=True)
    ]
    (tmp_path / "quiet.log").write_text("".join(lines))
    lost = lines[-1].split()[2].partition("#")[0]
    kept = lines[:300] + [line for line in lines[300:] if f" {lost}#" not in line]
    (tmp_path / "faulty.log").write_text("".join(kept))
    (tmp_path / "holed.log").write_text("".join(lines[:300] + lines[-300:]))
    (tmp_path / "test_logs.py").write_text(
        "import pytest\n"
        "@pytest.mark.parametrize('name', ['quiet', 'faulty', 'holed', 'absent'])\n"
        "def test_log(replay, name):\n"
        "    assert replay(name + '.log').events[0].signal == 'bas_lamp'\n"
    )
    run = run_pytest(tmp_path, "--ecu-out=out")
    assert "3 failed, 1 passed" in run.stdout
    assert {id: test["verdict"] for id, test in results_in(tmp_path / "out").items()} == {
        "extra/test_log/quiet": "pass",
        "extra/test_log/faulty": "fail",
        "extra/test_log/holed": "invalid",
        "extra/test_log/absent": "invalid",
    }


def test_an_unrelated_run_is_left_alone(tmp_path):
    (tmp_path / "conftest.py").write_text(
        "def pytest_addoption(parser):\n"
        "    for name in ('--vehicle', '--target', '--seed', '--set', '--out'):\n"
        "        parser.addoption(name)\n"
    )
    (tmp_path / "test_other.py").write_text(
        "import sys, pytest\n"
        "from ecuhil import Bench, clause\n"
        "@pytest.fixture\n"
        "def bench(): return 'of oak'\n"
        "@pytest.mark.long\n"
        "def test_own_bench(bench): print(bench)\n"
        "def test_light():\n"
        "    assert not {'numpy', 'pydantic', 'jinja2', 'cantools'} & set(sys.modules)\n"
    )
    run = run_pytest(tmp_path, "-q", "--seed=1")
    assert run.returncode == 0, run.stdout
    assert run.stdout.splitlines()[-1].startswith("2 passed in")
    assert "ecu" not in run.stdout


def test_a_bad_option_is_a_short_message(tmp_path):
    (tmp_path / "test_mine.py").write_text("def test_it(bench): assert bench")
    run = run_pytest(tmp_path, "--ecu-vehicle=m1-sedna")
    assert run.returncode == 1
    assert "Did you mean 'm1-sedan'?" in run.stdout
    assert "raise " not in run.stdout


def test_the_example_passes_and_fails_without_brake_assist(tmp_path):
    example = [str(ROOT / "examples" / "test_my_brake_assist.py"), "-p", "no:cacheprovider"]
    good = run_pytest(tmp_path, *example)
    assert good.returncode == 0, good.stdout
    bad = run_pytest(tmp_path, *example, "--ecu-set", "bas.enabled=false")
    assert bad.returncode == 1
    assert "bas_active did not come on" in bad.stdout
