"""Spares a long piece of our own work the search for a test's asserts, which slows every call."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ecuhil.bench.asserts import AssertTracer


@contextmanager
def untraced() -> Iterator[None]:
    """No assert counts meanwhile. A debugger or coverage.py goes on working."""
    tracer = sys.gettrace()
    search = getattr(tracer, "__self__", None)
    if not isinstance(search, AssertTracer):
        yield
        return
    sys.settrace(search._other)
    try:
        yield
    finally:
        sys.settrace(tracer)
