"""Benches on a virtual rig, through the real python-can and pyserial."""

import gc
import os
import re
import signal
import sys
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import can
import pytest

from ecugen.errors import InputError
from ecuhil.bench.bench import Bench, Stop
from ecuhil.core.judgement import Judgement
from ecuhil.core.results import Outcome
from ecuhil.recordings.replay.run import replay_log
from ecuhil.runner.run_context import RunContext
from ecuhil.runner.settings import Settings
from ecuhil.targets.registry import parse_target
from ecuhil.targets.target import TargetError
from tests.support.virtual_rig import NOISY, QUICK, cable_to, served

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it stops processes by signal")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with served(tmp_path_factory.mktemp("rig")) as server:
        yield server


@pytest.fixture(scope="module")
def cable(server):
    with cable_to(server) as cable:
        yield cable


@pytest.fixture(scope="module")
def context(server, cable):
    path = server.rig_file(NOISY, QUICK, cable=cable)
    path.write_text(path.read_text().replace("esc_lamp = 1\n", ""))
    with closing(RunContext(Settings("m1-sedan", parse_target(str(path))))) as context:
        yield context


@contextmanager
def bench_of(context):
    """Swallows what ends a test, as a careless test might: the outcome must tell all the same."""
    outcome = Outcome("test", Judgement())
    with closing(Bench(context, outcome)) as bench, suppress(TargetError, Stop):
        yield bench, outcome


def invalid_after(context, mishap):
    with bench_of(context) as (bench, outcome):
        bench.ignition_on()
        bench.expect("bas_lamp").off(hold=0.2)  # which fails, in the bulb check
        mishap()
        bench.wait(1.0)
    assert outcome.verdict == "invalid"
    return " ".join(outcome.judgement.invalid)


def test_the_sensors_go_on_while_the_test_is_busy_and_all_traffic_is_logged(context):
    with bench_of(context) as (bench, outcome):
        bench.ignition_on()
        bench.wait(0.1)
        busy_until = time.perf_counter() + 0.5
        while time.perf_counter() < busy_until:
            gc.collect()
        assert bench.time >= 0.6
        bench.expect("bas_lamp").bulb_check(hold=0)
        bench.expect("esc_lamp").off(hold=0.1)  # it has no pin here, so it is read on CAN
        assert not any(code.stored for code in bench.diagnostics.fault_codes().values())
    assert (outcome.verdict, outcome.judgement.invalid) == ("pass", [])
    figures = outcome.rig
    assert 0 < figures["lateness_median_ms"] <= figures["lateness_p99_ms"] <= 100
    assert 15 < figures["bus_load_percent"] < 30
    with can.LogReader(outcome.can_logs[0]) as log:
        frames = list(log)
    for frame_id in (0x100, 0x080):  # a sensor's and the ECU's, each every 10 ms
        times = [frame.timestamp for frame in frames if frame.arbitration_id == frame_id]
        assert len(times) == pytest.approx(100 * (times[-1] - times[0]), rel=0.1)
        assert times[-1] > 4
    assert context.identities["ecu_identity"] == context.connection.unit.ecu.identity


def test_a_test_starts_without_the_fault_codes_of_the_last(context):
    with bench_of(context) as (bench, _):
        bench.ignition_on()
        bench.set_relay("can0", opened=True)
        bench.wait(0.5)
        bench.set_relay("can0", opened=False)
        bench.wait(0.4)
        bench.cycle_power()
        bench.wait(0.1)
        stored = [code for code, status in bench.diagnostics.fault_codes().items() if status.stored]
    assert 0x510100 in stored
    with bench_of(context) as (bench, _):
        bench.ignition_on()
        stored = [code for code, status in bench.diagnostics.fault_codes().items() if status.stored]
    assert stored == []


@pytest.mark.parametrize(
    ("mischief", "cause"),
    [
        ("tear", "a line from it is torn"),
        ("drop", "A frame of BRAKE_REQUEST was lost"),
        ("refuse", "its send queue is full"),
        ("mute", "Check that it is alive"),
    ],
)
def test_a_bad_cable_makes_a_failing_test_invalid(context, cable, mischief, cause):
    assert cause in invalid_after(context, lambda: cable.do(mischief))
    cable.do("none")


def test_a_stall_of_the_plant_makes_a_failing_test_invalid(context):
    def stall():
        os.kill(pacer := context.connection._pacer._process.pid, signal.SIGSTOP)
        time.sleep(0.5)
        os.kill(pacer, signal.SIGCONT)

    assert re.search(r"The bench stalled: a tick was late by \d{3}", invalid_after(context, stall))


def test_a_stall_between_an_order_and_its_check_cannot_shorten_a_reaction(context):
    with bench_of(context) as (bench, outcome):
        bench.ignition_on()
        time.sleep(0.5)
        bench.driver.release()
        bench.expect("bas_lamp").on(within=0.1)
    assert "an order of the test was late by" in outcome.judgement.invalid[0]


def test_what_the_rig_lacks_is_not_assessed(context):
    with bench_of(context) as (bench, outcome):
        bench.set_relay("radar-supply", opened=True)
    assert outcome.not_assessed == "The target has no relay 'radar-supply'."


def test_raw_frames_faults_slopes_and_a_bounce_work_as_in_simulated_time(context):
    with bench_of(context) as (bench, outcome):
        bench.set_gradient(5)
        bench.ignition_on()
        bench.send_frame(0x123, b"\xab")
        bench.faults.glitch("steering_angle", 100, for_s=0.002)
        bench.traffic.add_ghost(30, 5, for_s=0.1)
        bench.expect("bas_lamp").bulb_check(hold=0)
        bench.bounce_ignition(0.4)
        bench.expect("bas_lamp").bulb_check(hold=0)
        bench.faults.cut_bus()
        bench.expect("bas_lamp").steady(within=1, hold=0.1)
        assert bench.value("gradient") == 5
    assert (outcome.verdict, outcome.judgement.invalid) == ("pass", [])
    assert Path(outcome.can_logs[0]).read_text().count(" 123#AB\n") == 1


def test_a_frame_that_the_rig_cannot_send_passes_nothing(context):
    with bench_of(context) as (bench, outcome):
        bench.send_frame(0x123, bytes(12))
    assert "cannot send a CAN FD frame" in outcome.not_assessed
    with bench_of(context) as (bench, outcome):
        bench.set_relay("can0", opened=True)
        bench.send_frame(0x123, b"")
        bench.faults.glitch("yaw_rate", 9, for_s=0.1)  # with the ignition off, no frame has it
        bench.wait(0.05)
    frame, glitch = outcome.judgement.invalid
    assert "a relay has opened its line" in frame and "never got the glitch" in glitch


def test_a_test_that_hangs_ends_at_the_time_limit(context, monkeypatch):
    rig = context.connection.file
    limits = rig.limits.model_copy(update={"test_s": 0.3})
    monkeypatch.setattr(context.connection, "file", rig.model_copy(update={"limits": limits}))
    with bench_of(context) as (bench, outcome):
        bench.ignition_on()
        time.sleep(60)
    assert "time limit of 0.3 s" in outcome.judgement.invalid[0]


def test_a_replay_gives_the_events_of_sil_and_leaves_out_the_logged_ecu(context, tmp_path):
    recorded = Outcome("log", Judgement())
    with closing(RunContext(Settings("m1-sedan", can_log=True))) as simulated:
        with closing(Bench(simulated, recorded)) as bench:
            bench.ignition_on()
            bench.wait(2.8)
            bench.faults.inject("pedal_travel", "silent")
            bench.wait(0.7)
        log = tmp_path / "drive.log"
        log.write_bytes(Path(recorded.can_logs[0]).read_bytes())
    on_sil, on_rig = replay_log(log), replay_log(log, target=str(context.connection.path))
    assert on_rig.verdict == on_sil.verdict == "fail"
    slack_s = 0.01 + 2e-3 * max(
        value for key, value in on_rig.tests[0].rig.items() if "worst" in key
    )
    ours, theirs = (sorted(r.events, key=lambda event: event.signal) for r in (on_rig, on_sil))
    assert [(e.signal, e.value) for e in ours] == [(e.signal, e.value) for e in theirs]
    assert [e.t for e in ours] == pytest.approx([e.t for e in theirs], abs=slack_s + 0.1)
    assert ours[0].t < slack_s + 0.02
    with Path(on_rig.tests[0].can_logs[0]).open() as traffic:
        assert sum(" 080#" in line for line in traffic) == pytest.approx(350, abs=35)
    with pytest.raises(InputError, match="has the rig open for another ECU"):
        replay_log(log, target=str(context.connection.path), overrides=["bas.enabled=false"])


def test_a_port_that_vanishes_voids_its_test_and_is_reopened_for_the_next(context, server):
    assert re.search("port failed|did not answer", invalid_after(context, server.kill))
    with pytest.raises(TargetError, match="does not open"):
        Bench(context, Outcome("test", Judgement())).ignition_on()
    server.start()
    with bench_of(context) as (bench, outcome):
        bench.ignition_on()
        bench.expect("bas_active").off(hold=0.2)
    assert outcome.verdict == "pass"
