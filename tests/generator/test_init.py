"""A new user's first minutes."""

import subprocess
import sys

import pytest


@pytest.fixture
def project(ecuproof, tmp_path, monkeypatch):
    folder = tmp_path / "mon projet é"
    assert ecuproof("init", folder)[0] == 0
    monkeypatch.chdir(folder)
    return folder


def plain_pytest(*arguments):
    command = [sys.executable, "-m", "pytest", "-q", *arguments]
    return subprocess.run(command, capture_output=True, text=True).stdout


def test_its_function_is_built_and_tested_on_the_image(ecuproof, project):
    status, said = ecuproof("build", "vehicle.toml")
    assert (status, "Warning" in said) == (0, False)
    assert "fluid_lamp" in (project / "build/board.md").read_text()
    assert "2 passed" in plain_pytest("--ecu-target=emu")


def test_its_tests_notice_a_wrong_calibration(project):
    assert "1 failed, 1 passed" in plain_pytest("--ecu-set=fluid.settle_ms=0")


def test_nothing_is_overwritten(ecuproof, project):
    (project / "fluid.py").write_text("mine")
    (project / "map.toml").unlink()
    assert ecuproof("init", ".")[0] == 2
    assert (project / "fluid.py").read_text() == "mine" and not (project / "map.toml").exists()
