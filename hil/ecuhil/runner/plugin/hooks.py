"""The pytest plugin's entry point, and the hooks that give each test of ours its verdict.

It loads in every pytest run on the machine. Until one of its fixtures, marks or options is used,
it imports nothing heavy and prints nothing. It only keeps stale bytecode from being used, and
pytest out of result folders. Both must begin before the first conftest.py is imported.
"""

import sys
from collections.abc import Generator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import pytest

from ecugen.errors import InputError
from ecuhil.bench.user_modules import is_ecuproofs, no_stale_bytecode, user_modules
from ecuhil.core.clause import CLAUSE_MARK
from ecuhil.runner.plugin import fixtures, result_folders, selection, standalone
from ecuhil.runner.plugin.ecu_options import OPTION_VALUES, WORKER_INPUT, add_options
from ecuhil.runner.plugin.fixtures import CALL, CASE, case_of
from ecuhil.runner.plugin.selection import LISTING, is_ours
from ecuhil.runner.plugin.state import INPUTS, SETTINGS, as_usage_error, file_watch, for_the_session
from ecuhil.runner.settings import SessionSettings
from ecuhil.runner.vehicle_choice import vehicle_line

_MODULES = pytest.StashKey[tuple[list[ModuleType], dict[str, ModuleType]]]()  # all, and the user's
_LISTING_SENT = pytest.StashKey[bool]()
_WORKER_OPTIONS = "ecuproof_options"


def pytest_addoption(parser: pytest.Parser, pluginmanager: pytest.PytestPluginManager) -> None:
    """The earliest hook: pytest goes on to refuse a bad option, and to import the user's code."""
    add_options(parser)
    for plugin in (fixtures, result_folders, selection):
        pluginmanager.register(plugin)
    if isinstance(config := pluginmanager.get_plugin("pytestconfig"), pytest.Config):
        for_the_session(config, no_stale_bytecode())
        if pluginmanager.is_blocked(standalone.NAME):  # by a command of ours
            file_watch(config)
        else:
            pluginmanager.register(standalone, standalone.NAME)
            standalone.set_earlier_results_aside(config)


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config: pytest.Config) -> None:
    """A worker's options read as the main process's do, before any conftest.py is configured."""
    vars(config.option).update(getattr(config, "workerinput", {}).get(_WORKER_OPTIONS, {}))


@pytest.hookimpl(trylast=True)
def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", f"{CLAUSE_MARK}: set by ecuhil's @clause")
    config.addinivalue_line("markers", "long: a bench test with it runs only with -m long")
    if not hasattr(config, "workerinput"):
        config.pluginmanager.register(_VehiclesUsed())
    elif data := config.workerinput.get(WORKER_INPUT):
        config.stash[SETTINGS] = SessionSettings.from_data(data)
    if not (session := config.stash.get(SETTINGS, None)):
        return
    if session.out:
        from ecuhil.results.evidence.inputs import ProcessInputs
        from ecuhil.results.evidence.store import Store

        config.stash[INPUTS] = ProcessInputs(Store(session.out), file_watch(config))
    if session.pack_suites:
        from ecuhil.runner.plugin import pack_suites

        config.pluginmanager.register(pack_suites)


@pytest.hookimpl(optionalhook=True, tryfirst=True)
def pytest_configure_node(node: Any) -> None:
    if session := node.config.stash.get(SETTINGS, None):
        node.workerinput[WORKER_INPUT] = session.to_data()
        if node.config.pluginmanager.is_blocked(standalone.NAME):
            node.workerinput[_WORKER_OPTIONS] = node.config.stash[OPTION_VALUES]


class _VehiclesUsed:
    """Names them at the end: with xdist, only the reports show whether a test used any."""

    def __init__(self) -> None:
        self._lines: set[str] = set()

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._lines.update(getattr(report, "ecu_vehicles", ()))

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        config = terminalreporter.config
        if self._lines and config.pluginmanager.is_blocked(standalone.NAME):
            with suppress(InputError):  # the command has named its own
                self._lines.discard(vehicle_line(config.stash[SETTINGS].settings.vehicle))
        for line in sorted(self._lines):
            terminalreporter.write_line(f"ecuproof: {line}")


def pytest_collection_finish(session: pytest.Session) -> None:
    config = session.config
    if hasattr(config, "workeroutput") and LISTING in config.stash:
        config.workeroutput["ecu_listing"] = config.stash[LISTING]  # it may report on no test
    _keep_sources(config, [item.path for item in session.items])


def _keep_sources(config: pytest.Config, test_files: Sequence[Path] = ()) -> None:
    """Copies the user's modules that this run has imported so far. A pack's are not the user's."""
    if inputs := config.stash.get(INPUTS, None):
        from ecuhil.runner.pack_files import is_a_packs, pack_with_test

        plugins = config.pluginmanager.get_plugins()
        own_tests = config.stash[SETTINGS].own_tests
        with as_usage_error():
            inputs.add(p for p in test_files if not (is_ecuproofs(str(p)) or pack_with_test(p)))
            for file, module in _user_modules(config).items():
                # A plugin that pytest.ini names is imported before the watch begins.
                in_project = own_tests and Path(file).is_relative_to(config.rootpath)
                is_used = in_project or module in plugins or inputs.watch.versions(Path(file))
                if is_used and not is_a_packs(file):
                    inputs.add([Path(file)])


def _user_modules(config: pytest.Config) -> dict[str, ModuleType]:
    """Looking through all modules takes as long as a short test, and few tests import one."""
    imported = list(sys.modules.values())
    if _MODULES not in config.stash or config.stash[_MODULES][0] != imported:
        config.stash[_MODULES] = imported, user_modules()
    return config.stash[_MODULES][1]


def _phase(item: pytest.Item, when: str) -> Generator[None, None, None]:
    """Runs one phase of a test, then lets what the bench found decide pytest's outcome."""
    __tracebackhide__ = True
    try:
        with ExitStack() as phase:
            if when == "call":
                item.stash[CALL] = phase
                phase.callback(item.stash.__delitem__, CALL)
                if CASE in item.stash:
                    phase.enter_context(item.stash[CASE].run.counting_asserts())
            yield
    except (Exception, pytest.skip.Exception) as error:
        if CASE not in item.stash or not item.stash[CASE].takes_over(error):
            raise
    else:
        if CASE not in item.stash or when == "setup":
            return
    item.stash[CASE].conclude(when)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item: pytest.Item) -> Generator[None, None, None]:
    if is_ours(item):
        case_of(item)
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
    """What the main process needs is added to the reports, which an xdist worker sends it."""
    report = yield
    if LISTING in (stash := item.config.stash) and _LISTING_SENT not in stash:
        vars(report).update(ecu_listing=stash[LISTING])
        stash[_LISTING_SENT] = True
    if case := item.stash.get(CASE, None):
        with as_usage_error():
            case.complete(report, call)
        if call.when == "teardown":
            del item.stash[CASE]  # frees the simulation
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
