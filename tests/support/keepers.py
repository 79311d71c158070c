"""Small ECUs with a `memory`, and a program that uses their C API."""

import ctypes
import re
import struct
import zlib
from ctypes import c_bool, c_int64
from unittest import mock

from ecugen.ecu.emit.records import leaves
from ecugen.ecu.generate import generate
from ecugen.ecu.translation import translate
from ecugen.ecu.vehicle import load_vehicle
from ecugen.toolchain import host_library

_FUNCTION = """\
from dataclasses import dataclass, field
from enum import Enum
from typing import Annotated
from ecugen import Function, Length, Range

class Mood(Enum):
    {moods}

@dataclass(frozen=True)
class Inputs:
    level: Annotated[int, Range(0, 255)] = 0

@dataclass
class Memory:
    {fields}

@dataclass
class Outputs:
    count: Annotated[int, Range(0, 2**30)] = 0
    latched_lamp: bool = False

def step(inputs: Inputs, memory: Memory, outputs: Outputs) -> None:
    outputs.count = inputs.level
    {step}

FUNCTION = Function("keeper", step, period_ms=2, lamps=("latched_lamp",))
"""
_FILES = {
    "car.toml": 'map = "map.toml"\nfunctions = ["keeper.py"]\n',
    "map.toml": '[channels]\nbody = "body.dbc"\n'
    "[diagnostics]\nrequest_id = 0x740\nresponse_id = 0x748\n"
    '[messages.TANK]\ntimeout_ms = "none"\n[messages.COUNT]\ncycle_ms = 10\n'
    '[inputs]\nlevel = "TANK.LEVEL"\n[outputs]\ncount = "COUNT.COUNT"\n',
    "body.dbc": 'BO_ 300 TANK: 1 X\n SG_ LEVEL : 0|8@1+ (1,0) [0|255] "" X\n\n'
    'BO_ 301 COUNT: 4 X\n SG_ COUNT : 0|32@1+ (1,0) [0|4294967295] "" X\n',
}
_DRIVER = """
#include "ecu.h"
static Ecu ecu;
Ecu *keeper_ecu(void) {{ return &ecu; }}
uint32_t keeper_bytes(void) {{ return ECU_RECORD_BYTES; }}
void keeper_get(int64_t *to) {{ {get} }}
void keeper_set(const int64_t *from) {{ {set} }}
/* Until a save is due. Returns the ticks left, and in `bytes` those of the changes. */
uint32_t keeper_run(uint32_t ticks, bool ignition, uint32_t *bytes)
{{
    static uint8_t changes[ECU_RECORD_BYTES];
    for (*bytes = 0u; ticks > 0u && *bytes == 0u; ticks--) {{
        ecu_tick(&ecu, ignition);
        *bytes = ecu_has_time(&ecu) ? ecu_save_changes(&ecu, changes) : 0u;
    }}
    return ticks;
}}
"""


def keeper(folder, fields, step=(), extra_bits=None, moods="NEW USED"):
    """`fields` and `step` are lines of Python, and `extra_bits` are by field."""
    members = [f"{name} = {value}" for value, name in enumerate(moods.split(), 1)]
    parts = {"fields": fields, "step": step, "moods": members}
    source = _FUNCTION.format(**{name: "\n    ".join(lines) for name, lines in parts.items()})
    for name, text in (_FILES | {"keeper.py": source}).items():
        (folder / name).write_text(text, encoding="utf-8")
    layout = {f"KeeperMemory.{name}": bits for name, bits in (extra_bits or {}).items()}

    def finer(entries, periods_ms, found):
        return translate(entries, periods_ms, {**found, **layout})

    with mock.patch("ecugen.ecu.generate.translate", finer):
        return generate(load_vehicle(folder / "car.toml"))


def first_format(*entries):
    """A record as the first releases wrote it, from ("name meaning", counts) pairs."""
    pairs = (struct.pack("<Ii", zlib.crc32(text.encode()), counts) for text, counts in entries)
    return struct.pack("<I", 1) + b"".join(pairs)


class Program:
    """A user's own firmware, with a probe on the function's memory."""

    def __init__(self, ecu):
        self.kinds = {p[1:]: kind for p, kind in leaves("", ecu.members["keeper.memory"])}
        places = [(n, f"ecu.keeper.memory.{p}", k) for n, (p, k) in enumerate(self.kinds.items())]
        driver = _DRIVER.format(
            get="".join(f"to[{n}] = {place};" for n, place, _ in places),
            set="".join(f"{place} = ({kind.c_type})from[{n}];" for n, place, kind in places),
        )
        self._c = c = ctypes.CDLL(str(host_library(ecu.files | {"driver.c": driver})))
        c.ecu_restore.restype = c.ecu_save.restype = c_bool
        c.keeper_ecu.restype = ctypes.c_void_p
        self._ecu = ctypes.c_void_p(c.keeper_ecu())
        self.storage_bytes = int(re.findall(r"ECU_STORAGE_BYTES (\d+)", ecu.files["ecu.h"])[0])
        self.record_bytes = c.keeper_bytes()
        self.start()

    def start(self, *records):
        self._c.ecu_init(self._ecu)
        return [self._c.ecu_restore(self._ecu, record, len(record)) for record in records]

    @property
    def counts(self):
        self._c.keeper_get(cells := (c_int64 * len(self.kinds))())
        return dict(zip(self.kinds, cells, strict=True))

    def set(self, counts):
        self._c.keeper_set((c_int64 * len(self.kinds))(*(self.counts | counts).values()))

    def save(self):
        """The record, or None."""
        record = ctypes.create_string_buffer(self.record_bytes)
        return record.raw if self._c.ecu_save(self._ecu, record) else None

    def save_changes(self):
        record = ctypes.create_string_buffer(self.record_bytes)
        length = self._c.ecu_save_changes(self._ecu, record)
        return record.raw[:length]

    def run(self, seconds, ignition=True):
        """The time of each save, and the bytes that it takes in storage."""
        left, size, saves = round(seconds * 500), ctypes.c_uint32(), []
        while left:
            left = self._c.keeper_run(left, ignition, ctypes.byref(size))
            saves += [(seconds - left / 500, size.value + 12)] * bool(size.value)
        return saves
