"""Checks Python functions against the subset, and turns their statements into the tree."""

import ast
import sys
from collections.abc import Callable
from contextlib import nullcontext
from copy import copy
from typing import Any

from ecugen.compiler import ir
from ecugen.compiler.datatypes import Array, Choice, Inferred, Record, Type
from ecugen.compiler.parse_expressions import ExpressionParser
from ecugen.compiler.scope import Scope, checked_type
from ecugen.compiler.source import CompileError, Place, refusing_depth

_MOST_ROUNDS = 1024
_REMEDIES: dict[type, str] = {
    ast.While: "Use `for i in range(N)` with a break, so that the loop is bounded.",
    ast.Global: "Keep what changes in the state dataclass.",
    ast.Assert: "Declare the range instead, or test it with an if.",
    ast.Try: "Nothing in the C can raise. Test the condition with an if.",
    ast.Raise: "Nothing in the C can raise. Set an output or return early.",
    ast.FunctionDef: "Define the function at the top level of the file.",
}


class Parser:
    """Parses functions and all that they call, each once. Callees come first in `functions`."""

    def __init__(self) -> None:
        self.functions: dict[Any, ir.Function] = {}
        self.refusals: list[CompileError] = []
        self._open: list[Any] = []

    def function(self, python: Callable[..., Any], called_at: Place | None = None) -> ir.Function:
        if called_at and python in self._open:
            raise CompileError(
                called_at, f"'{python.__name__}' calls itself. Use a bounded loop, not recursion."
            )
        if python not in self.functions:
            self._open.append(python)
            # Only the outermost call has stack to spare for the refusal.
            with nullcontext() if called_at else refusing_depth(self._open):
                self.functions[python] = _FunctionParser(python, self).function
            self._open.pop()
        return self.functions[python]


class _FunctionParser:
    def __init__(self, python: Callable[..., Any], parser: Parser) -> None:
        self._scope = Scope(python)
        self._refuse = self._scope.refuse
        self._place = self._scope.source.place
        self._expressions = ExpressionParser(self._scope, parser.function)
        self._enclosing: list[type] = []
        node = self._scope.source.definition(python)
        assert isinstance(node, ast.FunctionDef)
        if node.decorator_list or node.args.vararg or node.args.kwarg:
            self._refuse(node, "decorators, *args and **kwargs are not in the subset. Remove them.")
        if python.__code__.co_firstlineno != node.lineno or hasattr(python, "__wrapped__"):
            self._refuse(
                node, f"'{node.name}' is wrapped or defined again elsewhere. Keep one plain def."
            )
        self.function = ir.Function(python, self._place(node), [], self._result(node))
        for argument in (*node.args.posonlyargs, *node.args.args, *node.args.kwonlyargs):
            variable = ir.Variable(argument.arg, self._type_of(argument), self._place(argument))
            self._scope.variables[argument.arg] = variable
            self.function.parameters.append(variable)
        self.function.body = self._block(node.body)

    def _result(self, node: ast.FunctionDef) -> ir.Variable | None:
        if node.returns is None:
            self._refuse(node, f"'{node.name}' needs a return annotation, such as -> None.")
        if ast.unparse(node.returns) == "None":
            return None
        kind = self._scope.declared_type(node.returns)
        if isinstance(kind, Record | Array):
            self._refuse(node, "a dataclass or an array cannot be returned. Pass one in to fill.")
        return ir.Variable(f"{node.name}()", kind, self._place(node))

    def _type_of(self, argument: ast.arg) -> Type:
        if argument.annotation:
            return self._scope.declared_type(argument.annotation)
        python = self.function.python
        owner = python.__qualname__.rpartition(".")[0]
        if not owner or self.function.parameters:
            self._refuse(argument, f"the parameter '{argument.arg}' needs a type annotation.")
        return checked_type(getattr(sys.modules[python.__module__], owner), self._place(argument))

    def _block(self, nodes: list[ast.stmt]) -> list[ir.Statement]:
        with self._scope.block():
            return [parsed for node in nodes if (parsed := self._statement(node))]

    def _head(
        self, node: ast.stmt, text: str = "", last: Any = None
    ) -> tuple[Place, str, list[str]]:
        """Of a compound statement, give the first line's text and last part."""
        comments = self._scope.source.comments(
            node.lineno, (last or node).end_lineno or node.lineno
        )
        return self._place(node), text or ast.unparse(node), comments

    def _statement(self, node: ast.stmt) -> ir.Statement | None:
        match node:
            case ast.Pass() | ast.Expr(value=ast.Constant()):
                return None
            case ast.Assign(targets=[target]):
                return self._assign(node, target, node.value)
            case ast.AnnAssign(target=ast.Name() as target, value=ast.expr() as value):
                return self._assign(node, target, value, self._scope.declared_type(node.annotation))
            case ast.AugAssign():
                whole = ast.copy_location(ast.BinOp(copy(node.target), node.op, node.value), node)
                return self._assign(node, node.target, whole)
            case ast.Expr(value=ast.Call() as value):
                call = self._expressions.call(value, effects=True)
                if not isinstance(call, ir.Call):
                    self._refuse(node, f"'{call.text}' has no effect. Assign its result.")
                return ir.Run(*self._head(node), call)
            case ast.If():
                head = self._head(node, f"if {ast.unparse(node.test)}:", node.test)
                condition = self._expressions.flag(node.test, effects=True)
                return ir.If(*head, condition, self._block(node.body), self._block(node.orelse))
            case ast.Match():
                return self._match(node)
            case ast.For(orelse=[]):
                return self._for(node)
            case ast.Break():
                if self._enclosing[-1] is ast.Match:
                    self._refuse(node, "break inside match is not in the subset. Use if and elif.")
                return ir.Jump(*self._head(node), "break")
            case ast.Continue():
                return ir.Jump(*self._head(node), "continue")
            case ast.Return():
                return self._return(node)
        remedy = _REMEDIES.get(
            type(node), "Use single assignments, calls, if, match, for and return."
        )
        self._refuse(node, f"'{ast.unparse(node).splitlines()[0]}' is not in the subset. {remedy}")

    def _assign(
        self, node: ast.stmt, target: ast.expr, given: ast.expr, declared: Type | None = None
    ) -> ir.Assign:
        value = self._expressions.parse(given, effects=True)
        if isinstance(target, ast.Name):
            self._declare(target, value, declared)
        destination = self._expressions.parse(target)
        variable = destination.variable if isinstance(destination, ir.Read) else None
        if not variable:
            if not isinstance(destination, ir.Member | ir.Element):
                self._refuse(node, f"'{destination.text}' is a constant. Keep it in the state.")
            if isinstance(destination.type, Record | Array):
                self._refuse(node, "a whole dataclass or array cannot be assigned. Copy its parts.")
            if ir.has_effects(value) and not _is_fixed(destination):
                self._refuse(node, "this call may change the index. Assign to a variable first.")
            self._expressions.mark_written(target, destination)
        value = self._expressions.into(given, value, destination.text, destination.type, variable)
        return ir.Assign(*self._head(node), destination, value)

    def _declare(self, name: ast.Name, value: ir.Expression, declared: Type | None) -> None:
        if known := self._scope.variables.get(name.id):
            if known.counts_a_loop or isinstance(known.type, Record | Array):
                self._refuse(name, f"'{name.id}' cannot be assigned again. Use another name.")
            if declared and declared != known.type:
                self._refuse(name, f"'{name.id}' has another type already. Use another name.")
            return
        is_reference = isinstance(value.type, Record | Array)
        if name.id in self._scope.ended and ast.For in self._enclosing and not is_reference:
            # In the next round, Python would overwrite it under its earlier meaning.
            self._refuse(name, f"'{name.id}' had another use above. Use another name.")
        inferred = Inferred(ir.is_integer(value.type)) if ir.is_number(value.type) else value.type
        variable = self._new_variable(name.id, declared or inferred, name)
        if is_reference:
            root = next(part for part in ir.walk(value) if isinstance(part, ir.Read))
            variable.refers_to = root.variable

    def _new_variable(self, name: str, kind: Type, node: ast.expr | ast.stmt) -> ir.Variable:
        if name in self._scope.variables:
            self._refuse(node, f"'{name}' is in use already. Give the loop another name.")
        variable = self._scope.variables[name] = ir.Variable(name, kind, self._place(node))
        self.function.locals.append(variable)
        return variable

    def _match(self, node: ast.Match) -> ir.Match:
        subject = self._expressions.parse(node.subject)
        if not (isinstance(subject.type, Choice) or ir.is_integer(subject.type)):
            self._refuse(node, f"'{subject.text}' is neither an enum nor an int. Use if and elif.")
        cases, seen = [], set()
        self._enclosing.append(ast.Match)
        for case in node.cases:
            if case.guard:
                self._refuse(case.guard, "a guard is not in the subset. Put an if inside the case.")
            values = self._pattern(case.pattern, subject)
            for value in values:
                if value.value in seen:
                    self._refuse(case.pattern, f"'{value.text}' has a case already. Remove one.")
                seen.add(value.value)
            line = case.pattern.lineno
            head = f"case {ast.unparse(case.pattern)}:", self._scope.source.comments(line, line)
            cases.append(ir.Case(self._place(case.pattern), *head, values, self._block(case.body)))
        self._enclosing.pop()
        return ir.Match(*self._head(node, f"match {subject.text}:", node.subject), subject, cases)

    def _pattern(self, pattern: ast.pattern, subject: ir.Expression) -> list[ir.Constant]:
        match pattern:
            case ast.MatchAs(pattern=None, name=None):
                return []
            case ast.MatchOr() if all(isinstance(p, ast.MatchValue) for p in pattern.patterns):
                return [value for p in pattern.patterns for value in self._pattern(p, subject)]
            case ast.MatchValue():
                value = self._expressions.parse(pattern.value)
                both_ints = ir.is_integer(value.type) and ir.is_integer(subject.type)
                if isinstance(value, ir.Constant) and (both_ints or value.type == subject.type):
                    return [value]
        self._refuse(pattern, f"a case lists values that '{subject.text}' can have, or is `_`.")

    def _for(self, node: ast.For) -> ir.For:
        counter, counts, item = self._loop_parts(node)
        head = self._head(
            node, f"for {ast.unparse(node.target)} in {ast.unparse(node.iter)}:", node.iter
        )
        with self._scope.block():
            variable = self._new_variable(counter, Inferred(True), node)
            variable.counts_a_loop = True
            body: list[ir.Statement] = []
            if item:
                name, array = item
                if name.id in self._scope.variables:
                    self._refuse(
                        node, f"'{name.id}' is in use already. Give the loop another name."
                    )
                self._scope.ended.discard(name.id)  # it is assigned afresh in each round
                element = ast.Subscript(array, ast.copy_location(ast.Name(counter), node))
                fetch = ast.copy_location(
                    ast.Assign([name], ast.copy_location(element, node)), node
                )
                body.append(self._assign(fetch, name, element))
                body[0].comments, body[0].text = [], ""
            self._enclosing.append(ast.For)
            body += self._block(node.body)
            self._enclosing.pop()
            if item:
                self._scope.end(item[0].id)
        return ir.For(*head, variable, counts, body)

    def _loop_parts(self, node: ast.For) -> tuple[str, range, tuple[ast.Name, ast.expr] | None]:
        """The counter's name, its values, and the name for each element of which array."""
        called = self._scope.static(node.iter.func) if isinstance(node.iter, ast.Call) else None
        match node.target, node.iter:
            case ast.Name(id=name), ast.Call(args=limits, keywords=[]) if called is range:
                counter = self._scope.unused_name("repeat") if name == "_" else name
                return counter, self._counts(node, limits), None
            case ast.Tuple(elts=[ast.Name(id=counter), ast.Name() as item]), ast.Call(
                args=[array], keywords=[]
            ) if called is enumerate:
                pass
            case ast.Name() as item, array if called is None:
                counter = self._scope.unused_name(f"{item.id}_index")
            case _:
                self._refuse(node, "loop over range(...), an array, or enumerate(array).")
        if isinstance(constants := self._scope.static(array), tuple) and constants:
            return counter, range(len(constants)), (item, array)
        parsed = self._expressions.parse(array)
        if not (isinstance(parsed.type, Array) and _is_fixed(parsed)):
            self._refuse(node, f"'{parsed.text}' is not a fixed array. Loop over range(...).")
        return counter, range(parsed.type.length), (item, array)

    def _counts(self, node: ast.For, given: list[ast.expr]) -> range:
        limits = []
        for limit in map(self._expressions.parse, given):
            if not (isinstance(limit, ir.Constant) and ir.is_integer(limit.type)):
                self._refuse(node, f"'{limit.text}' is no constant int. Loop to one, and break.")
            limits.append(int(limit.number))
        if not 1 <= len(limits) <= 3 or limits[2:] == [0] or max(map(abs, limits)) >= 2**30:
            self._refuse(node, "these are not the limits of a range. Correct them.")
        if len(range(*limits)) > _MOST_ROUNDS:
            self._refuse(node, f"a loop has at most {_MOST_ROUNDS} rounds. Spread it over ticks.")
        return range(*limits)

    def _return(self, node: ast.Return) -> ir.Return:
        result = self.function.result
        if node.value is None or ast.unparse(node.value) == "None":
            if result:
                self._refuse(node, "this function has a result. Return a value.")
            return ir.Return(*self._head(node), None)
        if not result:
            self._refuse(node, "this function is annotated -> None. Declare its result.")
        value = self._expressions.parse(node.value, effects=True)
        value = self._expressions.into(node.value, value, result.name, result.type, result)
        return ir.Return(*self._head(node), value)


def _is_fixed(path: ir.Expression) -> bool:
    """Whether nothing that runs meanwhile can change which element the path names."""
    return all(
        isinstance(part.index, ir.Constant)
        or (isinstance(part.index, ir.Read) and part.index.variable.counts_a_loop)
        for part in ir.walk(path)
        if isinstance(part, ir.Element)
    )
