"""The bench and its expectations, with the real plant and ECU."""

import numpy as np
import pytest

from ecugen.errors import InputError
from ecuhil import Bench, Judgement, Measurement
from ecuhil.bench.bench import Stop
from ecuhil.core.results import Outcome
from ecuhil.results.report.summary import reason
from ecuhil.runner.run_context import RunContext
from ecuhil.runner.settings import Settings
from ecuhil.targets.sil.target import SilTarget
from tests.support.stand_ins import replace_sil


@pytest.fixture(scope="module")
def context():
    return RunContext(Settings("m1-sedan"))


@pytest.fixture
def outcome():
    return Outcome("extra/mine", Judgement(), ["R139 5.6.1", "R139 9.3"])


@pytest.fixture
def bench(context, outcome):
    """In place of the plugin's, so that a verdict can be looked at instead of ending the test."""
    return Bench(context, outcome)


class Tampered:
    """The real ECU, with its frames and lamp word passed through `alter(time, frames, lamps)`."""

    def __init__(self, target, alter):
        self.name, self.lamps, self.power = target.name, target.lamps, target.power
        self._target, self._alter, self._ticks = target, alter, 0

    def step(self, frames, ignition):
        self._ticks += 1
        return self._alter(self._ticks / 500, *self._target.step(frames, ignition))


@pytest.fixture
def tamper(monkeypatch):
    def install(alter):
        replace_sil(monkeypatch, lambda ecu: Tampered(SilTarget(ecu), alter))

    return install


def mute(time, frames, lamps):
    return frames[:0], lamps


def test_a_fault_is_told_from_the_bulb_check_through_cycles_of_ignition_and_power(bench):
    lamp = bench.expect("bas_lamp")
    bench.ignition_on()
    assert lamp.steady(within=10).verdict == "fail"
    for restart in (bench.cycle_ignition, bench.cycle_power):
        restart()
        assert lamp.on(within=1).verdict == "fail"
        assert lamp.bulb_check().verdict == "pass"
    bench.faults.inject("wheel_speed", "silent")
    assert lamp.steady(within=1).verdict == "pass"
    bench.cycle_ignition()
    assert lamp.steady(within=0.1).verdict == "pass"
    assert lamp.off(within=1).verdict == lamp.flashing(within=1).verdict == "fail"
    bench.faults.repair()
    bench.cycle_ignition()
    assert lamp.off(after=bench.declared.bulb_check).verdict == "pass"


def test_a_check_with_the_ignition_off_is_invalid(bench, outcome):
    bench.expect("bas_lamp").off()
    assert outcome.verdict == "invalid"
    assert "ignition was off" in reason(outcome)


@pytest.mark.parametrize(("hold", "latest"), [(0, 20.25), (3, 23.01)])
def test_an_expectation_runs_no_further_than_it_needs(bench, tamper, hold, latest):
    tamper(lambda time, frames, lamps: (frames, time >= 20))
    bench.ignition_on()
    judgement = bench.expect("bas_lamp").on(within=3600, hold=hold)
    assert judgement.verdict == "pass"
    assert judgement.measurements[0].value == 20
    assert 20 + hold <= bench.time <= latest


def test_flashing_then_steady_is_followed_to_its_end(bench, tamper):
    tamper(lambda time, frames, lamps: (frames, time >= 8 or (time >= 4 and time % 1 < 0.5)))
    bench.ignition_on()
    assert bench.expect("bas_lamp").flashes_then_steady(within=60, flash_for=90).verdict == "pass"
    assert bench.time < 16


def test_a_check_stands_under_the_first_clause_unless_it_names_one(bench, outcome):
    bench.ignition_on()
    bench.expect("bas_active").off(hold=0.1)
    bench.expect("bas_active").off(hold=0.1, clause="R139 9.2")
    assert [m.clause for m in outcome.judgement.measurements] == ["R139 5.6.1", "R139 9.2"]
    assert outcome.clauses[-1] == "R139 9.2"


@pytest.mark.parametrize("signal", ["bas_active", "bas_lamp_on_can"])
@pytest.mark.parametrize("limits", [{"after": 3, "hold": 1}, {"within": 3}])
def test_an_output_that_is_unheard_is_not_off(bench, tamper, signal, limits):
    tamper(mute)
    bench.ignition_on()
    bench.wait(1)
    assert bench.expect(signal).off(**limits).verdict == "invalid"
    assert bench.expect("bas_lamp").bulb_check().verdict == "pass"


def test_silence_is_found_even_by_a_check_shorter_than_the_timeout(bench, tamper):
    tamper(mute)
    bench.ignition_on()
    assert bench.expect("bas_active").off(hold=0.004).verdict == "invalid"


def record(bench, *channels):
    with bench.record("run", channels, 100) as recording:
        bench.wait(1)
    return recording.trace


@pytest.mark.parametrize(
    "read",
    [
        lambda bench: bench.value("brake_demand"),
        lambda bench: bench.wait(1, until=("brake_demand", "<", 1)),
        lambda bench: record(bench, "brake_demand"),
    ],
)
def test_reading_an_unheard_output_ends_the_test(bench, outcome, tamper, read):
    tamper(mute)
    bench.ignition_on()
    bench.wait(1)
    with pytest.raises(Stop):
        read(bench)
    assert "brake_demand cannot be judged" in reason(outcome)


def test_the_bulb_check_after_a_testers_reset_is_no_warning(bench):
    bench.ignition_on()
    bench.wait(10)
    bench.diagnostics.reset()
    assert bench.expect("tpms_lamp").on(within=1.0).verdict == "fail"


def test_the_bulb_check_of_a_warning_on_can_is_no_warning(bench):
    bench.ignition_on()
    assert bench.expect("warning_optical_on_can").on(within=1.0).verdict == "fail"


def test_a_trace_holds_no_waveform_of_an_unheard_output(bench, tamper):
    tamper(lambda time, frames, lamps: (frames[: len(frames) * (time < 1.2)], lamps))
    bench.ignition_on()
    assert "bas_active" in record(bench, "speed").waveforms
    left = record(bench, "speed").waveforms
    assert {"ignition", "bas_lamp"} <= set(left)
    assert not {"bas_active", "bas_lamp_on_can"} & set(left)


def test_load_and_grip_reach_the_plant(bench):
    bench.wait(1)
    unladen = bench.value("wheel_load_rl")
    bench.set_laden(True)
    bench.ignition_on()
    bench.wait(2)
    assert bench.value("wheel_load_rl") > unladen + 1000
    bench.driver.reach_speed(80)
    bench.set_grip(0.3)
    bench.driver.brake(300, 3000)
    bench.wait(1)
    assert 1.5 < np.mean(record(bench, "deceleration").values("deceleration", "m/s2")) < 3.3


def test_noise_depends_on_the_seed_and_the_id_alone(context):
    def noise(context, id):
        simulation = context.simulation(id)
        simulation.power(True)
        simulation.ignition = True
        simulation.driver.reach_speed(30)
        simulation.start_can_log()
        simulation.run(0.2)
        return simulation.can_log()[1].tobytes()

    first = noise(context, "a")
    assert noise(context, "b") != first == noise(context, "a")
    assert noise(RunContext(Settings("m1-sedan", seed=1)), "a") != first


def test_a_prerequisite_runs_once_on_a_bench_of_its_own(context, bench):
    benches = []

    def drive(own):
        benches.append(own)
        own.ignition_on()
        own.driver.reach_speed(30)
        return own.value("speed")

    later = Bench(context, Outcome("extra/later", Judgement()))
    assert bench.prerequisite(drive) == later.prerequisite(drive) == pytest.approx(30, abs=1)
    assert len(benches) == 1
    assert (bench.time, bench.value("speed")) == (0, 0)
    with pytest.raises(InputError, match="before anything else"):
        bench.prerequisite(drive)


@pytest.mark.parametrize(
    ("procedure", "verdict"),
    [
        (lambda own: own.invalid("Too hot."), "invalid"),
        (lambda own: own.judge(Judgement, failures=["Too hot."]), "invalid"),
        (lambda own: own.not_applicable("Too hot."), "not-applicable"),
    ],
)
def test_a_prerequisite_that_does_not_hold_ends_every_test_on_it(context, procedure, verdict):
    for id in ("first", "second"):
        outcome = Outcome(id, Judgement())
        with pytest.raises(Stop):
            Bench(context, outcome).prerequisite(procedure)
        assert outcome.verdict == verdict
        assert "Too hot." in reason(outcome)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda bench: bench.wait(-1), "no duration"),
        (lambda bench: bench.expect("bas_lamp").steady(within=float("inf")), "within=inf"),
        (lambda bench: bench.expect("bas_lamp").off(hold="5"), "hold='5'"),
        (lambda bench: bench.expect("bas_lamp").off(after=1, within=1), "not both"),
        (lambda bench: bench.expect("bas_active").bulb_check(), "no lamp"),
        (lambda bench: bench.expect("speed"), "no on/off signal"),
    ],
)
def test_misuse_is_bad_input(bench, misuse, message):
    with pytest.raises(InputError, match=message):
        misuse(bench)


def test_a_trace_is_there_only_after_its_block(bench):
    with bench.record("run", ["speed"], 10) as recording, pytest.raises(InputError, match="with"):
        _ = recording.trace


def test_a_lamp_that_was_lit_before_the_stimulus_does_not_answer_it(tamper, bench, outcome):
    tamper(lambda time, frames, lamps: (frames, lamps | 0xFF))
    bench.ignition_on()
    bench.wait(5)
    assert not bench.faults.why_not("wheel_speed", "silent")
    bench.faults.inject("wheel_speed", "silent")
    assert bench.expect("bas_lamp").steady(within=0).verdict == "pass"
    assert bench.expect("bas_lamp").steady(within=1).verdict == "invalid"
    assert reason(outcome).startswith("bas_lamp was lit before the stimulus.")


def test_after_bulb_check_waits_for_the_lamp_and_not_for_the_declaration(bench):
    bench.ignition_on()
    bench.expect("bas_lamp").after_bulb_check()
    assert 2.0 <= bench.time < 2.1 < bench.declared.bulb_check


def test_a_limit_that_is_nan_is_an_error(bench):
    with pytest.raises(InputError, match="NaN"):
        Measurement("gap", "", 1.0, "m", min=float("nan"))
    with pytest.raises(InputError, match="never come true"):
        bench.wait(1, until=("speed", "<", float("nan")))
