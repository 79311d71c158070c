"""Expressions. Each step gets a C statement of its own, so that all happens in Python's order."""

import ast
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import reduce
from itertools import count
from types import FunctionType
from typing import Any

import numpy as np

from ecuhil.plant.native.kinds import (
    NUMBERS,
    Declarations,
    Foreign,
    Group,
    Kind,
    UnsupportedError,
    Value,
    View,
    group_of,
    is_array,
    is_record,
    kind_in,
    leaves,
    widest,
)
from ecuhil.plant.native.operations import COMPARISONS, applied, binary, literal, set_word, word_at

VARIES = object()
_Later = Callable[[], Value]


class Expressions(ABC):
    def __init__(self, function: FunctionType, declarations: Declarations) -> None:
        self.lines: list[str] = []
        self.variables: dict[str, Kind] = {}
        self.declarations = declarations
        self._function, self._numbers = function, count()

    @abstractmethod
    def call_kernel(self, function: FunctionType, arguments: list[Value]) -> Value: ...

    def known(self, node: ast.expr) -> Any:
        """Its value, if it names nothing local, and else VARIES."""
        local = self._function.__code__.co_varnames
        if any(isinstance(each, ast.Name) and each.id in local for each in ast.walk(node)):
            return VARIES
        return eval(compile(ast.Expression(node), "", "eval"), self._function.__globals__)

    def unset(self, kind: Kind, stem: str = "") -> Value:
        """Names for its parts."""
        stem = stem or f"t{next(self._numbers)}"
        return Value(kind, tuple(f"{stem}_{index}" for index in range(len(leaves(kind)))))

    def declared(self, value: Value) -> list[str]:
        pairs = zip(leaves(value.kind), value.parts, strict=True)
        return [f"{self.declarations.held(leaf)} {part}" for leaf, part in pairs]

    def kept(self, kind: Kind, *parts: str) -> Value:
        """What these expressions give now."""
        value = self.unset(kind)
        self.lines += (f"{to} = {c};" for to, c in zip(self.declared(value), parts, strict=True))
        return value

    def value(self, node: ast.expr) -> Value:
        if (known := self.known(node)) is not VARIES:
            return self._constant(known)
        match node:
            case ast.Name(name) if name in self.variables:
                return self.kept(self.variables[name], *self.variable(name).parts)
            case ast.Attribute() | ast.Subscript():
                return self.read(self.place(node))
            case ast.Tuple(items):
                return group_of([self.value(item) for item in items])
            case ast.BinOp(left, operator, right):
                return self.kept(*binary(operator, self.value(left), self.value(right)))
            case ast.UnaryOp(ast.Not(), operand):
                return self.kept(bool, f"!{self.number(operand).c}")
            case ast.UnaryOp(ast.USub() | ast.Invert() as operator, operand):
                number, sign = self.number(operand), "-" if isinstance(operator, ast.USub) else "~"
                return self.kept(widest(number.kind, int), sign + number.c)
            case ast.IfExp(test, yes, no):
                return self._either(
                    self.number(test), lambda: self.value(yes), lambda: self.value(no)
                )
            case ast.BoolOp(operator, operands):
                return self._logic(isinstance(operator, ast.And), operands)
            case ast.Compare(left, operators, rights):
                return self._chain(self.number(left), operators, rights)
            case ast.Call():
                return self._call(node)
        raise UnsupportedError(f"A kernel cannot hold `{ast.unparse(node)}`.")

    def number(self, node: ast.expr, widest_kind: Kind = float) -> Value:
        value = self.value(node)
        if value.kind not in NUMBERS[: NUMBERS.index(widest_kind) + 1]:
            raise UnsupportedError(f"`{ast.unparse(node)}` is no {widest_kind.__name__}.")
        return value

    def variable(self, name: str) -> Value:
        return self.unset(self.variables[name], f"v_{name}")

    def place(self, node: ast.Attribute | ast.Subscript) -> Value:
        """A field or an element. A number's part is then the place itself, to read or to write."""
        whole = self.value(node.value)
        if isinstance(node, ast.Attribute):
            return self._field(whole, node.attr)
        if isinstance(node.slice, ast.Slice):
            return self._tail(whole, node.slice)
        for index in node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]:
            known = self.known(index)
            if known is not VARIES and isinstance(whole.kind, Group):
                whole = whole.items()[known]
            elif known is not VARIES and known < 0:
                whole = self.element(whole, f"({self.length(whole)} - {-known})")
            else:
                whole = self.element(whole, self.number(index, int).c)
        return whole

    def read(self, place: Value) -> Value:
        return self.kept(place.kind, *place.parts)

    def length(self, whole: Value) -> str:
        if isinstance(whole.kind, View):
            return whole.parts[1]
        return literal(whole.kind._length_ if is_array(whole.kind) else len(whole.items())).c

    def element(self, whole: Value, index: str) -> Value:
        kind = whole.kind
        if is_array(kind):
            return self._at(kind._type_, f"{whole.c}[{index}]")
        if isinstance(kind, View):
            if inner := whole.parts[2:]:
                start = f"({whole.c} + {' * '.join((index, *inner))})"
                return Value(View(kind.element, len(inner)), (start, *inner))
            return self._at(kind.element, f"{whole.c}[{index}]")
        items = whole.items()
        kind = widest(*(item.kind for item in items))
        columns = zip(leaves(kind), *(item.parts for item in items), strict=True)
        held = self.declarations.held
        return Value(kind, tuple(f"({held(k)}[]){{{', '.join(c)}}}[{index}]" for k, *c in columns))

    def _at(self, stored: type, c: str) -> Value:
        return Value(kind_in(stored), (f"(&{c})" if is_record(stored) else c,))

    def _field(self, whole: Value, name: str) -> Value:
        if is_record(whole.kind) and (stored := dict(whole.kind._fields_).get(name)):
            return self._at(stored, f"{whole.c}->{name}_")
        if isinstance(whole.kind, Group) and name in whole.kind.names:
            return whole.items()[whole.kind.names.index(name)]
        if name == "ctypes":  # an array's address, for a C function
            return whole
        raise UnsupportedError(f"There is no field {name} in {whole.kind}.")

    def _tail(self, whole: Value, cut: ast.Slice) -> Value:
        element = (
            whole.kind._type_ if is_array(whole.kind) else getattr(whole.kind, "element", None)
        )
        if not element or whole.parts[2:] or cut.step:
            raise UnsupportedError("A slice is of an array with one dimension, and has no step.")
        first = self.number(cut.lower, int).c if cut.lower else "0"
        end = self.number(cut.upper, int).c if cut.upper else self.length(whole)
        return Value(View(element, 1), (f"({whole.c} + {first})", f"({end} - {first})"))

    def _constant(self, known: Any) -> Value:
        if isinstance(known, np.generic):
            known = known.item()
        if isinstance(known, NUMBERS):
            return literal(known)
        if known is None or isinstance(known, tuple | list | range):
            return group_of([*map(self._constant, known or ())], getattr(known, "_fields", ()))
        if not isinstance(known, np.ndarray):
            raise UnsupportedError(f"A kernel cannot use {known!r:.50}.")
        element = np.ctypeslib.as_ctypes_type(known.dtype)
        stored, numbers = self.declarations.stored(element), map(literal, known.ravel().tolist())
        name = self.declarations.new_name("table")
        table = f"static const {stored} {name}[] = {{{', '.join(each.c for each in numbers)}}};"
        self.declarations.lines.append(table)
        return Value(View(element, known.ndim), (f"({stored} *){name}", *map(str, known.shape)))

    def _either(self, test: Value, yes: _Later, no: _Later) -> Value:
        outer, branches = self.lines, []
        for branch in (yes, no):
            self.lines = []
            branches.append((branch(), self.lines))
        self.lines = outer
        result = self.unset(widest(*(value.kind for value, _ in branches)))
        outer += (f"{each};" for each in self.declared(result))
        for opening, (value, lines) in zip((f"if ({test.c})", "else"), branches, strict=True):
            stores = (f"{to} = {c};" for to, c in zip(result.parts, value.parts, strict=True))
            outer += (f"{opening} {{", *lines, *stores, "}")
        return result

    def _logic(self, needs_all: bool, operands: list[ast.expr]) -> Value:
        first = self.number(operands[0])
        if len(operands) == 1:
            return first
        branches = lambda: self._logic(needs_all, operands[1:]), lambda: first
        return self._either(first, *(branches if needs_all else branches[::-1]))

    def _chain(self, left: Value, operators: list[ast.cmpop], rights: list[ast.expr]) -> Value:
        operator, right = type(operators[0]), self.value(rights[0])
        if operator in (ast.In, ast.NotIn):
            among = " || ".join(f"{left.c} == {item.c}" for item in right.items())
            holds = self.kept(bool, f"{'!' * (operator is ast.NotIn)}({among})")
        elif operator in COMPARISONS and right.kind in NUMBERS:
            holds = self.kept(bool, f"{left.c} {COMPARISONS[operator]} {right.c}")
        else:
            raise UnsupportedError("A kernel compares only numbers, and by their value.")
        if len(operators) == 1:
            return holds
        return self._either(
            holds, lambda: self._chain(right, operators[1:], rights[1:]), lambda: holds
        )

    def _call(self, node: ast.Call) -> Value:
        function, arguments = self.known(node.func), [self.value(each) for each in node.args]
        if function in (word_at, set_word):
            c = f"{function.__name__}({', '.join(each.c for each in arguments)})"
            if function is word_at:
                return self.kept(int, c)
            self.lines.append(f"{c};")
            return group_of([])
        if isinstance(function, FunctionType):
            named = {str(each.arg): self.value(each.value) for each in node.keywords}
            bound = inspect.signature(function).bind(*arguments, **named)
            bound.apply_defaults()
            given = bound.arguments.values()
            return self.call_kernel(
                function,
                [each if isinstance(each, Value) else self._constant(each) for each in given],
            )
        if node.keywords:
            raise UnsupportedError("Only a kernel takes arguments by name.")
        if function is VARIES:
            return self._call_c(self.value(node.func), arguments)
        if function is len:
            return self.kept(int, self.length(arguments[0]))
        if function in (min, max):
            arguments = arguments if arguments[1:] else arguments[0].items()
            return reduce(lambda *pair: self.kept(*applied(function, [*pair])), arguments)
        return self.kept(*applied(function, arguments))

    def _call_c(self, function: Value, arguments: list[Value]) -> Value:
        if not isinstance(function.kind, Foreign):
            raise UnsupportedError("A kernel calls only what has a name outside it, or C.")
        stored = self.declarations.stored
        types = [stored(each) for each in function.kind.parameters]
        given = ", ".join(f"({to}){each.c}" for to, each in zip(types, arguments, strict=True))
        cast = f"{stored(function.kind.result)} (*)({', '.join(types)})"
        return self.kept(kind_in(function.kind.result), f"(({cast}){function.c})({given})")
