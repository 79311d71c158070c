"""Imports run one way. Those inside a function count too, and those for type checkers do not."""

import ast
import graphlib
import subprocess
import sys

import pytest

from shared_files import ROOT

SOURCES = {
    ".".join(path.relative_to(ROOT / top).with_suffix("").parts).removesuffix(".__init__"): path
    for top in ("codegen", "hil")
    for path in (ROOT / top).rglob("*.py")
}
ECU_SIDE = "ecugen.functions ecugen.calibration ecugen.generate ecugen.can.layer"
RUNNING = "ecuhil.plant ecuhil.targets ecuhil.rig ecuhil.station ecuhil.plugin"
# What a part may not reach, not even by way of others.
NEVER = {
    "ecugen": "ecuhil",
    "ecugen.compiler": "ecugen.can ecugen.functions ecugen.firmware ecugen.vehicle",
    "ecugen.functions": "ecugen.can ecugen.firmware ecugen.vehicle",
    "ecugen.can": "ecugen.assembly ecugen.firmware ecugen.vehicle",
    # The plant is not on the ECU's side.
    "ecuhil.plant": f"{ECU_SIDE} ecuhil.regulations ecuhil.bench ecuhil.report",
    # Tests see a black box.
    "ecuhil.regulations": f"{ECU_SIDE} ecuhil.targets.choice ecuhil.station",
    "ecuhil.suites": f"{ECU_SIDE} ecuhil.targets.choice ecuhil.station",
    # Judges are pure, so recordings are judged with no car and no ECU.
    "ecuhil.evaluate": f"{ECU_SIDE} {RUNNING} ecuhil.bench",
    "ecuhil.report": f"{ECU_SIDE} {RUNNING} ecuhil.bench ecuhil.evidence",
    "ecuhil.logs": f"{ECU_SIDE} {RUNNING} ecuhil.replay ecuhil.evaluate ecuhil.inspection",
    "ecuhil.inspection": f"{RUNNING} ecuhil.replay",
    "ecuhil.flashing": "ecuhil.plant ecuhil.rig ecuhil.bench",
    "ecuhil.targets": "ecuhil.plant ecuhil.rig ecuhil.bench",
    "ecuhil.evidence": f"{ECU_SIDE} {RUNNING} ecuhil.bench",
    "ecuhil.rig": "ecuhil.bench ecuhil.station ecuhil.plugin ecuhil.commands",
}
# The plugin registers the ledger, which reads the plugin's plan. That import waits until used.
PUT_OFF = {("ecuhil.plugin", "ecuhil.keeping")}


def imported(node):
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, "Import by the whole name."
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported(child)


def modules_imported(source):
    names = imported(ast.parse(source))
    return {name if name in SOURCES else name.rpartition(".")[0] for name in names} & set(SOURCES)


@pytest.fixture(scope="module")
def graph():
    return {name: modules_imported(path.read_bytes()) for name, path in SOURCES.items()}


def inside(parts):
    found = [{name for name in SOURCES if f"{name}.".startswith(f"{p}.")} for p in parts.split()]
    assert all(found), f"One of {parts} is gone."
    return set().union(*found)


def forbidden_chains(graph, part):
    chains = {name: name for name in inside(part)}
    waiting = sorted(chains)
    for name in waiting:
        for reached in sorted(graph[name] - set(chains)):
            chains[reached] = f"{chains[name]} > {reached}"
            if reached != "ecuhil.bench":  # the door to the ECU, for those that may use it
                waiting.append(reached)
    return sorted((chains[name] for name in inside(NEVER[part]) if name in chains), key=len)


@pytest.mark.parametrize("part", NEVER)
def test_a_part_knows_nothing_of_another(graph, part):
    assert forbidden_chains(graph, part)[:1] == []


def test_a_planted_import_is_found_in_a_function_of_another_part(graph):
    planted = modules_imported("def late():\n    from ecugen import generate")
    chains = forbidden_chains(graph | {"ecuhil.frames": planted}, "ecuhil.plant")
    assert chains[0].endswith(" > ecuhil.frames > ecugen.generate")


def test_no_modules_import_each_other(graph):
    assert all(later in graph[name] for name, later in PUT_OFF)
    rest = {name: {each for each in graph[name] if (name, each) not in PUT_OFF} for name in graph}
    assert len(list(graphlib.TopologicalSorter(rest).static_order())) == len(SOURCES)


def test_only_the_command_line_imports_the_commands(graph):
    commands = inside("ecuhil.commands ecuhil.cli ecuhil.__main__")
    assert [name for name in graph if name not in commands and graph[name] & commands] == []


@pytest.mark.parametrize(
    ("module", "spared"),
    [
        ("ecuhil.plugin", ["numpy", "pydantic"]),
        ("ecuhil.cli", ["numpy", "pydantic", "pytest"]),
        ("ecuhil.evidence.verify", ["numba", "ecuhil.plant", "ecuhil.targets"]),
    ],
)
def test_what_must_be_light_is(module, spared):
    code = f"import sys, {module}; print([name for name in {spared} if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
