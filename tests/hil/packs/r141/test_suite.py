"""The shipped R141 suite, run on our ECU and on another bus."""

from pathlib import Path

import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecugen.files.resources import REFERENCE_MAP
from ecuhil.packs.r141 import procedures
from ecuhil.results.report.summary import reason
from ecuhil.targets.sil.target import SilTarget
from tests.support.plant_rig import VEHICLES
from tests.support.stand_ins import replace_sil
from tests.support.suites import run_suites

long = pytest.mark.long
PUNCTURE = "test_puncture and rl"
# Our own targets, in seconds of driving.
PROMPT_S = {"R141 5.2": 240, "R141 5.3": 240, "R141 5.1.3": 240, "R141 5.4": 480}


def run(vehicle, only="", *overrides, seed=0, options=()):
    chosen = f"r141 and ({only})" if only else "r141"
    return run_suites(str(vehicle), ["sil"], seed, overrides, ["-k", chosen, *options]).tests


def assert_pass_promptly(tests, inapplicable=()):
    assert tests
    for test in tests:
        assert test.verdict == ("not-applicable" if test.id in inapplicable else "pass"), reason(
            test
        )
        for found in test.judgement.measurements:
            if found.name.startswith("time_to_warning"):
                assert found.value <= PROMPT_S[found.clause]


def copy_with(source, folder, *replacements):
    text = Path(source).read_text(encoding="utf-8")
    for old, new in replacements:
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    copied = folder / Path(source).name
    copied.write_text(text, encoding="utf-8")
    return copied


def sedan_with(folder, line, *replacements):
    return copy_with(load_vehicle().path, folder, ("\nname =", f"\n{line}\nname ="), *replacements)


@pytest.mark.parametrize(
    ("vehicle", "only"), [("m1-sedan", PUNCTURE), ("n1-van", "malfunction/foreign or range/floor")]
)
def test_a_sample_passes(vehicle, only):
    assert_pass_promptly(run(vehicle, only))


@long
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("vehicle", VEHICLES)
def test_each_vehicle_passes_on_ten_seeds(vehicle, seed):
    tests = run(vehicle, seed=seed)
    assert len(tests) == 80
    assert_pass_promptly(tests, ["r141/lamp/shared"] if vehicle == "n1-van" else [])


@long
@pytest.mark.parametrize("vehicle", VEHICLES)
def test_four_healthy_hours_at_three_temperatures(vehicle):
    tests = run(vehicle, options=["-m", "long"])
    assert len(tests) == 3
    assert_pass_promptly(tests)


@pytest.mark.parametrize("only", ["test_lamp_lights", pytest.param("", marks=long)])
@pytest.mark.parametrize("vehicle", VEHICLES)
def test_without_the_function_nothing_passes(vehicle, only):
    verdicts = {test.verdict for test in run(vehicle, only, "tpms.enabled=false")}
    assert verdicts - {"not-applicable"} == {"fail"}


@long
def test_a_warning_from_a_discontinued_test_does_not_fail_the_next(monkeypatch):
    """As on a rig, where all tests share one ECU."""
    ecus = []

    def the_same(ecu):
        ecus.append(ecus[0] if ecus else SilTarget(ecu))
        return ecus[0]

    replace_sil(monkeypatch, the_same)
    monkeypatch.setattr(procedures, "expect_it_back", lambda bench, *_: bench.invalid("Cut off."))
    tests = run("m1-sedan", "malfunction/dead-sensor or (test_the_floor and rl)")
    assert [test.verdict for test in tests] == ["invalid", "pass"]


@long
def test_a_bus_with_nothing_but_repeated_pressures(tmp_path):
    copy_with(REFERENCE_MAP.with_suffix(".dbc"), tmp_path)
    lacking = ("tyre_temperature", "tyre_sensor_id", "tyre_receiver_ok", "tpms_reset")
    copy_with(
        REFERENCE_MAP,
        tmp_path,
        *((f"\n{signal} =", "\n#") for signal in lacking),
        ('timeout_ms = "none"', "cycle_ms = 500"),
        ('RR}.PRESSURE", invalid', 'RR}.PRESSURE", empty'),
    )
    vehicle = sedan_with(tmp_path, 'map = "reference.toml"', ("reset_hold_s", "#"))
    tests = run(vehicle, "not (test_puncture and (fl or fr or rr))", "tpms.silence_ms=150000")
    no_button = ["r141/lamp/reset", "extra/tpms/no-false-warning/cooling/warm-tyres"]
    no_button += ["extra/tpms/button"]
    no_signal = ["r141/malfunction/foreign-sensor", "extra/tpms/fault-code/foreign-sensor"]
    no_signal += ["extra/tpms/hot-tyre", "extra/tpms/too-little-air"]
    no_signal += [f"extra/tpms/lost-input/tyre_{each}" for each in ("pressure", "temperature")]
    assert_pass_promptly(tests, no_signal + no_button)
