"""Connects to the targets of a run: one, or several that share its tests."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager

from ecugen.ecu.vehicle import Vehicle
from ecugen.errors import InputError
from ecuhil.core.ecu import Target
from ecuhil.core.rules.registry import load_declared
from ecuhil.plant.vehicle.car import Car, load_car
from ecuhil.targets.connection import ECU_IDENTITY, Connection
from ecuhil.targets.registry import ParsedTarget
from ecuhil.targets.simulated import SimulatedConnection
from ecuhil.targets.unit import Unit, load_unit


def connect(
    target: ParsedTarget, unit: Unit, car: Car, open_ecu: Callable[[], Target] | None = None
) -> Connection:
    """Not yet open. `open_ecu` is as for `SimulatedConnection`."""
    if target.capabilities.real_time:
        return target.connect_real_time(unit, car)
    return SimulatedConnection(target, unit, car, open_ecu)


@contextmanager
def reserved_pool(
    targets: Sequence[ParsedTarget], vehicle: Vehicle, overrides: Sequence[str]
) -> Iterator[dict[str, str]]:
    """Reserves and tries each target, and leaves it closed for a worker. Gives their identities."""
    with ExitStack() as held:
        for target in sorted(targets, key=str):  # in one order, so no two runs wait for each other
            held.enter_context(target.reserve())
        car, unit = load_car(vehicle), load_unit(vehicle, load_declared(vehicle), overrides)
        connections = {target: connect(target, unit, car) for target in targets}
        rigs = [target for target in targets if target.capabilities.real_time]
        with ThreadPoolExecutor(len(targets)) as threads:  # or each rig would delay the start
            found = {rig: threads.submit(_identities, connections[rig]) for rig in rigs}
        yield _merged(
            {t: found[t].result() if t in found else _identities(connections[t]) for t in targets}
        )


def _identities(connection: Connection) -> dict[str, str]:
    with closing(connection):
        connection.open()
        return connection.identities


def _merged(found: dict[ParsedTarget, dict[str, str]]) -> dict[str, str]:
    if len({each[ECU_IDENTITY] for each in found.values()}) > 1:
        listed = ", ".join(f"{target} has {each[ECU_IDENTITY]}" for target, each in found.items())
        raise InputError(f"One report is of one ECU, but {listed}. Flash them alike.")
    return {
        key: "; ".join(dict.fromkeys(each[key] for each in found.values() if key in each))
        for key in dict.fromkeys(key for each in found.values() for key in each)
    }
