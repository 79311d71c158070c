"""The stand-in's logic under the shipped suites, in simulated time."""

import ast
import runpy
import sys

import can
import numpy as np
import pytest

from ecuhil.core.frames import FRAME
from ecuhil.core.judgement import Verdict
from ecuhil.plant.maths import DT
from ecuhil.results.report.summary import reasons
from tests.hil.targets.supplier.stand_in import CAR_TESTS, EXAMPLE, LATE_WARNING_BREAKS, VEHICLE
from tests.support.stand_ins import add_stepped
from tests.support.suites import run_suites

PASS, FAIL = Verdict.PASS, Verdict.FAIL
PROGRAM = runpy.run_path(str(EXAMPLE / "ecu.py"))
FASTEST = f"{CAR_TESTS}/stationary-60-laden"
NOTHING = np.zeros(0, FRAME)
CYCLE_TICKS = round(PROGRAM["CYCLE_S"] / DT)
PRESCRIBED = "r152/ and not /range/"


class Stepped:
    """As on a rig with CAN alone, it learns of the ignition from the bus."""

    name, lamps = "stand-in", ()

    def __init__(self, late_warning):
        self.ecu, self.tick = PROGRAM["Ecu"](late_warning), 0

    def power(self, on):
        pass

    def step(self, frames, ignition):
        self.tick += 1
        for frame_id, _, _, _, length, data in frames.tolist():
            message = can.Message(arbitration_id=frame_id, data=data[:length].tobytes())
            self.ecu.receive(message, self.tick * DT)
        if self.tick % CYCLE_TICKS:
            return NOTHING, 0
        sent = self.ecu.cycle(self.tick * DT)
        rows = [(m.arbitration_id, 0, 0, 0, m.dlc, list(m.data.ljust(64, b"\0"))) for m in sent]
        return np.array(rows, FRAME), 0


@pytest.fixture
def run(monkeypatch):
    def results(only, late_warning=False, vehicle=VEHICLE, seed=0):
        add_stepped(monkeypatch, "stand-in", lambda: Stepped(late_warning))
        return run_suites(str(vehicle), ["stand-in"], seed, [], ["-k", only])

    return results


def failed_clauses(tests):
    assert not [failure for test in tests for failure in test.judgement.failures]
    return {m.clause for test in tests for m in test.judgement.measurements if m.verdict is FAIL}


def test_it_passes_in_a_car_that_the_results_name(run):
    results = run(FASTEST)
    assert (results.verdict, results.tests[0].id) == (PASS, FASTEST)
    assert results.subject["vehicle"] == "forward collision assist in the built-in car m1-sedan"


def test_a_late_warning_fails_that_clause_and_the_repeats_alone(run):
    tests = run(f"{FASTEST} or {CAR_TESTS}/moving-30-laden", late_warning=True).tests
    assert {test.verdict for test in tests} == {FAIL}
    assert failed_clauses(tests) == LATE_WARNING_BREAKS


def test_only_what_is_declared_is_tested(run):
    results = run("r139 or r140 or r141")
    assert {test.verdict for test in results.tests} == {Verdict.NOT_APPLICABLE}
    assert results.verdict is not PASS


@pytest.mark.parametrize(
    ("line", "wrong", "words"),
    [
        ('constants = { Mode = "Normal", Battery = 13.8 }', "", "lit before the stimulus"),
        pytest.param("data_id = 0x10A0", "data_id = 0x10A1", "lit before", marks=pytest.mark.long),
        ("data_id = 0x1140", "data_id = 0x1141", "came corrupt"),
        pytest.param('ion", sign = -1', 'ion"', "sign and scale", marks=pytest.mark.long),
    ],
    ids=["no-rest-bus", "input-data-id", "output-data-id", "output-sign"],
)
def test_a_slip_in_the_map_is_no_pass(run, tmp_path, line, wrong, words):
    for name in ("vehicle.toml", "map.toml", "fca.dbc"):
        text = (EXAMPLE / name).read_text(encoding="utf-8")
        (tmp_path / name).write_text(text.replace(line, wrong), encoding="utf-8")
    [test] = run("speed-range/stationary-10-laden", vehicle=tmp_path / "vehicle.toml").tests
    assert test.verdict is Verdict.INVALID and words in reasons(test)[0]


def test_it_uses_nothing_of_ours():
    nodes = list(ast.walk(ast.parse((EXAMPLE / "ecu.py").read_text(encoding="utf-8"))))
    imported = {alias.name for n in nodes if isinstance(n, ast.Import) for alias in n.names}
    imported |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert imported - sys.stdlib_module_names == {"can", "cantools"}


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_it_passes_all_of_r152(run, seed):
    assert run(PRESCRIBED, seed=seed).verdict is PASS


@pytest.mark.long
def test_it_passes_all_over_the_range(run):
    """But for the hours of driving, which take long with an ECU in Python."""
    assert run("r152/range/ and not aged and not lasting").verdict is PASS


@pytest.mark.long
def test_a_late_warning_fails_nothing_else_in_all_of_r152(run):
    tests = run(PRESCRIBED, late_warning=True).tests
    assert Verdict.INVALID not in {test.verdict for test in tests}
    assert failed_clauses(tests) == LATE_WARNING_BREAKS
