"""Every reader of users' files, on seeded damage: a result or an InputError, within caps."""

import gzip
import io
import json
import random
import zipfile

import openpyxl
import pytest

from ecugen.can.database.dbc import load_dbc
from ecugen.can.mapping.signal_map import read_bus
from ecugen.chips.board import load_board
from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecuhil.analysis.expected_events import load_expected
from ecuhil.core.rules.registry import load_declared
from ecuhil.plant.vehicle.car import load_car
from ecuhil.recordings.inspect.listing import listing
from ecuhil.recordings.inspect.run import inspect_file
from ecuhil.recordings.logs.formats import worker
from ecuhil.recordings.track.columns import FLAG
from ecuhil.recordings.track.recording import read_recording
from ecuhil.recordings.track.sheet import evaluate
from ecuhil.targets.rig.file import load_rig
from tests.support.recordings.fuzzing import MOST_CPU_S, caps, damaged, needs_cpu_timer
from tests.support.recordings.log_files import read
from tests.support.recordings.log_forms import FORMS, traffic, write
from tests.support.recordings.mdf_files import unfinished_log, write_signals
from tests.support.shared_files import ROOT

DBC = b"""BU_: X
BO_ 1 A: 8 X
 SG_ MUX M : 0|2@1+ (1,0) [0|3] "" X
 SG_ S m1 : 15|12@0- (0.1,-40) [0|0] "km/h" X
 SG_ COUNTER : 48|4@1+ (1,0) [0|0] "" X
 SG_ CRC : 56|8@1+ (1,0) [0|0] "" X
BO_ 2147483650 B: 4 X
 SG_ F : 0|32@1- (1,0) [0|0] "" X
CM_ SG_ 1 S "two
lines";
BA_ "GenMsgCycleTime" BO_ 1 20;
VAL_ 1 S 0 "None" 1 "One";
SIG_VALTYPE_ 2147483650 F : 1;
SG_MUL_VAL_ 1 S MUX 1-1;
"""
MAP = b"""format = 1
[channels]
can0 = "bus.dbc"
[messages."{A}"]
timeout_ms = 100
counter = "COUNTER"
checksum = { signal = "CRC", kind = "xor8" }
[inputs]
x = { signal = "A.S", scale = 2, offset = 1, unit = "mph", empty = "None", valid_raw = [0, 9] }
y = { signal = ["A.MUX"], values = { true = 1, false = [0, 2] } }
z = { default = 3.5 }
"""
SHEET = b"""procedure = "r139/category-a"
reference_runs = ["run.csv", "run.csv", "run.csv", "run.csv", "run.csv"]
[declared]
f_t_n = 100
a_t_mps2 = 4.0
[columns]
speed = { name = "speed", unit = "km/h", sign = 1 }
"""
RIG = b"""wait_s = 1.0
[can.can0]
interface = "slcan"
channel = "COM3"
bitrate = 500000
[io]
port = "COM4"
lamps = { bas_lamp = 0, esc_lamp = 1 }
[limits]
p99_ms = 5.0
"""
TABLE = [["time [s]", "speed [km/h]", "on"], *([n / 500, 99.5 - n, n % 2] for n in range(8))]
CSV = "".join(",".join(map(str, row)) + "\n" for row in TABLE).encode()


def damaged_inside(whole, chance):
    """Damage to a zip itself seldom gets past its checksums."""
    if chance.random() < 0.2:
        return damaged(whole, chance)
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(whole)) as source, zipfile.ZipFile(copy, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            target.writestr(name, damaged(content, chance) if "sheet1" in name else content)
    return copy.getvalue()


def damaged_in_place(whole, chance):
    """An MDF file's links would not survive a shift."""
    data = bytearray(whole)
    for _ in range(chance.choice([1, 3, 10])):
        data[chance.randrange(len(data))] = chance.choice([0, 1, 255, chance.randrange(256)])
    return bytes(data)


def as_log(path):
    facts = inspect_file(path, [], 500, None)
    json.dumps(facts, allow_nan=False)
    assert listing(facts)
    if facts["kind"] == "log":
        times = [row.time for row in read(path)[1]]
        assert times == sorted(times) and len(times) == facts["frames"] + facts["fd_frames"]


def as_track(path):
    trace = read_recording(path, "run", {"speed": "km/h", "on": FLAG}, {}).trace
    assert list(trace.time) == sorted(trace.time)


def as_vehicle(path):
    vehicle = load_vehicle(path)
    load_declared(vehicle), load_car(vehicle)


def workbook(folder):
    book = openpyxl.Workbook()
    for row in TABLE:
        book.active.append(row)
    book.save(folder / "seed")
    return (folder / "seed").read_bytes()


def measured(folder):
    time, speed, on = zip(*TABLE[1:], strict=True)
    signals = (time, ("speed", "km/h", speed), ("on", "", on))
    return write_signals(folder / "seed", signals).read_bytes()


def log_in(form):
    return lambda folder: write(folder, form, traffic(12)).read_bytes()


# The sound file or what makes it, its reader, and what damages it.
READERS = {
    **{form: (log_in(form), as_log, damaged) for form in FORMS},
    "gzip": (lambda folder: gzip.compress(log_in("log")(folder), mtime=0), as_log, damaged),
    "dbc": (DBC, load_dbc, damaged),
    "map": (MAP, read_bus, damaged),
    "sheet": (SHEET, evaluate, damaged),
    "rig": (RIG, load_rig, damaged),
    "vehicle": ((ROOT / "examples/vehicles/m1-sedan.toml").read_bytes(), as_vehicle, damaged),
    "board": ((ROOT / "boards/nucleo-f446re.toml").read_bytes(), load_board, damaged),
    "expect": (
        (ROOT / "examples/giulia/expect.toml").read_bytes(),
        lambda path: load_expected(path, {"bas_active"}),
        damaged,
    ),
    "track csv": (CSV, as_track, damaged),
    "track xlsx": (workbook, as_track, damaged_inside),
}
# These run in the worker, which has caps of its own.
MDF_READERS = {
    "mf4 log": (lambda folder: unfinished_log(traffic(12)), as_log, damaged_in_place),
    "mf4 track": (measured, as_track, damaged_in_place),
}


@needs_cpu_timer
@pytest.mark.parametrize(
    ("kind", "cases"),
    [
        *((kind, 30) for kind in READERS),
        *(pytest.param(kind, 1000, marks=pytest.mark.long) for kind in READERS),
        *(pytest.param(kind, 300, marks=pytest.mark.long) for kind in MDF_READERS),
    ],
)
def test_damage_gives_a_result_or_a_clear_error(tmp_path, monkeypatch, kind, cases):
    monkeypatch.setattr(worker, "_TIMEOUT_S", MOST_CPU_S)
    seed, reader, damage = (READERS | MDF_READERS)[kind]
    whole, path = seed(tmp_path) if callable(seed) else seed, tmp_path / "file"
    (tmp_path / "bus.dbc").write_bytes(DBC)
    (tmp_path / "run.csv").write_bytes(CSV)
    path.write_bytes(whole)
    reader(path)
    for case in range(cases):  # after a failure, the file is still there
        path.write_bytes(damage(whole, random.Random(f"{kind} {case}")))
        with caps():
            try:
                reader(path)
            except InputError as error:
                assert tmp_path.name in str(error)
