"""The drive of 9.10.2, on made-up traces. It starts at 10 s, and is sampled once a second."""

import numpy as np
import pytest

from ecuhil.core.trace import Channel, Trace, Waveform
from ecuhil.packs.r140.editions import SERIES_00
from ecuhil.packs.r140.judges import tell_tales


def drive(at_speed=20.0, lamp=()):
    time = np.arange(10.0, 301.0)
    speed = Channel(np.minimum(40 * (time - 10) / (at_speed - 10), 48), "km/h")
    waveforms = {
        "ignition": Waveform(10, 300, True, ()),
        "esc_lamp": Waveform(10, 300, False, lamp),
    }
    return Trace("drive", time, {"speed": speed}, waveforms)


@pytest.mark.parametrize(("at_speed", "verdict"), [(17.3, "pass"), (40, "pass"), (40.1, "invalid")])
def test_the_speed_is_reached_within_half_a_minute(at_speed, verdict):
    found = tell_tales.time_to_speed(SERIES_00, drive(at_speed), at_speed, "R140 9.10.2")
    (taken,) = found.measurements
    assert (taken.value, taken.verdict) == (pytest.approx(at_speed - 10), verdict)
    assert not found.invalid


def test_a_time_to_speed_that_the_samples_contradict_is_invalid():
    found = tell_tales.time_to_speed(SERIES_00, drive(at_speed=70), 20, "R140 9.10.2")
    assert found.invalid == ["In drive, the car is not at 40 km/h after 10 s."]


@pytest.mark.parametrize(
    ("lit_at", "deadline", "verdict"),
    [(140, 140, "pass"), (141, 140, "fail"), (160, 290, "pass"), (161, 290, "fail")],
)
def test_no_deadline_is_later_than_the_edition_allows(lit_at, deadline, verdict):
    trace = drive(lamp=(lit_at,))
    found = tell_tales.lamp_answered(SERIES_00, trace, True, deadline, 2.0, "R140 9.10.2")
    assert found.verdict == verdict
