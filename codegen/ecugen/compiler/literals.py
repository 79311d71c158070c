"""Writes constants as counts, each with what it stands for."""

import re

from ecugen.compiler import ctext
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Number


def plain(counts: int, long: bool) -> str:
    text = f"{counts}{'LL' * long}"
    return f"({text})" if counts < 0 else text


def counts_in(text: str) -> int | None:
    """Of a text that is one constant."""
    found = re.fullmatch(r"\(?(-?\d+)(?:LL)?\)?( /\*((?!\*/).)*\*/)?", text)
    return int(found[1]) if found else None


def explained(counts: int, long: bool, value: float, bits: int, unit: str, name: str = "") -> str:
    """Such as `77 /* LIMIT = 0.3 m/s, Q8 */`, where Q8 means counts of 2^-8."""
    about = ctext.quantity(value, bits, unit)
    if re.search(r"[^-+.\de]", name):
        about = f"{name} = {about}"
    needless = about == str(counts) or (about.startswith("0") and not value)
    return plain(counts, long) + ("" if needless else f" {ctext.comment(about)}")


class Units:
    """Tells a value's unit where a declaration gives it: through sums, choices and variables."""

    def __init__(self) -> None:
        self._of_variables: dict[ir.Variable, str] = {}

    def of(self, node: ir.Expression) -> str:
        match node:
            case ir.Expression(type=Number() as number):
                return number.range.unit
            case ir.Read():
                return self._of_variables.get(node.variable, "")
            case ir.Binary(operator="+" | "-" | "min" | "max") | ir.Compare():
                return self.of(node.left) or self.of(node.right)
            case ir.Select():
                return self.of(node.if_true) or self.of(node.if_false)
            case ir.Unary():
                return self.of(node.operand)
        return ""

    def note(self, store: ir.Store) -> None:
        if store.variable and not isinstance(store.value, ir.Constant):
            unit = self.of(store.value)
            known = self._of_variables.setdefault(store.variable, unit)
            self._of_variables[store.variable] = unit if unit == known else ""
