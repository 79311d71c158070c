"""Resolves a message's counter and checksum, with the layouts that AUTOSAR's E2E profiles set."""

from collections.abc import Mapping

from ecugen.can.bits import positions
from ecugen.can.bus import BitField, Checksum, Message
from ecugen.can.mapping.map_file import ChecksumEntry
from ecugen.errors import InputError


def resolve_checksum(
    entry: ChecksumEntry, bits: BitField, counter: BitField | None, key: str
) -> Checksum:
    size = 2 if entry.kind == "e2e-p05" else 1
    byte = min(positions(bits)) // 8
    if sorted(positions(bits)) != list(range(8 * byte, 8 * (byte + size))):
        raise InputError(
            f"{key}.checksum: {bits.name} is not {('one whole byte', 'two whole bytes')[size - 1]} "
            "of every frame. Name the right signal, or remove the checksum."
        )
    if counter and set(positions(counter)) & set(positions(bits)):
        raise InputError(f"{key}: {bits.name} is both counter and checksum. Name two signals.")
    if not entry.kind.startswith("e2e"):
        return Checksum(entry.kind, byte)
    if counter is None:
        raise InputError(f'{key}: {entry.kind} has a counter. Add counter = "SIGNAL".')
    first = positions(counter)[0]
    fits, layout = {
        "e2e-p01": (counter.length == 4 and first % 4 == 0, "a counter in one half of a byte"),
        "e2e-p02": (
            (counter.length, first, byte) == (4, 8, 0),
            "its CRC in byte 0 and a counter in the low half of byte 1",
        ),
        "e2e-p05": ((counter.length, first) == (8, 8 * byte + 16), "a counter byte after its CRC"),
    }[entry.kind]
    if not fits:
        raise InputError(
            f"{key}: {entry.kind} has {layout}, unlike {bits.name} and {counter.name}. "
            "Name the right signals, or the right kind."
        )
    nibble = None
    if entry.data_id_mode == "nibble":
        nibble = BitField("data ID", first ^ 4, 4, False, False), (entry.data_id or 0) >> 8
    return Checksum(entry.kind, byte, size, _data_ids(entry), nibble)


def _data_ids(entry: ChecksumEntry) -> tuple[bytes, ...]:
    if entry.data_id is None:
        return tuple(bytes([data_id]) for data_id in entry.data_ids or ())
    high, low = divmod(entry.data_id, 256)
    turns = {"both": [[low, high]], "alt": [[low], [high]], "low": [[low]], "nibble": [[low, 0]]}
    return tuple(bytes(turn) for turn in turns[entry.data_id_mode])


def protecting_bits(message: Message) -> Mapping[str, list[int]]:
    """The places in a frame that no signal may use, by what they hold."""
    taken = {}
    if message.counter:
        taken["counter"] = positions(message.counter)
    if checksum := message.checksum:
        taken["checksum"] = list(range(8 * checksum.byte, 8 * (checksum.byte + checksum.size)))
        if checksum.id_nibble:
            taken["data ID"] = positions(checksum.id_nibble[0])
    return taken
