"""Finds a map's messages and signals in its DBCs, and refuses those that a flaw touches."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ecugen.can.bus import CLASSIC_LENGTH, FD_LENGTHS, BitField, Message
from ecugen.can.database.dbc import Dbc, DbcMessage, DbcSignal
from ecugen.can.mapping.braces import expand
from ecugen.can.mapping.map_file import MessageEntry
from ecugen.can.mapping.protection import resolve_checksum
from ecugen.errors import InputError, suggestion
from ecugen.functions.common.monitors import LONGEST_TIMEOUT_MS

# Room for lost frames, and for the jitter of gateways, loggers and benches.
_TIMEOUT_CYCLES = 5
_SHORTEST_DERIVED_TIMEOUT_MS = 100


@dataclass(frozen=True)
class Located:
    message: Message
    signal: DbcSignal
    selector: tuple[BitField, int] | None


class Catalogue:
    def __init__(
        self, map_path: Path, dbcs: Mapping[str, Dbc], entries: Mapping[str, MessageEntry]
    ) -> None:
        self._map_path = map_path
        self._dbcs = dbcs
        self._entries: dict[str, MessageEntry] = {}
        for pattern, entry in entries.items():
            key = f"{map_path}: messages.{pattern}"
            if entry.channel is not None and entry.channel not in dbcs:
                hint = suggestion(entry.channel, dbcs)
                raise InputError(f"{key}.channel: there is no channel '{entry.channel}'. {hint}")
            for name in expand(pattern, key):
                self._add_entry(name, entry, key)
        for name in self._entries:
            self._find(name, f"{map_path}: messages.{name}")

    def locate(self, reference: str, key: str, sent: bool) -> Located:
        """`reference` is MESSAGE.SIGNAL. `sent` says that the ECU sends it."""
        message_name, _, signal_name = (part.strip() for part in reference.partition("."))
        if not (message_name and signal_name):
            raise InputError(f"{key}: '{reference.strip()}' is no signal. Write MESSAGE.SIGNAL.")
        channel, found = self._find(message_name, key)
        _refuse_flaw(found, key)
        signal = _signal(found, signal_name, key)
        return Located(self._message(channel, found, sent), signal, _selector(found, signal, key))

    def message(self, name: str, key: str) -> Message:
        """One that the bench sends."""
        channel, found = self._find(name, key)
        _refuse_flaw(found, key)
        return self._message(channel, found, sent=False)

    def constants(self) -> dict[str, tuple[Mapping[str, bool | int | float | str], str]]:
        """By message, with their key."""
        return {
            name: (entry.constants, f"{self._map_path}: messages.{name}.constants")
            for name, entry in self._entries.items()
            if entry.constants is not None
        }

    def _add_entry(self, name: str, entry: MessageEntry, key: str) -> None:
        earlier = self._entries.get(name, MessageEntry())
        if twice := sorted(earlier.model_fields_set & entry.model_fields_set):
            raise InputError(f"{key}: another table also gives {name} its {twice[0]}. Keep one.")
        given = {field: getattr(entry, field) for field in entry.model_fields_set}
        self._entries[name] = earlier.model_copy(update=given)

    def _find(self, name: str, key: str) -> tuple[str, DbcMessage]:
        chosen = self._entries.get(name, MessageEntry()).channel
        dbcs = self._dbcs if chosen is None else {chosen: self._dbcs[chosen]}
        known = [(channel, message) for channel, dbc in dbcs.items() for message in dbc.messages]
        found = {channel: message for channel, message in known if message.name == name}
        if not found:
            files = " or ".join(str(dbc.path) for dbc in dbcs.values())
            unread = [w for dbc in dbcs.values() for w in dbc.warnings if f" {name}:" in w]
            names = (message.name for _, message in known)
            hint = f"{unread[0]}. Correct the DBC." if unread else suggestion(name, names)
            raise InputError(f"{key}: there is no message '{name}' in {files}. {hint}")
        if len(found) > 1:
            raise InputError(
                f"{key}: {name} is on the channels {' and '.join(found)}. "
                f'Choose one: add [messages.{name}] with channel = "{next(iter(found))}".'
            )
        return next(iter(found.items()))

    def _message(self, channel: str, found: DbcMessage, sent: bool) -> Message:
        key = f"{self._map_path}: messages.{found.name}"
        entry = self._entries.get(found.name, MessageEntry())
        cycle_ms = entry.cycle_ms or found.cycle_ms
        if sent and cycle_ms is None:
            raise InputError(
                f"{key}: the DBC gives no cycle time, and the ECU must know how often to send it. "
                f"Add [messages.{found.name}] with cycle_ms."
            )
        counter = checksum = None
        if entry.counter is not None:
            counter = _in_every_frame(found, entry.counter, f"{key}.counter")
        if entry.checksum:
            bits = _in_every_frame(found, entry.checksum.signal, f"{key}.checksum")
            checksum = resolve_checksum(entry.checksum, bits, counter, key)
        return Message(
            name=found.name,
            channel=list(self._dbcs).index(channel),
            frame_id=found.frame_id,
            extended=found.extended,
            length=found.length,
            cycle_ms=cycle_ms,
            timeout_ms=_timeout(found, entry, cycle_ms, key),
            counter=counter,
            checksum=checksum,
            fd=entry.fd or found.length > CLASSIC_LENGTH,
        )


def _refuse_flaw(message: DbcMessage, key: str) -> None:
    if message.flaw:
        raise InputError(f"{key}: {message.flaw}. Correct the DBC.")
    if message.length > CLASSIC_LENGTH and message.length not in FD_LENGTHS:
        raise InputError(
            f"{key}: {message.name} has {message.length} bytes, which no CAN or CAN FD frame has. "
            "Correct the DBC, or map another message."
        )


def _signal(message: DbcMessage, name: str, key: str) -> DbcSignal:
    if name in message.signal_flaws:
        raise InputError(f"{key}: {message.signal_flaws[name]}. Correct the DBC.")
    if name not in message.signals:
        hint = suggestion(name, message.signals)
        raise InputError(f"{key}: {message.name} has no signal '{name}'. {hint}")
    if message.signals[name].is_float:
        raise InputError(
            f"{key}: {message.name}.{name} is a floating-point signal. Map an integer signal."
        )
    return message.signals[name]


def _selector(message: DbcMessage, signal: DbcSignal, key: str) -> tuple[BitField, int] | None:
    if signal.multiplexer is None:
        return None
    multiplexer = _signal(message, signal.multiplexer, key)
    subject = f"{message.name}.{signal.bits.name}"
    if multiplexer.multiplexer or len(signal.pages) != 1:
        raise InputError(
            f"{key}: {subject} uses extended multiplexing. "
            "Map a signal that is sent for one value of one multiplexer."
        )
    (page,) = signal.pages
    if not multiplexer.bits.lowest <= page <= multiplexer.bits.highest:
        raise InputError(
            f"{key}: {subject} is sent when {signal.multiplexer} is {page}, which it cannot be. "
            "Correct the DBC."
        )
    return multiplexer.bits, page


def _timeout(
    message: DbcMessage, entry: MessageEntry, cycle_ms: int | None, key: str
) -> int | None:
    if entry.timeout_ms == "none":
        return None
    if entry.timeout_ms is not None:
        if cycle_ms is not None and entry.timeout_ms <= cycle_ms:
            raise InputError(
                f"{key}: a timeout of {entry.timeout_ms} ms would run out within the cycle of "
                f"{cycle_ms} ms. Raise timeout_ms, or correct cycle_ms."
            )
        return entry.timeout_ms
    if cycle_ms is None:
        raise InputError(
            f"{key}: the DBC gives no cycle time, so the loss of this message would go unnoticed. "
            f"Add [messages.{message.name}] with cycle_ms or timeout_ms, "
            'or with timeout_ms = "none" if it may rightly stay away.'
        )
    # The pages of a multiplexed message take turns.
    pages = len({page for signal in message.signals.values() for page in signal.pages}) or 1
    derived = _TIMEOUT_CYCLES * cycle_ms * pages
    return min(max(derived, _SHORTEST_DERIVED_TIMEOUT_MS), LONGEST_TIMEOUT_MS)


def _in_every_frame(message: DbcMessage, name: str, key: str) -> BitField:
    signal = _signal(message, name, key)
    if signal.multiplexer:
        raise InputError(f"{key}: {name} is multiplexed. Name one that every frame has.")
    return signal.bits
