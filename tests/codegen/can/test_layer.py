"""What the layer sends, what it refuses, and the quality of its C."""

import os
import re
import subprocess
import sys
from dataclasses import replace

import cantools
import pytest
from crccheck.crc import Crc8SaeJ1850

from ecugen.can.emit.layer import CanLayer
from ecugen.can.mapping.signal_map import load_bus
from ecugen.compiler.model.datatypes import Array, Choice, Flag
from ecugen.errors import InputError
from ecugen.files.resources import REFERENCE_MAP
from ecugen.toolchain import WARNINGS, write_files
from tests.support.compiled_can import CompiledCan, Gear, all_files, number, write_bus

INPUTS = {
    "wheel_speed": Array(number(0, 70, "m/s", 0.01), 4),
    "pedal_travel": number(0, 200, "mm", 0.02),
}
OUTPUTS = {"bas_lamp": Flag(), "brake_demand": number(0, 16, "m/s2", 0.01), "bas_active": Flag()}
DBC = """
BO_ 1 A: 8 X
 SG_ SPEED : 0|8@1- (1,0) [0|0] "m/s" X
 SG_ PLAIN : 8|8@1+ (1,0) [0|0] "" X
 SG_ WIDE : 16|33@1+ (1,0) [0|0] "m/s" X
 SG_ DEAD : 50|2@1+ (0,0) [0|0] "m/s" X
 SG_ COUNTER : 52|4@1+ (1,0) [0|0] "" X
 SG_ SUM : 56|8@1+ (1,0) [0|0] "" X
BO_ 2 FD: 12 X
 SG_ SPEED : 0|8@1+ (1,0) [0|0] "m/s" X
BO_ 3 B: 4 X
 SG_ FINE : 0|32@1+ (0.7,0) [0|0] "m/s" X
BO_ 4 FAST: 1 X
 SG_ SPEED : 0|8@1+ (1,0) [0|0] "m/s" X
"""
MESSAGES = """
[messages]
"{A,FD,B}" = { cycle_ms = 5 }
A = { counter = "COUNTER", checksum = { signal = "SUM", kind = "sum8" } }
FAST = { cycle_ms = 1 }
"""
SPEED = number(-200, 200, "m/s")


def test_the_reference_messages_leave_on_time_in_order_with_counter_and_crc():
    database = cantools.database.load_file(REFERENCE_MAP.with_suffix(".dbc"))
    can = CompiledCan(load_bus(REFERENCE_MAP), INPUTS, OUTPUTS)
    assert can.drain() == []
    sent = {"BRAKE_REQUEST": [], "LAMP_STATUS": []}
    for tick in range(500):
        can.tick()
        can.write("brake_demand", 4 * tick)
        can.write("bas_lamp", tick >= 250)
        frames = can.drain()
        assert [frame.id for frame in frames] == sorted(frame.id for frame in frames)
        for frame in frames:
            message = database.get_message_by_frame_id(frame.id)
            signals = message.decode(frame.data, decode_choices=False)
            assert signals["CRC"] == Crc8SaeJ1850.calc(frame.data[:-1])
            assert signals["COUNTER"] == len(sent[message.name]) % 16
            if message.name == "BRAKE_REQUEST":
                assert signals["BRAKE_DEMAND"] == pytest.approx(4 * tick / 128, abs=0.0026)
                assert signals["BAS_ACTIVE"] == 0
            else:
                assert signals["BAS_LAMP"] == (tick >= 250)
            sent[message.name].append(tick)
    assert sent == {"BRAKE_REQUEST": [*range(0, 500, 5)], "LAMP_STATUS": [*range(0, 500, 25)]}


def test_outputs_use_value_tables_avoid_special_values_and_keep_an_odd_cycle(tmp_path):
    outputs = """
        [outputs]
        speed = { signal = "A.SPEED", invalid = 127, empty = [0x80, 126] }
        gear = { signal = "A.PLAIN", values = { PARK = 7, REVERSE = [9, 1], DRIVE = 200 } }
        idle = { signal = "A.DEAD", values = { true = 0, false = 2 } }
    """
    types = {"speed": SPEED, "gear": Choice(Gear), "idle": Flag(), "bas_lamp": Flag()}
    can = CompiledCan(write_bus(tmp_path, DBC, MESSAGES + outputs), outputs=types)

    def next_frame(**values):
        for name, value in values.items():
            can.write(name, value)
        can.tick(3)
        return can.drain()[0].data

    assert next_frame().hex() == "000700000000080f"
    assert next_frame(speed=200, gear=Gear.REVERSE, idle=True).hex() == "7d09000000001096"
    assert next_frame(speed=-200, gear=Gear.DRIVE).hex() == "81c8000000002069"
    can.restart()
    frames = [frame for _ in range(500) for frame in can.tick() or can.drain()]
    assert [(frame.channel, frame.id) for frame in frames[:2]] == [(0, 1), (1, 0x400)]
    assert sum(frame.id == 1 for frame in frames) == 200


def test_the_widest_signed_number_survives_both_directions(tmp_path):
    dbc = 'BO_ 1 A: 4 X\n SG_ S : 7|32@0- (1,0) [0|0] "" X'
    most = 2**31 - 1
    signals = {"x": number(-most, most)}
    messages = "messages.A.cycle_ms = 2\n"
    sender = CompiledCan(write_bus(tmp_path, dbc, messages + 'outputs.x = "A.S"'), outputs=signals)
    receiver = CompiledCan(write_bus(tmp_path, dbc, messages + 'inputs.x = "A.S"'), signals)
    for value in (-most, -1, 0, 1, most):
        sender.tick()
        sender.write("x", value)
        (frame,) = sender.drain()
        assert frame.data == value.to_bytes(4, "big", signed=True)
        receiver.receive(1, frame.data)
        receiver.tick()
        assert receiver.read("x").value == value


@pytest.mark.parametrize(
    ("entry", "declared", "words"),
    [
        ('"FD.SPEED"', SPEED, "CAN FD frame of 12 bytes"),
        ('"A.WIDE"', SPEED, "A.WIDE is 33 bits wide"),
        ('"B.FINE"', number(0, 2e9, "m/s"), "needs more than 64 bits"),
        ('"A.DEAD"', SPEED, "has the factor 0"),
        ('"A.SPEED"', Array(SPEED, 4), "lists 1 signals, but x takes 4"),
        ('["A.SPEED", "A.PLAIN"]', SPEED, "lists 2 signals, but x takes 1"),
        ('"A.SPEED"', number(0, 9, "mm"), "unit of speed, not of length"),
        ('"A.PLAIN"', SPEED, "the DBC gives no unit"),
        ('{ signal = "A.SPEED", unit = "knots" }', SPEED, "unknown unit 'knots'"),
        ('{ signal = "A.SPEED", offset = 900 }', SPEED, "no value in common"),
        ('{ signal = "A.PLAIN", values = { a = 1 } }', SPEED, "Remove 'values'"),
        ('"A.PLAIN"', Choice(Gear), "values = { PARK = 0"),
        ('{ signal = "A.PLAIN", values = { DRIV = 1 } }', Choice(Gear), "Did you mean 'DRIVE'"),
        ('{ signal = "A.PLAIN", values = { true = 1 } }', Flag(), "which false"),
        ('{ signal = "A.PLAIN", sign = -1 }', Flag(), "which false"),
        ('"A.PLAIN + A.PLAIN"', Flag(), "cannot be a sum"),
        ("{ default = 201 }", SPEED, "201 is out of range"),
        ("{ default = true }", SPEED, "is a number"),
        ("{ default = 1 }", Flag(), "Choose from: false, true"),
    ],
)
def test_an_input_that_does_not_fit_is_refused(tmp_path, entry, declared, words):
    bus = write_bus(tmp_path, DBC, f"{MESSAGES}[inputs]\nx = {entry}")
    with pytest.raises(InputError, match=r"map\.toml: inputs\.x.*" + re.escape(words)):
        CanLayer(bus, {"x": declared}, {})


@pytest.mark.parametrize(
    ("entry", "declared", "words"),
    [
        ('["A.SPEED", "A.SPEED"]', Array(SPEED, 2), "x[1] overlaps x[0] in A"),
        ('"A.COUNTER"', Flag(), "overlaps the counter"),
        ('"A.SUM"', Flag(), "overlaps the checksum"),
        ('"FAST.SPEED"', SPEED, "more often than the 2 ms tick"),
        ('{ signal = "A.SPEED", invalid = -1 }', SPEED, "Add a valid_raw"),
        ('{ signal = "A.PLAIN", values = { PARK = 1 } }', Choice(Gear), "REVERSE has no raw"),
    ],
)
def test_an_output_that_does_not_fit_is_refused(tmp_path, entry, declared, words):
    bus = write_bus(tmp_path, DBC, f"{MESSAGES}[outputs]\nx = {entry}")
    with pytest.raises(InputError, match=r"map\.toml: outputs\.x.*" + re.escape(words)):
        CanLayer(bus, {}, {"x": declared})


def test_a_signal_that_the_map_lacks_is_refused():
    with pytest.raises(InputError, match=r"Add \[outputs\.horn\]"):
        CanLayer(load_bus(REFERENCE_MAP), {}, {"horn": Flag()})


def test_only_the_signals_in_use_are_generated():
    layer = CanLayer(load_bus(REFERENCE_MAP), {"pedal_travel": INPUTS["pedal_travel"]}, {})
    text = "".join(layer.files.values())
    assert "PEDAL_TRAVEL" in text
    assert not re.search("PEDAL_FORCE|WHEEL|BRAKE_REQUEST", text)


def test_a_layer_without_signals_still_builds():
    can = CompiledCan(load_bus(REFERENCE_MAP))
    can.receive(0x100, bytes(8))
    can.tick()
    assert can.drain() == []


def test_names_and_units_from_files_stay_text(tmp_path):
    nasty = "*/ #error /* ??/ // °\\ x"
    dbc = f"""
        BO_ 1 2017_a: 1 X
         SG_ 5_S : 0|8@1+ (1,0) [0|0] "{nasty}" X
        BO_ 2 2017_A: 1 X
         SG_ Größe : 0|8@1+ (2,0) [0|0] "{nasty}" X
    """
    signal_map = '[messages."2017_{a,A}"]\ncycle_ms = 9\n[inputs]\nx = "2017_{a,A}.{5_S,Größe}"'
    bus = replace(write_bus(tmp_path, dbc, signal_map), channels=(nasty + "\n", nasty + " "))
    can = CompiledCan(bus, {"x": Array(number(0, 999, nasty), 2)})
    can.receive(1, b"\x03")
    can.receive(2, b"\x04")
    can.tick()
    assert (can.read("x", 0).value, can.read("x", 1).value) == (3, 8)


@pytest.mark.parametrize("level", ["-Os", "-O2"])
def test_on_a_cortex_m3_it_needs_no_library(tmp_path, level):
    write_files(all_files(CanLayer(load_bus(REFERENCE_MAP), INPUTS, OUTPUTS)), tmp_path)
    command = [sys.executable, "-m", "ziglang", "cc", "-target", "thumb-freestanding-eabi"]
    command += ["-mcpu=cortex_m3", "-pedantic", "-ffreestanding", "-g0", level, *WARNINGS]
    subprocess.run([*command, "-c", "ecu_can.c", "-o", "can.o"], cwd=tmp_path, check=True)
    built = (tmp_path / "can.o").read_bytes()
    assert b"monitors_latch" in built
    assert not re.search(rb"__aeabi_(?!unwind)|mem(cpy|set|move)", built)


def test_the_same_input_gives_the_same_bytes_in_any_process(tmp_path):
    entries = """
        [inputs]
        gear = { signal = "A.PLAIN", values = { PARK = [5, 1], DRIVE = 3 }, empty = [9, 8] }
        speed = "A.SPEED + FAST.SPEED"
    """
    write_bus(tmp_path, DBC, MESSAGES + entries)
    script = (
        "from tests.support.compiled_can import *; from pathlib import Path\n"
        "inputs = {'gear': Choice(Gear), 'speed': number(0, 9, 'm/s')}\n"
        "outputs = {'bas_lamp': Flag(), 'bas_active': Flag()}\n"
        "print(CanLayer(load_bus(Path('map.toml')), inputs, outputs).files)"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", script], cwd=tmp_path, env=environment | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    )
    assert first == second
    assert b"ecu_can_tick" in first and tmp_path.name.encode() not in first
