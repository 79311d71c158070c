"""A step's parsed body. That of a built-in function is not needed once it is cached."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from ecugen.compiler.model import ir
from ecugen.compiler.parse.functions import Parser
from ecugen.ecu.loading.compiler_cache import cached, is_built_in
from ecugen.ecu.loading.dataflow import Element, inputs_by_output


class StepBody:
    def __init__(self, step: Callable[..., None]) -> None:
        self._step = step

    @cached_property
    def parsed(self) -> ir.Function:
        return Parser().function(self._step)

    @cached_property
    def flow(self) -> dict[Element, list[Element]]:
        """For each output, the fields of `inputs` that it is made from."""
        pairs = self.derived("dataflow", lambda step: [*inputs_by_output(step).items()])
        return {tuple(output): [*map(tuple, inputs)] for output, inputs in pairs}

    def derived(self, kind: str, derive: Callable[[ir.Function], object]) -> Any:
        """Plain JSON data. For a built-in step it is kept on disk, under `kind`."""
        if not is_built_in(self._step):
            return derive(self.parsed)
        name = self._step.__module__, self._step.__qualname__
        return cached(kind, lambda: name, lambda: derive(self.parsed))
