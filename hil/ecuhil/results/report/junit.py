"""junit.xml, for CI servers."""

from collections import Counter
from xml.etree import ElementTree

from ecuhil.core.judgement import Judgement, Verdict
from ecuhil.core.results import Outcome, Results
from ecuhil.core.rules.registry import edition_of
from ecuhil.results.report.requirements import (
    RequirementResult,
    requirement_results,
)
from ecuhil.results.report.summary import ADVICE, figures, reasons, standing
from ecuhil.results.report.text import writable

_TAGS: dict[str, str] = {
    Verdict.FAIL: "failure",
    Verdict.INVALID: "error",
    Verdict.NOT_APPLICABLE: "skipped",
}


def junit_xml(results: Results) -> str:
    tests = list(results.tests)
    if all(test.verdict is Verdict.NOT_APPLICABLE for test in tests if results.counts(test)):
        # A CI server would show such a run as green.
        tests.append(Outcome("ecuproof/run", Judgement(invalid=["No test was judged."])))
    cases = [_test_case(test, results) for test in tests]
    required = [_requirement_case(each) for each in requirement_results(results)]
    name = f"ecuproof {results.command}"
    root = ElementTree.Element("testsuites", _totals(name, cases + required))
    suite = ElementTree.SubElement(root, "testsuite", _totals(name, cases))
    if results.started:
        suite.set("timestamp", results.started)
    properties = ElementTree.SubElement(suite, "properties")
    for key, value in results.subject.items():
        ElementTree.SubElement(properties, "property", name=key, value=str(value))
    suite.extend(cases)
    if required:
        ElementTree.SubElement(root, "testsuite", _totals("requirements", required)).extend(
            required
        )
    ElementTree.indent(root)
    body = writable(ElementTree.tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="utf-8"?>\n{body}\n'


def _tag(test: Outcome) -> str | None:
    return "skipped" if standing(test) == ADVICE else _TAGS.get(test.verdict)


def _test_case(test: Outcome, results: Results) -> ElementTree.Element:
    case = ElementTree.Element("testcase", classname=test.id.partition("/")[0], name=test.id)
    if test.duration_s is not None:
        case.set("time", f"{test.duration_s:.3f}")
    if tag := _tag(test):
        causes = [f"Advice: {text}" if standing(test) == ADVICE else text for text in reasons(test)]
        ElementTree.SubElement(case, tag, message=causes[0]).text = "\n".join(causes)
    edition = edition_of(test, results)
    lines = [edition.name] if edition else []
    for measurement in test.judgement.measurements:
        value, limits = figures(measurement)
        lines.append(f"{measurement.name}: {value}" + (f" ({limits})" if limits else ""))
    ElementTree.SubElement(case, "system-out").text = "\n".join(lines)
    return case


def _requirement_case(result: RequirementResult) -> ElementTree.Element:
    case = ElementTree.Element("testcase", classname="requirements", name=result.requirement.id)
    if result.verdict != Verdict.PASS:
        tag = _TAGS.get(result.verdict, "skipped")
        ElementTree.SubElement(case, tag, message=result.reasons[0]).text = "\n".join(
            result.reasons
        )
    lines = [result.requirement.text, *(f"{test.verdict}: {test.id}" for test in result.tests)]
    ElementTree.SubElement(case, "system-out").text = "\n".join(lines)
    return case


def _totals(name: str, cases: list[ElementTree.Element]) -> dict[str, str]:
    counts = Counter(part.tag for case in cases for part in case)
    return {
        "name": name,
        "tests": str(len(cases)),
        "failures": str(counts["failure"]),
        "errors": str(counts["error"]),
        "skipped": str(counts["skipped"]),
    }
