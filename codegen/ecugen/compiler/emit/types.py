"""Writes enums and dataclasses as C types, and values of them as initialisers."""

import ast
from typing import Any

from ecugen.compiler import ctext
from ecugen.compiler.ctext import comment, indented
from ecugen.compiler.model.datatypes import Array, Choice, Number, Record, Type
from ecugen.compiler.model.source import CompileError, member_statements, place_of, source_of


def definition(kind: Record | Choice) -> list[str]:
    cls = kind.cls if isinstance(kind, Record) else kind.enum
    source = source_of(cls)
    lines = [comment(f"{place_of(cls).short}  class {cls.__name__}")]
    lines += ctext.comment_block(ast.get_docstring(source.definition(cls)) or "")
    members = {}
    if isinstance(kind, Choice):
        for number, member in enumerate(kind.enum):
            name = ctext.identifier(kind.c_member(member), place_of(cls, member.name))
            members[member.name] = f"{name} = {number}{',' * (number < len(kind.enum) - 1)}", ""
    else:
        for name, inner in kind.fields.items():
            size = f"[{inner.length}]" if isinstance(inner, Array) else ""
            field = f"{inner.c_type} {ctext.identifier(name, place_of(cls, name))}{size};"
            members[name] = field, ctext.describe(inner)
    lines.append(f"typedef {'enum' if isinstance(kind, Choice) else 'struct'} {{")
    statements = member_statements(cls)
    for name, (text, about) in members.items():
        if node := statements.get(name):
            lines += indented(map(comment, source.comments(node.lineno, node.end_lineno or 0)))
        line = indented([f"{text} {comment(about)}" if about else text])
        if isinstance(kind, Record) and ctext.CPP_KEYWORDS.fullmatch(name):
            renamed = indented([text.replace(f" {name}", f" {name}_")])
            line = ["#ifdef __cplusplus", *renamed, "#else", *line, "#endif"]
        lines += line
    return [*lines, f"}} {kind.c_type};"]


def init_signature(record: Record) -> str:
    return f"void {ctext.init_name(record)}({record.c_type} *self)"


def init_function(record: Record) -> list[str]:
    """Field by field: a copy of a whole struct could become a call of memcpy."""
    body = []
    for name, kind in record.fields.items():
        try:
            body += assignments(f"self->{name}", kind, record.defaults[name])
        except ValueError as error:
            message = f"the default of '{name}' does not fit: {error}."
            raise CompileError(place_of(record.cls, name), message) from None
    return [init_signature(record), "{", *indented(body), "}"]


def has_enums(kind: Type) -> bool:
    if isinstance(kind, Record):
        return any(map(has_enums, kind.fields.values()))
    return has_enums(kind.element) if isinstance(kind, Array) else isinstance(kind, Choice)


def repair_signature(record: Record) -> str:
    return f"bool {ctext.repair_name(record)}({record.c_type} *self)"


def repair_function(record: Record) -> list[str]:
    body = [line for name in record.fields for line in _repairs(f"self->{name}", record, name, 0)]
    body = ["bool corrupt = false;", *body, "return corrupt;"]
    return [repair_signature(record), "{", *indented(body), "}"]


def _repairs(target: str, record: Record, field: str, depth: int) -> list[str]:
    kind, default = record.fields[field], record.defaults.get(field)
    if not has_enums(kind):
        return []
    element, index = kind.element if isinstance(kind, Array) else kind, f"i{depth or ''}"
    if isinstance(kind, Array):
        target, default = f"{target}[{index}]", default and default[0]
    if isinstance(element, Record):
        parts = (_repairs(f"{target}.{name}", element, name, depth + 1) for name in element.fields)
        lines = [line for part in parts for line in part]
    else:
        assert isinstance(element, Choice)
        member = default if isinstance(default, element.enum) else next(iter(element.enum))
        repair = [f"{target} = {element.c_member(member)};", "corrupt = true;"]
        lines = [f"if ((uint32_t){target} >= {len(element.enum)}u) {{", *indented(repair), "}"]
    if not isinstance(kind, Array):
        return lines
    return [
        f"for (int32_t {index} = 0; {index} < {kind.length}; {index}++) {{",
        *indented(lines),
        "}",
    ]


def assignments(target: str, kind: Type, value: Any, depth: int = 0) -> list[str]:
    """Statements that give `target` a value. Raises ValueError if its type cannot hold it."""
    if isinstance(kind, Record):
        if type(value) is not kind.cls:  # a subclass could have other methods
            raise ValueError(f"it must be a {kind.cls.__name__}")
        parts = [(f"{target}.{n}", inner, getattr(value, n)) for n, inner in kind.fields.items()]
    elif isinstance(kind, Array):
        if not isinstance(value, list) or len(value) != kind.length:
            raise ValueError(f"it must be a list of {kind.length}")
        if isinstance(kind.element, Record) and len(set(map(id, value))) < len(value):
            raise ValueError("it holds one object several times; make each in a comprehension")
        index = f"i{depth or ''}"
        body, *others = (
            assignments(f"{target}[{index}]", kind.element, item, depth + 1) for item in value
        )
        if all(other == body for other in others):
            loop = f"for (int32_t {index} = 0; {index} < {kind.length}; {index}++) {{"
            return [loop, *indented(body), "}"]
        parts = [(f"{target}[{i}]", kind.element, item) for i, item in enumerate(value)]
    else:
        line = f"{target} = {ctext.literal(kind, value)};"
        if isinstance(kind, Number) and value and (kind.bits or kind.range.unit):
            line += " " + comment(ctext.quantity(value, kind.bits, kind.range.unit))
        return [line]
    return [line for part in parts for line in assignments(*part, depth)]
