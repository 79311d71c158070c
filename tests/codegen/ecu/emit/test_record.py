"""What outlasts power-off, and how a later build takes it over."""

import ctypes

import numpy as np
import pytest

from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle
from ecugen.toolchain import host_library
from ecuhil.core.frames import FRAME
from ecuhil.targets.sil.target import SilTarget

# It counts its starts.
FUNCTION = """\
from dataclasses import dataclass
from enum import Enum
from typing import Annotated
from ecugen import Function, Range

class Mood(Enum):
    NEW = 1
    USED = 2

@dataclass(frozen=True)
class Inputs:
    level: Annotated[int, Range(0, 255)]

@dataclass
class State:
    counted: bool = False

@dataclass
class Memory:
    starts: Annotated[int, Range(0, 9)] = 0
    mood: Mood = Mood.NEW

@dataclass
class Outputs:
    odd_lamp: bool = False
    used_lamp: bool = False

def step(inputs: Inputs, state: State, memory: Memory, outputs: Outputs) -> None:
    if not state.counted:
        state.counted = True
        memory.starts += 1
        outputs.used_lamp = memory.mood == Mood.USED
        memory.mood = Mood.USED
    outputs.odd_lamp = memory.starts % 2 == 1

FUNCTION = Function("starts", step, period_ms=2, lamps=("odd_lamp", "used_lamp"))
"""
FILES = {
    "starts.py": FUNCTION,
    "car.toml": 'map = "map.toml"\nfunctions = ["starts.py"]\n',
    "map.toml": '[channels]\nbody = "body.dbc"\n[messages.TANK]\ncycle_ms = 100\n'
    '[inputs]\nlevel = "TANK.LEVEL"\n',
    "body.dbc": 'BO_ 300 TANK: 1 X\n SG_ LEVEL : 0|8@1+ (1,0) [0|255] "" X\n',
}
ODD, USED = 1, 2
# Two starts, as format 1 stores them.
RELEASED = "01000000 bc7bf56f 02000000 49a2b042 01000000"


def build(folder, change=("", "")):
    for name, text in FILES.items():
        (folder / name).write_text(text.replace(*change))
    return generate(load_vehicle(folder / "car.toml"))


def start(ecu, record):
    """Through the C API. Whether the record was taken, the lamps, and the next record."""
    library = ctypes.CDLL(str(host_library(ecu.files)))
    library.ecu_restore.restype = library.ecu_save.restype = ctypes.c_bool
    ram, saved = ctypes.create_string_buffer(b"\xa5" * 4096), ctypes.create_string_buffer(256)
    library.ecu_init(ram)
    taken = library.ecu_restore(ram, record, len(record))
    assert not library.ecu_save(ram, saved)
    library.ecu_tick(ram, True)
    assert library.ecu_save(ram, saved) and not library.ecu_save(ram, saved)
    return taken, library.ecu_lamps(ram), saved.raw[:20]


def test_sil_keeps_memory_and_nothing_else(tmp_path):
    target, seen = SilTarget(build(tmp_path)), []
    for _ in range(3):
        target.power(True)
        seen.append([target.step(np.zeros(0, FRAME), True)[1] for _ in range(10)][-1])
        target.power(False)
    assert seen == [ODD, USED, ODD | USED]


def test_a_released_record_opens(tmp_path):
    assert start(build(tmp_path), bytes.fromhex(RELEASED))[:2] == (True, ODD | USED)


@pytest.mark.parametrize(
    ("old", "new", "lamps"),
    [
        ("class Memory:\n", "class Memory:\n    added: bool = True\n", USED),
        ("Range(0, 9)", "Range(0, 90_000)", USED),
        ("Range(0, 9)", 'Range(0, 9, unit="s")', ODD | USED),
        ("    NEW = 1\n    USED = 2", "    USED = 2\n    NEW = 1", 0),
    ],
)
def test_a_later_build_takes_what_still_means_the_same(old, new, lamps, tmp_path):
    _, _, record = start(build(tmp_path), b"")
    assert start(build(tmp_path, (old, new)), record)[:2] == (True, lamps)


def test_what_is_no_record_is_not_taken(tmp_path):
    ecu = build(tmp_path)
    _, _, record = start(ecu, b"")
    for damaged in (record[:-1], b"\x03" + record[1:], b"\xff" * 20):
        assert start(ecu, damaged)[:2] == (False, ODD)
