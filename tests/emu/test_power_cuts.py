"""Power cuts in the real image. tests/firmware/test_storage.py goes deeper, on the host."""

import pytest

from emu_power_cuts import a_power_cut_in_any_flash_operation_leaves_the_old_record_or_the_new
from emu_rig import FAMILIES, emu


@pytest.mark.parametrize("board", FAMILIES)
@pytest.mark.parametrize(
    "shares", [(0.5,), pytest.param((0, 0.03, 0.3, 0.7, 0.97, 1), marks=pytest.mark.long)]
)
def test_they_leave_the_old_record_or_the_new(shares, board):
    """A share of the operation's bits have changed when the power goes."""
    cuts = a_power_cut_in_any_flash_operation_leaves_the_old_record_or_the_new(emu(board), shares)
    print(f"\n{board}: {cuts:,} cuts")
