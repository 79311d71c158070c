"""Our monitor in the simulated car: in the cold, up a mountain, and with a sensor that lies."""

import pytest

from ecuhil.results.report.summary import reasons
from ecuhil.runner.run import run
from tests.hil.packs.r141.test_inputs import vehicle

long = pytest.mark.long
LAMP, MINUTE, HOUR = "tpms_lamp", 60, 3600
SEEDS = [0, *(pytest.param(seed, marks=long) for seed in range(1, 4))]
NO_TEMPERATURE = (r"tyre_temperature =.*\n", "")


@pytest.fixture(params=[[], [NO_TEMPERATURE]], ids=["with-temperature", "without"])
def car(request, tmp_path):
    return str(vehicle(tmp_path, *request.param))


def assert_passes(car, scenario, seed, **parameters):
    outcome = run(car, scenario, parameters, seed=seed)
    assert outcome.verdict == "pass", reasons(outcome)


def is_lit_in(bench, kmh, seconds):
    bench.ignition_on()
    bench.wait(3)
    bench.driver.hold_speed(kmh)
    return bench.wait(seconds, (LAMP, ">", 0.5))


def park(bench, seconds):
    bench.driver.stop()
    bench.ignition_off()
    bench.wait(seconds)


def shows_a_puncture(bench):
    bench.tyres.set_pressure("fl", 0.8 * bench.value("tyre_pressure_fl"))
    bench.expect(LAMP).steady(within=4 * MINUTE)


def cool_morning(bench):
    assert not is_lit_in(bench, 130, 20 * MINUTE)
    bench.tyres.set_ambient(5)
    park(bench, 8 * HOUR)
    assert not is_lit_in(bench, 50, 8 * MINUTE)
    bench.tyres.set_ambient(-20)
    lit = []
    for _ in range(4):
        park(bench, 4 * HOUR)
        lit.append(is_lit_in(bench, 50, 2 * MINUTE))
    assert lit[-1]


def stuck(bench):
    assert not is_lit_in(bench, 80, 30)
    bench.faults.inject("tyre_pressure", "frozen", 1)
    bench.expect(LAMP).flashes_then_steady(within=10 * MINUTE, flash_for=20)
    park(bench, HOUR)
    assert is_lit_in(bench, 80, 1)
    bench.wait(15)
    bench.expect(LAMP).steady(within=0, hold=2 * MINUTE)
    bench.faults.repair()
    bench.expect(LAMP).off(within=4 * MINUTE)


def mountain(bench, filled_m, driven_m):
    bench.set_altitude(filled_m)
    bench.tyres.inflate()
    assert not is_lit_in(bench, 80, 20 * MINUTE)
    bench.set_altitude(driven_m)
    park(bench, 8 * HOUR)
    assert not is_lit_in(bench, 80, 15 * MINUTE)
    shows_a_puncture(bench)


def wrong_for_a_while(bench, signal, amount):
    assert not is_lit_in(bench, 80, 5 * MINUTE)
    bench.faults.offset(signal, amount, 0)
    bench.wait(10 * MINUTE)
    bench.faults.repair()
    bench.expect(LAMP).off(within=4 * MINUTE, hold=6 * MINUTE)
    shows_a_puncture(bench)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_cool_morning_gives_no_warning_and_short_trips_in_frost_do(car, seed):
    assert_passes(car, cool_morning, seed)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_stuck_sensor_is_shown_until_it_is_repaired(car, seed):
    assert_passes(car, stuck, seed)


@long
@pytest.mark.parametrize(("filled_m", "driven_m"), [(0, 3000), (3000, 0), (3000, 3000)])
def test_altitude_neither_warns_nor_hides_a_puncture(car, filled_m, driven_m):
    assert_passes(car, mountain, 0, filled_m=filled_m, driven_m=driven_m)


@long
@pytest.mark.parametrize(
    ("signal", "amount"),
    [
        *(("tyre_pressure", kpa) for kpa in (-60, 20, 90)),
        *(("tyre_temperature", kelvin) for kelvin in (-50, 50)),
        ("wheel_speed", -20),
    ],
)
def test_an_error_that_has_ended_leaves_no_trace(tmp_path, signal, amount):
    assert_passes(str(vehicle(tmp_path)), wrong_for_a_while, 0, signal=signal, amount=amount)
