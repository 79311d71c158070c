"""A new user's first minutes."""

import subprocess
import sys

import pytest

from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle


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


def test_its_tests_notice_a_wrong_calibration_from_another_folder_too(project, monkeypatch):
    monkeypatch.chdir(project.parent)
    assert "1 failed, 1 passed" in plain_pytest(project, "--ecu-set=fluid.settle_ms=0")


def test_nothing_is_overwritten(ecuproof, project):
    (project / "fluid.py").write_text("mine")
    (project / "map.toml").unlink()
    assert ecuproof("init", ".")[0] == 2
    assert (project / "fluid.py").read_text() == "mine" and not (project / "map.toml").exists()


def test_a_shared_signal_of_another_quantity_is_told_the_type_that_works(ecuproof, project):
    source = project / "fluid.py"
    text = source.read_text().replace("import Fault,", "import Length, Fault,")
    text = text.replace("    fault: bool", "    wheel_speed: TYPE\n    fault: bool")
    source.write_text(text.replace("TYPE", "Annotated[list[Level], Length(4)]"))
    status, said = ecuproof("build", "vehicle.toml", "--board", "none")
    assert status == 2 and "fluid.py:17: 'wheel_speed' does not fit" in said
    source.write_text(text.replace("TYPE", said.partition("a type such as ")[2].rstrip(".\n")))
    assert "wheel_speed" in generate(load_vehicle("vehicle.toml")).files["fluid.h"]
