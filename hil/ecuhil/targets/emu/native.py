"""Builds and loads the chip model in model/. The structures mirror those of model/bench.h."""

import ctypes
from ctypes import c_char_p, c_size_t, c_uint8, c_uint32, c_uint64, c_void_p
from functools import cache
from pathlib import Path

from unicorn import arm_const, unicorn_const
from unicorn.unicorn_py3.unicorn import uclib

from ecugen.function import TICK_MS
from ecugen.toolchain import host_library

MAX_LAMPS = 32
QUEUE_LENGTH = 4096
_MODEL = Path(__file__).with_name("model")
_UNICORN_FUNCTIONS = (
    *("open", "close", "ctl", "mem_map_ptr", "mmio_map", "hook_add"),
    *("reg_read", "reg_write", "emu_start", "emu_stop"),
)
# Each takes the chip first.
_PROTOTYPES = {
    "emu_open": (c_uint32, c_void_p),
    "emu_close": (None,),
    "emu_power": (None, c_uint32),
    "emu_boot": (None,),
    "emu_run": (None, c_uint64),
    "emu_step": (c_uint32, c_void_p, c_uint32, c_uint32, c_void_p, c_void_p),
    "emu_lamps": (c_uint32,),
    "emu_send": (None, c_void_p, c_uint32),
    "emu_take": (c_uint32, c_void_p, c_uint32),
    "emu_write_serial": (None, c_void_p, c_uint32),
    "emu_read_serial": (c_uint32, c_void_p),
    "emu_load": (None, c_uint32, c_void_p, c_uint32),
    "emu_stop_crystal": (None,),
    "emu_cut_power_at": (None, c_uint32, c_uint32),
}


class Transceiver(ctypes.Structure):
    _fields_ = tuple((name, c_uint32) for name in ("bit_rate", "rx", "tx", "channel"))


class Wiring(ctypes.Structure):
    _fields_ = (
        *((name, c_uint32) for name in ("chip_id", "flash_bytes", "ram_bytes", "irq_count")),
        ("crystal_hz", c_uint32),
        ("bypass", c_uint32),
        ("transceivers", Transceiver * 2),
        ("ignition_pin", c_uint32),
        ("lamp_count", c_uint32),
        ("lamp_pins", c_uint32 * MAX_LAMPS),
        *((name, c_uint32) for name in ("ignition", "bus", "baud")),
    )


class Counts(ctypes.Structure):
    """Since power-on. `worst_tick` is in instructions, interrupts included, with ignition on."""

    _fields_ = tuple(
        (name, c_uint64)
        for name in (
            *("instructions", "worst_tick", "postponed_us", "resets", "watchdog_resets", "faults"),
            *("frames_received", "frames_overrun", "bus_offs", "flash_writes", "flash_erases"),
        )
    )


class Status(ctypes.Structure):
    _fields_ = (
        ("now", c_uint64),
        ("powered", c_uint32),
        ("core_hz", c_uint32),
        ("trouble", c_char_p),
        ("trouble_value", c_uint32),
        ("trouble_pc", c_uint32),
    )


class ChipHead(ctypes.Structure):
    """The part of the model's `Chip` that Python may see."""

    _fields_ = (
        ("wiring", Wiring),
        ("counts", Counts),
        ("status", Status),
        ("flash", c_uint8 * 0x100000),
        ("ram", c_uint8 * 0x20000),
    )


@cache
def model() -> ctypes.CDLL:
    files = {path.name: path.read_text(encoding="utf-8") for path in _MODEL.glob("*.[ch]")}
    files["constants.h"] = _constants()
    library = ctypes.CDLL(str(host_library(files, ["-fvisibility=hidden"])))
    library.emu_size.restype = c_size_t
    for name, (result, *arguments) in _PROTOTYPES.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, (c_void_p, *arguments)
    return library


def unicorn_functions() -> ctypes.Array[c_void_p]:
    addresses = [ctypes.cast(getattr(uclib, f"uc_{name}"), c_void_p) for name in _UNICORN_FUNCTIONS]
    return (c_void_p * len(addresses))(*addresses)


def _constants() -> str:
    """In place of Unicorn's own headers, which need a C library."""
    values = vars(unicorn_const) | vars(arm_const)
    lines = [f"#define {name} {value}\n" for name, value in values.items() if name[:3] == "UC_"]
    return f"#define TICK_MS {TICK_MS}u\n{''.join(lines)}"
