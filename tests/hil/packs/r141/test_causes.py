"""Neither a warning that would have come anyway nor a declaration buys a pass of R141."""

import pytest

from ecuhil.results.report.summary import reasons
from ecuhil.targets.sil.target import SilTarget
from tests.hil.packs.defects.planting import Ecu, begin, finish, member, swap, timer
from tests.hil.packs.defects.r141 import ANNOUNCE, WARNING
from tests.support.stand_ins import replace_sil

long = pytest.mark.long
PUNCTURE, SPEED = "r141/puncture/rl", "max(inputs.wheel_speed)"
LEARNED = "memory.seconds > 1260"
# What sets the lamp off, and the test that it would pass by that alone.
CAUSES = {
    "restart": (f"{LEARNED} and memory.restarts > 0", PUNCTURE),
    "second-restart": (
        "any(outputs.tyre_low) and memory.restarts == 1 or memory.restarts > 1",
        PUNCTURE,
    ),
    "stop": (f"memory.restarts > 0 and memory.seconds > 1300 and {SPEED} < 1", PUNCTURE),
    "minutes": ("memory.seconds > 1800", PUNCTURE),
    "an-hour": ("memory.seconds > 4500", "r141/diffusion"),
    "an-hour-and-a-half": ("memory.seconds > 5400", "r141/slow-leak/rl-rr"),
    "cold": (f"{LEARNED} and 5 < inputs.tyre_temperature[0] < 19", "r141/puncture/rr"),
    "fast": (f"{SPEED} > 55 and state.steady.elapsed_ms > 60_000", "r141/speed/highest"),
    "slow": (f"{SPEED} < 12 and state.steady.elapsed_ms > 120_000", "r141/speed/lowest"),
}
MALFUNCTION_CAUSES = {
    "restart": ("memory.restarts > 0", "r141/malfunction/cut-link"),
    "minutes": ("memory.seconds > 800", "r141/malfunction/under-way/rr"),
    "shared-lamp": ("memory.restarts > 0", "r141/lamp/shared"),
}


def groundless(cause, shown):
    """Its alarm has this cause, and lasts until a reset. It counts from that reset."""
    count = f"""
        if state.second.held({SPEED} > 1, 1000, PERIOD_MS):
            state.second.reset()
            memory.seconds = min(memory.seconds + 1, 20_000)
        state.steady.held({SPEED} > 55 or 10 < {SPEED} < 12, 0, PERIOD_MS)
        if memory.seconds > 0 and not state.begun:
            memory.restarts = min(memory.restarts + 1, 9)
        state.begun = True
    """
    alarm = f"""
        memory.alarm = memory.alarm or {cause}
        if state.acknowledge_ms > 0:
            memory.seconds = 0
            memory.restarts = 0
            memory.alarm = False
    """
    return (
        timer("tpms", "second"),
        timer("tpms", "steady"),
        member("tpms", "State", "begun: bool = False"),
        member("tpms", "Memory", "seconds: Annotated[int, Range(0, 20_000)] = 0"),
        member("tpms", "Memory", "restarts: Annotated[int, Range(0, 9)] = 0"),
        member("tpms", "Memory", "alarm: bool = False"),
        begin("tpms", count),
        finish("tpms", alarm),
        shown,
    )


def outcome(folder, test, edits=(), declared=(), sets=()):
    ecu = Ecu(edits=edits, sets=sets)
    text = ecu._described(folder, ["tpms"])
    for old, new in declared:
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    (folder / "vehicle.toml").write_text(text, encoding="utf-8")
    return ecu.run(folder, ["tpms"], test)[test]


def assert_caught_by_the_control(test):
    assert test.verdict == "fail" and "lit in the control" in reasons(test)[0], reasons(test)


@pytest.mark.parametrize("name", [pytest.param(n, marks=[long] * (n != "restart")) for n in CAUSES])
def test_a_warning_that_comes_anyway_does_not_pass(tmp_path, name):
    cause, test = CAUSES[name]
    edits = groundless(cause, swap("tpms", WARNING, "memory.alarm,"))
    assert_caught_by_the_control(outcome(tmp_path, test, edits))


@long
@pytest.mark.parametrize("name", MALFUNCTION_CAUSES)
def test_a_malfunction_that_shows_anyway_does_not_pass(tmp_path, name):
    cause, test = MALFUNCTION_CAUSES[name]
    edits = groundless(cause, swap("tpms", ANNOUNCE, "announce=memory.alarm"))
    assert_caught_by_the_control(outcome(tmp_path, test, edits))


@long
def test_controls_work_on_an_ecu_whose_memory_outlasts_a_test(tmp_path, monkeypatch):
    ecus = {}
    replace_sil(monkeypatch, lambda ecu: ecus.setdefault(ecu.identity, SilTarget(ecu)))
    selection = "r141/puncture/fl or r141/puncture/rl or r141/speed/lowest"
    lying = groundless(CAUSES["restart"][0], swap("tpms", WARNING, "memory.alarm,"))
    for name in ("sound", "lying"):
        (tmp_path / name).mkdir()
    sound = Ecu().run(tmp_path / "sound", ["tpms"], selection)
    assert [test.verdict for test in sound.values()] == ["pass"] * 3
    tests = Ecu(edits=lying).run(tmp_path / "lying", ["tpms"], selection)
    for wheel in ("fl", "rl"):
        assert_caught_by_the_control(tests[f"r141/puncture/{wheel}"])


@pytest.mark.parametrize(
    "lit",
    [
        pytest.param(swap("tpms", WARNING, "True,"), id="warning", marks=long),
        pytest.param(swap("tpms", ANNOUNCE, "announce=True"), id="malfunction"),
    ],
)
def test_a_lamp_that_is_lit_from_the_start_is_reported_first(tmp_path, lit):
    test = outcome(tmp_path, "r141/lamp/reset", (lit,))
    assert test.verdict == "invalid" and "lit before the stimulus" in reasons(test)[0]


@long
def test_a_long_declared_acknowledgement_hides_no_steady_lamp(tmp_path):
    edits = (
        swap("tpms", "ACKNOWLEDGEMENT_MS = 1800", "ACKNOWLEDGEMENT_MS = 90_000"),
        swap("tpms", WARNING, "state.acknowledge_ms > 0,"),
    )
    declared = [("reset_hold_s", "reset_flash_s = 120\nreset_hold_s")]
    test = outcome(tmp_path, "r141/lamp/reset", edits, declared)
    assert test.verdict == "fail" and "longest" in reasons(test)[0]


def test_a_button_that_is_mapped_but_not_declared_is_not_assessed(tmp_path):
    assert outcome(tmp_path, "r141/lamp/reset", declared=[("reset_hold_s", "#")]).not_assessed


def test_a_recommended_pressure_near_the_floor_is_tested_at_the_floor(tmp_path):
    test = outcome(tmp_path, PUNCTURE, declared=[("rear_kpa = 230", "rear_kpa = 160")])
    [p_test] = [m.value for m in test.judgement.measurements if m.name.startswith("p_test")]
    assert test.verdict == "pass" and p_test == pytest.approx(150, abs=3)


@long
@pytest.mark.parametrize("top_speed", ["top_speed_kmh = 100", ""])
@pytest.mark.parametrize(("deaf_from", "verdict"), [(36, "invalid"), (90, "pass")])
def test_a_low_design_speed_does_not_shrink_the_range(tmp_path, top_speed, deaf_from, verdict):
    deaf = swap("tpms_sensors", "and pressure <=", f"and {SPEED} < {deaf_from} and pressure <=")
    test = outcome(tmp_path, "r141/speed/highest", (deaf,), [("top_speed_kmh = 200", top_speed)])
    assert test.verdict == verdict, reasons(test)
    assert 170 < test.conditions["speed_kmh"] < 180


@long
def test_a_monitor_may_take_its_time_where_the_text_sets_no_limit(tmp_path):
    """It flashes for 40 s after a reset, and shows a stored warning 30 s after a restart."""
    edits = (
        swap("tpms", "ACKNOWLEDGEMENT_MS = 1800", "ACKNOWLEDGEMENT_MS = 40_000"),
        timer("tpms", "awake"),
        begin("tpms", "awake = state.awake.held(True, 30_000, PERIOD_MS)"),
        swap("tpms", WARNING, "awake and any(outputs.tyre_low),"),
    )
    tests = Ecu(edits=edits).run(tmp_path, ["tpms"], f"{PUNCTURE} or r141/lamp/reset")
    assert [test.verdict for test in tests.values()] == ["pass"] * 2
