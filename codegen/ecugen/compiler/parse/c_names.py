"""Gives a local or a parameter another name in the C where it cannot have its own."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator

from ecugen.compiler import ctext
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Array, Choice, Record, Type, c_module
from ecugen.compiler.model.source import CompileError

_GUARDS = re.compile(r"FIXED(_\w+)?_H")  # of the arithmetic's headers


def rename_locals(functions: Collection[ir.Function]) -> None:
    shared = set(_shared_names(functions))
    for function in functions:
        variables = [*function.parameters, *function.locals]
        taken = shared | {variable.name for variable in variables}
        for variable in variables:
            if variable.name in shared or not _is_free(variable.name, variable):
                plain = unicodedata.normalize("NFKD", variable.name).encode("ascii", "ignore")
                name = f"{plain.decode()}_"
                if not (_is_free(name, variable) and name.strip("_")[:1].isalpha()):
                    name = f"local_{name.strip('_')}"
                while name in taken:
                    name += "x"
                taken.add(name)
                variable.name = name


def _is_free(name: str, variable: ir.Variable) -> bool:
    try:
        ctext.identifier(name, variable.place)
    except CompileError:
        return False
    return not (ctext.CPP_KEYWORDS.fullmatch(name) or _GUARDS.fullmatch(name))


def _shared_names(functions: Iterable[ir.Function]) -> Iterator[str]:
    """Those that the generated files declare for all their functions."""
    kinds: set[Type] = set()
    for function in functions:
        yield from (ctext.function_name(function.python), _guard(function.python))
        kinds.update(each.type for each in (*function.parameters, function.result) if each)
        nodes = (node for statement in function.body for node in ir.walk(statement))
        kinds.update(node.type for node in nodes if isinstance(node, ir.Expression))
    for kind in kinds:
        yield from _type_names(kind)


def _type_names(kind: Type) -> Iterator[str]:
    if isinstance(kind, Array):
        yield from _type_names(kind.element)
    elif isinstance(kind, Choice):
        yield from (kind.c_type, _guard(kind.enum), *map(kind.c_member, kind.enum))
    elif isinstance(kind, Record):
        yield from (kind.c_type, _guard(kind.cls), ctext.init_name(kind))
        for inner in kind.fields.values():
            yield from _type_names(inner)


def _guard(defined: object) -> str:
    return f"{c_module(defined).upper()}_H"
