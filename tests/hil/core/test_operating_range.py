"""The draws from a range."""

from collections import Counter
from itertools import pairwise

import pytest

from ecugen.errors import InputError
from ecuhil.core.rules.operating_range import Between, OneOf, Range, drawn

PARAMETERS = {
    "kmh": Between(10, 60),
    "offset": Between(-0.2, 0.2),
    "load": OneOf("unladen", "laden"),
    "cycles": Between(0, 1000, whole=True, log=True),
}


@pytest.mark.parametrize("draws", [2, 7, 16, 50])
@pytest.mark.parametrize("seed", "abc")
def test_the_draws_reach_both_ends_and_leave_no_wide_gap(draws, seed):
    points = drawn(PARAMETERS, draws, seed)
    speeds = sorted(point["kmh"] for point in points)
    assert (speeds[0], speeds[-1]) == (10, 60)
    assert max(b - a for a, b in pairwise(speeds)) <= 1.5 * 50 / (draws - 1) + 0.01
    loads = Counter(point["load"] for point in points)
    assert abs(loads["laden"] - loads["unladen"]) <= 1
    cycles = [point["cycles"] for point in points]
    assert (min(cycles), max(cycles)) == (0, 1000)
    assert {type(each) for each in cycles} == {int}


@pytest.mark.parametrize("seed", "abcde")
def test_each_load_meets_each_quarter_of_the_speeds(seed):
    points = drawn(PARAMETERS, 32, seed)
    assert len({(p["load"], min((p["kmh"] - 10) // 12.5, 3)) for p in points}) == 8


def test_a_logarithmic_range_gives_each_decade_its_share():
    points = drawn({"rate": Between(0.01, 100, log=True)}, 41, "a")
    assert sum(point["rate"] < 0.1 for point in points) in (10, 11)


def test_the_seed_decides():
    assert drawn(PARAMETERS, 8, "a") == drawn(PARAMETERS, 8, "a") != drawn(PARAMETERS, 8, "b")


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Between(60, 10), "lowest first"),
        (lambda: Between(0, float("inf")), "finite"),
        (lambda: Between(0, float("nan")), "finite"),
        (lambda: Between("1", "2"), "numbers"),
        (lambda: Between(0, 1, plain=2), "not between"),
        (lambda: Between(-1, 1, log=True), "zero or more"),
        (lambda: Between(0.5, 3, whole=True), "whole ends"),
        (lambda: OneOf(), "texts, numbers"),
        (lambda: OneOf(["a", "b"]), "texts, numbers"),
        (lambda: Range(id="a", parameters={}, clauses="R1 1"), "is a list"),
        (lambda: Range(id="a", parameters={}, draws=0), "draws must be"),
        (lambda: Range(id="a", parameters={}, share=0), "above zero"),
    ],
)
def test_a_bad_range_is_refused_with_its_cause(make, words):
    with pytest.raises(InputError, match=words):
        make()
