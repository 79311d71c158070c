"""A second edition is one value, and whatever declares it is held to its figures."""

import sys
from dataclasses import replace

import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecuhil.core.rules.registry import packs, quotas_of
from ecuhil.packs.r152 import cases, procedures
from ecuhil.packs.r152.editions import SERIES_01
from ecuhil.packs.r152.scenario import Scenario
from tests.hil.packs.r152.test_sheets import CAR, evaluated
from tests.support.recordings.r152_traces import run
from tests.support.suites import run_suites

ADDED, DROPPED = Scenario("stationary", 25, "laden"), Scenario("stationary", 20, "laden")
STRICTER = replace(
    SERIES_01,
    key="strict",
    name="UN R152, made stricter",
    impact_kmh={**SERIES_01.impact_kmh, ("M1", "stationary"): {60: (0, 0)}},
    car_range_kmh=(10, 50),
    scenarios=(ADDED, *(each for each in SERIES_01.scenarios if each != DROPPED)),
    failed_runs_percent=5.0,
)
LATE_BRAKING = "aebs.braking_threshold=10"


@pytest.fixture(autouse=True)
def _both_editions(monkeypatch):
    editions = (SERIES_01, STRICTER)
    monkeypatch.setitem(packs(), "r152", replace(packs()["r152"], editions=editions))
    for module in (cases, procedures):
        monkeypatch.setattr(module, "EDITIONS", editions)
    forget_the_suite()
    yield
    forget_the_suite()


def forget_the_suite():
    """Its cases are listed as its modules are imported."""
    for name in [name for name in sys.modules if name.startswith("ecuhil.packs.r152.suite.")]:
        del sys.modules[name]


def on_the_bench(folder, key, selection, *overrides):
    text = load_vehicle("m1-sedan").path.read_text(encoding="utf-8")
    vehicle = folder / f"edition-{key}.toml"
    declared = text.replace("[declared.aebs]", f'[declared.aebs]\nedition = "{key}"')
    vehicle.write_text(declared, encoding="utf-8")
    return run_suites(str(vehicle), ["sil"], 0, overrides, ["-k", selection]).tests[0]


def missed(test):
    return {each.name for each in test.judgement.measurements if each.verdict == "fail"}


def test_a_stricter_table_fails_an_ecu_on_the_bench(tmp_path):
    selection = "r152/car-to-car/stationary-60-laden"
    assert on_the_bench(tmp_path, "01", selection, LATE_BRAKING).verdict == "pass"
    stricter = on_the_bench(tmp_path, "strict", selection, LATE_BRAKING)
    assert (stricter.verdict, missed(stricter)) == ("fail", {"impact_speed", "passed_runs"})


def test_a_stricter_table_fails_a_sheet(tmp_path):
    slight_impact = run(braking_ttc=0.68)
    assert evaluated(tmp_path, "car-to-car", CAR, slight_impact).verdict == "pass"
    (test,) = evaluated(tmp_path, "car-to-car", CAR | {"edition": "strict"}, slight_impact).tests
    assert (test.verdict, missed(test)) == ("fail", {"impact_speed"})


def test_a_sheet_is_held_to_its_editions_range_of_speeds(tmp_path):
    declared = CAR | {"speed_kmh": 60}
    assert evaluated(tmp_path, "car-to-car", declared, run(59, braking_ttc=1.2)).verdict == "pass"
    with pytest.raises(InputError, match="covers 10 to 50 km/h"):
        evaluated(tmp_path, "car-to-car", declared | {"edition": "strict"}, run(59))


def test_the_quota_is_the_editions():
    quotas = {quota.id: quota for quota in quotas_of({"aebs": {"edition": "strict"}})}
    cars = quotas["r152/failed-runs/car-to-car"]
    assert cars.greatest_percent == 5.0
    assert f"r152/car-to-car/{ADDED}" in cars.tests
    assert f"r152/car-to-car/{DROPPED}" not in cars.tests


@pytest.mark.parametrize(
    ("key", "scenario", "verdict"),
    [
        ("strict", ADDED, "pass"),
        ("01", ADDED, "not-applicable"),
        ("strict", DROPPED, "not-applicable"),
    ],
    ids=str,
)
def test_a_scenario_runs_only_in_an_edition_that_has_it(tmp_path, key, scenario, verdict):
    assert on_the_bench(tmp_path, key, f"r152/car-to-car/{scenario}").verdict == verdict
