"""Gathers the outcomes of one pytest session into results. What did not run is invalid."""

import re
import shlex
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecuhil.core.clause import EXTRA
from ecuhil.core.judgement import Judgement, Verdict
from ecuhil.core.results import Outcome, Results
from ecuhil.core.rules.registry import quotas_of
from ecuhil.core.serial import outcome_from_json
from ecuhil.results.evidence.records import Record
from ecuhil.runner.plugin.hooks import UNSELECTED, plan
from ecuhil.runner.settings import settings_of, targets_of

SUITES = Path(__file__).parents[2] / "packs"


class Ledger:
    """A pytest plugin for the main process. It reads only reports, so xdist makes no difference."""

    def __init__(self, done: Sequence[Record] = ()) -> None:
        """`done` are the tests of an earlier part of this run."""
        self.results: Results | None = None  # once the session has finished
        self._order: list[str] = []  # node ids, as collected
        self._ids: dict[str, str] = {}
        self._outcomes: dict[str, Outcome] = {record.node: record.outcome for record in done}
        self._prerequisites = {record.node: record.prerequisites for record in done}
        self.identities: dict[str, str] = {}
        self.interrupted = False
        self._declared: dict[str, Any] = {}
        self.unselected: set[str] = set()
        self._finished: set[str] = set()
        self._crashed: set[str] = set()
        self._mishaps: list[Outcome] = []

    def pytest_sessionstart(self, session: pytest.Session) -> None:
        self._config = session.config
        self._subject = _subject(session.config)
        self._is_shipped = session.config.option.file_or_dir == [str(SUITES)]
        with suppress(InputError):  # the tests will say what is wrong with the file
            self._declared = load_vehicle(settings_of(session.config).vehicle).declared

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        self._ids = plan(session)
        self.unselected.update(session.config.stash.get(UNSELECTED, ()))
        self.collected([item.nodeid for item in session.items])

    @pytest.hookimpl(optionalhook=True)
    def pytest_xdist_node_collection_finished(self, ids: Sequence[str]) -> None:
        self.collected(ids)

    def collected(self, nodes: Sequence[str]) -> None:
        self._order = list(nodes)

    @pytest.hookimpl(optionalhook=True)
    def pytest_handlecrashitem(self, crashitem: str) -> None:
        self._crashed.add(crashitem)

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if not report.passed:
            deed = "skipped" if report.skipped else "could not collect"
            reason = f"pytest {deed} {report.nodeid or 'the tests'}: {_cause(report)}"
            self._mishaps.append(_invalid(f"{EXTRA}/collection/{report.nodeid}", reason))

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        node = report.nodeid
        self._ids |= getattr(report, "ecu_plan", {})
        self.unselected.update(getattr(report, "ecu_unselected", ()))
        if report.when == "teardown":
            self._finished.add(node)
        if hasattr(report, "ecu_outcome"):
            self._outcomes[node] = outcome_from_json(report.ecu_outcome)
            self._prerequisites[node] = vars(report)["ecu_prerequisites"]
            self.identities = self.identities or vars(report)["ecu_identities"]
        elif report.failed and not hasattr(report, "ecu_invalid") and node not in self._crashed:
            # A test that uses no bench shows nothing of the ECU, but its failure must not be lost.
            self._outcomes[node] = Outcome(self._id(node), Judgement(failures=[_cause(report)]))

    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        results = self._results(_why_not_run(session, exitstatus, bool(self._mishaps)))
        tests = results.tests
        if exitstatus == pytest.ExitCode.NO_TESTS_COLLECTED and self._outcomes:
            exitstatus = pytest.ExitCode.OK  # resumed, with nothing left to do
        if not tests:
            tests.append(_invalid(f"{EXTRA}/selection", "No test of the ECU was selected."))
        elif exitstatus != pytest.ExitCode.OK and results.verdict is Verdict.PASS:
            tests.append(_invalid(f"{EXTRA}/session", f"pytest ended with status {exitstatus:d}."))
        elif exitstatus == pytest.ExitCode.OK and results.verdict is Verdict.FAIL:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED  # a quota, which no one test can show
        self.results = results

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        self.interrupted = excinfo.type is KeyboardInterrupt

    @property
    def ran(self) -> list[Outcome]:
        ids = {test.id for test in self._outcomes.values()}
        return [test for test in self._tests("") if test.id in ids]

    def unfinished(self) -> Results:
        """What is to stand if the process is killed now."""
        results = self._results("the run has not come to it, or was cut off")
        results.tests.append(_invalid(f"{EXTRA}/session", "The run has not finished."))
        return results

    def _results(self, why_not_run: str) -> Results:
        tests = self._tests(why_not_run) + sorted(self._mishaps, key=lambda mishap: mishap.id)
        results = Results("test", self._subject | self.identities, tests, declared=self._declared)
        if self._is_shipped:
            results.unselected = self.unselected
        else:  # a user's own test of a clause does not stand for all of ours
            results.unselected = {clause for test in tests for clause in test.clauses}
        if selection := self._subject.get("selection"):
            results.notes.append(f"The verdict covers only the tests selected by: {selection}")
        for quota in quotas_of(self._declared):
            quota.apply(results)
        return results

    def _command(self, node: str, id: str) -> str:
        settings = settings_of(self._config)
        words = ["ecuproof", "test", settings.vehicle, "--target", settings.target]
        words += [f"--seed={settings.seed}", *(f"--set={each}" for each in settings.overrides)]
        words += ["--can-log", "--out=results-again", "--"]
        words += ["-k", id] if self._is_shipped else [str(self._config.rootpath / node)]
        marks = self._config.option.markexpr
        return shlex.join(words + (["-m", marks] if marks else []))

    def _id(self, node: str) -> str:
        return self._ids.get(node, f"{EXTRA}/{node}")

    def _tests(self, why_not_run: str) -> list[Outcome]:
        tests = {}
        for node in dict.fromkeys([*self._order, *self._outcomes]):
            if node in self._crashed:
                tests[node] = _invalid(self._id(node), "The process that ran the test crashed.")
            elif node in self._outcomes:
                tests[node] = replace(self._outcomes[node])
            elif node not in self._finished:
                tests[node] = _invalid(self._id(node), f"The test did not run: {why_not_run}.")
        uses = Counter(test.id for test in tests.values())
        for node, test in tests.items():
            test.rerun = self._command(node, test.id)
            if uses[test.id] > 1:
                test.id += f" ({node})"
        # By id, since other plugins shuffle. A prerequisite's time counts once, for the first test.
        ordered = sorted(tests.items(), key=lambda entry: _natural(entry[1].id))
        counted: set[str] = set()
        for node, test in ordered:
            times = self._prerequisites.get(node, {})
            test.simulated_s += sum(times[name] for name in times if name not in counted)
            counted.update(times)
        return [test for _, test in ordered]


def _subject(config: pytest.Config) -> dict[str, str | int]:
    settings = settings_of(config)
    subject: dict[str, str | int] = {"vehicle": settings.vehicle}
    if Path(settings.vehicle).is_absolute():
        with suppress(InputError):  # the tests have said what is wrong with the file
            name = load_vehicle(settings.vehicle).name
            subject = {"vehicle": name, "vehicle_file": settings.vehicle}
    subject |= {"target": ", ".join(targets_of(config)), "seed": settings.seed}
    if settings.overrides:
        subject["overrides"] = shlex.join(settings.overrides)
    if selection := _selection(config):
        subject["selection"] = selection
    return subject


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


def _selection(config: pytest.Config) -> str:
    option = vars(config.option)
    words = [path for path in option["file_or_dir"] if path != str(SUITES)]
    for flag, name in (("-k", "keyword"), ("-m", "markexpr")):
        words += [flag, option[name]] if option[name] else []
    for name in ("deselect", "ignore", "ignore_glob"):
        words += [f"--{name.replace('_', '-')}={value}" for value in option[name] or ()]
    words += [f"--{name}" for name in ("lf", "stepwise") if option.get(name)]
    return shlex.join(words)
