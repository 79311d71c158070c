"""`ecuproof compare`: which verdicts changed between two runs, and which margins shrank."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ecugen.errors import InputError
from ecugen.files.text import read_text
from ecuhil.core.judgement import Measurement
from ecuhil.results.report.results_json import FORMAT

# Another seed alone moves most margins by less.
_NOTABLE = 0.05
_ABSENT = "not run"


class _Test(NamedTuple):
    verdict: str
    margins: dict[tuple[str, str], tuple[float, str]]  # the least, and its unit, by clause and name
    advice: bool


@dataclass(frozen=True)
class Comparison:
    lines: list[str]
    worse: bool  # a test no longer passes, or has begun to fail


def compare(earlier: Path, later: Path) -> Comparison:
    (subject, before), (new_subject, after) = _read(earlier), _read(later)
    differing = [
        f"{key}: {subject.get(key, 'none')} -> {new_subject.get(key, 'none')}"
        for key in subject | new_subject
        if subject.get(key) != new_subject.get(key)
    ]
    verdicts = {
        name: [tests[name].verdict if name in tests else _ABSENT for tests in (before, after)]
        for name in before | after
    }
    changed = {name: pair for name, pair in verdicts.items() if pair[0] != pair[1]}
    counted = [pair for name, pair in changed.items() if not (before | after)[name].advice]
    shrunk = [line for _, line in sorted(_shrunk(before, after))]
    return Comparison(
        [
            *_section("What was tested differs", differing),
            *_section("Verdicts changed", [f"{n}: {a} -> {b}" for n, (a, b) in changed.items()]),
            *_section(f"Margins that shrank by {100 * _NOTABLE:g} % or more", shrunk),
            f"Of {len(verdicts)} tests, {len(changed)} changed their verdict. "
            f"Margins that shrank: {len(shrunk)}.",
        ],
        any(old == "pass" or new == "fail" for old, new in counted),
    )


def _section(title: str, lines: list[str]) -> list[str]:
    return [f"{title}:", *(f"  {line}" for line in lines)] if lines else []


def _shrunk(before: dict[str, _Test], after: dict[str, _Test]) -> Iterator[tuple[float, str]]:
    for test in (name for name in before if name in after):
        for (clause, name), (old, unit) in before[test].margins.items():
            new, _ = after[test].margins.get((clause, name), (old, unit))
            if new < old and old - new >= _NOTABLE * abs(old):
                line = f"{test}: {name} ({clause}): {old:.4g} -> {new:.4g} {unit}"
                yield (new - old) / max(abs(old), 1e-9), line.replace(" ()", "").rstrip()


def _read(folder: Path) -> tuple[dict[str, Any], dict[str, _Test]]:
    path = folder if folder.is_file() else folder / "results.json"
    try:
        results = json.loads(read_text(path))
        if results["format"] > FORMAT:
            raise InputError(f"{path}: its format is {results['format']}. Upgrade ecuproof.")
        return dict(results["subject"]), {test["id"]: _test(test) for test in results["tests"]}
    except (ValueError, OverflowError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{path}: these are no results of ecuproof. Name a result folder."
        ) from None


def _test(test: dict[str, Any]) -> _Test:
    margins: dict[tuple[str, str], tuple[float, str]] = {}
    for fields in test["measurements"] if test["verdict"] in ("pass", "fail") else ():
        each = Measurement(*(fields[k] for k in ("name", "clause", "value", "unit", "min", "max")))
        if each.margin is not None and not fields["condition"]:
            key, margin = (each.clause, each.name), (each.margin, each.unit)
            margins[key] = min(margins.get(key, margin), margin)
    return _Test(test["verdict"], margins, bool(test.get("advice")))
