"""Verdicts in words: the same sentences serve the terminal and every result file."""

import math
from collections import Counter
from collections.abc import Iterable

from ecuhil.core.judgement import Cell, Measurement, Verdict
from ecuhil.core.results import Outcome, Results
from ecuhil.results.report.requirements import (
    NOT_TESTED,
    PARTLY_TESTED,
    RequirementResult,
    requirement_results,
    unknown_requirements,
)

NOT_ASSESSED, ADVICE = "not-assessed", "advice"
_COUNTED: dict[str, str] = {
    Verdict.PASS: "passed",
    Verdict.FAIL: "failed",
    Verdict.INVALID: "invalid",
    Verdict.NOT_APPLICABLE: "not applicable",
    NOT_ASSESSED: "not assessed",
    ADVICE: "with advice",
    PARTLY_TESTED: "partly tested",
    NOT_TESTED: "not tested",
}
_REASONS_ON_TERMINAL = 5


def figures(measurement: Measurement) -> tuple[str, str]:
    """The value and its limits in words, with enough digits to tell one from the other."""
    value, low, high = measurement.value, measurement.min, measurement.max
    digits = 4
    if value is not None:
        others = [limit for limit in (low, high) if limit is not None and limit != value]
        while digits < 17 and any(f"{value:.{digits}g}" == f"{x:.{digits}g}" for x in others):
            digits += 1

    def number(x: float) -> str:
        return f"{float(f'{x:.{digits}g}') + 0.0!r}".removesuffix(".0")

    def quantity(x: float) -> str:
        return f"{number(x)} {measurement.unit.replace('/s2', '/s²')}".rstrip()

    if low is None:
        limits = "" if high is None else f"at most {quantity(high)}"
    elif high is None:
        limits = f"at least {quantity(low)}"
    else:
        limits = quantity(low) if low == high else f"from {number(low)} to {quantity(high)}"
    return "not measured" if value is None or not math.isfinite(value) else quantity(value), limits


def cell_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return "not measured" if cell is None or not math.isfinite(cell) else f"{cell + 0.0:g}"


def sentence(measurement: Measurement) -> str:
    value, limits = figures(measurement)
    stated = f"{measurement.name} is {value}"
    if limits:
        stated += f"; {'for a valid run ' if measurement.condition else ''}it must be {limits}"
    return f"{measurement.clause}: {stated}." if measurement.clause else f"{stated}."


def reasons(outcome: Outcome) -> list[str]:
    """Why the test did not pass, one sentence for each cause."""
    if outcome.not_applicable:
        return [outcome.not_applicable]
    if outcome.not_assessed:
        return [f"Not assessed: {outcome.not_assessed}"]
    verdict, judgement = outcome.verdict, outcome.judgement
    if verdict is Verdict.PASS:
        return []
    stated = judgement.failures if verdict is Verdict.FAIL else judgement.invalid
    measured = [sentence(m) for m in judgement.measurements if m.verdict is verdict]
    return list(dict.fromkeys(stated + measured)) or ["Nothing was held against a limit."]


def reason(outcome: Outcome) -> str | None:
    return " ".join(reasons(outcome)) or None


def standing(outcome: Outcome) -> str:
    """Its verdict, unless the bench could not run it, or what it found is only advice."""
    if not outcome.counts and outcome.verdict in (Verdict.FAIL, Verdict.INVALID):
        return ADVICE
    return NOT_ASSESSED if outcome.not_assessed else outcome.verdict


def tally(results: Results) -> str:
    """Such as '3 passed, 1 failed'."""
    return _counted(map(standing, results.tests)) or "no test ran"


def requirement_tally(requirements: Iterable[RequirementResult]) -> str:
    return _counted(each.verdict for each in requirements)


def _counted(standings: Iterable[str]) -> str:
    counts = Counter(standings)
    return ", ".join(f"{counts[name]} {word}" for name, word in _COUNTED.items() if counts[name])


def summary_lines(results: Results) -> list[str]:
    lines = []
    for test in results.tests:
        lines.append(f"{standing(test):<15}{test.id}")
        causes = reasons(test)
        if len(causes) > _REASONS_ON_TERMINAL + 1:
            more = len(causes) - _REASONS_ON_TERMINAL
            causes[_REASONS_ON_TERMINAL:] = [f"{more} more reasons are in the report."]
        causes += [f"Marginal: {sentence(each)}" for each in test.marginal]
        lines += [f"{'':<17}{line}" for cause in causes for line in cause.splitlines()]
    return lines + closing_lines(results)


def closing_lines(results: Results) -> list[str]:
    """What is said of the run as a whole. The last line is its verdict."""
    lines = []
    if ADVICE in map(standing, results.tests):
        unless = ", unless a requirement rests on it" if results.requirements else ""
        lines.append(
            f"Advice comes from our own extra tests, and is no part of the verdict{unless}."
        )
    if requirements := requirement_results(results):
        wrong = (each for each in requirements if each.verdict in (Verdict.FAIL, Verdict.INVALID))
        lines += [f"{each.verdict:<15}{each.requirement.id}: {each.reasons[0]}" for each in wrong]
        lines.append(f"Requirements: {requirement_tally(requirements)}")
    if unknown := unknown_requirements(results):
        lines.append(f"Tests name requirements that no file lists: {', '.join(unknown)}")
    left_open = any(test.not_assessed and test.counts for test in results.tests)
    left_open |= any(each.is_open for each in requirements)
    partial = ", a partial run" if left_open and results.verdict is Verdict.PASS else ""
    return [*lines, *results.notes, f"{results.verdict.upper()}{partial}: {tally(results)}"]
