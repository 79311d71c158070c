"""Which ECU a log is played into, and which of its signals can be judged from that log."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path

from ecugen.can.bus import Binding, Bus, Default
from ecugen.can.mapping.signal_map import load_bus, read_bus
from ecugen.compiler.model.datatypes import Array, Number
from ecugen.ecu.generate import Ecu, generate
from ecugen.ecu.vehicle import Vehicle
from ecugen.errors import InputError
from ecuhil.core.ecu import is_lamp
from ecuhil.core.rules.declaration import Declared
from ecuhil.recordings.replay.left_out import left_out
from ecuhil.targets.unit import Unit, load_unit

Signals = Mapping[str, tuple[Binding, ...]]


@dataclass(frozen=True)
class Subject:
    unit: Unit
    log_bus: Bus
    translated: bool
    functions: Sequence[str]
    inputs: Signals  # on the log's bus
    outputs: Signals  # on the ECU's
    lamps: Sequence[str]
    left_out: Mapping[str, Sequence[str]]  # functions, with the inputs that the log's map lacks

    @property
    def notes(self) -> list[str]:
        return [
            f"{function} is left out: the map lacks {', '.join(missing)}."
            for function, missing in self.left_out.items()
        ]


def load_subject(
    vehicle: Vehicle,
    declared: Declared,
    log_map: Path,
    dbcs: Sequence[str],
    overrides: Sequence[str],
    keeps_its_bus: bool,
) -> Subject:
    """Unless the ECU keeps the bus of the vehicle's map, it is generated for the log's."""
    translated = keeps_its_bus and log_map.resolve() != vehicle.map.resolve()
    if vehicle.supplied:
        if dbcs and not translated:
            raise InputError(f"--dbc {dbcs[0]}: name a supplier's DBC in {vehicle.map} instead.")
        unit = load_unit(vehicle, declared, overrides)
        bus = read_bus(log_map, dbcs) if translated else unit.bus
        return _supplied(unit, declared, bus, translated)
    bus = load_bus(log_map, dbcs)
    own_bus = load_bus(vehicle.map) if translated else bus  # before any function is imported
    fed = generate(vehicle, overrides, bus)
    ecu = generate(vehicle, overrides, own_bus) if translated else fed
    return Subject(
        Unit(ecu.bus, ecu.lamps, ecu.codes if ecu.bus.diagnostics else (), ecu),
        replace(bus, defaults={**_own_defaults(fed), **bus.defaults}) if translated else bus,
        translated,
        [function for function in fed.functions if function in ecu.functions],
        {name: bus.inputs[name] for name in fed.inputs},
        {name: ecu.bus.outputs[name] for name in fed.outputs if name in ecu.outputs},
        [lamp for lamp in fed.lamps if lamp in ecu.lamps],
        ecu.left_out | fed.left_out,
    )


def _supplied(unit: Unit, declared: Declared, bus: Bus, translated: bool) -> Subject:
    out = left_out(unit, declared, bus)
    inputs = [name for name in unit.bus.inputs if name in bus.inputs and name not in out.signals]
    outputs = {name: each for name, each in unit.bus.outputs.items() if name not in out.signals}
    lamps = [*unit.lamps, *(name for name in outputs if is_lamp(name) and name not in unit.lamps)]
    return Subject(
        unit,
        bus,
        translated,
        [function for function in declared.fitted if function not in out.functions],
        {name: bus.inputs[name] for name in inputs},
        outputs,
        [lamp for lamp in lamps if lamp not in out.signals],
        out.functions,
    )


def _own_defaults(fed: Ecu) -> dict[str, Default]:
    """What its functions take for an input that is not mapped, where that is not zero."""
    found = {}
    for record in (fed.members[f"{function}.inputs"] for function in fed.functions):
        for name in record.defaults.keys() - fed.bus.inputs.keys():
            kind, value = record.fields[name], record.defaults[name]
            if isinstance(kind, Array) and isinstance(value, Sequence):
                kind, value = kind.element, value[0]
            unit = kind.range.unit if isinstance(kind, Number) else None
            if isinstance(value, Enum):
                found[name] = Default(value.name, None, name)
            elif isinstance(value, int | float) and value:
                found[name] = Default(value, unit, name)
    return found
