"""In which order the functions run within a tick, and in which ticks the slow ones run."""

from collections.abc import Collection, Mapping, Sequence

from ecugen.ecu.loading.dataflow import reachable


def running_order(listed: Sequence[str], feeders: Mapping[str, Collection[str]]) -> list[str]:
    """Each after those that feed it. Within a loop, and otherwise, as they are listed."""
    order: list[str] = []

    def place(name: str) -> None:
        if name not in order:
            for feeder in (each for each in listed if each in feeders[name]):
                in_loop = name in reachable([feeder], feeders.__getitem__)
                if not in_loop or listed.index(feeder) < listed.index(name):
                    place(feeder)
            order.append(name)

    for name in listed:
        place(name)
    return order


def turns(
    listed: Sequence[str],
    feeders: Mapping[str, Collection[str]],
    slow: Collection[str],
    fixed: Collection[str],
) -> dict[str, int]:
    """The tick in which each function first runs, before its period is taken off.

    Slow ones take turns, which keeps the longest tick short. But those that share a signal share
    a turn, so that the signal does not wait. The `fixed` ones keep theirs whatever is added.
    """
    found = {name: listed.index(name) for name in listed if name in fixed or name not in slow}

    def partners(name: str) -> list[str]:
        linked = (each for each in listed if each in feeders[name] or name in feeders[each])
        return [each for each in linked if each not in found]

    for name in (name for name in listed if name in slow):
        turn = found.get(name, listed.index(name))
        found |= dict.fromkeys(reachable([name], partners), turn)
    return found
