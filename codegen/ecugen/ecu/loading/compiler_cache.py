"""Keeps on disk what is slow to derive from functions."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from ecugen.compiler.language import Table
from ecugen.ecu.loading.fingerprint import NoFingerprint
from ecugen.files.cache import intact_file, keep, key_of, source_digest
from ecugen.files.resources import cache_folder

_PACKAGE = Path(__file__).parents[2]
_OURS = "ecugen.functions."
_TRUSTED_PACKAGES = {"ecugen", *sys.stdlib_module_names}
# Beside the functions themselves, the code that a cached result depends on.
_SOURCES = (
    *("compiler/**/*.py", "compiler/**/*.h"),
    *("function.py", "ecu/translation.py", "ecu/c_names.py", "ecu/loading/*.py"),
)


def is_built_in(function: Callable[..., Any]) -> bool:
    return bool(function.__globals__["__name__"].startswith(_OURS))


def cached(kind: str, arguments: Callable[[], object], derive: Callable[[], object]) -> Any:
    """What `derive` returns, as plain JSON data.

    `arguments` gives all that it depends on, other than the compiler and the built-in functions.
    """
    entry = _entry(kind, arguments)
    if entry and (kept := intact_file(entry)):
        return json.loads(kept.read_bytes())
    data = json.dumps(derive()).encode()
    if entry and entry == _entry(kind, arguments):  # or else a file was saved meanwhile
        with suppress(OSError):
            keep(entry, data, ".json")
    return json.loads(data)


def _entry(kind: str, arguments: Callable[[], object]) -> Path | None:
    try:
        return cache_folder() / kind / key_of(arguments(), _compiler(), _built_in_functions())
    except NoFingerprint:
        return None


@cache
def _compiler() -> object:
    paths = (path for pattern in _SOURCES for path in sorted(_PACKAGE.glob(pattern)))
    return version("ecuproof"), source_digest(paths)


def _built_in_functions() -> object:
    """It reads the imported modules, since a program may replace one or change what it holds."""
    modules = [sys.modules[name] for name in sorted(sys.modules.copy()) if name.startswith(_OURS)]
    held = [(module.__name__, *each) for module in modules for each in _held_by(module)]
    return held, source_digest(Path(str(module.__file__)) for module in modules)


def _held_by(owner: ModuleType | type) -> Iterator[tuple[str, object]]:
    for name, value in vars(owner).items():
        if isinstance(value, FunctionType | type):
            if str(value.__module__).partition(".")[0] not in _TRUSTED_PACKAGES:
                raise NoFingerprint
            yield name, (value.__module__, value.__qualname__)
            if isinstance(value, type) and value.__module__ == owner.__name__:
                yield from _held_by(value)
        elif isinstance(value, int | float | tuple | list | Table) and not name.startswith("__"):
            yield name, vars(value) if isinstance(value, Table) else value
