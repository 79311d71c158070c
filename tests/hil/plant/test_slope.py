"""Gradient, bank and altitude, held against what the textbook gives."""

import math

import numpy as np
import pytest
from pytest import approx

from ecugen.errors import InputError
from tests.support.plant_rig import VEHICLES, car_of, decoded, started, watch

G = 9.80665
LOADS = [f"wheel_load_{corner}" for corner in ("fl", "fr", "rl", "rr")]


def pull(percent):
    return G * math.sin(math.atan(percent / 100))


def mean_reading(simulation, signal):
    return decoded(simulation, "INERTIAL", 2.0)[signal].mean()


@pytest.mark.parametrize("percent", [-30, 8])
def test_a_standing_car_stays_and_its_accelerometers_read_the_slope(percent):
    simulation = started()
    level = mean_reading(simulation, "LONGITUDINAL_ACCELERATION")
    simulation.set_gradient(percent)
    simulation.run(1)
    read = mean_reading(simulation, "LONGITUDINAL_ACCELERATION") - level
    assert read == approx(pull(percent), rel=0.04)
    assert simulation.value("x") == simulation.value("speed") == 0
    assert simulation.value("deceleration") == 0
    loads, car = [simulation.value(name) for name in LOADS], car_of()
    angle = math.atan(percent / 100)
    lever = car.cg_behind_front_axle_m * math.cos(angle) + car.cg_height_m * math.sin(angle)
    assert sum(loads) == approx(car.mass_kg * G * math.cos(angle))
    assert sum(loads[2:]) == approx(car.mass_kg * G * lever / car.wheelbase_m, rel=1e-3)


def test_a_coasting_car_rolls_down_and_a_light_brake_holds_it():
    simulation = started()
    simulation.set_gradient(10)
    simulation.driver.coast()
    simulation.run(3)
    rolling = car_of().tyres.rolling_resistance * G
    assert simulation.value("forward_speed") / 3.6 == approx(-3 * (pull(10) - rolling), rel=0.05)
    simulation.driver.brake(60, 500)
    simulation.driver.coast()
    simulation.run(8)
    (x,) = watch(simulation, ["x"], 5)
    assert np.ptp(x) == 0


def test_nothing_holds_a_car_on_ice_that_is_steeper_than_its_grip():
    simulation = started()
    simulation.set_grip(0.1)
    simulation.set_gradient(20)
    simulation.driver.brake(300, 3000)
    simulation.run(2)
    assert simulation.value("forward_speed") < -3


@pytest.mark.parametrize("percent", [25, -25])
def test_the_driver_stands_on_the_brake_of_a_car_that_slides_off_until_it_stops(percent):
    simulation = started()
    simulation.set_grip(0.2)
    simulation.set_gradient(percent)
    simulation.run(3)
    assert simulation.value("pedal_force") > 100
    assert 0 < simulation.value("speed") / 3.6 < 0.5 * 3 * pull(25)
    simulation.set_grip(0.9)
    simulation.run(2)
    assert simulation.value("speed") == simulation.value("pedal_force") == 0
    simulation.set_grip(0.2)
    simulation.run(1)
    simulation.driver.coast()
    simulation.driver.release()
    simulation.run(1)
    assert simulation.value("pedal_force") == 0


@pytest.mark.parametrize("vehicle", VEHICLES)
@pytest.mark.parametrize(("gradient", "bank", "kmh"), [(15, 0, 40), (-20, 6, 60), (-12, -3, -10)])
def test_the_driver_sets_off_holds_its_speed_and_stops_for_good(vehicle, gradient, bank, kmh):
    simulation = started(car_of(vehicle))
    simulation.set_laden(True)
    simulation.set_gradient(gradient)
    simulation.set_bank(bank)
    simulation.driver.hold_speed(kmh)
    (speed,) = watch(simulation, ["forward_speed"], 40)
    assert (speed * np.sign(kmh)).min() >= 0, "it never rolls the wrong way"
    assert abs(speed).max() < abs(kmh) + 2 and speed[-2500:] == approx(kmh, abs=0.2)
    simulation.driver.stop()
    x, y = watch(simulation, ["x", "y"], 5)
    assert np.ptp(x) == np.ptp(y) == 0


@pytest.mark.parametrize("vehicle", VEHICLES)
@pytest.mark.parametrize("kmh", [30, 120])
def test_under_way_a_slope_eases_in_and_the_driver_keeps_speed_and_line(vehicle, kmh):
    simulation = started(car_of(vehicle))
    simulation.driver.reach_speed(kmh)
    simulation.driver.steer(0, 100)
    level = mean_reading(simulation, "LATERAL_ACCELERATION")
    simulation.set_gradient(-6)
    simulation.set_bank(8)
    gradient, bank, speed, y = watch(simulation, ["gradient", "bank", "speed", "y"], 20)
    assert (gradient[500], bank[1000]) == approx((-2, 4)) and (gradient[-1], bank[-1]) == (-6, 8)
    assert speed == approx(kmh, abs=0.6)
    assert abs(y).max() < 0.3 and abs(y[-1]) < 0.02
    # The body leans down the bank, which adds a little.
    assert 0.98 < (mean_reading(simulation, "LATERAL_ACCELERATION") - level) / -pull(8) < 1.2
    assert simulation.value("steering_angle") < -0.5, "it steers up the bank"


def test_a_bank_that_suits_the_bend_leaves_the_sensor_nothing_to_feel():
    simulation = started()
    simulation.driver.reach_speed(72)
    simulation.set_bank(10)
    simulation.driver.hold_curve(20**2 / pull(10))
    simulation.run(20)
    assert simulation.value("lateral_acceleration") == approx(pull(10), rel=0.02)
    assert simulation.value("body_lateral_acceleration") == approx(0, abs=0.03)


def test_thin_air_drags_less_and_a_tyre_sensor_reads_absolute_pressure():
    def at(metres, inflated):
        simulation = started()
        simulation.set_altitude(metres)
        gauge = simulation.value("tyre_pressure_fl")
        if inflated:
            simulation.tyres.inflate()
        simulation.driver.hold_speed(120)
        read = decoded(simulation, "TYRE_FL", 40)["PRESSURE"][-1]
        car = car_of()
        drag_n = simulation.value("drive_force") - car.tyres.rolling_resistance * car.mass_kg * G
        return gauge, read, drag_n

    low, high, filled = at(0, False), at(2000, False), at(2000, True)
    fall_kpa = 101.325 - 79.5  # of the standard atmosphere
    assert high[0] - low[0] == approx(fall_kpa, abs=0.1)
    assert high[1] == approx(low[1], abs=1) and low[1] - filled[1] == approx(fall_kpa, abs=1.5)
    assert high[2] / low[2] == approx(79.5 / 101.325, rel=0.02)


@pytest.mark.parametrize("order", ["set_gradient", "set_bank", "set_altitude"])
@pytest.mark.parametrize("value", [math.nan, 9000, "5"])
def test_an_impossible_road_is_refused(order, value):
    with pytest.raises(InputError, match=r"must be -\d+ to \d+"):
        getattr(started(), order)(value)
