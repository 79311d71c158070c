"""Sorts by a fixed network of minima and maxima, so that no branch depends on the numbers."""

from collections.abc import Iterator

from ecugen.compiler.lowering import operators
from ecugen.compiler.lowering.scope import Scope
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Inferred
from ecugen.compiler.model.source import Site

_MOST_ITEMS = 32


def ascending(scope: Scope, at: Site, numbers: list[ir.Expression]) -> list[ir.Expression]:
    """Variables that hold them in order, after statements that go to the scope."""
    if len(numbers) > _MOST_ITEMS:
        at.refuse(f"'{at.text}' sorts more than {_MOST_ITEMS} numbers. Write it as two loops.")
    steps: list[ir.Assign] = []

    def assigned(target: ir.Read, value: ir.Expression) -> ir.Assign:
        stored = operators.stored(at, value, target.type, target.variable)
        return ir.Assign(at.place, "", [], target, stored)

    def held(wish: str, value: ir.Expression) -> ir.Expression:
        if isinstance(value, ir.Constant):
            return value
        name = scope.unused_name(wish)
        target = scope.local(at.saying(name), name, Inferred(ir.is_integer(value.type)))
        steps.append(assigned(target, value))
        return target

    items = [held("unsorted", each) for each in numbers]
    for a, b in exchanges(len(items)):
        items[a], items[b] = (
            held(wish, operators.binary(at, name, items[a], items[b]))
            for wish, name in (("lesser", "min"), ("greater", "max"))
        )
    if not scope.guards:
        scope.statements += steps
        return items
    for each in items:
        if isinstance(each, ir.Read):
            scope.statements.append(assigned(each, operators.literal(at, 0)))
    condition = operators.logic(at, True, scope.guards)
    scope.statements.append(ir.If(at.place, "", [], condition, [*steps], []))
    return items


def exchanges(length: int) -> Iterator[tuple[int, int]]:
    """Batcher's odd-even merge sort: runs of 1, 2, 4 ... items are merged in pairs."""
    for run in (1 << n for n in range((length - 1).bit_length())):
        for gap in (run >> n for n in range(run.bit_length())):
            for a in range(length - gap):
                if a // (2 * run) == (a + gap) // (2 * run) and bool(a & gap) == (gap < run):
                    yield a, a + gap
