"""The evidence holds the very files that ran, and no stale bytecode runs in their place."""

import json
import os
import py_compile
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ecuhil.project.starter import start_project
from ecuhil.recordings.logs.formats.candump import write_candump
from ecuhil.recordings.replay import run as replay_run
from ecuhil.results.verify.verify import verify
from ecuhil.runner.run_context import RunContext
from ecuhil.runner.settings import Settings


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    simulation = RunContext(Settings("m1-sedan")).simulation("log")
    simulation.ignition = True
    simulation.start_can_log()
    simulation.run(4)
    path = tmp_path_factory.mktemp("log") / "drive.log"
    write_candump(path, *simulation.can_log(), ["can0"])
    return path


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, log):
    monkeypatch.chdir(tmp_path)
    shutil.copy(log, "drive.log")
    return tmp_path


def python(*arguments):
    return subprocess.run([sys.executable, "-m", *arguments], capture_output=True, text=True)


def copies(name):
    """Each version of that file that the evidence has."""
    inputs = json.loads(Path("out/evidence/run.json").read_bytes())["inputs"].values()
    named = (each["copy"] for each in inputs if each["path"] == str(Path(name).resolve()))
    return {Path("out", copy).read_bytes() for copy in named if copy}


def results():
    return json.loads(Path("out/results.json").read_bytes())


def test_a_workers_replays_and_imports_are_kept(folder):
    start_project(folder / "car")
    with Path("car/fluid.py").open("a") as file:
        file.write("\nimport tuning\n")
    files = {
        "car/tuning.py": "LOW = 1",
        "expect.toml": "events = []",
        "pytest.ini": "[pytest]",
        "sub/conftest.py": "import early",
        "sub/early.py": "",
        "sub/late.py": "",
        "sub/test_logs.py": (
            "import pathlib\n"
            "def test_car(replay):\n"
            "    import late\n"
            "    off = ['fluid.enabled=false']  # the log has no fluid level\n"
            "    replay('drive.log', vehicle='car/vehicle.toml', expect='expect.toml',"
            " overrides=off)\n"
            "def test_rewritten(replay):\n"
            "    lines = pathlib.Path('drive.log').read_text().splitlines(True)\n"
            "    for count in (1, 2):\n"
            "        pathlib.Path('made.log').write_text(''.join(lines[:-count]))\n"
            "        replay('made.log')\n"
        ),
    }
    Path("sub").mkdir()
    for name, text in files.items():
        Path(name).write_text(text)
    run = python("pytest", "-n1", "--ecu-out=out", "sub")
    project = ["car/vehicle.toml", "car/map.toml", "car/bus.dbc", "car/fluid.py"]
    for name in [*files, *project, "drive.log"]:
        assert copies(name) == {Path(name).read_bytes()}, name
    assert len(copies("made.log")) == 2
    assert results()["verdict"] == "pass"
    assert verify(Path("out")).differences == []
    assert f"ecuproof: Vehicle: my-car ({folder / 'car/vehicle.toml'})" in run.stdout


def test_an_edit_after_a_file_was_kept_leaves_the_copy_that_ran_and_refuses_resume():
    Path("limits.py").write_text("MOST = 1")
    Path("test_mine.py").write_text(
        "import pathlib, limits\n"
        "def test_it(bench):\n"
        "    pathlib.Path('limits.py').write_text('MOST = 0')\n"
        "    assert bench.value('speed') < limits.MOST\n"
    )
    command = "ecuhil", "test", "--out=out"
    assert python(*command, "--", "test_mine.py").returncode == 0
    assert copies("limits.py") == {b"MOST = 1"}
    resumed = python(*command, "--resume", "--", "test_mine.py")
    assert resumed.returncode == 2 and "limits.py is not as it was" in resumed.stderr


@pytest.mark.parametrize(
    ("name", "first", "workers"),
    [
        ("limits.py", "import limits\nedit()", "-n0"),
        ("vehicle.toml", "def test_first(): edit()", "-n1"),
    ],
)
def test_a_run_whose_input_changed_under_it_is_no_pass(name, first, workers):
    shutil.copy(replay_run.load_vehicle("m1-sedan").path, "vehicle.toml")
    Path("limits.py").touch()
    Path("test_mine.py").write_text(
        f"def edit():\n    with open({name!r}, 'a') as file: file.write('# edited')\n"
        f"{first}\ndef test_it(bench): assert bench.declared"
    )
    run = python("pytest", workers, "--ecu-out=out")
    assert (run.returncode, results()["verdict"]) == (1, "invalid")
    assert f"{name} changed while the run was using it" in run.stdout
    assert verify(Path("out")).differences == []


def test_a_log_that_grows_during_its_replay_is_no_pass(ecuproof, monkeypatch):
    replay_log = replay_run.replay_log

    def replay_and_append(log, *others):
        found = replay_log(log, *others)
        with log.open("a") as file:
            file.write("(4.1) can0 123#00\n")
        return found

    assert ecuproof("replay", "drive.log", "--out=out")[0] == 0
    monkeypatch.setattr(replay_run, "replay_log", replay_and_append)
    status, said = ecuproof("replay", "drive.log", "--out=out")
    assert (status, results()["verdict"], copies("drive.log")) == (3, "invalid", set())
    assert "drive.log changed while" in said
    assert verify(Path("out")).differences == []


@pytest.mark.parametrize("mode", ["--assert=rewrite", "--assert=plain --import-mode=importlib"])
def test_an_edit_within_the_second_is_seen(mode):
    def write(value):
        sources = {
            "helper.py": f"VALUE = {value}",
            "conftest.py": f"import builtins, helper\nbuiltins.SEEN = [helper.VALUE, {value}]",
            "test_mine.py": f"def test_it(): print('seen', *SEEN, {value})",
        }
        for name, text in sources.items():
            Path(name).write_text(text)
            os.utime(name, (1e9, 1e9))
        return sources

    for name in write(1):
        py_compile.compile(name)
    for value in (2, 3):  # after Python's own bytecode, and after that of a pytest run
        write(value)
        assert f"seen {value} {value} {value}" in python("pytest", "-s", *mode.split()).stdout


def test_data_that_a_function_reads_is_kept_but_no_secret(ecuproof, folder):
    start_project(folder / "car")
    Path("car/data").mkdir()
    names = ["car/data/cal.json", "car/.env", "outside.json"]
    for name in names:
        Path(name).write_text("1")
    Path("car/tuning.py").write_text(f"VALUES = [open(name).read() for name in {names}]")
    with Path("car/fluid.py").open("a") as file:
        file.write("\nimport tuning\n")
    command, tests = ("test", "car/vehicle.toml", "--out=out"), ("--", "-k", "r139/lamp/bulb-check")
    assert ecuproof(*command, *tests)[0] == 0
    assert [copies(name) for name in names] == [{b"1"}, set(), set()]
    Path(names[0]).write_text("2")
    status, said = ecuproof(*command, "--resume", *tests)
    assert status == 2 and "cal.json is not as it was" in said


def test_a_plugin_that_the_ini_names_is_kept_with_its_imports():
    Path("pytest.ini").write_text("[pytest]\npythonpath = .\naddopts = -p mine")
    Path("mine.py").write_text("import limits")
    Path("limits.py").write_text("MOST = 1")
    Path("test_mine.py").write_text("def test_it(bench): assert bench.declared")
    assert python("ecuhil", "test", "--out=out", "--", "test_mine.py").returncode == 0
    assert copies("limits.py") == {b"MOST = 1"}


def test_inputs_inside_the_result_folder_are_followed_as_it_moves(ecuproof):
    Path("expect.toml").write_text("events = []")
    assert ecuproof("replay", "drive.log", "--expect=expect.toml", "--out=out")[0] == 0
    log, vehicle, expect = (
        next(Path("out/evidence/inputs").glob(f"*-{name}"))
        for name in ("drive.log", "m1-sedan.toml", "expect.toml")
    )
    named = log, "--vehicle", vehicle.resolve(), f"--expect={expect}", "--out=out"
    assert ecuproof("replay", *named)[0] == 0
    assert verify(Path("out")).differences == verify(Path("out/earlier/1")).differences == []
    assert ecuproof(*shlex.split(results()["tests"][0]["rerun"])[1:])[0] == 0
    [vehicle] = Path("out/evidence/inputs").glob("*-m1-sedan.toml")
    assert ecuproof("test", vehicle, "--out=out", "--", "-k", "r139/lamp/bulb-check")[0] == 0
