"""Sends the ECU's inputs: each mapped message when it is due, with any faults put into it."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, NamedTuple

from ecugen.can.bus import Binding, Constant, Message, Term
from ecugen.errors import InputError
from ecugen.function import TICK_MS
from ecuhil.core.trace import Samples
from ecuhil.plant.can.coding import (
    MAX_MESSAGES,
    MAX_SIGNALS,
    Coding,
    decode,
    encode,
    messages_of,
    set_coding,
    span,
)
from ecuhil.plant.can.wire import (
    MAX_LENGTH,
    Envelope,
    Frame,
    checksum,
    following_count,
    place_of,
    read_bits,
    set_envelope,
    write_bits,
)
from ecuhil.plant.compiled import kernel
from ecuhil.plant.noise import chance
from ecuhil.plant.records import record
from ecuhil.plant.sensors.sensing import Sensing, read_sensor, sensed_truth

NONE = -1
_MAX_MEMBERS = 4 * MAX_SIGNALS
_DEFAULT_CYCLE_MS = 20
_EVERY_PAGE = -1
_NEVER_MS = 2**62
_HALF_A_COUNT = 0.501
_HALF_A_STATE = 0.499
# What a 500 kbit/s wire carries in a tick beside the ECU's own frames. A fuller bus gets more.
_FRAMES_A_TICK, _HEADROOM = 4, 1.5


class Source(NamedTuple):
    """Where an input's value comes from: a sensor, a cell of the world, or nowhere."""

    binding: Binding
    unit: str
    sensor: int = NONE
    cell: int = NONE
    news_cell: int = NONE
    members: tuple[str, ...] = ()
    never_sleeps: bool = False  # its messages are sent with the ignition off too
    raw: int | None = None  # of a constant
    truth_cell: int = NONE  # what `cell` would be without noise, or NaN if it is nothing real
    negligible: float = 0.0  # by this much, beyond rounding, a value may miss and still arrive
    signed: bool = False  # the quantity has a direction, so no sensor for it stops at zero


def constant_source(constant: Constant) -> Source:
    term = Term(constant.message, constant.bits, Fraction(1), Fraction(0), constant.selector)
    return Source(Binding((term,), "", constant.key), "", raw=constant.raw)


@record
class Input:
    """One of our signals, or one element of an array."""

    coding: Coding
    sensor: int
    cell: int
    news_cell: int
    news_sent: float
    forced: bool  # a fault has set its raw values
    error_gain: float  # these two are a fault's as well
    error_offset: float
    sampled_tick: int
    encoded: float  # the value that the raw values stand for
    truth_cell: int
    overwritten_by: int  # another input that is written over its bits, or NONE
    lowest: float  # that the bus can carry
    highest: float
    slack: float  # a value that the bus misses by more is lost
    saturates_low: bool
    saturates_high: bool
    lost: bool
    lost_tick: int  # of the first loss
    lost_value: float


@record
class Member:
    """A part of an input, as one of the things that a message carries."""

    input: int
    part: int
    page: int
    overwrites: bool  # an earlier member has some of its bits; else a 0 need not be written


@record
class Outgoing:
    envelope: Envelope
    cycle_ms: int  # 0 if it is sent when there is news
    never_sleeps: bool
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
    overlaps: bool  # one of its inputs overwrites another


@record
class News:
    """A cell whose change sends a message."""

    cell: int
    seen: float


@record
class Sender:
    ignition: float
    loss_count: int  # of inputs that have lost a value
    most_a_tick: int
    next_due_ms: int  # no cyclic message is due sooner
    news_waiting: bool  # a message may have news that is not yet sent
    news_count: int
    news: Annotated[list[News], MAX_SIGNALS]
    message_count: int
    messages: Annotated[list[Outgoing], MAX_MESSAGES]
    members: Annotated[list[Member], _MAX_MEMBERS]
    inputs: Annotated[list[Input], MAX_SIGNALS]


def build_sender(sender: Sender, sources: Sequence[Source], seed: int) -> None:
    messages = messages_of([source.binding for source in sources])
    if sum(len(source.binding.terms) for source in sources) > _MAX_MEMBERS:
        key = sources[-1].binding.key
        raise InputError(f"{key}: the bench sends at most {_MAX_MEMBERS} DBC signals. Map fewer.")
    carried: list[list[tuple[int, int]]] = [[] for _ in messages]
    for index, source in enumerate(sources):
        signal = sender.inputs[index]
        set_coding(signal.coding, source.binding, source.unit, messages, source.members)
        signal.sensor, signal.cell, signal.news_cell = source.sensor, source.cell, source.news_cell
        _set_limits(signal, source)
        restore(signal)
        if source.raw is not None:
            signal.coding.parts[0].raw = source.raw
        for part in range(signal.coding.part_count):
            carried[signal.coding.parts[part].message].append((index, part))
    sender.message_count = len(messages)
    first_member = 0
    for outgoing, message, members in zip(sender.messages, messages, carried, strict=False):
        set_envelope(outgoing.envelope, message)
        if message.cycle_ms or all(sources[index].news_cell == NONE for index, _ in members):
            outgoing.cycle_ms = cycle_ms_of(message)
            outgoing.due_ms = first_due_ms(seed, outgoing.cycle_ms)
        outgoing.never_sleeps = any(sources[index].never_sleeps for index, _ in members)
        outgoing.first_member = first_member
        outgoing.end_member = first_member = first_member + len(members)
        _list_members(sender, outgoing, members)
    news_cells = sorted({source.news_cell for source in sources} - {NONE})
    sender.news_count = len(news_cells)
    for news, cell in zip(sender.news, news_cells, strict=False):
        news.cell = cell
    mean = sum(TICK_MS / m.cycle_ms for m in sender.messages[: len(messages)] if m.cycle_ms)
    sender.most_a_tick = max(_FRAMES_A_TICK, math.ceil(_HEADROOM * mean))


def _set_limits(signal: Input, source: Source) -> None:
    coding = signal.coding
    signal.truth_cell = source.cell if source.truth_cell == NONE else source.truth_cell
    signal.overwritten_by = NONE
    signal.lowest, signal.highest = span(coding)
    rounding = _HALF_A_COUNT * abs(coding.parts[coding.part_count - 1].gain)
    signal.slack = rounding + source.negligible if source.unit else _HALF_A_STATE
    if source.binding.saturates and source.unit:
        signal.saturates_low = not lacks_sign(signal, source, -1)
        signal.saturates_high = not lacks_sign(signal, source, 1)


def send_from(sender: Sender, index: int, cell: int, unit: str) -> None:
    """Gives an input this cell as its source, in place of any other."""
    signal = sender.inputs[index]
    coding, had_source = signal.coding, has_source(signal)
    signal.sensor, signal.cell, signal.truth_cell = NONE, cell, cell
    if not (unit or coding.by_name):  # it may be a ratio, and no state
        signal.slack = _HALF_A_COUNT * abs(coding.parts[coding.part_count - 1].gain)
    if had_source:
        return
    for part in coding.parts[: coding.part_count]:
        message = sender.messages[part.message]
        listed = sender.members[message.first_member : message.end_member]
        before = {each.input: sender.inputs[each.input].overwritten_by for each in listed}
        _list_members(sender, message, [(each.input, each.part) for each in listed])
        for other, by in before.items():  # the rest may have been allowed to share their bits
            if index not in (other, sender.inputs[other].overwritten_by):
                sender.inputs[other].overwritten_by = by


def lacks_sign(signal: Input, source: Source, sign: float) -> bool:
    return source.signed and (signal.highest if sign > 0 else -signal.lowest) <= signal.slack


def restore(signal: Input) -> None:
    signal.forced, signal.error_gain, signal.error_offset = False, 1.0, 0.0
    signal.sampled_tick, signal.encoded = -1, math.nan
    encode(signal.coding, math.nan)


def first_due_ms(seed: int, cycle_ms: int) -> int:
    """Messages of one cycle time go together, so that the parts of a sum are of one instant."""
    return chance(seed, f"phase/{cycle_ms}").randrange(cycle_ms)


def cycle_ms_of(message: Message) -> int:
    in_time = (message.timeout_ms or 0) // 3 or _DEFAULT_CYCLE_MS
    return max(message.cycle_ms or min(in_time, _DEFAULT_CYCLE_MS), TICK_MS)


def send_at_once(sender: Sender, index: int) -> None:
    """Adds a frame of this input's cyclic message to the next tick. The cycle keeps its phase."""
    message = sender.messages[sender.inputs[index].coding.parts[0].message]
    message.due_ms -= message.cycle_ms
    sender.next_due_ms = 0
    for member in sender.members[message.first_member : message.end_member]:
        if member.input == index and member.page != _EVERY_PAGE:
            message.page = member.page


def is_damaged(message: Outgoing) -> bool:
    envelope = message.envelope
    return bool(
        message.silent
        or message.bytes_cut
        or (message.checksum_corrupt and envelope.seal.bits.length)
        or (message.counter_frozen and envelope.counter.length)
    )


def _list_members(sender: Sender, outgoing: Outgoing, members: list[tuple[int, int]]) -> None:
    pages: dict[tuple[int, int], int] = {}
    # Where two of our signals share their bits, the one with a source is written last.
    ordered = sorted(members, key=lambda member: has_source(sender.inputs[member[0]]))
    taken: set[int] = set()
    written: list[tuple[Member, set[int]]] = []
    for position, (index, part_index) in enumerate(ordered, outgoing.first_member):
        member, part = sender.members[position], sender.inputs[index].coding.parts[part_index]
        member.input, member.part, member.page = index, part_index, _EVERY_PAGE
        taken.update(place_of(part.selector, bit) for bit in range(part.selector.length))
        places = {place_of(part.bits, bit) for bit in range(part.bits.length)}
        member.overwrites = not taken.isdisjoint(places)
        taken |= places
        if part.selector.length:
            member.page = pages.setdefault((part.selector.start, part.selected), len(pages))
        for earlier, its_places in written if member.overwrites else ():
            together = earlier.page == member.page or _EVERY_PAGE in (earlier.page, member.page)
            if together and its_places & places:
                sender.inputs[earlier.input].overwritten_by, outgoing.overlaps = index, True
        if has_source(sender.inputs[index]):
            written.append((member, places))
    outgoing.page_count = max(len(pages), 1)


@kernel
def has_source(signal: Input) -> bool:
    return signal.sensor != NONE or signal.cell != NONE


@kernel
def send(
    sender: Sender, sensing: Sensing, cells: Samples, tick: int, awake: bool, frames: list[Frame]
) -> int:
    """Writes this tick's frames and returns their number. What does not fit waits for the next."""
    sender.ignition = 1.0 if awake else 0.0
    count, any_news = 0, _has_news(sender, cells) or sender.news_waiting
    if tick * TICK_MS < sender.next_due_ms and not any_news:
        return count
    sender.next_due_ms, sender.news_waiting = _NEVER_MS, False
    for index in range(sender.message_count):
        message = sender.messages[index]
        if count == sender.most_a_tick:
            sender.next_due_ms = 0
            sender.news_waiting = any_news
            break
        if message.cycle_ms:
            due = _take_turn(message, tick)
            sender.next_due_ms = min(sender.next_due_ms, message.due_ms)
        else:
            due = any_news and _take_news(sender, message, cells)
            sender.news_waiting |= due  # another of its pages may have some too
        if due and (awake or message.never_sleeps):
            frame = frames[count]
            _fill(frame, sender, message, sensing, cells, tick)
            _seal(frame, message)
            message.page = (message.page + 1) % message.page_count
            count += not message.silent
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
def _take_turn(message: Outgoing, tick: int) -> bool:
    late_ms = tick * TICK_MS - message.due_ms
    if late_ms >= 0:
        message.due_ms += (late_ms // message.cycle_ms + 1) * message.cycle_ms
    return late_ms >= 0


@kernel
def _take_news(sender: Sender, message: Outgoing, cells: Samples) -> bool:
    """Turns to a page that has news, if there is one."""
    found = False
    for position in range(message.first_member, message.end_member):
        member = sender.members[position]
        signal = sender.inputs[member.input]
        if signal.news_cell == NONE or cells[signal.news_cell] == signal.news_sent:
            continue
        if not found and member.page != _EVERY_PAGE:
            message.page = member.page
        found = True
        if member.page in (_EVERY_PAGE, message.page):
            signal.news_sent = cells[signal.news_cell]
    return found


@kernel
def _fill(
    frame: Frame, sender: Sender, message: Outgoing, sensing: Sensing, cells: Samples, tick: int
) -> None:
    for byte in range(MAX_LENGTH):
        frame.data[byte] = 0
    # Forced values go last, so that no signal that shares their bits can hide them.
    for forced in (False, True):
        any_forced = False
        for position in range(message.first_member, message.end_member):
            member = sender.members[position]
            signal = sender.inputs[member.input]
            any_forced |= signal.forced
            if signal.forced != forced or member.page not in (_EVERY_PAGE, message.page):
                continue
            if not forced and has_source(signal) and signal.sampled_tick != tick:
                _sample(sender, signal, sensing, cells, tick)
            part = signal.coding.parts[member.part]
            write_bits(frame, part.selector, part.selected)
            if part.raw or forced or member.overwrites:
                write_bits(frame, part.bits, part.raw)
        if not any_forced:
            break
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
        if signal.overwritten_by == NONE or member.page not in (_EVERY_PAGE, message.page):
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
    value = value * signal.error_gain + signal.error_offset
    # Most signals rest most of the time, and encoding is the costliest part of sending.
    if value != signal.encoded and not (math.isnan(value) and math.isnan(signal.encoded)):
        signal.encoded = value
        shortfall = encode(signal.coding, value)
        if abs(shortfall) > signal.slack:
            _check_arrival(sender, signal, value - shortfall, sensing, cells, tick)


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
        write_bits(frame, seal.nibble, seal.nibble_raw)
        flipped = 0xFF if message.checksum_corrupt else 0
        write_bits(frame, seal.bits, checksum(frame, envelope, message.count) ^ flipped)
    frame.length = envelope.length - message.bytes_cut
    for byte in range(envelope.length - message.bytes_cut, envelope.length):
        frame.data[byte] = 0
