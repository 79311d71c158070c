"""What the files of a user's functions say without being run."""

import ast
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ecugen.compiler.model.source import CompileError, Place
from ecugen.errors import InputError

PACKAGE_FILE = "__init__.py"
# Ours, and those that functions are written with. No file of such a name is taken for a helper.
_LANGUAGE = ("__future__", "dataclasses", "ecugen", "ecuhil", "enum", "math", "typing")
_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Lambda)


class Outline(NamedTuple):
    """A part is None if only running the files can tell it."""

    names: list[str] | None  # of the functions
    fields: set[str] | None  # of all classes, and so all of the functions' signals


def outline(paths: Sequence[Path]) -> Outline:
    """Refuses a file that is missing, is not Python, or has no FUNCTION."""
    for path in paths:
        if path.suffix != ".py" or not path.is_file():
            raise InputError(
                f"{path}: there is no such .py file. Correct 'functions' in the vehicle file."
            )
    trees = {file: _checked_tree(file) for file in imported_files(paths)}
    for path in paths:
        if not _binds_function(path.resolve()):
            raise no_function(path)
    names = [_function_name(trees[path.resolve()]) for path in paths]
    nodes = (node for tree in trees.values() for node in ast.walk(tree))
    fields = {
        node.target.id
        for node in nodes
        if isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name)
    }
    all_read = all(
        name in _LANGUAGE or helper_folder(name, path.resolve().parent)
        for path in paths
        for file in imported_files([path])
        for name in _top_names(trees[file])
    )
    known = [name for name in names if name]
    return Outline(known if known == names else None, fields if all_read else None)


def no_function(path: Path) -> InputError:
    return InputError(
        f"{path}: it defines no FUNCTION. Add FUNCTION = Function(name, step, period_ms)."
    )


def helper_folder(name: str, own: Path) -> Path | None:
    """Where a top-level module is the user's: in the importing file's folder, or on sys.path.

    None for the standard library and installed packages, which Python imports as usual.
    """
    if name in _LANGUAGE:
        return None
    if module_at(own / name):
        return own
    if name not in sys.stdlib_module_names:
        for folder in map(Path, sys.path):
            if (found := module_at(folder / name)) and found.is_file():
                return None if any(folder.glob("*-info")) else folder.resolve()
    return None


def module_at(stem: Path) -> Path | None:
    """A package's or a module's file, or else a folder of modules, in Python's order."""
    for file in (stem / PACKAGE_FILE, stem.with_name(f"{stem.name}.py")):
        if file.is_file():
            return file
    return stem if any(stem.rglob("*.py")) else None


def imported_files(paths: Sequence[Path]) -> list[Path]:
    """These files and all helpers that their import statements lead to, by their full paths."""
    found = [(path.resolve(), path.resolve().parent) for path in paths]
    for file, root in found:
        for node in ast.walk(tree_of(file)):
            found += [each for each in _files_of(node, file, root) if each not in found]
    return [*dict.fromkeys(file for file, _ in found)]


def _files_of(node: ast.AST, file: Path, root: Path) -> Iterator[tuple[Path, Path]]:
    """The helpers that an import statement runs, each with the folder that it imports from."""
    if isinstance(node, ast.Import):
        names, level = [each.name for each in node.names], 0
    elif isinstance(node, ast.ImportFrom):
        names, level = [f"{node.module or ''}.{each.name}" for each in node.names], node.level
    else:
        return
    for name in names:
        parts = name.strip(".").split(".")
        stem = file.parents[:level][-1] if level else helper_folder(parts[0], root)
        home = root if level else stem
        for part in parts:
            if not (stem and home and part != "*" and (found := module_at(stem := stem / part))):
                break
            if found.is_file():
                yield found, home


def _top_names(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (each.name.partition(".")[0] for each in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def tree_of(file: Path) -> ast.Module:
    """Empty for a file that cannot be read."""
    with suppress(CompileError):
        return _checked_tree(file)
    return ast.Module([], [])


def _checked_tree(file: Path) -> ast.Module:
    try:
        return ast.parse(file.read_bytes(), file)
    except (OSError, SyntaxError, ValueError, RecursionError, MemoryError) as error:
        place = Place(str(file), getattr(error, "lineno", None) or 1)
        raise CompileError(place, f"{type(error).__name__}: {error}") from None


def _binds_function(file: Path) -> bool:
    """It may also take FUNCTION from a helper, with `import *`."""
    tree = tree_of(file)
    starred = imported_files([file]) if _bindings(tree, "*") else [file]
    return any(
        not isinstance(getattr(binding, "value", None), ast.Constant)
        for each in starred
        for binding in _bindings(tree_of(each), "FUNCTION")
    )


def _bindings(tree: ast.Module, name: str) -> list[ast.AST]:
    """What gives a module's own name a value: an assignment, or else the name's node."""
    found: list[ast.AST] = []
    waiting: list[ast.AST] = [tree]
    for node in waiting:
        match node:
            case ast.AnnAssign(value=None):
                pass
            case ast.Assign(targets=[ast.Name(id=bound)]) | ast.AnnAssign(ast.Name(id=bound)):
                found += [node] if bound == name else []
            case ast.Name(id=bound, ctx=ast.Store()):
                found += [node] if bound == name else []
            case ast.alias():
                found += [node] if (node.asname or node.name) == name else []
            case _ if not isinstance(node, _SCOPES):
                waiting += ast.iter_child_nodes(node)
    return found


def _only_value(tree: ast.Module, name: str) -> ast.expr | None:
    bindings = _bindings(tree, name)
    return getattr(bindings[0], "value", None) if len(bindings) == 1 else None


def _function_name(tree: ast.Module) -> str | None:
    call = _only_value(tree, "FUNCTION")
    if not isinstance(call, ast.Call) or ast.unparse(call.func).split(".")[-1] != "Function":
        return None
    given = [*call.args, *(keyword.value for keyword in call.keywords if keyword.arg == "name")]
    name = given[0] if given else None
    if isinstance(name, ast.Name):
        name = _only_value(tree, name.id)
    return name.value if isinstance(name, ast.Constant) and isinstance(name.value, str) else None
