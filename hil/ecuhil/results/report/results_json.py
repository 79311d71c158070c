"""results.json."""

import json
import math
from dataclasses import asdict
from typing import Any

from ecuhil.core.results import Outcome, Results
from ecuhil.core.rules.registry import edition_of
from ecuhil.core.serial import plain
from ecuhil.results.report.declaration import declared_effects
from ecuhil.results.report.requirements import (
    RequirementResult,
    requirement_results,
)
from ecuhil.results.report.summary import reason

FORMAT = 1


def results_json(results: Results, version: str) -> str:
    document = {
        "format": FORMAT,
        "tool": {"name": "ecuproof", "version": version},
        "command": results.command,
        "subject": results.subject,
        "started": results.started,
        "duration_s": results.duration_s,
        "source_revision": results.source_revision,
        "declared": results.declared,
        "declared_effects": [each._asdict() for each in declared_effects(results)],
        "verdict": results.verdict,
        "simulated_s": sum(test.simulated_s for test in results.tests),
        "notes": results.notes,
        "tests": [_test(test, results) for test in results.tests],
        "requirements": [_requirement(each) for each in requirement_results(results)],
        "events": [asdict(event) for event in results.events],
    }
    return json.dumps(_finite(plain(document)), indent=1, allow_nan=False) + "\n"


def _test(test: Outcome, results: Results) -> dict[str, Any]:
    edition = edition_of(test, results)
    return {
        "id": test.id,
        "verdict": test.verdict,
        "reason": reason(test),
        "assessed": not test.not_assessed,
        "advice": not test.counts,
        "edition": edition.name if edition else None,
        "clauses": test.clauses,
        "started": test.started,
        "duration_s": test.duration_s,
        "simulated_s": test.simulated_s,
        "conditions": test.conditions,
        "measurements": [vars(m) | {"verdict": m.verdict} for m in test.judgement.measurements],
        "marginal": [each.name for each in test.marginal],
        "rerun": test.rerun,
        "tables": [asdict(table) for table in test.judgement.tables],
        "unchecked": [*map(str, test.judgement.unchecked)],
        "notes": [*map(str, test.judgement.notes)],
        "rig": test.rig,
        "files": test.files,
    }


def _requirement(result: RequirementResult) -> dict[str, Any]:
    return {
        "id": result.requirement.id,
        "text": result.requirement.text,
        "verdict": result.verdict,
        "reason": " ".join(result.reasons) or None,
        "tests": [test.id for test in result.tests],
    }


def _finite(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
