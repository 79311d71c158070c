"""`ecuproof doctor` against a virtual rig, sound and miswired."""

import os
import re

import pytest

from ecugen.files.resources import BUILT_IN_VEHICLES, REFERENCE_MAP
from tests.support.virtual_rig import QUICK, served

PATIENT = "[limits]\np99_ms = 900\nworst_ms = 1000\n"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with served(tmp_path_factory.mktemp("doctor")) as server:
        yield server


def problems(said):
    return dict(re.findall(r"^PROBLEM (\S+): (.*)", said, re.MULTILINE))


def test_a_sound_rig_is_ready(ecuproof, server):
    status, said = ecuproof("doctor", server.rig_file(QUICK, PATIENT))
    assert status == 0, said
    sound = set(re.findall(r"^ok +(\S+):", said, re.MULTILINE))
    assert sound >= {"can.can0", "io", "traffic", "identity", "bas_lamp", "timing"}


def test_each_flaw_is_found_with_its_remedy(ecuproof, server):
    path = server.rig_file(QUICK, "[limits]\np99_ms = 0.001\n")
    text = re.sub(r"esc_lamp = \d+", "esc_lamp = 11", path.read_text())
    path.write_text(text.replace("[io]\n", '[io]\nactive_low = ["bas_lamp"]\n'))
    status, said = ecuproof("doctor", path, "--set", "bas.trigger_speed=361")
    found = problems(said)
    assert (status, set(found)) == (3, {"identity", "bas_lamp", "esc_lamp", "timing"}), said
    assert "active_low" in found["bas_lamp"] and "wire" in found["esc_lamp"]
    assert "Flash it" in found["identity"] and "idle" in found["timing"]


def test_a_fault_lamp_in_a_healthy_car_comes_first_with_the_stored_code(ecuproof, server, tmp_path):
    """The bench's map has the wrong checksum for the wheel speeds and the rest of the sensors."""
    text = REFERENCE_MAP.read_text().replace("crc8-sae-j1850", "sum8", 1)
    dbc = REFERENCE_MAP.with_suffix(".dbc").as_posix()
    (tmp_path / "map.toml").write_text(text.replace("reference.dbc", dbc))
    sedan = (BUILT_IN_VEHICLES / "m1-sedan.toml").read_text()
    (vehicle := tmp_path / "vehicle.toml").write_text(f'map = "map.toml"\n{sedan}')
    path = server.rig_file(QUICK, PATIENT)
    path.write_text(re.sub(r"esc_lamp = \d+", "", path.read_text()))  # it is on CAN alone
    status, said = ecuproof("doctor", path, "--vehicle", vehicle)
    level, part, text = re.search(r"^(ok|note|PROBLEM) +(.*?): (.*)", said, re.MULTILINE).groups()
    assert (status, level, part) == (3, "PROBLEM", "fault lamp"), said
    assert "bas_lamp" in text and "esc_lamp" in text and "esc_off_lamp" not in text
    assert re.search(r"has stored [CU]\w{4}-\w\w \(", text) and "checksum" in text


@pytest.mark.long
def test_a_silent_ecu_is_found(ecuproof, server):
    path = server.rig_file(QUICK, PATIENT)
    path.write_text(path.read_text().replace("[io]\n", "[io]\npower = false\n"))
    status, said = ecuproof("doctor", path)
    assert status == 3 and "supply" in problems(said)["traffic"], said


def test_absent_and_forbidden_ports(ecuproof, tmp_path, monkeypatch):
    (tmp_path / "locked").touch()
    (tmp_path / "rig.toml").write_text(
        f"[can.can0]\ninterface = 'slcan'\nchannel = '{tmp_path / 'absent'}'\n"
        f"[io]\nport = '{tmp_path / 'locked'}'\n"
    )
    allowed = os.access  # root may open anything
    monkeypatch.setattr(
        os, "access", lambda p, *a, **k: "locked" not in str(p) and allowed(p, *a, **k)
    )
    status, said = ecuproof("doctor", tmp_path / "rig.toml")
    assert status == 3
    assert "Plug it in" in problems(said)["can.can0"] and "usermod" in problems(said)["io"]
