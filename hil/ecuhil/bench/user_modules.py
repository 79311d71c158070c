"""Tells the user's Python files from libraries, and keeps their bytecode true to their source."""

import sys
import sysconfig
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType

from ecugen import errors

_ECUPROOF = Path(__file__).resolve().parents[1], Path(errors.__file__).resolve().parent
_PYTHON = Path(sysconfig.get_path("stdlib")).resolve()


@cache
def is_ecuproofs(file: str) -> bool:
    return any(map(Path(file).resolve().is_relative_to, _ECUPROOF))


@cache
def is_users(file: str) -> bool:
    """Whether it is Python source that is neither ours, nor Python's, nor an installed package."""
    if not file.endswith(".py") or {"site-packages", "dist-packages"} & set(Path(file).parts):
        return False
    return not (is_ecuproofs(file) or Path(file).resolve().is_relative_to(_PYTHON))


def user_modules(wanted: Callable[[str], bool] = is_users) -> dict[str, ModuleType]:
    """Those that are imported now, by file. A vehicle's functions have a loader of their own."""
    return {
        spec.origin: module
        for module in list(sys.modules.values())
        if (spec := _spec_of(module)) and spec.origin and wanted(spec.origin)
        if not type(spec.loader).__module__.startswith("ecugen.")
    }


def _spec_of(module: object) -> ModuleSpec | None:
    # An ordinary attribute access would load a lazy module.
    is_module = issubclass(type(module), ModuleType)
    return object.__getattribute__(module, "__dict__").get("__spec__") if is_module else None


class _ContentCheckedLoader(SourceFileLoader):
    """Python trusts bytecode whose source has the same size and time, in whole seconds.

    A checksum in place of the time also notices an edit within that second.
    """

    def path_stats(self, path: str) -> Mapping[str, int]:
        source = self.get_data(path)
        return {"mtime": zlib.crc32(source), "size": len(source)}


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target)
        if spec and spec.origin and type(spec.loader) is SourceFileLoader and is_users(spec.origin):
            spec.loader = _ContentCheckedLoader(name, spec.origin)
        return spec


@contextmanager
def no_stale_bytecode() -> Iterator[None]:
    """pytest's own loader comes first, and checks the modules that it rewrites by their hash."""
    finder = _Finder()
    sys.meta_path.insert(sys.meta_path.index(PathFinder), finder)
    try:
        yield
    finally:
        sys.meta_path[:] = [each for each in sys.meta_path if each is not finder]
