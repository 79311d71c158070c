"""Pieces of C text: names, comments, literals and declarations."""

import re
import textwrap
from collections.abc import Iterable
from enum import Enum
from typing import Any

from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import (
    Array,
    Choice,
    Flag,
    Number,
    Record,
    Type,
    c_module,
    c_type_name,
    snake_case,
)
from ecugen.compiler.model.fixed import to_counts
from ecugen.compiler.model.source import CompileError, Place

_RESERVED = re.compile(
    r"auto|bool|break|case|char|const|continue|default|do|double|else|enum|extern|false|float|for"
    r"|goto|if|inline|int|long|register|restrict|return|short|signed|sizeof|static|struct|switch"
    r"|true|typedef|union|unsigned|void|volatile|while|asm|typeof|linux|unix|NULL"
    r"|fx_\w*|_[A-Z_]\w*|u?int\w*_t|U?INT\w*_(MIN|MAX|C)"
    r"|(SIZE|PTRDIFF|SIG_ATOMIC|WCHAR|WINT)_(MIN|MAX)"
)
# A field may have such a name, so a header gives it another for C++.
CPP_KEYWORDS = re.compile(
    r"align(as|of)|and_eq|bit(and|or)|catch|char(8|16|32)_t|co_(await|return|yield)|compl|concept"
    r"|const(eval|expr|init)|(const|dynamic|reinterpret|static)_cast|decltype|delete|explicit"
    r"|export|friend|mutable|namespace|new|noexcept|not_eq|nullptr|operator|or_eq|private|protected"
    r"|public|requires|static_assert|template|this|thread_local|throw|typeid|typename|using|virtual"
    r"|wchar_t|xor(_eq)?"
)
_WIDTH = 100
# A comment, a bracket, or a space where a line may end: after a separator or before an operator.
_TOKENS = re.compile(
    r"/\*.*?\*/|[][(){}]|(?<=[,;]) |(?<= =) |(?<=\S) (?=(?:[-+*/%?:<>]|[<>=!]=|&&|\|\|) )"
)


def identifier(name: str, place: Place) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) or _RESERVED.fullmatch(name):
        raise CompileError(place, f"'{name}' cannot be a name in C. Choose another, in ASCII.")
    return name


def function_name(python: Any) -> str:
    """`step` in bas.py is `bas_step`; the method `Timer.run` is `timer_run`."""
    owner, _, name = python.__qualname__.rpartition(".")
    prefix = snake_case(c_type_name(python.__globals__[owner])) if owner else c_module(python)
    return f"{prefix}_{name.strip('_')}"


def init_name(record: Record) -> str:
    return f"{snake_case(record.c_type)}_init"


def repair_name(record: Record) -> str:
    return f"{snake_case(record.c_type)}_repair"


def comment(text: str) -> str:
    """Any text as one comment that it cannot end, nest or continue."""
    plain = "".join(c if c.isprintable() else " " for c in text)
    return "/* " + re.sub(r"(?<=[/*])(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", plain) + " */"


def quotation(code: str) -> str:
    """MISRA 3.1 allows Python's // only within a comment that starts with //."""
    whole = comment(code)
    if "//" not in code or not code.isprintable() or re.search(r"/\*|\?\?", code):
        return whole
    return "// " + code.rstrip("\\ ")  # a backslash would join the next line to it


def quantity(value: float, bits: int, unit: str) -> str:
    return f"{value:.10g} {unit}".strip() + (f", Q{bits}" if bits else "")


def comment_block(text: str) -> list[str]:
    return [comment(line) for part in text.split("\n") for line in textwrap.wrap(part, _WIDTH - 12)]


def broken(line: str) -> list[str]:
    """A long line of code in several, parted where the fewest brackets are open."""
    margin = " " * (len(line) - len(line.lstrip()) + 4)
    lines, depth = [], 0
    while len(line) > _WIDTH and not line.lstrip().startswith("//"):
        gaps = []
        for token in _TOKENS.finditer(line):
            if token.start() >= _WIDTH:
                break
            depth += (token[0] in "([{") - (token[0] in ")]}")
            if token[0] == " ":
                gaps.append((token.start() < _WIDTH // 2, depth, -token.start()))
        if not gaps:
            break
        _, depth, at = min(gaps)
        lines.append(line[:-at])
        line = margin + line[1 - at :]
    return [*lines, line]


def indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" if line else "" for line in lines]


def scaling_text(bits: int, unit: str = "") -> str:
    return f"1 count = {'1' if bits == 0 else f'2^{-bits}'} {unit}".strip()


def describe(kind: Type) -> str:
    """Range, unit and scaling of a declared number."""
    if isinstance(kind, Array):
        return describe(kind.element)
    if not isinstance(kind, Number):
        return ""
    span = f"{kind.range.low:.10g} .. {kind.range.high:.10g} {kind.range.unit}".strip()
    return span if kind.integer else f"{span}, {scaling_text(kind.bits, kind.range.unit)}"


def declaration(variable: ir.Variable) -> str:
    """Dataclasses and arrays are reached through pointers."""
    if not isinstance(variable.type, Record | Array):
        return f"{variable.type.c_type} {variable.name}"
    return f"{'' if variable.written else 'const '}{variable.type.c_type} *{variable.name}"


def literal(kind: Type, value: Any) -> str:
    """A value that its type can hold. Otherwise raises ValueError, with what it must be."""
    if isinstance(kind, Flag):
        if not isinstance(value, bool):
            raise ValueError("it must be true or false")
        return "true" if value else "false"
    if isinstance(kind, Choice):
        if not isinstance(value, kind.enum):
            raise ValueError(f"it must be one of {', '.join(member.name for member in kind.enum)}")
        return kind.c_member(value)
    assert isinstance(kind, Number)
    numeric = isinstance(value, int if kind.integer else int | float)
    if (
        not numeric
        or isinstance(value, bool | Enum)
        or not kind.range.low <= value <= kind.range.high
    ):
        limits = f"from {kind.range.low:g} to {kind.range.high:g} {kind.range.unit}".strip()
        raise ValueError(f"it must be a {'whole ' if kind.integer else ''}number {limits}")
    return str(to_counts(value, kind.bits))
