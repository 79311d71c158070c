"""Traffic of your own, stated as data. Run it with: pytest examples/test_cut_in.py"""

import pytest

from ecuhil import Judgement, Measurement, clause
from ecuhil.bench.traffic_player import play
from ecuhil.plant.traffic.actions import After, Gap, LaneChange, Signal
from ecuhil.plant.traffic.scenario import Bend, Ego, OnRoad, RoadUser, Straight, TrafficScenario

LANE_M = 3.5


def cut_in(gap_m):
    """A slower car pulls into our lane, this far ahead."""
    pulls_in = LaneChange(-LANE_M, over_m=20, when=Gap("<", gap_m))
    slow = RoadUser("car", OnRoad(ahead_m=60, left_m=LANE_M), speed_kmh=30, actions=[pulls_in])
    ended = [Signal("speed", "<", 30), Signal("contact", ">", 0)]
    return TrafficScenario("cut-in", Ego(speed_kmh=60), [slow], end=ended, run_on_s=1)


def keeps_clear(trace):
    least_m = trace.values("clearance", "m").min()
    return Judgement([Measurement("least_clearance", "ours 2", least_m, "m", min=0.3)])


@clause("ours 2", id="extra/cut-in")
@pytest.mark.parametrize("gap_m", [25, 40])
def test_a_car_that_cuts_in_is_not_hit(bench, gap_m):
    bench.judge(keeps_clear, play(bench, cut_in(gap_m)))


def passes_unbraked(trace):
    demand = trace.values("brake_demand", "m/s2").max()
    least_m = trace.values("clearance", "m").min()
    return Judgement(
        [
            Measurement("brake_demand", "ours 3", demand, "m/s2", max=0),
            Measurement("least_clearance", "ours 3", least_m, "m", 1.2, 2.2, condition=True),
        ]
    )


@clause("ours 3", id="extra/next-lane-of-a-bend")
@pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])
def test_a_car_in_the_outer_lane_of_a_bend_is_passed(bench, side):
    """As we come to the bend, that car lies dead ahead."""
    slow = RoadUser("car", OnRoad(ahead_m=70, left_m=-side * LANE_M), speed_kmh=20)
    road = [Straight(50), Bend(radius_m=side * 150)]
    passed = [Gap("<", -10), After(30)]
    scenario = TrafficScenario("next-lane", Ego(60, holds_speed=True), [slow], passed, road)
    bench.judge(passes_unbraked, play(bench, scenario))
