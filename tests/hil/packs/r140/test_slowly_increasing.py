"""9.6, on made-up recordings."""

import numpy as np
import pytest

from ecuhil.packs.r140.declaration import Mounting
from ecuhil.packs.r140.editions import SERIES_00
from ecuhil.packs.r140.judges.slowly_increasing import angle_a
from tests.support.recordings.r139_traces import broken, changed, only, value_of, with_channel
from tests.support.recordings.r140_traces import G, ramps

RUNS = ramps()


def test_a_is_the_mean_of_six_magnitudes():
    judgement = angle_a(SERIES_00, RUNS, Mounting())
    assert (judgement.verdict, value_of(judgement, "a")) == ("pass", 30.0)
    assert [row[2] for row in judgement.tables[0].rows] == [29.0, 30.0, 29.5, 31.0, 30.0, 30.5]


def test_roll_is_corrected_for():
    def leaning(run):
        lateral = run.values("lateral_acceleration", "m/s2")
        roll = np.radians(6 * lateral / G)
        read = lateral * np.cos(roll) + G * np.sin(roll)
        run = with_channel(run, "lateral_acceleration", read)
        return with_channel(run, "roll_angle", roll, "rad")

    assert value_of(angle_a(SERIES_00, [leaning(run) for run in RUNS], Mounting()), "a") == 30.0


def test_tyres_that_give_way_beyond_the_regression_do_not_move_a():
    def saturated(_, lateral):
        return np.sign(lateral) * np.interp(np.abs(lateral), [0, 5, 9], [0, 5, 6])

    runs = [changed(run, "lateral_acceleration", saturated) for run in ramps(up_to_g=0.8)]
    assert value_of(angle_a(SERIES_00, runs, Mounting()), "a") == pytest.approx(30, abs=0.15)


@pytest.mark.parametrize(
    ("how", "conditions"),
    [({"speed": 77.5}, {"lowest_speed", "highest_speed"}), ({"rate": 16}, {"steering_rate"})],
)
def test_a_broken_condition_is_invalid(how, conditions):
    judgement = angle_a(SERIES_00, [*RUNS[:5], ramps(**how)[5]], Mounting())
    assert (judgement.verdict, broken(judgement)) == ("invalid", conditions)


@pytest.mark.parametrize(
    ("last", "reason"),
    [
        ([], "not 3 to the left and 2 to the right"),
        ([RUNS[0]], "not 4 to the left"),
        ([RUNS[4]], "the same recording"),
        ([ramps(up_to_g=0.4)[5]], "does not reach 0.45 g"),
        ([changed(RUNS[5], "lateral_acceleration", lambda _, a: -a)], "does not follow"),
        ([with_channel(RUNS[5], "steering_angle", 0)], "never rises"),
        ([only(RUNS[5], RUNS[5].time > 1.5)], "zeroing needs"),
    ],
)
def test_runs_that_give_no_a_are_invalid(last, reason):
    judgement = angle_a(SERIES_00, [*RUNS[:5], *last], Mounting())
    assert judgement.verdict == "invalid"
    assert reason in judgement.invalid[0]
