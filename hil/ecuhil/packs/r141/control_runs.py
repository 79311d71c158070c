"""Control runs: a test's steps without its stimulus, to show that the stimulus lights the lamp.

Each is a prerequisite, so the tests that take the same steps share it. It starts from a reset as
they do, and lasts for all the time that they allow for the warning.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from ecuhil.bench.bench import Bench
from ecuhil.core.trace import Trace
from ecuhil.packs.r141 import drives, procedures
from ecuhil.packs.r141.editions import TpmsEdition, WarningTest
from ecuhil.packs.r141.judges import annex_3
from ecuhil.packs.r141.procedures import declared_edition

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


def control(
    deadline_s: Callable[[TpmsEdition], float], ambient_c: float = USUAL_AMBIENT_C
) -> Callable[[Steps], Procedure]:
    """Makes a control of steps that drive for `deadline_s` or more after the missing stimulus."""

    def make(steps: Steps) -> Procedure:
        def procedure(bench: Bench) -> Control:
            bench.tyres.set_ambient(ambient_c)
            procedures.prepare_unjudged(bench)
            with procedures.recorded(bench, "control") as run:
                spared = steps(bench)
            within_s = deadline_s(declared_edition(bench))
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
def low_pressure(test: WarningTest, ambient_c: float) -> Procedure:
    def steps(bench: Bench) -> float:
        _, log = drives.let_down(bench, test, ())
        procedures.restart(bench)
        return log.deflated

    steps.__name__ = test.name
    return control(lambda _: test.within_s, ambient_c)(steps)


@control(lambda edition: edition.diffusion.within_s)
def slow_leak(bench: Bench) -> float:
    return drives.leak_slowly(bench, ())


@control(lambda edition: edition.puncture.within_s)
def lowest_speed(bench: Bench) -> float:
    return drives.puncture_at_speed(bench, declared_edition(bench).lowest_kmh, None)[1]


@control(lambda edition: edition.puncture.within_s)
def cruising(bench: Bench) -> float:
    return drives.puncture_at_speed(bench, procedures.CRUISE_KMH, None)[1]


@control(lambda edition: edition.puncture.within_s)
def highest_speed(bench: Bench) -> float:
    return drives.puncture_at_speed(bench, procedures.top_speed_kmh(bench), None)[1]


@control(lambda edition: edition.malfunction.within_s)
def malfunction(bench: Bench) -> float:
    spared = drives.break_while_parked(bench, None)
    for _ in range(procedures.SHARED_LAMP_RESTARTS):
        procedures.restart(bench)
    return spared


@control(lambda edition: edition.malfunction.within_s)
def malfunction_under_way(bench: Bench) -> float:
    return drives.break_under_way(bench, None)
