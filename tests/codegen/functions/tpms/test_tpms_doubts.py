"""Cold is no puncture, and a wrong input neither makes a warning nor hides one."""

import pytest

from tests.codegen.functions.tpms.telegrams import ALL, NONE, Ecu, warmed

FIRST = [True, False, False, False]
either = pytest.mark.parametrize("thermometers", [True, False])


def warm_up(ecu, first=lambda minute, kpa, celsius: (kpa, celsius), minutes=12):
    """From 20 to 42 °C. `first` makes the reading of the front left sensor."""
    for minute in range(minutes):
        celsius = 42 - 22 * 0.86**minute
        kpa = round(warmed(230, celsius))
        own_kpa, own_celsius = first(minute, kpa, celsius)
        ecu.drive(1, [own_kpa, *[kpa] * 3], tyre_temperature=[own_celsius, *[celsius] * 3])
    return ecu


def is_quiet(ecu):
    return ecu.outputs.tyre_low == ecu.outputs.tyre_sensor_fault == NONE


def test_short_cold_trips_add_up_and_warm_ones_take_that_back():
    ecu, lit = Ecu().learn(), []
    for celsius in (-10, -10, 20, 20, -10, -10, -10, -10):
        ecu.restart()
        ecu.drive(2, warmed(230, celsius), celsius)
        lit.append(any(ecu.outputs.tyre_low))
    assert lit == [False] * 7 + [True]


@pytest.mark.parametrize(
    ("kpa", "low"),
    [([206] * 4, NONE), ([201] * 4, ALL), ([212, 232, 232, 232], FIRST), ([212] + [220] * 3, NONE)],
)
def test_without_temperatures_tyres_that_are_soft_alike_have_cooled_down_to_a_fifth(kpa, low):
    ecu = Ecu(thermometers=False).learn()
    ecu.restart()
    ecu.drive(2, kpa)
    assert ecu.outputs.tyre_low == low


def test_without_temperatures_tyres_that_were_warm_since_the_last_stop_have_not_cooled():
    ecu = Ecu(thermometers=False).learn()
    ecu.drive(2, 240.0)
    ecu.hear(215.0)
    assert ecu.outputs.tyre_low == ALL


@either
def test_a_stuck_pressure_is_a_fault_until_it_moves_again(thermometers):
    ecu = warm_up(Ecu(thermometers), lambda _, kpa, celsius: (230, 20), minutes=9)
    assert ecu.outputs.tyre_sensor_fault == FIRST
    ecu.restart()
    ecu.drive(2, 230.0)
    assert ecu.outputs.tyre_sensor_fault == FIRST
    ecu.hear(231.0)
    assert is_quiet(ecu)


@either
def test_readings_that_stand_still_together_are_not_stuck(thermometers):
    ecu = warm_up(Ecu(thermometers))
    ecu.drive(30, 250.0, 38)
    assert is_quiet(ecu)


@pytest.mark.parametrize(("thermometers", "kpa", "celsius"), [(True, 230, 20), (False, 290, 38)])
def test_the_first_sensor_to_speak_after_a_stop_is_not_stuck(thermometers, kpa, celsius):
    ecu = warm_up(Ecu(thermometers))
    ecu.stop()
    ecu.hear([kpa, 250, 250, 250], tyre_temperature=[celsius, 38, 38, 38])
    ecu.drive(4, kpa, celsius)
    assert is_quiet(ecu)


def test_a_tyre_is_not_stuck_because_the_others_leak():
    ecu = warm_up(Ecu(thermometers=False))
    for kpa in range(250, 190, -5):
        ecu.drive(1, [250, kpa, kpa, kpa])
    assert ecu.outputs.tyre_sensor_fault == NONE


@pytest.mark.parametrize("minute", [0, 1, 3])
@pytest.mark.parametrize(
    ("thermometers", "kpa", "kelvin"),
    [(False, 25, 0), (True, 90, 0), (True, -60, 0), (True, 0, 50), (True, 0, -50)],
)
def test_one_wrong_telegram_is_not_learned(thermometers, minute, kpa, kelvin):
    def glitch(now, true_kpa, celsius):
        return true_kpa + kpa * (now == minute), celsius + kelvin * (now == minute)

    ecu = warm_up(Ecu(thermometers), glitch)
    assert is_quiet(ecu)
    ecu.restart()
    ecu.drive(2, warmed(230, 5), 5)
    assert is_quiet(ecu)
    ecu.hear([205, 245, 245, 245], 33)
    assert ecu.outputs.tyre_low == FIRST


@pytest.mark.parametrize("kelvin", [-60, 60])
def test_one_wrong_thermometer_neither_warns_nor_hides_a_puncture(kelvin):
    ecu = warm_up(Ecu())
    ecu.restart()
    ecu.drive(3, 250.0, tyre_temperature=[38 + kelvin, 38, 38, 38])
    assert is_quiet(ecu)
    ecu.hear([209, 250, 250, 250], tyre_temperature=[38 + kelvin, 38, 38, 38])
    assert ecu.outputs.tyre_low == FIRST


def test_a_step_of_all_temperatures_is_a_fault_and_no_warning():
    ecu = warm_up(Ecu())
    ecu.drive(4, 251.0, 100)
    assert (ecu.outputs.tyre_low, ecu.outputs.tyre_sensor_fault) == (NONE, ALL)


@either
@pytest.mark.parametrize(("then_kpa", "low", "fault"), [(250, 0, 0), (285, 0, 1), (205, 1, 0)])
def test_air_that_gets_into_a_rolling_tyre_is_a_fault(thermometers, then_kpa, low, fault):
    ecu = warm_up(Ecu(thermometers))
    ecu.drive(8, [335, 250, 250, 250], 38)
    assert ecu.outputs.tyre_sensor_fault == FIRST
    ecu.hear([then_kpa, 250, 250, 250], 38)
    assert (ecu.outputs.tyre_low[0], ecu.outputs.tyre_sensor_fault[0]) == (low, fault)


@either
def test_air_that_is_added_at_a_stop_is_no_fault(thermometers):
    ecu = warm_up(Ecu(thermometers))
    ecu.stop()
    ecu.drive(1, 250.0, 38)  # as a gateway repeats it
    ecu.drive(9, 300.0, 38)
    assert is_quiet(ecu)


@pytest.mark.parametrize(("speeds", "fault"), [([0, 0, 20, 0], NONE), ([0, 20, 20, 20], ALL)])
def test_one_wrong_wheel_speed_does_not_decide_whether_sensors_are_missed(speeds, fault):
    ecu = Ecu().learn()
    ecu.run(500, wheel_speed=speeds)
    assert ecu.outputs.tyre_sensor_fault == fault
