"""python-can's slcan bus, extended to report a damaged line, which it would drop or misread."""

import re
import socket
import time
from collections import deque
from typing import Any

from can import CanOperationError, Message
from can.interfaces.slcan import slcanBus
from can.util import CAN_FD_DLC

from ecuhil.core.frames import ROW

_HEAD = re.compile(rb"(?:[trdb][0-7][0-9A-Fa-f]{2}|[TxRDB][01][0-9A-Fa-f]{7})([0-9A-Fa-f])")
_HEX = re.compile(rb"[0-9A-Fa-f]*")
_LINE = re.compile(rb"[^\r\a]*[\r\a]")
_TIME_STAMP_DIGITS = 4
_ACKNOWLEDGEMENTS = (b"", b"z", b"Z")
_LONGEST_LINE = 200
_GREETING_S = 0.25
REFUSAL = b"\a"


def is_frame(line: bytes) -> bool:
    """Whether a line, without its end, is one whole frame."""
    if not (head := _HEAD.match(line)):
        return False
    code, fd, remote = int(head[1], 16), line[:1] in b"dDbB", line[:1] in b"rR"
    digits = 0 if remote else 2 * CAN_FD_DLC[code]
    whole = len(line) - head.end() in (digits, digits + _TIME_STAMP_DIGITS)
    return whole and (fd or code <= 8) and bool(_HEX.fullmatch(line, head.end()))


def row_of(line: bytes, channel: int) -> bytes:
    """Of a whole frame. A remote frame has none."""
    kind = line[:1]
    extended = kind in b"TxRDB"
    code_at = 9 if extended else 4
    length = CAN_FD_DLC[int(line[code_at : code_at + 1], 16)]
    data = bytes.fromhex(line[code_at + 1 :][: 2 * length].decode())
    row = ROW.pack(int(line[1:code_at], 16), channel, extended, kind in b"dDbB", length, data)
    return b"" if kind in b"rR" else row


def line_of(row: tuple[Any, ...]) -> bytes:
    """Of a classic frame."""
    frame_id, _, extended, _, length, data = row
    head = f"T{frame_id:08X}" if extended else f"t{frame_id:03X}"
    return f"{head}{length}{data[:length].tobytes().hex().upper()}".encode()


class StrictSlcan(slcanBus):
    """It never waits to read. What is sent leaves with the next `push`, in one write."""

    version = b""  # the adapter's answer to V, if it gave one
    echoes = 0  # how many more times it has come
    _outgoing: bytearray | None = None

    def prepare(self, write_timeout_s: float) -> None:
        port = self.serialPortOrig
        port.timeout, port.write_timeout = 0, write_timeout_s
        if connection := getattr(port, "_socket", None):  # turns off Nagle's delay of small writes
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._lines: deque[bytes] = deque()
        self._unfinished = b""
        time.sleep(_GREETING_S / 5)
        self.discard()  # adapters rightly refuse some of the commands with which python-can opens
        self._write("V")
        deadline = time.perf_counter() + _GREETING_S
        while not self.version and time.perf_counter() < deadline:
            time.sleep(0.002)
            self._fill()
            texts = (line[:-1] for line in self._lines if line.endswith(b"\r"))
            others = (text for text in texts if text not in _ACKNOWLEDGEMENTS)
            self.version = next((text for text in others if not is_frame(text)), b"")
        self._outgoing = bytearray()

    def discard(self) -> None:
        while self._fill():
            pass
        self._lines.clear()
        self.echoes = 0

    def ask_for_echo(self) -> None:
        """The adapter answers once it has read all earlier commands."""
        self._write("V")

    def push(self) -> None:
        if self._outgoing:
            data = bytes(self._outgoing)
            self._outgoing.clear()
            self.serialPortOrig.write(data)

    def send(self, msg: Message, timeout: float | None = None) -> None:
        super().send(msg, self.serialPortOrig.write_timeout)

    def shutdown(self) -> None:
        self._outgoing = None
        try:
            super().shutdown()
        finally:
            self.serialPortOrig.close()

    def _write(self, string: str) -> None:
        if self._outgoing is None:
            self.serialPortOrig.write(string.encode() + b"\r")
        else:
            self._outgoing += string.encode() + b"\r"

    def _fill(self) -> bool:
        data = self.serialPortOrig.read(4096)
        if data:
            received = self._unfinished + data
            end = max(received.rfind(b"\r"), received.rfind(REFUSAL)) + 1
            self._lines += _LINE.findall(received, 0, end)
            self._unfinished = received[end:][-_LONGEST_LINE:]
        return bool(data)

    def _read(self, timeout: float | None) -> str | None:
        while self._lines or (self._fill() and self._lines):
            line = self._lines.popleft()
            if line == REFUSAL:
                raise CanOperationError("it refused a frame: its send queue is full, or it is torn")
            text = line.removesuffix(b"\r")
            if is_frame(text):
                return line.decode()
            if self.version and text == self.version:
                self.echoes += 1
            elif text not in _ACKNOWLEDGEMENTS:
                raise CanOperationError(f"a line from it is torn: {text[:60]!r}")
        return None
