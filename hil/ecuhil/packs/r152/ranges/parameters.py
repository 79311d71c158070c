"""Over what R152's requirements hold. The speeds and tolerances come from the edition."""

from dataclasses import dataclass
from typing import get_args

from ecuhil.core.rules.declaration import Declared
from ecuhil.core.rules.operating_range import Between, OneOf, Parameters, Range
from ecuhil.core.rules.plan import LINK_FAULTS
from ecuhil.packs.r152.declaration import MonitoredInput, Override
from ecuhil.packs.r152.editions import R152Edition
from ecuhil.packs.r152.scenario import LOADS, Kind, Scenario

KINDS: tuple[Kind, ...] = get_args(Kind)
CAR_LIMITS = ("R152 5.2.1.1", "R152 5.2.1.2", "R152 5.2.1.3", "R152 5.2.1.4", "R152 5.5.1")
PEDESTRIAN_LIMITS = ("R152 5.2.2.1", "R152 5.2.2.2", "R152 5.2.2.3", "R152 5.2.2.4", "R152 5.5.1")
TABLE, LASTING, REFUSAL = "r152/range/table", "r152/range/lasting", "r152/range/refusal"

# What the car has been through just before the run.
HISTORIES = (
    *("nothing", "reversing", "motorway", "full-stop", "bends", "indicator", "kick-down"),
    *("key-cycle", "power-cut", "queue", "parked-cars", "emergency-stop", "key-off-while-braking"),
    *("towing", "trip-switched-off", "failure", "blindness", "override"),
)
# Outside the table's conditions, each in turn.
CONDITIONS = (
    *("slippery", "uphill", "downhill", "left-bend", "right-bend", "off-to-the-left"),
    *("off-to-the-right", "braking-car", "accelerating", "seen-late", "second-threat"),
)
# No driver would see a collision coming.
NO_THREATS = ("following", "pulling-away", "overtaking", "oncoming", "on-the-pavement", "crossed")
MOMENTS = ("under-way", "at-rest", "in-the-bulb-check", "ignition-off")
UNFIT = ("blind", "misaligned")
WHEELS = ("fl-wheel", "fr-wheel", "rl-wheel", "rr-wheel")
# For how many minutes each cause of a lamp lasts. Ticks of 10 ms fill 16 bits in 10.9.
LASTING_MINUTES = {
    **dict.fromkeys(("failure", "button"), 31),
    **dict.fromkeys((*UNFIT, "uncalibrated", "towing"), 11),
}
THREATS_A_TRIP, OVERRIDE_EVERY = 24, 6
FASTEST_KMH = 130
SLOWEST_TARGET_KMH = 2.0
PASSING_TOLERANCE_KMH = (-1.0, 1.0)

_PRESCRIBED_TARGET_KMH = 20
_OFFSET_SHARE, _WALKING_MARGIN_KMH = 0.95, 0.06  # these keep a run inside its conditions
_SLOWEST_WALK_KMH = 2.0
_SLOT = Between(0, 15, whole=True)
_SIDE = OneOf("right", "left")
_BEFORE = OneOf(*HISTORIES)


@dataclass(frozen=True)
class Row:
    """Of a table of impact speeds, with one of its columns."""

    kind: Kind
    kmh: int
    load: str

    def __str__(self) -> str:
        return f"{self.kind}-{self.kmh}-{self.load}"

    def scenario(self, edition: R152Edition) -> Scenario:
        """A moving target is slower than prescribed where our car would leave its range."""
        highest = edition.car_range_kmh[1]
        if self.kind != "moving":
            return edition.kept_in_range(Scenario(self.kind, self.kmh, self.load))
        target_kmh = max(min(_PRESCRIBED_TARGET_KMH, highest - self.kmh), SLOWEST_TARGET_KMH)
        return Scenario("moving", min(self.kmh + target_kmh, highest), self.load, target_kmh)


def rows(edition: R152Edition, kinds: tuple[Kind, ...] = KINDS) -> list[Row]:
    """Those of every category, since one's row lies between two of another's."""
    listed = {(kind, kmh) for (_, kind), table in edition.impact_kmh.items() for kmh in table}
    return [
        Row(kind, kmh, load)
        for kind in kinds
        for kmh in sorted(kmh for its, kmh in listed if its == kind)
        if kmh <= edition.range_kmh(kind)[1]
        for load in LOADS
    ]


def speeds(edition: R152Edition, kind: Kind) -> Between:
    """Nominal ones, whose whole tolerance lies in the range."""
    lowest, highest = edition.range_kmh(kind)
    return Between(lowest - edition.speed_tolerance_kmh[0], highest, "km/h", (lowest + highest) / 2)


def anywhere(edition: R152Edition, kind: Kind, speed: float) -> Scenario:
    """`speed` is a share of the range. A moving target goes at a third of it."""
    kmh = speeds(edition, "crossing" if kind == "moving" else kind).at(speed)
    return Scenario(kind, kmh, "unladen", round(kmh / 3, 1) if kind == "moving" else 0)


def _setting(edition: R152Edition) -> Parameters:
    widest = _OFFSET_SHARE * edition.table_offset_m
    return {
        "offset_m": Between(-widest, widest, "m"),
        "before": _BEFORE,
        "slot": _SLOT,
        "others": Between(0, 7, whole=True),
        "payload": Between(0.0, 1.0),
        "ambient_c": Between(*edition.ambient_c, "degC", plain=20),
    }


def _stationary(edition: R152Edition, _: Declared) -> Parameters:
    return {"speed_kmh": speeds(edition, "stationary"), **_setting(edition)}


def _moving(edition: R152Edition, _: Declared) -> Parameters:
    """`closing` runs from the table's first row to what the top of the range leaves."""
    closing = speeds(edition, "moving")
    targets = Between(SLOWEST_TARGET_KMH, closing.high - closing.low, "km/h", plain=20)
    return {"target_kmh": targets, "closing": Between(0.0, 1.0), **_setting(edition)}


def _crossing(edition: R152Edition, _: Declared) -> Parameters:
    slowest, fastest = edition.walking_kmh
    pace = slowest + _WALKING_MARGIN_KMH, fastest - _WALKING_MARGIN_KMH
    walking = Between(*pace, "km/h", plain=(slowest + fastest) / 2)
    child: Parameters = {"side": _SIDE, "walking_kmh": walking}
    return {"speed_kmh": speeds(edition, "crossing"), **child, **_setting(edition)}


def _slow_walk(edition: R152Edition, declared: Declared) -> Parameters:
    fastest = edition.walking_kmh[0]
    walking = Between(_SLOWEST_WALK_KMH, fastest, "km/h", plain=fastest)
    return {**_crossing(edition, declared), "walking_kmh": walking}


def _passing(edition: R152Edition, _: Declared) -> Parameters:
    return {
        "pedestrian_at_kmh": Between(*edition.pedestrian_range_kmh, "km/h", plain=40),
        "side": _SIDE,
        "cars_at_kmh": Between(*edition.car_range_kmh, "km/h", plain=40),
        "before": _BEFORE,
        "payload": Between(0.0, 1.0),
    }


def _override(_: R152Edition, declared: Declared) -> Parameters:
    """`progress` is how far the phase has got, and `speed` a share of the range."""
    actions = (declared.aebs and declared.aebs.overrides) or get_args(Override)
    return {
        "speed": Between(0.0, 1.0, plain=1.0),
        "action": OneOf(*actions),
        "phase": OneOf("warning", "braking"),
        "progress": Between(0.0, 1.0),
        "kind": OneOf(*KINDS),
        "before": _BEFORE,
    }


def _failing(edition: R152Edition) -> Parameters:
    return {
        "when": OneOf(*MOMENTS),
        "speed_kmh": Between(edition.low_speed_kmh + 2, FASTEST_KMH, "km/h", plain=50),
        "repaired_before": Between(0, 12, whole=True, log=True),
        "lasts_s": Between(2, 130, "s", log=True),
        "restarts": Between(1, 4, whole=True, log=True),
        "before": _BEFORE,
    }


def _failure(edition: R152Edition, _: Declared) -> Parameters:
    inputs = OneOf(*get_args(MonitoredInput), "a-wheel")
    how = {"fault": OneOf(*LINK_FAULTS), "wheel": OneOf(*WHEELS)}
    return {"signal": inputs, **_failing(edition), **how}


def _sensor(edition: R152Edition, _: Declared) -> Parameters:
    return {"status": OneOf(*UNFIT), **_failing(edition)}


def _uncalibrated(edition: R152Edition, _: Declared) -> Parameters:
    return {
        "speed_kmh": Between(edition.low_speed_kmh + 1, FASTEST_KMH, "km/h", plain=50, log=True),
        "stops": Between(0, 2, whole=True),
    }


STATIONARY = Range(id="r152/range/stationary", clauses=CAR_LIMITS, parameters=_stationary, draws=32)
MOVING = Range(id="r152/range/moving", clauses=CAR_LIMITS, parameters=_moving)
CROSSING = Range(
    id="r152/range/crossing", clauses=PEDESTRIAN_LIMITS, parameters=_crossing, draws=26
)
SLOW_WALK = Range(
    id="r152/range/slow-walk",
    clauses=PEDESTRIAN_LIMITS[1:4],
    parameters=_slow_walk,
    draws=4,
    share=0.5,
)
OTHER_CONDITIONS = Range(
    id="r152/range/other-conditions",
    clauses=("R152 5.2.1.3", "R152 5.2.1.1", "R152 5.2.1.2", "R152 5.5.1"),
    parameters={
        "condition": OneOf(*CONDITIONS),
        "severity": Between(0.2, 1.0),
        "speed_kmh": Between(20, 40, "km/h", plain=30),
    },
    draws=2 * len(CONDITIONS),
)
FALSE_REACTION = Range(
    id="r152/range/false-reaction",
    clauses=("R152 Annex 3, appendix 2",),
    parameters=_passing,
    draws=32,
)
NO_THREAT = Range(
    id="r152/range/no-threat",
    clauses=("R152 5.1.6",),
    parameters={
        "traffic": OneOf(*NO_THREATS),
        "speed_kmh": Between(20, 100, "km/h", plain=50),
        "side": _SIDE,
    },
    draws=2 * len(NO_THREATS),
    share=0.5,
)
OVERRIDE = Range(
    id="r152/range/override", clauses=("R152 5.3",), parameters=_override, draws=len(HISTORIES)
)
FAILURE = Range(
    id="r152/range/failure",
    clauses=("R152 5.1.4.1", "R152 5.5.4", "R152 5.6.1", "R152 Annex 3, 4.1.2"),
    parameters=_failure,
    draws=len(HISTORIES),
    share=0.3,
)
SLOT_FAILURE = Range(
    id="r152/range/slot-failure",
    clauses=("R152 5.1.4.1", "R152 Annex 3, 4.1.2"),
    parameters={"slot": _SLOT, "fault": OneOf(*LINK_FAULTS)},
    share=0.1,
)
SENSOR = Range(
    id="r152/range/sensor",
    clauses=("R152 5.1.4.3", "R152 5.5.4", "R152 5.5.7"),
    parameters=_sensor,
    draws=8,
    share=0.1,
)
UNCALIBRATED = Range(
    id="r152/range/uncalibrated",
    clauses=("R152 5.1.4.1.2",),
    parameters=_uncalibrated,
    draws=8,
    share=0.1,
)
ONE_ACTION = Range(
    id="r152/range/one-action",
    clauses=("R152 5.4.1.2",),
    parameters={
        "press_s": Between(0.1, 25, "s", plain=0.5, log=True),
        "when": OneOf("at-rest", "creeping", "through-ignition-on", "after-a-trip-switched-off"),
    },
    draws=8,
    share=0.1,
)
REINSTATED = Range(
    id="r152/range/reinstated",
    clauses=("R152 5.4.1.1", "R152 5.4.3", "R152 5.5.5"),
    parameters={
        "times": Between(1, 12, whole=True, log=True),
        "off_s": Between(5, 3600, "s", log=True),
        "ended_by": OneOf("key", "key-after-a-drive", "key-while-rolling", "power-cut"),
        "kind": OneOf(*KINDS),
        "speed": Between(0.0, 1.0),
        "before": _BEFORE,
    },
    draws=8,
    share=0.2,
)
TOWING = Range(
    id="r152/range/towing",
    clauses=("R152 5.4.2", "R152 5.4.3"),
    parameters={
        "ends": OneOf("at-rest", "under-way", "ignition-off"),
        "times": Between(1, 12, whole=True, log=True),
        "towed_s": Between(1, 300, "s", log=True),
        "towed_kmh": Between(10, 100, "km/h", plain=50),
        "before": _BEFORE,
        "kind": OneOf(*KINDS),
        "speed": Between(0.0, 1.0),
    },
    draws=6,
    share=0.1,
)
AGED = Range(
    id="r152/range/aged",
    clauses=(
        "R152 5.2.1.3",
        "R152 5.2.2.3",
        "R152 5.1.6",
        "R152 5.3",
        "R152 5.1.4.1",
        "R152 5.5.5",
    ),
    parameters={
        "hours": Between(0.2, 2.1, "h", log=True),
        "key_cycles": Between(0, 260, whole=True, log=True),
        "cruise_kmh": Between(100, FASTEST_KMH, "km/h"),
        "shuffle": Between(0.0, 1.0),
    },
    draws=2,
    share=0.01,
)
