"""Gathers the outcomes of one pytest session into results. What did not run is invalid."""

import re
import shlex
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecuhil.core.clause import EXTRA, is_range_test
from ecuhil.core.judgement import Judgement, Measurement, Verdict
from ecuhil.core.results import COLLECTION, SESSION, Outcome, Results, told_apart
from ecuhil.core.serial import outcome_from_json
from ecuhil.results.evidence.records import Record
from ecuhil.runner.plugin.pack_suites import NODE_PREFIX
from ecuhil.runner.plugin.selection import LISTING, Listed, plain_id
from ecuhil.runner.run_results import empty_results, reserved_ids, with_outcomes
from ecuhil.runner.settings import SessionSettings

_Test = tuple[str, Outcome, dict[str, float]]  # with its node id, and its prerequisites' times
_NO_RANGES = "The range tests were left out, as on any rig. Select them with: -- -k range"


class ResultCollector:
    """A pytest plugin for the main process. It reads only reports, so xdist makes no difference.

    Raises InputError for a bad file of requirements.
    """

    def __init__(self, session: SessionSettings, added_paths: Sequence[str] = ()) -> None:
        """`added_paths` are run beside the packs' suites, so they narrow no selection."""
        self.results: Results | None = None  # once the session has finished
        self.done: Sequence[Record] = ()  # the tests of an earlier part of this run
        self.identities: dict[str, str] = {}
        self._session, self._added_paths = session, added_paths
        vehicle = None
        with suppress(InputError):  # the tests will say what is wrong with the file
            vehicle = load_vehicle(session.settings.vehicle)
        self._empty = empty_results(session.settings, session.targets, vehicle)
        self._vehicle = vehicle
        self._order: list[str] = []  # node ids, as collected
        self._listing: dict[str, Listed] | None = None
        self._outcomes: dict[str, Outcome] = {}
        self._plain_passes: set[str] = set()
        self._prerequisites: dict[str, dict[str, float]] = {}
        self._interrupted = False
        self._finished: set[str] = set()
        self._crashed: set[str] = set()
        self._collection_errors: dict[str, Outcome] = {}

    def pytest_sessionstart(self, session: pytest.Session) -> None:
        self._config = config = session.config
        paths = config.option.file_or_dir if self._session.own_tests else []
        if selection := _selection(config, [p for p in paths if p not in self._added_paths]):
            self._empty.subject["selection"] = selection
            self._empty.notes.append(f"The verdict covers only the tests selected by: {selection}")
        if self._added_paths:
            self._empty.subject["with"] = shlex.join(self._added_paths)

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        self._take_listing(session.config.stash.get(LISTING, None))
        self.collected([item.nodeid for item in session.items])

    @pytest.hookimpl(optionalhook=True)
    def pytest_xdist_node_collection_finished(self, ids: Sequence[str]) -> None:
        self.collected(ids)

    def collected(self, nodes: Sequence[str]) -> None:
        self._order = list(nodes)

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        self._take_listing(getattr(node, "workeroutput", {}).get("ecu_listing"))

    def _take_listing(self, listing: dict[str, Listed] | None) -> None:
        """Every worker sends the same one."""
        if listing is None or self._listing is not None:
            return
        self._listing, results = listing, self._empty
        on_a_rig = self._session.settings.target.capabilities.real_time
        if on_a_rig and any(t["long"] and is_range_test(t["id"]) for t in listing.values()):
            results.notes.append(_NO_RANGES)
        for test in (test for test in listing.values() if not test["selected"]):
            id, clauses = test["id"], test["clauses"]
            if test["ours"] and not test["long"]:
                results.unselected.update(clauses)
                is_missed = True
            elif test["in_pack"]:  # a pattern passes on those of its tests that run by default
                is_missed = any(each.is_among(clauses) for each in results.requirements)
            else:
                is_missed = self._is_required(id, clauses)
            if is_missed:
                earlier = results.unselected_tests.get(id, [])
                results.unselected_tests[id] = [*dict.fromkeys([*earlier, *clauses])]

    def _is_required(self, id: str, clauses: Sequence[str] = ()) -> bool:
        return any(each.covers(id, clauses) for each in self._empty.requirements)

    @pytest.hookimpl(optionalhook=True)
    def pytest_handlecrashitem(self, crashitem: str) -> None:
        self._crashed.add(crashitem)

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if not report.passed:
            deed = "skipped" if report.skipped else "could not collect"
            reason = f"pytest {deed} {report.nodeid or 'the tests'}: {_cause(report)}"
            id = f"{COLLECTION}{report.nodeid}"
            self._collection_errors[id] = _invalid(id, reason)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        node = report.nodeid
        self._take_listing(getattr(report, "ecu_listing", None))
        if report.when == "teardown":
            self._finished.add(node)
        if hasattr(report, "ecu_outcome"):
            self._outcomes[node] = outcome_from_json(report.ecu_outcome)
            self._prerequisites[node] = vars(report)["ecu_prerequisites"]
            self.identities = self.identities or vars(report)["ecu_identities"]
        elif not hasattr(report, "ecu_invalid") and node not in self._crashed:
            self._take_plain(report)

    def _take_plain(self, report: pytest.TestReport) -> None:
        """A test that uses no bench shows nothing of the ECU, unless a requirement says so."""
        node, judgement = report.nodeid, Judgement()
        if report.failed:
            judgement.failures.append(_cause(report))
        elif node in self._outcomes or not self._is_required(self._id(node)):
            return
        elif hasattr(report, "wasxfail"):
            judgement.invalid.append("The test is marked xfail, so it does not count.")
        elif report.skipped:
            judgement.invalid.append(f"pytest skipped the test: {_cause(report)}")
        elif not report.passed:  # a plugin is going to run it again
            judgement.invalid.append(f"A test is not tried again. At first: {_cause(report)}")
        elif report.when == "call" and not isinstance(report, pytest.SubtestReport):
            judgement.measurements.append(Measurement("failed_asserts", EXTRA, 0, "", max=0))
            judgement.notes.append("It uses no bench. Its verdict is pytest's.")
        elif report.when == "teardown":
            judgement.invalid.append("The test was set up but not run.")
        else:
            return
        self._outcomes[node] = outcome = Outcome(self._id(node), judgement)
        if outcome.verdict is Verdict.PASS:
            self._plain_passes.add(outcome.id)

    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        results = self._results(_why_not_run(session, exitstatus, bool(self._collection_errors)))
        tests = results.tests
        if exitstatus == pytest.ExitCode.NO_TESTS_COLLECTED and self.done:
            exitstatus = pytest.ExitCode.OK  # resumed, with nothing left to do
        if all(test.id in self._plain_passes and test.verdict is Verdict.PASS for test in tests):
            tests.append(_invalid(f"{EXTRA}/selection", "No test of the ECU was selected."))
        elif self.done and self._listing is None:
            tests.append(_invalid(SESSION, "pytest ended before it had listed the tests."))
        elif exitstatus != pytest.ExitCode.OK and results.verdict is Verdict.PASS:
            tests.append(_invalid(SESSION, f"pytest ended with status {exitstatus:d}."))
        elif exitstatus == pytest.ExitCode.OK and results.verdict is Verdict.FAIL:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED  # a quota, which no one test can show
        self.results = results

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        self._interrupted = excinfo.type is KeyboardInterrupt

    def unfinished(self) -> Results:
        """What is to stand if the process is killed now."""
        results = self._results("the run has not come to it, or was cut off")
        results.tests.append(_invalid(SESSION, "The run has not finished."))
        return results

    def _results(self, why_not_run: str) -> Results:
        errors = [error for _, error in sorted(self._collection_errors.items())]
        tests = self._tests(why_not_run) + errors
        results = with_outcomes(self._empty, tests, self._session.pack_suites)
        results.subject = results.subject | self.identities
        return results

    def _command(self, node: str, id: str) -> str:
        settings = self._session.settings
        words = ["ecuproof", "test", settings.vehicle, "--target", str(settings.target)]
        words += [f"--seed={settings.seed}", *(f"--set={each}" for each in settings.overrides)]
        words += ["--can-log", "--out=results-again", "--"]
        is_a_packs = node.startswith(NODE_PREFIX) or not self._session.own_tests
        words += ["-k", id] if is_a_packs else [str(self._config.rootpath / node)]
        marks = self._config.option.markexpr
        return shlex.join(words + (["-m", marks] if marks else []))

    def _id(self, node: str) -> str:
        listed = (self._listing or {}).get(node)
        return listed["id"] if listed else plain_id(node)

    def _is_users(self, node: str) -> bool:
        if self._listing is None:
            return self._session.own_tests and not node.startswith(NODE_PREFIX)
        return node in self._listing and not self._listing[node]["in_pack"]

    @cached_property
    def _reserved(self) -> frozenset[str]:
        return reserved_ids(self._vehicle)

    def _not_run(self, node: str, reason: str) -> Outcome:
        listed = (self._listing or {}).get(node)
        return replace(
            _invalid(self._id(node), reason), clauses=listed["clauses"] if listed else []
        )

    def _tests(self, why_not_run: str) -> list[Outcome]:
        tests: list[_Test] = [(r.node, replace(r.outcome), r.prerequisites) for r in self.done]
        for node in dict.fromkeys([*self._order, *self._outcomes]):
            if node in self._crashed:
                test = self._not_run(node, "The process that ran the test crashed.")
            elif node in self._outcomes:
                test = replace(self._outcomes[node])
            elif node not in self._finished:
                test = self._not_run(node, f"The test did not run: {why_not_run}.")
            else:
                continue  # it uses nothing of ours, and did not fail
            tests.append((node, test, self._prerequisites.get(node, {})))
        borrowed = {n for n, test, _ in tests if self._is_users(n) and test.id in self._reserved}
        uses = Counter(test.id for node, test, _ in tests if node not in borrowed)
        for node, test, _ in tests:
            test.rerun = self._command(node, test.id)
            if node in borrowed or uses[test.id] > 1:
                test.id = told_apart(test.id, node)
        # By id, since other plugins shuffle. A prerequisite's time counts once, for the first test.
        tests.sort(key=lambda entry: _natural(entry[1].id))
        counted: set[str] = set()
        for _, test, times in tests:
            test.simulated_s += sum(times[name] for name in times if name not in counted)
            counted.update(times)
        return [test for _, test, _ in tests]


def _invalid(id: str, reason: str) -> Outcome:
    return Outcome(id, Judgement(invalid=[reason]))


def _natural(id: str) -> tuple[bool, list[str]]:
    """Regulations before extras, and speed 9 before speed 10."""
    return id.startswith(f"{EXTRA}/"), [
        part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", id)
    ]


def _cause(report: pytest.CollectReport | pytest.TestReport) -> str:
    if isinstance(report.longrepr, tuple):
        return report.longrepr[2]
    lines = report.longreprtext.strip().splitlines() or ["no reason given"]
    errors = [line[1:].strip() for line in lines if line.startswith("E ")]
    return " ".join(errors) or lines[-1]


def _why_not_run(session: pytest.Session, exitstatus: int, collection_failed: bool) -> str:
    maxfail = session.config.option.maxfail
    if maxfail and session.testsfailed >= maxfail:
        return "pytest stopped after an earlier failure"
    if collection_failed:
        return "not all tests could be collected"
    if exitstatus == pytest.ExitCode.INTERRUPTED:
        return "the run was interrupted"
    return "pytest ended before it"


def _selection(config: pytest.Config, paths: Sequence[str]) -> str:
    option, words = vars(config.option), list(paths)
    for flag, name in (("-k", "keyword"), ("-m", "markexpr")):
        words += [flag, option[name]] if option[name] else []
    for name in ("deselect", "ignore", "ignore_glob"):
        words += [f"--{name.replace('_', '-')}={value}" for value in option[name] or ()]
    words += [f"--{name}" for name in ("lf", "stepwise") if option.get(name)]
    return shlex.join(words)
