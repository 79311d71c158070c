"""Assignment of whole lists and dataclasses, when the Python runs as the reference."""

import copy
from collections.abc import Callable
from enum import Enum
from functools import reduce
from numbers import Real
from typing import Any

from ecugen.compiler.model import ir

_Key = ir.Key | slice


def _get(container: Any, key: _Key) -> Any:
    return getattr(container, key) if isinstance(key, str) else container[key]


def _put(container: Any, key: _Key, value: Any) -> None:
    if isinstance(key, str):
        object.__setattr__(container, key, value)  # even if it is frozen
    else:
        container[key] = value


def replaced(original: Any, /, **changes: Any) -> Any:
    """`dataclasses.replace`, for what stands in for a dataclass too."""
    made = copy.copy(original)
    for name, value in changes.items():
        _put(made, name, value)
    return made


def with_stores(aggregate: Any, stores: dict[tuple[ir.Key, ...], Callable[[Any], Any]]) -> Any:
    """Passes each listed part through its store, which saturates it, and returns the whole."""
    for (*path, last), store in stores.items():
        container = reduce(_get, path, aggregate)
        _put(container, last, store(_get(container, last)))
    return aggregate


class Rebinding:
    """Lets a step rebind lists and dataclasses as CPython does, and undoes that on its return.

    The cells refer to the original objects, so those are put back, and given the new values.
    """

    def __init__(self) -> None:
        self._old: list[tuple[Any, _Key, Any]] = []
        self._depth = 0

    def assign(self, value: Any, container: Any, key: _Key) -> None:
        self._old.append((container, key, _get(container, key)))
        _put(container, key, value)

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


def _fill(container: Any, values: Any) -> None:
    for key in range(len(container)) if isinstance(container, list) else container.__slots__:
        if isinstance(part := _get(container, key), Real | Enum):
            _put(container, key, _get(values, key))
        else:
            _fill(part, _get(values, key))
