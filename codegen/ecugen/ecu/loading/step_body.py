"""A step's parsed body. A build of built-in functions alone does without it, once it is cached."""

from collections.abc import Callable
from functools import cached_property

from ecugen.compiler.model import ir
from ecugen.compiler.parse.functions import Parser
from ecugen.ecu.loading.built_in_cache import cached, is_built_in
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
        if not is_built_in(self._step):
            return inputs_by_output(self.parsed)
        name = self._step.__module__, self._step.__qualname__
        pairs = cached("dataflow", name, lambda: [*inputs_by_output(self.parsed).items()])
        return {tuple(output): [*map(tuple, inputs)] for output, inputs in pairs}
