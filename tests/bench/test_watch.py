"""`--watch` shows the ECU's own values, and changes no result."""

import pytest

from ecuhil.runner import run_suites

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
