"""The conditions in a state diagram mean what the source means."""

import pytest

from ecugen.compiler.program import compile_functions
from tests.support.back_to_back import module_from

MACHINE = """
class Mode(Enum):
    OFF = auto()
    ON = auto()
@dataclass
class State:
    mode: Mode = Mode.OFF
def step(state: State, a: bool, b: bool, c: bool, n: Annotated[int, Range(0, 9)]) -> None:
    match state.mode:
        case Mode.OFF:
            {}
"""
GO = "state.mode = Mode.ON"
LABELS = {
    f"if not a: pass\nelse: {GO}": "a",
    f"if not (not a): {GO}": "a",
    f"if a: pass\nelif not b: {GO}": "not a and not b",
    f"if not (a or b): pass\nelif c: {GO}": "(a or b) and c",
    f"if n > 3: pass\nelif not (a and b) or c: {GO}": "not (n > 3) and (not (a and b) or c)",
    f"if c:\n if (a if n > 3 else b): {GO}": "c and (a if n > 3 else b)",
    "state.mode = Mode.OFF if not a else Mode.ON": "a",
    f"match n:\n case 1 | 2: {GO}": "n in (1, 2)",
    f"match n:\n case 1: pass\n case _: {GO}": "n != 1",
}


@pytest.mark.parametrize(("body", "label"), LABELS.items(), ids=LABELS.values())
def test_label(body, label, tmp_path):
    module = module_from(tmp_path, MACHINE.format(body.replace("\n", "\n" + " " * 12)))
    [machine] = compile_functions([module.step]).machines
    assert machine.transitions == [(module.Mode.OFF, module.Mode.ON, label)]
