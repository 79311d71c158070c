"""For the report: the items of Annex 1's form, and what each declared value moves."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ecuhil.core.judgement import Verdict
from ecuhil.core.results import Outcome, Results
from ecuhil.core.rules.coverage import Coverage
from ecuhil.core.rules.edition import Edition
from ecuhil.core.rules.pack import NOT_DETERMINED, Effect, FormItem

_EFFECTS = {
    "bulb_check_s": (
        "R141 5.5.2",
        "Every lamp must be out by then. Whatever a lamp does once it is out is judged.",
    ),
    "common_space": ("R141 5.5.2", "No bulb check is asked of it."),
    "front_kpa": ("R141 5.2, 5.3", "The test pressures follow from it."),
    "rear_kpa": ("R141 5.2, 5.3", "The test pressures follow from it."),
    "malfunction_lamp": ("R141 5.5.4", "A shared lamp must flash first; a separate one need not."),
    "reset_hold_s": ("R141 Annex 3, 2.3", "The system is reset before each test."),
    "reset_flash_s": ("R141 5.5.5", "The lamp may flash for so long after a reset."),
    "malfunction_flash_s": ("R141 5.5.4", "The lamp may flash for so long before it is steady."),
    "top_speed_kmh": ("R141 5.1.3", "A warning that is missed above it fails no clause."),
}


def effects(edition: Edition, values: Mapping[str, Any]) -> dict[str, Effect]:
    return _EFFECTS


def items(coverage: Coverage, results: Results) -> Iterator[FormItem]:
    for name in ("puncture", "diffusion", "malfunction"):
        asked = f"Longest time to warning, {name} test (mm:ss)"
        yield "10", asked, _time(name, results.tests, coverage)


def _time(name: str, tests: Sequence[Outcome], coverage: Coverage) -> str:
    ran = [t for t in tests if t.id.split("/")[:2] == ["r141", name] and not t.not_applicable]
    if not ran or any(t.verdict not in (Verdict.PASS, Verdict.FAIL) for t in ran):
        return NOT_DETERMINED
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
