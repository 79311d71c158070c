"""One pytest test as the results see it: from what it judged and raised to a single verdict."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any
from unittest import SkipTest

import pytest

from ecugen.errors import InputError
from ecuhil.bench.asserts import AssertTracer, dropped_asserts
from ecuhil.bench.bench import Bench, Stop
from ecuhil.core.clause import EXTRA, clauses_of, id_of
from ecuhil.core.judgement import Judgement, Measurement, Verdict, objects
from ecuhil.core.results import Outcome, Results
from ecuhil.core.serial import outcome_to_json
from ecuhil.results.evidence.records import keep_test
from ecuhil.results.evidence.store import Store
from ecuhil.results.report.summary import reasons

_MISSED = pytest.StashKey[str]()  # why an earlier attempt at the test did not pass


class Case:
    def __init__(self, item: pytest.Item, store: Store | None) -> None:
        self.outcome = Outcome(id_of(item), Judgement(), clauses_of(item))
        if missed := item.stash.get(_MISSED, None):  # a plugin is running it again
            self.outcome.judgement.invalid.append(f"A test is not tried again. At first: {missed}")
        self.bench: Bench | None = None
        self.identities: dict[str, str] = {}
        self.vehicles: list[str] = []  # those that it used, in words
        self._item, self._store = item, store
        self._asserts = AssertTracer(item.path, lambda: bool(self.outcome.judged))
        self._called = False
        self._told = False  # pytest has been told that the test did not pass
        self._raised: BaseException | None = None  # by `conclude`, so no news to `_note`

    def counting_asserts(self, under_way: bool = False) -> AbstractContextManager[None]:
        """A test with clauses passes on no assert, so it is spared the tracing."""
        return nullcontext() if self.outcome.clauses else self._asserts.tracing(under_way)

    def require_pass(self, results: Results) -> None:
        """Takes over the results of a replay, and ends the test unless they are a pass."""
        judgement = self.outcome.judgement
        for test in results.tests:
            if not test.not_applicable:
                judgement.extend(test.judgement)
                self.outcome.judged += test.judged
                self.outcome.can_logs += test.can_logs
                self.outcome.add_rig_figures(test.rig)
                self.outcome.conditions |= results.subject | test.conditions
        judgement.notes += [note for note in results.notes if note not in judgement.notes]
        self.outcome.simulated_s += sum(test.simulated_s for test in results.tests)
        if results.verdict is not Verdict.PASS:
            if not objects(judgement):
                judgement.invalid.append("The replay judged nothing.")
            raise Stop

    def takes_over(self, error: BaseException) -> bool:
        """Whether `conclude` is to speak for this. A skip stays one, unless it hides a failure."""
        if isinstance(error, pytest.skip.Exception):
            return objects(self.outcome.judgement)
        if isinstance(error, Stop) or self._explains_itself(error):
            self._note(error)
            return True
        return False

    def _explains_itself(self, error: BaseException) -> bool:
        from ecuhil.core.ecu import TargetError

        if self.bench:  # a replay should not have to import the plant
            from ecuhil.plant.commands.driver_commands import ManoeuvreError

            return isinstance(error, InputError | TargetError | ManoeuvreError)
        return isinstance(error, InputError | TargetError)

    def _note(self, error: BaseException) -> None:
        """A failed assert speaks of the ECU. Whatever else is raised speaks of the bench."""
        judgement = self.outcome.judgement
        if error is self._raised or isinstance(error, Stop):
            return
        if self._explains_itself(error):
            judgement.invalid.append(str(error))
        elif isinstance(error, pytest.skip.Exception | pytest.xfail.Exception | SkipTest):
            if not objects(judgement):
                judgement.invalid.append(f"pytest skipped the test: {error}")
        elif isinstance(error, AssertionError | pytest.fail.Exception):
            judgement.failures.append(str(error).strip() or "An assert failed.")
        else:
            judgement.invalid.append(f"Bench error: {type(error).__name__}: {error}")

    def conclude(self, when: str) -> None:
        """Fails or skips the pytest test, once, unless its verdict is a pass."""
        __tracebackhide__ = True
        if when == "teardown" and not self._called and not objects(self.outcome.judgement):
            return
        self._settle(when == "call")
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

    def fields_for(self, report: pytest.TestReport, call: pytest.CallInfo[None]) -> dict[str, Any]:
        """Takes in one phase's report, and gives the attributes that it is to carry."""
        judgement = self.outcome.judgement
        self._called |= call.when == "call"
        if call.excinfo:
            self._note(call.excinfo.value)
            self._told |= report.failed or hasattr(report, "wasxfail")
            self._told |= report.skipped and not self.outcome.left_out
        elif call.when == "call" and (report.failed or hasattr(report, "wasxfail")):
            judgement.invalid.append("The test is marked xfail, so its pass does not count.")
            self._told = True
        if call.when == "teardown" and not self._called and not self._explained:
            judgement.invalid.append("The test was set up but not run.")
        if call.excinfo or call.when == "teardown":
            self._settle(False)
            if objects(judgement):
                self._item.stash.setdefault(_MISSED, " ".join(reasons(self.outcome)))
        fields: dict[str, Any] = {"ecu_invalid": self.outcome.verdict is Verdict.INVALID}
        if call.when == "teardown":
            outcome, times = self.outcome, self.bench.prerequisite_times if self.bench else {}
            if self._store:
                outcome = keep_test(self._store, outcome, self._item.nodeid, times)
            fields["ecu_outcome"] = outcome_to_json(outcome)
            fields |= {"ecu_prerequisites": times, "ecu_identities": self.identities}
            fields["ecu_vehicles"] = self.vehicles
        return fields

    @property
    def _explained(self) -> bool:
        return bool(self.outcome.left_out) or objects(self.outcome.judgement)

    def _settle(self, ran_to_its_end: bool) -> None:
        outcome, judgement = self.outcome, self.outcome.judgement
        if self.bench:
            self.bench.account()
        outcome.conditions.update(
            (key, str(value))
            for key, value in outcome.conditions.items()
            if not isinstance(value, str | int | float) and not hasattr(value, "tolist")
        )
        if objects(judgement):
            outcome.not_applicable = outcome.not_assessed = None  # what was found wrong stands
        if not ran_to_its_end or self._explained:
            return
        if files := dropped_asserts(getattr(self._item, "module", None)):
            judgement.invalid.append(
                f"Python's -O has dropped the asserts of {', '.join(files)}. "
                "Run without -O and PYTHONOPTIMIZE."
            )
        elif judgement.verdict is Verdict.PASS:
            return
        elif outcome.clauses:
            judgement.invalid.append(
                "Nothing was judged. A @clause test needs bench.expect, bench.judge or replay."
            )
        elif self._asserts.held:
            judgement.measurements.append(Measurement("failed_asserts", EXTRA, 0, "", max=0))
        elif self._asserts.displaced:
            judgement.invalid.append(
                "Nothing was judged, and a debugger kept the test's asserts from being seen."
            )
        else:
            judgement.invalid.append(
                "Nothing was judged, and no assert ran that could fail. "
                "Use bench.expect, bench.judge, replay or an assert."
            )
