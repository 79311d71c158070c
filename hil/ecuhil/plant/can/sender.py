"""The sender's tables: the messages that carry the ECU's inputs, and the source of each input."""

import math
from collections.abc import Sequence
from ctypes import c_uint8
from fractions import Fraction
from functools import lru_cache
from typing import Annotated, NamedTuple

from ecugen.can.bus import Binding, Constant, Message, Term
from ecugen.errors import InputError
from ecugen.function import TICK_MS
from ecuhil.plant.can.coding import (
    MAX_MESSAGES,
    MAX_SIGNALS,
    Coding,
    encode,
    messages_of,
    set_coding,
    span,
)
from ecuhil.plant.can.wire import (
    MAX_LENGTH,
    Envelope,
    place_of,
    set_envelope,
)
from ecuhil.plant.compiled import kernel
from ecuhil.plant.noise import chance
from ecuhil.plant.records import record

NONE = -1
_MAX_MEMBERS = 4 * MAX_SIGNALS
_DEFAULT_CYCLE_MS = 20
EVERY_PAGE = -1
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
class Error:
    """The part of a fault that changes with time."""

    varies: bool
    settled: float  # the offset once the drift is over
    drift_per_tick: float
    drift_end_tick: int
    glitch: float
    glitch_ticks: int  # until the frame with which it begins, then 0
    glitch_end_tick: int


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
    error: Error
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
    cell: int  # as of the last filling: its input's, and what that held
    seen: float


@record
class Filling:
    """What a frame holds before it is sealed."""

    data: Annotated[list[int], MAX_LENGTH, c_uint8]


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
    filling: Filling
    reusable: int  # the sender's `setting` when it was filled, or NONE if it changes by itself


@record
class News:
    """A cell whose change sends a message."""

    cell: int
    seen: float


@record
class Sender:
    setting: int  # is raised whenever a test may have changed any of this
    ignition: float
    key_bounces: bool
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
        outgoing.never_sleeps = any(sources[index].never_sleeps for index, _ in members)
        outgoing.first_member, outgoing.reusable = first_member, NONE
        outgoing.end_member = first_member = first_member + len(members)
        _list_members(sender, outgoing, members)
    news_cells = sorted({source.news_cell for source in sources} - {NONE})
    sender.news_count = len(news_cells)
    for news, cell in zip(sender.news, news_cells, strict=False):
        news.cell = cell
    mean = sum(TICK_MS / m.cycle_ms for m in sender.messages[: len(messages)] if m.cycle_ms)
    sender.most_a_tick = max(_FRAMES_A_TICK, math.ceil(_HEADROOM * mean))
    set_phases(sender, seed)


def set_phases(sender: Sender, seed: int) -> None:
    for message in sender.messages[: sender.message_count]:
        if message.cycle_ms:
            message.due_ms = first_due_ms(seed, message.cycle_ms)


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
    signal.error = Error()
    signal.sampled_tick, signal.encoded = -1, math.nan
    encode(signal.coding, math.nan)


@lru_cache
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
        if member.input == index and member.page != EVERY_PAGE:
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
        member.input, member.part, member.page = index, part_index, EVERY_PAGE
        taken.update(place_of(part.selector, bit) for bit in range(part.selector.length))
        places = {place_of(part.bits, bit) for bit in range(part.bits.length)}
        overwrites = not taken.isdisjoint(places)
        taken |= places
        if part.selector.length:
            member.page = pages.setdefault((part.selector.start, part.selected), len(pages))
        for earlier, its_places in written if overwrites else ():
            together = earlier.page == member.page or EVERY_PAGE in (earlier.page, member.page)
            if together and its_places & places:
                sender.inputs[earlier.input].overwritten_by, outgoing.overlaps = index, True
        if has_source(sender.inputs[index]):
            written.append((member, places))
    outgoing.page_count = max(len(pages), 1)


@kernel
def drifted(error: Error, tick: int) -> float:
    return error.settled - error.drift_per_tick * max(error.drift_end_tick - tick, 0)


@kernel
def vary_error(signal: Input, tick: int, silent: bool) -> None:
    """As it is sampled for a frame. A glitch begins here, so it cannot fall between two."""
    error = signal.error
    if error.glitch_ticks and not silent:
        error.glitch_end_tick, error.glitch_ticks = tick + error.glitch_ticks, 0
    signal.error_offset = drifted(error, tick) + error.glitch * (tick < error.glitch_end_tick)
    error.varies = tick < max(error.drift_end_tick, error.glitch_end_tick)


@kernel
def has_source(signal: Input) -> bool:
    return signal.sensor != NONE or signal.cell != NONE
