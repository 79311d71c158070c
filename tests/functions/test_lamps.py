"""Every reachable state of the compiled lamp machine, and the diagram that is drawn of it."""

import itertools
import re
from typing import NamedTuple

import pytest

from back_to_back import Pair, module_from
from ecugen.functions.lamps import ANNOUNCEMENT_MS, FLASH_MS, Lamp, LampMode
from ecugen.functions.timer import Timer
from ecugen.generate import generate
from ecugen.registry import BUILT_IN
from ecugen.vehicle import load_vehicle

CALLER = """
    from ecugen.functions.lamps import BulbCheck, Lamp

    Period = Annotated[int, Range(2, 10_000)]

    def show(
        lamp: Lamp, steady: bool, flash: bool, announce: bool, bulb: BulbCheck, period: Period
    ) -> bool:
        return lamp.show(steady, bulb, period, flash, announce)
"""
BULB_CHECK_MS = 2000
START = (LampMode.BULB_CHECK, 0)


class Wish(NamedTuple):
    steady: bool
    flash: bool
    announce: bool


WISHES = [Wish(*bits) for bits in itertools.product([False, True], repeat=3)]


class Graph(NamedTuple):
    period: int
    edges: dict  # (state, wish) to (lit, next state)

    @property
    def states(self):
        return {state for state, _ in self.edges}

    def longest(self, wishes, counts):
        """The longest row of steps that all count, in ms, under any order of these wishes."""
        numbers = {state: number for number, state in enumerate(self.states)}
        onward = [set() for _ in numbers]
        for (state, wish), (lit, after) in self.edges.items():
            if wish in wishes and counts(lit, after):
                onward[numbers[state]].add(numbers[after])
        alive, steps = set(numbers.values()), 0
        while alive := set().union(*(onward[number] for number in alive)):
            steps += 1
            if steps > len(numbers):
                return float("inf")
        return steps * self.period


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    return Pair(module_from(tmp_path_factory.mktemp("lamp"), CALLER).show)


@pytest.fixture(scope="module", params=sorted({function.period_ms for function in BUILT_IN})[-2:])
def graph(compiled, request):
    edges, waiting, seen = {}, [START], {START}
    while waiting:
        state = mode, elapsed = waiting.pop()
        for wish in WISHES:
            lamp = Lamp(mode, Timer(elapsed))
            lit, fields = compiled.run_c(lamp, *wish, BULB_CHECK_MS, request.param)
            after = fields[0, "mode"], fields[0, "timer", "elapsed_ms"]
            edges[state, wish] = lit, after
            if after not in seen:
                seen.add(after)
                waiting.append(after)
    return Graph(request.param, edges)


def test_every_mode_is_reached(graph):
    assert {mode for mode, _ in graph.states} == set(LampMode)


def test_a_steady_warning_is_lit_at_once_from_every_state(graph):
    steady = [wish for wish in WISHES if wish.steady and not wish.announce]
    assert graph.longest(steady, lambda lit, _: not lit) == 0


def test_no_order_of_warnings_leaves_it_dark_for_longer_than_a_flash(graph):
    warnings = [wish for wish in WISHES if any(wish)]
    assert graph.longest(warnings, lambda lit, _: not lit) == FLASH_MS


def test_an_announcement_always_ends_steady(graph):
    announcing = [wish for wish in WISHES if wish.announce]
    unsettled = graph.longest(announcing, lambda _, after: after[0] != LampMode.ANNOUNCED)
    assert ANNOUNCEMENT_MS <= unsettled <= BULB_CHECK_MS + ANNOUNCEMENT_MS
    for (state, wish), (lit, after) in graph.edges.items():
        if state[0] == LampMode.ANNOUNCED and wish.announce:
            assert lit and after == state


def test_only_the_bulb_check_is_lit_without_a_cause_and_nothing_cuts_it_short(graph):
    for wish in WISHES:
        state = START
        for _ in range(BULB_CHECK_MS // graph.period):
            lit, state = graph.edges[state, wish]
            assert lit
    assert graph.longest([Wish(False, False, False)], lambda lit, _: lit) < BULB_CHECK_MS + 1


@pytest.fixture(scope="module")
def page():
    return generate(load_vehicle()).documents["system-description.md"]


def test_the_diagram_has_every_transition_that_the_c_makes(graph, page):
    diagram = page[page.index("Lamp.show") :].split("```")[1]
    drawn = set(re.findall(r"(\w+) --> (\w+)", diagram))
    made = {(state[0].name, after[0].name) for (state, _), (_, after) in graph.edges.items()}
    assert drawn == {(source, target) for source, target in made if source != target}
    assert "[*] --> BULB_CHECK" in diagram
