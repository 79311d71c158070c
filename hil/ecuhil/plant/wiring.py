"""Connects the car to the bus and the lamp pins, as the signal map and our tables say."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from functools import lru_cache

from ecugen.can.bus import IGNITION, Binding, Bus
from ecugen.errors import InputError, suggestion
from ecuhil.plant.can.ignition import debounce_s
from ecuhil.plant.can.receiver import build_receiver
from ecuhil.plant.can.sender import NONE, Source, build_sender, constant_source, set_phases
from ecuhil.plant.driver import controls
from ecuhil.plant.noise import chance
from ecuhil.plant.records import cell_of
from ecuhil.plant.sensors import inflation, signals
from ecuhil.plant.sensors.sensing import add_sensor, with_own_latency
from ecuhil.plant.sensors.signals import ACTUATORS, NEGLIGIBLE, SENSORS, SIGNED, Probe
from ecuhil.plant.traffic import radar, road_users
from ecuhil.plant.world import World

CHANNELS = signals.CHANNELS | road_users.CHANNELS | inflation.CHANNELS
READINGS = controls.READINGS | radar.READINGS | inflation.READINGS


@dataclass(frozen=True)
class Wiring:
    channels: dict[str, Probe]  # all that can be recorded
    switches: list[str]  # the channels that have a waveform
    inputs: dict[str, range]  # where each signal's elements are in the sender
    outputs: dict[str, range]  # and in the receiver
    sources: list[Source]  # in the sender's order
    heard: dict[str, int]  # where each channel that is an output is in the receiver

    def probe(self, channel: str) -> Probe:
        if channel not in self.channels:
            hint = suggestion(channel, self.channels)
            hint += " An input is one once it is fed." * (channel.partition("[")[0] in self.inputs)
            raise InputError(f"There is no channel '{channel}'. {hint}")
        return self.channels[channel]


def wire(world: World, bus: Bus, lamps: tuple[str, ...], seed: int) -> Wiring:
    wired, wiring = _wired(_Same(bus), lamps)
    world.sender, world.receiver = wired.sender, wired.receiver
    world.lamp_count, world.link_count, world.links = len(lamps), wired.link_count, wired.links
    set_phases(world.sender, seed)
    for name in filter(SENSORS.__contains__, bus.inputs):
        channels, usual = SENSORS[name]
        quality = with_own_latency(usual, chance(seed, f"latency/{name}"))
        for channel in channels:
            probe, source = CHANNELS[channel], chance(seed, f"sensor/{name}/{channel}")
            add_sensor(world.sensing, cell_of(world, probe.path), probe.gain, quality, source)
    radar.fit_to_bus(world.radar, world.sender.inputs, wiring.inputs)
    return Wiring(*map(copy, vars(wiring).values()))


class _Same:
    """Makes a key of a bus, which has no hash."""

    def __init__(self, bus: Bus) -> None:
        self.bus = bus

    def __hash__(self) -> int:
        return id(self.bus)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.bus is self.bus


@lru_cache(maxsize=2)
def _wired(same: _Same, lamps: tuple[str, ...]) -> tuple[World, Wiring]:
    """All that follows from the map alone. It takes longer than a short test does."""
    world, wiring = World(), Wiring(dict(CHANNELS), list(lamps), {}, {}, [], {})
    for bit, lamp in enumerate(lamps):
        wiring.channels[lamp] = Probe(f"lamps.{bit}", "")
    _wire_inputs(world, wiring, same.bus)
    _wire_outputs(world, wiring, same.bus)
    return world, wiring


def _sensors(bus: Bus) -> list[tuple[str, str]]:
    """Each one's input and channel, in the order of `World.sensing`."""
    return [(name, each) for name in bus.inputs if name in SENSORS for each in SENSORS[name][0]]


def _wire_inputs(world: World, wiring: Wiring, bus: Bus) -> None:
    sources = wiring.sources
    for name, bindings in bus.inputs.items():
        wiring.inputs[name] = range(len(sources), len(sources) + len(bindings))
        sources += (
            source._replace(negligible=NEGLIGIBLE.get(name, 0.0), signed=name in SIGNED)
            for source in _sources(world, bus, name)
        )
    build_sender(world.sender, [*sources, *map(constant_source, bus.constants)], seed=0)
    inputs, places = world.sender.inputs, wiring.inputs
    wheels = places.get("wheel_speed", range(0))
    for place in wheels:
        if inputs[place].overwritten_by in wheels:  # the real bus has one speed for several wheels
            inputs[place].overwritten_by = NONE


def _sources(world: World, bus: Bus, name: str) -> Iterator[Source]:
    bindings = bus.inputs[name]
    if name in SENSORS:
        channels, _ = SENSORS[name]
        _check_count(name, bindings, len(channels))
        for binding, channel in zip(bindings, channels, strict=True):
            yield Source(binding, CHANNELS[channel].unit, _sensors(bus).index((name, channel)))
    elif name == IGNITION:
        _check_count(name, bindings, 1)
        yield Source(bindings[0], "", cell=cell_of(world, "sender.ignition"), never_sleeps=True)
    elif reading := READINGS.get(name):
        _check_count(name, bindings, len(reading.paths))
        for index, binding in enumerate(bindings):
            news = cell_of(world, reading.news[index]) if reading.news else NONE
            cell = cell_of(world, reading.paths[index])
            truth = cell_of(world, reading.truths[index]) if reading.truths else NONE
            yield Source(binding, reading.unit, NONE, cell, news, reading.names, truth_cell=truth)
    else:
        yield from (Source(binding, binding.unit) for binding in bindings)


def _wire_outputs(world: World, wiring: Wiring, bus: Bus) -> None:
    heard: list[tuple[Binding, str]] = []
    for name, bindings in bus.outputs.items():
        wiring.outputs[name] = range(len(heard), len(heard) + len(bindings))
        fields, unit = ACTUATORS.get(name, ([], None))
        if fields:
            _check_count(name, bindings, len(fields))
        heard += [(binding, unit or binding.unit) for binding in bindings]
    build_receiver(world.receiver, heard, debounce_s(bus))
    for name, indices in wiring.outputs.items():
        # Where a name is taken, as by a lamp's pin, the bus's copy steps aside.
        stem = f"{name}_on_can" if name in wiring.channels else name
        for element, index in enumerate(indices):
            channel = stem if len(indices) == 1 else f"{stem}[{element}]"
            unit = heard[index][1]
            wiring.channels[channel] = Probe(f"receiver.outputs.{index}.value", unit)
            wiring.heard[channel] = index
            if heard[index][0].may_be_flag and name not in ACTUATORS:
                wiring.switches.append(channel)
            if name in ACTUATORS:
                link = world.links[world.link_count]
                link.source = cell_of(world, wiring.channels[channel].path)
                link.target = cell_of(world, ACTUATORS[name][0][element])
                world.link_count += 1


def _check_count(name: str, bindings: tuple[Binding, ...], count: int) -> None:
    if len(bindings) != count:
        raise InputError(
            f"{bindings[0].key}: {name} needs {count} signal(s), not {len(bindings)}. "
            "Map one for each element."
        )
