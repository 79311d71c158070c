"""A command starts pytest once, and still refuses, clears and estimates before a test runs."""

import json
import sys
from pathlib import Path

import pytest

from ecuhil.project.starter import start_project
from tests.support.virtual_rig import NOISY, QUICK, served

BULB_CHECK = ("-k", "r139/lamp/bulb-check")
OWN = ("test_own.py", "--import-mode=importlib")
PASSES = "def test_it(bench): assert bench.declared"
MARKS_ITS_RUN = "\nopen('ran', 'w').close()\n"


@pytest.fixture(autouse=True)
def starts(tmp_path, monkeypatch):
    """The arguments of each start of pytest."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("test_own.py").write_text(PASSES)
    started, main = [], pytest.main
    monkeypatch.setattr(pytest, "main", lambda *given: started.append([*given[0]]) or main(*given))
    yield started
    for name in ("conftest", "test_own"):
        if str(tmp_path) in (getattr(sys.modules.get(name), "__file__", None) or ""):
            del sys.modules[name]


def results(out="results"):
    return json.loads(Path(out, "results.json").read_bytes())


@pytest.mark.parametrize(
    "arguments",
    [
        ("test", "--seed=3", "--set=bas.enabled=true", "--", *BULB_CHECK),
        ("test", "--seed=3", "--", *OWN),
        ("test", "--with", OWN[0], "--", OWN[1], "-k", "test_own"),
        ("back-to-back", "--seed=3", "--function=bas", "--", *BULB_CHECK),
    ],
    ids=" ".join,
)
def test_pytest_starts_once_with_no_settings_as_text(ecuproof, starts, tmp_path, arguments):
    start_project(tmp_path)
    status, said = ecuproof(*arguments)
    assert status == 0, said
    assert len(starts) == 1 and not [word for word in starts[0] if word.startswith("--ecu")]


def test_the_value_of_a_plugins_option_is_no_path_of_tests(ecuproof):
    Path("0").mkdir()
    assert ecuproof("test", "--", "-n", "0", *BULB_CHECK)[0] == 0
    assert [test["id"] for test in results()["tests"]] == [BULB_CHECK[1]]


@pytest.mark.parametrize("bad", ["--no-such-option", "absent.py", "-k("])
def test_a_bad_argument_for_own_tests_runs_no_function(ecuproof, tmp_path, bad):
    start_project(tmp_path)
    with Path("fluid.py").open("a") as file:
        file.write(MARKS_ITS_RUN)
    assert ecuproof("test", "--", *OWN, bad)[0] == 2 and not Path("ran").exists()


@pytest.mark.parametrize("bad", ["--target=emu:gone", "--set=bas.enable=false", "absent.toml"])
def test_bad_settings_run_no_conftest(ecuproof, bad):
    Path("conftest.py").write_text(MARKS_ITS_RUN)
    assert ecuproof("test", bad, "--", *OWN)[0] == 2 and not Path("ran").exists()


def test_a_conftest_may_add_an_option_that_changes_the_settings(ecuproof):
    Path("conftest.py").write_text(
        "def pytest_addoption(parser): parser.addoption('--car')\n"
        "def pytest_configure(config):\n"
        "    config.option.ecu_vehicle, config.option.ecu_seed = config.option.car, 9"
    )
    Path("test_own.py").write_text("def test_it(bench): assert bench.declared.category == 'N1'")
    status, said = ecuproof("test", "--seed=9", "--", *OWN, "--car", "n1-van")
    assert status == 0, said
    assert (results()["subject"]["vehicle"], results()["subject"]["seed"]) == ("n1-van", 9)


@pytest.mark.parametrize(
    ("change", "typed"),
    [
        ("seed = 9", "--seed=0 --"),
        ("target = ['emu']", "-- --ecu-target=sil"),
        ("set = ['bas.enabled=false']", "--set=bas.enabled=true --"),
        ("out = 'there'", "--"),
    ],
)
def test_but_it_may_not_contradict_the_command(ecuproof, change, typed):
    Path("conftest.py").write_text(f"def pytest_configure(config): config.option.ecu_{change}")
    status, said = ecuproof("test", *typed.split(), *OWN)
    assert status == 2 and f"changes --ecu-{change.split()[0]}," in said


@pytest.mark.parametrize(
    "bad", ["--sede=1 --", "absent.toml --", "-- -n many", "--resume --seed=1 --", "-- -k a -k b"]
)
def test_the_folder_that_the_ini_names_shows_no_earlier_pass(ecuproof, bad):
    assert ecuproof("test", "--", *OWN)[0] == 0
    Path("pytest.ini").write_text("[pytest]\naddopts = --ecu-out=there")
    assert ecuproof("test", "--", *OWN)[0] == 0
    assert ecuproof("test", *bad.split(), *OWN)[0] == 2
    assert not Path("there/results.json").exists()
    assert results("there/earlier/1")["verdict"] == results()["verdict"] == "pass"


def test_nor_does_it_if_the_command_breaks_before_it_starts_pytest(ecuproof, monkeypatch):
    Path("pytest.ini").write_text("[pytest]\naddopts = --ecu-out=there")
    assert ecuproof("test", "--", *OWN)[0] == 0

    def interrupt():
        raise KeyboardInterrupt

    monkeypatch.setattr("ecuhil.cli.test.lasting_imports", interrupt)
    assert ecuproof("test", "--", *OWN)[0] != 0
    assert not Path("there/results.json").exists()


def test_resume_goes_by_the_id_when_pytest_names_the_test_otherwise(ecuproof, monkeypatch):
    command = "test", "--", *BULB_CHECK
    with monkeypatch.context() as patch:
        patch.setattr("ecuhil.runner.plugin.pack_suites.NODE_PREFIX", "elsewhere/")
        assert ecuproof(*command)[0] == 0
    [before] = results()["tests"]
    assert ecuproof(command[0], "--resume", *command[1:])[0] == 0
    assert [test["files"] for test in results()["tests"]] == [before["files"]]


def test_resume_tells_two_tests_of_one_id_apart(ecuproof):
    Path("test_own.py").write_text(
        "import pathlib\nclass TestA:\n    def test_it(self, bench): assert bench.declared\n"
        "class TestB:\n    def test_it(self, bench):\n"
        "        if not pathlib.Path('again').exists(): raise KeyboardInterrupt\n"
        "        assert False"
    )
    assert ecuproof("test", "--", *OWN)[0] == 3
    Path("again").touch()
    assert ecuproof("test", "--resume", "--", *OWN)[0] == 1
    assert [test["verdict"] for test in results()["tests"]] == ["pass", "fail"]


def test_a_rig_gets_its_estimate_and_own_tests_run_once(ecuproof, starts, tmp_path):
    Path("test_own.py").write_text(f"{PASSES}; open('ran', 'a').write('x')")
    with served(tmp_path) as rig:
        target = f"--target={rig.rig_file(QUICK, NOISY)}"
        selection = "-k", "test_own or extra/lamps/bulb-check/bas_lamp"
        said = ecuproof("test", target, "--with", OWN[0], "--", OWN[1], *selection)[1]
    assert "Expect 1 test to take about 7 s. That leaves out 1 " in said and " 2 of 2: " in said
    assert (len(starts), Path("ran").read_text()) == (1, "x")


@pytest.mark.parametrize("workers", ["-n0", "-n1"])
def test_pytests_options_give_the_commands_settings(ecuproof, workers):
    Path("conftest.py").write_text(
        "def pytest_configure(config):\n"
        "    names = 'vehicle target seed set out watch can-log'.split()\n"
        "    config.seen = [config.getoption(f'--ecu-{name}') for name in names]"
    )
    Path("test_own.py").write_text(
        "def test_it(bench, pytestconfig):\n"
        "    assert pytestconfig.seen == "
        "['m1-sedan', ['sil'], 5, ['bas.enabled=true'], 'there', None, False]"
    )
    given = "--seed=5", "--set=bas.enabled=true", "--out=there"
    status, said = ecuproof("test", *given, "--", *OWN, workers)
    assert status == 0, said
