"""What a reader must not miss: a partial run, a narrow pass, and how to see a failure again."""

import json
import re
import shlex

import pytest

from ecuhil.core.judgement import Judgement, Measurement
from ecuhil.core.results import Outcome, Results
from ecuhil.core.rules.coverage import Coverage, clause_results
from ecuhil.core.rules.registry import packs
from ecuhil.packs.r152.editions import SERIES_01 as R152
from ecuhil.results.report.page import report_html

EDITIONS = [pack.editions[0] for pack in packs().values()]


def annex_1(coverage, results):
    return [*packs()[coverage.edition.regulation.lower()].form(coverage, results)]


def passing(name, clause, value=1.0, **more):
    measurement = Measurement(more.pop("measured", "x"), clause, value, "s", max=600)
    return Outcome(name, Judgement([measurement]), [clause], **more)


def whole_run():
    tests = [
        passing(f"{edition.regulation.lower()}/{n}", f"{edition.regulation} {clause.number}")
        for edition in EDITIONS
        for n, clause in enumerate(edition.clauses)
    ]
    return Results("test", {}, tests)


def heading(results):
    return re.search("<h1>(.*?)</span>", report_html(results, ""))[1]


def test_only_a_whole_run_is_not_headed_as_partial():
    assert heading(whole_run()) == "<span>PASS"
    for spoil in (
        lambda run: run.tests.pop(0),
        lambda run: run.unselected.add("R152 5.2.1.4"),
        lambda run: run.tests.append(passing("r141/more", "R141 5.4", not_assessed="No relay.")),
    ):
        results = whole_run()
        spoil(results)
        assert heading(results) == "<span>PASS, a partial run"


def test_what_the_rig_cannot_run_is_not_assessed_rather_than_not_applicable():
    tests = [Outcome("r152/a", Judgement(), ["R152 6.8"], not_assessed="No relay.")]
    [row] = [row for row in clause_results(R152, tests) if row.tests]
    assert row.verdict is None
    assert Results("test", {}, tests).verdict == "invalid"


def test_every_clause_of_every_regulation_is_listed():
    page = report_html(Results("test", {}, [passing("r139/a", "R139 9.3")]), "")
    for edition in EDITIONS:
        section = re.search(f'<section id="{edition.regulation}">.*?</section>', page, re.DOTALL)[0]
        for clause in (*edition.clauses, *edition.beyond_a_bench):
            assert f">{clause.number}</td>" in section


@pytest.mark.parametrize(
    ("measurement", "marginal"),
    [
        (Measurement("lead", "", 0.8, "s", min=0.8), True),
        (Measurement("lead", "", 0.83, "s", min=0.8), True),
        (Measurement("lead", "", 0.85, "s", min=0.8), False),
        (Measurement("lead", "", 0.79, "s", min=0.8), False),
        (Measurement("ratio", "", 0.59, "", 0.2, 0.6), True),
        (Measurement("event", "", 124.2, "s", 124.1, 124.3), False),
        (Measurement("impact", "", 0.0, "km/h", max=0.0), False),
        (Measurement("runs", "", 2, "", min=2), False),
        (Measurement("lamp_time_held", "", 5.0, "s", min=5.0), False),
    ],
)
def test_a_narrow_pass_shows(measurement, marginal):
    page = report_html(Results("test", {}, [Outcome("r152/a", Judgement([measurement]))]), "")
    assert ('id="marginal"' in page) == marginal


def test_the_times_of_r141_are_the_longest_and_never_made_up():
    def warned(name, seconds):
        return passing(f"r141/{name}", "R141 5.2", seconds, measured="time_to_warning")

    tests = [warned("puncture/fl", 59.2), warned("puncture/fr", 125.0), warned("diffusion", 601)]
    edition = next(each for each in EDITIONS if each.regulation == "R141")
    items = annex_1(Coverage(edition, []), Results("test", {}, tests))
    assert [answer for *_, answer in items] == ["02:05", "no warning in time", "not determined"]


def test_the_longest_time_of_a_selection_says_that_it_is_one():
    tests = [passing("r141/puncture/fl", "R141 5.2", 59.2, measured="time_to_warning")]
    edition = next(each for each in EDITIONS if each.regulation == "R141")
    coverage = Coverage(edition, clause_results(edition, tests, ["R141 5.2"]))
    assert annex_1(coverage, Results("test", {}, tests))[0][2] == "01:00, partly tested"


def test_a_sheet_s_declaration_fills_in_the_form():
    declared = {"f_t_n": 80.0, "category": "N1"}
    test = passing("r139/category-a-line-pressure", "R139 8.3", conditions=declared)
    items = annex_1(Coverage(EDITIONS[0], []), Results("evaluate", {}, [test]))
    assert [answer for *_, answer in items] == ["A", "80 N"]


@pytest.mark.parametrize("clause", ["", "R140 7.1"])
def test_a_failure_under_no_clause_of_its_regulation_leaves_it_no_pass(clause):
    test = passing("r152/mine", "R152 5.2.1.4")
    test.judgement.measurements.append(Measurement("y", clause, 2.0, "s", max=1))
    assert Coverage(R152, clause_results(R152, [test])).verdict == "fail"


def test_narrow_passes_beyond_the_first_few_are_counted():
    narrow = [Measurement(f"lead {n}", "", 0.81, "s", min=0.8) for n in range(6)]
    assert "and 2 more" in report_html(Results("test", {}, [Outcome("a", Judgement(narrow))]), "")


def test_a_condition_without_a_limit_does_not_look_unmet():
    test = passing("r141/a", "R141 5.2")
    test.judgement.measurements += [
        Measurement("p_warm", "R141 5.2", 252.0, "kPa", condition=True),
        Measurement("soak", "R141 5.2", 3600.0, "s", min=3600, condition=True),
    ]
    assert "Test conditions: 1 of 1 met" in report_html(Results("test", {}, [test]), "")


def test_a_failure_comes_back_by_its_command_and_a_selection_is_partial(
    ecuproof, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    chosen = "r139/lamp/bulb-check or car-to-car/stationary-20-unladen"
    assert ecuproof("test", "--seed=4", "--set=bas.enabled=false", "--", "-k", chosen)[0] == 1
    page = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    assert re.search(r">5\.2\.1\.4</td>\s*<td>.*</td>\s*<td.*pass.*partly tested", page)
    [command] = re.findall("<code>(.*)</code>", page)
    assert ecuproof(*shlex.split(command)[1:])[0] == 1
    first, again = (
        json.loads((tmp_path / name / "results.json").read_bytes())["tests"]
        for name in ("results", "results-again")
    )
    assert [test["measurements"] for test in again] == [first[0]["measurements"]]
