"""An STM32 as a debugger sees it, behind OpenOCD's remote_bitbang adapter on loopback.

It has JTAG, a memory port, the halt and reset logic and the flash controller, but runs no code.
"""

import socket
import threading

from tests.hil.flashing.bootloader_model import KIB, START

# The next state of a JTAG port, for TMS low and high.
_STATES = {"reset": ("idle", "reset"), "idle": ("idle", "select dr")}
for _r, _beyond in (("dr", "select ir"), ("ir", "reset")):
    _STATES |= {
        f"select {_r}": (f"capture {_r}", _beyond),
        f"capture {_r}": (f"shift {_r}", f"exit1 {_r}"),
        f"shift {_r}": (f"shift {_r}", f"exit1 {_r}"),
        f"exit1 {_r}": (f"pause {_r}", f"update {_r}"),
        f"pause {_r}": (f"pause {_r}", f"exit2 {_r}"),
        f"exit2 {_r}": (f"shift {_r}", f"update {_r}"),
        f"update {_r}": ("idle", "select dr"),
    }
_DPACC, _APACC, _IDCODE = 0xA, 0xB, 0xE
_DHCSR, _DEMCR = 0xE000_EDF0, 0xE000_EDFC


class Chip:
    """What stands at each address."""

    def __init__(self, flash, kib=None):
        self.flash, self.f1 = flash, flash.chip_id == 0x410
        self.halted = self.in_reset = False
        self.first_met_in_reset = None
        self._control = 0x4002_2010 if self.f1 else 0x4002_3C10
        self._lock = 1 << (7 if self.f1 else 31)
        self._key = 0
        kib = kib or len(flash.cells) // KIB
        self._words = {
            0xE000_ED00: 0x411F_C231 if self.f1 else 0x410F_C241,  # CPUID
            0xE004_2000: 0x1000_6000 | flash.chip_id,
            self._control: self._lock,
        }
        if self.f1:  # the size, and no protection
            self._words |= {0x1FFF_F7E0: 0xFFFF_0000 | kib, 0x4002_2020: 0xFFFF_FFFF}
        else:
            self._words |= {0x1FFF_7A20: kib << 16, 0x4002_3C14: 0x0FFF_AAED}

    def set_reset(self, held):
        if self.in_reset and not held:
            self.halted = bool(self._words.get(_DEMCR, 0) & self._words.get(_DHCSR, 0) & 1)
            self._words[self._control] = self._lock
        elif held:
            self.halted = False
        self.in_reset = held

    def read(self, address):
        if self.first_met_in_reset is None:
            self.first_met_in_reset = self.in_reset
        if 0 <= (at := address - START) < len(self.flash.cells):
            return int.from_bytes(self.flash.cells[at : at + 4], "little")
        word = self._words.get(address, 0)
        if address == _DHCSR:
            return word & 0xF | 1 << 16 | self.halted << 17 | self.in_reset << 25
        return word

    def write(self, address, word, size):
        control = self._words[self._control]
        if 0 <= address - START < len(self.flash.cells):
            if control & 1 and self.halted:
                self.flash.write(address - START, word.to_bytes(4, "little")[address % 4 :][:size])
        elif address == self._control - 0xC:
            if (self._key, word) == (0x4567_0123, 0xCDEF_89AB):
                self._words[self._control] = 0
            self._key = word
        elif address == self._control:
            if not control & self._lock:
                self._command_flash(word)
        elif address == _DHCSR:
            self._words[address] = word
            self.halted = word & 3 == 3 and not self.in_reset
        elif address not in (self._control - 4, 0xE000_ED30):  # flags, which writing clears
            self._words[address] = word

    def _command_flash(self, word):
        start = 1 << (6 if self.f1 else 16)
        self._words[self._control] = word & ~start
        if word & start and word & 4:
            self.flash.erase(range(len(self.flash.units)))
        elif word & start and word & 2:
            page = (self._words.get(self._control + 4, 0) - START) // KIB
            self.flash.erase([page if self.f1 else word >> 3 & 0xF])


class DebugPort:
    def __init__(self, chip):
        self.chip = chip
        self._server = socket.create_server(("127.0.0.1", 0))
        self._thread = threading.Thread(target=self._serve)
        self._state, self._instruction, self._bits, self._length = "reset", _IDCODE, 0, 1
        self._result = self._status = self._select = self._csw = self._tar = 0

    @property
    def probe_file(self):
        """With no RAM to run a loader in, OpenOCD drives the flash controller itself."""
        return (
            "adapter driver remote_bitbang\nremote_bitbang host 127.0.0.1\n"
            f"remote_bitbang port {self._server.getsockname()[1]}\nset WORKAREASIZE 0\n"
        )

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        socket.create_connection(self._server.getsockname()).close()  # if OpenOCD never came
        self._thread.join()
        self._server.close()

    def _serve(self):
        clock = False
        with self._server.accept()[0] as link:
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while signs := link.recv(65536):
                answer = bytearray()
                for sign in signs:
                    if 48 <= sign <= 55:  # the bits of a digit are TCK, TMS and TDI
                        if sign & 4 and not clock:
                            self._edge(sign >> 1 & 1, sign & 1)
                        clock = sign & 4
                    elif sign == ord("R"):
                        answer.append(48 + (self._bits & 1))
                    elif sign in b"rstu":
                        self.chip.set_reset(sign in b"su")
                link.sendall(answer)

    def _edge(self, tms, tdi):
        """The core's port is nearest to TDO. The boundary scan port is only ever bypassed."""
        if self._state in ("shift dr", "shift ir"):
            self._bits = self._bits >> 1 | tdi << self._length - 1
        self._state = state = _STATES[self._state][tms]
        if state == "reset":
            self._instruction = _IDCODE
        elif state == "capture ir":
            self._bits, self._length = 0b00001_0001, 9
        elif state == "update ir":
            self._instruction = self._bits & 0xF
        elif state == "capture dr":
            if self._instruction == _IDCODE:
                self._bits, self._length = 0x0641_0041 << 32 | 0x4BA0_0477, 64
            else:
                self._bits, self._length = self._result << 3 | 0b010, 36
        elif state == "update dr" and self._instruction in (_DPACC, _APACC):
            access = self._debug_port if self._instruction == _DPACC else self._memory_port
            word = None if self._bits & 1 else self._bits >> 3 & 0xFFFF_FFFF
            self._result = access(self._bits << 1 & 0xC, word) or 0

    def _debug_port(self, register, word):
        if word is None:
            return self._status | self._status << 1 if register == 4 else 0
        if register == 4:
            self._status = word & 0x5000_0000  # requests for power, granted at once
        elif register == 8:
            self._select = word

    def _memory_port(self, register, word):
        register |= self._select & 0xFF00_00F0
        if register == 0xC or 0x10 <= register <= 0x1C:
            size = 1 << (self._csw & 7)
            address = self._tar if register == 0xC else self._tar & ~0xF | register & 0xC
            if register == 0xC and self._csw & 0x10:
                self._tar += size
            if word is None:
                return self.chip.read(address & ~3)
            self.chip.write(address, word, size)
        elif word is None:
            return {0: self._csw | 0x40, 4: self._tar, 0xFC: 0x2477_0011}.get(register)
        elif register == 0:
            self._csw = word & ~0x20  # no packed transfers
        elif register == 4:
            self._tar = word
