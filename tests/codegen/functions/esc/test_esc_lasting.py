"""Errors at the edge of what stability control learns: none leaves it half on, with a dark lamp."""

import pytest

from ecuhil.packs.r140.suite import test_range_extra as scenarios
from ecuhil.runner.run import Runner


@pytest.fixture(scope="module")
def van():
    with Runner("n1-van") as runner:
        yield runner


@pytest.mark.parametrize(
    ("car", "sensor", "error", "percent"),
    [
        (215466592, "lateral-acceleration", "offset", -37.57),
        (648789975, "yaw-rate", "gain", 66),
        (758196742, "steering-angle", "gain", -77),
        (886643228, "wheel-rl", "gain", -10.2),
    ],
)
def test_it_is_learnt_or_shown(van, car, sensor, error, percent):
    def scenario(bench):
        bench.choose_car(car)
        size = {"size_percent": abs(percent), "sign": 1 if percent > 0 else -1}
        scenarios.test_a_lasting_error_is_learnt_or_shown.at(
            bench, sensor=sensor, error=error, over_s=0.01, speed_kmh=80.0, **size
        )

    assert van.run(scenario).verdict == "pass"
