"""Which vehicle a run takes, options that are given twice, and what is refused before code runs."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from ecugen.files.resources import BUILT_IN_VEHICLES
from ecuhil.cli.main import app
from ecuhil.project.starter import start_project

SELECTED = ("-k", "r139/lamp/bulb-check")
SINGLE_VALUED = [
    (name, option.opts[0])
    for name, command in typer.main.get_command(app).commands.items()
    for option in command.params
    if option.opts[0].startswith("--") and not (option.multiple or option.is_flag)
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def write_van(path, name):
    text = (BUILT_IN_VEHICLES / "n1-van.toml").read_text(encoding="utf-8")
    path.parent.mkdir(exist_ok=True)
    path.write_text(text.replace('"n1-van"', f'"{name}"'), encoding="utf-8")


def plain_pytest(*arguments):
    command = [sys.executable, "-m", "pytest", "-q", *arguments]
    run = subprocess.run(command, capture_output=True, text=True)
    return run.returncode, run.stdout + run.stderr


def subject(out="results"):
    return json.loads(Path(out, "results.json").read_bytes())["subject"]


@pytest.mark.parametrize(
    "command",
    [
        "test --target absent.toml",
        "build --board absent",
        "replay absent.log",
        "validate absent.log",
        "serve --rig-file no-ending",
        "doctor absent.toml",
        "back-to-back --log absent.log",
    ],
)
def test_each_command_says_which_vehicle_it_takes(ecuproof, folder, command):
    assert f"Vehicle: m1-sedan ({BUILT_IN_VEHICLES}" in ecuproof(*command.split())[1]
    write_van(folder / "vehicle.toml", "ours")
    assert f"Vehicle: ours ({folder / 'vehicle.toml'})" in ecuproof(*command.split())[1]


def test_the_folders_vehicle_is_tested_unless_another_is_named(ecuproof, folder):
    write_van(folder / "vehicle.toml", "ours")
    assert ecuproof("test", "--", *SELECTED)[0] == 0 and subject()["vehicle"] == "ours"
    status, said = ecuproof("test", "m1-sedan", "--", *SELECTED)
    assert (status, said.count("Vehicle: m1-sedan"), subject()["vehicle"]) == (0, 1, "m1-sedan")


def test_a_vehicle_file_that_cannot_be_read_is_not_passed_over(ecuproof, folder):
    (folder / "vehicle.toml").mkdir()
    status, said = ecuproof("build")
    assert status == 2 and "vehicle.toml" in said


def test_pytest_takes_the_folders_vehicle_then_the_roots_but_first_that_of_its_ini(folder):
    write_van(folder / "project/vehicle.toml", "roots")
    Path("project/test_van.py").write_text("def test_it(bench): assert bench.declared.bas")
    for vehicle, addopts in [("roots", ""), ("ours", ""), ("roots", "--ecu-vehicle=vehicle.toml")]:
        Path("project/pytest.ini").write_text(f"[pytest]\naddopts = {addopts}")
        status, said = plain_pytest("project")
        assert status == 0 and f"ecuproof: Vehicle: {vehicle} (" in said
        write_van(folder / "vehicle.toml", "ours")


@pytest.mark.parametrize(("command", "option"), SINGLE_VALUED)
def test_no_option_of_one_value_is_taken_twice(ecuproof, command, option):
    status, said = ecuproof(command, option, "1", f"{option}=2")
    assert status == 2 and f"{option} is given twice" in said


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        (
            "build --set bas.enabled=true --set calibration.bas.enabled=false",
            "bas.enabled is given",
        ),
        ("test --set bas.enabled=true -- --ecu-set bas.enabled=false", "bas.enabled is given"),
        ("build --dbc can0=a.dbc --dbc can0=b.dbc", "already has a.dbc"),
        ("test -- -k r139 -k r140", "-k is given twice"),
        ("back-to-back -- -vm long -mshort", "-m is given twice"),
        ("test -- --ecu-seed=1 --ecu-seed=2", "--ecu-seed is given twice"),
        ("test --seed 1 -- --ecu-seed=2", "contradicts"),
        ("test m1-sedan -- --ecu-vehicle n1-van", "contradicts"),
        ("test --target sil -- --ecu-target=emu", "contradicts"),
        ("test --out a -- --ecu-out=b", "contradicts"),
        ("build --set bas.trigger_speed=nan", "nan"),
    ],
)
def test_what_would_be_dropped_is_refused(ecuproof, command, complaint):
    status, said = ecuproof(*command.split())
    assert status == 2 and complaint in said


def test_options_for_pytest_that_contradict_nothing_are_the_commands_own(ecuproof):
    ours = "--seed=3 --set bas.enabled=true --set bas.enabled=True"
    theirs = "--ecu-seed 3 --ecu-vehicle=n1-van --ecu-out=there"
    status, said = ecuproof("test", *ours.split(), "--", *theirs.split(), *SELECTED)
    assert (status, "Vehicle: n1-van" in said, "m1-sedan" in said) == (0, True, False)
    assert subject("there").items() >= {("vehicle", "n1-van"), ("seed", 3)}


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("--ecu-seed=2 --ecu-set bas.enabled=true", 0),
        ("--ecu-seed=2 --ecu-seed 3", 4),
        ("--ecu-set bas.enabled=true --ecu-set bas.enabled=false", 4),
    ],
)
def test_pytests_command_line_may_override_its_ini_but_not_itself(arguments, status):
    Path("pytest.ini").write_text("[pytest]\naddopts = --ecu-seed=1 --ecu-set=bas.enabled=false")
    Path("test_mine.py").write_text(
        "def test_it(pytestconfig): assert pytestconfig.option.ecu_seed"
    )
    ended, said = plain_pytest(*arguments.split())
    assert (ended, "given twice" in said) == (status, bool(status))


VAN_FAILS = "def test_it(bench): assert bench.declared.category == 'M1'"
OWN = ("--", "test_own.py", "--import-mode=importlib")


@pytest.mark.parametrize("workers", ["-n0", "-n1"])
def test_own_tests_take_from_their_ini_what_the_command_does_not_name(ecuproof, folder, workers):
    write_van(folder / "van.toml", "inis")
    Path("test_own.py").write_text(VAN_FAILS)
    Path("pytest.ini").write_text(
        "[pytest]\naddopts = --ecu-vehicle=van.toml --ecu-seed=7 --ecu-target=emu "
        "--ecu-set=bas.enabled=false --ecu-out=there"
    )
    status, said = ecuproof("test", "--target=sil", *OWN, workers)
    assert (status, "Vehicle: inis" in said, "m1-sedan" in said) == (1, True, False)
    wanted = {"vehicle": "inis", "seed": 7, "target": "sil", "overrides": "bas.enabled=false"}
    assert subject("there").items() >= wanted.items()

    named = "m1-sedan --target=sil --seed=0 --set=bas.enabled=true --out=here"
    assert ecuproof("test", *named.split(), *OWN, workers)[0] == 0
    assert subject("here").items() >= {("seed", 0), ("overrides", "bas.enabled=true")}
    assert subject("here")["ecu_identity"] != subject("there")["ecu_identity"]


def test_the_inis_target_is_taken(ecuproof):
    Path("test_own.py").write_text(VAN_FAILS)
    Path("pytest.ini").write_text("[pytest]\naddopts = --ecu-target=emu")
    assert (ecuproof("test", *OWN)[0], subject()["target"]) == (0, "emu")


@pytest.mark.parametrize("command", ["test", "back-to-back"])
def test_own_tests_take_the_vehicle_of_their_rootdir(ecuproof, folder, monkeypatch, command):
    write_van(folder / "vehicle.toml", "roots")
    Path("pytest.ini").touch()
    Path("tests").mkdir()
    monkeypatch.chdir("tests")
    Path("test_own.py").write_text(VAN_FAILS)
    said = ecuproof(command, *OWN)[1]
    assert "Vehicle: roots" in said and "1 failed" in said


def test_the_identity_is_that_of_the_ecu_that_the_ini_calibrates(ecuproof):
    Path("pytest.ini").write_text("[pytest]\naddopts = --ecu-set=bas.enabled=false")
    Path("test_identity.py").write_text("def test_it(bench): assert bench.declared")
    ecuproof("test", "--", "test_identity.py", "--import-mode=importlib")
    ecuproof("test", "--set=bas.enabled=false", "--out=same", "--", *SELECTED)
    assert subject()["ecu_identity"] == subject("same")["ecu_identity"]


@pytest.mark.parametrize(
    "command",
    [
        "test --target absent.toml",
        "test --target bus.toml",
        "test --target moon",
        "test --target emu:absent",
        "test --set enabled",
        "test -- --no-such-option",
        "test -- test_absent.py",
        "test -- -k (",
        "test -- test_fluid.py -n many",
        "back-to-back -- --no-such-option",
        "back-to-back --log absent.log",
        "replay absent.log",
        "replay bus.dbc --expect absent.toml",
        "replay bus.dbc --target absent.toml",
        "serve --rig-file rig.toml --target moon",
    ],
)
def test_a_refused_command_has_run_none_of_the_vehicles_functions(ecuproof, folder, command):
    start_project(folder)
    Path("bus.toml").write_text("no = 'rig'")
    with Path("fluid.py").open("a") as file:
        file.write("\nopen('ran', 'w').close()\n")
    assert ecuproof(*command.split())[0] == 2
    assert not Path("ran").exists()
