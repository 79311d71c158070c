"""The search alone, on functions whose failures are known."""

import math

import pytest

from ecugen.errors import InputError
from ecuhil.core.judgement import Verdict
from ecuhil.core.rules.operating_range import Between, OneOf
from ecuhil.runner.explore.journal import Journal
from ecuhil.runner.explore.margin_map import summary
from ecuhil.runner.explore.search import Search
from ecuhil.runner.explore.trials import Trial

PARAMETERS = {
    "a": Between(0, 100),
    "b": Between(-1, 1),
    "c": Between(0, 10, plain=5),
    "side": OneOf("left", "right"),
}


def runs_of(margins):
    def run(asked):
        for point, car in asked:
            found = margins(**point)
            missed = [f"ours 1: {name} is {m}." for name, m in found.items() if m < 0]
            yield Trial(point, car, "fail" if missed else "pass", 1.0, "".join(missed[:1]), found)

    return run


def search(margins, runs, seed="0"):
    return Search(PARAMETERS, seed, runs_of(margins), lambda: None).run(runs)


@pytest.mark.parametrize("seed", "0123")
def test_optimising_finds_a_pit_that_the_sample_misses(seed):
    """The pit is a millionth of the range, and another value always stands at its limit."""

    def pit(a, b, c, side):
        away = math.dist((a / 100, b / 2, c / 10), (0.37, 0.21, 0.83))
        return {"steady": 0.0, "wide": 1000 + a, "pit": away - 0.006}

    found = search(pit, 3000, seed)
    assert found.failed_in_sample == 0
    assert found.tally.verdicts.total() == 3000
    [failure] = found.counterexamples
    assert failure.point["a"] == pytest.approx(37, abs=0.7)


@pytest.mark.parametrize("seed", "012")
def test_a_few_hundred_runs_reach_the_tip_of_a_cone(seed):
    found = search(lambda a, b, **_: {"gap": math.dist((a, 50 * b), (71, 33)) - 0.3}, 400, seed)
    assert found.counterexamples


def test_a_failure_is_shrunk_to_what_it_needs():
    found = search(lambda a, b, c, side: {"gap": 62 - a if side == "right" else 1}, 200)
    [failure] = found.counterexamples
    assert 62 < failure.point["a"] <= 65
    assert failure.point | {"a": 0} == {"a": 0, "b": 0, "c": 5, "side": "right"}


def test_two_causes_of_one_failure_give_two_counterexamples():
    found = search(lambda a, b, c, side: {"gap": min(90 - a, b + 0.8)}, 300)
    needed = sorted(
        (each.point["a"] > 90, each.point["b"] < -0.8) for each in found.counterexamples
    )
    assert needed == [(False, True), (True, False)]


def test_a_failure_at_the_very_end_is_found():
    assert search(lambda a, **_: {"gap": -1 if a == 100 else 1}, 128).counterexamples


def test_the_map_shows_where_the_margin_is_least():
    outcome = summary("extra/x", search(lambda a, **_: {"gap": abs(a - 30) + 1}, 400))
    assert outcome.verdict is Verdict.PASS
    curve = next(plot for plot in outcome.judgement.plots if plot.x_label == "a").curves[0]
    assert min(zip(curve.y, curve.x, strict=True))[1] == pytest.approx(30, abs=2.5)


@pytest.mark.parametrize(
    ("others", "verdict"),
    [
        (["pass", "invalid"], Verdict.INVALID),
        (["fail", "invalid"], Verdict.FAIL),
        (["pass", "not-applicable"], Verdict.PASS),
        (["not-applicable"], Verdict.NOT_APPLICABLE),
        (["not-assessed"], Verdict.NOT_APPLICABLE),
    ],
)
def test_a_run_that_was_not_judged_is_no_pass(others, verdict):
    def run(asked):
        return (Trial(p, car, others[car % len(others)], reason="Why.") for p, car in asked)

    outcome = summary("extra/x", Search(PARAMETERS, "0", run, lambda: None).run(40))
    assert outcome.verdict is verdict
    assert bool(outcome.not_assessed) == (others == ["not-assessed"])


def test_a_search_goes_on_from_a_torn_journal_to_the_same_end(tmp_path):
    made = []

    def resumed(seed="0"):
        def run(asked):
            made.extend(asked)
            return runs_of(lambda a, b, **_: {"gap": 140 - a - 45 * b})(asked)

        made.clear()
        return Search(PARAMETERS, seed, Journal(path, run).trials, lambda: None).run(300)

    path = tmp_path / "runs" / "1.jsonl"
    first, whole = resumed(), path.read_bytes()
    lines = whole.splitlines(keepends=True)
    path.write_bytes(b"".join(lines[:200]) + lines[200][:30])
    assert resumed().counterexamples == first.counterexamples != []
    assert (len(made), path.read_bytes()) == (len(lines) - 200, whole)
    with pytest.raises(InputError, match="its range has changed"):
        resumed("1")
