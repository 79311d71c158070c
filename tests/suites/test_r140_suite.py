"""The shipped R140 suite, run on sound ECUs and on defective ones."""

from dataclasses import replace

import pytest

from ecugen.function import TICK_MS
from ecugen.generate import generate
from ecugen.vehicle import load_vehicle
from ecuhil import station
from ecuhil.runner import run_suites
from ecuhil.targets.sil import SilTarget
from plant_rig import VEHICLES

TESTS = 62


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
    assert [test.verdict for test in outcomes("test", vehicle, seed=seed).values()] == [
        "pass"
    ] * TESTS


@pytest.mark.long
@pytest.mark.parametrize("vehicle", VEHICLES)
def test_without_esc_the_runs_are_valid_and_both_series_fail(vehicle):
    found = outcomes("test_r140.py or test_r140_function.py", vehicle, ["esc.enabled=false"])
    for name, test in found.items():
        reported = name.startswith(("r140/slowly-increasing-steer", "r140/esc-on-and-off"))
        assert test.verdict == ("pass" if reported else "fail"), name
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

    monkeypatch.setattr(station, "generate", crossed)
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


def test_without_an_off_switch_the_comparison_unplugs_a_sensor(tmp_path):
    lines = load_vehicle().path.read_text(encoding="utf-8").splitlines()
    vehicle = tmp_path / "no-switch.toml"
    kept = [line for line in lines if not line.startswith(("off_switch_hold_s", "self_test_s"))]
    vehicle.write_text("\n".join(kept), encoding="utf-8")
    found = not_passed("test_it_limits_understeer or acts_again", vehicle)
    assert found == {"r140/off-switch/restored": "not-applicable"}
