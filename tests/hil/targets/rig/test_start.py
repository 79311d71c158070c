"""What a rig checks before the first test, and the exit status of a run on it."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import closing

import pytest

from ecugen.errors import InputError
from ecugen.files.resources import BUILT_IN_VEHICLES, REFERENCE_MAP
from ecuhil.flashing.built import read_built
from ecuhil.runner.run_context import RunContext
from ecuhil.runner.settings import Settings
from ecuhil.targets.registry import parse_target
from ecuhil.targets.rig import reflash
from ecuhil.targets.target import TargetError
from tests.support.virtual_rig import NOISY, QUICK, cable_to, served

HOLDING = """
from pathlib import Path

def test_holding(bench):
    bench.ignition_on()
    Path(__file__).with_name("running").touch()
    bench.expect("bas_active").off(hold=5)
"""
ROUTE = '[flash]\nport = "unused"\nboard = "nucleo-f103rb"\n'


def opened(path):
    return closing(RunContext(Settings("m1-sedan", parse_target(str(path)))))


def outcomes(out):
    return {test["id"]: test for test in json.loads((out / "results.json").read_text())["tests"]}


def test_a_short_selection_passes_as_on_sil(ecuproof, tmp_path):
    selection = ("--", "-k", "r141/lamp/bulb-check")
    assert ecuproof("test", "--out", tmp_path / "sil", *selection)[0] == 0
    with served(tmp_path) as server:
        rig = server.rig_file(NOISY, QUICK)
        status, said = ecuproof("test", "--target", rig, "--out", tmp_path / "rig", *selection)
    assert status == 0, said
    [on_sil], [on_rig] = (outcomes(tmp_path / name).values() for name in ("sil", "rig"))
    assert [m["name"] for m in on_rig["measurements"]] == [
        m["name"] for m in on_sil["measurements"]
    ]
    assert on_rig["rig"]["lateness_worst_ms"] > 0
    assert ecuproof("verify", tmp_path / "rig")[0] == 0
    status, said = ecuproof("test", "--target", rig, "--out", tmp_path / "gone", *selection)
    assert (status, "does not open" in said) == (3, True)


@pytest.mark.long
@pytest.mark.parametrize("mishap", ["kill serve", "stall the run", "stall the test", "tear"])
def test_a_mishap_in_mid_test_gives_status_3_and_the_cause(tmp_path, mishap):
    (tmp_path / "test_it.py").write_text(HOLDING)
    with served(tmp_path) as server, cable_to(server) as cable:
        rig = server.rig_file(NOISY, cable=cable if mishap == "tear" else None)
        command = [sys.executable, "-m", "ecuhil", "test", "--target", rig, "--", "test_it.py"]
        with subprocess.Popen(command, cwd=tmp_path, start_new_session=True) as run:
            while not (tmp_path / "running").exists() and run.poll() is None:
                time.sleep(0.05)
            time.sleep(1)
            if mishap == "kill serve":
                server.kill()
            elif mishap == "tear":
                cable.do("tear")
            else:
                send = os.killpg if mishap == "stall the run" else os.kill
                send(run.pid, signal.SIGSTOP)
                time.sleep(0.6)
                send(run.pid, signal.SIGCONT)
    [test] = outcomes(tmp_path / "results").values()
    cause = {"kill serve": "port failed", "tear": "is torn"}.get(mishap, "The bench stalled")
    assert (run.returncode, test["verdict"]) == (3, "invalid")
    assert cause in test["reason"]


@pytest.mark.long
def test_an_adapter_that_is_measured_too_slow_is_refused(tmp_path):
    with served(tmp_path) as server, cable_to(server) as cable:
        cable.do("slow")
        with pytest.raises(InputError, match=r"measured to carry [3-6]\d\d frames a second"):
            opened(server.rig_file(NOISY, cable=cable))


@pytest.mark.long
def test_it_flashes_only_with_a_route_and_only_another_identity(tmp_path, monkeypatch):
    flashed = []

    def flash(folder, route, base):
        flashed.append(read_built(folder).board)
        server.kill()
        server.start("m1-sedan")
        return []

    monkeypatch.setattr(reflash, "flash", flash)
    with served(tmp_path, "--set", "bas.enabled=false") as server:
        with pytest.raises(TargetError, match=r"The ECU runs .*, and not .* Flash it, or name"):
            opened(server.rig_file(NOISY))
        for _ in range(2):
            with opened(server.rig_file(NOISY, ROUTE)) as context:
                assert context.identities["ecu_identity"] == context.connection.unit.ecu.identity
        assert flashed == ["nucleo-f103rb"]


@pytest.mark.long
def test_a_rig_with_can_alone_runs_what_it_can(ecuproof, tmp_path):
    dbc = REFERENCE_MAP.with_suffix(".dbc").read_text()
    key = 'BO_ 1536 KEY: 1 Vector__XXX\n SG_ ON : 0|1@1+ (1,0) [0|1] "" Vector__XXX\n\nBO_ '
    (tmp_path / "reference.dbc").write_text(dbc.replace("\nBO_ ", f"\n{key}", 1))
    mapped = REFERENCE_MAP.read_text().replace(
        "[diagnostics]\nrequest_id = 0x740\nresponse_id = 0x748", "[messages.KEY]\ncycle_ms = 10"
    )
    (tmp_path / "map.toml").write_text(mapped.replace("[inputs]", '[inputs]\nignition = "KEY.ON"'))
    vehicle = tmp_path / "car.toml"
    vehicle.write_text('map = "map.toml"\n' + (BUILT_IN_VEHICLES / "m1-sedan.toml").read_text())
    (tmp_path / "test_it.py").write_text(
        "def test_lamp(bench):\n    bench.ignition_on()\n"
        "    bench.expect('bas_lamp').bulb_check()\n"
        "def test_power(bench):\n    bench.cycle_power()\n"
    )
    with served(tmp_path, vehicle, "--can-only") as server:
        options = ("--target", server.rig_file(NOISY), "--out", tmp_path / "out")
        _, said = ecuproof("test", vehicle, *options, "--", tmp_path / "test_it.py")
    lamp, power = (outcomes(tmp_path / "out")[f"extra/test_{name}"] for name in ("lamp", "power"))
    assert lamp["verdict"] == "pass", said
    assert "cannot switch the ECU's power" in power["reason"]
    results = json.loads((tmp_path / "out" / "results.json").read_text())
    assert results["subject"]["ecu_identity"] == "unverified"
