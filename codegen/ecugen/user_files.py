"""Loads the files of a user's own functions."""

import ast
import hashlib
import importlib.util
import inspect
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from ecugen.compiler.source import CompileError, Place
from ecugen.errors import InputError
from ecugen.function import Function


def load_functions(paths: Sequence[Path]) -> list[Function]:
    """A user's own functions. Their files may import one another by name."""
    functions = []
    for path in paths:
        function = getattr(_imported(path), "FUNCTION", None)
        if not (isinstance(function, Function) and inspect.isfunction(function.step)):
            raise InputError(
                f"{path}: it defines no FUNCTION. Add FUNCTION = Function(name, step, period_ms)."
            )
        functions.append(function)
    return functions


def with_helpers(paths: Sequence[Path]) -> list[Path]:
    """These files, and those in or below their folders that they import."""
    found = [(path, path.parent) for path in paths]
    for path, folder in found:
        with suppress(OSError, SyntaxError, ValueError):  # loading it says what is wrong
            for name in _imports(ast.parse(path.read_bytes())):
                stem = folder.joinpath(*name.split("."))
                for file in (stem.with_suffix(".py"), stem / "__init__.py"):
                    if file.is_file() and (file, folder) not in found:
                        found.append((file, folder))
    return [*dict.fromkeys(path for path, _ in found)]


def _imports(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield from (node.module, *(f"{node.module}.{each.name}" for each in node.names))


def _imported(path: Path) -> ModuleType:
    # Under a name of its own, so that it shadows no module, nor another vehicle's function.
    folder = hashlib.sha256(bytes(path.resolve().parent)).hexdigest()[:12]
    name = f"ecuproof_user_{folder}.{path.stem}"
    spec = importlib.util.spec_from_file_location(name, path.resolve())
    if not (spec and spec.loader and path.is_file()):
        raise InputError(
            f"{path}: there is no such .py file. Correct 'functions' in the vehicle file."
        )
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.resolve().parent))
    try:
        # From the source itself: cached bytecode can miss an edit made within the same second.
        exec(
            compile(path.read_bytes(), str(path.resolve()), "exec", dont_inherit=True), vars(module)
        )
    except Exception as error:
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == spec.origin
        ]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        raise CompileError(
            Place(str(path), line or 1), f"{type(error).__name__}: {error}"
        ) from None
    finally:
        sys.path.remove(str(path.resolve().parent))
    return module
