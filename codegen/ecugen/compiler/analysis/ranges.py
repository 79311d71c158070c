"""Range analysis: runs the program on ranges, into every call and through every loop round."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

from ecugen.compiler.intervals import arithmetic
from ecugen.compiler.intervals.abstract_state import AbstractState, Cell, Value, anything, join
from ecugen.compiler.intervals.facts import Facts
from ecugen.compiler.intervals.refine import OPPOSITE, restricted
from ecugen.compiler.intervals.scaling import Scaling, constant
from ecugen.compiler.intervals.slopes import combined
from ecugen.compiler.intervals.spans import Span
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Array, Inferred, Number, Record
from ecugen.compiler.model.source import CompileError
from ecugen.compiler.operations.registry import operation_of

_MOST_STATEMENTS = 100_000


def analyse(entries: Sequence[ir.Function], scaling: Scaling) -> Facts:
    """Proves the entries safe for all that their parameters' declarations allow, or refuses.

    The facts hold only if `scaling.changed` is then false.
    """
    scaling.begin()
    analysis = _Analysis(scaling)
    for entry in entries:
        analysis.enter(entry)
    return analysis.facts


class _UnknownError(Exception):
    """A value that comes from a refused statement. What uses it is passed over in silence."""


@dataclass
class _Exits:
    """The paths that leave a block other than at its end."""

    returns: list[AbstractState] = field(default_factory=list)
    results: list[Value] = field(default_factory=list)
    jumps: dict[str, list[AbstractState]] = field(default_factory=dict)


class _Analysis:
    def __init__(self, scaling: Scaling) -> None:
        self._scaling = scaling
        self._statements_run = 0
        self._unknown: set[Cell] = set()
        self.facts = Facts(scaling.plans)

    def enter(self, entry: ir.Function) -> None:
        arguments: list[Value] = []
        for parameter in entry.parameters:
            if isinstance(parameter.type, Inferred):
                raise CompileError(parameter.place, f"'{parameter.name}' needs a Range. Add one.")
            refers = isinstance(parameter.type, Record | Array)
            arguments.append(frozenset({(parameter, None)}) if refers else anything(parameter.type))
        memory = AbstractState({}, {})
        try:
            self._run(entry, arguments, memory)
        except (CompileError, _UnknownError) as error:
            self._refuse(error)
        self.facts.on_return |= memory.known

    def _refuse(self, error: CompileError | _UnknownError) -> None:
        if isinstance(error, CompileError):
            self.facts.refusals.setdefault(error.place, error)

    def _run(self, function: ir.Function, arguments: list[Value], memory: AbstractState) -> Value:
        inner = memory.copy()
        for parameter, argument in zip(function.parameters, arguments, strict=True):
            inner.known[parameter,] = self.facts.note(parameter, argument)
        exits = _Exits()
        at_end = self._block(function.body, inner, exits)
        if at_end and function.result:
            raise CompileError(function.place, "this can end without a result. Add a return.")
        after = AbstractState.merge([at_end, *exits.returns]) if function.writes else memory
        if not after or (function.result and not exits.results):
            raise _UnknownError
        if function.writes:
            own = {(variable,) for variable in (*function.parameters, *function.locals)}
            memory.known = {cell: value for cell, value in after.known.items() if cell not in own}
        if not function.result:
            return frozenset()
        return self.facts.note(function.result, reduce(join, exits.results))

    def _block(
        self, body: list[ir.Statement], memory: AbstractState | None, exits: _Exits
    ) -> AbstractState | None:
        for statement in body:
            if not memory:
                break
            self._statements_run += 1
            if self._statements_run > _MOST_STATEMENTS:
                message = "too much for one tick. Shorten the loops."
                if self._statements_run == _MOST_STATEMENTS + 1:
                    self._refuse(CompileError(statement.place, message))
                return None
            self.facts.reached.add(statement)
            before = memory
            try:
                memory = self._statement(statement, memory, exits)
            except OverflowError:  # not even a float holds it
                message = "a value here can overflow 64 bits. Check the size of its constants."
                self._refuse(CompileError(statement.place, message))
                return None
            except (CompileError, _UnknownError) as error:
                self._refuse(error)
                memory = self._passed_over(statement, before)
        return memory

    def _passed_over(self, node: ir.Statement, memory: AbstractState) -> AbstractState | None:
        """What is still known after a statement that cannot be analysed."""
        for inner in ir.walk(node):
            if isinstance(inner, ir.Return | ir.Jump):  # it may be a guard for what follows
                return None
            if isinstance(inner, ir.Refused):
                self._unknown |= {(variable,) for variable in inner.assigns}
                if inner.may_leave:
                    return None
            if isinstance(inner, ir.Assign):
                with suppress(CompileError, _UnknownError):
                    self._unknown |= self._cells(inner.target, memory)
        return memory

    def _statement(
        self, node: ir.Statement, memory: AbstractState, exits: _Exits
    ) -> AbstractState | None:
        match node:
            case ir.Assign():
                value = self._value(node.value, memory)
                memory.write(self._cells(node.target, memory), node.target.type, value)
                if isinstance(node.target, ir.Read):
                    self.facts.note(node.target.variable, value)
                return memory
            case ir.Run():
                self._value(node.call, memory)
                return memory
            case ir.If():
                taken, other = self._split(node.condition, memory)
                ends = (
                    self._block(node.body, taken, exits),
                    self._block(node.otherwise, other, exits),
                )
                return AbstractState.merge(ends)
            case ir.Match():
                return self._match(node, memory, exits)
            case ir.For():
                return self._loop(node, memory, exits)
            case ir.Refused():
                raise _UnknownError
            case ir.Jump():
                exits.jumps[node.kind].append(memory)
            case ir.Return():
                if node.value:
                    exits.results.append(self._value(node.value, memory))
                exits.returns.append(memory)
        return None

    def _loop(
        self, node: ir.For, memory: AbstractState | None, outer: _Exits
    ) -> AbstractState | None:
        breaks: list[AbstractState] = []
        for count in node.counts:
            if not memory:
                break
            memory.known[node.variable,] = self.facts.note(node.variable, constant(count))
            exits = _Exits(outer.returns, outer.results, {"break": breaks, "continue": []})
            memory = AbstractState.merge(
                [self._block(node.body, memory, exits), *exits.jumps["continue"]]
            )
        return AbstractState.merge([memory, *breaks])

    def _match(self, node: ir.Match, memory: AbstractState, exits: _Exits) -> AbstractState | None:
        rest: Value | None = self._value(node.subject, memory)
        ends = []
        for case in node.cases:
            matched = [] if case.values else [rest]
            for label in case.values:
                wanted = self._value(label, memory)
                matched.append(_possible(rest, "==", wanted, 0))
                rest = _possible(rest, "!=", wanted, 0)
            if values := [value for value in matched if value]:
                self.facts.reached.add(case)
                inside = self._knowing(memory.copy(), node.subject, reduce(join, values))
                ends.append(self._block(case.body, inside, exits))
            rest = rest if case.values else None
        if rest:
            self.facts.unmatched.add(node)
            ends.append(self._knowing(memory, node.subject, rest))
        return AbstractState.merge(ends)

    def _split(
        self, node: ir.Expression, memory: AbstractState
    ) -> tuple[AbstractState | None, AbstractState | None]:
        """What is known where the condition holds, and where it does not."""
        match node:
            case ir.Not():
                other, taken = self._split(node.operand, memory)
            case ir.Logic(operator="and"):
                first, other = self._split(node.left, memory)
                taken, late = self._split(node.right, first) if first else (None, None)
                other = AbstractState.merge([other, late])
            case ir.Logic():
                taken, first = self._split(node.left, memory)
                late, other = self._split(node.right, first) if first else (None, None)
                taken = AbstractState.merge([taken, late])
            case ir.Compare():
                taken, other = self._compare(node, memory)
            case _:
                possible = self._set(node, memory)
                taken, other = (
                    self._knowing(memory.copy(), node, possible & {outcome})
                    for outcome in (True, False)
                )
        outcomes = self.facts.outcomes.setdefault(node, set())
        outcomes.update(outcome for outcome, path in ((True, taken), (False, other)) if path)
        return taken, other

    def _compare(
        self, node: ir.Compare, memory: AbstractState
    ) -> tuple[AbstractState | None, AbstractState | None]:
        a, b = self._value(node.left, memory), self._value(node.right, memory)
        a_compared, b_compared, bits = a, b, 0
        if isinstance(a, Span) and isinstance(b, Span):
            bits = a.bits  # against a constant, the C's limit is exact at any scaling
            if isinstance(node.right, ir.Constant):
                limit = arithmetic.threshold(node, node.right, bits, node in self._scaling.ties)
                if limit == b.low:
                    arithmetic.check_reachable(node, node.right)
                self.facts.thresholds[node] = limit
                b_compared = Span(limit, limit, bits, float(abs(limit - b.low)))
            else:
                bits = self._scaling.aligned(node, a, b).bits
                a_compared, b_compared = a.at(bits), b.at(bits)
            assert isinstance(a_compared, Span) and isinstance(b_compared, Span)
            self._doubt(node, a_compared.error + b_compared.error)

        def where(relation: ir.Relation) -> AbstractState | None:
            known = self._knowing(
                memory.copy(), node.left, _possible(a, relation, b_compared, bits)
            )
            if not known or isinstance(node.right, ir.Constant):
                return known
            mirrored = _possible(b, ir.MIRRORED[relation], a_compared, bits)
            return self._knowing(known, node.right, mirrored)

        return where(node.relation), where(OPPOSITE[node.relation])

    def _knowing(
        self, memory: AbstractState, node: ir.Expression, value: Value | None
    ) -> AbstractState | None:
        """Narrows what the expression reads, given that it has this value."""
        if not value:
            return None
        if isinstance(node, ir.Unary):
            assert isinstance(value, Span)
            top = value.high if node.operator == "abs" else -value.low
            inner = self._span(node.operand, memory).within(-value.high, top, value.smallest)
            return self._knowing(memory, node.operand, inner)
        if isinstance(node, ir.Read | ir.Member | ir.Element):
            cells = self._cells(node, memory)
            if len(cells) == 1:
                memory.write(cells, node.type, value)
        return memory

    def _cells(self, node: ir.Expression, memory: AbstractState) -> frozenset[Cell]:
        """All that a variable, field or element can stand for."""
        if isinstance(node, ir.Read):
            return frozenset({(node.variable,)})
        assert isinstance(node, ir.Member | ir.Element)
        bases = self._set(node.base, memory)
        if isinstance(node, ir.Member):
            return frozenset((*base, node.name) for base in bases)
        assert isinstance(node.base.type, Array)
        indices = arithmetic.indices(
            node.index, self._span(node.index, memory), node.base.type.length
        )
        return frozenset((*base, index) for base in bases for index in indices)

    def _span(self, node: ir.Expression, memory: AbstractState) -> Span:
        value = self._value(node, memory)
        assert isinstance(value, Span)
        return value

    def _set(self, node: ir.Expression, memory: AbstractState) -> frozenset[Any]:
        value = self._value(node, memory)
        assert not isinstance(value, Span)
        return value

    def _value(self, node: ir.Expression, memory: AbstractState) -> Value:
        return self.facts.note(node, self._evaluate(node, memory))

    def _evaluate(self, node: ir.Expression, memory: AbstractState) -> Value:
        match node:
            case ir.Constant():
                if not ir.is_number(node.type):
                    return frozenset({node.value})
                return constant(node.number, wanted=self._scaling.wanted(node))
            case ir.Read():
                if (node.variable,) in self._unknown:
                    raise _UnknownError
                if (node.variable,) not in memory.known:
                    message = f"'{node.text}' may have no value here. Assign it on every path."
                    raise CompileError(node.place, message)
                return memory.known[node.variable,]
            case ir.Member() | ir.Element():
                cells = self._cells(node, memory)
                if isinstance(node.type, Record | Array):
                    return cells
                if not self._unknown.isdisjoint(cells):
                    raise _UnknownError
                return reduce(join, (memory.read(cell, node.type) for cell in cells))
            case ir.Pick():
                index = self._span(node.index, memory)
                indices = arithmetic.indices(node.index, index, len(node.values))
                return arithmetic.pick(self._scaling, node, indices)
            case ir.Apply():
                return self._apply(node, [self._value(each, memory) for each in node.operands])
            case ir.Unary():
                return arithmetic.unary(node, self._span(node.operand, memory))
            case ir.Binary():
                a, b = self._span(node.left, memory), self._span(node.right, memory)
                return arithmetic.binary(self._scaling, node, a, b)
            case ir.Select():
                return self._select(node, memory)
            case ir.Store():
                if isinstance(node.type, Number) and not node.type.integer:
                    self._scaling.stored(node.value, node.type.bits)
                return self._store(node, self._span(node.value, memory))
            case ir.Call():
                arguments = [self._value(argument, memory) for argument in node.arguments]
                return self._run(node.function, arguments, memory)
        paths = zip((True, False), self._split(node, memory), strict=True)
        return frozenset(outcome for outcome, path in paths if path)

    def _apply(self, node: ir.Apply, operands: list[Value]) -> Span:
        operation = operation_of(node)
        result = operation.span(node, operands, self._scaling)
        given = [each if isinstance(each, Span) else None for each in operands]
        if ir.is_integer(node.type):
            if not all(ir.is_integer(each.type) for each in node.operands):
                self._doubt(node, sum(each.error for each in given if each))
            return result.with_slopes(None)
        inner = (each.slopes if each else None for each in given)
        return result.with_slopes(
            combined(zip(inner, operation.slopes(node, operands), strict=True))
        )

    def _doubt(self, node: ir.Expression, doubt: float) -> None:
        self.facts.doubts[node] = max(self.facts.doubts.get(node, 0.0), doubt)

    def _select(self, node: ir.Select, memory: AbstractState) -> Value:
        arms = zip((node.if_true, node.if_false), self._split(node.condition, memory), strict=True)
        values = [self._value(arm, path) for arm, path in arms if path]
        return reduce(
            join, (self._held(node, node, v) if isinstance(v, Span) else v for v in values)
        )

    def _held(self, location: ir.Variable | ir.Select, node: ir.Expression, value: Span) -> Span:
        arithmetic.fitting(node, value, scaled=False)
        return arithmetic.fitting(node, value.at(self._scaling.location(location, value).bits))

    def _store(self, node: ir.Store, value: Span) -> Span:
        if not isinstance(node.type, Number):
            assert node.variable
            return self._held(node.variable, node.value, value)
        arriving = value.at(node.type.bits)
        stored = arithmetic.saturated(node, arriving, node.type)
        if (stored.low, stored.high) != (arriving.low, arriving.high):
            self.facts.saturations[node] = self.facts.saturations.get(node, arriving).join(arriving)
        return stored


def _possible(value: Value | None, relation: ir.Relation, other: Value, bits: int) -> Value | None:
    """The part of `value` that can stand in this relation to `other`."""
    if value is None:
        return None
    if isinstance(value, Span):
        assert isinstance(other, Span)
        return restricted(value, relation, other, bits)
    assert not isinstance(other, Span)
    if relation == "==":
        return value & other
    return value - other if len(other) == 1 else value
