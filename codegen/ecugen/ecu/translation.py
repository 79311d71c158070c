"""The compiler's output for an ECU's functions. It is kept on disk."""

import gc
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from ecugen.compiler.model.datatypes import Layout
from ecugen.compiler.program import compile_functions
from ecugen.ecu.loading.compiler_cache import cached, is_built_in
from ecugen.ecu.loading.fingerprint import fingerprint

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

    def key() -> object:
        ours = [is_built_in(each) and (each.__module__, each.__qualname__) for each in entries]
        users = fingerprint([each for each in entries if not is_built_in(each)])
        return ours, users, [periods_ms.get(each) for each in entries], sorted(layout.items())

    return Translation(*cached("translations", key, lambda: _compiled(entries, periods_ms, layout)))


@contextmanager
def _without_collection() -> Iterator[None]:
    """The compiler makes many objects and few cycles, so searching for those only costs time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _compiled(entries: Entries, periods_ms: Mapping[Any, int], layout: Layout) -> Translation:
    with _without_collection():
        program = compile_functions(entries, periods_ms, layout)
    diagrams = {machine.title: machine.mermaid() for machine in program.machines}
    return Translation(program.files, program.report, diagrams, program.layout, program.warnings)


# CPython keeps frames in blocks of 16 KiB, and maps and unmaps one at every call across a block's
# end. The compiler's recursion can do that 70,000 times, depending on how deep its caller is. A
# frame of just over 512 KiB gets a block of 1 MiB, and the rest of that holds the whole recursion.
_compiled.__code__ = _compiled.__code__.replace(co_stacksize=2**16)
