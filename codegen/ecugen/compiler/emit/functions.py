"""Writes one function as C, each statement under the Python line that it comes from."""

import inspect
from collections import Counter
from collections.abc import Iterable
from functools import cache

from ecugen.compiler import ctext
from ecugen.compiler.ctext import comment, indented
from ecugen.compiler.emit.expressions import ExpressionWriter
from ecugen.compiler.emit.quoting import Quoter
from ecugen.compiler.intervals.facts import Facts
from ecugen.compiler.intervals.spans import Span
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Array, Choice, Flag, Inferred, Record
from ecugen.compiler.model.fixed import to_counts

CORRUPT = "No member has this value: the enum is corrupt."


def signature(function: ir.Function) -> str:
    changed = _changed_parameters(function)
    parameters = ", ".join(
        f"{p.type.c_type} fx_given_{p.name}" if p in changed else ctext.declaration(p)
        for p in function.parameters
    )
    result = function.result.type.c_type if function.result else "void"
    return f"{result} {ctext.function_name(function.python)}({parameters or 'void'})"


def _changed_parameters(function: ir.Function) -> list[ir.Variable]:
    """MISRA 17.8 wants these copied first."""
    assigned = _assignments(function.body)
    return [p for p in function.parameters if assigned[p]]


def describe(variable: ir.Variable, facts: Facts) -> str:
    if not isinstance(variable.type, Inferred) or variable not in facts.values:
        return ctext.describe(variable.type)
    span = facts.span(variable)
    return str(span) if variable.type.integer else f"{span}, {ctext.scaling_text(span.bits)}"


def heading(function: ir.Function, facts: Facts) -> list[str]:
    """The docstring, and the scaling of what goes in and comes out."""
    lines = [comment(f"{function.place.short}  def {function.python.__qualname__}")]
    lines += ctext.comment_block(inspect.getdoc(function.python) or "")
    for variable in (*function.parameters, function.result):
        if variable and (text := describe(variable, facts)):
            lines.append(
                comment(f"  {'result' if variable is function.result else variable.name}: {text}")
            )
    return lines


class FunctionWriter:
    def __init__(self, function: ir.Function, facts: Facts) -> None:
        self._function, self._facts = function, facts
        self._expressions = ExpressionWriter(facts)
        self._quoter = Quoter(function.place.path)
        self._mentions, self._assigned = _mentions(function.body), _assignments(function.body)
        self._reads = cache(lambda statement: _mentions([statement]))
        self._declared = set(function.parameters)
        self._hoisted: list[ir.Variable] = []
        self._unread: set[ir.Variable] = set()
        self._block(function.body)
        # Only now is it known what the C never reads, which a C compiler would warn about.
        self._unread = {*function.parameters, *function.locals} - self._expressions.read
        self._declared, self._hoisted = set(function.parameters), []
        self._expressions = ExpressionWriter(facts)
        self.lines = self._definition()
        self.called, self.headers = self._expressions.called, self._expressions.headers

    def _definition(self) -> list[str]:
        function = self._function
        body = self._block(function.body)
        if function.result and not self._returns(function.body):
            body.append(f"return {_zero(function.result)}; {comment('never reached')}")
        start = [line for table in self._expressions.tables.values() for line in table]
        for p in _changed_parameters(function):
            start.append(f"{ctext.declaration(p)} = fx_given_{p.name};")
        for variable in self._hoisted:
            start += self._declare(variable, _zero(variable), constant=False)
        start += [f"(void){p.name};" for p in function.parameters if p in self._unread]
        return [signature(function), "{", *indented([*start, *body]), "}"]

    def _returns(self, body: list[ir.Statement]) -> bool:
        """Whether a C compiler sees that every path through the block ends in a return."""
        match [statement for statement in body if statement in self._facts.reached][-1:]:
            case [ir.If() as last]:
                decided = self._facts.decided(last.condition)
                if decided is None or ir.has_effects(last.condition):
                    return self._returns(last.body) and self._returns(last.otherwise)
                return self._returns(last.body if decided else last.otherwise)
            case [ir.Match() as last] if last not in self._facts.unmatched:
                return all(self._returns(c.body) for c in last.cases if c in self._facts.reached)
            case [ir.Return()]:
                return True
        return False

    def _declare(self, variable: ir.Variable, value: str, constant: bool) -> list[str]:
        constant = constant and not isinstance(variable.type, Record | Array)
        about = describe(variable, self._facts)
        line = f"{'const ' if constant else ''}{ctext.declaration(variable)} = {value};"
        unread = [f"(void){variable.name};"] if variable in self._unread else []
        return [f"{line} {comment(about)}" if about else line, *unread]

    def _block(self, body: list[ir.Statement]) -> list[str]:
        lines = []
        for statement in body:
            if statement in self._facts.reached:
                lines += self._quoted(statement) + self._statement(statement, body)
            else:
                lines.append(comment(f"{statement.place.short} is never reached"))
        return lines

    def _quoted(self, statement: ir.Statement) -> list[str]:
        comments = [line for text in statement.comments for line in ctext.comment_block(text)]
        return comments + (self._quoter.quote(statement.place) if statement.text else [])

    def _statement(self, node: ir.Statement, block: list[ir.Statement]) -> list[str]:
        match node:
            case ir.Assign():
                parts, value = self._expressions.in_parts(node.value)
                return parts + self._assign(node, value, block)
            case ir.Run():
                parts, call = self._expressions.in_parts(node.call)
                return [*parts, f"{'(void)' if node.call.function.result else ''}{call};"]
            case ir.If():
                return self._if(node, chained=False)
            case ir.Match():
                return self._switch(node)
            case ir.For():
                name, counts = node.variable.name, node.counts
                test = f"{name} {'<' if counts.step > 0 else '>'} {counts.stop}"
                advance = f"{name}++" if counts.step == 1 else f"{name} += {counts.step}"
                return self._braced(
                    f"for (int32_t {name} = {counts.start}; {test}; {advance})", node.body
                )
            case ir.Jump():
                return [f"{node.kind};"]
        assert isinstance(node, ir.Return)
        if not node.value:
            return ["return;"]
        parts, value = self._expressions.in_parts(node.value)
        return [*parts, f"return {value};"]

    def _assign(self, node: ir.Assign, value: str, block: list[ir.Statement]) -> list[str]:
        if not isinstance(node.target, ir.Read):
            target = self._expressions.path(node.target)
        else:
            variable, target = node.target.variable, node.target.variable.name
            if variable not in self._declared:
                self._declared.add(variable)
                rest = block[block.index(node) :]
                if sum(self._reads(each)[variable] for each in rest) == self._mentions[variable]:
                    return self._declare(variable, value, self._assigned[variable] == 1)
                self._hoisted.append(variable)
        return [f"(void){value};" if target == value else f"{target} = {value};"]

    def _braced(self, head: str, body: list[ir.Statement]) -> list[str]:
        return [f"{head} {{".lstrip(), *indented(self._block(body) or [comment("nothing")]), "}"]

    def _if(self, node: ir.If, chained: bool) -> list[str]:
        decided = self._facts.decided(node.condition)
        if decided is not None and not ir.has_effects(node.condition):
            live = node.body if decided else node.otherwise
            note = comment(f"This is {'always' if decided else 'never'} so, within the ranges.")
            return (
                [note, *self._braced("else" if chained else "", live)]
                if live or chained
                else [note]
            )
        parts: list[str] = []
        if chained:  # nothing can stand between `else` and `if`
            condition = self._expressions.write(node.condition)
        else:
            parts, condition = self._expressions.in_parts(node.condition)
        lines = parts + self._braced(f"{'else ' if chained else ''}if ({condition})", node.body)
        match node.otherwise:
            case [ir.If() as following] if following in self._facts.reached:
                return lines + self._quoted(following) + self._if(following, chained=True)
        return lines + (self._braced("else", node.otherwise) if node.otherwise or chained else [])

    def _switch(self, node: ir.Match) -> list[str]:
        lines = []
        cases = [case for case in node.cases if case in self._facts.reached]
        unmatched = node in self._facts.unmatched
        if len(cases) + unmatched == 1:  # MISRA 16.6 wants a choice
            only = self._quoted(cases[0]) + self._braced("", cases[0].body) if cases else []
            return [comment("There is no choice here, within the ranges."), *only]
        # A corrupt enum must not run as one of the cases.
        guarded = isinstance(node.subject.type, Choice) and all(case.values for case in cases)
        for case in cases:
            labels = [
                f"case {self._expressions.write(value)}:" for value in self._labels(node, case)
            ]
            if case is cases[-1] and not (unmatched or guarded):
                labels.append("default:")
            body = self._block(case.body)
            if not (body and body[-1].startswith(("return ", "return;", "continue;"))):
                body.append("break;")
            lines += [*self._quoted(case), *labels[:-1], f"{labels[-1]} {{", *indented(body), "}"]
        if unmatched:
            lines += ["default:", "    break;"]
        elif guarded:
            lines += ["default:", *indented([comment(CORRUPT), *self._left_early()])]
        return [f"switch ({self._expressions.write(node.subject)}) {{", *lines, "}"]

    def _left_early(self) -> list[str]:
        """With a result that the callers' proofs allow for."""
        result = self._function.result
        if not result:
            return ["return;"]
        value = self._facts.values[result]
        if isinstance(value, Span):
            nearest = value.smallest if value.high >= value.smallest else -value.smallest
            return [f"return {to_counts(nearest, value.bits)};"]
        members = result.type.enum if isinstance(result.type, Choice) else (False, True)
        return [f"return {ctext.literal(result.type, next(m for m in members if m in value))};"]

    def _labels(self, node: ir.Match, case: ir.Case) -> list[ir.Constant]:
        """Without those that the subject's C type might not even hold."""
        if isinstance(node.subject.type, Choice):
            return case.values
        span = self._facts.span(node.subject)
        return [value for value in case.values if span.low <= value.number <= span.high]


def _zero(variable: ir.Variable) -> str:
    if isinstance(variable.type, Choice):
        return variable.type.c_member(next(iter(variable.type.enum)))
    return "false" if isinstance(variable.type, Flag) else "0"


def _mentions(body: Iterable[ir.Statement]) -> Counter[ir.Variable]:
    nodes = (node for statement in body for node in ir.walk(statement))
    return Counter(node.variable for node in nodes if isinstance(node, ir.Read))


def _assignments(body: Iterable[ir.Statement]) -> Counter[ir.Variable]:
    targets = (n.target for s in body for n in ir.walk(s) if isinstance(n, ir.Assign))
    return Counter(target.variable for target in targets if isinstance(target, ir.Read))
