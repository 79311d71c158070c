"""Copies of the built-in functions, for a user to edit."""

import ast
from collections.abc import Iterator, Sequence
from pathlib import Path

import ecugen
from ecugen import functions
from ecugen.ecu.loading.dataflow import reachable
from ecugen.ecu.loading.registry import ARBITER, BUILT_IN
from ecugen.ecu.loading.user_sources import imported_files, tree_of
from ecugen.errors import InputError, suggestion

_PACKAGE = functions.__name__
# By stem, which is unique across the folders.
BUILT_IN_FILES = {p.stem: p for p in sorted(Path(*functions.__path__).glob("*/[!_]*.py"))}
_NAMES = [function.name for function in (*BUILT_IN, ARBITER)]


def editable_copy(name: str) -> dict[str, str]:
    """The function's file and its helpers, by file name. Of ours they import only what is public.

    Each file is named for the function, so that no two copies share one.
    """
    if name not in _NAMES:
        raise InputError(f"--copy {name}: no such function is built in. {suggestion(name, _NAMES)}")

    def helpers(stem: str) -> Iterator[str]:
        private = (node for node in _our_imports(BUILT_IN_FILES[stem]) if not _is_public(node))
        return (helper for node in private for helper in _modules(node))

    return {f"{_own(name, stem)}.py": _moved(name, stem) for stem in reachable([name], helpers)}


def refuse_ignored_edits(paths: Sequence[Path]) -> None:
    """Refuses a changed copy of a built-in module beside a file that still imports ours."""
    for file in imported_files(paths):
        for stem in reachable(_imported(file), lambda stem: _imported(BUILT_IN_FILES[stem])):
            copy = file.with_name(f"{stem}.py")
            if copy.is_file() and _is_edited(copy) and stem not in _imported(copy):
                raise InputError(
                    f"{copy}: it differs from the built-in {stem}.py, which is what {file.name} "
                    "leads to, so the changes would be ignored. Start from `ecuproof init --copy "
                    f"{_owner(stem) or 'FUNCTION'}`, whose files import each other, or move this "
                    "file away."
                )


def _owner(stem: str) -> str | None:
    return next((name for name in _NAMES if stem.partition("_")[0] == name), None)


def _own(name: str, stem: str) -> str:
    return stem if _owner(stem) == name else f"{name}_shared_{stem}"


def _our_imports(file: Path) -> list[ast.ImportFrom]:
    nodes = (node for node in tree_of(file).body if isinstance(node, ast.ImportFrom))
    return [node for node in nodes if (node.module or "").partition(".")[0] == ecugen.__name__]


def _is_public(node: ast.ImportFrom) -> bool:
    return all(alias.name in ecugen.__all__ for alias in node.names)


def _modules(node: ast.AST) -> list[str]:
    """The built-in functions' modules that a statement imports."""
    if not isinstance(node, ast.Import | ast.ImportFrom):
        return []
    start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
    names = (start + alias.name for alias in node.names)
    ours = (name.split(".") for name in names if name.startswith(f"{_PACKAGE}."))
    return [stem for parts in ours for stem in parts[3:4] if stem in BUILT_IN_FILES]


def _imported(file: Path) -> list[str]:
    return [stem for node in ast.walk(tree_of(file)) for stem in _modules(node)]


def _moved(name: str, stem: str) -> str:
    """The source, with its block of imports from ecugen written anew."""
    lines = BUILT_IN_FILES[stem].read_text(encoding="utf-8").splitlines(keepends=True)
    if not (nodes := _our_imports(BUILT_IN_FILES[stem])):
        return "".join(lines)
    public = sorted(alias.name for node in nodes if _is_public(node) for alias in node.names)
    block = [f"from ecugen import {', '.join(public)}\n"] if public else []
    for node in (node for node in nodes if not _is_public(node)):
        if str(node.module).rpartition(".")[0] == _PACKAGE:  # from FOLDER import MODULE
            block += [f"import {_own(name, helper)} as {helper}\n" for helper in _modules(node)]
        else:
            written = "".join(lines[node.lineno - 1 : node.end_lineno])
            block.append(written.replace(str(node.module), _own(name, _modules(node)[0]), 1))
    return "".join([*lines[: nodes[0].lineno - 1], *block, *lines[nodes[-1].end_lineno :]])


def _is_edited(copy: Path) -> bool:
    """A user's own signals.py or timer.py has the name by chance, and little else in common."""
    theirs, ours = (
        [ast.dump(node) for node in tree.body if not isinstance(node, ast.Import | ast.ImportFrom)]
        for tree in (tree_of(copy), tree_of(BUILT_IN_FILES[copy.stem]))
    )
    alike = 3 * len(set(theirs) & set(ours)) >= len(ours)
    return theirs != ours and (alike or _owner(copy.stem) is not None)
