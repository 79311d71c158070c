"""Drives the ECU with a suite or a log, and says what that leaves uncompared."""

from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecuhil.core.judgement import Verdict
from ecuhil.recordings.replay.run import replay_log
from ecuhil.results.report.summary import reason
from ecuhil.runner.back_to_back.findings import Findings, findings
from ecuhil.runner.command.session import NOT_STARTED, Command, Started, run_session
from ecuhil.runner.options import check_overrides, given_twice, take
from ecuhil.runner.plugin.ecu_options import CommandOptions
from ecuhil.runner.plugin.result_collector import ResultCollector
from ecuhil.runner.plugin.selection import ids_by_node
from ecuhil.runner.run_context import RunContext
from ecuhil.runner.settings import SessionSettings, target_named
from ecuhil.runner.vehicle_choice import vehicle_line
from ecuhil.targets.sil.compared import Comparison


class _ComparedSuite(Command):
    """It is a pytest plugin too, which notices the tests whose ECU is not compared."""

    def __init__(self, comparison: Comparison, held: ExitStack) -> None:
        self._comparison, self._held = comparison, held
        self.collector: ResultCollector | None = None
        self.gaps: list[str] = []

    def check(self, session: SessionSettings, option: Namespace) -> list[str]:
        settings = session.settings
        print(vehicle_line(settings.vehicle), flush=True)
        if session.targets != (target_named(),) or settings.watch:
            raise InputError(
                "One of pytest's --ecu options would run tests on an ECU that is not compared. "
                "Leave it out, after -- and in pytest's configuration. The target is always sil, "
                "and nothing is watched."
            )
        _built(settings.vehicle)
        self.collector = ResultCollector(session)
        return []

    def start(self, session: SessionSettings) -> Started:
        context = RunContext(session.settings, comparison=self._comparison)
        self._held.callback(context.close)
        return Started(session, context, [self.collector, self])

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        ids = ids_by_node(session.items)
        self.gaps = [
            f"{ids[item.nodeid]}: its replay is not compared. Deselect it, and give --log its log."
            for item in session.items
            if item.nodeid in ids and "replay" in getattr(item, "fixturenames", ())
        ]


def over_suite(
    vehicle: str | None,
    seed: int | None,
    overrides: Sequence[str],
    pytest_args: Sequence[str],
    picked: Sequence[str],
) -> Findings:
    for name, given in (("--ecu-vehicle", vehicle), ("--ecu-seed", seed)):
        if given is not None and take(pytest_args, name)[0]:
            raise given_twice(name)
    check_overrides([*overrides, *take(pytest_args, "--ecu-set")[0]])
    comparison = Comparison(picked)
    with ExitStack() as held:
        suite = _ComparedSuite(comparison, held)
        # In this process alone: a worker would build an ECU of its own, which nothing compares.
        run_session(suite, CommandOptions(vehicle, (), seed, overrides), [*pytest_args, "-n0"])
    if not (results := suite.collector and suite.collector.results):
        raise InputError(NOT_STARTED)
    failed = [
        f"{test.id} failed, so the comparison gives no pass: {reason(test)}"
        for test in results.tests
        if test.verdict is Verdict.FAIL
    ]
    return findings(comparison, results, [*failed, *suite.gaps])


def over_log(
    vehicle: str,
    log: Path,
    signal_map: Path | None,
    dbcs: Sequence[str],
    overrides: Sequence[str],
    picked: Sequence[str],
) -> Findings:
    comparison = Comparison(picked)
    given = log, _built(vehicle), signal_map, dbcs
    return findings(comparison, replay_log(*given, overrides=overrides, comparison=comparison))


def _built(vehicle: str) -> str:
    if (described := load_vehicle(vehicle)).supplied:
        raise InputError(
            f"{described.path}: it has no calibration, so its ECU is a supplier's, with no Python "
            "to compare. Name a vehicle whose ECU is generated."
        )
    return vehicle
