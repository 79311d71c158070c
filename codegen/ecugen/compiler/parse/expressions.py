"""Checks Python expressions against the subset, and turns them into the tree."""

import ast
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ecugen.compiler.lowering import aggregates, operators
from ecugen.compiler.lowering.aggregates import Aggregate, Value
from ecugen.compiler.lowering.scope import NOT_STATIC, RefusedError, Scope
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Choice, Flag
from ecugen.compiler.model.source import Place, Site
from ecugen.compiler.parse.calls import Calls
from ecugen.compiler.parse.sequences import Sequences

_OPERATORS = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%",
    ast.Pow: "**", ast.LShift: "<<", ast.RShift: ">>",
    ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^",
}  # fmt: skip
_RELATIONS: dict[type, ir.Relation] = {
    ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=",
    ast.Eq: "==", ast.NotEq: "!=", ast.Is: "==", ast.IsNot: "!=",
}  # fmt: skip
_REMEDIES: dict[type, str] = {
    ast.GeneratorExp: "Give it to sum, min, max, any, all or list, or write it in [ ].",
    ast.NamedExpr: "Assign it on a line of its own.",
    ast.Lambda: "Define the function at the top level of the file.",
    ast.Dict: "Use a dataclass, or a match.",
}


class ExpressionParser:
    def __init__(self, scope: Scope, callee: Callable[[Any, Place], ir.Function]) -> None:
        self._scope = scope
        self._counting = False
        self.sequences = Sequences(scope, self)
        self.calls = Calls(scope, self, self.sequences, callee)

    def value(self, node: ast.expr, effects: bool = False) -> Value:
        """`effects` allows a call that writes, alone or between `and`, `or` and `not`."""
        at = self._scope.site(node)
        if (value := self._scope.static(node)) is not NOT_STATIC:
            self._scope.constants.append((at, value))
            return aggregates.of_constant(at, value)
        match node:
            case ast.Constant():
                return operators.constant(at, node.value)
            case ast.Name():
                return self._read(at, node.id)
            case ast.Attribute():
                return aggregates.member(at, self.value(node.value), node.attr)
            case ast.Subscript(slice=ast.Slice() as limits):
                return self.sequences.sliced(at, self.value(node.value), limits)
            case ast.Subscript():
                base, index = self._scope.each(self.value, (node.value, node.slice))
                return aggregates.element(at, base, self._as_number(at, index))
            case ast.List() | ast.Tuple() | ast.ListComp():
                return self.sequences.display(at, node)
            case ast.UnaryOp():
                return self._unary(at, node, effects)
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return self._binary(at, node)
            case ast.BoolOp():
                return self._logic(at, node, self._flag, effects)
            case ast.Compare():
                return self._comparisons(at, node)
            case ast.IfExp():
                return self._select(at, node)
            case ast.Call():
                call = self.calls.parse(node, effects)
                if isinstance(call, ir.Call) and not call.function.result:
                    at.refuse(f"'{call.text}' returns nothing. Call it on its own line.")
                return call
        remedy = "Use arithmetic, comparisons, and, or, not, fields, elements, lists and calls."
        at.refuse(f"'{at.text}' is not in the subset. {_REMEDIES.get(type(node), remedy)}")

    def scalar(self, node: ast.expr, effects: bool = False) -> ir.Expression:
        return aggregates.scalar(self._scope.site(node), self.value(node, effects))

    def number(self, node: ast.expr) -> ir.Expression:
        return self._as_number(self._scope.site(node), self.value(node))

    def test(self, node: ast.expr, effects: bool = False) -> ir.Expression:
        """Where only its truth matters."""
        if isinstance(node, ast.BoolOp):
            return self._logic(self._scope.site(node), node, self.test, effects)
        return operators.as_flag(self._scope.site(node), self.scalar(node, effects))

    def limit(self, node: ast.expr) -> ir.Expression:
        """A number in which a local counts as a constant, as after `n = len(speeds)`."""
        outer, self._counting = self._counting, True
        try:
            return self.number(node)
        finally:
            self._counting = outer

    def count(self, node: ast.expr, remedy: str) -> int:
        value = self.limit(node)
        if not (isinstance(value, ir.Constant) and ir.is_integer(value.type)):
            self._scope.refuse(node, f"'{ast.unparse(node)}' is no constant int. {remedy}")
        return int(value.number)

    def _as_number(self, at: Site, value: Value) -> ir.Expression:
        return operators.as_number(at, aggregates.scalar(at, value))

    def _flag(self, node: ast.expr, effects: bool) -> ir.Expression:
        parsed = self.scalar(node, effects)
        if parsed.type != Flag():
            self._scope.refuse(node, f"'{parsed.text}' is not a bool. Write the comparison out.")
        return parsed

    def _read(self, at: Site, name: str) -> Value:
        scope = self._scope
        if name in scope.bound:
            return scope.bound[name]
        if self._counting and name in scope.counts:
            return operators.constant(at, scope.counts[name])
        if name not in scope.names:
            if name in scope.unknown:
                raise RefusedError
            at.refuse(
                f"'{name}' has no value here. Assign it first; a loop's variable, and a second "
                "name for a dataclass or an array, end with their block."
            )
        value = scope.names[name]
        if isinstance(value, Aggregate):
            return replace(value, text=name)
        return replace(value, place=at.place, text=name)

    def _unary(self, at: Site, node: ast.UnaryOp, effects: bool) -> ir.Expression:
        if isinstance(node.op, ast.Not):
            return operators.negated(at, self.test(node.operand, effects))
        if isinstance(node.op, ast.Invert):
            operand = self.scalar(node.operand)
            if not (ir.is_integer(operand.type) or operators.is_int_enum(operand.type)):
                at.refuse(f"'~' needs an int, and '{operand.text}' is none. For a bool, use `not`.")
            return operators.binary(at, "-", operators.literal(at, -1), operand)
        operand = self.number(node.operand)
        return operators.unary(at, "-", operand) if isinstance(node.op, ast.USub) else operand

    def _binary(self, at: Site, node: ast.BinOp) -> Value:
        name, sides = _OPERATORS[type(node.op)], (node.left, node.right)
        values = self._scope.each(self.value, sides)
        if any(aggregates.kind_of(each) in (list, tuple) for each in values):
            return self.sequences.combined(at, node, *values)
        left, right = (aggregates.scalar(at, each) for each in values)
        if name == "*" and left.text == right.text:
            # The analysis takes equal texts for a square, and a comprehension repeats its texts.
            left, right = (
                replace(each, text=ast.unparse(side))
                for each, side in zip((left, right), sides, strict=True)
            )
        return operators.binary(at, name, left, right)

    def _logic(
        self, at: Site, node: ast.BoolOp, parse: Callable[..., ir.Expression], effects: bool
    ) -> ir.Expression:
        scope, both = self._scope, isinstance(node.op, ast.And)
        flags: list[ir.Expression] = []

        def add(operand: ast.expr) -> None:
            if flags and isinstance(flags[-1], ir.Constant) and flags[-1].value != both:
                return
            guards = [flag if both else operators.negated(at, flag) for flag in flags]
            with scope.guarded(guards), scope.collecting() as before:
                flag = parse(operand, effects)
            if not (ir.has_effects(flag) or any(map(ir.has_effects, before))):
                scope.statements += before
                flags.append(flag)
                return
            # MISRA 13.5 wants a call that writes in a statement of its own.
            result = scope.local(at, scope.unused_name("holds"), Flag())
            before.append(ir.Assign(at.place, "", [], result, flag))
            if guards:
                start = ir.Assign(at.place, "", [], result, operators.literal(at, not both))
                before = [
                    start,
                    ir.If(at.place, "", [], operators.logic(at, True, guards), before, []),
                ]
            scope.statements += before
            flags[:], scope.guards = [result], []  # the call can change what the guards read

        scope.each(add, node.values)
        return operators.logic(at, both, flags)

    def _comparisons(self, at: Site, node: ast.Compare) -> ir.Expression:
        pairs = zip([node.left, *node.comparators], node.ops, node.comparators, strict=False)
        alone = len(node.ops) == 1
        return operators.logic(
            at, True, self._scope.each(lambda p: self._pair(at, *p, alone), pairs)
        )

    def _pair(
        self, at: Site, first: ast.expr, relation: ast.cmpop, second: ast.expr, alone: bool
    ) -> ir.Expression:
        if not isinstance(relation, ast.In | ast.NotIn):
            return self._compare(at, relation, *self._scope.each(self.value, (first, second)))
        written = second.elts if isinstance(second, ast.Tuple | ast.Set | ast.List) else []
        if written and not any(isinstance(each, ast.Starred) for each in written):
            value, *choices = self._scope.each(self.value, (first, *written))
        else:
            value, choices = self.value(first), self.sequences.listed(second)
            leaves = (leaf for each in (value, *choices) for leaf in aggregates.leaves(each))
            if not alone or any(ir.is_number(e.type) and not ir.is_integer(e.type) for e in leaves):
                at.refuse("here 'in' needs its choices written out, as in `x in (A, B)`.")
        absent = isinstance(relation, ast.NotIn)
        each = ast.NotEq() if absent else ast.Eq()
        return operators.logic(at, absent, [self._compare(at, each, value, c) for c in choices])

    def _compare(self, at: Site, relation: ast.cmpop, *sides: Value) -> ir.Expression:
        (left, right), name = (
            (aggregates.scalar(at, each) for each in sides),
            _RELATIONS[type(relation)],
        )
        if (
            left.type == right.type
            and isinstance(left.type, Flag | Choice)
            and name in ("==", "!=")
        ):
            return operators.compare(at, name, left, right)
        if isinstance(relation, ast.Is | ast.IsNot) or any(
            isinstance(e.type, Choice) and not operators.is_int_enum(e.type) for e in (left, right)
        ):
            at.refuse(
                f"'{at.text}' is not in the subset. Compare two numbers, or test two bools or two "
                "members of one enum for equality."
            )
        return operators.compare(at, name, *(operators.as_number(at, e) for e in (left, right)))

    def _select(self, at: Site, node: ast.IfExp) -> Value:
        condition = self.test(node.test)

        def arm(holds: bool) -> Value:
            with self._scope.guarded([condition if holds else operators.negated(at, condition)]):
                return self.value(node.body if holds else node.orelse)

        if not isinstance(condition, ir.Constant):
            return aggregates.choice(at, condition, *self._scope.each(arm, (True, False)))
        arms = dict.fromkeys((True, False), arm(bool(condition.value)))
        # The other arm only has a say in the type, and may be wrong: `a[i + 1] if i < 3 else 0.0`.
        with self._scope.trying():
            arms[not condition.value] = arm(not condition.value)
        return aggregates.choice(at, condition, arms[True], arms[False])
