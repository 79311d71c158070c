"""format-1.zip has what a user of the first release kept. It is never made anew."""

import shutil
from pathlib import Path

import pytest

from ecuhil.results.evidence.calls import installed_judges
from ecuhil.results.verify.format_1 import judge_id
from ecuhil.targets.rig.file import load_rig
from tests.support.emu.images import F1, emu
from tests.support.emu.power_cuts import Life

STORED_TESTS = "r139/lamp/fault or r140/off-switch/lamp or r141/puncture/rl or stationary-20-laden"


@pytest.fixture(autouse=True)
def in_the_users_folder(tmp_path, monkeypatch):
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), tmp_path)
    monkeypatch.chdir(tmp_path)


def test_its_results_verify(ecuproof):
    status, said = ecuproof("verify", "results")
    assert status == 0 and "verdict is pass" in said, said


def test_its_vehicle_still_passes_beside_its_results(ecuproof):
    status, said = ecuproof("test", "vehicle.toml", "--out", "today", "--", "-k", STORED_TESTS)
    assert status == 0, said
    status, said = ecuproof("compare", "results", "today")
    assert status == 0, said


def test_its_function_builds_for_its_board_and_passes_its_tests(ecuproof):
    status, said = ecuproof(
        "test", "vehicle.toml", "--target=emu:board.toml", "--", "test_fluid.py"
    )
    assert status == 0 and "2 passed" in said, said


def test_its_rig_file_loads():
    assert load_rig(Path("rig.toml")).can


def test_every_judge_of_its_suites_is_still_known():
    names = Path("names.txt").read_text(encoding="ascii").split()
    judges = [name for name in names if not name.partition(":")[2][0].isupper()]
    assert judges and {judge_id(name, "") for name in judges} <= installed_judges().keys()
    assert judge_id("ecuhil.replay.judge:judge_replay", "extra/test_mine") == "replay/events"


def test_the_record_in_its_flash_is_restored():
    upgraded, today = Life(emu(F1)), Life(emu(F1))
    blank = today.start()
    today.learn()
    upgraded.storage = Path("storage.bin").read_bytes()
    assert upgraded.start() == today.start() != blank
