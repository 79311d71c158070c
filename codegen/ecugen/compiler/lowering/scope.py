"""What the names in one function mean, and what its statements have given so far."""

import ast
import builtins
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn, Protocol, TypeVar

from ecugen.compiler.lowering.aggregates import Value
from ecugen.compiler.lowering.aliases import Aliases
from ecugen.compiler.lowering.declarations import refusals_of
from ecugen.compiler.lowering.variable_range import Bounds
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Record, Type, type_of
from ecugen.compiler.model.source import CompileError, Located, Site, source_of

NOT_STATIC = object()
_Given = TypeVar("_Given")
_Made = TypeVar("_Made")


class RefusedError(Exception):
    """The refusal has been noted, here or where a value comes from. No other need follow it."""


class Reader(Protocol):
    """The parser of expressions, as those of calls and sequences see it."""

    def value(self, node: ast.expr) -> Value: ...

    def number(self, node: ast.expr) -> ir.Expression: ...

    def test(self, node: ast.expr) -> ir.Expression: ...

    def limit(self, node: ast.expr) -> ir.Expression: ...

    def count(self, node: ast.expr, remedy: str) -> int: ...


class Scope:
    def __init__(self, python: Callable[..., Any]) -> None:
        self.source = source_of(python)
        self.refusals: list[CompileError] = []
        definition = self.source.definition(python)
        assert isinstance(definition, ast.FunctionDef)
        self.definition = definition
        self.function = ir.Function(python, self.source.place(definition), [], None)
        self.aliases = Aliases()
        self.names: dict[str, Value] = {}
        self.bound: dict[str, Value] = {}  # by the comprehensions that are open
        self.borrowed: set[str] = set()  # of the names: loop counters, and those that hold pointers
        self.ended: set[str] = set()  # names that Python still has, and the C does not
        self.unknown: set[str] = set()  # first assigned by a refused statement
        self.counts: dict[str, int] = {}  # locals that are one constant int throughout
        self.bounds: dict[ir.Variable, Bounds] = {}  # of loop counters, and of ints assigned once
        self.constants: list[tuple[Site, object]] = []  # the globals that it reads
        self.types: list[Type] = []  # that it declares or makes
        self.enclosing: list[type] = []  # loops and matches
        self.guards: list[ir.Expression] = []  # under which Python evaluates the open expression
        self.statements: list[ir.Statement] = []  # of the open statement
        self._globals = vars(builtins) | python.__globals__
        nodes = list(ast.walk(definition))
        self.assignments = Counter(assigned_names(definition.body))
        self.assignments.update(node.arg for node in nodes if isinstance(node, ast.arg))
        names = [node for node in nodes if isinstance(node, ast.Name)]
        self.loaded = {node.id for node in names if isinstance(node.ctx, ast.Load)}
        self._taken = {*self.assignments, *(node.id for node in names)}

    def site(self, node: Located) -> Site:
        return Site(self.source.place(node), ast.unparse(node))

    def refuse(self, node: Located, message: str) -> NoReturn:
        raise CompileError(self.source.place(node), message)

    def each(self, parse: Callable[[_Given], _Made], nodes: Iterable[_Given]) -> list[_Made]:
        """All are parsed, so that one refusal does not hide the next."""
        made, refused = [], False
        for node in nodes:
            try:
                made.append(parse(node))
            except (CompileError, RefusedError) as error:
                self.note(error)
                refused = True
        if refused:
            raise RefusedError
        return made

    def note(self, error: CompileError | RefusedError) -> None:
        if isinstance(error, CompileError):
            self.refusals.append(error)

    def static(self, node: ast.expr) -> Any:
        """The object that a global name or a dotted path from one stands for, or NOT_STATIC."""
        if isinstance(node, ast.Name) and not (
            node.id in self.assignments or node.id in self.bound
        ):
            if node.id not in self._globals:
                self.refuse(node, f"'{node.id}' is not defined. Define or import it.")
            return self._globals[node.id]
        if isinstance(node, ast.Attribute) and (base := self.static(node.value)) is not NOT_STATIC:
            if isinstance(base, list):  # its methods are those of any other list
                return NOT_STATIC
            if not hasattr(base, node.attr):
                self.refuse(node, f"'{ast.unparse(node)}' is not defined. Check its spelling.")
            return getattr(base, node.attr)
        return NOT_STATIC

    def annotation(self, node: ast.expr) -> Any:
        try:
            written = eval(ast.unparse(node), self._globals)
            return eval(written, self._globals) if isinstance(written, str) else written
        except Exception as error:
            self.refuse(node, f"this annotation cannot be read: {error}.")

    def checked_type(self, annotation: Any, node: Located) -> Type:
        if refusals := refusals_of(annotation, self.source.place(node)):
            self.refusals += refusals
            raise RefusedError
        self.types.append(type_of(annotation))
        return self.types[-1]

    def unused_name(self, wish: str) -> str:
        """For a local that the C needs and the Python does not."""
        name, number = wish, 1
        while name in self._taken:
            name = f"{wish}_{(number := number + 1)}"
        self._taken.add(name)
        return name

    def local(self, at: Site, name: str, kind: Type) -> ir.Read:
        variable = ir.Variable(name, kind, at.place)
        self.function.locals.append(variable)
        return ir.Read(*at, kind, variable)

    def mark_written(self, at: Site, target: ir.Expression, whole: bool = False) -> None:
        """Notes a store into the target or, if `whole`, within it. Refuses a frozen one."""
        if whole and isinstance(target.type, Record) and target.type.frozen:
            at.refuse(f"'{target.text}' is frozen. Keep what changes in the state.")
        match target:
            case ir.Member() | ir.Element():
                self.mark_written(at, target.base, True)
            case ir.Select():
                self.mark_written(at, target.if_true, whole)
                self.mark_written(at, target.if_false, whole)
            case ir.Read() if whole:
                target.variable.written = True
                if target.variable.refers_to:
                    self.mark_written(at, target.variable.refers_to, True)

    @contextmanager
    def collecting(self) -> Iterator[list[ir.Statement]]:
        """The statements that are given meanwhile, which the caller then places."""
        outer, self.statements = self.statements, []
        try:
            yield self.statements
        finally:
            self.statements = outer

    @contextmanager
    def trying(self) -> Iterator[None]:
        """What is parsed meanwhile leaves neither statements nor refusals."""
        noted = len(self.refusals)
        with self.collecting(), suppress(CompileError, RefusedError):
            yield
        del self.refusals[noted:]

    @contextmanager
    def guarded(self, conditions: Iterable[ir.Expression]) -> Iterator[None]:
        outer, self.guards = self.guards, [*self.guards, *conditions]
        try:
            yield
        finally:
            self.guards = outer

    @contextmanager
    def block(self) -> Iterator[None]:
        """Loop counters and references end with their block, as they do in the C."""
        before = set(self.names)
        try:
            yield
        finally:
            for name in (set(self.names) - before) & self.borrowed:
                self.end(name)

    def end(self, name: str) -> None:
        self.names.pop(name, None)
        self.borrowed.discard(name)
        self.ended.add(name)


def assigned_names(nodes: Iterable[ast.AST]) -> Iterator[str]:
    """Once for each place that binds one, but for a comprehension's own."""
    waiting = list(nodes)
    while waiting:
        match node := waiting.pop():
            case ast.Name(ctx=ast.Store()):
                yield node.id
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                yield name
            case ast.alias():
                yield node.asname or node.name.partition(".")[0]
            case ast.comprehension():
                waiting += node.iter, *node.ifs
            case _:
                waiting += ast.iter_child_nodes(node)
                if isinstance(node, ast.MatchAs | ast.MatchStar | ast.ExceptHandler) and node.name:
                    yield node.name
