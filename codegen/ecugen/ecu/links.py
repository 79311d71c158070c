"""Connects the functions' inputs to each other's outputs, or says why two do not fit."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ecugen.compiler.model.datatypes import Array, Choice, Number, Type
from ecugen.compiler.model.source import CompileError
from ecugen.ecu.arbitration import how_to_ask
from ecugen.ecu.loading.registry import ARBITER, Interface, Signal


class End(NamedTuple):
    """One function's declaration of a signal."""

    interface: Interface
    role: str
    name: str

    @property
    def kind(self) -> Signal:
        each = self.interface
        return (each.outputs if self.role == "outputs" else each.inputs | each.pools)[self.name]


def producers_of(functions: Sequence[Interface], arbiter: Interface) -> dict[str, Interface]:
    producers: dict[str, Interface] = {}
    for interface in sorted(functions, key=lambda each: not each.built_in):
        for name in interface.outputs:
            if (first := producers.setdefault(name, interface)) is not interface:
                asking = first if interface is arbiter else interface
                settled = ARBITER.name in (first.name, interface.name)
                raise CompileError(
                    interface.place("outputs", name),
                    f"'{name}' is also an output of {first.name}. Rename one. "
                    f"{how_to_ask(asking, arbiter) if settled else ''}".strip(),
                )
    return {name: each for each in functions for name in each.outputs}


def check_ends(check: Callable[[Signal, Signal], None], source: End, target: End) -> None:
    """The refusal stands at the user's declaration."""
    try:
        check(source.kind, target.kind)
    except ValueError as error:
        own, other = (source, target) if target.interface.built_in else (target, source)
        raise CompileError(
            own.interface.place(own.role, own.name),
            f"'{own.name}' does not fit '{other.name}' of the function {other.interface.name}: "
            f"{error}. Rename it, or give it a type such as {_written(other.kind)}.",
        ) from None


def _written(kind: Type) -> str:
    """The annotation that gives this type."""
    match kind:
        case Array(element, length):
            return f"Annotated[list[{_written(element)}], Length({length})]"
        case Number(span, integer):
            step = f", resolution={span.resolution}" if span.resolution else ""
            limits = f'Range({span.low}, {span.high}, unit="{span.unit}"{step})'
            return f"Annotated[{'int' if integer else 'float'}, {limits}]"
        case Choice(enum):
            return f"an Enum of {', '.join(member.name for member in enum)}"
    return "bool"
