"""The system description says what the C does."""

import re
from dataclasses import replace

import pytest

from ecugen.ecu.emit.fault_codes import code_text
from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle
from tests.support.small_ecus import build, number, reader

NAME = "system-description.md"


@pytest.fixture(scope="module")
def ecu():
    return generate(load_vehicle("n1-van"), ["bas.boost=0.0625", "esc.enabled=false"])


def rows(ecu, first):
    lines = ecu.documents[NAME].splitlines()
    return [line.strip("| ").split(" | ") for line in lines if line.startswith(f"| {first} |")]


def test_every_signal_is_there_with_its_range_and_place(ecu):
    assert all(rows(ecu, name) for name in (*ecu.inputs, *ecu.outputs, *ecu.lamps))
    [[_, limits, source]] = rows(ecu, "pedal_force")
    assert limits.startswith("0 to ") and " N, in steps of " in limits
    assert source == "BRAKE_PEDAL.PEDAL_FORCE"
    assert len(rows(ecu, "accelerator")) == 1  # AEBS reads it, and category A does without it
    assert rows(ecu, "bas_lamp")[0][2] == "a lamp pin, LAMP_STATUS.BAS_LAMP"
    assert rows(ecu, "WHEEL_SPEEDS") == [
        ["WHEEL_SPEEDS", "in", "can0", "0x100", "10", "100", "yes", "crc8-sae-j1850"]
    ]


def test_it_shows_this_builds_calibration_and_identity(ecu):
    page = ecu.documents[NAME]
    assert rows(ecu, "boost")[0][1] == "0.0625"
    assert page.count("It is disabled.") == 1
    assert f"`{ecu.identity}`" in page and ecu.identity in ecu.files["ecu_identity.c"]


def test_each_code_in_the_c_has_its_reaction_and_lamp(ecu):
    numbers = re.findall(r"0x([0-9A-F]{6})u", ecu.files["ecu_identity.c"])
    assert len(numbers) > 15
    assert all(rows(ecu, code_text(int(number, 16))) for number in numbers)
    wheel_speed = {row[3]: row[5] for row in rows(ecu, "C1101-00")}
    assert wheel_speed == {
        "bas: wheel_speed": "bas_lamp",
        "esc: wheel_speed": "esc_lamp",
        "aebs: wheel_speed": "aebs_fault_lamp",
    }
    assert [rows(ecu, code)[0][5] for code in ("C1F03-00", "C1F06-00")] == ["all", "none"]


def test_a_users_text_stays_text():
    vehicle = replace(load_vehicle(), name="<b>a|b</b>\n# *c*")
    title = generate(vehicle).documents[NAME].splitlines()[0]
    assert title == r"# System description of \<b\>a\|b\</b\> \# \*c\*"


def test_a_diagram_shows_the_changes_that_are_made_outside_its_match():
    page = generate(load_vehicle()).documents[NAME]
    for source in ("WARNING", "BRAKING", "HOLDING", "OVERRIDDEN"):
        assert f"{source} --> WATCHING: not state.availability.ready" in page
    assert "BRAKING --> OVERRIDDEN: " in page


def test_a_calibration_value_is_given_as_the_ecu_has_it(tmp_path):
    before = f"""
        Gain = {number(0, 10, "s", 0.01)}

        @dataclass(frozen=True)
        class Curve:
            points: Annotated[list[Gain], Length(2)] = field(default_factory=lambda: [0.5, 7.3])

        @dataclass(frozen=True)
        class Calibration:
            exact: Gain = 2.5
            curve: Curve = field(default_factory=Curve)
    """
    ecu = build(tmp_path, {"own": reader("own", "a: Byte", before=before)})
    assert rows(ecu, "exact")[0][1] == "2.5"
    assert rows(ecu, "curve.points")[0][1] == "0.5, 7.300000012 (given as 0.5, 7.3)"
    assert "[1] = 244947354, /* 7.300000012 s, given as 7.3 */" in ecu.files["ecu.c"]
