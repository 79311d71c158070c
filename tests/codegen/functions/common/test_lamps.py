"""Every reachable state of the compiled lamp machine, its diagram, and each function's use."""

import itertools
import random
import re
from collections import defaultdict
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import pytest

from ecugen.ecu.generate import generate
from ecugen.ecu.loading.registry import BUILT_IN
from ecugen.ecu.vehicle import load_vehicle
from ecugen.functions.aebs import aebs
from ecugen.functions.bas import bas
from ecugen.functions.common.lamps import ANNOUNCEMENT_MS, FLASH_MS, Lamp, LampMode
from ecugen.functions.common.timer import Timer
from ecugen.functions.esc import esc
from ecugen.functions.tpms import tpms
from tests.support.back_to_back import Pair, module_from, random_value

CALLER = """
    from ecugen.functions.common.lamps import Lamp
    from ecugen.functions.common.signals import BulbCheck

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
        earlier = defaultdict(set)
        for (state, wish), (lit, after) in self.edges.items():
            if wish in wishes and counts(lit, after):
                earlier[after].add(state)
        steps = {}
        try:
            for state in TopologicalSorter(earlier).static_order():
                steps[state] = max((steps[before] + 1 for before in earlier[state]), default=0)
        except CycleError:
            return float("inf")
        return max(steps.values(), default=0) * self.period


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    return Pair(module_from(tmp_path_factory.mktemp("lamp"), CALLER).show)


@pytest.fixture(scope="module", params=sorted({function.period_ms for function in BUILT_IN}))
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


def tyre_malfunction(before, after):
    flags = [after["outputs", "tyre_sensor_fault", wheel] for wheel in range(4)]
    return any(flags) or after["memory", "link_lost"]


def tyre_warning(before, after):
    low = any(after["memory", "tyres", wheel, "air_at_warning"] for wheel in range(4))
    return low or (tyre_malfunction(before, after) and not before["calibration"].separate_lamp)


def brake_assist_failure(before, after):
    inputs, by_force = before["inputs"], before["calibration"].category.name == "A"
    pedal_failed = inputs.pedal_force_failed if by_force else inputs.pedal_travel_failed
    return pedal_failed or inputs.wheel_speed_failed or after["outputs", "bas_pedal_implausible"]


# For each lamp: its machine in the function's state, and when it must show.
DUTIES = {
    bas: {"bas_lamp": ("lamp", brake_assist_failure)},
    esc: {
        "esc_lamp": (
            "lamp",
            lambda before, after: (
                before["inputs"].fault or after["memory", "implausible"] != esc.Sensor.NONE
            ),
        ),
        "esc_off_lamp": ("off_lamp", lambda _, after: after["state", "switched_off"]),
    },
    tpms: {
        "tpms_lamp": ("lamp", tyre_warning),
        "tpms_fault_lamp": (
            "fault_lamp",
            lambda before, after: (
                before["calibration"].separate_lamp and tyre_malfunction(before, after)
            ),
        ),
    },
    aebs: {
        "aebs_fault_lamp": (
            "fault_lamp",
            lambda before, after: (
                before["inputs"].fault
                or before["inputs"].radar_status.name in ("BLIND", "MISALIGNED")
                or after["outputs", "radar_unfit"]
                or after["outputs", "aebs_sensor_implausible"]
            ),
        ),
        "aebs_off_lamp": (
            "off_lamp",
            lambda before, after: (
                before["inputs"].towing or after["state", "availability", "off_switch", "off"]
            ),
        ),
        "warning_optical": ("warning_lamp", lambda _, after: after["outputs", "aebs_warning"]),
    },
}


@pytest.mark.parametrize("function", BUILT_IN, ids=lambda function: function.name)
def test_each_fault_and_deactivation_reaches_its_lamp_in_the_same_step(function):
    """From each mode of the lamp. All else is drawn at random, whether reachable or not."""
    [duties] = [duties for module, duties in DUTIES.items() if module.FUNCTION is function]
    assert set(duties) == set(function.lamps)
    pair, rng = Pair(function.step), random.Random(0)
    parameters = pair.function.parameters
    seen = set()
    for _ in range(1600):
        before = {p.name: random_value(p.type, rng) for p in parameters}
        # Flags are seldom set, so that one cause does not hide behind another.
        flags = [name for name, value in vars(before["inputs"]).items() if value is True]
        before["inputs"] = replace(before["inputs"], **{f: rng.random() < 0.3 for f in flags})
        if function is aebs.FUNCTION and rng.random() < 0.5:  # random sensors never agree
            healthy = aebs.State()
            before["state"] = replace(before["state"], path=healthy.path, radar=healthy.radar)
        _, fields = pair.run_c(*before.values())
        after = {(parameters[index].name, *path): value for (index, *path), value in fields.items()}
        for lamp, (machine, due) in duties.items():
            if due(before, after):
                seen.add((lamp, getattr(before["state"], machine).mode))
                announcing = after["state", machine, "mode"] == LampMode.ANNOUNCING
                assert after["outputs", lamp] or announcing, before
                assert after["state", machine, "mode"] != LampMode.FLASHING, before
    assert seen == set(itertools.product(duties, LampMode))


def test_an_announcement_is_sixteen_flashes_of_300_ms():
    lamp = Lamp(mode=LampMode.DARK)
    lit = [lamp.show(False, 2000, 100, announce=True) for _ in range(120)]
    assert lit == ([True] * 3 + [False] * 3) * 16 + [True] * 24
