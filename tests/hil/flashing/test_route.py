"""What is refused before any tool runs, and the route as a TOML section."""

from dataclasses import replace
from pathlib import Path

import pytest

from ecugen.chips.board import load_board
from ecugen.files.toml import Section, read_toml
from ecuhil.flashing.built import label_text, read_built
from ecuhil.flashing.route import Route, flash
from tests.hil.flashing.bootloader_model import Flash
from tests.hil.flashing.debug_port_model import Chip, DebugPort
from tests.hil.flashing.flash_runs import built_folder, stand_in
from tests.support.system_tools import needs


@pytest.fixture
def no_tools(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ([], 3, "apt install openocd"),
        (["--port", "COM5"], 3, "apt install stm32flash"),
        (["--probe", "STLINK"], 3, "apt install openocd"),
        (["--probe", "st-link"], 2, "Did you mean 'stlink'"),
        (["--port", ""], 2, "port: "),
        (["--serial", ""], 2, "serial: "),
        (["--port", "COM5", "--serial", "1"], 2, "serial and port belong to different routes"),
        (["--baud", "9600"], 2, "baud needs a port"),
        (["--port", "COM5", "--baud", "100"], 2, "115200"),
    ],
)
def test_options_and_missing_tools(tmp_path, ecuproof, no_tools, options, status, words):
    found, said = ecuproof("flash", built_folder(tmp_path, "f446")[0], *options)
    assert (found, words in said) == (status, True), said


@pytest.mark.parametrize(
    ("name", "edit", "words"),
    [
        ("image.toml", None, "ecuproof build --board"),
        ("ecu.bin", None, "ecu.bin: No such file"),
        ("ecu.bin", lambda data: data[:-4], "is not the image"),
        ("image.toml", lambda data: data.replace(b"format = 1", b"format = 2"), "upgrade"),
        ("image.toml", lambda data: data.replace(b"stm32f", b"stm32g"), "unknown"),
        ("image.toml", lambda data: data.replace(b"0800C000", b"08001000"), "could erase stored"),
        ("image.toml", lambda data: data.replace(b"0800C000", b"08000000"), "could erase stored"),
    ],
)
def test_a_damaged_folder_is_refused(tmp_path, ecuproof, no_tools, name, edit, words):
    folder, _ = built_folder(tmp_path, "f446")
    if edit:
        (folder / name).write_bytes(edit((folder / name).read_bytes()))
    else:
        (folder / name).unlink()
    status, said = ecuproof("flash", folder)
    assert (status, words in said) == (2, True), said


def test_a_boards_name_stays_text(tmp_path):
    folder, binary = built_folder(tmp_path, "f446")
    board = replace(load_board("nucleo-f446re"), path=Path('"Prüf" 🚗\n.toml'))
    (folder / "image.toml").write_text(label_text(board, binary), encoding="utf-8")
    assert read_built(folder).board == '"Prüf" 🚗?'


def test_a_tool_that_hangs_is_ended(tmp_path, ecuproof, monkeypatch):
    stand_in(tmp_path, monkeypatch, "openocd", "exec sleep 60")
    monkeypatch.setattr("ecuhil.flashing.tool._TIMEOUT_S", 0.1)
    status, said = ecuproof("flash", built_folder(tmp_path, "f446")[0])
    assert (status, "did not end" in said) == (3, True)


@needs("openocd")
def test_a_route_in_a_toml_section_finds_its_files_beside_it(tmp_path):
    class Rig(Section):
        flash: Route

    folder, binary = built_folder(tmp_path, "f103", 8)
    (tmp_path / "rig.toml").write_text('[flash]\nprobe = "rack.cfg"\n')
    with DebugPort(chip := Chip(Flash("f103"))) as port:
        (tmp_path / "rack.cfg").write_text(port.probe_file)
        lines = flash(folder, read_toml(tmp_path / "rig.toml", Rig).flash, tmp_path)
    assert chip.flash.cells.startswith(binary)
    assert "verified" in lines[2]
