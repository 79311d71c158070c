"""What the functions' `memory` becomes in the record that outlasts power-off.

Each value is stored under a tag of its name and scaling, so a later build takes over the values
that it still has, and starts the others from their defaults.
"""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ecugen.compiler.datatypes import Array, Choice, Flag, Number, Record, Type
from ecugen.errors import InputError
from ecugen.registry import Interface

RECORD_FORMAT = 1


@dataclass(frozen=True)
class Entry:
    name: str
    tag: int
    member: str  # of the Ecu struct
    type: Flag | Number | Choice

    @property
    def limits(self) -> tuple[int, int]:
        if isinstance(self.type, Number):
            return self.type.lowest, self.type.highest
        return 0, len(self.type.enum) - 1 if isinstance(self.type, Choice) else 1

    @property
    def as_integer(self) -> str:
        return f"{self.member} ? 1 : 0" if self.type == Flag() else f"(int32_t){self.member}"

    @property
    def from_integer(self) -> str:
        return "value != 0" if self.type == Flag() else f"({self.type.c_type})value"


def record_entries(functions: Sequence[Interface]) -> list[Entry]:
    entries: dict[int, Entry] = {}
    for interface in functions:
        if "memory" in interface.records:
            for path, kind in _leaves("", interface.records["memory"]):
                name = interface.name + path
                tag = zlib.crc32(f"{name} {_meaning(kind)}".encode())
                entry = Entry(name, tag, f"ecu->{interface.name}.memory{path}", kind)
                if entries.setdefault(tag, entry) is not entry:
                    raise InputError(f"{name} and {entries[tag].name} get one tag. Rename one.")
    return list(entries.values())


def _meaning(kind: Flag | Number | Choice) -> str:
    if isinstance(kind, Number):
        return f"{kind.bits} {kind.range.unit}"
    return " ".join(member.name for member in kind.enum) if isinstance(kind, Choice) else "bool"


def _leaves(path: str, kind: Type) -> Iterator[tuple[str, Flag | Number | Choice]]:
    if isinstance(kind, Record):
        for name, inner in kind.fields.items():
            yield from _leaves(f"{path}.{name}", inner)
    elif isinstance(kind, Array):
        for index in range(kind.length):
            yield from _leaves(f"{path}[{index}]", kind.element)
    else:
        assert isinstance(kind, Flag | Number | Choice)
        yield path, kind
