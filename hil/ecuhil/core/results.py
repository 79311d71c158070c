"""The outcome of one `test`, `explore`, `replay` or `evaluate`."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ParamSpec

from ecuhil.core.clause import EXTRA
from ecuhil.core.judgement import Judgement, Measurement, Verdict, overall
from ecuhil.core.requirement import Requirement

EXIT_STATUS = {Verdict.PASS: 0, Verdict.FAIL: 1, Verdict.INVALID: 3}
EXIT_BAD_INPUT = 2
# The ids of what stands in for tests that are not known.
SESSION = f"{EXTRA}/session"
COLLECTION = f"{EXTRA}/collection/"  # before the file that pytest could not collect
EXPLORED = f"{EXTRA}/explore/"  # before the id of a range that was searched

P = ParamSpec("P")


def told_apart(id: str, node: str) -> str:
    """The id of a test that shares its own with another, or with a pack's."""
    return f"{id} ({node})"


@dataclass(frozen=True)
class Judged:
    """One call of a judge, kept so that it can be made again."""

    judge: Callable[..., Judgement]
    args: tuple[Any, ...]
    kwargs: dict[str, Any]
    found: Judgement
    counts: bool = True  # False for that of a prerequisite


@dataclass
class Outcome:
    """One test."""

    id: str
    judgement: Judgement
    clauses: list[str] = field(default_factory=list)
    conditions: dict[str, str | int | float] = field(default_factory=dict)
    simulated_s: float = 0.0
    not_applicable: str | None = None  # why the test does not concern this vehicle
    not_assessed: str | None = None  # why the bench cannot run it
    advice: bool = False  # one of our extra tests, on an ECU that we did not build
    rerun: str | None = None  # the command
    rig: dict[str, str | int | float] = field(default_factory=dict)  # its name, lateness and load
    started: str | None = None  # UTC, in ISO 8601
    duration_s: float | None = None  # on the wall
    # For the result folder, which takes these over.
    judged: list[Judged] = field(default_factory=list, compare=False, repr=False)
    can_logs: list[str] = field(default_factory=list)  # paths of temporary candump files
    files: list[str] = field(default_factory=list)  # what the folder then holds of it

    def judge(self, judge: Callable[P, Judgement], *args: P.args, **kwargs: P.kwargs) -> Judgement:
        """Calls a pure judge, and adds what it finds."""
        found = judge(*args, **kwargs)
        kept = Judgement([*found.measurements], [*found.invalid], [*found.failures])
        self.judged.append(Judged(judge, args, kwargs, kept))
        if not (found.measurements or found.failures or found.invalid):
            found.invalid.append(f"{getattr(judge, '__name__', 'A judge')} judged nothing.")
        self.judgement.extend(found)
        return found

    def stand_on(self, prerequisite: "Outcome", with_plots: bool) -> None:
        """Takes in a prerequisite's evidence, which counts towards no verdict here."""
        self.judged += [replace(each, counts=False) for each in prerequisite.judged]
        self.can_logs += [path for path in prerequisite.can_logs if path not in self.can_logs]
        self.add_rig_figures(prerequisite.rig)
        if with_plots:
            plots = self.judgement.plots
            plots += [plot for plot in prerequisite.judgement.plots if plot not in plots]

    def add_rig_figures(self, figures: Mapping[str, Any]) -> None:
        """A test may have had the rig several times. The worst of each figure stands."""
        worst = {key: max(value, self.rig.get(key, value)) for key, value in figures.items()}
        self.rig = self.rig | worst

    @property
    def own_id(self) -> str:
        """Without what `told_apart` adds."""
        return re.sub(r" \([^()]*::.*\)$", "", self.id)

    @property
    def cited(self) -> set[str]:
        """Its own clauses, and those that only one of its measurements names."""
        return {*self.clauses, *(each.clause for each in self.judgement.measurements)}

    @property
    def marginal(self) -> list[Measurement]:
        passed = self.verdict is Verdict.PASS
        return [each for each in self.judgement.measurements if passed and each.marginal]

    @property
    def counts(self) -> bool:
        """Towards the run's verdict. A regulation's test always does."""
        return not (self.advice and self.id.startswith(f"{EXTRA}/"))

    @property
    def left_out(self) -> str | None:
        return self.not_applicable or self.not_assessed

    @property
    def verdict(self) -> Verdict:
        return Verdict.NOT_APPLICABLE if self.left_out else self.judgement.verdict


@dataclass(frozen=True)
class Event:
    """A change of an ECU output, in seconds from the log's first frame."""

    t: float
    signal: str
    value: int


@dataclass
class Results:
    command: str
    subject: dict[str, str | int]  # what was tested: vehicle, target, seed, log or sheet
    tests: list[Outcome]
    events: list[Event] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    declared: dict[str, Any] = field(default_factory=dict)  # as in the vehicle file
    unselected: set[str] = field(default_factory=set)  # clauses with shipped tests that did not run
    unselected_tests: dict[str, list[str]] = field(default_factory=dict)  # their clauses, by id
    requirements: list[Requirement] = field(default_factory=list)  # the user's own
    inputs: list[Path] = field(default_factory=list)
    started: str | None = None  # UTC, in ISO 8601
    duration_s: float | None = None  # on the wall
    source_revision: str | None = None  # of the user's project

    @property
    def verdict(self) -> Verdict:
        return overall(test.verdict for test in self.tests if self.counts(test))

    def counts(self, test: Outcome) -> bool:
        """Advice does too, once one of the user's requirements rests on it."""
        return test.counts or any(
            each.covers(test.own_id, test.cited) for each in self.requirements
        )
