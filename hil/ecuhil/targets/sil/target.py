"""Software in the loop: the generated C as a host library."""

import ctypes
from ctypes import c_uint32, c_void_p
from pathlib import Path

import numpy as np

from ecugen.ecu.generate import Ecu
from ecugen.files.resources import FIRMWARE
from ecugen.toolchain import inlined_library
from ecuhil.core.frames import FRAME, Frames

MAX_FRAMES_OUT = 64  # as in sil.c
_SHIM = Path(__file__).with_name("sil.c").read_text(encoding="utf-8")
_STORAGE = {
    f"firmware/{path.name}": path.read_text(encoding="utf-8")
    for path in (FIRMWARE / "core" / "storage.h", FIRMWARE / "pil" / "ram_storage.h")
}


class SilTarget:
    """Compiled loops call `stepper` with `ram` themselves: see `sil_step` in sil.c."""

    name = "sil"

    def __init__(self, ecu: Ecu, more_c: str = "") -> None:
        self.lamps = ecu.lamps
        files = ecu.files | {"ecu_sil.c": _SHIM + more_c} | _STORAGE
        self.library = ctypes.CDLL(str(inlined_library(files, ["-iquote."])))
        self.library.sil_power.argtypes = (c_void_p, c_uint32)
        self.library.sil_power.restype = None
        self.stepper = self.library.sil_step
        self.stepper.argtypes = (c_void_p, c_void_p, c_uint32, c_uint32, c_void_p, c_void_p)
        self.stepper.restype = c_uint32
        self._ram = ctypes.create_string_buffer(self.library.sil_ram_size())
        self.ram = ctypes.addressof(self._ram)
        self._out = np.zeros(MAX_FRAMES_OUT, FRAME)
        self._lamp_word = c_uint32()
        self._addresses = self._out.ctypes.data, ctypes.addressof(self._lamp_word)

    def power(self, on: bool) -> None:
        self.library.sil_power(self.ram, on)

    def check(self) -> None:
        """Nothing can go wrong in the host library."""

    def step(self, frames: Frames, ignition: bool) -> tuple[Frames, int]:
        sent = self.stepper(self.ram, frames.tobytes(), len(frames), ignition, *self._addresses)
        return self._out[:sent].copy(), self._lamp_word.value
