"""Finds a map's messages and signals in its DBCs, and refuses those that a flaw touches."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ecugen.can.bits import positions
from ecugen.can.bus import BitField, Checksum, Message
from ecugen.can.dbc import Dbc, DbcMessage, DbcSignal
from ecugen.can.map_file import ChecksumEntry, MessageEntry, expand
from ecugen.errors import InputError, suggestion
from ecugen.functions.monitors import LONGEST_TIMEOUT_MS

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
        if found.flaw:
            raise InputError(f"{key}: {found.flaw}. Correct the DBC.")
        signal = _signal(found, signal_name, key)
        return Located(self._message(channel, found, sent), signal, _selector(found, signal, key))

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
        return Message(
            name=found.name,
            channel=list(self._dbcs).index(channel),
            frame_id=found.frame_id,
            extended=found.extended,
            length=found.length,
            cycle_ms=cycle_ms,
            timeout_ms=_timeout(found, entry, cycle_ms, key),
            counter=None if entry.counter is None else _counter(found, entry.counter, key),
            checksum=None if entry.checksum is None else _checksum(found, entry.checksum, key),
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


def _counter(message: DbcMessage, name: str, key: str) -> BitField:
    signal = _signal(message, name, f"{key}.counter")
    if signal.multiplexer:
        raise InputError(f"{key}.counter: {name} is multiplexed. Name one that every frame has.")
    return signal.bits


def _checksum(message: DbcMessage, entry: ChecksumEntry, key: str) -> Checksum:
    signal = _signal(message, entry.signal, f"{key}.checksum")
    byte = signal.bits.start // 8
    if signal.multiplexer or positions(signal.bits) != list(range(8 * byte, 8 * byte + 8)):
        raise InputError(
            f"{key}.checksum: {entry.signal} is not one whole byte of every frame. "
            "Name the right signal, or remove the checksum."
        )
    return Checksum(entry.kind, byte)
