"""One run at one point, reduced to what a search needs. Worker processes make them."""

import multiprocessing
import os
import re
import signal
import sys
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from ecugen.errors import InputError
from ecuhil.bench.user_modules import user_modules
from ecuhil.core.judgement import Judgement, Verdict
from ecuhil.core.results import Outcome
from ecuhil.core.rules.operating_range import Between, Point
from ecuhil.results.report.summary import NOT_ASSESSED, reasons
from ecuhil.runner.explore.spaces import find_spaces, parse_sweeps
from ecuhil.runner.run_context import RunContext
from ecuhil.runner.scenario_run import ScenarioRun
from ecuhil.runner.settings import Settings

_CLAUSE = re.compile(r"(\S+ ){0,4}\S+: ")
_NUMBER_OR_RUN = re.compile(r"\[[^]]*\]|-?\d+(\.\d+)?")


@dataclass(frozen=True)
class Request:
    settings: Settings
    runs: int
    scenarios: Sequence[Path] = ()
    wanted: Sequence[str] = ()
    sweeps: Sequence[str] = ()


@dataclass(frozen=True)
class Trial:
    point: Point
    car: int
    verdict: str
    simulated_s: float = 0.0
    reason: str = ""  # the first
    # By measurement, as "R152 5.2.1.4: impact_speed (km/h)". Of several alike, the least.
    margins: dict[str, float] = field(default_factory=dict)

    @property
    def kind(self) -> str:
        """The same for two runs that went wrong in the same way."""
        clause = _CLAUSE.match(self.reason)
        start = clause.end() if clause else 0
        return self.reason[:start] + _NUMBER_OR_RUN.sub("", self.reason[start:])


class Batch(NamedTuple):
    trials: list[Trial]
    modules: list[str]  # the user's files, if a run may have imported another


class Explorer:
    """The built ECU and the ranges, in one process."""

    def __init__(self, request: Request) -> None:
        self._modules = 0
        self.context = context = RunContext(request.settings)
        try:
            swept = {k: self._checked(k, v) for k, v in parse_sweeps(request.sweeps).items()}
            self.spaces = find_spaces(context.declared, request.scenarios, request.wanted, swept)
        except BaseException:
            context.close()
            raise

    def close(self) -> None:
        self.context.close()

    def _checked(self, key: str, ends: Between) -> Between:
        """A value that takes no fraction is swept in whole numbers."""
        whole = [int(end) if end.is_integer() else end for end in (ends.low, ends.high)]
        for end in whole:
            try:
                calibrated = self.context.calibrated([f"{key}={end}"])
            except InputError as error:
                raise InputError(str(error).replace("--set ", "--sweep ", 1)) from None
            if not calibrated:
                raise InputError(f"--sweep works on sil alone, and not {self.context.target}.")
        middle = (ends.low + ends.high) / 2
        try:
            self.context.calibrated([f"{key}={middle}"])
        except InputError:
            return replace(ends, whole=True, plain=middle)
        return replace(ends, plain=middle)

    def outcome(self, id: str, point: Point, car: int) -> Outcome:
        space = self.spaces[id]
        run = ScenarioRun(space.id, space.clauses, space.file, space.module)
        run.execute(self.context, space.drive, {"point": point, "car": car})
        return run.outcome

    def trial(self, id: str, point: Point, car: int) -> Trial:
        outcome = self.outcome(id, point, car)
        is_judged = outcome.verdict in (Verdict.PASS, Verdict.FAIL)
        margins = _margins(outcome.judgement) if is_judged else {}
        reason = next(iter(reasons(outcome)), "")
        verdict = NOT_ASSESSED if outcome.not_assessed else outcome.verdict.value
        return Trial(point, car, verdict, outcome.simulated_s, reason, margins)

    def trials(self, id: str, asked: Sequence[tuple[Point, int]]) -> Batch:
        self.context.stores_calls = False
        try:
            trials = [self.trial(id, *each) for each in asked]
        finally:
            self.context.stores_calls = True
        known, self._modules = self._modules, len(sys.modules)
        return Batch(trials, [] if known == self._modules else [*user_modules()])


def _margins(judgement: Judgement) -> dict[str, float]:
    least: dict[str, float] = {}
    for each in judgement.measurements:
        is_flat = each.value == 0 == each.max  # no impact, say, which tells not how near one was
        if each.can_miss_narrowly and not is_flat and (margin := each.margin) is not None:
            name = each.name.partition("[")[0] + f" ({each.unit})" * bool(each.unit)
            key = f"{each.clause}: {name}" if each.clause else name
            least[key] = min(float(margin), least.get(key, margin))
    return least


_explorer: Explorer  # that of a worker process


def start_worker(request: Request) -> None:
    global _explorer
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the main process ends its workers
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _explorer = Explorer(request)


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)


def trials_in_worker(id: str, asked: Sequence[tuple[Point, int]]) -> Batch:
    return _explorer.trials(id, asked)
