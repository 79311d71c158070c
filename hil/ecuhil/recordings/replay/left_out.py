"""Which functions of a supplier's ECU are not judged, since the log's map lacks their inputs."""

from dataclasses import dataclass

from ecugen.can.bus import IGNITION, Bus
from ecugen.ecu.loading.registry import BUILT_IN, interface_of
from ecuhil.core.rules.declaration import Declared
from ecuhil.targets.unit import Unit

_DEMANDS = {
    "bas": {"brake_demand"},
    "esc": {"torque_reduction"},
    "aebs": {"brake_demand", "torque_reduction"},
}


@dataclass(frozen=True)
class LeftOut:
    functions: dict[str, list[str]]  # each with the inputs that it lacks
    signals: set[str]  # inputs, outputs and lamps that no other function has


def left_out(unit: Unit, declared: Declared, log_bus: Bus) -> LeftOut:
    """A supplier's reaction to a missing input is unknown, so each mapped input is needed."""
    inputs = unit.bus.inputs.keys() - {IGNITION}
    outputs = {*unit.bus.outputs, *unit.lamps}
    owned = _signals_by_function(declared, outputs)
    # A signal of no known function is taken to belong to all of them.
    known = {name for signals in owned.values() for name in signals}
    if others := outputs - known:
        owned[", ".join(sorted(others))] = inputs | others
    lacking = [name for name in unit.bus.inputs if name in inputs and _lacks(log_bus, unit, name)]
    functions = {
        function: missing
        for function, signals in owned.items()
        if (missing := [name for name in lacking if name in signals or name not in known])
    }
    kept = [owned[function] | (inputs - known) for function in owned.keys() - functions]
    return LeftOut(functions, (inputs | outputs).difference(*kept) if functions else set())


def _signals_by_function(declared: Declared, outputs: set[str]) -> dict[str, set[str]]:
    """Of those that are declared, or that have an output of their own in the map."""
    owned = {
        each.name: {*each.inputs, *each.outputs, *_DEMANDS.get(each.name, ())}
        for each in map(interface_of, BUILT_IN)
        if each.name in declared.fitted or outputs & each.outputs.keys()
    }
    if aebs := declared.aebs:
        owned["aebs"] |= {f"warning_{mode}" for mode in aebs.warning_modes}
    return owned


def _lacks(log_bus: Bus, unit: Unit, name: str) -> bool:
    """A radar may have fewer tracks, but a car has no fewer wheels."""
    needed = 1 if name.startswith("track_") else len(unit.bus.inputs[name])
    return name not in log_bus.defaults and len(log_bus.inputs.get(name, ())) < needed
