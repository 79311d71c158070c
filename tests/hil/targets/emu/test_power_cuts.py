"""Power cuts in the real image. tests/firmware/test_storage.py goes deeper, on the host."""

import pytest

from tests.support.emu.images import F1, FAMILIES, emu
from tests.support.emu.power_cuts import (
    Life,
    a_power_cut_in_any_flash_operation_leaves_the_old_record_or_the_new,
)


@pytest.mark.parametrize("board", FAMILIES)
@pytest.mark.parametrize(
    "shares", [(0.5,), pytest.param((0, 0.03, 0.3, 0.7, 0.97, 1), marks=pytest.mark.long)]
)
def test_they_leave_the_old_record_or_the_new(shares, board):
    """A share of the operation's bits have changed when the power goes."""
    cuts = a_power_cut_in_any_flash_operation_leaves_the_old_record_or_the_new(emu(board), shares)
    print(f"\n{board}: {cuts:,} cuts")


def test_the_erase_waits_until_the_car_is_parked_and_costs_no_running_tick():
    target = emu(F1)
    life, counts, half = Life(target), target.chip.counts, target.board.storage[0].size
    life.start()
    life.learn()
    life.fill_up()
    life.start()
    life.learn(more_kpa=8)
    assert life.storage[half + 4] != 0xFF
    life.wait(3000)
    life.wait(2400, ignition=False)
    assert counts.flash_erases == 0
    life.wait(600, ignition=False)
    life.wait(100)
    assert counts.flash_erases and counts.resets == 0
    assert 5_000 < counts.worst_tick <= 14_000
