"""VBOX files, in the form that Racelogic describes."""

import pytest

from ecugen.errors import InputError
from ecuhil.recordings.track.columns import ColumnChoice
from ecuhil.recordings.track.recording import read_recording
from ecuhil.recordings.track.sheet import evaluate
from tests.support.recordings.r139_traces import value_of
from tests.support.shared_files import SHARED, needs_shared

UNITS = {"speed": "km/h", "yaw_rate": "deg/s", "deceleration": "m/s2", "pedal_force": "N"}
COLUMNS = {
    "speed": ColumnChoice(name="velocity"),
    "deceleration": ColumnChoice(name="Longacc", sign=-1),
}
FILE = """File created on 31/12/2025 @ 23:59

[header]
satellites
time
velocity kmh
Long accel g
YawRate
Gear
Pedal_force
Trigger

[channel units]
°/s

daN


[comments]
(c) Racelogic
Log Rate (Hz) : 100.00
time, speed and yaw rate by Müller

[laptiming]
Start +5773.46 +1832.28 +5773.47 +1832.20 ¬ Start

[column names]
sats time velocity Longacc YawRate Gear Pedal_force Trigger

[data]
137 235959.98 100.000 -0001.00 +1.500000E+00 4 +2.000000E+01 0
137 235959.99 099.650 -0001.00 -2.500000E-01 4 +2.100000E+01 0
137 000000.00 099.300 -0000.50 +0.000000E+00 4 +2.200000E+01 0
"""
OVER_AN_HOUR = FILE.replace("235959", "095959").replace("000000.00", "100000.00")
SAME_DATA = {
    "over midnight": FILE.encode(),
    "over an hour": OVER_AN_HOUR.encode(),
    "from VBOX Tools": FILE.replace("\n", " \r\n").encode("cp1252"),
    "a unit for each column": FILE.replace("°/s", "(null)\nUTC\nkm/h\ng\n°/s").encode(),
    "no last line end": FILE.rstrip().encode(),
}


def read(folder, content, columns=COLUMNS):
    (folder / "run.vbo").write_bytes(content)
    return read_recording(folder / "run.vbo", "run", UNITS, columns).trace


@pytest.mark.parametrize("form", SAME_DATA)
def test_channels_units_and_time_of_day(tmp_path, form):
    trace = read(tmp_path, SAME_DATA[form])
    assert trace.time == pytest.approx([0, 0.01, 0.02])
    assert trace.values("speed", "km/h") == pytest.approx([100, 99.65, 99.3])
    assert trace.values("deceleration", "g") == pytest.approx([1, 1, 0.5])
    assert trace.values("yaw_rate", "deg/s") == pytest.approx([1.5, -0.25, 0])
    assert trace.values("pedal_force", "N") == pytest.approx([200, 210, 220])
    assert trace.rows[-1] == len(SAME_DATA[form].splitlines())


@pytest.mark.parametrize(("unit", "kmh"), [("knots", 185.2), ("mph", 160.9344)])
def test_the_speed_has_the_unit_of_its_title(tmp_path, unit, kmh):
    trace = read(tmp_path, FILE.replace("kmh", unit).encode())
    assert trace.values("speed", "km/h")[0] == pytest.approx(kmh)


@pytest.mark.parametrize("period", [[], ["Tsample"]])
@pytest.mark.parametrize("video", [["avitime"], ["avifileindex", "avitime"]])
@pytest.mark.parametrize("video_unit", [None, "", "(null)"])
@pytest.mark.parametrize("place", [0, 1, 2])
def test_video_columns_shift_no_unit(tmp_path, period, video, video_unit, place):
    names, units = ["Longacc", "Latacc"], ["g", "m/s2"]
    names[place:place] = video
    units[place:place] = [] if video_unit is None else [video_unit] * len(video)
    names, ones = ["time", "velocity kmh", *period, *names], " 1" * (len(names + period) + 1)
    lines = ["[header]", *names, "", "[channel units]", *["s"] * len(period), *units, ""]
    lines += ["[data]", f"100000.00{ones}", f"100000.01{ones}"]
    trace = read(tmp_path, "\n".join(lines).encode(), {"deceleration": COLUMNS["deceleration"]})
    assert trace.values("deceleration", "g") == pytest.approx([-1, -1])


def test_titles_name_the_columns_if_a_name_has_a_space(tmp_path):
    spaced = FILE.replace("Gear Pedal_force", "Gear Pedal force").encode()
    trace = read(tmp_path, spaced, {"speed": ColumnChoice(name="velocity kmh")})
    assert set(trace.channels) == {"speed", "yaw_rate", "pedal_force"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("235959.99", "236099.99", "row 32, column 2 .*no time of day"),
        ("235959.99", "235959.97", "row 32, .*time runs backwards"),
        ("4 +2.100000E+01 0", "4", "row 32, .*the row ends"),
        ("4 +2.000000E+01 0", "4", "row 31: it has 6 values"),
        ("099.650", "*******", "row 32, column 3 .*not a number"),
        ("daN", "", "no unit is given"),
        ("[data]", "", r"nothing under \[data\]"),
    ],
)
def test_a_damaged_file_is_refused_with_its_row(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, FILE.replace(old, new).encode())


@needs_shared
def test_a_sine_with_dwell_across_a_full_hour():
    (test,) = evaluate(SHARED / "faults" / "files" / "vbo-sheet.toml").tests
    assert test.verdict == "pass"
    assert value_of(test.judgement, "lateral_displacement") == pytest.approx(2.136, abs=0.001)
