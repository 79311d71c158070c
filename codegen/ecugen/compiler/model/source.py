"""Python source as the compiler quotes it: places, syntax trees and comments."""

import ast
import inspect
import io
import tokenize
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from ecugen.errors import InputError

Located = ast.stmt | ast.expr | ast.arg | ast.pattern
Extent = tuple[int | None, ...]  # the first line and column, and the last


def extent(node: Located) -> Extent:
    return node.lineno, node.col_offset, node.end_lineno, node.end_col_offset


@dataclass(frozen=True, order=True)
class Place:
    path: str
    line: int
    extent: Extent = field(default=(), compare=False, repr=False)

    @property
    def short(self) -> str:
        """Without the folder, so that generated files are the same on every machine."""
        return f"{Path(self.path).name}:{self.line}"


class CompileError(InputError):
    def __init__(self, place: Place, message: str) -> None:
        super().__init__(f"{place.path}:{place.line}: {message}")
        self.place, self.message = place, message


class Site(NamedTuple):
    """A piece of source. Every expression of the tree starts with these two."""

    place: Place
    text: str

    def refuse(self, message: str) -> NoReturn:
        raise CompileError(self.place, message)

    def saying(self, text: str) -> "Site":
        return Site(self.place, text)


def raise_all(refusals: Iterable[CompileError]) -> None:
    """As one error with a line for each, in the order of the source."""
    if found := sorted({str(each): each for each in refusals}.values(), key=lambda e: e.place):
        raise CompileError(found[0].place, "\n".join([found[0].message, *map(str, found[1:])]))


class SourceFile:
    def __init__(self, path: str, text: str) -> None:
        self.path = path
        self.tree = ast.parse(text)
        self._lines = text.split("\n")
        self._comments = {
            token.start[0]: token.string.lstrip("#").strip()
            for token in tokenize.generate_tokens(io.StringIO(text).readline)
            if token.type == tokenize.COMMENT
        }

    def place(self, node: Located) -> Place:
        return Place(self.path, node.lineno, extent(node))

    def definition(self, defined: Any) -> ast.FunctionDef | ast.ClassDef:
        """The `def` or `class` statement of an object of this file."""
        node: Any = self.tree
        for name in defined.__qualname__.split("."):
            matches = [
                child
                for child in node.body
                if isinstance(child, ast.FunctionDef | ast.ClassDef) and child.name == name
            ]
            if not matches:
                line = getattr(getattr(defined, "__code__", None), "co_firstlineno", 1)
                raise CompileError(
                    Place(self.path, line),
                    f"'{defined.__qualname__}' is not in the subset. Define it with def or class "
                    "at the top level of its file.",
                )
            node = matches[-1]
        assert isinstance(node, ast.FunctionDef | ast.ClassDef)
        return node

    def comments(self, first_line: int, last_line: int) -> list[str]:
        """Those on these lines, and those on lines of their own just above."""
        while first_line > 1 and self._lines[first_line - 2].lstrip().startswith("#"):
            first_line -= 1
        return [self._comments[n] for n in range(first_line, last_line + 1) if n in self._comments]


def source_of(defined: Any) -> SourceFile:
    try:
        path = inspect.getfile(defined)
        with tokenize.open(path) as file:
            return _parsed(path, file.read())
    except (OSError, TypeError):
        raise InputError(
            f"The source of '{defined.__qualname__}' cannot be read. Define it in a .py file."
        ) from None


def place_of(cls: type, member: str | None = None) -> Place:
    """Where a class, or one of its fields, is defined."""
    source = source_of(cls)
    return source.place(member_statements(cls).get(member or "") or source.definition(cls))


def member_statements(cls: type) -> dict[str, ast.stmt]:
    """The statements that define a dataclass's fields or an enum's members."""
    found: dict[str, ast.stmt] = {}
    for statement in source_of(cls).definition(cls).body:
        match statement:
            case ast.AnnAssign(target=ast.Name(id=name)) | ast.Assign(targets=[ast.Name(id=name)]):
                found[name] = statement
    return found


@contextmanager
def refusing_depth(functions: Iterable[Any]) -> Iterator[None]:
    """The passes recurse. Where Python's stack runs out, this names the longest statement."""
    try:
        yield
    except RecursionError:
        raise CompileError(
            max(map(_longest, functions))[1],
            "this is too long or too deeply nested to translate. Put parts of it in variables, a "
            "loop, or functions of their own.",
        ) from None


def _longest(function: Any) -> tuple[int, Place]:
    """The size and place of the largest statement, with its `elif`s but without its body."""
    sizes = [(0, function.__code__.co_firstlineno)]
    with suppress(RecursionError):  # too deep even to be read
        for node in ast.walk(source_of(function).definition(function)):
            if isinstance(node, ast.stmt):
                parts = [part for part in ast.iter_child_nodes(node) if isinstance(part, ast.expr)]
                parts += getattr(node, "orelse", [])
                sizes.append((sum(1 for part in parts for _ in ast.walk(part)), node.lineno))
    size, line = max(sizes)
    return size, Place(function.__code__.co_filename, line)


@lru_cache(maxsize=64)
def _parsed(path: str, text: str) -> SourceFile:
    return SourceFile(path, text)
