"""Software in the loop: the generated C as a host library."""

import ctypes
from ctypes import c_uint32, c_void_p
from functools import lru_cache
from pathlib import Path

import numpy as np

from ecugen.ecu.generate import Ecu
from ecugen.files.resources import FIRMWARE
from ecugen.toolchain import ToolchainError, host_library
from ecuhil.core.frames import FRAME, Frames

MAX_FRAMES_OUT = 64  # as in sil.c
_SHIM = Path(__file__).with_name("sil.c")
_STORAGE = (FIRMWARE / "core" / "storage.h", FIRMWARE / "pil" / "ram_storage.h")
# These call each other for every message in every tick. Compiled as one, the calls are inlined.
_JOINED = ("monitors.c", "ecu_can.c", "ecu.c", "ecu_sil.c")


@lru_cache(maxsize=8)
def _library(generated: tuple[tuple[str, str], ...], more_c: str) -> ctypes.CDLL:
    files = dict(generated) | {"ecu_sil.c": _SHIM.read_text(encoding="utf-8") + more_c}
    files |= {f"firmware/{path.name}": path.read_text(encoding="utf-8") for path in _STORAGE}
    try:
        built = host_library(_joined(files), ["-iquote."])
    except ToolchainError:  # a function has taken a name that is private to one of them
        built = host_library(files, ["-iquote."])
    library = ctypes.CDLL(str(built))
    library.sil_power.argtypes, library.sil_power.restype = (c_void_p, c_uint32), None
    library.sil_step.argtypes = (c_void_p, c_void_p, c_uint32, c_uint32, c_void_p, c_void_p)
    library.sil_step.restype = c_uint32
    return library


def _joined(files: dict[str, str]) -> dict[str, str]:
    together = "".join(files.get(name, "") for name in _JOINED)
    return {name: text for name, text in files.items() if name not in _JOINED} | {"ecu.c": together}


class SilTarget:
    """Compiled loops call `stepper` with `ram` themselves: see `sil_step` in sil.c."""

    name = "sil"

    def __init__(self, ecu: Ecu, more_c: str = "") -> None:
        self.lamps = ecu.lamps
        self.library = _library(tuple(ecu.files.items()), more_c)
        self.stepper = self.library.sil_step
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
