"""Connects the car to the bus and the lamp pins, as the signal map and our tables say."""

from dataclasses import dataclass

from ecugen.can.bus import Binding, Bus
from ecugen.errors import InputError
from ecuhil.plant.can.receiver import build_receiver
from ecuhil.plant.can.sender import NO_SENSOR, build_sender
from ecuhil.plant.noise import chance
from ecuhil.plant.records import cell_of
from ecuhil.plant.sensing import add_sensor
from ecuhil.plant.signals import ACTUATORS, CHANNELS, SENSORS, Probe
from ecuhil.plant.world import World


@dataclass(frozen=True)
class Wiring:
    channels: dict[str, Probe]  # all that can be recorded
    switches: list[str]  # the channels that have a waveform
    inputs: dict[str, range]  # where each signal's elements are in the sender
    outputs: dict[str, range]  # and in the receiver


def wire(world: World, bus: Bus, lamps: tuple[str, ...], seed: int) -> Wiring:
    wiring = Wiring(dict(CHANNELS), list(lamps), {}, {})
    world.lamp_count = len(lamps)
    for bit, lamp in enumerate(lamps):
        wiring.channels[lamp] = Probe(f"lamps.{bit}", "")
    _wire_inputs(world, wiring, bus, seed)
    _wire_outputs(world, wiring, bus)
    return wiring


def _wire_inputs(world: World, wiring: Wiring, bus: Bus, seed: int) -> None:
    signals: list[tuple[Binding, str, int]] = []
    for name, bindings in bus.inputs.items():
        wiring.inputs[name] = range(len(signals), len(signals) + len(bindings))
        if name not in SENSORS:
            signals += [(binding, binding.unit, NO_SENSOR) for binding in bindings]
            continue
        channels, quality = SENSORS[name]
        _check_count(name, bindings, len(channels))
        for binding, channel in zip(bindings, channels, strict=True):
            probe, source = CHANNELS[channel], chance(seed, f"sensor/{name}/{channel}")
            cell = cell_of(world, probe.path)
            sensor = add_sensor(world.sensing, cell, probe.gain, quality, source)
            signals.append((binding, probe.unit, sensor))
    build_sender(world.sender, signals, seed)


def _wire_outputs(world: World, wiring: Wiring, bus: Bus) -> None:
    signals: list[tuple[Binding, str]] = []
    for name, bindings in bus.outputs.items():
        wiring.outputs[name] = range(len(signals), len(signals) + len(bindings))
        fields, unit = ACTUATORS.get(name, ([], None))
        if fields:
            _check_count(name, bindings, len(fields))
        signals += [(binding, unit or binding.unit) for binding in bindings]
    build_receiver(world.receiver, signals)
    for name, indices in wiring.outputs.items():
        # Where a name is taken, as by a lamp's pin, the bus's copy steps aside.
        stem = f"{name}_on_can" if name in wiring.channels else name
        for element, index in enumerate(indices):
            channel = stem if len(indices) == 1 else f"{stem}[{element}]"
            unit = signals[index][1]
            wiring.channels[channel] = Probe(f"receiver.outputs.{index}.value", unit)
            if _is_flag(signals[index][0]) and name not in ACTUATORS:
                wiring.switches.append(channel)
            if name in ACTUATORS:
                link = world.links[world.link_count]
                link.source = cell_of(world, wiring.channels[channel].path)
                link.target = cell_of(world, ACTUATORS[name][0][element])
                world.link_count += 1


def _is_flag(binding: Binding) -> bool:
    """A map does not say so outright: whatever is no physical quantity may be one."""
    return not binding.unit or bool(binding.names) or binding.terms[0].bits.length <= 2


def _check_count(name: str, bindings: tuple[Binding, ...], count: int) -> None:
    if len(bindings) != count:
        raise InputError(
            f"{bindings[0].key}: {name} needs {count} signal(s), not {len(bindings)}. "
            "Map one for each element."
        )
