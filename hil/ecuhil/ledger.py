"""Gathers the outcomes of one pytest session into results. What did not run is invalid."""

import re
import shlex
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import pytest

from ecugen.errors import InputError
from ecugen.vehicle import load_vehicle
from ecuhil.judgement import Judgement, Verdict
from ecuhil.marks import EXTRA
from ecuhil.plugin import plan
from ecuhil.regulations.r152 import repeats as r152
from ecuhil.report.serial import outcome_from_json
from ecuhil.report.summary import tally
from ecuhil.results import Outcome, Results
from ecuhil.settings import Settings, settings_of

SUITES = Path(__file__).parent / "suites"
QUOTAS = r152.QUOTAS


class Ledger:
    """A pytest plugin for the main process. It reads only reports, so xdist makes no difference."""

    def __init__(self) -> None:
        self.results: Results | None = None  # once the session has finished
        self._order: list[str] = []  # node ids, as collected
        self._ids: dict[str, str] = {}
        self._outcomes: dict[str, Outcome] = {}
        self._prerequisites: dict[str, dict[str, float]] = {}
        self._finished: set[str] = set()
        self._crashed: set[str] = set()
        self._mishaps: list[Outcome] = []

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        self._order = [item.nodeid for item in session.items]
        self._ids = plan(session)

    @pytest.hookimpl(optionalhook=True)
    def pytest_xdist_node_collection_finished(self, ids: Sequence[str]) -> None:
        self._order = list(ids)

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
        if report.when == "teardown":
            self._finished.add(node)
        if hasattr(report, "ecu_outcome"):
            self._outcomes[node] = outcome_from_json(report.ecu_outcome)
            self._prerequisites[node] = vars(report)["ecu_prerequisites"]
        elif report.failed and not hasattr(report, "ecu_invalid") and node not in self._crashed:
            # A test that uses no bench shows nothing of the ECU, but its failure must not be lost.
            self._outcomes[node] = Outcome(self._id(node), Judgement(failures=[_cause(report)]))

    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        tests = self._tests(_why_not_run(session, exitstatus, bool(self._mishaps)))
        tests += sorted(self._mishaps, key=lambda mishap: mishap.id)
        subject = _subject(settings_of(session.config))
        results = Results("test", subject, tests)
        if selection := _selection(session.config):
            subject["selection"] = selection
            results.notes.append(f"The verdict covers only the tests selected by: {selection}")
        for quota in QUOTAS:
            quota.apply(results)
        if not tests:
            tests.append(_invalid(f"{EXTRA}/selection", "No test of the ECU was selected."))
        elif exitstatus != pytest.ExitCode.OK and results.verdict is Verdict.PASS:
            tests.append(_invalid(f"{EXTRA}/session", f"pytest ended with status {exitstatus:d}."))
        elif exitstatus == pytest.ExitCode.OK and results.verdict is Verdict.FAIL:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED  # a quota, which no one test can show
        self.results = results

    def _id(self, node: str) -> str:
        return self._ids.get(node, f"{EXTRA}/{node}")

    def _tests(self, why_not_run: str) -> list[Outcome]:
        tests = {}
        for node in dict.fromkeys([*self._order, *self._outcomes]):
            if node in self._crashed:
                tests[node] = _invalid(self._id(node), "The process that ran the test crashed.")
            elif node in self._outcomes:
                tests[node] = self._outcomes[node]
            elif node not in self._finished:
                tests[node] = _invalid(self._id(node), f"The test did not run: {why_not_run}.")
        uses = Counter(test.id for test in tests.values())
        for node, test in tests.items():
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


class WritingLedger(Ledger):
    """For `--ecu-out`."""

    def __init__(self, out: Path) -> None:
        super().__init__()
        self._out = out
        self._last_line = ""

    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        from ecuhil.report.folder import write_results

        super().pytest_sessionfinish(session, exitstatus)
        assert self.results
        try:
            report = write_results(self.results, self._out)
        except InputError as error:
            self._last_line = str(error)
            session.exitstatus = pytest.ExitCode.USAGE_ERROR
        else:
            self._last_line = f"{self.results.verdict.upper()}: {tally(self.results)}. See {report}"

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        terminalreporter.write_line(f"ecuproof: {self._last_line}")


def _subject(settings: Settings) -> dict[str, str | int]:
    subject: dict[str, str | int] = {"vehicle": settings.vehicle}
    if Path(settings.vehicle).is_absolute():
        with suppress(InputError):  # the tests have said what is wrong with the file
            name = load_vehicle(settings.vehicle).name
            subject = {"vehicle": name, "vehicle_file": settings.vehicle}
    subject |= {"target": settings.target, "seed": settings.seed}
    if settings.overrides:
        subject["overrides"] = shlex.join(settings.overrides)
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
