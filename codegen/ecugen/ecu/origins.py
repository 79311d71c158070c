"""Follows an input back through other functions, to the monitors that watch over it."""

from collections.abc import Iterator
from typing import NamedTuple

from ecugen.compiler.model.datatypes import Array, Flag
from ecugen.ecu.assembly import Assembly
from ecugen.ecu.loading.dataflow import Element, reachable
from ecugen.ecu.loading.registry import ARBITER, FAULT, Interface


class Origin(NamedTuple):
    """One element of a signal: an output, or else an input that comes in frames."""

    name: str
    element: int
    made: bool


def sources(assembly: Assembly, interface: Interface, name: str, index: int) -> list[Origin]:
    """Where an element of an input comes from directly. None for a constant."""
    if assembly.reading(interface, name) and name in assembly.mapped:
        return [Origin(name, index, made=False)]
    return [Origin(output, index, made=True) for output in assembly.feeds(interface, name)]


def stated(assembly: Assembly, output: str, status: str) -> str | None:
    """The output by which a function itself gives the status of this one."""
    outputs, name = assembly.producers[output].outputs, f"{output}_{status}"
    kind = outputs[output]
    each = Array(Flag(), kind.length) if isinstance(kind, Array) else Flag()
    return name if outputs.get(name) in (Flag(), each) else None


def all_inputs(interface: Interface) -> list[Element]:
    return [
        (name, index)
        for name, kind in (interface.inputs | interface.pools).items()
        for index in range(kind.length if isinstance(kind, Array) else 1)
    ]


def ingredients(interface: Interface, output: Origin) -> Iterator[Element]:
    """The inputs that an output is made from, be it only through their statuses."""
    for field, index in interface.flow[output.name, output.element]:
        if field == FAULT:
            yield from all_inputs(interface)
        elif field not in interface.statuses:
            yield field, index
        elif isinstance(interface.records["inputs"].fields[field], Array):
            yield interface.statuses[field][0], index
        else:
            yield from (e for e in all_inputs(interface) if e[0] == interface.statuses[field][0])


def watchers(
    assembly: Assembly, interface: Interface, name: str, index: int | None = None
) -> list[Origin]:
    """The input fails with any of these: signals in frames, and outputs that state their failure.

    Without an index, it is of all elements.
    """

    def ends_here(origin: Origin) -> bool:
        return not origin.made or bool(stated(assembly, origin.name, "failed"))

    def behind(origin: Origin) -> Iterator[Origin]:
        if not ends_here(origin):
            producer = assembly.producers[origin.name]
            for element in dict.fromkeys(ingredients(producer, origin)):
                yield from sources(assembly, producer, *element)

    asked = (e for e in all_inputs(interface) if e[0] == name and index in (None, e[1]))
    direct = (origin for element in asked for origin in sources(assembly, interface, *element))
    return sorted(filter(ends_here, reachable(direct, behind)))


def watched_signals(assembly: Assembly, interface: Interface, name: str) -> list[str]:
    """The names of an input's `watchers`."""
    found = watchers(assembly, interface, name)
    return [*dict.fromkeys(f"{each.name}_failed" if each.made else each.name for each in found)]


def derived_inputs(assembly: Assembly) -> dict[str, list[list[Element]]]:
    """For `Bus.derived`. Behind an element whose failure a function decides, it lists none."""
    found: dict[str, list[list[Element]]] = {}
    for interface in (each for each in assembly.functions if each.name != ARBITER.name):
        for name, index in all_inputs(interface):
            if assembly.feeds(interface, name) and name not in assembly.mapped:
                behind = watchers(assembly, interface, name, index)
                certain = not any(origin.made for origin in behind)
                if index == len(found.setdefault(name, [])):
                    found[name].append([(o.name, o.element) for o in behind if certain])
    return found
