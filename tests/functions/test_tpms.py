"""The tyre pressure function in CPython, fed with telegrams."""

import copy
from dataclasses import replace

import pytest

from ecugen.functions import tpms
from ecugen.functions.lamps import LampMode

NONE, ALL = [False] * 4, [True] * 4


def warmed(cold_kpa, celsius):
    return (cold_kpa + 101.3) * (273.15 + celsius) / 293.15 - 101.3


class Ecu:
    def __init__(self, thermometers=True):
        self.memory, self.calibration, self.thermometers = (
            tpms.Memory(),
            tpms.Calibration(),
            thermometers,
        )
        self.restart()

    def restart(self):
        self.state, self.outputs = tpms.State(), tpms.Outputs()
        self.inputs = tpms.Inputs(
            [0.0] * 4, False, [0.0] * 4, NONE, NONE, NONE, NONE, NONE, True, False, True
        )

    def run(self, seconds, **inputs):
        self.inputs = replace(self.inputs, **inputs)
        for _ in range(round(seconds * 1000 / tpms.PERIOD_MS)):
            tpms.step(self.inputs, self.state, self.memory, self.calibration, self.outputs)

    def hear(self, kpa, celsius=20.0, wheels=ALL, ids=(1, 2, 3, 4), **inputs):
        heard = {
            "tyre_pressure": kpa if isinstance(kpa, list) else [kpa] * 4,
            "tyre_pressure_fresh": wheels,
            "tyre_pressure_present": wheels,
            "tyre_sensor_id": list(ids),
        }
        if self.thermometers:
            heard |= {"tyre_temperature": [celsius] * 4, "tyre_temperature_present": wheels}
        self.run(0.1, **heard | inputs)
        self.inputs = replace(self.inputs, tyre_pressure_fresh=NONE)

    def drive(self, minutes, *telegram, **named):
        for _ in range(minutes):
            self.hear(*telegram, **named)
            self.run(59.9, wheel_speed=[22.0] * 4)

    def stop(self):
        self.run(1, wheel_speed=[0.0] * 4)

    def learn(self, celsius=42.0):
        self.drive(3, 230.0)
        self.drive(1, warmed(230, celsius), celsius)
        self.stop()
        return self

    def press_reset(self, seconds=3.5):
        self.run(0.1, tpms_reset=False)
        self.run(seconds, tpms_reset=True)
        self.run(0.1, tpms_reset=False)


@pytest.fixture(params=[True, False], ids=["with-temperature", "without"])
def ecu(request):
    return Ecu(request.param).learn()


@pytest.mark.parametrize("celsius", [30, 42])
def test_a_fifth_below_the_warm_pressure_warns_though_it_is_far_above_that_of_the_cold(
    ecu, celsius
):
    ecu.restart()
    ecu.hear([255, 255, 204 + 8, 255], celsius)
    assert ecu.outputs.tyre_low == [False, False, True, False]


@pytest.mark.parametrize("thermometers", [True, False])
def test_a_tyre_that_was_learned_very_hot_may_cool(thermometers):
    ecu = Ecu(thermometers).learn(celsius=70)
    ecu.restart()
    ecu.drive(4, 230.0)
    ecu.drive(3, warmed(230, 28), 28)
    assert ecu.outputs.tyre_low == NONE


def test_a_fifth_below_a_pressure_that_was_never_learned_warns():
    ecu = Ecu().learn()
    ecu.drive(37, 255.0, 42)
    hot_kpa = warmed(230, 75)
    ecu.hear([hot_kpa, 0.8 * hot_kpa, 0.9 * hot_kpa, hot_kpa], 75)
    assert ecu.outputs.tyre_low == [False, True, False, False]
    ecu.hear([230, 178, 225, 230])
    assert ecu.outputs.tyre_low == [False, True, False, False]


def test_a_reset_forgets_the_air_of_a_harder_tyre():
    ecu = Ecu().learn()
    ecu.press_reset()
    ecu.drive(3, 180.0)
    assert ecu.outputs.tyre_low == NONE


def test_frost_warns_only_if_driving_does_not_bring_the_pressure_back():
    ecu = Ecu().learn()
    ecu.restart()
    ecu.drive(4, warmed(230, -5), -5)
    assert ecu.outputs.tyre_low == NONE
    ecu.drive(2, warmed(230, -5), -5)
    assert ecu.outputs.tyre_low == ALL


def test_warming_up_does_not_end_a_warning_but_air_does(ecu):
    ecu.hear(204.0, 30)
    ecu.restart()
    ecu.hear(220.0, 46)
    assert ecu.outputs.tyre_low == ALL
    ecu.hear(230.0, 20)
    assert ecu.outputs.tyre_low == NONE


def test_a_failed_thermometer_excuses_nothing():
    ecu = Ecu().learn(celsius=60)
    ecu.restart()
    ecu.hear(222.0, tyre_temperature_present=NONE, tyre_temperature_failed=ALL)
    assert ecu.outputs.tyre_low == ALL


def test_the_floor_holds_from_the_start_and_no_reset_lowers_it():
    ecu = Ecu()
    for _ in range(2):
        ecu.hear([150, 160, 0, 230])
        assert ecu.outputs.tyre_low == [True, False, True, False]
        ecu.press_reset()


def test_an_empty_value_is_no_pressure():
    ecu = Ecu()
    ecu.hear(0.0, tyre_pressure_present=NONE)
    ecu.hear(0.0, tyre_pressure_present=NONE, tyre_pressure_failed=ALL)
    assert ecu.outputs.tyre_low == NONE


def test_a_value_from_before_the_reset_is_not_what_is_learned(ecu):
    ecu.press_reset()
    ecu.drive(1, 204.0)
    ecu.drive(2, 230.0)
    ecu.drive(1, 255.0, 42)
    ecu.hear(210.0, 30)
    assert ecu.outputs.tyre_low == ALL


def test_a_sensor_that_joins_late_is_learned_warm():
    ecu = Ecu()
    ecu.drive(42, 230.0, wheels=[True, True, True, False])
    ecu.drive(1, 230.0)
    ecu.drive(1, 255.0, 42)
    ecu.hear([255, 255, 255, 210], 35)
    assert ecu.outputs.tyre_low == [False, False, False, True]


def test_a_reset_takes_a_long_press_at_a_standstill_and_is_acknowledged(ecu):
    ecu.hear(204.0, 30)
    ecu.press_reset(2.5)
    ecu.run(0.1, wheel_speed=[5.0] * 4)
    ecu.press_reset()
    ecu.restart()
    ecu.run(10, tpms_reset=True)  # stuck
    assert ecu.outputs.tyre_low == ALL
    ecu.press_reset()
    assert (ecu.outputs.tyre_low, ecu.state.lamp.mode) == (NONE, LampMode.FLASHING)
    ecu.run(2)
    assert ecu.state.lamp.mode is LampMode.DARK


@pytest.mark.parametrize(
    "telegram",
    [
        {"kpa": 255.0, "wheels": [True, False, True, True]},
        {"kpa": [255, 1000, 255, 255]},
        {"kpa": 255.0, "tyre_temperature": [42, 190, 42, 42]},
        {"kpa": [255, 100, 255, 255], "ids": (1, 99, 3, 4)},
    ],
    ids=["silent", "pressure", "temperature", "foreign"],
)
def test_a_sensor_fault_is_named_kept_and_ended_by_one_good_telegram(ecu, telegram):
    ecu.drive(6, **telegram)
    assert ecu.outputs.tyre_sensor_fault == NONE
    ecu.drive(1, **telegram)
    ecu.restart()
    ecu.run(3)
    assert ecu.outputs.tyre_sensor_fault == [False, True, False, False]
    assert (ecu.outputs.tyre_low, ecu.state.lamp.mode) == (NONE, LampMode.ANNOUNCING)
    ecu.hear(255.0, 42, tyre_pressure_present=NONE, tyre_pressure_failed=ALL)  # monitors healing
    assert ecu.state.lamp.mode is LampMode.DARK


def test_a_reset_pairs_new_wheels(ecu):
    ecu.press_reset()
    ecu.drive(9, 230.0, ids=(5, 6, 7, 8))
    assert ecu.outputs.tyre_sensor_fault == NONE


def test_silence_counts_only_while_rolling_and_adds_up_over_trips(ecu):
    ecu.run(600)
    for _ in range(8):
        assert ecu.outputs.tyre_sensor_fault == NONE
        ecu.restart()
        ecu.run(60, wheel_speed=[12.0] * 4)
        ecu.stop()
    assert ecu.outputs.tyre_sensor_fault == ALL


@pytest.mark.parametrize(
    "fault",
    [{"tyre_receiver_ok": False}, {"tyre_receiver_ok_failed": True}, {"wheel_speed_failed": True}],
)
def test_a_lost_link_shows_on_the_separate_lamp_until_the_receiver_speaks(fault):
    ecu = Ecu()
    ecu.calibration = tpms.Calibration(separate_lamp=True)
    ecu.run(3, **fault)
    ecu.restart()
    ecu.run(5, tyre_receiver_ok=False, tyre_receiver_ok_present=False)
    assert (ecu.outputs.tpms_lamp, ecu.outputs.tpms_fault_lamp) == (False, True)
    ecu.run(2, tyre_receiver_ok=True, tyre_receiver_ok_present=True)
    assert not ecu.outputs.tpms_fault_lamp


def test_a_healthy_trip_leaves_the_flash_alone_once_learning_is_over():
    ecu = Ecu().learn()
    ecu.drive(37, 255.0, 42)
    learned = copy.deepcopy(ecu.memory)
    ecu.restart()
    for celsius in (20, 35, 50):
        ecu.drive(1, warmed(230, celsius), celsius)
        ecu.stop()
        assert ecu.memory == learned
