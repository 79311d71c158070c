"""`sum`, `min`, `max`, `any`, `all` and `len`, written out item by item."""

import ast
from typing import Any

from ecugen.compiler.lowering import aggregates, operators
from ecugen.compiler.lowering.scope import Reader, Scope
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Flag, Inferred
from ecugen.compiler.model.source import Site
from ecugen.compiler.parse.sequences import Item, Sequences

REDUCTIONS = (sum, min, max, any, all, len)
_OPTIONS = {sum: "start", min: "default", max: "default"}


class Reductions:
    def __init__(self, scope: Scope, reader: Reader, sequences: Sequences) -> None:
        self._scope, self._reader, self._sequences = scope, reader, sequences

    def parse(self, at: Site, node: ast.Call, called: Any) -> ir.Expression:
        given, options = node.args, [keyword.value for keyword in node.keywords]
        if called is sum:
            given, options = given[:1], given[1:] + options
        several = len(given) > 1 or any(isinstance(each, ast.Starred) for each in given)
        if several and called in (min, max) and not options:
            items = [Item([], value) for value in self._sequences.spread(given)]
        elif several or not given or len(options) > 1 or not _has_own_keywords(node, called):
            option = f", and `{_OPTIONS[called]}=`" if called in _OPTIONS else ""
            at.refuse(f"'{at.text}' is not in the subset. Give it one list or generator{option}.")
        else:
            items = self._sequences.items(given[0])
        if called in (any, all):
            return _truth(at, called is all, items)
        if called is len:
            items = [Item(item.filters, operators.literal(at, 1)) for item in items]
        numbers = [operators.as_number(at, aggregates.scalar(at, item.value)) for item in items]
        filters, extra = [item.filters for item in items], list(map(self._reader.number, options))
        if called in (sum, len):
            zero = operators.literal(at, 0)
            terms = [
                operators.select(at, operators.logic(at, True, tests), number, zero)
                if tests
                else number
                for tests, number in zip(filters, numbers, strict=True)
            ]
            return operators.chain(at, "+", (extra + terms) or [zero])
        if numbers and not any(filters):
            return operators.chain(at, called.__name__, numbers)
        if not extra:
            at.refuse(f"'{at.text}' can have no item at all. Add `default=` with a number.")
        return self._extreme(at, called.__name__, filters, numbers, extra[0])

    def _extreme(
        self,
        at: Site,
        name: str,
        filters: list[list[ir.Expression]],
        numbers: list[ir.Expression],
        default: ir.Expression,
    ) -> ir.Expression:
        """As statements before its own, since an expression would grow with the square."""
        scope = self._scope
        kind = Inferred(all(ir.is_integer(each.type) for each in (default, *numbers)))
        best = scope.local(at, scope.unused_name("least" if name == "min" else "greatest"), kind)
        found = scope.local(at, scope.unused_name("found"), Flag())

        def assign(target: ir.Read, value: ir.Expression) -> ir.Statement:
            stored = operators.stored(at, value, target.type, target.variable)
            return ir.Assign(at.place, "", [], target, stored)

        scope.statements += assign(best, default), assign(found, operators.literal(at, False))
        for n, (tests, number) in enumerate(zip(filters, numbers, strict=True), 1):
            better = operators.select(at, found, operators.binary(at, name, best, number), number)
            body = [assign(best, better), assign(found, operators.literal(at, True))]
            condition = operators.logic(at, True, [*scope.guards, *tests])
            scope.statements.append(
                ir.If(at.place, "", [], condition, body if n < len(numbers) else body[:1], [])
            )
        return best


def _has_own_keywords(node: ast.Call, called: Any) -> bool:
    return all(called in _OPTIONS and each.arg == _OPTIONS[called] for each in node.keywords)


def _truth(at: Site, every: bool, items: list[Item]) -> ir.Expression:
    flags = []
    for filters, value in items:
        tests = [operators.negated(at, each) for each in filters] if every else filters
        flag = operators.as_flag(at, aggregates.scalar(at, value))
        flags.append(operators.logic(at, not every, [*tests, flag]))
    return operators.logic(at, every, flags)
