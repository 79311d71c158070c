"""The real image on the emulator: alone, in a car, or beside `sil`."""

import ctypes
import struct
from collections import namedtuple
from ctypes import c_uint32, c_uint64, c_void_p
from functools import cache
from pathlib import Path

import numpy as np
from crccheck.crc import Crc8SaeJ1850

from ecugen.chips.board import load_board
from ecugen.chips.image import build_image
from ecugen.ecu.emit.fault_codes import PLATFORM
from ecugen.toolchain import host_library
from ecuhil.core.frames import FRAME
from ecuhil.plant.commands.diagnostics import Diagnostics
from ecuhil.targets.emu.target import EmuTarget
from ecuhil.targets.sil.target import SilTarget
from tests.support.emu.firmware_builds import whole_ecu
from tests.support.plant_rig import started

F1, F4 = FAMILIES = ["nucleo-f103rb", "nucleo-f446re"]
BRAKE_REQUEST, WHEEL_SPEEDS, TYRE_FL, REQUEST, RESPONSE = 0x80, 0x100, 0x300, 0x740, 0x748
Health = namedtuple("Health", "reset_cause late_ticks lost_received lost_sent")


@cache
def built(name, compiler="zig", pil=False):
    board = load_board(name)
    return board, build_image(whole_ecu(), board, compiler, pil)


def emu(name, compiler="zig"):
    return EmuTarget(*built(name, compiler))


class Ride:
    """A target in a car at rest, with power and ignition on."""

    def __init__(self, target):
        self.car = started(bus=whole_ecu().bus, target=target)
        self.run, self._target = self.car.run, target
        self.uds = Diagnostics(self.car.tester, self.car.run)
        self.run(0.1)

    def codes(self):
        """Those of the firmware by name, and others by number."""
        names = {fault.code: name for name, fault in PLATFORM.items()}
        return {names.get(code, code) for code in self.uds.fault_codes()}

    def is_heard(self):
        self.run(0.7)
        since = self.car.time
        self.run(0.3)
        return not self.car.unheard(since)

    def is_in_safe_state(self):
        self.run(0.7)
        ticks = [self._target.step(frames(), True) for _ in range(100)]
        return {(len(sent), lamps) for sent, lamps in ticks} == {
            (0, 2 ** len(self._target.lamps) - 1)
        }

    def cycle_ignition(self):
        self.car.ignition = False
        self.run(0.1)
        self.car.ignition = True
        self.run(0.5)

    def cycle_power(self):
        self.car.power(True)
        self.run(0.1)

    def stop_with_brake_assist(self, kmh=25):
        self.car.driver.accelerate(100)
        assert self.run(30, ("speed", ">", kmh))
        self.car.driver.stroke(speed_mm_s=600, seconds=0.08, hold_n=100)
        assert self.run(5, ("speed", "<", 0.5))
        assert self.car.waveform("bas_active").edges


def frames(*messages):
    """From (id, bytes) pairs."""
    made = np.zeros(len(messages), FRAME)
    for frame, (frame_id, data) in zip(made, messages, strict=True):
        frame["id"], frame["length"] = frame_id, len(data)
        frame["data"][: len(data)] = list(data)
    return made


def answers_tester_present(target, before=()):
    """The request comes in one tick with the frames `before`."""
    given = np.concatenate([np.array([*before], FRAME), frames((REQUEST, b"\x02\x3e\x00"))])
    sent = np.concatenate([target.step(tick, True)[0] for tick in [given, *[frames()] * 9]])
    return [2, 0x7E, 0] in sent[sent["id"] == RESPONSE]["data"][:, :3].tolist()


def telegram(kpa, wheel=0):
    """Of a tyre at 20 °C. What the ECU learns from it goes into its record."""
    data = (round(2 * kpa) | 70 << 11 | (wheel + 1) << 19).to_bytes(6, "little")
    return TYRE_FL + wheel, data + bytes([Crc8SaeJ1850.calc(data)])


def health(target):
    return Health(*struct.unpack("<4I", target.chip.read(target.image.symbols["health"], 16)))


def patch(target, code, function="ecu_tick"):
    """Overwrites the start of a function. Returns what was there."""
    address = target.image.symbols[function] & ~1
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
    """Answers as `emu` does, and steps `sil` beside it in compiled code to compare every tick."""

    def __init__(self, emu, ecu):
        self._emu, self._sil = emu, SilTarget(ecu)
        self.name, self.lamps = emu.name, emu.lamps
        source = Path(__file__).with_name("twin.c").read_text(encoding="utf-8")
        self.stepper = ctypes.CDLL(str(host_library({"twin.c": source}))).twin_step
        self.stepper.argtypes = emu.stepper.argtypes
        self.stepper.restype = c_uint32
        steppers = tuple(ctypes.cast(t.stepper, c_void_p).value for t in (emu, self._sil))
        self.tally = _Twins(steppers, (emu.ram, self._sil.ram))
        self.ram = ctypes.addressof(self.tally)

    def power(self, on):
        self._emu.power(on)
        self._sil.power(on)

    def check(self):
        self._emu.check()
        assert not self.tally.differing, f"emu left sil in tick {self.tally.first_differing}."


class SlowTwin:
    """The same for any target, from Python."""

    def __init__(self, target):
        self._target, self.sil = target, SilTarget(whole_ecu())
        self.name, self.lamps, self.frames = target.name, target.lamps, 0

    def power(self, on):
        self._target.power(on)
        self.sil.power(on)

    def step(self, given, ignition):
        sent, lamps = self._target.step(given, ignition)
        due, due_lamps = self.sil.step(given, ignition)
        assert (sent.tobytes(), lamps) == (due.tobytes(), due_lamps)
        self.frames += len(sent)
        return sent, lamps
