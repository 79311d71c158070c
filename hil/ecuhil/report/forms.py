"""The items of each regulation's Annex 1 form that a run can fill in."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from ecuhil.judgement import Verdict
from ecuhil.report.clauses import Coverage
from ecuhil.results import Outcome, Results

Item = tuple[str, str, str]  # its number, what it asks, and the answer
_OPEN = "not determined"


def annex_1(coverage: Coverage, results: Results) -> list[Item]:
    """R152's form asks for no result."""
    match coverage.edition.regulation:
        case "R139":
            return list(_brake_assist(_declared_bas(results)))
        case "R140":
            return [("21", "Tested, and found to comply", _complies(coverage))]
        case "R141":
            return [
                (
                    "10",
                    f"Longest time to warning, {name} test (mm:ss)",
                    _time(name, results.tests, coverage),
                )
                for name in ("puncture", "diffusion", "malfunction")
            ]
    return []


def _declared_bas(results: Results) -> dict[str, Any]:
    if results.command != "evaluate":
        return dict(results.declared.get("bas", {}))
    # A sheet's procedure names the category. Its own `category` is the vehicle's.
    test = results.tests[0]
    return test.conditions | {"category": "B" if test.id == "r139/category-b" else "A"}


def _brake_assist(declared: dict[str, Any]) -> Iterator[Item]:
    if category := declared.get("category"):
        yield "16.1", "Category, as declared", category
    if force := declared.get("f_t_n"):
        yield "16.1.1", "Threshold force, as declared", f"{force:g} N"
    if speed := declared.get("pedal_speed_mm_s"):
        stroke = f"{speed:g} mm/s over {declared['pedal_interval_ms']:g} ms"
        yield "16.1.2", "Pedal speed that activates it, as declared", stroke


def _complies(coverage: Coverage) -> str:
    if coverage.verdict is Verdict.FAIL:
        return "No"
    whole = coverage.verdict is Verdict.PASS and not coverage.partial
    return "Yes, in the clauses that a bench can test" if whole else _OPEN


def _time(name: str, tests: Sequence[Outcome], coverage: Coverage) -> str:
    ran = [t for t in tests if t.id.split("/")[:2] == ["r141", name] and not t.not_applicable]
    if not ran or any(t.verdict not in (Verdict.PASS, Verdict.FAIL) for t in ran):
        return _OPEN
    times = [
        [m for m in test.judgement.measurements if m.name == "time_to_warning"] for test in ran
    ]
    if not all(times) or any(m.verdict is not Verdict.PASS for each in times for m in each):
        return "no warning in time"
    longest = max(m.value or 0.0 for each in times for m in each)
    time = "{:02}:{:02}".format(*divmod(math.ceil(longest), 60))
    ids = {test.id for test in ran}
    partly = any(row.untested and ids & {t.id for t, _ in row.tests} for row in coverage.rows)
    return f"{time}, partly tested" if partly else time
