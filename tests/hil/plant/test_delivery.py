"""A stimulus that the bus cannot carry is noticed. Noise, rounding and a radar's reach are none."""

import cantools
import pytest

from tests.support.compiled_can import write_bus
from tests.support.plant_rig import sent, started

SLOTS = "".join(
    f'BO_ {32 + n} T{n}: 8 X\n SG_ FAR : 0|8@1+ (0.25,0) [0|0] "m" X\n'
    ' SG_ NEAR : 8|8@1+ (0.1,0) [0|0] "m" X\n SG_ SIDE : 16|8@1+ (0.1,0) [0|0] "m" X\n'
    ' SG_ KIND : 24|2@1+ (1,0) [0|0] "" X\n SG_ SLOW : 32|8@1- (0.1,0) [0|0] "m/s" X\n'
    for n in range(16)
)
DBC = f"""VERSION ""
BO_ 1 A: 8 X
 SG_ MAGNITUDE : 0|12@1+ (0.1,0) [0|0] "deg" X
 SG_ NARROW : 12|8@1- (0.5,0) [0|0] "deg" X
 SG_ COARSE : 20|4@1- (50,0) [0|0] "deg" X
 SG_ FINE : 24|4@1- (1,0) [0|0] "deg" X
 SG_ PEDAL : 28|8@1+ (0.392,0) [0|0] "%" X
 SG_ FORCE : 36|12@1+ (0.05,0) [0|0] "N" X
 SG_ STATE : 48|3@1+ (1,0) [0|0] "" X
 SG_ BIT : 51|1@1+ (1,0) [0|0] "" X
 SG_ SPEED : 52|12@1+ (0.05,0) [0|0] "km/h" X
{SLOTS}"""
CYCLES = 'messages.A.cycle_ms = 100\nmessages."T{0..15}".cycle_ms = 50\n[inputs]\n'
FAR = 'track_distance = { signal = "T{0..15}.FAR", empty = 255 }\n'
TWO_SLOTS = f"track_distance = {{ signal = {['T0.FAR', 'T1.FAR'] * 8}, empty = 255 }}"


@pytest.fixture
def car(tmp_path):
    return lambda inputs, seed=0: started(bus=write_bus(tmp_path, DBC, CYCLES + inputs), seed=seed)


def losses(simulation, seconds=1.0):
    simulation.run(seconds)
    return simulation.delivery.losses


@pytest.mark.parametrize(
    ("entry", "angle", "words"),
    [
        ('signal = "A.MAGNITUDE"', 90, None),
        ('signal = "A.MAGNITUDE"', -90, "loses the sign"),
        ('signal = "A.MAGNITUDE", saturates = true', -90, "loses the sign"),
        ('signal = "A.MAGNITUDE", saturates = true, sign = -1', 90, "loses the sign"),
        ('signal = "A.MAGNITUDE", saturates = true', 500, None),
        ('signal = "A.NARROW"', 64, None),
        ('signal = "A.NARROW"', 90, "A.NARROW holds -64 to 63.5 deg. Correct the map, or add satu"),
        ('signal = "A.NARROW"', -90, "saturates = true"),
        ('signal = "A.NARROW", saturates = true', -90, None),
        ('signal = "A.NARROW", valid_raw = [-40, 40]', 30, "holds -20 to 20 deg"),
        ('signal = "A.NARROW", invalid = 40, empty = 41', 20, None),
        (
            f'signal = "A.NARROW", saturates = true, invalid = {[*range(30, 70)]}',
            20,
            "no valid raw",
        ),
        ('signal = "A.COARSE"', 70, None),
        ('signal = "A.NARROW + A.FINE"', 70, None),
        ('signal = "A.NARROW + A.FINE"', 80, "A.NARROW + A.FINE holds -72 to 70.5"),
        ('signal = "A.COARSE + A.FINE"', 75, "no valid raw"),
    ],
)
def test_a_value_arrives_or_is_lost(car, entry, angle, words):
    simulation = car(f"steering_angle = {{ {entry} }}")
    simulation.run(0.5)
    simulation.driver.steer_along([(0.002, angle)])
    found = losses(simulation)
    if words:
        assert f"never got steering_angle = {angle} deg at 0." in found["steering_angle"]
        assert (
            words in found["steering_angle"] and "inputs.steering_angle" in found["steering_angle"]
        )
    else:
        assert not found


@pytest.mark.parametrize("seed", range(4))
def test_noise_at_zero_a_last_count_and_one_speed_for_all_wheels_lose_nothing(car, seed):
    simulation = car(
        'steering_angle = "A.MAGNITUDE"\npedal_force = "A.FORCE"\n'
        f'accelerator = {{ signal = "A.PEDAL", invalid = 255 }}\nwheel_speed = {["A.SPEED"] * 4}\n'
        f'{FAR}track_offset = "T{{0..15}}.SIDE"',
        seed,
    )
    simulation.traffic.add("car", 60)
    simulation.run(20)
    simulation.traffic.clear()
    simulation.driver.accelerate(100)
    assert not losses(simulation, 5)


@pytest.mark.parametrize(
    ("saturates", "amount", "lost"),
    [("false", 300, True), ("false", -20, True), ("true", -20, False)],
)
def test_a_fault_beyond_the_range_is_lost(car, saturates, amount, lost):
    simulation = car(f'pedal_force = {{ signal = "A.FORCE", saturates = {saturates} }}')
    simulation.faults.offset("pedal_force", amount)
    assert ("pedal_force" in losses(simulation)) == lost


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("", "has no input radar_status"),
        ('radar_status = { signal = "A.STATE", values = { OK = 0 } }', "does not name it"),
        ('radar_status = { signal = "A.STATE", values = { OK = 0, BLIND = 1 } }', None),
        ('radar_status = { signal = "A.STATE", values = { OK = 0, BLIND = [] } }', None),
    ],
)
def test_a_state_needs_a_raw_value_unless_the_real_sensor_lacks_it(car, entry, words):
    simulation = car(entry)
    simulation.traffic.set_radar("OK")
    assert not losses(simulation)
    simulation.traffic.set_radar("BLIND")
    reason = losses(simulation).get("radar_status")
    assert ("radar_status = BLIND at 1." in reason and words in reason) if words else not reason


@pytest.mark.parametrize(
    ("inputs", "users", "lost"),
    [
        ("", [("car", 30)], "track_distance"),
        (FAR.replace("FAR", "NEAR"), [("car", 35)], "track_distance"),
        (FAR + 'track_offset = "T{0..15}.SIDE"', [("car", 30, -3)], "track_offset"),
        (FAR + 'track_speed = "T{0..15}.SLOW"', [("car", 50, 0, 180, 60)], "track_speed"),
        (FAR + 'track_speed = "T{0..15}.SLOW"', [("car", 20, 0, 0, 60)], None),
        (TWO_SLOTS, [("car", 20), ("car", 30, 5)], None),
        (TWO_SLOTS, [("car", 20), ("car", 30, 5), ("car", 40, -6)], "track_distance"),
        (
            FAR + 'track_class = { signal = "T{0..15}.KIND", values = { UNKNOWN = 0, CAR = 1 } }',
            [("car", 30), ("pedestrian", 20)],
            "track_class",
        ),
    ],
)
def test_a_road_user_that_any_radar_would_report_must_arrive(car, inputs, users, lost):
    simulation = car(inputs)
    assert not losses(simulation, 5)  # ghosts are noise
    for user in users:
        simulation.traffic.add(*user)
    assert list(losses(simulation)) == ([lost] if lost else [])


@pytest.mark.parametrize(("ahead_m", "reported"), [(52, True), (100, False)])
def test_the_radar_uses_the_slots_of_the_bus_and_sees_as_far_as_they_reach(car, ahead_m, reported):
    simulation = car(TWO_SLOTS)
    simulation.traffic.add("car", ahead_m)
    simulation.run(0.5)
    sent(simulation, 2, 0)
    frames, database = simulation.can_log()[1], cantools.database.load_string(DBC)
    distances = [database.decode_message(int(f["id"]), bytes(f["data"][:8]))["FAR"] for f in frames]
    steady = [
        each for each in distances if abs(each - min(ahead_m - 2, 63.5)) < 0.7 and each < 63.6
    ]
    assert (len(steady) >= 40) if reported else (len(steady) <= 1)
    assert not simulation.delivery.losses


@pytest.mark.parametrize(("seconds", "lost"), [(0.002, True), (0.1, False)])
def test_a_press_must_last_until_a_frame(car, seconds, lost):
    simulation = car('esc_switch = "A.BIT"')
    times, _ = sent(simulation, 0.1, 1)
    simulation.run(times[0] + 0.05)
    simulation.controls.press("esc_switch", seconds)
    assert ("esc_switch" in losses(simulation)) == lost


def test_inputs_may_share_their_bits_only_while_they_agree(car):
    simulation = car('esc_switch = "A.BIT"\naebs_switch = "A.BIT"')
    for control in ("esc_switch", "aebs_switch"):
        simulation.controls.set(control, True)
    assert not losses(simulation)
    simulation.controls.set("aebs_switch", False)
    assert "inputs.aebs_switch overwrites A.BIT" in losses(simulation)["esc_switch"]


@pytest.mark.parametrize(
    ("signal", "kind", "lost"),
    [
        ("accelerator", "silent", True),
        ("ignition", "frozen", True),
        ("accelerator", "frozen", False),
    ],
)
def test_a_turn_of_the_key_needs_a_sound_frame(car, signal, kind, lost):
    simulation = car('ignition = "A.BIT"\naccelerator = "A.PEDAL"')
    simulation.run(1)
    simulation.faults.inject(signal, kind)
    assert not losses(simulation)
    simulation.ignition = False
    assert ("ignition = false at 2.000 s" in losses(simulation).get("ignition", "")) == lost


def test_a_key_without_a_raw_value_for_off_is_lost(car):
    simulation = car('ignition = { signal = "A.STATE", values = { true = 2 } }')
    assert not losses(simulation)
    simulation.ignition = False
    assert "ignition = false" in losses(simulation)["ignition"]
