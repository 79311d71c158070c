"""Raw frames, a cut bus and a bouncing ignition, as the ECU gets them."""

import gzip

import numpy as np
import pytest

from ecugen.errors import InputError
from ecuhil.runner.run import Runner
from tests.support.plant_rig import FOREIGN_MAP, ScriptedEcu, foreign_bus, sent, started
from tests.support.system_tools import needs

RESET = bytes([2, 0x11, 1]).ljust(8, b"\xcc")


class Listening(ScriptedEcu):
    def __init__(self):
        super().__init__()
        self.ticks = []

    def step(self, frames, ignition):
        self.ticks.append((frames.copy(), bool(ignition)))
        return super().step(frames, ignition)


@pytest.fixture(
    scope="module", params=["sil", pytest.param("emu", marks=needs("arm-none-eabi-gcc"))]
)
def runner(request):
    with Runner("m1-sedan", target=request.param) as runner:
        yield runner


def start(bench):
    bench.ignition_on()
    bench.wait(bench.declared.bulb_check + 0.5)


def test_a_raw_frame_reaches_the_ecu(runner):
    def reset_by_hand(bench):
        start(bench)
        assert not bench.value("bas_lamp")
        bench.send_frame(0x740, RESET)
        assert bench.wait(1, until=("bas_lamp", ">", 0.5)), "it restarts with a bulb check"

    assert runner.run(reset_by_hand).verdict == "pass"


def test_a_cut_bus_lights_the_lamp_and_carries_frames_again_after_repair(runner):
    def cut(bench):
        start(bench)
        bench.faults.cut_bus()
        bench.expect("bas_lamp").steady(within=1, hold=0.2)
        bench.faults.repair()
        bench.wait(0.2)
        bench.expect("bas_active").off(hold=0.2)
        assert any(code.stored for code in bench.diagnostics.fault_codes().values())

    assert runner.run(cut).verdict == "pass"


def test_a_long_bounce_restarts_the_ecu_and_spoils_no_recording(runner):
    def bounce(bench):
        start(bench)
        with bench.record("bounce", ["brake_demand"], 100) as recording:
            bench.bounce_ignition(2.0)
            bench.expect("bas_lamp").bulb_check()
        assert np.diff(recording.trace.waveforms["ignition"].edges) == pytest.approx([2.0])

    assert runner.run(bounce).verdict == "pass"


def output_of_a_cut_bus(bench):
    bench.faults.cut_bus("can0")
    bench.expect("bas_active").off(hold=1)


def frame_on_a_cut_bus(bench):
    bench.faults.cut_bus()
    bench.send_frame(0x123, b"")


def frame_before_a_cut(bench):
    bench.send_frame(0x123, b"")
    bench.faults.cut_bus()


def frame_before_a_power_cut(bench):
    bench.send_frame(0x123, b"")
    bench.cycle_power()


def frame_at_the_end(bench):
    bench.send_frame(0x123, b"")


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        (output_of_a_cut_bus, "stayed away"),
        (frame_on_a_cut_bus, "never got the frame 0x123"),
        (frame_before_a_cut, "the bus was cut first"),
        (frame_before_a_power_cut, "the power was cut first"),
        (frame_at_the_end, "the test ended first"),
    ],
)
def test_what_never_arrived_passes_nothing(runner, steps, words):
    def scenario(bench):
        start(bench)
        bench.expect("bas_lamp").off(hold=0.1)
        steps(bench)

    outcome = runner.run(scenario)
    assert outcome.verdict == "invalid" and words in " ".join(outcome.judgement.invalid)


def test_raw_frames_go_in_turn_after_the_others_and_as_the_map_has_their_id(tmp_path):
    ecu = Listening()
    simulation = started(bus=foreign_bus(tmp_path), target=ecu)
    for frame in [(0x18FEF1FE, bytes(8)), (0x7FF, [1, 2]), (0x800, b"\3"), (5, bytes(12))]:
        simulation.send_frame(*frame)
    simulation.run(0.008)
    last = [frames[-1][["id", "extended", "fd", "length"]].tolist() for frames, _ in ecu.ticks]
    assert last == [(0x18FEF1FE, 1, 1, 8), (0x7FF, 0, 0, 2), (0x800, 1, 0, 1), (5, 0, 1, 12)]


def test_a_raw_frame_is_in_the_can_log(tmp_path):
    def scenario(bench):
        bench.ignition_on()
        bench.send_frame(0x123, b"\xab\xcd")
        bench.expect("bas_active").off(hold=0.1)

    with Runner("m1-sedan", can_log=True) as runner:
        runner.write(tmp_path / "out", [runner.run(scenario)])
    (log,) = (tmp_path / "out").rglob("*.log*")
    assert "(0.000000) can0 123#ABCD\n" in gzip.decompress(log.read_bytes()).decode()


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        ((1, 8), "and bytes"),
        (("1", b""), "whole number"),
        ((1, [256]), "and bytes"),
        ((-1, b""), "no ID of 11 bits"),
        ((0x800, b"", None, False), "no ID of 11 bits"),
        ((1 << 29, b""), "no ID of 29 bits"),
        ((1, bytes(9)), "No frame has 9 bytes"),
        ((1, bytes(12), None, None, False), "with CAN FD 12"),
        ((1, b"", "can1"), "no CAN channel 'can1'"),
    ],
)
def test_an_impossible_frame_is_refused(frame, words):
    with pytest.raises(InputError, match=words):
        started().send_frame(*frame)


def test_in_a_bounce_the_ecu_alone_loses_the_ignition(tmp_path):
    ecu = Listening()
    key_on_can = FOREIGN_MAP.replace("door_open", "ignition")
    simulation = started(bus=foreign_bus(tmp_path, key_on_can), target=ecu)
    simulation.driver.accelerate(30)
    simulation.run(1)
    force_n = simulation.value("drive_force")
    ecu.ticks.clear()
    simulation.bounce_ignition(0.02)
    assert simulation.value("drive_force") >= force_n
    assert len(sent(simulation, 0.01, 33)[0]) == 1
    assert [on for _, on in ecu.ticks] == [False] * 10 + [True] * 5
    assert sum((frames["id"] == 33).sum() for frames, _ in ecu.ticks[:10]) == 2
    keys = [frames["data"][frames["id"] == 34][0, 0] >> 3 for frames, _ in ecu.ticks[::10]]
    assert keys == [2, 1], "the raw values of off and on"


def test_only_an_ignition_that_is_on_can_bounce():
    simulation = started()
    with pytest.raises(InputError, match="must be 0 to 10 s"):
        simulation.bounce_ignition(-1)
    simulation.ignition = False
    with pytest.raises(InputError, match="Switch it on first"):
        simulation.bounce_ignition(0.01)
