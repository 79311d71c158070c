"""The ranges, as data. A speed in % runs from the test's lowest to the car's top speed."""

from ecuhil.core.clause import EXTRA
from ecuhil.core.rules.declaration import Declared
from ecuhil.core.rules.operating_range import Between, OneOf, Parameters, Range
from ecuhil.core.rules.plan import LINK_FAULTS as LINK_KINDS
from ecuhil.packs.r140.editions import EscEdition
from ecuhil.packs.r140.judges.pattern import SIDES
from ecuhil.packs.r140.ranges.failing import (
    LARGEST_ERRORS,
    LINK_FAULTS,
    MOMENTS,
    OTHER_INPUTS,
    SENSOR_FAULTS,
)
from ecuhil.packs.r140.ranges.histories import EVENTS
from ecuhil.packs.r140.ranges.provoking import BEST_GRIP, PHASES
from ecuhil.packs.r140.ranges.switching import ENDINGS

MOST_RESTARTS = 6
_SIDE = OneOf(*SIDES)
_LOAD = OneOf("unladen", "laden")
_SPEED = Between(0, 100, "%", plain=30)
_SHIFT = Between(0, 100, "%")  # of a step between two speeds
_AFTERWARDS: Parameters = {
    "side": _SIDE,
    "sensor": OneOf(*SENSOR_FAULTS),
    "first": OneOf("sensor", "link"),
}
_SPEED_ROOM_KMH = 0.5  # what a car loses while it coasts before the steer depends on the car


def _within_tolerances(edition: EscEdition, declared: Declared) -> Parameters:
    low, high = edition.speed_kmh
    room, plain = _SPEED_ROOM_KMH, edition.test_speed_kmh
    return {
        "amplitude_percent": Between(0, 100, "%"),  # from the first run's to the last run's
        "side": _SIDE,
        "speed_kmh": Between(low + room, high - room, "km/h", plain=plain),
    }


def _each_way(*phases: str) -> OneOf:
    return OneOf(*(f"{phase}-{side}" for phase in phases for side in SIDES))


SINE_WITH_DWELL = Range(
    id="r140/range/sine-with-dwell",
    clauses=("R140 7.1", "R140 7.2", "R140 7.3"),
    parameters=_within_tolerances,
)
SLIDING = Range(
    id="r140/range/sliding",
    clauses=("R140 6.2", "R140 2.7.2"),
    parameters={
        "driving": _each_way(*PHASES),
        "shift_percent": _SHIFT,
        "grip": Between(0.15, 0.45),
        "load": _LOAD,
    },
    draws=8,
    share=0.1,
)
PLOUGHING = Range(
    id="r140/range/ploughing",
    clauses=SLIDING.clauses,
    parameters=SLIDING.parameters,
    draws=8,
    share=0.1,
)
IN_ABS = Range(
    id="r140/range/in-abs",
    clauses=("R140 6.3",),
    parameters={
        "side": _SIDE,
        "shift_percent": _SHIFT,
        "force_n": Between(160, 700, "N"),
        "load": _LOAD,
    },
    draws=4,
    share=0.1,
)
BRAKING_FIRST = Range(
    id="r140/range/braking-first",
    clauses=("R140 6.2", "R140 6.3"),
    parameters={
        "speed_percent": _SPEED,
        "grip": Between(0.3, BEST_GRIP, plain=0.9),
        "lead_s": Between(0.1, 1.0, "s"),
        "shift_percent": _SHIFT,  # of a step between two forces
        "side": _SIDE,
        "load": _LOAD,
    },
    draws=8,
    share=0.3,
)
ANY_ROAD = Range(
    id="r140/range/any-road",
    clauses=SLIDING.clauses,
    parameters={
        "speed_percent": _SPEED,
        "grip": Between(0.15, BEST_GRIP, plain=0.9),
        "force_n": Between(0, 160, "N"),
        "gradient_percent": Between(-10, 5, "%"),
        "bank_percent": Between(-5, 5, "%"),
        "load": _LOAD,
    },
)
UNDER_POWER = Range(
    id="r140/range/under-power",
    clauses=("R140 6.2", "R140 2.7.5"),
    parameters={
        "speed_percent": _SPEED,
        "accelerator_percent": Between(20, 100, "%"),
        "load": _LOAD,
    },
)
LONG_INTERVENTION = Range(
    id="r140/range/long-intervention",
    clauses=SLIDING.clauses,
    parameters={"speed_percent": _SPEED, "side": _SIDE, "load": _LOAD},
    draws=4,
    share=0.5,
)
HISTORY = Range(
    id="r140/range/history",
    clauses=("R140 6.2",),
    parameters={
        "event": OneOf(*EVENTS),
        "times": Between(3, 6, whole=True),
        "link": OneOf(*LINK_FAULTS),
        **_AFTERWARDS,
    },
    draws=len(EVENTS),
    share=0.3,
)
LONG_TRIP = Range(
    id="r140/range/long-trip",
    clauses=("R140 6.2",),
    parameters={"minutes": Between(1, 135, "min", log=True), **_AFTERWARDS},
    draws=2,
    share=0.01,
)
KEY_CYCLES = Range(
    id="r140/range/key-cycles",
    clauses=("R140 7.5.1", "R140 9.2"),
    parameters={"key_cycles": Between(1, 260, whole=True, log=True), **_AFTERWARDS},
    draws=2,
    share=0.01,
)
EACH_LINK = Range(
    id="r140/range/each-link",
    clauses=("R140 7.4.1.2", "R140 6.2"),
    parameters={"speed_percent": _SPEED},
    draws=8,
    share=0.1,
)
OTHER_INPUT = Range(
    id="r140/range/other-input",
    clauses=EACH_LINK.clauses,
    parameters={
        "signal": OneOf(*OTHER_INPUTS),
        "kind": OneOf(*LINK_KINDS),
        "speed_percent": _SPEED,
    },
    draws=2 * len(OTHER_INPUTS),
    share=0.2,
)
_FAILING: Parameters = {
    "moment": OneOf(*MOMENTS),
    "speed_percent": _SPEED,
    "restarts": Between(1, MOST_RESTARTS, whole=True, log=True),
    "side": _SIDE,
}
FAILED_LINK = Range(
    id="r140/range/failed-link",
    clauses=("R140 7.4.1.2", "R140 7.4.1.4", "R140 6.2"),
    parameters={
        "fault": OneOf(*LINK_FAULTS),
        "lit_s": Between(1, 1000, "s", log=True),
        **_FAILING,
    },
    draws=len(MOMENTS),
    share=0.2,
)
FAILED_SENSOR = Range(
    id="r140/range/failed-sensor",
    clauses=FAILED_LINK.clauses,
    parameters={
        "fault": OneOf(*SENSOR_FAULTS),
        "lit_s": Between(1, 70, "s", log=True),
        **_FAILING,
    },
    draws=len(MOMENTS),
    share=0.3,
)
SWITCHED_OFF = Range(
    id="r140/range/switched-off",
    clauses=("R140 7.5.1", "R140 7.6.2.2", "R140 7.6.2.4"),
    parameters={
        "ending": OneOf(*ENDINGS),
        "speed_percent": _SPEED,
        "presses": OneOf(1, 3, 2, 5),
        "off_s": Between(1, 1000, "s", log=True),
        "side": _SIDE,
    },
    draws=len(ENDINGS),
    share=0.2,
)

ORDINARY_DRIVING = Range(
    id="extra/esc/range/ordinary-driving",
    clauses=(EXTRA,),
    parameters={
        "speed_percent": _SPEED,
        "grip": Between(0.3, BEST_GRIP, plain=0.9),
        "cornering_percent": Between(-45, 45, "%"),  # of the grip
        "bank_percent": Between(-12, 12, "%"),
        "gradient_percent": Between(-12, 12, "%"),
        "load": _LOAD,
    },
)
NO_CHATTER = Range(
    id="extra/esc/range/no-chatter",
    clauses=(EXTRA,),
    parameters={
        "speed_kmh": Between(30, 140, "km/h", plain=80),
        "grip": Between(0.15, BEST_GRIP, plain=0.9),
        "steering_hz": Between(0.1, 1.0, "Hz"),
        "side": _SIDE,
        "load": _LOAD,
    },
)
LASTING_ERROR = Range(
    id="extra/esc/range/lasting-error",
    clauses=(EXTRA,),
    parameters={
        "sensor": OneOf(*LARGEST_ERRORS),
        "error": OneOf("offset", "gain"),
        "size_percent": Between(5, 100, "%", log=True),
        "sign": OneOf(1, -1),
        "over_s": Between(0.01, 300, "s", log=True),
        "speed_kmh": Between(30, 130, "km/h", plain=80),
    },
    share=0.5,
)
