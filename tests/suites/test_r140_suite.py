"""The shipped R140 suite, run on sound ECUs and on defective ones."""

from dataclasses import replace
from math import inf

import pytest

from ecugen.function import TICK_MS
from ecugen.generate import generate
from ecugen.vehicle import load_vehicle
from ecuhil import Bench, station, unit
from ecuhil.judgement import Judgement
from ecuhil.regulations.r140 import procedures
from ecuhil.results import Outcome
from ecuhil.runner import run_suites
from ecuhil.settings import Settings
from ecuhil.targets.sil import SilTarget
from plant_rig import VEHICLES


def outcomes(only, vehicle="m1-sedan", overrides=(), seed=0):
    results = run_suites(str(vehicle), ["sil"], seed, overrides, ["-k", f"r140 and ({only})"])
    return {test.id: test for test in results.tests}


def not_passed(*arguments, **named):
    found = outcomes(*arguments, **named)
    assert found
    return {name: test.verdict for name, test in found.items() if test.verdict != "pass"}


def test_a_sample_of_the_suite_passes_on_the_van():
    only = "(test_sine_with_dwell and right) or while_the_abs or understeer or yaw-rate-flipped"
    assert not not_passed(only, "n1-van")


@pytest.mark.long
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("vehicle", VEHICLES)
def test_each_vehicle_passes_on_ten_seeds(vehicle, seed):
    assert not not_passed("test", vehicle, seed=seed)


@pytest.mark.long
@pytest.mark.parametrize("vehicle", VEHICLES)
def test_without_esc_the_runs_are_valid_and_both_series_fail(vehicle):
    found = outcomes("test_r140.py or test_r140_function.py", vehicle, ["esc.enabled=false"])
    others = {"slowly-increasing-steer": "pass", "esc-on-and-off": "invalid"}
    for name, test in found.items():
        assert test.verdict == others.get(name.split("/")[1], "fail"), name
    for side in ("left", "right"):
        measured = found[f"r140/sine-with-dwell/{side}"].judgement.measurements
        assert {m.clause for m in measured if m.verdict == "fail"} == {"R140 7.1", "R140 7.2"}


@pytest.mark.parametrize(
    ("wheels", "only", "failing"),
    [
        ((1, 0, 2, 3), "phase_of_driving and coasting", "r140/oversteer/coasting"),
        ((1, 0, 3, 2), "test_it_limits_understeer", "r140/understeer"),
    ],
)
def test_braking_the_wrong_wheel_fails(monkeypatch, wheels, only, failing):
    def crossed(vehicle, overrides):
        bus = generate(vehicle, overrides).bus
        swapped = tuple(bus.outputs["wheel_brake"][wheel] for wheel in wheels)
        wrong = replace(bus, outputs={**bus.outputs, "wheel_brake": swapped})
        return replace(generate(vehicle, overrides, wrong), bus=bus)

    monkeypatch.setattr(unit, "generate", crossed)
    assert not_passed(only) == {failing: "fail"}


class Defective:
    """Our ECU behind a wrapper that gives it a defect."""

    name = "sil"

    def __init__(self, _, ecu):
        self.built, self.ecu, self.lamps = ecu, SilTarget(ecu), ecu.lamps
        self.on_ms = self.starts = 0

    def power(self, on):
        self.ecu.power(on)

    def check(self):
        pass

    def step(self, frames, ignition):
        self.on_ms = self.on_ms + TICK_MS if ignition else 0
        self.starts += self.on_ms == TICK_MS
        return self.answer(frames, ignition)

    def dark(self, lamp, answer):
        return answer[0], answer[1] & ~(1 << self.lamps.index(lamp))


class StaysOff(Defective):
    def answer(self, frames, ignition):
        return self.ecu.step(frames, ignition or self.starts > 0)


class StaysOffInTheDark(StaysOff):
    def answer(self, frames, ignition):
        answer = super().answer(frames, ignition)
        return self.dark("esc_off_lamp", answer) if self.starts > 1 else answer


class OnlyABulbCheck(Defective):
    def answer(self, frames, ignition):
        answer = self.ecu.step(frames, ignition)
        return self.dark("esc_lamp", answer) if self.on_ms > 2100 else answer


class Forgetful(Defective):
    def answer(self, frames, ignition):
        if self.on_ms == TICK_MS:
            self.ecu = SilTarget(self.built)
            self.ecu.power(True)
        return self.ecu.step(frames, ignition)


@pytest.mark.parametrize(
    ("defect", "only", "clause"),
    [
        (StaysOff, "steady_until_the_next", "R140 9.3"),
        (StaysOffInTheDark, "acts_again", "R140 7.5.1"),
        (OnlyABulbCheck, "yaw-rate-silent", "R140 9.10.2"),
        (Forgetful, "yaw-rate-frozen", "R140 9.10.3"),
    ],
)
def test_a_defect_fails_under_its_clause(monkeypatch, defect, only, clause):
    monkeypatch.setattr(station, "open_target", defect)
    (test,) = outcomes(only).values()
    missed = [m.clause for m in test.judgement.measurements if m.verdict == "fail"]
    assert test.verdict == "fail"
    assert clause in missed + [text.partition(":")[0] for text in test.judgement.failures]


@pytest.mark.long
@pytest.mark.parametrize(
    ("channel", "least", "greatest", "only"),
    [
        ("speed", 0, 21.5, "acts_from_20"),
        ("speed", 165, inf, "near_top_speed"),
        ("pedal_force", 150, inf, "while_the_abs"),
        ("pedal_force", 10, inf, "phase_of_driving and braking"),
        ("accelerator", 20, inf, "phase_of_driving and accelerating"),
    ],
)
def test_an_ecu_that_rests_in_one_state_fails(monkeypatch, channel, least, greatest, only):
    idle = generate(load_vehicle(), ["esc.enabled=false"])
    cars, new_car = [], station.Simulation

    def noted(*arguments):
        cars.append(new_car(*arguments))
        return cars[-1]

    class Resting(Defective):
        def power(self, on):
            self.idle = SilTarget(idle)
            self.idle.power(on)
            self.ecu.power(on)

        def answer(self, frames, ignition):
            answers = [each.step(frames, ignition) for each in (self.ecu, self.idle)]
            return answers[int(least <= cars[-1].value(channel) <= greatest)][0], answers[0][1]

    monkeypatch.setattr(station, "Simulation", noted)
    monkeypatch.setattr(station, "open_target", Resting)
    assert list(not_passed(only).values()) == ["fail"]


@pytest.mark.long
@pytest.mark.parametrize("self_test_s", [10, 120])
def test_the_self_test_gets_no_more_time_than_is_declared(tmp_path, self_test_s):
    text = load_vehicle().path.read_text(encoding="utf-8")
    vehicle = tmp_path / "slow-start.toml"
    vehicle.write_text(text.replace("self_test_s = 2.2", f"self_test_s = {self_test_s}"), "utf-8")
    bench = Bench(station.Station(Settings(str(vehicle), "sil", 0, ())), Outcome("", Judgement()))
    procedures.start(bench)
    assert bench.time == pytest.approx(self_test_s, abs=0.01)


def test_without_an_off_switch_the_comparison_unplugs_a_sensor(tmp_path):
    lines = load_vehicle().path.read_text(encoding="utf-8").splitlines()
    vehicle = tmp_path / "no-switch.toml"
    kept = [line for line in lines if not line.startswith(("off_switch_hold_s", "self_test_s"))]
    vehicle.write_text("\n".join(kept), encoding="utf-8")
    found = not_passed("test_it_limits_understeer or acts_again", vehicle)
    assert found == {"r140/off-switch/restored": "not-applicable"}
