"""Sends the ECU's inputs: each mapped message when it is due, with any faults put into it."""

import math

from ecugen.function import TICK_MS
from ecuhil.core.trace import Samples
from ecuhil.plant.can.coding import (
    decode,
    encode,
)
from ecuhil.plant.can.sender import (
    EVERY_PAGE,
    NONE,
    Filling,
    Input,
    Outgoing,
    Sender,
    has_source,
    vary_error,
)
from ecuhil.plant.can.wire import (
    MAX_LENGTH,
    Frame,
    checksum,
    following_count,
    read_bits,
    write_bits,
)
from ecuhil.plant.compiled import kernel
from ecuhil.plant.native.operations import set_word, word_at
from ecuhil.plant.sensors.sensing import Sensing, read_sensor, sensed_truth

_NEVER_MS = 2**62


@kernel
def send(
    sender: Sender, sensing: Sensing, cells: Samples, tick: int, awake: bool, frames: list[Frame]
) -> int:
    """Writes this tick's frames and returns their number. What does not fit waits for the next."""
    sender.ignition = 1.0 if awake and not sender.key_bounces else 0.0
    count, any_news = 0, _has_news(sender, cells) or sender.news_waiting
    if tick * TICK_MS < sender.next_due_ms and not any_news:
        return count
    next_due_ms, sender.news_waiting = _NEVER_MS, False
    for message in sender.messages[: sender.message_count]:
        if message.cycle_ms and tick * TICK_MS < message.due_ms:
            next_due_ms = min(next_due_ms, message.due_ms)
            continue
        if count == sender.most_a_tick:
            next_due_ms, sender.news_waiting = 0, any_news
            break
        if message.cycle_ms:
            _take_turn(message, tick)
            next_due_ms = min(next_due_ms, message.due_ms)
        elif any_news and _take_news(sender, message, cells):
            sender.news_waiting = True  # another of its pages may have some too
        else:
            continue
        if awake or message.never_sleeps:
            frame = frames[count]
            if _is_unchanged(sender, message, cells):
                _copy(frame, message.filling)
            else:
                _fill(frame, sender, message, sensing, cells, tick)
            _seal(frame, message)
            message.page = message.page + 1 if message.page + 1 < message.page_count else 0
            count += not message.silent
    sender.next_due_ms = next_due_ms
    return count


@kernel
def _has_news(sender: Sender, cells: Samples) -> bool:
    found = False
    for index in range(sender.news_count):
        news = sender.news[index]
        found |= cells[news.cell] != news.seen
        news.seen = cells[news.cell]
    return found


@kernel
def _take_turn(message: Outgoing, tick: int) -> None:
    message.due_ms += message.cycle_ms
    if message.due_ms <= tick * TICK_MS:  # after a sleep
        message.due_ms += (
            (tick * TICK_MS - message.due_ms) // message.cycle_ms + 1
        ) * message.cycle_ms


@kernel
def _take_news(sender: Sender, message: Outgoing, cells: Samples) -> bool:
    """Turns to a page that has news, if there is one."""
    found = False
    for position in range(message.first_member, message.end_member):
        member = sender.members[position]
        signal = sender.inputs[member.input]
        if signal.news_cell == NONE or cells[signal.news_cell] == signal.news_sent:
            continue
        if not found and member.page != EVERY_PAGE:
            message.page = member.page
        found = True
        if member.page in (EVERY_PAGE, message.page):
            signal.news_sent = cells[signal.news_cell]
    return found


@kernel
def _is_unchanged(sender: Sender, message: Outgoing, cells: Samples) -> bool:
    """Most frames, such as those of a radar's empty slots, hold what they held before."""
    if message.reusable != sender.setting:
        return False
    for position in range(message.first_member, message.end_member):
        member = sender.members[position]
        if member.cell != NONE and _differ(cells[member.cell], member.seen):
            return False
    return True


@kernel
def _copy(to: Frame | Filling, other: Frame | Filling) -> None:
    for first in range(0, MAX_LENGTH, 8):
        set_word(to.data, first, word_at(other.data, first))


@kernel
def _fill(
    frame: Frame, sender: Sender, message: Outgoing, sensing: Sensing, cells: Samples, tick: int
) -> None:
    for byte in range(MAX_LENGTH):
        frame.data[byte] = 0
    reusable = message.page_count == 1 and not message.overlaps
    # Forced values go last, so that no signal that shares their bits can hide them.
    for forced in (False, True):
        any_forced = False
        for position in range(message.first_member, message.end_member):
            member = sender.members[position]
            signal = sender.inputs[member.input]
            any_forced |= signal.forced
            reusable &= signal.sensor == NONE and not signal.error.varies
            reusable &= signal.coding.part_count == 1
            if reusable:
                member.cell, member.seen = signal.cell, cells[max(signal.cell, 0)]
            if signal.forced != forced or member.page not in (EVERY_PAGE, message.page):
                continue
            if not forced and has_source(signal) and signal.sampled_tick != tick:
                _sample(sender, signal, sensing, cells, tick)
            part = signal.coding.parts[member.part]
            if part.selector.length:
                write_bits(frame, part.selector, part.selected)
            write_bits(frame, part.bits, part.raw)
        if not any_forced:
            break
    message.reusable = sender.setting if reusable else NONE
    if reusable:
        _copy(message.filling, frame)
    if message.overlaps and not any_forced:
        _read_back(frame, sender, message, sensing, cells, tick)


@kernel
def _read_back(
    frame: Frame, sender: Sender, message: Outgoing, sensing: Sensing, cells: Samples, tick: int
) -> None:
    """Inputs may share their bits for as long as they agree."""
    for position in range(message.first_member, message.end_member):
        member = sender.members[position]
        signal = sender.inputs[member.input]
        if signal.overwritten_by == NONE or member.page not in (EVERY_PAGE, message.page):
            continue
        part = signal.coding.parts[member.part]
        meant, part.raw = part.raw, read_bits(frame, part.bits)
        if part.raw != meant:
            _check_arrival(sender, signal, decode(signal.coding), sensing, cells, tick)
        part.raw = meant


@kernel
def _sample(sender: Sender, signal: Input, sensing: Sensing, cells: Samples, tick: int) -> None:
    signal.sampled_tick = tick
    if signal.sensor == NONE:
        value = cells[signal.cell]
    else:
        value = read_sensor(sensing.sensors[signal.sensor], tick)
    if signal.error.varies:
        vary_error(signal, tick, sender.messages[signal.coding.parts[0].message].silent)
    value = value * signal.error_gain + signal.error_offset
    # Most signals rest. Whether a noisy one has is a guess that costs more than encoding it.
    if signal.sensor != NONE or _differ(value, signal.encoded):
        signal.encoded = value
        shortfall = encode(signal.coding, value)
        if abs(shortfall) > signal.slack:
            _check_arrival(sender, signal, value - shortfall, sensing, cells, tick)


@kernel
def _differ(one: float, other: float) -> bool:
    return one != other and not (math.isnan(one) and math.isnan(other))


@kernel
def _check_arrival(
    sender: Sender, signal: Input, sent: float, sensing: Sensing, cells: Samples, tick: int
) -> None:
    """Holds what was sent against the truth with the test's faults, so noise is never a loss."""
    if signal.sensor == NONE:
        truth = cells[signal.truth_cell]
    else:
        truth = sensed_truth(sensing.sensors[signal.sensor], tick)
    truth = truth * signal.error_gain + signal.error_offset
    if signal.lost or math.isnan(truth) or abs(truth - sent) <= signal.slack:
        return
    if signal.saturates_low and max(truth, sent) < signal.lowest + signal.slack:
        return
    if signal.saturates_high and min(truth, sent) > signal.highest - signal.slack:
        return
    signal.lost, signal.lost_tick, signal.lost_value = True, tick, truth
    sender.loss_count += 1


@kernel
def _seal(frame: Frame, message: Outgoing) -> None:
    envelope = message.envelope
    frame.id, frame.channel, frame.extended = envelope.id, envelope.channel, envelope.extended
    frame.fd = envelope.fd
    if not message.counter_frozen:
        message.count = following_count(envelope, message.count)
    write_bits(frame, envelope.counter, message.count)
    seal = envelope.seal
    if seal.bits.length:
        if seal.nibble.length:
            write_bits(frame, seal.nibble, seal.nibble_raw)
        flipped = 0xFF if message.checksum_corrupt else 0
        write_bits(frame, seal.bits, checksum(frame, envelope, message.count) ^ flipped)
    frame.length = envelope.length - message.bytes_cut
    for byte in range(envelope.length - message.bytes_cut, envelope.length):
        frame.data[byte] = 0
