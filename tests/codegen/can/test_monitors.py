"""Each monitor, in the compiled layer."""

import random

import pytest
from crccheck.checksum import Checksum8, ChecksumXor8
from crccheck.crc import Crc8SaeJ1850

from ecugen.compiler.model.datatypes import Array, Choice, Flag
from tests.support.compiled_can import CompiledCan, Gear, Reading, number, write_bus

DBC = """
BO_ 1 GUARDED: 4 X
 SG_ LEVEL : 0|8@1+ (1,0) [0|9] "m" X
 SG_ COUNTER : 14|4@1+ (1,0) [0|0] "" X
 SG_ CRC : 24|8@1+ (1,0) [0|0] "" X
BO_ 2 TELEGRAM: 1 X
 SG_ PRESSURE : 0|8@1- (1,0) [0|0] "kPa" X
BO_ 3 PAGED: 3 X
 SG_ PAGE M : 0|8@1+ (1,0) [0|0] "" X
 SG_ LEFT m0 : 8|8@1+ (1,0) [0|0] "m" X
 SG_ RIGHT m5 : 8|8@1+ (1,0) [0|0] "m" X
 SG_ SUM : 16|8@1+ (1,0) [0|0] "" X
BO_ 4 LEVER: 4 X
 SG_ XOR : 0|8@1+ (1,0) [0|0] "" X
 SG_ GEAR : 8|8@1+ (1,0) [0|0] "" X
 SG_ ALIVE : 23|12@0+ (1,0) [0|0] "" X
BO_ 5 FINE: 1 X
 SG_ EXTRA : 0|8@1+ (1,0) [0|0] "cm" X
VAL_ 4 GEAR 0 "P" 1 "R" 2 "D" 3 "Sport";
"""
MAP = """
[messages]
GUARDED = { cycle_ms = 10, counter = "COUNTER", checksum = { signal = "CRC", kind = "crc8-sae-j1850" } }
TELEGRAM = { timeout_ms = "none" }
PAGED = { timeout_ms = 100, checksum = { signal = "SUM", kind = "sum8" } }
LEVER = { timeout_ms = 90_000, counter = "ALIVE", checksum = { signal = "XOR", kind = "xor8" } }
FINE = { cycle_ms = 10 }

[inputs]
level = { signal = "GUARDED.LEVEL", invalid = 255, empty = 254 }
pressure = { signal = "TELEGRAM.PRESSURE", valid_raw = [-10, 100], empty = 0x80 }
sides = "PAGED.{LEFT,RIGHT}"
gear = { signal = "LEVER.GEAR", values = { park = "P", reverse = 1, drive = ["D", "Sport"] } }
reversing = { signal = "LEVER.GEAR", values = { true = "R", false = [0, 2, 3] } }
total = { signal = "GUARDED.LEVEL + FINE.EXTRA", invalid = 255 }
load = { default = 0.5, unit = "kN" }
towing = { default = true }
mode = { default = "drive" }
"""  # noqa: E501
INPUTS = {
    "level": number(5, 200, "m"),
    "pressure": number(-50, 120, "kPa"),
    "sides": Array(number(0, 255, "m"), 2),
    "gear": Choice(Gear),
    "reversing": Flag(),
    "total": number(0, 300, "m", 0.25),
    "load": Array(number(0, 900, "N"), 2),
    "towing": Flag(),
    "mode": Choice(Gear),
}
TIMEOUT_TICKS = 50


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return CompiledCan(write_bus(tmp_path_factory.mktemp("monitors"), DBC, MAP), INPUTS)


@pytest.fixture
def can(built):
    return built.restart()


def guarded(level, counter):
    body = (level | counter % 16 << 14).to_bytes(3, "little")
    return body + Crc8SaeJ1850.calcbytes(body)


def paged(page, value):
    return bytes([page, value, Checksum8.calc([page, value])])


def lever(gear, alive):
    body = bytes([gear]) + (alive % 4096 << 4).to_bytes(2, "big")
    return bytes([ChecksumXor8.calc(body)]) + body


def send(can, frames):
    """One frame of GUARDED each 10 ms, or none for None. Gives the reading after each."""
    readings = []
    for frame in frames:
        if frame is not None:
            can.receive(1, frame)
        can.tick()
        readings.append(can.read("level"))
        can.tick(4)
    return readings


def good(start, stop):
    return [guarded(10, counter) for counter in range(start, stop)]


ERRORS = {
    "checksum": lambda counter: guarded(99, counter)[:3] + guarded(98, counter)[3:],
    "short": lambda counter: guarded(99, counter)[:3],
    "no data": lambda counter: b"",
    "invalid": lambda counter: guarded(255, counter),
}
each_error = pytest.mark.parametrize("spoil", ERRORS.values(), ids=ERRORS)


def test_before_any_frame_a_value_is_in_range_but_not_present(can):
    assert can.read("level") == Reading(5, failed=False, fresh=False, present=False)
    assert can.read("gear") == Reading(Gear.PARK, failed=False, fresh=False, present=False)


def test_a_frame_is_latched_at_the_next_tick_and_is_fresh_for_that_tick(can):
    can.receive(1, guarded(10, 7))
    assert can.read("level").value == 5
    can.tick()
    assert can.read("level") == Reading(10, failed=False, fresh=True, present=True)
    can.tick()
    assert can.read("level") == Reading(10, failed=False, fresh=False, present=True)


def test_clamping_is_no_fault_and_the_limits_in_the_dbc_are_not_used(can):
    readings = send(can, [guarded(250 if counter < 20 else 0, counter) for counter in range(40)])
    assert readings[19] == Reading(200, failed=False, fresh=True, present=True)
    assert readings[39] == Reading(5, failed=False, fresh=True, present=True)


@pytest.mark.parametrize("elsewhere", [{"channel": 1}, {"extended": True}])
def test_the_same_id_on_another_channel_or_in_another_format_is_ignored(can, elsewhere):
    can.receive(1, guarded(10, 0), **elsewhere)
    can.tick()
    assert not can.read("level").fresh


def test_a_long_frame_is_read_by_its_expected_bytes(can):
    assert send(can, [guarded(10, 0) + b"\xff\x01"])[0] == Reading(10, False, True, True)


def test_a_short_frame_is_not_padded_even_without_a_checksum(can):
    can.receive(2, b"")
    can.tick()
    assert not can.read("pressure").fresh


@each_error
def test_one_bad_frame_is_not_used_and_is_no_fault(can, spoil):
    readings = send(can, [*good(0, 5), spoil(5), *good(6, 30)])
    assert not any(reading.failed or reading.value != 10 for reading in readings)
    assert [reading.fresh for reading in readings[4:7]] == [True, False, True]


@each_error
def test_the_fourth_error_in_a_row_is_a_fault_that_sixteen_good_frames_heal(can, spoil):
    readings = send(can, [*good(0, 5), *map(spoil, range(5, 9)), *good(9, 30)])
    assert [reading.failed for reading in readings] == [False] * 8 + [True] * 16 + [False] * 6
    assert not any(reading.present for reading in readings[8:24])
    assert readings[24].present


@pytest.mark.parametrize("spoil", [*ERRORS.values(), lambda _: None], ids=[*ERRORS, "lost"])
@pytest.mark.parametrize(("every", "fails"), [(2, True), (4, True), (6, False), (20, False)])
def test_frequent_errors_are_a_fault_and_rare_ones_are_not(can, spoil, every, fails):
    readings = send(can, [guarded(10, n) if n % every else spoil(n) for n in range(1, 300)])
    assert [reading.failed for reading in readings[100:]] == [fails] * 199
    assert any(reading.failed for reading in readings) == fails


def test_the_frame_after_a_lost_one_is_used(can):
    assert send(can, [*good(0, 5), None, guarded(11, 6)])[-1] == Reading(11, False, True, True)


def test_a_frame_from_the_past_is_not_used(can):
    readings = send(can, [*good(0, 9), guarded(99, 6), *good(9, 20)])
    assert not any(reading.failed or reading.value != 10 for reading in readings)
    assert readings[-1].fresh


def test_a_frozen_counter_keeps_nothing_alive(can):
    readings = send(can, [*good(0, 5), *[guarded(99, 4)] * 500])
    assert set(readings[8:]) == {Reading(10, failed=True, fresh=False, present=False)}


def test_a_message_that_never_comes_fails_at_its_timeout(can):
    can.tick(TIMEOUT_TICKS - 1)
    assert not can.read("level").failed
    can.tick()
    assert can.read("level").failed


def test_a_gap_up_to_the_timeout_is_no_fault_and_a_longer_one_must_heal(can):
    for counter in range(3):
        can.receive(1, guarded(10, counter))
        can.tick(TIMEOUT_TICKS)
        assert can.read("level").present
    can.tick()
    assert can.read("level") == Reading(10, failed=True, fresh=False, present=False)
    assert [reading.failed for reading in send(can, good(3, 20))] == [True] * 15 + [False] * 2


def test_a_timeout_may_be_long_or_absent(can):
    can.receive(2, bytes([90]))
    can.tick(44_999)
    assert not can.read("gear").failed
    can.tick()
    assert can.read("gear").failed
    assert can.read("pressure") == Reading(90, failed=False, fresh=False, present=True)


def test_of_a_burst_within_one_tick_the_last_good_frame_counts(can):
    for burst in range(0, 60, 6):
        for counter in range(burst, burst + 5):
            can.receive(1, guarded(10 + counter, counter))
        can.receive(1, ERRORS["checksum"](burst + 5))
        can.tick()
        assert can.read("level") == Reading(14 + burst, failed=False, fresh=True, present=True)


def test_an_empty_value_is_fresh_and_absent_but_never_a_fault(can):
    readings = send(can, [*good(0, 1), *(guarded(254, n) for n in range(1, 50)), *good(50, 51)])
    assert set(readings[1:50]) == {Reading(10, failed=False, fresh=True, present=False)}
    assert readings[50].present


@pytest.mark.parametrize(
    ("raw", "failed", "present"),
    [
        (-128, False, False),
        (-11, True, False),
        (-10, False, True),
        (100, False, True),
        (101, True, False),
    ],
)
def test_a_value_outside_the_valid_range_is_invalid_unless_empty(can, raw, failed, present):
    for _ in range(4):
        can.receive(2, raw.to_bytes(1, "little", signed=True))
        can.tick()
    reading = can.read("pressure")
    assert (reading.value, reading.failed, reading.present) == (raw * present, failed, present)


def test_value_tables_give_enums_and_flags_and_an_unlisted_value_is_invalid(can):
    expected = {1: Gear.REVERSE, 0: Gear.PARK, 2: Gear.DRIVE, 3: Gear.DRIVE}
    for alive in range(4000, 4400):  # over the wrap of a wide counter
        can.receive(4, lever(alive % 4, alive))
        can.tick()
        assert can.read("gear") == Reading(expected[alive % 4], False, True, True)
        assert can.read("reversing").value == (alive % 4 == 1)
    for alive in range(4400, 4404):
        can.receive(4, lever(9, alive))
        can.tick()
    assert can.read("gear") == Reading(Gear.DRIVE, failed=True, fresh=False, present=False)


def test_a_page_that_stops_coming_times_out_alone(can):
    can.receive(3, paged(0, 1))
    can.receive(3, paged(5, 255))
    can.tick()
    assert [can.read("sides", side) for side in (0, 1)] == [
        Reading(1, False, True, True),
        Reading(255, False, True, True),
    ]
    for _ in range(TIMEOUT_TICKS):
        can.receive(3, paged(0, 3))
        can.receive(3, paged(1, 9))
        can.tick()
    assert can.read("sides", 0) == Reading(3, failed=False, fresh=True, present=True)
    assert can.read("sides", 1) == Reading(255, failed=True, fresh=False, present=False)


@pytest.mark.parametrize(
    ("frame_id", "frame", "signals"),
    [(3, paged(0, 1), [("sides", 0), ("sides", 1)]), (4, lever(1, 0), [("gear", 0)])],
    ids=["sum8", "xor8"],
)
def test_a_wrong_sum_fails_every_signal_of_the_message(can, frame_id, frame, signals):
    for _ in range(4):
        can.receive(frame_id, bytes([frame[0] ^ 4]) + frame[1:])
    can.tick()
    assert all(can.read(*signal).failed for signal in signals)


def test_a_sum_of_two_messages_needs_both(can):
    send(can, good(0, 1))
    assert can.read("total") == Reading(0, failed=False, fresh=False, present=False)
    can.receive(5, bytes([150]))
    can.tick()
    assert can.read("total") == Reading(11.5, failed=False, fresh=True, present=True)
    send(can, good(1, 12))
    assert can.read("total").failed and not can.read("level").failed


def test_one_invalid_term_is_counted_once_however_often_the_other_comes(can):
    can.receive(1, guarded(255, 0))
    for _ in range(20):
        can.receive(5, bytes([150]))
        can.tick()
    assert can.read("total") == Reading(0, failed=False, fresh=False, present=False)


def test_a_default_is_always_present(can):
    can.tick(1000)
    assert can.read("load", 1) == Reading(500, failed=False, fresh=False, present=True)
    assert (can.read("towing").value, can.read("mode").value) == (True, Gear.DRIVE)


def test_no_traffic_takes_a_value_out_of_its_range(can):
    rng = random.Random(0)
    levels = set()
    for counter in range(5000):
        can.receive(rng.randint(1, 5), rng.randbytes(rng.randint(0, 8)))
        can.receive(1, guarded(rng.randrange(256), counter))
        can.tick()
        levels.add(can.read("level").value)
        assert -10 <= can.read("pressure").value <= 100
    assert levels == set(range(5, 201))
