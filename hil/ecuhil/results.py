"""The outcome of one `test`, `replay` or `evaluate`."""

from dataclasses import dataclass, field

from ecuhil.judgement import Judgement, Verdict, overall

EXIT_STATUS = {Verdict.PASS: 0, Verdict.FAIL: 1, Verdict.INVALID: 3}
EXIT_BAD_INPUT = 2


@dataclass
class Outcome:
    """One test."""

    id: str
    judgement: Judgement
    clauses: list[str] = field(default_factory=list)
    conditions: dict[str, str | int | float] = field(default_factory=dict)
    simulated_s: float = 0.0
    not_applicable: str | None = None  # why the test does not concern this vehicle

    @property
    def verdict(self) -> Verdict:
        return Verdict.NOT_APPLICABLE if self.not_applicable else self.judgement.verdict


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

    @property
    def verdict(self) -> Verdict:
        return overall(test.verdict for test in self.tests)
