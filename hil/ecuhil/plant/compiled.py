"""How the plant's code gets compiled, and where the result is kept."""

import hashlib
import inspect
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps
from numba.extending import register_jitable

from ecugen.files.cache import intact_file, keep, key_of
from ecugen.files.resources import cache_folder
from ecugen.function import TICK_MS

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
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    if folder := _writable(cache_path(Path(__file__).parent)):
        config: Any = numba.config
        users_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            dispatcher._cache = _CheckedCache(function)
        finally:
            config.CACHE_DIR = users_folder
    return cast(F, dispatcher)


class _CheckedCache(FunctionCache):
    """Numba's own runs whatever machine code it finds, and raises an error on a full disk."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        source = Path(inspect.getfile(function)).read_bytes()
        self._identity = key_of(function.__qualname__, source, numba.__version__, sys.version)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        kept = intact_file(self._entry(sig, target_context.codegen()))
        return kept and self._impl.rebuild(target_context, pickle.loads(kept.read_bytes()))

    def save_overload(self, sig: Any, data: Any) -> None:
        if self._impl.check_cachable(data):
            pickled = dumps(self._impl.reduce(data))  # type: ignore[no-untyped-call]
            with suppress(OSError):
                keep(self._entry(sig, data.codegen), pickled, ".nbc")

    def _entry(self, sig: Any, codegen: Any) -> Path:
        return Path(self.cache_path, key_of(self._identity, sig, codegen.magic_tuple()))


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
