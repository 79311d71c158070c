"""`ecuproof init --copy`, and copies that are made by hand."""

import ast
import re
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import ecugen
from ecugen.can.mapping.signal_map import load_bus
from ecugen.ecu.assembly import assemble
from ecugen.ecu.generate import generate
from ecugen.ecu.loading.copies import BUILT_IN_FILES, editable_copy
from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError

NAMES = ("bas", "esc", "tpms", "aebs", "arbiter")


def code(files):
    return {name: re.sub(r"(?s)/\*.*?\*/|//[^\n]*|\s", "", text) for name, text in files.items()}


def built_in(vehicle):
    found = assemble(vehicle, (), load_bus(vehicle.map)).functions
    return {each.name for each in found if each.built_in}


def test_no_two_built_in_modules_share_a_stem():
    files = Path(ecugen.__file__).parent.glob("functions/**/*.py")
    assert {file for file in files if file.stem != "__init__"} == set(BUILT_IN_FILES.values())


@pytest.mark.parametrize("name", NAMES)
def test_a_copy_imports_only_what_is_public(name):
    files = editable_copy(name)
    for node in (node for text in files.values() for node in ast.walk(ast.parse(text))):
        if isinstance(node, ast.ImportFrom) and node.module == "ecugen":
            assert {alias.name for alias in node.names} <= set(ecugen.__all__)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            module = getattr(node, "module", node.names[0].name)
            assert module in sys.stdlib_module_names or f"{module}.py" in files


def test_unedited_copies_give_the_same_c_and_an_edited_helper_reaches_it(ecuproof, tmp_path):
    assert ecuproof("init", tmp_path, *(f"--copy={name}" for name in NAMES))[0] == 0
    vehicle = load_vehicle(tmp_path / "vehicle.toml")
    assert built_in(vehicle) == set()
    copied, ours = (
        code(generate(each).files)
        for each in (vehicle, replace(vehicle, functions=vehicle.functions[:1]))
    )
    assert [name for name in copied | ours if copied[name] != ours[name]] == ["ecu_identity.c"]

    helper = tmp_path / "aebs_signals.py"
    helper.write_text(re.sub(r"hold_ms: (.*) = \d+", r"hold_ms: \1 = 4321", helper.read_text()))
    bus = load_bus(vehicle.map)
    assert assemble(vehicle, (), bus).calibration["aebs"].values.hold_ms == 4321


@pytest.mark.parametrize(
    "listing", ["", "functions = []\r\n", "functions = [  # mine\r\n  'fluid.py',\r\n]\r\n"]
)
def test_an_existing_project_takes_it_and_loses_nothing(listing, ecuproof, tmp_path, monkeypatch):
    ecuproof("init", tmp_path)
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "vehicle.toml").write_bytes(f"{listing}[calibration.tpms] # é\r\n".encode())
    assert ecuproof("init", "--copy", "tpms")[0] == 0
    assert built_in(load_vehicle(path)) == set()
    assert path.read_bytes().endswith(f"{listing[13:]}[calibration.tpms] # é\r\n".encode())

    (tmp_path / "tpms.py").write_text("mine")
    status, said = ecuproof("init", "--copy", "tpms", "--copy", "bas")
    assert status == 2 and "already has tpms.py" in said
    assert (tmp_path / "tpms.py").read_text() == "mine" and not (tmp_path / "bas.py").exists()


def test_it_says_so_where_it_cannot_list_the_copy(ecuproof, tmp_path):
    (tmp_path / "car.toml").write_text("[calibration.bas]")
    assert 'Not yet in use: add "bas.py"' in ecuproof("init", tmp_path, "--copy", "bas")[1]
    assert not (tmp_path / "map.toml").exists()
    assert "Did you mean 'aebs'" in ecuproof("init", tmp_path, "--copy", "aeb")[1]


@pytest.mark.parametrize("helper", ["aebs_threat", "signals", "timer"])
def test_an_edited_helper_beside_a_copy_by_hand_is_refused(helper, tmp_path):
    for stem in ("aebs", helper):
        shutil.copy(BUILT_IN_FILES[stem], tmp_path)
    (tmp_path / "codes.py").write_text("MINE = 1")  # it only has the name of one of ours
    vehicle = replace(load_vehicle(), functions=(tmp_path / "aebs.py",))
    assert "aebs" not in built_in(vehicle)
    file = tmp_path / f"{helper}.py"
    file.write_text(f"{file.read_text()}\nCHANGED = 1\n")
    with pytest.raises(InputError, match=rf"{helper}\.py: it differs .* would be ignored"):
        built_in(vehicle)
