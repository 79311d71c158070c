"""What a test does to the ECU's wires: a frame of its own, a cut bus, an open ignition line."""

import operator

from ecugen.can.bus import CLASSIC_LENGTH, Bus
from ecugen.errors import InputError, suggestion
from ecuhil.core.ecu import Target
from ecuhil.core.frames import Frames
from ecuhil.plant.can.receiver import NEVER
from ecuhil.plant.can.tester import RawFrame, enqueue
from ecuhil.plant.can.wire import LENGTHS
from ecuhil.plant.delivery import Delivery
from ecuhil.plant.world import World

_STANDARD_BITS, _EXTENDED_BITS = 11, 29


def channel_number(bus: Bus, channel: str) -> int:
    if channel not in bus.channels:
        hint = suggestion(str(channel), bus.channels)
        raise InputError(f"The signal map has no CAN channel {channel!r}. {hint}")
    return bus.channels.index(channel)


def raw_frame(
    bus: Bus, id: int, data: bytes, channel: str | None, extended: bool | None, fd: bool | None
) -> RawFrame:
    """What is left open is as in the mapped message with this ID, or else as plain as can be."""
    try:
        id, data = operator.index(id), bytes(iter(data))
    except (TypeError, ValueError):
        raise InputError(
            f"Cannot send {id!r} with {data!r}. Give a whole number as the ID, and bytes."
        ) from None
    numbers = range(len(bus.channels)) if channel is None else [channel_number(bus, channel)]
    mapped = [
        message
        for message in (*bus.to_ecu, *bus.from_ecu)
        if message.frame_id == id
        and message.channel in numbers
        and extended in (None, message.extended)
    ]
    numbers = sorted({message.channel for message in mapped}) or numbers[:1]
    if len(numbers) > 1:
        names = " or ".join(f'"{bus.channels[number]}"' for number in numbers)
        raise InputError(f"The frame {id:#x} could go on several channels. Give channel={names}.")
    if extended is None:
        extended = mapped[0].extended if mapped else id >= 1 << _STANDARD_BITS
    if fd is None:
        fd = len(data) > CLASSIC_LENGTH or any(message.fd for message in mapped)
    bits = _EXTENDED_BITS if extended else _STANDARD_BITS
    if not 0 <= id < 1 << bits:
        raise InputError(f"{id:#x} is no ID of {bits} bits. Give 0 to {(1 << bits) - 1:#x}.")
    if len(data) not in LENGTHS or (len(data) > CLASSIC_LENGTH and not fd):
        longer = ", ".join(str(each) for each in LENGTHS if each > CLASSIC_LENGTH)
        raise InputError(f"No frame has {len(data)} bytes. Give up to 8, or with CAN FD {longer}.")
    return RawFrame(id, data, numbers[0], bool(extended), bool(fd))


class OpenContact:
    """The target, with its own ignition line open while the rest of the car has ignition."""

    def __init__(self, target: Target) -> None:
        self.name, self.lamps, self._target = target.name, target.lamps, target

    def power(self, on: bool) -> None:
        self._target.power(on)

    def step(self, frames: Frames, ignition: bool) -> tuple[Frames, int]:
        return self._target.step(frames, False)


class Harness:
    """The wires between the car and the ECU."""

    def __init__(self, world: World, bus: Bus, delivery: Delivery) -> None:
        self._world, self._bus, self._delivery = world, bus, delivery

    def send(self, frame: RawFrame) -> None:
        if self._world.socket.cut >> frame.channel & 1:
            self._delivery.frame_is_lost(frame.id, "its bus was cut. Repair that first.")
        enqueue(self._world.socket.requests, frame)

    def cut(self, channel: str | None) -> None:
        world, bus = self._world, self._bus
        numbers = range(len(bus.channels)) if channel is None else [channel_number(bus, channel)]
        self._delivery.require_frames_sent("the bus was cut", numbers)
        for number in numbers:
            world.socket.cut |= 1 << number
        for outgoing in world.sender.messages[: world.sender.message_count]:
            outgoing.silent |= outgoing.envelope.channel in numbers
        for incoming in world.receiver.messages[: world.receiver.message_count]:
            incoming.cut |= incoming.envelope.channel in numbers

    def mend(self) -> None:
        """The ECU's counters have run on. `Faults` has the silent messages sent again."""
        receiver = self._world.receiver
        self._world.socket.cut = 0
        for incoming in receiver.messages[: receiver.message_count]:
            if incoming.cut:
                incoming.cut, incoming.last_count = False, NEVER
