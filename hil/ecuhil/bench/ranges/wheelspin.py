"""A start on ice, in which the driven wheels say that the car is far faster than it is."""

from ecuhil.bench.bench import Bench

_ICE, _DRY = 0.15, 0.9
_STEP_S, _STEPS = 0.05, 100
_LIFTING_MPS = 20.0  # of a wheel: the driver eases off, long before its sensor's range ends


def spin_wheels(bench: Bench) -> None:
    """From rest. The road is dry at the end, and the feet are off the pedals."""
    bench.set_grip(_ICE)
    for _ in range(_STEPS):
        fastest = max(bench.value("wheel_speed_fl"), bench.value("wheel_speed_rl"))
        bench.driver.accelerate(100 * max(1 - fastest / _LIFTING_MPS, 0.0))
        bench.wait(_STEP_S)
    bench.driver.release()
    bench.set_grip(_DRY)
