"""No name of a user's ends in the C compiler's error."""

import pytest

from ecugen.chips.board import DEFAULT_BOARD, load_board
from ecugen.chips.image import build_image, image_sources
from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from tests.support.small_ecus import Running, build, function, reader

OWN = reader("own", "a: Byte")
CALIBRATED = "@dataclass(frozen=True)\nclass Calibration:\n    {}: bool = True"


def named(name):
    return OWN.replace("Function('own'", f"Function({name!r}")


def with_lamp(lamp):
    return OWN.replace("own_lamp", lamp)


def with_enum(name, member):
    before = f"class {name}(Enum):\n    {member} = 1"
    return reader("own", f"a: Byte; e: {name} = {name}.{member}", before=before)


@pytest.mark.parametrize(
    "name", ["can", "uds", "running", "turn", "ticks_to_watch", "saved", "diagnostics"]
)
def test_a_function_named_like_a_part_of_the_ecu_is_refused(name, tmp_path):
    with pytest.raises(InputError, match=rf"own.py:\d+: a function cannot be named '{name}'"):
        build(tmp_path, {"own": named(name)})


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"own": OWN, "two": reader("own_enabled", "a: Byte", before=CALIBRATED.format("on"))},
            "cannot be named 'own_enabled'",
        ),
        ({"own": named("Own")}, "name 'Own' must be of a to z"),
        ({"own": with_lamp("tick_ms")}, "a lamp cannot be named 'tick_ms'"),
        ({"own": with_lamp("can_sources")}, "a lamp cannot be named 'can_sources'"),
        ({"own": with_lamp("h")}, "a lamp cannot be named 'h'"),
        (
            {"own": with_lamp("low"), "two": reader("two", "a: Byte").replace("two_lamp", "LOW")},
            "'ECU_LOW'",
        ),
        ({"own": reader("own", "a: Byte; TURNS: bool = False")}, "in C this is 'TURNS'"),
        ({"own": reader("own", "a: Byte", before=CALIBRATED.format("enabled"))}, "would hide"),
        ({"uds": with_enum("Uds", "ON")}, "in C this is 'Uds', which the ECU uses"),
        ({"data": with_enum("Data", "BYTES")}, "in C this is 'DATA_BYTES'"),
        ({"sil": OWN}, "in C this is 'sil_step'"),
        ({"monitors": OWN}, "monitors.py:1: this file becomes monitors.h"),
        ({"fixed_long": OWN}, "fixed_long.py:1: this file becomes"),
        ({"ecu_can": OWN}, "kept for generated C"),
        ({"own": OWN.replace("step, 2", "step, 10.0")}, "must be an int"),
        ({"own": OWN.replace("('own_lamp',)", "('own_lamp',) * 2")}, "listed twice"),
        ({"own": reader("own", "a: Byte", more=", faults=Fault(1, ('a',), '', '')")}, "a comma"),
        ({"own": reader("own", "a: Byte", more=", faults=[Fault(1, 'a', '', '')]")}, "a comma"),
        ({"own": reader("own", "a: Byte", more=", unused=('a',)")}, "'unused' must take"),
        ({"own": reader("own", "a: Byte", more=", unused=lambda _: ['z']")}, "no input 'z'"),
    ],
)
def test_other_names_and_arguments_are_refused_with_their_cause(files, message, tmp_path):
    with pytest.raises(InputError, match=message):
        build(tmp_path, files)


def test_a_helper_does_not_take_the_place_of_a_generated_file(tmp_path):
    own = OWN.replace("= True", "= one()").replace("\nByte", "\nfrom ecu_record import one\nByte")
    with pytest.raises(InputError, match=r"ecu_record\.py:1: this file becomes"):
        build(tmp_path, {"own": own, "ecu_record": "def one() -> bool:\n    return True\n"})


def test_a_file_named_like_a_fitted_function_is_blamed_and_not_ours(tmp_path):
    (tmp_path / "car.toml").write_text('functions = ["bas.py"]\n[calibration.bas]\ncategory = "B"')
    (tmp_path / "bas.py").write_text(reader("own", "reverse: bool"))
    with pytest.raises(InputError, match=f"{tmp_path.name}/bas.py:1: this file becomes"):
        generate(load_vehicle(tmp_path / "car.toml"))


def test_more_lamps_than_the_lamp_word_has_bits_are_refused(tmp_path):
    lamps = tuple(f"l{number}" for number in range(33))
    outputs = "; ".join(f"{lamp}: bool = False" for lamp in lamps)
    with pytest.raises(InputError, match="at most 32 lamps"):
        build(tmp_path, {"own": function("own", "a: Byte", outputs, "pass", more=f", {lamps}")})


@pytest.mark.parametrize("stem", ["stddef", "firmware_can", "tick"])
def test_a_file_named_like_the_firmwares_is_refused_only_for_an_image(stem, tmp_path):
    ecu = build(tmp_path, {stem: OWN.replace("step", "start")})
    with pytest.raises(InputError, match=rf"{stem}.py:\d+: .* the firmware "):
        image_sources(ecu, load_board(DEFAULT_BOARD))


def test_names_that_only_look_like_ours_work(tmp_path):
    ecu = build(tmp_path, {"can": named("inputs"), "main": reader("ecu", "a: Byte")})
    assert Running(ecu).tick(A=5)["ecu.inputs.a"] == 5
    assert "main" in build_image(ecu, load_board(DEFAULT_BOARD)).symbols
