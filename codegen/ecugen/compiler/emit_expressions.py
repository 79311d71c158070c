"""Writes expressions as C, with the scalings that the analysis chose."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction

from ecugen.compiler import ctext, ir
from ecugen.compiler.datatypes import Flag, Number, Record
from ecugen.compiler.facts import Facts
from ecugen.compiler.fixed import INT32_MAX, step, to_counts


class Composite(str):
    """C that needs parentheses to be an operand."""


def operand(text: str) -> str:
    return f"({text})" if isinstance(text, Composite) else text


def _whole(text: str, node: ir.Expression) -> str:
    """Without the cast, cppcheck pairs up the operands within two conditions, for MISRA 10.4."""
    is_condition = isinstance(node.type, Flag) and isinstance(text, Composite)
    return f"(bool)({text})" if is_condition else text


def _literal(text: str) -> int | None:
    found = re.fullmatch(r"\(?(-?\d+)\)?( /\*((?!\*/).)*\*/)?", text)
    return int(found[1]) if found else None


def _arithmetic(left: str, operator: str, right: str) -> str:
    """Without an operation that does nothing, which MISRA 2.2 counts as dead code."""
    neutral = 1 if operator == "*" else 0
    if _literal(right) == neutral:
        return left
    if _literal(left) == neutral:
        return Composite(f"-{operand(right)}") if operator == "-" else right
    return Composite(f"{operand(left)} {operator} {operand(right)}")


class ExpressionWriter:
    """For one function. It collects what the written expressions turned out to use."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._chains: dict[str, set[str]] = {"&&": set(), "||": set()}  # extended without brackets
        self.read: set[ir.Variable] = set()
        self.called: list[ir.Function] = []
        self.tables: dict[str, list[str]] = {}

    def write(self, node: ir.Expression) -> str:
        """A number comes in its own scaling, a dataclass or an array as a pointer."""
        decided = self._facts.decided(node)
        if decided is not None and not ir.has_effects(node):
            return "true" if decided else "false"
        match node:
            case ir.Constant() if ir.is_number(node.type):
                return self._at(node, self._facts.span(node).bits)
            case ir.Constant():
                return ctext.literal(node.type, node.value)
            case ir.Read():
                self.read.add(node.variable)
                return node.variable.name
            case ir.Member() | ir.Element():
                return ("&" if isinstance(node.type, Record) else "") + self.path(node)
            case ir.Pick():
                table = self._table(node.name, node.values, self._facts.plans[node].bits)
                return f"{table}[{self.write(node.index)}]"
            case ir.Lookup():
                return self._lookup(node)
            case ir.Unary() | ir.Binary() if not self._facts.span(node).largest:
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

    def _at(self, node: ir.Expression, bits: int) -> str:
        if isinstance(node, ir.Constant):
            return _counts(to_counts(node.number, bits), node)
        text, shift = self.write(node), bits - self._facts.span(node).bits
        if text == "0":
            return text
        if shift > 0:  # only zero fits after a longer shift, and any factor serves for that
            return _arithmetic(self._widened(node, text), "*", str(1 << min(shift, 30)))
        if shift < -31:
            return f"fx_multiply({text}, 1, {-shift}u)"
        return f"fx_round({text}, {-shift}u)" if shift else text

    def _widened(self, node: ir.Expression, text: str) -> str:
        narrow = isinstance(node.type, Number) and node.type.c_type != "int32_t"
        return f"(int32_t){text}" if narrow else text

    def _term(self, node: ir.Expression, bits: int) -> str:
        """An operand of arithmetic, which is all done in 32 bits."""
        if isinstance(node, ir.Constant) or bits != self._facts.span(node).bits:
            return self._at(node, bits)
        return self._widened(node, self.write(node))

    def _unary(self, node: ir.Unary) -> str:
        bits = self._facts.span(node.operand).bits
        if node.operator == "-":
            return Composite("-" + operand(self._term(node.operand, bits)))
        if node.operator == "abs":
            return f"fx_abs({self.write(node.operand)})"
        span, shift = self._facts.span(node), 2 * self._facts.plans[node].bits - bits
        root = f"fx_sqrt({self.write(node.operand)}, {shift}u)"
        # The limits change nothing. They show a checker the range that it loses in the root's loop.
        low, high = (int(limit / step(span.bits)) for limit in (span.low, span.high))
        return f"fx_min({f'fx_max({root}, {low})' if low else root}, {high})"

    def _binary(self, node: ir.Binary) -> str:
        if node.operator in ("//", "%"):
            left, right = self._term(node.left, 0), self._term(node.right, 0)
            return Composite(f"{operand(left)} {node.operator[0]} {operand(right)}")
        plan = self._facts.plans[node]
        first, second = plan.operands
        if node.operator in ("+", "-") or (node.operator == "*" and plan.bits == first + second):
            left, right = self._term(node.left, first), self._term(node.right, second)
            return _arithmetic(left, node.operator, right)
        both = f"{self._at(node.left, first)}, {self._at(node.right, second)}"
        if node.operator == "*":
            return f"fx_multiply({both}, {first + second - plan.bits}u)"
        if node.operator != "/":
            return f"fx_{node.operator}({both})"
        if plan.wide:
            return f"fx_divide_wide({both}, {plan.bits + second - first}u)"
        return f"fx_divide({both})"

    def _compare(self, node: ir.Compare) -> str:
        if not ir.is_number(node.left.type):
            left, right = (_whole(self.write(side), side) for side in (node.left, node.right))
        elif isinstance(node.right, ir.Constant):
            limit = Fraction(node.right.number) / step(self._facts.span(node.left).bits)
            counts = math.ceil(limit) if node.relation in ("<", ">=") else math.floor(limit)
            left, right = self.write(node.left), _counts(counts, node.right)
        else:
            bits = self._facts.plans[node].bits
            left, right = self._at(node.left, bits), self._at(node.right, bits)
        left, right = (
            f"({text})" if text.startswith("!") else operand(text) for text in (left, right)
        )
        if left == right:  # C compilers warn of a value that is compared with itself
            left, right = f"({left} - {right})", "0"
        return Composite(f"{left} {node.relation} {right}")

    def _logic(self, node: ir.Logic) -> str:
        # The whole is undecided, so a decided side is the one that changes nothing.
        sides = [side for side in (node.left, node.right) if self._facts.decided(side) is None]
        if len(sides) == 1:
            return self.write(sides[0])
        symbol = "&&" if node.operator == "and" else "||"
        left, right = self.write(node.left), operand(self.write(node.right))
        chain = Composite(
            f"{left if left in self._chains[symbol] else operand(left)} {symbol} {right}"
        )
        self._chains[symbol].add(chain)
        return chain

    def _select(self, node: ir.Select) -> str:
        def arm(chosen: bool) -> str:
            value = node.if_true if chosen else node.if_false
            if ir.is_number(node.type):
                return self._term(value, self._facts.plans[node].bits)
            return _whole(self.write(value), value)

        if (decided := self._facts.decided(node.condition)) is not None:
            return arm(decided)
        condition, first, second = self.write(node.condition), arm(True), arm(False)
        # To MISRA, a choice of two literals is only as wide as they are. And without a cast,
        # cppcheck overlooks the brackets of a first arm that starts with a name.
        narrow = _literal(first) is not None and _literal(second) is not None
        if narrow or (ir.is_number(node.type) and isinstance(first, Composite) and first[0] != "("):
            first = f"(int32_t){operand(first)}"
        return Composite(f"{operand(condition)} ? {operand(first)} : {operand(second)}")

    def _store(self, node: ir.Store) -> str:
        if not isinstance(node.type, Number):
            return self._at(node.value, self._facts.plans[node.variable].bits)
        number, text = node.type, self._at(node.value, node.type.bits)
        if arriving := self._facts.saturations.get(node):
            size = step(number.bits)
            if arriving.largest > INT32_MAX * size:
                shift = min(number.bits - self._facts.span(node.value).bits, 31)
                limits = f"{number.lowest}, {number.highest}"
                text = f"fx_saturate_wide({self.write(node.value)}, {shift}u, {limits})"
            else:
                if arriving.low < number.lowest * size:
                    text = f"fx_max({text}, {number.lowest})"
                if arriving.high > number.highest * size:
                    text = f"fx_min({text}, {number.highest})"
        elif isinstance(node.value, ir.Constant) or node.value.type == number:
            return text
        return text if number.c_type == "int32_t" else f"({number.c_type}){operand(text)}"

    def _lookup(self, node: ir.Lookup) -> str:
        plan = self._facts.plans[node]
        xs = self._table(f"{node.name}_x", node.table.xs, plan.operands[0])
        ys = self._table(f"{node.name}_y", node.table.ys, plan.bits)
        x = self._at(node.operand, plan.operands[0])
        return f"fx_lookup({x}, {xs}, {ys}, {len(node.table.xs)})"

    def _table(self, wish: str, values: Sequence[float], bits: int) -> str:
        counts = ", ".join(str(to_counts(value, bits)) for value in values)
        about = f"{wish}: {', '.join(f'{value:g}' for value in values)}; {ctext.scaling_text(bits)}"
        name = re.sub(r"\W", "_", f"fx_table_{wish.lower()}_q{bits}", flags=re.ASCII)
        while True:
            lines = [
                *ctext.comment_block(about),
                f"static const int32_t {name}[{len(values)}] = {{{counts}}};",
            ]
            if self.tables.setdefault(name, lines) == lines:
                return name
            name += "_"


def _counts(counts: int, source: ir.Constant) -> str:
    text = f"({counts})" if counts < 0 else str(counts)
    return (
        text
        if source.text in (str(counts), f"{counts}.0")
        else f"{text} {ctext.comment(source.text)}"
    )
