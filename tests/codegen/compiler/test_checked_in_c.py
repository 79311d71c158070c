"""The C in examples/generated is what the generator writes. Running this file writes it anew."""

from pathlib import Path

from ecugen.compiler.intervals.constants import layout_for
from ecugen.compiler.program import compile_functions
from ecugen.ecu.loading.registry import interface_of
from ecugen.ecu.loading.user_files import load_functions

FOLDER = Path(__file__).parents[3] / "examples/generated"


def generated():
    [function] = load_functions([FOLDER / "disc.py"])
    calibration = interface_of(function).records["calibration"]
    layout = layout_for(calibration, calibration.cls())
    program = compile_functions([function.step], {function.step: function.period_ms}, layout)
    own = {name: text for name, text in program.files.items() if name.startswith("disc")}
    return own | {"ranges.txt": program.report}


def test_the_checked_in_c_is_up_to_date():
    kept = [path for path in FOLDER.iterdir() if path.suffix in (".c", ".h", ".txt")]
    assert {path.name: path.read_text(encoding="utf-8") for path in kept} == generated(), (
        "If the change is meant, run: python tests/codegen/compiler/test_checked_in_c.py"
    )


if __name__ == "__main__":
    for name, text in generated().items():
        (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
