"""Logs that are cut off or damaged, and times that no bus can have."""

import re
import struct

import can
import numpy as np
import pytest

from ecuhil.recordings.logs import log as log_module
from tests.support.recordings.log_files import read
from tests.support.recordings.log_forms import TEXT_FORMS, traffic, write


@pytest.mark.parametrize("form", TEXT_FORMS)
def test_a_torn_last_line_is_no_cut_unless_the_form_has_an_end(tmp_path, form):
    path = write(tmp_path, form, traffic(40))
    lines = path.read_text().splitlines(keepends=True)
    assert read(path)[0].damage.whole_until is None
    for torn in (0, 4):
        text = "".join(lines[:-10])
        path.write_text(text[: len(text) - torn])
        log, _ = read(path)
        assert log.damage.whole_until == (log.duration_s if form == "asc" else None)


@pytest.mark.parametrize("form", ["blf", "plain-blf"])
@pytest.mark.parametrize("closed", [True, False])
def test_a_blf_that_ends_with_a_whole_container(tmp_path, form, closed):
    path = write(tmp_path, form, traffic(500))
    data = bytearray(path.read_bytes())
    if not closed:
        data[32:36] = bytes(4)  # the count of objects
    starts = [found.start() for found in re.finditer(b"LOBJ\x10\0", data)]
    for end in starts[1:14]:  # the twelfth ends with a whole object too
        path.write_bytes(data[:end])
        log, _ = read(path)
        assert log.damage.whole_until == log.duration_s > 0
        assert "cut off" in log.warnings[-1]


@pytest.mark.parametrize(
    ("inserted", "whole_until"),
    [
        ({100: ["junk"]}, None),
        ({100: ["junk"], 250: ["junk"]}, None),
        ({0: ["a title"] * 3, 300: ["a footer"] * 3}, None),
        ({100: ["junk"] * 2}, 0.99),
        ({100: ["junk"], 150: ["junk"]}, 0.99),
        ({100: ["\0" * 40]}, 0.99),
        ({100: ["x" * 600]}, 0.99),
        ({0: ["junk"] * 11}, 0),
        ({300: ["junk"] * 11}, 2.99),
        ({300: ["\0" * 10_000]}, 2.99),
        ({0: ["03.03.2025 14:00", "2 cars, run 4"], 300: ["300 frames", "0 dropped", "---"]}, None),
        ({300: ["(3.00) can0 10", "a footer"]}, None),
        ({300: ["(3.00) can0 10"] * 2}, 2.99),
        ({300: ["(3.0", "a footer", "n0 100#00"]}, 2.99),
        ({300: ["\x01\x02"] * 2}, 2.99),
        ({290: ["junk"], 300: ["(3.00) can0 10"]}, 2.89),
        ({0: ["(0.00) can0 10"] * 2}, 0),
    ],
)
def test_one_lost_line_is_no_damaged_stretch(tmp_path, inserted, whole_until):
    lines = [f"({n / 100}) can0 100#00" for n in range(300)]
    for place in sorted(inserted, reverse=True):
        lines[place:place] = inserted[place]
    (tmp_path / "log").write_text("\n".join(lines) + "\n")
    assert read(tmp_path / "log")[0].damage.whole_until == whole_until


@pytest.mark.parametrize("form", TEXT_FORMS)
def test_several_torn_last_lines_are_a_damaged_stretch(tmp_path, form):
    path = write(tmp_path, form, traffic(40))
    lines = path.read_text().splitlines()
    torn = " ".join(lines[-5].split())[:7]
    path.write_text("\n".join([*lines[:-5], torn, torn, *lines[-1:] * (form == "asc"), ""]))
    log, _ = read(path)
    assert log.damage.whole_until == log.duration_s


CANDUMP, ASC = "({}) can0 100#00", "{} 1 100 Rx d 1 00"
TRC_1, TRC_2 = (
    ";$FILEVERSION=1.1\n1) {}000 Rx 0100 1 00",
    ";$FILEVERSION=2.0\n1 {}000 DT 0100 Rx 1 00",
)


@pytest.mark.parametrize(
    ("frame", "line", "lost"),
    [
        (CANDUMP, "DROPCOUNT: dropped 1 CAN frame on 'can0' socket (total drops 1)", True),
        (CANDUMP, "(1.5) can0 20000004#0001000000000000", True),
        (CANDUMP, "(1.5) can0 20000004#0004000000000000", False),
        (ASC, "1.5 CAN 1 Status:rx queue overrun", True),
        (ASC, "1.5 CAN 1 Status:chip status error active", False),
        (ASC, "1.5 SV: 2 0 1 ::Engine::Overrun = 1", False),
        ("1) {}000 0100 1 00", "2) 1500 FFFFFFFF 4 00 00 00 02 -- -- -- -- OVERRUN", True),
        (TRC_1, "2) 1500.0 Warng FFFFFFFF 4 00 00 00 40 QOVERRUN", True),
        (TRC_2, "2 1500.000 ST Rx 00 00 00 48", True),
        (TRC_2, "2 1500.000 ST Rx 00 00 00 08", False),
    ],
)
def test_frames_that_the_logger_says_it_lost(tmp_path, frame, line, lost):
    times = ("0.0", "1.0", "2.0") if frame == ASC else (0, 1, 2)
    lines = [frame.format(time) for time in times]
    (tmp_path / "log").write_text("\n".join([*lines[:2], line, lines[2], ""]))
    log, rows = read(tmp_path / "log")
    assert (len(rows), log.damage.whole_until) == (3, 1 if lost else None)
    assert ["lost frames" in warning for warning in log.warnings] == [True] * lost


@pytest.mark.parametrize(
    ("kind", "bus", "lost"), [(91, 1, True), (91, 5, False), (125, 0, True), (126, 0, True)]
)
def test_frames_that_a_blf_says_were_lost(tmp_path, kind, bus, lost):
    path = write(tmp_path, "plain-blf", traffic(8))
    data = bytearray(path.read_bytes())
    fifth = [found.start() for found in re.finditer(b"LOBJ\x20\0", data)][4]
    struct.pack_into("<I", data, fifth + 12, kind)
    struct.pack_into("<I", data, fifth + 32, bus)
    path.write_bytes(data)
    assert read(path)[0].damage.whole_until == (0.03 if lost else None)


BUSY = np.arange(12_000) * 250e-6  # a full bus at 500 kbit/s
CLASSIC, FD = "#" + "11" * 8, "##1" + "11" * 64


@pytest.mark.parametrize(
    ("times", "frame", "since"),
    [
        (BUSY / 2.25, CLASSIC, None),  # back to back at 1 Mbit/s
        (BUSY / 2.5, FD, None),
        (BUSY // 1, CLASSIC, None),  # whole seconds
        (BUSY // 0.0156 * 0.0156, CLASSIC, None),  # the clock of Windows
        (BUSY // 0.25 * 0.25 + BUSY % 0.25 / 100, CLASSIC, None),  # batches, stamped on arrival
        (np.maximum(BUSY, 0.05), CLASSIC, None),  # the adapter's queue at the start
        (BUSY[:2] * 0, CLASSIC, None),
        (BUSY[:5] * 0, CLASSIC, 0),
        (BUSY / 3, CLASSIC, 0),
        (BUSY / 10, FD, 0),
        (BUSY[:100] / 1000, CLASSIC, 0),
        (np.minimum(BUSY, 2), CLASSIC, 2),  # the clock stops
    ],
)
def test_frames_must_fit_into_their_time(tmp_path, monkeypatch, times, frame, since):
    monkeypatch.setattr(log_module, "CHUNK_FRAMES", 256)
    monkeypatch.setattr(log_module, "_HELD_FRAMES", 128)
    (tmp_path / "log").write_text("".join(f"({t:.6f}) can0 100{frame}\n" for t in times))
    warnings = read(tmp_path / "log")[0].warnings
    said = f"from {since}.000 s" if times.any() else "one and the same time stamp"
    assert [said in text for text in warnings] == [True] * (since is not None)


@pytest.mark.parametrize("form", ["log", "csv"])
def test_several_full_buses_fit_into_one_log(tmp_path, form):
    messages = [
        can.Message(timestamp=time, data=bytes(8), channel=channel)
        for time in BUSY[:1000].tolist()
        for channel in range(4)
    ]
    assert read(write(tmp_path, form, messages))[0].warnings == []
