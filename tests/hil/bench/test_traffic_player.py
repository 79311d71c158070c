"""The player: a scenario's data in, its trace out, on a simulated ECU and on a rig."""

import sys
from contextlib import closing, suppress
from dataclasses import replace

import pytest

from ecugen.errors import InputError
from ecuhil.bench.bench import Bench, Stop
from ecuhil.bench.traffic_player import play, time_of_action
from ecuhil.core.judgement import Judgement
from ecuhil.core.results import Outcome
from ecuhil.plant.traffic.actions import (
    Accelerate,
    After,
    Brake,
    Gap,
    HoldBrake,
    HoldSpeed,
    LaneChange,
    Signal,
    SpeedChange,
)
from ecuhil.plant.traffic.scenario import Bend, Ego, OnRoad, RoadUser, Straight, TrafficScenario
from ecuhil.runner.run_context import RunContext
from ecuhil.runner.settings import Settings
from ecuhil.targets.registry import parse_target
from tests.support.shared_files import ROOT
from tests.support.suites import run_suites
from tests.support.virtual_rig import NOISY, QUICK, served

EXAMPLE = str(ROOT / "examples/test_cut_in.py")
EMPTY = TrafficScenario("empty", Ego(50), [], After(1))


@pytest.fixture(scope="module")
def simulated():
    with closing(RunContext(Settings("m1-sedan"))) as context:
        yield context


def played(context, *scenarios):
    """The last trace, and why the run is invalid."""
    outcome, trace = Outcome("test", Judgement()), None
    with closing(Bench(context, outcome)) as bench, suppress(Stop):
        for scenario in scenarios:
            trace = play(bench, scenario)
    return trace, " ".join(outcome.judgement.invalid)


@pytest.mark.parametrize(("radius_m", "is_valid"), [(300, True), (60, False)])
def test_a_start_that_the_car_cannot_reach_is_invalid(simulated, radius_m, is_valid):
    scenario = replace(EMPTY, ego=Ego(90, holds_speed=True), road=[Bend(radius_m)])
    said = played(simulated, scenario)[1]
    assert not said if is_valid else "is to start at 90 km/h, and the car does 7" in said


def verdicts_of_the_example(*overrides):
    tests = run_suites("m1-sedan", ["sil"], 0, overrides, [EXAMPLE, "-p", "no:cacheprovider"]).tests
    return {test.id.removeprefix("extra/"): test.verdict for test in tests}


def test_the_built_in_function_stops_for_a_cut_in_and_passes_a_car_in_a_bend():
    assert [*verdicts_of_the_example().values()] == ["pass"] * 4


def test_without_it_the_car_that_cuts_in_is_hit():
    verdicts = verdicts_of_the_example("aebs.enabled=false")
    assert {id for id in verdicts if verdicts[id] == "fail"} == {"cut-in/25", "cut-in/40"}


@pytest.mark.parametrize("road", [[Bend(-150)], [Straight(20), Bend(150)]], ids=["in", "before"])
def test_it_brakes_for_a_car_in_its_own_lane_of_a_bend(simulated, road):
    standing = RoadUser("car", OnRoad(90))
    scenario = TrafficScenario("bend", Ego(50), [standing], Signal("speed", "<", 0.1), road)
    trace, invalid = played(simulated, scenario)
    assert not invalid
    assert trace.values("brake_demand", "m/s2").max() > 5
    assert 0.3 < trace.values("clearance", "m")[-1] < 3


def test_the_driver_acts_in_turn_and_the_run_ends_as_stated(simulated):
    actions = [
        Accelerate(60, when=After(1)),
        Brake(200, 50, when=Signal("speed", ">", 60)),
        HoldBrake(when=After(0.5)),
        HoldSpeed(30, when=After(1)),
    ]
    trace, invalid = played(
        simulated, replace(EMPTY, ego=Ego(50, actions), end=After(10), run_on_s=2)
    )
    began = [time_of_action(trace, index) for index in range(4)]

    def at(instant, channel, unit):
        return trace.values(channel, unit)[trace.time.searchsorted(instant)]

    assert not invalid
    assert at(trace.time[0], "speed", "km/h") == pytest.approx(50, abs=0.2)
    assert began[0] - trace.time[0] == pytest.approx(1)
    assert at(began[0] + 0.1, "accelerator", "%") == pytest.approx(60)
    assert at(began[1], "speed", "km/h") == pytest.approx(60, abs=0.05)
    assert at(began[3], "pedal_force", "N") == pytest.approx(25, abs=1)
    assert trace.time[-1] - began[3] == pytest.approx(12)
    assert at(trace.time[-1], "speed", "km/h") == pytest.approx(30, abs=0.5)


def test_a_second_scenario_starts_afresh(simulated):
    ahead = RoadUser("car", OnRoad(30), 50)
    first = replace(EMPTY, road_users=[ahead], road=[Bend(100)])
    trace, invalid = played(simulated, first, replace(first, road=[], end=After(5)))
    assert not invalid
    assert abs(trace.values("lateral_offset", "m")).max() < 0.1


NEVER = Signal("speed", ">", 200)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"end": NEVER, "timeout_s": 3}, "still waiting for its end"),
        ({"ego": Ego(50, [HoldBrake(when=NEVER)]), "timeout_s": 3}, "waiting for HoldBrake"),
        (
            {"road_users": [RoadUser("car", OnRoad(90), 50, [LaneChange(3, 9, when=Gap("<", 9))])]},
            "ended before its car began LaneChange",
        ),
        ({"road": [Straight(5), Bend(10)], "end": After(3)}, "the car strayed"),
    ],
    ids=["end", "driver", "road user", "bend"],
)
def test_a_run_that_did_not_go_as_stated_is_invalid(simulated, changes, words):
    trace, invalid = played(simulated, replace(EMPTY, **changes))
    assert trace is None
    assert words in invalid


def test_a_misspelt_channel_is_bad_input(simulated):
    with pytest.raises(InputError, match="no channel 'sped'"):
        played(simulated, replace(EMPTY, end=Signal("sped", "<", 1)))


@pytest.mark.skipif(sys.platform == "win32", reason="the virtual rig is not tried there")
def test_on_a_rig_a_road_user_ends_where_it_does_in_simulated_time(simulated, tmp_path):
    actions = [LaneChange(3, 8, when=Gap("<", 36)), SpeedChange(0, 20, when=Gap("<", 31))]
    oncoming = RoadUser("car", OnRoad(40, 6, 180), 36, actions)
    ego = Ego(0, [Brake(40, 400, when=Signal("target_speed", "<", 0.01))])
    scenario = TrafficScenario("rig", ego, [oncoming], After(0.5), [Straight(5), Bend(60)])
    expected, _ = played(simulated, scenario)
    with served(tmp_path) as server:
        settings = Settings("m1-sedan", parse_target(str(server.rig_file(NOISY, QUICK))))
        with closing(RunContext(settings)) as rig:
            trace, invalid = played(rig, scenario)
    assert not invalid
    for name in ("range", "lateral_offset", "pedal_force"):
        last = expected.channels[name].samples[-1]
        assert trace.channels[name].samples[-1] == pytest.approx(last, abs=1e-3)
