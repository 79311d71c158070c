"""Holds what a folder's results say against what its evidence gives."""

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ecuhil.core.results import Results
from ecuhil.results.report.junit import junit_xml
from ecuhil.results.report.results_json import results_json

# Of a test, those that follow from its record alone. A later release may word the rest otherwise.
_FACTS = ("assessed", "clauses", "conditions", "tables", "unchecked", "notes", "rig")
_MEASURED = ("name", "clause", "value", "unit", "min", "max", "condition", "verdict")


def misstatements(out: Path, results: Results) -> Iterator[str]:
    stated = json.loads((out / "results.json").read_bytes())
    yield from _in_results(stated, json.loads(results_json(results, "")))
    try:
        cases = _cases((out / "junit.xml").read_bytes())
    except ElementTree.ParseError:
        yield "junit.xml is damaged."
        return
    right = _cases(junit_xml(results).encode())
    for name in dict.fromkeys(name for name, _ in (right - cases) + (cases - right)):
        yield f"{name}: junit.xml does not say what the evidence gives."


def _cases(junit: bytes) -> Counter[tuple[str | None, tuple[str, ...]]]:
    cases = ElementTree.fromstring(junit).iter("testcase")
    return Counter(
        (case.get("name"), tuple(part.tag for part in case if part.tag != "system-out"))
        for case in cases
    )


def _in_results(stated: dict[str, Any], derived: dict[str, Any]) -> Iterator[str]:
    for key in ("verdict", "subject", "command"):
        if stated[key] != derived[key]:
            yield f"results.json: its {key} is {stated[key]}; the evidence gives {derived[key]}."
    ids, right_ids = (Counter(test["id"] for test in each["tests"]) for each in (stated, derived))
    for name in right_ids - ids:
        yield f"{name}: results.json leaves it out."
    for name in ids - right_ids:
        yield f"{name}: results.json has it, and the evidence does not."
    by_id = {test["id"]: test for test in derived["tests"]}
    for test in (test for test in stated["tests"] if test["id"] in by_id):
        name, right = test["id"], by_id[test["id"]]
        if (verdict := test["verdict"]) != right["verdict"]:
            yield f"{name}: results.json says {verdict}; the evidence gives {right['verdict']}."
        elif test.get("advice", False) != right["advice"]:
            yield f"{name}: results.json differs from the evidence in whether it is advice."
        elif _measured(test) != _measured(right):
            yield f"{name}: its measurements in results.json are not those of the evidence."
        elif keys := [key for key in _FACTS if test.get(key) != right[key]]:
            yield f"{name}: results.json differs from the evidence in: {', '.join(keys)}."


def _measured(test: dict[str, Any]) -> list[list[Any]]:
    return [[each.get(key) for key in _MEASURED] for each in test["measurements"]]
