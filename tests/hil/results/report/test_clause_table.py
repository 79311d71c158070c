"""No row counts a failed test as passed, and a procedure's row fails with its test."""

import json

import pytest

from ecuhil.core.judgement import Judgement, Measurement, Remark
from ecuhil.core.results import Outcome
from ecuhil.core.rules.coverage import clause_results
from ecuhil.core.serial import outcome_from_json, outcome_to_json
from ecuhil.packs.r140.editions import SERIES_00 as R140
from ecuhil.packs.r152.editions import SERIES_01 as R152
from tests.support.suites import run_suites

LATE = ["aebs.radar_latency=0", "aebs.brake_delay=0.05", "aebs.stop_gap=0.5"]
DEMAND = Measurement("brake_demand", "R152 5.2.1.2", 8, "m/s2", min=5)
CRASH = Measurement("impact_speed", "R152 5.2.1.4", 9, "km/h", max=0)
APPROACH = Measurement("start_ttc", "R152 6.4", 4, "s", min=4, condition=True)


def verdicts(edition, *tests):
    return {row.clause.number: row.verdict for row in clause_results(edition, tests) if row.tests}


def test_a_crash_fails_the_rows_of_its_procedures():
    tests = run_suites("m1-sedan", ["sil"], 0, LATE, ["-k", "r152/car-to-car"]).tests
    rows = clause_results(R152, tests)
    assert {"6.4", "6.5", "5.2.1.4"} <= {r.clause.number for r in rows if r.verdict == "fail"}
    counted = [test for row in rows for test, verdict in row.tests if verdict == "pass"]
    assert all(test.verdict == "pass" for test in counted)


def test_a_limit_that_a_failed_test_met_is_neither_passed_nor_failed():
    crashed = Outcome("r152/a", Judgement([DEMAND, CRASH, APPROACH]), ["R152 5.2.1.2"])
    assert verdicts(R152, crashed) == {"5.2.1.2": None, "5.2.1.4": "fail", "6.4": "fail"}
    stopped = Outcome("r152/b", Judgement([DEMAND]), ["R152 5.2.1.2"])
    [row] = [r for r in clause_results(R152, [crashed, stopped]) if r.clause.number == "5.2.1.2"]
    assert (row.verdict, row.failed_elsewhere) == ("pass", [(crashed, None)])


def test_a_procedure_that_served_another_clause_does_not_fail_with_it():
    dark = Remark("R152 5.4.3", "the lamp stayed dark.")
    test = Outcome("r152/a", Judgement([DEMAND, APPROACH], failures=[dark]), ["R152 5.4.3"])
    assert verdicts(R152, test) == {
        "5.1.4.2": "fail",
        "5.2.1.2": None,
        "5.4.3": "fail",
        "6.4": None,
    }


@pytest.mark.parametrize(("broken", "steady"), [("5.1.4.3", "fail"), ("5.2.1.4", None)])
def test_a_clause_with_no_limit_of_its_own_follows_the_tests_first(broken, steady):
    failures = [Remark(f"R152 {broken}", "no.")]
    test = Outcome("r152/a", Judgement(failures=failures), ["R152 5.1.4.3", "R152 5.5.4"])
    assert verdicts(R152, test)["5.5.4"] == steady


def test_a_procedure_that_a_test_names_fails_whatever_the_test_broke():
    lit = Measurement("lamp", "R140 9.10.2", 1, "s", max=120)
    test = Outcome("r140/a", Judgement([lit], failures=[Remark("R140 6.2", "no.")]), ["R140 9.10"])
    assert verdicts(R140, test) == {"6.2": "fail", "9.10": "fail"}


@pytest.mark.parametrize(
    ("failure", "failed"),
    [(Remark("R152 5.3", "note: none."), "5.3"), ("R152 5.3: a user's text.", "5.2.1.2")],
)
def test_the_clause_is_data_that_outlasts_json_and_never_read_from_text(failure, failed):
    sent = Outcome("r152/a", Judgement([DEMAND], failures=[failure]), ["R152 5.2.1.2"])
    test = outcome_from_json(json.loads(json.dumps(outcome_to_json(sent))))
    assert [row for row, verdict in verdicts(R152, test).items() if verdict == "fail"] == [failed]
