"""From `build` through the real stm32flash to a running ECU on the emulator."""

import pytest

from ecugen.chips.board import load_board
from ecuhil.targets.emu.chip import EmulatedChip
from tests.hil.flashing.bootloader_model import Bootloader, Flash
from tests.hil.flashing.flash_runs import AWKWARD, BOARDS_OF_DIES
from tests.support.emu.images import frames
from tests.support.system_tools import needs

pytest.importorskip("termios", reason="needs a pty")
REQUEST, RESPONSE = 0x740, 0x748
COUNT_STORED_CODES = bytes.fromhex("03 19 01 08 00 00 00 00")


def started(board, cells):
    chip = EmulatedChip(load_board(board), bytes(cells))
    chip.boot()
    chip.set_ignition(True)
    chip.run(0.01)
    return chip


def stored_codes(chip):
    """It takes too little time for a new fault to be found."""
    chip.send(frames((REQUEST, COUNT_STORED_CODES)))
    sent = chip.run(0.01)
    [answer] = sent[sent["id"] == RESPONSE]["data"]
    assert bytes(answer[:3]) == b"\x06\x59\x01"
    return int.from_bytes(answer[5:7])


@needs("stm32flash")
@pytest.mark.parametrize("die", ["f103", pytest.param("f446", marks=pytest.mark.long)])
def test_a_new_build_boots_and_finds_the_old_ones_record(tmp_path, ecuproof, die):
    board, folder = BOARDS_OF_DIES[die], tmp_path / AWKWARD

    def build_and_flash(flash, *options):
        assert ecuproof("build", "--board", board, "--out", folder, *options)[0] == 0
        with Bootloader(flash) as rom:
            assert ecuproof("flash", folder, "--port", rom.port)[0] == 0
        return (folder / "ecu.bin").read_bytes()

    old = build_and_flash(flash := Flash(die))
    chip = started(board, flash.cells)
    assert stored_codes(chip) == 0
    chip.run(4.0)  # on a bus without sensors
    count = stored_codes(chip)
    assert count > 0

    new = build_and_flash(flash := Flash(die, chip.flash), "--set", "bas.enabled=false")
    assert new != old and flash.cells.startswith(new)
    assert stored_codes(started(board, flash.cells)) == count
    assert stored_codes(started(board, new)) == 0  # as after a mass erase

    assert ecuproof("build", "--board", "none", "--out", folder)[0] == 0
    assert not (folder / "image.toml").exists()
