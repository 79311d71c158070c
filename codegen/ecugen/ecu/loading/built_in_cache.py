"""Keeps on disk what is slow to derive from the built-in functions.

A user's function is never cached, because what it depends on cannot be known from outside.
"""

import hashlib
import json
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ecugen.compiler.language import Table
from ecugen.files.cache import intact_file, keep, key_of
from ecugen.files.resources import cache_folder

_PACKAGE = Path(__file__).parents[2]
_OURS = "ecugen.functions."
# Beside the functions themselves, the code that a cached result depends on.
_SOURCES = (
    *("compiler/**/*.py", "compiler/**/*.h"),
    *("function.py", "ecu/translation.py", "ecu/loading/*.py"),
)


def is_built_in(function: Callable[..., Any]) -> bool:
    return bool(function.__globals__["__name__"].startswith(_OURS))


def cached(kind: str, arguments: object, derive: Callable[[], object]) -> Any:
    """What `derive` returns, as plain JSON data. `arguments` tell it from others of its `kind`."""
    place = cache_folder() / kind / key_of(arguments, _state_of_the_code())
    if kept := intact_file(place):
        return json.loads(kept.read_bytes())
    data = json.dumps(derive()).encode()
    with suppress(OSError):
        keep(place, data, ".json")
    return json.loads(data)


def _state_of_the_code() -> object:
    """It reads the imported modules, since a program may replace one or change a constant."""
    modules = [sys.modules[name] for name in sorted(sys.modules.copy()) if name.startswith(_OURS)]
    constants = [
        (module.__name__, name, vars(value) if isinstance(value, Table) else value)
        for module in modules
        for name, value in vars(module).items()
        if isinstance(value, int | float | tuple | Table)
    ]
    paths = [path for pattern in _SOURCES for path in sorted(_PACKAGE.glob(pattern))]
    paths += [Path(str(module.__file__)) for module in modules]
    digest = hashlib.sha256(b"\0".join(path.read_bytes() for path in paths)).hexdigest()
    return constants, sys.version, version("ecuproof"), digest
