"""Checks Python expressions against the subset, and turns them into the tree."""

import ast
import inspect
import operator
import sys
from collections.abc import Callable
from enum import Enum
from functools import reduce
from typing import Any

from ecugen.compiler import ir
from ecugen.compiler.datatypes import Array, Choice, Flag, Inferred, Record, Type
from ecugen.compiler.language import clamp
from ecugen.compiler.operations.registry import operation_for
from ecugen.compiler.scope import NOT_STATIC, Scope
from ecugen.compiler.source import Place
from ecugen.errors import suggestion

_OPERATORS: dict[type, ir.Operator] = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%",
}  # fmt: skip
_FOLDS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "//": operator.floordiv, "%": operator.mod, "min": min, "max": max,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "==": operator.eq, "!=": operator.ne,
}  # fmt: skip
_RELATIONS: dict[type, ir.Relation] = {
    ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=",
    ast.Eq: "==", ast.NotEq: "!=", ast.Is: "==", ast.IsNot: "!=",
}  # fmt: skip
_LONGEST_UNROLLED = 16


class ExpressionParser:
    def __init__(self, scope: Scope, callee: Callable[[Any, Place], ir.Function]) -> None:
        self._scope = scope
        self._refuse = scope.refuse
        self._callee = callee

    def parse(self, node: ast.expr, effects: bool = False) -> ir.Expression:
        """`effects` allows a call that writes, which must be all that its statement evaluates."""
        if (value := self._scope.static(node)) is not NOT_STATIC:
            return self.constant(node, value)
        match node:
            case ast.Constant():
                return self.constant(node, node.value)
            case ast.Name():
                return self._read(node)
            case ast.Attribute():
                return self._member(node)
            case ast.Subscript():
                return self._element(node)
            case ast.UnaryOp(op=ast.Not()):
                return ir.Not(*self._head(node, Flag()), self.flag(node.operand, effects))
            case ast.UnaryOp(op=ast.USub()):
                return self._unary(node, "-", self._number(node.operand))
            case ast.UnaryOp(op=ast.UAdd()):
                return self._number(node.operand)
            case ast.BinOp(op=ast.Pow(), right=ast.Constant(value=2)):
                base = self._number(node.left)
                return self._binary(node, "*", base, base)
            case ast.BinOp() if type(node.op) in _OPERATORS:
                left, right = self._number(node.left), self._number(node.right)
                return self._binary(node, _OPERATORS[type(node.op)], left, right)
            case ast.BoolOp():
                flags = [self.flag(value) for value in node.values]
                return self._logic(node, isinstance(node.op, ast.And), flags)
            case ast.Compare():
                pairs = zip(
                    [node.left, *node.comparators], node.ops, node.comparators, strict=False
                )
                return self._logic(node, True, [self._compare(node, *pair) for pair in pairs])
            case ast.IfExp():
                return self._select(node)
            case ast.Call():
                call = self.call(node, effects)
                if isinstance(call, ir.Call) and not call.function.result:
                    self._refuse(node, f"'{call.text}' returns nothing. Call it on its own line.")
                return call
        self._refuse(
            node,
            f"'{ast.unparse(node)}' is not in the subset. Use arithmetic, comparisons, and, or, "
            "not, fields, array elements and calls.",
        )

    def flag(self, node: ast.expr, effects: bool = False) -> ir.Expression:
        parsed = self.parse(node, effects)
        if parsed.type != Flag():
            self._refuse(node, f"'{parsed.text}' is not a bool. Write the comparison out.")
        return parsed

    def constant(self, node: ast.expr, value: object) -> ir.Constant:
        kind: Type
        if isinstance(value, Enum):
            kind = Choice(type(value))
        elif isinstance(value, bool):
            kind = Flag()
        elif isinstance(value, int | float) and abs(value) <= sys.float_info.max:
            kind = Inferred(isinstance(value, int))
        else:
            self._refuse(
                node,
                f"'{ast.unparse(node)}' is not in the subset: a constant is a finite number, a "
                "bool or an enum member. Keep anything that changes in the state.",
            )
        return ir.Constant(*self._head(node, kind), value)

    def into(
        self, node: ast.expr, value: ir.Expression, name: str, kind: Type, to: ir.Variable | None
    ) -> ir.Expression:
        """The value as it goes into something of that type."""
        if not (ir.is_number(kind) and ir.is_number(value.type)):
            if value.type != kind:
                self._refuse(
                    node, f"'{value.text}' is not of the type of '{name}'. Make them agree."
                )
            return value
        if ir.is_integer(kind) and not ir.is_integer(value.type):
            self._refuse(
                node,
                f"'{value.text}' is a float, but '{name}' is an int. Make '{name}' a float: "
                "annotate it, or start it from 0.0.",
            )
        return ir.Store(self._scope.source.place(node), name, kind, value, to)

    def mark_written(self, node: ast.expr, target: ir.Expression) -> None:
        """Notes a store through a reference, and refuses one into a frozen dataclass."""
        while isinstance(target, ir.Member | ir.Element):
            target = target.base
            if isinstance(target.type, Record) and target.type.frozen:
                self._refuse(node, f"'{target.text}' is frozen. Keep what changes in the state.")
        assert isinstance(target, ir.Read)
        variable: ir.Variable | None = target.variable
        while variable:
            if isinstance(variable.type, Record) and variable.type.frozen:
                self._refuse(node, f"'{variable.name}' is frozen. Keep what changes in the state.")
            variable.written = True
            variable = variable.refers_to

    def _head(self, node: ast.expr, kind: Type) -> tuple[Place, str, Type]:
        return self._scope.source.place(node), ast.unparse(node), kind

    def _number(self, node: ast.expr) -> ir.Expression:
        return self._checked_number(node, self.parse(node))

    def _checked_number(self, node: ast.expr, parsed: ir.Expression) -> ir.Expression:
        if not ir.is_number(parsed.type):
            self._refuse(
                node, f"'{parsed.text}' is not a number. Use `1 if ... else 0` for a bool."
            )
        return parsed

    def _read(self, node: ast.Name) -> ir.Read:
        if node.id not in self._scope.variables:
            self._refuse(
                node,
                f"'{node.id}' has no value here. Assign it first; a loop's variable, and a name "
                "for a dataclass or an array, end with their block.",
            )
        variable = self._scope.variables[node.id]
        return ir.Read(*self._head(node, variable.type), variable)

    def _member(self, node: ast.Attribute) -> ir.Member:
        base = self.parse(node.value)
        fields = base.type.fields if isinstance(base.type, Record) else {}
        if node.attr not in fields:
            self._refuse(
                node, f"'{base.text}' has no field '{node.attr}'. {suggestion(node.attr, fields)}"
            )
        return ir.Member(*self._head(node, fields[node.attr]), base, node.attr)

    def _element(self, node: ast.Subscript) -> ir.Expression:
        index = self.parse(node.slice)
        if not ir.is_integer(index.type):
            self._refuse(node, f"the index '{index.text}' is not an int. Count with an int.")
        values = self._scope.static(node.value)
        if isinstance(values, tuple) and values:
            items = [self._checked_number(node, self.constant(node, value)) for value in values]
            kind = Inferred(all(ir.is_integer(item.type) for item in items))
            return ir.Pick(*self._head(node, kind), ast.unparse(node.value), values, index)
        base = self.parse(node.value)
        if not isinstance(base.type, Array):
            self._refuse(node, f"'{base.text}' is not an array. Declare it with a Length.")
        return ir.Element(*self._head(node, base.type.element), base, index)

    def _unary(self, node: ast.expr, name: Any, operand: ir.Expression) -> ir.Expression:
        if isinstance(operand, ir.Constant):
            return self.constant(node, -operand.number if name == "-" else abs(operand.number))
        kind = Inferred(ir.is_integer(operand.type))
        return ir.Unary(*self._head(node, kind), name, operand)

    def _binary(
        self, node: ast.expr, name: ir.Operator, left: ir.Expression, right: ir.Expression
    ) -> ir.Expression:
        integer = ir.is_integer(left.type) and ir.is_integer(right.type) and name != "/"
        if name in ("//", "%") and not integer:
            self._refuse(node, f"'{name}' needs two ints. Use / for floats.")
        if isinstance(right, ir.Constant) and (right.value or name not in ("/", "//", "%")):
            if isinstance(left, ir.Constant):
                value = _FOLDS[name](left.value, right.value)
                return self.constant(node, value if integer else float(value))
            if name == "/":  # a multiplication is much cheaper
                inverse = 1 / right.number
                name = "*"
                right = ir.Constant(right.place, f"1 / ({right.text})", Inferred(False), inverse)
        return ir.Binary(*self._head(node, Inferred(integer)), name, left, right)

    def _logic(self, node: ast.expr, both: bool, flags: list[ir.Expression]) -> ir.Expression:
        head = self._head(node, Flag())
        return reduce(lambda a, b: ir.Logic(*head, "and" if both else "or", a, b), flags)

    def _compare(
        self, node: ast.expr, first: ast.expr, relation: ast.cmpop, second: ast.expr
    ) -> ir.Expression:
        if isinstance(relation, ast.In | ast.NotIn):
            if not (isinstance(second, ast.Tuple | ast.Set | ast.List) and second.elts):
                self._refuse(node, "'in' needs its choices written out, as in `x in (A, B)`.")
            absent = isinstance(relation, ast.NotIn)
            each = ast.NotEq() if absent else ast.Eq()
            return self._logic(
                node, absent, [self._compare(node, first, each, e) for e in second.elts]
            )
        left, right, name = self.parse(first), self.parse(second), _RELATIONS[type(relation)]
        if ir.is_number(left.type) and ir.is_number(right.type):
            comparable = not isinstance(relation, ast.Is | ast.IsNot)
        else:
            same_kind = left.type == right.type and isinstance(left.type, Flag | Choice)
            comparable = same_kind and name in ("==", "!=")
        if not comparable:
            self._refuse(
                node,
                f"'{ast.unparse(node)}' is not in the subset. Compare two numbers, or test two "
                "bools or two members of one enum for equality.",
            )
        if isinstance(left, ir.Constant):
            if isinstance(right, ir.Constant):
                return self.constant(node, _FOLDS[name](left.value, right.value))
            left, right, name = right, left, ir.MIRRORED[name]
        return ir.Compare(*self._head(node, Flag()), name, left, right)

    def _select(self, node: ast.IfExp) -> ir.Select:
        condition, first, second = (
            self.flag(node.test),
            self.parse(node.body),
            self.parse(node.orelse),
        )
        kind = first.type
        if ir.is_number(first.type) and ir.is_number(second.type):
            kind = Inferred(ir.is_integer(first.type) and ir.is_integer(second.type))
        elif first.type != second.type or not isinstance(kind, Flag | Choice):
            self._refuse(node, "both choices must be numbers, bools or members of one enum.")
        return ir.Select(*self._head(node, kind), condition, first, second)

    def call(self, node: ast.Call, effects: bool) -> ir.Expression:
        called, arguments = self._scope.static(node.func), list(node.args)
        if applied := self._applied(node, called):
            return applied
        if called is NOT_STATIC and isinstance(node.func, ast.Attribute):
            owner = self.parse(node.func.value).type
            if isinstance(owner, Record):
                called = vars(owner.cls).get(node.func.attr)
                if not inspect.isfunction(called):
                    self._refuse(
                        node,
                        f"{owner.cls.__name__} has no plain method '{node.func.attr}' of its own. "
                        "Inherited, static and class methods are not in the subset.",
                    )
                arguments.insert(0, node.func.value)
        if inspect.isfunction(called) and called is not clamp:
            call = self._own_call(node, called, arguments)
            if call.function.writes and not effects:
                self._refuse(
                    node,
                    f"'{call.text}' changes its argument, and C does not fix the order within an "
                    "expression. Assign its result to a variable first.",
                )
            return call
        if not node.keywords and (parsed := self._built_in(node, called)):
            return parsed
        self._refuse(
            node,
            f"'{ast.unparse(node)}' is not in the subset. Call your own functions, a Table, or "
            "min, max, abs, sum, any, all, len, float, clamp or math.sqrt.",
        )

    def _applied(self, node: ast.Call, called: Any) -> ir.Expression | None:
        """A call of an operation, which a dataclass in a field or a variable can be too."""
        own: list[ir.Expression] = []
        if called is NOT_STATIC:
            if isinstance(node.func, ast.Attribute):
                owner = self.parse(node.func.value).type
                if not (isinstance(owner, Record) and node.func.attr in owner.fields):
                    return None
            own = [self.parse(node.func)]
            called = own[0].type.cls if isinstance(own[0].type, Record) else None
        if not (operation := operation_for(called)):
            return None
        name = ast.unparse(node.func)
        if node.keywords or len(node.args) != operation.arity:
            self._refuse(node, f"'{name}' takes {operation.arity} here, by place. Correct it.")
        values = [self._number(argument) for argument in node.args]
        numbers = [value.number for value in values if isinstance(value, ir.Constant)]
        if not own and len(numbers) == len(values):
            try:
                return self.constant(node, called(*numbers))
            except (ArithmeticError, ValueError) as error:
                self._refuse(node, f"'{ast.unparse(node)}' has no value: {error}. Correct it.")
        return ir.Apply(*self._head(node, Inferred(operation.integer)), name, called, own + values)

    def _built_in(self, node: ast.Call, called: Any) -> ir.Expression | None:
        first = self._scope.static(node.args[0]) if len(node.args) == 1 else None
        if called is len and isinstance(first, tuple):
            return self.constant(node, len(first))
        values = [self.parse(argument) for argument in node.args]
        if len(values) == 1 and isinstance(array := values[0].type, Array):
            if called is len:
                return self.constant(node, array.length)
            if called not in (min, max, sum, any, all):
                return None
            if array.length > _LONGEST_UNROLLED:
                self._refuse(node, f"'{values[0].text}' is too long for this. Write a for loop.")
            values = [
                self.parse(ast.copy_location(ast.Subscript(node.args[0], index), node))
                for index in (ast.copy_location(ast.Constant(i), node) for i in range(array.length))
            ]
            if called in (any, all):
                return self._logic(node, called is all, values) if array.element == Flag() else None
        elif called is sum or (called in (min, max) and len(values) < 2):
            return None
        if called in (min, max, sum, clamp, abs, float):
            return self._numeric_built_in(
                node, called, [self._checked_number(node, v) for v in values]
            )
        return None

    def _numeric_built_in(
        self, node: ast.Call, called: Any, values: list[ir.Expression]
    ) -> ir.Expression | None:
        if called in (min, max, sum):
            name: ir.Operator = "+" if called is sum else "min" if called is min else "max"
            return reduce(lambda a, b: self._binary(node, name, a, b), values)
        if called is clamp and len(values) == 3:
            return self._binary(node, "min", self._binary(node, "max", *values[:2]), values[2])
        if called is clamp or len(values) != 1:
            return None
        if called is not float:
            return self._unary(node, called.__name__, values[0])
        if ir.is_integer(values[0].type):
            one = ir.Constant(values[0].place, "1.0", Inferred(False), 1.0)
            return self._binary(node, "*", values[0], one)
        return values[0]

    def _own_call(self, node: ast.Call, called: Any, arguments: list[ast.expr]) -> ir.Call:
        function = self._callee(called, self._scope.source.place(node))
        try:
            keywords = {keyword.arg or "**": keyword.value for keyword in node.keywords}
            bound = inspect.signature(called).bind(*arguments, **keywords)
        except TypeError as error:
            self._refuse(node, f"'{ast.unparse(node)}': {error}.")
        bound.apply_defaults()
        values = []
        for parameter, given in zip(function.parameters, bound.arguments.values(), strict=True):
            if not isinstance(given, ast.expr):
                given = ast.copy_location(ast.Constant(given), node)
            value = self.into(node, self.parse(given), parameter.name, parameter.type, parameter)
            if parameter.written:
                self.mark_written(node, value)
            values.append(value)
        kind = function.result.type if function.result else Flag()
        return ir.Call(*self._head(node, kind), function, values, len(arguments) > len(node.args))
