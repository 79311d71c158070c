"""What arrives over a serial port, on seeded damage: what was sent, or a clear error."""

import random
import struct
from binascii import crc32
from contextlib import suppress

import pytest
import serial
from can import CanOperationError

from ecuhil.core.frames import ROW
from ecuhil.targets.pil import link
from ecuhil.targets.rig.can.slcan import StrictSlcan, is_frame, row_of
from ecuhil.targets.rig.io.driver import IoBoard
from ecuhil.targets.target import TargetError
from tests.support.recordings.fuzzing import caps, damaged, needs_cpu_timer

pytestmark = [
    needs_cpu_timer,
    pytest.mark.parametrize("cases", [100, pytest.param(1000, marks=pytest.mark.long)]),
]


class Port:
    """It has `waiting` to be read, and adds what `answer` makes of each write."""

    timeout = write_timeout = 0
    is_open = True
    waiting = b""

    def answer(self, data):
        return b""

    def write(self, data):
        self.waiting += self.answer(data)
        return len(data)

    def read(self, size):
        data, self.waiting = self.waiting[:size], self.waiting[size:]
        return data

    def read_until(self, end, size):
        return self.read(self.waiting[:size].find(end) + 1 or size)

    def open(self):
        pass

    close = flush = open


@pytest.fixture
def port(monkeypatch):
    port = Port()
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: port)
    return port


def versions(whole, cases):
    """The sound one comes first."""
    return [whole, *(damaged(whole, random.Random(case)) for case in range(cases))]


def test_slcan(port, cases):
    """It has no checksum, so a changed digit cannot show. Our two decoders must agree, though."""
    whole = b"t1232AABB\rz\rT1ABCDEF080102030405060708\rt7FF1CC0BB8\rd1009" + b"5A" * 12 + b"\r"
    with StrictSlcan("port", sleep_after_open=0) as bus:
        bus.prepare(1)
        for data in versions(whole, cases):
            port.waiting, rows, torn = data + b"\r", [], False
            with caps():
                while True:
                    try:
                        got = bus.recv(0)
                    except CanOperationError:
                        torn = True
                        continue
                    if got is not None:
                        head = (got.arbitration_id, 0, got.is_extended_id, got.is_fd, got.dlc)
                        row = ROW.pack(*head, bytes(got.data))
                        rows.append(b"" if got.is_remote_frame else row)
                    elif not port.waiting:
                        break
            lines = [line for line in data.split(b"\r") if line not in (b"", b"z", b"Z")]
            assert torn or rows == [row_of(line, 0) for line in lines]
            assert torn != all(map(is_frame, lines))
            assert data is not whole or len(rows) == 4


def sealed(line):
    return line.encode() + b"*%08x\n" % crc32(line.encode())


def test_io_board(port, cases):
    def answer(data):
        number, command, word, *_ = data[:-10].decode().split()
        said = f"hello {word} 1 board 0.1 0" if command == "hello" else f"done 0 {number}"
        return sealed(f"{number} {said}")

    port.answer = answer
    sent = [(0, True), (1, True), (0, False), (1, False)]
    # Five exchanges open a session.
    whole = b"".join(sealed(f"{n} inputs {n}00 {word}") for n, word in enumerate([1, 3, 2, 0], 6))
    for data in versions(whole, cases):
        port.waiting = b""
        with IoBoard("port") as board, caps():
            port.waiting = data
            try:
                edges = [(edge.input, edge.high) for edge in board.poll()]
            except TargetError as error:
                assert data is not whole and "I/O board on port" in str(error)
            else:
                assert edges == (sent if data is whole else sent[: len(edges)])


def test_pil(port, cases, tmp_path, monkeypatch):
    monkeypatch.setattr(link, "cache_folder", lambda: tmp_path)
    body = b"\xc0\xdb\xdc\xdd 12.5" + bytes(range(20))
    whole = link._packed(struct.pack("<IB", 1, 0x80) + body)
    for data in versions(whole, cases):
        opened, port.waiting = link.Link("port"), data
        with caps(), suppress(*() if data is whole else [TargetError]):
            assert opened.ask(1) == body
        opened.close()
