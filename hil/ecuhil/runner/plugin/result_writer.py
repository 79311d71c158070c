"""A ledger that writes the result folder as the run goes on."""

import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pytest

from ecugen.errors import InputError
from ecuhil.core.clause import EXTRA
from ecuhil.core.judgement import Judgement
from ecuhil.core.results import Outcome
from ecuhil.results.evidence.file_watch import FileWatch
from ecuhil.results.evidence.folder import ResultFolder
from ecuhil.results.evidence.inputs import Input, changed, keep_input
from ecuhil.results.evidence.out_folder import withdraw_pass
from ecuhil.results.evidence.records import Record
from ecuhil.results.report.files import NAMES, REPORT
from ecuhil.results.report.summary import tally
from ecuhil.runner.plugin.hooks import INPUTS, as_usage_error
from ecuhil.runner.plugin.ledger import Ledger
from ecuhil.runner.settings import input_files, settings_of, targets_of

# Simulated tests can end faster than a report is written. Their own records are never put off.
_SAVING_SHARE = 0.05


class KeepingLedger(Ledger):
    """With the tests that are `done`, it goes on with a folder that has been resumed.

    `watch` has seen the files being read for an ECU that was built before pytest started.
    """

    def __init__(
        self,
        folder: ResultFolder,
        request: dict[str, Any] | None = None,
        done: Sequence[Record] | None = None,
        watch: FileWatch | None = None,
    ) -> None:
        super().__init__(done or ())
        self._folder, self._request, self._resumed = folder, request or {}, done is not None
        self._watch = watch
        self._began, self._saving_s = time.monotonic(), 0.0
        self.said: list[str] = []
        self.error: InputError | None = None

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionstart(self, session: pytest.Session) -> None:
        super().pytest_sessionstart(session)
        config, files = session.config, []
        self._inputs = inputs = config.stash[INPUTS]
        with suppress(InputError):  # the tests will say what is wrong with the files
            files = input_files(settings_of(config).vehicle, targets_of(config))
        with as_usage_error():
            if not self._resumed:
                self.said = self._folder.begin(self._request)
            watch = self._watch or inputs.watch
            self._folder.add_inputs(keep_input(inputs.store, watch, path) for path in files)
            inputs.add([config.inipath] if config.inipath and config.inipath.stat().st_size else [])
        self._save()

    def collected(self, nodes: Sequence[str]) -> None:
        super().collected(nodes)
        self._save()

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        super().pytest_runtest_logreport(report)
        if inputs := getattr(report, "ecu_inputs", ()):
            with as_usage_error():
                self._folder.add_inputs(Input(*fields) for fields in inputs)
        allowed_s = _SAVING_SHARE * (time.monotonic() - self._began)
        if report.when == "teardown" and self._saving_s < allowed_s + 1.0:
            self._save()

    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        super().pytest_sessionfinish(session, exitstatus)
        assert self.results
        try:
            self._folder.add_inputs(self._inputs.take())
            if reasons := [changed(path) for path in self._folder.changed_inputs()]:
                self.results.tests.append(Outcome(f"{EXTRA}/inputs", Judgement(invalid=reasons)))
                session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED
            cut_off = self.interrupted or not self._finished.issuperset(self._order)
            self._folder.finish(self.results, cut_off)
        except InputError as error:
            self.error = error
            session.exitstatus = pytest.ExitCode.USAGE_ERROR
            with suppress(InputError):
                withdraw_pass(self._folder.out)

    def _save(self) -> None:
        began = time.process_time()  # a busy machine is no reason to save less often
        with as_usage_error():
            self._folder.add_inputs(self._inputs.take())
            self._folder.save(self.unfinished())
        self._saving_s += time.process_time() - began


def check_junit_path(config: pytest.Config, out: Path) -> None:
    theirs = config.getoption("xmlpath", None)
    if theirs and Path(theirs).resolve() in (out.resolve() / name for name in NAMES):
        raise InputError(f"--junit-xml {theirs}: ecuproof writes that file. Choose another name.")


class SpeakingLedger(KeepingLedger):
    """For plain pytest with `--ecu-out`, where no command of ours has the last word."""

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        assert self.results
        report = self._folder.out / REPORT
        verdict = f"{self.results.verdict.upper()}: {tally(self.results)}. See {report}"
        unsteady = map(changed, self._folder.changed_inputs())
        for line in (*self.said, *unsteady, self.error or verdict):
            terminalreporter.write_line(f"ecuproof: {line}")
