"""`ecuproof inspect`."""

import json
import re
import shutil
import tomllib
from pathlib import Path

import pytest

from ecugen.can.mapping.signal_map import read_bus
from ecugen.files.resources import REFERENCE_MAP
from ecuhil.recordings.inspect import traffic
from ecuhil.recordings.logs import log as log_module
from tests.support.shared_files import ROOT, SHARED, needs_shared

DBC = """BO_ 256 WheelSpeeds: 4 X
 SG_ YawRate : 0|16@1- (0.01,0) [0|0] "deg/s" X
BO_ 257 Absent: 8 X
"""


@pytest.fixture
def facts(ecuproof):
    def run(*arguments):
        status, said = ecuproof("inspect", *arguments, "--json")
        assert status == 0, said
        return json.loads(said)

    return run


@pytest.fixture
def files(tmp_path, monkeypatch):
    """0x100 at 100 Hz for 3 s, with a gap of 210 ms and one short frame; and a second channel."""
    monkeypatch.chdir(tmp_path)
    steps = [n for n in range(301) if not 100 < n <= 120]
    lines = [f"({n / 100:.2f}) can0 100#{'00' * (2 if n == 7 else 4)}\n" for n in steps]
    lines += ["(3.0) CAN1 00000100#\n", "(3.0) can1 101##011\n", "(3.0) can1 102#R\n", "junk\n"]
    Path("drive.log").write_text("".join(lines))
    Path("bus.dbc").write_text(DBC)


@pytest.mark.parametrize("chunk", [16, 1 << 14])
def test_rates_gaps_load_and_coverage(files, facts, monkeypatch, chunk):
    monkeypatch.setattr(log_module, "CHUNK_FRAMES", chunk)
    monkeypatch.setattr(log_module, "_HELD_FRAMES", chunk // 2)
    found = facts("drive.log", "--dbc", "bus.dbc", "--bitrate", 125)
    counts = [found[key] for key in ("frames", "fd_frames", "remote_frames", "skipped_lines")]
    assert (counts, found["duration_s"]) == ([282, 1, 1, 1], 3)
    assert (found["longest_silence_from_s"], found["longest_silence_s"]) == (1, 0.21)
    first, second = found["channels"]
    [stream] = first["ids"]
    assert (stream["name"], stream["lengths"], stream["short_frames"]) == ("WheelSpeeds", [2, 4], 1)
    assert (stream["rate_hz"], stream["longest_gap_s"]) == (93.333, 0.21)
    assert first["load_percent"] == round((281 * 79 - 16) / 3 / 1250, 2)
    assert first["peak_load_percent"] == 100 * 79 / 1250
    assert (first["dbc"]["known_frames"], first["dbc"]["absent_messages"]) == (281, ["Absent"])
    assert [each["name"] for each in second["ids"]] == [None, "Absent"]  # 0x100 is extended there


def test_the_listing(files, ecuproof):
    status, said = ecuproof("inspect", "drive.log", "--dbc", "CAN0=bus.dbc")
    assert status == 0
    assert re.search(r"0x100 +281 +2/4 +93\.3 +210\.0 +0\.00 +3\.00 +WheelSpeeds", said)
    assert "line 285 is skipped" in said and "shorter than in the DBC" in said
    Path("bus.dbc").write_text(DBC.replace("Absent", "Ab\x1bsent"))
    status, said = ecuproof("inspect", "bus.dbc")
    assert "Messages: 2, signals: 1" in said and "Ab?sent" in said


def test_ids_beyond_the_limit_are_counted(files, facts, monkeypatch):
    monkeypatch.setattr(traffic, "MOST_IDS", 1)
    assert "The 2 frames of the others" in facts("drive.log")["warnings"][-1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["drive.log", "--dbc", "can2=bus.dbc"], "no channel 'can2'"),
        (["drive.log", "--write-map", "map.toml"], "Give its DBC"),
        (["bus.dbc", "--dbc", "bus.dbc"], "a DBC itself"),
        (["bus.dbc", "--write-map", "drive.log"], "not overwritten"),
        (["bus.dbc", "--write-map", "nowhere/map.toml"], "Check the path"),
        (["absent.log"], "Check the path"),
    ],
)
def test_bad_input_changes_nothing(files, ecuproof, arguments, words):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, said = ecuproof("inspect", *arguments)
    assert status == 2 and words in said
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_guess_is_used_only_once_it_is_confirmed(files, facts, ecuproof):
    Path("maps").mkdir()
    path = Path("maps/map.toml")
    facts("drive.log", "--dbc", "bus.dbc", "--write-map", path)
    assert read_bus(path).inputs == {}
    status, said = ecuproof("replay", "drive.log", "--map", path)
    assert status == 2 and "serves no function" in said
    confirm(path)
    [[binding]] = read_bus(path).inputs.values()
    message = binding.terms[0].message
    assert (binding.terms[0].bits.name, message.channel, message.cycle_ms) == ("YawRate", 0, 11)


def confirm(path):
    """Takes the first guess of each input."""
    lines, seen = [], set()
    for line in path.read_text(encoding="utf-8").splitlines():
        key = line.partition("=")[0]
        lines.append(line if key in seen else line.removeprefix("#? "))
        seen.add(key)
    path.write_text("\n".join(lines), encoding="utf-8")


def first_signals(bus):
    return {
        name: [(each.terms[0].message.name, each.terms[0].bits.name) for each in bindings]
        for name, bindings in bus.inputs.items()
    }


def test_the_guesses_for_the_reference_bus_are_its_map(tmp_path, facts):
    dbc = shutil.copy(REFERENCE_MAP.with_suffix(".dbc"), tmp_path / "Prüf 'bus'.dbc")
    facts(dbc, "--write-map", tmp_path / "map.toml")
    confirm(tmp_path / "map.toml")
    guessed = tomllib.loads((tmp_path / "map.toml").read_text(encoding="utf-8"))
    assert guessed["channels"] == {"can0": dbc.name}
    for name, signals in first_signals(read_bus(REFERENCE_MAP)).items():
        references = [".".join(signal) for signal in signals]
        assert guessed["inputs"][name]["signal"] in (references, *references[:1])


@needs_shared
@pytest.mark.parametrize(("car", "missed"), [("rav4", {"reverse"}), ("giulia", {"pedal_travel"})])
def test_the_guesses_for_real_cars_are_those_of_the_examples(tmp_path, facts, car, missed):
    dbcs = [str(path) for path in (SHARED / "recordings" / car).glob("*.dbc")]
    options = [word for dbc in dbcs for word in ("--dbc", dbc)]
    facts(SHARED / "recordings" / car / "drive.log", *options, "--write-map", tmp_path / "map.toml")
    confirm(tmp_path / "map.toml")
    guessed = first_signals(read_bus(tmp_path / "map.toml"))
    known = first_signals(read_bus(ROOT / "examples" / car / "map.toml", dbcs))
    assert {name for name in known if guessed.get(name) != known[name]} == missed


@needs_shared
def test_every_sample_is_shown(facts, ecuproof, files):
    for path in sorted((SHARED / "files" / "logs").iterdir()):
        found = facts(path, "--dbc", "bus.dbc")
        assert (found["frames"], found["duration_s"]) == (3, 0.02), path
        assert found["error_frames"] == 2 * (path.name == "error-frames.log")
        assert found["skipped_lines"] == (path.name in ("cut-off.log", "zero-size-object.blf"))
    for path in (SHARED / "files" / "dbc").glob("*.dbc"):
        found = facts(path)
        assert found["messages"] > 10 and found["warnings"], path
    for path in (SHARED / "files" / "python-can").iterdir():
        assert ecuproof("inspect", path)[0] == (2 if path.name == "LICENSE.txt" else 0), path
