"""Which files belong to an installed pack, and how the files of its suite are imported."""

import importlib
import importlib.util
import sys
from functools import cache
from pathlib import Path
from types import ModuleType

from ecuhil.core.entry_points import PACKS, installed
from ecuhil.core.rules.pack import Pack
from ecuhil.core.rules.registry import packs


@cache
def pack_with_test(file: Path) -> Pack | None:
    """The pack whose suite has this file."""
    file = file.resolve()
    return next((p for p in packs().values() if file.is_relative_to(p.suite.resolve())), None)


def paths_of(pack: Pack) -> list[Path]:
    """Its suite, and the package that its entry point leads into, or else that one module."""
    module = sys.modules[installed(PACKS)[pack.name].module]
    file = Path(str(module.__file__)).resolve()
    return [pack.suite.resolve(), file.parent if module.__package__ else file]


@cache
def is_a_packs(file: str) -> bool:
    paths = (path for pack in packs().values() for path in paths_of(pack))
    return any(map(Path(file).resolve().is_relative_to, paths))


def import_from_suite(pack: Pack, file: Path) -> ModuleType:
    """Under a name that no other pack's file has, and with no change to sys.path."""
    file, package = file.resolve(), installed(PACKS)[pack.name].module.partition(".")[0]
    for folder in getattr(sys.modules[package], "__path__", ()):
        if file.is_relative_to(root := Path(folder).resolve()):
            parts = file.relative_to(root).with_suffix("").parts
            if all(part.isidentifier() for part in parts):
                return importlib.import_module(".".join([package, *parts]))
    name = "_".join(["suite", pack.name, *file.relative_to(pack.suite.resolve()).parts])[:-3]
    spec = importlib.util.spec_from_file_location(name, file)
    assert spec and spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def outside_versions() -> dict[str, str]:
    """Those of the packages that install a pack, other than ecuproof, by pack."""
    packages = ((name, entry.dist) for name, entry in installed(PACKS).items())
    return {name: each.version for name, each in packages if each and each.name != "ecuproof"}
