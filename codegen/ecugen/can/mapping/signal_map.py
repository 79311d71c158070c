"""Resolves a signal map against its DBCs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import cycle
from pathlib import Path

from ecugen.can.bus import Binding, Bus, Default, DiagnosticAddress, Message, Term, terms_of
from ecugen.can.database.dbc import DbcSignal, load_dbc
from ecugen.can.mapping.braces import expand
from ecugen.can.mapping.catalogue import Catalogue, Located
from ecugen.can.mapping.channels import dbc_paths
from ecugen.can.mapping.constants import resolve_constants
from ecugen.can.mapping.map_file import DiagnosticsEntry, MapFile, OutputEntry, SignalEntry
from ecugen.errors import InputError, suggestion
from ecugen.files.resources import REFERENCE_MAP
from ecugen.files.toml import read_toml
from ecugen.files.units import conversion

REFERENCE_CHANNEL = "reference"


def load_bus(map_path: Path, dbcs: Sequence[str] = ()) -> Bus:
    """The map's bus, with the reference messages for the outputs that it leaves out."""
    bus = read_bus(map_path, dbcs)
    reference = bus if map_path == REFERENCE_MAP and not dbcs else read_bus(REFERENCE_MAP)
    named = {*bus.outputs, *bus.dropped}
    left_out = {name: array for name, array in reference.outputs.items() if name not in named}
    if not left_out:
        return bus
    if REFERENCE_CHANNEL in bus.channels:
        raise InputError(
            f"{map_path}: the channel '{REFERENCE_CHANNEL}' carries the outputs that the map "
            "leaves out. Give yours another name."
        )
    moved = {
        name: tuple(_on_channel(binding, len(bus.channels)) for binding in bindings)
        for name, bindings in left_out.items()
    }
    channels = (*bus.channels, REFERENCE_CHANNEL)
    files = (*bus.files, *reference.files)
    return replace(bus, channels=channels, outputs={**bus.outputs, **moved}, files=files)


def _on_channel(binding: Binding, channel: int) -> Binding:
    terms = (replace(t, message=replace(t.message, channel=channel)) for t in binding.terms)
    return replace(binding, terms=tuple(terms))


def read_bus(path: Path, dbcs: Sequence[str] = ()) -> Bus:
    """Just what the map says. `dbcs` are `--dbc [CHANNEL=]FILE` texts, which win over it."""
    file = read_toml(path, MapFile)
    paths = dbc_paths(path, file.channels, dbcs)
    loaded = {dbc: load_dbc(dbc) for dbc in dict.fromkeys(paths.values())}
    catalogue = Catalogue(path, {name: loaded[dbc] for name, dbc in paths.items()}, file.messages)
    inputs, defaults = {}, {}
    for name, entry in file.inputs.items():
        key = f"{path}: inputs.{name}"
        if entry.default is None:
            bindings = _bindings(catalogue, entry, key, sent=False)
            inputs[name] = tuple(replace(one, saturates=entry.saturates) for one in bindings)
        else:
            defaults[name] = Default(entry.default, entry.unit, key)
    outputs = {
        name: _output(catalogue, entry, f"{path}: outputs.{name}")
        for name, entry in file.outputs.items()
        if entry
    }
    dropped = {name: f"{path}: outputs.{name}" for name in file.outputs if name not in outputs}
    constants = tuple(resolve_constants(catalogue, terms_of(inputs)))
    received = _messages(inputs) | {constant.message: constant.key for constant in constants}
    for message, key in _messages(outputs).items():
        if message in received:
            raise InputError(
                f"{key}: the ECU cannot both send and receive {message.name}. "
                "Map this output to a message that carries no input and no constants."
            )
    warnings = tuple(warning for dbc in loaded.values() for warning in dbc.warnings)
    mapped = [*received, *_messages(outputs)]
    address = _address(file.diagnostics, list(paths), mapped, path) if file.diagnostics else None
    files, pins = (path, *loaded), tuple(dict.fromkeys(file.lamp_pins))
    return Bus(
        tuple(paths), inputs, outputs, warnings, defaults, address, files, constants, pins, dropped
    )


def _address(
    entry: DiagnosticsEntry, channels: list[str], mapped: list[Message], path: Path
) -> DiagnosticAddress:
    name = entry.channel or channels[0]
    if name not in channels or (len(channels) > 1 and not entry.channel):
        raise InputError(f"{path}: diagnostics.channel: name one of {', '.join(channels)}.")
    channel, ids = channels.index(name), (entry.request_id, entry.response_id)
    for message in mapped:
        if (message.channel, message.extended) == (channel, entry.extended) and (
            message.frame_id in ids
        ):
            raise InputError(
                f"{path}: diagnostics: 0x{message.frame_id:X} is the ID of {message.name}. "
                "Choose a free one."
            )
    return DiagnosticAddress(channel, *ids, entry.extended)


def _messages(signals: Mapping[str, tuple[Binding, ...]]) -> dict[Message, str]:
    """Each with the key of a signal in it."""
    bindings = (binding for elements in signals.values() for binding in elements)
    return {term.message: binding.key for binding in bindings for term in binding.terms}


def _output(catalogue: Catalogue, entry: OutputEntry, key: str) -> tuple[Binding, ...]:
    bindings = _bindings(catalogue, entry, key, sent=True)
    if not entry.enable:
        return bindings
    key = f"{key}.enable"
    texts = [text for pattern in entry.enable for text in expand(pattern, key)]
    if len(texts) not in (1, len(bindings)):
        raise InputError(f"{key}: name one signal, or one for each element.")
    enabled = []
    for binding, text in zip(bindings, cycle(texts)):
        term, flag = binding.terms[0], catalogue.locate(text, key, sent=True)
        if flag.message != term.message or flag.selector not in (None, term.selector):
            raise InputError(
                f"{key}: {text} does not come in the same frame as {term.bits.name}. "
                "Name a signal that does."
            )
        enabled.append(replace(binding, enable=flag.signal.bits))
    return tuple(enabled)


def _bindings(
    catalogue: Catalogue, entry: SignalEntry, key: str, sent: bool
) -> tuple[Binding, ...]:
    bindings = []
    for element in (text for pattern in entry.signal for text in expand(pattern, key)):
        parts = [catalogue.locate(reference, key, sent) for reference in element.split("+")]
        if sent and len(parts) > 1:
            raise InputError(f"{key}: an output cannot be a sum. Name one signal.")
        bindings.append(_binding(parts, entry, key))
    return tuple(bindings)


def _binding(parts: list[Located], entry: SignalEntry, key: str) -> Binding:
    first = parts[0].signal
    unit = first.unit if entry.unit is None else entry.unit
    factor = entry.sign * Fraction(str(entry.scale))
    terms = []
    for part in parts:
        try:
            # The map's unit overrules the DBC's for every term.
            size, _ = conversion(part.signal.unit if entry.unit is None else unit, unit)
        except ValueError as error:
            raise InputError(f"{key}: in this sum, {error}. Give the sum a unit.") from None
        gain, offset = (factor * size * value for value in (part.signal.gain, part.signal.offset))
        terms.append(Term(part.message, part.signal.bits, gain, offset, part.selector))
    terms[0] = replace(terms[0], offset=terms[0].offset + Fraction(str(entry.offset)))

    meanings = {f"values.{name}": written for name, written in entry.values.items()}
    meanings |= {"invalid": entry.invalid, "empty": entry.empty}
    raws = _distinct_raws(first, meanings, key)
    return Binding(
        terms=tuple(terms),
        unit=unit,
        key=key,
        names={raw: name for name in entry.values for raw in raws[f"values.{name}"]},
        lacks=frozenset(name for name, written in entry.values.items() if not written),
        invalid=frozenset(raws["invalid"]),
        empty=frozenset(raws["empty"]),
        valid=entry.valid_raw and _valid(first, entry.valid_raw, key),
    )


def _distinct_raws(
    signal: DbcSignal, meanings: Mapping[str, Iterable[int | str]], key: str
) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    owners: dict[int, str] = {}
    for meaning, written in meanings.items():
        found[meaning] = [raw for one in written for raw in _raws(signal, one, f"{key}.{meaning}")]
        for raw in found[meaning]:
            if owners.setdefault(raw, meaning) != meaning:
                raise InputError(
                    f"{key}: the raw value {raw} is under {owners[raw]} and {meaning}. Keep one."
                )
    return found


def _raws(signal: DbcSignal, written: int | str, key: str) -> list[int]:
    """The raw values that a number, or a name from the DBC's value table, stands for."""
    bits = signal.bits
    if isinstance(written, int):
        raws = [written]
    else:
        raws = [raw for raw, label in signal.labels.items() if label.lower() == written.lower()]
    if not raws:
        raise InputError(
            f"{key}: the DBC names no value '{written}' for {bits.name}. "
            f"{suggestion(str(written), signal.labels.values())} A raw number will do as well."
        )
    size = 1 << bits.length
    for raw in raws:
        if not bits.lowest <= raw < size:
            raise InputError(
                f"{key}: {bits.name} cannot hold the raw value {raw}. "
                f"Give one from {bits.lowest} to {bits.highest}."
            )
    # A signed signal's special values are often written as bit patterns, such as 0x8000.
    return [raw - size if raw > bits.highest else raw for raw in raws]


def _valid(signal: DbcSignal, written: tuple[int, int], key: str) -> tuple[int, int]:
    bits = signal.bits
    if not bits.lowest <= written[0] <= written[1] <= bits.highest:
        raise InputError(
            f"{key}.valid_raw: give [lowest, highest] as raw values of {bits.name}, "
            f"within {bits.lowest} to {bits.highest}."
        )
    return written
