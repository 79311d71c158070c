"""What is a frame and what is not, in every format: requests, bare IDs and wrong lengths."""

import can
import numpy as np
import pytest
from can.io import blf
from can.io.mf4 import STD_DTYPE

from tests.support.recordings.log_files import read
from tests.support.recordings.mdf_files import write_signals

ASC = "base hex timestamps absolute\n"
TRC = ";$FILEVERSION=2.1\n"
SAVVY = "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n"
CSV = "timestamp,arbitration_id,extended,remote,error,dlc,data\n"
FD_END = "102203 133 303000 e0006659 46500250 4b140250 20011736 2001040d"
DATA = b"\x11\x22"


def from_text(folder, text, names=None):
    (folder / "log").write_text(text + "\n")
    return read(folder / "log", names)


def from_blf(folder, kind, *, direction=0, flags=0, dlc=2, frame_id=5):
    """One object with two valid bytes."""
    if kind == blf.CAN_FD_MESSAGE_64:
        fields = 1, dlc, 2, 0, frame_id, 0, flags, 0, 0, 0, 0, 0, direction, 0, 0
        body = blf.CAN_FD_MSG_64_STRUCT.pack(*fields) + DATA.ljust(4)
    elif kind == blf.CAN_FD_MESSAGE:
        body = blf.CAN_FD_MSG_STRUCT.pack(1, direction, dlc, frame_id, 0, 0, 0, 2, DATA)
    else:
        body = blf.CAN_MSG_STRUCT.pack(1, direction, dlc, frame_id, DATA)
    with can.BLFWriter(folder / "log") as writer:
        writer._add_object(kind, body, 1.7e9)
    return read(folder / "log")


def from_mdf(folder, **fields):
    record = np.zeros(1, STD_DTYPE)
    for name, value in ({"DLC": 2, "DataLength": 2} | fields).items():
        record[f"CAN_DataFrame.{name}"] = value
    return read(write_signals(folder / "log", ([0.0], ("CAN_DataFrame", "", record))))


@pytest.mark.parametrize(
    "text",
    [
        ASC + "0.1 1 100 {} d 2 11 22",
        ASC + "0.1 CANFD 1 {} 100 1 0 2 2 11 22 " + FD_END,
        TRC + "1 0.1 DT 1 0100 {} - 2 11 22",
        ";$FILEVERSION=1.1\n1) 0.1 {} 0100 2 11 22",
        SAVVY + "100,00000100,false,{},0,2,11,22,",
    ],
)
def test_a_transmit_request_in_text_is_no_frame(tmp_path, text):
    for direction, frames in (("Rx", 1), ("Tx", 1), ("TxRq", 0)):
        log, rows = from_text(tmp_path, text.format(direction))
        assert (len(rows), log.warnings) == (frames, [])


@pytest.mark.parametrize(
    "kind", [blf.CAN_MESSAGE, blf.CAN_MESSAGE2, blf.CAN_FD_MESSAGE, blf.CAN_FD_MESSAGE_64]
)
def test_a_transmit_request_in_blf_is_no_frame(tmp_path, kind):
    assert [from_blf(tmp_path, kind, direction=way)[0].frames for way in range(3)] == [1, 1, 0]


def test_the_other_marks_of_a_transmit_request(tmp_path):
    by_flag = (from_blf(tmp_path, blf.CAN_FD_MESSAGE_64, flags=flag) for flag in (0x40, 0x80))
    assert [log.frames for log, _ in by_flag] == [1, 0]
    assert [from_mdf(tmp_path, Dir=way)[0].frames for way in range(3)] == [1, 1, 0]


@pytest.mark.parametrize(
    "text",
    [
        "(0.1) can0 {}#1122",
        "(0.1) can0 {} [2] 11 22",
        ASC + "0.1 1 {} Rx d 2 11 22",
        ASC + "0.1 CANFD 1 Rx {} 1 0 2 2 11 22 " + FD_END,
        TRC + "1 0.1 DT 1 {} Rx - 2 11 22",
        "1) 100 {} 2 11 22",
        SAVVY + "100,{},false,Rx,0,2,11,22,",
        CSV + "0.1,{},0,0,0,2,ESI=",
    ],
)
def test_ids_without_padding_or_mark(tmp_path, text):
    for frame_id in (0, 0xB2, 0x7FF, 0x1234, 0xCF00400, 0x18FF2A11):
        _, [row] = from_text(tmp_path, text.format(f"{frame_id:X}"))
        assert (row.id, row.extended, row.data) == (frame_id, frame_id > 0x7FF, DATA)


def test_a_long_id_in_blf_needs_no_flag(tmp_path):
    _, [row] = from_blf(tmp_path, blf.CAN_MESSAGE, frame_id=0x18FF2A11)
    assert (row.id, row.extended) == (0x18FF2A11, True)


def test_a_name_of_hexadecimal_letters_is_no_long_id(tmp_path):
    lines = (f"0.{n} 1 {name} Rx d 0" for n, name in enumerate(["EEC1", "FACADE", "EBC1", "ABS"]))
    names = {"eec1": (1, False), "facade": (2, False)}.get
    log, rows = from_text(tmp_path, ASC + "\n".join([*lines, "0.5 1 3 Rx d 0"]), names)
    assert [row.id for row in rows] == [1, 2, 3]
    assert (log.skipped, log.damage.whole_until) == (2, None)


def assert_contradicts(log, rows):
    assert rows == [] and "Lengths contradict their DLC" in log.warnings[-1]


@pytest.mark.parametrize(
    "text",
    [
        "(0.1) can0 100#1122_9",
        "(0.1) can0 100#" + "11" * 9,
        "(0.1) can0 100##0" + "11" * 9,
        "(0.1) can0 100 [2] 11 22 33",
        "(0.1) can0 100 [2] 11  '.'",
        ASC + "0.1 1 100 Rx d 2 11 22 33",
        ASC + "0.1 1 100 Rx d 8 11 22  Length = 0 BitCount = 0 ID = 256",
        ASC + "0.1 1 100 Rx d 9" + " 11" * 12,
        ASC + "0.1 CANFD 1 Rx 100 1 0 8 2 11 22 " + FD_END,
        ASC + "0.1 CANFD 1 Rx 100 1 0 2 2 11 22 33 " + FD_END,
        ASC + "0.1 CANFD 1 Rx 100 1 0 f 8" + " 11" * 8 + " " + FD_END,
        "base dec timestamps absolute\n0.1 1 256 Rx d 2 17 34 5",
        TRC + "1 0.1 DT 1 0100 Rx - 2 11 22 33",
        TRC + "1 0.1 FD 1 0100 Rx - 9" + " 11" * 9,
        TRC + ";$COLUMNS=N,O,T,I,l,L,D\n1 0.1 DT 0100 2 3 11 22",
        SAVVY + "100,100,false,Rx,0,2,11,22,33,",
        SAVVY + "100,100,false,Rx,0,3,11,22,",
        CSV + "0.1,0x100,0,0,0,8,ESI=",
    ],
)
def test_a_length_in_text_that_contradicts_its_dlc(tmp_path, text):
    assert_contradicts(*from_text(tmp_path, text))


def test_a_length_in_a_binary_log_that_contradicts_its_dlc(tmp_path):
    assert_contradicts(*from_blf(tmp_path, blf.CAN_FD_MESSAGE, dlc=8))
    assert_contradicts(*from_blf(tmp_path, blf.CAN_FD_MESSAGE_64, dlc=1))
    assert_contradicts(*from_mdf(tmp_path, DLC=8))
    assert_contradicts(*from_mdf(tmp_path, DLC=9, DataLength=8, EDL=1))


@pytest.mark.parametrize(
    ("text", "length"),
    [
        ("(0.1) can0 100#" + "11" * 8 + "_F", 8),
        (ASC + "0.1 1 100 Rx d F" + " 11" * 8, 8),
        (ASC + "0.1 CANFD 1 Rx 100 1 0 9 12" + " 11" * 12 + " " + FD_END, 12),
        ("base dec\n0.1 CANFD 1 Rx 9 1 0 10 16" + " 1" * 16 + " 0 0 1000 0 0 0 0 0", 16),
        (SAVVY + "100,100,false,Rx,0,2,11,22,00,00,00,00,00,00,", 2),
    ],
)
def test_lengths_that_agree(tmp_path, text, length):
    log, [row] = from_text(tmp_path, text)
    assert (len(row.data), log.warnings) == (length, [])
