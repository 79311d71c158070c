"""074da50.tar.xz has what that commit wrote for a user. It is never made anew."""

import shutil
from pathlib import Path

import pytest

from ecuhil.flashing.built import read_built
from ecuhil.targets.rig.file import load_rig
from tests.support.emu.images import F1, emu
from tests.support.emu.power_cuts import Life


@pytest.fixture(autouse=True)
def in_the_users_folder(tmp_path, monkeypatch):
    shutil.unpack_archive(Path(__file__).with_name("074da50.tar.xz"), tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["test", "own", "failed", "replay", "approach", "swerve"])
def test_its_results_verify(ecuproof, name):
    status, said = ecuproof("verify", f"results-{name}")
    assert status == 0 and f"verdict is {'fail' if name == 'failed' else 'pass'}" in said, said


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("replay", "replay drive.log --vehicle vehicle.toml --expect expect.toml --out today"),
        ("approach", "evaluate approach.toml --out today"),
        ("swerve", "evaluate swerve.toml --out today"),
    ],
)
def test_its_files_give_the_verdicts_that_they_gave(ecuproof, name, command):
    status, said = ecuproof(*command.split())
    assert status == 0, said
    status, said = ecuproof("compare", f"results-{name}", "today")
    assert status == 0 and "0 changed their verdict" in said, said


def test_its_image_and_rig_file_load():
    assert read_built(Path("build")).binary == Path("build/ecu.bin").read_bytes()
    assert load_rig(Path("rig.toml")).can


def test_the_record_in_its_flash_is_restored():
    upgraded, today = Life(emu(F1)), Life(emu(F1))
    blank = today.start()
    today.learn()
    upgraded.storage = Path("storage.bin").read_bytes()
    assert upgraded.start() == today.start() != blank
