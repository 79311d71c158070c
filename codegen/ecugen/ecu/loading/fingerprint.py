"""A digest of all that the compiler can learn about a user's functions.

Their files do not tell it, since a constant, a range or a default may be computed from anything.
The parser resolves each of those, so the digest is of its tree and of the files that it quotes.
"""

import dataclasses
import hashlib
import inspect
from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from fractions import Fraction
from pathlib import Path
from types import BuiltinFunctionType, FunctionType, NoneType
from typing import Any

from ecugen.compiler.language import Interpolated
from ecugen.compiler.model.datatypes import Record, c_module
from ecugen.compiler.operations.operation import Operation
from ecugen.compiler.parse.functions import Parser

_LITERALS = (NoneType, bool, int, float, str, range, Fraction)


class NoFingerprint(Exception):
    """What the functions depend on is not known, so nothing may be kept for them."""


def fingerprint(functions: Sequence[Callable[..., Any]]) -> str:
    parser = Parser()
    try:
        trees = [parser.function(function) for function in functions]
        words = "\n".join(_words(trees))
    except Exception as error:  # the compiler will meet it too, and knows how to report it
        raise NoFingerprint from error
    if parser.refusals:
        raise NoFingerprint
    return hashlib.sha256(words.encode()).hexdigest()


def _words(root: object) -> Iterator[str]:
    """Depth first. What comes a second time is given by its number."""
    seen: dict[int, tuple[int, object]] = {}  # it holds each, so that no id is used twice
    waiting = [root]
    while waiting:
        value = waiting.pop()
        if type(value) in _LITERALS:
            yield repr(value)
        elif id(value) in seen and not isinstance(value, tuple):
            yield f"@{seen[id(value)][0]}"
        else:
            seen[id(value)] = len(seen), value
            kind, parts = _taken_apart(value)
            yield f"{kind} of {len(parts)}"
            waiting += reversed(parts)


def _taken_apart(value: Any) -> tuple[str, Sequence[object]]:
    if type(value) in (tuple, list):
        return type(value).__name__, value
    if type(value) is dict:
        return "dict", [*value.items()]
    if isinstance(value, BuiltinFunctionType):
        return "built-in", [value.__module__, value.__qualname__]
    if isinstance(value, FunctionType):
        return "def", [*_source(value), inspect.getdoc(value)]
    if isinstance(value, type):
        return "class", [*_source(value), *_declared_by(value)]
    if isinstance(value, Enum):
        return "member", [type(value), value.name, value.value]
    if dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value)
        return "instance", [type(value), *(getattr(value, field.name) for field in fields)]
    if isinstance(value, Interpolated | Operation):
        return "instance", [type(value), vars(value)]
    raise NoFingerprint


def _source(defined: Any) -> list[object]:
    """Without the package's name, which for a user's file differs with each load."""
    path = inspect.getfile(defined)
    text = hashlib.sha256(Path(path).read_bytes()).hexdigest()
    return [c_module(defined), defined.__qualname__, path, text]


def _declared_by(cls: type) -> list[object]:
    found: list[object] = [base.__qualname__ for base in cls.__mro__]
    if issubclass(cls, Enum):
        found.append([*cls])
    if issubclass(cls, Interpolated):
        found += [cls.AXES, cls.VALUES, cls.points, cls.__call__]
    if "__dataclass_params__" in vars(cls) and not cls.__module__.startswith("ecugen.compiler."):
        record = Record(cls)
        found += [record.frozen, record.fields, record.defaults]
    return found
