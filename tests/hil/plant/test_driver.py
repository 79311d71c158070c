import numpy as np
import pytest
from pytest import approx

from ecugen.errors import InputError
from ecuhil.plant.commands.driver_commands import ManoeuvreError
from tests.support.plant_rig import VEHICLES, car_of, started, watch


@pytest.mark.parametrize("vehicle", VEHICLES)
@pytest.mark.parametrize(("laden", "grip"), [(False, 0.9), (True, 0.9), (False, 0.2)])
def test_it_drives_gently_to_each_speed_and_holds_it(vehicle, laden, grip):
    simulation = started(car_of(vehicle))
    simulation.set_laden(laden)
    simulation.set_grip(grip)
    simulation.start_recording(["deceleration", "pedal_speed"], 500)
    for kmh in (100, 42, 3, -10, 20, 0):
        simulation.driver.reach_speed(kmh)
        assert watch_speed(simulation) == approx(kmh, abs=0.2)
    trace = simulation.stop_recording("drive")
    assert np.abs(trace.values("deceleration", "m/s2")).max() < 3.5
    assert trace.values("pedal_speed", "mm/s").max() < 51


def watch_speed(simulation):
    speeds = []
    for _ in range(10):
        speeds.append(simulation.value("forward_speed"))
        simulation.run(0.5)
    return np.array(speeds)


def test_it_says_when_a_speed_is_out_of_reach():
    with pytest.raises(ManoeuvreError, match="could not hold 400 km/h"):
        started().driver.reach_speed(400)


def test_the_engine_needs_the_ignition():
    simulation = started()
    simulation.ignition = False
    with pytest.raises(InputError, match="ignition"):
        simulation.driver.reach_speed(50)
    simulation.driver.hold_speed(50)
    assert not simulation.run(5, ("speed", ">", 0))


def test_it_steers_at_the_rate():
    simulation = started()
    simulation.driver.steer(-27, 13.5)
    (angle,) = watch(simulation, ["steering_angle"], 3)
    assert angle[[500, 1000, 1500]] == approx([-13.5, -27, -27])


def test_it_steers_along_a_profile_from_the_present_angle():
    simulation = started()
    simulation.driver.steer(20, 1000)
    simulation.run(1)
    simulation.driver.steer_along([(0.4, 60), (0.8, -20)])
    (angle,) = watch(simulation, ["steering_angle"], 1)
    assert angle[[100, 200, 300, 500]] == approx([40, 60, 20, -20])


@pytest.mark.parametrize("amplitude", [120, -270])
def test_a_sine_dwells_at_its_second_peak(amplitude):
    simulation = started()
    simulation.driver.sine_with_dwell(amplitude, 0.5, 0.4)
    (angle,) = watch(simulation, ["steering_angle"], 3)
    share = angle / amplitude
    assert share[:751] == approx(np.sin(np.pi * np.arange(751) / 500), abs=1e-9)
    assert share[750:951] == approx(-1)
    assert share[1075] == approx(-np.sqrt(0.5)) and not share[1201:].any()


@pytest.mark.parametrize("vehicle", VEHICLES)
@pytest.mark.parametrize(("kmh", "radius_m"), [(80, 100), (40, -30), (120, 500), (-8, 12)])
def test_it_holds_a_curve(vehicle, kmh, radius_m):
    simulation = started(car_of(vehicle))
    simulation.driver.reach_speed(kmh)
    simulation.driver.hold_curve(radius_m)
    simulation.run(12)
    speed, yaw = watch(simulation, ["forward_speed", "yaw_rate"], 5)
    assert speed == approx(kmh, abs=0.3)
    assert speed / 3.6 / np.radians(yaw) == approx(radius_m, rel=0.03)


def test_a_held_accelerator_keeps_the_speed_and_does_not_fight_for_it():
    simulation = started()
    simulation.driver.reach_speed(60)
    simulation.run(5)
    simulation.driver.hold_accelerator()
    held = simulation.value("accelerator")
    simulation.run(5)
    assert held > 1 and simulation.value("speed") == approx(60, abs=0.2)
    simulation.driver.steer(90, 90)  # the tyres scrub speed off
    assert watch(simulation, ["accelerator"], 8)[0] == approx(held)
    assert simulation.value("speed") < 55


def test_the_accelerator_gives_its_share_of_the_force_until_the_next_order():
    simulation = started()
    simulation.driver.accelerate(40)
    simulation.run(2)
    assert simulation.value("drive_force") == approx(0.4 * car_of().driveline.max_force_n, rel=1e-3)
    simulation.driver.brake(50, 500)
    assert simulation.value("accelerator") == 0


def test_reverse_gear_is_engaged_only_at_rest_and_left_after_a_stop():
    simulation = started()
    simulation.driver.reach_speed(20)
    simulation.driver.hold_speed(-10)
    assert simulation.run(20, ("reverse", ">", 0.5)) and simulation.value("speed") < 0.2
    simulation.driver.reach_speed(-10)
    simulation.driver.hold_speed(0)
    assert watch(simulation, ["reverse"], 5, ("speed", "<", 0.5))[0].all()
    simulation.driver.stop()
    assert simulation.value("reverse") == 0


def test_it_ramps_the_force_and_follows_a_profile():
    simulation = started()
    simulation.driver.brake(100, 200)
    assert watch(simulation, ["pedal_force"], 1)[0][[125, 250, 500]] == approx([50, 100, 100])
    simulation.driver.brake(40, 120)
    assert watch(simulation, ["pedal_force"], 1)[0][[125, 500]] == approx([70, 40])
    simulation.driver.brake_along([(0, 40), (0.2, 80), (0.6, 60)])
    assert watch(simulation, ["pedal_force"], 1)[0][[50, 200, 500]] == approx([60, 70, 60])


def test_a_stroke_has_exactly_its_speed_and_length_and_then_the_force_is_held():
    simulation = started()
    simulation.driver.stroke(400, 0.04, hold_n=100, then_mm_s=150)
    speed, travel, force = watch(simulation, ["pedal_speed", "pedal_travel", "pedal_force"], 0.8)
    assert speed[1:21] == approx(400) and travel[20] == approx(16)
    assert speed[21:].max() == approx(150)
    assert force.max() == force[-1] == 100
    simulation.driver.release()
    assert simulation.run(0.4, ("pedal_travel", "<", 1e-9))


@pytest.mark.parametrize(
    "order",
    [
        lambda driver: driver.hold_speed(float("nan")),
        lambda driver: driver.steer(90, 0),
        lambda driver: driver.steer_along([(1, 10), (0.5, 20)]),
        lambda driver: driver.steer_along([(1, float("inf"))]),
        lambda driver: driver.sine_with_dwell(90, 0, 0.5),
        lambda driver: driver.sine_with_dwell(90, 0.7, -1),
        lambda driver: driver.hold_curve(0),
        lambda driver: driver.hold_curve(float("nan")),
        lambda driver: driver.accelerate(101),
        lambda driver: driver.accelerate(float("nan")),
        lambda driver: driver.brake(-1, 100),
        lambda driver: driver.brake(100, -5),
        lambda driver: driver.stroke(0, 0.1, 100),
        lambda driver: driver.brake_along([(1, 10), (0.5, 20)]),
        lambda driver: driver.brake_along([(time, 10) for time in range(65)]),
    ],
)
def test_an_order_that_makes_no_sense_is_refused(order):
    with pytest.raises(InputError):
        order(started().driver)
