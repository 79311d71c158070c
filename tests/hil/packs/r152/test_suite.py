"""The shipped R152 suite, run on our ECU."""

import re
from functools import cache

import pytest

from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle
from ecuhil.core.judgement import Verdict
from ecuhil.targets import unit
from tests.support.plant_rig import VEHICLES
from tests.support.suites import run_suites

PASS, FAIL, INVALID, NOT_APPLICABLE = Verdict


@cache
def generated(path, overrides):
    return generate(load_vehicle(str(path)), overrides)


@pytest.fixture(autouse=True)
def _each_ecu_is_generated_once(monkeypatch):
    monkeypatch.setattr(unit, "generate", lambda vehicle, sets, *_: generated(vehicle.path, sets))


def by_verdict(vehicle, only, *overrides, seed=0, more=()):
    found = {}
    for test in run_suites(vehicle, ["sil"], seed, overrides, ["-k", only, *more]).tests:
        found.setdefault(test.verdict, set()).add(test.id)
    return found


def test_the_scenarios_pass_with_their_quotas():
    found = by_verdict("m1-sedan", "r152/car-to-car or r152/pedestrian")
    assert found.keys() == {PASS}
    assert len(found[PASS]) == 10 + 6 + 2
    assert {"r152/car-to-car/stationary-42-laden", "r152/failed-runs/pedestrian"} < found[PASS]


@pytest.mark.long
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("vehicle", VEHICLES)
def test_each_vehicle_passes_on_ten_seeds(vehicle, seed):
    found = by_verdict(vehicle, "r152", seed=seed)
    assert found.pop(PASS)
    assert found == {}


@pytest.mark.long
@pytest.mark.parametrize("vehicle", VEHICLES)
def test_no_impact_at_any_speed(vehicle):
    assert by_verdict(vehicle, "aebs/sweep", more=["-m", "long"]).keys() == {PASS}


@pytest.mark.long
@pytest.mark.parametrize("vehicle", VEHICLES)
def test_without_emergency_braking_only_doing_nothing_passes(vehicle):
    found = by_verdict(vehicle, "r152", "aebs.enabled=false")
    quiet = "false-reaction|oncoming|outside-a-bend|kerb|close-pass|driver-brakes|ghost|misses"
    quiet += "|no-threat|wrong-input"
    assert [name for name in found[PASS] if not re.search(quiet, name)] == []
    assert FAIL in found
    assert INVALID not in found
