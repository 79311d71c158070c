"""Why each reader is our own: python-can loses or misreads these frames, and raises no error.

When a release of python-can makes one of these tests fail, see whether its reader can replace ours.
"""

import logging

import can
import pytest

from tests.support.recordings.log_files import read
from tests.support.recordings.log_forms import assert_same, traffic, write
from tests.support.recordings.mdf_files import unfinished_log


@pytest.fixture
def both(tmp_path, caplog):
    """Gives python-can's messages, our Log and our rows."""

    def run(suffix, content):
        path = tmp_path / f"drive.{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with caplog.at_level(logging.WARNING), can.LogReader(path) as reader:
            theirs = list(reader)
        assert not [record for record in caplog.records if record.name.startswith("can")]
        return theirs, *read(path)

    return run


def test_asc_with_relative_times(both):
    theirs, _, ours = both(
        "asc",
        "date Mon Sep 30 03:06:13.191 pm 2019\nbase hex  timestamps relative\n"
        "internal events logged\nBegin Triggerblock Mon Sep 30 03:06:13.191 pm 2019\n"
        "   0.000000 Start of measurement\n"
        + "   0.010000 1  100             Rx   d 2 10 20\n" * 3
        + "End TriggerBlock\n",
    )
    assert [message.timestamp for message in theirs] == [0.01] * 3
    assert [row.time for row in ours] == [0, 0.01, 0.02]


def test_candump_with_an_error_frame(both):
    lines = "(1.000000) can0 100#1020\n(1.010000) can0 20000004#0004000000000000\n"
    theirs, log, ours = both("log", lines)
    assert [message.arbitration_id for message in theirs if not message.is_error_frame] == [256, 4]
    assert ([row.id for row in ours], log.counted.total()) == ([256], 1)


def test_trc_whose_logger_died_within_a_line(both, tmp_path):
    messages = [can.Message(timestamp=time, arbitration_id=1, data=bytes(8)) for time in (1, 2)]
    theirs, log, ours = both("trc", write(tmp_path, "trc", messages).read_text()[:-7])
    assert [len(message.data) for message in theirs] == [8, 6]
    assert ([len(row.data) for row in ours], log.skipped) == ([8], 1)


def test_trc_with_an_overrun(both):
    theirs, log, ours = both(
        "trc",
        ";$FILEVERSION=1.1\n;$STARTTIME=39878.6772258947\n"
        "     1)      1059.9  Rx         0300  2  10 20\n"
        "     2)      1069.9  Warng  FFFFFFFF  4  00 00 00 40  QOVERRUN\n"
        "     3)      1579.9  Rx         0300  2  10 21\n",
    )
    assert len(theirs) == len(ours) == 2
    assert "lost frames" in log.warnings[0]


def test_csv_whose_logger_died_within_a_line(both, tmp_path):
    messages = [can.Message(timestamp=time, arbitration_id=1, data=bytes(8)) for time in (1, 2)]
    theirs, log, ours = both("csv", write(tmp_path, "csv", messages).read_text()[:-5])
    assert [len(message.data) for message in theirs] == [8, 6]
    assert ([len(row.data) for row in ours], log.skipped) == ([8], 1)


def test_blf_whose_logger_died(both, tmp_path):
    messages = traffic(100)
    whole = write(tmp_path, "plain-blf", messages).read_bytes()
    theirs, log, ours = both("blf", whole[: len(whole) // 2])
    assert len(theirs) <= len(ours) < len(messages)
    assert_same(ours, messages[: len(ours)])
    assert "cut off" in log.warnings[-1]


def test_mf4_without_a_channel_for_the_extended_flag(both):
    pytest.importorskip("asammdf")
    messages = traffic(20)
    theirs, _, _ = both("mf4", unfinished_log(messages))
    assert [each.is_extended_id for each in theirs] == [each.is_extended_id for each in messages]
    theirs, _, ours = both("mf4", unfinished_log(messages, with_ide=False))
    assert [each.is_extended_id for each in theirs] == [True] * 20
    assert_same(ours, messages[:-1])


def test_mf4_with_a_sector_that_was_never_written(both):
    pytest.importorskip("asammdf")
    messages = traffic(200)
    whole = unfinished_log(messages)
    theirs, log, ours = both("mf4", whole[:4096] + bytes(512) + whole[4608:])
    assert 0 < len(theirs) < 100
    assert log.damage.whole_until == ours[-1].time
