"""Finds where Python's names for lists and dataclasses would part from the C's pointers.

`state.a = [...]` gives Python a new list, and leaves the old one to any other name for it. The C
overwrites the old one. So no such name may be used afterwards.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import combinations

from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Record
from ecugen.compiler.model.source import CompileError, Place

_Stale = dict[ir.Variable, str]  # with the reason and the remedy


def paths(node: ir.Expression) -> list[ir.Path]:
    """All that it can name."""
    match node:
        case ir.Read(variable=variable):
            return paths(variable.refers_to) if variable.refers_to else [(variable,)]
        case ir.Member(base=ir.Expression(type=Record() as record)):
            return [(*path, record.key(node.name)) for path in paths(node.base)]
        case ir.Element():
            index = node.index.number if isinstance(node.index, ir.Constant) else None
            return [(*path, index) for path in paths(node.base)]
        case ir.Select():
            return paths(node.if_true) + paths(node.if_false)
    return []


def selectors(path: ir.Expression) -> list[ir.Expression]:
    """The indices and conditions that decide what it names."""
    match path:
        case ir.Member():
            return selectors(path.base)
        case ir.Element():
            return [*selectors(path.base), path.index]
        case ir.Select():
            return [path.condition, *selectors(path.if_true), *selectors(path.if_false)]
    return []


def is_fixed(path: ir.Expression) -> bool:
    """Whether nothing that runs meanwhile can change what it names."""
    nodes = (node for each in selectors(path) for node in ir.walk(each))
    return all(node.variable.counts_a_loop for node in nodes if isinstance(node, ir.Read))


def reads_any(node: ir.Expression, written: list[ir.Path]) -> bool:
    """Whether a store into one of these numbers, bools or enums can change it."""
    nodes = [each for each in ir.walk(node) if isinstance(each, ir.Expression)]
    handed_on = [node, *(a for each in nodes for a in _arguments(each))]
    if any(ir.is_reference(each.type) for each in handed_on) and any(p[1:] for p in written):
        return True
    read = (path for each in nodes if not ir.is_reference(each.type) for path in paths(each))
    return any(_may_be_one(path, other) for path in read for other in written)


def may_share(references: Iterable[ir.Expression]) -> bool:
    """Whether two of them can be one object, or one hold the other."""
    pairs = combinations(map(paths, references), 2)
    return any(_agree(a, b) for first, second in pairs for a in first for b in second)


def holds(whole: ir.Expression, path: ir.Expression) -> bool:
    """Whether the path surely names that object, or a part of it."""
    inner = isinstance(path, ir.Member | ir.Element) and holds(whole, path.base)
    return inner or is_same(whole, path)


def is_same(a: object, b: object) -> bool:
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(is_same, a, b))
    if isinstance(a, ir.Expression) and type(a) is type(b):
        return all(is_same(vars(a)[n], vars(b)[n]) for n in vars(a).keys() - {"place", "text"})
    return a == b


def _arguments(node: ir.Expression) -> list[ir.Expression]:
    if isinstance(node, ir.Apply):
        return node.operands
    return node.arguments if isinstance(node, ir.Call) else []


def _agree(first: Iterable[object], second: Iterable[object]) -> bool:
    """As far as the shorter one goes."""
    return all(a == b or None in (a, b) for a, b in zip(first, second, strict=False))


def _may_be_one(a: ir.Path, b: ir.Path) -> bool:
    """Two parameters can name one object, so only the ends of the paths tell them apart."""
    return _agree(a[:0:-1], b[:0:-1]) if a[1:] and b[1:] else a == b


def _is_within(path: ir.Path, replaced: ir.Path) -> bool:
    return len(path) >= len(replaced) and _agree(path, replaced)


@dataclass
class Aliases:
    """What the parser notes of one function's statements."""

    replaced: dict[ir.Statement, list[ir.Expression]] = field(default_factory=dict)
    # The parts of a local list or dataclass that has been stored elsewhere, with the reason.
    moved: dict[ir.Statement, _Stale] = field(default_factory=dict)
    renewing: set[ir.Statement] = field(default_factory=set)  # of a local, as a whole
    iterated: dict[ir.For, list[ir.Expression]] = field(default_factory=dict)

    def check(self, function: ir.Function) -> list[CompileError]:
        """Also fills in what the function replaces."""
        flow = _Flow(self, function)
        flow.run(function.body, {})
        return list(flow.refusals.values())


class _Flow:
    def __init__(self, notes: Aliases, function: ir.Function) -> None:
        self._notes, self._function = notes, function
        self._pointers = {v: paths(v.refers_to) for v in function.locals if v.refers_to}
        self._iterated: list[ir.Expression] = []
        self._jumps: _Stale = {}
        self.refusals: dict[Place, CompileError] = {}

    def run(self, body: list[ir.Statement], stale: _Stale) -> _Stale:
        """What is stale at the block's end, where that is reached."""
        stale = dict(stale)
        for node in body:
            match node:
                case ir.Assign():
                    self._use(node.value, stale)
                    if isinstance(node.target, ir.Read) and (
                        node.target.variable.refers_to or node in self._notes.renewing
                    ):
                        stale.pop(node.target.variable, None)
                    self._use(node.target, stale)
                case ir.Run():
                    self._use(node.call, stale)
                case ir.If():
                    self._use(node.condition, stale)
                    stale = self.run(node.body, stale) | self.run(node.otherwise, stale)
                case ir.Match():
                    self._use(node.subject, stale)
                    for ending in [self.run(case.body, stale) for case in node.cases]:
                        stale |= ending
                case ir.For():
                    stale = self._loop(node, stale)
                case ir.Jump():
                    self._jumps |= stale
                    return {}
                case ir.Return():
                    if node.value:
                        self._use(node.value, stale)
                    return {}
            for whole in self._notes.replaced.get(node, ()):
                self._replace(node.place, paths(whole), stale)
            stale |= self._notes.moved.get(node, {})
        return stale

    def _loop(self, node: ir.For, stale: _Stale) -> _Stale:
        outer = self._jumps, self._iterated
        self._jumps, self._iterated = {}, self._iterated + self._notes.iterated.get(node, [])
        while not (after := self.run(node.body, stale) | self._jumps).keys() <= stale.keys():
            stale = stale | after
        self._jumps, self._iterated = outer
        return stale

    def _use(self, node: ir.Expression, stale: _Stale) -> None:
        nodes = list(ir.walk(node))
        for each in nodes:
            if isinstance(each, ir.Read) and each.variable in stale:
                self._refuse(each.place, f"'{each.text}' {stale[each.variable]}")
        for call in (each for each in nodes if isinstance(each, ir.Call)):
            given = dict(zip(call.function.parameters, call.arguments, strict=True))
            for parameter, *rest in call.function.replaces:
                replaced = [(*path, *rest) for path in paths(given[parameter])]
                for other in (given[p] for p in given if p is not parameter):
                    reached = paths(other) if ir.is_reference(other.type) else []
                    if any(_agree(a, b) for a in reached for b in replaced):
                        self._refuse(
                            call.place,
                            f"this call assigns a whole list or dataclass that '{other.text}' can "
                            "name too. Let it assign the parts, as with `[:] =`.",
                        )
                self._replace(call.place, replaced, stale)

    def _replace(self, place: Place, replaced: list[ir.Path], stale: _Stale) -> None:
        self._function.replaces += [p for p in replaced if p not in self._function.replaces]
        for variable, named in self._pointers.items():
            if any(_is_within(path, each) for path in named for each in replaced):
                stale[variable] = (
                    f"may name what line {place.line} replaces: Python keeps the old one, and the "
                    "C does not. Take a copy, with list() or copy.deepcopy(), or name it anew."
                )
        for array in self._iterated:
            if any(_is_within(path, each) for path in paths(array) for each in replaced):
                self._refuse(
                    place,
                    f"this replaces '{array.text}' within a loop over it: Python goes on with the "
                    "old one, and the C does not. Loop over a copy, or assign with `[:] =`.",
                )

    def _refuse(self, place: Place, message: str) -> None:
        self.refusals.setdefault(place, CompileError(place, message))
