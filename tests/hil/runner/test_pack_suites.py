"""The suites of packs from outside the checkout, and a user's own tests beside them."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from ecugen.files.resources import BUILT_IN_VEHICLES
from ecuhil.core.rules.registry import packs
from tests.support.installed import installed
from tests.support.suites import run_suites

PACK = """
from pathlib import Path
from ecuhil.packs import Edition, Pack
EDITION = Edition(regulation="{0}".upper(), key="1", name="{0}", subject="{1}", clauses=())
PACK = Pack(name="{0}", editions=[EDITION], table="{0}", suite=Path(__file__).with_name("{2}"))
"""
# `horn` is a package whose suite has no __init__.py, and `wiper` a lone module.
PACKS = {
    "pyproject.toml": '[project]\nname = "two"\n[project.entry-points."ecuproof.packs"]\n'
    'horn = "horn:PACK"\nwiper = "wiper:PACK"',
    "horn/__init__.py": PACK.format("horn", "Horn", "suite"),
    "horn/checks.py": "def slower(bench, kmh):\n    assert bench.value('speed') < kmh, 'too fast'",
    "horn/suite/conftest.py": "import pytest\n@pytest.fixture\ndef limit(): return 1",
    "horn/suite/test_extra.py": "from ..checks import slower\n"
    "def test_horn_holds(bench, limit): slower(bench, limit)\n"
    "def test_horn_breaks(bench): slower(bench, -1)\n"
    "def test_horn_idles(): pass",
    "wiper.py": PACK.format("wiper", "ABS wiper", "wiper-tests"),
    "wiper-tests/test_extra.py": "def test_wiper(bench): assert bench.declared.wiper",
}
OWN_TESTS = """
from ecuhil import clause
@clause("SYS-2")
def test_mine(bench, lamp):
    bench.ignition_on()
    bench.expect(lamp).bulb_check()
"""
REQUIREMENTS = "id,text,tests\nSYS-1,Ours,r139/lamp/bulb-check\nSYS-2,Mine,\nSYS-3,Left,r140/lamp/*"
BULB_CHECK = "r139/lamp/bulb-check"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def write(files, root="."):
    for name, text in files.items():
        Path(root, name).parent.mkdir(parents=True, exist_ok=True)
        Path(root, name).write_text(text, encoding="utf-8")


def sedan(head="", tail=""):
    text = (BUILT_IN_VEHICLES / "m1-sedan.toml").read_text(encoding="utf-8")
    return {"vehicle.toml": f"{head}\n{text}\n{tail}"}


def command(*arguments, environment=None):
    words = [sys.executable, "-m", "ecuhil", "test", *arguments]
    ran = subprocess.run(words, env=environment, capture_output=True, text=True)
    assert "Traceback" not in ran.stderr, ran.stderr
    return ran.returncode, ran.stdout + ran.stderr


def results():
    return json.loads(Path("results/results.json").read_bytes())


def verdicts():
    return {test["id"].removeprefix("extra/test_"): test["verdict"] for test in results()["tests"]}


def inputs():
    run = json.loads(Path("results/evidence/run.json").read_bytes())
    return {Path(each["path"]).name for each in run["inputs"].values()}


@pytest.mark.parametrize(("editable", "workers"), [(False, "-n2"), (True, "-n0")])
def test_two_packs_run_wherever_they_are_installed(folder, editable, workers):
    write(PACKS, "source")
    write(sedan(tail="[declared.horn]") | {"conftest.py": "raise SystemExit('It ran.')"})
    with installed(folder / "source", folder) as environment:
        if editable:
            environment["PYTHONPATH"] = (
                f"{folder / 'source'}{os.pathsep}{environment['PYTHONPATH']}"
            )
        status, said = command("--", "-k", "horn or wiper", workers, environment=environment)
    assert status == 1, said
    assert verdicts() == {
        "horn_holds": "pass",
        "horn_breaks": "fail",
        "horn_idles": "invalid",
        "wiper": "not-applicable",
    }
    assert results()["tests"][-1]["reason"] == "The vehicle declares no ABS wiper."
    assert not [name for name in inputs() if name.endswith(".py")]


def test_a_packs_asserts_that_python_dropped_are_no_pass(folder):
    write(PACKS, "source")
    write(sedan(tail="[declared.horn]"))
    with installed(folder / "source", folder) as environment:
        environment |= {"PYTHONOPTIMIZE": "1"}
        assert command("--", "-k", "horn_breaks", environment=environment)[0] == 3
    assert "checks.py. Run without -O" in results()["tests"][0]["reason"]


@pytest.mark.parametrize("workers", ["-n0", "-n1"])
def test_a_test_with_another_packs_id_is_refused(folder, workers):
    stray = "from ecuhil import clause\n@clause('R139 1', id='r139/mine')\ndef test_it(): pass"
    write(PACKS | {"horn/suite/test_stray.py": stray}, "source")
    with installed(folder / "source", folder) as environment:
        status, said = command("--", "-k", BULB_CHECK, workers, environment=environment)
    assert status == 2 and "has the id r139/mine. Start its id with horn/ or extra/." in said


def test_a_shipped_suite_does_not_apply_without_its_table():
    text = sedan()["vehicle.toml"]
    write({"vehicle.toml": text[: text.index("[declared.esc]")]})
    tests = run_suites(None, [], 0, [], ["-k", "r140 or r141 or r152"]).tests
    assert {test.not_applicable for test in tests} == {
        f"The vehicle declares no {subject}."
        for subject in ("stability control", "tyre pressure monitoring", "emergency braking")
    }


@pytest.mark.parametrize("workers", ["-n0", "-n1"])
def test_own_tests_and_ours_give_one_folder_with_the_requirements(ecuproof, workers):
    write(sedan('requirements = "needs.csv"') | {"needs.csv": REQUIREMENTS})
    write(
        {
            "pytest.ini": "[pytest]\naddopts = --ecu-seed=4\npython_functions = test_mine",
            "a/conftest.py": "import pytest\n@pytest.fixture\ndef lamp(): return 'esc_lamp'",
            "a/test_extra.py": OWN_TESTS,
            "b/test_other.py": "def test_mine_too(bench): assert bench.declared",
        }
    )
    status, said = command("--with=a", "--with", "b", "--", "-k", f"mine or {BULB_CHECK}", workers)
    assert status == 0, said
    assert verdicts() == dict.fromkeys([BULB_CHECK, "mine", "mine_too"], "pass")
    found = {each["id"]: each["verdict"] for each in results()["requirements"]}
    assert found == {"SYS-1": "pass", "SYS-2": "pass", "SYS-3": "not-tested"}
    assert results()["subject"].items() >= {("seed", 4), ("with", "a b")}
    assert inputs() >= {"needs.csv", "test_extra.py", "conftest.py", "pytest.ini"}
    status, said = ecuproof("verify", "results")
    assert status == 0, said


def test_the_tests_that_a_selection_left_out_are_kept():
    found = run_suites("m1-sedan", [], 0, [], ["-k", BULB_CHECK])
    assert found.unselected_tests["r139/category-a"] == ["R139 8.2", "R139 8.3"]
    assert BULB_CHECK not in found.unselected_tests and "R139 8.2" in found.unselected


def test_bad_requirements_or_a_missing_path_are_refused_first(ecuproof):
    write(sedan('requirements = "needs.csv"') | {"needs.csv": "id,text\n,no id"})
    write({"conftest.py": "open('ran', 'w').close()", "test_mine.py": ""})
    status, said = ecuproof("test", "--with", "test_mine.py")
    assert status == 2 and "needs.csv, line 2: the id is empty" in said
    status, said = ecuproof("test", "m1-sedan", "--with", "absent")
    assert status == 2 and "--with absent: there is no such file" in said
    assert not Path("ran").exists()
    words = [sys.executable, "-m", "pytest", "--ecu-out=out"]
    assert "the id is empty" in subprocess.run(words, capture_output=True, text=True).stderr


@pytest.mark.parametrize(
    ("target", "keyword", "listed"),
    [("sil", "r152", True), ("rig.toml", "r152", False), ("rig.toml", "r152/range", True)],
)
def test_a_rig_runs_the_range_tests_only_when_selected(capsys, target, keyword, listed):
    suite = str(packs()["r152"].suite)
    assert pytest.main([suite, f"--ecu-target={target}", "--co", "-q", "-k", keyword]) == 0
    assert ("test_range" in capsys.readouterr().out) == listed
