"""Turns the statements of one function into the tree, and notes those that it refuses."""

import ast
from collections import Counter
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from itertools import chain
from typing import Any, get_args, get_origin

from ecugen.compiler.lowering import aggregates, operators, variable_range
from ecugen.compiler.lowering.aggregates import Aggregate, Value
from ecugen.compiler.lowering.scope import RefusedError, Scope, assigned_names
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Array, Choice, Number, Type
from ecugen.compiler.model.source import CompileError, Place, Site
from ecugen.compiler.parse.assignments import Assignment
from ecugen.compiler.parse.expressions import ExpressionParser
from ecugen.compiler.parse.sequences import Series, counting

_HEADS: dict[type, str] = {ast.If: "test", ast.Match: "subject", ast.For: "iter"}
_REMEDIES: dict[type, str] = {
    ast.While: "Use `for i in range(N)` with a break, so that the loop is bounded.",
    ast.For: "In place of its else, set a bool before the break.",
    ast.Global: "Keep what changes in the state dataclass.",
    ast.Assert: "Declare the range instead, or test it with an if.",
    ast.Try: "Nothing in the C can raise. Test the condition with an if.",
    ast.Raise: "Nothing in the C can raise. Set an output or return early.",
    ast.FunctionDef: "Define the function at the top level of the file.",
    ast.Import: "Import it at the top of the file.",
    ast.ImportFrom: "Import it at the top of the file.",
    ast.AnnAssign: "Annotate a name where it gets its first value.",
}


class StatementParser:
    def __init__(self, scope: Scope, callee: Callable[[Any, Place], ir.Function]) -> None:
        self._scope, self._function, self._refuse = scope, scope.function, scope.refuse
        self._expressions = ExpressionParser(scope, callee)
        self.result_is_known = False

    def block(self, nodes: list[ast.stmt]) -> list[ir.Statement]:
        with self._scope.block():
            return [parsed for node in nodes for parsed in self._quoted(node)]

    def _quoted(self, node: ast.stmt) -> list[ir.Statement]:
        """All that it becomes. Only the first quotes the source."""
        scope = self._scope
        with scope.collecting() as statements:
            try:
                if last := self._statement(node):
                    statements.append(last)
            except (CompileError, RefusedError) as error:
                scope.note(error)
                return [self._refused(node)]
        if statements:
            head = getattr(node, _HEADS.get(type(node), ""), node)
            first, last_line = statements[0], head.end_lineno or node.lineno
            first.place = replace(first.place, line=node.lineno)
            first.text = ast.unparse(node).splitlines()[0]
            first.comments = scope.source.comments(node.lineno, last_line)
        return statements

    def _refused(self, node: ast.stmt) -> ir.Refused:
        """Looks for more refusals within it, and notes what it would have changed."""
        scope, place = self._scope, self._scope.source.place(node)
        owners = [node, *getattr(node, "cases", ()), *getattr(node, "handlers", ())]
        owners *= not isinstance(node, ast.FunctionDef | ast.ClassDef)
        blocks = [getattr(e, part, []) for e in owners for part in ("body", "orelse", "finalbody")]
        names = Counter(assigned_names([node]))
        scope.unknown.update(names - Counter(assigned_names(chain(*blocks))))
        scope.enclosing.append(ast.While)
        inside = [statement for block in blocks for statement in self.block(block)]
        scope.enclosing.pop()
        for each in ast.walk(node):
            if isinstance(each, ast.Attribute | ast.Subscript) and isinstance(each.ctx, ast.Store):
                with scope.trying():
                    fields = _fields(scope.site(each), self._expressions.value(each))
                    inside += (ir.Assign(place, "", [], field, field) for field in fields)
        known = (
            e for name in names.keys() & scope.names for e in aggregates.leaves(scope.names[name])
        )
        variables = [each.variable for each in known if isinstance(each, ir.Read)]
        may_leave = isinstance(node, ast.Return | ast.Break | ast.Raise | ast.Assert)
        return ir.Refused(place, "", [], variables, may_leave, inside)

    def _statement(self, node: ast.stmt) -> ir.Statement | None:
        """Its last statement. Any before that go to the scope."""
        scope, place = self._scope, self._scope.source.place(node)
        match node:
            case ast.Pass() | ast.Expr(value=ast.Constant()):
                return None
            case ast.Assign():
                self._assign(node, node.targets, node.value)
                return None
            case ast.AnnAssign(target=ast.Name() as target, value=ast.expr() as value):
                self._assign(node, [target], value, node.annotation)
                return None
            case ast.AugAssign():
                whole = ast.copy_location(ast.BinOp(copy(node.target), node.op, node.value), node)
                self._assign(node, [node.target], whole)
                return None
            case ast.Expr(value=ast.Call(func=ast.Attribute(attr="sort") as method) as value) if (
                self._is_list(method.value)
            ):
                self._sort(value, method.value)
                return None
            case ast.Expr(value=ast.Call() as value):
                call = self._expressions.calls.parse(value, effects=True)
                if not isinstance(call, ir.Call):
                    self._refuse(node, f"'{ast.unparse(value)}' has no effect. Assign its result.")
                return ir.Run(place, "", [], call)
            case ast.If():
                condition = self._expressions.test(node.test, effects=True)
                return ir.If(place, "", [], condition, *map(self.block, (node.body, node.orelse)))
            case ast.Match():
                return self._match(node)
            case ast.For(orelse=[]):
                with scope.block():
                    return self._for(node)
            case ast.Break():
                if scope.enclosing[-1] is ast.Match:
                    self._refuse(node, "break inside match is not in the subset. Use if and elif.")
                return ir.Jump(place, "", [], "break")
            case ast.Continue():
                return ir.Jump(place, "", [], "continue")
            case ast.Return():
                return ir.Return(place, "", [], self._returned(node))
        remedy = _REMEDIES.get(type(node), "Use assignments, calls, if, match, for and return.")
        self._refuse(node, f"'{ast.unparse(node).splitlines()[0]}' is not in the subset. {remedy}")

    def _is_list(self, node: ast.expr) -> bool:
        kind = None
        with self._scope.trying():
            kind = aggregates.kind_of(self._expressions.value(node))
        return kind is list

    def _sort(self, call: ast.Call, items: ast.expr) -> None:
        """As `items[:] = sorted(items)`."""
        value = self._expressions.calls.sorted(call, [items, *call.args])
        target = ast.copy_location(ast.Subscript(items, ast.Slice(), ast.Store()), call)
        Assignment(self._scope, self._expressions).assign([target], value)

    def _assign(
        self,
        node: ast.stmt,
        targets: list[ast.expr],
        given: ast.expr,
        annotation: ast.expr | None = None,
    ) -> None:
        scope, sequences = self._scope, self._expressions.sequences
        value: Value
        match targets:
            case [ast.Tuple() | ast.List() | ast.Subscript(slice=ast.Slice())] if (
                sequences.is_iterator(given)
            ):
                value = aggregates.sequence(scope.site(given), list, sequences.listed(given))
            case _:
                value = self._expressions.value(given, effects=True)
        if isinstance(node, ast.AugAssign) and isinstance(value, Aggregate):
            self._refuse(node, "the length of a list is fixed. Write `a = a[1:] + [new]`.")
        declared = self._declared(annotation, value) if annotation else None
        Assignment(scope, self._expressions).assign(targets, value, declared)
        match targets, value:
            case [ast.Name(id=name)], ir.Expression() as number if ir.is_integer(number.type):
                if scope.assignments[name] == 1 and isinstance(made := scope.names[name], ir.Read):
                    scope.bounds[made.variable] = variable_range.bounds(number, scope.bounds)
                if node in scope.definition.body and scope.assignments[name] == 1:
                    with scope.trying():
                        if not isinstance(declared, Number):  # a declared range could saturate it
                            scope.counts[name] = self._expressions.count(given, "")

    def _declared(self, node: ast.expr, value: Value) -> Type | None:
        annotation = self._scope.annotation(node)
        if isinstance(value, Aggregate) and get_origin(annotation) is value.kind:
            match get_args(annotation):
                case [element] if value.kind is list and get_origin(element) not in (list, tuple):
                    return Array(self._scope.checked_type(element, node), len(value.parts))
                case _ if "Annotated" not in repr(annotation):  # it declares no range
                    return None
        return self._scope.checked_type(annotation, node)

    def _match(self, node: ast.Match) -> ir.Match:
        scope, subject = self._scope, self._expressions.scalar(node.subject)
        if not (isinstance(subject.type, Choice) or ir.is_integer(subject.type)):
            self._refuse(node, f"'{subject.text}' is neither an enum nor an int. Use if and elif.")
        seen: set[object] = set()

        def labels(case: ast.match_case) -> list[ir.Constant]:
            if case.guard:
                self._refuse(case.guard, "a guard is not in the subset. Put an if inside the case.")
            values = self._pattern(case.pattern, subject)
            for value in values:
                if value.value in seen:
                    self._refuse(case.pattern, f"'{value.text}' has a case already. Remove one.")
                seen.add(value.value)
            return values

        cases = []
        for case, values in zip(node.cases, scope.each(labels, node.cases), strict=True):
            place, text = scope.source.place(case.pattern), ast.unparse(case.pattern)
            comments = scope.source.comments(place.line, place.line)
            scope.enclosing.append(ast.Match)
            cases.append(ir.Case(place, f"case {text}:", comments, values, self.block(case.body)))
            scope.enclosing.pop()
        return ir.Match(scope.source.place(node), "", [], subject, cases)

    def _pattern(self, pattern: ast.pattern, subject: ir.Expression) -> list[ir.Constant]:
        match pattern:
            case ast.MatchAs(pattern=None, name=None):
                return []
            case ast.MatchOr() if all(isinstance(p, ast.MatchValue) for p in pattern.patterns):
                return [value for p in pattern.patterns for value in self._pattern(p, subject)]
            case ast.MatchValue():
                value = self._expressions.scalar(pattern.value)
                both_ints = ir.is_integer(value.type) and ir.is_integer(subject.type)
                if isinstance(value, ir.Constant) and (both_ints or value.type == subject.type):
                    return [value]
        self._refuse(pattern, f"a case lists values that '{subject.text}' can have, or is `_`.")

    def _for(self, node: ast.For) -> ir.For:
        scope = self._scope
        names = [
            name for name in assigned_names([node.target]) if name != "_" or "_" in scope.loaded
        ]
        for name in names:
            if name in scope.names or names.count(name) > 1:
                self._refuse(node, f"'{name}' is in use already. Give the loop another name.")

        def hold(at: Site, value: Value) -> Value:
            return Assignment(scope, self._expressions).hold(at, value)

        at, sequences = scope.site(node.iter), self._expressions.sequences
        if varying := sequences.varying(node.iter):
            start, stop = (
                self._kept(at, "start", varying.start),
                self._kept(at, "stop", varying.stop),
            )
            varying = variable_range.VariableRange(varying.counts, start, stop)
        series = counting(at, varying.counts) if varying else sequences.series(node.iter, hold)
        name, counts, target, items = _loop_parts(node.target, series)
        if name not in names:
            name = scope.unused_name(f"{names[-1]}_index" if names else "repeat")
        counter = scope.local(Site(scope.source.place(node), name), name, operators.INT)
        counter.variable.counts_a_loop = True
        scope.bounds[counter.variable] = min(counts, default=0), max(counts, default=0)
        scope.names[name] = counter
        scope.borrowed.add(name)
        scope.ended.difference_update(names)  # they are assigned afresh in each round
        scope.unknown.difference_update(names)
        scope.enclosing.append(ast.For)
        try:
            with scope.collecting() as body:
                if target and set(names) - {name}:
                    Assignment(scope, self._expressions).assign([target], items.item(counter))
                elif target and not set(assigned_names([target])):
                    self._refuse(node, "a loop assigns only names. Store the item in its body.")
            body += self.block(node.body)
        finally:
            scope.enclosing.pop()
            for each in names:
                scope.end(each)
        if varying:
            body = _skipping(at, varying, counter, body) + body
        loop = ir.For(counter.place, "", [], counter.variable, counts, body)
        scope.aliases.iterated[loop] = series.arrays
        return loop

    def _kept(self, at: Site, wish: str, limit: ir.Expression) -> ir.Expression:
        """Python takes a limit once, so one that the loop could change goes into a variable."""
        scope = self._scope

        def stays(node: object) -> bool:
            if isinstance(node, ir.Read):
                return node.variable.counts_a_loop or scope.assignments[node.variable.name] == 1
            return isinstance(node, ir.Constant | ir.Binary)

        if all(map(stays, ir.walk(limit))):
            return limit
        name = scope.unused_name(wish)
        kept = scope.local(at.saying(name), name, operators.INT)
        stored = operators.stored(at, limit, kept.type, kept.variable)
        scope.statements.append(ir.Assign(at.place, "", [], kept, stored))
        return kept

    def _returned(self, node: ast.Return) -> ir.Expression | None:
        result = self._function.result
        if node.value is None or ast.unparse(node.value) == "None":
            if result:
                self._refuse(node, "this function has a result. Return a value.")
            return None
        if not self.result_is_known:
            self._expressions.value(node.value, effects=True)
            raise RefusedError
        if not result:
            self._refuse(node, "this function is annotated -> None. Declare its result.")
        value = self._expressions.scalar(node.value, effects=True)
        at = Site(self._scope.source.place(node.value), result.name)
        return operators.stored(at, value, result.type, result)


def _skipping(
    at: Site, varying: variable_range.VariableRange, counter: ir.Read, body: list[ir.Statement]
) -> list[ir.Statement]:
    """Passes over the rounds that lie outside the limits. MISRA 15.4 allows a loop one break."""
    breaks = any(isinstance(e, ir.Jump) and e.kind == "break" for s in body for e in ir.walk(s))
    leave = ir.Jump(at.place, "", [], "continue" if breaks else "break")
    jumps = leave, ir.Jump(at.place, "", [], "continue")
    tests = varying.unfinished(at, counter), varying.begun(at, counter)
    return [
        ir.If(at.place, "", [], operators.negated(at, test), [jump], [])
        for test, jump in zip(tests, jumps, strict=True)
        if not isinstance(test, ir.Constant)
    ]


def _loop_parts(target: ast.expr, series: Series) -> tuple[str, range, ast.expr | None, Series]:
    """The name that can be the C's counter, its values, and what is fetched in each round."""
    match target:
        case ast.Name() if series.counts is not None:
            return target.id, series.counts, None, series
        case ast.Tuple(elts=[ast.Name() as first, item]) if series.numbered and not isinstance(
            item, ast.Starred
        ):
            return first.id, range(series.length), item, series.numbered
    return "", range(series.length), target, series


def _fields(at: Site, value: Value) -> list[ir.Expression]:
    """All numbers, bools and enums in it."""
    if isinstance(value, Aggregate) or aggregates.kind_of(value):
        return [
            field for each in aggregates.parts_of(at, value).values() for field in _fields(at, each)
        ]
    return [value] if isinstance(value, ir.Read | ir.Member | ir.Element) else []
