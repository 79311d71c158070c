"""Imports run one way."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def imported(nodes):
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


TREES = {
    ".".join(path.relative_to(ROOT / top).with_suffix("").parts): ast.parse(path.read_bytes())
    for top in ("codegen", "hil")
    for path in (ROOT / top).rglob("*.py")
}


@pytest.mark.parametrize(
    ("part", "never"),
    [
        ("ecugen.", ("ecuhil",)),
        ("ecugen.compiler.", ("ecugen.can", "ecugen.functions", "ecugen.firmware")),
        # The plant is not on the ECU's side.
        ("ecuhil.plant.", ("ecugen.functions", "ecugen.calibration", "ecugen.can.layer")),
        ("ecuhil.plant.", ("ecuhil.regulations", "ecuhil.bench", "ecuhil.report")),
        # Tests see a black box.
        ("ecuhil.regulations.", ("ecugen.functions", "ecugen.generate", "ecuhil.targets")),
        ("ecuhil.suites.", ("ecugen.functions", "ecugen.generate", "ecuhil.targets")),
        ("ecuhil.evaluate.", ("ecuhil.plant", "ecuhil.targets", "ecuhil.bench")),
    ],
)
def test_a_part_knows_nothing_of_another(part, never):
    inside = {name: tree for name, tree in TREES.items() if name.startswith(part)}
    assert inside
    for name, tree in inside.items():
        assert not [each for each in imported(ast.walk(tree)) if each.startswith(never)], name


def test_no_modules_import_each_other_as_they_load():
    def modules(names):
        return {name if name in TREES else name.rpartition(".")[0] for name in names} & set(TREES)

    graph = {name: modules(imported(tree.body)) for name, tree in TREES.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(TREES)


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
