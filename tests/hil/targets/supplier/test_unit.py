"""A vehicle file with no calibration: what it gives, and what it must say."""

import re

import pytest

from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecugen.files.resources import REFERENCE_MAP
from ecuhil.core.rules.registry import load_declared
from ecuhil.project.build import build_vehicle
from ecuhil.targets.unit import load_unit
from tests.hil.targets.supplier.stand_in import EXAMPLE, VEHICLE
from tests.support.suites import run_suites

LAMP = 'aebs_fault_lamp = "FCA_Display.FaultLamp"'
OVERRIDES = 'overrides = ["kick-down"]'


def edited(folder, *changes):
    texts = {path.name: path.read_text("utf-8") for path in EXAMPLE.glob("*.*")}
    for old, new in changes:
        [name] = [name for name in ("map.toml", "vehicle.toml") if old in texts[name]]
        texts[name] = texts[name].replace(old, new)
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    return load_vehicle(folder / "vehicle.toml")


def unit_of(vehicle, *overrides):
    return load_unit(vehicle, load_declared(vehicle), overrides)


def test_the_bus_is_just_what_the_map_says():
    unit = unit_of(load_vehicle(VEHICLE))
    assert (unit.ecu, unit.codes, unit.lamps, unit.bus.channels) == (None, (), (), ("can0",))
    assert [message.name for message in unit.bus.from_ecu] == ["FCA_Brake", "FCA_Display"]


def test_a_lamp_may_be_on_a_pin(tmp_path):
    pin = ("[channels]", 'lamp_pins = ["aebs_fault_lamp"]\n[channels]')
    assert unit_of(edited(tmp_path, pin, (LAMP, ""))).lamps == ("aebs_fault_lamp",)


@pytest.mark.parametrize(("category", "lender"), [("M1", "m1-sedan"), ("N1", "n1-van")])
def test_without_a_car_it_gets_that_of_its_category(tmp_path, category, lender):
    vehicle = edited(tmp_path, ('"M1"', f'"{category}"'))
    assert vehicle.car == load_vehicle(lender).car and vehicle.name.endswith(lender)


def test_a_car_of_its_own_is_kept_and_a_calibrated_ecu_borrows_none(tmp_path):
    own = edited(tmp_path, ("[declared]", "[car]\nmass_kg = 900\n[declared]"))
    assert (own.name, own.car) == ("forward collision assist", {"mass_kg": 900})
    assert edited(tmp_path, ("[declared]", "[calibration.aebs]\n[declared]")).car is None


@pytest.mark.parametrize("name", ["m1-sedan", "n1-van"])
def test_the_reference_map_serves_all_four_functions_as_a_suppliers(tmp_path, name):
    text = load_vehicle(name).path.read_text(encoding="utf-8")
    (tmp_path / "v.toml").write_text(text[text.index("[declared]") :], encoding="utf-8")
    unit = unit_of(load_vehicle(tmp_path / "v.toml"))
    assert unit.ecu is None and unit.bus.files[0] == REFERENCE_MAP


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (LAMP, "", "lacks outputs.aebs_fault_lamp. Map them (a lamp on a wire, in lamp_pins)"),
        ("brake_demand =", "brake_demnd =", "lacks outputs.brake_demand"),
        ('"optical"]', '"haptic"]', "lacks outputs.warning_haptic"),
        (OVERRIDES, 'overrides = ["indicator"]', "lacks inputs.indicator"),
        (OVERRIDES, f"{OVERRIDES}\noff_presses = 2", "inputs.aebs_switch, outputs.aebs_off_lamp"),
        (OVERRIDES, f"{OVERRIDES}\n[declared.esc]", "[declared.esc] cannot be tested"),
        (OVERRIDES, f'{OVERRIDES}\n[declared.bas]\ncategory = "B"', "lacks inputs.pedal_travel"),
        (
            'accelerator = { signal = "EMS_Driver.Pedal", invalid = "Error" }',
            "accelerator = { default = 0 }",
            "lacks inputs.accelerator",
        ),
        ("track_valid", "track_vallid", "Did you mean 'track_valid'"),
        ("[channels]", 'lamp_pins = "aebs_lamp"\n[channels]', "no lamp 'aebs_lamp'"),
        ("{01..16}.Measured", "{01..08}.Measured", "track_valid takes 16"),
        ("CAR =", "TRUCK =", "cannot be 'TRUCK'"),
        ('true = ["Run"', 'on = ["Run"', "cannot be 'on'"),
        ('false = "Dark", ', "", "which raw values are true"),
        ("FCA_Brake.Acceleration", "FCA_Brake.Active", "the DBC gives no unit"),
        ("FCA_Display.Chime", "FCA_Display.Alive", "overlaps the counter"),
    ],
)
def test_a_map_that_cannot_show_what_is_declared_is_bad_input(tmp_path, old, new, words):
    with pytest.raises(InputError, match=re.escape(words)):
        unit_of(edited(tmp_path, (old, new)))


def test_it_can_be_neither_built_nor_set_nor_simulated(tmp_path):
    with pytest.raises(InputError, match="no calibration, so its ECU is a supplier's"):
        build_vehicle(str(VEHICLE), tmp_path, [], [])
    assert not list(tmp_path.iterdir())
    with pytest.raises(InputError, match="Leave out --set"):
        unit_of(load_vehicle(VEHICLE), "aebs.enabled=false")
    with pytest.raises(InputError, match="rig"):
        run_suites(str(VEHICLE), ["sil"], 0, [], [])


def test_our_own_ecu_can_be_generated_for_a_map_with_ignition_constants_and_e2e(tmp_path):
    ours = [("[declared]", "[calibration.aebs]\n[declared]"), (', enable = "FCA_Brake.Active"', "")]
    ecu = generate(edited(tmp_path, *ours, ("[inputs]", "[inputs]\nyaw_rate = { default = 0 }")))
    assert "aebs" in ecu.functions and "e2e_holds" in ecu.files["ecu_can.c"]
