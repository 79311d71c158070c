"""Order, clock jumps, the account of lines, and memory."""

import tracemalloc

import pytest

from ecuhil.recordings.logs import log as log_module
from ecuhil.recordings.logs.log import CHUNK_FRAMES, Log
from tests.support.recordings.log_files import read


def candump(tmp_path, times):
    path = tmp_path / "drive.log"
    path.write_text("".join(f"({t:.6f}) can0 {n:08X}#00\n" for n, t in enumerate(times)))
    return path


def test_disorder_is_sorted_across_chunks(tmp_path):
    count = 2 * CHUNK_FRAMES + 10
    order = [0] + [n + 1 if n % 2 else n - 1 for n in range(1, count - 1)] + [count - 1]
    log, rows = read(candump(tmp_path, [n / 1000 for n in order]))
    assert [row.id for row in rows] == order
    assert [row.time for row in rows] == [n / 1000 for n in range(count)]
    assert "line 3: times are out of order" in log.warnings[0]
    assert log.first_jump is None


def test_equal_times_keep_the_file_s_order(tmp_path):
    log, rows = read(candump(tmp_path, [5.0] * 100 + [5.1]))
    assert [row.id for row in rows] == list(range(101))
    assert log.warnings == []


@pytest.mark.parametrize(("after", "way"), [(3.0, "back"), (1.7e9, "forward")])
def test_a_clock_jump_is_reported_and_not_sorted(tmp_path, after, way):
    log, rows = read(candump(tmp_path, [10.0, 10.5, after, after + 0.25]))
    assert [(row.id, row.time) for row in rows] == [(0, 0), (1, 0.5), (2, 0.5), (3, 0.75)]
    assert log.first_jump.time == 0.5
    assert [f"line 3: the clock jumps {way}" in text for text in log.warnings] == [True]


@pytest.mark.parametrize(
    ("last", "frames"),
    [("100#2222", 2), ("100#22", 1), ("101#2222", 1), ("101#2222222222222222", 2)],
)
def test_a_last_line_without_an_end_counts_only_if_it_must_be_whole(tmp_path, last, frames):
    path = tmp_path / "drive.log"
    path.write_text(f"(0.0) can0 100#1111\n(0.1) can0 {last}")
    log, _ = read(path)
    assert (log.frames, log.skipped) == (frames, 2 - frames)


def test_many_bad_lines_are_all_counted_and_the_first_listed(tmp_path):
    path = candump(tmp_path, [0.0])
    path.write_text(path.read_text() + "(0.1) can0 800#00\n" + "noise\n" * 30 + "\0" * 200_000)
    log, _ = read(path)
    assert (log.frames, log.skipped) == (1, 32)
    assert "line 2 is skipped: 0x800 does not fit 11 bits" in log.warnings[0]
    assert "22 more lines" in log.warnings[-1]


def test_memory_does_not_grow_with_the_log(tmp_path, monkeypatch):
    monkeypatch.setattr(log_module, "CHUNK_FRAMES", 1024)
    monkeypatch.setattr(log_module, "_HELD_FRAMES", 512)

    def peak(count):
        path = candump(tmp_path, [n / 1000 for n in range(count)])
        tracemalloc.start()
        try:
            assert sum(len(times) for times, _ in Log(path).chunks()) == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(40_000) < 1.2 * peak(10_000)
