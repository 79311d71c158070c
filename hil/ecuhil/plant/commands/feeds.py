"""Feeds the ECU's inputs from channels, constants or a test's functions, in place of sensors."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ecugen.can.bus import IGNITION
from ecugen.errors import InputError, suggestion
from ecugen.function import TICK_MS
from ecuhil.plant.can.coding import named_values
from ecuhil.plant.can.fed_inputs import FedValue
from ecuhil.plant.can.sender import NONE, send_from
from ecuhil.plant.commands.remote_function import RemoteFunction
from ecuhil.plant.commands.taps import Tap, Taps, converted
from ecuhil.plant.delivery import Delivery
from ecuhil.plant.maths import DT, seconds_at
from ecuhil.plant.records import as_cells, cell_of
from ecuhil.plant.sensors.signals import Probe
from ecuhil.plant.wiring import Wiring
from ecuhil.plant.world import World

TIME = "time"  # among a function's channels: the seconds since its feed began
NEVER_DUE = 2**62
_UNCYCLED_MS = 20  # between calls, for a message that has no cycle
_ASKING_AHEAD_MS = 4  # so that an answer from the test's process is in time for its frame
# A plot's points are this far apart, and at least this share of the time so far.
_PLOT_TICKS, _PLOT_SHARE = 10, 1 / 200

Value = float | str | Sequence[float | str]
Scale = tuple[float, float]  # gain and offset


class History(NamedTuple):
    """Of one fed channel, with each stretch's lowest and highest value."""

    unit: str
    times: list[float]
    values: list[float]


@dataclass
class _Input:
    """An input that has been fed."""

    name: str
    unit: str
    elements: list[FedValue]
    histories: dict[str, History]  # by the channel of each element
    named: dict[str, float]

    def scale_from(self, unit: str | None) -> Scale:
        return converted(self.name, self.unit if unit is None else unit, self.unit)

    def set(self, value: Value, scale: Scale = (1.0, 0.0)) -> None:
        count, (gain, offset) = len(self.elements), scale
        values = value if isinstance(value, list) else [value] * count
        if len(values) != count:
            raise InputError(f"{self.name} takes {count} value(s), not {len(values)}.")
        for element, single in zip(self.elements, values, strict=True):
            if isinstance(single, str):
                element.value = self._value_of(single)
            elif isinstance(single, int | float) and math.isfinite(single):
                element.value = single * gain + offset
            else:
                raise InputError(f"{self.name} cannot be {single!r}. Give a finite number.")

    def _value_of(self, name: str) -> float:
        if name.casefold() not in self.named:
            raise InputError(
                f"The signal map gives {self.name} no value '{name}'. "
                + suggestion(name, self.named)
            )
        return self.named[name.casefold()]


@dataclass
class _Call:
    """A function, which is called once for each frame of its input."""

    input: _Input
    function: Callable[..., Value] | RemoteFunction
    taps: list[Tap | None]  # None stands for the time
    scale: Scale
    start_tick: int
    cycle_ms: int = field(init=False)
    due_ms: int = field(init=False)
    asked_tick: int | None = None  # while a remote function has not answered


class Feeds:
    """The loop calls `serve` whenever it has come to `due_tick`."""

    def __init__(self, world: World, wiring: Wiring, taps: Taps, delivery: Delivery) -> None:
        self._world, self._wiring, self._taps, self._delivery = world, wiring, taps, delivery
        self._cells = as_cells(world).data  # which gives Python's own floats
        self._inputs: dict[str, _Input] = {}
        self._calls: dict[str, _Call] = {}
        self.due_tick = self._plot_tick = NEVER_DUE

    def follow(self, signal: str, channels: list[str]) -> None:
        """One channel for each element, or one for all."""
        fed = self._input(signal)
        taps = [self._taps.find(channel, fed.unit, signal) for channel in channels]
        taps *= len(fed.elements) if len(taps) == 1 else 1
        fed.set([self._cells[tap.cell] * tap.gain + tap.offset for tap in taps])
        self._begin(fed, channels)
        for element, tap in zip(fed.elements, taps, strict=True):
            element.source, element.gain, element.offset = tap

    def hold(self, signal: str, value: Value, unit: str | None) -> None:
        fed = self._input(signal)
        fed.set(value, fed.scale_from(unit))
        self._begin(fed, [])

    def call(
        self,
        signal: str,
        function: Callable[..., Value] | RemoteFunction,
        channels: list[str],
        unit: str | None,
    ) -> None:
        fed, tick = self._input(signal), self._world.tick
        taps = [None if name == TIME else self._taps.find(name) for name in channels]
        call, ahead_ms = _Call(fed, function, taps, fed.scale_from(unit), tick), 0
        if isinstance(function, RemoteFunction):
            function.ask(self._arguments(call, tick))
            if (first := function.answer(function.patience_s)) is None:
                raise InputError(f"{signal}: {_too_slow(function)}")
            ahead_ms = _ASKING_AHEAD_MS
        else:
            first = function(*self._arguments(call, tick))
        fed.set(first, call.scale)
        self._begin(fed, channels)
        call.cycle_ms, phase_ms = self._fastest_message(signal)
        now_ms = tick * TICK_MS
        call.due_ms = now_ms + ((phase_ms - ahead_ms - now_ms) % call.cycle_ms or call.cycle_ms)
        self._calls[signal] = call

    def serve(self) -> None:
        tick = self._world.tick
        if tick >= self._plot_tick:
            self._plot()
        due_ms = self._plot_tick * TICK_MS
        for call in self._calls.values():
            late_ms = tick * TICK_MS - call.due_ms
            if isinstance(call.function, RemoteFunction):
                self._serve_remote(call, call.function, late_ms >= 0)
            elif late_ms >= 0:
                call.input.set(call.function(*self._arguments(call, tick)), call.scale)
            if late_ms >= 0:
                call.due_ms += (late_ms // call.cycle_ms + 1) * call.cycle_ms
            due_ms = min(due_ms, call.due_ms if call.asked_tick is None else 0)
        self.due_tick = max(-(-due_ms // TICK_MS), tick + 1)

    def histories(self) -> dict[str, dict[str, History]]:
        """By input, and then by channel."""
        self._plot()
        return {name: fed.histories for name, fed in self._inputs.items()}

    def _arguments(self, call: _Call, tick: int) -> list[float]:
        seconds, cells = (tick - call.start_tick) * TICK_MS / 1000, self._cells
        return [cells[tap.cell] * tap.gain if tap else seconds for tap in call.taps]

    def _serve_remote(self, call: _Call, function: RemoteFunction, due: bool) -> None:
        """No test is there to catch an error, so it is noted as a lost stimulus."""
        tick, name = self._world.tick, call.input.name
        try:
            if call.asked_tick is not None:
                if (value := function.answer()) is not None:
                    call.input.set(value, call.scale)
                    call.asked_tick = None
                elif (tick - call.asked_tick) * DT > function.patience_s:
                    raise InputError(_too_slow(function))
        except InputError as error:
            self._delivery.note(name, f"the next {name}", str(error))
            call.asked_tick, call.due_ms = None, NEVER_DUE
            return
        if due and call.asked_tick is None:
            function.ask(self._arguments(call, tick))
            call.asked_tick = tick

    def _input(self, signal: str) -> _Input:
        """A new one takes the next free values, and keeps them only if its feed begins."""
        places = self._wiring.inputs.get(signal)
        if places is None:
            hint = suggestion(signal, self._wiring.inputs)
            raise InputError(f"The signal map has no input '{signal}'. {hint}")
        if signal == IGNITION:
            raise InputError("The ignition cannot be fed. Use ignition_on() and ignition_off().")
        source, all_fed = self._wiring.sources[places[0]], self._world.fed
        return self._inputs.get(signal) or _Input(
            signal,
            source.unit,
            all_fed.values[all_fed.count : all_fed.count + len(places)],
            {},
            named_values(source.binding, source.members),
        )

    def _begin(self, fed: _Input, channels: list[str]) -> None:
        if fed.name not in self._inputs:
            self._connect(fed)
        for element in fed.elements:
            element.source = NONE
        self._calls.pop(fed.name, None)
        self._taps.rely(f"inputs.{fed.name}", channels)
        self._plot()
        self.due_tick = self._world.tick

    def _connect(self, fed: _Input) -> None:
        """Has the sender take its values, and makes a channel of each."""
        world, channels = self._world, self._wiring.channels
        stem = f"{fed.name}_fed" if fed.name in channels else fed.name
        for index, place in enumerate(self._wiring.inputs[fed.name]):
            channel = stem if len(fed.elements) == 1 else f"{stem}[{index}]"
            channels[channel] = probe = Probe(f"fed.values.{world.fed.count}.value", fed.unit)
            send_from(world.sender, place, cell_of(world, probe.path), fed.unit)
            fed.histories[channel] = History(fed.unit, [], [])
            fed.elements[index].low = fed.elements[index].high = fed.elements[index].value
            world.fed.count += 1
        self._inputs[fed.name] = fed

    def _fastest_message(self, signal: str) -> tuple[int, int]:
        """Its cycle and a time at which it is due, in ms."""
        sender = self._world.sender
        codings = (sender.inputs[place].coding for place in self._wiring.inputs[signal])
        parts = (part for coding in codings for part in coding.parts[: coding.part_count])
        messages = (sender.messages[part.message] for part in parts)
        return min((message.cycle_ms or _UNCYCLED_MS, message.due_ms) for message in messages)

    def _plot(self) -> None:
        tick = self._world.tick
        for fed in self._inputs.values():
            for each, history in zip(fed.elements, fed.histories.values(), strict=True):
                ends = sorted({each.low, each.high}, key=lambda end: -abs(end - each.value))
                points = [*(end for end in ends if end != each.value), each.value]
                history.times.extend([seconds_at(tick)] * len(points))
                history.values.extend(points)
                each.low = each.high = each.value
        self._plot_tick = tick + max(_PLOT_TICKS, int(tick * _PLOT_SHARE))


def _too_slow(function: RemoteFunction) -> str:
    return (
        f"Its function gave no value within the rig's limits.worst_ms, "
        f"{1000 * function.patience_s:g} ms. Make it quicker, or raise that limit."
    )
