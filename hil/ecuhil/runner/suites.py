"""`ecuproof test`: readies the targets and the result folder, and runs the tests."""

import io
from collections.abc import Sequence
from contextlib import ExitStack, closing, redirect_stdout
from dataclasses import asdict, replace
from pathlib import Path

import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecugen.files.resources import REFERENCE_MAP
from ecuhil.core.results import Results
from ecuhil.results.evidence.file_watch import watching_files
from ecuhil.results.evidence.folder import ResultFolder
from ecuhil.runner.plugin.ledger import Ledger
from ecuhil.runner.plugin.result_writer import KeepingLedger
from ecuhil.runner.plugin.rig_pool import check_sharing
from ecuhil.runner.progress import Progress
from ecuhil.runner.run_context import RunContext
from ecuhil.runner.session import NOT_STARTED, check_arguments, read_configuration, run_pytest
from ecuhil.runner.settings import Settings, ecu_options, input_files, is_equipment, settings_of
from ecuhil.runner.vehicle_choice import vehicle_line
from ecuhil.targets.pool import reserved_pool
from ecuhil.targets.registry import parse_target

_ECU = "ecu_identity"


class _Identities:
    """A pytest plugin. If a conftest.py changes the options, the tests build another ECU."""

    def __init__(self, ledger: Ledger, settings: Settings, identities: dict[str, str]) -> None:
        self._ledger, self._settings, self._identities = ledger, settings, identities

    def pytest_configure(self, config: pytest.Config) -> None:
        if settings_of(config) == self._settings:
            self._ledger.identities = self._identities


def run_suites(
    vehicle: str | None,
    targets: Sequence[str],
    seed: int | None,
    overrides: Sequence[str],
    pytest_args: Sequence[str],
    out: Path | None = None,
    resume: bool = False,
    can_log: bool = False,
    watch: Sequence[str] = (),
) -> Results:
    options = ecu_options(vehicle, targets, seed, overrides, can_log, watch)
    settings, names, _ = read_configuration([*options, *pytest_args])
    print(vehicle_line(settings.vehicle), flush=True)
    check_sharing(names)
    described = load_vehicle(settings.vehicle)
    for name in names:
        parse_target(name).check(described, settings.overrides, settings.watch)
    if pytest_args and described.functions:  # they are Python, and run as the ECU is built
        check_arguments(pytest_args)
    request = asdict(settings) | {"target": names, "pytest": list(pytest_args)}
    folder = ResultFolder(out) if out else None
    inputs = input_files(settings.vehicle, names) if resume else []
    if folder and resume:
        folder.resume(request, inputs)  # refuses before a rig is touched
    with ExitStack() as held:
        files = held.enter_context(watching_files()) if folder else None
        station, identities = _ready(settings, names, held)
        request[_ECU] = identities[_ECU]
        if folder:
            held.enter_context(folder.claimed())
        done = folder.resume(request, inputs) if folder and resume else None
        ledger = KeepingLedger(folder, request, done, files) if folder else Ledger()
        nodes = [record.node for record in done or ()]
        plugins: list[object] = [ledger, _Identities(ledger, settings, identities)]
        if parse_target(names[0]).capabilities.real_time:
            rehearsal = _rehearse(settings, pytest_args, nodes)
            ledger.unselected |= rehearsal.unselected  # workers with no test left to run never say
            if plan := {test.id: test.simulated_s for test in rehearsal.ran}:
                plugins.append(progress := Progress(plan, len(names)))
                print(f"Expect {len(plan)} tests to take about {progress.remaining}.", flush=True)
        options += ["-n", str(len(names)), "--dist=worksteal"] if len(names) > 1 else []
        options += [f"--ecu-out={out}"] if out else []
        run_pytest([*options, *(pytest_args or _on_all_cores(names))], station, plugins, nodes)
    if ledger.results is None:
        raise InputError(NOT_STARTED)
    if isinstance(ledger, KeepingLedger):
        if ledger.error:
            raise ledger.error
        for line in ledger.said:
            print(line)
    return ledger.results


def _ready(
    settings: Settings, targets: Sequence[str], held: ExitStack
) -> tuple[RunContext | None, dict[str, str]]:
    """Checks every target before any test. Of several, each is left to a worker to open again."""
    if len(targets) == 1:
        station = held.enter_context(closing(RunContext(settings)))
        return station, station.identities
    parsed, vehicle = [*map(parse_target, targets)], load_vehicle(settings.vehicle)
    return None, held.enter_context(reserved_pool(parsed, vehicle, settings.overrides))


def _on_all_cores(targets: Sequence[str]) -> list[str]:
    """For a whole run alone: a few tests are over before a worker has started."""
    return [] if is_equipment(targets[0]) else ["-nlogical", "--maxprocesses=8", "--dist=worksteal"]


def _rehearse(settings: Settings, pytest_args: Sequence[str], done: Sequence[str]) -> Ledger:
    """Runs the tests in `sil`, for their times. A user's own tests are not run unasked."""
    vehicle = load_vehicle(settings.vehicle)
    if not (vehicle.calibration or vehicle.functions):  # our ECU stands in for a supplier's
        ours = load_vehicle("n1-van" if vehicle.declared.get("category") == "N1" else "m1-sedan")
        vehicle = replace(
            vehicle, map=REFERENCE_MAP, calibration=ours.calibration, car=vehicle.car or ours.car
        )
    settings, ledger = replace(settings, target="sil", can_log=False, watch=()), Ledger()
    print("Timing the tests in simulation first.", flush=True)
    with closing(RunContext(settings, vehicle)) as station, redirect_stdout(io.StringIO()):
        options = ecu_options(settings.vehicle, [], settings.seed, settings.overrides)
        run_pytest([*options, *pytest_args], station, [ledger], done, shipped_only=True)
    if ledger.interrupted:
        raise KeyboardInterrupt
    return ledger
