"""examples/target, installed outside the checkout, under each command that takes a target."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import can
import cantools
import pytest

from tests.hil.targets.supplier.stand_in import EXAMPLE
from tests.support.installed import installed
from tests.support.virtual_rig import served

TARGET = "model:ecu.py"
TESTS = """
def test_lamp(bench):
    bench.ignition_on()
    bench.expect("aebs_fault_lamp").bulb_check()
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLE, tmp_path / "project"))

    def command(*arguments, module="ecuhil"):
        line = [sys.executable, "-m", module, *arguments]
        done = subprocess.run(line, capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    with installed(EXAMPLE.with_name("target"), tmp_path) as environment:
        monkeypatch.setenv("PYTHONPATH", environment["PYTHONPATH"])
        yield command


def results_in(folder):
    return json.loads(Path(folder, "results.json").read_bytes())


def test_it_runs_on_workers_reports_verifies_and_resumes_only_the_same_ecu(run):
    selection = "--", "-n2", "-k", "car-to-car/stationary-20"
    status, said = run("test", "--target", TARGET, *selection)
    assert status == 0, said
    subject = results_in("results")["subject"]
    assert subject["target"] == f"model:{Path('ecu.py').absolute()}"
    assert subject["ecu_identity"] in Path("results/report.html").read_text(encoding="utf-8")
    kept = [path.read_bytes() for path in Path("results").rglob("*-ecu.py*")]
    assert Path("ecu.py").read_bytes() in kept
    assert run("verify", "results")[0] == 0

    with Path("ecu.py").open("a") as program:
        program.write("WARNING_LEAD_S = 1.2\n")
    status, said = run("test", "--target", TARGET, "--resume", *selection)
    assert status == 2 and "ecu.py" in said, said


def test_plain_pytest_runs_it_and_its_traffic_is_replayed_into_it(run):
    Path("test_mine.py").write_text(TESTS)
    options = f"--ecu-target={TARGET}", "--ecu-out=mine", "--ecu-can-log"
    status, said = run("test_mine.py", *options, module="pytest")
    assert status == 0, said
    [log] = Path("mine").rglob("*.log*")
    status, said = run("replay", str(log), "--target", TARGET)
    assert status == 0, said
    identities = {results_in(out)["subject"]["ecu_identity"] for out in ("mine", "results")}
    assert len(identities) == 1


def test_it_is_served_as_a_rig(run, tmp_path):
    key = cantools.database.load_file("fca.dbc").get_message_by_name("GW_Terminals")
    data = key.encode({signal.name: 0 for signal in key.signals} | {"Key": "Run"}, strict=False)
    with (
        served(tmp_path, "vehicle.toml", "--target", TARGET, "--can-only") as server,
        can.Bus(server.can_url, "slcan", bitrate=500_000, sleep_after_open=0) as bus,
    ):
        bus.send(can.Message(arbitration_id=key.frame_id, data=data, is_extended_id=False))
        assert bus.recv(30), "The model sends nothing until it has heard the ignition."


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("import absent_module", "absent_module"),
        ("KIND = object()", "is no instance of SimulatedKind"),
    ],
)
def test_a_broken_package_is_named(run, tmp_path, source, words):
    (tmp_path / "site-packages/python_model.py").write_text(source)
    status, said = run("test", "--target", TARGET)
    assert status == 2 and "python-model installs as 'model'" in said and words in said, said
