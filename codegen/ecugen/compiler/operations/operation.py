"""What the compiler needs to know of one callable."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Protocol

from ecugen.compiler.intervals.abstract_state import Value
from ecugen.compiler.intervals.facts import Facts
from ecugen.compiler.intervals.scaling import Scaling
from ecugen.compiler.intervals.slopes import Interval
from ecugen.compiler.intervals.spans import Span
from ecugen.compiler.model import ir


class Writer(Protocol):
    facts: Facts
    headers: set[str]  # that the C needs, beyond the operation's own

    def write(self, node: ir.Expression) -> str:
        """A number in its own scaling, a dataclass or an array as a pointer."""

    def at(self, node: ir.Expression, bits: int, long: bool) -> str:
        """A number in that scaling: an `int64_t` if `long`, else of 32 bits or fewer."""

    def limited(self, node: ir.Expression, text: str, long: bool) -> str:
        """The node's result, held to its proven range, which a checker loses in a loop."""

    def table(self, wish: str, values: Sequence[float], bits: int, long: bool) -> str:
        """The name of a constant array of these values."""


class Operation(ABC):
    arity = 1  # its numbers. A callable dataclass comes before them, as one more operand.
    integer = False  # its result is an int
    header = "fixed.h"  # which has its C

    @abstractmethod
    def span(self, node: ir.Apply, operands: list[Value], scaling: Scaling) -> Span:
        """The result, as fine as `scaling.wanted(node)` where it can. Or raises CompileError."""

    @abstractmethod
    def slopes(self, node: ir.Apply, operands: list[Value]) -> list[Interval]:
        """Bounds on the exact result's derivative by each operand."""

    @abstractmethod
    def is_long(self, node: ir.Apply, facts: Facts) -> bool:
        """Whether its C is an `int64_t`."""

    @abstractmethod
    def c(self, node: ir.Apply, writer: Writer) -> str: ...
