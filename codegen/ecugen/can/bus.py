"""A signal map resolved against its DBCs: where each of our signals lies in which frame.

This is plain data. The generated CAN layer and the bench's codec are both driven by it, and
share nothing else.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Literal

IGNITION = "ignition"  # an input of the whole ECU, which any map may have

# Each covers all bytes of the frame but its own.
ChecksumKind = Literal["crc8-sae-j1850", "sum8", "xor8", "e2e-p01", "e2e-p02", "e2e-p05"]
CLASSIC_LENGTH = 8
FD_LENGTHS = (12, 16, 20, 24, 32, 48, 64)  # those beyond a classic frame's


@dataclass(frozen=True)
class BitField:
    """`start` is as in a DBC: the least significant bit if little-endian, else the most."""

    name: str
    start: int
    length: int
    big_endian: bool
    signed: bool

    @property
    def lowest(self) -> int:
        return -(1 << self.length - 1) if self.signed else 0

    @property
    def highest(self) -> int:
        return self.lowest + (1 << self.length) - 1


@dataclass(frozen=True)
class Checksum:
    kind: ChecksumKind
    byte: int
    size: int = 1  # in bytes, of which the least significant comes first
    # Of an E2E profile: bytes that the CRC covers but that are not sent. The counter picks in turn.
    data_ids: tuple[bytes, ...] = ()
    id_nibble: tuple[BitField, int] | None = None  # the part of the data ID that is sent


@dataclass(frozen=True)
class Message:
    name: str
    channel: int  # an index into Bus.channels
    frame_id: int
    extended: bool
    length: int
    cycle_ms: int | None  # None where neither DBC nor map gives one
    timeout_ms: int | None  # None for a message that may rightly stay away
    counter: BitField | None = None  # rises by one a frame, and wraps
    checksum: Checksum | None = None
    fd: bool = False

    @property
    def highest_count(self) -> int:
        if self.checksum and self.checksum.kind == "e2e-p01":
            return 14
        return (1 << self.counter.length) - 1 if self.counter else 0


@dataclass(frozen=True)
class Term:
    """One DBC signal, worth `raw * gain + offset`; the map's sign and scale are folded in."""

    message: Message
    bits: BitField
    gain: Fraction
    offset: Fraction
    selector: tuple[BitField, int] | None = None  # the multiplexer, and its value for this signal


@dataclass(frozen=True)
class Binding:
    """One of our signals, or one element of an array: the sum of its terms, in `unit`.

    `names`, `invalid`, `empty` and `valid` speak of the first term's raw value.
    """

    terms: tuple[Term, ...]
    unit: str
    key: str  # the file and key that it came from, for messages
    # Raw value to enum member, or to "true" or "false". Without it a flag is true when not zero.
    names: Mapping[int, str] = field(default_factory=dict)
    invalid: frozenset[int] = frozenset()  # the sender reports a fault
    empty: frozenset[int] = frozenset()  # no value, and no fault
    valid: tuple[int, int] | None = None  # anything outside is invalid, unless it is empty
    enable: BitField | None = None  # of an output, which is 0 while this is, in the same frame
    # Of an input: the real sensor stays at the end of the signal's range. This excuses no sign.
    saturates: bool = False
    lacks: frozenset[str] = frozenset()  # enum members that the real sensor does not have

    @property
    def may_be_flag(self) -> bool:
        """A map does not say so outright: whatever is no physical quantity may be one."""
        return not self.unit or bool(self.names) or self.terms[0].bits.length <= 2


@dataclass(frozen=True)
class Default:
    """A constant that stands in for an input that the bus lacks, and for each of its elements."""

    value: bool | float | str  # a string names an enum member
    unit: str | None  # None for the input's own
    key: str


@dataclass(frozen=True)
class Constant:
    """A raw value that the bench sends. With bits of length 0, it only has its message sent."""

    message: Message
    bits: BitField
    raw: int
    key: str
    selector: tuple[BitField, int] | None = None


@dataclass(frozen=True)
class DiagnosticAddress:
    """Where a tester reaches the ECU."""

    channel: int
    request_id: int
    response_id: int
    extended: bool


@dataclass(frozen=True)
class Bus:
    """Inputs and outputs are the ECU's. A scalar has one binding, an array one an element."""

    channels: tuple[str, ...]
    inputs: Mapping[str, tuple[Binding, ...]]
    outputs: Mapping[str, tuple[Binding, ...]]
    warnings: tuple[str, ...] = ()
    defaults: Mapping[str, Default] = field(default_factory=dict)  # none of these is in `inputs`
    diagnostics: DiagnosticAddress | None = None
    files: tuple[Path, ...] = field(default=(), compare=False)  # the map and its DBCs
    constants: tuple[Constant, ...] = ()
    lamp_pins: tuple[str, ...] = ()  # of a supplier's ECU; our own has a pin for every lamp
    dropped: Mapping[str, str] = field(default_factory=dict)  # outputs not to send, with their keys
    # Inputs that a function of our ECU makes: for each element, the inputs' elements behind it.
    derived: Mapping[str, list[list[tuple[str, int]]]] = field(default_factory=dict, compare=False)

    @property
    def to_ecu(self) -> list[Message]:
        """All that the bench sends: the messages of the inputs, then the rest-bus."""
        mapped = (term.message for term in terms_of(self.inputs))
        return list(dict.fromkeys([*mapped, *(constant.message for constant in self.constants)]))

    @property
    def from_ecu(self) -> list[Message]:
        return list(dict.fromkeys(term.message for term in terms_of(self.outputs)))


def terms_of(signals: Mapping[str, tuple[Binding, ...]]) -> list[Term]:
    return [term for array in signals.values() for binding in array for term in binding.terms]
