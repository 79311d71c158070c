"""The ranges. A run pays for learning once, so the drawn point is the first of several trials."""

from itertools import combinations

from ecuhil.core.rules.declaration import Declared
from ecuhil.core.rules.operating_range import Between, OneOf, Parameter, Parameters, Range
from ecuhil.packs.r141 import readings
from ecuhil.packs.r141.editions import TpmsEdition
from ecuhil.packs.r141.judges.drive import WHEELS

SETS = [" ".join(each) for count in (1, 2, 3, 4) for each in combinations(WHEELS, count)]
SENSOR_FAULTS = [
    *(f"{kind} {wheel}" for kind in ("dead", "implausible", "foreign") for wheel in WHEELS),
    *("dead fl fr", "dead rl rr", "dead fl fr rl rr", "invalid rr"),
]
LINK_FAULTS = ["link", "receiver"]
MOMENTS = ("rolling", "standing", "parked", "before-a-reset")
PAUSES = ("none", "stop", "key")
EVENTS = ("bends", "hard-braking", "wheelspin", "hills", "reversing", "idling", "loading")
STRETCH_S = Between(60, 300, "s", plain=300, log=True)
DEPTH = Between(0, 1, log=True)  # from the limit to a flat tyre
BEND = Between(-2, 2, "m/s2")
LOSSES, FLOOR_LOSSES = 12, 3  # in a run


def speeds(edition: TpmsEdition, declared: Declared) -> Between:
    top = declared.tpms and declared.tpms.top_speed_kmh
    return Between(edition.lowest_kmh, top or edition.puncture.highest_kmh, "km/h", plain=80)


def _common(edition: TpmsEdition, declared: Declared) -> dict[str, Parameter]:
    """Annex 3, 1.4.1 allows a load only where there is a reset."""
    return {
        "ambient_c": Between(*readings.IN_SERVICE_C, "°C", plain=20),
        "speed_kmh": speeds(edition, declared),
        "load": Between(0, 1 if declared.tpms and declared.tpms.reset_hold_s else 0),
    }


def _loss(edition: TpmsEdition, declared: Declared) -> Parameters:
    return _common(edition, declared) | {
        "leak_kpa_min": Between(2, 60, "kPa/min", plain=60, log=True),
        "leaking": OneOf(*SETS),
        "leaks_while": OneOf("driven", "parked"),
        "shuffle": Between(0, 999, whole=True),
        "warmer_k": Between(-20, 20, "K"),  # on the last day
        "altitude_m": Between(0, 3000, "m"),
    }


def _seepage(edition: TpmsEdition, declared: Declared) -> Parameters:
    """By the minute of driving, in which alone a monitor can follow it: 20 % in up to 6 h."""
    return _common(edition, declared) | {
        "leak_kpa_min": Between(0.15, 2, "kPa/min", plain=2, log=True),
        "leaking": OneOf(*SETS),
        "kpa_a_stop": OneOf(0, 2),  # with 0, it goes in one trip
    }


def _floor(edition: TpmsEdition, declared: Declared) -> Parameters:
    return _common(edition, declared) | {
        "wheels": OneOf(*SETS),
        "depth": DEPTH,
        "moment": OneOf(*MOMENTS),
        "bend_mps2": BEND,
        "then": OneOf("reset", "restart", "malfunction", "power-cut"),
    }


def _malfunction(edition: TpmsEdition, declared: Declared) -> Parameters:
    return _common(edition, declared) | {
        "fault": OneOf(*SENSOR_FAULTS),
        "moment": OneOf("rolling", *MOMENTS),
        "pause": OneOf("none", *PAUSES),
        "stretch_s": STRETCH_S,
        "link_fault": OneOf(*LINK_FAULTS),
        "restarts": Between(0, 3, whole=True),
        "then": OneOf("repair", "repair", "reset", "power-cut"),
        "before": OneOf(None, *EVENTS),
        "bend_mps2": BEND,
    }


def _age(edition: TpmsEdition, declared: Declared) -> Parameters:
    """Each lamp is lit for half of the hours: at most, beyond 16 bits of tenths of a second."""
    return _common(edition, declared) | {
        "hours": Between(0, 3.8, "h", log=True),
        "key_cycles": Between(0, 260, whole=True, log=True),
        "resets": Between(0, 20, whole=True, log=True),
        "warnings": Between(0, 20, whole=True, log=True),
        "faults": Between(0, 20, whole=True, log=True),
        "restarts": Between(1, 45, whole=True, log=True),  # with each lamp lit
        "wheel": OneOf(*WHEELS),
    }


_WARNS, _SIGNALS = ("R141 5.2", "R141 5.3", "R141 5.1.3"), ("R141 5.4", "R141 5.1.3")
LOSS = Range(id="r141/range/loss", clauses=_WARNS, parameters=_loss, draws=4, share=0.2)
SEEPAGE = Range(id="r141/range/seepage", clauses=_WARNS, parameters=_seepage, draws=2, share=0.03)
FLOOR = Range(id="r141/range/floor", clauses=_WARNS, parameters=_floor, draws=16, share=4)
MALFUNCTION = Range(id="r141/range/malfunction", clauses=_SIGNALS, parameters=_malfunction)
AGE = Range(
    id="r141/range/age", clauses=("R141 5.2", "R141 5.4"), parameters=_age, draws=2, share=0.05
)
# Each with the fewest episodes that a whole run of it has.
RANGES = ((LOSS, LOSSES + 2), (SEEPAGE, 1), (FLOOR, FLOOR_LOSSES), (MALFUNCTION, 2), (AGE, 4))
