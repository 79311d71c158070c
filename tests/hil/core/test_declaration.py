"""`[declared]`, and what it must agree with."""

import shutil

import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecugen.files.resources import BUILT_IN_VEHICLES, REFERENCE_MAP
from ecuhil.core.rules.registry import load_declared
from ecuhil.runner.run_context import RunContext
from ecuhil.runner.settings import Settings

PLAIN = '[declared]\ncategory = "N1"\nmax_mass_kg = 3000\nbulb_check_s = 2.5\n'
B = '[declared.bas]\ncategory = "B"\n'
AEBS = '[declared.aebs]\nwarning_modes = ["acoustic", "optical"]\noverrides = ["kick-down"]\n'


def load(folder, text):
    (folder / "van.toml").write_text(text)
    return load_declared(load_vehicle(folder / "van.toml"))


def test_only_a_declared_function_is_fitted(tmp_path):
    declared = load(tmp_path, PLAIN)
    assert (declared.category, declared.max_mass_kg, declared.bulb_check) == ("N1", 3000, 2.5)
    assert (declared.bas, declared.fitted) == (None, [])
    assert load(tmp_path, PLAIN + '[declared.bas]\ncategory = "B"').fitted == ["bas"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", r"\[declared\] is missing"),
        (PLAIN.replace("N1", "M3"), "declared.category"),
        (PLAIN.replace("2.5", "2500"), "declared.bulb_check_s"),
        (PLAIN.replace("2.5", "59"), "declared.bulb_check_s: a lamp that is lit for over 10 s"),
        (PLAIN.replace("3000", "3501"), "no N1 vehicle has more than 3500 kg"),
        (PLAIN.replace("3000", "30000").replace("N1", "M1"), "declared.max_mass_kg"),
        (PLAIN.replace("3000", "3.0"), "declared.max_mass_kg"),
        (PLAIN.replace("3000", "3600").replace("N1", "M1") + "[declared.esc]", "does not fit"),
        (PLAIN + B + "pedal_speed_mm_s = 5000\npedal_interval_ms = 10", "pedal_speed_mm_s"),
        (PLAIN + AEBS + 'works_without = ["accelerator"]', "no way to interrupt"),
        (PLAIN.replace("2.5", "0"), "declared.bulb_check_s"),
        (PLAIN.replace("2.5", "true"), "declared.bulb_check_s"),
        (PLAIN.replace("bulb_check_s", "bulb_check"), "Did you mean 'bulb_check_s'"),
        (PLAIN.replace("max_mass_kg = 3000", ""), "declared.max_mass_kg: this key is missing"),
        (PLAIN + '[declared.BAS]\ncategory = "B"', "Did you mean 'bas'"),
        (PLAIN + '[declared.bas]\ncategory = "A"', "declared.bas: category A needs"),
    ],
)
def test_a_bad_declaration_names_file_and_key(tmp_path, text, message):
    with pytest.raises(InputError, match=f"van.toml: .*{message}"):
        load(tmp_path, text)


@pytest.mark.parametrize(("kg", "fits"), [(1500, False), (1900, True), (2200, True), (2300, False)])
def test_the_maximum_mass_must_fit_the_files_own_car(tmp_path, kg, fits):
    sedan = (BUILT_IN_VEHICLES / "m1-sedan.toml").read_text(encoding="utf-8")
    text = sedan.replace("max_mass_kg = 2000", f"max_mass_kg = {kg}")
    if fits:
        assert load(tmp_path, text).max_mass_kg == kg
    else:
        with pytest.raises(InputError, match="1550 kg, and 2000 kg with its payload"):
            load(tmp_path, text)


def test_a_mass_just_beyond_the_cars_buys_no_lower_limit(tmp_path):
    van = (BUILT_IN_VEHICLES / "n1-van.toml").read_text(encoding="utf-8").replace('"N1"', '"M1"')
    heavy = van.replace("max_mass_kg = 3200", "max_mass_kg = 3510")
    with pytest.raises(InputError, match="3510 kg does not fit"):
        load(tmp_path, heavy)
    assert load(tmp_path, heavy.replace("mass_kg = 1000", "mass_kg = 1310")).max_mass_kg == 3510


def test_a_fitted_function_whose_inputs_are_not_mapped_is_bad_input(tmp_path):
    shutil.copytree(REFERENCE_MAP.parent, tmp_path, dirs_exist_ok=True)
    lines = REFERENCE_MAP.read_text(encoding="utf-8").splitlines(keepends=True)
    kept = "".join(line for line in lines if not line.startswith("wheel_speed"))
    (tmp_path / "map.toml").write_text(kept, encoding="utf-8")
    sedan = (BUILT_IN_VEHICLES / "m1-sedan.toml").read_text(encoding="utf-8")
    (tmp_path / "car.toml").write_text('map = "map.toml"\n' + sedan, encoding="utf-8")
    with pytest.raises(InputError, match="wheel_speed"):
        RunContext(Settings(str(tmp_path / "car.toml")))


def test_a_path_that_no_file_can_have_is_bad_input(tmp_path):
    with pytest.raises(InputError, match=r"van\.toml: .*Correct the path"):
        load(tmp_path, f'map = "{"m" * 300}"\n{PLAIN}')
