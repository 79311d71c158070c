"""The diagnostic socket: single frames to the ECU's request ID, and those from its response ID."""

from typing import Annotated

from ecugen.can.bus import CLASSIC_LENGTH, DiagnosticAddress
from ecuhil.plant.can.wire import MAX_LENGTH, Frame
from ecuhil.plant.compiled import kernel
from ecuhil.plant.records import record

_QUEUE = 64


@record
class Payload:
    length: int
    data: Annotated[list[int], CLASSIC_LENGTH]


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
    request_id: int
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
    frame.id, frame.channel, frame.extended = socket.request_id, socket.channel, socket.extended
    frame.fd, frame.length = False, payload.length
    for byte in range(MAX_LENGTH):
        frame.data[byte] = payload.data[byte] if byte < payload.length else 0
    return True


@kernel
def hear_responses(socket: Socket, frames: list[Frame], count: int) -> None:
    queue = socket.responses
    for position in range(count if socket.plugged else 0):
        frame = frames[position]
        ours = frame.id == socket.response_id and bool(frame.extended) == socket.extended
        if ours and frame.channel == socket.channel and queue.written - queue.read < _QUEUE:
            payload = queue.payloads[queue.written % _QUEUE]
            queue.written += 1
            payload.length = min(frame.length, CLASSIC_LENGTH)
            for byte in range(CLASSIC_LENGTH):
                payload.data[byte] = frame.data[byte]


class Tester:
    def __init__(self, socket: Socket, address: DiagnosticAddress) -> None:
        self.address, self._socket = address, socket
        socket.plugged, socket.channel, socket.extended = True, address.channel, address.extended
        socket.request_id, socket.response_id = address.request_id, address.response_id

    def send(self, data: bytes) -> None:
        queue = self._socket.requests
        if queue.written - queue.read == _QUEUE:
            raise BufferError("Too many diagnostic frames wait. Let some time pass.")
        payload = queue.payloads[queue.written % _QUEUE]
        payload.length = len(data)
        payload.data[: len(data)] = list(data)
        queue.written += 1

    def receive(self) -> bytes | None:
        queue = self._socket.responses
        if queue.read == queue.written:
            return None
        payload = queue.payloads[queue.read % _QUEUE]
        queue.read += 1
        return bytes(payload.data[: payload.length])
