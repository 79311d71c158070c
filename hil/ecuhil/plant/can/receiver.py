"""Hears the ECU's outputs. A corrupt frame is ignored, and a value that has timed out is 0."""

import math
from collections.abc import Sequence
from typing import Annotated

from ecugen.can.bus import Binding
from ecugen.function import TICK_MS
from ecuhil.plant.can.coding import (
    MAX_MESSAGES,
    MAX_PARTS,
    MAX_SIGNALS,
    Coding,
    decode,
    messages_of,
    set_coding,
)
from ecuhil.plant.can.wire import (
    Bits,
    Envelope,
    Frame,
    checksum,
    following_count,
    place_of,
    read_bits,
    set_bits,
    set_envelope,
)
from ecuhil.plant.compiled import kernel
from ecuhil.plant.native.operations import word_at
from ecuhil.plant.records import record

NEVER = -1
STALE_CYCLES = 2  # without a frame for so long, the ECU has stopped sending it
_FOREVER_TICKS = 2**62


@record
class Incoming:
    envelope: Envelope
    cut: bool  # off from the ECU
    last_count: int  # or NEVER, since the ECU woke
    first_output: int  # all that it carries lie from here to the end
    end_output: int
    # A frame whose bits under this mask are as in the last changes no output. 0 if one might.
    telling: int
    told: int
    may_repeat: bool  # `told` is of the last frame, and its values still stand


@record
class Output:
    """One of our signals, or one element of an array."""

    value: float
    timeout_ticks: int
    stale_ticks: int
    fresh_until: Annotated[list[int], MAX_PARTS]  # by part
    unheard_tick: int  # when it was last late or corrupt while the ECU was awake, or NEVER
    enable: Bits
    coding: Coding


@record
class Receiver:
    awake: bool
    changed: bool  # an output may have, since this was last cleared
    waking_ticks: int  # for the ECU to notice the key
    woken_tick: int
    excused_until: int  # the ECU may be restarting, so what it fails to send is no loss
    all_fresh_until: int  # no output can time out before this tick is over
    message_count: int
    output_count: int
    messages: Annotated[list[Incoming], MAX_MESSAGES]
    outputs: Annotated[list[Output], MAX_SIGNALS]


def build_receiver(
    receiver: Receiver, signals: Sequence[tuple[Binding, str]], waking_s: float = 0.0
) -> None:
    """Each signal is a binding and the unit of its values."""
    receiver.waking_ticks = math.ceil(1000 * waking_s / TICK_MS)
    messages = messages_of([binding for binding, _ in signals])
    receiver.message_count, receiver.output_count = len(messages), len(signals)
    for incoming, message in zip(receiver.messages, messages, strict=False):
        set_envelope(incoming.envelope, message)
        carried = [
            index
            for index, (binding, _) in enumerate(signals)
            if any(term.message == message for term in binding.terms)
        ]
        incoming.first_output, incoming.end_output = carried[0], carried[-1] + 1
    for output, (binding, unit) in zip(receiver.outputs, signals, strict=False):
        set_coding(output.coding, binding, unit, messages)
        output.unheard_tick = NEVER
        if binding.enable:
            set_bits(output.enable, binding.enable)
        timeouts = [term.message.timeout_ms for term in binding.terms if term.message.timeout_ms]
        output.timeout_ticks = math.ceil(max(timeouts) / TICK_MS) if timeouts else _FOREVER_TICKS
        output.stale_ticks = STALE_CYCLES * (binding.terms[0].message.cycle_ms or 0) // TICK_MS
    for index, incoming in enumerate(receiver.messages[: len(messages)]):
        outputs = receiver.outputs[incoming.first_output : incoming.end_output]
        incoming.telling = _telling_bits(index, outputs)


def _telling_bits(message: int, outputs: list[Output]) -> int:
    """Those that carry outputs, if each is one field in the first eight bytes of every frame."""
    places: set[int] = set()
    for output in outputs:
        parts = output.coding.parts[: output.coding.part_count]
        if all(part.message != message for part in parts):
            continue
        if parts[1:] or parts[0].selector.length:
            return 0
        for bits in (output.enable, parts[0].bits):
            places.update(place_of(bits, bit) for bit in range(bits.length))
    return sum(1 << place for place in places) if max(places, default=0) < 64 else 0


def drop_stale(receiver: Receiver, tick: int, restarted: bool) -> None:
    """As the ECU is woken, only what it is still sending stands. The rest is from its last trip."""
    for output in receiver.outputs[: receiver.output_count]:
        if output.value:
            heard_tick = output.fresh_until[0] - output.timeout_ticks
            if restarted or tick - heard_tick >= output.stale_ticks:
                _drop(receiver, output)


def excuse_restart(receiver: Receiver, tick: int) -> None:
    """The ECU alone is without ignition until this tick. Its outputs time out as ever."""
    timeouts = (output.timeout_ticks for output in receiver.outputs[: receiver.output_count])
    longest = max((ticks for ticks in timeouts if ticks != _FOREVER_TICKS), default=0)
    receiver.excused_until = tick + receiver.waking_ticks + longest


@kernel
def receive(receiver: Receiver, frames: list[Frame], count: int, tick: int, awake: bool) -> None:
    """Takes the frames of one tick. `awake` says whether the ECU has power and ignition."""
    if awake != receiver.awake:
        _start_afresh(receiver, tick, awake)
    for position in range(count):
        frame = frames[position]
        for index in range(receiver.message_count):
            known = receiver.messages[index].envelope
            same_id = frame.id == known.id and bool(frame.extended) == known.extended
            if same_id and frame.channel == known.channel and not receiver.messages[index].cut:
                _take(receiver, index, frame, tick)
    if tick > receiver.all_fresh_until:
        _time_out(receiver, tick)


@kernel
def _drop(receiver: Receiver, output: Output) -> None:
    if output.value:
        output.value, receiver.changed = 0.0, True
        receiver.messages[output.coding.parts[0].message].may_repeat = False


@kernel
def _time_out(receiver: Receiver, tick: int) -> None:
    receiver.all_fresh_until = _FOREVER_TICKS
    for index in range(receiver.output_count):
        output = receiver.outputs[index]
        for part in range(output.coding.part_count):
            receiver.all_fresh_until = min(receiver.all_fresh_until, output.fresh_until[part])
            if tick > output.fresh_until[part]:
                _drop(receiver, output)
                _miss(receiver, output, tick)


@kernel
def _start_afresh(receiver: Receiver, tick: int, awake: bool) -> None:
    """An ECU that wakes has one timeout for its first frame, and may start at any count."""
    receiver.awake, receiver.all_fresh_until = awake, NEVER
    receiver.woken_tick = tick + receiver.waking_ticks
    for index in range(receiver.message_count):
        receiver.messages[index].last_count = NEVER
    for index in range(receiver.output_count):
        output = receiver.outputs[index]
        if not awake:
            _drop(receiver, output)
        for part in range(output.coding.part_count):
            output.fresh_until[part] = receiver.woken_tick + output.timeout_ticks


@kernel
def _take(receiver: Receiver, message: int, frame: Frame, tick: int) -> None:
    incoming = receiver.messages[message]
    if tick < receiver.woken_tick:
        incoming.last_count = NEVER
    sound, told = _is_sound(incoming, frame), word_at(frame.data, 0) & incoming.telling
    if sound and incoming.may_repeat and told == incoming.told:
        _refresh(receiver, message, tick)
        return
    incoming.told, incoming.may_repeat = told, sound and incoming.telling != 0
    receiver.changed = True
    for index in range(incoming.first_output, incoming.end_output):
        output = receiver.outputs[index]
        carried = 0  # a bit for each part that this frame brings
        for position in range(output.coding.part_count):
            part = output.coding.parts[position]
            if part.message != message:
                continue
            if not sound:
                _miss(receiver, output, tick)
            elif read_bits(frame, part.selector) == part.selected:
                part.raw = read_bits(frame, part.bits)
                carried |= 1 << position
        if not carried:
            continue
        enabled = not output.enable.length or read_bits(frame, output.enable) != 0
        value = decode(output.coding) if enabled else 0.0
        if math.isnan(value):
            incoming.may_repeat = False
            _miss(receiver, output, tick)
            continue
        output.value = value
        for position in range(output.coding.part_count):
            if (carried >> position) & 1:
                output.fresh_until[position] = tick + output.timeout_ticks


@kernel
def _refresh(receiver: Receiver, message: int, tick: int) -> None:
    incoming = receiver.messages[message]
    for index in range(incoming.first_output, incoming.end_output):
        output = receiver.outputs[index]
        if output.coding.parts[0].message == message:
            output.fresh_until[0] = tick + output.timeout_ticks


@kernel
def _is_sound(message: Incoming, frame: Frame) -> bool:
    envelope = message.envelope
    if frame.length != envelope.length:
        return False
    seal, count = envelope.seal, read_bits(frame, envelope.counter)
    if seal.bits.length and read_bits(frame, seal.bits) != checksum(frame, envelope, count):
        return False
    if count > envelope.highest_count:
        return False
    if seal.nibble.length and read_bits(frame, seal.nibble) != seal.nibble_raw:
        return False
    last, message.last_count = message.last_count, count
    return last == NEVER or count == following_count(envelope, last)


@kernel
def _miss(receiver: Receiver, output: Output, tick: int) -> None:
    if receiver.awake and tick >= receiver.excused_until:
        output.unheard_tick = tick
