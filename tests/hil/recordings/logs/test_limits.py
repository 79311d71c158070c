"""What is too large, too deep or not a file at all is refused in words, and the progress bar."""

import gzip
import io
import os
import re
import struct
import zipfile
import zlib

import pytest

from ecugen.can.database.dbc import load_dbc
from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecugen.files.toml import beside
from ecuhil.recordings.track.recording import read_recording
from tests.support.recordings.log_files import read
from tests.support.recordings.log_forms import traffic, write

FRAME = b"(0.0) can0 100#00\n"


def read_track(path):
    return read_recording(path, "run", {"speed": "km/h"}, {})


def test_a_gzip_bomb(tmp_path):
    (tmp_path / "bomb").write_bytes(gzip.compress(FRAME + bytes(10_000_000)) * 1000)
    with pytest.raises(InputError, match="more than 200 times its size"):
        read(tmp_path / "bomb")


def test_a_blf_bomb(tmp_path):
    packed = zlib.compress(bytes(16_000_000))
    container = struct.pack("<4sHHIIH6xI4x", b"LOBJ", 16, 1, 32 + len(packed), 10, 2, 16_000_000)
    path = write(tmp_path, "blf", traffic(3))
    path.write_bytes(path.read_bytes() + (container + packed) * 100)
    with pytest.raises(InputError, match="more than 200 times its size"):
        read(path)


def test_a_zip_bomb(tmp_path):
    with zipfile.ZipFile(tmp_path / "bomb", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(20_000_000))
    with pytest.raises(InputError, match="more than 200 times its size"):
        read_track(tmp_path / "bomb")


@pytest.mark.parametrize(("load", "mb"), [(load_vehicle, 1), (load_dbc, 20), (read_track, 100)])
def test_a_file_beyond_its_size_limit(tmp_path, load, mb):
    (tmp_path / "large").touch()
    os.truncate(tmp_path / "large", mb * 1_000_000 + 1)
    with pytest.raises(InputError, match=f"limit of {mb} MB"):
        load(tmp_path / "large")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
@pytest.mark.parametrize("load", [read, load_dbc, read_track])
def test_a_pipe_is_not_waited_for(tmp_path, load):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not an ordinary file"):
        load(tmp_path / "pipe")


TOML = {
    "arrays": ("a = " + "[" * 100_000, "deeper than 20"),
    "a few arrays": ("a = " + "[" * 30 + "]" * 30, "deeper than 20"),
    "tables": ("a = " + "{a = " * 100_000, "deeper than 20"),
    "dotted key": ("a." * 400_000 + "a = 1", "deeper than 20"),
    "dotted heading": ("[" + "'a' . " * 100_000 + "a]", "deeper than 20"),
    "digits": ("a = " + "9" * 5000, "more than 64 bits"),
    "hex digits": ("name = 0x" + "f" * 5000, "more than 64 bits"),
    "curly quotes": ("name = \u201ccar\u201d", "line 1.*straight quotation marks"),
    "decimal comma": ("\n[car]\nmass = 1,5\n", "line 3.*decimal point"),
    "hard space": ("name\xa0= 'car'", "invisible space"),
    "joined files": ("name = 'car'\n\ufeffmap = 'a'", "line 2.*invisible space"),
    "Ctrl-Z": ("name = 'car'\n\x1a", "line 2.*Ctrl-Z"),
    "capital": ("a = True", "lower case"),
    "path": ('map = "C:\\Users\\map.toml"', "single quotes"),
    "rich text": ("{\\rtf1 name = 'car'}", "an RTF document"),
}


@pytest.mark.parametrize("case", TOML)
def test_toml_is_refused_with_the_cause(tmp_path, case):
    text, words = TOML[case]
    (tmp_path / "car.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=rf"car\.toml: .*{words}"):
        load_vehicle(tmp_path / "car.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_as_windows_saves_it(tmp_path, encoding):
    text = 'name = "Prüfwagen"\r\nmap = "maps\\rav4.toml"\r\n'
    (tmp_path / "car.toml").write_bytes(text.encode(encoding))
    vehicle = load_vehicle(tmp_path / "car.toml")
    assert (vehicle.name, vehicle.map) == ("Prüfwagen", tmp_path / "maps" / "rav4.toml")


def test_a_nul_in_a_path(tmp_path):
    with pytest.raises(InputError, match="NUL"):
        load_dbc(beside(tmp_path / "map.toml", "a\0.dbc"))


def test_another_kind_of_database_is_named(tmp_path):
    (tmp_path / "bus.dbc").write_text('<?xml version="1.0"?><AUTOSAR/>')
    with pytest.raises(InputError, match="ARXML"):
        load_dbc(tmp_path / "bus.dbc")


@pytest.mark.parametrize("on_terminal", [True, False])
def test_progress_shows_on_a_terminal_only_and_needs_no_thread(tmp_path, monkeypatch, on_terminal):
    screen = io.StringIO()
    screen.isatty = lambda: on_terminal
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delattr("threading.Thread.start")
    (tmp_path / "[red]drive.log").write_bytes(FRAME * 14_563)  # four blocks
    read(tmp_path / "[red]drive.log")
    shown = screen.getvalue()
    if on_terminal:
        assert "[red]drive.log" in shown and "100%" in shown
        assert len(set(re.findall(r"\d+%", shown))) >= 5
        assert shown.endswith("\x1b[2K")  # erases the bar's line
    else:
        assert shown == ""
