"""`ecuproof explore`, and `@over`, on a user's scenario."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from ecuhil.results.report.summary import reason
from ecuhil.runner.run import Runner

SCENARIOS = """
from ecuhil import Judgement, Measurement
from ecuhil.packs import Between, OneOf, Range, over


def is_dark(lit):
    return Judgement([Measurement("lit", "ours 1", lit, "", max=0)])


@over(Range(id="dark", clauses=["ours 1"], draws=4, parameters={
    "after_s": Between(START, 4, "s", plain=4), "note": OneOf(float("inf"), "'\\n<b>")}))
def test_dark(bench, after_s, note):
    bench.ignition_on()
    bench.wait(after_s)
    bench.judge(is_dark, bench.value("bas_lamp"))
"""
EXPLORE = ("explore", "--scenario", "lamp_scenarios.py", "--runs", 30)


@pytest.fixture
def scenarios(tmp_path, monkeypatch):
    def write(start, *edits):
        text = SCENARIOS.replace("START", str(start))
        for old, new in edits:
            text = text.replace(old, new)
        Path("lamp_scenarios.py").write_text(text)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    yield write
    sys.modules.pop("lamp_scenarios", None)


def results(out="explored"):
    return json.loads(Path(out, "results.json").read_bytes())


def journal(out):
    return Path(out, "evidence/runs/1.jsonl").read_text()


def test_a_failure_becomes_a_test_that_fails(ecuproof, scenarios):
    scenarios(1)
    status, said = ecuproof(*EXPLORE, "--seed", 3)
    assert status == 1, said
    [point] = (t["conditions"] for t in results()["tests"] if "counterexample" in t["id"])
    assert 1.85 < point["after_s"] < 2.05
    assert "<b>" not in Path("explored/report.html").read_text()
    assert ecuproof("verify", "explored")[0] == 0
    again = [sys.executable, "-m", "pytest", "explored/counterexamples"]
    ran = subprocess.run(again, capture_output=True, text=True, check=False)
    assert "1 failed" in ran.stdout and "lit is 1" in ran.stdout, ran.stdout

    scenarios(2.5)
    del sys.modules["lamp_scenarios"]
    status, said = ecuproof(*EXPLORE)
    assert status == 0 and "does not show that no failure exists" in said
    assert not Path("explored/counterexamples").exists()
    assert Path("explored/earlier/1/counterexamples/test_extra_dark_1.py").is_file()


def test_the_runs_do_not_depend_on_the_jobs_or_on_an_interruption(ecuproof, scenarios, monkeypatch):
    scenarios(2.5)
    assert ecuproof(*EXPLORE, "--jobs", 2, "--out", "whole")[0] == 0
    with monkeypatch.context() as patch:
        patch.setattr("ecuhil.runner.explore.run.summary", lambda *_: sys.exit(130))
        assert ecuproof(*EXPLORE)[0] == 130
    assert results()["verdict"] == "invalid"
    Path("explored/evidence/runs/1.jsonl").write_text(journal("explored")[:999])
    status, said = ecuproof(*EXPLORE, "--resume", "--seed", 1)
    assert status == 2 and "seed was 0 and is 1" in said
    assert ecuproof(*EXPLORE, "--resume")[0] == 0
    assert journal("explored") == journal("whole")


def test_a_sweep_finds_the_calibration_that_fails(ecuproof, scenarios):
    scenarios(3.99)
    status, said = ecuproof(*EXPLORE, "--sweep", "bas.bulb_check_ms=2000..5000")
    assert status == 1, said
    text = Path("explored/counterexamples/test_extra_dark_1.py").read_text()
    assert "bench.calibrate('bas.bulb_check_ms=4" in text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["-k", "nothing"], "no range has that in its id"),
        (["--sweep", "bas.nothing=1..2"], "unknown key"),
        (["--sweep", "bas.bulb_check_ms=1,5"], "LOW..HIGH"),
        (["--scenario", "absent.py"], "no such Python file"),
        (["--resume"], "no run to resume"),
    ],
)
def test_bad_input_is_refused_with_its_cause(ecuproof, scenarios, arguments, words):
    scenarios(1)
    status, said = ecuproof(*EXPLORE, *arguments)
    assert status == 2 and words in said, said


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("@over(", "@pytest.fixture(autouse=True)\ndef wet(bench): ...\n@over(", "autouse"),
        ("@over(", "@pytest.mark.usefixtures('wet')\n@over(", "uses a fixture"),
        ("@over(", "@(lambda test: lambda: test)\n@over(", "below @over"),
        ("test_dark(bench", "test_dark(self, bench", "out of its class"),
    ],
)
def test_a_range_that_would_run_otherwise_than_under_pytest_is_refused(
    ecuproof, scenarios, old, new, words
):
    scenarios(2.5, ("from ecuhil import", "import pytest\nfrom ecuhil import"), (old, new))
    status, said = ecuproof(*EXPLORE)
    assert status == 2 and words in said, said


def test_a_module_that_a_run_imports_is_an_input(ecuproof, scenarios):
    Path("late_helper.py").write_text("A = 1\n")
    scenarios(2.5, ("    bench.ignition_on()", "    import late_helper\n    bench.ignition_on()"))
    assert ecuproof(*EXPLORE)[0] == 0
    del sys.modules["late_helper"]
    Path("late_helper.py").write_text("A = 22\n")
    status, said = ecuproof(*EXPLORE, "--resume")
    assert status == 2 and "late_helper.py is not as it was" in said


def test_runs_that_were_not_assessed_are_named(ecuproof, scenarios):
    hole = "    after_s > 3 and bench.not_assessed('No relay.')\n    bench.ignition_on()"
    scenarios(2.5, ("    bench.ignition_on()", hole))
    said = ecuproof(*EXPLORE)[1]
    assert "No relay." in said and "some runs were not assessed" in said


def test_a_range_gives_a_test_for_each_draw(ecuproof, scenarios):
    scenarios(1)
    assert ecuproof("test", "--", "lamp_scenarios.py")[0] == 1
    tests = results("results")["tests"]
    assert [test["id"] for test in tests] == [f"extra/dark/{n}" for n in (1, 2, 3, 4)]
    verdicts = {test["conditions"]["after_s"]: test["verdict"] for test in tests}
    assert (verdicts[1], verdicts[4]) == ("fail", "pass")


def stop(bench, overrides=()):
    bench.choose_car(7)
    if overrides:
        bench.calibrate(*overrides)
    bench.ignition_on()
    bench.driver.reach_speed(50)
    bench.driver.hold_accelerator()
    bench.traffic.add("car", 70)
    bench.wait(8, until=("speed", "<", 1))
    bench.conditions["gap"] = bench.value("clearance")


def test_calibrating_gives_what_a_new_build_does_and_ends_with_the_test():
    later = ["aebs.braking_threshold=5.5"]
    with Runner("m1-sedan") as runner:
        before, swept, after = (
            runner.run(stop, {"overrides": each}).conditions["gap"] for each in ((), later, ())
        )
        late = runner.run(lambda bench: (bench.wait(1), bench.calibrate(*later)))
        other_inputs = runner.run(lambda bench: bench.calibrate("bas.category=A"))
    with Runner("m1-sedan", overrides=later, seed=5) as runner:
        assert runner.run(stop).conditions["gap"] == swept != before == after
    assert "before all else" in reason(late)
    assert "needs another build" in reason(other_inputs)
