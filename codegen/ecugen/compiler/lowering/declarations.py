"""Checks an annotation, with all dataclasses that it holds."""

import dataclasses
import inspect
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, get_type_hints

from ecugen.compiler.model.datatypes import Array, DeclarationError, Record, Type, type_of
from ecugen.compiler.model.source import CompileError, Place, place_of

_HOOKS = ("__init__", "__post_init__", "__setattr__", "__getattribute__")


def refusals_of(annotation: Any, place: Place) -> list[CompileError]:
    """With none, `type_of` can read it."""
    try:
        errors = list(_errors(type_of(annotation), ()))
    except DeclarationError as error:
        errors = [error]
    return [CompileError(place_of(*e.field) if e.field else place, str(e)) for e in errors]


def _errors(kind: Type, outer: tuple[Record, ...]) -> Iterator[DeclarationError]:
    if isinstance(kind, Array):
        yield from _errors(kind.element, outer)
    elif isinstance(kind, Record):
        if kind in outer or not dataclasses.fields(kind.cls):
            yield DeclarationError(
                f"the dataclass {kind.cls.__name__} is empty or holds itself. Give it plain fields."
            )
            return
        fields, errors = _fields(kind)
        yield from errors
        yield from _hooks(kind.cls)
        for inner in fields:
            yield from _errors(inner, (*outer, kind))


def _fields(record: Record) -> tuple[list[Type], list[DeclarationError]]:
    """Reading a dataclass stops at its first bad field. Then each is read on its own."""
    try:
        return list(record.fields.values()), []
    except DeclarationError as error:
        errors = {error.field: error}
    kinds: list[Type] = []
    with suppress(Exception):  # the first error says that the annotations cannot be read
        hints = get_type_hints(record.cls, include_extras=True)
        for name in (field.name for field in dataclasses.fields(record.cls)):
            alone = dataclasses.make_dataclass("Alone", [(name, hints[name])])
            try:
                kinds += Record(alone).fields.values()
            except DeclarationError as error:
                where = record.cls, name
                errors.setdefault(where, DeclarationError(str(error), where))
    return kinds, list(errors.values())


def _hooks(cls: type) -> Iterator[DeclarationError]:
    """Python runs these without a call in the source, so the C would lack them."""
    for name in _HOOKS:
        hook = getattr(cls, name, None)
        # Those that @dataclass writes come from "<string>".
        if inspect.isfunction(hook) and not hook.__code__.co_filename.startswith("<"):
            message = f"{name} is not in the subset. Use defaults, and methods that you call."
            yield DeclarationError(message, (cls, name))
    for field in dataclasses.fields(cls):
        if not field.init:
            message = f"'{field.name}': init=False is not in the subset. Remove it."
            yield DeclarationError(message, (cls, field.name))
        try:
            if field.default_factory is not dataclasses.MISSING:
                field.default_factory()
        except Exception as error:
            message = f"the default of '{field.name}' cannot be made: {error}. Correct it."
            yield DeclarationError(message, (cls, field.name))
