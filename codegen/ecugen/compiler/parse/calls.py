"""Calls: of the user's functions and dataclasses, of operations, and of built-ins."""

import ast
import copy
import dataclasses
import inspect
import math
import statistics
import sysconfig
from collections.abc import Callable
from enum import Enum
from pathlib import Path
from typing import Any

from ecugen.compiler.language import clamp
from ecugen.compiler.lowering import aggregates, aliases, operators, sorting_network
from ecugen.compiler.lowering.aggregates import Aggregate, Value
from ecugen.compiler.lowering.formulas import FORMULAS
from ecugen.compiler.lowering.scope import NOT_STATIC, Reader, Scope
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Array, Flag, Inferred, Record
from ecugen.compiler.model.source import Place, Site
from ecugen.compiler.operations.registry import OPERATIONS, operation_for
from ecugen.compiler.parse.reductions import REDUCTIONS, Reductions
from ecugen.compiler.parse.sequences import Sequences

_ROUNDINGS: dict[Any, Callable[[Any], int]] = {
    int: math.trunc, round: round, math.floor: math.floor, math.ceil: math.ceil,
    math.trunc: math.trunc,
}  # fmt: skip
_ON_NUMBERS = (*_ROUNDINGS, abs, float, clamp, pow, divmod, math.pow, math.fabs, *FORMULAS)


class Calls:
    def __init__(
        self,
        scope: Scope,
        reader: Reader,
        sequences: Sequences,
        callee: Callable[[Any, Place], ir.Function],
    ) -> None:
        self._scope, self._reader, self._sequences, self._callee = scope, reader, sequences, callee
        self._reductions = Reductions(scope, reader, sequences)

    def parse(self, node: ast.Call, effects: bool) -> Value:
        at, called = self._scope.site(node), self._scope.static(node.func)
        if called is NOT_STATIC:
            return self._on_value(at, node, effects)
        if operation_for(called):
            return self._applied(at, node, called, [])
        if any(called is each for each in REDUCTIONS):
            return self._reductions.parse(at, node, called)
        if called is sorted:
            return self.sorted(node, node.args)
        if called is statistics.median and len(node.args) == 1 and not node.keywords:
            return self._median(at, node)
        if isinstance(called, type) and issubclass(called, Enum):
            at.refuse(
                f"'{at.text}' is not in the subset, since it can raise. Use a match, or index a "
                f"constant such as `MEMBERS = tuple({called.__name__})`."
            )
        match node.args:
            case [ast.Constant(value=str(text))] if called is float:
                return operators.constant(at, operators.evaluated(at, float, text))
        if any(called is each for each in _ON_NUMBERS) and not node.keywords:
            return self._on_numbers(at, node, called)
        if isinstance(called, type) and dataclasses.is_dataclass(called):
            return self._constructed(at, node, called)
        if inspect.isfunction(called) and called is not clamp and not _is_foreign(called):
            return self._own(at, node, called, [], effects)
        if called is dataclasses.replace and len(node.args) == 1:
            return self._replaced(at, node)
        if len(node.args) == 1 and not node.keywords and (made := self._made(at, node, called)):
            return made
        if getattr(called, "__module__", "") == "math" and not node.keywords:
            given = self._sequences.spread(node.args)
            if all(isinstance(leaf, ir.Constant) for e in given for leaf in aggregates.leaves(e)):
                return aggregates.of_constant(
                    at, operators.evaluated(at, called, *map(_plain, given))
                )
        if self._sequences.is_iterator(node):
            at.refuse(f"'{at.text}' is not in the subset here. Loop over it, or put it in list().")
        names = (
            e.__name__ for e in (*OPERATIONS, *FORMULAS) if getattr(e, "__module__", "") == "math"
        )
        at.refuse(
            f"'{at.text}' is not in the subset. Call your own functions, a Table, min, max, abs, "
            f"sum, any, all, len, sorted, int, round, float, clamp, or math's floor, "
            f"{', '.join(names)}."
        )

    def sorted(self, node: ast.Call, given: list[ast.expr]) -> Aggregate:
        at = self._scope.site(node)
        if len(given) != 1 or any(keyword.arg != "reverse" for keyword in node.keywords):
            at.refuse(
                f"'{at.text}' is not in the subset. Sort one list of numbers, with `reverse=` at "
                "most. For a key, write two loops that swap."
            )
        falling = any(self._reader.count(e.value, "Give True or False.") for e in node.keywords)
        items = self._sequences.listed(given[0])
        numbers = [operators.as_number(at, aggregates.scalar(at, each)) for each in items]
        numbers = sorting_network.ascending(self._scope, at, numbers)
        return aggregates.sequence(at, list, numbers[::-1] if falling else numbers)

    def _median(self, at: Site, node: ast.Call) -> ir.Expression:
        if not (numbers := list(aggregates.leaves(self.sorted(node, node.args)))):
            at.refuse(f"'{at.text}' has no item at all. Give it some.")
        middle = len(numbers) // 2
        if len(numbers) % 2:
            return numbers[middle]
        both = operators.binary(at, "+", numbers[middle - 1], numbers[middle])
        return operators.binary(at, "/", both, operators.literal(at, 2))

    def _on_value(self, at: Site, node: ast.Call, effects: bool) -> Value:
        """A method, or a dataclass that has an operation."""
        if isinstance(node.func, ast.Attribute):
            owner, name = self._reader.value(node.func.value), node.func.attr
            kind = aggregates.kind_of(owner)
            if kind is list and name == "copy" and not (node.args or node.keywords):
                return aggregates.copied(at, owner)
            if kind is list and name == "sort":
                at.refuse(f"'{at.text}' returns nothing. Call it on its own line, or use sorted().")
            if kind is list:
                at.refuse(
                    f"a list's '{name}' is not in the subset, and its length is fixed. Use a "
                    "comprehension, a loop, or slices, as in `a = a[1:] + [new]`."
                )
            if isinstance(kind, Record) and name not in kind.fields:
                if not inspect.isfunction(method := vars(kind.cls).get(name)):
                    at.refuse(
                        f"{kind.cls.__name__} has no plain method '{name}' of its own. "
                        "Inherited, static and class methods are not in the subset."
                    )
                return self._own(at, node, method, [owner], effects)
            if not isinstance(kind, Record):
                at.refuse(f"'{at.text}' is not in the subset. Only a dataclass has methods here.")
        called = self._reader.value(node.func)
        if not (isinstance(kind := aggregates.kind_of(called), Record) and operation_for(kind.cls)):
            at.refuse(f"'{called.text}' cannot be called. Call a function, a method or a Table.")
        return self._applied(at, node, kind.cls, [_handed_on(at, called)])

    def _applied(self, at: Site, node: ast.Call, called: Any, own: list[ir.Expression]) -> Value:
        operation, name = operation_for(called), ast.unparse(node.func)
        assert operation
        values = self._numbers(at, node)
        numbers = [value.number for value in values if isinstance(value, ir.Constant)]
        if not (own or node.keywords) and len(numbers) == len(values):
            return operators.constant(at, operators.evaluated(at, called, *numbers))
        if node.keywords or len(values) != operation.arity:
            at.refuse(f"'{name}' takes {operation.arity} here, by place. Correct it.")
        return ir.Apply(*at, Inferred(operation.integer), name, called, own + values)

    def _numbers(self, at: Site, node: ast.Call) -> list[ir.Expression]:
        values = self._sequences.spread(node.args)
        return [operators.as_number(at, aggregates.scalar(at, value)) for value in values]

    def _on_numbers(self, at: Site, node: ast.Call, called: Any) -> Value:
        match node.args:
            case [ast.BinOp(op=ast.Div()) as quotient] if called in _ROUNDINGS:
                sides = self._scope.each(self._reader.number, (quotient.left, quotient.right))
                return operators.whole_of_division(at, _ROUNDINGS[called], *sides)
        match values := self._numbers(at, node):
            case [value] if called in _ROUNDINGS:
                return operators.whole(at, _ROUNDINGS[called], value)
            case [value] if called is float:
                return operators.as_float(at, value)
            case [value] if called in (abs, math.fabs):
                size = operators.unary(at, "abs", value)
                return size if called is abs else operators.as_float(at, size)
            case [base, exponent] if called in (pow, math.pow):
                power = operators.binary(at, "**", base, exponent)
                return power if called is pow else operators.as_float(at, power)
            case [value, low, high] if called is clamp:
                return operators.binary(at, "min", operators.binary(at, "max", value, low), high)
        if values and all(isinstance(value, ir.Constant) for value in values):
            return aggregates.of_constant(at, operators.evaluated(at, called, *map(_plain, values)))
        if called in FORMULAS and len(values) == FORMULAS[called][0]:
            return FORMULAS[called][1](at, *values)
        if called is divmod and len(values) == 2 and all(ir.is_integer(v.type) for v in values):
            return aggregates.sequence(
                at, tuple, [operators.binary(at, n, *values) for n in ("//", "%")]
            )
        remedies = {round: "For digits, write `round(x * 10) / 10`.", divmod: "Use // and %."}
        at.refuse(
            f"'{at.text}' is not in the subset. {remedies.get(called, 'Check its arguments.')}"
        )

    def _made(self, at: Site, node: ast.Call, called: Any) -> Value | None:
        """From one value."""
        [given] = node.args
        if called is bool:
            return self._reader.test(given)
        if called is list or called is tuple:
            return aggregates.sequence(at, called, self._sequences.listed(given))
        if called is copy.copy:
            return aggregates.copied(at, self._reader.value(given))
        if called is not copy.deepcopy:
            return None
        value = self._reader.value(given)
        # One object that a list holds twice is one in its deep copy too.
        if aliases.may_share(_shareable(value)):
            at.refuse(f"'{value.text}' may hold one object twice. Copy each in a comprehension.")
        return aggregates.copied(at, value, {})

    def _constructed(self, at: Site, node: ast.Call, cls: type) -> Aggregate:
        record = self._scope.checked_type(cls, node)
        assert isinstance(record, Record)
        given, defaults = self._bound(at, node, cls, []).arguments, record.defaults
        parts: dict[ir.Key, Value] = {
            name: given.get(name) or aggregates.of_constant(at.saying(name), defaults[name], {})
            for name in record.fields
        }
        return Aggregate(at.text, record, parts)

    def _replaced(self, at: Site, node: ast.Call) -> Value:
        original = self._reader.value(node.args[0])
        if not isinstance(kind := aggregates.kind_of(original), Record) or operation_for(kind.cls):
            at.refuse(f"'{original.text}' is no plain dataclass. Assign its parts.")
        parts = aggregates.parts_of(at, original)
        for keyword in node.keywords:
            aggregates.member(at, original, name := keyword.arg or "**")
            parts[name] = self._reader.value(keyword.value)
        return Aggregate(at.text, kind, parts)

    def _bound(
        self, at: Site, node: ast.Call, called: Any, first: list[Value]
    ) -> inspect.BoundArguments:
        if any(isinstance(each, ast.Starred) for each in node.args) or not all(
            keyword.arg for keyword in node.keywords
        ):
            at.refuse("* and ** are not in the subset in this call. Write each argument out.")
        nodes = [*node.args, *(keyword.value for keyword in node.keywords)]
        values, count = self._scope.each(self._reader.value, nodes), len(node.args)
        keywords = {str(k.arg): v for k, v in zip(node.keywords, values[count:], strict=True)}
        try:
            return inspect.signature(called).bind(*first, *values[:count], **keywords)
        except TypeError as error:
            at.refuse(f"'{at.text}': {error}.")

    def _own(
        self, at: Site, node: ast.Call, called: Any, first: list[Value], effects: bool
    ) -> ir.Call:
        parts: list[Callable[[], Any]] = [
            lambda: self._callee(called, at.place),
            lambda: self._bound(at, node, called, first),
        ]
        function, bound = self._scope.each(lambda parse: parse(), parts)
        bound.apply_defaults()
        values = []
        for parameter, (name, given) in zip(
            function.parameters, bound.arguments.items(), strict=True
        ):
            if not isinstance(given, ir.Expression | Aggregate):
                given = aggregates.of_constant(at.saying(repr(given)), given)
            value = _handed_on(at, given)
            values.append(operators.stored(at.saying(name), value, parameter.type, parameter))
            if parameter.written:
                self._scope.mark_written(at, value, whole=True)
        if function.writes and not effects:
            at.refuse(
                f"'{at.text}' changes its argument, and C does not fix the order within "
                "arithmetic, a comparison or a call. Assign its result to a variable first."
            )
        kind = function.result.type if function.result else Flag()
        return ir.Call(*at, kind, function, values, bool(first))


def _handed_on(at: Site, value: Value) -> ir.Expression:
    if isinstance(value, Aggregate):
        at.refuse(
            f"the C has only the parts of '{value.text}', so a function cannot be given it. Give "
            "it the parts, or keep it in a field of the state."
        )
    if isinstance(value, ir.Select) and isinstance(value.type, Array):
        at.refuse(f"'{value.text}' is one of several arrays. Use an if, with a call for each.")
    return value


def _shareable(value: Value) -> list[ir.Expression]:
    """The references in it, and the variables of the local lists and dataclasses in it."""
    if not isinstance(value, Aggregate):
        return [value] if ir.is_reference(value.type) else []
    if value.exists and aggregates.can_change(value):
        return list(aggregates.leaves(value))
    return [each for part in value.parts.values() for each in _shareable(part)]


def _plain(value: Value) -> Any:
    if isinstance(value, Aggregate):
        return tuple(map(_plain, value.parts.values()))
    assert isinstance(value, ir.Constant)
    return value.value


def _is_foreign(function: Any) -> bool:
    """Whether it is of Python's library or NumPy's, where a refusal would help nobody."""
    path = Path(function.__code__.co_filename)
    in_library = path.is_relative_to(sysconfig.get_path("stdlib")) or path.name.startswith("<")
    package = str(function.__module__).partition(".")[0]
    return package in ("numpy", "scipy") or (in_library and "site-packages" not in path.parts)
