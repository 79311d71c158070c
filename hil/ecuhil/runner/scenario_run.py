"""One run of a scenario, and every rule by which what it judged and raised becomes a verdict."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import UTC, datetime
from pathlib import Path
from traceback import walk_tb
from types import ModuleType
from typing import TYPE_CHECKING
from unittest import SkipTest

from ecugen.errors import InputError
from ecuhil.bench.asserts import AssertTracer, call_scenario, dropped_asserts
from ecuhil.bench.bench import Bench, Stop
from ecuhil.bench.user_modules import is_users
from ecuhil.core.clause import EXTRA
from ecuhil.core.ecu import TargetError
from ecuhil.core.judgement import Judgement, Measurement, Verdict, objects
from ecuhil.core.results import Outcome, Results
from ecuhil.runner.pack_files import pack_with_test, paths_of

if TYPE_CHECKING:
    from ecuhil.core.rules.pack import Pack
    from ecuhil.runner.run_context import RunContext

Scenario = Callable[..., object]  # called as scenario(bench, **parameters)


class ScenarioRun:
    """`execute` is a whole run. pytest calls a test itself, so its plugin takes the steps singly.

    `file` and `module` are where the scenario is written.
    """

    def __init__(
        self, id: str, clauses: Sequence[str], file: Path | None, module: ModuleType | None
    ) -> None:
        started = datetime.now(UTC).isoformat(timespec="seconds")
        self.outcome = Outcome(id, Judgement(), list(clauses), started=started)
        self.bench: Bench | None = None
        self._file, self._module = file, module
        self._pack: Pack | None = None
        self._asserts = AssertTracer(self._is_own, lambda: bool(self.outcome.judged))
        self._began = time.monotonic()

    def execute(
        self, context: RunContext, scenario: Scenario, parameters: Mapping[str, object]
    ) -> None:
        try:
            with self._noting_errors():
                bench = self.open_bench(context)
                with self.counting_asserts():
                    call_scenario(scenario, bench, parameters)
            self.settle(ran_to_its_end=True)
        finally:
            with self._noting_errors():
                if self.bench:
                    self.bench.close()
        self.settle(ran_to_its_end=False)

    @contextmanager
    def _noting_errors(self) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # pytest.skip and pytest.fail raise no Exception
            self.note(error)

    def open_bench(self, context: RunContext) -> Bench:
        """Raises Stop for a pack's test if the vehicle lacks the pack's table."""
        self.bench = bench = Bench(context, self.outcome)
        self._pack = pack = pack_with_test(self._file) if self._file else None
        if pack and self.outcome.id.startswith(f"{EXTRA}/"):
            bench.advise_if_supplied()
        if pack and pack.table not in context.declared.fitted:
            subject = _in_mid_sentence(pack.editions[0].subject)
            bench.not_applicable(f"The vehicle declares no {subject}.")
        return bench

    @property
    def prerequisite_times(self) -> dict[str, float]:
        return self.bench.prerequisite_times if self.bench else {}

    def counting_asserts(self, under_way: bool = False) -> AbstractContextManager[None]:
        """A test with clauses passes on no assert, so it is spared the tracing."""
        return nullcontext() if self.outcome.clauses else self._asserts.tracing(under_way)

    def _is_own(self, file: str) -> bool:
        """Whether it is written for this scenario, even if it is installed as libraries are."""
        if self._pack and any(map(Path(file).resolve().is_relative_to, paths_of(self._pack))):
            return True
        return bool(self._file and Path(file).parent == self._file.parent)

    def require_pass(self, results: Results) -> None:
        """Takes over the results of a replay, and ends the test unless they are a pass."""
        judgement = self.outcome.judgement
        for test in results.tests:
            if not test.not_applicable:
                judgement.extend(test.judgement)
                self.outcome.judged += test.judged
                self.outcome.can_logs += test.can_logs
                self.outcome.add_rig_figures(test.rig)
                self.outcome.conditions |= results.subject | test.conditions
        judgement.notes += [note for note in results.notes if note not in judgement.notes]
        self.outcome.simulated_s += sum(test.simulated_s for test in results.tests)
        if results.verdict is not Verdict.PASS:
            if not objects(judgement):
                judgement.invalid.append("The replay judged nothing.")
            raise Stop

    def needs_no_traceback(self, error: BaseException) -> bool:
        """Whether it is one of ours, whose message says all."""
        if self.bench:  # a replay should not have to import the plant
            from ecuhil.plant.commands.driver_commands import ManoeuvreError

            if isinstance(error, ManoeuvreError):
                return True
        return isinstance(error, Stop | InputError | TargetError)

    def note(self, error: BaseException) -> None:
        """A failed assert is a failure of the ECU. Any other exception makes the run invalid."""
        judgement = self.outcome.judgement
        if isinstance(error, Stop):  # the bench put the reason into the outcome before raising it
            return
        if self.needs_no_traceback(error):
            if str(error) not in judgement.invalid:  # a target notes its own faults
                judgement.invalid.append(str(error))
        elif isinstance(error, (SkipTest, *_raised_by_pytest("skip", "xfail"))):
            if not objects(judgement):
                judgement.invalid.append(f"pytest skipped the test: {error}")
        elif isinstance(error, (AssertionError, *_raised_by_pytest("fail"))):
            judgement.failures.append(
                str(error).strip() or f"An assert failed{self._place(error)}."
            )
        else:
            judgement.invalid.append(
                f"Bench error: {type(error).__name__}: {error}{self._place(error)}"
            )

    def _place(self, error: BaseException) -> str:
        """The last line of the scenario's own code that the error passed through."""
        for frame, line in reversed(list(walk_tb(error.__traceback__))):
            if is_users(file := frame.f_code.co_filename) or self._is_own(file):
                return f" ({Path(file).name}, line {line})"
        return ""

    @property
    def has_a_reason(self) -> bool:
        """Whether the outcome already says why it is no pass."""
        return bool(self.outcome.left_out) or objects(self.outcome.judgement)

    def settle(self, ran_to_its_end: bool) -> None:
        """Brings the outcome up to date. A scenario that ends with no check is invalid."""
        outcome = self.outcome
        if self.bench:
            self.bench.account()
        outcome.duration_s = round(time.monotonic() - self._began, 3)
        outcome.conditions.update(
            (key, str(value))
            for key, value in outcome.conditions.items()
            if not isinstance(value, str | int | float) and not hasattr(value, "tolist")
        )
        if objects(outcome.judgement):
            outcome.not_applicable = outcome.not_assessed = None  # what was found wrong stands
        if ran_to_its_end and not self.has_a_reason:
            self._require_a_check()

    def _require_a_check(self) -> None:
        judgement = self.outcome.judgement
        if files := dropped_asserts(self._module, self._is_own):
            judgement.invalid.append(
                f"Python's -O has dropped the asserts of {', '.join(files)}. "
                "Run without -O and PYTHONOPTIMIZE."
            )
        elif judgement.verdict is Verdict.PASS:
            return
        elif self.outcome.clauses:
            judgement.invalid.append(
                "Nothing was judged. A @clause test needs bench.expect, bench.judge or replay."
            )
        elif self._asserts.held:
            judgement.measurements.append(Measurement("failed_asserts", EXTRA, 0, "", max=0))
        elif self._asserts.displaced:
            judgement.invalid.append(
                "Nothing was judged, and a debugger kept the test's asserts from being seen."
            )
        else:
            judgement.invalid.append(
                "Nothing was judged, and no assert ran that could fail. "
                "Use bench.expect, bench.judge, replay or an assert."
            )


def _raised_by_pytest(*functions: str) -> list[type[BaseException]]:
    """A scenario can have called them only if pytest has been imported."""
    pytest = sys.modules.get("pytest")
    return [getattr(pytest, name).Exception for name in functions] if pytest else []


def _in_mid_sentence(subject: str) -> str:
    """A first word such as "ABS" keeps its capitals."""
    return subject[:1].lower() + subject[1:] if subject[1:2].islower() else subject
