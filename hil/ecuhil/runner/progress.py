"""Tells whoever waits for a rig how long it will take."""

import time
from collections.abc import Mapping

import pytest

from ecuhil.core.serial import outcome_from_json
from ecuhil.results.report.summary import standing


class Progress:
    """A pytest plugin. `planned` has the seconds that each test took in a rehearsal, by its id."""

    def __init__(self, planned: Mapping[str, float], rigs: int) -> None:
        self._left, self._rigs = dict(planned), rigs
        self._count, self._done, self._began = len(planned), 0, time.monotonic()

    @property
    def remaining(self) -> str:
        longest = max(self._left.values(), default=0.0)
        return _duration(max(sum(self._left.values()) / self._rigs, longest))

    @pytest.hookimpl(trylast=True)
    def pytest_sessionstart(self, session: pytest.Session) -> None:
        self._terminal = session.config.pluginmanager.get_plugin("terminalreporter")

    @pytest.hookimpl(trylast=True)
    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if self._terminal and hasattr(report, "ecu_outcome"):
            test = outcome_from_json(report.ecu_outcome)
            self._left.pop(test.id, None)
            self._done += 1
            self._terminal.write(
                f" {self._done} of {self._count}: {standing(test)} {test.id}, after "
                f"{_duration(time.monotonic() - self._began)}; about {self.remaining} to go\n",
                flush=True,
            )


def _duration(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    if hours:
        return f"{hours} h {minutes:02} min"
    return f"{minutes} min" if seconds >= 100 else f"{seconds:.0f} s"
