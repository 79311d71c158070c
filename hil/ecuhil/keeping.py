"""A ledger that writes the result folder as the run goes on."""

import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import pytest

from ecugen.errors import InputError
from ecuhil.evidence.folder import ResultFolder
from ecuhil.evidence.records import Record
from ecuhil.ledger import SUITES, Ledger
from ecuhil.report.files import REPORT
from ecuhil.report.summary import tally
from ecuhil.settings import input_files, settings_of, targets_of

# Simulated tests can end faster than a report is written. Their own records are never put off.
_SAVING_SHARE = 0.05


class KeepingLedger(Ledger):
    """With the tests that are `done`, it goes on with a folder that has been resumed."""

    def __init__(
        self,
        folder: ResultFolder,
        request: dict[str, Any] | None = None,
        done: Sequence[Record] | None = None,
    ) -> None:
        super().__init__(done or ())
        self._folder, self._request, self._resumed = folder, request or {}, done is not None
        self._began, self._saving_s = time.monotonic(), 0.0
        self.said: list[str] = []
        self.error: InputError | None = None

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionstart(self, session: pytest.Session) -> None:
        super().pytest_sessionstart(session)
        if not self._resumed:
            inputs: list[Path] = []
            with suppress(InputError):  # the tests will say what is wrong with the files
                inputs = input_files(
                    settings_of(session.config).vehicle, targets_of(session.config)
                )
            try:
                self.said = self._folder.begin(self._request, inputs)
                self._save()
            except InputError as error:
                raise pytest.UsageError(str(error)) from error

    def collected(self, nodes: Sequence[str]) -> None:
        super().collected(nodes)
        files = dict.fromkeys(self._config.rootpath / node.partition("::")[0] for node in nodes)
        plugins = self._config.pluginmanager.get_plugins()
        sources = sorted(Path(p.__file__ or "") for p in plugins if isinstance(p, ModuleType))
        files |= dict.fromkeys(path for path in sources if path.name == "conftest.py")
        self._folder.add_inputs(path for path in files if path.parent != SUITES)
        self._save()

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        super().pytest_runtest_logreport(report)
        allowed_s = _SAVING_SHARE * (time.monotonic() - self._began)
        if report.when == "teardown" and self._saving_s < allowed_s + 1.0:
            self._save()

    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        super().pytest_sessionfinish(session, exitstatus)
        assert self.results
        try:
            self._folder.finish(self.results)
        except InputError as error:
            self.error = error
            session.exitstatus = pytest.ExitCode.USAGE_ERROR

    def _save(self) -> None:
        began = time.process_time()  # a busy machine is no reason to save less often
        self._folder.save(self.unfinished())
        self._saving_s += time.process_time() - began


class SpeakingLedger(KeepingLedger):
    """For plain pytest with `--ecu-out`, where no command of ours has the last word."""

    def pytest_configure(self, config: pytest.Config) -> None:
        held = ExitStack()
        config.add_cleanup(held.close)
        try:
            held.enter_context(self._folder.claimed())
        except InputError as error:
            raise pytest.UsageError(str(error)) from error

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        assert self.results
        report = self._folder.out / REPORT
        verdict = f"{self.results.verdict.upper()}: {tally(self.results)}. See {report}"
        for line in (*self.said, self.error or verdict):
            terminalreporter.write_line(f"ecuproof: {line}")
