"""The pytest plugin: the `bench` and `replay` fixtures, and the verdicts of tests that use them.

It loads in every pytest run on the machine. Until one of its fixtures, marks or options is used,
it imports nothing heavy and changes nothing.
"""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from ecugen.errors import InputError
from ecuhil.bench import Bench
from ecuhil.marks import CLAUSE_MARK, clauses_of, id_of

if TYPE_CHECKING:
    from ecuhil.case import Case
    from ecuhil.evidence.store import Store
    from ecuhil.results import Results
    from ecuhil.station import Station

STATION = pytest.StashKey["Station"]()
STORE: pytest.StashKey[Store] = pytest.StashKey()
UNSELECTED = pytest.StashKey[list[str]]()  # the clauses of tests that -k and its kin left out
_CASE = pytest.StashKey["Case"]()
_PLAN = pytest.StashKey[dict[str, str]]()


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("ecuproof").addoption
    add("--ecu-vehicle", metavar="VEHICLE", help="a vehicle file or a built-in name")
    add("--ecu-target", action="append", metavar="TARGET", help="where it runs (default: sil)")
    add("--ecu-seed", type=int, default=0, metavar="N", help="seeds all noise (default: 0)")
    add("--ecu-set", action="append", metavar="KEY=VALUE", help="overrides a calibration value")
    add("--ecu-out", metavar="DIR", help="writes the result folder there")
    add("--ecu-watch", action="append", metavar="NAME", help="plots a value inside a sil ECU")
    add("--ecu-can-log", action="store_true", help="keeps a simulated target's CAN traffic too")
    add("--ecu-done", help=argparse.SUPPRESS)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", f"{CLAUSE_MARK}: set by ecuhil's @clause")
    config.addinivalue_line("markers", "long: a bench test with it runs only with -m long")
    if config.option.ecu_out is not None:
        from ecuhil.evidence.store import Store

        config.stash[STORE] = Store(config.invocation_params.dir / config.option.ecu_out)
    if not hasattr(config, "workerinput"):
        _add_main_plugins(config)


def _add_main_plugins(config: pytest.Config) -> None:
    if config.option.ecu_target:
        from ecuhil.settings import targets_of
        from ecuhil.sharing import Sharing

        try:
            sharing = Sharing(targets_of(config), len(config.getoption("tx", None) or ()))
        except InputError as error:
            raise pytest.UsageError(str(error)) from error
        config.pluginmanager.register(sharing)
    if STORE in config.stash:
        from ecuhil.evidence.folder import ResultFolder
        from ecuhil.keeping import KeepingLedger, SpeakingLedger

        if not any(isinstance(each, KeepingLedger) for each in config.pluginmanager.get_plugins()):
            config.pluginmanager.register(SpeakingLedger(ResultFolder(config.stash[STORE].out)))


@pytest.fixture
def _ecu_case(request: pytest.FixtureRequest) -> Case:
    """Also tells a test that uses our fixtures from one that has a `bench` of its own."""
    return _case(request.node)


@pytest.fixture(scope="session")
def _ecu_station(pytestconfig: pytest.Config) -> Station:
    from ecuhil.settings import settings_of
    from ecuhil.station import Station

    settings = settings_of(pytestconfig)
    ready = pytestconfig.stash.get(STATION, None)
    if ready and ready.settings == settings:
        return ready
    station = Station(settings)
    # Not with the fixture: the last test's CAN logs are stored after its teardown.
    pytestconfig.add_cleanup(station.close)
    return station


@pytest.fixture
def bench(_ecu_case: Case, _ecu_station: Station) -> Iterator[Bench]:
    """A powered ECU in a car at rest, with the ignition off."""
    _ecu_case.bench = Bench(_ecu_station, _ecu_case.outcome)
    _ecu_case.identities = _ecu_station.identities
    yield _ecu_case.bench
    _ecu_case.bench.close()


@pytest.fixture
def replay(_ecu_case: Case, pytestconfig: pytest.Config) -> Callable[..., Results]:
    """Replays a CAN log, as in replay(log, map=, dbcs=, expect=). Only a pass returns."""
    from ecuhil.replay.run import replay_log
    from ecuhil.settings import settings_of

    settings = settings_of(pytestconfig)

    def run(log: str | Path, **given: Any) -> Results:
        options: dict[str, Any] = {"vehicle": settings.vehicle, "target": settings.target} | given
        options |= {key: Path(given[key]) for key in ("map", "expect") if given.get(key)}
        options["overrides"] = [*given.get("overrides", ()), *settings.overrides]
        results = replay_log(Path(log), **options)
        _ecu_case.require_pass(results)
        return results

    return run


def _is_ours(item: pytest.Item) -> bool:
    fixtures = getattr(item, "fixturenames", ())
    return "_ecu_case" in fixtures or item.get_closest_marker(CLAUSE_MARK) is not None


def _case(item: pytest.Item) -> Case:
    from ecuhil.case import Case

    if _CASE not in item.stash:
        item.stash[_CASE] = Case(item, item.config.stash.get(STORE, None))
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


def plan(session: pytest.Session) -> dict[str, str]:
    """The id of each of our tests, by pytest's node id."""
    return {item.nodeid: id_of(item) for item in session.items if _is_ours(item)}


def _phase(item: pytest.Item, when: str) -> Generator[None, None, None]:
    """Runs one phase of a test, then lets what the bench found decide pytest's outcome."""
    __tracebackhide__ = True
    try:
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
        vars(report).update(case.fields_for(report, call))
        if call.when == "teardown":
            del item.stash[_CASE]  # frees the simulation
    return report


@pytest.hookimpl(tryfirst=True)
def pytest_report_teststatus(report: pytest.TestReport) -> tuple[str, str, str] | None:
    if report.failed and getattr(report, "ecu_invalid", False):
        return "failed" if report.when == "call" else "error", "I", "INVALID"
    return None
