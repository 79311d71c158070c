"""Each command checks all that it can before a function's file runs."""

import subprocess
import sys
from pathlib import Path

import pytest

from ecugen.toolchain import write_files
from ecuhil.project.starter import start_project

RIG = 'format = 1\n[can.other]\ninterface = "virtual"\nchannel = "x"\nbitrate = 500000\n'
REPLAY = "replay drive.log --vehicle vehicle.toml"
SERVE = "serve vehicle.toml --rig-file new.toml"


@pytest.fixture(autouse=True)
def _project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    start_project(tmp_path)
    with Path("fluid.py").open("a") as file:
        file.write('open("ran", "w").close()\n')
    write_files({"rig.toml": RIG, "drive.log": "(0.0) can0 320#00\n"}, tmp_path)


@pytest.mark.parametrize(
    "command",
    [
        "test vehicle.toml --target sli",
        "test vehicle.toml --target pil",
        "test vehicle.toml --target emu:map.toml",
        "test vehicle.toml --target map.toml",
        "test vehicle.toml --target rig.toml",
        "doctor rig.toml --vehicle vehicle.toml",
        f"{SERVE} --target emu:gone",
        f"{REPLAY} --target emu:gone",
        f"{REPLAY} --target map.toml",
        f"{REPLAY} --expect map.toml",
        "replay gone.log --vehicle vehicle.toml",
        "back-to-back vehicle.toml --log gone.log",
        "back-to-back vehicle.toml --set bas.enabled=7",
    ],
)
def test_a_command(ecuproof, command):
    status, said = ecuproof(*command.split())
    assert (status, Path("ran").exists()) == (2, False), said


def test_plain_pytest():
    command = [sys.executable, "-m", "pytest", "-x", "--ecu-target=emu:gone"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "neither a file nor a built-in board" in done.stdout + done.stderr
    assert not Path("ran").exists()
