"""An enum whose RAM is corrupt never runs as one of its members."""

import ctypes

import pytest

from tests.support.small_ecus import Running, build, function

BEFORE = """
class Mode(Enum):
    IDLE = 1
    BRAKE = 2
@dataclass
class Wheel:
    mode: Mode = Mode.IDLE
@dataclass
class State:
    mode: Mode = Mode.IDLE
    wheels: Annotated[list[Wheel], Length(2)] = field(default_factory=lambda: [Wheel(), Wheel()])
    ticks: Byte = 0
"""
BODY = """
state.ticks = min(state.ticks + 1, 255)
match state.mode:
    case Mode.IDLE:
        outputs.braking = state.wheels[1].mode != Mode.IDLE
    case Mode.BRAKE:
        outputs.braking = True
"""
SHIM = """
EXPORTED void spoil(Ram *ram, int value) {{ ram->ecu.hold.state.{field} = (HoldMode)value; }}
EXPORTED uint32_t stored(Ram *ram) {{ return (uint32_t)ram->ecu.uds.stored[0]; }}
EXPORTED void bare_step(Ram *ram)
{{ hold_step(&ram->ecu.hold.inputs, &ram->ecu.hold.state, &ram->ecu.hold.outputs); }}
"""


def running(folder, field):
    source = function("hold", "b: Byte", "braking: bool = False", BODY, 2, BEFORE, ", ('braking',)")
    ecu = Running(build(folder, {"hold": source}), SHIM.format(field=field)).tick(9, B=0)
    return ecu, ecu.library, ctypes.c_void_p(ecu.ram)


@pytest.mark.parametrize("field", ["mode", "wheels[1].mode"])
@pytest.mark.parametrize("value", [2, 255, -1])
def test_the_function_starts_afresh_and_a_code_is_stored(field, value, tmp_path):
    ecu, library, ram = running(tmp_path, field)
    assert library.stored(ram) == 0
    library.spoil(ram, value)
    assert not ecu.tick(B=0)["hold.outputs.braking"]
    assert ecu.tick(B=0)["hold.state.ticks"] == 1
    assert library.stored(ram) == 0x5F0800


MODE = "class Mode(Enum):\n    IDLE = 1\n    BRAKE = 2\n"
SENT = '[outputs]\nmode = { signal = "OUT.V", values = { IDLE = 0, BRAKE = 1 }, invalid = 9 }'
SPOIL_OUTPUT = """
EXPORTED void spoil(Ram *ram) { ram->ecu.slow.outputs.mode = (SlowMode)77; }
EXPORTED uint32_t stored(Ram *ram) { return (uint32_t)ram->ecu.uds.stored[0]; }
EXPORTED uint32_t packed(Ram *ram)
{
    EcuFrame frame;
    ram->ecu.can.outputs.mode = (SlowMode)77;
    ram->ecu.can.senders[0].due = true;
    return ecu_transmit(&ram->ecu, &frame) ? frame.data[0] : 0u;
}
"""


@pytest.mark.parametrize("overrides", [[], ["slow.enabled=false"]])
def test_a_corrupt_output_reaches_neither_a_reader_nor_the_bus(overrides, tmp_path):
    slow = function("slow", "b: Byte", "mode: Mode = Mode.IDLE", "pass", 1000, MODE)
    body = "outputs.braking = inputs.mode == Mode.BRAKE"
    fast = function("fast", "mode: Mode", "braking: bool = False", body, 2, MODE, ", ('braking',)")
    ecu = Running(build(tmp_path, {"slow": slow, "fast": fast}, SENT, overrides), SPOIL_OUTPUT)
    ram, sent = ctypes.c_void_p(ecu.tick(9, B=0).ram), set()
    ecu.library.spoil(ram)
    for _ in range(20):
        assert not ecu.tick(B=0)["fast.outputs.braking"]
        sent |= {frame["data"][0] for frame in ecu.sent}
    assert (sent, ecu.library.stored(ram)) == ({0}, 0x5F0800)
    assert ecu.library.packed(ram) == 9


def test_a_match_takes_no_case(tmp_path):
    ecu, library, ram = running(tmp_path, "mode")
    library.spoil(ram, 7)
    library.bare_step(ram)
    assert not ecu["hold.outputs.braking"]
