"""A run without pytest: vehicle, scenario and parameters in, outcome out."""

import inspect
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Self

from ecugen.ecu.vehicle import Vehicle, load_vehicle
from ecugen.errors import InputError
from ecuhil.bench.user_modules import is_users
from ecuhil.core.clause import EXTRA
from ecuhil.core.ecu import TargetError
from ecuhil.core.results import Outcome, Results, told_apart
from ecuhil.core.rules.registry import pack_of
from ecuhil.results.evidence.file_watch import watching_files
from ecuhil.results.evidence.folder import keep_results
from ecuhil.runner.options import check_overrides
from ecuhil.runner.pack_files import is_a_packs, pack_with_test
from ecuhil.runner.run_context import RunContext
from ecuhil.runner.run_results import empty_results, reserved_ids, with_outcomes
from ecuhil.runner.scenario_marks import id_and_clauses
from ecuhil.runner.scenario_run import Scenario, ScenarioRun
from ecuhil.runner.settings import Settings, input_files, pinned
from ecuhil.targets.registry import DEFAULT_TARGET, parse_target


def run(
    vehicle: str | Path,
    scenario: Scenario,
    parameters: Mapping[str, object] | None = None,
    *,
    target: str | Path = DEFAULT_TARGET,
    seed: int = 0,
    overrides: Sequence[str] = (),
    id: str | None = None,
    clauses: Sequence[str] | None = None,
    out: str | Path | None = None,
) -> Outcome:
    """Builds the ECU and runs one scenario on it. With `out`, it writes a result folder there."""
    _check_call(scenario, parameters or {})
    with Runner(vehicle, target=target, seed=seed, overrides=overrides) as runner:
        outcome = runner.run(scenario, parameters, id=id, clauses=clauses)
        if out is not None:
            runner.write(out, [outcome])
    outcome.can_logs.clear()  # closing the runner has removed these files
    return outcome


class Runner:
    """Keeps one built ECU, and the prerequisites' results, over many runs. Use it in `with`."""

    def __init__(
        self,
        vehicle: str | Path | Vehicle,
        *,
        target: str | Path = DEFAULT_TARGET,
        seed: int = 0,
        overrides: Sequence[str] = (),
        can_log: bool = False,
    ) -> None:
        if isinstance(overrides, Mapping):
            raise InputError(
                'overrides is a list of texts, as in overrides=["aebs.enabled=false"].'
            )
        check_overrides(_listed("overrides", overrides), "The override")
        name = pinned(str(vehicle.path if isinstance(vehicle, Vehicle) else vehicle), Path.cwd())
        settings = Settings(name, parse_target(str(target)), seed, tuple(overrides), can_log)
        with watching_files() as self._watch:
            described = vehicle if isinstance(vehicle, Vehicle) else load_vehicle(name)
            self._empty = empty_results(settings, [settings.target], described)
            self._context: RunContext | TargetError
            try:
                self._context = RunContext(settings, described)
                self._empty.subject |= self._context.identities
            except TargetError as error:  # it makes each run invalid, as it does each pytest test
                self._context = error
        self._settings, self._reserved = settings, reserved_ids(described)
        self._scenario_files: set[Path] = set()
        self._timed_prerequisites: set[str] = set()
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Lets go of a rig, and removes the CAN logs that have not been written."""
        self._closed = True
        if isinstance(self._context, RunContext):
            self._context.close()

    def run(
        self,
        scenario: Scenario,
        parameters: Mapping[str, object] | None = None,
        *,
        id: str | None = None,
        clauses: Sequence[str] | None = None,
    ) -> Outcome:
        """Calls `scenario(bench, **parameters)` with a new car and ECU, seeded from the id.

        The id and the clauses are those that pytest would give the function, unless they are named.
        """
        self._require_open()
        _check_call(scenario, parameters := parameters or {})
        function = inspect.unwrap(scenario.func if isinstance(scenario, partial) else scenario)
        given = {**getattr(scenario, "keywords", {}), **parameters}
        marked_id, marked_clauses = id_and_clauses(function, given)
        if id is None:
            id = marked_id
        elif not (pack_of(id) or id.startswith(f"{EXTRA}/")):
            id = f"{EXTRA}/{id}"
        clauses = marked_clauses if clauses is None else _listed("clauses", clauses)
        module = inspect.getmodule(function)
        one = ScenarioRun(id, clauses, file := self._file_of(module), module)
        if isinstance(self._context, RunContext):
            one.execute(self._context, scenario, parameters)
        else:
            one.note(self._context)
        for name, seconds in one.prerequisite_times.items():
            if name not in self._timed_prerequisites:  # its time counts for the run that needed it
                self._timed_prerequisites.add(name)
                one.outcome.simulated_s += seconds
        if id in self._reserved and not (id == marked_id and file and pack_with_test(file)):
            name = getattr(function, "__name__", type(function).__name__)
            one.outcome.id = told_apart(id, f"{file.name if file else ''}::{name}")
        return one.outcome

    def write(self, out: str | Path, outcomes: Iterable[Outcome]) -> Results:
        """Writes a result folder. Results that are there already move to its earlier/N."""
        self._require_open()
        outcomes = list(outcomes)
        for id, uses in Counter(outcome.id for outcome in outcomes).most_common(1):
            if uses > 1:
                raise InputError(f"{uses} outcomes have the id {id}. Give each run its own id=.")
        results = with_outcomes(self._empty, outcomes, whole_suites=False)
        settings = self._settings
        own = (p for p in self._scenario_files if is_users(str(p)) and not is_a_packs(str(p)))
        results.inputs = [*input_files(settings.vehicle, [settings.target]), *sorted(own)]
        keep_results(results, Path(out), self._watch)
        return results

    def _file_of(self, module: object) -> Path | None:
        """Notes the file's state at its first use, so that `write` notices a later edit."""
        if not (name := getattr(module, "__file__", None)):
            return None
        if (file := Path(name).absolute()) not in self._scenario_files:
            self._scenario_files.add(file)
            self._watch.look(file)
        return file

    def _require_open(self) -> None:
        if self._closed:
            raise InputError("This Runner is closed. Call run and write inside its `with` block.")


def _check_call(scenario: Scenario, parameters: Mapping[str, object]) -> None:
    try:
        inspect.signature(scenario).bind("bench", **parameters)
    except TypeError as error:
        raise InputError(
            f"{getattr(scenario, '__name__', scenario)} cannot be called as "
            f"scenario(bench, **parameters): {error}. Correct the function or the parameters."
        ) from None


def _listed(name: str, texts: Sequence[str]) -> Sequence[str]:
    if isinstance(texts, str):
        raise InputError(f"{name} is a list. Write {name}=[{texts!r}].")
    return texts
