"""The pytest plugin: the fixtures `bench`, `compiled` and `replay`, and their tests' verdicts.

It loads in every pytest run on the machine. Until one of its fixtures, marks or options is used,
it imports nothing heavy and prints nothing. It only keeps stale bytecode from being used, and
pytest out of result folders. Both must begin before the first conftest.py is imported.
"""

from __future__ import annotations

import argparse
import os
import re
import shlex
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pytest

from ecugen.errors import InputError
from ecuhil.bench.bench import Bench
from ecuhil.bench.untraced import untraced
from ecuhil.bench.user_modules import is_ecuproofs, no_stale_bytecode, user_modules
from ecuhil.core.clause import CLAUSE_MARK, clauses_of, id_of
from ecuhil.core.judgement import Judgement
from ecuhil.results.evidence.file_watch import FileWatch, watching_files
from ecuhil.results.evidence.out_folder import clear, is_unfinished, moved
from ecuhil.runner.options import check_ecu_options, take
from ecuhil.runner.plugin import collecting
from ecuhil.runner.vehicle_choice import vehicle_line

if TYPE_CHECKING:
    from ecuhil.core.results import Results
    from ecuhil.results.evidence.inputs import ProcessInputs
    from ecuhil.runner.compiled.builds import Builds
    from ecuhil.runner.compiled.function import CompiledFunction
    from ecuhil.runner.plugin.case import Case
    from ecuhil.runner.run_context import RunContext

STATION = pytest.StashKey["RunContext"]()
INPUTS: pytest.StashKey[ProcessInputs] = pytest.StashKey()  # only with --ecu-out
UNSELECTED = pytest.StashKey[list[str]]()  # the clauses of tests that -k and its kin left out
_CASE = pytest.StashKey["Case"]()
_BUILDS = pytest.StashKey["Builds"]()
_CALL = pytest.StashKey[ExitStack]()  # closed as the test's own function returns
_PLAN = pytest.StashKey[dict[str, str]]()
_WATCH = pytest.StashKey[FileWatch]()
_VEHICLE_LINES = pytest.StashKey[list[str]]()  # none if a command has built the station
T = TypeVar("T")


def pytest_addoption(parser: pytest.Parser, pluginmanager: pytest.PytestPluginManager) -> None:
    add = parser.getgroup("ecuproof").addoption
    add("--ecu-vehicle", metavar="VEHICLE", help="default: vehicle.toml if there is one")
    add("--ecu-target", action="append", metavar="TARGET", help="where it runs (default: sil)")
    add("--ecu-seed", type=int, default=0, metavar="N", help="seeds all noise (default: 0)")
    add("--ecu-set", action="append", metavar="KEY=VALUE", help="overrides a calibration value")
    add("--ecu-out", metavar="DIR", help="writes the result folder there")
    add("--ecu-watch", action="append", metavar="NAME", help="plots a value inside a sil ECU")
    add("--ecu-can-log", action="store_true", help="keeps a simulated target's CAN traffic too")
    add("--ecu-done", help=argparse.SUPPRESS)
    pluginmanager.register(collecting)
    # Here, as pytest goes on to refuse a bad option, and to import the user's modules.
    if isinstance(config := pluginmanager.get_plugin("pytestconfig"), pytest.Config):
        _for_the_run(config, no_stale_bytecode())
        if outs := _outs(config):
            config.stash[_WATCH] = _for_the_run(config, watching_files())
            if not take(config.invocation_params.args, "--ecu-done")[0]:  # else a command's job
                _clear(outs)


def _outs(config: pytest.Config) -> list[Path]:
    typed, configured = config.invocation_params.args, []
    if {"-h", "--help", "-V", "--version"} & set(typed):
        return []
    with suppress(ValueError):  # loaded before pytest has read its configuration
        configured = [*config.getini("addopts"), *shlex.split(os.getenv("PYTEST_ADDOPTS", ""))]
    names = take(typed, "--ecu-out")[0] or take(configured, "--ecu-out")[0][-1:]
    return [config.invocation_params.dir / name for name in names]


def _clear(outs: Sequence[Path]) -> None:
    """Workers find the folder held, and leave it."""
    for out in outs:
        with suppress(InputError):  # the run will say so when it comes to write there
            for line in moved(None if is_unfinished(out) else clear(out)):
                print(f"ecuproof: {line}", file=sys.stderr)


def _for_the_run(config: pytest.Config, context: AbstractContextManager[T]) -> T:
    held = ExitStack()
    config.add_cleanup(held.close)
    return held.enter_context(context)


@contextmanager
def as_usage_error() -> Iterator[None]:
    """pytest then prints the message alone, and stops."""
    try:
        yield
    except InputError as error:
        raise pytest.UsageError(str(error)) from error


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", f"{CLAUSE_MARK}: set by ecuhil's @clause")
    config.addinivalue_line("markers", "long: a bench test with it runs only with -m long")
    if config.option.ecu_out is not None:
        from ecuhil.results.evidence.inputs import ProcessInputs
        from ecuhil.results.evidence.store import Store

        store = Store(config.invocation_params.dir / config.option.ecu_out)
        watch = config.stash.get(_WATCH, None) or _for_the_run(config, watching_files())
        config.stash[INPUTS] = ProcessInputs(store, watch)
    if not hasattr(config, "workerinput"):
        with as_usage_error():
            _add_main_plugins(config)


def _add_main_plugins(config: pytest.Config) -> None:
    # A command of ours has checked its options, and said its vehicle.
    by_a_command = bool(config.option.ecu_done)
    if not by_a_command:
        check_ecu_options(config.invocation_params.args)
    config.pluginmanager.register(_VehiclesUsed(by_a_command))
    if config.option.ecu_target:
        from ecuhil.runner.plugin.rig_pool import Sharing
        from ecuhil.runner.settings import targets_of

        workers = len(config.getoption("tx", None) or ())
        config.pluginmanager.register(Sharing(targets_of(config), workers))
    if INPUTS in config.stash:
        from ecuhil.results.evidence.folder import ResultFolder
        from ecuhil.runner.plugin.result_writer import (
            KeepingLedger,
            SpeakingLedger,
            check_junit_path,
        )

        folder = ResultFolder(config.stash[INPUTS].store.out)
        check_junit_path(config, folder.out)
        if not any(isinstance(each, KeepingLedger) for each in config.pluginmanager.get_plugins()):
            _for_the_run(config, folder.claimed())
            config.pluginmanager.register(SpeakingLedger(folder))


class _VehiclesUsed:
    """Says so at the end: with xdist, only the reports show whether a test used any."""

    def __init__(self, one_is_said: bool) -> None:
        self._one_is_said = one_is_said
        self._lines: set[str] = set()

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._lines.update(getattr(report, "ecu_vehicles", ()))

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if self._lines and self._one_is_said:
            from ecuhil.runner.settings import settings_of

            with suppress(InputError):
                self._lines.discard(vehicle_line(settings_of(terminalreporter.config).vehicle))
        for line in sorted(self._lines):
            terminalreporter.write_line(f"ecuproof: {line}")


@pytest.fixture
def _ecu_case(request: pytest.FixtureRequest) -> Case:
    """Also tells a test that uses our fixtures from one that has a `bench` of its own."""
    if _CASE not in request.node.stash and (call := request.node.stash.get(_CALL, None)):
        call.enter_context(_case(request.node).counting_asserts(under_way=True))
    return _case(request.node)


@pytest.fixture(scope="session")
def _ecu_station(pytestconfig: pytest.Config) -> RunContext:
    from ecuhil.runner.run_context import RunContext
    from ecuhil.runner.settings import input_files, settings_of

    settings = settings_of(pytestconfig)
    station = pytestconfig.stash.get(STATION, None)
    if not station or station.settings != settings:
        pytestconfig.stash[_VEHICLE_LINES] = [vehicle_line(settings.vehicle)]
        builds = pytestconfig.stash.get(_BUILDS, None)
        vehicle, unit = (builds and builds.units.get(())) or (None, None)
        station = pytestconfig.stash[STATION] = RunContext(settings, vehicle, unit=unit)
        # Not with the fixture: the last test's CAN logs are stored after its teardown.
        pytestconfig.add_cleanup(station.close)
        if inputs := pytestconfig.stash.get(INPUTS, None):
            inputs.add(input_files(settings.vehicle, [settings.target]))
    return station


@pytest.fixture
def bench(
    _ecu_case: Case, _ecu_station: RunContext, pytestconfig: pytest.Config
) -> Iterator[Bench]:
    """A powered ECU in a car at rest, with the ignition off."""
    _ecu_case.vehicles += pytestconfig.stash.get(_VEHICLE_LINES, [])
    _ecu_case.bench = Bench(_ecu_station, _ecu_case.outcome)
    _ecu_case.identities = _ecu_station.identities
    yield _ecu_case.bench
    _ecu_case.bench.close()


@pytest.fixture(scope="session")
def _ecu_builds(pytestconfig: pytest.Config) -> Builds:
    from ecuhil.runner.compiled.builds import Builds
    from ecuhil.runner.settings import settings_of

    inputs = pytestconfig.stash.get(INPUTS, None)
    builds = Builds(settings_of(pytestconfig), inputs.add if inputs else lambda files: None)
    return pytestconfig.stash.setdefault(_BUILDS, builds)


@pytest.fixture
def compiled(
    _ecu_case: Case, _ecu_builds: Builds, request: pytest.FixtureRequest
) -> Callable[..., CompiledFunction]:
    """One function's C alone: compiled("bas") of the vehicle, or compiled("fluid.py") with none."""
    from ecuhil.runner.compiled.function import CompiledFunction
    from ecuhil.runner.settings import pinned, settings_of

    settings = settings_of(request.config)

    def load(function: str | Path, overrides: Sequence[str] = ()) -> CompiledFunction:
        station = request.config.stash.get(STATION, None)
        if station and station.settings == settings:
            _ecu_builds.units.setdefault((), (station.vehicle, station.unit))
        if isinstance(function, Path) or function.endswith(".py"):
            function = Path(pinned(str(function), request.path.parent)).resolve()
        else:
            _ecu_case.vehicles.append(vehicle_line(settings.vehicle))
        with untraced():  # an assert in the function's file is none of the test's
            build = _ecu_builds.get(function, overrides)
        if build.identity and settings.target == "sil":  # any other target has more to say
            _ecu_case.identities = {"ecu_identity": build.identity}
        note = f"The C of {build.name} ran alone on the host, {build.origin}."
        _ecu_case.outcome.judgement.extend(Judgement(notes=[note]))
        return CompiledFunction(build)

    return load


@pytest.fixture
def replay(_ecu_case: Case, pytestconfig: pytest.Config) -> Callable[..., Results]:
    """Replays a CAN log, as in replay(log, map=, dbcs=, expect=). Only a pass returns."""
    from ecuhil.recordings.replay.run import replay_log
    from ecuhil.results.evidence.inputs import keep_inputs_of
    from ecuhil.runner.settings import settings_of

    settings = settings_of(pytestconfig)

    def run(log: str | Path, **given: Any) -> Results:
        options: dict[str, Any] = {"vehicle": settings.vehicle, "target": settings.target} | given
        options |= {key: Path(given[key]) for key in ("map", "expect") if given.get(key)}
        options["overrides"] = [*given.get("overrides", ()), *settings.overrides]
        _ecu_case.vehicles.append(vehicle_line(options["vehicle"]))
        inputs = pytestconfig.stash.get(INPUTS, None)
        with watching_files() if inputs else nullcontext() as watch:
            results = replay_log(Path(log), **options)
        if inputs and watch:
            inputs.unreported += keep_inputs_of(results, inputs.store, watch)
        _ecu_case.require_pass(results)
        return results

    return run


def _is_ours(item: pytest.Item) -> bool:
    fixtures = getattr(item, "fixturenames", ())
    return "_ecu_case" in fixtures or item.get_closest_marker(CLAUSE_MARK) is not None


def _case(item: pytest.Item) -> Case:
    from ecuhil.runner.plugin.case import Case

    if _CASE not in item.stash:
        inputs = item.config.stash.get(INPUTS, None)
        item.stash[_CASE] = Case(item, inputs.store if inputs else None)
    return item.stash[_CASE]


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(
    config: pytest.Config, items: list[pytest.Item]
) -> Generator[None, None, None]:
    ours = [item for item in items if _is_ours(item)]
    for item in ours:
        item.extra_keyword_matches.add(id_of(item))
    left_out = set()
    if not re.search(r"\blong\b", config.option.markexpr):
        left_out = {item for item in ours if item.get_closest_marker("long")}
    if config.option.ecu_done:
        done = Path(config.option.ecu_done).read_text(encoding="utf-8").split("\n")
        left_out |= {item for item in ours if item.nodeid in done}
    if left_out:
        config.hook.pytest_deselected(items=[item for item in items if item in left_out])
        items[:] = [item for item in items if item not in left_out]
    yield
    if ours:
        unselected = set(ours) - left_out - set(items)
        config.stash[UNSELECTED] = sorted({c for item in unselected for c in clauses_of(item)})


def pytest_collection_finish(session: pytest.Session) -> None:
    session.config.stash[_PLAN] = plan(session)
    _keep_sources(session.config, [item.path for item in session.items])


def _keep_sources(config: pytest.Config, test_files: Sequence[Path] = ()) -> None:
    """Copies the user's modules that this run has imported so far."""
    if inputs := config.stash.get(INPUTS, None):
        with as_usage_error():
            inputs.add(path for path in test_files if not is_ecuproofs(str(path)))
            plugins = config.pluginmanager.get_plugins()
            for file, module in user_modules().items():
                # A plugin that pytest.ini names is imported before the watch begins.
                in_project = Path(file).is_relative_to(config.rootpath)
                if in_project or module in plugins or inputs.watch.versions(Path(file)):
                    inputs.add([Path(file)])


def plan(session: pytest.Session) -> dict[str, str]:
    """The id of each of our tests, by pytest's node id."""
    return {item.nodeid: id_of(item) for item in session.items if _is_ours(item)}


def _phase(item: pytest.Item, when: str) -> Generator[None, None, None]:
    """Runs one phase of a test, then lets what the bench found decide pytest's outcome."""
    __tracebackhide__ = True
    try:
        with ExitStack() as phase:
            if when == "call":
                item.stash[_CALL] = phase
                phase.callback(item.stash.__delitem__, _CALL)
                if _CASE in item.stash:
                    phase.enter_context(item.stash[_CASE].counting_asserts())
            yield
    except (Exception, pytest.skip.Exception) as error:
        if _CASE not in item.stash or not item.stash[_CASE].takes_over(error):
            raise
    else:
        if _CASE not in item.stash or when == "setup":
            return
    item.stash[_CASE].conclude(when)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item: pytest.Item) -> Generator[None, None, None]:
    if _is_ours(item):
        _case(item)
    yield from _phase(item, "setup")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    yield from _phase(item, "call")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(item: pytest.Item) -> Generator[None, None, None]:
    yield from _phase(item, "teardown")


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    """What the ledger needs rides on the reports, which are all that an xdist worker sends."""
    report = yield
    if ids := item.config.stash.get(_PLAN, None):
        vars(report).update(ecu_plan=ids, ecu_unselected=item.config.stash.get(UNSELECTED, []))
        del item.config.stash[_PLAN]
    if case := item.stash.get(_CASE, None):
        with as_usage_error():
            vars(report).update(case.fields_for(report, call))
        if call.when == "teardown":
            del item.stash[_CASE]  # frees the simulation
    if inputs := item.config.stash.get(INPUTS, None):
        if call.when == "teardown":
            _keep_sources(item.config)
        vars(report).update(ecu_inputs=[tuple(each) for each in inputs.take()])
    return report


@pytest.hookimpl(tryfirst=True)
def pytest_report_teststatus(report: pytest.TestReport) -> tuple[str, str, str] | None:
    if report.failed and getattr(report, "ecu_invalid", False):
        return "failed" if report.when == "call" else "error", "I", "INVALID"
    return None
