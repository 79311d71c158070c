"""The table that drives templates/e2e.c.j2."""

from collections.abc import Iterable

from ecugen.can.bus import Checksum, Message

# Polynomial, start and final flip, all in the upper bits of 16.
_CRCS = {
    "e2e-p01": (0x1D00, 0, 0),
    "e2e-p02": (0x2F00, 0xFF00, 0xFF00),
    "e2e-p05": (0x1021, 0xFFFF, 0),
}


def protected(messages: Iterable[Message]) -> list[Message]:
    return [m for m in dict.fromkeys(messages) if m.checksum and m.checksum.kind in _CRCS]


def e2e_row(checksum: Checksum) -> str:
    ids, nibble = b"".join(checksum.data_ids).ljust(16, b"\0"), (0, 0, 0)
    if checksum.id_nibble:
        bits, value = checksum.id_nibble
        byte, shift = divmod(bits.start, 8)
        nibble = (byte, 0xF << shift, value << shift)
    fields = [
        *(f"0x{word:04X}u" for word in _CRCS[checksum.kind]),
        f"{checksum.byte}u, {checksum.size}u",
        "true" if checksum.kind == "e2e-p01" else "false",
        f"{len(checksum.data_ids[0])}u, {len(checksum.data_ids)}u",
        f"{{ {', '.join(f'0x{byte:02X}u' for byte in ids)} }}",
        "{}u, 0x{:02X}u, 0x{:02X}u".format(*nibble),
    ]
    return f"{{ {', '.join(fields)} }}"
