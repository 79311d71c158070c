"""Writes the result folder as the run goes on, so that a killed run leaves one that opens."""

import time
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pytest

from ecugen.errors import InputError
from ecuhil.core.clause import EXTRA
from ecuhil.core.judgement import Judgement
from ecuhil.core.results import Outcome
from ecuhil.results.evidence.folder import ResultFolder
from ecuhil.results.evidence.inputs import Input, changed, keep_input
from ecuhil.results.evidence.out_folder import withdraw_pass
from ecuhil.results.report.files import NAMES
from ecuhil.runner.plugin.result_collector import ResultCollector
from ecuhil.runner.plugin.state import INPUTS, as_usage_error
from ecuhil.runner.settings import SessionSettings, input_files

# Simulated tests can end faster than a report is written. Their own records are never put off.
# The report may take this share of the run, and the head start more. A rig leaves the CPU idle.
_SAVING_SHARE, _SAVING_SHARE_ON_A_RIG, _HEAD_START_S = 0.01, 0.05, 0.5


class ResultWriter(ResultCollector):
    def __init__(
        self, session: SessionSettings, folder: ResultFolder, added_paths: Sequence[str] = ()
    ) -> None:
        super().__init__(session, added_paths)
        self.folder = folder
        # What the run begins its folder with. None if the folder has been resumed.
        self.request: dict[str, Any] | None = {}
        self.said: list[str] = []  # lines for the terminal
        self.error: InputError | None = None  # why the folder could not be finished
        on_a_rig = session.settings.target.capabilities.real_time
        self._saving_s = 0.0
        self._saving_share = _SAVING_SHARE_ON_A_RIG if on_a_rig else _SAVING_SHARE

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionstart(self, session: pytest.Session) -> None:
        super().pytest_sessionstart(session)
        config, files = session.config, []
        self._inputs = inputs = config.stash[INPUTS]
        self._began = time.monotonic()
        with suppress(InputError):  # the tests will say what is wrong with the files
            files = input_files(self._session.settings.vehicle, self._session.targets)
        with as_usage_error():
            if self.request is not None:
                self.said = self.folder.begin(self.request)
            self.folder.add_inputs(keep_input(inputs.store, inputs.watch, path) for path in files)
            inputs.add([config.inipath] if config.inipath and config.inipath.stat().st_size else [])
        self._save()

    def collected(self, nodes: Sequence[str]) -> None:
        if list(nodes) != self._order:  # each worker tells of the same ones
            super().collected(nodes)
            self._save()

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        super().pytest_runtest_logreport(report)
        if inputs := getattr(report, "ecu_inputs", ()):
            with as_usage_error():
                self.folder.add_inputs(Input(*fields) for fields in inputs)
        allowed_s = _HEAD_START_S + self._saving_share * (time.monotonic() - self._began)
        if report.when == "teardown" and self._saving_s < allowed_s:
            self._save()

    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        super().pytest_sessionfinish(session, exitstatus)
        assert self.results
        try:
            self.folder.add_inputs(self._inputs.take())
            if reasons := [changed(path) for path in self.folder.changed_inputs()]:
                self.results.tests.append(Outcome(f"{EXTRA}/inputs", Judgement(invalid=reasons)))
                session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED
            cut_off = self._interrupted or not self._finished.issuperset(self._order)
            self.folder.finish(self.results, cut_off)
        except InputError as error:
            self.error = error
            session.exitstatus = pytest.ExitCode.USAGE_ERROR
            with suppress(InputError):
                withdraw_pass(self.folder.out)

    def _save(self) -> None:
        began = time.process_time()  # a busy machine is no reason to save less often
        with as_usage_error():
            self.folder.add_inputs(self._inputs.take())
            self.folder.save(self.unfinished())
        self._saving_s += time.process_time() - began


def check_junit_path(option: Namespace, out: Path) -> None:
    theirs = getattr(option, "xmlpath", None)
    if theirs and Path(theirs).resolve() in (out.resolve() / name for name in NAMES):
        raise InputError(f"--junit-xml {theirs}: ecuproof writes that file. Choose another name.")
