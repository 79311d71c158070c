"""A user's requirements, from their file to the three result files."""

import json
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecuhil.core.judgement import Judgement, Measurement
from ecuhil.core.requirement import Requirement
from ecuhil.core.results import Outcome, Results
from ecuhil.core.rules.requirements import load_requirements
from ecuhil.results.report.files import write_results
from ecuhil.results.report.requirements import requirement_results
from ecuhil.results.report.summary import summary_lines

BRAKES = Requirement("SYS-1", "Brakes, at 5 m/s²", ("r152/a", "r152/b*"))
WARNS = Requirement("SYS-2", "Warns")


def loaded(tmp_path, text, encoding="utf-8"):
    (tmp_path / "needs.csv").write_bytes(text.encode(encoding))
    (tmp_path / "car.toml").write_text('requirements = "needs.csv"')
    return load_requirements(load_vehicle(tmp_path / "car.toml"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        'id,text,tests\nSYS-1,"Brakes, at 5 m/s²",r152/a r152/b*\nSYS-2,Warns\n',
        'Our "ECU\r\n\r\nID;Owner;Description;Verified by\r\n;;;\r\n'
        'SYS-1 ;Al;"Brakes,\r\nat 5 m/s²";"r152/a; r152/b*"\r\nSYS-2;;Warns;;;',
        "Tests\tRequirement\tReq. ID\nr152/a, r152/b*\tBrakes, at 5 m/s²\tSYS-1\n\tWarns\tSYS-2\n",
    ],
)
def test_a_file_reads_as_people_save_it(tmp_path, text, encoding):
    assert loaded(tmp_path, text, encoding) == [BRAKES, WARNS]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("SYS-1,Brakes\n", "no row names the columns"),
        ("id,text,Linked tests\nA,x,r139\n", "Give that heading to 'Linked tests'"),
        ("id,text\n\n", "no requirement under the header"),
        ("id,text\nA,x\n\na,y\n", "line 4: a is in .*line 2 too"),
        ("id,text\nA,x\n,y\n", "line 3: the id is empty"),
        ("id,text\nA,x\n\x1a", "line 3: .*invisible character"),
        ("id,text\nA,x\n\ufeffB,y\n", "line 3: .*invisible character"),
        ("id,text\nA,x\n```\n", "line 3: '```' is no id"),
        ("id,text\nA,Brakes, hard\n", "line 2: it has more cells"),
        ('id,text\nA,"Brakes\nB,Warns\n', "line 2: .*quotation marks"),
        ("id,text\n" + "".join(f"R{n},x\n" for n in range(5001)), "the limit is 5,000"),
    ],
    ids=lambda text: text[:30],
)
def test_no_requirement_is_lost_in_silence(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        loaded(tmp_path, text)


def ran(id, value=0.0, clause="R152 5.3", **more):
    return Outcome(id, Judgement([Measurement("x", clause, value, "", max=1)]), [clause], **more)


A, B = ran("r152/a/20"), ran("r152/braking")


@pytest.mark.parametrize(
    ("tests", "unselected", "verdict"),
    [
        ([A, B], {}, "pass"),
        ([A, B, ran("r152/ab", 2), ran("extra/mine", 2, "SYS-10")], {"r152/c": []}, "pass"),
        ([A, B, ran("r152/a/40", not_applicable="No.")], {}, "pass"),
        ([A, B, ran("extra/mine", 2, "sys-1")], {}, "fail"),
        ([A, B, replace(ran("extra/mine", 2, "SYS-1"), clauses=["SYS-2"])], {}, "fail"),
        ([A, ran("r152/b", None)], {}, "invalid"),
        ([A], {}, "partly-tested"),
        ([A, B], {"r152/a/40": []}, "partly-tested"),
        ([A, B], {"extra/mine": ["SYS-1"]}, "partly-tested"),
        ([A, B, ran("r152/a/40", not_assessed="No relay.")], {}, "partly-tested"),
        ([replace(each, not_applicable="No.") for each in (A, B)], {}, "not-applicable"),
        ([ran("r139/a")], {}, "not-tested"),
    ],
)
def test_it_passes_only_if_all_of_its_tests_have(tests, unselected, verdict):
    results = Results("test", {}, tests, unselected_tests=unselected, requirements=[BRAKES])
    assert [each.verdict for each in requirement_results(results)] == [verdict]


def test_advice_fails_the_run_once_a_requirement_rests_on_it():
    results = Results("test", {}, [A, ran("extra/aebs/margin", 2, advice=True)])
    assert results.verdict == "pass"
    results.requirements = [Requirement("SYS-3", "", ("extra/aebs",))]
    assert results.verdict == "fail"


def test_each_file_shows_each_verdict_and_what_nothing_tests(tmp_path):
    markup = Requirement("<b>&", '"</td>\x01', ("r139",))
    tests = [A, B, ran("r139/x", 2, "R139 9.3"), ran("extra/mine", clause="SYS-O2")]
    results = Results("test", {}, tests, requirements=[BRAKES, WARNS, markup])
    page = write_results(results, tmp_path).read_text("utf-8")
    stated = json.loads((tmp_path / "results.json").read_bytes())["requirements"]
    assert [each["verdict"] for each in stated] == ["pass", "not-tested", "fail"]
    suite = ElementTree.parse(tmp_path / "junit.xml").find("testsuite[@name='requirements']")
    assert {case.get("name"): case[0].get("message") for case in suite} == {
        "SYS-1": None,
        "SYS-2": "Nothing tests it.",
        "<b>&": "r139/x failed.",
    }
    assert [suite.get(name) for name in ("tests", "failures", "skipped")] == ["3", "1", "1"]
    assert "Nothing tests it." in page and "no file lists: SYS-O2" in page and "<b>&" not in page


def test_a_pass_with_an_untested_requirement_is_partial():
    lines = summary_lines(Results("test", {}, [A, B], requirements=[BRAKES, WARNS]))
    assert lines[-2:] == ["Requirements: 1 passed, 1 not tested", "PASS, a partial run: 2 passed"]
