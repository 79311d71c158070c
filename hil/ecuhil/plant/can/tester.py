"""The diagnostic socket: a test's own frames to the ECU, and those from its response ID."""

from typing import Annotated, NamedTuple

from ecugen.can.bus import CLASSIC_LENGTH, DiagnosticAddress
from ecugen.errors import InputError
from ecuhil.plant.can.wire import MAX_LENGTH, Frame
from ecuhil.plant.compiled import kernel
from ecuhil.plant.records import record

_QUEUE = 64


class RawFrame(NamedTuple):
    id: int
    data: bytes
    channel: int
    extended: bool
    fd: bool = False


@record
class Payload:
    id: int
    channel: int
    extended: bool
    fd: bool
    length: int
    data: Annotated[list[int], MAX_LENGTH]


@record
class Queue:
    written: int
    read: int
    payloads: Annotated[list[Payload], _QUEUE]


@record
class Socket:
    plugged: bool
    channel: int
    extended: bool
    cut: int  # a bit for each channel on which nothing passes
    response_id: int
    requests: Queue
    responses: Queue


@kernel
def send_request(socket: Socket, frame: Frame) -> bool:
    """One frame a tick."""
    queue = socket.requests
    if queue.read == queue.written:
        return False
    payload = queue.payloads[queue.read % _QUEUE]
    queue.read += 1
    frame.id, frame.channel, frame.extended = payload.id, payload.channel, payload.extended
    frame.fd, frame.length = payload.fd, payload.length
    for byte in range(MAX_LENGTH):
        frame.data[byte] = payload.data[byte] if byte < payload.length else 0
    return not socket.cut >> payload.channel & 1


@kernel
def hear_responses(socket: Socket, frames: list[Frame], count: int) -> None:
    queue = socket.responses
    for position in range(count if socket.plugged and not socket.cut >> socket.channel & 1 else 0):
        frame = frames[position]
        ours = frame.id == socket.response_id and bool(frame.extended) == socket.extended
        if ours and frame.channel == socket.channel and queue.written - queue.read < _QUEUE:
            payload = queue.payloads[queue.written % _QUEUE]
            queue.written += 1
            payload.length = min(frame.length, CLASSIC_LENGTH)
            for byte in range(CLASSIC_LENGTH):
                payload.data[byte] = frame.data[byte]


def enqueue(queue: Queue, frame: RawFrame) -> None:
    if queue.written - queue.read == _QUEUE:
        raise InputError(f"{_QUEUE} frames wait already, and one goes each tick. Let time pass.")
    payload = queue.payloads[queue.written % _QUEUE]
    payload.id, data, payload.channel, payload.extended, payload.fd = frame
    payload.length, payload.data[: len(data)] = len(data), list(data)
    queue.written += 1


def waiting(queue: Queue) -> list[Payload]:
    return [queue.payloads[number % _QUEUE] for number in range(queue.read, queue.written)]


class Tester:
    def __init__(self, socket: Socket, address: DiagnosticAddress) -> None:
        self.address, self._socket = address, socket
        socket.plugged, socket.channel, socket.extended = True, address.channel, address.extended
        socket.response_id = address.response_id

    def send(self, data: bytes) -> None:
        to = self.address
        enqueue(self._socket.requests, RawFrame(to.request_id, data, to.channel, to.extended))

    def receive(self) -> bytes | None:
        queue = self._socket.responses
        if queue.read == queue.written:
            return None
        payload = queue.payloads[queue.read % _QUEUE]
        queue.read += 1
        return bytes(payload.data[: payload.length])
