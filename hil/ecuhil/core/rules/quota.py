"""A limit on the failed runs of a group of tests. It is judged once their results are merged."""

from collections.abc import Sequence
from dataclasses import dataclass

from ecuhil.core.judgement import Judgement, Measurement, Verdict
from ecuhil.core.results import Outcome, Results

# The measurements by which a test reports its runs.
RUNS, FAILED_RUNS = "runs", "failed_runs"


@dataclass(frozen=True)
class Quota:
    id: str
    clause: str
    tests: frozenset[str]  # the ids of the whole group
    most_runs_a_test: int
    greatest_percent: float

    def apply(self, results: Results) -> None:
        """Adds its outcome. Part of the group can fail it, but only the whole can pass it."""
        members = [t for t in results.tests if t.id in self.tests and not t.left_out]
        if not members:
            return
        counted = [t for t in members if t.verdict is not Verdict.INVALID and _total([t], RUNS)]
        runs, failed = _total(counted, RUNS), _total(counted, FAILED_RUNS)
        lacking = len(self.tests) - len(counted)
        at_best = 100 * failed / (runs + lacking * self.most_runs_a_test)
        judgement = Judgement(
            [
                Measurement(RUNS, self.clause, runs, ""),
                Measurement(FAILED_RUNS, self.clause, failed, ""),
            ]
        )
        part = f"only {len(counted)} of its {len(self.tests)} tests"
        if not lacking or at_best > self.greatest_percent:
            share = 100 * failed / runs
            judgement.measurements.append(
                Measurement("failed_share", self.clause, share, "%", max=self.greatest_percent)
            )
            if lacking:
                judgement.notes.append(f"This counts {part}; the others could not make up for it.")
        elif len(members) == len(self.tests):
            judgement.invalid.append(f"{self.clause}: {part} gave runs that can be counted.")
        else:
            results.notes.append(
                f"{self.clause}, the quota of failed runs, was not judged: {part} were run. "
                f"Of their {runs:g} runs, {failed:g} failed."
            )
            return
        last = max(place for place, test in enumerate(results.tests) if test.id in self.tests)
        results.tests.insert(last + 1, Outcome(self.id, judgement, [self.clause]))


def _total(tests: Sequence[Outcome], name: str) -> float:
    return sum(m.value or 0 for t in tests for m in t.judgement.measurements if m.name == name)
