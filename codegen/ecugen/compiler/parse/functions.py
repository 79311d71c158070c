"""Checks Python functions against the subset, and turns them into the tree."""

import ast
import dataclasses
import sys
from collections.abc import Callable, Iterator
from copy import copy
from typing import Any, get_origin

from ecugen.compiler.lowering.scope import RefusedError, Scope
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Array, Record, Type
from ecugen.compiler.model.source import CompileError, Place, Site, raise_all, refusing_depth
from ecugen.compiler.parse.c_names import rename_locals
from ecugen.compiler.parse.statements import StatementParser


class Parser:
    """Parses functions and all that they call, each once. Callees come first in `functions`.

    A refusal within a body goes to `refusals`, and leaves an `ir.Refused` for its statement.
    """

    def __init__(self) -> None:
        self.functions: dict[Any, ir.Function] = {}
        self.refusals: list[CompileError] = []
        self._open: list[Any] = []
        self._seen: list[Any] = []
        self._scopes: list[Scope] = []

    def function(self, python: Callable[..., Any]) -> ir.Function:
        """Where its parameters or its result are refused, raises all refusals so far."""
        try:
            # Only the outermost call has stack to spare for the refusal.
            with refusing_depth(self._seen):
                function = self._parsed(python, None)
        except (CompileError, RefusedError) as error:
            raise_all([*self.refusals, *([error] if isinstance(error, CompileError) else [])])
            raise
        rename_locals(self.functions.values())
        self.refusals += _shared_lists(self._scopes)
        return function

    def _parsed(self, python: Callable[..., Any], called_at: Place | None) -> ir.Function:
        if called_at and python in self._open:
            raise CompileError(
                called_at, f"'{python.__name__}' calls itself. Use a bounded loop, not recursion."
            )
        if python not in self.functions:
            self._seen.append(python)
            scope = Scope(python)
            self._scopes.append(scope)
            self._open.append(python)
            try:
                self.functions[python] = _FunctionParser(scope, self._parsed).parse()
            finally:
                self.refusals += scope.refusals
                self._open.remove(python)
        return self.functions[python]


class _FunctionParser:
    def __init__(self, scope: Scope, callee: Callable[[Any, Place], ir.Function]) -> None:
        self._scope, self._function, self._refuse = scope, scope.function, scope.refuse
        self._statements = StatementParser(scope, callee)

    def parse(self) -> ir.Function:
        scope, function, node = self._scope, self._function, self._scope.definition
        if node.decorator_list or node.args.vararg or node.args.kwarg:
            self._refuse(node, "decorators, *args and **kwargs are not in the subset. Remove them.")
        python = function.python
        if python.__code__.co_firstlineno != node.lineno or hasattr(python, "__wrapped__"):
            self._refuse(
                node, f"'{node.name}' is wrapped or defined again elsewhere. Keep one plain def."
            )
        arguments = *node.args.posonlyargs, *node.args.args, *node.args.kwonlyargs
        scope.unknown.update(argument.arg for argument in arguments)
        try:
            scope.each(self._declare, (*arguments, None))
        except RefusedError:
            self._statements.block(node.body)  # for its own refusals
            raise
        function.body = self._statements.block(node.body)
        _unshare(function.body)
        scope.refusals += scope.aliases.check(function)
        return function

    def _declare(self, argument: ast.arg | None) -> None:
        """A parameter, or else the result."""
        scope, function = self._scope, self._function
        if not argument:
            function.result = self._result(scope.definition)
            self._statements.result_is_known = True
            return
        owner = function.python.__qualname__.rpartition(".")[0]
        if argument.annotation:
            annotation = scope.annotation(argument.annotation)
        elif owner and not function.parameters:
            annotation = getattr(sys.modules[function.python.__module__], owner)
        else:
            self._refuse(argument, f"the parameter '{argument.arg}' needs a type annotation.")
        at = Site(scope.source.place(argument), argument.arg)
        variable = ir.Variable(at.text, scope.checked_type(annotation, argument), at.place)
        function.parameters.append(variable)
        scope.names[at.text] = ir.Read(*at, variable.type, variable)
        scope.borrowed |= {at.text} if ir.is_reference(variable.type) else set()

    def _result(self, node: ast.FunctionDef) -> ir.Variable | None:
        if node.returns is None:
            self._refuse(node, f"'{node.name}' needs a return annotation, such as -> None.")
        if (annotation := self._scope.annotation(node.returns)) is None:
            return None
        if (get_origin(annotation) or annotation) in (list, tuple) or ir.is_reference(
            kind := self._scope.checked_type(annotation, node.returns)
        ):
            self._refuse(node, "a function returns one value. For more, pass a dataclass to fill.")
        return ir.Variable(f"{node.name}()", kind, self._function.place)


def _shared_lists(scopes: list[Scope]) -> Iterator[CompileError]:
    """A list is no constant where a default is that very list: a store there would change it."""
    read = [(at, each) for s in scopes for at, value in s.constants for each in _lists(value)]
    kinds = {kind for scope in scopes for kind in scope.types} if read else ()
    for record in {each for kind in kinds for each in _changing(kind)}:
        for name, default in record.defaults.items():
            for at in (at for at, each in read if any(each is e for e in _lists(default))):
                yield CompileError(
                    at.place,
                    f"'{at.text}' can change, since {record.cls.__name__}.{name} starts as that "
                    "very list. Give the default a copy, with list().",
                )


def _lists(value: object) -> Iterator[object]:
    if isinstance(value, list):
        yield value
    if dataclasses.is_dataclass(value):
        value = [getattr(value, field.name, None) for field in dataclasses.fields(value)]
    for each in value if isinstance(value, list | tuple) else ():
        yield from _lists(each)


def _changing(kind: Type) -> Iterator[Record]:
    """The dataclasses in it that are not frozen."""
    if isinstance(kind, Array):
        yield from _changing(kind.element)
    elif isinstance(kind, Record):
        yield from [kind] * (not kind.frozen)
        for inner in kind.fields.values():
            yield from _changing(inner)


def _unshare(body: list[ir.Statement]) -> None:
    """Gives each use of a bool a node of its own, since the C omits one that is decided."""

    def own(node: Any, numbers: dict[ir.Expression, ir.Expression]) -> Any:
        if isinstance(node, list):
            return [own(each, numbers) for each in node]
        if not isinstance(node, ir.Expression):
            return node
        if node not in numbers or not ir.is_number(node.type):
            numbers[node] = made = copy(node)
            vars(made).update({name: own(part, numbers) for name, part in vars(node).items()})
        return numbers[node]

    for node in [each for statement in body for each in ir.walk(statement)]:
        if isinstance(node, ir.Statement):
            vars(node).update({name: own(part, {}) for name, part in vars(node).items()})
