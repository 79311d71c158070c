"""What lateness leaves of a verdict, and which slcan lines count as whole."""

import numpy as np
import pytest

from ecuhil.core.frames import FRAME
from ecuhil.core.judgement import Judgement, Measurement
from ecuhil.targets.rig.can.slcan import is_frame, line_of, row_of
from ecuhil.targets.rig.file import Limits
from ecuhil.targets.rig.timing import Lateness, Timing, objections

LATE_BY_20_MS = Timing(0.1, 1.0, 20.0)


def objected(*measurements, timing=LATE_BY_20_MS, failures=()):
    return objections(timing, Limits(), Judgement([*measurements], [], [*failures]), slack_ms=90)


def test_percentiles_agree_with_numpy_and_never_flatter():
    late_s = np.random.default_rng(1).exponential(0.001, 5000)
    lateness = Lateness()
    for each in late_s:
        lateness.note(each)
    for percent in (50, 99, 100):
        exact = 1000 * np.percentile(late_s, percent, method="inverted_cdf")
        assert exact <= lateness.percentile_ms(percent) <= exact + 0.0101


@pytest.mark.parametrize(
    ("measurement", "in_doubt"),
    [
        (Measurement("lead", "", 0.81, "s", min=0.8), True),
        (Measurement("lead", "", 0.79, "s", min=0.8), True),
        (Measurement("lead", "", 0.8, "s", min=0.8), True),
        (Measurement("lead", "", 0.83, "s", min=0.8), False),
        (Measurement("lead", "", 0.77, "s", min=0.8), False),
        (Measurement("delay", "", 485, "ms", max=500), True),
        (Measurement("time_on", "", 0.01, "s", max=0), True),
        (Measurement("time_on", "", 0.0, "s", max=0), False),
        (Measurement("time_held", "", 5.0, "s", min=5.0), False),
        (Measurement("time_held", "", 4.99, "s", min=5.0), True),
        (Measurement("speed", "", 0.81, "km/h", min=0.8), False),
        (Measurement("approach", "", 2.0, "s", min=2.0, condition=True), False),
    ],
)
def test_a_time_within_the_lateness_of_its_limit_is_in_doubt(measurement, in_doubt):
    assert bool(objected(measurement)) == in_doubt


def test_the_delay_of_the_link_counts_as_lateness():
    assert objected(Measurement("lead", "", 0.83, "s", min=0.8), timing=Timing(link_ms=31))


def test_a_run_that_a_repeat_has_excused_is_in_doubt_too():
    worst, excused = Measurement("lead", "", 1.2, "s", 0.8), Measurement("lead[1]", "", 0.79, "s")
    assert "lead[1] is 0.79 s" in objected(worst, excused)[0]


def test_an_event_is_in_doubt_only_for_the_lateness_near_it():
    timing = Timing(worst_ms=40, doubts_ms=(1, 1, 40, 1, 1, 1, 1))
    for at, in_doubt in ((3.5, True), (5.5, False)):
        event = Judgement([Measurement("bas_active_on", "", at, "s", at - 0.03, at + 1)])
        assert bool(objections(timing, Limits(), event, 90, of_events=True)) == in_doubt


def test_the_99th_percentile_has_its_limit():
    assert not objected(timing=Timing(0.1, 5.0, 6.0))
    assert "1 % of its ticks by 5.1 ms" in objected(timing=Timing(0.1, 5.1, 6.0))[0]


def test_a_failure_after_a_gap_that_the_ecu_may_notice_is_not_the_ecus():
    assert not objected(failures=["The lamp lit."])
    assert not objected(Measurement("n", "", 1, "", max=1), timing=Timing(worst_ms=95))
    assert "may be the bench's" in objected(failures=["The lamp lit."], timing=Timing(0, 0, 95))[0]


@pytest.mark.parametrize(
    "line",
    [b"t12320ABC", b"t1230", b"T1FFFFFFF1ff", b"t1231AA1234", b"r1238", b"b1239" + b"0" * 24],
)
def test_no_line_that_has_lost_or_gained_a_character_passes_for_whole(line):
    assert is_frame(line)
    for at in range(1, len(line)):
        assert not is_frame(line[:at] + b"\xff" + line[at:])
    assert not any(map(is_frame, (line[:-1], line[1:], line + b"0", b"\n" + line, line + line)))


@pytest.mark.parametrize("line", [b"t7FF80123456789ABCDEF", b"T000001230"])
def test_a_line_survives_its_row(line):
    assert line_of(np.frombuffer(row_of(line, 0), FRAME).tolist()[0]) == line
