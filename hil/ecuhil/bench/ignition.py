"""The ignition cycle as a driver makes it. `bench.ignition_off()` is as brief as the bench can."""

from ecuhil.bench.bench import Bench

_OFF_S = 5.0  # an ECU may debounce the key, and take a while to shut down


def switch_off(bench: Bench, seconds: float = 0.0) -> None:
    bench.ignition_off()
    bench.wait(max(seconds, _OFF_S))


def restart(bench: Bench) -> None:
    switch_off(bench)
    bench.ignition_on()


def start_healthy(bench: Bench, lamp: str) -> None:
    """Switches on and lets the bulb check pass. A fault lamp that is still lit ends the test."""
    bench.ignition_on()
    bench.wait(bench.declared.bulb_check)
    bench.require_healthy(lamp)


def park_healthy(bench: Bench, lamp: str) -> None:
    """Before a fault is put in with the ignition off: the same start without it lights no lamp."""
    start_healthy(bench, lamp)
    switch_off(bench)
