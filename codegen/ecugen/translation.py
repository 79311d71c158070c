"""The compiler's output for an ECU's functions. That for our own functions is kept on disk."""

import hashlib
import json
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ecugen.compiler.program import compile_functions
from ecugen.resources import cache_folder

_PACKAGE = Path(__file__).parent
Entries = Sequence[Callable[..., Any]]


class Translation(NamedTuple):
    files: dict[str, str]
    report: str
    diagrams: dict[str, str]  # Mermaid, by title


def translate(entries: Entries) -> Translation:
    # What a user's function depends on cannot be known from outside, so it is never kept.
    if not all(entry.__module__.startswith("ecugen.functions.") for entry in entries):
        return _compiled(entries)
    path = cache_folder() / "translations" / f"{_digest(entries)}.json"
    with suppress(OSError, ValueError):
        return Translation(*json.loads(path.read_bytes()))
    translation = _compiled(entries)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(f".{os.getpid()}")
        unfinished.write_text(json.dumps(translation), encoding="ascii")
        unfinished.replace(path)
    return translation


def _compiled(entries: Entries) -> Translation:
    program = compile_functions(entries)
    diagrams = {machine.title: machine.mermaid() for machine in program.machines}
    return Translation(program.files, program.report, diagrams)


def _digest(entries: Entries) -> str:
    digest = hashlib.sha256(repr([(e.__module__, e.__qualname__) for e in entries]).encode())
    sources = [*_PACKAGE.glob("compiler/*.*"), *_PACKAGE.glob("functions/*.py")]
    for source in sorted([*sources, _PACKAGE / "function.py", Path(__file__)]):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:32]
