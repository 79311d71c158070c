"""Decides which functions go into an ECU, and where each of their signals comes from."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from ecugen.calibration import Calibrated, calibrate
from ecugen.can.bus import IGNITION, Bus
from ecugen.can.layer import CanLayer
from ecugen.compiler.datatypes import Array, Choice, Layout, Number, Record, Type
from ecugen.compiler.source import CompileError
from ecugen.errors import InputError, suggestion
from ecugen.registry import ARBITER, BUILT_IN, Interface, Signal, interface_of
from ecugen.user_files import load_functions
from ecugen.user_sources import outline
from ecugen.vehicle import Vehicle

_SET_FUNCTION = re.compile(r"\s*(?:calibration\.)?+([^.=]*)\.[^=]+=\s*\S")


@dataclass(frozen=True)
class Assembly:
    functions: list[Interface]  # in the order in which they run
    calibration: dict[str, Calibrated]
    left_out: dict[str, list[str]]
    producers: dict[str, Interface]  # by output
    received: dict[str, Signal]
    sent: dict[str, Signal]
    mapped: list[str]  # of the received, those that come in frames and not as a default

    @property
    def lamps(self) -> list[str]:
        return [lamp for interface in self.functions for lamp in interface.function.lamps]

    def used(self, interface: Interface) -> list[str]:
        return _used(interface, self.calibration[interface.name])

    def laid_out(self, layout: Layout) -> "Assembly":
        """With each function's records as the compiler stores them."""
        stored = {
            each.name: replace(
                each, records={role: Record(r.cls, layout) for role, r in each.records.items()}
            )
            for each in self.functions
        }
        producers = {name: stored[each.name] for name, each in self.producers.items()}
        return replace(self, functions=list(stored.values()), producers=producers)


def assemble(
    vehicle: Vehicle, overrides: Sequence[str], bus: Bus, declared: Collection[str] = ()
) -> Assembly:
    """The functions in `declared` must not be left out."""
    if vehicle.supplied:
        raise InputError(
            f"{vehicle.path}: it has no calibration, so its ECU is a supplier's and cannot be "
            "built. Test that on a rig, with --target RIG.toml, or add a function, such as "
            "[calibration.bas]."
        )
    built_in = [interface_of(function) for function in (*BUILT_IN, ARBITER)]
    if vehicle.functions:
        _check_before_running(vehicle, overrides, bus, declared, built_in)
    own = [interface_of(function) for function in load_functions(vehicle.functions)]
    _check_functions(vehicle, [interface.name for interface in own])
    _check_signals(bus, [*built_in, *own])
    # A user's function takes the place of a built-in one of its name.
    known = {interface.name: interface for interface in (*built_in[:-1], *own, built_in[-1])}
    fitted = [each for each in known.values() if each.name in vehicle.calibration or each in own]
    calibration = calibrate(vehicle, fitted, overrides)
    functions, left_out = _buildable(fitted, calibration, {*bus.inputs, *bus.defaults})
    if not functions:
        lacks = "; ".join(f"{name} needs {', '.join(inputs)}" for name, inputs in left_out.items())
        place = bus.files[0] if bus.files else vehicle.path
        raise InputError(f"{place}: the signal map serves no function: {lacks}. Map those.")
    _check_declared(vehicle, declared, left_out)
    arbiter = known[ARBITER.name]
    if any(name in arbiter.inputs for interface in functions for name in interface.outputs):
        functions.append(arbiter)
        calibration[arbiter.name] = Calibrated(True, None)

    producers = _producers(functions)
    types = {name: producer.outputs[name] for name, producer in producers.items()}
    received = {}
    for interface in functions:
        for name in _used(interface, calibration[interface.name]):
            if types.setdefault(name, interface.inputs[name]) != interface.inputs[name]:
                first = producers.get(name) or next(f for f in functions if name in f.inputs)
                raise CompileError(
                    interface.place("inputs", name),
                    f"the function {first.name} declares the signal '{name}' otherwise. "
                    f"Give it the same type: {_written(types[name])}.",
                )
            if name not in producers and (name in bus.inputs or name in bus.defaults):
                received[name] = types[name]
    sent = {name: types[name] for name in producers if name in bus.outputs}
    for name, producer in producers.items():
        consumed = any(name in interface.inputs for interface in known.values())
        coded = any(w.partition("[")[0] == name for f in producer.function.faults for w in f.when)
        if not (consumed or coded or name in sent or name in producer.function.lamps):
            raise CompileError(
                producer.place("outputs", name),
                f"the output '{name}' goes nowhere. Add it to [outputs] in the signal map.",
            )
    mapped = [name for name in received if name in bus.inputs]
    return Assembly(functions, calibration, left_out, producers, received, sent, mapped)


def _check_before_running(
    vehicle: Vehicle,
    overrides: Sequence[str],
    bus: Bus,
    declared: Collection[str],
    built_in: list[Interface],
) -> None:
    """Refuses what is wrong whatever the user's files do when they run."""
    names, fields = outline(vehicle.functions)
    ours = []  # the fitted ones that no file replaces
    if names is not None:
        _check_functions(vehicle, names)
        ours = [each for each in built_in if each.name in vehicle.calibration.keys() - names]
    calibration = calibrate(vehicle, ours, _not_for_own(overrides, ours, names))
    if fields is None:
        return
    _check_signals(bus, built_in, fields)
    mapped = {*bus.inputs, *bus.defaults}
    may_be_made = fields | {name for each in built_in for name in each.outputs}
    _check_declared(vehicle, declared, _buildable(ours, calibration, mapped | may_be_made)[1])
    received: dict[str, Signal] = {}
    sent: dict[str, Signal] = {}
    for each in _buildable(ours, calibration, mapped)[0]:
        used = _used(each, calibration[each.name])
        received |= {name: each.inputs[name] for name in used if name in mapped - may_be_made}
        sent |= {name: kind for name, kind in each.outputs.items() if name in bus.outputs}
    CanLayer(bus, received, sent)  # it refuses a unit or a value that does not fit the signal


def _not_for_own(
    overrides: Sequence[str], ours: list[Interface], own: list[str] | None
) -> list[str]:
    """Those that are malformed or for a built-in function. Refuses one for no function."""
    built_in, kept = [interface.name for interface in ours], []
    for override in overrides:
        named = _SET_FUNCTION.match(override)
        if not named or named[1] in built_in:
            kept.append(override)
        elif own is not None and named[1] not in own:
            hint = suggestion(named[1], [*built_in, *own])
            raise InputError(f"--set {override}: the vehicle has no '{named[1]}'. {hint}")
    return kept


def _check_declared(
    vehicle: Vehicle, declared: Collection[str], left_out: dict[str, list[str]]
) -> None:
    for function in declared:
        if missing := left_out.get(function):
            raise InputError(
                f"{vehicle.path}: [declared.{function}] says that this function is fitted, but "
                f"{vehicle.map} lacks its inputs: {', '.join(missing)}. "
                "Map them, or remove the declaration."
            )


def _check_functions(vehicle: Vehicle, own: list[str]) -> None:
    for name in own:
        if [*own, ARBITER.name].count(name) > 1:
            raise InputError(f"{vehicle.path}: two functions are named '{name}'. Rename one.")
    names = [*(function.name for function in BUILT_IN), *own]
    for name in vehicle.calibration:
        if name not in names:
            raise InputError(
                f"{vehicle.path}: calibration.{name}: no such function. {suggestion(name, names)}"
            )


def _check_signals(bus: Bus, known: list[Interface], more: Collection[str] = ()) -> None:
    """`more` are names that may turn out to be inputs or outputs."""
    inputs = {IGNITION, *more, *(name for interface in known for name in interface.inputs)}
    outputs = {*more, *(name for interface in known for name in interface.outputs)}
    mapped = [(name, bindings[0].key, inputs) for name, bindings in bus.inputs.items()]
    mapped += [(name, default.key, inputs) for name, default in bus.defaults.items()]
    mapped += [(name, bindings[0].key, outputs) for name, bindings in bus.outputs.items()]
    for name, key, names in mapped:
        if name not in names:
            raise InputError(f"{key}: no function has a signal '{name}'. {suggestion(name, names)}")


def _used(interface: Interface, calibration: Calibrated) -> list[str]:
    unused = interface.function.unused(calibration.values) if interface.function.unused else ()
    return [name for name in interface.inputs if name not in unused]


def _buildable(
    fitted: list[Interface], calibration: dict[str, Calibrated], mapped: set[str]
) -> tuple[list[Interface], dict[str, list[str]]]:
    """Leaving one function out can starve another, so this repeats."""
    functions, left_out = list(fitted), {}
    for _ in fitted:
        available = mapped | {name for interface in functions for name in interface.outputs}
        for interface in functions:
            supplied = available | set(interface.records["inputs"].defaults)
            if missing := [
                n for n in _used(interface, calibration[interface.name]) if n not in supplied
            ]:
                left_out[interface.name] = missing
        functions = [interface for interface in functions if interface.name not in left_out]
    return functions, left_out


def _producers(functions: list[Interface]) -> dict[str, Interface]:
    producers: dict[str, Interface] = {}
    for interface in functions:
        for name in interface.outputs:
            if producers.setdefault(name, interface) is not interface:
                raise CompileError(
                    interface.place("outputs", name),
                    f"'{name}' is also an output of {producers[name].name}. Rename one.",
                )
    return producers


def _written(kind: Type) -> str:
    """The annotation that gives this type."""
    match kind:
        case Array(element, length):
            return f"Annotated[list[{_written(element)}], Length({length})]"
        case Number(span, integer):
            step = f", resolution={span.resolution}" if span.resolution else ""
            limits = f'Range({span.low}, {span.high}, unit="{span.unit}"{step})'
            return f"Annotated[{'int' if integer else 'float'}, {limits}]"
        case Choice(enum):
            return f"the enum {enum.__name__}, imported from there"
    return "bool"
