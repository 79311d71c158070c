"""An emulated board with nothing but flash in it. It needs neither a plant nor an ELF file."""

import ctypes
import weakref
from collections.abc import Mapping, Sequence
from ctypes import c_uint32
from typing import Literal

import numpy as np

from ecugen.chips.board import Board, CanPort
from ecugen.chips.chips import FLASH_START, RAM_START, Pin
from ecugen.errors import InputError
from ecuhil.core.ecu import TargetError
from ecuhil.core.frames import FRAME, Frames
from ecuhil.targets.emu import native
from ecuhil.targets.emu.circuit import solder

BusState = Literal["healthy", "alone", "shorted"]
_BUS_STATES = ("healthy", "alone", "shorted")  # as in bench.h
_PICOSECONDS = 10**12
_SLICE = _PICOSECONDS // 20  # in which neither the bus nor the serial port can fill its queue
_WHOLE_SHARE = 65536


class EmulatedChip:
    """It starts without power. `ports` are by channel, and default to all that the board has."""

    def __init__(
        self,
        board: Board,
        flash: bytes,
        lamps: Sequence[Pin] = (),
        ports: Mapping[int, CanPort] | None = None,
    ) -> None:
        self._name = board.name
        self._model = model = native.model()
        memory = ctypes.create_string_buffer(model.emu_size())
        self.address = ctypes.addressof(memory)
        self.stepper = model.emu_step
        self._head = native.ChipHead.from_buffer(memory)
        self._wiring, self._status = self._head.wiring, self._head.status
        self.counts: native.Counts = self._head.counts
        solder(self._wiring, board, lamps, dict(enumerate(board.can)) if ports is None else ports)
        weakref.finalize(self, model.emu_close, memory)
        if not model.emu_open(memory, native.unicorn_functions()):
            raise TargetError("Unicorn refused to set up a Cortex-M. Install unicorn 2.1.4.")
        self._frames: Frames = np.zeros(native.QUEUE_LENGTH, FRAME)
        self._lamp_word = c_uint32()
        self._addresses = self._frames.ctypes.data, ctypes.addressof(self._lamp_word)
        self._serial = bytearray()
        ctypes.memset(self._head.flash, 0xFF, self._wiring.flash_bytes)
        self.write(FLASH_START, flash)

    @property
    def powered(self) -> bool:
        return bool(self._status.powered)

    @property
    def time(self) -> float:
        """Seconds since power-on, by the chip's own clock."""
        return float(self._status.now / _PICOSECONDS)

    @property
    def core_hz(self) -> int:
        return int(self._status.core_hz)

    @property
    def lamps(self) -> int:
        return int(self._model.emu_lamps(self.address))

    @property
    def flash(self) -> bytes:
        return self.read(FLASH_START, self._wiring.flash_bytes)

    def power(self, on: bool) -> None:
        """Flash is kept, and RAM starts with arbitrary values. No instruction runs yet."""
        self._model.emu_power(self.address, on)

    def boot(self) -> None:
        """Powers up, and runs until the firmware sleeps with its SysTick interrupt on."""
        self.power(True)
        self._model.emu_boot(self.address)
        self.check()

    def run(self, seconds: float) -> Frames:
        """Lets the chip run freely, by its own clock. Returns the frames that it sent."""
        left, sent = round(seconds * _PICOSECONDS), [self._frames[:0]]
        serial = ctypes.create_string_buffer(native.QUEUE_LENGTH)
        while left > 0 and self.powered:
            self._model.emu_run(self.address, min(left, _SLICE))
            self.check()
            count = self._model.emu_take(self.address, self._frames.ctypes.data, len(self._frames))
            sent.append(self._frames[:count].copy())
            count = self._model.emu_read_serial(self.address, serial)
            self._serial += serial.raw[:count]
            left -= _SLICE
        return np.concatenate(sent)

    def step(self, frames: Frames, ignition: bool) -> tuple[Frames, int]:
        """One tick in lockstep, as `Target.step`."""
        count = self.stepper(
            self.address, frames.tobytes(), len(frames), ignition, *self._addresses
        )
        self.check()
        return self._frames[:count].copy(), self._lamp_word.value

    def check(self) -> None:
        """Raises if the firmware has done something of which the model cannot tell the result."""
        status = self._status
        if status.trouble:
            raise TargetError(
                f"emu:{self._name}: the firmware {status.trouble.decode()} "
                f"(0x{status.trouble_value:08X}), in the code at 0x{status.trouble_pc:08X}, "
                f"{self.time:.6f} s after power-on. Mend the firmware, or run it on a board."
            )

    def set_ignition(self, on: bool) -> None:
        self._wiring.ignition = on

    def send(self, frames: Frames, remote: bool = False) -> None:
        """Other nodes send these, back to back. A `length` is the DLC, so it may be up to 15."""
        for frame in frames:
            self._model.emu_send(self.address, frame.tobytes(), remote)
        self.check()

    def set_bus(self, state: BusState) -> None:
        """When "alone", no node acknowledges. When "shorted", the bus is stuck dominant."""
        self._wiring.bus = _BUS_STATES.index(state)

    def set_baud(self, baud: int) -> None:
        """Sets the host's end of the serial line."""
        if baud <= 0:
            raise InputError(f"{baud} is no baud rate. Give one above 0.")
        self._wiring.baud = baud

    def write_serial(self, data: bytes) -> None:
        self._model.emu_write_serial(self.address, data, len(data))
        self.check()

    def read_serial(self) -> bytes:
        """The bytes that the chip has sent during `run`."""
        data, self._serial = bytes(self._serial), bytearray()
        return data

    def stop_crystal(self) -> None:
        """The failure is permanent, and takes effect even while the chip runs."""
        self._model.emu_stop_crystal(self.address)

    def cut_power_at(self, operation: int, done: float) -> None:
        """Cuts it in the nth flash write or erase from now (from 1), with a share of bits done."""
        self._model.emu_cut_power_at(self.address, operation, round(done * _WHOLE_SHARE))

    def read(self, address: int, length: int) -> bytes:
        """From flash or RAM, as a debug probe would."""
        return ctypes.string_at(self._place(address, length), length)

    def write(self, address: int, data: bytes) -> None:
        """To flash or RAM, as a debug probe would."""
        place = self._place(address, len(data))
        if address < RAM_START:
            self._model.emu_load(self.address, address - FLASH_START, data, len(data))
        else:
            ctypes.memmove(place, data, len(data))

    def _place(self, address: int, length: int) -> int:
        for start, size, cells in (
            (FLASH_START, self._wiring.flash_bytes, self._head.flash),
            (RAM_START, self._wiring.ram_bytes, self._head.ram),
        ):
            if start <= address <= address + length <= start + size:
                return ctypes.addressof(cells) + address - start
        raise InputError(
            f"emu:{self._name}: {length:,} bytes at 0x{address:08X} do not fit into its flash "
            "or RAM. Check the address, and that the image is for this board."
        )
