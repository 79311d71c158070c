"""The tyres' air and their sensors."""

import math

import numpy as np
import pytest

from ecugen.errors import InputError
from ecugen.generate import generate
from ecugen.vehicle import load_vehicle
from ecuhil.targets.sil import SilTarget
from plant_rig import sent, started

TYRE_FL = 0x300


@pytest.fixture(scope="module")
def ecu():
    return generate(load_vehicle(), ["tpms.enabled=false"])


@pytest.fixture
def car(ecu):
    simulation = started(target=SilTarget(ecu))
    simulation.power(False)
    simulation.tyres.lose_telegrams(0)
    return simulation


def air(car):
    return (car.value("tyre_pressure_fl") + 101.325) / (car.value("tyre_temperature_fl") + 273.15)


def telegram(data):
    bits = int.from_bytes(data, "little")
    return (bits & 0x7FF) / 2, (bits >> 11 & 0xFF) - 50, bits >> 19 & 0xFFFFFFF


def test_driving_warms_a_tyre_by_the_gas_law_and_a_night_cools_it(car):
    cold = air(car)
    car.driver.hold_speed(80)
    car.run(1200)
    assert 248 < car.value("tyre_pressure_fl") < 260
    assert air(car) == pytest.approx(cold, rel=1e-9)
    car.driver.stop()
    car.ignition = False
    car.run(10 * 3600)
    assert car.value("tyre_pressure_fl") == pytest.approx(230, abs=0.01)
    car.tyres.set_ambient(0)
    car.run(10 * 3600)
    assert car.value("tyre_pressure_fl") == pytest.approx(207.4, abs=0.1)


@pytest.mark.parametrize("ignition", [True, False])
def test_a_leak_slows_as_the_pressure_falls(car, ignition):
    car.ignition = ignition
    car.tyres.leak("rr", 230)
    car.run(60)
    assert car.value("tyre_pressure_rr") == pytest.approx(230 / math.e, rel=0.02)
    assert car.value("tyre_pressure_rl") == pytest.approx(230)


def test_a_soft_tyre_turns_faster(car):
    car.tyres.set_pressure("rl", 150)
    car.driver.reach_speed(60)
    assert 1.003 < car.value("wheel_speed_rl") / car.value("wheel_speed_rr") < 1.01


def test_a_sensor_sends_when_it_starts_to_roll_each_minute_and_on_a_fast_loss(car):
    car.tyres.leak("fl", 2)
    assert not sent(car, 70, TYRE_FL)[1]
    car.tyres.set_pressure("fl", 200)
    car.tyres.repair()
    [data] = sent(car, 2, TYRE_FL)[1]
    assert telegram(data)[:2] == pytest.approx((200, 20), abs=4)
    car.driver.hold_speed(50)
    begun = car.time
    times, _ = sent(car, 140, TYRE_FL)
    assert times[0] - begun < 6
    assert np.diff(times) == pytest.approx([60, 60], abs=3.2)


def test_each_fault_changes_the_telegram_until_repair(car):
    def next_telegrams():
        car.tyres.set_pressure("fl", car.value("tyre_pressure_fl") - 12)
        return [telegram(data) for data in sent(car, 1, TYRE_FL)[1]]

    [(_, _, identity)] = next_telegrams()
    car.tyres.break_sensor("fl", "dead")
    assert not next_telegrams()
    car.tyres.break_sensor("fl", "implausible")
    assert next_telegrams()[0][0] == 1000
    car.tyres.break_sensor("fl", "foreign")
    assert next_telegrams()[0][2] != identity
    car.tyres.break_receiver()
    assert not next_telegrams()
    car.tyres.repair()
    assert next_telegrams()[0][2] == identity


def test_the_share_of_lost_telegrams(car):
    car.ignition = False
    car.tyres.lose_telegrams(0.1)
    for _ in range(300):
        car.tyres.set_pressure("fl", 1000)
        car.run(0.2)
        car.tyres.set_pressure("fl", 0)
        car.run(0.2)
        car.tyres.set_pressure("fl", 1000)
        car.run(0.4)
    assert 250 < car.value("telegrams_fl") < 290


@pytest.mark.parametrize(
    ("order", "arguments", "words"),
    [
        ("set_pressure", ("FL", 200), "fl, fr, rl, rr"),
        ("set_pressure", ("fl", math.nan), "from 0 to 1000"),
        ("leak", ("fl", -1), "A leak"),
        ("set_ambient", ("20",), "ambient"),
        ("lose_telegrams", (10,), "from 0 to 1"),
        ("break_sensor", ("fl", "ded"), "dead"),
    ],
)
def test_a_bad_order_is_refused(car, order, arguments, words):
    with pytest.raises(InputError, match=words):
        getattr(car.tyres, order)(*arguments)
