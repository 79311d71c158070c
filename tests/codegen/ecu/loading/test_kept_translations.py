"""A user's function is translated again after any change that the compiler could see."""

import pytest

from ecugen.compiler.program import compile_functions
from ecugen.ecu import translation
from ecugen.ecu.loading.user_files import load_functions
from ecugen.ecu.translation import translate
from ecugen.errors import InputError
from ecugen.functions.common import monitors

OWN = """
import math, os
from dataclasses import dataclass, field
from enum import Enum
from typing import Annotated
from ecugen import Function, Length, Range, Table

def given(name, usual, other):
    return other if os.environ.get("CHANGED") == name else usual

Level = Annotated[float, Range(0, given("range", 100, 90), given("unit", "%", "mm"), 0.5)]
GAIN, STEPS = given("constant", 0.5, 0.25), (1.0, given("tuple", 2.0, 3.0))
CURVE = Table((0, 0), (100, given("table", 10, 20)))
ROUND = given("built-in", math.floor, math.ceil)

class Mode(Enum):
    LOW = 1
    HIGH = 2

@dataclass
class Inner:
    level: Level = 0.0

@dataclass
class State:
    level: Level = given("default", 1.0, 2.0)
    mode: Mode = given("member", Mode.LOW, Mode.HIGH)
    inner: Inner = field(default_factory=lambda: Inner(given("factory", 3.0, 4.0)))
    past: Annotated[list[bool], Length(given("length", 2, 3))] = field(
        default_factory=lambda: [False] * given("length", 2, 3)
    )

def half(x: float) -> float:
    return x / 2

def third(x: float) -> float:
    return x / 3

PART = given("callee", half, third)

def step(state: State) -> None:
    state.past[0] = ROUND(state.level) > 3
    state.level = PART(state.level) * GAIN + CURVE(state.level) + STEPS[1]

step.__doc__ = given("docstring", "One.", "Other.")
FUNCTION = Function("own", step, 20)
"""
CHANGES = [
    *("range", "unit", "constant", "tuple", "table", "built-in", "default", "member", "factory"),
    *("length", "callee", "docstring"),
]


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ECUPROOF_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def own(tmp_path):
    (path := tmp_path / "own.py").write_text(OWN)
    return path


def steps(path):
    return [function.step for function in load_functions([path])]


def test_an_unchanged_function_is_not_translated_again(own, monkeypatch):
    before = translate(steps(own))
    monkeypatch.delattr(translation, "compile_functions")
    assert translate(steps(own)) == before


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_that_is_in_no_file_is_noticed(own, monkeypatch, change):
    before = translate(steps(own)).files
    monkeypatch.setenv("CHANGED", change)
    assert before != translate(steps(own)).files == compile_functions(steps(own)).files


def test_an_edited_comment_is_noticed(own):
    translate(steps(own))
    own.write_text(OWN.replace("    LOW = 1", "    LOW = 1  # to begin with"))
    assert "to begin with" in translate(steps(own)).files["own.h"]


def test_what_is_saved_during_a_translation_is_not_kept_for_the_file_before(own, monkeypatch):
    def while_saving(*given):
        own.write_text(OWN.replace("x / 2", "x / 4"))
        return compile_functions(*given)

    with monkeypatch.context() as patch:
        patch.setattr(translation, "compile_functions", while_saving)
        mixed = translate(steps(own)).files
    own.write_text(OWN)
    assert mixed != translate(steps(own)).files == compile_functions(steps(own)).files


def test_a_refusal_is_not_hidden_by_an_earlier_translation(own, monkeypatch):
    hook = "if os.environ.get('CHANGED'):\n    Inner.__post_init__ = half\n"
    own.write_text(OWN + hook)
    translate(steps(own))
    monkeypatch.setenv("CHANGED", "hook")
    with pytest.raises(InputError, match="__post_init__"):
        translate(steps(own))


def test_nothing_is_kept_while_a_built_in_module_holds_a_users_code(own, monkeypatch, tmp_path):
    monkeypatch.setattr(monitors, "excuse", steps(own)[0])
    translate([monitors.latch])
    assert not (tmp_path / "cache").exists()
