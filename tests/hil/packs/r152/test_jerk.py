"""A declared jerk of the brakes is a haptic warning, and the declaration buys nothing else."""

from dataclasses import replace

import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecuhil.core.results import Outcome
from ecuhil.core.trace import Waveform
from ecuhil.packs.r152.editions import SERIES_01
from ecuhil.packs.r152.judges import single_run
from ecuhil.packs.r152.scenario import Scenario
from ecuhil.results.report.summary import reason, reasons
from tests.hil.packs.defects.planting import Ecu, begin, swap, timer
from tests.support.recordings.damage import Case, jerking
from tests.support.recordings.r152_traces import (
    crossing,
    during,
    passing,
    run,
    value_of,
    with_channel,
    without,
)

AT_42 = {"category": "M1", "load": "unladen", "speed_kmh": 42, "warning_jerk_s": 0.3}


def judged(trace, procedure="car-to-car", **declared):
    declared = AT_42 | ({"target_speed_kmh": 0} if procedure == "car-to-car" else {}) | declared
    return Case(f"r152/{procedure}", declared, {"runs": [trace]}, ()).judged()


def one_lamp(*jerks, mps2=3.0, **how):
    """The lamp lights at 5 s, and braking starts at 6 s."""
    kmh = 41 - 3.6 * mps2 * sum(off - on for on, off in jerks)
    trace = with_channel(run(kmh, **how), "warning_acoustic", 0.0)
    return jerking(trace, *jerks, mps2=mps2)


JERK = one_lamp((5.1, 5.4))
FLAGGED = with_channel(JERK, "warning_haptic", during(5.1, 5.4))
ONLY_FLAGGED = with_channel(FLAGGED, "brake_demand", during(0, 6, 0.0))


@pytest.mark.parametrize(
    "trace",
    [
        JERK,
        without(JERK, "warning_haptic"),
        FLAGGED,
        ONLY_FLAGGED,
        one_lamp((5.1, 5.3), (5.5, 5.7)),
    ],
)
def test_it_is_the_second_mode(trace):
    judgement = judged(trace)
    assert judgement.verdict == "pass", reason(Outcome("", judgement))
    assert value_of(judgement, "warning_lead_time") == pytest.approx(0.9)


def test_undeclared_it_is_braking():
    assert value_of(judged(FLAGGED, warning_jerk_s=None), "warning_lead_time") == 0
    assert judged(ONLY_FLAGGED, warning_jerk_s=None).verdict == "invalid"


@pytest.mark.parametrize(
    ("trace", "words"),
    [
        (one_lamp((5.3, 5.6)), "warning_lead_time is 0.7"),
        (one_lamp((5.1, 5.45)), "warning_modes is 1"),
        (one_lamp((5.0, 5.3), (5.4, 5.7)), "warning_lead_time is 0.4"),
        (one_lamp((5.63, 5.93), lead=2.0), "warning_modes is 1"),
        (one_lamp((5.1, 5.3), mps2=8.0, demand=4.5), "brake_demand is 4.5"),
        (one_lamp((3.5, 3.8)), "warning_modes is 1"),
    ],
    ids=["late", "too long", "a train", "no release", "weak braking", "long before"],
)
def test_it_excuses_nothing_else(trace, words):
    judgement = judged(trace)
    assert judgement.verdict == "fail" and words in reason(Outcome("", judgement))


def test_a_dropout_in_the_braking_is_no_release():
    torn = with_channel(run(lead=0.4), "brake_demand", during(6.3, 6.5, 0.0))
    assert "has already lost" in judged(torn).invalid[0]


def test_a_short_demand_that_stops_the_car_is_braking():
    trace = with_channel(run(9.5), "brake_demand", during(6.4, 10, 0.0))
    assert judged(trace, speed_kmh=10, warning_jerk_s=0.5).verdict == "pass"


def test_it_warns_of_a_pedestrian_too():
    trace = jerking(with_channel(crossing(40.5), "warning_acoustic", 0.0), (5.5, 5.7), mps2=1.0)
    assert value_of(judged(trace, "pedestrian", width_m=1.8), "warning_lead_time") == 0.5


def test_beside_the_path_it_is_a_false_reaction():
    quiet = without(passing(40.5), "warning_haptic")
    assert judged(quiet, "false-reaction").verdict == "pass"
    assert judged(jerking(quiet, (6, 6.2), mps2=1.0), "false-reaction").verdict == "fail"


def test_the_bench_sees_a_flag_that_it_did_not_ask_for():
    flag = {"warning_haptic": Waveform(0, 10, False, (5.1, 5.4))}
    trace = replace(without(ONLY_FLAGGED, "warning_haptic"), waveforms=flag)
    subject = single_run.Subject("M1", ["optical", "haptic"], jerk_s=0.3)
    assert (
        single_run.collision(SERIES_01, trace, Scenario("stationary", 42, "laden"), subject).verdict
        == "pass"
    )


JERKS = (
    timer("aebs", "jerk"),
    swap(
        "aebs",
        "    outputs.radar_unfit =",
        "    jerking = state.jerk.held(state.reaction.phase == Phase.WARNING, 40, PERIOD_MS)\n"
        "    if jerking and not over and state.motion.speed > 4.0:\n"
        "        outputs.aebs_demand = 2.5\n"
        "    outputs.radar_unfit =",
    ),
    timer("aebs", "warned"),
    begin(
        "aebs", "over = state.warned.held(state.reaction.phase == Phase.WARNING, 250, PERIOD_MS)"
    ),
)


def on_the_bench(folder, declaration, selection):
    text = load_vehicle("m1-sedan").path.read_text(encoding="utf-8")
    modes = 'warning_modes = ["acoustic", "optical"]'
    assert modes in text
    (folder / "jerking.toml").write_text(text.replace(modes, declaration), encoding="utf-8")
    tests = Ecu(str(folder / "jerking.toml"), JERKS).run(folder, ["aebs"], selection).values()
    assert tests
    return {test.id: reasons(test) for test in tests if test.verdict in ("fail", "invalid")}


@pytest.mark.parametrize(
    ("modes", "selection"),
    [
        (["haptic", "optical"], "stationary-42-laden or (r152/override and car)"),
        pytest.param(["acoustic", "optical"], "r152/", marks=pytest.mark.long),
    ],
)
def test_an_ecu_that_jerks_passes_the_suite(tmp_path, modes, selection):
    assert on_the_bench(tmp_path, f"warning_modes = {modes}\nwarning_jerk_s = 0.3", selection) == {}


@pytest.mark.long
def test_it_fails_the_suite_if_that_is_not_declared(tmp_path):
    failed = on_the_bench(
        tmp_path, 'warning_modes = ["acoustic", "optical"]', "stationary-42-laden"
    )
    assert "warning_lead_time" in str(failed["r152/car-to-car/stationary-42-laden"])
