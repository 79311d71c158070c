"""The Python that runs freely, beside a stand-in for the C whose every value is known."""

import math

import numpy as np
import pytest

from ecugen.compiler.analysis.drift import Drift
from ecugen.compiler.model.fixed import to_counts
from ecugen.compiler.program import compile_functions
from ecugen.reference.drift_tally import DriftTally
from ecugen.reference.free_run import Follower, FreeRun
from ecugen.reference.stepping import Reference
from ecugen.reference.tally import Moment, Tally
from tests.support.back_to_back import module_from

SOURCE = """
Level = Annotated[float, Range(-1000, 1000, resolution=2**-21)]

@dataclass(frozen=True)
class Inputs:
    u: Level

@dataclass
class State:
    x: Level = 0.0
    y: Annotated[float, Range(-1000, 1000, resolution=2**-10)] = 0.0
    high: bool = False

def step(inputs: Inputs, state: State) -> None:
    {}
"""
UNIT = 2**-10
SUM = "state.x += inputs.u"


def bound(steady, per_step=0.0):
    return Drift("accumulates", (steady, per_step))


@pytest.fixture
def judged(tmp_path):
    def judge(body, rows, allowed, batch=37):
        """Each row has u, then x, y and high before the step, and those three after it."""
        step = module_from(tmp_path, SOURCE.format(body)).step
        program = compile_functions([step])
        tally, follower = Tally(Reference(program, step)), Follower(program, step)
        drift = DriftTally(follower, {"state.x": allowed, "state.y": allowed})
        cells, run = [*follower.before, *follower.after], FreeRun(follower)
        for start in range(0, len(rows), batch):
            pairs = (zip(row, cells, strict=True) for row in rows[start : start + batch])
            counts = np.array([[to_counts(v, cell.bits) for v, cell in row] for row in pairs])
            steps = tally.add(counts[:, :4], counts[:, 4:], lambda n, s=start: Moment("", s + n))
            drift.add(run, steps)
        return drift

    return judge


def summing(u, added, steps, x=0.0):
    """A C that adds `added` where it should add u."""
    return [(u, x + n * added, 0, 0, x + (n + 1) * added, 0, 0) for n in range(steps)]


def first_beyond(drift):
    return {name: each.difference.at.t for name, each in drift.first_beyond.items()}


@pytest.mark.parametrize("batch", [1, 37, 1000])
def test_a_lost_increment_adds_up_though_every_step_repeats_the_last(judged, batch):
    drift = judged(SUM, summing(UNIT, 0, 300), bound(100 * UNIT), batch)
    assert first_beyond(drift) == {"state.x": 100} and drift.steps_beyond == 200
    assert drift.greatest["state.x"].difference.in_python == 300 * UNIT


def test_a_bound_that_grows_is_held_to_the_very_step(judged):
    rows = summing(4 * UNIT, 3 * UNIT, 300)
    assert not judged(SUM, rows, bound(0, UNIT)).steps_beyond
    assert first_beyond(judged(SUM, rows, bound(2.995 * UNIT, 0.99 * UNIT))) == {"state.x": 299}
    assert first_beyond(judged(SUM, rows, bound(0, 0.999 * UNIT))) == {"state.x": 0}


def test_a_filter_in_its_dead_band_fails(judged):
    rows = [(0.25, 0, 0, 0, 0, 0, 0)] * 2000
    drift = judged("state.x += 0.001 * (inputs.u - state.x)", rows, bound(UNIT))
    assert first_beyond(drift) == {"state.x": 3}
    assert drift.greatest["state.x"].difference.size == pytest.approx(0.25 * (1 - 0.999**2000))


def test_a_drift_that_has_come_to_rest_counts_in_every_step(judged):
    drift = judged("state.x = inputs.u", summing(1, 0, 100, x=1 + 2 * UNIT), bound(UNIT))
    assert drift.steps_beyond == 100


def test_only_what_the_ecu_changes_between_steps_starts_again(judged):
    """As at each ignition, where the state is lost and the memory kept."""
    rows = [(UNIT, 0, 0, 0, 0, 1, 0)] * 20
    drift = judged(f"{SUM}\n    state.y += 1 + inputs.u", rows, bound(10 * UNIT))
    assert first_beyond(drift) == {"state.x": 10}
    assert drift.greatest["state.y"].difference.size == UNIT


def test_a_bound_starts_again_where_both_hold_the_same_values(judged):
    exact = summing(1, 1, 200)
    rows = exact + summing(2 * UNIT, 0, 5, x=200)
    assert first_beyond(judged(SUM, rows, bound(0, UNIT))) == {"state.x": 200}


def timer(added, steps):
    """A C that counts up in x, and from 0.25 on sets `high` and counts up in y."""
    rows, y = [], 0
    for n in range(steps):
        high = (n + 1) * added >= 0.25
        rows.append((0, n * added, y, n * added >= 0.25, (n + 1) * added, y + high, high))
        y += high
    return rows


TIMER = """state.x += 0.001
    state.high = -1 < state.x >= 0.25
    if state.high:
        state.y += 1"""


def test_a_threshold_that_is_reached_some_steps_apart_is_listed_and_no_failure(judged):
    drift = judged(TIMER, timer(UNIT, 400), bound(0, 0.001 - UNIT), batch=252)
    [(comparison, seen)] = drift.overruled.items()
    assert (seen.first.t, seen.steps, seen.longest) == (249, 6, 6)
    assert "state.x >= 0.25" in comparison.text and seen.highest == pytest.approx(0.005)
    assert not drift.steps_beyond and drift.greatest["state.y"].difference.size == 0


def test_a_dead_timer_does_not_hide_behind_its_threshold(judged):
    drift = judged(TIMER, timer(0, 400), bound(0, 0.001 - UNIT))
    assert [seen.longest for seen in drift.overruled.values()] == [151]
    assert drift.steps_beyond == 400


def test_the_rounding_of_cpython_itself_is_no_drift(judged):
    """Exactly, x stays where it is. In doubles, each step loses a little of it."""
    body = "state.x = state.x + 0.1 + 0.1 + 0.1 - 0.3"
    drift = judged(body, summing(0, 0, 5000, x=900), bound(0), batch=5000)
    difference = drift.greatest["state.x"].difference
    assert difference.size > 10 * difference.cell.own_rounding and not drift.steps_beyond


def test_a_root_of_what_has_drifted_below_zero_is_zero(judged):
    body = "state.x -= inputs.u\n    if state.x >= 0:\n        state.y = sqrt(state.x)"
    rows = [(UNIT, 0, 0, 0, 0, 0, 0), *[(0, 0, 0, 0, 0, 0, 0)] * 3]
    drift = judged(body, rows, bound(UNIT))
    assert not drift.steps_beyond and [seen.steps for seen in drift.overruled.values()] == [3]


def test_a_python_that_cannot_take_the_branch_of_the_c_fails(judged):
    body = "state.x -= inputs.u\n    if state.x > 0:\n        state.high = 1 / state.x > 2"
    rows = [(UNIT, UNIT, 0, 0, UNIT, 0, 0), *[(0, UNIT, 0, 0, UNIT, 0, 1)] * 3]
    drift = judged(body, rows, bound(UNIT))
    at, error = drift.first_raised
    assert (drift.steps_beyond, at.t) == (1, 1) and "ZeroDivisionError" in error


@pytest.mark.parametrize("useless", [2000, math.inf])
def test_a_bound_as_wide_as_the_range_passes_only_a_small_drift(judged, useless):
    assert not judged(SUM, summing(1, 0, 20), bound(useless)).unjudged
    assert judged(SUM, summing(1, 0, 21), bound(useless)).unjudged == ["state.x"]
    assert not judged(SUM, summing(1, 0, 21), bound(30)).unjudged
