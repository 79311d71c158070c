"""When the generated C saves its memory."""

from itertools import pairwise

import pytest

from tests.support.keepers import Program, keeper

HOUR = 3600
COUNT = "Annotated[int, Range(0, 2**30)]"


def counting(folder, values):
    """So many values change in each step. Twenty more change only when a test sets them."""
    fields = [
        f"{name}: Annotated[list[{COUNT}], Length({n})] = field(default_factory=lambda: [0] * {n})"
        for name, n in (("busy", values), ("rare", 20))
    ]
    step = [f"for i in range({values}):", "    memory.busy[i] += 1"]
    return Program(keeper(folder, fields, step))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return counting(tmp_path_factory.mktemp("one"), 1)


@pytest.fixture
def one(built):
    built.start()
    return built


def longest_gap(saves, until):
    return max(b - a for (a, _), (b, _) in pairwise(saves) if a < until)


def test_a_power_cut_loses_no_more_than_the_manual_says(one):
    saves = one.run(20 * HOUR)
    gaps = [longest_gap(saves, hours * HOUR) for hours in (0.1, 2, 7, 16)]
    assert gaps == pytest.approx([15, 60, 4 * 60, 16 * 60], abs=0.01)


@pytest.mark.parametrize("values", [1, 7, 200])
def test_a_drive_never_needs_more_than_its_room(values, tmp_path):
    program, used = counting(tmp_path, values), 0
    for turn in range(1500):
        program.set({f"rare[{turn % 20}]": turn})
        used += sum(size for _, size in program.run(2))
    room = program.storage_bytes - program.record_bytes - 16
    assert room / 2 < used <= room
    assert len(program.run(0.01, ignition=False)) == 1


def test_a_rare_change_is_saved_at_once_beside_a_value_that_never_rests(one):
    for seconds in (1, 1, 1, 100, HOUR, 8 * HOUR):
        one.run(seconds)
        one.set({"rare[0]": one.counts["rare[0]"] + 1})
        assert one.run(0.01)


@pytest.mark.parametrize("values", [32, 256])
def test_rare_changes_are_prompt_however_much_else_is_busy(values, tmp_path):
    program = counting(tmp_path, values)
    for event in range(1, 13):
        program.run(600)
        program.set({"rare[0]": event})
        assert program.run(0.01)
    for late in range(1, 5):  # values that turn busy when room is short
        for count in range(1, 30):
            program.set({f"rare[{late}]": count})
            program.run(0.01)
    program.set({"rare[5]": 1})
    assert program.run(0.01)


@pytest.mark.parametrize(("values", "carried"), [(8, True), (9, False)])
def test_a_rare_change_takes_a_few_busy_ones_along_alike_in_both_records(values, carried, tmp_path):
    program = counting(tmp_path, values)
    program.run(5)
    program.set({"rare[0]": 1})
    now = program.counts
    program.start(program.save())
    assert program.counts["rare[0]"] == 1
    assert (program.counts == now) == carried


def test_a_value_that_has_calmed_down_is_prompt_again(one):
    prompt = []
    for count in range(1, 30):
        one.set({"rare[0]": count})
        prompt.append(bool(one.run(0.01)))
    assert prompt[0] and not prompt[-1]
    one.run(45)
    one.set({"rare[0]": 0})
    assert one.run(0.01)


def test_all_is_saved_as_the_ignition_falls_and_again_when_it_is_no_bounce(one):
    one.run(10)
    assert one.save() is None
    assert one.run(1, ignition=False) == [(pytest.approx(0.01), 24), (pytest.approx(0.092), 24)]


@pytest.mark.parametrize(("off_s", "gap_s"), [(4.9, 60), (5.2, 15)])
def test_only_parking_begins_a_new_drive(one, off_s, gap_s):
    one.run(HOUR)
    one.run(off_s, ignition=False)
    assert longest_gap(one.run(200), 200) == pytest.approx(gap_s, abs=0.01)
