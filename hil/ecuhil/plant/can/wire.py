"""Bits and checksums in a frame."""

from typing import Annotated

import numpy as np

from ecugen.can.bus import BitField, Checksum, Message
from ecuhil.plant.compiled import kernel
from ecuhil.plant.native.operations import set_word, word_at
from ecuhil.plant.records import record

MAX_LENGTH = 64
LENGTHS = (*range(9), 12, 16, 20, 24, 32, 48, MAX_LENGTH)
_MAX_DATA_IDS = 16
_LARGEST = 2**63 - 1


def _crc_steps(polynomial: int, width: int) -> list[int]:
    steps = []
    for byte in range(256):
        remainder = byte << width - 8
        for _ in range(8):
            remainder = (remainder << 1) ^ (polynomial * (remainder >> width - 1))
        steps.append(remainder)
    return steps


_J1850, _H2F, _CCITT, _XOR, _SUM = range(5)
_STEPS = np.array([_crc_steps(0x11D, 8), _crc_steps(0x12F, 8), _crc_steps(0x11021, 16)])
# How each kind takes in a byte, what it starts from, and which bits it flips at the end.
_CHECKSUMS = {
    "crc8-sae-j1850": (_J1850, 0xFF, 0xFF),
    "sum8": (_SUM, 0, 0),
    "xor8": (_XOR, 0, 0),
    "e2e-p01": (_J1850, 0, 0),
    "e2e-p02": (_H2F, 0xFF, 0xFF),
    "e2e-p05": (_CCITT, 0xFFFF, 0),
}


class Frame:
    """A row of `ecuhil.core.frames.FRAME`, as compiled code sees it."""

    id: int
    channel: int
    extended: bool
    fd: bool
    length: int
    data: bytearray


@record
class Bits:
    """With length 0 it is absent: it reads as 0, and writing it changes nothing."""

    start: int
    length: int
    big_endian: bool
    signed: bool
    # It is read and written through the eight bytes from `window` on, taken as one number.
    window: int
    shift: int
    mask: int
    top_byte: int  # a field that touches nine bytes has its highest bits here
    top_mask: int


@record
class Seal:
    """A checksum, which is absent if its bits are."""

    bits: Bits
    method: int
    start: int
    flipped: int
    id_first: bool  # the data ID goes in before the frame's bytes, and not after them
    id_size: int
    id_count: int
    ids: Annotated[list[int], _MAX_DATA_IDS]
    nibble: Bits
    nibble_raw: int


@record
class Envelope:
    """What identifies a message and protects it."""

    id: int
    channel: int
    extended: bool
    fd: bool
    length: int
    counter: Bits
    highest_count: int
    seal: Seal


def set_bits(bits: Bits, field: BitField) -> None:
    bits.start, bits.length = field.start, field.length
    bits.big_endian, bits.signed = field.big_endian, field.signed
    if field.length:
        lowest, highest = place_of(bits, 0), place_of(bits, field.length - 1)
        # Where it can, a window begins at byte 0: overlapping ones stall the processor.
        last = lowest >> 3 if field.big_endian else min(highest >> 3, (lowest >> 3) + 7)
        bits.window = max(last - 7, 0)
        place = lowest - 8 * bits.window
        bits.shift = place ^ 56 if field.big_endian else place
        inside = min(field.length, 64 - bits.shift)
        bits.mask = (1 << inside) - 1
        bits.top_byte, bits.top_mask = highest >> 3, (1 << field.length - inside) - 1


def set_envelope(envelope: Envelope, message: Message) -> None:
    envelope.id, envelope.channel = message.frame_id, message.channel
    envelope.extended, envelope.fd, envelope.length = message.extended, message.fd, message.length
    if message.counter:
        set_bits(envelope.counter, message.counter)
        envelope.counter.signed = False
        envelope.highest_count = min(message.highest_count, _LARGEST)
    if message.checksum:
        _set_seal(envelope.seal, message.checksum)


def _set_seal(seal: Seal, checksum: Checksum) -> None:
    set_bits(seal.bits, BitField("", 8 * checksum.byte, 8 * checksum.size, False, False))
    seal.method, seal.start, seal.flipped = _CHECKSUMS[checksum.kind]
    ids = checksum.data_ids or (b"",)
    seal.id_first, seal.id_size, seal.id_count = checksum.kind == "e2e-p01", len(ids[0]), len(ids)
    seal.ids[: len(ids)] = [int.from_bytes(data_id, "little") for data_id in ids]
    if checksum.id_nibble:
        set_bits(seal.nibble, checksum.id_nibble[0])
        seal.nibble_raw = checksum.id_nibble[1]


def place_of(bits: Bits, significance: int) -> int:
    """Where a bit of the value lies: eight times its byte, plus its place in that byte."""
    if not bits.big_endian:
        return bits.start + significance
    # Numbered from each byte's top bit, a big-endian field is one unbroken run.
    return ((bits.start ^ 7) + bits.length - 1 - significance) ^ 7


@kernel
def _in_order(word: int, bits: Bits) -> int:
    if not bits.big_endian:
        return word
    swapped = 0
    for byte in range(8):
        swapped |= (word >> 8 * byte & 0xFF) << 56 - 8 * byte
    return swapped


@kernel
def write_bits(frame: Frame, bits: Bits, raw: int) -> None:
    word = _in_order(word_at(frame.data, bits.window), bits)
    word ^= ((word >> bits.shift ^ raw) & bits.mask) << bits.shift
    set_word(frame.data, bits.window, _in_order(word, bits))
    if bits.top_mask:
        top = frame.data[bits.top_byte]
        frame.data[bits.top_byte] = top ^ (top ^ raw >> 64 - bits.shift) & bits.top_mask


@kernel
def read_bits(frame: Frame, bits: Bits) -> int:
    raw = _in_order(word_at(frame.data, bits.window), bits) >> bits.shift & bits.mask
    if bits.top_mask:
        raw |= (frame.data[bits.top_byte] & bits.top_mask) << 64 - bits.shift
    if bits.signed:
        raw |= -(raw >> bits.length - 1 & 1) << bits.length - 1
    return raw


@kernel
def following_count(envelope: Envelope, count: int) -> int:
    return count + 1 if count < envelope.highest_count else 0


@kernel
def checksum(frame: Frame, envelope: Envelope, count: int) -> int:
    seal = envelope.seal
    own_first = seal.bits.start >> 3
    own_end = own_first + (seal.bits.length >> 3)
    total = _with_id(seal, seal.start, count) if seal.id_first else seal.start
    for first, end in ((0, own_first), (own_end, envelope.length)):
        for index in range(first, end):
            total = _with_byte(seal.method, total, int(frame.data[index]))
    return (total if seal.id_first else _with_id(seal, total, count)) ^ seal.flipped


@kernel
def _with_id(seal: Seal, total: int, count: int) -> int:
    for index in range(seal.id_size):
        total = _with_byte(seal.method, total, seal.ids[count % seal.id_count] >> 8 * index & 0xFF)
    return total


@kernel
def _with_byte(method: int, total: int, byte: int) -> int:
    if method < _CCITT:
        return int(_STEPS[method, total ^ byte])
    if method == _CCITT:
        return (total << 8 & 0xFFFF) ^ int(_STEPS[method, total >> 8 ^ byte])
    return total ^ byte if method == _XOR else (total + byte) & 0xFF
