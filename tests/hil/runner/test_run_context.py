"""What RunContext adds to a test: stimuli that never arrived, and the time that a key takes."""

import json
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

from ecugen.files.resources import BUILT_IN_VEHICLES
from ecuhil.bench.bench import Bench
from ecuhil.core.frames import FRAME
from ecuhil.core.judgement import Judgement, Verdict
from ecuhil.core.results import Outcome
from ecuhil.runner.run_context import RunContext
from ecuhil.runner.settings import Settings
from ecuhil.targets.registry import parse_target
from tests.support.stand_ins import add_stepped
from tests.support.virtual_rig import NOISY, QUICK, served

BEYOND_THE_RANGE = """
def beyond(bench):
    bench.ignition_on()
    bench.faults.offset("yaw_rate", 400)
    bench.wait(0.1)

def test_that_would_pass(bench):
    beyond(bench)
    assert bench.time > 0

def test_that_would_fail(bench):
    beyond(bench)
    bench.expect("esc_lamp").off(hold=0.1)

def test_on_a_prerequisite(bench):
    bench.prerequisite(beyond)
    assert bench.time == 0
"""


def check_all_invalid(folder, *options):
    (folder / "test_beyond.py").write_text(BEYOND_THE_RANGE)
    command = [sys.executable, "-m", "pytest", "-v", "--ecu-out=out", *options]
    said = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
    assert said.count(" INVALID ") == 3 and " 3 failed in " in said, said
    tests = json.loads((folder / "out" / "results.json").read_text(encoding="utf-8"))["tests"]
    assert [test["verdict"] for test in tests] == ["invalid"] * 3
    assert all("never got yaw_rate = 400 deg/s" in json.dumps(test) for test in tests)


def test_a_lost_stimulus_voids_the_test_for_pytest_and_in_the_results(tmp_path):
    check_all_invalid(tmp_path)


def test_a_lost_stimulus_voids_the_test_on_a_rig(tmp_path):
    with served(tmp_path) as server:
        check_all_invalid(tmp_path, f"--ecu-target={server.rig_file(NOISY, QUICK)}")


DBC = """VERSION ""
BO_ 1 KEY: 1 X
 SG_ ON : 0|1@1+ (1,0) [0|0] "" X
BO_ 2 LAMP: 1 X
 SG_ LIT : 0|1@1+ (1,0) [0|0] "" X
 SG_ COUNT : 4|4@1+ (1,0) [0|0] "" X
"""
MAP = """
channels.can0 = "bus.dbc"
messages.KEY.cycle_ms = {}
messages.LAMP = {{ cycle_ms = {}, counter = "COUNT" }}
inputs.ignition = "KEY.ON"
outputs.aebs_fault_lamp = "LAMP.LIT"
"""
VEHICLE = 'map = "map.toml"\n[declared]\ncategory = "M1"\nmax_mass_kg = 2000\nbulb_check_s = 3.0\n'


class SlowEcu:
    """It believes the key after so many frames. Its lamp stays lit throughout its first trip."""

    name, lamps = "slow", ()

    def __init__(self, frames, lamp_ms, sends_while_off, checks_bulb):
        self._frames, self._cycle_ticks = frames, lamp_ms // 2
        self._sends_while_off, self._checks_bulb = sends_while_off, checks_bulb
        self._keys, self._on, self._trips, self._ticks = [], False, 0, 0

    def power(self, on):
        pass

    def step(self, frames, ignition):
        self._keys += [bool(frame["data"][0]) for frame in frames]
        if self._keys[-self._frames :] == [not self._on] * self._frames:
            self._on = not self._on
            if self._on:
                self._trips, self._ticks = self._trips + 1, 0
        count, phase = divmod(self._ticks, self._cycle_ticks)
        self._ticks += 1
        sent = np.zeros(int(not phase and (self._on or self._sends_while_off)), FRAME)
        lit = self._on and (self._trips == 1 or (self._checks_bulb and self._ticks < 600))
        sent["id"], sent["length"], sent["data"][:, 0] = 2, 1, lit | count % 16 << 4
        return sent, 0


@pytest.mark.parametrize("checks_bulb", [True, False])
@pytest.mark.parametrize("sends_while_off", [False, True])
@pytest.mark.parametrize(
    ("key_ms", "frames", "lamp_ms"), [(100, 1, 40), (500, 1, 20), (200, 3, 20), (20, 3, 500)]
)
def test_a_bulb_check_is_told_from_the_trip_before(
    tmp_path, monkeypatch, key_ms, frames, lamp_ms, sends_while_off, checks_bulb
):
    files = {"bus.dbc": DBC, "map.toml": MAP.format(key_ms, lamp_ms), "vehicle.toml": VEHICLE}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    ecu = frames, lamp_ms, sends_while_off, checks_bulb
    add_stepped(monkeypatch, "slow", lambda: SlowEcu(*ecu))
    context = RunContext(Settings(str(tmp_path / "vehicle.toml"), parse_target("slow")))
    for share in (0.0, 0.3, 0.7):
        outcome = Outcome("test", Judgement())
        with closing(Bench(context, outcome)) as bench:
            bench.ignition_on()
            bench.wait(2 + share * max(key_ms, lamp_ms) / 1000)
            assert bench.value("aebs_fault_lamp")
            bench.cycle_ignition()
            assert not bench.value("aebs_fault_lamp")
            bench.expect("aebs_fault_lamp").bulb_check(hold=0.5)
        assert outcome.verdict is (Verdict.PASS if checks_bulb else Verdict.FAIL), outcome.judgement


@pytest.mark.parametrize(
    ("command", "flaw"),
    [
        ("test --target nowhere.toml", ""),
        ("test --target sill", ""),
        ("doctor nowhere.toml --vehicle", ""),
        ("doctor rig.toml --vehicle", "wheelbase_m"),
        ("doctor rig.toml --vehicle", "category"),
        ("serve --rig-file rig.toml", ""),
        ("serve --rig-file new.toml --target sill", ""),
        ("serve --rig-file new.toml --can-only", ""),
        ("serve --rig-file new.toml", "wheelbase_m"),
        ("serve --rig-file new.toml", "category"),
    ],
)
def test_what_is_refused_runs_no_function(ecuproof, tmp_path, monkeypatch, command, flaw):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(
        'open("ran", "w").close()\nfrom ecugen.functions.bas.bas import FUNCTION\n'
    )
    (tmp_path / "rig.toml").write_text('[can.can0]\ninterface = "slcan"\nchannel = "absent"\n')
    text = (BUILT_IN_VEHICLES / "m1-sedan.toml").read_text()
    text = text.replace(f"\n{flaw} =", f"\nno_{flaw} =")
    (tmp_path / "car.toml").write_text(f'functions = ["mine.py"]\n{text}')
    status, said = ecuproof(*command.split(), "car.toml")
    assert (status, "mine.py" in said, (tmp_path / "ran").exists()) == (2, False, False), said
