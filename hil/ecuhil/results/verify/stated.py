"""Holds what a folder's results say against what its evidence gives."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ecuhil.core.results import Results
from ecuhil.results.report.files import NAMES, REPORT
from ecuhil.results.report.junit import junit_xml
from ecuhil.results.report.page import report_html
from ecuhil.results.report.results_json import results_json
from ecuhil.results.verify.findings import Verification
from ecuhil.results.verify.report_verdicts import shown_differences

_WRITTEN_AT = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d UTC")
# Of a test, those that follow from its record alone. A later release may word the rest otherwise.
_FACTS = ("assessed", "clauses", "conditions", "tables", "unchecked", "notes", "rig")
_MEASURED = ("name", "clause", "value", "unit", "min", "max", "condition", "verdict")


def misstatements(out: Path, results: Results, verification: Verification) -> list[str]:
    """What this very code wrote must be word for word what it writes now."""
    tool = version("ecuproof")
    stored = [(out / name).read_text(encoding="utf-8") for name in NAMES]
    right = [report_html(results, tool), junit_xml(results), results_json(results, tool)]
    found = [
        *_in_results(json.loads(stored[2]), json.loads(right[2])),
        *_in_junit(stored[1], right[1]),
        *shown_differences(stored[0], right[0], results),
    ]
    reworded = [n for n, a, b in zip(NAMES, stored, right, strict=True) if _words(a) != _words(b)]
    if verification.is_same_writer:
        return found or [f"{name} does not say what the evidence gives." for name in reworded]
    if reworded:
        verification.is_report_unchecked |= REPORT in reworded
        verification.notes.append(
            f"Another version of ecuproof, or other packs, worded {', '.join(reworded)}. "
            "The verdicts and measurements in results.json were checked. Go by those."
        )
    return found


def _words(text: str) -> list[str]:
    return _WRITTEN_AT.sub("", text, count=1).splitlines()


def _in_junit(stored: str, derived: str) -> Iterator[str]:
    try:
        cases = _cases(stored.encode())
    except ElementTree.ParseError:
        yield "junit.xml is damaged."
        return
    right = _cases(derived.encode())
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
    for key in ("declared", "started", "duration_s", "source_revision", "requirements"):
        if key in stated and _facts(stated[key]) != _facts(derived[key]):
            yield f"results.json differs from the evidence in: {key}."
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


def _facts(value: Any) -> Any:
    return [(each["id"], each["verdict"]) for each in value] if isinstance(value, list) else value


def _measured(test: dict[str, Any]) -> list[list[Any]]:
    return [[each.get(key) for key in _MEASURED] for each in test["measurements"]]
