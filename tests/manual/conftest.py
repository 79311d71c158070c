"""The folder in which a reader of the manual works."""

import runpy
import shutil

import pytest

from tests.manual.manual_pages import RELEASED_BLOCKS
from tests.support.shared_files import ROOT


@pytest.fixture(scope="session")
def readers_files(tmp_path_factory):
    """The examples, and stand-ins for the files that pages take a reader to have."""
    folder = tmp_path_factory.mktemp("reader")
    shutil.copytree(ROOT / "examples", folder / "examples")
    for name in ("car.dbc", "powertrain.dbc", "radar.dbc"):
        shutil.copy(ROOT / "dbc/reference.dbc", folder / name)
    (board,) = (block for block in RELEASED_BLOCKS if block.file == "my-board.toml")
    (folder / board.file).write_text(board.text, encoding="utf-8")
    drive = folder / "drive.log"
    runpy.run_path(str(ROOT / "examples/demo/record_drive.py"))["record_drive"](drive)
    frames = drive.read_bytes().splitlines(keepends=True)
    drive.write_bytes(b"".join(frames[: len(frames) // 8]))  # its quiet start
    shutil.copy(drive, folder / "commute.log")
    return folder


@pytest.fixture
def readers_folder(readers_files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(readers_files, tmp_path / "reader"))
