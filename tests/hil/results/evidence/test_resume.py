"""A run that is cut off leaves a folder that opens, is no pass, and can be finished."""

import json
import shutil
import signal
import subprocess
import sys

import pytest

from ecugen.errors import InputError
from ecugen.files.resources import BUILT_IN_VEHICLES
from ecuhil.core.results import Results
from ecuhil.results.evidence.folder import ResultFolder, keep_results
from tests.support.forging import edit

TESTS = """
import os, pathlib, signal
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
def note(name):
    with open("ran.txt", "a") as file:
        file.write(name)
def test_a(bench):
    note("a")
    bench.ignition_on()
    bench.expect("bas_lamp").bulb_check()
def test_b(bench):
    note("b")
    if pathlib.Path("signal.txt").exists():
        os.kill(os.getpid(), int(pathlib.Path("signal.txt").read_text()))
    assert bench.declared
def test_c(bench):
    note("c")
    assert bench.declared
"""
COMMAND = ("test", "car.toml", "--out", "night", "--", "test_night.py")
RESUME = (*COMMAND[:4], "--resume", *COMMAND[4:])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    shutil.copy(BUILT_IN_VEHICLES / "m1-sedan.toml", "car.toml")
    (tmp_path / "test_night.py").write_text(TESTS)
    yield tmp_path
    for name in ("test_night", "conftest"):
        if str(tmp_path) in getattr(sys.modules.get(name), "__file__", ""):
            del sys.modules[name]


def verdicts(folder):
    results = json.loads((folder / "night/results.json").read_bytes())
    return results["verdict"], {
        t["id"].removeprefix("extra/"): t["verdict"] for t in results["tests"]
    }


def cut_off(ecuproof, folder, how=signal.SIGTERM):
    (folder / "signal.txt").write_text(str(int(how)))
    if how == signal.SIGKILL:
        assert subprocess.run([sys.executable, "-m", "ecuhil", *COMMAND]).returncode == -how
    else:
        assert ecuproof(*COMMAND)[0] == 3
    (folder / "signal.txt").unlink()


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_it_opens_is_no_pass_and_resumes(ecuproof, folder, how):
    cut_off(ecuproof, folder, how)
    verdict, tests = verdicts(folder)
    assert (verdict, tests["test_a"], tests["test_b"], tests["test_c"]) == (
        *("invalid", "pass"),
        *("invalid", "invalid"),
    )
    assert "did not run" in (folder / "night/report.html").read_text(encoding="utf-8")
    assert ecuproof("verify", "night")[0] == (1 if how == signal.SIGKILL else 0)

    for _ in range(2):  # the second finds nothing left to do
        assert ecuproof(*RESUME)[0] == 0
        assert verdicts(folder) == ("pass", dict.fromkeys(["test_a", "test_b", "test_c"], "pass"))
        assert ecuproof("verify", "night")[0] == 0
    assert (folder / "ran.txt").read_text() == "abbc"
    assert not (folder / "night/earlier").exists()


def test_a_resumed_run_keeps_its_start_and_adds_to_its_duration(ecuproof, folder):
    cut_off(ecuproof, folder)
    earlier = {"started": "2020-01-02T03:04:05+00:00", "duration_s": 1000.0}
    edit(folder / "night/evidence/run.json", lambda run: run.update(earlier))
    assert ecuproof(*RESUME)[0] == 0
    results = json.loads((folder / "night/results.json").read_bytes())
    assert results["started"] == earlier["started"] and results["duration_s"] > 1000


def test_a_failed_test_is_not_tried_again(ecuproof, folder):
    flawed = ("test", "--set", "bas.enabled=false")
    (folder / "signal.txt").write_text(str(int(signal.SIGTERM)))
    assert ecuproof(*flawed, *COMMAND[1:])[0] == 1
    (folder / "signal.txt").unlink()
    assert ecuproof(*flawed, *RESUME[1:])[0] == 1
    assert (folder / "ran.txt").read_text() == "abbc"


def test_it_refuses_whatever_has_changed(ecuproof, folder, monkeypatch):
    monkeypatch.delitem(sys.modules, "conftest", raising=False)
    (folder / "conftest.py").touch()
    cut_off(ecuproof, folder)
    before = verdicts(folder)

    def refused(cause, *options):
        status, said = ecuproof("test", *options, *RESUME[1:])
        assert (status, cause in said, verdicts(folder)) == (2, True, before), said

    refused("seed was 0 and is 1", "--seed", "1")
    refused("overrides", "--set", "bas.trigger_speed=361")
    for name in ("car.toml", "test_night.py", "conftest.py"):
        text = (folder / name).read_text(encoding="utf-8")
        (folder / name).write_text(f"{text}\n# edited", encoding="utf-8")
        refused(f"{name} is not as it was")
        (folder / name).write_text(text, encoding="utf-8")
    monkeypatch.setattr("ecugen.ecu.generate.digest", lambda files: "another")
    refused("ecu_identity")


def test_it_does_not_build_on_a_damaged_trace(ecuproof, folder):
    cut_off(ecuproof, folder)
    ResultFolder(folder / "night").store.add("traces", "a", ".npz", b"whole")
    next((folder / "night/evidence/traces").iterdir()).write_bytes(b"half")
    status, said = ecuproof(*RESUME)
    assert status == 2 and ".npz is damaged" in said


def test_two_runs_cannot_write_one_folder(ecuproof, folder, capsys):
    cut_off(ecuproof, folder)
    with ResultFolder(folder / "night").claimed():
        for command in (COMMAND, RESUME):
            status, said = ecuproof(*command)
            assert status == 2 and "another run is writing here" in said
        with pytest.raises(InputError, match="another run"):
            keep_results(Results("replay", {}, []), folder / "night")
        assert pytest.main(["--ecu-out=night", "test_night.py"]) == pytest.ExitCode.USAGE_ERROR
        assert "another run is writing here" in capsys.readouterr().err
    assert (folder / "ran.txt").read_text() == "ab" and not (folder / "night/earlier").exists()


def test_there_must_be_something_to_resume(ecuproof):
    status, said = ecuproof(*RESUME)
    assert status == 2 and "there is no run to resume" in said


def test_earlier_results_are_moved_aside_whole_and_other_files_stay(ecuproof, folder):
    cut_off(ecuproof, folder)
    (folder / "night/notes.txt").write_text("mine")
    for number in (1, 2):
        status, said = ecuproof(*COMMAND)
        assert status == 0 and f"earlier/{number}" in said
        assert ecuproof("verify", f"night/earlier/{number}")[0] == 0
    assert (folder / "night/notes.txt").read_text() == "mine"
    assert ecuproof("verify", "night")[0] == 0


def test_a_folder_that_cannot_be_written_is_refused_before_any_test(ecuproof, folder):
    (folder / "night").write_text("a file")
    status, said = ecuproof(*COMMAND)
    assert status == 2 and "cannot be written" in said
    assert not (folder / "ran.txt").exists()


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_typo_does_not_hide_it(ecuproof, folder, how):
    cut_off(ecuproof, folder, how)
    for typo in ([*COMMAND, "--resume"], [*COMMAND[:4], "--resum", *COMMAND[4:]]):
        assert ecuproof(*typo)[0] == 2
    assert ecuproof(*RESUME)[0] == 0
    assert (folder / "ran.txt").read_text() == "abbc"


def test_one_that_has_moved_is_named_and_resumes_there(ecuproof, folder):
    cut_off(ecuproof, folder)
    assert ecuproof(*COMMAND)[0] == 0 and ecuproof("test", "absent.toml", "--out=night")[0] == 2
    status, said = ecuproof(*RESUME)
    assert status == 2 and "--out night/earlier/1" in said
    assert ecuproof(*RESUME[:3], "night/earlier/1", *RESUME[4:])[0] == 0
