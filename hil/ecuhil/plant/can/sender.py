"""Sends the ECU's inputs: each mapped message at its cycle time, with any faults put into it."""

from collections.abc import Sequence
from typing import Annotated

from ecugen.can.bus import Binding, Message
from ecugen.errors import InputError
from ecugen.function import TICK_MS
from ecuhil.plant.can.coding import (
    MAX_MESSAGES,
    MAX_SIGNALS,
    Coding,
    encode,
    messages_of,
    set_coding,
)
from ecuhil.plant.can.wire import (
    CLASSIC_LENGTH,
    MAX_LENGTH,
    NO_CHECKSUM,
    Envelope,
    Frame,
    checksum,
    following_count,
    set_envelope,
    write_bits,
)
from ecuhil.plant.compiled import kernel
from ecuhil.plant.noise import chance
from ecuhil.plant.records import record
from ecuhil.plant.sensing import Sensing, read_sensor

NO_SENSOR = -1
_MAX_MEMBERS = 4 * MAX_SIGNALS
_DEFAULT_CYCLE_MS = 20
_EVERY_PAGE = -1


@record
class Input:
    """One of our signals, or one element of an array."""

    coding: Coding
    sensor: int
    forced: bool  # a fault has set its raw values
    sampled_tick: int


@record
class Member:
    """A part of an input, as one of the things that a message carries."""

    input: int
    part: int
    page: int


@record
class Outgoing:
    envelope: Envelope
    cycle_ms: int
    due_ms: int
    count: int
    page: int
    page_count: int
    first_member: int
    end_member: int
    silent: bool
    counter_frozen: bool
    checksum_corrupt: bool
    bytes_cut: int


@record
class Sender:
    message_count: int
    messages: Annotated[list[Outgoing], MAX_MESSAGES]
    members: Annotated[list[Member], _MAX_MEMBERS]
    inputs: Annotated[list[Input], MAX_SIGNALS]


def build_sender(sender: Sender, signals: Sequence[tuple[Binding, str, int]], seed: int) -> None:
    """Each signal is a binding, the unit of its values, and its sensor or NO_SENSOR."""
    messages = messages_of([binding for binding, _, _ in signals])
    if sum(len(binding.terms) for binding, _, _ in signals) > _MAX_MEMBERS:
        raise InputError(
            f"{signals[-1][0].key}: the bench sends at most {_MAX_MEMBERS} DBC signals. Map fewer."
        )
    carried: list[list[tuple[int, int]]] = [[] for _ in messages]
    for index, (binding, unit, sensor) in enumerate(signals):
        signal = sender.inputs[index]
        set_coding(signal.coding, binding, unit, messages)
        signal.sensor = sensor
        restore(signal, binding)
        for part in range(signal.coding.part_count):
            carried[signal.coding.parts[part].message].append((index, part))
    sender.message_count = len(messages)
    first_member = 0
    for outgoing, message, members in zip(sender.messages, messages, carried, strict=False):
        _schedule(outgoing, message, seed)
        outgoing.first_member = first_member
        outgoing.end_member = first_member = first_member + len(members)
        _list_members(sender, outgoing, members)


def restore(signal: Input, binding: Binding) -> None:
    """Without a sensor, a signal is empty if it can be, and else as near to zero as it can be."""
    signal.forced = False
    signal.sampled_tick = -1
    encode(signal.coding, 0.0)
    if binding.empty:
        signal.coding.parts[signal.coding.leading].raw = min(binding.empty)


def _schedule(outgoing: Outgoing, message: Message, seed: int) -> None:
    set_envelope(outgoing.envelope, message)
    in_time = (message.timeout_ms or 0) // 3 or _DEFAULT_CYCLE_MS
    outgoing.cycle_ms = max(message.cycle_ms or min(in_time, _DEFAULT_CYCLE_MS), TICK_MS)
    # Messages of one cycle time go together, so that the parts of a sum are of one instant.
    outgoing.due_ms = chance(seed, f"phase/{outgoing.cycle_ms}").randrange(outgoing.cycle_ms)


def _list_members(sender: Sender, outgoing: Outgoing, members: list[tuple[int, int]]) -> None:
    pages: dict[tuple[int, int], int] = {}
    # Where two of our signals share their bits, the one with a sensor is written last.
    ordered = sorted(members, key=lambda member: sender.inputs[member[0]].sensor)
    for position, (index, part_index) in enumerate(ordered, outgoing.first_member):
        member, part = sender.members[position], sender.inputs[index].coding.parts[part_index]
        member.input, member.part, member.page = index, part_index, _EVERY_PAGE
        if part.selector.length:
            member.page = pages.setdefault((part.selector.start, part.selected), len(pages))
    outgoing.page_count = max(len(pages), 1)


@kernel
def send(sender: Sender, sensing: Sensing, tick: int, awake: bool, frames: list[Frame]) -> int:
    """Writes the frames that are due in this tick, and returns their number."""
    count = 0
    for index in range(sender.message_count):
        message = sender.messages[index]
        if message.due_ms > tick * TICK_MS:
            continue
        message.due_ms += message.cycle_ms
        if not awake:
            continue
        frame = frames[count]
        _fill(frame, sender, message, sensing, tick)
        _seal(frame, message)
        message.page = (message.page + 1) % message.page_count
        count += not message.silent
    return count


@kernel
def _fill(frame: Frame, sender: Sender, message: Outgoing, sensing: Sensing, tick: int) -> None:
    for byte in range(MAX_LENGTH):
        frame.data[byte] = 0
    # Forced values go last, so that no signal that shares their bits can hide them.
    for forced in (False, True):
        for position in range(message.first_member, message.end_member):
            member = sender.members[position]
            signal = sender.inputs[member.input]
            if signal.forced != forced or member.page not in (_EVERY_PAGE, message.page):
                continue
            if not forced and signal.sensor != NO_SENSOR and signal.sampled_tick != tick:
                signal.sampled_tick = tick
                encode(signal.coding, read_sensor(sensing.sensors[signal.sensor], tick))
            part = signal.coding.parts[member.part]
            write_bits(frame, part.selector, part.selected)
            write_bits(frame, part.bits, part.raw)


@kernel
def _seal(frame: Frame, message: Outgoing) -> None:
    envelope = message.envelope
    frame.id, frame.channel, frame.extended = envelope.id, envelope.channel, envelope.extended
    frame.fd = envelope.length > CLASSIC_LENGTH
    if not message.counter_frozen:
        message.count = following_count(envelope, message.count)
    write_bits(frame, envelope.counter, message.count)
    if envelope.checksum_kind != NO_CHECKSUM:
        flipped = 0xFF if message.checksum_corrupt else 0
        frame.data[envelope.checksum_byte] = checksum(frame, envelope) ^ flipped
    frame.length = envelope.length - message.bytes_cut
    for byte in range(envelope.length - message.bytes_cut, envelope.length):
        frame.data[byte] = 0
