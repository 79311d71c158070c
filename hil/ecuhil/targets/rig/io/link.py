"""Checksummed lines over a serial port that is never waited for."""

import errno
from binascii import crc32
from contextlib import suppress

import serial

_LONGEST_LINE = 200
_READS = 256  # rfc2217:// gives one byte a read


class Link:
    """Raises OSError when the port fails."""

    def __init__(self, url: str) -> None:
        self._port = serial.serial_for_url(url, 115200, timeout=0, exclusive=True, do_not_open=True)
        if not url.lower().startswith("rfc2217:"):  # which refuses the setting
            self._port.write_timeout = 0
        self._port.open()
        self.unfinished = b""

    def send(self, *words: object, fresh_line: bool = False) -> None:
        body = " ".join(map(str, words)).encode()
        line = b"\n" * fresh_line + body + _check(body) + b"\n"
        if self._port.write(line) != len(line):
            raise OSError(errno.ENOBUFS, "the port takes no more data")

    def lines(self) -> list[bytes]:
        data = self.unfinished
        for _ in range(_READS):
            if not (chunk := self._port.read(1024)):
                break
            data += chunk
        *lines, rest = data.split(b"\n")
        self.unfinished = rest[-_LONGEST_LINE:]
        return [line.strip() for line in lines if line.strip()]

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()


def words_of(line: bytes) -> list[str]:
    """No words if the line is torn."""
    body = line[:-9]
    return body.decode("ascii", "replace").split() if line[-9:] == _check(body) else []


def _check(body: bytes) -> bytes:
    return b"*%08x" % crc32(body)
