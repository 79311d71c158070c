"""Def-use chains: the stores into each variable and field, whatever the order of statements."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator

from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Array, Layout, Number, Record, laid_out

# A variable, or a field by its key in a layout. All elements of an array are one location.
Location = ir.Variable | str


class DefUse:
    def __init__(self, functions: Iterable[ir.Function]) -> None:
        self._functions = list(functions)
        self.nodes = [n for f in self._functions for each in f.body for n in ir.walk(each)]
        self._merged: dict[Location, Location] = {}
        self._targets: dict[ir.Store, ir.Expression] = {}
        # An array that is passed on, or named, is one array in C too.
        for node in self.nodes:
            if isinstance(node, ir.Assign) and isinstance(node.target.type, Array):
                self._merge(self.of(node.target), self.of(node.value))
            elif isinstance(node, ir.Assign) and isinstance(node.value, ir.Store):
                self._targets[node.value] = node.target
            elif isinstance(node, ir.Call):
                for parameter, given in zip(node.function.parameters, node.arguments, strict=True):
                    if isinstance(parameter.type, Array):
                        self._merge(self.canonical(parameter), self.of(given))
        self.stores: dict[Location, list[ir.Store]] = defaultdict(list)
        for node in self.nodes:
            if isinstance(node, ir.Store):
                self.stores[self.of(node)].append(node)

    def canonical(self, location: Location) -> Location:
        """The representative of the aliases of an array. Any other location stands for itself."""
        while location in self._merged:
            location = self._merged[location]
        return location

    def of(self, node: ir.Expression) -> Location:
        """What the node reads, or stores into."""
        match node:
            case ir.Read(variable=variable) | ir.Store(variable=ir.Variable() as variable):
                return self.canonical(variable)
            case ir.Store():
                return self.of(self._targets[node])
            case ir.Member(base=ir.Expression(type=Record() as record)):
                return self.canonical(record.key(node.name))
            case ir.Element():
                return self.of(node.base)
        assert isinstance(node, ir.Call) and node.function.result
        return node.function.result

    def sources(self, node: ir.Expression) -> set[Location | float]:
        """The locations and constants whose value the node can have, but for rounding."""
        found: set[Location | float] = set()
        waiting = [node]
        while waiting:
            match each := waiting.pop():
                case ir.Constant():
                    found.add(each.number)
                case ir.Pick():
                    found.update(each.values)
                case ir.Binary(operator="min" | "max"):
                    waiting += each.left, each.right
                case ir.Select():
                    waiting += each.if_true, each.if_false
                case ir.Store():
                    waiting.append(each.value)
                case ir.Read() | ir.Member() | ir.Element() | ir.Call() if (
                    self.of(each) not in found
                ):
                    found.add(self.of(each))
                    waiting += self.stores[self.of(each)]
        return found

    def upstream(self, node: ir.Expression) -> list[ir.Expression]:
        """All that the node's value can be computed from, the nearest first."""
        found, seen = [node], {node}
        for each in found:
            stores = self.stores[self.of(each)] if _is_number_read(each) else []
            for inner in (*ir.walk(each), *stores):
                if isinstance(inner, ir.Expression) and inner not in seen:
                    found.append(inner)
                    seen.add(inner)
        return found

    def floats_in(self, reached: Iterable[ir.Expression | ir.Variable]) -> set[Hashable]:
        """Those nodes and their locations whose scaling can be changed."""
        nodes = (n for n in reached if ir.is_number(n.type) and not ir.is_integer(n.type))
        return {
            self.of(n) if isinstance(n, ir.Member | ir.Element | ir.Store) else n for n in nodes
        }

    def ties(self) -> set[ir.Compare]:
        """Comparisons of a value with what it may have been set to: `t = min(t, T)`, `t >= T`."""
        return {
            node
            for node in self.nodes
            if isinstance(node, ir.Compare)
            and (self._can_hold(node.left, node.right) or self._can_hold(node.right, node.left))
        }

    def _can_hold(self, location: ir.Expression, other: ir.Expression) -> bool:
        if not _is_number_read(location) or ir.is_integer(location.type):
            return False
        if isinstance(other, ir.Constant):
            return other.number in self.sources(location) | self._limits(location)
        declared = isinstance(location.type, Number)
        return declared and _is_number_read(other) and self.of(other) in self.sources(location)

    def _limits(self, node: ir.Expression) -> set[float]:
        """The limits at which a store into the location saturates."""
        if isinstance(node.type, Number) and self.stores[self.of(node)]:
            return {node.type.range.low, node.type.range.high}
        return set()

    def lay_out(self, extra_bits: dict[Location, int]) -> Layout:
        """Gives every node the type that it has with these extra bits."""
        keys = (key for key in (*extra_bits, *self._merged) if isinstance(key, str))
        layout = {key: bits for key in keys if (bits := extra_bits.get(self.canonical(key), 0))}
        for variable in self.variables():
            variable.type = laid_out(
                variable.type, layout, extra_bits.get(self.canonical(variable), 0)
            )
        self.spread_types()
        return layout

    def variables(self) -> Iterator[ir.Variable]:
        for each in self._functions:
            yield from (v for v in (*each.parameters, *each.locals, each.result) if v)

    def spread_types(self) -> None:
        """Copies each variable's type to the nodes that read it or store into it."""
        for node in reversed(self.nodes):
            match node:
                case (
                    ir.Read(variable=variable)
                    | ir.Store(variable=ir.Variable() as variable)
                    | ir.Call(function=ir.Function(result=ir.Variable() as variable))
                ):
                    node.type = variable.type
                case ir.Member(base=ir.Expression(type=Record() as record)):
                    node.type = record.fields[node.name]
                case ir.Element(base=ir.Expression(type=Array() as array)):
                    node.type = array.element
                case ir.Assign(value=ir.Store() as store):
                    store.type = node.target.type

    def _merge(self, one: Location, other: Location) -> None:
        if one != other:
            self._merged[one] = other


def _is_number_read(node: ir.Expression) -> bool:
    return isinstance(node, ir.Read | ir.Member | ir.Element | ir.Call) and ir.is_number(node.type)
