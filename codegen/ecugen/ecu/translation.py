"""The compiler's output for an ECU's functions. That for our own functions is kept on disk."""

import json
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from ecugen.compiler.language import Table
from ecugen.compiler.model.datatypes import Layout
from ecugen.compiler.program import compile_functions
from ecugen.files.cache import intact_file, keep, key_of
from ecugen.files.resources import cache_folder

_PACKAGE = Path(__file__).parents[1]
_OURS = "ecugen.functions."
Entries = Sequence[Callable[..., Any]]


class Translation(NamedTuple):
    files: dict[str, str]
    report: str
    diagrams: dict[str, str]  # Mermaid, by title
    layout: Layout
    warnings: list[str]


def translate(
    entries: Entries, periods_ms: Mapping[Any, int] | None = None, layout: Layout | None = None
) -> Translation:
    """The arguments are those of `compile_functions`."""
    periods_ms, layout = periods_ms or {}, layout or {}
    # What a user's function depends on cannot be known from outside, so it is never kept.
    if not all(entry.__globals__["__name__"].startswith(_OURS) for entry in entries):
        return _compiled(entries, periods_ms, layout)
    place = cache_folder() / "translations" / _key(entries, periods_ms, layout)
    if kept := intact_file(place):
        return Translation(*json.loads(kept.read_bytes()))
    translation = _compiled(entries, periods_ms, layout)
    with suppress(OSError):
        keep(place, json.dumps(translation).encode(), ".json")
    return translation


def _compiled(entries: Entries, periods_ms: Mapping[Any, int], layout: Layout) -> Translation:
    program = compile_functions(entries, periods_ms, layout)
    diagrams = {machine.title: machine.mermaid() for machine in program.machines}
    return Translation(program.files, program.report, diagrams, program.layout, program.warnings)


def _key(entries: Entries, periods_ms: Mapping[Any, int], layout: Layout) -> str:
    sources = [
        *_PACKAGE.glob("compiler/**/*.py"),
        *_PACKAGE.glob("compiler/**/*.h"),
        *_PACKAGE.glob("functions/**/*.py"),
    ]
    sources += [_PACKAGE / "function.py", Path(__file__)]
    # The compiler takes constants from the running modules, where a program may have changed them.
    constants = [
        (module, name, vars(value) if isinstance(value, Table) else value)
        for module in sorted(name for name in list(sys.modules) if name.startswith(_OURS))
        for name, value in vars(sys.modules[module]).items()
        if isinstance(value, int | float | tuple | Table)
    ]
    names = [(entry.__module__, entry.__qualname__, periods_ms.get(entry)) for entry in entries]
    return key_of(
        names,
        sorted(layout.items()),
        constants,
        sys.version,
        version("ecuproof"),
        [path.read_bytes() for path in sorted(sources)],
    )
