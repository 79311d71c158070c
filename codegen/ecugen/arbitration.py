"""Which outputs ask the arbiter for braking, or for less torque."""

from collections.abc import Collection, Iterator, Sequence

from ecugen.compiler.datatypes import Number
from ecugen.compiler.source import CompileError
from ecugen.registry import POOLS, Interface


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


def request_name(interface: Interface, pool: str) -> str:
    return pool.replace("other", interface.name, 1)


def how_to_ask(interface: Interface, arbiter: Interface) -> str:
    """A sentence for an output that goes nowhere."""
    for pool in POOLS.keys() - arbiter.pools.keys():
        if (name := request_name(interface, pool)) in interface.outputs:
            return f"For the arbiter to take '{name}', give that the input '{name}' or '{pool}'."
    names = [f"'{request_name(interface, pool)}' in {unit}" for pool, unit in POOLS.items()]
    return f"To ask the arbiter for braking or less torque, use {' or '.join(names)}."


def _check(interface: Interface, name: str, unit: str) -> None:
    """A function that is disabled, or has not yet run, leaves its outputs at their defaults."""
    kind, default = interface.outputs[name], interface.records["outputs"].defaults[name]
    if not (isinstance(kind, Number) and kind.range.low == 0 and default == 0):
        raise CompileError(
            interface.place("outputs", name),
            f"the output '{name}' would ask the arbiter, so it must be a number in {unit} whose "
            "range and default start at 0, which asks for nothing. Declare it so, or add it to "
            "[outputs] in the signal map.",
        )
