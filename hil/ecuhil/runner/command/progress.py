"""Tells whoever waits for a rig how long it will take."""

import io
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import redirect_stdout, suppress
from dataclasses import replace

import pytest

from ecugen.ecu.vehicle import Vehicle, load_vehicle
from ecugen.errors import InputError
from ecugen.files.resources import REFERENCE_MAP
from ecuhil.core.clause import clauses_of, id_of
from ecuhil.core.serial import outcome_from_json
from ecuhil.results.report.summary import standing
from ecuhil.runner.plugin.pack_suites import PackSuite
from ecuhil.runner.plugin.selection import is_ours
from ecuhil.runner.run import Runner
from ecuhil.runner.settings import Settings


def stand_in(vehicle: Vehicle, settings: Settings) -> Runner:
    """The ECU in `sil`, on which the tests are timed. Ours stands in for a supplier's."""
    if vehicle.supplied:
        ours = load_vehicle("n1-van" if vehicle.declared.get("category") == "N1" else "m1-sedan")
        vehicle = replace(
            vehicle, map=REFERENCE_MAP, calibration=ours.calibration, car=vehicle.car or ours.car
        )
    return Runner(vehicle, seed=settings.seed, overrides=settings.overrides)


class Progress:
    """A pytest plugin. It first runs the packs' tests in simulation, for their times."""

    def __init__(self, simulated: Runner, rigs: int) -> None:
        self._simulated, self._rigs = simulated, rigs
        self._left: dict[str, float] = {}  # seconds, by node id
        self._count, self._done, self._began = 0, 0, time.monotonic()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, object, object]:
        config = session.config
        self._terminal = config.pluginmanager.get_plugin("terminalreporter")
        if config.pluginmanager.has_plugin("dsession"):  # xdist collects in its workers alone
            session.perform_collect()
        if not (session.testsfailed or config.option.collectonly or config.option.setuponly):
            self._estimate([item for item in session.items if is_ours(item)])
        return (yield)

    def _estimate(self, items: Sequence[pytest.Item]) -> None:
        if any(item.getparent(PackSuite) for item in items):
            print("Timing the tests in simulation first.", flush=True)
            with redirect_stdout(io.StringIO()):
                self._left = dict(self._rehearsed(items))
        if self._left:
            others = len(items) - len(self._left)
            more = f" That leaves out {others} that cannot be timed." if others else ""
            tests = f"{len(self._left)} test{'s' * (len(self._left) != 1)}"
            print(f"Expect {tests} to take about {self.remaining}.{more}", flush=True)
            self._count, self._began = len(items), time.monotonic()

    def _rehearsed(self, items: Sequence[pytest.Item]) -> Iterator[tuple[str, float]]:
        """A user's own tests are not run unasked."""
        for item in items:
            if isinstance(item, pytest.Function) and item.getparent(PackSuite):
                given = item.callspec.params if hasattr(item, "callspec") else {}
                with suppress(InputError):  # it takes a fixture besides the bench
                    outcome = self._simulated.run(
                        item.obj, given, id=id_of(item), clauses=clauses_of(item)
                    )
                    yield item.nodeid, outcome.simulated_s

    @property
    def remaining(self) -> str:
        longest = max(self._left.values(), default=0.0)
        return _duration(max(sum(self._left.values()) / self._rigs, longest))

    @pytest.hookimpl(trylast=True)
    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if self._count and self._terminal and hasattr(report, "ecu_outcome"):
            test = outcome_from_json(report.ecu_outcome)
            self._left.pop(report.nodeid, None)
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
