from dataclasses import replace

import numpy as np
import pytest

from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecuhil.core.trace import Waveform
from ecuhil.plant.sensors.signals import CHANNELS
from ecuhil.plant.simulation import Simulation
from ecuhil.plant.vehicle.car import load_car
from ecuhil.targets.sil.target import SilTarget
from tests.support.plant_rig import REFERENCE_BUS, VEHICLES, NoEcu, ScriptedEcu, car_of, started


class TickByTick:
    """Hides a target's C function, so that it is stepped from Python."""

    def __init__(self, target):
        self.name, self.lamps = target.name, target.lamps
        self.power, self.step = target.power, target.step


def eventful_drive(vehicle, wrap, seed):
    ecu = generate(load_vehicle(vehicle))
    simulation = started(car_of(vehicle), ecu.bus, wrap(SilTarget(ecu)), seed)
    simulation.start_can_log()
    simulation.start_recording([*CHANNELS, "brake_demand"], 500)
    simulation.driver.reach_speed(80)
    simulation.driver.steer(40, 100)
    simulation.driver.stroke(500, 0.05, 180)
    simulation.run(0.8)
    simulation.faults.inject("wheel_speed", "checksum")
    simulation.run(10, ("speed", "<", 1))
    trace = simulation.stop_recording("drive")
    assert len(trace.waveforms["bas_active"].edges) == 2
    assert len(trace.waveforms["bas_lamp"].edges) == 3
    samples = {name: channel.samples.tobytes() for name, channel in trace.channels.items()}
    return samples, trace.waveforms, [part.tobytes() for part in simulation.can_log()]


@pytest.mark.parametrize("vehicle", VEHICLES)
def test_the_compiled_loop_and_single_ticks_agree_to_the_bit(vehicle):
    compiled = eventful_drive(vehicle, lambda target: target, seed=3)
    assert eventful_drive(vehicle, TickByTick, seed=3) == compiled
    assert eventful_drive(vehicle, lambda target: target, seed=4) != compiled


def test_a_run_does_not_depend_on_how_it_is_cut_up_or_on_another_car():
    whole, pieces, other = started(seed=7), started(seed=7), started(seed=8)
    for simulation in (whole, pieces):
        simulation.start_can_log()
        simulation.driver.hold_speed(60)
    whole.run(30)
    for _ in range(100):
        pieces.run(0.3)
        other.run(0.1)
    assert pieces.time == whole.time == 30
    assert len(whole.can_log()[1]) >= 6000
    assert pieces.can_log()[1].tobytes() == whole.can_log()[1].tobytes()


def test_a_car_keeps_nothing_of_an_earlier_one_on_its_bus():
    def new(bus):
        return Simulation(car_of(), bus, NoEcu(), 7)

    used = started(seed=8)
    used.faults.inject("wheel_speed", "checksum")
    used.feeds.hold("indicator", True, None)
    used.run(1)
    later, first = new(REFERENCE_BUS), new(replace(REFERENCE_BUS))
    assert bytes(later._world) == bytes(first._world)
    assert later._wiring == first._wiring != used._wiring


def test_until_stops_at_the_first_tick_that_meets_it():
    simulation = started()
    assert simulation.run(5, ("deceleration", "<", 1)) and simulation.time == 0
    simulation.driver.steer(100, 10)
    assert not simulation.run(1, ("steering_angle", ">", 25.01))
    assert simulation.run(5, ("steering_angle", ">", 25.01))
    assert simulation.time == 2.502


@pytest.mark.parametrize(("rate_hz", "period_s"), [(500, 0.002), (200, 0.004), (1, 1.0)])
def test_a_recording_has_every_sample_on_the_simulations_clock(rate_hz, period_s):
    simulation = started()
    simulation.run(1)
    simulation.driver.steer(1000, 1)
    simulation.start_recording(["steering_angle", "speed"], rate_hz)
    simulation.run(100)
    trace = simulation.stop_recording("long")
    np.testing.assert_allclose(trace.time, np.arange(1, 101.001, period_s))
    np.testing.assert_allclose(trace.values("steering_angle", "deg"), trace.time - 1, atol=1e-6)


def test_waveforms_have_exact_edges():
    ecu = ScriptedEcu()
    simulation = Simulation(car_of(), REFERENCE_BUS, ecu, 0)
    simulation.run(0.1)
    simulation.ignition, ecu.lamp_word = True, 0b10
    simulation.run(0.2)
    simulation.start_recording([], 1)
    simulation.ignition, ecu.lamp_word = False, 0b01
    simulation.run(0.1)
    waveforms = simulation.stop_recording("off").waveforms
    assert simulation.waveform("bas_lamp") == Waveform(0, 0.4, False, (0.102, 0.302))
    assert waveforms["ignition"] == Waveform(0.3, 0.4, True, (0.3,))
    assert waveforms["bas_lamp"] == Waveform(0.3, 0.4, True, (0.302,))
    assert waveforms["other_lamp"] == Waveform(0.3, 0.4, False, (0.302,))
    assert waveforms["bas_lamp_on_can"].edges == ()


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda s: s.value("sped"), "Did you mean 'speed'"),
        (lambda s: s.waveform("bas_activ"), "Did you mean 'bas_active'"),
        (lambda s: s.run(-1), "zero or more"),
        (lambda s: s.run(1, ("speed", ">=", 3)), "'<' or '>'"),
        (lambda s: s.start_recording(["speed"], 1000), "at most 500 Hz"),
        (lambda s: [s.start_recording(["speed"], 10) for _ in range(2)], "already"),
        (lambda s: s.stop_recording("none"), "No recording"),
        (lambda s: s.set_grip(9), "Grip must be"),
        (lambda s: s.faults.inject("pedal_force", "silence"), "Did you mean 'silent'"),
    ],
)
def test_misuse_is_explained(misuse, message):
    with pytest.raises(InputError, match=message):
        misuse(started())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mass_kgs": 1500}, "car: unknown key 'mass_kgs'. Did you mean 'mass_kg'"),
        ({"mass_kg": 1.55}, "car.mass_kg: .*500"),
        ({"wheelbase_m": "2,78"}, "car.wheelbase_m"),
        ({"cg_behind_front_axle_m": 2.7}, "cg_behind_front_axle_m leaves an axle"),
        ({"suspension": {"roll_stiffness_nm_per_deg": 200, "roll_front_share": 0.5}}, "upright"),
        ({"yaw_inertia_kgm2": 300}, "yaw_inertia_kgm2 is 300, but about 2995"),
        ({"pedal": {}}, "car.pedal.travel_mm: this key is missing"),
    ],
)
def test_a_car_that_cannot_be_is_refused(change, message):
    vehicle = load_vehicle()
    with pytest.raises(InputError, match=message):
        load_car(replace(vehicle, car=vehicle.car | change))


def test_a_vehicle_without_a_car_is_refused():
    with pytest.raises(InputError, match=r"m1-sedan.toml: there is no \[car\]"):
        load_car(replace(load_vehicle(), car=None))
