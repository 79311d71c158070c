"""Bits and checksums in a frame."""

import numpy as np

from ecugen.can.bus import BitField, Message
from ecuhil.plant.compiled import kernel
from ecuhil.plant.records import record

MAX_LENGTH = 64
CLASSIC_LENGTH = 8
NO_CHECKSUM, _CRC8, _SUM8, _XOR8 = range(4)
_CHECKSUMS = {"crc8-sae-j1850": _CRC8, "sum8": _SUM8, "xor8": _XOR8}
_J1850_POLYNOMIAL = 0x11D


def _remainder(byte: int) -> int:
    for _ in range(8):
        byte = (byte << 1) ^ (_J1850_POLYNOMIAL * (byte >> 7))
    return byte


_J1850_REMAINDERS = np.array([_remainder(byte) for byte in range(256)])


class Frame:
    """A row of `ecuhil.frames.FRAME`, as compiled code sees it."""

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


@record
class Envelope:
    """What identifies a message and protects it."""

    id: int
    channel: int
    extended: bool
    length: int
    counter: Bits
    checksum_kind: int
    checksum_byte: int


def set_bits(bits: Bits, field: BitField) -> None:
    bits.start, bits.length = field.start, field.length
    bits.big_endian, bits.signed = field.big_endian, field.signed


def set_envelope(envelope: Envelope, message: Message) -> None:
    envelope.id, envelope.channel = message.frame_id, message.channel
    envelope.extended, envelope.length = message.extended, message.length
    if message.counter:
        set_bits(envelope.counter, message.counter)
        envelope.counter.signed = False
    if message.checksum:
        envelope.checksum_kind = _CHECKSUMS[message.checksum.kind]
        envelope.checksum_byte = message.checksum.byte


@kernel
def place_of(bits: Bits, significance: int) -> int:
    """Where a bit of the value lies: eight times its byte, plus its place in that byte."""
    if not bits.big_endian:
        return bits.start + significance
    # Numbered from each byte's top bit, a big-endian field is one unbroken run.
    return ((bits.start ^ 7) + bits.length - 1 - significance) ^ 7


@kernel
def _piece(bits: Bits, significance: int) -> tuple[int, int, int]:
    """The byte that holds this bit, its place there, and how many bits follow on in that byte."""
    place = place_of(bits, significance)
    return place >> 3, place & 7, min(8 - (place & 7), bits.length - significance)


@kernel
def write_bits(frame: Frame, bits: Bits, raw: int) -> None:
    done = 0
    while done < bits.length:
        byte, shift, count = _piece(bits, done)
        mask = ((1 << count) - 1) << shift
        frame.data[byte] = (frame.data[byte] & ~mask) | ((raw >> done) << shift) & mask
        done += count


@kernel
def read_bits(frame: Frame, bits: Bits) -> int:
    raw = done = 0
    while done < bits.length:
        byte, shift, count = _piece(bits, done)
        raw |= ((frame.data[byte] >> shift) & ((1 << count) - 1)) << done
        done += count
    negative = bits.signed and (raw >> (bits.length - 1)) & 1
    return raw | (-1 << (bits.length - 1)) if negative else raw


@kernel
def following_count(envelope: Envelope, count: int) -> int:
    return (count + 1) & ~(-1 << envelope.counter.length)


@kernel
def checksum(frame: Frame, envelope: Envelope) -> int:
    kind = envelope.checksum_kind
    total = 0xFF if kind == _CRC8 else 0
    for index in range(envelope.length):
        if index == envelope.checksum_byte:
            continue
        total = total + frame.data[index] if kind == _SUM8 else total ^ frame.data[index]
        if kind == _CRC8:
            total = int(_J1850_REMAINDERS[total])
    return total ^ 0xFF if kind == _CRC8 else total & 0xFF
