"""Which outputs ask the arbiter for braking, or for less torque."""

from collections.abc import Collection, Iterator, Sequence

from ecugen.can.bus import Bus
from ecugen.can.emit.wiring import element_type
from ecugen.compiler.model.datatypes import Number
from ecugen.compiler.model.source import CompileError
from ecugen.ecu.loading.registry import POOLS, Interface
from ecugen.files.units import conversion


def requests(
    functions: Sequence[Interface], arbiter: Interface, taken: Collection[str]
) -> Iterator[tuple[str, Interface, str]]:
    """Each with the arbiter's input that pools it.

    An output asks only by its exact name, and only if it is not `taken` for anything else.
    """
    for interface in (each for each in functions if each is not arbiter):
        for pool in arbiter.pools:
            name = request_name(interface, pool)
            if name in interface.outputs and name not in taken:
                _check(interface, name, POOLS[pool])
                yield pool, interface, name


def only_watched(known: Sequence[Interface], arbiter: Interface) -> set[str]:
    """Outputs that are fit to ask, and of which no function makes a number, such as a limit."""
    return {
        name
        for interface, name in _like_requests(known, arbiter)
        if _starts_at_zero(interface, name) and not _processors(name, known)
    }


def idle_requests(
    functions: Sequence[Interface],
    known: Sequence[Interface],
    arbiter: Interface,
    asking: Collection[str],
    bus: Bus,
) -> Iterator[str]:
    """A warning for each output that looks like a request and is none."""
    for interface, name in _like_requests(functions, arbiter):
        if name in asking or name in bus.dropped:
            continue
        remedy = "To get both, use a second output of another name for that"
        if name in bus.outputs:
            reason = "the signal map sends it"
        elif readers := _processors(name, known):
            reason = f"the function {readers[0]} makes a number from it"
        elif not _starts_at_zero(interface, name):
            reason, remedy = "its range or default does not start at 0", "Let both start there"
        else:
            reason, remedy = "the arbiter has no input for it", "Add one of that name"
        yield (
            f"'{name}' of the function {interface.name} asks the arbiter for nothing, as {reason}. "
            f"{remedy}. If it is no request, rename it."
        )


def request_name(interface: Interface, pool: str) -> str:
    return pool.replace("other", interface.name, 1)


def how_to_ask(interface: Interface, arbiter: Interface) -> str:
    """A sentence for an output that goes nowhere."""
    for pool in POOLS.keys() - arbiter.pools.keys():
        if (name := request_name(interface, pool)) in interface.outputs:
            return f"For the arbiter to take '{name}', give that the input '{name}' or '{pool}'."
    names = [f"'{request_name(interface, pool)}' in {unit}" for pool, unit in POOLS.items()]
    return f"To ask the arbiter for braking or less torque, use {' or '.join(names)}."


def _like_requests(
    functions: Sequence[Interface], arbiter: Interface
) -> Iterator[tuple[Interface, str]]:
    """The outputs with a request's name and unit that the arbiter does not name."""
    for interface in (each for each in functions if each is not arbiter):
        for pool, unit in POOLS.items():
            kind = interface.outputs.get(name := request_name(interface, pool))
            if isinstance(kind, Number) and kind.range.unit and name not in arbiter.inputs:
                try:
                    conversion(kind.range.unit, unit)
                except ValueError:
                    continue
                yield interface, name


def _processors(name: str, known: Sequence[Interface]) -> list[str]:
    """The functions that make a number from this signal."""
    return [
        reader.name
        for reader in known
        if name in reader.inputs
        for (output, _), made_from in reader.flow.items()
        if (name, 0) in made_from and isinstance(element_type(reader.outputs[output]), Number)
    ]


def _starts_at_zero(interface: Interface, name: str) -> bool:
    """A function that is disabled, or has not yet run, leaves its outputs at their defaults."""
    kind, default = interface.outputs[name], interface.records["outputs"].defaults[name]
    return isinstance(kind, Number) and kind.range.low == 0 and default == 0


def _check(interface: Interface, name: str, unit: str) -> None:
    if not _starts_at_zero(interface, name):
        raise CompileError(
            interface.place("outputs", name),
            f"the output '{name}' would ask the arbiter, so it must be a number in {unit} whose "
            "range and default start at 0, which asks for nothing. Declare it so, or add it to "
            "[outputs] in the signal map.",
        )
