"""What the chassis tells a stability control, and how it obeys one."""

import cantools
import numpy as np
import pytest
from pytest import approx

from ecugen.can.mapping.signal_map import load_bus
from ecugen.files.resources import REFERENCE_MAP
from tests.support.plant_rig import ScriptedEcu, car_of, decoded, sent, started, watch

DBC = REFERENCE_MAP.with_name("reference.dbc")
DATABASE = cantools.database.load_file(DBC)
PRESSURES = [f"wheel_pressure_{corner}" for corner in ("fl", "fr", "rl", "rr")]
UNPROTECTED_MAP = """
[outputs]
brake_demand = "BRAKE_REQUEST.BRAKE_DEMAND"
wheel_brake = "STABILITY_REQUEST.WHEEL_BRAKE_{FL,FR,RL,RR}"
torque_reduction = "ENGINE_REQUEST.TORQUE_REDUCTION"
"""


@pytest.fixture
def controlled(tmp_path):
    """A sedan, and the values that its ECU sends, by the DBC's signal names."""
    (tmp_path / "map.toml").write_text(UNPROTECTED_MAP)
    ecu, requests = ScriptedEcu(), {}
    simulation = started(bus=load_bus(tmp_path / "map.toml", [str(DBC)]), target=ecu)
    simulation._world.chassis.body.forward_mps = 20.0
    for wheel in simulation._world.chassis.wheels:
        wheel.rim_mps = wheel.hub_mps = 20.0

    def ask(**values):
        requests.update(values)
        names = ("BRAKE_REQUEST", "STABILITY_REQUEST", "ENGINE_REQUEST")
        frames = [
            (
                message.frame_id,
                message.encode({s.name: requests.get(s.name, 0) for s in message.signals}),
            )
            for message in map(DATABASE.get_message_by_name, names)
        ]
        ecu.answer = lambda: frames

    ask()
    simulation.run(0.01)
    return simulation, ask


def test_each_car_has_inertial_sensors_with_offsets_and_noise_of_their_own():
    at_rest = [decoded(started(seed=seed), "INERTIAL", 2) for seed in range(8)]
    for name, most, noise in (("YAW_RATE", 1.0, 0.12), ("LATERAL_ACCELERATION", 0.25, 0.06)):
        offsets = np.array([readings[name].mean() for readings in at_rest])
        assert 0.5 * most < np.ptp(offsets) and np.abs(offsets).max() < 1.05 * most
        assert at_rest[0][name].std() == approx(noise, rel=0.2)


def test_in_a_bend_the_sensors_read_the_turn_and_a_part_of_gravity():
    simulation = started()
    zero = decoded(simulation, "INERTIAL", 3)
    simulation.driver.reach_speed(80)
    simulation.driver.steer(35, 30)
    simulation.run(8)
    read = {k: v.mean() - zero[k].mean() for k, v in decoded(simulation, "INERTIAL", 3).items()}
    assert read["YAW_RATE"] == approx(simulation.value("yaw_rate"), rel=0.025)
    felt = simulation.value("body_lateral_acceleration")
    assert read["LATERAL_ACCELERATION"] == approx(felt, rel=0.025)
    assert felt > 1.06 * simulation.value("lateral_acceleration")
    assert decoded(simulation, "STEERING", 1)["STEERING_ANGLE"] == approx(35, abs=2.4)


def test_the_accelerator_and_the_gear_are_sent_exactly():
    simulation = started()
    simulation.driver.reach_speed(-5)
    simulation.driver.accelerate(12.5)
    controls = decoded(simulation, "CONTROLS", 0.5)
    assert set(controls["ACCELERATOR"]) == {12.5} and set(controls["REVERSE"]) == {1}


def test_the_pump_brakes_one_wheel_no_faster_than_it_can_and_that_turns_the_car(controlled):
    simulation, ask = controlled
    ask(WHEEL_BRAKE_FR=4000)
    left, right, *rear, yaw = watch(simulation, [*PRESSURES, "yaw_rate"], 0.8)
    assert not np.any([left, *rear]) and right[-1] == approx(4000, rel=1e-3)
    pump = car_of().brakes.pump_kpa_per_s
    assert 0.8 * pump < np.diff(right).max() * 500 <= pump
    assert yaw[-1] < -3


def test_a_wheels_request_adds_to_the_braking_or_takes_from_it(controlled):
    simulation, ask = controlled
    simulation.driver.brake(50, 1000)
    ask(WHEEL_BRAKE_FL=500, WHEEL_BRAKE_FR=-500, WHEEL_BRAKE_RL=-9000)
    simulation.run(1)
    master = simulation.value("master_pressure")
    expected = [master + 500, master - 500, 0, master]
    assert [simulation.value(name) for name in PRESSURES] == approx(expected, abs=1)
    ask(BRAKE_DEMAND=4)
    simulation.run(1)
    left, right, _, untouched = (simulation.value(name) for name in PRESSURES)
    assert untouched > 1.5 * master
    assert [left, right] == approx([untouched + 500, untouched - 500], abs=1)


def test_the_abs_keeps_a_wheel_turning_whatever_the_ecu_asks(controlled):
    simulation, ask = controlled
    ask(WHEEL_BRAKE_RL=20_000)
    wheel, speed, active = watch(simulation, ["wheel_speed_rl", "speed", "abs_rl"], 1.5)
    assert (wheel * 3.6 / speed).min() > 0.5 and active[250:].all()


def test_a_torque_reduction_withholds_its_share_and_leaves_the_pedal(controlled):
    simulation, ask = controlled
    simulation.driver.accelerate(10)
    simulation.run(1.5)
    whole = simulation.value("drive_force")
    ask(TORQUE_REDUCTION=75)
    simulation.run(1.5)
    assert simulation.value("drive_force") == approx(whole / 4, rel=0.02)
    assert simulation.value("accelerator") == approx(10)


def test_each_car_has_a_sensor_latency_of_its_own():
    delays = []
    for seed in range(10):
        simulation = started(seed=seed)
        zero = decoded(simulation, "STEERING", 1)["STEERING_ANGLE"].mean()
        simulation.driver.steer(500, 1000)
        times, frames = sent(simulation, 0.1, DATABASE.get_message_by_name("STEERING").frame_id)
        angle = DATABASE.decode_message("STEERING", frames[-1])["STEERING_ANGLE"] - zero
        delays.append(round(1000 * (times[-1] - 1) - angle))
    assert len(set(delays)) > 2 and 4 <= min(delays) <= max(delays) <= 12


def test_each_car_has_a_brake_lag_and_a_pump_of_its_own():
    fitted = [started(seed=seed)._world.chassis.car.brakes for seed in range(20)]
    for name, most in (("lag_s", 0.2), ("pump_kpa_per_s", 0.1)):
        shares = np.array([getattr(each, name) for each in fitted]) / getattr(car_of().brakes, name)
        assert most < np.ptp(shares) and np.abs(shares - 1).max() <= most
