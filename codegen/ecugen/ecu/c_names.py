"""Refuses a user's name that would meet one of ours in the C.

Ours are read from the C itself, so no list of them can fall behind.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ecugen.compiler import ctext
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Array, Choice, Record, Type, c_module
from ecugen.compiler.model.source import CompileError, Place, place_of
from ecugen.ecu.loading.dataflow import reachable
from ecugen.ecu.loading.registry import Interface
from ecugen.functions.common import monitors

_COMMENT_OR_STRING = re.compile(r'/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\\n])*"', re.DOTALL)
_DIRECTIVE = re.compile(r"^\s*#(?:\\\n|.)*", re.MULTILINE)
# What the host library has beside the generated files.
_HOST = {
    "ecu_sil.c": "#define EXPORTED\n#define MAX_FRAMES_OUT\n"
    "int BenchFrame, Ram, sil_ram_size, sil_power, sil_step;"
}


class _Name(NamedTuple):
    text: str
    place: Place
    scope: str  # "file" for a module's, "global", or "inner" for a field's or a parameter's


def is_users(defined: Any) -> bool:
    return not defined.__module__.startswith("ecugen.")


def check_file_names(functions: Sequence[Interface]) -> None:
    """Against the modules of ours that the compiler will translate too, and its own headers."""
    if all(interface.built_in for interface in functions):
        return
    ours = {stem for each in functions for stem in each.body.derived("modules", _our_modules)}
    ours |= {c_module(monitors.latch), *(h.stem for h in Path(ir.__file__).parents[1].rglob("*.h"))}
    users = (interface.step for interface in functions if not interface.built_in)
    for each, place in (definition for step in users for definition in _definitions(step)):
        if is_users(each) and c_module(each).lower() in ours:
            raise _file_taken(c_module(each), place, "ecuproof")


def _our_modules(step: ir.Function) -> list[str]:
    return sorted({c_module(each) for each, _ in _definitions(step) if not is_users(each)})


def check_against(steps: Iterable[ir.Function], files: Mapping[str, str], owner: str) -> None:
    """`files` are C that is built together with the functions. `owner` says whose it is."""
    names = [name for step in steps for name in _names(step)]
    if not names:
        return
    files = {**files, **_HOST}
    macros = {name for text in files.values() for name in _macros(text)}
    taken = macros | {name for text in files.values() for name in _declared(text)}
    stems = {name.partition(".")[0] for name in files}
    stems |= {stem for text in files.values() for stem in re.findall(r"#include <(\w+)", text)}
    for text, place, scope in names:
        if scope == "file" and (text.lower() in stems or f"{text.upper()}_H" in taken):
            raise _file_taken(text, place, owner)
        if scope != "file" and text in (macros if scope == "inner" else taken):
            remedy = "Rename it" + ", or its file" * (scope == "global")
            raise CompileError(place, f"in C this is '{text}', which {owner} uses too. {remedy}.")


def check_glue(functions: Sequence[Interface], files: Mapping[str, str]) -> None:
    """The glue has members, C functions and macros that are named for functions and lamps."""
    header, defined = _code(files["ecu.h"]), _declared(files["ecu.c"])
    structs = re.findall(r"^typedef struct \{(.*?)^\} \w+;", header, re.DOTALL | re.MULTILINE)
    lists = [defined, *map(_declared, structs)]
    lists.append([name for text in files.values() for name in set(_macros(text))])
    lists.append(_macros(files["ecu.h"]))
    twice = {name for names in lists for name, count in Counter(names).items() if count > 1}
    for interface in (each for each in functions if not each.built_in):
        name = interface.name
        for made in sorted(twice & {name, f"ecu_start_{name}", f"ecu_run_{name}"}):
            raise CompileError(
                interface.step.place,
                f"a function cannot be named '{name}': in C, the ECU has a '{made}' already. "
                "Give Function(...) another name.",
            )
        for lamp in interface.function.lamps:
            if (made := f"ECU_{lamp.upper()}") in twice:
                raise CompileError(
                    interface.place("outputs", lamp),
                    f"a lamp cannot be named '{lamp}': in C, the ECU has a '{made}' already. "
                    "Rename it.",
                )


def _file_taken(stem: str, place: Place, owner: str) -> CompileError:
    return CompileError(
        Place(place.path, 1),
        f"this file becomes {stem}.h and {stem}.c, and {owner} has C of that name. "
        "Rename the file.",
    )


def _functions(step: ir.Function) -> list[ir.Function]:
    return reachable([step], lambda f: (n.function for n in _nodes(f) if isinstance(n, ir.Call)))


def _nodes(function: ir.Function) -> Iterator[ir.Expression]:
    nodes = (node for statement in function.body for node in ir.walk(statement))
    return (node for node in nodes if isinstance(node, ir.Expression))


def _types(functions: Sequence[ir.Function]) -> list[Type]:
    def inside(kind: Type) -> Iterable[Type]:
        if isinstance(kind, Array):
            return [kind.element]
        return kind.fields.values() if isinstance(kind, Record) else []

    declared = [parameter.type for function in functions for parameter in function.parameters]
    return reachable([*declared, *(node.type for f in functions for node in _nodes(f))], inside)


def _definitions(step: ir.Function) -> Iterator[tuple[Any, Place]]:
    """The Python functions and classes that become C."""
    functions = _functions(step)
    yield from ((function.python, function.place) for function in functions)
    for kind in _types(functions):
        if isinstance(kind, Record | Choice):
            cls = kind.cls if isinstance(kind, Record) else kind.enum
            yield cls, place_of(cls)


def _names(step: ir.Function) -> Iterator[_Name]:
    """Those that the user's code gives to the C."""
    if not is_users(step.python):
        return
    own = {each: place for each, place in _definitions(step) if is_users(each)}
    yield from (_Name(c_module(each), place, "file") for each, place in own.items())
    functions = _functions(step)
    for function in (function for function in functions if function.python in own):
        yield _Name(ctext.function_name(function.python), function.place, "global")
        yield from (_Name(each.name, each.place, "inner") for each in function.parameters)
    for kind in _types(functions):
        if isinstance(kind, Record) and kind.cls in own:
            yield _Name(kind.c_type, own[kind.cls], "global")
            if any(kind == parameter.type for parameter in step.parameters) and not kind.frozen:
                yield _Name(ctext.init_name(kind), own[kind.cls], "global")
            yield from (_Name(name, place_of(kind.cls, name), "inner") for name in kind.fields)
        elif isinstance(kind, Choice) and kind.enum in own:
            yield _Name(kind.c_type, own[kind.enum], "global")
            for member in kind.enum:
                yield _Name(kind.c_member(member), place_of(kind.enum, member.name), "global")


def _code(text: str) -> str:
    return _COMMENT_OR_STRING.sub(" ", text)


def _macros(text: str) -> list[str]:
    return re.findall(r"#\s*define\s+(\w+)", _code(text))


def _declared(text: str) -> list[str]:
    """The names that C declares outside all brackets, and the members of its enums."""
    code = _DIRECTIVE.sub("", _code(text.replace('extern "C" {', "")))
    enums = re.findall(r"\benum\b[^{;()]*\{(.*?)\}", code, re.DOTALL)
    found = [name for body in enums for name in re.findall(r"(?:^|,)\s*(\w+)", body)]
    depth = 0
    for name, mark in re.findall(r"([A-Za-z_]\w*)?\s*([][(){};=,])", code):
        if name and depth == 0 and mark in "([;=,":
            found.append(name)
        depth = max(depth + (mark in "([{") - (mark in ")]}"), 0)
    return found
