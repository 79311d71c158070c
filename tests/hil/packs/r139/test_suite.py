"""The shipped R139 suite, run on our ECU and on other cars."""

import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecugen.files.resources import REFERENCE_MAP
from ecuhil.core.judgement import Verdict
from ecuhil.results.report.summary import standing
from ecuhil.targets.sil.target import SilTarget
from tests.support.plant_rig import VEHICLES
from tests.support.stand_ins import replace_sil
from tests.support.suites import run_suites

PASS, FAIL, INVALID, NOT_APPLICABLE = Verdict
CATEGORY_A = {
    *("r139/category-a", "r139/category-a-line-pressure"),
    *("extra/bas/force-ratio", "extra/bas/lighter-pedal"),
}
CATEGORY_B = {
    *("r139/category-b", "r139/second-emergency", "extra/bas/full-braking"),
    *("extra/bas/onset", "extra/bas/slower-pedal"),
}
OTHER_CATEGORY = {"m1-sedan": CATEGORY_A, "n1-van": CATEGORY_B}


def verdicts(vehicle, *overrides, seed=0, only="not range"):
    results = run_suites(str(vehicle), ["sil"], seed, overrides, ["-k", f"r139 and ({only})"])
    return {test.id: test.verdict for test in results.tests}


def having(verdict, found):
    return {name for name, its in found.items() if its is verdict}


def edited(source, folder, *replacements):
    text = source.read_text(encoding="utf-8")
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    (folder / source.name).write_text(text, encoding="utf-8")
    return folder / source.name


def assert_passes(vehicle, seed):
    found = verdicts(vehicle, seed=seed)
    assert having(NOT_APPLICABLE, found) == OTHER_CATEGORY[vehicle]
    assert len(having(PASS, found)) == len(found) - len(OTHER_CATEGORY[vehicle]) >= 24


@pytest.mark.parametrize("vehicle", VEHICLES)
def test_each_vehicle_passes(vehicle):
    assert_passes(vehicle, seed=0)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("vehicle", VEHICLES)
def test_each_vehicle_passes_on_ten_seeds(vehicle, seed):
    assert_passes(vehicle, seed)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("vehicle", VEHICLES)
def test_each_vehicle_passes_over_the_range(vehicle, seed):
    found = verdicts(vehicle, seed=seed, only="range")
    other = f"r139/range/category-{'a' if vehicle == 'm1-sedan' else 'b'}/"
    assert found == {id: NOT_APPLICABLE if id.startswith(other) else PASS for id in found}
    assert len(having(PASS, found)) > 80


@pytest.mark.long
@pytest.mark.parametrize("vehicle", VEHICLES)
def test_a_system_with_only_a_lamp_fails_every_test_of_the_range(vehicle):
    never = ("bas.min_speed=100",)
    assert set(verdicts(vehicle, *never, only="r139/range").values()) == {FAIL, NOT_APPLICABLE}


@pytest.mark.parametrize("vehicle", VEHICLES)
def test_without_brake_assist_the_stops_are_valid_and_all_else_fails(vehicle):
    found = verdicts(vehicle, "bas.enabled=false")
    assert having(PASS, found) == {"r139/reference-stops"}
    assert having(NOT_APPLICABLE, found) == OTHER_CATEGORY[vehicle]
    assert not having(INVALID, found)


class Unheard:
    """A sound ECU whose frames never arrive, though its lamp works."""

    name = "sil"

    def __init__(self, ecu):
        self._ecu = SilTarget(ecu)
        self.lamps, self.power = self._ecu.lamps, self._ecu.power

    def step(self, frames, ignition):
        answer, lamps = self._ecu.step(frames, ignition)
        return answer[:0], lamps


def test_a_silent_ecu_does_not_pass_for_doing_nothing(monkeypatch):
    replace_sil(monkeypatch, Unheard)
    found = verdicts("n1-van", only="below_the or malfunction/pedal-silent")
    assert list(found.values()) == [INVALID, INVALID]


def test_a_fault_that_the_map_cannot_express_is_not_assessed(tmp_path):
    edited(REFERENCE_MAP.with_suffix(".dbc"), tmp_path)
    edited(REFERENCE_MAP, tmp_path, ('counter = "COUNTER"\n', ""))
    map_line = ("format = 1\n", 'format = 1\nmap = "reference.toml"\n')
    vehicle = edited(load_vehicle("n1-van").path, tmp_path, map_line)
    only = "r139/malfunction/pedal-c"
    tests = run_suites(str(vehicle), ["sil"], 0, [], ["-k", only]).tests
    assert {test.id: standing(test) for test in tests} == {
        "r139/malfunction/pedal-checksum": "pass",
        "r139/malfunction/pedal-counter": "not-assessed",
    }


@pytest.mark.parametrize(
    "changes",
    [
        [("gain_kpa_per_n = 55", "gain_kpa_per_n = 150")],
        [("gain_kpa_per_n = 55", "gain_kpa_per_n = 14"), ("_mm2 = 0.018", "_mm2 = 0.08")],
        [("run_out_kpa = 11000", "run_out_kpa = 6000"), ("_mm2 = 0.018", "_mm2 = 0.05")],
        [("rear_nm_per_kpa = 0.062", "rear_nm_per_kpa = 0.025")],
        [("rear_nm_per_kpa = 0.062", "rear_nm_per_kpa = 0.14")],
        [("[car.brakes]", "[car.brakes]\nlag_s = 0.2")],
        [("_per_k = 4000", "_per_k = 15000"), ("_per_k = 2200", "_per_k = 15000")],
    ],
    ids=["light", "heavy", "run-out", "weak-rear", "strong-rear", "slow", "cold"],
)
def test_the_robot_makes_valid_reference_stops_in_other_cars(tmp_path, changes):
    vehicle = edited(
        load_vehicle().path, tmp_path, ("pedal_rate = 0.8", "pedal_rate = 0"), *changes
    )
    assert verdicts(vehicle, only="test_reference_stops") == {"r139/reference-stops": PASS}
