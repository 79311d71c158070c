"""Imports run one way. Those inside a function, and those for type checkers, count too."""

import ast
import graphlib
import subprocess
import sys
from collections import Counter, defaultdict

import pytest

from tests.support.shared_files import ROOT

SOURCES = {
    ".".join(path.relative_to(ROOT / top).with_suffix("").parts).removesuffix(".__init__"): path
    for top in ("codegen", "hil")
    for path in (ROOT / top).rglob("*.py")
}
ECU_SIDE = "ecugen.functions ecugen.ecu.calibration ecugen.ecu.generate ecugen.can.emit.layer"
RUNNING = "ecuhil.plant ecuhil.targets ecuhil.bench ecuhil.runner"
# What a part may not reach, not even by way of others.
NEVER = {
    "ecugen": "ecuhil",
    "ecugen.compiler": "ecugen.can ecugen.functions ecugen.chips ecugen.ecu",
    "ecugen.functions": "ecugen.can ecugen.chips ecugen.ecu",
    "ecugen.can": "ecugen.chips ecugen.ecu",
    # The plant is not on the ECU's side.
    "ecuhil.plant": f"{ECU_SIDE} ecuhil.analysis ecuhil.bench ecuhil.targets ecuhil.results",
    # Tests see a black box.
    "ecuhil.bench": f"{ECU_SIDE} ecuhil.targets ecuhil.runner",
    "ecuhil.packs": f"{ECU_SIDE} ecuhil.targets ecuhil.runner",
    # Judges are pure, so recordings and stored traces are judged with no car and no ECU.
    "ecuhil.core": f"{ECU_SIDE} {RUNNING}",
    "ecuhil.analysis": f"{ECU_SIDE} {RUNNING}",
    "ecuhil.recordings.track": f"{ECU_SIDE} {RUNNING}",
    "ecuhil.recordings.logs": f"{ECU_SIDE} {RUNNING}",
    "ecuhil.recordings.inspect": RUNNING,
    "ecuhil.results": f"{ECU_SIDE} {RUNNING}",
    "ecuhil.flashing": RUNNING,
}
PACKS = sorted(name for name in SOURCES if name.rpartition(".")[0] == "ecuhil.packs")
A_DOZEN = 13


def modules_imported(source):
    names = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "Import by the whole name."
            names.update(f"{node.module}.{alias.name}" for alias in node.names)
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
            waiting.append(reached)
    return sorted((chains[name] for name in inside(NEVER[part]) if name in chains), key=len)


def cycle_in(graph):
    """Among the files and folders that stand side by side. A folder imports what its files do."""
    siblings = defaultdict(set)
    for name, imports in graph.items():
        for other in imports:
            ours, theirs = (f"{each}.__init__".split(".") for each in (name, other))
            depth = next(n for n, (a, b) in enumerate(zip(ours, theirs, strict=False), 1) if a != b)
            siblings[".".join(ours[:depth])].add(".".join(theirs[:depth]))
    try:
        graphlib.TopologicalSorter(siblings).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


@pytest.mark.parametrize("part", NEVER)
def test_a_part_knows_nothing_of_another(graph, part):
    assert forbidden_chains(graph, part)[:1] == []


def test_a_planted_import_is_found_in_a_function_of_another_part(graph):
    planted = modules_imported("def late():\n    from ecugen.ecu import generate")
    chains = forbidden_chains(graph | {"ecuhil.core.frames": planted}, "ecuhil.plant")
    assert chains[0].endswith(" > ecuhil.core.frames > ecugen.ecu.generate")


def test_no_files_or_folders_import_each_other(graph):
    assert cycle_in(graph) is None


def test_a_planted_cycle_is_found_between_folders_whose_files_have_none():
    assert set(cycle_in({"a.x.one": {"a.y.two"}, "a.y.three": {"a.x.four"}})) == {"a.x", "a.y"}


@pytest.mark.parametrize("part", [*PACKS, "ecuhil.cli ecuhil.__main__"])
def test_nothing_imports_a_pack_or_the_command_line(graph, part):
    assert [name for name in graph.keys() - inside(part) if graph[name] & inside(part)] == []


def test_no_folder_has_more_than_about_a_dozen_modules():
    files = (
        path for top in ("codegen", "hil", "tests", "tools") for path in (ROOT / top).rglob("*.py")
    )
    counts = Counter(path.parent for path in files if path.name != "__init__.py")
    assert [folder for folder, count in counts.items() if count > A_DOZEN] == []


@pytest.mark.parametrize(
    ("module", "spared"),
    [
        ("ecuhil.runner.plugin.hooks", ["numpy", "pydantic"]),
        ("ecuhil.cli.main", ["numpy", "pydantic", "pytest"]),
        ("ecuhil.results.verify.verify", ["ecuhil.plant", "ecuhil.targets"]),
    ],
)
def test_what_must_be_light_is(module, spared):
    code = f"import sys, {module}; print([name for name in {spared} if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
