"""Runs the files of a user's own functions.

Each load puts a folder's files into a package of its own, and runs them from their source. So they
share no module with another vehicle, an earlier load or a test, and no stale bytecode is used.
"""

import builtins
import importlib
import inspect
import itertools
import linecache
import os
import re
import sys
import sysconfig
import traceback
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

from ecugen.compiler.model.source import CompileError, Place
from ecugen.ecu.loading.user_sources import (
    PACKAGE_FILE,
    helper_folder,
    imported_files,
    module_at,
    no_function,
    outline,
)
from ecugen.files.opened_files import on_open
from ecugen.function import Function

_PREFIX = "ecuproof_user_"
_LIBRARIES = Path(sysconfig.get_path("stdlib")).resolve(), Path(__file__).resolve().parents[2]
_INSTALLED = ("site-packages", "dist-packages")
_numbers = itertools.count()
_packages: dict[str, "_Package"] = {}
_last_loads: dict[tuple[Path, ...], "_Load"] = {}


def load_functions(paths: Sequence[Path]) -> list[Function]:
    """A user's own functions. All files are read and checked before the first one runs."""
    outline(paths)
    load = _last_loads[tuple(path.resolve() for path in paths)] = _Load()
    search_path = list(sys.path)
    try:
        with on_open(load.note):
            return [load.function(path) for path in paths]
    finally:
        sys.path[:] = search_path  # a folder that a file adds must not serve the next vehicle


def with_helpers(paths: Sequence[Path], project: Path | None = None) -> list[Path]:
    """These files, the helpers that they name, and any more that their last load ran or read.

    Data counts only in or below their folders and `project`, since the evidence is handed on.
    """
    load = _last_loads.get(tuple(path.resolve() for path in paths), _Load())
    code = [*imported_files(paths), *load.files]
    folders = {file.parent for file in code} | ({project.resolve()} if project else set())
    data = (file for file in load.read if any(_is_data_in(each, file) for each in folders))
    return [*dict.fromkeys([*code, *(file.resolve() for file in data if file not in load.written)])]


def _is_data_in(folder: Path, file: Path) -> bool:
    """Hidden files, such as .env, are where secrets are kept."""
    file = file.resolve()
    if not file.is_relative_to(folder) or any(map(file.is_relative_to, _LIBRARIES)):
        return False
    parts = file.relative_to(folder).parts
    return not any(part.startswith(".") or part in _INSTALLED for part in parts)


class _Load:
    def __init__(self) -> None:
        self.files: list[Path] = []
        self.read: list[Path] = []
        self.written: list[Path] = []
        self._packages: dict[Path, _Package] = {}

    def note(self, file: Path, written: bool) -> None:
        if written or os.path.isfile(file):  # noqa: PTH113, as Path's may raise
            (self.written if written else self.read).append(file.absolute())

    def package(self, folder: Path) -> "_Package":
        if folder not in self._packages:
            self._packages[folder] = _Package(self, folder)
        return self._packages[folder]

    def function(self, path: Path) -> Function:
        file = path.resolve()
        try:
            module = self.package(file.parent).module(path.stem, file)
        except (Exception, SystemExit) as error:  # sys.exit(0) must not end a run as a pass
            frames = traceback.extract_tb(error.__traceback__)
            places = [Place(f.filename, f.lineno or 1) for f in frames]
            if isinstance(error, SyntaxError) and error.filename:
                places.append(Place(error.filename, error.lineno or 1))
            own = [Place(str(file), 1), *(p for p in places if Path(p.path) in self.files)]
            said = re.sub(rf"{_PREFIX}\d+\.?", "", f"{type(error).__name__}: {error}")
            raise CompileError(own[-1], said) from None
        function = getattr(module, "FUNCTION", None)
        if not (isinstance(function, Function) and inspect.isfunction(function.step)):
            raise no_function(path)
        return function


class _Package(Loader):
    """One folder in one load. Its modules get an `import` that looks for helpers first."""

    def __init__(self, load: _Load, folder: Path) -> None:
        self._load, self._folder = load, folder
        self._name = f"{_PREFIX}{next(_numbers)}"
        self._builtins = vars(builtins) | {"__import__": self._import}
        _packages[self._name] = self
        sys.modules[self._name] = module_from_spec(ModuleSpec(self._name, None, is_package=True))
        if _FINDER not in sys.meta_path:
            sys.meta_path.insert(0, _FINDER)

    def module(self, stem: str, file: Path) -> ModuleType:
        """Another function may have imported it already, and must share its types."""
        name = f"{self._name}.{stem}"
        if getattr(sys.modules.get(name), "__file__", None) != str(file):
            sys.modules[name] = module_from_spec(self._spec(name, file))
            self.exec_module(sys.modules[name])
        return sys.modules[name]

    def find(self, name: str) -> ModuleSpec | None:
        found = module_at(self._folder.joinpath(*name.split(".")[1:]))
        if found and found.is_dir():
            return ModuleSpec(name, None, is_package=True)
        return self._spec(name, found) if found else None

    def exec_module(self, module: ModuleType) -> None:
        file = Path(str(module.__file__))
        self._load.files.append(file)
        linecache.cache.pop(str(file), None)  # it, too, notices an edit only by time and size
        vars(module)["__builtins__"] = self._builtins
        exec(compile(file.read_bytes(), str(file), "exec", dont_inherit=True), vars(module))

    def _spec(self, name: str, file: Path) -> ModuleSpec:
        inside = [str(file.parent)] if file.name == PACKAGE_FILE else None
        spec = spec_from_file_location(name, file, loader=self, submodule_search_locations=inside)
        assert spec
        return spec

    def _home(self, name: str) -> str | None:
        """The package that holds this module, if it is a helper."""
        folder = helper_folder(name.partition(".")[0], self._folder)
        return self._load.package(folder)._name if folder else None

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> object:
        if not level and (home := self._home(name)):
            return __import__(name, {"__package__": home}, None, fromlist, 1)
        module = __import__(name, globals, locals, fromlist, level)
        if module is importlib:
            return SimpleNamespace(**vars(importlib) | {"import_module": self._import_module})
        return module

    def _import_module(self, name: str, package: str | None = None) -> ModuleType:
        home = None if name.startswith(".") else self._home(name)
        return importlib.import_module(f"{home}.{name}" if home else name, package)


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package = _packages.get(name.partition(".")[0])
        return package.find(name) if package else None


_FINDER = _Finder()
