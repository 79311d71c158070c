"""report.html: one file that needs no network."""

from datetime import UTC, datetime
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from ecuhil.analysis import lamps
from ecuhil.core.judgement import Verdict
from ecuhil.core.results import EXPLORED, Results
from ecuhil.core.rules.registry import coverage_of, pack_of, packs
from ecuhil.results.report.declaration import declared_effects
from ecuhil.results.report.requirements import (
    requirement_results,
    unknown_requirements,
)
from ecuhil.results.report.summary import (
    ADVICE,
    cell_text,
    figures,
    reasons,
    requirement_tally,
    sentence,
    standing,
    tally,
)
from ecuhil.results.report.svg import plot_svg
from ecuhil.results.report.text import writable


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("ecuhil.results.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {
        "cell_text": cell_text,
        "drawn": plot_svg,
        "figures": figures,
        "reasons": reasons,
        "sentence": sentence,
        "standing": standing,
        "verdicts": list(Verdict),
    }
    return environment.get_template("report.html")


def report_html(results: Results, version: str) -> str:
    # A test's own id may hold any character, and need not be unique.
    anchors = {id(test): f"test-{number}" for number, test in enumerate(results.tests, start=1)}
    regulation_tests = [test for test in results.tests if pack_of(test.id)]
    is_search = results.command == "explore"
    searches = [test for test in results.tests if is_search and test.id.startswith(EXPLORED)]
    coverages = [coverage_of(pack, results) for pack in packs().values()]
    forms = {
        each.edition.regulation: list(pack.form(each, results))
        for pack, each in zip(packs().values(), coverages, strict=True)
        if each.touched
    }
    requirements = requirement_results(results)
    page = _template().render(
        anchor=lambda test: anchors[id(test)],
        results=results,
        version=version,
        tally=tally(results),
        troubled=[
            test
            for verdict in (Verdict.FAIL, Verdict.INVALID)
            for test in results.tests
            if standing(test) == verdict
        ],
        advised=[test for test in results.tests if standing(test) == ADVICE],
        effects=declared_effects(results),
        lamp_reading=lamps.READING,
        regulation_tests=regulation_tests,
        searches=searches,
        extra_tests=[t for t in results.tests if not pack_of(t.id) and t not in searches],
        coverages=coverages,
        forms=forms,
        partial=is_search
        or (results.command in ("test", "evaluate") and any(c.partial for c in coverages))
        or any(each.is_open for each in requirements),
        requirements=requirements,
        requirement_tally=requirement_tally(requirements),
        unknown_requirements=unknown_requirements(results),
        marginal=[test for test in results.tests if test.marginal],
        written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    )
    return writable(page)
