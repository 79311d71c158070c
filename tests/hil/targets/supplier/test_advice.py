"""Our extra tests decide nothing about an ECU that we did not build."""

import json
from dataclasses import replace

import pytest

from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle
from ecuhil.runner import run_context
from ecuhil.targets.sil.target import SilTarget
from ecuhil.targets.unit import load_unit
from tests.support.stand_ins import add_stepped

BRISK = "extra/lamps/bulb-check/bas_lamp"
BOTH = ("--", "-x", "-k", f"{BRISK} or r139/lamp/bulb-check or extra/lamps/bulb-check/esc_lamp")
BRIEF = "bas.bulb_check_ms=800"
SUPPLIED = """
[declared]
category = "M1"
max_mass_kg = 2000
bulb_check_s = 2.2
[declared.bas]
category = "B"
[declared.esc]
"""


@pytest.fixture
def supplied(tmp_path, monkeypatch):
    """Our ECU, with a brief bulb check, stands in for a supplier's."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "theirs.toml").write_text(SUPPLIED, encoding="utf-8")
    ours = load_vehicle("m1-sedan")
    ecu = generate(ours, [BRIEF])
    monkeypatch.setattr(
        run_context, "load_unit", lambda _, *rest: replace(load_unit(ours, *rest), ecu=ecu)
    )
    add_stepped(monkeypatch, "stand-in", lambda: SilTarget(ecu))
    return "theirs.toml", "--target", "stand-in"


def stated(folder):
    return {t["id"]: t for t in json.loads((folder / "results.json").read_bytes())["tests"]}


def test_advice_is_shown_and_decides_nothing(ecuproof, supplied, tmp_path):
    status, said = ecuproof("test", *supplied, *BOTH)
    assert status == 0 and "PASS: 2 passed, 1 with advice" in said, said
    out = tmp_path / "results"
    assert (stated(out)[BRISK]["verdict"], stated(out)[BRISK]["advice"]) == ("fail", True)
    assert "bulb_check_duration" in (out / "report.html").read_text("utf-8").split('"advice">')[1]
    junit = (out / "junit.xml").read_text("utf-8")
    assert "<failure" not in junit and 'skipped message="Advice:' in junit
    assert ecuproof("verify", out)[0] == 0


def test_advice_alone_is_no_pass(ecuproof, supplied):
    assert ecuproof("test", *supplied, "--", "-k", "extra/lamps/bulb-check/esc_lamp")[0] == 3


def test_on_our_own_ecu_the_same_test_counts(ecuproof, tmp_path):
    assert ecuproof("test", "m1-sedan", "--set", BRIEF, "--out", tmp_path, *BOTH)[0] == 1


def test_a_users_own_test_counts_whatever_its_id(ecuproof, supplied, tmp_path):
    (tmp_path / "test_own_advice.py").write_text(
        "from ecuhil import clause\n"
        '@clause("extra", id="extra/bas/mine")\n'
        "def test_it(bench):\n"
        "    bench.ignition_on()\n"
        '    bench.expect("bas_lamp").steady(within=1)\n',
        encoding="utf-8",
    )
    assert ecuproof("test", *supplied, "--", "test_own_advice.py")[0] == 1
