"""The fixtures `bench`, `compiled` and `replay`. Each imports what it needs when it is used."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from ecuhil.bench.bench import Bench
from ecuhil.bench.untraced import untraced
from ecuhil.core.judgement import Judgement
from ecuhil.results.evidence.file_watch import watching_files
from ecuhil.runner.plugin.ecu_options import session_settings
from ecuhil.runner.plugin.state import CONTEXT, INPUTS
from ecuhil.runner.settings import input_files, pinned
from ecuhil.runner.vehicle_choice import vehicle_line

if TYPE_CHECKING:
    from ecuhil.core.results import Results
    from ecuhil.runner.compiled.builds import Builds
    from ecuhil.runner.compiled.function import CompiledFunction
    from ecuhil.runner.plugin.case import Case
    from ecuhil.runner.run_context import RunContext

CASE = pytest.StashKey["Case"]()
CALL = pytest.StashKey[ExitStack]()  # there while the test's own function runs
_BUILDS = pytest.StashKey["Builds"]()
_VEHICLE_LINES = pytest.StashKey[list[str]]()  # none if a command has built the ECU


def case_of(item: pytest.Item) -> Case:
    from ecuhil.runner.plugin.case import Case

    if CASE not in item.stash:
        inputs = item.config.stash.get(INPUTS, None)
        item.stash[CASE] = Case(item, inputs.store if inputs else None)
    return item.stash[CASE]


@pytest.fixture
def _ecu_case(request: pytest.FixtureRequest) -> Case:
    """Also tells a test that uses our fixtures from one that has a `bench` of its own."""
    if CASE not in request.node.stash and (call := request.node.stash.get(CALL, None)):
        call.enter_context(case_of(request.node).run.counting_asserts(under_way=True))
    return case_of(request.node)


@pytest.fixture(scope="session")
def _ecu_context(pytestconfig: pytest.Config) -> RunContext:
    from ecuhil.runner.run_context import RunContext

    stash = pytestconfig.stash
    if CONTEXT not in stash:
        settings = session_settings(pytestconfig).settings
        stash[_VEHICLE_LINES] = [vehicle_line(settings.vehicle)]
        builds = stash.get(_BUILDS, None)
        vehicle, unit = (builds and builds.units.get(())) or (None, None)
        stash[CONTEXT] = RunContext(settings, vehicle, unit=unit)
        # Not with the fixture: the last test's CAN logs are stored after its teardown.
        pytestconfig.add_cleanup(stash[CONTEXT].close)
        if inputs := stash.get(INPUTS, None):
            inputs.add(input_files(settings.vehicle, [settings.target]))
    return stash[CONTEXT]


@pytest.fixture
def bench(
    _ecu_case: Case, _ecu_context: RunContext, pytestconfig: pytest.Config
) -> Iterator[Bench]:
    """A powered ECU in a car at rest, with the ignition off."""
    _ecu_case.vehicles += pytestconfig.stash.get(_VEHICLE_LINES, [])
    _ecu_case.identities = _ecu_context.identities
    with closing(_ecu_case.run.open_bench(_ecu_context)) as opened:
        yield opened


@pytest.fixture(scope="session")
def _ecu_builds(pytestconfig: pytest.Config) -> Builds:
    from ecuhil.runner.compiled.builds import Builds

    inputs = pytestconfig.stash.get(INPUTS, None)
    builds = Builds(
        session_settings(pytestconfig).settings, inputs.add if inputs else lambda files: None
    )
    return pytestconfig.stash.setdefault(_BUILDS, builds)


@pytest.fixture
def compiled(
    _ecu_case: Case, _ecu_builds: Builds, request: pytest.FixtureRequest
) -> Callable[..., CompiledFunction]:
    """One function's C alone: compiled("bas") of the vehicle, or compiled("fluid.py") with none."""
    from ecuhil.runner.compiled.function import CompiledFunction

    settings = session_settings(request.config).settings

    def load(function: str | Path, overrides: Sequence[str] = ()) -> CompiledFunction:
        if context := request.config.stash.get(CONTEXT, None):
            _ecu_builds.units.setdefault((), (context.vehicle, context.unit))
        if isinstance(function, Path) or function.endswith(".py"):
            function = Path(pinned(str(function), request.path.parent)).resolve()
        else:
            _ecu_case.vehicles.append(vehicle_line(settings.vehicle))
        with untraced():  # an assert in the function's file is none of the test's
            build = _ecu_builds.get(function, overrides)
        if (
            build.identity and settings.target.capabilities.host_build
        ):  # any other target has more to say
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

    settings = session_settings(pytestconfig).settings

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
        _ecu_case.run.require_pass(results)
        return results

    return run
