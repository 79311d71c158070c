"""Numbered, checksummed exchanges over a serial port. firmware/pil/ has the other end."""

import hashlib
import secrets
import struct
import zlib
from typing import NoReturn

import serial
from filelock import FileLock, Timeout

from ecugen.chips.wiring import PIL_BAUD
from ecugen.errors import InputError
from ecugen.files.resources import cache_folder
from ecuhil.core.ecu import TargetError

FLASH_IT = "Build with `ecuproof build --pil` and the same vehicle and --set, and flash that image."
_PATIENCE_S = 5.0
_GREETING_WAITS_S = (0.25, 0.5, 1.0, 2.0, 4.0)  # the board may still be starting
_LONGEST_ANSWER = 4096
_HELLO = 0
_DONE, _DAMAGED = 0x80, 0x81
_HEAD = struct.Struct("<IB")
_END, _ESCAPE, _ESCAPED_END, _ESCAPED_ESCAPE = b"\xc0", b"\xdb", b"\xdb\xdc", b"\xdb\xdd"


class Link:
    """Has the port to itself until it is closed, which any failure does. Nothing is sent twice."""

    def __init__(self, port: str) -> None:
        self._name = f"pil:{port}"
        self._number = 0
        try:
            self._serial = serial.serial_for_url(
                port, PIL_BAUD, write_timeout=_PATIENCE_S, exclusive=True, do_not_open=True
            )
        except (ValueError, OSError) as error:
            raise InputError(
                f"--target {self._name}: {error}. Name a serial port, or socket://HOST:PORT."
            ) from None
        # `exclusive` holds for devices alone, and not for a port behind a URL.
        lock = cache_folder() / "ports" / hashlib.sha256(port.encode()).hexdigest()[:32]
        self._lock = FileLock(lock, timeout=0, thread_local=False)
        try:
            self._lock.acquire()
            self._serial.open()
        except Timeout:
            self.fail("another process has this port. End it, and run pytest without -n.")
        except (ValueError, OSError) as error:
            self.fail(
                f"{error}. Check the cable, the port's name, that no other program has it, and "
                "your right to use it (on Linux, the group dialout)."
            )

    @property
    def is_open(self) -> bool:
        return bool(self._serial.is_open)

    def close(self) -> None:
        self._serial.close()
        self._lock.release()

    def fail(self, problem: str) -> NoReturn:
        self.close()
        raise TargetError(f"{self._name}: {problem}")

    def greet(self) -> bytes:
        """Starts afresh, and passes over whatever an earlier run has left on the line."""
        for wait_s in _GREETING_WAITS_S:
            self._number = secrets.randbits(32)
            # The leading delimiter ends any request that an earlier run left unfinished.
            self._write(_END + _packed(_HEAD.pack(self._number, _HELLO)), wait_s)
            granted, deadline = _HEAD.pack(self._number, _DONE), serial.Timeout(wait_s)
            while not deadline.expired():
                if (answer := _unpacked(self._read())).startswith(granted):
                    return answer.removeprefix(granted)
        self.fail(f"no board answers. Check the port, and reset the board. {FLASH_IT}")

    def ask(self, command: int, body: bytes = b"") -> bytes:
        if not self.is_open:
            self.fail("the link has failed earlier in this test.")
        self._number = (self._number + 1) % 2**32
        self._write(_packed(_HEAD.pack(self._number, command) + body), _PATIENCE_S)
        line = self._read()
        if not line:
            self.fail(f"the board gave no answer in {_PATIENCE_S:g} s. Check the cable.")
        answer = _unpacked(line)
        if len(answer) < _HEAD.size:
            self.fail("an answer came damaged. Check the cable.")
        number, verdict = _HEAD.unpack_from(answer)
        if verdict == _DAMAGED:
            self.fail("a request reached the board damaged. Check the cable.")
        if (number, verdict) != (self._number, _DONE):
            self.fail("the board is out of step. It has restarted, or another bench is using it.")
        return answer[_HEAD.size :]

    def _write(self, line: bytes, answer_within_s: float) -> None:
        try:
            if self._serial.timeout != answer_within_s:  # setting it reconfigures the port
                self._serial.timeout = answer_within_s
            self._serial.write(line)
        except OSError as error:
            self.fail(f"{error}. Check the cable.")

    def _read(self) -> bytes:
        try:
            return bytes(self._serial.read_until(_END, _LONGEST_ANSWER))
        except OSError as error:
            self.fail(f"{error}. Check the cable.")


def _crc(packet: bytes) -> bytes:
    return zlib.crc32(packet).to_bytes(4, "little")


def _packed(packet: bytes) -> bytes:
    line = packet + _crc(packet)
    return line.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END) + _END


def _unpacked(line: bytes) -> bytes:
    """Empty, if it is damaged."""
    whole = line[:-1].replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE)
    packet, crc = whole[:-4], whole[-4:]
    return packet if line.endswith(_END) and crc == _crc(packet) else b""
