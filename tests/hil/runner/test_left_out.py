"""No requirement passes while one of its tests has not run, however it was left out."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from ecugen.files.resources import BUILT_IN_VEHICLES
from ecuhil.results.report.requirements import requirement_results
from ecuhil.runner.run_context import RunContext
from ecuhil.runner.settings import Settings
from tests.support.suites import run_suites

REQUIREMENTS = """id,text,tests
TWO,,
CLASS,,
LONG,,
WHOLE,,
PLAIN,,extra/test_needs.py::test_plain_*
TWINS,,extra/*twin
"""
TESTS = """
import os, pytest
from ecuhil import Judgement, Measurement, clause

def judged(bench):
    bench.judge(lambda: Judgement([Measurement("x", "extra", 0, "", max=1)]))

@clause("TWO", "CLASS", "LONG", "WHOLE", "R139 9.3")
def test_first(bench): judged(bench)
def test_plain_a(): assert os.sep
def test_other_twin(bench): judged(bench)
def test_stop():
    if os.getenv("DEED") == "interrupt": raise KeyboardInterrupt
    assert os.getenv("DEED") != "fail"
@clause("TWO")
def test_second(bench): judged(bench)
def test_plain_b():
    if os.getenv("DEED") == "skip": pytest.skip("later")
class TestOuter:
    def test_twin(self, bench): judged(bench)
    class TestInner:
        @clause("CLASS")
        def test_third(self, bench): judged(bench)
def test_twin(bench): assert bench.declared and os.getenv("DEED") != "skip"
@pytest.mark.long
@clause("LONG", "R139 9.1")
def test_long(bench): judged(bench)
"""
FILE, PARTLY = "test_needs.py", "partly-tested"
FIRST = [f"{FILE}::test_first", f"{FILE}::test_plain_a", f"{FILE}::test_other_twin"]
ALL_RAN = {"TWO": "pass", "CLASS": "pass", "PLAIN": "pass", "TWINS": "pass"}


@pytest.fixture(scope="module")
def context():
    return RunContext(Settings("m1-sedan"))


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch, context):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ecuhil.runner.suites.RunContext", lambda *_: context)
    monkeypatch.setattr(sys, "path", list(sys.path))
    sedan = (BUILT_IN_VEHICLES / "m1-sedan.toml").read_text("utf-8")
    Path("vehicle.toml").write_text(f'requirements = "needs.csv"\n{sedan}', "utf-8")
    Path("needs.csv").write_text(REQUIREMENTS)
    Path(FILE).write_text(TESTS)
    yield
    forget_modules()


def forget_modules():
    for name in ("test_needs", "test_more"):
        sys.modules.pop(name, None)


def run(*arguments, **options):
    forget_modules()
    return run_suites("vehicle.toml", (), None, (), arguments, **options)


def verdicts(results):
    return {each.requirement.id: each.verdict for each in requirement_results(results)}


def test_a_whole_run_passes_all_but_what_has_a_long_test(ecuproof):
    results = run(FILE, out=Path("out"))
    assert verdicts(results) == ALL_RAN | {"WHOLE": "pass", "LONG": PARTLY}
    assert results.verdict == "pass" and not [t for t in results.tests if "test_stop" in t.id]
    assert ecuproof("verify", "out")[0] == 0


@pytest.mark.parametrize(
    "arguments",
    [
        FIRST,
        [FILE, "-k", "first or plain_a or other_twin"],
        [FILE, *(f"--deselect={FILE}::{n}" for n in ("test_second", "test_plain_b", "TestOuter"))],
    ],
)
def test_a_selection_leaves_it_partly_tested(arguments):
    expected = dict.fromkeys([*ALL_RAN, "LONG"], PARTLY) | {"WHOLE": "pass"}
    assert verdicts(run(*arguments)) == expected


@pytest.mark.parametrize("deed", ["fail", "interrupt"])
def test_a_test_that_was_cut_off_keeps_its_clauses(monkeypatch, deed):
    monkeypatch.setenv("DEED", deed)
    found = verdicts(run(FILE, "-x"))
    assert found == dict.fromkeys(ALL_RAN, "invalid") | {"WHOLE": "pass", "LONG": PARTLY}


def test_a_pattern_takes_a_skipped_test_and_one_that_shares_its_id(monkeypatch):
    monkeypatch.setenv("DEED", "skip")
    found = verdicts(run(FILE))
    assert (found["PLAIN"], found["TWINS"]) == ("invalid", "fail")


def test_last_failed_hides_neither_a_test_nor_a_file():
    Path("test_more.py").write_text(TESTS.replace("test_", "no_").replace("no_first", "test_more"))
    Path("cache/v/cache").mkdir(parents=True)
    Path("cache/v/cache/lastfailed").write_text(json.dumps({FIRST[0]: True}))
    found = verdicts(run(".", "--lf", "-o", "cache_dir=cache"))
    assert (found["TWO"], found["WHOLE"]) == (PARTLY, PARTLY)


def test_a_file_that_cannot_be_collected_may_hold_a_test_of_any():
    Path("test_more.py").write_text("import pytest; pytest.importorskip('absent')")
    assert set(verdicts(run(".")).values()) == {PARTLY}


def test_tests_without_a_bench_do_not_pass_a_run_alone():
    assert run(FIRST[1]).verdict == "invalid"


def test_long_tests_make_no_clause_partial_nor_a_pattern_of_shipped_tests():
    Path("needs.csv").write_text("id,text,tests\nLONG,,\nTYRES,,extra/tpms\n")
    results = run("--collect-only", with_paths=[Path(FILE)])
    assert list(results.unselected_tests) == ["extra/test_long"] and not results.unselected


def test_a_users_test_does_not_take_the_id_of_a_packs():
    id = "r139/lamp/bulb-check"
    Path(FILE).write_text(TESTS.replace('"R139 9.3")', f'"R139 9.3", id="{id}")'))
    own = f"{id} ({FIRST[0]})"
    assert [test.id for test in run(FIRST[0]).tests] == [own]
    assert [test.id for test in run("-k", id, with_paths=[Path(FILE)]).tests] == [id, own]


def test_plain_pytest_with_a_worker_ends_as_the_command_does():
    command = [sys.executable, "-m", "pytest", "-n1", "--ecu-out=out", *FIRST]
    said = subprocess.check_output(command, text=True)
    assert "ecuproof: Requirements: 1 passed, 5 partly tested\n" in said
    assert "ecuproof: PASS, a partial run: 3 passed. See " in said
