"""Track recordings as xlsx and MF4."""

import csv
import json
import shutil

import numpy as np
import openpyxl
import pytest

from ecugen.errors import InputError
from ecuhil.recordings.track import workbook
from ecuhil.recordings.track.columns import FLAG, ColumnChoice
from ecuhil.recordings.track.recording import read_recording
from tests.support.recordings.log_forms import traffic
from tests.support.recordings.mdf_files import unfinished_log, write_signals
from tests.support.shared_files import SHARED, needs_shared

UNITS = {"speed": "km/h", "pedal_force": "N", "bas_active": FLAG, "brake_temperature": "°C"}
HEADER = ["Time [s]", "Speed [m/s]", "bas_active"]
TIME = np.arange(100) / 100


def read(path, **choices):
    columns = {name: ColumnChoice.model_validate(entry) for name, entry in choices.items()}
    return read_recording(path, "run", UNITS, columns)


def write_workbook(path, *sheets):
    book = openpyxl.Workbook()
    book.active.append(["A cover sheet"])
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_with_a_title_and_remarks(tmp_path):
    rows = [["Run 1"], [], [*HEADER, "Note"], [1.002, 10, False], [], [1.004, 1.125, True, "", "!"]]
    trace = read(write_workbook(tmp_path / "run.dat", rows)).trace
    assert list(trace.time) == [1.002, 1.004]
    assert trace.values("speed", "km/h") == pytest.approx([36, 4.05])
    assert list(trace.channels["bas_active"].samples) == [0, 1]


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ([[HEADER, [0, 1, 0], [1, None, 0]]], r"row 3, column 2 \(Speed \[m/s\]\): .*empty"),
        ([[HEADER, [0, "=1+1", 0]]], "row 2, column 2 .*empty"),
        ([[HEADER, [0, "#DIV/0!", 0]]], "row 2, column 2 .*not a number"),
        ([[HEADER, [0, 1, 0]]] * 2, "both look like a recording"),
        ([], "no row names any"),
    ],
)
def test_a_bad_workbook(tmp_path, sheets, words):
    with pytest.raises(InputError, match=words):
        read(write_workbook(tmp_path / "run.xlsx", *sheets))


def test_without_openpyxl_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"ecuproof\[xlsx\]"):
        read(write_workbook(tmp_path / "run.xlsx"))


def test_a_gap_is_told_with_its_row(tmp_path):
    path = tmp_path / "run.csv"
    path.write_text("time [ms],speed [km/h]\n" + "".join(f"{t},1\n" for t in (0, 2, 4, 30, 32)))
    [note] = read(path).notes
    assert "run.csv, row 5, column 1 (time [ms]): a gap of 0.026 s" in note


@pytest.mark.parametrize("version", ["3.30", "4.10"])
def test_mdf_signals_are_converted(tmp_path, version):
    signals = [("Vx", "m/s", TIME), ("Pedal_Force", "daN", -TIME), ("other", "", TIME)]
    path = write_signals(tmp_path / "run.mf4", (TIME, *signals), version=version)
    recording = read(path, speed="vx", pedal_force={"sign": -1})
    assert recording.trace.values("speed", "km/h") == pytest.approx(3.6 * TIME)
    assert recording.trace.values("pedal_force", "N") == pytest.approx(10 * TIME)
    assert (recording.unused_columns, recording.notes) == (["other"], [])


def test_the_slowest_signal_sets_the_rate_and_a_gap_in_any_stays_a_gap(tmp_path):
    fast = np.delete(np.arange(1000) / 1000 + 0.0005, slice(500, 600))
    names = {"conversion": {"val_0": 0, "text_0": "Off", "val_1": 1, "text_1": "On"}}
    path = write_signals(
        tmp_path / "run.mf4",
        (fast, ("pedal_force", "N", fast), ("bas_active", "", (fast > 0.2).astype("u1"), names)),
        (TIME, ("speed", "km/h", TIME, {"invalidation_bits": TIME == 0.9})),
        ([0.0, 1.0], ("brake_temperature", "°C", [70.0, 80.0])),
    )
    recording = read(path)
    trace, kept = recording.trace, np.delete(TIME, [0, *range(50, 61), 90])
    assert list(trace.time) == list(kept)
    assert trace.values("pedal_force", "N") == pytest.approx(kept)
    assert trace.values("brake_temperature", "°C") == pytest.approx(70 + 10 * kept)
    assert list(trace.channels["bas_active"].samples) == list(kept > 0.205)
    assert "speed, the slowest" in recording.notes[0] and "gap of 0.12 s" in recording.notes[1]


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        ([(TIME, ("speed", "knots", TIME))], "signal speed: .*unknown unit 'knots'"),
        ([(TIME, ("speed", "", TIME))], "signal speed: no unit"),
        ([(TIME, ("speed", "m/s", np.where(TIME == 0.5, np.nan, 1)))], "sample 51 .*not a number"),
        ([(TIME, ("bas_active", "", TIME))], "sample 2 .*neither 0 nor 1"),
        ([(TIME, ("speed", "m/s", TIME))] * 2, "2 signals could be speed"),
        ([(TIME, ("Vx", "m/s", TIME))], "no signal is named.*Vx"),
        ([(TIME, ("speed", "m/s", TIME, {"master_metadata": ("angle", 2)}))], "against time"),
        ([(TIME, ("speed", "m/s", TIME)), (TIME + 5, ("pedal_force", "N", TIME))], "same time"),
    ],
)
def test_a_bad_mdf_file(tmp_path, groups, words):
    with pytest.raises(InputError, match=rf"run\.mf4.*{words}"):
        read(write_signals(tmp_path / "run.mf4", *groups))


@needs_shared
def test_a_run_is_judged_alike_in_every_format(tmp_path, ecuproof):
    folder = shutil.copytree(
        SHARED / "traces" / "r152-touches-laden", tmp_path / "run", copy_function=shutil.copyfile
    )
    [sheet], [path] = folder.glob("*.toml"), folder.glob("*.csv")

    def judged():
        status, _ = ecuproof("evaluate", sheet, "--out", tmp_path / "out")
        [test] = json.loads((tmp_path / "out" / "results.json").read_text())["tests"]
        return status, test["measurements"]

    expected = judged()
    assert expected[1]
    header, *rows = csv.reader(path.read_text().splitlines())
    table = np.array(rows, float)
    write_workbook(path, [header, *table.tolist()])
    assert judged() == expected
    signals = [(name, "", column) for name, column in zip(header, table.T, strict=True)]
    write_signals(tmp_path / "run.mf4", (table[:, 0], *signals[1:]), compression=2)
    shutil.copyfile(tmp_path / "run.mf4", path)
    assert judged() == expected


@pytest.mark.parametrize("filler", [b"\0", b"\xff"])
def test_an_unfinished_mdf_with_a_break_in_its_records_is_refused(tmp_path, filler):
    path, data = tmp_path / "run.mf4", bytearray(unfinished_log(traffic(1000)))
    speed = {"name": "CAN_DataFrame.DataLength", "unit": "km/h"}
    path.write_bytes(data[:-20])
    assert len(read(path, speed=speed).trace.time) >= 999
    data[-10_000:-9_500] = filler * 500
    path.write_bytes(data)
    with pytest.raises(InputError, match="its records are damaged"):
        read(path, speed=speed)
