"""How the plant's code gets compiled, and where the result is kept."""

import hashlib
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from ecugen.function import TICK_MS
from ecugen.resources import cache_folder

F = TypeVar("F", bound=Callable[..., Any])

# No fast-math: a result must not depend on what was inlined where. The plant allocates nothing,
# so it does without reference counts.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}


def kernel(function: F) -> F:
    """Compiled into whatever compiled code calls it. From Python it runs as Python."""
    register_jitable(forceinline=True, **_OPTIONS)(function)
    return function


def entry(function: F) -> F:
    """Compiled code that Python calls. It is cached on disk, with all that it calls."""
    folder = _writable(cache_path(Path(__file__).parent))
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return cast(F, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        config.CACHE_DIR = users_folder


def cache_path(sources: Path) -> Path:
    """Numba watches only the file of the entry itself, so the folder is named for all of them."""
    digest = hashlib.sha256(str(TICK_MS).encode())
    for source in sorted(sources.rglob("*.py")):
        digest.update(source.read_bytes())
    return cache_folder() / "plant" / digest.hexdigest()[:16]


def _writable(folder: Path) -> Path | None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
