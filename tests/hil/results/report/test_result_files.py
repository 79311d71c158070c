import json
import math
import re
from html.parser import HTMLParser
from importlib.metadata import version
from xml.etree import ElementTree

import numpy as np
import pytest

from ecugen.errors import InputError
from ecuhil.core.judgement import Curve, Judgement, Measurement, Plot, Table, Verdict
from ecuhil.core.results import Event, Outcome, Results
from ecuhil.core.serial import outcome_from_json, outcome_to_json
from ecuhil.results.report.files import write_results
from ecuhil.results.report.svg import plot_svg

AWKWARD = '<script>alert("ä")</script> & $\\frac{$ 制动 \x01 \udcff'
SHOWN = '<script>alert("ä")</script> & $\\frac{$ 制动 \\x01 \\udcff'


def outcome(name, value, *plots):
    measurement = Measurement("a_bas", "R139 9.3", value, "m/s2", min=7.65)
    return Outcome(name, Judgement([measurement], plots=list(plots)), ["R139 9.3"], simulated_s=2)


def plot(text="Stop", points=50):
    x = np.linspace(0, 1, points)
    curves = [Curve(text, list(x), list(np.sin(9000 * x))), Curve("_mark", [0], [1], "points")]
    return Plot(text, text, text, curves)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.source = path.read_text(encoding="utf-8")
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(self.source)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs

    def handle_data(self, data):
        self.texts.append(data)

    def section(self, name):
        return re.search(rf'<section id="{name}">.*?</section>', self.source, re.DOTALL)[0]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    tests = [
        outcome("r139/good", np.float64(8.5), plot()),
        outcome("r139/weak", 7.0, plot()),
        outcome("r139/lost", math.nan),
        Outcome("r139/other", Judgement(), ["R139 8.3"], not_applicable="It is category B."),
        Outcome(
            f"extra/{AWKWARD}",
            Judgement(failures=[AWKWARD], notes=[AWKWARD], plots=[plot(AWKWARD)]),
            conditions={AWKWARD: math.inf, "seed": np.int64(3)},
        ),
    ]
    events = [Event(124.21, "bas_active", 1)]
    out = tmp_path_factory.mktemp("results") / "new földer"
    report = write_results(Results("test", {"vehicle": AWKWARD}, tests, events), out)
    assert report == out / "report.html"
    return out


def test_only_the_three_files_are_left(folder):
    assert {path.name for path in folder.iterdir()} == {"results.json", "junit.xml", "report.html"}


def test_results_json_is_strict_and_has_the_fixed_fields(folder):
    data = json.loads((folder / "results.json").read_text(), parse_constant=pytest.fail)
    assert (data["format"], data["verdict"], data["simulated_s"]) == (1, "fail", 6)
    assert data["tool"]["version"] == version("ecuproof")
    assert data["events"] == [{"t": 124.21, "signal": "bas_active", "value": 1}]
    good, _, lost, other, extra = data["tests"]
    assert (good["verdict"], good["reason"]) == ("pass", None)
    assert good["edition"] == "UN R139, 00 series, supplement 2"
    assert good["measurements"] == [
        {"name": "a_bas", "clause": "R139 9.3", "value": 8.5, "unit": "m/s2", "min": 7.65}
        | {"max": None, "condition": False, "verdict": "pass"}
    ]
    assert (lost["verdict"], lost["measurements"][0]["value"]) == ("invalid", None)
    assert (other["verdict"], other["reason"]) == ("not-applicable", "It is category B.")
    assert (extra["edition"], extra["conditions"]) == (None, {AWKWARD: None, "seed": 3})


def test_junit_tells_the_verdicts_apart(folder):
    suite = ElementTree.parse(folder / "junit.xml").find("testsuite")
    counts = [suite.get(name) for name in ("tests", "failures", "errors", "skipped")]
    assert counts == ["5", "2", "1", "1"]
    firsts = [case[0] for case in suite.iter("testcase")]
    assert [each.tag for each in firsts] == ["system-out", "failure", "error", "skipped", "failure"]
    assert firsts[-1].get("message") == SHOWN


def test_junit_is_not_green_when_nothing_was_judged(tmp_path):
    write_results(Results("test", {}, []), tmp_path)
    assert ElementTree.parse(tmp_path / "junit.xml").find(".//error") is not None


def test_the_report_leads_with_what_did_not_pass(folder):
    page = Page(folder / "report.html")
    assert "R139 9.3: a_bas is 7 m/s²; it must be at least 7.65 m/s²." in page.section("findings")
    assert "r139/good" not in page.section("findings")
    assert "a partial run" in page.source.partition("</header>")[0]
    assert "extra/" in page.section("extra-tests")
    assert "extra/" not in page.section("regulation-tests")
    assert "124.210" in page.section("events")


def test_users_text_stays_text(folder):
    page = Page(folder / "report.html")
    assert "script" not in page.tags
    for drawn in ("_mark", SHOWN):
        assert any(
            drawn == text.text
            for svg in re.findall("<svg.*?</svg>", page.source, re.DOTALL)
            for text in ElementTree.fromstring(svg).iter("text")
        )


def test_the_report_refers_only_to_itself(folder):
    page = Page(folder / "report.html")
    ids = [value for name, value in page.attributes if name == "id"]
    assert len(ids) == len(set(ids))
    links = {value for name, value in page.attributes if name in ("href", "src")}
    links |= set(re.findall(r"url\((.*?)\)", page.source))
    assert links - {f"#{name}" for name in ids} == {"data:,"}


def test_a_long_curve_does_not_make_a_large_report(tmp_path):
    def size(*plots):
        results = Results("test", {}, [outcome("r139/long", 8.5, *plots)])
        return write_results(results, tmp_path).stat().st_size

    assert size(plot(points=200_000)) - size() < 20_000


def drawn(*curves):
    svg = ElementTree.fromstring(plot_svg(Plot("", "", "", list(curves))))
    ticks = {text.text: text.attrib for text in svg.iter("text")}
    return ticks, [path.get("d") for path in svg.iter("path")][2:]


def test_a_curve_passes_through_its_axes_ticks():
    ticks, paths = drawn(Curve("line", [100, 140], [-2, 3]))
    x0, y0, x1, y1 = map(float, re.fullmatch(r"M(.+) (.+)h0L(.+) (.+)", paths[0]).groups())
    assert (x0, x1) == (float(ticks["100"]["x"]), float(ticks["140"]["x"]))
    assert (y0, y1) == pytest.approx([float(ticks[at]["y"]) - 3.5 for at in ("-2", "3")])
    assert y1 < y0


def test_what_is_no_number_leaves_a_gap():
    _, paths = drawn(Curve("line", [0, 1, 2, 3, 4], [0, 1, math.nan, 1, 0]))
    assert re.findall("[ML]", paths[0]) == list("MLML")


@pytest.mark.parametrize("y", [[], [0], [5, 5], [math.inf, 1e308], [1e-320, 0], [1e9, 1e9 + 1e-6]])
def test_any_values_can_be_drawn(y):
    ticks, paths = drawn(Curve("line", list(range(len(y))), y, "steps"))
    assert len(ticks) > 3
    assert not re.search("nan|inf", "".join(paths))


def test_a_judgements_table_reaches_the_report_and_the_json(tmp_path):
    test = outcome("r139/table", 8.0)
    rows = [[AWKWARD, 1.25, None, Verdict.FAIL]]
    test.judgement.tables.append(Table("Runs", ["Run", "Value", "Lost", "Limits"], rows))
    carried = outcome_from_json(json.loads(json.dumps(outcome_to_json(test))))
    page = Page(write_results(Results("test", {}, [carried]), tmp_path))
    assert {SHOWN, "1.25", "not measured"} <= set(page.texts)
    assert "script" not in page.tags
    (table,) = json.loads((tmp_path / "results.json").read_text())["tests"][0]["tables"]
    assert table["rows"] == [[AWKWARD, 1.25, None, "fail"]]


@pytest.mark.parametrize("command", ["test", "evaluate"])
def test_only_a_simulation_is_said_to_need_validation(tmp_path, command):
    page = Page(write_results(Results(command, {}, [outcome("r139/good", 8.0)]), tmp_path))
    assert ("validated against tests of the real" in page.source) == (command == "test")


def test_an_unwritable_folder_is_bad_input(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written here"):
        write_results(Results("test", {}, []), tmp_path / "file" / "out")
