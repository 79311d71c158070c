"""The verdict on each of a user's requirements. It passes only if all of its tests have."""

from dataclasses import dataclass

from ecuhil.core.clause import EXTRA
from ecuhil.core.judgement import Verdict, overall
from ecuhil.core.requirement import Requirement, matches
from ecuhil.core.results import COLLECTION, SESSION, Outcome, Results
from ecuhil.core.rules.registry import packs

NOT_TESTED, PARTLY_TESTED = "not-tested", "partly-tested"


@dataclass(frozen=True)
class RequirementResult:
    requirement: Requirement
    tests: list[Outcome]
    gaps: list[str]  # what should have tested it and did not

    @property
    def verdict(self) -> str:
        ran = [test.verdict for test in self.tests if not test.left_out]
        if not ran:
            return Verdict.NOT_APPLICABLE if self.tests and not self.gaps else NOT_TESTED
        verdict = overall(ran)
        return PARTLY_TESTED if self.gaps and verdict is Verdict.PASS else verdict

    @property
    def is_open(self) -> bool:
        return self.verdict in (NOT_TESTED, PARTLY_TESTED)

    @property
    def reasons(self) -> list[str]:
        """Why it did not pass."""
        if self.verdict is Verdict.NOT_APPLICABLE:
            return ["None of its tests applies to this vehicle."]
        if not (self.tests or self.gaps):
            return ["Nothing tests it."]
        wrong = (t for t in self.tests if t.verdict in (Verdict.FAIL, Verdict.INVALID))
        words = {Verdict.FAIL: "failed", Verdict.INVALID: "was invalid"}
        return [f"{test.id} {words[test.verdict]}." for test in wrong] + self.gaps


def requirement_results(results: Results) -> list[RequirementResult]:
    cited = [(test, test.cited) for test in results.tests] if results.requirements else []
    known = [*(test.own_id for test in results.tests), *results.unselected_tests]
    unknown = [t.id for t in results.tests if t.id == SESSION or t.id.startswith(COLLECTION)]
    found = []
    for each in results.requirements:
        tests = [test for test, clauses in cited if each.covers(test.own_id, clauses)]
        gaps = [f"{test.id} was not assessed." for test in tests if test.not_assessed]
        unselected = [
            id for id, named in results.unselected_tests.items() if each.covers(id, named)
        ]
        if unselected:
            more = f" and {len(unselected) - 1} more were" if unselected[1:] else " was"
            gaps.append(f"{unselected[0]}{more} not selected.")
        gaps += [
            f"No test of this run matches {pattern}."
            for pattern in each.patterns
            if not any(matches(pattern, id) for id in known)
        ]
        gaps += [f"It may have tests that did not run: see {id}." for id in unknown[:1]]
        found.append(RequirementResult(each, tests, gaps))
    return found


def unknown_requirements(results: Results) -> list[str]:
    """What tests name, and neither a pack nor the user's file has: a slip, as a rule."""
    if not results.requirements:
        return []
    rules = {EXTRA, *(pack.editions[0].regulation for pack in packs().values())}
    ids = {each.id.casefold() for each in results.requirements}
    named = dict.fromkeys(clause.strip() for test in results.tests for clause in test.clauses)
    return [c for c in named if c.casefold() not in ids and c.partition(" ")[0] not in rules]
