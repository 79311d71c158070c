"""The UART bootloader in an STM32's ROM (AN3155), on a pty. It shares nothing with the product."""

import os
import select
import threading
from functools import reduce
from itertools import accumulate
from operator import xor

ACK, NACK = b"\x79", b"\x1f"
START, KIB = 0x0800_0000, 1024
_F4_SECTORS = [16 * KIB] * 4 + [64 * KIB]
DIES = {  # ID, and the bytes of each page or sector
    "f103": (0x410, [KIB] * 128),
    "f407": (0x413, _F4_SECTORS + [128 * KIB] * 7),
    "f446": (0x421, _F4_SECTORS + [128 * KIB] * 3),
}


class Flash:
    """Writing only clears bits. It starts full of an old program, so a missed erase shows."""

    def __init__(self, die, contents=None):
        self.chip_id, self.units = DIES[die]
        self.starts = [0, *accumulate(self.units)]
        self.cells = bytearray(contents or b"\x5a" * sum(self.units))
        self.erased = []
        self.stuck = None  # the offset of a cell that takes no write

    def erase(self, units):
        for unit in units:
            self.erased.append(unit)
            self.cells[self.starts[unit] : self.starts[unit + 1]] = b"\xff" * self.units[unit]

    def write(self, offset, data):
        for at, byte in enumerate(data, offset):
            if at != self.stuck:
                self.cells[at] &= byte


class _Refused(Exception):
    pass


class Bootloader:
    def __init__(self, flash, read_protected=False, silent=False, writes_until_power_cut=None):
        import pty
        import tty

        self.flash, self._protected, self._silent = flash, read_protected, silent
        self._writes_left = writes_until_power_cut
        self._line, self._far_end = pty.openpty()
        tty.setraw(self._far_end)
        self.port = os.ttyname(self._far_end)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve)
        self._erase_code = 0x43 if flash.chip_id == 0x410 else 0x44

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()
        os.close(self._line)
        os.close(self._far_end)

    def _serve(self):
        try:
            while self._take(1) != b"\x7f" or self._silent:
                pass
            self._send(ACK)
            while True:
                try:
                    self._command(*self._take(2))
                except _Refused:
                    self._send(NACK)
        except EOFError:
            pass

    def _command(self, code, complement):
        guarded = {0x11: self._read, 0x31: self._write, self._erase_code: self._erase}
        codes = [0x00, 0x01, 0x02, 0x11, 0x21, 0x31, self._erase_code, 0x63, 0x73, 0x82, 0x92]
        version = 0x22 if self._erase_code == 0x43 else 0x31
        answers = {
            0x00: bytes([len(codes), version, *codes]),
            0x01: bytes([version, 0, 0]),
            0x02: b"\x01" + self.flash.chip_id.to_bytes(2),
        }
        _need(code ^ complement == 0xFF)
        if code in answers:
            self._send(ACK + answers[code] + ACK)
        else:
            _need(code in guarded and not self._protected)
            self._send(ACK)
            guarded[code]()

    def _read(self):
        offset = self._offset()
        count, complement = self._take(2)
        _need(count ^ complement == 0xFF)
        self._send(ACK + self.flash.cells[offset : offset + count + 1])

    def _write(self):
        offset = self._offset()
        count = self._take(1)
        data = self._checked(count, count[0] + 1)
        _need(offset % 4 == 0 and len(data) % 4 == 0)
        if self._writes_left is not None:
            if self._writes_left == 0:
                raise EOFError
            self._writes_left -= 1
        self.flash.write(offset, data)
        self._send(ACK)

    def _erase(self):
        width = 1 if self._erase_code == 0x43 else 2
        count = self._take(width)
        if count == b"\xff" * width:
            _need(self._take(1) == b"\0")
            units = range(len(self.flash.units))
        else:
            listed = self._checked(count, (int.from_bytes(count) + 1) * width)
            units = [int.from_bytes(listed[at : at + width]) for at in range(0, len(listed), width)]
            _need(max(units) < len(self.flash.units))
        self.flash.erase(units)
        self._send(ACK)

    def _offset(self):
        offset = int.from_bytes(self._checked(b"", 4)) - START
        _need(0 <= offset < len(self.flash.cells))
        self._send(ACK)
        return offset

    def _checked(self, head, length):
        data = self._take(length + 1)
        _need(reduce(xor, head + data) == 0)
        return data[:-1]

    def _take(self, length):
        data = b""
        while len(data) < length:
            if self._closing.is_set():
                raise EOFError
            if select.select([self._line], [], [], 0.02)[0]:
                data += os.read(self._line, length - len(data))
        return data

    def _send(self, data):
        os.write(self._line, data)


def _need(condition):
    if not condition:
        raise _Refused
