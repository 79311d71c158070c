"""Drives the ECU with a suite or a log, and says what that leaves uncompared."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecuhil.core.judgement import Verdict
from ecuhil.recordings.replay.run import replay_log
from ecuhil.results.report.summary import reason
from ecuhil.runner.back_to_back.findings import Findings, findings
from ecuhil.runner.options import check_ecu_options
from ecuhil.runner.plugin.hooks import plan
from ecuhil.runner.plugin.ledger import Ledger
from ecuhil.runner.run_context import RunContext
from ecuhil.runner.session import NOT_STARTED, check_arguments, read_configuration, run_pytest
from ecuhil.runner.settings import Settings, ecu_options, settings_of
from ecuhil.runner.vehicle_choice import vehicle_line
from ecuhil.targets.sil.compared import Comparison


class _OneEcu:
    """A pytest plugin that notices tests which would run on an ECU with no Python beside it."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.gaps: list[str] = []

    def pytest_configure(self, config: pytest.Config) -> None:
        if settings_of(config) != self._settings:
            raise pytest.UsageError from InputError(
                "One of pytest's --ecu options would run tests on an ECU that is not compared. "
                "Leave it out, after -- and in pytest's configuration. The target is always sil, "
                "and nothing is watched."
            )

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        ids = plan(session)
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
    options = ecu_options(vehicle, [], seed, overrides)
    check_ecu_options([*options, *pytest_args])
    settings = replace(
        read_configuration([*options, *pytest_args]).settings, target="sil", watch=()
    )
    print(vehicle_line(settings.vehicle), flush=True)
    if load_vehicle(_built(settings.vehicle)).functions and pytest_args:
        check_arguments(pytest_args)
    comparison, ledger, one_ecu = Comparison(picked), Ledger(), _OneEcu(settings)
    with closing(RunContext(settings, comparison=comparison)) as station:
        # In this process alone: a worker would build an ECU of its own, which nothing compares.
        run_pytest([*options, *pytest_args, "-n0"], station, [ledger, one_ecu])
    if ledger.results is None:
        raise InputError(NOT_STARTED)
    failed = [
        f"{test.id} failed, so the comparison gives no pass: {reason(test)}"
        for test in ledger.results.tests
        if test.verdict is Verdict.FAIL
    ]
    return findings(comparison, ledger.results, [*failed, *one_ecu.gaps])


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
