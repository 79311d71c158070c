"""A function's own source, with the two things added that CPython lacks beside the C.

It saturates where a range is declared, and asks before it decides a comparison that rounding can
tip. All else runs as it is written.
"""

import ast
import inspect
import math
from collections.abc import Callable
from types import CodeType, FunctionType
from typing import Any, Protocol

from ecugen.compiler import ir
from ecugen.compiler.datatypes import Number
from ecugen.compiler.facts import Facts
from ecugen.compiler.report import printed
from ecugen.compiler.source import source_of
from ecugen.reference.cells import OWN_ROUNDING

_Key = tuple[type, int, str]  # the kind of node, its line and its text


class Observer(Protocol):
    def beyond(self, store: ir.Store, value: float) -> float:
        """What to store for a value that lies outside the declared range."""

    def close(self, comparison: ir.Compare, left: float, right: float, outcome: bool) -> bool:
        """The outcome to take, for operands that lie within rounding error of each other."""

    def radicand(self, value: float, error: float) -> float:
        """What to take the root of. In the C, the value is within `error` and not negative."""


class Rewriter(ast.NodeTransformer):
    own_rounding = OWN_ROUNDING

    def __init__(self, facts: Facts, observer: Observer) -> None:
        self._facts, self._observer = facts, observer
        self._made: dict[ir.Function, Callable[..., Any]] = {}
        self._nodes: dict[_Key, list[Any]] = {}
        self._globals: dict[str, Any] = {}

    def function(self, function: ir.Function) -> Callable[..., Any]:
        if function not in self._made:
            callers = self._globals, self._nodes
            self._made[function] = self._rewritten(function)
            self._globals, self._nodes = callers
        return self._made[function]

    def _rewritten(self, function: ir.Function) -> Callable[..., Any]:
        python = function.python
        self._globals, self._nodes = dict(python.__globals__), {}
        for node in (node for statement in function.body for node in ir.walk(statement)):
            self._nodes.setdefault((type(node), node.place.line, node.text), []).append(node)
        tree = self.visit(_copied(source_of(python).definition(python)))
        module = ast.fix_missing_locations(ast.Module([tree], []))
        parts = compile(module, function.place.path, "exec", dont_inherit=True).co_consts
        return FunctionType(next(p for p in parts if isinstance(p, CodeType)), self._globals)

    def named(self, value: object) -> ast.Name:
        """A global for this value, under a name that no source can have."""
        name = f"<{len(self._globals)}>"
        self._globals[name] = value
        return ast.Name(name, ast.Load())

    def called(self, function: object, *arguments: ast.expr) -> ast.Call:
        return ast.Call(self.named(function), list(arguments), [])

    def compiled(self, kind: type, node: ast.expr | ast.stmt, text: str = "") -> list[Any]:
        """What the compiler made of the node. Ask before anything below it is rewritten."""
        return self._nodes.get((kind, node.lineno, text or ast.unparse(node)), [])

    def stored(self, value: ast.expr, store: ir.Expression) -> ast.expr:
        if not (isinstance(store, ir.Store) and isinstance(store.type, Number)):
            return value
        (held, hold), limits = self._temporary(value), store.type.range
        ends = [hold, ast.Constant(limits.high)]
        inside = ast.Compare(ast.Constant(limits.low), [ast.LtE(), ast.LtE()], ends)
        return ast.IfExp(inside, held, self.called(self._observer.beyond, self.named(store), held))

    def _temporary(self, value: ast.expr) -> tuple[ast.Name, ast.NamedExpr]:
        name = self.named(None).id
        return ast.Name(name, ast.Load()), ast.NamedExpr(ast.Name(name, ast.Store()), value)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        """Each call gives all arguments by place."""
        given = (*node.args.posonlyargs, *node.args.args, *node.args.kwonlyargs)
        node.args = ast.arguments([ast.arg(each.arg) for each in given], [], None, [], [], None, [])
        node.body, node.returns = [self.visit(statement) for statement in node.body], None
        return node

    def visit_Assign(self, node: ast.Assign | ast.AnnAssign | ast.AugAssign) -> ast.AST:
        assignment = self.compiled(ir.Assign, node)[0]
        target, value = node.targets[0] if isinstance(node, ast.Assign) else node.target, node.value
        assert value
        if isinstance(node, ast.AugAssign):
            before = _copied(target)
            before.ctx = ast.Load()
            value = ast.copy_location(ast.BinOp(before, node.op, value), node)
        stored = self.stored(self.visit(value), assignment.value)
        return ast.copy_location(ast.Assign([self.visit(target)], stored), node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        return self.visit_Assign(node)

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        return self.visit_Assign(node)

    def visit_Return(self, node: ast.Return) -> ast.AST:
        if node.value and (store := self.compiled(ir.Return, node)[0].value):
            node.value = self.stored(self.visit(node.value), store)
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if not (calls := self.compiled(ir.Call, node)):
            self.rewrite_arguments(node)
            return node
        call, given = calls[0], node.args
        if isinstance(node.func, ast.Attribute) and call.on_instance:
            given = [node.func.value, *given]
        keywords = {str(keyword.arg): keyword.value for keyword in node.keywords}
        bound = inspect.signature(call.function.python).bind(*given, **keywords)
        bound.apply_defaults()
        values = (
            self.stored(self.visit(value) if isinstance(value, ast.expr) else self.named(value), to)
            for value, to in zip(bound.arguments.values(), call.arguments, strict=True)
        )
        return self.called(self.function(call.function), *values)

    def rewrite_arguments(self, node: ast.Call) -> None:
        """Of a built-in."""
        roots = [e.operands[0] for e in self.compiled(ir.Apply, node) if e.python is math.sqrt]
        self.generic_visit(node)
        if errors := [self._facts.span(each).error for each in roots if each in self._facts.values]:
            error = ast.Constant(printed(max(errors)))
            node.args = [self.called(self._observer.radicand, node.args[0], error)]

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        facts = self._facts
        of_floats = [
            each
            for each in self.compiled(ir.Compare, node)
            if each in facts.doubts
            and not all(ir.is_integer(s.type) for s in (each.left, each.right))
        ]
        if not of_floats:
            return self.generic_visit(node)
        comparison = max(of_floats, key=facts.doubts.__getitem__)
        bits = max(facts.span(each.left).bits for each in of_floats)
        doubt = printed(facts.doubts[comparison]) + self.own_rounding * 2.0**-bits
        pairs = zip([node.left, *node.comparators], node.ops, node.comparators, strict=False)
        return _joined(ast.And(), [self._pair(*pair, comparison, doubt) for pair in pairs])

    def _pair(
        self, a: ast.expr, relation: ast.cmpop, b: ast.expr, comparison: ir.Compare, doubt: float
    ) -> ast.expr:
        if isinstance(b, ast.Tuple | ast.Set | ast.List):
            among = isinstance(relation, ast.In)
            each = ast.Eq() if among else ast.NotEq()
            tests = [self._pair(a, each, choice, comparison, doubt) for choice in b.elts]
            return _joined(ast.Or() if among else ast.And(), tests)
        (left, hold_left), (right, hold_right) = (
            self._temporary(self.visit(_copied(side))) for side in (a, b)
        )
        ends = [ast.BinOp(hold_left, ast.Sub(), hold_right), ast.Constant(doubt)]
        near = ast.Compare(ast.Constant(-doubt), [ast.LtE(), ast.LtE()], ends)
        outcome = ast.Compare(left, [relation], [right])
        asked = self.called(self._observer.close, self.named(comparison), left, right, outcome)
        return ast.IfExp(near, asked, outcome)


def _joined(operator: ast.boolop, tests: list[ast.expr]) -> ast.expr:
    return ast.BoolOp(operator, tests) if len(tests) > 1 else tests[0]


def _copied(tree: Any) -> Any:
    """Several times faster than deepcopy."""
    if isinstance(tree, list):
        return [_copied(item) for item in tree]
    if not isinstance(tree, ast.AST):
        return tree
    return type(tree)(**{name: _copied(value) for name, value in vars(tree).items()})
