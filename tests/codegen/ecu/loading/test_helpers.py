"""A function runs with its own helpers, as they are on disk now."""

import importlib
import inspect
import os
import py_compile
import sys

import pytest

from ecugen.ecu.loading.user_files import load_functions, with_helpers
from ecugen.errors import InputError
from ecugen.toolchain import write_files

FUNCTION = """
from ecugen import Function
def step(): ...
FUNCTION = Function("own", step, 20, unused=lambda _: {})
"""
VALUE = "LOW = {low}\n"
# The head of own.py, the expression that gives the value, and the helpers.
WAYS = {
    "from": ("from tuning import LOW", "LOW", {"tuning.py": VALUE}),
    "relative": ("from . import tuning", "tuning.LOW", {"tuning.py": VALUE}),
    "late": (
        "def low():\n    import tuning\n    return tuning.LOW",
        "low()",
        {"tuning.py": VALUE},
    ),
    "by a text": (
        "import importlib\ntuning = importlib.import_module('tuning')",
        "tuning.LOW",
        {"tuning.py": VALUE},
    ),
    "package": (
        "from tuning import LOW",
        "LOW",
        {"tuning/__init__.py": "from .a.b import LOW", "tuning/a/b.py": "from ..c import *"}
        | {"tuning/a/__init__.py": "", "tuning/c.py": VALUE},
    ),
    "subfolder": (
        "import tuning.levels",
        "tuning.levels.LOW",
        {"tuning/levels.py": "from base import LOW", "base.py": VALUE},
    ),
    "name of the standard library": ("from string import LOW", "LOW", {"string.py": VALUE}),
    "added to the path": (
        "import sys, pathlib\nsys.path.append(str(pathlib.Path(__file__).with_name('lib')))\n"
        "from levels import LOW",
        "LOW",
        {"lib/levels.py": VALUE},
    ),
}


def write(folder, way, low):
    head, value, helpers = WAYS[way]
    files = {name: text.format(low=low) for name, text in helpers.items()}
    files["own.py"] = head + FUNCTION.format(value)
    write_files(files | {"unused.py": "", "math.py": ""}, folder)
    for name in files:
        os.utime(folder / name, (1e9, 1e9))
    return [folder / name for name in files]


def loaded(folder):
    return load_functions([folder / "own.py"])[0]


@pytest.mark.parametrize("way", WAYS)
def test_each_vehicle_has_its_own(tmp_path, way):
    files = {low: write(tmp_path / str(low), way, low) for low in (20, 90)}
    functions = {low: loaded(tmp_path / str(low)) for low in files}
    for low, function in functions.items():
        assert function.unused(None) == low
        assert sorted(with_helpers([tmp_path / str(low) / "own.py"])) == sorted(files[low])


@pytest.mark.parametrize("way", [way for way in WAYS if way.split()[0] not in ("by", "added")])
def test_they_are_listed_before_they_run(tmp_path, way):
    files = write(tmp_path, way, 20)
    assert sorted(with_helpers([tmp_path / "own.py"])) == sorted(files)


@pytest.mark.parametrize("way", WAYS)
def test_an_edit_of_the_same_time_and_size_counts(tmp_path, way):
    for path in write(tmp_path, way, 20):
        py_compile.compile(path, invalidation_mode=py_compile.PycInvalidationMode.TIMESTAMP)
    assert loaded(tmp_path).unused(None) == 20
    write(tmp_path, way, 90)
    assert loaded(tmp_path).unused(None) == 90


def test_the_source_that_python_shows_is_the_one_that_ran(tmp_path):
    for value in ("20", "90"):
        (tmp_path / "own.py").write_text(FUNCTION.format(value))
        os.utime(tmp_path / "own.py", (1e9, 1e9))
        assert f"_: {value}" in inspect.getsource(loaded(tmp_path).unused)


@pytest.mark.parametrize("way", ["from", "by a text", "package"])
def test_a_test_keeps_its_module_of_the_same_name(tmp_path, monkeypatch, way):
    write(tmp_path / "tests", "from", 20)
    write(tmp_path / "car", way, 90)
    monkeypatch.syspath_prepend(tmp_path / "tests")
    theirs = importlib.import_module("tuning")
    try:
        assert loaded(tmp_path / "car").unused(None) == 90
    finally:
        assert sys.modules.pop("tuning") is theirs


def test_a_missing_helper_is_not_taken_from_another_vehicle(tmp_path):
    for name in "ab":
        write(tmp_path / name, "from", 20)
    (tmp_path / "b" / "tuning.py").unlink()
    loaded(tmp_path / "a")
    with pytest.raises(InputError, match=r"own\.py:1: .* No module named 'tuning'"):
        loaded(tmp_path / "b")


@pytest.mark.parametrize("order", [("a.py", "b.py"), ("b.py", "a.py")])
def test_functions_that_import_one_another_share_their_types(tmp_path, order):
    heads = {"a.py": "class Mode: ...", "b.py": "from a import Mode"}
    write_files({name: head + FUNCTION.format("Mode") for name, head in heads.items()}, tmp_path)
    first, second = load_functions([tmp_path / name for name in order])
    assert first.unused(None) is second.unused(None)


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("\nLOW = 1 / 0", r"tuning\.py:2: ZeroDivisionError"),
        ("\nraise SystemExit(0)", r"tuning\.py:2: SystemExit"),
        ("", r"own\.py:1: ImportError: cannot import name 'LOW' from 'tuning'"),
    ],
)
def test_a_helpers_mistake_is_named_where_it_stands(tmp_path, text, why):
    write(tmp_path, "from", 20)
    (tmp_path / "tuning.py").write_text(text)
    with pytest.raises(InputError, match=why):
        loaded(tmp_path)
