"""Tells which files this process opens, those that libraries open too."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

Listener = Callable[[Path, bool], None]  # a file other than bytecode, and whether it is written
_listeners: list[Listener] = []


@contextmanager
def on_open(listener: Listener) -> Iterator[None]:
    _add_hook()
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


@cache
def _add_hook() -> None:
    """Once, since an audit hook cannot be removed."""
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open":
        file, _, flags = arguments
        if not isinstance(file, int) and not (name := os.fsdecode(file)).endswith(".pyc"):
            for listener in _listeners:
                listener(Path(name), bool(flags & (os.O_WRONLY | os.O_RDWR)))
