"""Every form, as python-can writes it and as editors, archives and accidents change it."""

import gzip

import can
import pytest

from ecugen.errors import InputError
from ecuhil.recordings.logs.formats.candump import write_candump
from ecuhil.recordings.logs.log import Log
from ecuhil.recordings.logs.parse_results import Kind
from tests.support.recordings.log_files import read
from tests.support.recordings.log_forms import FORMS, TEXT_FORMS, assert_same, traffic, write


@pytest.mark.parametrize("form", FORMS)
def test_reads_what_was_written(tmp_path, form):
    messages = traffic(3000)
    log, rows = read(write(tmp_path, form, messages))
    assert_same(rows, messages)
    assert log.warnings == []


@pytest.mark.parametrize("form", ["log", "asc", "csv", "blf"])
def test_error_remote_and_fd_frames_are_no_classic_frames(tmp_path, form):
    messages = [
        can.Message(timestamp=1, arbitration_id=1, data=b"ab", channel=0),
        can.Message(timestamp=2, is_error_frame=True, channel=0),
        can.Message(timestamp=3, arbitration_id=1, is_remote_frame=True, dlc=2, channel=0),
        can.Message(timestamp=4, arbitration_id=1, is_fd=True, data=bytes(range(12)), channel=0),
    ]
    log, rows = read(write(tmp_path, form, messages))
    assert_same(rows, messages[::3])
    assert (log.frames, log.fd_frames) == (1, 1)
    assert (log.counted[Kind.ERROR_FRAME], log.counted[Kind.REMOTE_FRAME]) == (1, 1)


CHANGES = {
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16, big-endian": lambda text: f"\ufeff{text}".encode("utf-16-be"),
    "mark and CR LF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: text.replace("\n", " \n\n").encode(),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
}


@pytest.mark.parametrize("form", TEXT_FORMS)
def test_encoding_and_letter_case_do_not_matter(tmp_path, form):
    messages = traffic(30)
    path = write(tmp_path, form, messages)
    text = path.read_text()
    for name, change in CHANGES.items():
        if form == "csv" and "case" in name:  # its payloads are base64
            continue
        path.write_bytes(change(text))
        log, rows = read(path)
        assert_same(rows, messages)
        assert log.warnings == [], name


FRAMES = [f"({number / 100:.2f}) can0 100#{number:04X}\n" for number in range(4000)]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_a_character_at_or_beyond_the_end_of_the_head_costs_no_frame(tmp_path, encoding):
    path = tmp_path / "drive.log"
    for shift in ("", " "):  # one of the two splits a character of UTF-8
        for before in (2800, 3500):
            comment = f"#{shift}{'ü' * 2000}\n"
            path.write_bytes(
                "".join([*FRAMES[:before], comment, *FRAMES[before:]]).encode(encoding)
            )
            log, rows = read(path)
            assert (len(rows), log.warnings) == (len(FRAMES), [])


def test_a_utf_16_log_that_ends_within_a_character_gives_its_whole_frames(tmp_path):
    path = tmp_path / "drive.log"
    path.write_bytes("".join(FRAMES[:5]).encode("utf-16")[:-5])
    log, rows = read(path)
    assert ([row.data[1] for row in rows], log.skipped) == ([0, 1, 2, 3], 1)


def test_the_line_with_the_mark_of_a_joined_file_is_reported(tmp_path):
    path = tmp_path / "drive.log"
    path.write_bytes(b"".join("".join(FRAMES[at : at + 3]).encode("utf-8-sig") for at in (0, 3)))
    log, rows = read(path)
    assert [row.data[1] for row in rows] == [0, 1, 2, 4, 5]
    assert "line 4 is skipped: '\\ufeff(0.03)" in log.warnings[0]


@pytest.mark.parametrize("form", ["csv", "savvycan"])
def test_csv_as_a_spreadsheet_saves_it(tmp_path, form):
    messages = traffic(30)
    path = write(tmp_path, form, messages)
    path.write_text(path.read_text().replace(",", ";").replace(".", ",") + ";;;;\n")
    log, rows = read(path)
    assert_same(rows, messages)
    assert log.warnings == []


@pytest.mark.parametrize("form", FORMS)
def test_a_file_cut_anywhere_gives_only_whole_frames(tmp_path, form):
    messages = traffic(40)
    path = write(tmp_path, form, messages)
    whole = path.read_bytes()
    for size in range(len(whole) - 400, len(whole)):
        path.write_bytes(whole[:size])
        log, rows = read(path)
        assert len(rows) >= 15
        assert_same(rows, messages[: len(rows)])
        assert log.impossibilities == []
        if "blf" in form:
            assert log.warnings or len(rows) == len(messages)
            assert (log.damage.whole_until is None) == (len(rows) >= len(messages) - 1)
        else:
            lines = len(whole[:size].splitlines())
            assert log.frames + log.counted.total() + log.skipped == lines


def test_a_cut_off_gzip_gives_what_is_whole(tmp_path):
    messages = traffic(3000)
    path = write(tmp_path, "log", messages)
    packed = gzip.compress(path.read_bytes())
    path.write_bytes(packed[: len(packed) // 2])
    log, rows = read(path)
    assert 1400 < len(rows) < 1600
    assert_same(rows, messages[: len(rows)])
    assert "cut off" in log.warnings[-1]
    assert log.damage.whole_until == log.duration_s


def test_a_gzip_with_a_wrong_checksum_is_refused(tmp_path):
    path = write(tmp_path, "log", traffic(30))
    path.write_bytes(gzip.compress(path.read_bytes())[:-8] + bytes(8))
    with pytest.raises(InputError, match="gzip file is damaged"):
        read(path)


def test_reading_goes_on_after_a_damaged_blf_container(tmp_path):
    messages = traffic(100)
    path = write(tmp_path, "blf", messages)
    data = bytearray(path.read_bytes())
    data[data.index(b"LOBJ", len(data) // 2) + 60] ^= 0xFF
    path.write_bytes(data)
    log, rows = read(path)
    assert 85 < len(rows) < 100
    assert_same(rows, [messages[round(row.time * 100)] for row in rows])
    assert ["container is damaged" in warning for warning in log.warnings] == [True]
    assert 0.4 < log.damage.whole_until < 0.7


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (gzip.compress(b"MDF     4.10    " + bytes(200), mtime=0), "MF4.* within gzip"),
        (b"***BUSMASTER Ver 3.2.2***\n", "BUSMASTER"),
        (b"\xfd7zXZ\0", "xz archive"),
        (b"".join(b" (000.00%d000) can0 100 [0]\n" % (n % 3) for n in range(30)), "candump -td"),
        (b"PK\x03\x04" + bytes(200), "zip"),
        (b"", "empty"),
        ("(0.0) can0 100#00\n".encode("utf-16-le"), "UTF-16 that .* lacks its byte-order mark"),
        (b'VERSION ""\nBO_ 1 A: 8 X\n', "a DBC"),
        (b"  can0  100   [2]  10 20\n", "without times"),
        (b";$FILEVERSION=3.0\n", "TRC version 3.0"),
        (b"time,speed\n0,1\n", "not a CAN log"),
    ],
)
def test_what_is_not_read_is_named(tmp_path, content, named):
    path = tmp_path / "drive.log"
    path.write_bytes(content)
    with pytest.raises(InputError, match=named):
        read(path)


def test_a_missing_file_and_a_folder_are_bad_input(tmp_path):
    for path in (tmp_path / "absent.log", tmp_path):
        with pytest.raises(InputError, match=path.name):
            read(path)


def test_screen_form_with_its_options(tmp_path):
    path = tmp_path / "screen.txt"
    path.write_text(
        " (2024-09-30 23:59:59.990000)  can0  RX - -  100   [2]  41 42      'AB'\n"
        " (2024-09-30 23:59:59.995000)  can0  TX - -  101   [2]  remote request\n"
        " (2024-09-30 23:59:59.996000)  can0  20000004   [8]  00 04 00 00 00 00 00 00  ERRORFRAME\n"
        " (2024-10-01 00:00:00.010000)  \x1b[1m\x1b[31mcan1\x1b[0m  RX B -  00000102  [01]  43\n"
    )
    log, rows = read(path)
    assert rows == [
        (0, "can0", 0x100, False, False, b"AB"),
        (0.02, "can1", 0x102, True, True, b"C"),
    ]
    assert log.counted == {Kind.REMOTE_FRAME: 1, Kind.ERROR_FRAME: 1}


def test_asc_names_resolve_by_the_line_s_own_id_or_are_reported(tmp_path):
    path = tmp_path / "names.asc"
    path.write_text(
        "base hex timestamps absolute\n"
        "0.0 1 ACC Rx d 1 10  Length = 0 BitCount = 0 ID = 256x\n"
        "0.1 1 A_1 Rx d 1 11\n"
        "0.2 1 DC Rx d 1 12  Length = 0 BitCount = 0 ID = 257\n"
    )
    log, rows = read(path, {}.get)
    assert rows == [(0, "1", 256, True, False, b"\x10"), (0.2, "1", 257, False, False, b"\x12")]
    assert "line 3 is skipped: the DBC gives no single ID for the message 'A_1'" in log.warnings[0]


def test_python_can_reads_what_the_writer_wrote(tmp_path):
    messages = traffic(30)
    messages.append(can.Message(timestamp=1_700_000_001, is_fd=True, data=bytes(16), channel=0))
    log = Log(write(tmp_path, "log", messages))
    [(times, frames)] = log.chunks()
    write_candump(tmp_path / "copy.log", times, frames, ["body bus"])
    _, rows = read(tmp_path / "copy.log")
    assert_same(rows, messages)
    with can.LogReader(tmp_path / "copy.log") as reader:
        assert_same(rows, list(reader))
