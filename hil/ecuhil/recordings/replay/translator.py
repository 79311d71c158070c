"""Decodes a log by its own signal map, and sends the same values as the ECU's map wants them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecugen.can.bus import IGNITION, Binding, Bus, Default
from ecugen.compiler.model.datatypes import Array, Flag, Number
from ecugen.ecu.loading.registry import BUILT_IN, interface_of
from ecugen.errors import InputError
from ecugen.files.units import conversion
from ecugen.function import TICK_MS
from ecuhil.core.frames import FRAME, Frames
from ecuhil.core.trace import Samples
from ecuhil.plant.can.listener import Bounds
from ecuhil.plant.can.receiver import Receiver, build_receiver, receive
from ecuhil.plant.can.sender import NONE, Input, Sender, Source, build_sender, constant_source
from ecuhil.plant.can.sending import send
from ecuhil.plant.compiled import entry
from ecuhil.plant.maths import seconds_at
from ecuhil.plant.records import as_array
from ecuhil.plant.sensors.sensing import Sensing
from ecuhil.plant.sensors.signals import CHANNELS, NEGLIGIBLE, SENSORS, SIGNED

# A value is passed on for this many of its cycles. After that the ECU is left to time out.
_KEPT_CYCLES = 2.5
_LOG_START_TICK = 1 << 40  # the receiver wakes at 0, so long before that nothing is fresh


@entry
def _decode(receivers: Any, frames: Any, bounds: Bounds, first_tick: int, found: Samples) -> None:
    """For each tick and signal: its value, its raw value, and the tick of its last valid frame."""
    receiver = receivers[0]
    for row in range(len(bounds) - 1):
        count = bounds[row + 1] - bounds[row]
        receive(receiver, frames[bounds[row] :], count, first_tick + row, True)
        for column in range(receiver.output_count):
            output = receiver.outputs[column]
            oldest = output.fresh_until[0]
            for part in range(output.coding.part_count):
                oldest = min(oldest, output.fresh_until[part])
            found[0, row, column] = output.value
            found[1, row, column] = output.coding.parts[output.coding.leading].raw
            found[2, row, column] = oldest - output.timeout_ticks


@entry
def _encode(
    senders: Any, sensings: Any, cells: Samples, silent: Any, tick: int, frames: Any, bounds: Bounds
) -> None:
    sender = senders[0]
    for row in range(len(cells)):
        for index in range(sender.message_count):
            sender.messages[index].silent = silent[row, index]
        count = send(sender, sensings[0], cells[row], tick + row, True, frames[bounds[row] :])
        bounds[row + 1] = bounds[row] + count


class Translator:
    """An input that the log lacks goes out as its map's default, or else as empty or zero.

    Each tick has a row of cells: each signal's value, then when it was heard, then constants.
    """

    def __init__(self, log_bus: Bus, ecu_bus: Bus) -> None:
        self.names = [name for name in ecu_bus.inputs if name in log_bus.inputs]
        self._heard = [binding for name in self.names for binding in log_bus.inputs[name]]
        self.unheld: dict[str, str] = {}  # by input, the first value that was not sent as it was
        self._constants: list[float] = []
        self._sources: list[tuple[str, Source]] = []  # each with its input's name
        self._senders_inputs: list[int] = []  # by column
        self._flags: list[int] = []  # columns
        types = _own_types()
        sources: list[Source] = []
        received: list[tuple[Binding, str]] = []
        for name, bindings in ecu_bus.inputs.items():
            logged = log_bus.inputs.get(name, ())
            if len(logged) > len(bindings):
                raise InputError(
                    f"{logged[0].key}: {name} has {len(logged)} elements here, and "
                    f"{len(bindings)} on the ECU's bus. Map fewer."
                )
            # A map may leave out a unit, and then means that of the function's input.
            kind = types.get(name)
            unit = kind.range.unit if isinstance(kind, Number) else bindings[0].unit
            for source, binding in zip(logged, bindings, strict=False):
                column, members = len(received), _members(source)
                received.append((source, unit))
                self._flags += [column] * isinstance(kind, Flag)
                self._senders_inputs.append(len(sources))
                news = len(self._heard) + column
                sources.append(Source(binding, unit, cell=column, news_cell=news, members=members))
            default = Default(True, None, "") if name == IGNITION else log_bus.defaults.get(name)
            sources += [self._stand_in(each, unit, default) for each in bindings[len(logged) :]]
            self._sources += [(name, _with_limits(name, s)) for s in sources[-len(bindings) :]]
        self._receiver, self._sender, self._sensing = Receiver(), Sender(), Sensing()
        build_receiver(self._receiver, received)
        sources = [source for _, source in self._sources]
        build_sender(self._sender, [*sources, *map(constant_source, ecu_bus.constants)], seed=0)
        wheels = [index for index, (name, _) in enumerate(self._sources) if name == "wheel_speed"]
        for wheel in (self._sender.inputs[index] for index in wheels):
            if wheel.overwritten_by in wheels:  # the real bus has one speed for several wheels
                wheel.overwritten_by = NONE
        self._tick = 0
        self._found(np.empty(0, FRAME), np.zeros(2, np.int64), 0)

    def translate(self, frames: Frames, bounds: Bounds) -> tuple[Frames, Bounds]:
        """Translates the frames of the next ticks."""
        sender, count = self._sender, len(bounds) - 1
        values, raws, heard = self._found(frames, bounds, _LOG_START_TICK + self._tick)
        ages = (_LOG_START_TICK + self._tick + np.arange(count))[:, None] - heard
        values[:, self._flags] = values[:, self._flags] != 0
        silent = np.zeros((count, sender.message_count), bool)
        empty = np.zeros((count, len(self._sources)), bool)
        for column, binding in enumerate(self._heard):
            members = _members(binding)
            for raw, name in binding.names.items() if members else ():
                values[raws[:, column] == raw, column] = members.index(name)
            values[np.isin(raws[:, column], list(binding.empty)), column] = math.nan
            coding = sender.inputs[self._senders_inputs[column]].coding
            stale = ages[:, column] > _kept_ticks(binding)
            empty[:, self._senders_inputs[column]] = np.isnan(values[:, column]) & ~stale
            values[stale, column] = math.nan
            for part in coding.parts[: coding.part_count]:
                silent[:, part.message] |= stale
        cells = np.hstack((values, heard, np.tile(self._constants, (count, 1))))
        sent, sent_bounds = np.zeros(count * sender.most_a_tick + 1, FRAME), np.zeros_like(bounds)
        records = as_array(sender), as_array(self._sensing)
        _encode(*records, cells, silent, self._tick, sent, sent_bounds)
        self._note_unheld(empty)
        self._tick += count
        return sent[: sent_bounds[-1]], sent_bounds

    def _note_unheld(self, empty: NDArray[np.bool_]) -> None:
        """`empty` has a column for each source. One empty signal makes its whole message empty."""
        signals = self._sender.inputs[: len(self._sources)]
        messages = [signal.coding.parts[0].message for signal in signals]
        sent_empty = np.zeros((len(empty), self._sender.message_count), bool)
        for index, (_, source) in enumerate(self._sources):
            if source.binding.empty:
                sent_empty[:, messages[index]] |= empty[:, index]
        as_zero = empty & ~sent_empty[:, messages]
        for (name, source), signal, rows in zip(self._sources, signals, as_zero.T, strict=True):
            if signal.lost:
                tick, what = signal.lost_tick, _why_unheld(signal, source)
            elif rows.any():
                tick = self._tick + int(rows.argmax())
                what = (
                    f"empty, and is sent as 0. Give {source.binding.key} a raw value for `empty`."
                )
            else:
                continue
            self.unheld.setdefault(name, f"At {seconds_at(tick):.3f} s, {name} is {what}")

    def _found(self, frames: Frames, bounds: Bounds, first_tick: int) -> Samples:
        found = np.empty((3, len(bounds) - 1, len(self._heard)))
        _decode(as_array(self._receiver), frames, bounds, first_tick, found)
        return found

    def _stand_in(self, binding: Binding, unit: str, default: Default | None) -> Source:
        value, members = math.nan, tuple[str, ...]()
        if default and isinstance(default.value, str):
            value, members = 0.0, (default.value,)
        elif default:
            gain, offset = conversion(default.unit or unit, unit)
            value = float(default.value) * float(gain) + float(offset)
        cell = 2 * len(self._heard) + len(self._constants)
        self._constants += [value, 0.0]  # never updated, so it triggers no event message
        if default:
            return Source(binding, unit, cell=cell, members=members)
        return Source(binding, unit, cell=cell, news_cell=cell + 1)


def _with_limits(name: str, source: Source) -> Source:
    """A value may miss by as much as the bench's own."""
    bench_unit = CHANNELS[SENSORS[name][0][0]].unit if name in SENSORS else source.unit
    negligible = NEGLIGIBLE.get(name, 0.0) * float(conversion(bench_unit, source.unit)[0])
    return source._replace(negligible=negligible, signed=name in SIGNED)


def _why_unheld(signal: Input, source: Source) -> str:
    binding, value = source.binding, signal.lost_value
    if signal.overwritten_by != NONE:
        return f"overwritten by another input. Give {binding.key} a signal of its own."
    if binding.names:
        state = source.members[int(value)] if source.members else str(bool(value)).lower()
        return f"{state}, which has no raw value in {binding.key}. Add one."
    term, unit = binding.terms[0], f" {source.unit}".rstrip()
    return (
        f"{value:g}{unit}, which the ECU's {term.message.name}.{term.bits.name} does not carry. It "
        f"holds {signal.lowest:g} to {signal.highest:g}{unit}. Check both maps. If the real sensor "
        f"stays at the end of that range, add saturates = true to {binding.key}."
    )


def _own_types() -> dict[str, object]:
    """The types of the built-in functions' inputs; for an array, that of its elements."""
    kinds = (item for function in BUILT_IN for item in interface_of(function).inputs.items())
    return {name: kind.element if isinstance(kind, Array) else kind for name, kind in kinds}


def _members(binding: Binding) -> tuple[str, ...]:
    """An enum's members are matched by name, as each map gives them other raw values."""
    names = tuple(dict.fromkeys(binding.names.values()))
    return () if {name.casefold() for name in names} <= {"true", "false"} else names


def _kept_ticks(binding: Binding) -> float:
    term = binding.terms[0]
    timeout_ms = term.message.timeout_ms
    if not timeout_ms:
        return _LOG_START_TICK / 2
    paged = term.selector or not term.message.cycle_ms
    return (timeout_ms if paged else _KEPT_CYCLES * (term.message.cycle_ms or 0)) / TICK_MS
