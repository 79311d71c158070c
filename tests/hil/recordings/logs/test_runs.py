"""Lines of candump that are read many at once give what they give one by one."""

import random

import pytest

from ecuhil.recordings.logs import log as log_module
from ecuhil.recordings.logs import source
from ecuhil.recordings.logs.formats import candump
from ecuhil.recordings.logs.log import Log
from ecuhil.recordings.logs.parse_results import FrameRun

ODD_FRAMES = [
    *("800#00", "FFF#", "0123#00", "20000004#0001", "80000123#00", "123#R", "123#R4", "123#0"),
    *("123##100", "123#0011223344556677_9", "123#001122334455667788", "123#00 r", "123#00 RT"),
    *("123#0G", "123#\uff10\uff10", "123#00\0\0", "123#00" + " " * 5000, "123 [1] 00"),
]
ODD_LINES = ["", "# a remark", "DROPCOUNT: 3", "(1.0", "\x1b[0m", "(99999999999.0) can0 123#"]
STEPS = [-0.2, -0.1, -0.100001, -0.05, 0.7, 3600, 3600.000001, 1e9]


def drive(seed):
    chance, time, lines = random.Random(seed), 1.7e9 * (seed % 2) + 9, []
    oddness, ending = chance.choice([0.002, 0.01, 0.05]), chance.choice(["", " R", " T", "\r"])
    for _ in range(1500):
        time += chance.choice(STEPS if chance.random() < oddness else [0, 1e-3, 1e-3, -1e-6])
        channel = chance.choice(
            ["CAN0", "R", "can0\0", "cané"] if chance.random() < oddness else ["can0", " v.1"]
        )
        identifier = chance.choice(["000", "7ff", "00000123", "1FFFFFFF"])
        frame = f"{identifier}#{chance.randbytes(chance.randrange(9)).hex()}"
        frame = chance.choice(ODD_FRAMES) if chance.random() < oddness else frame
        lines.append(f"({time:.6f}) {channel} {frame}{ending}")
        lines += [chance.choice(ODD_LINES)] * (chance.random() < oddness)
    text = "\n".join(lines) + "\n"
    return text[: len(text) - chance.choice([0, 1, 3, 4])]


def all_about(path):
    """With what is known as each chunk comes, since a replay acts on that."""
    log = Log(path)
    chunks = [
        (times.tobytes(), frames.tobytes(), log.frames, log.first_jump, [*log.channels])
        for times, frames in log.chunks()
    ]
    return chunks, log.warnings, log.fd_frames, log.counted, log.damage.whole_until


@pytest.mark.parametrize("seed", range(40))
def test_a_damaged_log_reads_the_same_line_by_line(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(log_module, "CHUNK_FRAMES", 100)
    monkeypatch.setattr(log_module, "_HELD_FRAMES", 50)
    monkeypatch.setattr(candump, "_FEWEST_IN_A_RUN", 2)
    monkeypatch.setattr(source, "_BLOCK_SIZE", 4096)
    (path := tmp_path / "drive.log").write_bytes(drive(seed).encode())
    assert any(isinstance(entry, FrameRun) for entry in source.Source(path, None))
    in_runs = all_about(path)
    monkeypatch.setattr(candump, "with_runs", lambda text: [text])
    assert in_runs == all_about(path)


@pytest.mark.parametrize(("last", "frames"), [("100#2222", 101), ("100#22", 100)])
def test_a_run_shows_whether_the_last_line_is_cut_short(tmp_path, last, frames):
    lines = [f"({n / 100:.6f}) can0 100#1111\n" for n in range(100)]
    (path := tmp_path / "drive.log").write_text(f"{''.join(lines)}(1.000000) can0 {last}")
    log = Log(path)
    assert sum(len(times) for times, _ in log.chunks()) == frames
