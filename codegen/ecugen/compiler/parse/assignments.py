"""Assignments, to several targets and of whole lists and dataclasses, as single stores."""

import ast
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import permutations
from typing import NoReturn

from ecugen.compiler.lowering import aggregates, aliases, operators
from ecugen.compiler.lowering.aggregates import Aggregate, Value
from ecugen.compiler.lowering.scope import RefusedError, Scope
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Array, Inferred, Number, Record, Type
from ecugen.compiler.model.source import Site
from ecugen.compiler.parse.expressions import ExpressionParser

_Part = tuple[ir.Key, ...]
_COPY = "list(), or copy.deepcopy() where there are dataclasses"


@dataclass(eq=False)
class _Step:
    """One store."""

    at: Site  # of the target, as the source has it
    target: ir.Expression
    value: ir.Expression
    part: _Part
    before: list[ir.Statement]  # that the target's index needs
    renews: bool = False  # a whole local is assigned
    # Once this is stored:
    replaced: list[ir.Expression] = field(default_factory=list)
    moved: dict[ir.Variable, str] = field(default_factory=dict)

    @property
    def written(self) -> list[ir.Path]:
        return [] if ir.is_reference(self.target.type) else aliases.paths(self.target)


class Assignment:
    """One statement. As in Python, all values are taken before the first is stored."""

    def __init__(self, scope: Scope, expressions: ExpressionParser) -> None:
        self._scope, self._expressions = scope, expressions
        self._steps: list[_Step] = []
        self._before: list[ir.Statement] = []
        self._placed: set[Aggregate | ir.Variable] = set()
        self._moved: dict[ir.Variable, str] = {}
        self._swapped: list[ir.Expression] = []  # the two places of a swap
        self._taken_over: list[ir.Expression] = []  # objects that leave a place which is assigned
        self._whole: Value | None = None  # which is being assigned
        self._borrows = False

    def assign(self, targets: list[ast.expr], value: Value, declared: Type | None = None) -> None:
        match targets, value:
            case [ast.Tuple(elts=[_, _] as both)], Aggregate() if all(
                map(aggregates.kind_of, value.parts.values())
            ):
                for target in (each for each in both if not isinstance(each, ast.Name)):
                    with self._scope.trying():
                        if not isinstance(place := self._expressions.value(target), Aggregate):
                            self._swapped.append(place)
        for target in targets:
            self._target(target, value, declared)
        self._emit()

    def hold(self, at: Site, value: Value) -> Value:
        """What a loop goes through, under a name of its own where it could change meanwhile."""
        if not isinstance(value, Aggregate):
            if aliases.is_fixed(value):
                return value
        elif all(isinstance(e, ir.Constant) for e in aggregates.leaves(value)) and not any(
            map(aggregates.can_change, value.parts.values())
        ):
            return value
        name = self._scope.unused_name("items")
        held = self._scope.names[name] = self._new(at, name, value, None, (), at.text)
        self._scope.borrowed.add(name)
        self._emit()
        return held

    def _target(self, target: ast.expr, value: Value, declared: Type | None = None) -> None:
        at = self._scope.site(target)
        match target:
            case ast.Tuple() | ast.List():
                self._check_unchanged(at, value)
                for inner, item in self._expressions.sequences.unpacked(target, value):
                    if ast.unparse(inner) != "_" or "_" in self._scope.loaded:
                        self._target(inner, item)
            case ast.Name():
                self._name(at, target.id, value, declared)
            case ast.Attribute() | ast.Subscript():
                self._inner(at, target, value)

    def _name(self, at: Site, name: str, value: Value, declared: Type | None) -> None:
        scope = self._scope
        if known := scope.names.get(name):
            if name in scope.borrowed:
                at.refuse(f"'{name}' cannot be assigned again. Use another name.")
            if declared and _declared(known) != _declared(declared):
                at.refuse(f"'{name}' has another type already. Use another name.")
            self._replace(at, name, known, value)
            return
        if name in scope.unknown:  # its first assignment was refused, so it has no type
            raise RefusedError
        self._borrows = False
        made = self._new(at, name, value, declared, (), name)
        if name in scope.ended and ast.For in scope.enclosing and not self._borrows:
            # In the next round, Python would overwrite it under its earlier meaning.
            at.refuse(f"'{name}' had another use above. Use another name.")
        scope.names[name] = made
        scope.borrowed |= {name} if self._borrows else set()

    def _new(
        self, at: Site, name: str, value: Value, declared: Type | None, part: _Part, text: str
    ) -> Value:
        """Variables for all of the value. `name` is for the C, and `text` for messages."""
        own = at.saying(text)
        if isinstance(value, ir.Select) and isinstance(value.type, Array):
            # No pointer can stand for arrays of several scalings, so each use chooses anew.
            if not (aliases.is_fixed(value) and all(isinstance(e, ir.Read) for e in _arms(value))):
                at.refuse(f"'{value.text}' is one of several arrays. Use an if, or copy it.")
            self._borrows = True
            return value
        if not isinstance(value, Aggregate):
            kind = declared or (
                Inferred(ir.is_integer(value.type)) if ir.is_number(value.type) else value.type
            )
            made = self._scope.local(own, self._scope.unused_name(name) if part else name, kind)
            if ir.is_reference(value.type):
                made.variable.refers_to, self._borrows = value, True
            self._store(at, made, value, part).renews = True
            return made
        if value.exists and aggregates.can_change(value):
            if declared or not all(map(aliases.is_fixed, aggregates.leaves(value))):
                at.refuse(f"'{text}' cannot be a second name for '{value.text}'. Use {_COPY}.")
            self._check_unchanged(at, value)
            self._borrows = True
            return value
        if not value.parts:
            at.refuse(f"'{text}' is empty, and cannot grow. Use a comprehension, or [0.0] * 4.")
        self._place(at, value)
        kinds = _kinds(own, value, declared)
        parts = {
            key: self._new(
                at,
                f"{name}_{key}",
                each,
                kinds.get(key),
                (*part, key),
                aggregates.part_text(text, key),
            )
            for key, each in aggregates.parts_of(at, value).items()
        }
        return Aggregate(text, value.kind, parts, exists=True)

    def _inner(self, at: Site, target: ast.Attribute | ast.Subscript, value: Value) -> None:
        """A field, an element or a slice."""
        with self._scope.collecting():
            owner = self._expressions.value(target.value)
        with self._scope.collecting() as self._before:
            place = self._expressions.value(target)
        if isinstance(owner, Aggregate) and not (owner.exists and aggregates.can_change(owner)):
            at.refuse(
                f"'{owner.text}' is a tuple, frozen or a copy. Assign to a list or the state."
            )
        root = re.split(r"\W", at.text)[0]
        if not (isinstance(target, ast.Subscript) and isinstance(target.slice, ast.Slice)):
            self._replace(at, root, place, value, isinstance(owner, Aggregate))
            return
        if (given := aggregates.length_of(at, value)) != (
            wanted := aggregates.length_of(at, place)
        ):
            at.refuse(
                f"'{value.text}' has {given} items, and '{at.text}' {wanted}. Make them agree."
            )
        items = aggregates.parts_of(at, value)
        for key, each in aggregates.parts_of(at, place).items():
            self._replace(at, root, each, items[key], isinstance(owner, Aggregate), (key,))

    def _replace(
        self, at: Site, root: str, place: Value, value: Value, local: bool = True, part: _Part = ()
    ) -> None:
        """What a name, or a part of it, holds now."""
        first, leaves = len(self._steps), list(aggregates.leaves(place))
        if local and any(ir.is_reference(each.type) for each in leaves):
            at.refuse(f"'{at.text}' is a second name for something. Assign to that itself.")
        if isinstance(place, Aggregate) and aggregates.kind_of(value):
            self._check_only_name(at, root, leaves)
        if not isinstance(place, Aggregate):
            self._scope.mark_written(at, place)
        self._whole = place
        self._fill(at, place, value, part)
        steps = self._steps[first:]
        if not aggregates.kind_of(place):
            return
        written = self._written(0 if self._swapped else first)
        if any(aliases.reads_any(s, written) for e in leaves for s in aliases.selectors(e)):
            at.refuse(f"this changes the index of '{at.text}'. Put the index in a variable first.")
        if isinstance(place, Aggregate):
            for step in steps:
                step.renews = not part and at.text == root
        else:
            steps[-1].replaced.append(place)
        renewed = {path[0] for step in steps if step.renews for path in step.written}
        steps[-1].moved = {each: why for each, why in self._moved.items() if each not in renewed}
        self._moved = {}

    def _fill(self, at: Site, place: Value, value: Value, part: _Part, copy: bool = False) -> None:
        """With `copy`, nothing in the value can be told from a copy of it."""
        kind = aggregates.kind_of(place)
        if (kind, aggregates.keys_of(place)) != (
            aggregates.kind_of(value),
            aggregates.keys_of(value),
        ):
            _refuse_shape(at, place.text, value)
        if not kind:
            assert not (isinstance(place, Aggregate) or isinstance(value, Aggregate))
            self._store(at, place, value, part)
            return
        if isinstance(value, Aggregate):
            self._move(at, value)
        elif not (copy := copy or not aggregates.can_change(value)):
            if not self._leaves_its_place(value, part):
                what = "list" if kind is list else "object"
                at.refuse(
                    f"in Python, '{place.text}' and '{value.text}' would be one {what}, where the "
                    f"C has two. Make a copy: {_COPY}."
                )
            copy = True
        values = aggregates.parts_of(at, value)
        for key, each in aggregates.parts_of(at, place).items():
            self._fill(at, each, values[key], (*part, key), copy)

    def _leaves_its_place(self, value: ir.Expression, part: _Part) -> bool:
        """Then it is in one place afterwards too: `a, b = b, a`, or `a = a[1:] + [Track()]`."""
        self._taken_over.append(value)
        # Each leaves a place of its own. In `a[i], a[j] = a[j], a[i]` the two may well be one.
        orders = permutations(self._swapped, len(self._taken_over))
        if not part and any(aliases.is_same(list(each), self._taken_over) for each in orders):
            return True
        within = isinstance(self._whole, ir.Expression) and aliases.holds(self._whole, value)
        return within and not aliases.may_share(self._taken_over)

    def _move(self, at: Site, value: Aggregate) -> None:
        """A local that is stored elsewhere is the same object there, so its own name ends."""
        if not (value.exists and aggregates.can_change(value)):
            self._place(at, value)
            return
        self._check_unchanged(at, value)
        for each in value.parts.values():
            if isinstance(each, ir.Read) and each.variable not in self._placed:
                self._placed.add(each.variable)
                self._moved[each.variable] = (
                    f"is part of '{at.text}' since line {at.place.line} in Python, but not in the "
                    f"C. Use '{at.text}' from there on, or store a copy: {_COPY}."
                )
            elif not isinstance(each, Aggregate):
                at.refuse(f"in Python, '{value.text}' would be in two places. Use {_COPY}.")

    def _place(self, at: Site, value: Aggregate) -> None:
        if value in self._placed and aggregates.can_change(value):
            at.refuse(
                f"in Python, '{value.text}' would be one object in several places, where the C has "
                "one in each. Make each on its own, as a comprehension does."
            )
        self._placed.add(value)

    def _check_only_name(self, at: Site, root: str, leaves: list[ir.Expression]) -> None:
        own = {path for each in leaves for path in aliases.paths(each)}
        for name, other in self._scope.names.items():
            held = {path for each in aggregates.leaves(other) for path in aliases.paths(each)}
            if name != root and own & held:
                at.refuse(
                    f"another name or a loop holds '{at.text}', and in Python it would keep the "
                    "old one. Use a new name, or assign with `[:] =`."
                )

    def _check_unchanged(self, at: Site, value: Value) -> None:
        """Python looks into an existing list only when it comes to it, after the earlier stores."""
        if aggregates.can_change(value) and (not isinstance(value, Aggregate) or value.exists):
            parts = aggregates.parts_of(at, value).values()
            written = self._written(0)
            if any(
                aliases.reads_any(e, written) for each in parts for e in aggregates.leaves(each)
            ):
                at.refuse(f"this statement also changes '{value.text}'. Write two statements.")

    def _written(self, first: int) -> list[ir.Path]:
        return [path for step in self._steps[first:] for path in step.written]

    def _store(self, at: Site, target: ir.Expression, value: ir.Expression, part: _Part) -> _Step:
        arms = _arms(target)
        if not all(isinstance(each, ir.Read | ir.Member | ir.Element) for each in arms):
            at.refuse(f"'{at.text}' is a constant. Keep it in the state.")
        if len({each.type for each in arms if isinstance(each.type, Number)}) > 1:
            at.refuse(f"'{at.text}' can be one of several with different ranges. Use an if.")
        self._steps.append(_Step(at, target, value, part, self._before))
        self._before = []
        return self._steps[-1]

    def _emit(self) -> None:
        scope, steps = self._scope, self._steps
        uses = Counter(step.value for step in steps for _ in _arms(step.target))
        taken: dict[ir.Expression, ir.Expression] = {}
        written: list[ir.Path] = []
        for step in steps:
            value, plain = step.value, isinstance(step.value, ir.Constant | ir.Read)
            in_order = not ir.has_effects(value) or aliases.is_fixed(step.target)
            if value not in taken and (
                aliases.reads_any(value, written) or not in_order or (uses[value] > 1 and not plain)
            ):
                taken[value] = self._temporary(step)
            written += step.written
        for step in steps:
            value = taken.get(step.value, step.value)
            if ir.is_reference(value.type) and step.value in taken:
                assert isinstance(step.target, ir.Read) and isinstance(value, ir.Read)
                step.target.variable.refers_to = value
                value.variable.written |= step.target.variable.written
            statement = _stored(step, step.target, value)
            scope.statements += *step.before, statement
            scope.aliases.replaced[statement] = step.replaced
            scope.aliases.moved[statement] = step.moved
            scope.aliases.renewing |= {statement} if step.renews else set()

    def _temporary(self, step: _Step) -> ir.Expression:
        value, scope = step.value, self._scope
        words = [
            word for word in re.findall(r"\w+", step.target.text) if word not in scope.borrowed
        ]
        name = scope.unused_name("_".join(["new", *(words[1:] or words or ["value"])]))
        own = Assignment(scope, self._expressions)
        # The temporary gets no extent: the reference would take it for the store into the target.
        at = Site(replace(step.at.place, extent=()), value.text)
        made = own._new(at, name, value, None, (), value.text)
        assert not isinstance(made, Aggregate)
        scope.statements.append(_stored(own._steps[0], made, value))
        return made


def _stored(step: _Step, target: ir.Expression, value: ir.Expression) -> ir.Statement:
    place = step.at.place
    if isinstance(target, ir.Select):
        arms = ([_stored(step, arm, value)] for arm in (target.if_true, target.if_false))
        return ir.If(place, "", [], target.condition, *arms)
    variable = target.variable if isinstance(target, ir.Read) else None
    stored = operators.stored(Site(place, target.text), value, target.type, variable)
    return ir.Assign(place, "", [], target, stored, step.part)


def _arms(target: ir.Expression) -> list[ir.Expression]:
    return (
        _arms(target.if_true) + _arms(target.if_false)
        if isinstance(target, ir.Select)
        else [target]
    )


def _kinds(at: Site, value: Aggregate, declared: Type | None) -> dict[ir.Key, Type]:
    """The types of a new local's parts, where they are not each part's own."""
    if isinstance(declared, Array) and (value.kind, len(value.parts)) == (list, declared.length):
        return dict.fromkeys(value.parts, declared.element)
    if isinstance(value.kind, Record) and declared in (None, value.kind):
        return dict(value.kind.fields.items())
    if declared:
        _refuse_shape(at, at.text, value)
    numbers = [
        e for e in value.parts.values() if not isinstance(e, Aggregate) and ir.is_number(e.type)
    ]
    if value.kind is list and len(numbers) == len(value.parts):
        return dict.fromkeys(value.parts, Inferred(all(ir.is_integer(e.type) for e in numbers)))
    return {}


def _declared(what: Value | Type) -> Type | None:
    """The type that an annotation would give it."""
    if not isinstance(what, Aggregate):
        return what.type if isinstance(what, ir.Expression) else what
    if isinstance(what.kind, Record):
        return what.kind
    first = _declared(what.parts[0])
    return Array(first, len(what.parts)) if first else None


def _refuse_shape(at: Site, target: str, value: Value) -> NoReturn:
    at.refuse(f"'{value.text}' is not of the type and length of '{target}'. Make them agree.")
