"""Lists, slices, comprehensions and all that can be looped over. Each has a constant length."""

import ast
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ecugen.compiler.lowering import aggregates, operators, variable_range
from ecugen.compiler.lowering.aggregates import Aggregate, Value
from ecugen.compiler.lowering.scope import Reader, Scope
from ecugen.compiler.model import ir
from ecugen.compiler.model.source import Site

# Evaluates a list once, before a loop over it, and gives what the loop can then read.
Hold = Callable[[Site, Value], Value]


@dataclass
class Series:
    length: int
    item: Callable[[ir.Expression], Value]  # by its index
    counts: range | None = None  # where the items are these ints
    numbered: "Series | None" = None  # where the items are that one's, each with its index
    arrays: list[ir.Expression] = field(default_factory=list)  # that it reads as it goes


class Item(NamedTuple):
    filters: list[ir.Expression]  # it is there only if all of them hold
    value: Value


class Sequences:
    def __init__(self, scope: Scope, reader: Reader) -> None:
        self._scope, self._reader = scope, reader

    def display(self, at: Site, node: ast.List | ast.Tuple | ast.ListComp) -> Aggregate:
        items = self.listed(node) if isinstance(node, ast.ListComp) else self.spread(node.elts)
        return aggregates.sequence(at, tuple if isinstance(node, ast.Tuple) else list, items)

    def spread(self, nodes: list[ast.expr]) -> list[Value]:
        """With the items of each `*starred` one in its place."""

        def values(node: ast.expr) -> list[Value]:
            starred = isinstance(node, ast.Starred) and node.value
            return self.listed(starred) if starred else [self._reader.value(node)]

        return [value for each in self._scope.each(values, nodes) for value in each]

    def sliced(self, at: Site, base: Value, part: ast.Slice) -> Aggregate:
        remedy = "A slice has constant limits; otherwise use a loop."
        given = part.lower, part.upper, part.step
        chosen = slice(*(each and self._reader.count(each, remedy) for each in given))
        items = operators.evaluated(at, _items(at, base).__getitem__, chosen)
        return aggregates.sequence(at, aggregates.kind_of(base) or list, items)

    def combined(self, at: Site, node: ast.BinOp, left: Value, right: Value) -> Aggregate:
        kind, other = aggregates.kind_of(left), aggregates.kind_of(right)
        if kind and kind == other and isinstance(node.op, ast.Add):
            return aggregates.sequence(at, kind, _items(at, left) + _items(at, right))
        if (kind and other) or not isinstance(node.op, ast.Mult):
            at.refuse(
                f"'{at.text}' is not in the subset: + joins two lists, and * repeats one. For "
                "arithmetic on each element, write a comprehension."
            )
        repeated, times = (left, node.right) if kind else (right, node.left)
        count = self._reader.count(times, "To multiply each element, write a comprehension.")
        aggregates.check_length(at, count)
        return aggregates.sequence(at, kind or other or list, _items(at, repeated) * count)

    def listed(self, node: ast.expr) -> list[Value]:
        items = self.items(node)
        if any(item.filters for item in items):
            self._scope.refuse(
                node,
                f"the length of '{ast.unparse(node)}' varies. Give it straight to sum, min, max, "
                "any, all or len, or keep every item, as in `x if valid else 0.0`.",
            )
        return [item.value for item in items]

    def items(self, node: ast.expr) -> list[Item]:
        at = self._scope.site(node)
        if isinstance(node, ast.ListComp | ast.GeneratorExp):
            return self._comprehension(at, node.elt, node.generators)
        if varying := self.varying(node):
            found = []
            for count in (operators.literal(at, each) for each in varying.counts):
                tests = varying.begun(at, count), varying.unfinished(at, count)
                found.append(Item([e for e in tests if not isinstance(e, ir.Constant)], count))
            return found
        series = self.series(node)
        return [Item([], series.item(operators.literal(at, n))) for n in range(series.length)]

    def _comprehension(
        self, at: Site, result: ast.expr, loops: list[ast.comprehension]
    ) -> list[Item]:
        if not loops:
            return [Item([], self._reader.value(result))]
        scope, (loop, *inner) = self._scope, loops
        found: list[Item] = []
        outer = scope.bound
        try:
            for before, value in self.items(loop.iter):
                scope.bound, filters = outer | self._bound(loop.target, value), list(before)
                for test in loop.ifs:
                    with scope.guarded(filters):
                        condition = self._reader.test(test)
                    if not isinstance(condition, ir.Constant):
                        filters.append(condition)
                    elif not condition.value:
                        break
                else:
                    with scope.guarded(filters):
                        made = self._comprehension(at, result, inner)
                    found += (Item(filters + each.filters, each.value) for each in made)
                    aggregates.check_length(at, len(found))
        finally:
            scope.bound = outer
        return found

    def _bound(self, target: ast.expr, value: Value) -> dict[str, Value]:
        if isinstance(target, ast.Name):
            return {target.id: value}
        if not isinstance(target, ast.Tuple | ast.List):
            self._scope.refuse(target, "a comprehension assigns only names. Use a for loop.")
        pairs = self.unpacked(target, value)
        return {name: each for pair in pairs for name, each in self._bound(*pair).items()}

    def unpacked(self, target: ast.Tuple | ast.List, value: Value) -> list[tuple[ast.expr, Value]]:
        at, targets = self._scope.site(target), list(target.elts)
        items = _items(at, value)
        for n, each in enumerate(targets):
            if isinstance(each, ast.Starred) and len(items) >= len(targets) - 1:
                rest = slice(n, n + 1 + len(items) - len(targets))
                targets[n] = each.value
                items[rest] = [aggregates.sequence(self._scope.site(each.value), list, items[rest])]
        if len(items) != len(targets):
            at.refuse(
                f"'{value.text}' has {len(items)} items, and '{at.text}' takes {len(targets)}. "
                "Make them agree."
            )
        return list(zip(targets, items, strict=True))

    def is_iterator(self, node: ast.expr) -> bool:
        called = self._scope.static(node.func) if isinstance(node, ast.Call) else None
        makers = (range, enumerate, zip, reversed)
        return isinstance(node, ast.GeneratorExp) or any(called is each for each in makers)

    def varying(self, node: ast.expr) -> variable_range.VariableRange | None:
        """A `range`, reversed or not, with a limit that is no constant."""
        scope, at = self._scope, self._scope.site(node)
        if not isinstance(node, ast.Call) or node.keywords or not 1 <= len(node.args) <= 3:
            return None
        called, given = scope.static(node.func), node.args
        if called is reversed and not given[1:] and (inner := self.varying(given[0])):
            step = inner.counts.step
            if abs(step) != 1:
                at.refuse(f"'{at.text}' has a limit that varies, and a step. Count by 1.")
            start, stop = (
                operators.binary(
                    at.saying(f"{e.text} - {step}"), "-", e, operators.literal(at, step)
                )
                for e in (inner.stop, inner.start)
            )
            return variable_range.VariableRange(inner.counts[::-1], start, stop)
        if called is not range:
            return None
        start, stop = [operators.literal(at, 0), *scope.each(self._reader.limit, given[:2])][-2:]
        if isinstance(start, ir.Constant) and isinstance(stop, ir.Constant):
            return None
        step = self._reader.count(given[2], "Count by 1, and multiply.") if given[2:] else 1
        if not (step and ir.is_integer(start.type) and ir.is_integer(stop.type)):
            at.refuse("a range takes ints, and no step of 0. Use round() or int() on a float.")
        return variable_range.varying(at, start, stop, step, scope.bounds)

    def series(self, node: ast.expr, hold: Hold | None = None) -> Series:
        at = self._scope.site(node)
        if isinstance(node, ast.Call) and self.is_iterator(node):
            return self._made(at, node, hold)
        if isinstance(node, ast.GeneratorExp) and not hold:
            whole: Value = aggregates.sequence(at, list, self.listed(node))
        else:
            whole = self._reader.value(node)
        length = aggregates.length_of(at, whole)
        whole = hold(at, whole) if hold else whole

        def item(index: ir.Expression) -> Value:
            own = at.saying(f"{at.text}[{index.text}]")
            if isinstance(index, ir.Constant):
                return aggregates.part(own, whole, int(index.number))
            return aggregates.element(own, whole, index)

        return Series(length, item, arrays=[] if isinstance(whole, Aggregate) else [whole])

    def _made(self, at: Site, node: ast.Call, hold: Hold | None) -> Series:
        called, given = self._scope.static(node.func), node.args
        keywords = {keyword.arg: keyword.value for keyword in node.keywords}
        if called is range and not keywords:
            remedy = "Only a range that is looped over by itself can have limits that vary."
            ends = self._scope.each(lambda each: self._reader.count(each, remedy), given)
            if not 1 <= len(ends) <= 3 or ends[2:] == [0] or max(map(abs, ends)) >= 2**30:
                at.refuse("these are not the limits of a range. Correct them.")
            return counting(at, range(*ends))
        if called is reversed and len(given) == 1 and not keywords:
            inner = self.series(given[0], hold)
            if inner.counts is not None:
                return counting(at, inner.counts[::-1])
            back = counting(at, range(inner.length)[::-1])
            if not self.is_iterator(given[0]):
                return replace(
                    inner, item=lambda n: inner.item(aggregates.scalar(at, back.item(n)))
                )
        if called is enumerate and keywords.keys() <= {"start"}:
            match [*given, *keywords.values()]:
                case [items, *start] if given and len(start) <= 1:
                    inner = self.series(items, hold)
                    first = sum(self._reader.count(each, "Add it afterwards.") for each in start)
                    numbers = counting(at, range(first, first + inner.length))
                    return replace(_zipped(at, [numbers, inner]), numbered=None if first else inner)
        if called is zip and given and keywords.keys() <= {"strict"}:
            columns = self._scope.each(lambda each: self.series(each, hold), given)
            strict = keywords and self._reader.count(keywords["strict"], "Give True or False.")
            if strict and len({column.length for column in columns}) > 1:
                at.refuse(f"the lists of '{at.text}' differ in length. Make them agree.")
            return _zipped(at, columns)
        at.refuse(f"'{at.text}' does not have the arguments that it takes. Correct them.")


def _items(at: Site, value: Value) -> list[Value]:
    aggregates.length_of(at, value)
    return list(aggregates.parts_of(at, value).values())


def counting(at: Site, counts: range) -> Series:
    aggregates.check_length(at, len(counts))

    def item(index: ir.Expression) -> Value:
        if isinstance(index, ir.Constant):
            return operators.literal(at, counts[int(index.number)])
        own, size = at.saying(f"{counts.start} + {counts.step} * {index.text}"), abs(counts.step)
        if size != 1:
            index = operators.binary(own, "*", index, operators.literal(at, size))
        sign = "+" if counts.step > 0 else "-"
        return operators.binary(own, sign, operators.literal(at, counts.start), index)

    return Series(len(counts), item, counts)


def _zipped(at: Site, columns: list[Series]) -> Series:
    return Series(
        min(column.length for column in columns),
        lambda index: aggregates.sequence(at, tuple, [column.item(index) for column in columns]),
        arrays=[array for column in columns for array in column.arrays],
    )
