"""examples/pack, installed as a stranger's package."""

import json
import shutil
import subprocess
import sys

import pytest

from tests.support.installed import installed
from tests.support.shared_files import ROOT

EXAMPLE = ROOT / "examples/pack"


def ecuproof(folder, environment, *arguments):
    command = [sys.executable, "-m", "ecuhil", *arguments]
    ran = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert "Traceback" not in ran.stderr, ran.stderr
    return ran.returncode, ran.stdout + ran.stderr


def declare(folder, table):
    sedan = (ROOT / "examples/vehicles/m1-sedan.toml").read_text(encoding="utf-8")
    (folder / "vehicle.toml").write_text(f"{sedan}\n{table}", encoding="utf-8")


def stated(folder):
    return json.loads((folder / "results/results.json").read_bytes())


@pytest.mark.parametrize(("edition", "verdict"), [("2025", "pass"), ("2030", "fail")])
def test_it_runs_reports_and_verifies(tmp_path, edition, verdict):
    declare(tmp_path, f'[declared.stopping]\npedal_speed_mm_s = 500\nedition = "{edition}"')
    with installed(EXAMPLE, tmp_path) as environment:
        status, said = ecuproof(tmp_path, environment, "test", "--", "-k", "fleet/")
        assert status == (verdict == "fail"), said
        status, said = ecuproof(tmp_path, environment, "verify", "results")
        assert status == 0 and "fleet/stop" not in said, said
    name = f"Fleet rule of {edition}"
    tests = {test["id"]: (test["verdict"], test["edition"]) for test in stated(tmp_path)["tests"]}
    assert tests == {"fleet/stop": (verdict, name), "fleet/lost-sensor": ("pass", name)}
    page = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    assert name in page and "A lost pedal sensor is signalled" in page

    # Its code is within reach, and no longer installed.
    (tmp_path / "site-packages/fleet_rule/__init__.py").write_text("raise SystemExit('It ran.')")
    status, said = ecuproof(tmp_path, environment, "verify", "results")
    assert "It ran." not in said and "fleet/stop" in said, said


def test_it_does_not_apply_to_a_vehicle_without_its_table(tmp_path):
    with installed(EXAMPLE, tmp_path) as environment:
        status, said = ecuproof(tmp_path, environment, "test", "--", "-k", "fleet/ or r139/lamp/")
    verdicts = {test["id"]: test["verdict"] for test in stated(tmp_path)["tests"]}
    assert status == 0 and verdicts["fleet/stop"] == "not-applicable", said


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("pedal_speed = 1", "declared.stopping: unknown key 'pedal_speed'"),
        ('pedal_speed_mm_s = 1\nedition = "2040"', 'Choose from: "2025", "2030"'),
    ],
)
def test_its_table_is_checked(tmp_path, table, said):
    declare(tmp_path, f"[declared.stopping]\n{table}")
    with installed(EXAMPLE, tmp_path) as environment:
        status, printed = ecuproof(tmp_path, environment, "test", "--", "-k", "fleet/")
    assert status == 2 and said in printed, printed


@pytest.mark.parametrize(
    ("file", "right", "wrong", "said"),
    [
        ("fleet_rule/rule.py", "import dataclass,", "import nothing,", "ImportError"),
        ("fleet_rule/rule.py", '"fleet/stopping', '"r139/stopping', "does not start with 'fleet/'"),
        ("fleet_rule/rule.py", '"FLEET",', '"R139",', "calls its rule R139"),
        ("fleet_rule/__init__.py", '"stopping"', '"bas"', "has the table [declared.bas]"),
        ("fleet_rule/__init__.py", '"fleet"', '"other"', "not the name of its entry point"),
        ("pyproject.toml", "fleet =", "r152 =", "both install 'r152'"),
        ("pyproject.toml", ":PACK", ":rule", "is no Pack"),
    ],
)
def test_a_broken_pack_is_named_and_stops_the_run(tmp_path, file, right, wrong, said):
    copy = shutil.copytree(EXAMPLE, tmp_path / "copy")
    text = (copy / file).read_text(encoding="utf-8")
    (copy / file).write_text(text.replace(right, wrong), encoding="utf-8")
    code = "from ecuhil.core.rules.registry import packs; packs()"
    with installed(copy, tmp_path) as environment:
        ran = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    last = ran.stderr.decode().splitlines()[-1]
    assert "InputError" in last and said in last and "fleet" in last
