"""The judges of the range tests, on runs in closed form, and what the ranges cover."""

from dataclasses import replace

import numpy as np
import pytest

from ecuhil.core.rules.operating_range import drawn
from ecuhil.core.trace import Channel, Trace, Waveform
from ecuhil.packs.r152.editions import SERIES_01
from ecuhil.packs.r152.judges.single_run import Subject
from ecuhil.packs.r152.ranges import driving, parameters
from ecuhil.packs.r152.ranges.judges import journeys, threats
from ecuhil.packs.r152.ranges.scenes import Placing
from ecuhil.packs.r152.scenario import Scenario
from ecuhil.packs.r152.traffic import LINES
from ecuhil.runner.run import Runner
from tests.support.recordings.r152_traces import (
    crossing,
    during,
    lagging,
    run,
    value_of,
    with_channel,
)

M1 = Subject("M1", ["acoustic", "optical"], width_m=1.8)
AT_42, AT_60 = Scenario("stationary", 42, "unladen"), Scenario("stationary", 60, "unladen")
LAMP = "aebs_fault_lamp"


def benched(trace, name="run", lamp_edges=()):
    trace = with_channel(trace, "clearance", trace.channels["range"].samples, "m")
    return replace(trace, name=name, waveforms={LAMP: Waveform(0.0, 10.0, False, lamp_edges)})


def missed(judgement):
    assert judgement.verdict != "invalid", judgement
    return {each.name for each in judgement.measurements if each.verdict == "fail"}


def one(trace, scenario=AT_42, **how):
    return missed(threats.in_table(SERIES_01, benched(trace, **how), scenario, M1, [LAMP]))


def active(*runs):
    traces = [benched(each, f"run-{number}") for number, each in enumerate(runs)]
    return missed(threats.stays_active(SERIES_01, traces, AT_42, M1, [LAMP], "R152 5.4.2"))


def test_a_demand_may_not_end_while_the_collision_still_comes():
    whole = run(59, braking_ttc=1.1, mps2=9.0)
    faded = with_channel(whole, "brake_demand", during(6.4, 10, 4.0))
    assert one(lagging(whole), AT_60) == set()
    assert one(lagging(faded), AT_60) == {"demand_lapse"}


def test_it_may_ease_once_less_will_do():
    eased = with_channel(run(braking_ttc=1.5), "brake_demand", during(6.3, 10, 4.0))
    assert one(lagging(eased)) == set()


def test_a_status_lamp_must_be_dark_until_the_warning():
    assert one(run(), lamp_edges=(2.0, 2.1)) == {f"{LAMP}_lit"}
    assert one(run(), lamp_edges=(5.0, 5.5)) == set()


@pytest.mark.parametrize(("walking_kmh", "wrong"), [(5.0, {"warning_lead_time"}), (3.0, set())])
def test_only_a_child_at_the_tests_pace_must_be_warned_of(walking_kmh, wrong):
    scenario, pace = Scenario("crossing", 30, "unladen"), walking_kmh / 3.6
    assert one(crossing(walking_mps=pace, lead=-0.2), scenario) == wrong
    assert "impact_speed" in one(crossing(walking_mps=pace, braking_ttc=0.3), scenario)


@pytest.mark.parametrize(("miss_m", "verdict"), [(0.19, "pass"), (0.21, "invalid")])
def test_the_table_binds_to_its_own_offset(miss_m, verdict):
    trace, scenario = benched(crossing(miss_m=miss_m)), Scenario("crossing", 30, "unladen")
    assert threats.in_table(SERIES_01, trace, scenario, M1, [LAMP]).verdict == verdict


def test_a_run_whose_point_of_impact_lies_beyond_the_table_is_driven_again():
    def aimed_too_wide(bench):
        driving.start(bench)
        driving.Runs(bench, Scenario("crossing", 30, "unladen"), Placing(0.25)).twice()

    with Runner("m1-sedan") as runner:
        judgement = runner.run(aimed_too_wide, {}).judgement
    assert judgement.verdict == "pass"
    points = [m.value for m in judgement.measurements if m.name.startswith("impact_point")]
    assert points == pytest.approx([0.15, 0.15], abs=0.02)


def test_two_runs_make_up_for_a_missed_limit_and_none_for_no_reaction():
    good, other, late = run(41), run(41.1), run(41.2, lead=0.5)
    assert active(good) == active(late, good, other) == set()
    assert active(late, good, run(41.3, lead=0.5)) == {"warning_lead_time", "passed_runs"}
    assert active(run(braking_ttc=-100.0), good, other) == {"in_service"}


@pytest.mark.parametrize(
    ("how", "wrong"),
    [
        ({"braking_ttc": 0.3, "lead": 0.1}, set()),
        ({"lead": -0.1}, {"warning_lead_time"}),
        ({"demand": 4.0}, {"brake_demand"}),
        ({"braking_ttc": -100.0}, {"warning_modes", "brake_demand"}),
    ],
)
def test_in_other_conditions_it_need_only_warn_and_brake(how, wrong):
    assert missed(threats.acts(SERIES_01, [benched(run(**how))], M1, [LAMP])) == wrong


@pytest.mark.parametrize(
    ("chimes", "verdict"),
    [
        ([(4, 5.4)], "pass"),
        ([(4, 5.6)], "fail"),
        ([(4, 4.6), (6, 7)], "fail"),
        ([(5, 5.1)], "fail"),
    ],
)
def test_a_reaction_gives_way_and_stays_away(chimes, verdict):
    trace = run(braking_ttc=-100.0)
    for span in chimes:
        trace = with_channel(trace, "warning_acoustic", during(*span))
    assert threats.gives_way(trace, M1, acted=4.5).verdict == verdict


def journey(*lamp_edges, lit=True, ignition=(20.0, 25.0)):
    time = np.arange(41.0)
    waveforms = {
        LAMP: Waveform(0, 40, lit, lamp_edges),
        "ignition": Waveform(0, 40, True, ignition),
    }
    return Trace("journey", time, {"speed": Channel(0 * time, "km/h")}, waveforms)


@pytest.mark.parametrize(
    ("edges", "dark_s"),
    [((20, 25), 0), ((20, 25, 27, 29.9), 0), ((20, 25, 27, 31), 1), ((5, 5.01, 20, 25), 0.01)],
)
def test_a_lamp_is_kept_whenever_it_is_due(edges, dark_s):
    judgement = journeys.lamp_kept(journey(*edges), LAMP, True, 2.2, "R152 5.5.4")
    assert value_of(judgement, f"{LAMP}_time_off") == dark_s
    assert judgement.verdict == ("fail" if dark_s else "pass")


@pytest.mark.parametrize(
    ("last", "verdict"), [((35, 37), "pass"), ((35, 35.1), "fail"), ((), "fail")]
)
def test_every_ignition_needs_its_bulb_check(last, verdict):
    trace = journey(5, 7, *last, lit=False, ignition=(0.0, 5.0, 30.0, 35.0))
    judgement = journeys.bulb_checks(trace, [LAMP], 2.2)
    assert (value_of(judgement, "bulb_checks"), judgement.verdict) == (2, verdict)


def test_a_journey_that_shows_nothing_is_invalid():
    assert journeys.bulb_checks(journey(ignition=()), [LAMP], 2.2).verdict == "invalid"
    assert journeys.lamp_kept(journey(ignition=(0.0,)), LAMP, True, 2.2, "").verdict == "invalid"


def test_each_row_is_driven_within_the_range_and_under_its_own_limit():
    scenarios = [row.scenario(SERIES_01) for row in parameters.rows(SERIES_01)]
    for (category, kind), table in SERIES_01.impact_kmh.items():
        for load in ("laden", "unladen"):
            own = [s for s in scenarios if (s.kind, s.load) == (kind, load)]
            reached = {min(row for row in table if row >= s.relative_kmh) for s in own}
            assert reached == set(table), (category, kind)
    for each in scenarios:
        slowest, fastest = SERIES_01.allowed_kmh(each, each.speed_kmh)
        lowest, highest = SERIES_01.range_kmh(each.kind)
        assert lowest <= slowest < fastest <= highest


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("over", [parameters.STATIONARY, parameters.CROSSING], ids=lambda r: r.id)
def test_no_band_of_speed_as_wide_as_the_tolerance_is_left_out(over, seed):
    kind = over.id.rpartition("/")[2]
    points = drawn(over.parameters(SERIES_01, None), over.draws, str(seed))
    scenarios = [Scenario(kind, point["speed_kmh"], "laden") for point in points]
    scenarios += [row.scenario(SERIES_01) for row in parameters.rows(SERIES_01, (kind,))]
    driven = [
        np.interp(line.speed_share, (0, 1), SERIES_01.allowed_kmh(each, each.speed_kmh))
        for each in scenarios
        for line in LINES
    ]
    assert np.diff(sorted([*SERIES_01.range_kmh(kind), *driven])).max() < 2
