"""Which of a function's inputs each of its outputs is made from, element by element.

Loops are unrolled and calls followed. A stored value depends on what its expression reads, and on
the conditions under which it is stored. Where an index is not known, all elements count.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Array, Inferred, Record, Type
from ecugen.compiler.operations.integers import INDEX

Element = tuple[str, int]  # a signal and an index, which is 0 for a scalar
_Cell = tuple[ir.Variable | str | int, ...]  # a variable, then fields and indices
_Cells = frozenset[_Cell]
_NONE: _Cells = frozenset()
_T = TypeVar("_T", bound=Hashable)


def reachable(starts: Iterable[_T], neighbours: Callable[[_T], Iterable[_T]]) -> list[_T]:
    """The starts and all that they lead to, nearest first."""
    found = list(dict.fromkeys(starts))
    seen = set(found)
    for node in found:
        for neighbour in neighbours(node):
            if neighbour not in seen:
                seen.add(neighbour)
                found.append(neighbour)
    return found


def inputs_by_output(step: ir.Function) -> dict[Element, list[Element]]:
    """Also through the state, and so from earlier steps."""
    roles = {parameter.name: parameter for parameter in step.parameters}
    stores: dict[_Cell, set[_Cell]] = defaultdict(set)
    _Frame(stores).run(step.body)
    inputs, outputs = (_leaves((roles[r],), roles[r].type) for r in ("inputs", "outputs"))
    elements = {cell: _element(cell) for cell in inputs}
    found = {}
    for output in outputs:
        reached = set(reachable([output], stores.__getitem__))
        found[_element(output)] = [elements[cell] for cell in elements if cell in reached]
    return found


def _element(cell: _Cell) -> Element:
    _, name, index = (*cell, 0)[:3]
    assert isinstance(name, str) and isinstance(index, int)
    return name, index


def _leaves(cell: _Cell, kind: Type) -> Iterator[_Cell]:
    if isinstance(kind, Record):
        for name, inner in kind.fields.items():
            yield from _leaves((*cell, name), inner)
    elif isinstance(kind, Array):
        for index in range(kind.length):
            yield from _leaves((*cell, index), kind.element)
    else:
        yield cell


@dataclass
class _Frame:
    """One call. A scalar local holds the cells that it is made from; a cell gathers them."""

    stores: dict[_Cell, set[_Cell]]
    conditions: _Cells = _NONE  # of the enclosing branches
    values: dict[ir.Variable, _Cells] = field(default_factory=dict)
    numbers: dict[ir.Variable, int] = field(default_factory=dict)  # of known indices
    references: dict[ir.Variable, tuple[list[_Cell], _Cells]] = field(default_factory=dict)
    # By kind of jump: the conditions under which one has skipped what follows.
    jumps: dict[str, _Cells] = field(default_factory=dict)
    result: _Cells = _NONE

    @property
    def _control(self) -> _Cells:
        return self.conditions.union(*self.jumps.values())

    def run(self, statements: Iterable[ir.Statement]) -> None:
        for statement in statements:
            match statement:
                case ir.Assign():
                    self._assign(statement.target, statement.value)
                case ir.Run():
                    self._read(statement.call)
                case ir.If() if (holds := self._decided(statement.condition)) is not None:
                    self.run(statement.body if holds else statement.otherwise)
                case ir.If():
                    self._branch(statement.condition, [statement.body, statement.otherwise])
                case ir.Match():
                    self._branch(statement.subject, [[], *(case.body for case in statement.cases)])
                case ir.For():
                    self._loop(statement)
                case ir.Jump():
                    self.jumps[statement.kind] = self._control
                case ir.Return():
                    given = self._read(statement.value) if statement.value else _NONE
                    self.jumps["return"] = self._control
                    self.result |= given | self._control
                case ir.Refused():  # the compiler will say why
                    pass
                case _:
                    raise NotImplementedError(type(statement))

    def _branch(self, condition: ir.Expression, bodies: list[list[ir.Statement]]) -> None:
        tested = self._read(condition)
        outer, before = self.conditions, self.values
        after: dict[ir.Variable, _Cells] = {}
        self.conditions |= tested
        for body in bodies:
            self.values = dict(before)
            self.run(body)
            for variable, cells in self.values.items():
                after[variable] = after.get(variable, _NONE) | cells
        self.conditions, self.values = outer, after

    def _loop(self, loop: ir.For) -> None:
        outer = dict(self.jumps)
        for count in loop.counts:
            self.numbers[loop.variable] = count
            self.run(loop.body)
            self._land("continue", outer)
        self._land("break", outer)

    def _land(self, kind: str, outer: dict[str, _Cells]) -> None:
        self.jumps.pop(kind, None)
        if kind in outer:
            self.jumps[kind] = outer[kind]

    def _assign(self, target: ir.Expression, value: ir.Expression) -> None:
        local = target.variable if isinstance(target, ir.Read) else None
        if local and local.refers_to:
            self.references[local] = self._locate(value)
            return
        cells = self._read(value) | self._control
        if local and not isinstance(local.type, Record | Array):
            skippable = self.jumps.keys() - {"return"}  # then its old value may outlast this
            self.values[local] = cells | (self.values.get(local, _NONE) if skippable else _NONE)
            self.numbers.pop(local, None)
            return
        places, choice = self._locate(target)
        for place in places:
            for leaf in _leaves(place, target.type):
                self.stores[leaf] |= cells | choice

    def _locate(self, path: ir.Expression) -> tuple[list[_Cell], _Cells]:
        """The places that it may name, and the cells that choose among them."""
        if isinstance(path, ir.Read):
            return self.references.get(path.variable, ([(path.variable,)], _NONE))
        if isinstance(path, ir.Select):
            arms = [self._locate(arm) for arm in self._arms(path)]
            chosen_by = self._read(path.condition).union(*(choice for _, choice in arms))
            return [place for places, _ in arms for place in places], chosen_by
        assert isinstance(path, ir.Member | ir.Element)
        places, choice = self._locate(path.base)
        if isinstance(path, ir.Member):
            return [(*place, path.name) for place in places], choice
        assert isinstance(path.base.type, Array)
        known, length = self._number(path.index), path.base.type.length
        indices = range(length) if known is None else [known % length]
        return [(*p, i) for p in places for i in indices], choice | self._read(path.index)

    def _number(self, node: ir.Expression) -> int | None:
        match node:
            case ir.Constant(value=int(number)):
                return number
            case ir.Read():
                return self.numbers.get(node.variable)
            case ir.Store(variable=ir.Variable(type=Inferred())):
                return self._number(node.value)
            case ir.Apply() if node.python is INDEX:
                return self._number(node.operands[0])
            case ir.Binary(operator="+" | "-"):
                a, b = self._number(node.left), self._number(node.right)
                if a is not None and b is not None:
                    return a + b if node.operator == "+" else a - b
        return None

    def _decided(self, condition: ir.Expression) -> bool | None:
        """A local list's element is chosen by such tests of its index."""
        if isinstance(condition, ir.Compare) and condition.relation == "<":
            a, b = self._number(condition.left), self._number(condition.right)
            if a is not None and b is not None:
                return a < b
        return None

    def _arms(self, node: ir.Select) -> list[ir.Expression]:
        holds = self._decided(node.condition)
        return [node.if_true] * (holds is not False) + [node.if_false] * (holds is not True)

    def _read(self, node: ir.Expression) -> _Cells:
        if isinstance(node, ir.Call):
            return self._call(node)
        if isinstance(node, ir.Read) and not isinstance(node.type, Record | Array):
            return self.values.get(node.variable, _NONE)
        if isinstance(node, ir.Read | ir.Member | ir.Element):
            places, choice = self._locate(node)
            return choice.union(*(_leaves(place, node.type) for place in places))
        if isinstance(node, ir.Select):
            return _NONE.union(*map(self._read, [node.condition, *self._arms(node)]))
        fields = (part if isinstance(part, list) else [part] for part in vars(node).values())
        parts = [part for each in fields for part in each if isinstance(part, ir.Expression)]
        return _NONE.union(*map(self._read, parts))

    def _call(self, call: ir.Call) -> _Cells:
        callee = _Frame(self.stores, self._control)
        for parameter, argument in zip(call.function.parameters, call.arguments, strict=True):
            if isinstance(parameter.type, Record | Array):
                callee.references[parameter] = self._locate(argument)
            else:
                callee.values[parameter] = self._read(argument)
                if (number := self._number(argument)) is not None:
                    callee.numbers[parameter] = number
        callee.run(call.function.body)
        return callee.result
