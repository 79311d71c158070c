"""The generated C against cantools, on random layouts and on real traffic."""

import math
import random
from collections import Counter
from dataclasses import dataclass

import cantools
import pytest

from ecugen.can.mapping.signal_map import load_bus
from ecugen.compiler.model.datatypes import Array, Flag, Number
from tests.support.compiled_can import CompiledCan, number, write_bus
from tests.support.shared_files import SHARED, needs_shared

TOLERANCE = 0.5101  # counts; the last digit is for cantools' floats
GAINS = (1, 1, 2, 10, 0.5, 0.1, 0.01, 0.017, 0.03589, 0.0078125, 0.06944444444, -0.0014, -1, -0.25)
# The DBC's unit, ours, and the factor between them.
UNITS = (
    ("m", "m", 1),
    ("km/h", "m/s", 1 / 3.6),
    ("deg", "rad", math.pi / 180),
    ("bar", "kPa", 100),
)


@dataclass
class Case:
    message: str
    signal: str
    page: int | None
    type: Number
    factor: float  # ours = theirs * factor + shift
    shift: float


def random_layout(rng, table):
    """A DBC, its map and our signals. Half of our ranges are narrower than the signal's."""
    dbc, entries, cases = [], [], {}
    for index in range(24):
        length, big_endian = rng.randint(2, 8), rng.random() < 0.5
        frame_id = rng.choice((index + 1, 1 << 31 | rng.getrandbits(21) << 8 | index))
        dbc.append(f"BO_ {frame_id} M{index}: {length} X")

        def place(first, width, big_endian=big_endian):
            return f"{first ^ 7}|{width}@0" if big_endian else f"{first}|{width}@1"

        pages = [None]
        if index % 4 == 0:
            pages = rng.sample(range(8), 3)
            dbc.append(f' SG_ MUX M : {place(0, 3)}+ (1,0) [0|0] "" X')
        for page in pages:
            first = 0 if page is None else 3
            while (first := first + rng.randint(0, 3)) + 3 <= 8 * length:
                width = min(rng.choice((3, 7, 8, 11, 13, 16, 19, 24, 32)), 8 * length - first)
                name, marker = f"s{len(cases)}", "" if page is None else f"m{page}"
                line, entry, *meaning = random_signal(rng, width)
                dbc.append(f" SG_ {name} {marker} : {place(first, width)}{line} X")
                entries.append(f'{name} = {{ signal = "M{index}.{name}", {entry} }}')
                cases[name] = Case(f"M{index}", name, page, *meaning)
                first += width
    signal_map = f'[messages."M{{0..23}}"]\ncycle_ms = 2\n[{table}]\n' + "\n".join(entries)
    return "\n".join(dbc) + "\n", signal_map, cases


def random_signal(rng, width):
    signed, gain = rng.random() < 0.5, rng.choice(GAINS)
    offset = rng.choice((0, 0, -40, 2.86, -716.8))
    theirs, ours, size = rng.choice(UNITS)
    sign, scale, shift = rng.choice((1, -1)), rng.choice((1, 1, 2, 0.3)), rng.choice((0, 0, 1.5))
    factor = sign * scale * size
    middle = ((0 if signed else 2 ** (width - 1)) * gain + offset) * factor + shift * size
    reach = abs(2 ** (width - 1) * gain * factor) * rng.choice((0.4, 1.3))
    if width > 20 and signed:
        reach /= 1000  # a wide signal of which we use little
    resolution = max(reach, abs(middle)) / 2 ** rng.randint(6, 22)
    ours = number(middle - reach, middle + reach, ours, min(resolution, reach / 4, 1e5))
    line = f'{"-" if signed else "+"} ({gain},{offset}) [0|0] "{theirs}"'
    return line, f"sign = {sign}, scale = {scale}, offset = {shift}", ours, factor, shift * size


def expected_counts(scalar, value):
    return min(max(value * 2.0**scalar.bits, scalar.lowest), scalar.highest)


def raw_limits(signal):
    low = -(2 ** (signal.length - 1)) if signal.is_signed else 0
    return low, low + 2**signal.length - 1


def random_raw(rng, signal):
    low, high = raw_limits(signal)
    reach = (high - low) // rng.choice((8, 6000))
    near_middle = (low + high + 1) // 2 + rng.randint(-reach, reach)
    return rng.choice((low, high, near_middle, near_middle, rng.randint(low, high)))


@pytest.mark.parametrize("seed", range(4))
def test_random_frames_are_unpacked_as_cantools_does(tmp_path, seed):
    rng = random.Random(seed)
    dbc, signal_map, cases = random_layout(rng, "inputs")
    database = cantools.database.load_string(dbc, "dbc")
    bus = write_bus(tmp_path, dbc, signal_map)
    can = CompiledCan(bus, inputs={name: case.type for name, case in cases.items()})
    unclamped = Counter()
    for _ in range(4000):
        message = rng.choice(database.messages)
        own = [case for case in cases.values() if case.message == message.name]
        page = rng.choice(own).page
        raws = {signal.name: random_raw(rng, signal) for signal in message.signals}
        raws |= {} if page is None else {"MUX": page}
        data = message.encode(raws, scaling=False, strict=False, padding=rng.random() < 0.5)
        can.receive(message.frame_id, data, extended=message.is_extended_frame)
        can.tick()
        decoded = message.decode(data)
        for case in own:
            counts, _, fresh, _ = can.raw_reading(case.signal)
            assert case.type.lowest <= counts <= case.type.highest
            assert fresh == (case.page == page)
            if fresh:
                expected = expected_counts(
                    case.type, decoded[case.signal] * case.factor + case.shift
                )
                assert abs(counts - expected) <= TOLERANCE, (case, data.hex())
                unclamped[case.signal] += case.type.lowest < counts < case.type.highest
    assert min(unclamped[name] for name in cases) > 0


@pytest.mark.parametrize("seed", range(4))
def test_random_outputs_are_packed_so_that_cantools_reads_them(tmp_path, seed):
    rng = random.Random(100 + seed)
    dbc, signal_map, cases = random_layout(rng, "outputs")
    database = cantools.database.load_string(dbc, "dbc")
    by_id = {(m.frame_id, m.is_extended_frame): m for m in database.messages}
    bus = write_bus(tmp_path, dbc, signal_map)
    can = CompiledCan(bus, outputs={name: case.type for name, case in cases.items()})
    seen = Counter()
    for _ in range(150):
        can.tick()
        written = {}
        for name, case in cases.items():
            low, high = case.type.lowest, case.type.highest
            written[name] = rng.choice((low, high, *(rng.randint(low, high) for _ in range(4))))
            can.write(name, written[name])
        for frame in can.drain():
            message = by_id[frame.id, frame.extended]
            raws = message.decode(frame.data, scaling=False)
            assert message.encode(raws, scaling=False, strict=False) == frame.data  # no stray bit
            for name in raws.keys() - {"MUX"}:
                case, signal = cases[name], message.get_signal_by_name(name)
                theirs = (written[name] * 2.0**-case.type.bits - case.shift) / case.factor
                low, high = raw_limits(signal)
                expected = min(max((theirs - signal.offset) / signal.scale, low), high)
                assert abs(raws[name] - expected) <= TOLERANCE, (case, written[name])
                seen[name] += 1
    assert all(seen[name] == (150 if case.page is None else 50) for name, case in cases.items())


def test_sums_of_any_gains_round_to_nearest(tmp_path):
    rng = random.Random(7)
    dbc, entries, inputs = [], [], {}
    for index in range(30):
        gains = [rng.choice((*GAINS, 0.0174532925199)) for _ in range(3)]
        dbc.append(f"BO_ {index} M{index}: 8 X")
        for name, place, gain in zip(
            "ABC", ("0|16@1-", "23|12@0+", "40|20@1+"), gains, strict=True
        ):
            dbc.append(f' SG_ {name} : {place} ({gain},{rng.choice((0, -3.3))}) [0|0] "m" X')
        entries.append(f's{index} = "M{index}.A + M{index}.B + M{index}.C"')
        reach = abs(gains[0]) * 2**14 + abs(gains[2]) * 2**19
        inputs[f"s{index}"] = number(-reach, reach, "m", reach / 2 ** rng.randint(8, 24))
    database = cantools.database.load_string("\n".join(dbc), "dbc")
    signal_map = '[messages."M{0..29}"]\ncycle_ms = 10\n[inputs]\n' + "\n".join(entries)
    can = CompiledCan(write_bus(tmp_path, "\n".join(dbc), signal_map), inputs)
    for _ in range(5000):
        message, data = rng.choice(database.messages), rng.randbytes(8)
        can.receive(message.frame_id, data)
        can.tick()
        name = f"s{message.frame_id}"
        expected = expected_counts(inputs[name], sum(message.decode(data).values()))
        assert abs(can.raw_reading(name)[0] - expected) <= TOLERANCE


def replay(can, log, channels):
    """Feeds a candump log. After each tick, yields the time and the last frame of each ID."""
    tick, latest = 1, {}
    for line in log.read_text().splitlines():
        stamp, channel, frame = line.split()
        while float(stamp[1:-1]) >= tick * 0.002:
            can.tick()
            yield tick * 0.002, latest
            tick, latest = tick + 1, {}
        frame_id, data = frame.split("#")
        key = channels.index(channel), int(frame_id, 16)
        latest[key] = bytes.fromhex(data)
        can.receive(key[1], latest[key], channel=key[0])
    can.tick()
    yield tick * 0.002, latest


@needs_shared
def test_every_signal_of_every_giulia_frame_agrees_and_none_fails(tmp_path):
    folder = SHARED / "recordings" / "giulia"
    database = cantools.database.load_file(folder / "fca_giorgio.dbc")
    logged = (0xDE, 0xEE, 0xFA, 0xFC, 0xFE, 0x101, 0x107, 0x116, 0x11C)
    messages = [database.get_message_by_frame_id(frame_id) for frame_id in logged]
    tables, entries, inputs, names = [], [], {}, {}
    for message in messages:
        tables.append(f"[messages.{message.name}]\ncycle_ms = 10")
        for signal in message.signals:
            if signal.name == "COUNTER":
                tables.append('counter = "COUNTER"')
            elif signal.name.endswith("CHECKSUM"):
                tables.append(f'checksum = {{ signal = "{signal.name}", kind = "crc8-sae-j1850" }}')
            elif not signal.name.startswith(("UNKNOWN", "NEW", "X", "VEHICLE")):
                name = f"{message.name}_{signal.name}".lower()
                entries.append(f'{name} = "{message.name}.{signal.name}"')
                ends = sorted(raw * signal.scale + signal.offset for raw in raw_limits(signal))
                as_number = number(*ends, signal.unit or "", abs(signal.scale) / 3)
                inputs[name] = Flag() if signal.length == 1 else as_number
                names.setdefault(message.frame_id, {})[signal.name] = name
    entries.append('speed = "NEW_MSG_11C.VEHICLE_SPEED"')
    inputs["speed"], names[0x11C] = number(0, 70, "m/s", 0.01), {"VEHICLE_SPEED": "speed"}
    (tmp_path / "map.toml").write_text("\n".join([*tables, "[inputs]", *entries]))
    can = CompiledCan(load_bus(tmp_path / "map.toml", [str(folder / "fca_giorgio.dbc")]), inputs)

    frames = 0
    for _, latest in replay(can, folder / "drive.log", ["can0"]):
        for (_, frame_id), data in latest.items():
            decoded = database.decode_message(frame_id, data)
            frames += 1
            for theirs, ours in names[frame_id].items():
                counts, failed, fresh, present = can.raw_reading(ours)
                assert fresh and present and not failed
                bits = getattr(inputs[ours], "bits", 0)
                assert abs(counts - decoded[theirs] * 2.0**bits) <= TOLERANCE
    assert (frames, len(inputs)) == (124_449, 31)


RAV4_MAP = """
[channels]
can0 = "toyota_pt.dbc"
can1 = "toyota_adas.dbc"

[messages."{WHEEL_SPEEDS,KINEMATICS,STEER_ANGLE_SENSOR}"]
cycle_ms = 12

[messages."TRACK_A_{0..15}"]
cycle_ms = 50
counter = "COUNTER"

[inputs]
wheel_speed = "WHEEL_SPEEDS.WHEEL_SPEED_{FL,FR,RL,RR}"
steering = "STEER_ANGLE_SENSOR.STEER_ANGLE + STEER_ANGLE_SENSOR.STEER_FRACTION"
lateral = { signal = "KINEMATICS.ACCEL_Y", sign = -1 }
distance = { signal = "TRACK_A_{0..15}.LONG_DIST", empty = 32764 }
offset = { signal = "TRACK_A_{0..15}.LAT_DIST", sign = -1 }
valid = "TRACK_A_{0..15}.VALID"
"""


@needs_shared
def test_the_bursty_rav4_log_gives_its_radar_tracks_and_no_fault(tmp_path):
    folder = SHARED / "recordings" / "rav4"
    dbcs = [folder / "toyota_pt.dbc", folder / "toyota_adas.dbc"]
    powertrain, radar = (cantools.database.load_file(path, strict=False) for path in dbcs)
    (tmp_path / "map.toml").write_text(RAV4_MAP)
    inputs = {
        "wheel_speed": Array(number(0, 70, "m/s", 0.01), 4),
        "steering": number(-10, 10, "rad", 0.001),
        "lateral": number(-16, 16, "m/s2", 0.01),
        "distance": Array(number(0, 250, "m", 0.01), 16),
        "offset": Array(number(-50, 50, "m", 0.01), 16),
        "valid": Array(Flag(), 16),
    }
    can = CompiledCan(load_bus(tmp_path / "map.toml", [str(path) for path in dbcs]), inputs)
    assert can.layer.files["ecu_can.c"].count("static void unpack_track") == 1

    def agrees(name, index, value):
        counts, failed, fresh, _ = can.raw_reading(name, index)
        error = counts - expected_counts(can.inputs[name, index], value)
        return fresh and not failed and abs(error) <= TOLERANCE

    occupied = Counter()
    for _, latest in replay(can, folder / "drive.log", ["can0", "can1"]):
        for (channel, frame_id), data in latest.items():
            if channel == 1 and (track := frame_id - 0x210) < 16:
                theirs = radar.decode_message(frame_id, data)
                present = can.raw_reading("distance", track)[3]
                occupied[bool(present)] += 1
                assert present == (theirs["LONG_DIST"] != pytest.approx(327.64))
                assert not present or agrees("distance", track, theirs["LONG_DIST"])
                assert agrees("offset", track, -theirs["LAT_DIST"])
                assert can.raw_reading("valid", track)[0] == theirs["VALID"]
            elif channel == 0 and frame_id in (0x24, 0x25, 0xAA):
                theirs = powertrain.decode_message(frame_id, data)
                if frame_id == 0x24:
                    assert agrees("lateral", 0, -theirs["ACCEL_Y"])
                elif frame_id == 0x25:
                    angle = theirs["STEER_ANGLE"] + theirs["STEER_FRACTION"]
                    assert agrees("steering", 0, math.radians(angle))
                else:
                    assert agrees("wheel_speed", 2, theirs["WHEEL_SPEED_RL"] / 3.6)
    assert occupied.total() == 16 * 1200 and min(occupied[True], occupied[False]) > 1000


MUSTANG_MAP = """
[messages]
Tire_Pressure_Data_FD1 = { timeout_ms = "none" }
BrakeSysFeatures = { timeout_ms = 1000 }

[inputs]
speed = "BrakeSysFeatures.Veh_V_ActlBrk"

[inputs.pressure]
signal = "Tire_Pressure_Data_FD1.Tire_Press_{LF,RF,LR_OLR,RR_ORR}_Data"
invalid = "Invalid"
empty = ["Unknown", "Not_Supported"]
"""


@needs_shared
def test_the_mustang_is_read_though_its_dbc_says_can_fd(tmp_path):
    folder = SHARED / "recordings" / "mustang"
    (tmp_path / "map.toml").write_text(MUSTANG_MAP)
    bus = load_bus(tmp_path / "map.toml", [str(folder / "ford_lincoln_base_pt.dbc")])
    inputs = {"speed": number(0, 70, "m/s", 0.01), "pressure": Array(number(0, 700, "kPa"), 4)}
    can = CompiledCan(bus, inputs)
    fastest = 0
    for _ in replay(can, folder / "drive.log", ["can0"]):
        counts, failed, _, _ = can.raw_reading("speed")
        assert not failed
        fastest = max(fastest, counts)
    assert fastest / 128 * 3.6 == pytest.approx(57, abs=1)
    pressures = [can.read("pressure", wheel) for wheel in range(4)]
    assert all(pressure.present for pressure in pressures)
    assert [pressure.value for pressure in pressures] == pytest.approx([193, 186, 198, 133], abs=1)
