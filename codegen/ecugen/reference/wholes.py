"""Lets the Python assign whole lists and dataclasses, in place of those that hold its cells."""

import copy
from collections.abc import Callable
from enum import Enum
from functools import reduce
from numbers import Real
from typing import Any

from ecugen.compiler.model import ir

_Key = ir.Key | slice


def _get(holder: Any, key: _Key) -> Any:
    return getattr(holder, key) if isinstance(key, str) else holder[key]


def _put(holder: Any, key: _Key, value: Any) -> None:
    if isinstance(key, str):
        object.__setattr__(holder, key, value)  # even if it is frozen
    else:
        holder[key] = value


def replaced(original: Any, /, **changes: Any) -> Any:
    """`dataclasses.replace`, for what stands in for a dataclass too."""
    made = copy.copy(original)
    for name, value in changes.items():
        _put(made, name, value)
    return made


def with_stores(whole: Any, stores: dict[tuple[ir.Key, ...], Callable[[Any], Any]]) -> Any:
    """Each of these parts as its store leaves it."""
    for (*path, last), store in stores.items():
        holder = reduce(_get, path, whole)
        _put(holder, last, store(_get(holder, last)))
    return whole


class Rebinding:
    """Within a step, Python's own rules hold for what is one object. After it, the old are back."""

    def __init__(self) -> None:
        self._old: list[tuple[Any, _Key, Any]] = []
        self._depth = 0

    def assign(self, value: Any, holder: Any, key: _Key) -> None:
        self._old.append((holder, key, _get(holder, key)))
        _put(holder, key, value)

    def around(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: Any) -> Any:
            self._depth += 1
            try:
                return function(*arguments)
            finally:
                self._depth -= 1
                if self._old and not self._depth:
                    self._restore(list(arguments))

        return run

    def _restore(self, arguments: list[Any]) -> None:
        values = copy.deepcopy(arguments)
        while self._old:
            _put(*self._old.pop())
        _fill(arguments, values)


def _fill(holder: Any, values: Any) -> None:
    for key in range(len(holder)) if isinstance(holder, list) else holder.__slots__:
        if isinstance(part := _get(holder, key), Real | Enum):
            _put(holder, key, _get(values, key))
        else:
            _fill(part, _get(values, key))
