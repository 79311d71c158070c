"""junit.xml, for CI servers."""

from collections import Counter
from xml.etree import ElementTree

from ecuhil.core.judgement import Judgement, Verdict
from ecuhil.core.results import Outcome, Results
from ecuhil.core.rules.registry import edition_of
from ecuhil.results.report.summary import ADVICE, figures, reasons, standing
from ecuhil.results.report.text import writable

_TAGS = {Verdict.FAIL: "failure", Verdict.INVALID: "error", Verdict.NOT_APPLICABLE: "skipped"}


def junit_xml(results: Results) -> str:
    tests = list(results.tests)
    if all(test.verdict is Verdict.NOT_APPLICABLE for test in tests if test.counts):
        # A CI server would show such a run as green.
        tests.append(Outcome("ecuproof/run", Judgement(invalid=["No test was judged."])))
    counts = Counter(map(_tag, tests))
    totals = {
        "name": f"ecuproof {results.command}",
        "tests": str(len(tests)),
        "failures": str(counts["failure"]),
        "errors": str(counts["error"]),
        "skipped": str(counts["skipped"]),
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals)
    properties = ElementTree.SubElement(suite, "properties")
    for name, value in results.subject.items():
        ElementTree.SubElement(properties, "property", name=name, value=str(value))
    suite.extend([_test_case(test, results) for test in tests])
    ElementTree.indent(root)
    body = writable(ElementTree.tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="utf-8"?>\n{body}\n'


def _tag(test: Outcome) -> str | None:
    return "skipped" if standing(test) == ADVICE else _TAGS.get(test.verdict)


def _test_case(test: Outcome, results: Results) -> ElementTree.Element:
    case = ElementTree.Element("testcase", classname=test.id.partition("/")[0], name=test.id)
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
