"""AUTOSAR E2E in the bench's codec and in the generated layer, against the autosar-e2e package."""

import re
from dataclasses import dataclass
from random import Random

import numpy as np
import pytest
from e2e import p01, p02, p05

from ecugen.can.mapping.signal_map import read_bus
from ecugen.errors import InputError
from ecuhil.core.frames import FRAME
from ecuhil.plant.can.listener import Listener
from tests.support.compiled_can import CompiledCan, number, write_bus
from tests.support.plant_rig import ScriptedEcu, sent, started

DATA_IDS = bytes(Random(1).sample(range(256), 16))
PERCENT = number(0, 100, "%")


@dataclass(frozen=True)
class Profile:
    """As a map says it, and as the package does."""

    keys: str
    counts: int
    protect: object
    options: dict
    offset: int = 0

    def frame(self, value, count, length=8, **changes):
        data = bytearray(length)
        data[self.offset + (2 if self.counts == 256 else 1)], data[7] = count, value
        self.protect(data, **self.options | changes, increment_counter=False)
        return bytes(data)

    def bus(self, folder, length=8):
        crc, counter = (16, 8) if self.counts == 256 else (8, 4)
        signals = f"""
 SG_ CRC : {8 * self.offset}|{crc}@1+ (1,0) [0|0] "" X
 SG_ ALIVE : {8 * self.offset + crc}|{counter}@1+ (1,0) [0|0] "" X
 SG_ VALUE : 56|8@1+ (1,0) [0|0] "%" X
"""
        write_bus(
            folder,
            f"BO_ 1 IN: {length} X{signals}BO_ 2 OUT: {length} X{signals}",
            f"""inputs.accelerator = "IN.VALUE"
            outputs.torque_reduction = "OUT.VALUE"
            [messages."{{IN,OUT}}"]
            cycle_ms = 2
            counter = "ALIVE"
            checksum = {{ signal = "CRC", {self.keys} }}""",
        )
        return read_bus(folder / "map.toml")


def profile_1(mode, offset=0):
    keys = f'kind = "e2e-p01", data_id = 0xA53, data_id_mode = "{mode}"'
    options = {"data_id": 0xA53, "data_id_mode": getattr(p01, f"E2E_P01_DATAID_{mode.upper()}")}
    return Profile(keys, 15, p01.e2e_p01_protect, options | {"offset": offset}, offset)


def profile_5(offset):
    options = {"data_id": 0x9A53, "offset": offset}
    return Profile('kind = "e2e-p05", data_id = 0x9A53', 256, p05.e2e_p05_protect, options, offset)


PROFILES = {
    **{f"1-{mode}": profile_1(mode) for mode in ("both", "alt", "low", "nibble")},
    "1-offset": profile_1("nibble", 3),
    "2": Profile(
        f'kind = "e2e-p02", data_ids = {list(DATA_IDS)}',
        16,
        p02.e2e_p02_protect,
        {"data_id_list": DATA_IDS},
    ),
    "5": profile_5(0),
    "5-offset": profile_5(2),
}
EACH = pytest.mark.parametrize("profile", PROFILES.values(), ids=PROFILES)


def spoilt(profile, count):
    """Frames with the value 99 that a receiver must refuse."""
    good = profile.frame(99, count)
    for bit in range(64):
        yield bytes(byte ^ (1 << bit % 8) * (at == bit // 8) for at, byte in enumerate(good))
    if "data_id" in profile.options:
        yield profile.frame(99, count, data_id=0x354)
    else:
        yield profile.frame(99, count, data_id_list=DATA_IDS[::-1])
    if "nibble" in profile.keys:
        yield profile.frame(99, count, data_id=0xB53)
    if profile.counts == 15:
        yield profile.frame(99, 15)


def listened(bus, payloads):
    """The values that a replay takes from these frames, and whether it found one corrupt."""
    frames = np.zeros(len(payloads), FRAME)
    for frame, data in zip(frames, payloads, strict=True):
        frame["id"], frame["length"], frame["data"][: len(data)] = 1, len(data), list(data)
    listener = Listener(bus.inputs)
    values = listener.listen(frames, np.arange(len(frames) + 1), 0)
    return values[:, 0].tolist(), bool(listener.unheard())


@EACH
@pytest.mark.parametrize("length", [8, 64])
def test_the_plant_sends_what_the_package_would(tmp_path, profile, length):
    simulation = started(bus=profile.bus(tmp_path, length))
    simulation.faults.override("accelerator", 37)
    _, frames = sent(simulation, 0.7, 1)
    assert frames[:300] == [profile.frame(37, n % profile.counts, length) for n in range(1, 301)]


@EACH
def test_the_plant_hears_the_package_and_no_other_data_id(tmp_path, profile):
    ecu, counts = ScriptedEcu(), iter(range(10_000))
    simulation = started(bus=profile.bus(tmp_path, 12), target=ecu)
    ecu.answer = lambda: [(2, profile.frame(42, next(counts) % profile.counts, 12))]
    simulation.run(0.6)
    assert (simulation.value("torque_reduction"), simulation.unheard(0)) == (42, [])
    other = {"data_id": 0x354} if "data_id" in profile.options else {"data_id_list": bytes(16)}
    ecu.answer = lambda: [(2, profile.frame(42, next(counts) % profile.counts, 12, **other))]
    simulation.run(0.2)
    assert simulation.value("torque_reduction") == 0
    assert simulation.unheard(0.6) == ["torque_reduction"]


@EACH
def test_a_replay_takes_sound_frames_only(tmp_path, profile):
    bus = profile.bus(tmp_path)
    values = [n % 100 for n in range(300)]
    frames = [profile.frame(value, n % profile.counts) for n, value in enumerate(values)]
    assert listened(bus, frames) == (values, False)
    for bad in spoilt(profile, 5):
        assert listened(bus, [bad]) == ([0], True), bad.hex()
    assert listened(bus, [profile.frame(1, 5), profile.frame(2, 5)]) == ([1, 1], True)


@EACH
def test_the_generated_layer_agrees_with_the_package_both_ways(tmp_path, profile):
    can = CompiledCan(
        profile.bus(tmp_path), {"accelerator": PERCENT}, {"torque_reduction": PERCENT}
    )
    for n in range(300):
        frame = profile.frame(n % 100, n % profile.counts)
        can.receive(1, frame)
        can.write("torque_reduction", n % 100)
        can.tick()
        assert can.read("accelerator").value == n % 100
        assert [each.data for each in can.drain()] == [frame]
    for bad in spoilt(profile, 5):
        can.restart().receive(1, bad)
        can.tick()
        assert not can.read("accelerator").fresh, bad.hex()


DBC = """BO_ 1 A: 8 X
 SG_ CRC : 0|8@1+ (1,0) [0|0] "" X
 SG_ ALIVE : 8|4@1+ (1,0) [0|0] "" X
 SG_ SHORT : 12|2@1+ (1,0) [0|0] "" X
 SG_ LATE : 16|8@1+ (1,0) [0|0] "" X
 SG_ WIDE : 32|16@1+ (1,0) [0|0] "" X
"""


@pytest.mark.parametrize(
    ("counter", "checksum", "words"),
    [
        (None, '"CRC", kind = "e2e-p01", data_id = 1', 'Add counter = "SIGNAL"'),
        ("ALIVE", '"CRC", kind = "e2e-p01"', "needs 'data_id'"),
        ("ALIVE", '"CRC", kind = "e2e-p01", data_id = 0x10000', "65535"),
        ("SHORT", '"CRC", kind = "e2e-p01", data_id = 1', "one half of a byte"),
        ("ALIVE", '"CRC", kind = "e2e-p01", data_id = 4096, data_id_mode = "nibble"', "0xFFF"),
        ("ALIVE", '"CRC", kind = "e2e-p02", data_id = 1', "takes no 'data_id'"),
        ("ALIVE", '"CRC", kind = "e2e-p02", data_ids = [1]', "at least 16"),
        ("ALIVE", f'"LATE", kind = "e2e-p02", data_ids = {[1] * 16}', "CRC in byte 0"),
        ("LATE", '"CRC", kind = "e2e-p05", data_id = 1', "two whole bytes"),
        ("LATE", '"WIDE", kind = "e2e-p05", data_id = 1', "counter byte after its CRC"),
        ("ALIVE", '"CRC", kind = "sum8", data_id = 1', "takes no 'data_id'"),
        ("CRC", '"CRC", kind = "sum8"', "both counter and checksum"),
    ],
)
def test_a_protection_that_is_not_its_profile_is_refused(tmp_path, counter, checksum, words):
    table = f"[messages.A]\ncycle_ms = 10\nconstants = {{}}\nchecksum = {{ signal = {checksum} }}\n"
    with pytest.raises(InputError, match=r"map\.toml: messages\.A.*" + re.escape(words)):
        write_bus(tmp_path, DBC, table + (f'counter = "{counter}"' if counter else ""))
