"""Each block that is no command is held to the code that would read it, or that writes it.

So is each block of the released manual, though of its README's C only the signature.
"""

import importlib
import json
import re
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

from ecugen.can.mapping.map_file import InputEntry
from ecugen.can.mapping.signal_map import read_bus
from ecugen.compiler.program import compile_functions
from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecugen.toolchain import host_library
from ecuhil.analysis.expected_events import load_expected
from ecuhil.core.judgement import Judgement, Measurement
from ecuhil.core.results import Outcome, Results
from ecuhil.core.rules.registry import load_declared
from ecuhil.core.rules.requirements import read_requirements
from ecuhil.recordings.track.recording import read_recording
from ecuhil.recordings.track.sheet import evaluate
from ecuhil.results.report.results_json import results_json
from ecuhil.targets.rig.file import load_rig
from ecuhil.targets.target import TargetError
from tests.manual.manual_pages import BLOCKS, PAGES, RELEASE, RELEASED_BLOCKS, prose
from tests.support.shared_files import ROOT

FOLLOWED = ("sh", "console", "yaml")  # by test_commands.py, with each block that names a file
SHOWN = ("text", "mermaid")  # output, diagrams and formulas, which nobody runs
TODAYS = {block.text for block in BLOCKS}
DROPPED = [b for b in RELEASED_BLOCKS if b.text not in TODAYS or b.page.endswith("README.md")]
EXAMPLES = [b for b in BLOCKS + DROPPED if not (b.file or b.language in FOLLOWED + SHOWN)]
SOURCES = [path for top in ("codegen", "examples", "hil") for path in (ROOT / top).rglob("*.py")]
pytestmark = pytest.mark.usefixtures("readers_folder")
READERS_FIRMWARE = """
#include "ecu.h"
static bool can_take(EcuFrame *frame) { (void)frame; return false; }
static void can_send(const EcuFrame *frame) { (void)frame; }
static bool ignition_is_on(void) { return true; }
static void set_lamp_pin(bool lit) { (void)lit; }
"""


def examples(language):
    blocks = [block for block in EXAMPLES if block.language == language]
    return pytest.mark.parametrize("block", blocks, ids=str)


def saved(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return Path(name)


def test_no_block_goes_unchecked():
    checked = ("python", "c", "toml", "csv", "json")
    assert [str(block) for block in EXAMPLES if block.language not in checked] == []
    assert [page.name for page in PAGES if re.search("```|~~~", prose(page))] == []
    shown = (block for block in BLOCKS if block.language in SHOWN)
    command = re.compile(r"^(\$ )?(ecuproof|pytest|python|make|pip) [\w-]", re.MULTILINE)
    assert [str(block) for block in shown if command.search(block.text)] == []


@examples("python")
def test_python(block, ecuproof, monkeypatch):
    if "def test_" in block.text:
        shutil.copy(ROOT / "dbc/reference.toml", "map.toml")
        file = saved("test_" + re.sub(r"\W", "_", str(block)) + ".py", block.text)
        assert pytest.main([str(file), "--import-mode=importlib"]) == pytest.ExitCode.OK
    elif "flash(" in block.text:  # as far as it goes without a board
        assert ecuproof("build")[0] == 0
        monkeypatch.setenv("PATH", "")
        with pytest.raises(TargetError, match="openocd is not on the PATH"):
            exec(block.text, {})
    elif not block.page.endswith("README.md"):  # whose example test_c compiles
        assert any(block.text in path.read_text(encoding="utf-8") for path in SOURCES)


def tokens(c):
    return "".join(re.sub(r"/\*.*?\*/", "", c).split())


@examples("c")
def test_c(block, monkeypatch):
    if block.page.endswith("README.md"):
        (python,) = (b for b in EXAMPLES if (b.page, b.language) == (block.page, "python"))
        imports = "from typing import Annotated\nfrom ecugen import Range\n"
        monkeypatch.syspath_prepend(saved("aeb.py", imports + python.text).resolve().parent)
        module = importlib.import_module("aeb")
        try:
            generated = compile_functions([module.time_left]).files["aeb.c"]
        finally:
            del sys.modules["aeb"]
        if block.page.startswith(RELEASE):
            assert block.text[block.text.index("int16_t") : block.text.index("{")] in generated
            return
        assert tokens(block.text) in tokens(generated)
        assert all(comment in generated for comment in re.findall(r"/\*( .*?\*/)", block.text))
    elif "#include" in block.text:
        files = generate(load_vehicle()).files
        assert host_library({**files, "readers.c": READERS_FIRMWARE + block.text}).exists()
    else:
        assert tokens(block.text) in tokens("".join(generate(load_vehicle()).files.values()))


def laid_over(example, block):
    """The example's file, with the block's keys in place of its own."""

    def merged(under, over):
        if not (isinstance(under, dict) and isinstance(over, dict)):
            return over
        return under | {key: merged(under.get(key), value) for key, value in over.items()}

    def written(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f'"{k}" = {written(v)}' for k, v in value.items()) + "}"
        is_list = isinstance(value, list)
        return f"[{', '.join(map(written, value))}]" if is_list else json.dumps(value)

    under = tomllib.loads((ROOT / "examples" / example).read_text(encoding="utf-8"))
    table = merged(under, tomllib.loads(block.text))
    return saved("example.toml", "".join(f"{k} = {written(v)}\n" for k, v in table.items()))


@examples("toml")
def test_toml(block, ecuproof):
    text = block.text.replace("#? ", "")  # a guess of `inspect`, once it is confirmed
    keys = set(tomllib.loads(text))
    if "procedure" in keys:  # all of a sheet is checked before its recordings are read
        with pytest.raises(InputError, match=r"^\w+\.csv: .*Check the path in the sheet"):
            evaluate(saved("sheet.toml", text))
    elif "project" in keys:
        assert text in (ROOT / "examples/pack/pyproject.toml").read_text(encoding="utf-8")
    elif "events" in keys:
        assert load_expected(saved("expect.toml", text), ["bas_active"])
    elif keys & {"can", "io", "labgrid", "limits"}:
        assert load_rig(laid_over("rig.toml", block))
    elif keys & {"calibration", "declared"}:
        check_vehicle(block, ecuproof)
    elif keys & {"inputs", "outputs", "messages", "diagnostics"}:
        supplier = ROOT / "examples/supplier"
        assert read_bus(laid_over(supplier / "map.toml", block), [str(supplier / "fca.dbc")]).inputs
    else:
        assert "#? " in block.text, "Teach this test what kind of file that is."
        assert InputEntry.model_validate(*tomllib.loads(text).values())


def check_vehicle(block, ecuproof):
    assert ecuproof("init", ".")[0] == 0  # for the map and the function that it may name
    vehicle = load_vehicle(laid_over("vehicles/m1-sedan.toml", block))
    assert load_declared(vehicle).fitted
    assert "calibration" not in block.text or generate(vehicle).functions


@examples("csv")
def test_csv(block):
    if block.text.startswith("id,"):
        requirements = list(read_requirements(saved("requirements.csv", block.text)))
        assert len(requirements) == block.text.count("\n") - 1
        return
    units = {"speed": "km/h", "pedal_force": "N", "deceleration": "m/s2"}
    recording = read_recording(saved("run.csv", block.text), "run", units, {})
    assert set(recording.trace.channels) == set(units)


@examples("json")
def test_json(block):
    shown = json.loads(block.text)
    measurement = Measurement(**{key: shown[key] for key in shown if key != "verdict"})
    results = Results("test", {}, [Outcome("r139/example", Judgement([measurement]))])
    assert json.loads(results_json(results, "0"))["tests"][0]["measurements"] == [shown]
