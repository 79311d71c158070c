"""The ports of a virtual rig: TCP on the loopback interface, which pyserial opens as socket://."""

import selectors
import socket
from collections.abc import Callable
from contextlib import suppress

from ecuhil.targets.rig.can.slcan import REFUSAL, is_frame

_HOST = "127.0.0.1"
_MOST_UNSENT = 1 << 20
_LONGEST_LINE = 200
_VERSION = b"V0100\r"


class Port:
    """As a serial port, it has one user at a time, and loses what nobody reads."""

    def __init__(
        self, selector: selectors.BaseSelector, take: Callable[[bytes], None], wish: int = 0
    ) -> None:
        self._selector, self._take = selector, take
        try:
            self._listener = socket.create_server((_HOST, wish))
        except OSError:
            self._listener = socket.create_server((_HOST, 0))
        self._listener.setblocking(False)
        self.url = f"socket://{_HOST}:{self._listener.getsockname()[1]}"
        self.users = 0  # that it has had
        self._user: socket.socket | None = None
        self._unsent = bytearray()
        selector.register(self._listener, selectors.EVENT_READ, self._accept)

    def write(self, data: bytes) -> None:
        if self._user and len(self._unsent) < _MOST_UNSENT:
            self._unsent += data

    def flush(self) -> None:
        if self._user and self._unsent:
            try:
                del self._unsent[: self._user.send(self._unsent)]
            except BlockingIOError:
                pass
            except OSError:
                self._hang_up()

    def close(self) -> None:
        self._hang_up()
        self._listener.close()

    def _accept(self) -> None:
        with suppress(OSError):
            user, _ = self._listener.accept()
            while self._read():  # the last user may just have left
                pass
            if self._user:
                user.close()
                return
            user.setblocking(False)
            user.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._user, self.users = user, self.users + 1
            self._selector.register(user, selectors.EVENT_READ, self._read)

    def _read(self) -> bool:
        if not self._user:
            return False
        try:
            data = self._user.recv(1 << 16)
            if quick := getattr(socket, "TCP_QUICKACK", None):  # pyserial waits for each ACK
                self._user.setsockopt(socket.IPPROTO_TCP, quick, 1)
        except BlockingIOError:
            return False
        except OSError:
            data = b""
        if data:
            self._take(data)
        else:
            self._hang_up()
        return bool(data)

    def _hang_up(self) -> None:
        if self._user:
            self._selector.unregister(self._user)
            self._user.close()
        self._user = None
        self._unsent.clear()


class SlcanPort:
    """An slcan adapter. It hands on each whole frame, as its line without the end."""

    def __init__(
        self, selector: selectors.BaseSelector, take: Callable[[bytes], None], wish: int = 0
    ) -> None:
        self.port = Port(selector, self._receive, wish)
        self._take = take
        self._unfinished = b""
        self._user = 0
        self._opened_by: int | None = None

    def deliver(self, line: bytes) -> None:
        if self._opened_by == self.port.users:
            self.port.write(line + b"\r")

    def _receive(self, data: bytes) -> None:
        if self._user != self.port.users:
            self._user, self._unfinished = self.port.users, b""
        *lines, rest = (self._unfinished + data).split(b"\r")
        self._unfinished = rest[-_LONGEST_LINE:]
        for line in lines:
            if is_frame(line) and self._opened_by == self._user:
                self._take(line)
            elif line == b"V":
                self.port.write(_VERSION)
            elif line in (b"O", b"L", b"C"):
                self._opened_by = None if line == b"C" else self._user
                self.port.write(b"\r")
            else:
                setting = not line or (len(line) == 2 and line[:1] in b"SY")
                self.port.write(b"\r" if setting else REFUSAL)
