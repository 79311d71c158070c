"""A pack's judge takes only what can be stored and rebuilt equal."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from types import SimpleNamespace

import numpy as np
import pytest

from ecugen.errors import InputError
from ecuhil.bench.bench import Bench
from ecuhil.core.judgement import Judgement, Measurement
from ecuhil.core.results import Outcome
from ecuhil.core.rules.judge import judge
from ecuhil.core.rules.plan import check
from ecuhil.core.trace import Trace
from ecuhil.packs.r139.judges import categories

RUN = Trace("r20", np.zeros(2), {})


@dataclass(frozen=True)
class AtLeast:
    limit: float


@dataclass(frozen=True)
class AtMost:
    limit: float


class Load(Enum):
    FULL = "full"


@pytest.fixture
def call(monkeypatch):
    def with_one(kind, value):
        @judge("r139/mine")
        def mine(given: kind) -> Judgement:
            return Judgement([Measurement("x", "", 1, "", max=2)])

        monkeypatch.setattr(categories, "mine", mine, raising=False)
        return Bench(SimpleNamespace(stores_calls=True), Outcome("r139/mine", Judgement())).judge(
            mine, value
        )

    return with_one


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        (dict[int, Trace], {20: RUN}),
        (dict[Load, tuple[float, ...]], {Load.FULL: [1, math.nan]}),
        (AtLeast | None, AtLeast(math.inf)),
        (np.ndarray, np.array([1.0, math.nan])),
        (frozenset[str], frozenset("ab")),
    ],
)
def test_what_comes_back_equal_is_judged(call, kind, value):
    assert call(kind, value).verdict == "pass"


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        (AtLeast | AtMost, AtMost(1)),
        (dict[tuple[int, Load], float], {(1, Load.FULL): 1.0}),
        (Callable[[float], float], abs),
        (int, 1.5),
        (object, Load.FULL),
    ],
)
def test_anything_else_is_refused_at_the_call(call, kind, value):
    with pytest.raises(InputError, match="r139/mine cannot be stored with its `given`"):
        call(kind, value)


def many(*given: Trace): ...
def by_any_name(**given: float): ...
def bare(given): ...


@pytest.mark.parametrize("function", [many, by_any_name, bare])
def test_a_parameter_without_a_name_or_a_type_is_refused_when_declared(function):
    with pytest.raises(InputError, match="`given`"):
        judge("mine/any")(function)


def test_a_dict_in_a_plan_fixes_a_whole_mapping():
    wanted = check("mine/spread", runs={20: "r20"})
    assert wanted.differing({"runs": {20: RUN}}) == []
    for runs in ({30: RUN}, {20: RUN, 30: RUN}, {20: Trace("other", RUN.time, {})}):
        assert wanted.differing({"runs": runs}) == ["runs"]
