"""What a car does between one trouble and the next. None of it is a cause for a lamp."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from ecuhil.bench.bench import Bench
from ecuhil.bench.ranges.wheelspin import spin_wheels
from ecuhil.packs.r141 import malfunctions, procedures
from ecuhil.packs.r141.ranges.journey import Journey

_TOWN_KMH, _TURNING_KMH, _REVERSING_KMH = 50.0, 25.0, -8.0
_TURNING_M, _BEND_M = 15.0, 70.0
_A_WHILE_S, _IDLING_S = 10.0, 120.0
_BRAKING_N, _BRAKING_N_S = 250.0, 300.0
_HILL_PERCENT = 10.0


def go_through(journey: Journey, event: str) -> None:
    """One of `operating.EVENTS`. It ends on a straight, flat and dry road."""
    bench, driver = journey.bench, journey.bench.driver
    match event:
        case "bends":
            for kmh, radius_m in ((_TURNING_KMH, _TURNING_M), (_TOWN_KMH, _BEND_M)):
                journey.reach(kmh)
                for side in (1, -1):
                    driver.hold_curve(side * radius_m)
                    bench.wait(_A_WHILE_S)
                driver.hold_curve(math.inf)
        case "hard-braking":
            journey.reach(procedures.CRUISE_KMH)
            driver.brake(_BRAKING_N, _BRAKING_N_S)
            bench.wait(_A_WHILE_S)
        case "wheelspin":
            driver.stop()
            spin_wheels(bench)
        case "hills":
            journey.reach(_TOWN_KMH)
            for percent in (_HILL_PERCENT, -_HILL_PERCENT, 0.0):
                bench.set_gradient(percent)
                bench.wait(2 * _A_WHILE_S)
        case "reversing":
            driver.stop()
            driver.hold_speed(_REVERSING_KMH)
            bench.wait(_A_WHILE_S)
            driver.stop()
        case "idling":
            driver.stop()
            bench.wait(_IDLING_S)
        case "loading" if malfunctions.is_direct(bench):  # an indirect monitor would need a reset
            procedures.park(bench)
            journey.load = float(journey.load < 0.5)
            bench.set_laden(journey.load)
            procedures.start(bench)


@contextmanager
def in_a_bend(bench: Bench, kmh: float, mps2: float) -> Iterator[None]:
    """Annex 3, 2.4.1 spares a monitor that goes by the wheel speeds a bend that never ends."""
    turns = mps2 and malfunctions.is_direct(bench)
    bench.driver.hold_curve((kmh / 3.6) ** 2 / mps2 if turns else math.inf)
    yield
    bench.driver.hold_curve(math.inf)
