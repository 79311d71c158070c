"""MF4 bus logs."""

import struct

import can
import pytest

from ecugen.errors import InputError
from ecuhil.recordings.logs.formats import worker
from ecuhil.recordings.logs.parse_results import Kind
from tests.support.recordings.log_files import read
from tests.support.recordings.log_forms import assert_same, traffic, write
from tests.support.recordings.mdf_files import START, unfinished_log, write_signals


def test_what_python_can_wrote(tmp_path):
    messages = traffic(100)
    late = {"timestamp": messages[-1].timestamp, "channel": 0}
    messages.append(can.Message(is_fd=True, data=bytes(range(12)), **late))
    others = [can.Message(is_error_frame=True, **late), can.Message(is_remote_frame=True, **late)]
    log, rows = read(write(tmp_path, "mf4", messages + others))
    assert_same(rows, messages)
    assert (log.frames, log.fd_frames, log.channels, log.warnings) == (100, 1, ["0"], [])
    assert log.counted == {Kind.ERROR_FRAME: 1, Kind.REMOTE_FRAME: 1}


@pytest.mark.parametrize(("count", "with_ide"), [(20_000, True), (50, False)])
def test_an_unfinished_log_is_read_and_left_as_it_is(tmp_path, count, with_ide):
    messages = traffic(count)
    path = tmp_path / "00000001.zip"  # a suffix that asammdf would act on
    path.write_bytes(content := unfinished_log(messages, with_ide))
    log, rows = read(path)
    assert_same(rows, messages[:-1])
    assert ["did not finish the file" in warning for warning in log.warnings] == [True]
    assert path.read_bytes() == content


def test_an_unfinished_log_cut_anywhere_gives_only_whole_frames(tmp_path):
    messages, path = traffic(20), tmp_path / "cut.mf4"
    whole = unfinished_log(messages)
    for lost in range(1, 70):
        path.write_bytes(whole[:-lost])
        log, rows = read(path)
        assert len(rows) >= 16 and log.skipped == 1
        assert (log.damage.whole_until, log.impossibilities) == (None, [])
        assert_same(rows, messages[: len(rows)])


@pytest.mark.parametrize("filler", [b"\0", b"\xff"])
def test_an_unfinished_log_with_a_damaged_stretch_is_whole_only_up_to_it(tmp_path, filler):
    data = bytearray(unfinished_log(traffic(1000)))
    data[-10_000:-9_500] = filler * 500
    (tmp_path / "log").write_bytes(data)
    log, _ = read(tmp_path / "log")
    assert log.damage.whole_until == log.duration_s == pytest.approx(6.8, abs=0.2)


def test_a_finished_log_that_is_cut_off_is_refused(tmp_path):
    path = write(tmp_path, "mf4", traffic(20))
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(InputError, match="damaged or cut off"):
        read(path)


def test_a_file_on_which_asammdf_never_returns_is_refused(tmp_path, monkeypatch):
    data = bytearray(unfinished_log(traffic(5)))
    [first_group] = struct.unpack_from("<Q", data, START + 24)
    struct.pack_into("<Q", data, first_group + 24, first_group)  # it follows itself
    (tmp_path / "loop.mf4").write_bytes(data)
    with monkeypatch.context() as patch, pytest.raises(InputError, match="did not finish"):
        patch.setattr(worker, "_TIMEOUT_S", 0.2)
        read(tmp_path / "loop.mf4")
    assert read(write(tmp_path, "mf4", traffic(5)))[0].frames == 5


def test_decoded_signals_are_no_log(tmp_path):
    path = write_signals(tmp_path / "run.mf4", ([0.0, 1.0], ("speed", "km/h", [1.0, 2.0])))
    with pytest.raises(InputError, match=r"no raw CAN frames.*evaluate"):
        read(path)


def test_without_asammdf_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(worker, "find_spec", lambda name: None)
    (tmp_path / "drive.mf4").write_bytes(unfinished_log([]))
    with pytest.raises(InputError, match=r"ecuproof\[mf4\]"):
        read(tmp_path / "drive.mf4")
