"""Controls: a test's steps without its stimulus. A lamp that lights there proves nothing here.

Each is a prerequisite, so the tests that take the same steps share it. It starts from a reset as
they do, and lasts for all the time that they allow for the warning.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from ecuhil.bench.bench import Bench
from ecuhil.core.trace import Trace
from ecuhil.packs.r141 import limits, procedures
from ecuhil.packs.r141.judges import annex_3
from ecuhil.packs.r141.limits import DIFFUSION, MALFUNCTION, PUNCTURE, Test

USUAL_AMBIENT_C = 20.0

Steps = Callable[[Bench], float]  # returns when the stimulus would have come


@dataclass(frozen=True)
class Control:
    trace: Trace
    spared: float
    within_s: float
    ambient_c: float
    sensor_errors: list[float]

    def judge(self, bench: Bench, clause: str) -> None:
        bench.judge(annex_3.control, self.trace, self.spared, self.within_s, bench.declared, clause)


Procedure = Callable[[Bench], Control]


def control(within_s: float, ambient_c: float = USUAL_AMBIENT_C) -> Callable[[Steps], Procedure]:
    """Makes a control of steps that drive for `within_s` or more after the missing stimulus."""

    def make(steps: Steps) -> Procedure:
        def procedure(bench: Bench) -> Control:
            bench.tyres.set_ambient(ambient_c)
            procedures.prepare_unjudged(bench)
            with procedures.recorded(bench, "control") as run:
                spared = steps(bench)
            return Control(run.trace, spared, within_s, ambient_c, bench.tyres.sensor_errors())

        procedure.__name__ = f"tpms_control_{steps.__name__.strip('_')}_{ambient_c:g}c"
        return procedure

    return make


def take(bench: Bench, procedure: Procedure) -> Control:
    """Runs or recalls a control, and gives the test its car and its weather. Call it first.

    Sensor errors decide whether some monitors warn falsely, so another car would be no control.
    """
    procedures.declaration(bench)
    taken = bench.prerequisite(procedure)
    bench.tyres.fit_sensors(taken.sensor_errors)
    bench.tyres.set_ambient(taken.ambient_c)
    return taken


@cache
def low_pressure(test: Test, ambient_c: float) -> Procedure:
    def steps(bench: Bench) -> float:
        _, log = procedures.let_down(bench, test, ())
        procedures.restart(bench)
        return log.deflated

    steps.__name__ = test.name
    return control(test.within_s, ambient_c)(steps)


@control(DIFFUSION.within_s)
def slow_leak(bench: Bench) -> float:
    return procedures.leak_slowly(bench, ())


@control(PUNCTURE.within_s)
def lowest_speed(bench: Bench) -> float:
    return procedures.puncture_at_speed(bench, limits.LOWEST_KMH, None)[1]


@control(PUNCTURE.within_s)
def cruising(bench: Bench) -> float:
    return procedures.puncture_at_speed(bench, procedures.CRUISE_KMH, None)[1]


@control(PUNCTURE.within_s)
def highest_speed(bench: Bench) -> float:
    return procedures.puncture_at_speed(bench, procedures.top_speed_kmh(bench), None)[1]


@control(MALFUNCTION.within_s)
def malfunction(bench: Bench) -> float:
    spared = procedures.break_while_parked(bench, None)
    for _ in range(procedures.SHARED_LAMP_RESTARTS):
        procedures.restart(bench)
    return spared


@control(MALFUNCTION.within_s)
def malfunction_under_way(bench: Bench) -> float:
    return procedures.break_under_way(bench, None)
