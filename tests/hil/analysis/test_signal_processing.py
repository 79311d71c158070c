import numpy as np
import pytest

from ecuhil.analysis.curves import MOST_POINTS, curve
from ecuhil.analysis.filters import first_reaching, low_pass, time_mean

TIME = np.arange(0, 20, 0.002)


@pytest.mark.parametrize("order", [4, 6])
@pytest.mark.parametrize("hertz", [0.5, 2.0, 3.0])
def test_the_filter_has_a_butterworth_gain_twice_over_and_no_phase(order, hertz):
    wave = np.sin(2 * np.pi * hertz * TIME)
    gain = 1 / (1 + (hertz / 2) ** (2 * order))
    middle = slice(3000, 7000)
    assert low_pass(TIME, wave, 2.0, order)[middle] == pytest.approx(gain * wave[middle], abs=1e-3)


def test_a_noisy_last_sample_does_not_lift_the_end():
    values = np.append(np.zeros(len(TIME) - 1), 1.0)
    assert low_pass(TIME, values, 2.0, 4)[-1] < 0.02


def test_crossings_and_means_are_interpolated():
    time, values = np.array([0.0, 1, 2, 4]), np.array([9.0, 0, 10, 10])
    assert first_reaching(time, values, 2.5, after=1) == 1.25
    assert first_reaching(time, values, 2.5, after=0) == 0
    assert first_reaching(time, values, 11, after=0) is None
    assert time_mean(time, values, 1.5, 3.5) == (0.5 * 7.5 + 1.5 * 10) / 2


def test_a_thinned_curve_keeps_its_ends_and_peaks():
    values = np.zeros_like(TIME)
    values[[1234, 7777]] = 5, -3
    thinned = curve("", TIME, values)
    assert len(thinned.x) <= MOST_POINTS
    assert (thinned.x[0], thinned.x[-1]) == (TIME[0], TIME[-1])
    assert (max(thinned.y), min(thinned.y)) == (5, -3)


def test_a_thinned_pulse_keeps_its_length():
    thinned = curve("", TIME, np.isin(np.arange(len(TIME)), range(1230, 1240)), "steps")
    rise = thinned.y.index(1)
    assert (thinned.x[rise], thinned.x[rise + 1]) == (TIME[1230], TIME[1240])
