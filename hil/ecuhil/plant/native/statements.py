"""Statements and whole functions. A kernel is translated anew for arguments of other kinds."""

import ast
from collections.abc import Mapping
from functools import cache
from types import FunctionType

from ecuhil.plant.native.expressions import VARIES, Expressions
from ecuhil.plant.native.kinds import (
    NUMBERS,
    Declarations,
    Group,
    Kind,
    UnsupportedError,
    Value,
    group_of,
    is_record,
    leaves,
    widest,
)
from ecuhil.plant.native.operations import PRELUDE, binary

_RESULT = "return"  # no variable of Python has this name


def translate(
    entry: FunctionType, given: Group, result: Kind, sources: Mapping[FunctionType, bytes]
) -> str:
    """A C file that exports `run`. It takes the parts of the arguments, and returns a number.

    `sources` has the file of the entry and of each kernel.
    """
    program = _Program(sources)
    caller = _Function(entry, program)
    arguments = caller.unset(given)
    returned = caller.call_kernel(entry, arguments.items())
    head = f"EXPORTED {program.held(result)} run({', '.join(caller.declared(arguments))}) {{"
    tail = f"return {returned.c if returned.parts else 0};\n}}\n"
    return "\n".join((PRELUDE, *program.lines, head, *caller.lines, tail))


class _Program(Declarations):
    def __init__(self, sources: Mapping[FunctionType, bytes]) -> None:
        super().__init__()
        self.sources = sources
        self.functions: dict[tuple[FunctionType, Kind], tuple[str, Kind]] = {}


@cache
def _definitions(source: bytes) -> dict[int, ast.FunctionDef]:
    """By the line of their first decorator, as a function's code counts it."""
    nodes = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.FunctionDef))
    return {node.decorator_list[0].lineno: node for node in nodes if node.decorator_list}


class _Function(Expressions):
    def __init__(self, function: FunctionType, program: _Program) -> None:
        super().__init__(function, program)
        self._program = program

    def call_kernel(self, function: FunctionType, arguments: list[Value]) -> Value:
        program, given = self._program, group_of(arguments)
        if function not in program.sources:
            raise UnsupportedError(f"{function.__name__} is no kernel. Mark it with @kernel.")
        if (function, given.kind) not in program.functions:
            program.functions[function, given.kind] = _Function(function, program)._define(
                given.kind
            )
        name, kind = program.functions[function, given.kind]
        result = self.unset(kind)
        self.lines += (f"{each};" for each in self.declared(result))
        self.lines.append(f"{name}({', '.join((*given.parts, *('&' + c for c in result.parts)))});")
        return result

    def _define(self, given: Group) -> tuple[str, Kind]:
        """Adds it to the program, and returns its name there and the kind of its result."""
        code = self._function.__code__
        definition = _definitions(self._program.sources[self._function])[code.co_firstlineno]
        arguments, widened = self.unset(given), True
        while widened:  # then earlier lines have read a variable as the narrower kind
            self.lines, self._widened = [], False
            for name, argument in zip(code.co_varnames, arguments.items(), strict=False):
                self._assign(ast.Name(name), argument)
            self._block(definition.body)
            widened = self._widened
        result = self.unset(self.variables.pop(_RESULT, Group()), "*result")
        parameters = ", ".join((*self.declared(arguments), *self.declared(result)))
        variables = [
            f"{c} = 0;" for name in self.variables for c in self.declared(self.variable(name))
        ]
        name = self._program.new_name(definition.name)
        head = f"KERNEL void {name}({parameters or 'void'}) {{"
        self._program.lines.append("\n".join((head, *variables, *self.lines, "}")))
        return name, result.kind

    def _block(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            try:
                self._statement(statement)
            except UnsupportedError as error:
                error.add_note(f"{self._function.__code__.co_filename}, line {statement.lineno}")
                raise

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Pass() | ast.Expr(ast.Constant()):
                pass
            case ast.Expr(value):
                self.value(value)
            case ast.Assign(targets, value):
                given = self.value(value)
                for target in targets:
                    self._assign(target, given)
            case ast.AnnAssign(target, _, ast.expr() as value):
                self._assign(target, self.value(value))
            case ast.AugAssign(ast.Name() as target, operator, value):
                self._assign(
                    target, self.kept(*binary(operator, self.value(target), self.value(value)))
                )
            case ast.AugAssign(ast.Attribute() | ast.Subscript() as target, operator, value):
                place = self.place(target)
                self._store(
                    place, self.kept(*binary(operator, self.read(place), self.value(value)))
                )
            case ast.If(test, yes, no):
                self.lines.append(f"if ({self.number(test).c}) {{")
                self._block(yes)
                self.lines.append("} else {")
                self._block(no)
                self.lines.append("}")
            case ast.While(test, body, []):
                self.lines.append("for (;;) {")
                self.lines.append(f"if (!{self.number(test).c}) break;")
                self._block(body)
                self.lines.append("}")
            case ast.For(target, over, body, []):
                self._assign(target, self._each_of(over))
                self._block(body)
                self.lines.append("}")
            case ast.Break() | ast.Continue():
                self.lines.append(f"{ast.unparse(node)};")
            case ast.Return(value):
                given = self.value(value) if value else group_of([])
                self._widen(_RESULT, given.kind)
                self._copy(self.unset(given.kind, "*result"), given)
                self.lines.append("return;")
            case _:
                raise UnsupportedError(f"A kernel cannot hold `{ast.unparse(node):.50}`.")

    def _each_of(self, over: ast.expr) -> Value:
        """Opens the loop, and returns what it gives in each round."""
        function = self.known(over.func) if isinstance(over, ast.Call) else None
        index = self.unset(int)
        if isinstance(over, ast.Call) and function is range:
            first, end = ["0", *(self.number(each, int).c for each in over.args[:2])][-2:]
            step = self.known(over.args[2]) if over.args[2:] else 1
            if step is VARIES:
                raise UnsupportedError("The step of a range must be a constant.")
            more = f"{index.c} {'<' if step > 0 else '>'} {end}"
            self.lines.append(f"for (int64_t {index.c} = {first}; {more}; {index.c} += {step}) {{")
            return index
        counted = isinstance(over, ast.Call) and function is enumerate and len(over.args) == 1
        whole = self.value(over.args[0] if isinstance(over, ast.Call) and counted else over)
        self.lines.append(
            f"for (int64_t {index.c} = 0; {index.c} < {self.length(whole)}; {index.c}++) {{"
        )
        element = self.read(self.element(whole, index.c))
        return group_of([index, element]) if counted else element

    def _assign(self, target: ast.expr, value: Value) -> None:
        match target:
            case ast.Name("_"):
                pass
            case ast.Name(name):
                self._widen(name, value.kind)
                self._copy(self.variable(name), value)
            case ast.Tuple(targets):
                for each, item in zip(targets, value.items(), strict=True):
                    self._assign(each, item)
            case ast.Attribute() | ast.Subscript():
                self._store(self.place(target), value)
            case _:
                raise UnsupportedError(f"A kernel cannot assign to `{ast.unparse(target)}`.")

    def _widen(self, name: str, kind: Kind) -> None:
        before = self.variables.get(name, kind)
        self.variables[name] = widest(before, kind)
        self._widened |= leaves(self.variables[name]) != leaves(before)

    def _copy(self, to: Value, value: Value) -> None:
        self.lines += (f"{a} = {b};" for a, b in zip(to.parts, value.parts, strict=True))

    def _store(self, place: Value, value: Value) -> None:
        if is_record(place.kind) and place.kind == value.kind:
            self.lines.append(f"*{place.c} = *{value.c};")
        elif place.kind in NUMBERS and widest(place.kind, value.kind) is place.kind:
            self._copy(place, value)
        else:
            raise UnsupportedError(f"A field for {place.kind} cannot take {value.kind}.")
