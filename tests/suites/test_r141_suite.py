"""The shipped R141 suite, run on sound ECUs, on defective ones and on another bus."""

import ctypes
from pathlib import Path

import pytest

from ecugen.functions import tpms
from ecugen.resources import REFERENCE_MAP
from ecugen.vehicle import load_vehicle
from ecuhil import station
from ecuhil.regulations.r141 import procedures
from ecuhil.report.summary import reason
from ecuhil.runner import run_suites
from ecuhil.targets.sil import SilTarget
from plant_rig import VEHICLES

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
            assert found.name != "time_to_warning" or found.value <= PROMPT_S[found.clause]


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


@pytest.mark.parametrize(("vehicle", "only"), [("m1-sedan", PUNCTURE), ("n1-van", "foreign")])
def test_a_sample_passes(vehicle, only):
    assert_pass_promptly(run(vehicle, only))


@long
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("vehicle", VEHICLES)
def test_each_vehicle_passes_on_ten_seeds(vehicle, seed):
    tests = run(vehicle, seed=seed)
    assert len(tests) == 31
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


WARNING, ANNOUNCE = (
    "any(outputs.tyre_low),",
    "announce=malfunction and not calibration.separate_lamp",
)
LOOP = "    for wheel in range(WHEELS):\n        tyre = memory.tyres[wheel]\n"
NO_HEAT = ("warm = max(warm,", "warm = max(warm, 0 *")
LEARNS = "    elif tyre.warm == 0 or ("
AT_START = "        if not inputs.tyre_receiver_ok_present:\n            {}\n"
# Each is the changes to the function, the test that must notice, and what it must say.
DEFECTS = {
    "threshold-from-cold": ([("share * warm", "0.8 * 230")], PUNCTURE, "did not light"),
    "bulb-check-only": ([(WARNING, "False,"), (ANNOUNCE, "announce=False")], "cut-link", "did not"),
    "no-flashing": (
        [(WARNING, "malfunction,"), (ANNOUNCE, "announce=False")],
        "dead-receiver",
        "5.5.4: tpms_lamp did not flash",
    ),
    "warning-lost-at-ignition-off": (
        [(LOOP, LOOP + AT_START.format("tyre.air_at_warning = 0.0"))],
        PUNCTURE,
        "2.7",
    ),
    "malfunction-lost-at-ignition-off": (
        [(LOOP, LOOP + AT_START.format("tyre.silence_ms = 0"))],
        "dead-sensor",
        "3.5",
    ),
    "malfunction-never-ends": ([("            tyre.silence_ms = 0\n", "")], "dead-sensor", "3.6"),
    "slow-malfunction": ([("= 450_000", "= 640_000")], "dead-sensor", "at most 600"),
    "any-sensor-will-do": ([("== tyre.sensor_id", ">= 0")], "foreign", "did not light"),
    "deaf-at-speed": (
        [("and pressure <=", "and max(inputs.wheel_speed) < 36 and pressure <=")],
        "speed_range and highest",
        "5.1.3",
    ),
    "follows-a-slow-leak": (
        [
            (
                LEARNS,
                "    elif abs(pressure - tyre.warm) < 8:\n        tyre.warm = pressure\n" + LEARNS,
            ),
            NO_HEAT,
        ],
        "slow_leak and not fl",
        "did not light",
    ),
    "misses-the-rear-axle": (
        [(WARNING, "outputs.tyre_low[0] or outputs.tyre_low[2] != outputs.tyre_low[3],")],
        "slow_leak and not fl",
        "5.3",
    ),
    "listens-once-a-trip": (
        [
            (
                "    if rolling:\n        sensor",
                "    if rolling and not sensor.heard:\n        sensor",
            )
        ],
        "under_way and rr",
        "did not light",
    ),
    "no-malfunction-when-slow": (
        [("Speed = 8.5", "Speed = 12.5")],
        "under_way and rr",
        "did not light",
    ),
    "warning-ends-by-itself": (
        [
            (
                "if pressure > limit and air > tyre.air_at_warning * AIR_ADDED:",
                "if pressure > limit or state.driven.elapsed_ms > 240_000:",
            ),
            (
                "elif pressure <= limit:",
                "elif pressure <= limit and state.driven.elapsed_ms <= 240_000:",
            ),
        ],
        PUNCTURE,
        "2.7",
    ),
    "blind-to-heat": ([NO_HEAT], "hotter", "did not come on"),
    "warns-of-cooling": ([("= 0.85", "= 0.93"), ("= 0.97", "= 1.1")], "cold-tyres", "nothing was"),
}
QUICK = ("threshold-from-cold",)


@pytest.mark.parametrize(
    "name", [pytest.param(d, marks=[] if d in QUICK else long) for d in DEFECTS]
)
def test_a_defect_is_caught(tmp_path, name):
    replacements, only, words = DEFECTS[name]
    copy_with(tpms.__file__, tmp_path, *replacements)
    [test] = run(sedan_with(tmp_path, 'functions = ["tpms.py"]'), only)
    assert test.verdict == "fail"
    assert words in reason(test)


@long
@pytest.mark.parametrize(
    ("replacement", "only", "words"),
    [
        (("malfunction and not calibration.separate_lamp", "malfunction"), "cut-link", "separate"),
        (
            ("    if calibration.separate_lamp:", "    if malfunction:"),
            "lamp_lights",
            "dark",
        ),
    ],
    ids=["both-lamps", "no-bulb-check"],
)
def test_a_defect_of_a_separate_lamp_is_caught(tmp_path, replacement, only, words):
    copy_with(tpms.__file__, tmp_path, replacement)
    van = copy_with(
        load_vehicle("n1-van").path, tmp_path, ("\nname =", '\nfunctions = ["tpms.py"]\nname =')
    )
    [test] = run(van, only)
    assert test.verdict == "fail"
    assert words in reason(test)


class Forgetful(SilTarget):
    """Its flash is wiped with its RAM."""

    def power(self, on):
        ctypes.memset(self.ram, 0, self.library.sil_ram_size())
        super().power(on)


@pytest.mark.parametrize("only", ["short_trips", pytest.param("outlast_the_supply", marks=long)])
def test_an_ecu_that_forgets_at_power_off_fails(monkeypatch, only):
    monkeypatch.setattr(station, "open_target", lambda _, ecu: Forgetful(ecu))
    assert [test.verdict for test in run("m1-sedan", only)] == ["fail"]


@long
def test_a_warning_from_a_discontinued_test_does_not_fail_the_next(monkeypatch):
    """As on a rig, where all tests share one ECU."""
    ecus = []

    def the_same(_, ecu):
        ecus.append(ecus[0] if ecus else SilTarget(ecu))
        return ecus[0]

    monkeypatch.setattr(station, "open_target", the_same)
    monkeypatch.setattr(procedures, "expect_it_back", lambda bench, *_: bench.invalid("Cut off."))
    tests = run("m1-sedan", "dead-sensor or (test_the_floor and rl)")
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
    no_signal = ["r141/malfunction/foreign-sensor", "extra/tpms/hot-tyre"]
    assert_pass_promptly(tests, no_signal + no_button)
