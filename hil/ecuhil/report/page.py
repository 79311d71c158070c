"""report.html: one file that needs no network."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from ecuhil.judgement import Verdict
from ecuhil.report.clauses import EDITIONS, clause_results, edition_of
from ecuhil.report.summary import cell_text, figures, reasons, tally
from ecuhil.report.svg import plot_svg
from ecuhil.report.text import writable
from ecuhil.results import Results


def report_html(results: Results, version: str) -> str:
    # A test's own id may hold any character, and need not be unique.
    anchors = {id(test): f"test-{number}" for number, test in enumerate(results.tests, start=1)}
    regulation_tests = [test for test in results.tests if edition_of(test)]
    touched = {edition_of(test) for test in results.tests}
    environment = Environment(
        loader=PackageLoader("ecuhil.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {
        "anchor": lambda test: anchors[id(test)],
        "cell_text": cell_text,
        "drawn": plot_svg,
        "figures": figures,
        "reasons": reasons,
        "verdicts": list(Verdict),
    }
    page = environment.get_template("report.html").render(
        results=results,
        version=version,
        tally=tally(results),
        troubled=[
            test
            for verdict in (Verdict.FAIL, Verdict.INVALID)
            for test in results.tests
            if test.verdict is verdict
        ],
        regulation_tests=regulation_tests,
        extra_tests=[test for test in results.tests if not edition_of(test)],
        editions=[
            (each, clause_results(each, results.tests)) for each in EDITIONS if each in touched
        ],
        untouched=[each.name for each in EDITIONS if each not in touched],
    )
    return writable(page)
