"""Each clause's verdict, from the tests that touch it. A clause that none touches has none."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from ecuhil.core.judgement import Remark, Verdict, overall
from ecuhil.core.results import Outcome
from ecuhil.core.rules.edition import Clause, Edition

# A test, and what it says of one clause. None if it failed under other clauses only.
Entry = tuple[Outcome, Verdict | None]


@dataclass
class ClauseResult:
    clause: Clause
    tests: list[Entry] = field(default_factory=list)
    unchecked: bool = False  # a condition under it
    untested: bool = False  # some of its tests were left out

    @property
    def failed_elsewhere(self) -> list[Entry]:
        return [entry for entry in self.tests if entry[1] is None]

    @property
    def verdict(self) -> Verdict | None:
        verdicts = {verdict for test, verdict in self.tests if verdict and not test.not_assessed}
        open_ = self.untested or self.failed_elsewhere
        if not verdicts or (open_ and verdicts == {Verdict.NOT_APPLICABLE}):
            return None
        return Verdict.NOT_APPLICABLE if verdicts == {Verdict.NOT_APPLICABLE} else overall(verdicts)


@dataclass(frozen=True)
class Coverage:
    """What a run shows of one regulation."""

    edition: Edition
    rows: list[ClauseResult]

    @property
    def touched(self) -> bool:
        return any(row.tests for row in self.rows)

    @property
    def open_rows(self) -> int:
        return sum(row.untested or not (row.verdict or row.failed_elsewhere) for row in self.rows)

    @property
    def partial(self) -> bool:
        return self.open_rows > 0

    @property
    def verdict(self) -> Verdict | None:
        distinct = {id(test): test for row in self.rows for test, _ in row.tests}
        tests: list[Entry] = [(test, test.verdict) for test in distinct.values()]
        return ClauseResult(Clause("", ""), tests).verdict


def clause_results(
    edition: Edition, tests: Sequence[Outcome], unselected: Iterable[str] = ()
) -> list[ClauseResult]:
    """The edition's clauses, then any others that these tests, which are its own, name."""
    rows = {clause.number: ClauseResult(clause) for clause in edition.clauses}
    for test in tests:
        unchecked = {_row_of(edition, _cited(text)) for text in test.judgement.unchecked}
        for number, verdict in _verdicts_by_row(edition, test):
            row = rows.setdefault(number, ClauseResult(Clause(number, "")))
            row.tests.append((test, verdict))
            row.unchecked |= number in unchecked
            row.untested |= bool(test.not_assessed)
    left_out = {_row_of(edition, cited) for cited in unselected}
    for number, row in rows.items():
        row.untested |= number in left_out
    for row in rows.values():
        if row.clause.shown_by:
            # Conditions that were met do not pass a clause whose demonstration failed.
            merged = {id(test): (test, verdict) for test, verdict in row.tests}
            for test, verdict in rows[row.clause.shown_by].tests:
                if verdict is Verdict.FAIL or id(test) not in merged:
                    merged[id(test)] = (test, verdict)
            row.tests = list(merged.values())
            row.untested |= rows[row.clause.shown_by].untested
    return list(rows.values())


def _verdicts_by_row(edition: Edition, test: Outcome) -> Iterator[tuple[str, Verdict | None]]:
    """A failed test passes no row. It fails those that it broke, and those of its procedure."""
    judgement, verdict = test.judgement, test.verdict
    limited = [each for each in judgement.measurements if each.verdict != Verdict.NOT_APPLICABLE]
    failed = [each.clause for each in limited if each.verdict is Verdict.FAIL]
    failed += map(_cited, judgement.failures)

    def rows_of(clauses: Iterable[str]) -> list[str | None]:
        return [_row_of(edition, cited) for cited in dict.fromkeys(clauses)]

    named, broken = rows_of(test.clauses), rows_of(failed)
    held = rows_of(each.clause for each in limited if not each.condition)
    procedures = {clause.number: clause.tests for clause in edition.clauses if clause.tests}

    def fails(number: str) -> bool:
        # A clause with no limit of its own is shown by the checks under the test's first clause.
        shown_by_first = number not in held and named[:1] and named[0] in broken
        # A failure that no row would show counts against every clause that the test names.
        if number in named and (number in procedures or shown_by_first or None in broken):
            return True
        tested = procedures.get(number, ())
        return number in broken or any(_within(b, t) for b in broken if b for t in tested)

    for number in dict.fromkeys([*named, *rows_of(each.clause for each in limited), *broken]):
        if number and verdict is not Verdict.FAIL:
            yield number, verdict
        elif number:
            yield number, Verdict.FAIL if fails(number) else None


def _cited(sentence: str) -> str:
    return sentence.clause if isinstance(sentence, Remark) else ""


def _row_of(edition: Edition, cited: str) -> str | None:
    """The narrowest row that holds a clause such as "R139 8.2.5.1"."""
    regulation, _, number = cited.partition(" ")
    if regulation != edition.regulation:
        return None
    above = [clause.number for clause in edition.clauses if _within(number, clause.number)]
    return max(above, key=len, default=number)


def _within(number: str, parent: str) -> bool:
    return number == parent or number.startswith((f"{parent}.", f"{parent},", f"{parent} "))
