"""A steady car skips steps, and still does what it does in full steps."""

from functools import cache
from random import Random

import numpy as np
import pytest

from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle
from ecuhil.targets.sil.target import SilTarget
from tests.support.plant_rig import VEHICLES, car_of, started

# How far the two may differ while nothing slides.
CLOSE = {
    "speed": 0.01,
    "lateral_speed": 0.01,
    "yaw_rate": 0.01,
    "lateral_acceleration": 0.02,
    "deceleration": 0.1,  # for the tick in which it comes to rest
    "roll_angle": 0.005,
    "steering_angle": 0.01,
    "wheel_speed_fl": 0.003,
    "accelerator": 0.1,
    "tyre_pressure_fl": 0.001,
    "brake_temperature": 0.005,
    "heading": 0.05,
    "x": 1.0,  # after some 3 km
    "y": 1.0,
}
# The ABS and the ESC switch, so the least difference can shift their cycles.
ALIKE = {"speed": 0.5, "lateral_speed": 0.5, "yaw_rate": 1.0, "heading": 0.5, "x": 0.3, "y": 0.2}
RADAR_CYCLE_S = 0.051  # a noisy reading that rounds the other way moves a decision by this


@cache
def ecu_of(vehicle):
    return generate(load_vehicle(vehicle))


def new_car(vehicle="m1-sedan", seed=0, full_steps=False):
    ecu = ecu_of(vehicle)
    simulation = started(car_of(vehicle), ecu.bus, SilTarget(ecu), seed)
    simulation._world.steady.never = full_steps
    return simulation


def settle(simulation, seconds=25):
    """A slow drift ends the skipping for a second now and then, so it looks more than once."""
    steady, skips = simulation._world.steady, False
    simulation.run(seconds - 2)
    for _ in range(2):
        simulation.run(1)
        skips |= steady.calm_ticks > 500
    assert steady.never or skips, "It skips nothing, so this compares nothing."


def cruise(simulation, draw):
    simulation.driver.hold_speed(draw(60, 100))
    settle(simulation, 40)


def gentle(simulation, draw):
    driver = simulation.driver
    settle(simulation, 3)
    cruise(simulation, draw)
    driver.hold_curve(draw(400, 900) * (-1) ** round(draw(0, 1)))
    settle(simulation)
    simulation.tyres.leak("fl", draw(5, 40))
    simulation.set_gradient(draw(0, 4))
    settle(simulation)
    driver.steer(draw(-3, 3), 20)
    simulation.set_bank(draw(-3, 3))
    settle(simulation)
    driver.coast()
    simulation.run(draw(1, 5))
    driver.brake(draw(45, 55), 100)
    settle(simulation, 40)
    assert simulation.value("speed") == 0
    driver.hold_speed(draw(20, 30))
    settle(simulation)


def full_stop(simulation, draw):
    cruise(simulation, draw)
    simulation.set_grip(draw(0.4, 0.9))
    simulation.driver.stroke(600, 0.08, 300)
    settle(simulation, 15)


def skid(simulation, draw):
    cruise(simulation, draw)
    simulation.driver.coast()
    simulation.driver.sine_with_dwell(draw(180, 250), 0.7, 0.5)
    simulation.run(4)
    assert simulation.waveform("esc_active").edges


def braked_by_the_ecu(simulation, draw):
    simulation.driver.hold_speed(draw(30, 50))
    settle(simulation, 30)
    simulation.traffic.add("car", draw(100, 120))
    settle(simulation, 4)
    simulation.run(10)
    assert simulation.waveform("aebs_braking").edges


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(n, marks=pytest.mark.long) for n in range(4, 40))]
)
@pytest.mark.parametrize(
    ("drive", "limits"),
    [(gentle, CLOSE), (full_stop, ALIKE), (skid, ALIKE), (braked_by_the_ecu, ALIKE)],
)
def test_it_agrees_with_full_steps(drive, limits, seed):
    traces = []
    for full_steps in (False, True):
        simulation = new_car(VEHICLES[seed % 2], seed, full_steps)
        simulation.start_recording([*limits], 50)
        drive(simulation, Random(seed).uniform)
        traces.append(simulation.stop_recording("drive"))
    ours, full = traces
    for name, limit in limits.items():
        difference = np.abs(ours.channels[name].samples - full.channels[name].samples).max()
        assert difference <= limit, name
    for name in ("bas_active", "aebs_warning", "aebs_braking", "esc_active", "tpms_lamp"):
        assert ours.waveforms[name].edges[:1] == pytest.approx(
            full.waveforms[name].edges[:1], abs=RADAR_CYCLE_S
        )


@pytest.mark.parametrize("phase_s", [0.0, 0.016, 0.034])
@pytest.mark.parametrize(
    ("order", "channel"),
    [
        (lambda s: s.driver.brake(100, 1000), "pedal_force"),
        (lambda s: s.driver.steer(10, 100), "steering_angle"),
        (lambda s: s.driver.accelerate(80), "drive_force"),
        (lambda s: setattr(s, "ignition", False), "drive_force"),
    ],
)
def test_an_order_acts_in_the_next_tick(order, channel, phase_s):
    simulation = new_car()
    simulation.driver.hold_speed(50)
    settle(simulation, 25 + phase_s)
    before = simulation.value(channel)
    order(simulation)
    simulation.run(0.002)
    assert abs(simulation.value(channel) - before) > 0.1


def test_the_ecus_demand_acts_in_the_tick_that_brings_it():
    simulation = new_car()
    simulation.driver.hold_speed(50)
    settle(simulation)
    simulation.traffic.add("car", 80)
    assert simulation.run(10, ("brake_demand", ">", 0))
    assert simulation.value("front_pressure") > 0


def test_a_car_whose_speed_could_drift_takes_every_step():
    simulation = new_car()
    simulation.driver.hold_speed(50)
    settle(simulation)
    simulation.driver.hold_accelerator()
    simulation.run(10)
    assert simulation._world.steady.calm_ticks == 0


def test_what_is_skipped_or_reused_does_not_depend_on_how_a_wait_is_cut_up():
    def drive(piece_s):
        simulation = new_car(seed=3)
        simulation.start_can_log()
        simulation.driver.hold_speed(20)
        settle(simulation, 15)
        faults = simulation.faults
        for change in (
            lambda: simulation.traffic.add("car", 50, 4, speed_kmh=20),
            lambda: faults.override("track_distance", 30, 2),
            lambda: faults.drift("track_offset", 1, 0.2),
            lambda: simulation.controls.set("indicator", True),
            faults.repair,
        ):
            change()
            for _ in range(round(0.4 / piece_s)):
                simulation.run(piece_s)
        return simulation.can_log()[1].tobytes(), bytes(simulation._world.chassis)

    assert drive(0.4) == drive(0.002)
