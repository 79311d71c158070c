"""`ecuproof test`: what runs, and what becomes of tests that do not."""

import os
import shutil
import sys
from functools import cache

import pytest

from ecugen.errors import InputError
from ecugen.files.resources import BUILT_IN_VEHICLES
from ecuhil.results.report.summary import reason
from ecuhil.runner.run_context import RunContext
from tests.support.suites import run_suites


@cache
def built_once(settings):
    return RunContext(settings)


THREE_TESTS = """
import os, signal
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
def test_a(bench): assert bench.declared.bas
def test_b(bench): {}
def test_c(bench): assert bench.declared.bas
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """pytest runs inside pytest here, so the modules that it imports must not outlive a test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ecuhil.runner.suites.RunContext", lambda settings, _: built_once(settings))
    monkeypatch.setattr(sys, "path", list(sys.path))
    for name in ("test_mine", "conftest"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    yield tmp_path
    for name in ("test_mine", "conftest"):
        sys.modules.pop(name, None)


def run(*args, vehicle="m1-sedan", targets=("sil",), seed=0, overrides=()):
    return run_suites(vehicle, targets, seed, overrides, args)


def run_own(folder, source, *args, **settings):
    (folder / "test_mine.py").write_text(source)
    return run("test_mine.py", *args, **settings)


def verdicts(results):
    return {test.id.removeprefix("extra/"): test.verdict for test in results.tests}


def test_the_shipped_suites_ignore_the_folders_configuration(folder, monkeypatch):
    (folder / "pytest.ini").write_text("[pytest]\naddopts = --no-such-option\n")
    (folder / "conftest.py").write_text("raise SystemExit")
    (folder / "test_mine.py").write_text("def test_category_b(): assert False")
    monkeypatch.setenv("PYTEST_ADDOPTS", "--collect-only")
    results = run("-k", "r139/category-b", seed=7, overrides=["bas.enabled=true"])
    assert results.verdict == "pass"
    assert all(test.id.startswith("r139/category-b") for test in results.tests)
    assert results.subject.pop("ecu_identity")
    assert results.subject == {
        "vehicle": "m1-sedan",
        "target": "sil",
        "seed": 7,
        "overrides": "bas.enabled=true",
        "selection": "-k r139/category-b",
    }
    assert "-k r139/category-b" in results.notes[0]
    assert os.environ["PYTEST_ADDOPTS"] == "--collect-only"
    assert {path.name for path in folder.iterdir()} == {"pytest.ini", "conftest.py", "test_mine.py"}


def test_own_tests_run_instead_with_their_conftest(folder):
    (folder / "conftest.py").write_text("import pytest\n@pytest.fixture\ndef kind(): return 'N1'")
    source = "def test_van(bench, kind): assert bench.declared.category == kind"
    shutil.copy(BUILT_IN_VEHICLES / "n1-van.toml", "-ma fourgonnette é.toml")
    results = run_own(folder, source, vehicle="-ma fourgonnette é.toml")
    assert results.subject["vehicle"] == "n1-van"
    assert verdicts(results) == {"test_van": "pass"}
    assert results.subject["selection"] == "test_mine.py"


@pytest.mark.parametrize(
    ("args", "ran"),
    [((), "test_short"), (("-m", "not other"), "test_short"), (("-m", "long"), "test_hours")],
)
def test_long_tests_run_on_request(folder, args, ran):
    source = (
        "import pytest\ndef test_short(bench): assert bench\n"
        "@pytest.mark.long\ndef test_hours(bench): assert bench"
    )
    assert verdicts(run_own(folder, source, *args)) == {ran: "pass"}


@pytest.mark.parametrize(
    ("args", "settings", "message"),
    [
        ((), {"vehicle": "m1-sedna"}, "Did you mean 'm1-sedan'"),
        ((), {"overrides": ["bas.enable=false"]}, "enabled"),
        ((), {"targets": ["moon"]}, "moon"),
        ((), {"targets": ["sil", "moon"]}, "moon"),
        (("--no-such-option",), {}, "unrecognized arguments: --no-such-option"),
        (("-k", "r139 and"), {}, "-k"),
        (("-n", "many"), {}, "many"),
        (("test_absent.py",), {}, "test_absent.py"),
    ],
)
def test_bad_input_runs_nothing(args, settings, message, capsys):
    with pytest.raises(InputError, match=message) as error:
        run(*args, **settings)
    assert "usage:" not in str(error.value)
    assert " passed" not in capsys.readouterr().out


@pytest.mark.parametrize("args", [("-k", "r999"), ("--collect-only",), ("--setup-plan",)])
def test_a_run_without_tests_is_invalid(args):
    assert {test.verdict for test in run(*args).tests} == {"invalid"}


@pytest.mark.parametrize(
    ("deed", "args", "second", "cause"),
    [
        ("assert False", ["-x"], "fail", "an earlier failure"),
        ("signal.raise_signal(signal.SIGINT)", [], "invalid", "interrupted"),
        ("import pytest; pytest.exit('enough', returncode=0)", [], "invalid", "ended before"),
        ("os._exit(0)", ["-n", "1", "--max-worker-restart=0"], "invalid", "did not run"),
    ],
)
def test_tests_that_did_not_run_are_invalid(folder, deed, args, second, cause):
    results = run_own(folder, THREE_TESTS.format(deed), *args)
    assert verdicts(results) == {"test_a": "pass", "test_b": second, "test_c": "invalid"}
    assert cause in reason(results.tests[2])


@pytest.mark.parametrize(
    ("source", "cause"),
    [("def test_x(:", "SyntaxError"), ("import pytest\npytest.importorskip('absent')", "absent")],
)
def test_a_file_that_is_not_collected_is_invalid(folder, source, cause):
    (folder / "test_broken.py").write_text(source)
    results = run_own(folder, THREE_TESTS.format("assert bench"), "test_broken.py")
    assert results.verdict == "invalid"
    assert len(results.tests) == 4
    assert cause in reason(results.tests[-1])


def test_a_test_cannot_be_tried_until_it_passes(folder):
    (folder / "conftest.py").write_text(
        "from _pytest.runner import runtestprotocol\n"
        "def pytest_runtest_protocol(item, nextitem):\n"
        "    runtestprotocol(item, log=False, nextitem=nextitem)\n"
        "    item._initrequest()\n"
    )
    results = run_own(folder, "tries = [True, False]\ndef test_it(bench): assert tries.pop()")
    assert verdicts(results) == {"test_it": "invalid"}
    assert "not tried again" in reason(results.tests[0])


def test_a_failure_shows_nothing_of_the_runner(folder, capsys):
    run_own(folder, "def test_it(bench): assert False")
    assert "runner.py" not in capsys.readouterr().out


def test_tests_without_the_bench_are_no_pass(folder):
    assert run_own(folder, "def test_sum(): assert 1 + 1 == 2").verdict == "invalid"


def test_two_tests_of_one_name_both_count(folder):
    source = (
        "class TestA:\n    def test_it(self, bench): assert False\n"
        "class TestB:\n    def test_it(self, bench): assert bench\n"
    )
    assert verdicts(run_own(folder, source)) == {
        "test_it (test_mine.py::TestA::test_it)": "fail",
        "test_it (test_mine.py::TestB::test_it)": "pass",
    }
