"""The side of a bench that its maker sees: its session's start and end, and its accounts."""

from __future__ import annotations

from contextlib import ExitStack
from typing import TYPE_CHECKING

from ecugen.errors import InputError
from ecuhil.core.clause import EXTRA

if TYPE_CHECKING:  # these load the plant, which a pytest run that does not use us must be spared
    from ecuhil.bench.expect import Expectation
    from ecuhil.bench.feeding import Feeding
    from ecuhil.bench.session import Run, Session
    from ecuhil.core.results import Outcome


class BenchLifecycle:
    """The session starts on first use, so that a test's prerequisites can have the ECU first."""

    def __init__(self, run: Run, outcome: Outcome) -> None:
        self._run, self._outcome = run, outcome
        self._first_clause = next(iter(outcome.clauses), EXTRA)
        self._expectations: list[Expectation] = []
        self._accounted_s = 0.0
        self._car: int | None = None
        self._opened: Session | None = None
        self._feeding: Feeding | None = None
        self._at_close = ExitStack()
        self.prerequisite_times: dict[str, float] = {}

    @property
    def seed(self) -> int:
        return self._run.seed

    def choose_car(self, number: int) -> None:
        """The car's spread and noise then follow from this, and not from the seed and the id."""
        self._require_unused("choose_car")
        self._car = self._outcome.conditions["car"] = number

    def calibrate(self, *overrides: str) -> None:
        """Sets values as `--set` does, for this test alone and with no new build."""
        self._require_unused("calibrate")
        if self.prerequisite_times or not overrides:
            raise InputError('Call bench.calibrate("FUNCTION.KEY=VALUE") before any prerequisite.')
        if not (run := self._run.calibrated(overrides)):
            raise InputError("bench.calibrate works on a plain sil alone. Use --set.")
        self._run, conditions = run, self._outcome.conditions
        conditions["calibration"] = " ".join(
            [str(conditions.get("calibration", "")), *overrides]
        ).strip()

    def _require_unused(self, method: str) -> None:
        if self._opened:
            raise InputError(f"The car is already in use. Call bench.{method} before all else.")

    def advise_if_supplied(self) -> bool:
        """Takes a shipped extra test out of the verdict on an ECU that we did not build."""
        self._outcome.advice = self._run.supplied
        return self._outcome.advice

    def account(self) -> None:
        """Adds the time that has passed to the outcome, and any expectation left unchecked."""
        elapsed = self._opened.elapsed if self._opened else 0.0
        self._outcome.simulated_s += elapsed - self._accounted_s
        self._accounted_s = elapsed
        self._outcome.judgement.invalid += [
            f'bench.expect("{expectation.signal}") checks nothing by itself. '
            "Call one of its checks, such as .off() or .steady(within=1.0)."
            for expectation in self._expectations
            if not expectation.used
        ]
        self._expectations.clear()

    def close(self) -> None:
        """Leaves the ECU safe, and completes the outcome."""
        feeding, self._feeding = self._feeding, None
        with ExitStack() as last:
            if feeding:
                last.callback(feeding.close)
            last.callback(self._at_close.close)
            if feeding:
                feeding.report(self._outcome)

    def _start_session(self) -> Session:
        self._opened = session = self._run.start(self._outcome, self._car)
        self._at_close.callback(session.close)
        return session

    def _cite(self, clause: str | None) -> str:
        """The clause for a check. One that the check names is added to the test's clauses."""
        if clause and clause not in self._outcome.clauses:
            self._outcome.clauses.append(clause)
        return clause or self._first_clause
