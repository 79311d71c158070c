"""The stand-in as a program of its own, behind `ecuproof serve`, in real time."""

import json
import os
import re
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress

import pytest

from tests.hil.targets.supplier.stand_in import CAR_TESTS, EXAMPLE, LATE_WARNING_BREAKS, VEHICLE
from tests.support.suites import run_suites
from tests.support.virtual_rig import NOISY, served

ECUPROOF = [sys.executable, "-m", "ecuhil"]
WAKES_AND_CHECKS_ITS_LAMP = """
def test_lamp(bench):
    bench.ignition_on()
    bench.expect("aebs_fault_lamp").bulb_check(hold=1.0)
"""


@contextmanager
def running(*command, **options):
    with subprocess.Popen([*map(str, command)], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def rig_with_stand_in(folder, *switches):
    with served(folder, VEHICLE) as server:
        port = re.search(r"The ECU's port: (\S+)", server.file.read_text())[1]
        command = (sys.executable, EXAMPLE / "ecu.py", port, *switches)
        with running(*command, stdout=subprocess.PIPE) as ecu:
            assert ecu.stdout.readline().startswith("Listening")
            # A real ECU has a processor to itself. One that is starved rightly fails.
            with suppress(OSError, AttributeError):
                os.sched_setscheduler(ecu.pid, os.SCHED_FIFO, os.sched_param(1))
            yield server.rig_file(NOISY)


@pytest.mark.long
def test_it_wakes_by_the_mapped_ignition_and_finds_its_inputs_sound(tmp_path):
    (tmp_path / "test_stand_in_lamp.py").write_text(WAKES_AND_CHECKS_ITS_LAMP)
    with rig_with_stand_in(tmp_path) as rig:
        results = run_suites(str(VEHICLE), [str(rig)], 0, [], [str(tmp_path)])
    assert [test.verdict.value for test in results.tests] == ["pass"]


@pytest.mark.long
def test_it_passes_the_car_tests_and_with_a_late_warning_fails_just_that(tmp_path):
    with ExitStack() as stack:
        runs = []
        for name, switches in (("sound", []), ("late", ["--late-warning"])):
            (folder := tmp_path / name).mkdir()
            rig = stack.enter_context(rig_with_stand_in(folder, *switches))
            command = ("test", VEHICLE, "--target", rig, "--out", folder / "results")
            runs.append(stack.enter_context(running(*ECUPROOF, *command, "--", "-k", CAR_TESTS)))
        assert [run.wait() for run in runs] == [0, 1]

    for name, verdict, clauses in (("sound", "pass", set()), ("late", "fail", LATE_WARNING_BREAKS)):
        out = tmp_path / name / "results"
        tests = json.loads((out / "results.json").read_text(encoding="utf-8"))["tests"]
        assert [test["verdict"] for test in tests] == [verdict] * 11
        measurements = [each for test in tests for each in test["measurements"]]
        assert {each["clause"] for each in measurements if each["verdict"] == "fail"} == clauses
        assert subprocess.run([*ECUPROOF, "verify", out]).returncode == 0
