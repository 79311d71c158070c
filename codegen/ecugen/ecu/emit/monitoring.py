"""C that gives each function the statuses of its inputs, and sets the fault codes.

A failure counts at once, however many functions lie between. `fresh` and `present` describe a
value, so they travel with it: a function passes them on when it runs.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from ecugen.can.emit.layer import CanLayer
from ecugen.compiler import ctext
from ecugen.compiler.emit.types import assignments
from ecugen.compiler.model.datatypes import Array, Type
from ecugen.ecu.assembly import Assembly
from ecugen.ecu.emit.fault_codes import Code
from ecugen.ecu.loading.dataflow import reachable
from ecugen.ecu.loading.registry import FAULT, Interface
from ecugen.ecu.origins import Origin, ingredients, sources, stated, watchers

_Passed = tuple[str, str]  # an output, and its status `fresh` or `present`


@dataclass
class Statuses:
    """One function's part: members of its struct with their C types, and statements."""

    members: dict[str, str] = field(default_factory=dict)
    start: list[str] = field(default_factory=list)
    every_tick: list[str] = field(default_factory=list)
    before: list[str] = field(default_factory=list)
    after: list[str] = field(default_factory=list)


def input_field(interface: Interface, name: str) -> str:
    return f"ecu->{interface.name}.inputs.{name}"


def output_field(assembly: Assembly, name: str) -> str:
    return f"ecu->{assembly.producers[name].name}.outputs.{name}"


def elements(kind: Type) -> list[tuple[int, str]]:
    """Each index, with its subscript in C."""
    return [(i, f"[{i}]") for i in range(kind.length)] if isinstance(kind, Array) else [(0, "")]


class Monitoring:
    def __init__(self, assembly: Assembly, can: CanLayer) -> None:
        self._assembly, self._can = assembly, can
        asked = (
            (output, status)
            for interface in assembly.functions
            for signal, status in interface.statuses.values()
            for output in assembly.feeds(interface, signal)
            if status != "failed"
        )
        self._passed = reachable(asked, self._passed_before)

    def statuses(self, interface: Interface) -> Statuses:
        found, fields = Statuses(), interface.records["inputs"].fields
        for name, (signal, status) in interface.statuses.items():
            target, each = input_field(interface, name), isinstance(fields[name], Array)
            terms = [
                (target + at * each, self._terms(interface, signal, index, status))
                for index, at in elements(interface.inputs[signal])
            ]
            if status == "fresh":  # it must last until the function next runs
                found.every_tick += self._by_element(
                    [[_raised(flag, t) for t in each] for flag, each in terms]
                )
                found.after += assignments(
                    target, fields[name], [False] * len(terms) if each else False
                )
            else:
                found.before += self._set(status, terms)
        if FAULT in fields:
            signals = [(interface, name) for name in (*interface.inputs, *interface.pools)]
            found.before += self._any_failed(input_field(interface, FAULT), signals)
        for output, status in self._passed:
            if output in interface.outputs:
                self._pass_on(interface, output, status, found)
        return found

    def watch(self, codes: Sequence[Code]) -> list[str]:
        functions, lines = {each.name: each for each in self._assembly.functions}, []
        for number, code in enumerate(codes):
            causes = [
                (functions[f], name) for f, fault in code.faults.items() for name in fault.when
            ]
            if causes:
                target = f"ecu->uds.present[{number}]"
                inputs = [(each, name) for each, name in causes if name in each.inputs]
                lines += [ctext.comment(code.cause), *self._any_failed(target, inputs)]
                for each, name in causes:
                    if name not in each.inputs:
                        lines.append(f"{target} = {target} || ecu->{each.name}.outputs.{name};")
        return lines

    def _terms(self, interface: Interface, signal: str, index: int, status: str) -> list[str]:
        """An input is present if all of these hold, and fresh or failed if any does."""
        if status == "failed":
            found = watchers(self._assembly, interface, signal, index)
            return [self._status(origin, status) for origin in found]
        direct = sources(self._assembly, interface, signal, index)
        terms = [self._status(origin, status) for origin in direct]
        if status == "present" and any(origin.made for origin in direct):
            terms += (f"(!{failed})" for failed in self._terms(interface, signal, index, "failed"))
        elif status == "present" and not self._assembly.reading(interface, signal):
            terms.append("false")
        return terms

    def _status(self, origin: Origin, status: str) -> str:
        if not origin.made:
            return str(getattr(self._can, status)(origin.name, origin.element))
        if status == "failed":
            return self._stated(origin, status)
        return self._flag(origin, status)

    def _stated(self, output: Origin, status: str) -> str:
        name = f"{output.name}_{status}"
        each = isinstance(self._assembly.producers[name].outputs[name], Array)
        return output_field(self._assembly, name) + f"[{output.element}]" * each

    def _flag(self, output: Origin, ending: str) -> str:
        producer = self._assembly.producers[output.name]
        each = isinstance(producer.outputs[output.name], Array)
        return f"ecu->{producer.name}.{output.name}_{ending}" + f"[{output.element}]" * each

    def _passed_before(self, passed: _Passed) -> Iterator[_Passed]:
        name, status = passed
        if not stated(self._assembly, name, status):
            for output in self._outputs(name):
                yield from ((o.name, status) for o in self._needed(output, status) if o.made)

    def _outputs(self, name: str) -> list[Origin]:
        kind = self._assembly.producers[name].outputs[name]
        return [Origin(name, index, made=True) for index, _ in elements(kind)]

    def _needed(self, output: Origin, status: str) -> list[Origin]:
        """The signals from which an output takes this status. Feedback would wait for itself."""
        assembly = self._assembly
        producer, order = assembly.producers[output.name], [f.name for f in assembly.functions]
        values = producer.flow[output.name, output.element]
        read = values if status == "present" else ingredients(producer, output)
        found = []
        for name, group in groupby(sorted(set(read)), lambda element: element[0]):
            indices = [index for _, index in group]
            # An empty place in a list takes nothing from a value that is made from the whole list.
            if status == "fresh" or len(indices) == 1 or not self._may_be_empty(producer, name):
                found += [o for i in indices for o in sources(assembly, producer, name, i)]
        earlier = order[: order.index(producer.name)]
        return [o for o in found if not o.made or assembly.producers[o.name].name in earlier]

    def _may_be_empty(self, interface: Interface, name: str) -> bool:
        found, inputs = watchers(self._assembly, interface, name), self._assembly.bus.inputs
        return any(each.made or inputs[each.name][each.element].empty for each in found)

    def _pass_on(self, producer: Interface, name: str, status: str, found: Statuses) -> None:
        outputs, kind = self._outputs(name), producer.outputs[name]
        extent = f"[{kind.length}]" if isinstance(kind, Array) else ""

        def declared(ending: str) -> list[str]:
            flags = [self._flag(output, ending) for output in outputs]
            found.members[f"{name}_{ending}{extent}"] = "bool"
            found.start += self._can.for_each(f"{flag} = false;" for flag in flags)
            return flags

        flags = declared(status)
        if stated(self._assembly, name, status):
            terms = [[self._stated(output, status)] for output in outputs]
        else:
            terms = [[self._status(o, status) for o in self._needed(e, status)] for e in outputs]
        if status == "present":
            found.after += self._set(status, list(zip(flags, terms, strict=True)))
            return
        found.every_tick += self._can.for_each(f"{flag} = false;" for flag in flags)
        if stated(self._assembly, name, status):
            found.after += self._set(status, list(zip(flags, terms, strict=True)))
            return
        waiting = declared("waiting")
        # What is made from no frame is fresh whenever it is made.
        found.every_tick += self._joined(
            "||", [(flag, each or ["true"]) for flag, each in zip(waiting, terms, strict=True)]
        )
        found.after += self._set(status, [(f, [w]) for f, w in zip(flags, waiting, strict=True)])
        found.after += self._can.for_each(f"{flag} = false;" for flag in waiting)

    def _set(self, status: str, terms: list[tuple[str, list[str]]]) -> list[str]:
        """Sets each flag from its terms. A flag may be listed several times."""
        start, operator = ("true", "&&") if status == "present" else ("false", "||")
        plain = dict.fromkeys((flag, term) for flag, each in terms for term in each or [start])
        if len(plain) == len(dict(terms)):
            return self._can.for_each(f"{flag} = {term};" for flag, term in plain)
        starts = self._can.for_each(f"{flag} = {start};" for flag, _ in terms)
        return starts + self._joined(operator, terms)

    def _joined(self, operator: str, terms: list[tuple[str, list[str]]]) -> list[str]:
        rows = [[f"{flag} = {flag} {operator} {term};" for term in each] for flag, each in terms]
        return self._by_element(rows)

    def _by_element(self, rows: list[list[str]]) -> list[str]:
        """The first statements of all elements, then the second: like ones fold into a loop."""
        if len(rows) > 1 and len(set(map(len, rows))) == 1:
            return self._folded(zip(*rows, strict=True))
        return self._folded(rows)

    def _any_failed(self, target: str, signals: Iterable[tuple[Interface, str]]) -> list[str]:
        groups = (
            [f"{target} = {target} || {self._status(origin, 'failed')};" for origin in group]
            for interface, name in signals
            for _, group in groupby(watchers(self._assembly, interface, name), lambda o: o.name)
        )
        return [f"{target} = false;", *self._folded(groups)]

    def _folded(self, groups: Iterable[Sequence[str]]) -> list[str]:
        # Signals that share their messages give the same statements.
        distinct = dict.fromkeys(tuple(group) for group in groups)
        return [line for group in distinct for line in self._can.for_each(group)]


def _raised(flag: str, term: str) -> str:
    """It stores nothing in the many ticks in which the term is false."""
    if term in ("true", "false"):
        return f"{flag} = {flag} || {term};"
    condition = term if term.startswith("(") else f"({term})"
    return f"if {condition} {{\n    {flag} = true;\n}}"
