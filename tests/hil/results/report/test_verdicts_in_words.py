import json

import numpy as np
import pytest

from ecuhil.core.judgement import Curve, Judgement, Measurement, Plot, Remark
from ecuhil.core.results import Outcome, Results
from ecuhil.core.rules.coverage import clause_results
from ecuhil.core.rules.registry import coverage_of, packs
from ecuhil.core.serial import outcome_from_json, outcome_to_json
from ecuhil.packs.r139.editions import SERIES_00 as EDITION
from ecuhil.results.report.summary import figures, reason, summary_lines

WEAK = Measurement("a_bas", "R139 9.3", 7.0, "m/s2", min=7.65)
STRONG = Measurement("a_bas", "R139 9.3", 8.0, "m/s2", min=7.65)


def start_speed(value):
    return Measurement("start_speed", "R139 7.4.1", value, "km/h", 98, 102, condition=True)


def outcome(*measurements, name="r139/b", clauses=("R139 9.3",), **judged):
    return Outcome(name, Judgement(list(measurements), **judged), list(clauses))


def assessed(*tests):
    rows = coverage_of(packs()["r139"], Results("test", {}, [*tests])).rows
    return {row.clause.number: row.verdict for row in rows if row.verdict}


@pytest.mark.parametrize(
    ("value", "shown"),
    [(100.123, "100.1 km/h"), (102.0004, "102.0004 km/h"), (12345.6, "12350 km/h")],
)
def test_a_value_is_never_rounded_onto_its_limit(value, shown):
    assert figures(start_speed(value)) == (shown, "from 98 to 102 km/h")


def test_an_invalid_run_gives_its_broken_condition_and_not_its_failure():
    assert reason(outcome(WEAK, start_speed(95))) == (
        "R139 7.4.1: start_speed is 95 km/h; for a valid run it must be from 98 to 102 km/h."
    )
    assert reason(outcome()) == "Nothing was held against a limit."
    assert reason(outcome(STRONG)) is None


def test_the_terminal_gets_each_test_and_the_overall_verdict():
    lines = summary_lines(Results("test", {}, [outcome(STRONG), outcome(WEAK)]))
    assert [line.split()[0] for line in lines] == ["pass", "Marginal:", "fail", "R139", "FAIL:"]
    assert lines[-1] == "FAIL: 1 passed, 1 failed"
    assert summary_lines(Results("test", {}, [])) == ["INVALID: no test ran"]


def test_an_outcome_survives_json():
    plot = Plot("title", "x", "y", [Curve("curve", [0.1], [np.float32(0.5)], "points")])
    sent = outcome(start_speed(np.int64(99)), plots=[plot], notes=["note"], failures=["failure"])
    assert outcome_from_json(json.loads(json.dumps(outcome_to_json(sent)))) == sent


def test_a_failed_test_fails_only_its_own_clauses():
    held = Measurement("held_force", "R139 9.2", 150, "N", max=190, condition=True)
    verdicts = assessed(outcome(WEAK, start_speed(100), held))
    assert verdicts == {"6.2": "fail", "9.2": "fail", "9.3": "fail"}
    assert assessed(outcome(STRONG, failures=["never came on"]))["9.3"] == "fail"


def test_an_invalid_test_passes_no_clause():
    assert set(assessed(outcome(STRONG, start_speed(95))).values()) == {"invalid"}
    assert assessed(outcome(STRONG), outcome(STRONG, invalid=["gap"]))["9.3"] == "invalid"


def test_extra_tests_count_towards_no_clause():
    assert assessed(outcome(STRONG, name="extra/mine")) == {}


def test_a_clause_goes_to_the_nearest_row_or_gets_its_own():
    test = Outcome("r139/a", Judgement(), ["R139 8.2.5.1", "R139 8.30"], not_applicable="B")
    assert assessed(test) == {"8.2.5": "not-applicable", "8.30": "not-applicable"}


def test_an_unchecked_condition_marks_its_clause():
    test = outcome(STRONG, start_speed(100), unchecked=[Remark("R139 7.4.1", "a straight line.")])
    assert [row.clause.number for row in clause_results(EDITION, [test]) if row.unchecked] == [
        "7.4.1"
    ]
