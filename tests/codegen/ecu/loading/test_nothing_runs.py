"""No function's file runs for a command that is refused anyway, and data never runs at all."""

import json
import re
from pathlib import Path

import pytest

from ecugen.ecu.generate import generate
from ecugen.ecu.loading.user_files import load_functions
from ecugen.ecu.vehicle import load_vehicle
from ecugen.toolchain import host_library, write_files
from ecuhil.project.starter import start_project

RAN = Path("ran")
OWN = '["fluid.py"]'


def edit(name, old, new):
    text = Path(name).read_text(encoding="utf-8")
    assert old in text
    Path(name).write_text(text.replace(old, new, 1), encoding="utf-8")


@pytest.fixture(autouse=True)
def _project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    start_project(tmp_path)
    edit("fluid.py", "PERIOD_MS = 20", 'PERIOD_MS = 20\nopen("ran", "w").close()')


def test_a_sound_project_runs_its_file(ecuproof):
    assert ecuproof("build", "vehicle.toml", "--board", "none")[0] == 0
    assert RAN.exists()


@pytest.mark.parametrize(
    ("name", "old", "new", "why"),
    [
        ("vehicle.toml", "name =", "nam =", "unknown key"),
        ("vehicle.toml", "map.toml", "gone.toml", "gone.toml"),
        ("vehicle.toml", OWN, '["fluid.py", "gone.py"]', "no such .py file"),
        ("vehicle.toml", OWN, '["fluid.py", "map.toml"]', "no such .py file"),
        ("vehicle.toml", OWN, '["fluid.py", "fluid.py"]', "two functions"),
        ("vehicle.toml", "[calibration.fluid]", "[calibration.fluids]", "Did you mean 'fluid'"),
        ("vehicle.toml", "[calibration.bas]", "[calibration.bas]\nbost = 1", "unknown key"),
        ("map.toml", "FLUID.LEVEL", "FLUID.LEVL", "LEVL"),
        ("bus.dbc", '"mm"', '"kg"', "cannot convert"),
        ("map.toml", "fluid_level =", "fluid_levl =", "Did you mean 'fluid_level'"),
    ],
)
def test_a_bad_file_is_refused_first(ecuproof, name, old, new, why):
    edit(name, old, new)
    status, said = ecuproof("build", "vehicle.toml")
    assert (status, why in said, RAN.exists()) == (2, True, False), said


def test_a_declared_function_without_its_inputs_is_refused_first(ecuproof):
    edit("map.toml", "\npedal_travel =", "\n# pedal_travel =")
    status, said = ecuproof("test", "vehicle.toml")
    assert (status, "[declared.bas]" in said, RAN.exists()) == (2, True, False), said


@pytest.mark.parametrize(
    "text",
    [
        "",
        "# FUNCTION = Function()",
        "FUNCTION: object",
        "FUNCTION = None",
        "def make():\n    FUNCTION = object()",
        "from ecugen import *",
        "FUNCTION = (",
        "from broken import FUNCTION",
    ],
)
def test_a_second_file_without_a_function_is_refused_first(ecuproof, text):
    write_files({"second.py": text, "broken.py": "("}, Path())
    edit("vehicle.toml", OWN, '["fluid.py", "second.py"]')
    status, said = ecuproof("build", "vehicle.toml")
    assert (status, RAN.exists()) == (2, False)
    assert re.search("no FUNCTION|SyntaxError", said)


@pytest.mark.parametrize(
    "text",
    [
        "from fluid import FUNCTION",
        "from fluid import *",
        "import fluid\nif True:\n    FUNCTION: object = fluid.FUNCTION",
        "import fluid\n_, FUNCTION = 0, fluid.FUNCTION",
    ],
)
def test_a_function_may_be_bound_in_any_way(text):
    Path("second.py").write_text(text)
    assert load_functions([Path("second.py")])[0].name == "fluid"


@pytest.mark.parametrize("name", ['"bas"', '"BAS".lower()'])
def test_a_function_that_replaces_ours_takes_its_own_calibration(name):
    edit("fluid.py", 'Function("fluid"', f"Function({name}")
    Path("car.toml").write_text(f'map = "map.toml"\nfunctions = {OWN}\n[calibration.bas]\nlow = 5')
    assert generate(load_vehicle("car.toml"), ["bas.settle_ms=20"]).functions == ("bas",)


@pytest.mark.parametrize(
    "option",
    [
        "--set=bas.enabled=7",
        "--set=calibration.bas.bost=1",
        "--set=fluids.low=1",
        "--set=fluid.low",
        "--board=map.toml",
        "--compiler=icc",
        "--out=map.toml",
    ],
)
def test_a_bad_option_is_refused_first(ecuproof, option):
    assert (ecuproof("build", "vehicle.toml", option)[0], RAN.exists()) == (2, False)


@pytest.mark.parametrize(
    "text", ["*/ foreign /*", "*\\\n/ foreign", "*??/\n/ foreign", "\n#foreign\n", "{{ foreign }}"]
)
def test_the_texts_of_a_dbc_and_a_map_stay_in_comments(text):
    level = '(0.5,0) [0|100] "{}" ECU\n\nCM_'
    edit("bus.dbc", level.format("%"), level.format(text.replace("\n", " ")))
    edit("map.toml", "invalid = 255 }", 'invalid = 255, unit = "%" }')
    channel = re.search(r'(\w+) = "bus.dbc"', Path("map.toml").read_text(encoding="utf-8"))
    edit("map.toml", channel[0], f'{json.dumps(text)} = "bus.dbc"')
    files = generate(load_vehicle("vehicle.toml")).files
    quoting = [code for code in files.values() if "foreign" in code]
    assert quoting
    for code in quoting:
        assert "foreign" not in re.sub(r"/\*.*?\*/", "", code.replace("\\\n", ""), flags=re.DOTALL)
    assert host_library(files).exists()
