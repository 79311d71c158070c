"""The signal map: what it resolves to, and what it refuses."""

import re
from fractions import Fraction

import pytest

from ecugen.can.bus import BitField, Checksum
from ecugen.can.mapping.signal_map import load_bus
from ecugen.errors import InputError
from ecugen.files.resources import REFERENCE_MAP
from tests.support.compiled_can import write_bus

DBC = """
BO_ 1 A: 8 X
 SG_ S : 0|8@1- (0.5,-3) [0|0] "m" X
 SG_ T_08 : 8|8@1+ (1,0) [0|0] "cm" X
 SG_ T_09 : 16|8@1+ (1,0) [0|0] "kPa" X
 SG_ T_10 : 24|8@1+ (1,0) [0|0] "" X
 SG_ COUNTER : 52|4@1+ (1,0) [0|0] "" X
 SG_ CRC : 63|8@0+ (1,0) [0|0] "" X
BO_ 2 UNTIMED: 1 X
 SG_ S : 0|8@1+ (1,0) [0|0] "" X
BO_ 3 PAGED: 2 X
 SG_ PAGE M : 0|8@1+ (1,0) [0|0] "" X
 SG_ S m1 : 8|8@1+ (1,0) [0|0] "" X
 SG_ T m2 : 8|8@1+ (1,0) [0|0] "" X
BA_ "GenMsgCycleTime" BO_ 1 40;
BA_ "GenMsgCycleTime" BO_ 3 40;
VAL_ 1 S 127 "Fault" 126 "Reserved" 125 "Reserved";
"""


def binding(tmp_path, entry, messages=""):
    (only,) = write_bus(tmp_path, DBC, f"inputs.x = {entry}\n{messages}").inputs["x"]
    return only


def test_the_reference_map_is_one_guarded_channel():
    bus = load_bus(REFERENCE_MAP)
    assert (bus.channels, bus.warnings) == (("can0",), ())
    wheels = [element.terms[0].bits.name[-2:] for element in bus.inputs["wheel_speed"]]
    assert wheels == ["FL", "FR", "RL", "RR"]
    assert bus.inputs["pedal_travel"][0].terms[0].gain <= Fraction(5, 100)
    for name in ("wheel_speed", "pedal_travel", "pedal_force"):
        for element in bus.inputs[name]:
            message = element.terms[0].message
            assert element.invalid and message.counter and message.checksum
            assert (message.cycle_ms, message.timeout_ms) == (10, 100)


def test_sign_and_scale_come_before_the_offset(tmp_path):
    found = binding(tmp_path, '{ signal = "A.S", unit = "mm", sign = -1, scale = 0.1, offset = 2 }')
    (term,) = found.terms
    assert (term.gain, term.offset, found.unit) == (Fraction("-0.05"), Fraction("2.3"), "mm")


def test_a_sensor_saturates_only_if_the_map_says_so(tmp_path):
    assert binding(tmp_path, '{ signal = "A.S", saturates = true }').saturates
    assert not binding(tmp_path, '"A.S"').saturates


def test_a_sum_is_in_the_unit_of_its_first_term_with_the_offset_once(tmp_path):
    found = binding(tmp_path, '{ signal = "A.S + A.T_08", offset = 1 }')
    gains = [(term.gain, term.offset) for term in found.terms]
    assert (gains, found.unit) == ([(Fraction(1, 2), -2), (Fraction(1, 100), 0)], "m")


def test_lists_and_braces_make_arrays(tmp_path):
    bus = write_bus(tmp_path, DBC, 'inputs.x = ["A.T_{08..10}", "{A, PAGED}.{CRC, T}"]')
    names = [element.terms[0].bits.name for element in bus.inputs["x"]]
    assert names == ["T_08", "T_09", "T_10", "CRC", "T"]
    assert bus.inputs["x"][-1].terms[0].selector == (BitField("PAGE", 0, 8, False, False), 2)


def test_special_values_are_numbers_bit_patterns_or_names_from_the_dbc(tmp_path):
    found = binding(tmp_path, '{ signal = "A.S", invalid = ["fault", 0x80], empty = "Reserved" }')
    assert (found.invalid, found.empty) == ({127, -128}, {125, 126})


def test_the_tables_of_a_message_are_merged(tmp_path):
    tables = """
        messages."{A,PAGED}".cycle_ms = 7
        messages.A = { counter = "COUNTER", checksum = { signal = "CRC", kind = "xor8" } }
    """
    message = binding(tmp_path, '"A.S"', tables).terms[0].message
    assert (message.cycle_ms, message.counter.start) == (7, 52)
    assert message.checksum == Checksum("xor8", 7)


@pytest.mark.parametrize(
    ("signal", "table", "timeout_ms"),
    [
        ("A.S", "", 200),
        ("A.S", "messages.A.cycle_ms = 10", 100),
        ("A.S", "messages.A.timeout_ms = 41", 41),
        ("A.S", 'messages.A.timeout_ms = "none"', None),
        ("UNTIMED.S", "messages.UNTIMED.timeout_ms = 300_000", 300_000),
        ("PAGED.S", "", 400),
    ],
)
def test_timeouts(tmp_path, signal, table, timeout_ms):
    assert binding(tmp_path, f'"{signal}"', table).terms[0].message.timeout_ms == timeout_ms


def test_outputs_that_are_left_out_use_the_reference_messages_on_their_own_channel(tmp_path):
    bus = write_bus(tmp_path, DBC, 'outputs.bas_active = "A.T_10"')
    places = {name: elements[0].terms[0].message for name, elements in bus.outputs.items()}
    assert bus.channels == ("can0", "reference")
    assert (places["bas_active"].name, places["bas_active"].channel) == ("A", 0)
    assert (places["brake_demand"].name, places["brake_demand"].channel) == ("BRAKE_REQUEST", 1)
    assert bus.inputs == {}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('inputs.x = "UNTIMED.S"', 'cycle_ms or timeout_ms, or with timeout_ms = "none"'),
        ('outputs.x = "UNTIMED.S"', "how often to send it"),
        ('inputs.x = "A.S"\nmessages.A.timeout_ms = 40', "within the cycle of 40 ms"),
        ("messages.A.timeout_ms = 0.1", "messages.A.timeout_ms: give whole milliseconds"),
        ("messages.A.timeout = 100", "Did you mean 'timeout_ms'"),
        ("messages.PAGES.cycle_ms = 1", "Did you mean 'PAGED'"),
        ('messages.A.channel = "can1"', "no channel 'can1'"),
        ('messages.A.cycle_ms = 1\nmessages."{A}".cycle_ms = 2', "also gives A its cycle_ms"),
        ('inputs.x = "A.S"\nmessages.A.counter = "COUNT"', "Did you mean 'COUNTER'"),
        ('inputs.x = "PAGED.S"\nmessages.PAGED.counter = "T"', "T is multiplexed"),
        ('inputs.x="A.S"\nmessages.A.checksum = {signal="COUNTER", kind="sum8"}', "whole byte"),
        ('messages.A.checksum = { signal = "CRC", kind = "crc" }', "'crc8-sae-j1850'"),
        ('inputs.x = "a.S"', "Did you mean 'A'"),
        ('inputs.x = "A.T_8"', "Did you mean 'T_08'"),
        ('inputs.x = "S"', "Write MESSAGE.SIGNAL"),
        ("inputs.x = []", "names no signal"),
        ('inputs.x = "A.T_{10..8}"', "must count upwards"),
        ('inputs.x = "{A,A}.T_{08..10}"', "equally long"),
        ('inputs.x = "A.S + A.T_09"', "Give the sum a unit"),
        ('outputs.x = "A.S + A.T_08"', "cannot be a sum"),
        ('inputs.x = "A.S"\noutputs.y = "A.T_08"', "both send and receive A"),
        ('inputs.x = { signal = "A.S", default = 0 }', "Remove it, or 'signal'"),
        ("inputs.x = { default = [0] }", "give one number"),
        ("inputs.x = { default = nan }", "inputs.x.default"),
        ("outputs.x = { default = 0 }", "unknown key 'default'"),
        ('outputs.x = { signal = "A.S", saturates = true }', "unknown key 'saturates'"),
        ('inputs.x = { signal = "A.S", sign = 2 }', "inputs.x.sign"),
        ('inputs.x = { signal = "A.S", scale = 0 }', "scale of 0"),
        ('inputs.x = { signal = "A.S", scale = 2, values = { a = 1 } }', "'scale' does nothing"),
        ('inputs.x = { signal = "A.S", empty = 327.64 }', "give a raw value"),
        ('inputs.x = { signal = "A.S", invalid = 256 }', "from -128 to 127"),
        ('inputs.x = { signal = "A.S", invalid = "Faulty" }', "Did you mean 'Fault'"),
        ('inputs.x = { signal = "A.S", invalid = 1, empty = 1 }', "under invalid and empty"),
        ('inputs.x = { signal = "A.S", valid_raw = [9, 1] }', "[lowest, highest]"),
        ("format = 2", "reads up to format 1"),
    ],
)
def test_a_wrong_map_is_refused_with_its_file_and_the_remedy(tmp_path, text, words):
    with pytest.raises(InputError, match=r"map\.toml: .*" + re.escape(words)):
        write_bus(tmp_path, DBC, text)


@pytest.fixture
def resolve(tmp_path, monkeypatch):
    """Loads a map of A.S, where one.dbc and two=2.dbc differ in its ID."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "one.dbc").write_text(DBC)
    (tmp_path / "two=2.dbc").write_text(DBC.replace(" 1 ", " 7 "))
    (tmp_path / "my maps").mkdir()

    def load(text, *dbcs):
        (tmp_path / "my maps" / "map.toml").write_text(f'inputs.x = "A.S"\n{text}')
        bus = load_bus(tmp_path / "my maps" / "map.toml", dbcs)
        message = bus.inputs["x"][0].terms[0].message
        return bus.channels[message.channel], message.frame_id

    return load


TWO_CHANNELS = 'channels = { pt = "../one.dbc", adas = "two=2.dbc" }\n'


def test_a_dbc_option_wins_over_the_map(resolve):
    assert resolve("channels.pt = '..\\one.dbc'") == ("pt", 1)
    assert resolve('channels.pt = "../one.dbc"', "two=2.dbc") == ("pt", 7)
    assert resolve('channels.pt = ""', "pt=two=2.dbc") == ("pt", 7)
    assert resolve("", "one.dbc") == ("can0", 1)
    assert resolve("", "vcan3=one.dbc") == ("vcan3", 1)
    assert resolve(TWO_CHANNELS + 'messages.A.channel = "adas"', "two=2.dbc") == ("adas", 7)


@pytest.mark.parametrize(
    ("text", "dbcs", "words"),
    [
        ("", (), "Give --dbc FILE"),
        ("", ("absent.dbc",), "absent.dbc: No such file"),
        ("", ("one.dbc", "two=2.dbc"), "already has one.dbc"),
        ("", ("reference=one.dbc",), "another name"),
        (TWO_CHANNELS, (), "give --dbc adas=FILE"),
        (TWO_CHANNELS, ("other.dbc",), "Say which one"),
        (TWO_CHANNELS, ("ada=one.dbc",), "Did you mean 'adas'"),
        (TWO_CHANNELS, ("adas=one.dbc",), "A is on the channels pt and adas"),
    ],
)
def test_an_unclear_channel_is_refused(resolve, text, dbcs, words):
    with pytest.raises(InputError, match=re.escape(words)):
        resolve(text, *dbcs)
