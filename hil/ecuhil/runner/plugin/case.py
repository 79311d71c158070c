"""A scenario's run as a pytest test: its three phases, its marks, and what pytest is told."""

from typing import Any

import pytest

from ecuhil.core.clause import clauses_of, id_of
from ecuhil.core.judgement import Verdict, objects
from ecuhil.core.serial import outcome_to_json
from ecuhil.results.evidence.records import keep_test
from ecuhil.results.evidence.store import Store
from ecuhil.results.report.summary import reasons
from ecuhil.runner.scenario_run import ScenarioRun

_MISSED = pytest.StashKey[str]()  # why an earlier attempt at the test did not pass


class Case:
    def __init__(self, item: pytest.Item, store: Store | None) -> None:
        module = getattr(item, "module", None)
        self.run = ScenarioRun(id_of(item), clauses_of(item), item.path, module)
        self.outcome = self.run.outcome
        if missed := item.stash.get(_MISSED, None):  # a plugin is running it again
            self.outcome.judgement.invalid.append(f"A test is not tried again. At first: {missed}")
        self.identities: dict[str, str] = {}
        self.vehicles: list[str] = []  # those that it used, in words
        self._item, self._store = item, store
        self._called = False
        self._told = False  # pytest has been told that the test did not pass
        self._raised: BaseException | None = None  # by `conclude`, to tell it so

    def takes_over(self, error: BaseException) -> bool:
        """Whether `conclude` is to report this. A skip stays one, unless it hides a failure."""
        if isinstance(error, pytest.skip.Exception):
            return objects(self.outcome.judgement)
        if self.run.needs_no_traceback(error):
            self.run.note(error)
            return True
        return False

    def conclude(self, when: str) -> None:
        """Fails or skips the pytest test, once, unless its verdict is a pass."""
        __tracebackhide__ = True
        if when == "teardown" and not self._called and not objects(self.outcome.judgement):
            return
        self.run.settle(ran_to_its_end=when == "call")
        verdict = self.outcome.verdict
        if verdict is Verdict.PASS or self._told:
            return
        text = "\n".join(reasons(self.outcome))
        if verdict is Verdict.NOT_APPLICABLE:
            if when == "teardown":
                return
            # Without the flag, pytest would name this line as the place of every skip.
            self._raised = pytest.skip.Exception(
                text if self.outcome.not_assessed else f"Not applicable: {text}",
                _use_item_location=True,
            )
        else:
            prefix = "Invalid run: " if verdict is Verdict.INVALID else ""
            self._raised = pytest.fail.Exception(prefix + text, pytrace=False)
        raise self._raised

    def complete(self, report: pytest.TestReport, call: pytest.CallInfo[None]) -> None:
        """Takes in one phase's report, and adds to it what the main process needs."""
        self._take_in(report, call)
        vars(report).update(ecu_invalid=self.outcome.verdict is Verdict.INVALID)
        if call.when == "teardown":
            vars(report).update(self._final_fields())
        if report.failed and self.outcome.advice:
            # As an expected failure, advice changes neither pytest's exit status nor its `-x`.
            report.outcome, report.wasxfail = "skipped", "advice"

    def _take_in(self, report: pytest.TestReport, call: pytest.CallInfo[None]) -> None:
        judgement = self.outcome.judgement
        self._called |= call.when == "call"
        if call.excinfo:
            if call.excinfo.value is not self._raised:  # that one only repeats the outcome
                self.run.note(call.excinfo.value)
            self._told |= report.failed or hasattr(report, "wasxfail")
            self._told |= report.skipped and not self.outcome.left_out
        elif call.when == "call" and (report.failed or hasattr(report, "wasxfail")):
            judgement.invalid.append("The test is marked xfail, so its pass does not count.")
            self._told = True
        if call.when == "teardown" and not self._called and not self.run.has_a_reason:
            judgement.invalid.append("The test was set up but not run.")
        if call.excinfo or call.when == "teardown":
            self.run.settle(ran_to_its_end=False)
            if objects(judgement):
                self._item.stash.setdefault(_MISSED, " ".join(reasons(self.outcome)))

    def _final_fields(self) -> dict[str, Any]:
        outcome, times = self.outcome, self.run.prerequisite_times
        if self._store:
            outcome = keep_test(self._store, outcome, self._item.nodeid, times)
        return {
            "ecu_outcome": outcome_to_json(outcome),
            "ecu_prerequisites": times,
            "ecu_identities": self.identities,
            "ecu_vehicles": self.vehicles,
        }
