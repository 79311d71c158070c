"""Brake assist in CPython, on either side of each of its limits."""

from dataclasses import replace

import pytest

from ecugen.functions.bas import bas

A, B = (bas.Calibration(category) for category in bas.Category)


class Ecu:
    def __init__(self, calibration, speed=20.0):
        self.calibration, self.state, self.outputs = calibration, bas.State(), bas.Outputs()
        self.inputs = bas.Inputs([0.0, speed, 0.0, 0.0], 0.0, 0.0, True, False)
        self.run(100)

    def run(self, ms, **inputs):
        self.inputs = replace(self.inputs, **inputs)
        for _ in range(ms // 2):
            bas.step(self.inputs, self.state, self.calibration, self.outputs)
        return self

    def stroke(self, mm_s, ms=60, cycle_ms=10):
        """The pedal is reported once a cycle."""
        for _ in range(ms // cycle_ms):
            self.run(cycle_ms - 2, pedal_travel_fresh=False)
            travel = self.inputs.pedal_travel + mm_s * cycle_ms / 1000
            self.run(2, pedal_travel=travel, pedal_travel_fresh=True)
        return self

    @property
    def demand(self):
        assert self.outputs.bas_active == (self.outputs.bas_demand > 0)
        return self.outputs.bas_demand


@pytest.mark.parametrize("cycle_ms", [2, 10, 20, 50])
@pytest.mark.parametrize(("mm_s", "demand"), [(445, 0), (455, 14)])
def test_the_trigger_speed_does_not_depend_on_the_pedals_cycle(cycle_ms, mm_s, demand):
    assert Ecu(B).stroke(mm_s, 200, cycle_ms).demand == demand


@pytest.mark.parametrize("window_ms", [10, 30, 60])
def test_the_speed_is_the_mean_over_the_window(window_ms):
    ecu = Ecu(replace(B, trigger_window_ms=window_ms))
    assert not ecu.stroke(460, window_ms - 2, cycle_ms=2).demand
    assert ecu.stroke(460, 2, cycle_ms=2).demand


@pytest.mark.parametrize(("gap_ms", "demand"), [(270, 14), (290, 0)])
def test_a_report_after_a_long_gap_tells_no_speed(gap_ms, demand):
    ecu = Ecu(B).run(gap_ms, pedal_travel_fresh=False)
    assert ecu.run(2, pedal_travel=200, pedal_travel_fresh=True).demand == demand


def test_a_pedal_that_went_down_during_a_fault_is_no_emergency():
    ecu = Ecu(B).run(40, fault=True)
    assert not ecu.run(2, fault=False, pedal_travel=200).demand


@pytest.mark.parametrize(("deepest", "released"), [(100, 40), (5, 3)], ids=["share", "free-play"])
def test_it_ends_when_the_pedal_comes_back(deepest, released):
    ecu = Ecu(replace(B, trigger_window_ms=10)).stroke(500, 10).run(2, pedal_travel=deepest)
    assert ecu.run(2, pedal_travel=released + 0.1).demand
    assert not ecu.run(2, pedal_travel=released - 0.1).demand


def test_the_force_beyond_the_threshold_is_boosted_with_a_hysteresis():
    ecu = Ecu(A)
    demands = [ecu.run(2, pedal_force=force).demand for force in (149, 190, 400, 146, 144)]
    assert demands == pytest.approx([0, 7.5, 16, 4.2, 0])


def test_the_hysteresis_never_makes_the_demand_negative():
    ecu = Ecu(replace(A, threshold_deceleration=0.0)).run(2, pedal_force=160)
    assert ecu.run(2, pedal_force=147).outputs.bas_demand == 0


def test_it_starts_from_the_least_speed_and_goes_on_to_a_standstill():
    assert not Ecu(A, speed=2.4).run(2, pedal_force=200).demand
    ecu = Ecu(A, speed=2.6).run(2, pedal_force=200)
    assert ecu.run(2, wheel_speed=[0.6] * 4).demand
    assert not ecu.run(2, wheel_speed=[0.4] * 4).demand


def test_a_fault_ends_it_and_lights_the_lamp():
    ecu = Ecu(A).run(2000, pedal_force=200)
    assert ecu.demand and not ecu.outputs.bas_lamp
    assert not ecu.run(2, fault=True).demand and ecu.outputs.bas_lamp
