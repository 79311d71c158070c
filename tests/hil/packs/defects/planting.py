"""Plants a defect in a copy of our functions, and runs shipped tests on that ECU."""

import ast
import re
import sys
import textwrap
import uuid
from collections.abc import Callable
from dataclasses import dataclass

import pytest

from ecugen.ecu.loading.copies import BUILT_IN_FILES
from ecugen.ecu.vehicle import load_vehicle
from ecuhil.core.clause import EXTRA
from tests.support.stand_ins import replace_sil
from tests.support.suites import run_suites

FUNCTIONS = {"R139": "bas", "R140": "esc", "R141": "tpms", "R152": "aebs"}
SEDAN, VAN = "m1-sedan", "n1-van"
EACH_WHEEL = "wheel_speed_failed: Annotated[list[bool], Length(4)]"


@dataclass(frozen=True)
class Edit:
    module: str  # the stem of a file in ecugen/functions
    apply: Callable[[str], str]


@dataclass(frozen=True)
class Defect:
    name: str
    sentence: str
    clause: str  # as the failure cites it
    test: str
    edits: tuple[Edit, ...] = ()
    sets: tuple[str, ...] = ()  # as for --set
    target: Callable | None = None  # makes a target of the ECU, in place of sil
    vehicle: str = SEDAN
    words: str = ""  # of the reason
    selection: str = ""  # for -k, where the verdict needs other tests than its own

    @property
    def breaks_a_regulation(self):
        """The others miss only what our extra/ tests ask."""
        return not self.test.startswith(f"{EXTRA}/")


def swap(module, old, new):
    def apply(text):
        found = text.count(old)
        assert found == 1, f"{module}.py has {old!r} {found} times. Bring the defect up to date."
        return text.replace(old, new)

    return Edit(module, apply)


def finish(module, code):
    """Adds statements to the end of `step`."""
    return Edit(module, lambda text: _inserted(text, _named(text, "step").end_lineno, code))


def begin(module, code):
    """Adds statements to the start of `step`."""
    return Edit(module, lambda text: _inserted(text, _named(text, "step").body[0].lineno - 1, code))


def member(module, cls, declaration):
    """Adds a field to a dataclass: last if it has a default, else first."""

    def apply(text):
        fields = [node for node in _named(text, cls).body if isinstance(node, ast.AnnAssign)]
        line = fields[-1].end_lineno if " = " in declaration else fields[0].lineno - 1
        return _inserted(text, line, declaration)

    return Edit(module, apply)


def timer(module, name):
    return member(module, "State", f"{name}: Timer = field(default_factory=Timer)")


def latching(module, name, condition):
    """Makes `state.NAME` true for the rest of the trip."""
    return (
        member(module, "State", f"{name}: bool = False"),
        begin(module, f"state.{name} = state.{name} or {condition}"),
    )


def but_for_wheel(index):
    """Any fault, unless it is of this wheel alone. The inputs need EACH_WHEEL."""
    failed = "inputs.wheel_speed_failed"
    return f"(inputs.fault and ({failed}[{index ^ 1}] or not {failed}[{index}]))"


def counting_starts(module):
    """Makes `memory.restarted` true from the ECU's second ignition on."""
    code = """
        if not state.begun:
            memory.restarted = memory.has_run
            memory.has_run = True
            state.begun = True
    """
    return (
        member(module, "State", "begun: bool = False"),
        member(module, "Memory", "has_run: bool = False"),
        member(module, "Memory", "restarted: bool = False"),
        begin(module, code),
    )


def _named(text, name):
    [node] = [node for node in ast.parse(text).body if getattr(node, "name", None) == name]
    return node


def _inserted(text, after_line, code):
    lines = text.split("\n")
    lines.insert(after_line, textwrap.indent(textwrap.dedent(code).strip("\n"), "    "))
    return "\n".join(lines)


def edited(edits):
    """The source of every module of our functions."""
    sources = {stem: path.read_text("utf-8") for stem, path in BUILT_IN_FILES.items()}
    for edit in edits:
        sources[edit.module] = edit.apply(sources[edit.module])
    return sources


@dataclass(frozen=True)
class Ecu:
    """Ours, unless it is given some of a defect's fields."""

    vehicle: str = SEDAN
    edits: tuple[Edit, ...] = ()
    sets: tuple[str, ...] = ()
    target: Callable | None = None

    def run(self, folder, functions, selection, *options):
        """The outcomes by id. The ECU has only these functions, which makes it quick to build."""
        vehicle = folder / "vehicle.toml"
        if not vehicle.exists():
            vehicle.write_text(self._described(folder, functions), encoding="utf-8")
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(sys, "path", [*sys.path, str(folder)])
            if self.target:
                replace_sil(patch, self.target)
            results = run_suites(str(vehicle), ["sil"], 0, self.sets, ["-k", selection, *options])
        return {test.id: test for test in results.tests}

    def _described(self, folder, functions):
        """The text of a vehicle file. The edited functions are written beside it."""
        text = load_vehicle(self.vehicle).path.read_text(encoding="utf-8")
        for other in set(FUNCTIONS.values()) - set(functions):
            text = re.sub(rf"\[calibration\.{other}\]\n(.+\n)*", "", text)
        if not self.edits:
            return text
        package = f"planted_{uuid.uuid4().hex}"  # Python would reuse the modules of a known name
        (folder / package).mkdir()
        for module, source in edited(self.edits).items():
            moved = re.sub(r"ecugen\.functions\.\w+", package, source)
            (folder / package / f"{module}.py").write_text(moved, encoding="utf-8")
        return f"functions = {[f'{package}/{name}.py' for name in functions]}\n{text}"
