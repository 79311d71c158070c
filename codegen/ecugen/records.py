"""What the functions' `memory` becomes in the record that outlasts power-off.

Each value is stored under a tag of its name and scaling, so a later build takes over the values
that it still has, and starts the others from their defaults.
"""

import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ecugen.can.loops import folded
from ecugen.compiler.datatypes import Array, Choice, Flag, Number, Record, Type
from ecugen.compiler.language import Range
from ecugen.errors import InputError
from ecugen.registry import Interface

RECORD_FORMAT = 1
_FAULT_CODE = Number(Range(0, 2**24 - 1), integer=True)


@dataclass(frozen=True)
class Entry:
    name: str
    tag: int
    member: str  # of the Ecu struct
    type: Flag | Number | Choice

    @property
    def limits(self) -> tuple[int, int]:
        return limits(self.type)

    @property
    def as_integer(self) -> str:
        return f"{self.member} ? 1 : 0" if self.type == Flag() else f"(int32_t){self.member}"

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
            name = owner + path
            entry = Entry(
                name, zlib.crc32(f"{name} {_meaning(kind)}".encode()), member + path, kind
            )
            if tagged.setdefault(entry.tag, entry) is not entry:
                raise InputError(f"{name} and {tagged[entry.tag].name} get one tag. Rename one.")
            groups.setdefault(re.sub(r"\[\d+\]", "[]", name), []).append(entry)
    return list(groups.values())


def record_context(groups: list[list[Entry]]) -> dict[str, Any]:
    """For the template of ecu_record.c."""
    entries = [entry for group in groups for entry in group]
    gather, scatter = [], []
    for group in groups:
        cells = [(entry, f"values[{entries.index(entry)}]") for entry in group]
        gather += folded([f"{cell} = {entry.as_integer};" for entry, cell in cells], {})
        scatter += folded([f"{e.member} = {e.from_integer(cell)};" for e, cell in cells], {})
    return {"format": RECORD_FORMAT, "entries": entries, "gather": gather, "scatter": scatter}


def limits(kind: Flag | Number | Choice) -> tuple[int, int]:
    if isinstance(kind, Number):
        return kind.lowest, kind.highest
    return 0, len(kind.enum) - 1 if isinstance(kind, Choice) else 1


def _meaning(kind: Flag | Number | Choice) -> str:
    if isinstance(kind, Number):
        return f"{kind.bits} {kind.range.unit}"
    return " ".join(member.name for member in kind.enum) if isinstance(kind, Choice) else "bool"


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
