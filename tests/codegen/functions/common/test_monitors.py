"""A message's counter, in CPython. tests/codegen/can has the monitors in the compiled layer."""

import pytest

from ecugen.functions.common.monitors import MonitorFrames, check_frame


def after(first, corrupt, then, top=15):
    monitor = MonitorFrames()
    assert check_frame(monitor, True, first, top)
    for _ in range(corrupt):
        check_frame(monitor, False, 0, top)
    return check_frame(monitor, True, then, top)


@pytest.mark.parametrize("first", [0, 1, 14])
@pytest.mark.parametrize(("corrupt", "furthest"), [(0, 2), (1, 3), (3, 5), (4, 6), (9, 6)])
def test_a_counter_may_skip_one_lost_frame_and_up_to_four_corrupt_ones(first, corrupt, furthest):
    used = [step for step in range(16) if after(first, corrupt, (first + step) % 16)]
    assert used == [*range(1, furthest + 1)]


def test_a_counter_of_one_bit_must_change_too():
    assert after(0, 0, 1, top=1) and not after(0, 0, 0, top=1)
