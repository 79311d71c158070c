"""The sending half of the layer: the C that packs each output message."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from ecugen.can.bits import insert, positions, sign_bit
from ecugen.can.bus import BitField, ChecksumKind, Message
from ecugen.can.emit.ctext import block, chain, function, identifiers
from ecugen.can.emit.scaling import Limit, Operand
from ecugen.can.emit.wiring import Wire, check_clear, constants, describe, initial, placed, shown
from ecugen.can.mapping.protection import protecting_bits
from ecugen.compiler.ctext import comment, quantity
from ecugen.compiler.model.datatypes import Choice, Flag, Number
from ecugen.compiler.model.fixed import INT32_MAX, step
from ecugen.function import TICK_MS


@dataclass(frozen=True)
class Sender:
    message: Message
    name: str  # of its index in C
    packer: str
    code: list[str]


def checksum_function(kind: ChecksumKind) -> str:
    return kind.replace("-", "_")


def senders(wires: Sequence[Wire], channels: Sequence[str], e2e: Sequence[Message]) -> list[Sender]:
    """In the order in which their frames leave. `channels` are C names; `e2e` is E2E's order."""
    by_message: dict[Message, list[Wire]] = {}
    for wire in wires:
        by_message.setdefault(wire.binding.terms[0].message, []).append(wire)
    messages = sorted(by_message, key=lambda m: (m.channel, m.extended, m.frame_id))
    found = []
    for message, tail in zip(messages, identifiers(m.name for m in messages), strict=True):
        _check(message, by_message[message])
        name, packer = f"ECU_CAN_TX_{tail}", f"pack_{tail.lower()}"
        body = _pack(message, by_message[message], name, channels[message.channel])
        body += _protect(message, e2e)
        code = function(f"static void {packer}(EcuCan *can, EcuFrame *frame)", body)
        heading = comment(f"{message.name}, every {message.cycle_ms} ms")
        found.append(Sender(message, name, packer, [heading, *code]))
    return found


def too_narrow(wires: Sequence[Wire]) -> Iterator[str]:
    """Of each output whose signal cannot carry all of its range."""
    for wire in wires:
        if isinstance(number := wire.type, Number):
            (gain,), offset = wire.worth(number)
            ends = [float(gain * raw + offset) for raw in _sendable(wire)]
            low, high, slack = min(ends), max(ends), max(abs(float(gain)), 1)
            if number.lowest < low - slack or number.highest > high + slack:
                count = 2.0**-number.bits
                carried = f"{low * count:g} .. {high * count:g} {number.range.unit}"
                yield (
                    f"{wire.member} is declared as {number.range.low:g} .. {number.range.high:g}, "
                    f"and {wire.bits.name} carries only {carried.strip()}. The rest is clamped."
                )


def _selector(wire: Wire) -> tuple[BitField, int] | None:
    return wire.binding.terms[0].selector


def _check(message: Message, wires: list[Wire]) -> None:
    if (message.cycle_ms or 0) < TICK_MS:
        raise wires[0].refusal(
            f"{message.name} cannot be sent more often than the {TICK_MS} ms tick. "
            f"Add [messages.{message.name}] with a longer cycle_ms."
        )
    multiplexers = {selector[0] for wire in wires if (selector := _selector(wire))}
    if len(multiplexers) > 1:
        raise wires[0].refusal(
            f"the outputs in {message.name} have different multiplexers. Keep to one of them."
        )
    taken = {"multiplexer": [place for bits in multiplexers for place in positions(bits)]}
    taken |= protecting_bits(message)
    for wire in wires:
        check_clear(wire, taken)
    for one, other in combinations(wires, 2):
        apart = _selector(one) and _selector(other) and _selector(one) != _selector(other)
        if not apart and set(positions(one.bits)) & set(positions(other.bits)):
            raise other.refusal(
                f"{other.member} overlaps {one.member} in {message.name}. "
                "Give each a signal of its own."
            )


def _pack(message: Message, wires: list[Wire], name: str, channel: str) -> list[str]:
    lines = [
        f"EcuCanSender *const sender = &can->senders[{name}];",
        "sender->due = false;",
        f"frame->id = 0x{message.frame_id:03X}u;",
        f"frame->channel = {channel};",
        f"frame->extended = {'true' if message.extended else 'false'};",
        f"frame->length = {message.length}u;",
        "clear(frame->data);",
    ]
    pages: dict[tuple[BitField, int], list[str]] = {}
    for wire in wires:
        selector = _selector(wire)
        place = pages.setdefault(selector, _select(*selector)) if selector else lines
        place.append(comment(f"{wire.formula()} from {wire.member}: {describe(wire.type)}"))
        place += block("", _wire(wire))
    if pages:
        turns = [(f"sender->page == {turn}u", page) for turn, page in enumerate(pages.values())]
        lines += chain(turns[:-1], turns[-1][1])
        lines.append(f"sender->page = (sender->page + 1u) % {len(turns)}u;")
    return lines


def _protect(message: Message, e2e: Sequence[Message]) -> list[str]:
    lines = []
    if counter := message.counter:
        lines += [comment(placed(counter)), *insert(counter, "frame->data", "sender->counter")]
        if message in e2e:
            return [
                *lines,
                f"e2e_protect(&E2E[{e2e.index(message)}], frame->data, frame->length, "
                "sender->counter);",
                f"sender->counter = (sender->counter + 1u) % {message.highest_count + 1}u;",
            ]
        lines.append(f"sender->counter = (sender->counter + 1u) & 0x{_pattern(counter, -1):X}u;")
    if checksum := message.checksum:
        call = f"{checksum_function(checksum.kind)}(frame->data, frame->length, {checksum.byte}u)"
        lines.append(f"frame->data[{checksum.byte}] = {call};")
    return lines


def _pattern(bits: BitField, raw: int) -> int:
    return raw & ((1 << bits.length) - 1)


def _select(bits: BitField, value: int) -> list[str]:
    body = [f"const uint32_t raw = {_pattern(bits, value)}u;", *insert(bits, "frame->data", "raw")]
    return [comment(f"{placed(bits)} = {value}"), *block("", body)]


def _wire(wire: Wire) -> list[str]:
    value = f"can->outputs.{wire.member}"
    if isinstance(wire.type, Number):
        lines = _number(wire, wire.type, value)
    else:
        lines = _named(wire, wire.type, value)
    return ["uint32_t raw;", *lines, *insert(wire.bits, "frame->data", "raw")]


def _named(wire: Wire, scalar: Flag | Choice, value: str) -> list[str]:
    meanings = wire.meanings() or {"false": [0], "true": [1]}
    branches = []
    for name, constant in constants(scalar).items():
        if constant not in meanings:
            raise wire.refusal(f"{name} has no raw value to be sent as. Add it to 'values'.")
        condition = f"!{value}" if isinstance(scalar, Flag) else f"{value} == {constant}"
        branches.append((condition, [f"raw = {_pattern(wire.bits, meanings[constant][0])}u;"]))
    if isinstance(scalar, Flag):
        return chain(branches[:-1], branches[-1][1])
    return chain(branches, [f"raw = {_pattern(wire.bits, _no_member(wire))}u; /* corrupt */"])


def _no_member(wire: Wire) -> int:
    """An invalid raw value, or else one without a meaning. If all have one, the first member's."""
    binding, bits = wire.binding, wire.bits
    unnamed = (raw for raw in range(bits.highest, bits.lowest - 1, -1) if raw not in binding.names)
    assert isinstance(wire.type, Choice)
    return min(binding.invalid, default=next(unnamed, wire.meanings()[initial(wire.type)][0]))


def _number(wire: Wire, number: Number, value: str) -> list[str]:
    (gain,), offset = wire.worth(number)
    lift = max(-number.lowest, 0)
    operand = Operand("counts", number.highest + lift, 1 / gain)
    lines = []
    if lift:
        wide = "int64_t" if operand.top > INT32_MAX else "int32_t"
        lines.append(f"const {wide} lifted = ({wide}){value} + {shown(number, lift)};")
    lines.append(f"const uint32_t counts = (uint32_t){'lifted' if lift else value};")
    low, high = (
        Limit(raw, quantity(float((gain * raw + offset) * step(number.bits)), 0, number.range.unit))
        for raw in _sendable(wire)
    )
    lines += wire.scaled([operand], -(offset + lift) / gain, "raw", (low, high))
    if wire.bits.signed:
        lines.append(f"raw ^= 0x{sign_bit(wire.bits):X}u;")
    return lines


def _sendable(wire: Wire) -> tuple[int, int]:
    """The raw values that carry a number, counted up from the signal's lowest."""
    binding, bits = wire.binding, wire.bits
    low, high = binding.valid or (bits.lowest, bits.highest)
    special = binding.invalid | binding.empty
    while low in special:
        low += 1
    while high in special:
        high -= 1
    if between := sorted(raw for raw in special if low < raw < high):
        raise wire.refusal(
            f"the raw value {between[0]} is no number, but lies among those that are sent. "
            "Add a valid_raw that leaves it out."
        )
    return low - bits.lowest, high - bits.lowest
