"""The real image on the emulator: alone, in a car, or beside `sil`."""

import ctypes
import struct
from collections import namedtuple
from ctypes import c_uint32, c_uint64, c_void_p
from functools import cache
from pathlib import Path

import numpy as np
from crccheck.crc import Crc8SaeJ1850

from ecugen.generate import generate
from ecugen.toolchain import host_library
from ecugen.vehicle import load_vehicle
from ecuhil.frames import FRAME
from ecuhil.targets.sil import SilTarget

FAMILIES = ["nucleo-f103rb", "nucleo-f446re"]
TYRE_FL = 0x300
Health = namedtuple("Health", "reset_cause late_ticks lost_received lost_sent")
BY_WATCHDOG, BY_PROCESSOR_FAULT, BY_CLOCK_FAULT = 3, 4, 5
UNDEFINED, SPIN = b"\x00\xde", b"\xfe\xe7"  # Thumb instructions


@cache
def sedan():
    return generate(load_vehicle("m1-sedan"))


def frames(*messages):
    """From (id, bytes) pairs."""
    made = np.zeros(len(messages), FRAME)
    for frame, (frame_id, data) in zip(made, messages, strict=True):
        frame["id"], frame["length"] = frame_id, len(data)
        frame["data"][: len(data)] = list(data)
    return made


def telegram(kpa, wheel=0):
    """Of a tyre at 20 °C. What the ECU learns from it goes into its record."""
    data = (round(2 * kpa) | 70 << 11 | (wheel + 1) << 19).to_bytes(6, "little")
    return TYRE_FL + wheel, data + bytes([Crc8SaeJ1850.calc(data)])


def health(target):
    return Health(*struct.unpack("<4I", target.chip.read(target.image.symbols["health"], 16)))


def patch(target, code):
    """Overwrites the start of the ECU's tick. Returns what was there."""
    address = target.image.symbols["ecu_tick"] & ~1
    before = target.chip.read(address, len(code))
    target.chip.write(address, code)
    return before


class _Twins(ctypes.Structure):
    _fields_ = (
        ("steppers", c_void_p * 2),
        ("rams", c_void_p * 2),
        *((name, c_uint64) for name in ("ticks", "frames", "differing", "first_differing")),
    )


class Twin:
    """A target that answers as `emu` does, and steps `sil` beside it to compare every tick."""

    def __init__(self, emu, ecu):
        self.emu, self._sil = emu, SilTarget(ecu)
        self.name, self.lamps = emu.name, emu.lamps
        source = (Path(__file__).parent / "emu" / "twin.c").read_text(encoding="utf-8")
        self.stepper = ctypes.CDLL(str(host_library({"twin.c": source}))).twin_step
        self.stepper.argtypes = emu.stepper.argtypes
        self.stepper.restype = c_uint32
        steppers = tuple(ctypes.cast(t.stepper, c_void_p).value for t in (emu, self._sil))
        self.tally = _Twins(steppers, (emu.ram, self._sil.ram))
        self.ram = ctypes.addressof(self.tally)
        self._out, self._lamp_word = np.zeros(64, FRAME), c_uint32()
        self._addresses = self._out.ctypes.data, ctypes.addressof(self._lamp_word)

    def power(self, on):
        self.emu.power(on)
        self._sil.power(on)

    def step(self, given, ignition):
        count = self.stepper(self.ram, given.tobytes(), len(given), ignition, *self._addresses)
        self.check()
        return self._out[:count].copy(), self._lamp_word.value

    def check(self):
        self.emu.check()
        assert not self.tally.differing, f"emu left sil in tick {self.tally.first_differing}."
