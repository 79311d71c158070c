"""A run without pytest."""

import json
import runpy
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

import pytest

from ecugen.errors import InputError
from ecugen.files.resources import BUILT_IN_VEHICLES
from ecuhil.core.clause import clauses_of, id_of
from ecuhil.core.rules.registry import packs
from ecuhil.core.serial import outcome_to_json
from ecuhil.results.report.summary import reason
from ecuhil.runner.run import Runner, run
from ecuhil.runner.scenario_marks import id_and_clauses
from tests.support.shared_files import ROOT
from tests.support.suites import run_suites

SCRIPT = """
import sys
from ecuhil.runner.run import run

def lamp_goes_out(bench, after):
    bench.ignition_on()
    bench.wait(after)
    assert not bench.value("bas_lamp")

print(*(run("m1-sedan", lamp_goes_out, {"after": s}, out="out").verdict for s in (1, 3)))
print("pytest" in sys.modules)
"""


def lamp(bench, cycles=1):
    for _ in range(cycles):
        bench.cycle_ignition()
        bench.expect("bas_lamp").bulb_check()


def noise(bench):
    bench.ignition_on()
    bench.driver.reach_speed(30)
    bench.conditions["speed"] = bench.value("speed")


@pytest.fixture(scope="module")
def runner():
    with Runner("m1-sedan") as opened:
        yield opened


@pytest.fixture(scope="module")
def shipped():
    """pytest's items, by id."""
    items = []

    class Gather:
        def pytest_collection_modifyitems(self, session):
            items.extend(session.items)

    suites = [str(pack.suite) for pack in packs().values()]
    assert (
        pytest.main([*suites, "--collect-only", "-qqq", "-m", "long or not long"], [Gather()]) == 0
    )
    return {id_of(item): item for item in items}


def parameters_of(item):
    return item.callspec.params if hasattr(item, "callspec") else {}


def test_a_script_needs_no_pytest_and_its_folder_verifies(tmp_path, ecuproof):
    (tmp_path / "script.py").write_text(SCRIPT)
    said = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True)
    assert said.split() == ["fail", "pass", "False"]
    for folder in ("out", "out/earlier/1"):
        assert ecuproof("verify", tmp_path / folder)[0] == 0
    assert [*(tmp_path / "out/evidence/inputs").glob("*-script.py.copy")]


def test_the_example_passes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(ROOT / "examples/without_pytest.py", run_name="__main__")
    assert capsys.readouterr().out == "pass\n"


def test_each_shipped_function_gets_the_id_and_clauses_that_pytest_gives_it(shipped):
    assert len(shipped) > 300
    for id, item in shipped.items():
        assert id_and_clauses(item.obj, parameters_of(item)) == (id, clauses_of(item))


def test_shipped_functions_give_the_outcomes_that_they_give_under_pytest(shipped):
    selection = "r139/category or r139/malfunction/pedal-silent or bulb-check/esc_lamp"
    expected = run_suites("m1-sedan", [], 3, [], ["-k", selection]).tests
    assert {test.verdict for test in expected} == {"pass", "not-applicable"}
    with Runner("m1-sedan", seed=3) as runner:
        found = [runner.run(shipped[t.id].obj, parameters_of(shipped[t.id])) for t in expected]

    def comparable(outcome):
        timeless = replace(outcome, started=None, duration_s=None, rerun=None, simulated_s=0)
        return json.dumps(outcome_to_json(timeless))

    assert [*map(comparable, found)] == [*map(comparable, expected)]
    assert sum(t.simulated_s for t in found) == pytest.approx(sum(t.simulated_s for t in expected))


def test_many_outcomes_make_one_folder_that_verifies(runner, shipped, tmp_path, ecuproof):
    before = datetime.now(UTC).replace(microsecond=0)
    outcomes = [runner.run(lamp, {"cycles": n}, clauses=["SYS-1"]) for n in (1, 2)]
    outcomes.append(runner.run(shipped["r139/lamp/bulb-check"].obj))
    assert all(before <= datetime.fromisoformat(t.started) <= datetime.now(UTC) for t in outcomes)
    times = [(each.started, each.duration_s) for each in outcomes]
    assert runner.write(tmp_path, outcomes).verdict == "pass"
    status, said = ecuproof("verify", tmp_path)
    assert status == 0, said
    tests = json.loads((tmp_path / "results.json").read_bytes())["tests"]
    assert [test["id"] for test in tests] == [
        "extra/lamp/1",
        "extra/lamp/2",
        "r139/lamp/bulb-check",
    ]
    assert [(test["started"], test["duration_s"]) for test in tests] == times


def test_a_prerequisite_runs_once_for_all_runs(runner):
    calls = []

    def warm_up(bench):
        calls.append(bench.wait(2))

    def scenario(bench):
        bench.prerequisite(warm_up)

    assert [runner.run(scenario).simulated_s for _ in range(2)] == [2, 0] and len(calls) == 1


def test_the_seed_and_the_id_decide_the_noise(runner):
    speed = runner.run(noise, id="a").conditions["speed"]
    assert run("m1-sedan", noise, id="extra/a").conditions["speed"] == speed
    assert runner.run(noise, id="b").conditions["speed"] != speed
    assert run("m1-sedan", noise, id="a", seed=1).conditions["speed"] != speed


def test_overrides_reach_the_ecu():
    assert run("m1-sedan", lamp, overrides=["bas.bulb_check_ms=3000"]).verdict == "fail"


def test_a_partial_is_named_for_its_function(runner):
    outcome = runner.run(partial(lamp, cycles=2))
    assert (outcome.id, outcome.verdict) == ("extra/lamp/2", "pass")


def test_exit_is_no_pass_and_ctrl_c_is_no_verdict(runner):
    def ends(bench, error):
        lamp(bench)
        raise error

    outcome = runner.run(ends, {"error": SystemExit(0)})
    assert outcome.verdict == "invalid" and "SystemExit" in reason(outcome)
    with pytest.raises(KeyboardInterrupt):
        runner.run(ends, {"error": KeyboardInterrupt})


def test_a_vehicle_file_that_changes_before_the_folder_is_written_is_no_pass(tmp_path):
    text = (BUILT_IN_VEHICLES / "m1-sedan.toml").read_text(encoding="utf-8")
    (vehicle := tmp_path / "car.toml").write_text(text, encoding="utf-8")
    with Runner(vehicle) as runner:
        outcome = runner.run(lamp)
        vehicle.write_text(f"{text}\n# edited", encoding="utf-8")
        assert runner.write(tmp_path / "out", [outcome]).verdict == "invalid"


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"parameters": {"cycle": 1}}, "unexpected keyword argument 'cycle'"),
        ({"overrides": "bas.enabled=false"}, "overrides is a list"),
        ({"clauses": "SYS-1"}, "clauses is a list"),
        ({"target": "sli"}, "Did you mean 'sil'"),
    ],
)
def test_bad_input_is_refused(given, complaint):
    with pytest.raises(InputError, match=complaint):
        run("m1-sedan", lamp, **given)


def test_two_outcomes_of_one_id_are_not_written(runner, tmp_path):
    with pytest.raises(InputError, match="2 outcomes have the id extra/lamp"):
        runner.write(tmp_path, [runner.run(lamp), runner.run(lamp)])
    assert not [*tmp_path.iterdir()]


def test_a_bench_error_names_the_line_of_the_scenario(runner):
    def slip(bench):
        bench.wait()

    line = slip.__code__.co_firstlineno + 1
    assert reason(runner.run(slip)).endswith(f"(test_run.py, line {line})")


def test_a_scenario_does_not_take_the_id_of_a_packs_test(runner):
    assert runner.run(lamp, id="r139/category-b").id == "r139/category-b (test_run.py::lamp)"


def test_overrides_are_no_dict():
    with pytest.raises(InputError, match="overrides is a list of texts"):
        run("m1-sedan", lamp, overrides={"aebs.enabled": False})
