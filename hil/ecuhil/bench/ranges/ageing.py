"""Gives an ECU a past: faults can hide in counters that only time or use fills."""

from ecuhil.bench.bench import Bench
from ecuhil.bench.ignition import restart

_SHORTEST_CYCLE_S = 0.5


def age(bench: Bench, hours: float = 0.0, key_cycles: int = 0) -> None:
    """The key cycles, then the hours in one stretch. It ends past the bulb check, switched on."""
    bench.ignition_on()
    for _ in range(key_cycles):
        bench.wait(bench.declared.bulb_check + _SHORTEST_CYCLE_S)
        restart(bench)
    bench.wait(max(hours * 3600, bench.declared.bulb_check))
