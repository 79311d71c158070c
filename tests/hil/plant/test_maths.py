"""The short cuts that spare the plant a sine or an arc tangent give what those would."""

import math

import numpy as np
import pytest

from ecuhil.plant.maths import cos_and_sin, direction
from ecuhil.plant.vehicle.tyres import kept_share


def test_small_angles():
    for angle in np.linspace(-0.2, 0.2, 801):
        assert cos_and_sin(angle) == pytest.approx((math.cos(angle), math.sin(angle)), abs=1e-15)


def test_the_magic_formula():
    assert kept_share(0.0) == pytest.approx(1, abs=1e-12)
    for use in np.linspace(0.001, 3, 3000):
        expected = math.sin(1.4 * math.atan(use / 1.4)) / use
        assert kept_share(use * use) == pytest.approx(expected, abs=1e-12)


def test_the_direction_is_that_of_atan2():
    for ahead in (-3.0, 0.0, 20.0):
        for left in np.linspace(-2, 2, 401):
            assert direction(ahead, left) == pytest.approx(math.atan2(left, ahead), abs=1e-16)
