"""An ECU that needs more channels than its board has."""

import pytest

from ecugen.chips.board import load_board
from ecugen.chips.wiring import wire
from ecugen.ecu.generate import generate
from ecugen.errors import InputError
from tests.support.small_ecus import build, function, number, project

BOARD = load_board("nucleo-f103rb")
FILES = {
    "hold": function(
        "hold", "a: Byte; b: Byte", f"hold_demand: {number(0, 9, 'm/s2', 1)} = 0", "pass"
    )
}
BRAKING = '[outputs]\nbrake_demand = "OUT.V"\n'


def test_the_output_that_causes_it_is_named_and_can_be_dropped(tmp_path):
    with pytest.raises(InputError, match=r"leaves out: torque_reduction\. ") as refusal:
        wire(build(tmp_path, FILES, BRAKING), BOARD)
    remedy = str(refusal.value).partition("as in ")[2].partition(".")[0]
    ecu = build(tmp_path, FILES, BRAKING + remedy)
    assert (ecu.outputs, list(wire(ecu, BOARD).ports)) == (("brake_demand",), [0])


def test_so_is_an_input(tmp_path):
    vehicle = project(tmp_path, FILES, f'{BRAKING}torque_reduction = "none"')
    (tmp_path / "far.dbc").write_text('BO_ 7 FAR: 1 X\n SG_ V : 0|8@1+ (1,0) [0|0] "" X\n')
    text = vehicle.map.read_text().replace("B.V", "FAR.V").replace("OUT}", "OUT,FAR}")
    vehicle.map.write_text(
        text.replace("\n[diagnostics]", '\nfar = "far.dbc"\n[diagnostics]\nchannel = "body"')
    )
    with pytest.raises(InputError, match=r"has 1\.\n'far' brings the inputs b\. .*\nOr choose"):
        wire(generate(vehicle), BOARD)


@pytest.mark.parametrize(
    ("entry", "message"),
    [('torque_reductio = "none"', "Did you mean"), ("torque_reduction = false", 'or "none" for')],
)
def test_a_mistake_in_dropping_one_is_named(entry, message, tmp_path):
    with pytest.raises(InputError, match=message):
        build(tmp_path, FILES, BRAKING + entry)
