"""Where R139 holds: inside the conditions of section 7 by its limits, and elsewhere by 6.1 and 6.2.

A `pace` runs from the slowest emergency to the fastest, and an `effort` from the least force that
the driver holds to the greatest. Both are shares, since the figures depend on the car's pedal.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ecuhil.core.rules.declaration import Declared
from ecuhil.core.rules.operating_range import Between, OneOf, Parameters, Range
from ecuhil.core.rules.plan import LINK_FAULTS

FASTEST_KMH = 250  # a car that cannot reach a speed goes as fast as it can
WHEELS = ("fl", "fr", "rl", "rr")
MOMENTS = ("under-way", "at-rest", "parked", "bulb-check", "in-a-stop")
EVENTS = (
    *("start", "reversing", "pedal-down-at-start", "power-cuts", "restart-under-way"),
    *("key-off-in-a-stop", "descent", "brisk-braking", "pumping-at-rest", "waiting-on-the-brake"),
    *("ice", "full-stops", "dropouts", "repaired-faults"),
    *("waiting-lightly", "resting-foot", "steep-descent", "left-turns", "right-turns"),
    *("wheelspin", "rolling-back", "jam"),
)
_STATUS = ("R139 5.6.1",)
_SHARE = Between(0, 1)
_LOAD = OneOf("unladen", "laden")
_BRAKES = Between(68, 98, "°C", plain=80)
# The fields of a `Scene`. With less grip the foot alone reaches the ABS, so nothing is asked.
SCENE: Parameters = {
    "grip": Between(0.6, 1.2, plain=0.9),
    "bend": Between(-0.35, 0.35),
    "gradient": Between(-12, 12, "%"),
    "bank": Between(-6, 6, "%"),
    "soft_tyre": OneOf(*[None] * len(WHEELS), *WHEELS),
    "foot": OneOf("cruising", "accelerating", "coasting", "braking"),
    "foot_s": Between(0, 4, "s"),
    "foot_share": _SHARE,
}


def _is(category: str) -> Callable[[Declared], bool]:
    return lambda declared: bool(declared.bas and declared.bas.category == category)


# 7.4.1 and 7.4.2, less what the robot misses them by.
REFERENCE_STOPS = Range(
    id="r139/range/category-a/force-ratio",
    clauses=("R139 8.2", "R139 8.3"),
    parameters={"cruise_kmh": Between(99.2, 101.8, "km/h", plain=100.4), "brakes_c": _BRAKES},
    draws=4,
    share=0.2,
    applies=_is("A"),
)
ACTIVATION = Range(
    id="r139/range/category-b/activation",
    clauses=("R139 9.2", "R139 9.3"),
    parameters={
        "cruise_kmh": Between(98.25, 101.75, "km/h", plain=100),
        "brakes_c": _BRAKES,
        "pedal_speed_share": Between(1.0, 1.19),  # of the declared one
        # Of F_ABS: the driver moves from the one to the other, inside the corridor of 9.2.
        "first_force_share": Between(0.505, 0.69, plain=0.6),
        "last_force_share": Between(0.505, 0.69, plain=0.6),
    },
    applies=_is("B"),
)


class Acting(NamedTuple):
    stop: Range
    sweep: Range
    longest_stop: str  # the id of a test at the corner of `stop` where it lasts longest


def _acting(category: str, clause: str) -> Acting:
    stem = f"r139/range/category-{category.lower()}"
    stop: Parameters = {
        "speed_kmh": Between(70, FASTEST_KMH, "km/h", plain=100),
        "pace": _SHARE,
        "effort": _SHARE,
        "load": _LOAD,
        "brakes_c": Between(20, 450, "°C", log=True),  # before the run-up
        **SCENE,
    }
    sweep: Parameters = {
        "swept": OneOf("speed", "pace"),
        "other": _SHARE,
        "phase": _SHARE,
        "load": _LOAD,
    }
    stops = Range(id=f"{stem}/stop", clauses=(clause,), parameters=stop, applies=_is(category))
    return Acting(
        stops,
        replace(stops, id=f"{stem}/sweep", parameters=sweep, draws=4, share=0.05),
        f"{stem}/longest-stop",
    )


ACTING = {"A": _acting("A", "R139 6.1"), "B": _acting("B", "R139 6.2")}

# Each run goes through many scenes, at the threshold or just above it.
SCENES = Range(
    id="r139/range/scenes",
    clauses=_STATUS,
    parameters={"shuffle": Between(0, 999, whole=True), "load": _LOAD},
    draws=2,
    share=0.1,
)
AFTER = Range(
    id="r139/range/after",
    clauses=_STATUS,
    parameters={"event": OneOf(*EVENTS), "speed_kmh": Between(60, 130, "km/h", plain=100)},
    draws=len(EVENTS),
    share=0.1,
)
USES = Range(
    id="r139/range/uses",
    clauses=_STATUS,
    parameters={"uses": Between(2, 300, whole=True, log=True), "pace": _SHARE},
    draws=2,
    share=0.05,
)
KEY_CYCLES = Range(
    id="r139/range/key-cycles",
    clauses=_STATUS,
    parameters={"key_cycles": Between(1, 300, whole=True, log=True)},
    draws=2,
    share=0.05,
)
TRIP = Range(
    id="r139/range/trip",
    clauses=_STATUS,
    parameters={"hours": Between(0.02, 4.7, "h", log=True)},
    draws=2,
    share=0.02,
)

_FAULT: Parameters = {
    "source": OneOf(*["pedal"] * len(WHEELS), *WHEELS),
    "kind": OneOf(*LINK_FAULTS),
    "moment": OneOf(*MOMENTS),
    "speed_kmh": Between(30, FASTEST_KMH, "km/h", plain=80, log=True),
    "repaired": OneOf("parked", "under-way"),
}
FAULT = Range(
    id="r139/range/fault",
    clauses=_STATUS,
    parameters={
        **_FAULT,
        "earlier_faults": OneOf(0, 1),
        "restarts": OneOf(0, 1),
        "bend": Between(-0.2, 0.2),
        "gradient": Between(-8, 8, "%"),
    },
    draws=32,
)


def _lasting(name: str, *sources: str) -> Range:
    parameters: Parameters = {
        **_FAULT,
        "source": OneOf(*sources),
        "earlier_faults": Between(0, 20, whole=True, log=True),
        "restarts": Between(0, 70, whole=True, log=True),
        "lasts_s": Between(60, 1900, "s", log=True),
    }
    id = f"r139/range/lasting-{name}-fault"
    return Range(id=id, clauses=_STATUS, parameters=parameters, draws=2, share=0.05)


LASTING_PEDAL_FAULT, LASTING_WHEEL_FAULT = _lasting("pedal", "pedal"), _lasting("wheel", *WHEELS)
