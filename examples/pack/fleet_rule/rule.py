"""An invented rule: a fleet's cars must stop short for a driver who is quick but too gentle."""

from dataclasses import dataclass, replace

from ecuhil import Judgement, Measurement
from ecuhil.packs import Clause, Declaration, Edition, Trace, judge


@dataclass(frozen=True, kw_only=True)
class FleetRule(Edition):
    longest_stop_m: float  # from 50 km/h


class StoppingDeclaration(Declaration):
    pedal_speed_mm_s: float


FIRST = FleetRule(
    regulation="FLEET",
    key="2025",
    name="Fleet rule of 2025",
    subject="Stopping short",
    clauses=(Clause("1", "Stopping distance"), Clause("2", "A lost pedal sensor is signalled")),
    longest_stop_m=16.0,
)
SECOND = replace(FIRST, key="2030", name="Fleet rule of 2030", longest_stop_m=10.0)


@judge("fleet/stopping-distance", revision=1)
def stopping_distance(edition: FleetRule, stop: Trace) -> Judgement:
    x, speed = stop.values("x", "m"), stop.values("speed", "km/h")
    return Judgement(
        [
            Measurement("distance", "FLEET 1", x[-1] - x[0], "m", max=edition.longest_stop_m),
            Measurement("first_speed", "FLEET 1", speed[0], "km/h", 49, 51, condition=True),
            Measurement("last_speed", "FLEET 1", speed[-1], "km/h", max=1, condition=True),
        ]
    )
