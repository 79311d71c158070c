"""Logs as people really have them, against the reading that is known to be right."""

import can
import pytest

from ecugen.errors import InputError
from ecuhil.recordings.logs.parse_results import Kind
from tests.support.recordings.log_files import read
from tests.support.shared_files import SHARED, needs_shared

pytestmark = needs_shared

LOGS = SHARED / "files" / "logs"
SAMPLES = SHARED / "files" / "python-can"
THREE_FRAMES = [(0.0, 0x100, "1020"), (0.01, 0x101, "1021"), (0.02, 0x102, "1022")]


def brief(rows):
    return [(row.time, row.id, row.data.hex()) for row in rows]


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("clean.asc", None),
        ("clean.log", None),
        ("relative-times.asc", None),
        ("short-header.asc", None),
        ("pre-trigger.asc", None),
        ("german-windows.asc", None),
        ("error-frames.log", None),
        ("candump-screen.log", None),
        ("savvycan.csv", None),
        ("classic-in-fd-lines.asc", None),
        ("cut-off.log", "line 4 is skipped"),
        ("out-of-order.log", "line 3: times are out of order"),
        ("zero-size-object.blf", "object 4 is skipped: it is damaged"),
    ],
)
def test_three_frames(name, warning):
    log, rows = read(LOGS / name)
    assert brief(rows) == THREE_FRAMES
    assert (log.frames, log.fd_frames, log.duration_s) == (3, 0, 0.02)
    assert log.counted[Kind.ERROR_FRAME] == (2 if name == "error-frames.log" else 0)
    assert [warning in text for text in log.warnings] == ([True] if warning else [])


def test_message_names_need_a_dbc():
    with pytest.raises(InputError, match=r"'WheelSpeeds'.*--dbc"):
        read(LOGS / "symbolic-ids.asc")
    _, rows = read(LOGS / "symbolic-ids.asc", {"wheelspeeds": (0x100, False)}.get)
    assert brief(rows) == THREE_FRAMES


@pytest.mark.parametrize(
    ("pattern", "frames"),
    [
        ("issue_1256.asc", 1457),
        ("logfile.asc", 10),
        ("test_CanMessage_V*.trc", 10),
        ("logfile_errorframes.asc", 7),
        ("issue_1299.asc", 4),
        ("test_CanMessage.*", 2),
        ("test_CanMessage2.blf", 2),
        ("single_frame_us_locale.asc", 1),
        ("issue_1905.blf", 0),
        ("test_CanError*", 0),
        ("test_CanFd*", 0),
        ("test_CanRemoteMessage.asc", 0),
    ],
)
def test_python_can_samples(pattern, frames):
    paths = list(SAMPLES.glob(pattern))
    assert paths
    for path in paths:
        log, rows = read(path)
        assert (log.frames, log.warnings) == (frames, []), path
        with can.LogReader(path) as reader:
            theirs = list(reader)
        data = [m for m in theirs if not (m.is_error_frame or m.is_remote_frame)]
        assert [(row.id, row.extended, row.data) for row in rows if not row.fd] == [
            (m.arbitration_id, m.is_extended_id, m.data) for m in data if not m.is_fd
        ]
        assert log.fd_frames == sum(m.is_fd for m in data)
        assert log.counted[Kind.ERROR_FRAME] == sum(m.is_error_frame for m in theirs)
        assert log.counted[Kind.REMOTE_FRAME] == sum(m.is_remote_frame for m in theirs)


@pytest.mark.parametrize(("name", "frames"), [("unfinished.MF4", 2009), ("second.MF4", 1814)])
def test_a_real_loggers_mf4_loses_only_its_last_frame(name, frames):
    log, _ = read(SHARED / "files" / "canedge" / name)
    assert (log.frames, log.damage.whole_until, log.impossibilities) == (frames, None, [])


def test_64_bytes_on_a_classic_line_are_reported():
    log, _ = read(SAMPLES / "single_frame.asc")
    assert log.frames == 0
    assert "line 6" in log.warnings[0]


@pytest.mark.parametrize(
    ("car", "frames", "channels"),
    [("giulia", 124_449, ["can0"]), ("rav4", 73_508, ["can0", "can1"])],
)
def test_recordings(car, frames, channels):
    log, rows = read(SHARED / "recordings" / car / "drive.log")
    assert (len(rows), log.channels, log.warnings) == (frames, channels, [])
