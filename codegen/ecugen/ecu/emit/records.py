"""What the functions' `memory` becomes in the record that outlasts power-off.

Each value is stored with a key of its name and meaning, and with its scaling. So a later build
takes over the values that it still has, and starts the others from their defaults.
"""

import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

from ecugen.can.emit.loop_rolling import folded
from ecugen.compiler.language import Range
from ecugen.compiler.model.datatypes import Array, Choice, Flag, Number, Record, Type
from ecugen.ecu.loading.registry import Interface
from ecugen.errors import InputError

RECORD_FORMAT = 2
_FAULT_CODE = Number(Range(0, 2**24 - 1), integer=True)
_WORD = 0xFFFF_FFFF
_SCALE_BITS = 8  # a tag has its scaling in place of the key's lowest bits


class _Kind(NamedTuple):
    """As EcuKind in ecu_record.c. Wide kinds sort last."""

    wide: bool
    lowest: int
    highest: int
    bits: int
    suffix: bytes  # of a number, a space and its unit

    @property
    def suffix_crc(self) -> int:
        """What the suffix adds to a CRC-32, beside shifting it."""
        return zlib.crc32(self.suffix, _WORD)


@dataclass(frozen=True)
class Entry:
    name: str
    member: str  # of the Ecu struct
    type: Flag | Number | Choice

    @property
    def kind(self) -> _Kind:
        if not isinstance(self.type, Number):
            return _Kind(False, *limits(self.type), 0, b"")
        wide, suffix = self.type.c_type == "int64_t", f" {self.type.range.unit}".encode()
        return _Kind(wide, *limits(self.type), self.type.bits, suffix)

    @property
    def key(self) -> int:
        """Format 1's tag is the CRC-32 of "name bits unit", "name bool" or "name MEMBER MEMBER".

        A number's key is made of the parts before and after the bits, so that the C can work out
        the bits of such a tag.
        """
        if isinstance(self.type, Number):
            before = zlib.crc32(f"{self.name} ".encode()) ^ _WORD
            return (before + self.kind.suffix_crc) & _WORD
        names = [m.name for m in self.type.enum] if isinstance(self.type, Choice) else ["bool"]
        return zlib.crc32(" ".join([self.name, *names]).encode())

    @property
    def as_integer(self) -> str:
        return f"{self.member} ? 1 : 0" if self.type == Flag() else f"(EcuCounts){self.member}"

    def from_integer(self, value: str) -> str:
        return f"{value} != 0" if self.type == Flag() else f"({self.type.c_type}){value}"


def record_entries(functions: Sequence[Interface], fault_slots: int) -> list[list[Entry]]:
    """In groups that differ only in an index."""
    kept: list[tuple[str, str, Type]] = [
        (interface.name, f"ecu->{interface.name}.memory", interface.records["memory"])
        for interface in functions
        if "memory" in interface.records
    ]
    if fault_slots:
        kept.append(("fault codes", "ecu->uds.stored", Array(_FAULT_CODE, fault_slots)))
    tagged: dict[int, Entry] = {}
    groups: dict[str, list[Entry]] = {}
    for owner, member, whole in kept:
        for path, kind in leaves("", whole):
            entry = Entry(owner + path, member + path, kind)
            other = tagged.setdefault(entry.key >> _SCALE_BITS, entry)
            if other is not entry:
                raise InputError(f"{entry.name} and {other.name} get one tag. Rename one.")
            groups.setdefault(re.sub(r"\[\d+\]", "[]", entry.name), []).append(entry)
    return list(groups.values())


def record_context(groups: list[list[Entry]]) -> dict[str, Any]:
    """For the templates of ecu.h and ecu_record.c."""
    entries: list[Entry] = []
    gather, scatter = [], []
    for group in sorted(groups, key=lambda group: group[0].kind):
        placed = list(enumerate(group, len(entries)))
        gather += folded([f"saved->latest[{at}] = {e.as_integer};" for at, e in placed], {})
        scatter += folded(
            [f"{e.member} = {e.from_integer(f'saved->values[{at}]')};" for at, e in placed], {}
        )
        entries += group
    return {
        "format": RECORD_FORMAT,
        "entries": entries,
        "wide": sum(entry.kind.wide for entry in entries),
        "kinds": [(kind, list(alike)) for kind, alike in groupby(entries, lambda e: e.kind)],
        "gather": gather,
        "scatter": scatter,
    }


def limits(kind: Flag | Number | Choice) -> tuple[int, int]:
    if isinstance(kind, Number):
        return kind.lowest, kind.highest
    return 0, len(kind.enum) - 1 if isinstance(kind, Choice) else 1


def leaves(path: str, kind: Type) -> Iterator[tuple[str, Flag | Number | Choice]]:
    if isinstance(kind, Record):
        for name, inner in kind.fields.items():
            yield from leaves(f"{path}.{name}", inner)
    elif isinstance(kind, Array):
        for index in range(kind.length):
            yield from leaves(f"{path}[{index}]", kind.element)
    else:
        assert isinstance(kind, Flag | Number | Choice)
        yield path, kind
