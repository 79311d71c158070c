"""Faults that a test puts into the ECU's inputs. Each lasts until `repair`."""

import math
from collections.abc import Iterator, Sequence
from numbers import Real

from ecugen.can.bus import Binding, Bus
from ecugen.errors import InputError, suggestion
from ecuhil.plant.can.coding import Part, decode, encode
from ecuhil.plant.can.sender import Input, drifted, has_source, is_damaged, restore
from ecuhil.plant.can.wire import LENGTHS, place_of
from ecuhil.plant.commands.harness import Harness
from ecuhil.plant.delivery import Delivery
from ecuhil.plant.maths import ticks_in
from ecuhil.plant.records import copy_of
from ecuhil.plant.world import World

KINDS = ("silent", "checksum", "counter", "short", "invalid")
# These come in sound frames, so only a comparison with other sensors can show them.
SENSOR_KINDS = ("frozen", "flipped")
# And these have a size, so each has a method of its own.
_ERRORS = ("offset", "drift", "gain", "glitch")
_LONGEST_S = 1e9

Value = float | bool | str


class Faults:
    """`index` picks one element of an array; without it, all are meant."""

    def __init__(
        self, world: World, bus: Bus, places: dict[str, range], delivery: Delivery
    ) -> None:
        self._world, self._sender, self._bus, self._places = world, world.sender, bus, places
        self._delivery, self._harness = delivery, Harness(world, bus, delivery)
        self._overridden: set[str] = set()

    def why_not(self, signal: str, kind: str, index: int | None = None) -> str | None:
        """Why the signal map gives no way to inject this fault, or None if it does."""
        if kind not in (kinds := KINDS + SENSOR_KINDS + _ERRORS):
            raise InputError(f"'{kind}' is no kind of fault. {suggestion(kind, kinds)}")
        if signal in self._bus.derived:
            if kind not in KINDS or not self._struck(signal, index):
                return f"A function makes {signal}, and no frame gives it this fault for certain."
        elif signal not in self._places:
            return f"The signal map has no input {signal}."
        bindings, inputs = zip(*self._struck(signal, index), strict=True)
        if kind not in KINDS and not has_source(inputs[0]):
            return f"The plant has no sensor for {signal}."
        messages = [term.message for binding in bindings for term in binding.terms]
        if kind == "checksum" and not any(message.checksum for message in messages):
            return f"The signal map gives the message of {signal} no checksum."
        if kind == "counter" and not any(message.counter for message in messages):
            return f"The signal map gives the message of {signal} no counter."
        if kind == "invalid" and all(_invalid_raw(binding) is None for binding in bindings):
            return f"The signal map gives {signal} no invalid value."
        return None

    def inject(self, signal: str, kind: str, index: int | None = None) -> None:
        """A fault of the link strikes the whole message, with whatever else it carries."""
        if kind in _ERRORS:
            raise InputError(f"The fault '{kind}' needs a size. Use faults.{kind}().")
        elements = self._struck(signal, index)
        if reason := self.why_not(signal, kind, index):
            raise InputError(f"{reason} Ask faults.why_not() first.")
        if kind in ("frozen", "invalid"):  # it takes the override's place
            self._overridden.discard(signal)
        for binding, sent in elements:
            if kind == "frozen":
                sent.forced = True
            elif kind == "flipped":
                sent.error_gain = -1.0
            elif kind != "invalid":
                for part in sent.coding.parts[: sent.coding.part_count]:
                    self._strike_message(part, kind)
            elif (raw := _invalid_raw(binding)) is not None:
                _force_raw(sent, raw)

    def offset(self, signal: str, amount: float, index: int | None = None) -> None:
        """The sensor reads too much by this, in its own unit."""
        for sent in self._sensed(signal, "offset", amount, index):
            sent.error.settled, sent.error.drift_per_tick, sent.error.varies = amount, 0.0, True

    def drift(self, signal: str, amount: float, over_s: float, index: int | None = None) -> None:
        """From now on its error grows evenly by this much, and then stays."""
        ticks, now = _ticks("over_s", over_s), self._world.tick
        for sent in self._reachable(signal, "drift", amount, index):
            error = sent.error
            error.settled, error.varies = drifted(error, now) + amount, True
            error.drift_per_tick, error.drift_end_tick = amount / ticks, now + ticks

    def gain(self, signal: str, factor: float, index: int | None = None) -> None:
        """The sensor reads this many times what it should."""
        for sent in self._reachable(signal, "gain", factor, index):
            sent.error_gain = factor

    def glitch(self, signal: str, amount: float, for_s: float, index: int | None = None) -> None:
        """It reads too much by this, for this long from its next frame. So one at least has it."""
        ticks, inputs = _ticks("for_s", for_s), self._reachable(signal, "glitch", amount, index)
        for sent in inputs:
            sent.error.glitch, sent.error.glitch_ticks, sent.error.varies = amount, ticks, True
            # A message without a cycle is sent for it.
            sent.news_sent, self._sender.news_waiting = math.nan, True
        self._delivery.await_glitch(signal, inputs)
        if index is not None:
            self._delivery.require_filled(signal, index)

    def span(self, signal: str) -> tuple[float, float]:
        """The least and the greatest value that the bus carries for it, in the unit of `offset`."""
        inputs = [sent for _, sent in self._elements(signal, None)]
        return max(each.lowest for each in inputs), min(each.highest for each in inputs)

    def cut_bus(self, channel: str | None = None) -> None:
        """No frame passes either way on this CAN channel, or on any."""
        self._harness.cut(channel)

    def override(
        self, signal: str, value: Value | Sequence[Value], index: int | None = None
    ) -> None:
        """Sends this in sound frames: a number, a flag, a name from the map, or one an element.

        A number is in our unit if the plant has a sensor for the signal, else in the map's.
        """
        elements = list(self._elements(signal, index))
        values = [value] * len(elements) if isinstance(value, str | int | float) else list(value)
        if len(values) != len(elements):
            raise InputError(f"{signal} takes {len(elements)} value(s), not {len(values)}.")
        for (binding, sent), single in zip(elements, values, strict=True):
            if isinstance(single, str):
                _force_raw(sent, _named_raw(signal, binding, single))
            else:
                _force_number(signal, sent, float(single))
        self._overridden.add(signal)

    def end_override(self, signal: str) -> None:
        if signal in self._overridden:
            self._overridden.remove(signal)
            for _, sent in self._elements(signal, None):
                restore(sent)

    def repair(self) -> None:
        """Ends every fault and every override."""
        self._delivery.require_glitches_sent("it was repaired")
        self._harness.mend()
        for message in self._sender.messages[: self._sender.message_count]:
            message.silent = message.counter_frozen = message.checksum_corrupt = False
            message.bytes_cut = 0
        self._overridden.clear()
        for signal in self._places:
            for _, sent in self._elements(signal, None):
                restore(sent)

    def _sensed(self, signal: str, kind: str, size: float, index: int | None) -> list[Input]:
        inputs = [sent for _, sent in self._elements(signal, index)]
        if not all(map(has_source, inputs)):
            raise InputError(f"The plant has no sensor for {signal}. Use faults.override().")
        if not (isinstance(size, Real) and math.isfinite(size)):
            raise InputError(f"The {kind} of {signal} must be a finite number, not {size!r}.")
        return inputs

    def _reachable(self, signal: str, kind: str, size: float, index: int | None) -> list[Input]:
        """An error behind another fault would never show, since `repair` ends both."""
        inputs, messages = self._sensed(signal, kind, size, index), self._sender.messages
        if all(
            sent.forced or is_damaged(messages[sent.coding.parts[0].message]) for sent in inputs
        ):
            why = "another fault hides it. Repair that first."
            self._delivery.note(signal, f"the {kind} of {signal}", why)
        return inputs

    def _struck(self, signal: str, index: int | None) -> list[tuple[Binding, Input]]:
        """A signal that a function makes is struck in those that it is made from."""
        if (elements := self._bus.derived.get(signal)) is None:
            return list(self._elements(signal, index))
        if index is not None and not 0 <= index < len(elements):
            raise InputError(f"{signal} has the elements 0 to {len(elements) - 1}, not {index}.")
        chosen = elements if index is None else [elements[index]]
        return [found for each in chosen for source in each for found in self._elements(*source)]

    def _elements(self, signal: str, index: int | None) -> Iterator[tuple[Binding, Input]]:
        if signal not in self._places:
            raise InputError(
                f"The signal map has no input '{signal}'. {suggestion(signal, self._places)}"
            )
        places = self._places[signal]
        if index is not None and not 0 <= index < len(places):
            raise InputError(f"{signal} has the elements 0 to {len(places) - 1}, not {index}.")
        for element in range(len(places)) if index is None else (index,):
            yield self._bus.inputs[signal][element], self._sender.inputs[places[element]]

    def _strike_message(self, part: Part, kind: str) -> None:
        message = self._sender.messages[part.message]
        message.silent |= kind == "silent"
        message.checksum_corrupt |= kind == "checksum"
        message.counter_frozen |= kind == "counter"
        if kind == "short":
            # Just short enough that the signal is no longer whole.
            last_byte = max(place_of(part.bits, bit) for bit in range(part.bits.length)) // 8
            length = max(length for length in LENGTHS if length <= last_byte)
            message.bytes_cut = max(message.bytes_cut, message.envelope.length - length)


def _ticks(name: str, seconds: float) -> int:
    if not (isinstance(seconds, Real) and 0 <= seconds <= _LONGEST_S):
        raise InputError(f"{name}={seconds!r} is no duration. Give seconds, from 0 up.")
    return max(ticks_in(seconds), 1)


def _invalid_raw(binding: Binding) -> int | None:
    if binding.invalid:
        return max(binding.invalid)
    if binding.valid is None:
        return None
    bits, (low, high) = binding.terms[0].bits, binding.valid
    for outside in (range(bits.highest, high, -1), range(bits.lowest, low)):
        for raw in outside:
            if raw not in binding.empty:
                return raw
    return None


def _named_raw(signal: str, binding: Binding, name: str) -> int:
    raws = [raw for raw, known in binding.names.items() if known == name]
    if not raws:
        raise InputError(
            f"The signal map gives {signal} no value '{name}'. "
            + suggestion(name, set(binding.names.values()))
        )
    return min(raws)


def _force_raw(sent: Input, raw: int) -> None:
    sent.coding.parts[sent.coding.leading].raw = raw
    sent.forced = True


def _force_number(signal: str, sent: Input, value: float) -> None:
    if not math.isfinite(value):
        raise InputError(f"{signal} cannot be {value}. Give a finite number.")
    coding = copy_of(sent.coding)
    encode(coding, value)
    nearest = decode(coding)
    slack = 0.0 if coding.by_name else 0.501 * abs(coding.parts[coding.part_count - 1].gain)
    if not abs(nearest - value) <= slack:
        raise InputError(
            f"The bus cannot carry {value:g} as a valid {signal}; the nearest is {nearest:g}. "
            "Use that, or inject the fault 'invalid'."
        )
    sent.coding, sent.forced = coding, True
