"""The plant against what can be worked out on paper."""

import math
from random import Random

import numpy as np
import pytest
from pytest import approx

from ecugen.errors import InputError
from ecuhil.plant.vehicle.tyres import slip_stiffnesses
from ecuhil.plant.vehicle.wheels import Wheel, roll_wheel
from tests.support.plant_rig import VEHICLES, car_of, started, watch

G = 9.80665
CORNERS = ["fl", "fr", "rl", "rr"]
AT_REST = ("speed", "<", 1e-9)


@pytest.fixture(params=VEHICLES)
def car(request):
    return car_of(request.param)


def each_wheel(simulation, channel):
    return np.array([simulation.value(f"{channel}_{corner}") for corner in CORNERS])


def moving_mass(car):
    return car.mass_kg + 4 * car.tyres.wheel_inertia_kgm2 / car.tyres.radius_m**2


def resistance_n(car, kmh):
    air = 0.5 * 1.2 * car.drag_area_m2 * (kmh / 3.6) ** 2
    return air + car.tyres.rolling_resistance * car.mass_kg * G


def cornering(car, kmh, steering_deg):
    simulation = started(car)
    simulation.driver.reach_speed(kmh)
    simulation.driver.steer(steering_deg, 30)
    simulation.run(10)
    return simulation


def changed(section, **values):
    return section.model_copy(update=values)


def test_a_tyre_peaks_at_the_grip_and_then_slides_at_less(car):
    load = car.tyres.nominal_load_n
    slips = np.linspace(0.001, 1, 1000)
    share = [slip_stiffnesses(car.tyres, True, 0.9, load, s, 0)[0] * s / load for s in slips]
    assert max(share) == approx(0.9, abs=1e-4)
    assert 0.08 < slips[np.argmax(share)] < 0.2
    assert 0.7 < share[-1] < 0.8


def test_combined_slip_stays_in_a_friction_circle_that_shrinks_with_load(car):
    def greatest_share(load):
        shares = []
        for slip in np.linspace(-0.5, 0.5, 41):
            for side in np.linspace(-0.5, 0.5, 41):
                along, across = slip_stiffnesses(car.tyres, False, 0.9, load, slip, side)
                shares.append(math.hypot(along * slip, across * side) / load)
        return max(shares)

    nominal = car.tyres.nominal_load_n
    assert greatest_share(nominal) == approx(0.9, abs=1e-3)
    lessened = 0.9 * (1 - car.tyres.grip_load_sensitivity)
    assert greatest_share(2 * nominal) == approx(lessened, abs=1e-3)


def test_the_axles_carry_the_car_and_its_payload_by_the_lever_rule(car):
    simulation = started(car)
    moment = car.mass_kg * car.cg_behind_front_axle_m
    assert each_wheel(simulation, "wheel_load")[2:].sum() == approx(moment * G / car.wheelbase_m)
    simulation.set_laden(True)
    simulation.run(1)
    moment += car.payload.mass_kg * car.payload.behind_front_axle_m
    loads = each_wheel(simulation, "wheel_load")
    assert loads[2:].sum() == approx(moment * G / car.wheelbase_m)
    assert loads.sum() == approx((car.mass_kg + car.payload.mass_kg) * G)


def test_an_interior_load_counts_the_driver_and_takes_the_payloads_place(car):
    simulation = started(car)
    simulation.set_laden(True)
    simulation.set_interior_load(168)
    assert each_wheel(simulation, "wheel_load").sum() == approx((car.mass_kg + 168 - 75) * G)
    with pytest.raises(InputError, match="interior load must be 75 to"):
        simulation.set_interior_load(10)


def test_the_payload_changes_only_at_rest():
    simulation = started()
    simulation.driver.reach_speed(10)
    with pytest.raises(InputError, match="only at rest"):
        simulation.set_laden(True)
    simulation.driver.stop()
    simulation.set_laden(True)


def test_coasting_slows_by_air_and_rolling_resistance(car):
    simulation = started(car)
    simulation.driver.reach_speed(120)
    simulation.driver.coast()
    simulation.run(5)
    expected = resistance_n(car, simulation.value("speed")) / moving_mass(car)
    assert simulation.value("deceleration") == approx(expected, rel=0.005)


def test_top_speed_is_where_the_power_meets_the_resistance(car):
    simulation = started(car)
    simulation.driver.hold_speed(400)
    simulation.run(200)
    kmh = simulation.value("speed")
    assert resistance_n(car, kmh) * kmh / 3600 == approx(car.driveline.power_kw, rel=0.03)


def test_pedal_force_gives_the_deceleration_and_load_transfer_on_paper(car):
    simulation = started(car)
    simulation.driver.reach_speed(100)
    simulation.driver.brake(100, 1000)
    simulation.run(2)
    kpa = car.booster.gain_kpa_per_n * (100 - car.booster.threshold_n)
    assert simulation.value("front_pressure") == approx(kpa, rel=1e-3)
    pedal, travel = car.pedal, simulation.value("pedal_travel")
    spring_n = pedal.preload_n + pedal.rate_n_per_mm * travel
    assert spring_n + pedal.progression_n_per_mm2 * travel**2 == approx(100)
    brakes_n = 2 * kpa * (car.brakes.front_nm_per_kpa + car.brakes.rear_nm_per_kpa)
    total_n = brakes_n / car.tyres.radius_m + resistance_n(car, simulation.value("speed"))
    deceleration = simulation.value("deceleration")
    assert deceleration == approx(total_n / moving_mass(car), rel=0.015)
    moment = car.mass_kg * (G * car.cg_behind_front_axle_m - deceleration * car.cg_height_m)
    rear_n = each_wheel(simulation, "wheel_load")[2:].sum()
    assert rear_n == approx(moment / car.wheelbase_m, rel=0.002)


def test_pressure_builds_no_faster_than_its_limit_and_the_booster_runs_out(car):
    simulation = started(car)
    simulation.driver.brake_along([(0, 600)])
    (pressure,) = watch(simulation, ["front_pressure"], 2)
    assert np.diff(pressure).max() * 500 == approx(car.brakes.build_up_kpa_per_s)
    booster = car.booster
    unlimited = booster.gain_kpa_per_n * (600 - booster.threshold_n)
    beyond = (unlimited - booster.run_out_kpa) / booster.ratio
    assert pressure[-1] == approx(booster.run_out_kpa + beyond)


@pytest.mark.parametrize("kmh", [30, 80, 130])
def test_the_yaw_gain_is_that_of_a_bicycle_model(car, kmh):
    tyres, speed = car.tyres, kmh / 3.6

    def axle_slip_per_mps2(share, n_per_deg):
        load = share * car.mass_kg * G / 2 / tyres.nominal_load_n
        tyre = math.degrees(n_per_deg) * load / (1 + tyres.cornering_load_sensitivity * (load - 1))
        return share * car.mass_kg / (2 * tyre)

    rear = car.cg_behind_front_axle_m / car.wheelbase_m
    understeer = axle_slip_per_mps2(1 - rear, tyres.front_cornering_n_per_deg)
    understeer -= axle_slip_per_mps2(rear, tyres.rear_cornering_n_per_deg)
    assert 0.8 < math.degrees(understeer * G) < 4
    expected = speed / (car.wheelbase_m + understeer * speed**2) * 2 / car.steering_ratio
    assert cornering(car, kmh, 2).value("yaw_rate") == approx(expected, rel=0.025)


def test_a_left_bend_rolls_the_body_and_loads_the_right_wheels(car):
    simulation = cornering(car, 80, 35)
    # Means, since the road's grip is patchy.
    channels = ["lateral_acceleration", "body_lateral_acceleration", "yaw_rate", "roll_angle"]
    channels += [f"wheel_load_{corner}" for corner in CORNERS]
    lateral, felt, yaw, roll_deg, *loads = np.mean(watch(simulation, channels, 4), axis=1)
    assert lateral == approx(math.radians(yaw) * simulation.value("forward_speed") / 3.6, rel=0.002)
    assert lateral > 3 and simulation.value("heading") > 0
    arm = car.cg_height_m - car.suspension.roll_centre_height_m
    stiffness = math.degrees(car.suspension.roll_stiffness_nm_per_deg) - car.mass_kg * G * arm
    roll = car.mass_kg * lateral * arm / stiffness
    assert roll_deg == approx(math.degrees(roll), rel=0.002)
    assert felt == approx(lateral * math.cos(roll) + G * math.sin(roll), rel=0.001)
    moment = (sum(loads[1::2]) - sum(loads[::2])) * car.track_m / 2
    assert moment == approx(car.mass_kg * (lateral * car.cg_height_m + G * arm * roll), rel=0.002)


@pytest.mark.parametrize("laden", [False, True])
@pytest.mark.parametrize("grip", [0.9, 0.3])
def test_the_abs_cycles_keeps_the_wheels_turning_and_uses_most_of_the_grip(car, grip, laden):
    simulation = started(car)
    simulation.set_laden(laden)
    simulation.driver.reach_speed(100)
    simulation.set_grip(grip)
    simulation.driver.brake(2000, 8000)
    simulation.run(0.6)
    channels = ["speed", "deceleration", "front_pressure", "yaw_rate"]
    channels += [f"wheel_speed_{corner}" for corner in CORNERS]
    speed, deceleration, pressure, yaw, *wheels = watch(
        simulation, channels, 20, ("speed", "<", 15)
    )
    assert 0.85 < deceleration.mean() / (grip * G) < 1.02
    dumps = np.count_nonzero(np.diff((np.diff(pressure) < 0).astype(int)) == 1)
    assert 1.5 < dumps / (len(pressure) / 500) < 12
    assert (np.array(wheels) * 3.6 / speed).min() > 0.5
    assert np.abs(yaw).max() < 2


def test_the_discs_take_up_the_energy_of_a_stop_and_lose_it_again(car):
    car = changed(car, drag_area_m2=0.0, tyres=changed(car.tyres, rolling_resistance=0.0))
    simulation = started(car)
    simulation.driver.reach_speed(50)
    simulation.driver.brake(100, 1000)
    assert simulation.run(10, AT_REST)
    brakes = car.brakes
    share = brakes.front_nm_per_kpa / (brakes.front_nm_per_kpa + brakes.rear_nm_per_kpa) / 2
    rise = share * moving_mass(car) / 2 * (50 / 3.6) ** 2 / brakes.front_heat_capacity_j_per_k
    hot = simulation.value("brake_temperature") - 20
    assert hot == approx(rise, rel=0.05)
    simulation.run(200)
    assert simulation.value("brake_temperature") - 20 == approx(hot * math.exp(-0.2), rel=1e-3)


def test_a_spin_only_loses_energy_and_ends_at_rest(car):
    simulation = started(car)
    simulation.driver.reach_speed(120)
    simulation.driver.coast()
    simulation.run(1)
    simulation.driver.steer(-200, 900)
    simulation.run(0.6)
    simulation.driver.steer(200, 900)
    simulation.run(1)
    simulation.driver.steer(0, 900)
    channels = ["speed", "yaw_rate", "forward_speed", "heading"]
    speed, yaw, forward, heading = watch(simulation, channels, 6)
    assert heading.max() > 150 and forward.min() < -5
    energy = car.mass_kg * (speed / 3.6) ** 2 + car.yaw_inertia_kgm2 * np.radians(yaw) ** 2
    # The wheels may give back a little of their own spin.
    assert np.diff(energy[::50]).max() < 1e-3 * energy[0]
    simulation.driver.stop()
    assert not np.any(watch(simulation, ["speed", "yaw_rate", "deceleration"], 2))


@pytest.mark.parametrize("side", [1, -1])
def test_without_stability_control_a_hard_sine_with_dwell_ends_in_a_skid(car, side):
    def yaw_left_after_a_second(amplitude_deg):
        simulation = started(car)
        simulation.set_interior_load(168)
        simulation.driver.reach_speed(80)
        simulation.driver.coast()
        simulation.driver.sine_with_dwell(side * amplitude_deg, 0.7, 0.5)
        (yaw,) = watch(simulation, ["yaw_rate"], 1 / 0.7 + 0.5 + 1)
        return side * yaw[-1] / (side * yaw).min()

    assert abs(yaw_left_after_a_second(50)) < 0.02
    assert yaw_left_after_a_second(180) > 0.7  # R140 7.1 allows 0.35


@pytest.mark.parametrize("brake_n", [0, 600])
@pytest.mark.parametrize(("grip", "laden"), [(0.9, False), (0.9, True), (0.2, False)])
def test_the_car_turns_right_round_and_comes_to_rest_by_itself(car, grip, laden, brake_n):
    simulation = started(car)
    simulation.set_laden(laden)
    simulation.driver.reach_speed(140)
    simulation.set_grip(grip)
    simulation.driver.coast()
    simulation._world.chassis.body.yaw_rad_s = 6.0  # as after a blow
    simulation.driver.brake(brake_n, 5000)
    channels = ["heading", "side_slip", "deceleration", "lateral_acceleration", "roll_angle"]
    heading, slip, along, across, roll = watch(simulation, channels, 600, AT_REST)
    assert heading.max() > 360 and np.abs(slip).max() > 170
    assert np.hypot(along, across).max() < 1.1 * grip * G + 0.6 and np.abs(roll).max() < 9
    # A step that had gone unstable would show as a force that flips from tick to tick.
    assert np.abs(np.diff(across, 2)).max() < 1
    simulation.run(3)
    assert not np.any(watch(simulation, ["speed", "yaw_rate", "deceleration"], 2))


def test_a_wheel_with_a_smaller_rolling_radius_reads_faster(car):
    wheel = Wheel()
    wheel.load_n, wheel.radius_loss = car.tyres.nominal_load_n, 0.01
    for _ in range(1000):
        roll_wheel(wheel, changed(car.tyres, rolling_resistance=0.0), 0.9, 20.0, 0.0)
    assert wheel.speed_mps == approx(20 / 0.99)


def test_in_reverse_the_car_follows_the_geometry_of_its_steering(car):
    simulation = cornering(car, -6, 150)
    assert simulation.value("forward_speed") == approx(-6, abs=0.05)
    expected = -6 / 3.6 * math.tan(math.radians(150 / car.steering_ratio)) / car.wheelbase_m
    assert simulation.value("yaw_rate") == approx(math.degrees(expected), rel=0.03)


def test_a_stop_ends_without_a_bounce_or_creep(car):
    simulation = started(car)
    simulation.driver.reach_speed(20)
    simulation.driver.brake(500, 5000)
    forward, x = watch(simulation, ["forward_speed", "x"], 5)
    assert forward.min() == forward[-1] == 0
    assert x[-1] == x[len(x) // 2]


@pytest.mark.parametrize("seed", range(6))
def test_wild_driving_never_gets_more_from_the_road_than_its_grip(car, seed):
    dice, simulation = Random(seed), started(car, seed=seed)
    simulation.set_laden(seed % 2 == 1)
    grip = dice.choice([0.1, 0.5, 1.3])
    simulation.set_grip(grip)
    for _ in range(25):
        simulation.driver.steer(dice.uniform(-540, 540), 900)
        if dice.random() < 0.7:
            simulation.driver.hold_speed(dice.uniform(-30, 180))
        else:
            simulation.driver.brake(dice.uniform(0, 900), 5000)
        along, across = watch(simulation, ["deceleration", "lateral_acceleration"], 4)
        assert np.hypot(along, across).max() < 1.1 * grip * G + 0.3
    simulation.driver.stop()
    assert simulation.value("speed") == 0
