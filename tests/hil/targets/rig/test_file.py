"""Rig files that are refused before any port is opened."""

import re
from pathlib import Path

import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecuhil.core.rules.registry import load_declared
from ecuhil.plant.vehicle.car import load_car
from ecuhil.targets.rig.file import load_rig
from ecuhil.targets.rig.rig import Rig
from ecuhil.targets.unit import load_unit
from tests.support.shared_files import ROOT

CAN = '[can.can0]\ninterface = "slcan"\nchannel = "never-opened"\n'
IO = CAN + '[io]\nport = "never-opened-either"\n'


@pytest.fixture(scope="module")
def rig_of(tmp_path_factory):
    vehicle = load_vehicle("m1-sedan")
    unit, path = load_unit(vehicle, load_declared(vehicle), ()), tmp_path_factory.mktemp("rig")

    def build(text):
        (path / "rack.toml").write_text(text)
        return Rig(path / "rack.toml", unit, load_car(vehicle))

    return build


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("format = 2\n" + CAN, "upgrade ecuproof"),
        ("", "can: this key is missing"),
        (CAN + "bitrat = 1", "Did you mean 'bitrate'?"),
        (CAN.replace("slcan", "socketcn"), "Did you mean 'socketcan'?"),
        (CAN.replace("slcan", "udp_multicast"), "to the whole network"),
        (CAN.replace("can0", "can1"), "can.can1: the ECU's signal map has no such channel"),
        (CAN + CAN.replace("can0", "CAN0"), "has two tables"),
        (CAN + "options = { bitrate = 1 }", "Move it out of options"),
        (CAN + "frames_per_s = 523", "declared to carry 523 frames a second, and the traffic is 1"),
        (CAN + "bitrate = 100000", "the traffic would need 1"),
        (CAN + "[limits]\np99_ms = 60", "p99_ms is above worst_ms"),
        (CAN + "[limits]\nworst_ms = nan", "limits.worst_ms"),
        (CAN + '[flash]\nport = "a"\ndrive = "b"', "different routes"),
        (IO + "lamps = { bas_lmap = 0 }", "Did you mean 'bas_lamp'?"),
        (IO + "lamps = { bas_lamp = 1, esc_lamp = 1 }", "are both on 1"),
        (IO + "lamps = { bas_lamp = 12 }", "io.lamps.bas_lamp"),
        (IO + 'active_low = ["bas_lamp"]', "is not under lamps"),
    ],
)
def test_a_bad_file_is_refused_with_its_key(rig_of, text, complaint):
    with pytest.raises(InputError, match=rf"rack\.toml.*{re.escape(complaint)}"):
        rig_of(text)


def test_the_defaults(rig_of):
    rig = rig_of(CAN.replace("slcan", "SLCAN").replace("can0", "CAN0"))
    assert (rig.file.name, rig.file.limits.p99_ms, rig.file.limits.worst_ms) == ("rack", 5, 50)
    assert "cannot switch the ignition" in rig.lines.why_no_ignition
    assert rig_of(IO).lines.why_no_ignition is None


def test_the_example_suits_the_reference_ecu(rig_of):
    rig = rig_of((ROOT / "examples" / "rig.toml").read_text())
    assert set(rig.file.lamps) == set(rig.unit.lamps)


def test_a_missing_file_is_named():
    with pytest.raises(InputError, match=r"nowhere\.toml: there is no such rig file"):
        load_rig(Path("nowhere.toml"))


@pytest.fixture
def serve(ecuproof, monkeypatch):
    """It ends as soon as it is ready."""

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("ecuhil.targets.rig.virtual.serve._Ports.work", interrupt)
    monkeypatch.setattr("ecuhil.targets.rig.virtual.serve.hurry", lambda: None)
    return lambda path, *more: ecuproof("serve", "--rig-file", path, *more)


@pytest.mark.parametrize("with_digest", [True, False])
def test_serve_replaces_its_own_file_only_while_it_is_unedited(serve, tmp_path, with_digest):
    path = tmp_path / "rig.toml"
    assert serve(path)[0] == 0
    lines = path.read_text().splitlines(keepends=True)
    written = "".join(line for line in lines if with_digest or "Digest" not in line)
    for edited in (written + "[limits]\nworst_ms = 80\n", written.replace("= 0\n", "= 11\n")):
        path.write_text(edited)
        status, said = serve(path)
        assert (status, "has changed since" in said, path.read_text()) == (2, True, edited)
    path.write_text(written)
    assert serve(path)[0] == 0


def test_serve_keeps_a_link_to_its_file(serve, tmp_path):
    (link := tmp_path / "link.toml").symlink_to("rig.toml")
    assert [serve(link)[0], serve(link)[0], link.is_symlink()] == [0, 0, True]
    assert load_rig(tmp_path / "rig.toml").can


def test_serve_overwrites_no_file_but_its_own(ecuproof, tmp_path):
    (mine := tmp_path / "rig.toml").write_text(CAN)
    status, said = ecuproof("serve", "--rig-file", mine)
    assert (status, "was not written by ecuproof serve" in said, mine.read_text()) == (2, True, CAN)
