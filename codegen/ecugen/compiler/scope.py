"""What the names in one function mean."""

import ast
import builtins
import dataclasses
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from ecugen.compiler import ir
from ecugen.compiler.datatypes import Array, DeclarationError, Record, Type, type_of
from ecugen.compiler.source import CompileError, Place, place_of, source_of

NOT_STATIC = object()
_HOOKS = ("__init__", "__post_init__", "__setattr__", "__getattribute__")


class Scope:
    def __init__(self, python: Callable[..., Any]) -> None:
        self.source = source_of(python)
        self.variables: dict[str, ir.Variable] = {}
        self.ended: set[str] = set()  # names that Python still has, and the C does not
        self._globals = vars(builtins) | python.__globals__
        self._local_names = set(python.__code__.co_varnames)
        self._own_names = self._local_names | set(python.__code__.co_names)

    def refuse(self, node: ast.stmt | ast.expr | ast.arg | ast.pattern, message: str) -> NoReturn:
        raise CompileError(self.source.place(node), message)

    def static(self, node: ast.expr) -> Any:
        """The object that a global name or a dotted path from one stands for, or NOT_STATIC."""
        if isinstance(node, ast.Name) and node.id not in self._local_names:
            if node.id not in self._globals:
                self.refuse(node, f"'{node.id}' is not defined. Define or import it.")
            return self._globals[node.id]
        if isinstance(node, ast.Attribute) and (base := self.static(node.value)) is not NOT_STATIC:
            if not hasattr(base, node.attr):
                self.refuse(node, f"'{ast.unparse(node)}' is not defined. Check its spelling.")
            return getattr(base, node.attr)
        return NOT_STATIC

    def declared_type(self, annotation: ast.expr) -> Type:
        try:
            written = eval(ast.unparse(annotation), self._globals)
            if isinstance(written, str):
                written = eval(written, self._globals)
        except Exception as error:
            self.refuse(annotation, f"this annotation cannot be read: {error}.")
        return checked_type(written, self.source.place(annotation))

    def unused_name(self, wish: str) -> str:
        """A name for a local that the C needs and the Python does not."""
        while wish in self.variables or wish in self._own_names:
            wish += "_"
        self._local_names.add(wish)
        return wish

    @contextmanager
    def block(self) -> Iterator[None]:
        """Loop counters and references end with their block, as they do in the C."""
        before = set(self.variables)
        yield
        for name in set(self.variables) - before:
            variable = self.variables[name]
            if variable.counts_a_loop or variable.refers_to:
                self.end(name)

    def end(self, name: str) -> None:
        del self.variables[name]
        self.ended.add(name)


def checked_type(annotation: Any, place: Place) -> Type:
    try:
        kind = type_of(annotation)
        _check_fields(kind, ())
    except DeclarationError as error:
        raise CompileError(place_of(*error.field) if error.field else place, str(error)) from None
    return kind


def _check_fields(kind: Type, outer: tuple[Record, ...]) -> None:
    if isinstance(kind, Array):
        _check_fields(kind.element, outer)
    elif isinstance(kind, Record):
        if kind in outer or not kind.fields:
            raise DeclarationError(
                f"the dataclass {kind.cls.__name__} is empty or holds itself. Give it plain fields."
            )
        _check_plain(kind)
        for inner in kind.fields.values():
            _check_fields(inner, (*outer, kind))


def _check_plain(record: Record) -> None:
    """Python runs these hooks without a call in the source, so the C would lack them."""
    cls = record.cls
    for name in _HOOKS:
        hook = getattr(cls, name, None)
        # Those that @dataclass writes come from "<string>".
        if inspect.isfunction(hook) and not hook.__code__.co_filename.startswith("<"):
            message = f"{name} is not in the subset. Use defaults, and methods that you call."
            raise DeclarationError(message, (cls, name))
    for field in dataclasses.fields(cls):
        if not field.init:
            message = f"'{field.name}': init=False is not in the subset. Remove it."
            raise DeclarationError(message, (cls, field.name))
        try:
            if field.default_factory is not dataclasses.MISSING:
                field.default_factory()
        except Exception as error:
            message = f"the default of '{field.name}' cannot be made: {error}. Correct it."
            raise DeclarationError(message, (cls, field.name)) from None
