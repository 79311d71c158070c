"""The judges of when assistance starts and ends, on made-up traces."""

import numpy as np
import pytest

from ecuhil.analysis.conditions import condition
from ecuhil.core.judgement import Judgement, Measurement, Verdict
from ecuhil.core.trace import Channel, Trace
from ecuhil.packs.r139.editions import SERIES_00
from ecuhil.packs.r139.judges import margins, timing

PASS, FAIL, INVALID = Verdict.PASS, Verdict.FAIL, Verdict.INVALID
NEVER = ()


def application(flag=NEVER, demand=None, kmh=100.0, pressed=0.5, seconds=3.0):
    """The flag and the demand are on over their spans. The pedal goes down at 300 mm/s."""
    time = np.round(np.arange(0, seconds + 0.001, 0.002), 3)

    def during(spans):
        return sum(((time >= start) & (time < end) for start, end in spans), np.zeros(len(time)))

    travel = np.clip((time - pressed) * 300, 0, 50)
    channels = {
        "speed": Channel(np.full(len(time), kmh), "km/h"),
        "pedal_travel": Channel(travel, "mm"),
        "pedal_force": Channel(2 * travel, "N"),
        "bas_active": Channel(during(flag), ""),
        "brake_demand": Channel(12 * during(flag if demand is None else demand), "m/s2"),
    }
    return Trace("run", time, channels)


@pytest.mark.parametrize(
    ("trace", "verdict"),
    [
        (application([(0.56, 9)]), PASS),
        (application([(0.562, 9)]), FAIL),
        (application(), FAIL),
        (application([(0, 9)]), FAIL),
        (application([(0.54, 9)], demand=NEVER), FAIL),
        (application([(0.54, 9)], demand=[(0.7, 9)]), FAIL),
        (application([(0.54, 9)], kmh=10), INVALID),
        (application([(0.54, 9)], pressed=9), INVALID),
        (application([(0.54, 9)], pressed=-1), INVALID),
    ],
)
def test_starts(trace, verdict):
    assert timing.starts(SERIES_00, trace, 0.06, "extra").verdict is verdict


@pytest.mark.parametrize(
    ("trace", "verdict"),
    [
        (application([(0.6, 1.65)]), PASS),
        (application([(0.6, 1.652)]), FAIL),
        (application([(0.6, 9)]), FAIL),
        (application([(0.6, 1.0)]), FAIL),
        (application([(0.6, 1.55), (2.0, 2.1)]), FAIL),
        (application([(0.6, 1.55)], demand=[(0.6, 2.0)]), FAIL),
        (application(), FAIL),
        (application([(0.6, 1.55)], kmh=10), INVALID),
        (application([(0.6, 1.55)], seconds=1.7), INVALID),
    ],
)
def test_ends(trace, verdict):
    assert timing.ends(SERIES_00, trace, 1.5, 0.15, "extra").verdict is verdict


@pytest.mark.parametrize(
    ("trace", "verdict"),
    [
        (application(), PASS),
        (application([(1, 1.002)], demand=NEVER), FAIL),
        (application(demand=[(2.9, 9)]), FAIL),
        (application(pressed=9), INVALID),
        (application(kmh=10), INVALID),
        (application(seconds=0.8), INVALID),
    ],
)
def test_stays_out(trace, verdict):
    assert timing.stays_out(SERIES_00, trace, "extra").verdict is verdict


def test_a_missing_channel_is_invalid():
    trace = application()
    del trace.channels["bas_active"]
    assert timing.stays_out(SERIES_00, trace, "extra").invalid == [
        "run lacks the channel bas_active."
    ]


@pytest.mark.parametrize(("mm_s", "verdict"), [(300, PASS), (320, INVALID), (280, INVALID)])
def test_the_pedal_speed_is_a_condition(mm_s, verdict):
    (measurement,) = timing.pedal_speed_was(application(), mm_s, 0.04, "extra").measurements
    assert measurement.verdict is verdict


@pytest.mark.parametrize(
    ("ratio", "speed", "verdict"), [(0.4, 100, PASS), (0.55, 100, FAIL), (0.4, 90, INVALID)]
)
def test_narrowing_keeps_the_conditions(ratio, speed, verdict):
    judgement = Judgement(
        [
            Measurement("force_ratio", "R139 8.3", ratio, "", 0.2, 0.6),
            condition("start_speed", "R139 7.4.1", speed, "km/h", (98, 102)),
        ]
    )
    assert margins.narrowed(judgement, "force_ratio", (0.3, 0.5), "extra").verdict is verdict
    assert margins.narrowed(judgement, "other", (0.3, 0.5), "extra").verdict is INVALID
