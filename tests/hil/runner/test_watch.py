"""`--watch` shows the ECU's own values, and changes no result."""

import ctypes

import pytest

from ecugen import Range
from ecugen.compiler.model.datatypes import Number
from ecugen.toolchain import host_library
from ecuhil.targets.sil.fields import field_table, fields_in, from_counts
from tests.support.suites import run_suites

INSIDE = "Inside the ECU"


def run(only, *watch, target="sil"):
    arguments = ["-k", only, *(f"--ecu-watch={name}" for name in watch)]
    [test] = run_suites("m1-sedan", [target], 0, [], arguments).tests
    return test


def inside(test):
    return {p.curves[0].label: p.curves[0] for p in test.judgement.plots if INSIDE in p.title}


def test_values_come_in_their_units_and_at_their_times():
    watched = run(
        "bas/onset", "bas.state.assisting", "bas.inputs.wheel_speed", "bas.state.lamp.mode"
    )
    curves = inside(watched)
    assert len(curves) == 6
    assert max(curves["bas.inputs.wheel_speed[3]"].y) == pytest.approx(100 / 3.6, abs=0.5)
    assert set(curves["bas.state.assisting"].y) == {0, 1}
    mode = curves["bas.state.lamp.mode"]
    assert mode.x[mode.y.index(1)] == pytest.approx(2.0, abs=0.01)  # the bulb check's end

    plain = run("bas/onset")
    assert not inside(plain)
    assert plain.judgement.measurements == watched.judgement.measurements


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--watch=bas.state.asisting"], "Did you mean 'bas.state.assisting'"),
        (["--watch=aebs"], "Name fewer"),
        (["--watch=bas.outputs", "--target=emu"], "sil alone"),
    ],
)
def test_what_cannot_be_watched_is_bad_input(ecuproof, tmp_path, arguments, message):
    status, said = ecuproof("test", "--out", tmp_path, *arguments)
    assert (status, message in said) == (2, True), said


def test_a_field_of_64_bits_is_read_whole():
    kind = Number(Range(-100, 100, resolution=1), integer=False, extra_bits=50)
    head = "#include <stdint.h>\n#define EXPORTED\ntypedef struct { int8_t a; int64_t b; } Ram;\n"
    source = f"{head}const Ram ram = {{-3, {kind.lowest + 2**48}}};\n{field_table(['a', 'b'])}"
    library = ctypes.CDLL(str(host_library({"ram.c": source})))
    ram = ctypes.addressof(ctypes.c_char.in_dll(library, "ram"))
    small, wide = fields_in(library, ram, ["a", "b"]).values()
    assert (small.value, from_counts(kind, wide.value)) == (-3, -99.75)
