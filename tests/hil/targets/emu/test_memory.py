"""`memory` comes back the same on every target, to the count."""

import random

import pytest

from ecugen.chips.board import load_board
from ecugen.chips.image import build_image
from ecuhil.targets.emu.target import EmuTarget
from ecuhil.targets.pil.target import PilTarget
from ecuhil.targets.sil.target import SilTarget
from tests.support.emu.images import F1, FAMILIES, REQUEST, frames
from tests.support.emu.pil_boards import EmulatedBoard
from tests.support.keepers import keeper

TANK, COUNT = 300, 301
NOTHING = frames()


@pytest.fixture(scope="module")
def odometer(tmp_path_factory):
    """It counts its steps, and latches a lamp. The marks make a save large when a test wants it."""
    fields = [
        "steps: Annotated[int, Range(0, 2**30)] = 0",
        "latched: bool = False",
        "marks: Annotated[list[Annotated[int, Range(0, 255)]], Length(20)] = "
        "field(default_factory=lambda: [0] * 20)",
    ]
    step = [
        "memory.steps += 1",
        "memory.latched = memory.latched or inputs.level == 255",
        "if 0 < inputs.level < 255:",
        "    for i in range(20):",
        "        memory.marks[i] = inputs.level",
        "outputs.count = memory.steps",
        "outputs.latched_lamp = memory.latched",
    ]
    return keeper(tmp_path_factory.mktemp("odometer"), fields, step)


def on_emu(ecu, name):
    board = load_board(name)
    return EmuTarget(board, build_image(ecu, board))


def run(target, ticks, ignition=True, first=NOTHING):
    for tick in range(ticks):
        target.step(NOTHING if tick else first, ignition)


def level(value):
    return frames((TANK, bytes([value])))


def after_a_power_cut(target):
    """The steps that it has kept, and the lamp."""
    target.power(False)
    target.power(True)
    for tick in range(1, 10):
        sent, lamps = target.step(NOTHING, True)
        if len(sent):
            return int.from_bytes(sent[0]["data"][:4], "little") - tick, lamps
    raise AssertionError("It sends nothing.")


def cuts_in_and_around_saves(target):
    target.power(True)
    kept = []
    for ticks in range(22):
        run(target, ticks, first=level(1 + ticks))
        run(target, ticks % 4, ignition=False)
        kept.append(after_a_power_cut(target))
    run(target, 120)
    run(target, 20, first=level(255))
    kept.append(after_a_power_cut(target))
    run(target, 120)
    run(target, 6, first=frames((REQUEST, b"\x02\x11\x01")))
    if isinstance(target, EmuTarget):
        target.chip.run(0.01)  # its reset takes time
    return [*kept, after_a_power_cut(target)]


@pytest.mark.parametrize("board", FAMILIES)
def test_a_power_cut_at_any_tick_and_a_reset_leave_what_they_leave_on_sil(odometer, board):
    due = cuts_in_and_around_saves(SilTarget(odometer))
    assert cuts_in_and_around_saves(on_emu(odometer, board)) == due
    (before, dark), (latched, lit), (reset, _) = due[-3:]
    assert (dark, lit) == (0, 1) and latched > before + 120 and reset > latched + 120


def test_so_they_do_on_pil(odometer):
    board = EmulatedBoard(F1, ecu=odometer)
    target = PilTarget(board.url, odometer)
    try:
        assert cuts_in_and_around_saves(target) == cuts_in_and_around_saves(SilTarget(odometer))
    finally:
        target.close()
        board.close()


def hard_drives(target):
    """Each spends its room within minutes."""
    draw, kept = random.Random(0), []
    target.power(True)
    for drive in range(9):
        for _ in range(12):
            run(target, 50, first=level(draw.randrange(1, 255)))
        for _ in range(30):
            run(target, 25, first=level(draw.randrange(1, 255)))
            run(target, 70, ignition=False)
        if drive % 3:
            kept.append(after_a_power_cut(target))
        else:
            run(target, 3100, ignition=False)
    return kept


def test_drives_that_use_all_their_room_never_find_the_flash_full(odometer):
    target = on_emu(odometer, F1)
    assert hard_drives(target) == hard_drives(SilTarget(odometer))


def test_key_cycles_without_a_rest_lose_nothing_though_they_fill_the_flash(odometer):
    target, last = on_emu(odometer, F1), 0
    target.power(True)
    erases = target.chip.counts.flash_erases
    for cycle in range(200):
        run(target, 5, first=level(1 + cycle))
        sent = [frame for _ in range(5) for frame in target.step(NOTHING, True)[0]]
        run(target, 200 if cycle == 199 else 85, ignition=False)
        last = int.from_bytes(sent[-1]["data"][:4], "little") if sent else last
    assert target.chip.counts.flash_erases > erases
    assert 1500 < last + 45 <= after_a_power_cut(target)[0] < last + 50  # it runs on for 90 ms


@pytest.mark.long
@pytest.mark.parametrize("board", FAMILIES)
def test_hours_of_counting_end_as_on_sil(odometer, board):
    kept = []
    for target in (SilTarget(odometer), on_emu(odometer, board)):
        target.power(True)
        run(target, 3 * 3600 * 500)
        kept.append(after_a_power_cut(target)[0] / 500)
    assert kept[0] == kept[1] >= 3 * 3600 - 240
