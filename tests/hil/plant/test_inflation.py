"""The tyres' air and their sensors."""

import math

import numpy as np
import pytest

from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecuhil.targets.sil.target import SilTarget
from tests.support.plant_rig import sent, started

WHEEL_SPEEDS, TYRE_FL = 0x100, 0x300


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


def test_a_car_with_the_sensor_errors_of_another_reads_as_that_does(ecu):
    def mean_speeds(seed, errors=None):
        car = started(target=SilTarget(ecu), seed=seed)
        car.tyres.fit_sensors(errors or car.tyres.sensor_errors())
        car.driver.reach_speed(80)
        frames = [int.from_bytes(data, "little") for data in sent(car, 10, WHEEL_SPEEDS)[1]]
        left, right = (np.mean([bits >> at & 0x1FFF for bits in frames]) for at in (0, 13))
        return left / right, car.tyres.sensor_errors()

    first, errors = mean_speeds(1)
    assert mean_speeds(2, errors)[0] == pytest.approx(first, abs=2e-4)
    assert mean_speeds(2)[0] != pytest.approx(first, abs=4e-4)


def test_settled_tyres_are_at_ambient_and_at_their_recommended_pressure(car):
    car.tyres.set_ambient(0)
    car.tyres.set_pressure("fl", 100)
    car.tyres.settle()
    car.run(600)
    assert (car.value("tyre_temperature_fl"), car.value("tyre_pressure_fl")) == pytest.approx(
        (0, 230)
    )


def test_the_rated_speed_is_what_the_car_reaches(car):
    car.driver.accelerate(100)
    car.run(200)
    assert car.value("speed") == pytest.approx(car.tyres.rated_kmh(), rel=0.02)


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
