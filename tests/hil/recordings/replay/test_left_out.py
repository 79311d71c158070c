"""A translated replay whose map lacks inputs of the ECU."""

import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecugen.files.resources import BUILT_IN_VEHICLES, REFERENCE_MAP
from ecuhil.core.rules.registry import load_declared
from ecuhil.recordings.replay.run import replay_log
from ecuhil.recordings.replay.subject import load_subject
from tests.support.shared_files import ROOT

SEDAN = BUILT_IN_VEHICLES / "m1-sedan.toml"
AEBS = {"aebs_fault_lamp", "aebs_off_lamp", "aebs_braking", "aebs_warning", "warning_optical"}
AEBS |= {"warning_acoustic"}
ESC = {"esc_lamp", "esc_off_lamp", "esc_active", "wheel_brake"}
BAS = {"bas_lamp", "bas_active"}


def log_map(folder, without, more=""):
    lines = REFERENCE_MAP.read_text().replace("[outputs]", f"{more}\n[outputs]").splitlines()
    text = "\n".join(line for line in lines if line == more or not line.startswith(without))
    dbc = REFERENCE_MAP.with_suffix(".dbc").as_posix()
    (folder / "log.toml").write_text(text.replace("reference.dbc", dbc))
    return folder / "log.toml"


def subject(vehicle, path):
    return load_subject(vehicle, load_declared(vehicle), path, (), (), keeps_its_bus=True)


def supplier(folder, *functions):
    """The sedan's ECU, as if it had come without its calibration."""
    tables = f"\n{SEDAN.read_text()}".split("\n[")
    wanted = ("declared]", *(f"declared.{name}" for name in functions or [""]))
    declared = "".join(f"\n[{table}" for table in tables if table.startswith(wanted))
    (folder / "supplier.toml").write_text(
        f'name = "s"\nmap = "{REFERENCE_MAP.as_posix()}"{declared}'
    )
    return load_vehicle(folder / "supplier.toml")


@pytest.mark.parametrize(
    ("without", "more", "left_out", "unjudged"),
    [
        ((), "", [], set()),
        ("track_", "", ["aebs"], AEBS),
        ("track_valid", "", ["aebs"], AEBS),
        ("track_valid", "track_valid = { default = true }", [], set()),
        ("track_valid", 'track_valid = "TRACK_{0..3}.VALID"', [], set()),
        ("yaw_rate", "", ["esc", "aebs"], AEBS | ESC | {"torque_reduction"}),
        (("pedal_", "track_"), "", ["bas", "aebs"], AEBS | BAS | {"brake_demand"}),
    ],
)
def test_a_suppliers_function_without_an_input_is_named_and_not_judged(
    tmp_path, without, more, left_out, unjudged
):
    found = subject(supplier(tmp_path), log_map(tmp_path, without, more))
    assert [note.partition(" is left out")[0] for note in found.notes] == left_out
    assert {*found.functions, *left_out} == {"bas", "esc", "tpms", "aebs"}
    assert found.unit.bus.outputs.keys() - found.outputs.keys() == unjudged
    assert not unjudged & {*found.lamps}


def test_two_wheels_do_not_stand_for_four(tmp_path):
    two = 'wheel_speed = "WHEEL_SPEEDS.WHEEL_SPEED_{FL,FR}"'
    assert not subject(supplier(tmp_path), log_map(tmp_path, "wheel_speed", two)).functions


def test_with_nothing_left_the_replay_is_invalid_and_no_rig_is_opened(tmp_path):
    (tmp_path / "drive.log").write_text("(0.0) can0 100#00\n")
    example = ROOT / "examples"
    results = replay_log(
        tmp_path / "drive.log",
        example / "supplier" / "vehicle.toml",
        log_map(tmp_path, "track_distance"),
        target=str(example / "rig.toml"),
    )
    [why] = results.tests[0].judgement.invalid
    assert "Nothing is left to judge. aebs is left out: the map lacks track_distance." in why


def test_our_own_function_gets_its_defaults_as_on_sil(tmp_path):
    without = ("track_valid", "track_class", "tyre_receiver_ok", "towing")
    found = subject(load_vehicle(SEDAN), log_map(tmp_path, without))
    defaults = {name: default.value for name, default in found.log_bus.defaults.items()}
    assert defaults == {"track_valid": True, "track_class": "UNKNOWN", "tyre_receiver_ok": True}
