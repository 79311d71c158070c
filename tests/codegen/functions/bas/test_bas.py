"""Brake assist in CPython, on either side of each of its limits."""

from dataclasses import replace

import pytest

from ecugen.functions.bas import bas

A, B = (bas.Calibration(category) for category in bas.Category)
CURVE = {"pedal_rate": 1.0, "pedal_progression": 0.02}  # 22 N at 10 mm, 60 at 31, 150 at 62.3
KNOWN_A, KNOWN_B = replace(A, **CURVE), replace(B, **CURVE)


def holding(travel):
    return 10 + travel + 0.02 * travel**2


class Ecu:
    """It has both of the pedal's sensors, unless one is named as missing."""

    def __init__(self, calibration, speed=20.0, missing=""):
        self.calibration, self.state, self.outputs = calibration, bas.State(), bas.Outputs()
        force, travel = ([name != missing] * 2 for name in ("force", "travel"))
        wheels = [0.0, speed, 0.0, 0.0]
        self.inputs = bas.Inputs(wheels, False, 0.0, *force, False, 0.0, *travel, False)
        self.run(400)

    def run(self, ms, slowing=0.0, **inputs):
        self.inputs = replace(self.inputs, **inputs)
        for _ in range(ms // 2):
            self.inputs.wheel_speed[1] -= 4 * slowing * 0.002
            bas.step(self.inputs, self.state, self.calibration, self.outputs)
        return self

    def press(self, travel, ms=2, **inputs):
        return self.run(ms, pedal_travel=travel, pedal_force=holding(travel), **inputs)

    def stroke(self, mm_s, ms=60, cycle_ms=10, force=holding):
        """The pedal is reported once a cycle."""
        for _ in range(ms // cycle_ms):
            self.run(cycle_ms - 2, pedal_travel_fresh=False)
            travel = self.inputs.pedal_travel + mm_s * cycle_ms / 1000
            self.run(2, pedal_travel=travel, pedal_force=force(travel), pedal_travel_fresh=True)
        return self

    @property
    def demand(self):
        assert self.outputs.bas_active == (self.outputs.bas_demand > 0)
        return self.outputs.bas_demand


@pytest.mark.parametrize("missing", ["", "force"])
@pytest.mark.parametrize("cycle_ms", [2, 10, 20, 50])
@pytest.mark.parametrize(("mm_s", "demand"), [(445, 0), (455, 14)])
def test_the_trigger_speed_does_not_depend_on_the_pedals_cycle(missing, cycle_ms, mm_s, demand):
    assert Ecu(B, missing=missing).stroke(mm_s, 200, cycle_ms).demand == demand


@pytest.mark.parametrize("window_ms", [10, 30, 60])
def test_the_speed_is_the_mean_over_the_window(window_ms):
    ecu = Ecu(replace(B, trigger_window_ms=window_ms)).press(20, ms=400)
    assert not ecu.stroke(460, window_ms - 2, cycle_ms=2).demand
    assert ecu.stroke(460, 2, cycle_ms=2).demand


@pytest.mark.parametrize(("gap_ms", "demand"), [(270, 14), (290, 0)])
def test_a_report_after_a_long_gap_tells_no_speed(gap_ms, demand):
    ecu = Ecu(B).run(gap_ms, pedal_travel_fresh=False).press(140, pedal_travel_fresh=True)
    assert ecu.press(145).demand == demand


def test_a_pedal_that_went_down_during_a_fault_is_no_emergency():
    ecu = Ecu(B).run(40, pedal_travel_failed=True)
    assert not ecu.press(100, pedal_travel_failed=False).press(105).demand


@pytest.mark.parametrize("missing", ["", "force"])
@pytest.mark.parametrize("travel", [34, 50, 255])
def test_a_jump_is_no_stroke(missing, travel):
    assert not Ecu(B, missing=missing).press(20, ms=400).press(travel, ms=20).demand


@pytest.mark.parametrize(("n_per_mm", "demand"), [(0.45, 0), (0.55, 14)])
def test_a_stroke_needs_a_force_that_rises_with_it(n_per_mm, demand):
    ecu = Ecu(B).press(31, ms=400)
    assert ecu.stroke(455, force=lambda x: 60 + n_per_mm * (x - 31)).demand == demand


@pytest.mark.parametrize(("share", "demand"), [(0.7, 0), (0.8, 14)])
def test_the_force_must_rise_nearly_as_the_curve_says(share, demand):
    ecu = Ecu(KNOWN_B).press(31, ms=400)
    assert ecu.stroke(455, force=lambda x: 60 + share * (holding(x) - 60)).demand == demand


def test_a_stroke_of_a_pedal_that_reads_too_deep_is_not_believed():
    ecu = Ecu(KNOWN_B).run(400, pedal_travel=60)
    assert not ecu.stroke(500, 40, force=lambda x: holding(x) - holding(60)).demand


@pytest.mark.parametrize(("after_ms", "demand"), [(200, 14), (300, 0)])
@pytest.mark.parametrize("least", [{"least_travel": 24}, {"least_force": holding(24)}])
def test_a_touch_is_an_emergency_only_if_the_pedal_soon_goes_on(least, after_ms, demand):
    ecu = Ecu(replace(B, **least)).stroke(590, 40)
    assert not ecu.run(after_ms).demand
    assert ecu.press(24.1).demand == demand


@pytest.mark.parametrize(("deepest", "released"), [(100, 40), (5, 3)], ids=["share", "free-play"])
def test_it_ends_when_the_pedal_comes_back(deepest, released):
    ecu = Ecu(replace(B, trigger_window_ms=10, least_travel=0), missing="force")
    ecu.stroke(500, 10, cycle_ms=2).press(deepest)
    assert ecu.press(released + 0.1).demand
    assert not ecu.press(released - 0.1).demand


def test_it_ends_with_the_force_whatever_the_travel_reads():
    ecu = Ecu(B).stroke(500).run(100)
    assert ecu.run(2, pedal_force=30.5).demand
    assert not ecu.run(2, pedal_force=29.5).demand
    assert not ecu.run(2, pedal_force=60).demand


@pytest.mark.parametrize(
    ("accelerator", "slowing", "demand"), [(0.5, 0, 14), (1.5, 1.3, 0), (1.5, 1.8, 14)]
)
def test_travel_alone_needs_the_accelerator_released_or_the_car_slowing(
    accelerator, slowing, demand
):
    ecu = Ecu(B, missing="force").run(2, accelerator=accelerator).stroke(500)
    assert ecu.run(200, slowing).demand == demand


def test_an_offset_of_the_travel_is_learnt_so_that_it_still_lets_go():
    ecu = Ecu(B, missing="force").run(9000, pedal_travel=60, accelerator=20)
    assert ecu.run(2, accelerator=0).stroke(500, 100).demand
    assert not ecu.press(75).demand


def test_the_force_beyond_the_threshold_is_boosted_with_a_hysteresis():
    ecu = Ecu(KNOWN_A).run(2, pedal_travel=130)
    demands = [ecu.run(2, pedal_force=force).demand for force in (149, 190, 400, 146, 144)]
    assert demands == pytest.approx([0, 7.5, 16, 4.2, 0])


def test_no_more_force_is_believed_than_the_travel_shows():
    ecu = Ecu(KNOWN_A).run(2, pedal_force=2000)
    demands = [ecu.run(2, pedal_travel=travel).demand for travel in (58, 70)]
    assert demands == pytest.approx([0, 4.5 + 0.075 * (1.1 * holding(70) - 150)])


@pytest.mark.parametrize("missing", ["", "travel"])
@pytest.mark.parametrize(("slowing", "assists"), [(2.6, False), (2.8, True)])
def test_without_a_curve_the_car_must_slow_as_the_threshold_force_makes_it(
    missing, slowing, assists
):
    ecu = Ecu(A, missing=missing).press(70, ms=400, slowing=slowing)
    assert bool(ecu.demand) == assists


def test_without_a_curve_a_force_that_rises_at_a_still_pedal_is_not_believed():
    ecu = Ecu(A).press(40, ms=1500, slowing=3)
    assert not ecu.run(100, 3, pedal_force=300).demand


def test_the_hysteresis_never_makes_the_demand_negative():
    ecu = Ecu(replace(KNOWN_A, threshold_deceleration=0.0)).press(66)
    assert ecu.run(2, pedal_force=147).outputs.bas_demand == 0


def test_it_starts_from_the_least_speed_and_goes_on_to_a_standstill():
    assert not Ecu(KNOWN_A, speed=2.4).press(80).demand
    ecu = Ecu(KNOWN_A, speed=2.6).press(80)
    assert ecu.run(2, wheel_speed=[0.6] * 4).demand
    assert not ecu.run(2, wheel_speed=[0.4] * 4).demand


@pytest.mark.parametrize("failed", ["pedal_force_failed", "wheel_speed_failed"])
def test_a_fault_ends_it_and_lights_the_lamp(failed):
    ecu = Ecu(KNOWN_A).press(80, ms=2000)
    assert ecu.demand and not ecu.outputs.bas_lamp
    assert not ecu.run(2, **{failed: True}).demand and ecu.outputs.bas_lamp


def test_it_does_without_a_failed_sensor_that_only_checks():
    ecu = Ecu(KNOWN_B).run(2000, pedal_force_present=False, pedal_force_failed=True)
    assert ecu.stroke(500, force=lambda _: 0).demand and not ecu.outputs.bas_lamp


def test_a_constant_in_the_map_checks_nothing():
    ecu = Ecu(KNOWN_B, missing="force").run(2, pedal_force_present=True)
    assert ecu.stroke(500, force=lambda _: 0).demand


@pytest.mark.parametrize(
    ("calibration", "travel", "sound", "wrong"),
    [
        (KNOWN_B, 50, 71, 70),
        (KNOWN_B, 50, 149, 150),
        (KNOWN_B, 90, 2000, 184),  # at its end stop
        (B, 100, 26, 25),
        (B, 2, 99, 100),
    ],
)
def test_a_contradiction_of_a_second_is_a_fault_for_the_drive(calibration, travel, sound, wrong):
    ecu = Ecu(calibration).run(2000, pedal_travel=travel, pedal_force=sound)
    assert not ecu.run(998, pedal_force=wrong).outputs.bas_lamp
    assert ecu.run(2).press(0, ms=2000).outputs.bas_lamp
    assert ecu.outputs.bas_pedal_implausible and not ecu.stroke(500).demand


@pytest.mark.parametrize(
    ("speed", "slowing", "lit"), [(30, 0.4, True), (30, 0.6, False), (0, 0, False)]
)
def test_force_alone_is_contradicted_by_a_moving_car_that_does_not_slow(speed, slowing, lit):
    ecu = Ecu(A, speed, missing="travel").run(2000, slowing, pedal_force=160)
    assert ecu.outputs.bas_lamp == lit
