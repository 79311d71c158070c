"""A clock that stalls, against what real loggers and buses do to the times of cyclic messages."""

import re

import numpy as np
import pytest

from ecuhil.recordings.logs import log as log_module
from tests.support.recordings.log_files import read

END_S = 12
CYCLES_S = {0x100: 0.01, 0x110: 0.01, 0x120: 0.02, 0x200: 0.05, 0x300: 0.5}


@pytest.fixture(params=[512, log_module.CHUNK_FRAMES])
def stall(request, tmp_path, monkeypatch):
    """When the log's clock is said to stall, if at all. `clock` gives the stamps of true times."""
    monkeypatch.setattr(log_module, "CHUNK_FRAMES", request.param)
    monkeypatch.setattr(log_module, "_HELD_FRAMES", request.param // 2)

    def found(clock, more=(), cycles=CYCLES_S):
        sent = [(t, id_) for id_ in cycles for t in np.arange(id_ / 1e6, END_S, cycles[id_])]
        times, ids = zip(*sorted([*sent, *more]), strict=True)
        stamped = zip(clock(np.array(times)), ids, strict=True)
        (tmp_path / "log").write_text("".join(f"({t:.6f}) can0 {i:03X}#00\n" for t, i in stamped))
        said = read(tmp_path / "log")[0].impossibilities
        return float(re.search(r"stalls at (\S+) s", said[0])[1]) if said else None

    return found


@pytest.mark.parametrize("start", [0, 3.3, 5.9, 11.3])
@pytest.mark.parametrize(("length", "rate"), [(0.15, 0), (0.7, 0), (0.7, 0.1)])
@pytest.mark.parametrize("cycles", [CYCLES_S, {0x100: 0.01}], ids=["several", "one"])
def test_a_stall_is_found_wherever_it_is(stall, start, length, rate, cycles):
    found = stall(lambda t: t - (1 - rate) * np.clip(t - start, 0, length), cycles=cycles)
    assert found == pytest.approx(start, abs=0.05)


def test_a_clock_that_catches_up_has_stalled_too(stall):
    assert stall(lambda t: np.where((t > 5) & (t < 5.3), 5, t)) == pytest.approx(5, abs=0.05)


def test_a_silence_elsewhere_excuses_no_stall(stall):
    assert stall(lambda t: np.minimum(t, 11.5) + (t > 2)) == pytest.approx(12.5, abs=0.05)


@pytest.mark.parametrize("step", [0.0156, 0.1, 0.25, 1])
def test_coarse_stamps_and_batches_are_no_stall(stall, step):
    assert stall(lambda t: t // step * step) is None
    assert stall(lambda t: (t // step + 1) * step + t % step / 100) is None


def test_batches_after_delays_of_any_length_are_no_stall(stall):
    chance = np.random.default_rng(1)
    for _ in range(10):
        reads = np.cumsum(
            chance.choice([0.001, 0.03, 0.2, 0.6], 9000, p=[0.99, 0.006, 0.002, 0.002])
        )
        reads = np.r_[0.001, reads + 0.001]
        assert stall(lambda t, reads=reads: reads[np.searchsorted(reads, t)]) is None


@pytest.mark.parametrize("frame_id", [0x100, 0x200, 0x7E0])
@pytest.mark.parametrize("count", [10, 300, 3000])
def test_a_burst_of_one_message_is_no_stall(stall, frame_id, count):
    assert stall(lambda t: t, [(5 + n * 3e-4, frame_id) for n in range(count)]) is None
