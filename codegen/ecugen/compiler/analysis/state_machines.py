"""Reads state machines out of the program, and draws them in Mermaid.

A state machine is a `match` on an enum field whose cases assign to that field. An assignment
elsewhere in the same function leads there from every state. Only what the range analysis found
reachable is drawn.
"""

import ast
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum

from ecugen.compiler.intervals.facts import Facts
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Choice, Record


@dataclass(frozen=True)
class Machine:
    title: str
    initial: Enum | None
    transitions: list[tuple[Enum, Enum, str]]

    def mermaid(self) -> str:
        lines = ["stateDiagram-v2"]
        if self.initial:
            lines.append(f"    [*] --> {self.initial.name}")
        for source, target, condition in self.transitions:
            # Mermaid reads several signs as syntax, so they are escaped as numeric entities.
            label = re.sub(r"[^\w .(),=!*/+-]", lambda sign: f"#{ord(sign[0])};", condition)
            lines.append(f"    {source.name} --> {target.name}" + (f": {label}" if label else ""))
        return "\n".join(lines)


def find_machines(functions: Iterable[ir.Function], facts: Facts) -> Iterator[Machine]:
    for function in functions:
        for node in (node for statement in function.body for node in ir.walk(statement)):
            match node:
                case ir.Match(subject=ir.Member(type=Choice()) as field) if node in facts.reached:
                    assert isinstance(field.base.type, Record)
                    initial = field.base.type.defaults.get(field.name)
                    found = [*_from_anywhere(function, node, facts), *_transitions(node, facts)]
                    transitions = _reachable(initial, found)
                    if transitions:
                        title = f"{function.python.__qualname__} ({node.place.short})"
                        yield Machine(title, initial, transitions)


def _from_anywhere(
    function: ir.Function, node: ir.Match, facts: Facts
) -> Iterator[tuple[Enum, Enum, str]]:
    assert isinstance(node.subject.type, Choice)
    for target, conditions in _changes(function.body, node.subject.text, [], facts):
        for source in (member for member in node.subject.type.enum if member is not target):
            yield source, target, _all_of(conditions)


def _transitions(node: ir.Match, facts: Facts) -> Iterator[tuple[Enum, Enum, str]]:
    assert isinstance(node.subject.type, Choice)
    unlisted = list(node.subject.type.enum)
    for case in node.cases:
        listed = [label.value for label in case.values]
        sources = [member for member in unlisted if member in listed or not listed]
        unlisted = [member for member in unlisted if member not in sources]
        for source in sources:
            for target, conditions in _changes(case.body, node.subject.text, [], facts):
                if target is not source:
                    yield source, target, _all_of(conditions)


def _changes(
    body: list[ir.Statement], field: str, conditions: list[str], facts: Facts
) -> Iterator[tuple[Enum, list[str]]]:
    for node in (statement for statement in body if statement in facts.reached):
        match node:
            case ir.Assign() if node.target.text == field:
                yield from _values(node.value, conditions, facts)
            case ir.If():
                for arm, holds in ((node.body, True), (node.otherwise, False)):
                    text = _said(node.condition, holds)
                    yield from _changes(arm, field, [*conditions, text], facts)
            case ir.For():
                yield from _changes(node.body, field, conditions, facts)
            case ir.Match() if node.subject.text != field:
                for case in node.cases:
                    yield from _changes(case.body, field, conditions + _chosen(node, case), facts)


def _values(
    node: ir.Expression, conditions: list[str], facts: Facts
) -> Iterator[tuple[Enum, list[str]]]:
    if isinstance(node, ir.Select):
        yield from _values(node.if_true, [*conditions, _said(node.condition, True)], facts)
        yield from _values(node.if_false, [*conditions, _said(node.condition, False)], facts)
        return
    possible = facts.values.get(node, frozenset())
    assert isinstance(node.type, Choice) and isinstance(possible, frozenset)
    for member in (member for member in node.type.enum if member in possible):
        named = [] if isinstance(node, ir.Constant) else [f"{node.text} is {member.name}"]
        yield member, conditions + named


def _said(condition: ir.Expression, holds: bool) -> str:
    if isinstance(condition, ir.Not):
        return _said(condition.operand, not holds)
    if holds:
        return condition.text
    plain = isinstance(condition, ir.Read | ir.Member | ir.Element | ir.Call)
    return f"not {condition.text}" if plain else f"not ({condition.text})"


def _chosen(node: ir.Match, case: ir.Case) -> list[str]:
    """The condition for this case, if it has one."""
    labels = [v.text for v in case.values or (v for other in node.cases for v in other.values)]
    if len(labels) == 1:
        return [f"{node.subject.text} {'==' if case.values else '!='} {labels[0]}"]
    among = f"{node.subject.text} {'in' if case.values else 'not in'} ({', '.join(labels)})"
    return [among] if labels else []


def _all_of(conditions: list[str]) -> str:
    def bracketed(text: str) -> str:
        match ast.parse(text, mode="eval").body:
            case ast.BoolOp(op=ast.Or()) | ast.IfExp() if len(conditions) > 1:
                return f"({text})"
        return text

    return " and ".join(map(bracketed, conditions))


def _reachable(
    initial: Enum | None, transitions: list[tuple[Enum, Enum, str]]
) -> list[tuple[Enum, Enum, str]]:
    if initial is None:
        return transitions
    reached = {initial}
    for _ in transitions:
        reached |= {target for source, target, _ in transitions if source in reached}
    return [transition for transition in transitions if transition[0] in reached]
