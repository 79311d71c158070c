"""The timer that all functions use."""

from ecugen.functions.common.timer import Timer


def test_a_condition_is_held_once_it_has_lasted_without_a_break():
    timer, conditions = Timer(), [True, True, False, True, True, True, True, False]
    held = [timer.held(condition, 30, 10) for condition in conditions]
    assert held == [False] * 5 + [True, True, False]


def test_a_duration_of_zero_still_needs_the_condition():
    assert [Timer().held(condition, 0, 10) for condition in (False, True)] == [False, True]


def test_it_stops_after_a_day():
    timer = Timer()
    for _ in range(25):
        timer.advance(3_600_000)
    assert timer.elapsed_ms == 24 * 3_600_000
