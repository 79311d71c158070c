"""The mutation and coverage tools can fail, and their files of reasons are up to date."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.support.system_tools import needs
from tools.mutation.mutants import all_mutants, mutants_of, sound_source
from tools.mutation.reasons import SURVIVORS, UNREACHED, complaints, load_reasons

SOURCE = '''\
"""Not 1 + 1."""
LIMIT = 2.5  # °C - 1
Level = Annotated[float, Range(0, 9)]

def step(level: Level, ready: bool) -> bool:
    part: Annotated[int, Range(0, 3)] = 0
    for _ in levels:
        level -= min(part, LIMIT)
    return not ready or level < LIMIT
'''
# One test of the sedan, whose category B never asks `_by_pedal_force`.
ONE_TEST = "m1-sedan extra/bas/release"
FATES = {
    "bas.step: state.assisting = wanted and fast_enough and {not => }": "killed",
    "bas._by_pedal_force: return force {> => <=}": "survived",
    "bas.step: state.assisting = wanted {and => or}": "survived",  # it brakes, so no run is valid
    "bas_signals.Calibration: bulb_check_ms": "same",  # both vehicles set their own
    "bas.step: extra = calibration.boost {* => /}": "refused",
}


def run_tool(name, *arguments):
    path = os.pathsep.join([str(Path(__file__).parents[2]), *sys.path])
    command = [sys.executable, "-m", f"tools.mutation.{name}", *map(str, arguments)]
    return subprocess.run(
        command, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True
    )


def test_each_operator_and_constant_is_mutated_and_no_type_or_comment():
    mutants = list(mutants_of("logic", SOURCE))
    assert [re.search("{(.*)}", mutant.name)[1] for mutant in mutants] == [
        *("2.5 => 5.0", "0 => 1", "-= => +=", "min => max", "not => ", "or => and", "< => >=")
    ]
    assert mutants[0].source == SOURCE.replace("2.5", "5.0")


def test_a_missing_reason_and_a_stale_one_are_both_faults():
    assert complaints({"old": "rare", "kept": "rare"}, ["kept", "new"]) == [
        "No reason is given for: new",
        "A reason is no longer needed for: old",
    ]


def test_the_reasons_name_only_code_that_exists():
    assert set(load_reasons(SURVIVORS)) <= {mutant.name for mutant in all_mutants()}
    for name in load_reasons(UNREACHED):
        module, line = re.fullmatch(r"(\w+): (.*?)(?: \(\d+\))? \[\d+\]", name).groups()
        assert line in sound_source(module)


@needs("gcc")
def test_a_survivor_without_a_reason_fails_the_run(tmp_path):
    only = "|".join(map(re.escape, FATES))
    done = run_tool("score", "--only", only, "--tests", ONE_TEST, "--out", tmp_path)
    for name, fate in FATES.items():
        assert f"shipped: {fate}: {name}" in done.stdout, done.stdout + done.stderr
    assert "All tests kill 33.3%" in done.stdout
    assert done.returncode == 1 and "No reason is given for: bas._by_pedal_force" in done.stderr


@needs("gcov")
def test_a_branch_that_is_not_taken_fails_the_run():
    done = run_tool("branches", "-k", "r139/lamp/bulb-check")
    assert done.returncode == 1, done.stdout + done.stderr
    assert "No reason is given for: bas_stroke: if inputs.pedal_travel_failed: [1]" in done.stderr
    assert "bas: if by_force:" not in done.stderr  # each vehicle takes one of these
