"""An emulated chip whose registers a test reads and writes, through a small program on it."""

import struct
from functools import cache
from pathlib import Path

import bincopy

from ecugen.chips.board import load_board
from ecugen.toolchain import arm_program
from ecuhil.targets.emu.chip import EmulatedChip

F1, F4 = "nucleo-f103rb", "nucleo-f446re"
HARD_FAULT = 3
_BOX = 0x2000_1000
_CHURN_VECTOR = 0x0800_0000 + 4 * 127
_SNIPPET = 0x0800_2000
_READ, _WRITE_32, _WRITE_16, _CALL = range(1, 5)
_SCRIPT = f"""SECTIONS {{
    .text 0x08000000 : {{ KEEP(*(.vectors)) *(.text*) *(.rodata*) }}
    .box {_BOX} (NOLOAD) : {{ *(.box) }}
    /DISCARD/ : {{ *(.ARM.exidx*) }}
}}"""


@cache
def _program():
    source = Path(__file__).with_name("probe.c").read_text(encoding="utf-8")
    elf = arm_program(
        {"probe.c": source, "link.ld": _SCRIPT}, "zig", "cortex-m3", "link.ld", "reset"
    )
    contents = bincopy.BinFile()
    contents.add_elf(elf.read_bytes())
    return bytes(contents.as_binary())


class Probe:
    def __init__(self, board_name):
        self.board = load_board(board_name)
        self.is_f1 = self.board.chip.family.name == "stm32f1"
        self.rcc = 0x4002_1000 if self.is_f1 else 0x4002_3800
        self.chip = EmulatedChip(self.board, _program(), [self.board.lamps["bas_lamp"]])
        self.sent = []
        self.restart()

    def restart(self):
        self.chip.power(True)
        self.run(100e-6)

    def run(self, seconds):
        self.sent += list(self.chip.run(seconds))

    def _order(self, command, address, value):
        self.chip.write(_BOX, struct.pack("<3I", command, address, value))
        self.run(10e-6)
        return self.result

    @property
    def result(self):
        return int.from_bytes(self.chip.read(_BOX + 8, 4), "little")

    @property
    def busy(self):
        return any(self.chip.read(_BOX, 4))

    @property
    def handlers_run(self):
        return int.from_bytes(self.chip.read(_BOX + 12, 4), "little") // 2

    @property
    def log(self):
        taken, *log = struct.unpack("<17I", self.chip.read(_BOX + 12, 68))
        return log[:taken]

    def __getitem__(self, address):
        return self._order(_READ, address, 0)

    def __setitem__(self, address, value):
        self._order(_WRITE_32, address, value)

    def write_16(self, address, value):
        self._order(_WRITE_16, address, value)

    def execute(self, *halfwords, r0=0):
        """Runs these Thumb instructions, and then `bx lr`."""
        self.chip.write(_SNIPPET, struct.pack(f"<{len(halfwords) + 1}H", *halfwords, 0x4770))
        self._order(_CALL, _SNIPPET | 1, r0)
        self.run(50e-6)

    def churn(self, rounds):
        self._order(_CALL, int.from_bytes(self.chip.read(_CHURN_VECTOR, 4), "little"), rounds)
        self.run(0.02)
        assert not self.busy
        return self.result

    def pend_inside_next_handler(self, irqs):
        self.chip.write(_BOX + 80, struct.pack("<I", irqs))

    def enable_clocks(self, apb1=0, ports=True):
        """Of ports A and B, and on the F1 of AFIO."""
        self[self.rcc + (0x1C if self.is_f1 else 0x40)] = apb1
        if ports:
            self[self.rcc + (0x18 if self.is_f1 else 0x30)] = 0b1101 if self.is_f1 else 0b11

    def start_crystal(self):
        """The core and both buses then run at 8 MHz."""
        self[self.rcc] |= 1 << 18
        self[self.rcc] |= 1 << 16
        self[self.rcc + (4 if self.is_f1 else 8)] = 1
