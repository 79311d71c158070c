"""Decides which functions go into an ECU, and where each of their signals comes from."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from ecugen.can.bus import IGNITION, Bus
from ecugen.can.emit.layer import CanLayer
from ecugen.can.emit.wiring import reading_key
from ecugen.compiler.model.datatypes import Layout, Record
from ecugen.compiler.model.source import CompileError
from ecugen.ecu.arbitration import how_to_ask, idle_requests, only_watched, requests
from ecugen.ecu.c_names import check_file_names
from ecugen.ecu.calibration import Calibrated, calibrate
from ecugen.ecu.conversion import check_alike, check_convertible
from ecugen.ecu.links import End, check_ends, producers_of
from ecugen.ecu.loading.copies import refuse_ignored_edits
from ecugen.ecu.loading.registry import ARBITER, BUILT_IN, STATUSES, Interface, Signal, interface_of
from ecugen.ecu.loading.user_files import load_functions
from ecugen.ecu.loading.user_sources import outline
from ecugen.ecu.schedule import running_order, turns
from ecugen.ecu.vehicle import Vehicle
from ecugen.errors import InputError, suggestion
from ecugen.function import TICK_MS
from ecugen.functions.common import monitors

# By function and input: the outputs that feed it. Only a pool of the arbiter has several.
_Links = dict[str, dict[str, list[str]]]
_MOST_LAMPS = 32  # the bits of the lamp word
_SET_FUNCTION = re.compile(r"\s*(?:calibration\.)?+([^.=]*)\.[^=]+=\s*\S")


@dataclass(frozen=True)
class Assembly:
    functions: list[Interface]  # in the order in which they run
    calibration: dict[str, Calibrated]
    left_out: dict[str, list[str]]
    producers: dict[str, Interface]  # by output
    links: _Links
    turns: dict[str, int]  # by function
    received: dict[str, Signal]  # as the CAN layer takes them
    sent: dict[str, Signal]
    mapped: list[str]  # the received signals that come in frames, not from a default
    bus: Bus
    warnings: list[str]

    @property
    def lamps(self) -> list[str]:
        return [lamp for interface in self.functions for lamp in interface.function.lamps]

    @property
    def glue_calls(self) -> list[Callable[..., None]]:
        """The Python that ecu.c calls beside the functions' steps."""
        return [monitors.excuse] if self.mapped else []

    def used(self, interface: Interface) -> list[str]:
        return _used(interface, self.calibration[interface.name])

    def feeds(self, interface: Interface, name: str) -> list[str]:
        """The outputs that this input comes from."""
        return self.links[interface.name].get(name, [])

    def reading(self, interface: Interface, name: str) -> str | None:
        """The input's key in `received`, if it comes from the map."""
        if name not in self.used(interface) or self.feeds(interface, name):
            return None
        keys = (reading_key(name, interface.name), name)
        return next((key for key in keys if key in self.received), None)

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
    known = {interface.name: interface for interface in (*built_in[:-1], *own)}
    arbiter = known.pop(ARBITER.name, built_in[-1])
    fitted = [each for each in known.values() if each.name in vehicle.calibration or each in own]
    calibration = {arbiter.name: Calibrated(True, None)}
    calibration |= calibrate(vehicle, fitted if arbiter.built_in else [*fitted, arbiter], overrides)
    everyone = [*known.values(), arbiter]
    taken = {*bus.outputs, *bus.dropped, *_taken(everyone)}
    diverted = (taken - only_watched(everyone, arbiter)) | {*bus.outputs, *bus.dropped}
    available = {*bus.inputs, *bus.defaults}
    functions, left_out = _buildable([*fitted, arbiter], calibration, available)
    asking = [name for each in functions for name in each.outputs if name in arbiter.inputs]
    asking += [name for _, _, name in requests(functions, arbiter, diverted)]
    if arbiter.built_in and not asking:
        functions, left_out = _buildable(fitted, calibration, available)
    elif asking and arbiter.name in left_out:
        missing = left_out[arbiter.name]
        raise CompileError(
            arbiter.place("inputs", missing[0]),
            f"nothing gives the arbiter {', '.join(missing)}, and without it '{asking[0]}' would "
            "be lost. Give each a default, or map it.",
        )
    if not functions:
        lacks = "; ".join(f"{name} needs {', '.join(inputs)}" for name, inputs in left_out.items())
        place = bus.files[0] if bus.files else vehicle.path
        raise InputError(f"{place}: the signal map serves no function: {lacks}. Map those.")
    _check_declared(vehicle, declared, left_out)

    check_file_names(functions)
    _check_lamps(functions)
    producers = producers_of(functions, arbiter)
    links, received = _connect(functions, calibration, producers, bus)
    for pool, interface, name in requests(functions, arbiter, diverted):
        check_ends(check_convertible, End(interface, "outputs", name), End(arbiter, "inputs", pool))
        links[arbiter.name].setdefault(pool, []).append(name)
    for name, producer in producers.items():
        if name not in taken and name not in asking:
            raise CompileError(
                producer.place("outputs", name),
                f"the output '{name}' goes nowhere. Add it to [outputs] in the signal map. "
                f"{'' if producer is arbiter else how_to_ask(producer, arbiter)}".strip(),
            )
    listed = {interface.name: interface for interface in functions}
    feeders = {
        name: {producers[output].name for outputs in fed.values() for output in outputs}
        for name, fed in links.items()
    }
    slow = [each.name for each in functions if each.function.period_ms > TICK_MS]
    return Assembly(
        functions=[listed[name] for name in running_order(list(listed), feeders)],
        calibration=calibration,
        left_out=left_out,
        producers=producers,
        links=links,
        turns=turns(list(listed), feeders, slow, [each.name for each in built_in]),
        received=received,
        sent={name: each.outputs[name] for name, each in producers.items() if name in bus.outputs},
        mapped=[name for name in received if name in bus.inputs],
        bus=bus,
        warnings=list(idle_requests(functions, everyone, arbiter, asking, bus)),
    )


def _taken(known: list[Interface]) -> Iterator[str]:
    """The outputs that are an input, a lamp, a fault's cause, or the status of another output."""
    for each in known:
        yield from (*each.inputs, *each.function.lamps)
        yield from (cause.partition("[")[0] for f in each.function.faults for cause in f.when)
        yield from (f"{name}_{status}" for name in each.outputs for status in STATUSES)


def _connect(
    functions: list[Interface],
    calibration: dict[str, Calibrated],
    producers: dict[str, Interface],
    bus: Bus,
) -> tuple[_Links, dict[str, Signal]]:
    """A signal of the map is read once for each type, so no reader's type affects another."""
    links: _Links = {interface.name: {} for interface in functions}
    received: dict[str, Signal] = {}
    first_readers: dict[str, End] = {}
    for interface in sorted(functions, key=lambda each: not each.built_in):
        for name in _used(interface, calibration[interface.name]):
            reader, producer = End(interface, "inputs", name), producers.get(name)
            in_map = name in bus.inputs or name in bus.defaults
            # A function that corrects a signal has it as an input and as an output.
            if producer and not (in_map and producer is interface):
                check_ends(check_convertible, End(producer, "outputs", name), reader)
                links[interface.name][name] = [name]
            elif in_map:
                check_ends(check_alike, first_readers.setdefault(name, reader), reader)
                if received.setdefault(name, reader.kind) != reader.kind:
                    received[reading_key(name, interface.name)] = reader.kind
    return links, received


def _check_before_running(
    vehicle: Vehicle,
    overrides: Sequence[str],
    bus: Bus,
    declared: Collection[str],
    built_in: list[Interface],
) -> None:
    """Refuses what is wrong whatever the user's files do when they run."""
    names, fields = outline(vehicle.functions)
    refuse_ignored_edits(vehicle.functions)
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
        if own.count(name) > 1:
            raise InputError(f"{vehicle.path}: two functions are named '{name}'. Rename one.")
    names = [*(function.name for function in BUILT_IN), *own]
    for name in vehicle.calibration:
        if name not in names:
            raise InputError(
                f"{vehicle.path}: calibration.{name}: no such function. {suggestion(name, names)}"
            )


def _check_lamps(functions: list[Interface]) -> None:
    lamps = [(each, lamp) for each in functions for lamp in each.function.lamps]
    for interface, lamp in lamps[_MOST_LAMPS:]:
        raise CompileError(
            interface.place("outputs", lamp),
            f"an ECU has at most {_MOST_LAMPS} lamps. Send '{lamp}' on CAN only.",
        )


def _check_signals(bus: Bus, known: list[Interface], more: Collection[str] = ()) -> None:
    """`more` are names that may turn out to be inputs or outputs."""
    inputs = {IGNITION, *more, *(name for interface in known for name in interface.inputs)}
    outputs = {*more, *(name for interface in known for name in interface.outputs)}
    mapped = [(name, bindings[0].key, inputs) for name, bindings in bus.inputs.items()]
    mapped += [(name, default.key, inputs) for name, default in bus.defaults.items()]
    mapped += [(name, bindings[0].key, outputs) for name, bindings in bus.outputs.items()]
    mapped += [(name, key, outputs) for name, key in bus.dropped.items()]
    for name, key, names in mapped:
        if name not in names:
            raise InputError(f"{key}: no function has a signal '{name}'. {suggestion(name, names)}")


def _used(interface: Interface, calibration: Calibrated) -> list[str]:
    unused = interface.named_by("unused", calibration.values)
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
            supplied |= {*interface.named_by("optional", calibration[interface.name].values)}
            if missing := [
                n for n in _used(interface, calibration[interface.name]) if n not in supplied
            ]:
                left_out[interface.name] = missing
        functions = [interface for interface in functions if interface.name not in left_out]
    return functions, left_out
