"""The verdicts that a report shows, whichever version of ecuproof has worded it."""

import re
from collections import Counter
from collections.abc import Iterator
from html import unescape

from ecuhil.core.judgement import Verdict
from ecuhil.core.results import Results

_BADGE = r'<span class="badge ([\w-]+)">([^<]*)</span>'
_HEADLINES = (r"<title>\s*([a-z]+)", r'<header class="([a-z]+)', r"<h1>\s*<span>\s*([a-z]+)")
_TEST = re.compile(rf"<h3>{_BADGE} ([^<]*?) <span")
_REGULATION = re.compile(rf'<td>{_BADGE}</td>\s*<td><a href="#([^"]*)"')
_CLAUSE = re.compile(
    rf'<td class="tight">([^<]*)</td>\s*<td>[^<]*</td>\s*<td class="tight">{_BADGE}'
)
_SECTION = re.compile(r'<section id="([^"]*)">(.*?)</section>', re.DOTALL)
# No version has written these, and each could show what the text does not.
_ACTIVE = re.compile(
    r"<(script|iframe|frame|object|embed|img|!--)|http-equiv|\son\w+=", re.IGNORECASE
)


def shown_differences(stored: str, derived: str, results: Results) -> Iterator[str]:
    for pattern in _HEADLINES:
        said = [word.lower() for word in re.findall(pattern, stored, re.IGNORECASE)]
        if said[:1] != [results.verdict]:
            yield f"report.html is not headed {results.verdict}, which the evidence gives."
    if results.verdict is not Verdict.PASS and stored.count("PASS") > derived.count("PASS"):
        yield f"report.html says PASS; the evidence gives {results.verdict}."
    if len(_ACTIVE.findall(stored)) > len(_ACTIVE.findall(derived)):
        yield "report.html has scripts, comments or embedded parts, which ecuproof does not write."
    if any(kind.replace("-", " ") != word for kind, word in re.findall(_BADGE, stored)):
        yield "report.html has a verdict whose word is not that of its colour."
    tests, right = (
        Counter((id, kind) for kind, _, id in _TEST.findall(page)) for page in (stored, derived)
    )
    for id in dict.fromkeys(id for id, _ in (tests - right) + (right - tests)):
        yield f"{unescape(id)}: report.html does not say what the evidence gives."
    # Versions differ in what a failed test says of the clauses that it did not itself break.
    failed = [test for test in results.tests if test.verdict is Verdict.FAIL]
    broken = {
        m.clause for t in failed for m in t.judgement.measurements if m.verdict is Verdict.FAIL
    }
    rows, regulations = _rows(stored), {name for *_, name in _REGULATION.findall(derived)}
    for name, verdict in _rows(derived).items():
        is_wrong = verdict in (Verdict.FAIL, Verdict.INVALID) and rows.get(name) == Verdict.PASS
        if is_wrong and name in broken | regulations:
            yield f"{unescape(name)}: report.html says pass; the evidence gives {verdict}."


def _rows(page: str) -> dict[str, str]:
    """The verdict on each regulation and each clause."""
    return {name: kind for kind, _, name in _REGULATION.findall(page)} | {
        f"{regulation} {number}": kind
        for regulation, section in _SECTION.findall(page)
        for number, kind, _ in _CLAUSE.findall(section)
    }
