"""Warnings, learning, resets and silent sensors."""

import copy

import pytest

from ecugen.functions.common.lamps import LampMode
from ecugen.functions.tpms import tpms
from tests.codegen.functions.tpms.telegrams import ALL, NONE, Ecu, warmed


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
    ecu.drive(3, warmed(230, -5), -5)
    assert ecu.outputs.tyre_low == ALL


def test_warming_up_does_not_end_a_warning_but_air_does(ecu):
    ecu.hear(200.0, 30)
    ecu.restart()
    ecu.hear(217.0, 46)
    assert ecu.outputs.tyre_low == ALL
    ecu.hear(230.0, 20)
    assert ecu.outputs.tyre_low == NONE


def test_a_failed_thermometer_hides_no_puncture():
    ecu = Ecu().learn(celsius=60)
    ecu.restart()
    ecu.hear([222, 250, 250, 250], tyre_temperature_present=NONE)
    assert ecu.outputs.tyre_low == [True, False, False, False]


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
    ecu.drive(3, 230.0)
    ecu.drive(2, 255.0, 42)
    ecu.hear(210.0, 30)
    assert ecu.outputs.tyre_low == ALL


def test_a_sensor_that_joins_late_is_learned_warm():
    ecu = Ecu()
    ecu.drive(42, 230.0, wheels=[True, True, True, False])
    ecu.drive(1, 230.0)
    ecu.drive(2, 255.0, 42)
    ecu.hear([255, 255, 255, 210], 35)
    assert ecu.outputs.tyre_low == [False, False, False, True]


def test_a_reset_takes_a_long_press_at_a_standstill_and_is_acknowledged(ecu):
    ecu.hear(200.0, 30)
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
    ecu.drive(6, celsius=42, **telegram)
    assert ecu.outputs.tyre_sensor_fault == NONE
    ecu.drive(1, celsius=42, **telegram)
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


def is_low(ecu, kpa, celsius=20.0):
    ecu.hear(kpa, celsius)
    return ecu.outputs.tyre_low == ALL


def test_the_floor_and_its_hysteresis():
    ecu = Ecu()
    assert not is_low(Ecu(), 156.0) and is_low(ecu, 0.0)
    assert is_low(ecu, 159.0) and not is_low(ecu, 161.0)


def test_a_warning_ends_only_with_a_twenty_fifth_more_air():
    ecu = Ecu().learn()
    assert not is_low(ecu, 218.0, 42) and is_low(ecu, 216.0, 42)
    assert is_low(ecu, 228.0, 42) and not is_low(ecu, 229.5, 42)


@pytest.mark.parametrize(("air", "low"), [(0.965, True), (0.975, False)])
def test_a_tyre_has_only_cooled_while_it_has_kept_its_air(air, low):
    ecu = Ecu().learn(celsius=70)
    ecu.restart()
    assert is_low(ecu, air * 331.3 - 101.3) == low


def test_with_a_warning_on_cooling_excuses_only_a_tyre_that_has_clearly_got_its_air_back():
    ecu = Ecu().learn(celsius=70)
    ecu.restart()
    assert is_low(ecu, 200.0) and is_low(ecu, 241.0, 37) and not is_low(ecu, 245.0, 37)


@pytest.mark.parametrize(("share", "low"), [(0.805, True), (0.815, False)])
def test_after_five_minutes_cooling_excuses_only_down_to_the_regulations_share(share, low):
    ecu = Ecu().learn(celsius=80)
    ecu.drive(2, warmed(230, 80), 80)
    kpa = share * warmed(230, 80)
    ecu.drive(6, kpa, (kpa + 101.3) / 331.3 * 293.15 - 273.15)
    assert any(ecu.outputs.tyre_low) == low


@pytest.mark.parametrize(("celsius", "low"), [(-46, False), (-44, True), (149, True), (151, False)])
def test_a_telegram_with_an_impossible_temperature_is_not_believed(celsius, low):
    assert is_low(Ecu(), 100.0, celsius) == low


@pytest.mark.parametrize(("rise", "learned"), [(2.5, 230.0), (3.5, 233.5)])
def test_the_warm_pressure_is_learned_in_steps(rise, learned):
    ecu = Ecu()
    ecu.hear(230.0)
    ecu.hear(230.0 + rise)
    ecu.hear(230.0 + rise)
    assert ecu.memory.tyres[0].warm == learned


def test_air_that_is_added_after_the_first_four_minutes_is_not_taken_for_the_tyres_own():
    ecu = Ecu().learn()
    ecu.press_reset()
    ecu.drive(4, 230.0)
    ecu.drive(2, 240.0)
    assert ecu.memory.tyres[0].air == pytest.approx(331.3, abs=0.1)


def test_learning_ends_after_forty_minutes_of_driving():
    ecu = Ecu()
    ecu.drive(38, 230.0)
    ecu.drive(3, 240.0)
    ecu.drive(2, 250.0)
    assert ecu.memory.tyres[0].warm == 240


@pytest.mark.parametrize(("speed", "resets"), [(0.9, True), (1.1, False)])
def test_what_counts_as_a_standstill_for_a_reset(ecu, speed, resets):
    ecu.hear(200.0, 30, wheel_speed=[0.0, 30.0, speed, 0.0])
    ecu.press_reset()
    assert ecu.outputs.tyre_low == (NONE if resets else ALL)


def test_a_button_that_stays_down_resets_once_and_one_that_is_not_heard_is_not_released(ecu):
    ecu.run(0.1)
    ecu.run(3, tpms_reset=True)
    ecu.hear(100.0)
    ecu.run(0.1, tpms_reset=False, tpms_reset_present=False)
    ecu.run(4, tpms_reset=True, tpms_reset_present=True)
    assert ecu.outputs.tyre_low == ALL


@pytest.mark.parametrize(
    ("silent_s", "heard", "kept_s"), [(85, True, 0), (95, True, 95), (5, False, 5)]
)
def test_the_usual_wait_for_a_telegram_is_not_carried_into_the_next_trip(silent_s, heard, kept_s):
    ecu = Ecu()
    ecu.hear(230.0, wheels=[heard] * 4)
    ecu.run(silent_s, wheel_speed=[0.0, 9.0, 9.0, 9.0])
    assert ecu.memory.tyres[0].silence_ms == 0
    ecu.stop()
    assert ecu.memory.tyres[0].silence_ms == 1000 * kept_s


def test_a_link_is_lost_and_back_after_a_second_each():
    ecu, lost = Ecu(), []
    for ok, seconds in [(False, 0.9), (False, 0.1), (True, 0.9), (True, 0.1)]:
        ecu.run(seconds, tyre_receiver_ok=ok)
        lost.append(ecu.outputs.tyre_link_lost)
    assert lost == [False, True, True, False]
