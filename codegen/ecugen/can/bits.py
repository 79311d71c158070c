"""Where a signal's bits lie in a frame, and the C that moves them out of it and into it."""

from dataclasses import dataclass
from itertools import groupby

from ecugen.can.bus import BitField


@dataclass(frozen=True)
class Piece:
    """The part of a signal that lies in one byte."""

    byte: int
    bit: int  # of its lowest bit, within the byte
    length: int
    rank: int  # of its lowest bit, within the signal

    @property
    def mask(self) -> int:
        return (1 << self.length) - 1


def positions(bits: BitField) -> list[int]:
    """Each bit's place, as 8 * byte + bit, from the least significant up."""
    if not bits.big_endian:
        return list(range(bits.start, bits.start + bits.length))
    # Reversing the numbering within each byte makes a big-endian signal contiguous.
    first = bits.start ^ 7
    return [place ^ 7 for place in reversed(range(first, first + bits.length))]


def pieces(bits: BitField) -> list[Piece]:
    """From the least significant up."""
    found: list[Piece] = []
    for byte, group in groupby(positions(bits), key=lambda place: place // 8):
        places = list(group)
        found.append(Piece(byte, places[0] % 8, len(places), sum(p.length for p in found)))
    return found


def sign_bit(bits: BitField) -> int:
    """Flipping it turns a signed raw value into the unsigned `raw - bits.lowest`, and back."""
    return -bits.lowest


def extract(bits: BitField, data: str) -> str:
    """A uint32_t expression for `raw - bits.lowest`."""
    parts = []
    for piece in pieces(bits):
        part = f"(uint32_t){data}[{piece.byte}]"
        if piece.bit:
            part = f"({part} >> {piece.bit}u)"
        if piece.bit + piece.length < 8:
            part = f"({part} & 0x{piece.mask:02X}u)"
        parts.append(f"({part} << {piece.rank}u)" if piece.rank else part)
    joined = " | ".join(parts)
    if bits.signed:
        return f"{f'({joined})' if len(parts) > 1 else joined} ^ 0x{sign_bit(bits):X}u"
    return joined[1:-1] if len(parts) == 1 and joined.endswith(")") else joined


def insert(bits: BitField, data: str, pattern: str) -> list[str]:
    """Statements that put the low bits of the uint32_t `pattern` where `data` is still clear."""
    lines = []
    for piece in pieces(bits):
        part = f"({pattern} >> {piece.rank}u)" if piece.rank else pattern
        part = f"({part} & 0x{piece.mask:02X}u)"
        if piece.bit:
            part = f"({part} << {piece.bit}u)"
        lines.append(f"{data}[{piece.byte}] |= (uint8_t){part};")
    return lines
