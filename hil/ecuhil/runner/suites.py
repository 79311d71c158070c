"""`ecuproof test`: readies the targets and the result folder, and runs the tests."""

from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecuhil.core.results import Results, told_apart
from ecuhil.results.evidence.folder import ResultFolder
from ecuhil.results.evidence.out_folder import clear, is_unfinished, moved
from ecuhil.runner.command.progress import Progress, stand_in
from ecuhil.runner.command.session import NOT_STARTED, Command, Started, run_session
from ecuhil.runner.pack_files import outside_versions
from ecuhil.runner.plugin.ecu_options import CommandOptions
from ecuhil.runner.plugin.result_collector import ResultCollector
from ecuhil.runner.plugin.result_writer import ResultWriter, check_junit_path
from ecuhil.runner.plugin.rig_pool import RigPool, check_sharing, check_workers
from ecuhil.runner.run_context import RunContext
from ecuhil.runner.settings import SessionSettings, input_files
from ecuhil.runner.vehicle_choice import vehicle_line
from ecuhil.targets.connection import ECU_IDENTITY
from ecuhil.targets.pool import reserved_pool

_ON_ALL_CORES = ["-nlogical", "--maxprocesses=8", "--dist=worksteal"]


@dataclass
class SuiteCommand(Command):
    given: CommandOptions
    pytest_args: Sequence[str]
    with_paths: Sequence[Path]  # the user's tests, to run beside the packs' suites
    out: Path | None
    resume: bool = False
    out_is_default: bool = False  # so the configuration of the user's tests may name another
    _held: ExitStack = field(default_factory=ExitStack, init=False)
    _collector: ResultCollector | None = field(default=None, init=False)

    def run(self) -> Results:
        with self._held:
            run_session(self, self.given, self.pytest_args, self._added_paths)
        return self._results()

    @property
    def _added_paths(self) -> list[str]:
        return [f"./{path}" if str(path)[0] in "-@" else str(path) for path in self.with_paths]

    def choose_out(self, configured: Path | None) -> Path | None:
        if self.out_is_default and (out := configured or self.out):
            self.out = out
            # An unfinished run moves only as the new one begins, so a typo does not hide it.
            if not (self.resume or is_unfinished(out)):
                for line in moved(clear(out)):
                    print(line, flush=True)
        return self.out

    def check(self, session: SessionSettings, option: Namespace) -> list[str]:
        settings, targets = session.settings, session.targets
        print(vehicle_line(settings.vehicle), flush=True)
        self._vehicle = load_vehicle(settings.vehicle)
        check_sharing(targets)
        for target in targets:
            target.check(self._vehicle, settings.overrides, settings.watch)
        for path in self.with_paths:
            if not Path(str(path).partition("::")[0]).exists():
                raise InputError(f"--with {path}: there is no such file or folder. Correct it.")
        if self.out:
            check_junit_path(option, self.out)
            self._collector = ResultWriter(session, ResultFolder(self.out), self._added_paths)
        else:
            self._collector = ResultCollector(session, self._added_paths)
        return self._workers(session, option)

    def _workers(self, session: SessionSettings, option: Namespace) -> list[str]:
        targets, asked = session.targets, getattr(option, "numprocesses", "no xdist")
        if isinstance(asked, int):
            check_workers(targets, asked)
        if len(targets) > 1:
            return ["-n", str(len(targets)), "--dist=worksteal"]
        # For a whole run alone: a few tests are over before a worker has started.
        is_whole_run = not self.pytest_args and asked is None
        return _ON_ALL_CORES if is_whole_run and not targets[0].capabilities.exclusive else []

    def start(self, session: SessionSettings) -> Started:
        settings, targets, collector = session.settings, session.targets, self._collector
        assert collector
        writer = collector if isinstance(collector, ResultWriter) else None
        request = self._request(session)
        inputs = input_files(settings.vehicle, targets) if self.resume else []
        if writer and self.resume:
            writer.folder.resume(request, inputs)  # refuses before a rig is touched
        plugins: list[object] = [collector, RigPool(session)]
        if targets[0].capabilities.real_time and session.pack_suites:
            simulated = self._held.enter_context(stand_in(self._vehicle, settings))
            plugins.append(Progress(simulated, len(targets)))
        context, collector.identities = self._open(session)
        if writer:
            request[ECU_IDENTITY] = collector.identities[ECU_IDENTITY]
            self._held.enter_context(writer.folder.claimed())
            writer.request = None if self.resume else request
            writer.done = writer.folder.resume(request, inputs) if self.resume else []
        done = (
            id for r in collector.done for id in (r.outcome.id, told_apart(r.outcome.id, r.node))
        )
        return Started(replace(session, done=frozenset(done)), context, plugins)

    def start_again(self, session: SessionSettings, option: Namespace) -> Started:
        self._held.close()
        print("A conftest.py or a plugin has changed the settings.", flush=True)
        self.check(session, option)
        return self.start(session)

    def _request(self, session: SessionSettings) -> dict[str, Any]:
        """What a resumed run must have in common with its first part."""
        return session.settings.to_data() | {
            "target": [*map(str, session.targets)],
            "pytest": list(self.pytest_args),
            "with": self._added_paths or None,
            "packs": (session.pack_suites and outside_versions()) or None,
        }

    def _open(self, session: SessionSettings) -> tuple[RunContext | None, dict[str, str]]:
        """Tries every target before any test. Of several, each is left to a worker to open."""
        settings = session.settings
        if len(session.targets) > 1:
            pool = reserved_pool(session.targets, self._vehicle, settings.overrides)
            return None, self._held.enter_context(pool)
        context = self._held.enter_context(closing(RunContext(settings, self._vehicle)))
        return context, context.identities

    def _results(self) -> Results:
        collector = self._collector
        if not (collector and collector.results):
            raise InputError(NOT_STARTED)
        if isinstance(collector, ResultWriter):
            if collector.error:
                raise collector.error
            for line in collector.said:
                print(line)
        return collector.results
