"""What a foreign ECU needs beyond sensors: constants, whole messages, CAN FD, enabled requests."""

import re

import cantools
import pytest

from ecugen.can.emit.layer import CanLayer
from ecugen.can.mapping.signal_map import read_bus
from ecugen.errors import InputError
from tests.support.compiled_can import number, write_bus
from tests.support.plant_rig import ScriptedEcu, sent, started

DBC = """VERSION ""
BO_ 1 PEDAL: 4 CAR
 SG_ POSITION : 0|8@1+ (1,0) [0|0] "%" ECU
 SG_ QUALITY : 8|2@1+ (1,0) [0|0] "" ECU
 SG_ ALIVE : 12|4@1+ (1,0) [0|0] "" ECU
 SG_ KIND : 16|2@1+ (1,0) [0|0] "" ECU
BO_ 2 GATEWAY: 12 CAR
 SG_ HEAT : 7|12@0- (0.1,-20) [0|0] "degC" ECU
 SG_ AWAKE : 16|1@1+ (1,0) [0|0] "" ECU
 SG_ SERIAL : 32|64@1+ (1,0) [0|0] "" ECU
BO_ 3 CODING: 2 CAR
 SG_ PAGE M : 0|8@1+ (1,0) [0|0] "" ECU
 SG_ MARKET m1 : 8|8@1+ (1,0) [0|0] "" ECU
 SG_ BODY m2 : 8|8@1+ (1,0) [0|0] "" ECU
BO_ 4 REQUEST: 3 ECU
 SG_ ACCELERATION : 0|16@1+ (0.005,-7.22) [0|0] "m/s2" CAR
 SG_ ACTIVE : 16|1@1+ (1,0) [0|0] "" CAR
BO_ 5 LONG: 10 CAR
VAL_ 1 QUALITY 0 "Init" 2 "Good" ;
"""
CYCLES = 'messages."{PEDAL,GATEWAY,REQUEST}".cycle_ms = 10\n'
PEDAL = 'inputs.accelerator = "PEDAL.POSITION"\n'
DEMAND = '[outputs.brake_demand]\nsignal = "REQUEST.ACCELERATION"\nsign = -1\ninvalid = 0xFFFF\n'


def bus_of(folder, text):
    write_bus(folder, DBC, CYCLES + text)
    return read_bus(folder / "map.toml")


def decoded(simulation, frame_id):
    database = cantools.database.load_string(DBC)
    return [database.decode_message(frame_id, data) for data in sent(simulation, 0.1, frame_id)[1]]


def test_constants_fill_a_mapped_message_and_outlast_a_repair(tmp_path):
    bus = bus_of(tmp_path, PEDAL + 'messages.PEDAL.constants = { QUALITY = "good" }')
    simulation = started(bus=bus)
    simulation.faults.repair()
    simulation.faults.override("accelerator", 12)
    assert (
        decoded(simulation, 1) == [{"POSITION": 12, "QUALITY": "Good", "ALIVE": 0, "KIND": 0}] * 10
    )


def test_rest_bus_messages_are_sent_while_the_ignition_is_on(tmp_path):
    text = """
    messages.PEDAL = { constants = {}, counter = "ALIVE" }
    messages.GATEWAY.constants = { HEAT = -21.5, AWAKE = true, SERIAL = 0x7EDCBA9876543211 }
    messages.CODING = { cycle_ms = 50, constants = { MARKET = 7, BODY = 9 } }
    """
    bus = bus_of(tmp_path, text)
    simulation = started(bus=bus)
    assert [values["ALIVE"] for values in decoded(simulation, 1)] == list(range(1, 11))
    assert (
        decoded(simulation, 2) == [{"HEAT": -21.5, "AWAKE": 1, "SERIAL": 0x7EDCBA9876543211}] * 10
    )
    assert decoded(simulation, 3) == [{"PAGE": 1, "MARKET": 7}, {"PAGE": 2, "BODY": 9}]
    assert {message.name for message in bus.to_ecu} == {"PEDAL", "GATEWAY", "CODING"}
    simulation.ignition = False
    assert decoded(simulation, 2) == []


@pytest.mark.parametrize("fd", [False, True])
def test_a_short_frame_is_can_fd_only_if_the_map_says_so(tmp_path, fd):
    text = f"{PEDAL}messages.PEDAL.fd = {str(fd).lower()}\nmessages.GATEWAY.constants = {{}}"
    simulation = started(bus=bus_of(tmp_path, text))
    sent(simulation, 0.1, 1)
    frames = simulation.can_log()[1]
    assert set(frames[["id", "length", "fd"]].tolist()) == {(1, 4, fd), (2, 12, True)}


@pytest.mark.parametrize(
    ("raw", "active", "demand"),
    [(444, 1, 5), (444, 0, 0), (0xFFFF, 0, 0), (1444, 1, 0)],
    ids=["enabled", "not-enabled", "invalid-but-not-enabled", "zero-despite-rounding"],
)
def test_a_request_counts_only_while_it_is_enabled(tmp_path, raw, active, demand):
    ecu = ScriptedEcu()
    ecu.answer = lambda: [(4, raw.to_bytes(2, "little") + bytes([active]))]
    simulation = started(bus=bus_of(tmp_path, DEMAND + 'enable = "REQUEST.ACTIVE"'), target=ecu)
    simulation.run(0.2)
    assert simulation.value("brake_demand") == pytest.approx(demand, abs=0, rel=1e-9)
    assert simulation.unheard(0) == []


def test_an_enum_is_sent_as_its_first_raw_value_in_any_letter_case(tmp_path):
    text = 'inputs.radar_status = { signal = "PEDAL.KIND", values = { ok = [3, 1], Blind = 2 } }'
    simulation = started(bus=bus_of(tmp_path, text))
    assert decoded(simulation, 1)[-1]["KIND"] == 3
    simulation.traffic.set_radar("BLIND")
    assert decoded(simulation, 1)[-1]["KIND"] == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("messages.PEDAL.constants.QUALTY = 1", "Did you mean 'QUALITY'"),
        ('messages.PEDAL.constants.QUALITY = "God"', "Did you mean 'Good'"),
        ("messages.GATEWAY.constants.HEAT = 200", "from -224.8 to 184.7 degC"),
        ("messages.GATEWAY.constants.HEAT = nan", "finite"),
        ("messages.GATEWAY.constants.HEAT = [1]", "give one number"),
        (PEDAL + "messages.PEDAL.constants.POSITION = 1", "this is an input"),
        ('messages.PEDAL = { counter = "ALIVE", constants.ALIVE = 1 }', "this is its counter"),
        ("messages.CODING = { cycle_ms = 9, constants = { PAGE = 2, MARKET = 1 } }", "multiplexer"),
        ("messages.CODING = { constants = {} }", "cycle_ms"),
        ("messages.CODING = { timeout_ms = 100, constants = {} }", "Add cycle_ms"),
        ("messages.LONG = { cycle_ms = 10, constants = {} }", "no CAN or CAN FD frame"),
        ("messages.REQUEST.constants.ACTIVE = 1\n" + DEMAND, "both send and receive"),
        (DEMAND + 'enable = "GATEWAY.AWAKE"', "same frame"),
        (DEMAND + 'enable = ["REQUEST.ACTIVE", "REQUEST.ACTIVE"]', "one for each element"),
    ],
)
def test_what_cannot_be_sent_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=r"map\.toml: .*" + re.escape(words)):
        bus_of(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (DEMAND + 'enable = "REQUEST.ACTIVE"', "for a supplier's ECU"),
        ("messages.REQUEST.fd = true\n" + DEMAND, "speaks classic CAN"),
    ],
)
def test_the_generator_refuses_what_only_the_bench_can_do(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        CanLayer(bus_of(tmp_path, text), {}, {"brake_demand": number(0, 7, "m/s2", 0.01)})
