"""Loads DBCs as people really have them.

Every flaw becomes a warning. One that leaves a doubt about a message or a signal is also kept on
it, and becomes an error only if a signal map uses it.
"""

from __future__ import annotations

import math
import pickle
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from importlib.metadata import version
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING

from ecugen.can.bus import BitField
from ecugen.can.database.dbc_text import (
    MOST_SIGNALS,
    DbcText,
    MessageText,
    Statement,
    plain_name,
    split_dbc,
)
from ecugen.errors import InputError
from ecugen.files.cache import kept_or_made, key_of, source_digest
from ecugen.files.text import read_text

if TYPE_CHECKING:
    from cantools.database.can import Message, Signal

_EXTENDED_FLAG = 1 << 31
_MOST_MB = 20
_MOST_OVERLAPS = 100  # named in one message; beyond that, only those of a signal not yet named

_Conditions = dict[str, frozenset[int]]


@dataclass(frozen=True)
class DbcSignal:
    bits: BitField
    gain: Fraction
    offset: Fraction
    unit: str
    is_float: bool
    labels: Mapping[int, str]  # its value table
    multiplexer: str | None
    pages: frozenset[int]  # the multiplexer's values for which it is sent


@dataclass
class DbcMessage:
    name: str
    line: int
    frame_id: int
    extended: bool
    length: int
    cycle_ms: int | None = None
    signals: dict[str, DbcSignal] = field(default_factory=dict)
    flaw: str | None = None  # of the whole message
    signal_flaws: dict[str, str] = field(default_factory=dict)  # also of those not in `signals`


@dataclass(frozen=True)
class Dbc:
    path: Path
    messages: tuple[DbcMessage, ...]
    warnings: tuple[str, ...]


def load_dbc(path: Path) -> Dbc:
    """The result is kept on disk: cantools takes longer to import than a short test to run."""
    text = read_text(path, _MOST_MB)
    key = key_of(str(path), text, _state_of_the_loader())
    dbc: Dbc = pickle.loads(kept_or_made("dbcs", key, lambda: pickle.dumps(_parsed(path, text))))
    return dbc


@cache
def _state_of_the_loader() -> object:
    modules = (sys.modules[each.__module__] for each in (Dbc, DbcText, BitField))
    return source_digest(Path(str(module.__file__)) for module in modules), version("cantools")


def _parsed(path: Path, whole: str) -> Dbc:
    text = split_dbc(whole)
    if not text.messages:
        raise InputError(f"{path}: no message (a BO_ line) is in it. Give a CAN database, as DBC.")
    loader = _Loader(path, text)
    messages = tuple(loader.message(message) for message in text.messages)
    loader.find_duplicates(messages)
    warnings = (f"{path}:{line}: {warning}" for line, warning in sorted(text.warnings))
    return Dbc(path, messages, tuple(warnings))


def ids_by_name(dbcs: Iterable[Dbc]) -> dict[str, tuple[int, bool]]:
    """Each ID and whether it is extended, by a name in lower case that means only that one."""
    found = defaultdict(set)
    for message in (message for dbc in dbcs for message in dbc.messages):
        found[message.name.lower()].add((message.frame_id, message.extended))
    return {name: ids.pop() for name, ids in found.items() if len(ids) == 1}


class _Loader:
    def __init__(self, path: Path, text: DbcText) -> None:
        self._path = path
        self._warnings = text.warnings
        self._definitions = (
            'BA_DEF_ BO_ "GenMsgCycleTime" FLOAT 0 0;\n'
            'BA_DEF_ BO_ "SystemMessageLongSymbol" STRING;\n'
            'BA_DEF_ SG_ "SystemSignalLongSymbol" STRING;\n'
            f'BA_DEF_DEF_ "GenMsgCycleTime" {text.default_cycle};\n'
        )

    def message(self, text: MessageText) -> DbcMessage:
        message = self._header(text)
        statements = text.signals + text.notes
        if len(text.signals) > MOST_SIGNALS:
            flaw = f"the message {text.name} has more than {MOST_SIGNALS} signals"
            message.flaw = self._flaw(text.line, flaw)
            return message
        parsed = self._parse(text, statements)
        if parsed is None:
            statements = self._readable(text, message)
            parsed = self._parse(text, statements)
        if parsed is None:
            message.flaw = self._flaw(text.line, f"cannot read the message {text.name}")
            return message
        if parsed.name != plain_name(text.name):
            message.name = parsed.name
        if parsed.cycle_time and 0 < parsed.cycle_time < math.inf:
            message.cycle_ms = math.ceil(parsed.cycle_time)
        written = [statement for statement in statements if statement.keyword == "SG_"]
        self._add_signals(message, list(zip(written, parsed.signals, strict=True)))
        return message

    def find_duplicates(self, messages: tuple[DbcMessage, ...]) -> None:
        first: dict[str, DbcMessage] = {}
        for message in messages:
            kind = "extended ID" if message.extended else "ID"
            for identity in (f"the name {message.name}", f"the {kind} {message.frame_id:#x}"):
                earlier = first.setdefault(identity, message)
                if earlier is not message:
                    both = f"{message.name} and {earlier.name} (line {earlier.line})"
                    message.flaw = earlier.flaw = self._flaw(
                        message.line, f"{both} share {identity}"
                    )

    def _flaw(self, line: int, flaw: str) -> str:
        self._warnings.append((line, flaw))
        return f"{self._path}:{line}: {flaw}"

    def _header(self, text: MessageText) -> DbcMessage:
        frame_id = text.written_id & ~_EXTENDED_FLAG
        flagged = frame_id != text.written_id
        extended = flagged or frame_id > 0x7FF
        message = DbcMessage(text.name, text.line, frame_id, extended, text.length)
        subject = f"the ID {frame_id:#x} of {text.name}"
        if frame_id >> 29:
            message.flaw = self._flaw(text.line, f"{subject} has more than 29 bits")
        elif extended and not flagged:
            self._flaw(text.line, f"{subject} lacks the extended flag; it is read as 29 bits")
        return message

    def _parse(self, text: MessageText, statements: Iterable[Statement]) -> Message | None:
        import cantools.database

        lines = [f"BO_ 0 {plain_name(text.name)}: {text.length} Vector__XXX"]
        lines += [statement.text for statement in statements]
        if not all(lines):
            return None
        database = cantools.database.Database(strict=False, sort_signals=None)
        try:
            database.add_dbc_string(self._definitions + "\n".join(lines))
        except Exception:  # cantools lets errors of many kinds through, down to AssertionError
            return None
        return database.messages[0]

    def _readable(self, text: MessageText, message: DbcMessage) -> list[Statement]:
        """Tries the statements one by one, and notes what is lost with each that fails."""
        signals = {signal.signal: signal for signal in text.signals}
        readable = []
        for statement in text.signals + text.notes:
            name = statement.signal
            owner = [signals[name]] if name and statement.keyword != "SG_" else []
            if self._parse(text, [*owner, statement]) is not None:
                readable.append(statement)
                continue
            subject = f"{text.name}.{name}" if name else text.name
            flaw = self._flaw(statement.line, f"cannot read {statement.keyword} of {subject}")
            if statement.keyword not in ("VAL_", "BA_"):  # without these, the bits mean the same
                message.signal_flaws.setdefault(name, flaw)
        return readable

    def _add_signals(self, message: DbcMessage, pairs: list[tuple[Statement, Signal]]) -> None:
        names = {
            plain_name(written.signal): (
                written.signal if signal.name == plain_name(written.signal) else signal.name
            )
            for written, signal in pairs
        }
        uses = Counter(names[plain_name(written.signal)] for written, _ in pairs)
        lines = {}
        for written, signal in pairs:
            name = names[plain_name(written.signal)]
            if written.signal in message.signal_flaws:
                message.signal_flaws[name] = message.signal_flaws[written.signal]
            elif flaw := _signal_flaw(message, written, signal, uses[name], names):
                flaw = f"the signal {message.name}.{name} {flaw}"
                message.signal_flaws[name] = self._flaw(written.line, flaw)
            else:
                message.signals[name] = _signal(name, signal, names)
                lines[name] = written.line
        self._find_overlaps(message, lines)

    def _find_overlaps(self, message: DbcMessage, lines: Mapping[str, int]) -> None:
        masks = {name: _mask(each.bits, message.length) for name, each in message.signals.items()}
        conditions = {name: _conditions(message, name) for name in message.signals}
        flaws, found = message.signal_flaws, 0
        for one, other in combinations(message.signals, 2):
            if found >= _MOST_OVERLAPS and one in flaws and other in flaws:
                continue
            if masks[one] & masks[other] and _sent_together(conditions[one], conditions[other]):
                flaw = f"the signals {one} and {other} overlap in {message.name}"
                flaw = self._flaw(lines[other], flaw)
                flaws.setdefault(one, flaw)
                flaws.setdefault(other, flaw)
                found += 1


def _mask(bits: BitField, length: int) -> int:
    """Its bits in a message of `length` bytes, with the first byte lowest."""
    ones = (1 << bits.length) - 1
    if not bits.big_endian:
        return ones << bits.start
    from_the_end = 8 * length - (bits.start ^ 7) - bits.length
    return int.from_bytes((ones << from_the_end).to_bytes(length, "big"), "little")


def _signal_flaw(
    message: DbcMessage, written: Statement, signal: Signal, uses: int, names: Mapping[str, str]
) -> str | None:
    first = signal.start ^ 7 if signal.byte_order == "big_endian" else signal.start
    marked_multiplexed = written.text.split()[2].startswith("m")
    if uses > 1:
        return "is defined more than once"
    if first < 0 or signal.length < 1 or first + signal.length > 8 * message.length:
        return f"does not fit its message of {message.length} bytes"
    if not (abs(signal.scale) < 1e100 and abs(signal.offset) < 1e100):
        return "has an endless factor or offset"
    if marked_multiplexed and not (signal.multiplexer_ids and signal.multiplexer_signal in names):
        return "is multiplexed, but has no multiplexer"
    return None


def _signal(name: str, signal: Signal, names: Mapping[str, str]) -> DbcSignal:
    big_endian = signal.byte_order == "big_endian"
    return DbcSignal(
        bits=BitField(name, signal.start, signal.length, big_endian, signal.is_signed),
        # By way of text, so that 0.1 is one tenth and not the float nearest to it.
        gain=Fraction(str(signal.scale)),
        offset=Fraction(str(signal.offset)),
        unit=(signal.unit or "").strip(),
        is_float=signal.is_float,
        labels={raw: str(label) for raw, label in (signal.choices or {}).items()},
        multiplexer=names.get(signal.multiplexer_signal or ""),
        pages=frozenset(signal.multiplexer_ids or ()),
    )


def _sent_together(ours: _Conditions, theirs: _Conditions) -> bool:
    return all(ours[shared] & theirs[shared] for shared in ours.keys() & theirs.keys())


def _conditions(message: DbcMessage, name: str) -> _Conditions:
    """The values that each multiplexer above this signal must have."""
    found: _Conditions = {}
    signal = message.signals.get(name)
    while signal and signal.multiplexer and signal.multiplexer not in found:
        found[signal.multiplexer] = signal.pages
        signal = message.signals.get(signal.multiplexer)
    return found
