"""Writes expressions as C, with the scalings that the analysis chose."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from ecugen.compiler import ctext
from ecugen.compiler.intervals.facts import Facts
from ecugen.compiler.intervals.spans import Span
from ecugen.compiler.literals import Units, counts_in, explained, plain
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Flag, Number, Record
from ecugen.compiler.model.fixed import INT32_MAX, INT64_MAX, step, to_counts
from ecugen.compiler.operations.registry import operation_of

_LONGEST_OPERAND = 56  # characters of C, without comments and casts; a longer one gets a name
_NOUNS = {"+": "sum", "-": "difference", "*": "product", "/": "quotient", "min": "least"}
_NOUNS |= {"max": "greatest"}


class Composite(str):
    """C that needs parentheses to be an operand."""


def operand(text: str) -> str:
    return f"({text})" if isinstance(text, Composite) else text


def _whole(text: str, node: ir.Expression) -> str:
    """Without the cast, cppcheck pairs up the operands within two conditions, for MISRA 10.4."""
    is_condition = isinstance(node.type, Flag) and isinstance(text, Composite)
    return f"(bool)({text})" if is_condition else text


def _arithmetic(left: str, operator: str, right: str) -> str:
    """Without an operation that does nothing, which MISRA 2.2 counts as dead code."""
    neutral = 1 if operator == "*" else 0
    if counts_in(right) == neutral:
        return left
    if counts_in(left) == neutral:
        return Composite(f"-{operand(right)}") if operator == "-" else right
    return Composite(f"{operand(left)} {operator} {operand(right)}")


class ExpressionWriter:
    """For one function. It collects what the written expressions turned out to use."""

    def __init__(self, facts: Facts) -> None:
        self.facts = facts
        self._chains: dict[str, set[str]] = {"&&": set(), "||": set()}  # extended without brackets
        self.read: set[ir.Variable] = set()
        self.called: list[ir.Function] = []
        self.tables: dict[str, list[str]] = {}
        self.headers: set[str] = set()
        self._units = Units()
        self._unit = ""  # of the constants that are being written
        self._parts: list[str] | None = None  # None where nothing may be computed beforehand
        self._named = 0
        self._stored: ir.Expression | None = None

    def in_parts(self, node: ir.Expression) -> tuple[list[str], str]:
        """Declarations that name its long parts, and what is then left of it."""
        parts: list[str] = []
        with self._gathering(parts):
            return parts, self.write(node)

    @contextmanager
    def _gathering(self, parts: list[str] | None) -> Iterator[None]:
        outer, self._parts = self._parts, parts
        yield
        self._parts = outer

    def write(self, node: ir.Expression) -> str:
        """A number comes in its own scaling, a dataclass or an array as a pointer."""
        outer = self._unit
        if not isinstance(node, ir.Constant):
            is_sum = isinstance(node, ir.Select | ir.Unary) or (
                isinstance(node, ir.Binary) and node.operator in ("+", "-", "min", "max")
            )
            own = "" if isinstance(node, ir.Member | ir.Element | ir.Call) else self._units.of(node)
            self._unit = own or (outer if is_sum else "")
        text = self._written(node)
        self._unit = outer
        return text

    def _part(self, node: ir.Expression) -> str:
        """An operand, under a name of its own if it is long."""
        text = self.write(node)
        deep = (
            isinstance(node, ir.Binary | ir.Apply | ir.Select | ir.Unary)
            and node is not self._stored
        )
        if (
            self._parts is None
            or not deep
            or len(re.sub(r" /\*.*?\*/|\(int\d+_t\)", "", text)) <= _LONGEST_OPERAND
        ):
            return text
        self._named += 1
        noun = _NOUNS[node.operator] if isinstance(node, ir.Binary) else "value"
        name, span = f"fx_{noun}_{self._named}", self.facts.span(node)
        about = f"{span}, {ctext.scaling_text(span.bits)}" if span.bits else str(span)
        c_type = "int64_t" if self._is_long(node) else "int32_t"
        self._parts.append(f"const {c_type} {name} = {text}; {ctext.comment(about)}")
        return name

    def _written(self, node: ir.Expression) -> str:
        decided = self.facts.decided(node)
        if decided is not None and not ir.has_effects(node):
            return "true" if decided else "false"
        match node:
            case ir.Constant() if ir.is_number(node.type):
                return self.at(node, self.facts.span(node).bits, self._is_long(node))
            case ir.Constant():
                return ctext.literal(node.type, node.value)
            case ir.Read():
                self.read.add(node.variable)
                return node.variable.name
            case ir.Member() | ir.Element():
                return ("&" if isinstance(node.type, Record) else "") + self.path(node)
            case ir.Pick():
                table = self.table(
                    node.name, node.values, self.facts.plans[node].bits, self._is_long(node)
                )
                return f"{table}[{self.write(node.index)}]"
            case ir.Apply():
                self.headers.add(operation_of(node).header)
                return operation_of(node).c(node, self)
            case ir.Unary() | ir.Binary() if not self.facts.span(node).largest:
                return "0"  # its scaling is so fine that the shifts would be undefined
            case ir.Unary():
                return self._unary(node)
            case ir.Binary():
                return self._binary(node)
            case ir.Compare():
                return self._compare(node)
            case ir.Logic():
                return self._logic(node)
            case ir.Not():
                return "!" + operand(self.write(node.operand))
            case ir.Select():
                return self._select(node)
            case ir.Store():
                return self._store(node)
        assert isinstance(node, ir.Call)
        self.called.append(node.function)
        arguments = ", ".join(self.write(argument) for argument in node.arguments)
        return f"{ctext.function_name(node.function.python)}({arguments})"

    def path(self, node: ir.Expression) -> str:
        """A field or an element, to read or to assign."""
        if isinstance(node, ir.Element):
            return f"{self.path(node.base)}[{self.write(node.index)}]"
        if isinstance(node, ir.Member):
            return (
                self.path(node.base) + ("->" if isinstance(node.base, ir.Read) else ".") + node.name
            )
        return self.write(node)

    def at(self, node: ir.Expression, bits: int, long: bool) -> str:
        if isinstance(node, ir.Constant):
            return self._constant(node, to_counts(node.number, bits), bits, long)
        span, is_long = self.facts.span(node), self._is_long(node)
        text, shift = self._part(node), bits - span.bits
        if counts_in(text) == 0:
            return text
        if shift > 0:
            # After a shift beyond the word only 0 is in range, so the factor can be capped.
            factor = plain(1 << min(shift, 62 if long else 30), long)
            return _arithmetic(self._widened(node, text, long), "*", factor)
        if shift < (-63 if is_long else -31):  # nothing is left, but a call may have effects
            text = self._call("multiply", is_long, text, "0", "1u")
        elif shift == -1 and not is_long and span.high >= INT32_MAX * step(span.bits):
            text = self._call("multiply", False, text, "1", "1u")
        elif shift:
            text = self._call("round", is_long, text, f"{-shift}u")
        return self._cast(text, is_long, long)

    def _constant(self, node: ir.Constant, counts: int, bits: int, long: bool) -> str:
        return explained(counts, long, node.number, bits, self._unit, node.text)

    def limited(self, node: ir.Expression, text: str, long: bool) -> str:
        span = self.facts.span(node)
        low, high = (
            explained(int(end / step(span.bits)), long, float(end), span.bits, self._units.of(node))
            for end in (span.low, span.high)
        )
        return self._call("proven", long, text, low, high)

    def _is_long(self, node: ir.Expression) -> bool:
        """Whether `write` gives an int64_t."""
        match node:
            case ir.Read() | ir.Member() | ir.Element() | ir.Call() | ir.Store():
                return node.type.c_type == "int64_t"
            case ir.Apply():
                return operation_of(node).is_long(node, self.facts)
            case ir.Pick():
                bits = self.facts.plans[node].bits
                return any(abs(to_counts(value, bits)) > INT32_MAX for value in node.values)
        return self.facts.span(node).is_long

    def _needs_long(self, node: ir.Expression, bits: int) -> bool:
        return self.facts.span(node).at(bits).is_long

    def _call(self, name: str, long: bool, *arguments: str) -> str:
        self.headers.add("fixed_long.h" if long else "fixed.h")
        return f"fx_{name}{'_long' * long}({', '.join(arguments)})"

    def _cast(self, text: str, is_long: bool, long: bool) -> str:
        if is_long == long:
            return text
        if not long:
            return f"(int32_t){operand(text)}"
        # MISRA 10.8 forbids a cast of a composite expression to a wider type.
        return self._call("to", True, text) if isinstance(text, Composite) else f"(int64_t){text}"

    def _widened(self, node: ir.Expression, text: str, long: bool) -> str:
        held = "int64_t" if self._is_long(node) else "int32_t"
        if isinstance(node.type, Number):
            held = node.type.c_type
        wanted = "int64_t" if long else "int32_t"
        if held == "int32_t":
            return self._cast(text, False, long)
        return text if held == wanted else f"({wanted}){operand(text)}"

    def _term(self, node: ir.Expression, bits: int, long: bool = False) -> str:
        """An operand of arithmetic, which is all done in 32 bits or in 64."""
        if isinstance(node, ir.Constant) or bits != self.facts.span(node).bits:
            return self.at(node, bits, long)
        return self._widened(node, self._part(node), long)

    def _unary(self, node: ir.Unary) -> str:
        bits, long = self.facts.span(node.operand).bits, self._is_long(node)
        if node.operator == "-":
            return Composite("-" + operand(self._term(node.operand, bits, long)))
        return self._call("abs", long, self.at(node.operand, bits, long))

    def _binary(self, node: ir.Binary) -> str:
        plan, wanted = self.facts.plans[node], self._is_long(node)
        first, second = plan.operands
        operands_long = self._needs_long(node.left, first) or self._needs_long(node.right, second)
        long = wanted or operands_long

        def both(write: Callable[[ir.Expression, int, bool], str]) -> tuple[str, str]:
            return write(node.left, first, long), write(node.right, second, long)

        dropped = first + second - plan.bits if node.operator == "*" else 0
        if node.operator in ("+", "-", "*") and not dropped:
            left, right = both(self._term)
            text = _arithmetic(left, node.operator, right)
        elif node.operator == "*" and long and not operands_long:
            left, right = both(self._term)
            text = self._call("round", True, _arithmetic(left, "*", right), f"{dropped}u")
        elif node.operator == "*":
            text = self._call("multiply", long, *both(self.at), f"{dropped}u")
            text = self.limited(node, text, True) if long else text
        elif node.operator == "/":
            shift = plan.bits + second - first
            if long:
                text = self.limited(
                    node, self._call("divide", True, *both(self.at), f"{shift}u"), True
                )
            elif shift:
                text = self._call("divide_wide", False, *both(self.at), f"{shift}u")
            else:
                text = self._call("divide", False, *both(self.at))
        else:
            text = self._call(node.operator, long, *both(self.at))
        return self._cast(text, long, wanted)

    def _compare(self, node: ir.Compare) -> str:
        if not ir.is_number(node.left.type):
            left, right = (_whole(self.write(side), side) for side in (node.left, node.right))
        elif isinstance(node.right, ir.Constant):
            bits = self.facts.span(node.left).bits
            limit = self.facts.thresholds[node] / step(bits)
            counts = math.ceil(limit) if node.relation in ("<", ">=") else math.floor(limit)
            left = self._part(node.left)
            right = self._constant(node.right, counts, bits, self._is_long(node.left))
        else:
            bits = self.facts.plans[node].bits
            long = self._needs_long(node.left, bits) or self._needs_long(node.right, bits)
            left, right = self.at(node.left, bits, long), self.at(node.right, bits, long)
        left, right = (
            f"({text})" if text.startswith("!") else operand(text) for text in (left, right)
        )
        if left == right:  # C compilers warn of a value that is compared with itself
            left, right = f"({left} - {right})", "0"
        return Composite(f"{left} {node.relation} {right}")

    def _logic(self, node: ir.Logic) -> str:
        # The result varies, so a constant side is the operator's neutral value and can be dropped.
        sides = [side for side in (node.left, node.right) if self.facts.decided(side) is None]
        if len(sides) == 1:
            return self.write(sides[0])
        symbol = "&&" if node.operator == "and" else "||"
        left = self.write(node.left)
        with self._gathering(None):  # the left side may guard the right
            right = operand(self.write(node.right))
        chain = Composite(
            f"{left if left in self._chains[symbol] else operand(left)} {symbol} {right}"
        )
        self._chains[symbol].add(chain)
        return chain

    def _select(self, node: ir.Select) -> str:
        def arm(chosen: bool) -> str:
            value = node.if_true if chosen else node.if_false
            if ir.is_number(node.type):
                return self._term(value, self.facts.plans[node].bits, self._is_long(node))
            return _whole(self.write(value), value)

        if (decided := self.facts.decided(node.condition)) is not None:
            return arm(decided)
        condition = self.write(node.condition)
        with self._gathering(None):
            first, second = arm(True), arm(False)
        # To MISRA, a choice of two literals is only as wide as they are. And without a cast,
        # cppcheck overlooks the brackets of a first arm that starts with a name.
        narrow = counts_in(first) is not None and counts_in(second) is not None
        if narrow or (ir.is_number(node.type) and isinstance(first, Composite) and first[0] != "("):
            first = f"({'int64_t' if self._is_long(node) else 'int32_t'}){operand(first)}"
        return Composite(f"{operand(condition)} ? {operand(first)} : {operand(second)}")

    def _store(self, node: ir.Store) -> str:
        if not isinstance(node.type, Number):
            self._units.note(node)
            bits, long = self.facts.plans[node.variable].bits, self._is_long(node)
            with self._whole_value(node.value, bits):
                return self.at(node.value, bits, long)
        number, arriving = node.type, self.facts.saturations.get(node)
        if not arriving:
            if isinstance(node.value, ir.Constant):
                return self.at(node.value, number.bits, self._is_long(node))
            if node.value.type == number:
                return self.write(node.value)
        long = self._is_long(node) or self._needs_long(node.value, number.bits)
        if arriving:
            text = self._saturated(node.value, number, arriving, long)
        else:
            with self._whole_value(node.value, number.bits):
                text = self.at(node.value, number.bits, long)
        held = "int64_t" if long else "int32_t"
        return text if number.c_type == held else f"({number.c_type}){operand(text)}"

    @contextmanager
    def _whole_value(self, node: ir.Expression, bits: int) -> Iterator[None]:
        """What goes unchanged into a store needs no second name."""
        outer = self._stored
        self._stored = node if self.facts.span(node).bits == bits else None
        yield
        self._stored = outer

    def _saturated(self, value: ir.Expression, number: Number, arriving: Span, long: bool) -> str:
        size, limits = step(number.bits), number.range
        low, high = (
            explained(counts, long, limit, number.bits, limits.unit)
            for counts, limit in ((number.lowest, limits.low), (number.highest, limits.high))
        )
        if self.facts.span(value).largest > INT64_MAX * size:
            # Even 64 bits would overflow, so it is limited before it is scaled too.
            own = self.facts.span(value).bits
            shift = min(number.bits - own, 62)
            most = (max(-number.lowest, number.highest) >> shift) + 1
            ends = plain(-most, True), plain(most, True)
            text = self._call("saturate", True, self.at(value, own, True), *ends)
            text = _arithmetic(text, "*", plain(1 << shift, True))
        else:
            text = self.at(value, number.bits, long)
        if not long and arriving.high <= number.highest * size:
            return self._call("saturate_low", False, text, low)
        if not long and arriving.low >= number.lowest * size:
            return self._call("saturate_high", False, text, high)
        return self._call("saturate", long, text, low, high)

    def table(self, wish: str, values: Sequence[float], bits: int, long: bool) -> str:
        counts = ", ".join(f"{to_counts(value, bits)}{'LL' * long}" for value in values)
        about = f"{wish}: {', '.join(f'{value:g}' for value in values)}; {ctext.scaling_text(bits)}"
        name = re.sub(r"\W", "_", f"fx_table_{wish.lower()}_q{bits}", flags=re.ASCII)
        while True:
            lines = [
                *ctext.comment_block(about),
                f"static const int{64 if long else 32}_t {name}[{len(values)}] = {{{counts}}};",
            ]
            if self.tables.setdefault(name, lines) == lines:
                return name
            name += "_"
