"""Tells from the ECU's own cyclic messages whether frames get lost or held up on their way."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, cast

from ecugen.can.bus import Bus, Message
from ecuhil.core.ecu import TargetError
from ecuhil.plant.can.ignition import debounce_s
from ecuhil.plant.can.wire import Envelope, Frame, following_count, read_bits, set_envelope

_FIRST_FRAME_S = 1.0  # from ignition on
_STRAGGLERS_S = 0.1  # in which frames from before the last ignition off may still come
_RESET_REQUEST = [0x02, 0x11]
_RESET_S = 0.5


@dataclass
class _Stream:
    message: Message
    envelope: Envelope
    due: float | None = None
    count: int | None = None


class Watch:
    """A message is watched from its first frame on, for as long as the ECU is awake."""

    def __init__(self, bus: Bus) -> None:
        self.worst_delay_s = 0.0
        self.latest = ""  # the name of the message with that delay
        self._diagnostics = bus.diagnostics
        self._streams: dict[tuple[int, int, bool], _Stream] = {}
        for message in bus.from_ecu:
            if message.cycle_ms and message.timeout_ms:
                stream = _Stream(message, Envelope())
                set_envelope(stream.envelope, message)
                self._streams[message.frame_id, message.channel, message.extended] = stream
        cycles_ms = (stream.message.cycle_ms or 0 for stream in self._streams.values())
        self._patience_s = _FIRST_FRAME_S + debounce_s(bus) + min(cycles_ms, default=0) / 1000
        self._waking_s = _STRAGGLERS_S + debounce_s(bus)
        self.rest(0.0)

    def rest(self, until: float) -> None:
        """No frame of the ECU counts as overdue before this time."""
        self._woke, self._heard = until, not self._streams
        for stream in self._streams.values():
            stream.due = stream.count = None

    def note_sent(self, now: float, rows: list[tuple[Any, ...]]) -> None:
        if address := self._diagnostics:
            for frame_id, channel, *_, data in rows:
                to_ecu = (frame_id, channel) == (address.request_id, address.channel)
                if to_ecu and data[:2].tolist() == _RESET_REQUEST:
                    self.rest(now + _RESET_S)

    def note_heard(self, now: float, rows: list[tuple[Any, ...]]) -> None:
        """`now` is from just before they were read. Raises TargetError for a loss."""
        if now < self._woke + self._waking_s:
            return
        for stream in self._streams.values():
            if stream.due is not None and now - stream.due > self.worst_delay_s:
                self.worst_delay_s, self.latest = now - stream.due, stream.message.name
        for frame_id, channel, extended, _, length, data in rows:
            if found := self._streams.get((frame_id, channel, bool(extended))):
                self._heard, found.due = True, now + (found.message.cycle_ms or 0) / 1000
                if found.message.counter and length == found.message.length:
                    _follow_counter(found, data.tobytes())
        if not self._heard and now > self._woke + self._patience_s:
            raise TargetError(
                f"The ECU sent none of its messages within {self._patience_s:.1f} s of ignition "
                "on. Check its supply, the CAN wiring and the bit rate."
            )


def _follow_counter(stream: _Stream, data: bytes) -> None:
    last = stream.count
    stream.count = read_bits(cast(Frame, SimpleNamespace(data=data)), stream.envelope.counter)
    if last is not None and stream.count != following_count(stream.envelope, last):
        raise TargetError(
            f"A frame of {stream.message.name} was lost: its counter went from {last} to "
            f"{stream.count}. Check the adapter and the CAN wiring."
        )
