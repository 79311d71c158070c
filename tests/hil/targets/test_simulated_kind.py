"""A kind of target is closed when done, and none of its faults becomes a verdict on the ECU."""

import itertools
import sys
from contextlib import closing, suppress

import numpy as np
import pytest

from ecugen.errors import InputError
from ecuhil.bench.bench import Bench
from ecuhil.core.can_log import CanLog
from ecuhil.core.frames import FRAME
from ecuhil.core.judgement import Judgement, Verdict
from ecuhil.core.results import Outcome
from ecuhil.recordings.replay.run import replay_log
from ecuhil.runner.run import Runner
from ecuhil.runner.run_context import RunContext
from ecuhil.runner.settings import Settings
from ecuhil.targets.registry import parse_target
from ecuhil.targets.target import Frame, SimulatedKind, TargetError
from tests.hil.targets.supplier.stand_in import VEHICLE
from tests.support.stand_ins import add_kind


class Ecu:
    def __init__(self, calls):
        self.calls = calls

    def power(self, on):
        self.calls.append("on" if on else "off")

    def step(self, frames, ignition):
        if self.calls[-1] != "step":
            self.calls.append("step")
        return [], 0

    def close(self):
        self.calls.append("close")


class Kind(SimulatedKind):
    def __init__(self):
        self.calls = []

    def identity(self, detail, unit):
        return "build 7"

    def open(self, detail, unit):
        self.calls.append(f"open {detail}")
        return Ecu(self.calls)


@pytest.fixture
def kind(monkeypatch):
    add_kind(monkeypatch, "mine", made := Kind())
    return made


def context():
    return closing(RunContext(Settings(str(VEHICLE), parse_target("mine:x"), 0, ())))


def drive(run):
    """A test that swallows the target's errors, and then fails an assert."""
    outcome = Outcome("test", Judgement(failures=["An assert failed."]))
    with closing(Bench(run, outcome)) as bench, suppress(TargetError):
        bench.ignition_on()
        bench.wait(0.02)
        bench.cycle_power()
    return outcome


def raising(error):
    def method(*_):
        raise error

    return method


def test_each_test_has_an_ecu_of_its_own_which_is_stepped_only_with_power(kind):
    with context() as run:
        assert run.identities == {"ecu_identity": "build 7"}
        assert drive(run).verdict is Verdict.FAIL
    assert kind.calls == ["open x", "close", "open x", "on", "step", "off", "on", "close"]


def test_frames_pass_both_ways_unchanged(kind, monkeypatch):
    frames = [Frame(0x7FF, b""), Frame(0x1FFFFFFF, bytes(range(12)), 0, True, True)]
    seen = []
    monkeypatch.setattr(Ecu, "step", lambda _, got, ignition: (seen.append(got) or frames, 0))
    with context() as run:
        ecu = run.target.open(run.unit)
    ecu.power(True)
    rows, _ = ecu.step(ecu.step(ecu.step(np.zeros(0, FRAME), True)[0], True)[0], True)
    assert seen == [[], frames, frames]
    assert rows[["id", "extended", "fd", "length"]].tolist()[1] == (0x1FFFFFFF, 1, 1, 12)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (None, "returned None"),
        ([Frame(1, b""), Frame(2, b"")], "Return the frames and the lamp word"),
        (Frame(1, b""), "Return the frames and the lamp word"),
        (([], None), "lamp word None"),
        (([], 0.0), "lamp word 0.0"),
        (([], 1), "lamp word 1"),
        (([], -1), "lamp word -1"),
        (([1, 2], 0), "no Frame"),
        (([Frame(0x800, b"")], 0), "11 bits"),
        (([Frame(1 << 29, b"", extended=True)], 0), "29 bits"),
        (([Frame(1, b"", channel=1)], 0), "channel is none of the map's"),
        (([Frame(1, "text")], 0), "no bytes"),
        (([Frame(1, bytes(12))], 0), "no classic frame has 12 bytes"),
        (([Frame(1, bytes(9), fd=True)], 0), "no CAN FD frame has 9 bytes"),
        ((itertools.repeat(Frame(1, b"")), 0), "more than 256 frames"),
    ],
)
def test_a_nonsensical_answer_makes_the_test_invalid(kind, monkeypatch, answer, words):
    monkeypatch.setattr(Ecu, "step", lambda *_: answer)
    with context() as run:
        outcome = drive(run)
    [reason] = outcome.judgement.invalid
    assert outcome.verdict is Verdict.INVALID and reason.startswith("mine:x: ") and words in reason


@pytest.mark.parametrize("method", ["power", "step", "close"])
@pytest.mark.parametrize(
    "error", [AssertionError("oops"), SystemExit("oops"), pytest.fail.Exception("oops")]
)
def test_whatever_it_raises_makes_the_test_invalid(kind, monkeypatch, method, error):
    with context() as run:
        monkeypatch.setattr(Ecu, method, raising(error))
        outcome = drive(run)
    [reason] = outcome.judgement.invalid
    assert f"failed in {method}(), with {type(error).__name__}: oops" in reason
    assert kind.calls.count("close") == 2 - (method == "close")


def test_a_test_that_catches_a_failure_to_open_is_still_invalid(kind, monkeypatch):
    with context() as run:
        monkeypatch.setattr(Kind, "open", raising(OSError("no licence")))
        assert "no licence" in drive(run).judgement.invalid[0]


@pytest.mark.parametrize(("holder", "method"), [(Kind, "open"), (Ecu, "close")])
def test_a_kind_that_is_broken_from_the_start_makes_a_run_invalid(
    kind, monkeypatch, tmp_path, holder, method
):
    monkeypatch.setattr(holder, method, raising(OSError("no licence")))
    with Runner(VEHICLE, target="mine") as runner:
        outcome = runner.run(lambda bench: None)
        assert runner.write(tmp_path / "out", [outcome]).verdict is Verdict.INVALID
    assert "no licence" in outcome.judgement.invalid[0]


def test_an_ecu_that_changes_during_a_run_is_not_credited_to_the_first(kind, monkeypatch):
    with context() as run:
        monkeypatch.setattr(Kind, "identity", lambda *_: "build 8")
        assert "now build 8, and the run began with build 7" in drive(run).judgement.invalid[0]


def test_a_prerequisite_that_it_broke_is_run_again(kind, monkeypatch):
    def procedure(bench):
        bench.wait(0.01)

    with context() as run:
        with monkeypatch.context() as patch:
            patch.setattr(Ecu, "close", raising(OSError("stuck")))
            assert run.prerequisite(procedure).outcome.judgement.invalid
        assert not run.prerequisite(procedure).outcome.judgement.invalid


@pytest.mark.parametrize(
    ("method", "wrong", "words"),
    [
        ("open", lambda *_: None, "open() returned None"),
        ("open", lambda *_: sys.exit(0), "failed in open(), with SystemExit"),
        ("identity", SimulatedKind.identity, "its identity is ''"),
        ("identity", lambda *_: 7, "its identity is 7"),
        ("identity", lambda *_: {}["a"], "failed in stating its identity, with KeyError"),
        ("files", lambda *_: None, "failed in naming its files, with TypeError"),
    ],
)
def test_a_broken_kind_gives_no_verdict(
    kind, ecuproof, monkeypatch, tmp_path, method, wrong, words
):
    monkeypatch.setattr(Kind, method, wrong)
    selection = "--", "-k", "stationary-20-laden"
    status, said = ecuproof("test", VEHICLE, "--target", "mine", "--out", tmp_path, *selection)
    assert status == (2 if method == "files" else 3) and words in said, said


def test_values_are_not_set_in_an_ecu_that_we_do_not_build(kind):
    with pytest.raises(InputError, match="mine brings its own ECU"):
        parse_target("mine").check(overrides=["bas.enabled=false"])


def test_a_replay_that_it_breaks_is_invalid_and_closes_it(kind, monkeypatch, tmp_path):
    with context() as run:
        car = run.simulation("log")
        car.tap((log := CanLog(tmp_path / "drive.log", run.unit.bus.channels)).write)
        car.ignition = True
        car.run(4.0)
        log.close()
    kind.calls.clear()
    monkeypatch.setattr(Ecu, "step", raising(AssertionError("oops")))
    results = replay_log(log.path, VEHICLE, target="mine")
    assert results.verdict is Verdict.INVALID and "oops" in results.tests[0].judgement.invalid[0]
    assert kind.calls == ["open ", "on", "close"]
