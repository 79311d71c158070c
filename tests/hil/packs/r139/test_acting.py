"""The judges of assistance outside the prescribed tests, on either side of each limit."""

import numpy as np
import pytest

from ecuhil.core.trace import Channel, Trace
from ecuhil.packs.r139.declaration import BasDeclaration
from ecuhil.packs.r139.editions import SERIES_00 as EDITION
from ecuhil.packs.r139.judges import acting
from ecuhil.packs.r139.judges.categories import reference_values
from ecuhil.packs.r139.procedures import reference_stops
from ecuhil.runner.run import Runner

A = BasDeclaration(category="A", f_t_n=140.0, a_t_mps2=3.9)
B = BasDeclaration(category="B")
TIME = np.arange(501) / 100


@pytest.fixture(scope="module")
def reference():
    stops = []
    with Runner("n1-van") as runner:
        runner.run(lambda bench: stops.extend(reference_stops(bench)))
    return stops


def stop(reference, share=1.0, since=0.1, off=(9, 9), cycling=(9, 9), kmh=150, to=10, force_n=150):
    """The pedal goes down at 0.01 s. The demand is a share of a_ABS."""
    on = (since <= TIME) & ~((off[0] <= TIME) & (off[1] > TIME))
    in_abs = (cycling[0] <= TIME) & (cycling[1] > TIME)
    channels = {
        "speed": ("km/h", np.linspace(kmh, to, len(TIME))),
        "pedal_force": ("N", force_n * (TIME > 0)),
        "bas_active": ("", on),
        "brake_demand": ("m/s2", on * share * reference_values(EDITION, reference).a_abs),
        "abs_fl": ("", in_abs),
        "abs_fr": ("", 0 * TIME),
    }
    made = {name: Channel(unit=u, samples=x.astype(float)) for name, (u, x) in channels.items()}
    return Trace("stop", TIME, made)


@pytest.mark.parametrize(
    ("declared", "how", "verdict"),
    [
        (B, {"since": 1.0}, "pass"),
        (B, {"since": 1.03}, "fail"),
        (B, {"since": 0}, "fail"),
        (B, {"off": (0.115, 9)}, "fail"),  # two samples
        (B, {"share": 0.76}, "pass"),
        (B, {"share": 0.74}, "fail"),
        (A, {"share": 0.86}, "pass"),
        (A, {"share": 0.84}, "fail"),
        (B, {"share": 0.5, "cycling": (1, 2)}, "pass"),
        (B, {"since": 9, "cycling": (1, 2)}, "fail"),
        (B, {"share": 0.5, "kmh": 54}, "pass"),
        (B, {"kmh": 29}, "invalid"),
        (B, {"force_n": 19}, "invalid"),
    ],
)
def test_the_worst_emergency_decides(reference, declared, how, verdict):
    traces = [stop(reference), stop(reference, **how), stop(reference)]
    assert acting.acts(EDITION, reference, traces, declared).verdict == verdict


def test_no_emergency_is_no_pass(reference):
    assert acting.acts(EDITION, reference, [], B).verdict == "invalid"


@pytest.mark.parametrize(
    ("declared", "how", "verdict"),
    [
        (A, {"off": (2, 2.08)}, "pass"),
        (A, {"off": (2, 2.12)}, "fail"),
        (B, {"off": (2, 2.8)}, "pass"),
        (B, {"share": 0.8, "off": (2, 2.8)}, "fail"),
        (A, {"off": (4.5, 9)}, "pass"),  # below 25 km/h
        (A, {"off": (4.3, 9)}, "fail"),
        (B, {"to": 26}, "invalid"),
    ],
)
def test_it_must_go_on(reference, declared, how, verdict):
    assert acting.goes_on(EDITION, reference, stop(reference, **how), declared).verdict == verdict


@pytest.mark.parametrize(
    ("how", "verdict"),
    [
        ({"cycling": (2, 2.4)}, "pass"),
        ({"cycling": (2, 2.6)}, "fail"),
        ({"cycling": (2, 2.6), "force_n": 180}, "invalid"),
    ],
)
def test_the_abs_must_not_cycle_below_the_least_force_of_8_3(reference, how, verdict):
    assert acting.no_jump(EDITION, reference, stop(reference, **how), A).verdict == verdict
