"""Generates the CAN layer: C for just the signals that the ECU uses."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ecugen.can.bus import Bus
from ecugen.can.emit.ctext import identifiers, wrapped
from ecugen.can.emit.e2e import e2e_row, protected
from ecugen.can.emit.loop_rolling import folded
from ecugen.can.emit.receiving import Receiver
from ecugen.can.emit.sending import checksum_function, senders, too_narrow
from ecugen.can.emit.wiring import (
    SAME,
    Signals,
    default_value,
    describe,
    element_type,
    initial,
    input_struct,
    split_key,
    wires,
)
from ecugen.compiler.model.datatypes import Array, Choice, Number, c_module
from ecugen.compiler.templates import render
from ecugen.errors import InputError
from ecugen.files.units import conversion
from ecugen.function import TICK_MS
from ecugen.functions.common import monitors

_CAN = "ecu->can."


@dataclass(frozen=True)
class _Member:
    """A signal's place in one of the layer's structs."""

    name: str
    c_type: str
    length: int | None
    initial: str
    meaning: str


class CanLayer:
    """The methods give C expressions, in which the layer's struct is `ecu->can`.

    `index` picks an element of an array, and is 0 for a scalar. An input may be there again in
    other types, each under a `reading_key`.
    """

    def __init__(self, bus: Bus, inputs: Signals, outputs: Signals) -> None:
        self._defaults = _defaults(bus, inputs)
        received = {key: inputs[key] for key in inputs if key not in self._defaults}
        incoming = wires(received, bus.inputs, "inputs")
        outgoing = wires(outputs, bus.outputs, "outputs")
        self._inputs = {(wire.name, wire.index or 0): wire for wire in incoming if not wire.reader}
        self._outputs = {(wire.name, wire.index or 0): wire for wire in outgoing}
        self._receiver = Receiver(incoming)

        self.entries: list[Callable[..., Any]] = []  # what the C calls, for the compiler
        if incoming:
            self.entries += [monitors.check_frame, monitors.latch]
        if self._receiver.checked:
            self.entries.append(monitors.check_value)

        channels = [f"ECU_CHANNEL_{tail}" for tail in identifiers(bus.channels)]
        heard_e2e = protected(source.message for source in self._receiver.messages)
        sent_e2e = protected(wire.binding.terms[0].message for wire in outgoing)
        e2e = heard_e2e + sent_e2e
        sent = senders(outgoing, channels, e2e)
        self.warnings = tuple(too_narrow(outgoing))
        scalars = [element_type(declared) for declared in (*inputs.values(), *outputs.values())]
        modules = {c_module(scalar.enum) for scalar in scalars if isinstance(scalar, Choice)}
        heard = [s.message for s in self._receiver.messages if s.message not in e2e]
        heard_kinds = {message.checksum.kind for message in heard if message.checksum}
        sent_kinds = {c.kind for sender in sent if (c := sender.message.checksum)}
        context = {
            "tick_ms": TICK_MS,
            "checksum_function": checksum_function,
            "includes": sorted(modules | {c_module(entry) for entry in self.entries}),
            "channels": channels,
            "channel_titles": bus.channels,
            "inputs": _structs(received),
            "outputs": _members(outputs),
            "receiver": self._receiver,
            "senders": sent,
            "heard_checksums": sorted(heard_kinds),
            "checksums": heard_kinds | sent_kinds,
            "protected": e2e,
            "heard_e2e": heard_e2e,
            "sent_e2e": sent_e2e,
            "e2e_row": e2e_row,
        }
        self.files = {
            name: wrapped(render("ecugen.can.emit", name, context))
            for name in ("ecu_can.h", "ecu_can.c")
        }

    def for_each(self, statements: Iterable[str]) -> list[str]:
        """Takes a statement for each element of an array, and makes a loop of them if it can."""
        return folded(list(statements), self._receiver.numbers)

    def value(self, key: str, index: int = 0) -> str:
        """The last usable value; within its range from the start."""
        if key in self._defaults:
            return self._defaults[key]
        name, reader = split_key(key)
        return f"{_CAN}{input_struct(reader)}.{self._inputs[name, index].member}"

    def failed(self, name: str, index: int = 0) -> str:
        """A debounced fault of the signal or of its message."""
        if name in self._defaults:
            return "false"
        return self._receiver.failed(self._inputs[name, index], _CAN)

    def fresh(self, name: str, index: int = 0) -> str:
        """A good frame was latched at this tick, in which the signal is valid or empty."""
        if name in self._defaults:
            return "false"
        return self._receiver.fresh(self._inputs[name, index], _CAN)

    def present(self, name: str, index: int = 0) -> str:
        """It has been received, and is not empty, invalid or failed."""
        if name in self._defaults:
            return "true"
        return self._receiver.present(self._inputs[name, index], _CAN)

    def output(self, name: str, index: int = 0) -> str:
        """An lvalue, which must be kept within the output's range."""
        return f"{_CAN}outputs.{self._outputs[name, index].member}"


def _defaults(bus: Bus, inputs: Signals) -> dict[str, str]:
    found = {}
    for key, declared in inputs.items():
        name, reader = split_key(key)
        if default := bus.defaults.get(name):
            first, own = element_type(inputs[name]), element_type(declared)
            if isinstance(first, Number) and isinstance(own, Number) and default.unit is None:
                units = first.range.unit, own.range.unit
                if conversion(*units) != SAME:
                    raise InputError(
                        f"{default.key}: one function takes it in {units[0]}, and {reader} in "
                        f"{units[1]}. Give the default its unit."
                    )
            found[key] = default_value(own, default)
    return found


def _structs(inputs: Signals) -> dict[str, list[_Member]]:
    structs: dict[str, list[_Member]] = {}
    for key, declared in inputs.items():
        name, reader = split_key(key)
        structs.setdefault(input_struct(reader), []).extend(_members({name: declared}))
    return structs


def _members(signals: Signals) -> list[_Member]:
    members = []
    for name, declared in signals.items():
        scalar = element_type(declared)
        length = declared.length if isinstance(declared, Array) else None
        members.append(_Member(name, scalar.c_type, length, initial(scalar), describe(scalar)))
    return members
