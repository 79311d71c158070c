"""A function's own source, with the two things added that CPython lacks beside the C.

It saturates where a range is declared, and asks before it decides a comparison that rounding can
tip, or makes an int of a float. All else runs as it is written.
"""

import ast
import dataclasses
import inspect
import math
from collections.abc import Callable
from functools import partial
from types import CodeType, FunctionType
from typing import Any, Protocol

from ecugen.compiler.analysis.report import printed
from ecugen.compiler.intervals.facts import Facts
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Number
from ecugen.compiler.model.source import Extent, extent, source_of
from ecugen.compiler.operations.roots import OTHER_LEG
from ecugen.reference import aggregate_assignment, rounding
from ecugen.reference.cells import OWN_ROUNDING

_Key = tuple[type, Extent]  # the kind of node, and its place in the source
_Comprehension = ast.ListComp | ast.GeneratorExp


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
        self._rebinding = aggregate_assignment.Rebinding()
        self._rebinds = False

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
            self._nodes.setdefault((type(node), node.place.extent), []).append(node)
        tree = self.visit(_copied(source_of(python).definition(python)))
        module = ast.fix_missing_locations(ast.Module([tree], []))
        parts = compile(module, function.place.path, "exec", dont_inherit=True).co_consts
        made = FunctionType(next(p for p in parts if isinstance(p, CodeType)), self._globals)
        return self._rebinding.around(made) if self._rebinds else made

    def named(self, value: object) -> ast.Name:
        """A global for this value, under a name that no source can have."""
        name = f"<{len(self._globals)}>"
        self._globals[name] = value
        return ast.Name(name, ast.Load())

    def called(self, function: object, *arguments: ast.expr) -> ast.Call:
        return ast.Call(self.named(function), list(arguments), [])

    def compiled(self, kind: type, node: ast.expr | ast.stmt) -> list[Any]:
        """What the compiler made of the node: within a comprehension, something for each item."""
        return self._nodes.get((kind, extent(node)), [])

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
        node.returns = None
        return self.generic_visit(node)

    def visit_Assign(self, node: ast.Assign | ast.AnnAssign | ast.AugAssign) -> list[ast.stmt]:
        targets, value = node.targets if isinstance(node, ast.Assign) else [node.target], node.value
        assert value
        if isinstance(node, ast.AugAssign):
            before = _copied(node.target)
            before.ctx = ast.Load()
            value = ast.copy_location(ast.BinOp(before, node.op, value), node)
        given: ast.expr = self.visit(value)
        statements: list[ast.stmt] = []
        if targets[1:]:
            given, hold = self._temporary(given)
            statements.append(ast.Expr(hold))
        statements += (each for target in targets for each in self._assigned(target, given))
        return [ast.copy_location(each, node) for each in statements]

    def visit_AnnAssign(self, node: ast.AnnAssign) -> list[ast.stmt]:
        return self.visit_Assign(node)

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.stmt]:
        return self.visit_Assign(node)

    def _assigned(self, target: ast.expr, value: ast.expr) -> list[ast.stmt]:
        if isinstance(target, ast.Tuple | ast.List):
            stores = []
            for n, inner in enumerate(target.elts):
                name = self.named(None).id
                held, holding = ast.Name(name, ast.Load()), ast.Name(name, ast.Store())
                starred = isinstance(inner, ast.Starred) and inner.value
                target.elts[n] = ast.Starred(holding, ast.Store()) if starred else holding
                stores += self._assigned(starred or inner, held)
            return [ast.Assign([target], value), *stores]
        assignments = self.compiled(ir.Assign, target)
        parts = {each.part: each.value for each in assignments if each.part}
        if not parts:
            value = self.stored(value, assignments[0].value) if assignments else value
            return [ast.Assign([self.visit(target)], value)]
        key = target.slice if isinstance(target, ast.Subscript) else None
        if isinstance(key, ast.Slice):
            limits = (each or ast.Constant(None) for each in (key.lower, key.upper, key.step))
            key, value = self.called(slice, *limits), self.called(list, value)
        elif key:
            key = self.visit(key)
        saturating = {
            part: partial(self._saturated, store)
            for part, store in parts.items()
            if isinstance(store.type, Number)
        }
        value = self.called(aggregate_assignment.with_stores, value, self.named(saturating))
        if not isinstance(target, ast.Attribute | ast.Subscript):
            return [ast.Assign([target], value)]
        self._rebinds = True
        place = self.visit(target.value), key or ast.Constant(getattr(target, "attr", ""))
        return [ast.Expr(self.called(self._rebinding.assign, value, *place))]

    def _saturated(self, store: ir.Store, value: float) -> float:
        assert isinstance(store.type, Number)
        inside = store.type.range.low <= value <= store.type.range.high
        return value if inside else self._observer.beyond(store, value)

    def visit_Return(self, node: ast.Return) -> ast.AST:
        if node.value and (store := self.compiled(ir.Return, node)[0].value):
            node.value = self.stored(self.visit(node.value), store)
        return node

    def visit_ListComp(self, node: _Comprehension) -> ast.AST:
        """Python allows no `:=` in what a comprehension loops over, so that is taken beforehand."""
        self.generic_visit(node)
        result: ast.expr = node
        for n, loop in enumerate(node.generators):
            if any(isinstance(each, ast.NamedExpr) for each in ast.walk(loop.iter)):
                loop.iter, hold = self._temporary(loop.iter)
                taken = ast.Compare(hold, [ast.IsNot()], [ast.Constant(None)])
                if n:
                    node.generators[n - 1].ifs.append(taken)
                else:
                    result = ast.BoolOp(ast.And(), [taken, node])
        return result

    def visit_GeneratorExp(self, node: ast.GeneratorExp) -> ast.AST:
        return self.visit_ListComp(node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        tests = self._rounding_tests(node)
        self.generic_visit(node)
        node.left = self._within_domain(node, node.left)
        if not tests:
            return node
        divided = rounding.remainder if isinstance(node.op, ast.Mod) else rounding.floor_divided
        return self.called(divided, tests, node.left, node.right)

    def _rounding_tests(self, node: ast.expr) -> ast.expr | None:
        """Where the node makes an int of a float."""
        facts = self._facts
        if not (reached := [e for e in self.compiled(ir.Rounding, node) if e in facts.doubts]):
            return None
        made = max(reached, key=facts.doubts.__getitem__)
        largest = max(facts.span(each.left).largest for each in reached)
        doubt = printed(facts.doubts[made]) + self.own_rounding * float(largest) * 2.0**-31
        tests = (self._test(relation, made, doubt) for relation in (ast.GtE(), ast.Gt()))
        return self.called(rounding.Tests, *tests)

    def _test(self, relation: ast.cmpop, comparison: Any, doubt: float) -> ast.Lambda:
        names = ast.arguments([], [ast.arg("a"), ast.arg("b")], None, [], [], None, [])
        a, b = ast.Name("a", ast.Load()), ast.Name("b", ast.Load())
        return ast.Lambda(names, self._pair(a, relation, b, comparison, doubt))

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if not (calls := self.compiled(ir.Call, node)):
            tests = self._rounding_tests(node)
            self.rewrite_arguments(node)
            if tests:
                return self.called(rounding.whole, tests, node.func, *node.args)
            if self.static(node.func) is math.copysign and (doubted := self._doubted(node)):
                return self.called(_with_sign, self._test(ast.Lt(), *doubted), *node.args)
            if self.static(node.func) is dataclasses.replace:
                node.func = self.named(aggregate_assignment.replaced)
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

    def static(self, node: ast.expr) -> Any:
        """What a global name, or a dotted path from one, stands for."""
        if isinstance(node, ast.Attribute):
            return getattr(self.static(node.value), node.attr, None)
        return self._globals.get(node.id) if isinstance(node, ast.Name) else None

    def rewrite_arguments(self, node: ast.Call) -> None:
        """Of a built-in."""
        self.generic_visit(node)
        if node.args and not isinstance(node.args[0], ast.Starred):
            node.args[0] = self._within_domain(node, node.args[0])

    def _within_domain(self, node: ast.expr, operand: ast.expr) -> ast.expr:
        """Where the node takes a root of the operand, or its asin or acos."""
        facts, radicand = self._facts, self._observer.radicand
        for root, kept in ((math.sqrt, radicand), (OTHER_LEG, partial(_within_one, radicand))):
            given = [e.operands[0] for e in self.compiled(ir.Apply, node) if e.python is root]
            if errors := [facts.span(each).error for each in given if each in facts.values]:
                return self.called(kept, operand, ast.Constant(printed(max(errors))))
        return operand

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        if not (doubted := self._doubted(node)):
            return self.generic_visit(node)
        pairs = zip([node.left, *node.comparators], node.ops, node.comparators, strict=False)
        return _joined(ast.And(), [self._pair(*pair, *doubted) for pair in pairs])

    def _doubted(self, node: ast.expr) -> tuple[ir.Compare, float] | None:
        """Where the node compares floats: the comparison, and how near rounding can tip it."""
        facts = self._facts
        of_floats = [
            each
            for each in self.compiled(ir.Compare, node)
            if each in facts.doubts
            and not all(ir.is_integer(s.type) for s in (each.left, each.right))
        ]
        if not of_floats:
            return None
        comparison = max(of_floats, key=facts.doubts.__getitem__)
        bits = max(facts.span(each.left).bits for each in of_floats)
        return comparison, printed(facts.doubts[comparison]) + self.own_rounding * 2.0**-bits

    def _pair(
        self, a: ast.expr, relation: ast.cmpop, b: ast.expr, comparison: Any, doubt: float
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
        near: ast.expr = ast.Compare(ast.Constant(-doubt), [ast.LtE(), ast.LtE()], ends)
        if isinstance(comparison, ir.Rounding) and _is_exact(comparison, self._facts):
            near = ast.BoolOp(ast.And(), [near, ast.Compare(left, [ast.NotEq()], [right])])
        outcome = ast.Compare(left, [relation], [right])
        asked = self.called(self._observer.close, self.named(comparison), left, right, outcome)
        return ast.IfExp(near, asked, outcome)


def _within_one(radicand: Callable[[float, float], float], value: float, error: float) -> float:
    if abs(value) > 1 and not radicand(1 - abs(value), error):
        return math.copysign(1, value)
    return value


def _with_sign(below: rounding.Test, value: float, sign: float) -> float:
    """Untipped, it is `math.copysign`, for -0.0 too."""
    return math.copysign(value, -1 if below(sign, 0) else abs(sign) or sign)


def _is_exact(made: ir.Rounding, facts: Facts) -> bool:
    """Whether a float that lies right on a step does so in the C too."""
    span = facts.span(made.left)
    return not facts.doubts[made] and span.largest <= 2.0 ** (53 - span.bits)


def _joined(operator: ast.boolop, tests: list[ast.expr]) -> ast.expr:
    return ast.BoolOp(operator, tests) if len(tests) > 1 else tests[0]


def _copied(tree: Any) -> Any:
    """Several times faster than deepcopy."""
    if isinstance(tree, list):
        return [_copied(item) for item in tree]
    if not isinstance(tree, ast.AST):
        return tree
    return type(tree)(**{name: _copied(value) for name, value in vars(tree).items()})
