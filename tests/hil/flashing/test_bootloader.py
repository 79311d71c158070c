"""The real stm32flash, against a model of the ROM bootloader."""

import os

import pytest

from ecugen.chips.board import load_board
from ecuhil.flashing.bootloader import _line
from tests.hil.flashing.bootloader_model import Bootloader, Flash
from tests.hil.flashing.flash_runs import AWKWARD, BOARDS_OF_DIES, built_folder
from tests.support.system_tools import needs

pytest.importorskip("termios", reason="needs a pty")
pytestmark = needs("stm32flash")


def flash_model(ecuproof, folder, flash, **faults):
    with Bootloader(flash, **faults) as rom:
        return ecuproof("flash", folder, "--port", rom.port)


@pytest.mark.parametrize("die", BOARDS_OF_DIES)
def test_the_largest_image_leaves_the_storage_alone(tmp_path, ecuproof, die):
    size = load_board(BOARDS_OF_DIES[die]).program_bytes
    folder, binary = built_folder(tmp_path, die, size)
    status, said = flash_model(ecuproof, folder, flash := Flash(die))
    assert status == 0, said
    assert flash.cells == binary + Flash(die).cells[size:]


def test_the_port_may_have_any_name(tmp_path, ecuproof, monkeypatch):
    folder, binary = built_folder(tmp_path, "f446", 602)
    monkeypatch.chdir(tmp_path)
    with Bootloader(flash := Flash("f446")) as rom:
        (tmp_path / f"-o {AWKWARD}").symlink_to(rom.port)
        assert ecuproof("flash", folder, f"--port=-o {AWKWARD}")[0] == 0
    assert (flash.cells[:602], flash.erased) == (binary, [0])


def test_all_but_a_pty_get_even_parity():
    assert _line(os.devnull) == (os.devnull, "8e1")
    assert _line("com12") == ("COM12", "8e1")


@pytest.mark.parametrize("chip_id", [0x413, 0x469, 0x7AB])
def test_another_chip_is_left_as_it_was(tmp_path, ecuproof, chip_id):
    flash = Flash("f407")
    flash.chip_id = chip_id
    status, said = flash_model(ecuproof, built_folder(tmp_path, "f446")[0], flash)
    assert (status, f"the chip's ID is 0x{chip_id:X}" in said) == (2, True), said
    assert flash.cells == Flash("f407").cells


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"silent": True}, "Set BOOT0 high"),
        ({"read_protected": True}, "does not lift a protection"),
        ({"writes_until_power_cut": 1}, "incomplete program"),
    ],
)
def test_a_failure_gets_its_remedy_and_keeps_the_storage(tmp_path, ecuproof, fault, words):
    flash = Flash("f446")
    status, said = flash_model(ecuproof, built_folder(tmp_path, "f446")[0], flash, **fault)
    assert (status, words in said) == (3, True), said
    assert flash.erased in ([], [0])


def test_a_cell_that_takes_no_write_is_found(tmp_path, ecuproof):
    flash = Flash("f103")
    flash.stuck = 599
    status, said = flash_model(ecuproof, built_folder(tmp_path, "f103")[0], flash)
    assert (status, "differs from the image at 0x08000257" in said) == (3, True), said


def test_a_missing_or_forbidden_port_gets_its_remedy(tmp_path, ecuproof, monkeypatch):
    folder, _ = built_folder(tmp_path, "f446")
    status, said = ecuproof("flash", folder, "--port", tmp_path / "ttyUSB0")
    assert (status, "no such serial port" in said) == (3, True)
    monkeypatch.setattr(os, "access", lambda _, mode: not mode & os.W_OK)  # root may use any port
    status, said = flash_model(ecuproof, folder, Flash("f446"))
    assert (status, "dialout" in said) == (3, True)
