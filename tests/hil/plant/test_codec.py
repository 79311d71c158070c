"""The plant's side of the bus, against cantools and the published CRC."""

from functools import reduce
from itertools import count
from operator import xor

import cantools
import numpy as np
import pytest
from crccheck.crc import Crc8SaeJ1850
from pytest import approx

from ecugen.errors import InputError
from ecugen.files.resources import REFERENCE_MAP
from tests.support.plant_rig import (
    FOREIGN_DBC,
    FOREIGN_MAP,
    ScriptedEcu,
    foreign_bus,
    sent,
    started,
    watch,
)

FOREIGN = cantools.database.load_string(FOREIGN_DBC, strict=False)
REFERENCE = cantools.database.load_file(REFERENCE_MAP.with_suffix(".dbc"))


def frames_of(simulation, database, name, seconds):
    return sent(simulation, seconds, database.get_message_by_name(name).frame_id)


def read(simulation, database, name, seconds):
    _, frames = frames_of(simulation, database, name, seconds)
    return [database.decode_message(name, data, decode_choices=False) for data in frames]


def column(decoded, signal):
    return np.array([values[signal] for values in decoded if signal in values])


@pytest.fixture
def foreign(tmp_path):
    return started(bus=foreign_bus(tmp_path))


def test_reference_frames_have_their_cycle_counter_and_crc():
    times, frames = frames_of(started(), REFERENCE, "WHEEL_SPEEDS", 1)
    assert np.diff(times) == approx(0.01)
    assert [data[7] for data in frames] == [Crc8SaeJ1850.calc(data[:7]) for data in frames]
    assert set(np.diff([data[6] >> 4 for data in frames]) % 16) == {1}


def test_sensors_have_noise_and_an_offset_that_differs_from_car_to_car():
    offsets = []
    for seed in range(5):
        simulation = started(seed=seed)
        simulation.driver.brake(100, 1000)
        simulation.run(1)
        force = column(read(simulation, REFERENCE, "BRAKE_PEDAL", 10), "PEDAL_FORCE")
        assert force.std() == approx(0.6, rel=0.1)
        offsets.append(force.mean() - 100)
    assert np.abs(offsets).max() < 1.6 and np.ptp(offsets) > 0.5


def test_a_sensor_is_late():
    simulation = started()
    simulation.driver.brake(100, 1000)
    simulation.run(1)
    low = column(read(simulation, REFERENCE, "BRAKE_PEDAL", 2), "PEDAL_FORCE").mean()
    start = simulation.time
    simulation.driver.brake(1100, 1000)
    times, frames = frames_of(simulation, REFERENCE, "BRAKE_PEDAL", 1)
    force = [REFERENCE.decode_message("BRAKE_PEDAL", data)["PEDAL_FORCE"] for data in frames]
    simulation.run(0.1)
    high = column(read(simulation, REFERENCE, "BRAKE_PEDAL", 2), "PEDAL_FORCE").mean()
    behind_s = (times - start - (force - low) / (high - low))[1:]
    assert min(abs(behind_s.mean() - late_s) for late_s in (0.002, 0.004, 0.006)) < 3e-4


def test_the_sensors_are_silent_without_ignition():
    simulation = started()
    simulation.ignition = False
    simulation.start_can_log()
    simulation.run(1)
    assert len(simulation.can_log()[1]) == 0


def test_a_long_frame_carries_both_byte_orders_in_the_maps_unit(foreign):
    foreign.faults.override("wheel_speed", [10, 1, 30.5, 44.4])
    times, frames = frames_of(foreign, FOREIGN, "WHEELS", 1)
    assert len(times) == approx(200, abs=1)
    for data in frames:
        values = FOREIGN.decode_message("WHEELS", data)
        speeds = [values[name] for name in ("FL", "FR", "RL", "RR")]
        assert speeds == approx([36, 3.6, 109.8, 159.84])
        assert data[40] == (sum(data) - data[40]) % 256
    assert set(np.diff([data[37] >> 5 for data in frames]) % 8) == {1}
    frame = next(frame for frame in foreign.can_log()[1] if frame["length"] == 64)
    assert frame["extended"] and frame["fd"]


@pytest.mark.parametrize("force", [37.0, 48.0, 250.0])
def test_pages_take_turns_and_a_sum_adds_up(foreign, force):
    foreign.driver.brake(force, 1000)
    foreign.run(1)
    decoded = read(foreign, FOREIGN, "PEDAL", 1)
    assert set(np.abs(np.diff(column(decoded, "PAGE")))) == {1}
    assert column(decoded, "COARSE") + column(decoded, "FINE") == approx(force, abs=4)
    assert -10 * column(decoded, "TRAVEL") == approx(foreign.value("pedal_travel"), abs=1)


def test_signals_without_a_sensor_are_at_rest_until_they_are_overridden(foreign):
    at_rest = {"GEAR": 1, "DOOR": 2, "GAP": 127.5, "HEAT": 0}
    assert read(foreign, FOREIGN, "BODY", 0.2)[-1] == at_rest
    for signal, value in {"gear": "drive", "door_open": True, "gap": 20.5, "heat": -7}.items():
        foreign.faults.override(signal, value)
    assert read(foreign, FOREIGN, "BODY", 0.2)[-1] == dict(GEAR=4, DOOR=1, GAP=20.5, HEAT=-7)  # noqa: C408
    foreign.faults.repair()
    assert read(foreign, FOREIGN, "BODY", 0.2)[-1] == at_rest


def test_a_reading_beyond_the_range_is_never_sent_as_an_invalid_value():
    simulation = started()
    simulation.driver.brake_along([(0, 9000)])
    simulation.run(0.1)
    assert column(read(simulation, REFERENCE, "BRAKE_PEDAL", 0.1), "PEDAL_FORCE") == approx(6553.4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"WHEELS.{FL,FR,RL,RR}"', '"WHEELS.{FL,FR}"', "wheel_speed needs 4"),
        ("sign = -1, valid", 'unit = "N", valid', "pedal_travel.*unit of force"),
    ],
)
def test_a_map_that_does_not_fit_the_sensors_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        started(bus=foreign_bus(tmp_path, FOREIGN_MAP.replace(old, new)))


@pytest.mark.parametrize("name", ["WHEEL_SPEEDS", "BRAKE_PEDAL"])
def test_each_fault_shows_on_the_bus_until_it_is_repaired(name):
    signal = {"WHEEL_SPEEDS": "wheel_speed", "BRAKE_PEDAL": "pedal_travel"}[name]
    simulation = started()

    def under(kind):
        simulation.faults.repair()
        if kind:
            simulation.faults.inject(signal, kind)
        frames = frames_of(simulation, REFERENCE, name, 0.1)[1]
        whole = [data for data in frames if len(data) == REFERENCE.get_message_by_name(name).length]
        decoded = [REFERENCE.decode_message(name, data) for data in whole]
        return {
            "frames": len(frames),
            "whole": len(whole),
            "sound": sum(data[-1] == Crc8SaeJ1850.calc(data[:-1]) for data in whole),
            "counts": len({values["COUNTER"] for values in decoded}),
            "valid": sum("Invalid" not in map(str, values.values()) for values in decoded),
        }

    healthy = dict.fromkeys(["frames", "whole", "sound", "counts", "valid"], 10)
    assert under("silent") == dict.fromkeys(healthy, 0)
    assert under("short") == dict.fromkeys(healthy, 0) | {"frames": 10}
    assert under("checksum") == healthy | {"sound": 0}
    assert under("counter") == healthy | {"counts": 1}
    assert under("invalid") == healthy | {"valid": 0}
    assert under(None) == healthy


def test_a_fault_can_strike_one_element():
    simulation = started()
    simulation.faults.inject("wheel_speed", "invalid", index=2)
    values = read(simulation, REFERENCE, "WHEEL_SPEEDS", 0.1)[-1]
    assert [name for name, value in values.items() if value == approx(81.91)] == ["WHEEL_SPEED_RL"]


def test_a_valid_range_gives_an_invalid_value(foreign):
    foreign.faults.inject("pedal_travel", "invalid")
    assert column(read(foreign, FOREIGN, "PEDAL", 0.1), "TRAVEL").min() > 1.0


@pytest.mark.parametrize(
    ("signal", "kind", "reason"),
    [
        ("pedal_force", "counter", "no counter"),
        ("gear", "checksum", "no checksum"),
        ("wheel_speed", "invalid", "no invalid value"),
        ("yaw_rate", "silent", "no input"),
    ],
)
def test_a_fault_that_the_map_cannot_express_is_named_and_refused(foreign, signal, kind, reason):
    assert reason in foreign.faults.why_not(signal, kind)
    with pytest.raises(InputError, match=reason):
        foreign.faults.inject(signal, kind)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("gap", 500), "cannot carry 500"),
        (("gap", 50), "cannot carry 50"),
        (("gap", float("nan")), "finite"),
        (("gear", "drve"), "Did you mean 'drive'"),
        (("wheel_speed", [1, 2]), "takes 4"),
        (("wheel_speed", 1, 4), "0 to 3"),
        (("whel_speed", 1), "Did you mean 'wheel_speed'"),
    ],
)
def test_an_override_that_cannot_be_sent_is_refused(foreign, arguments, message):
    with pytest.raises(InputError, match=message):
        foreign.faults.override(*arguments)


class Requester(ScriptedEcu):
    """Asks for 0.4 g in every tick, and lets a test spoil the frame."""

    def __init__(self):
        super().__init__()
        self.counts = count()
        self.values = {"ACCELERATION": -0.4, "STATE": 2, "XOR": 0}
        self.spoil = lambda data: data
        self.answer = self.request

    def request(self):
        data = FOREIGN.encode_message("REQUEST", self.values | {"COUNT": next(self.counts) % 4})
        return [(35, self.spoil(data[:4] + bytes([reduce(xor, data)])))]


def test_the_brakes_give_the_deceleration_that_the_ecu_demands(tmp_path):
    ecu = Requester()
    simulation = started(bus=foreign_bus(tmp_path), target=ecu)
    ecu.answer = list
    simulation.driver.reach_speed(40)
    simulation.driver.coast()
    ecu.answer = ecu.request
    simulation.run(1)
    assert simulation.value("brake_demand") == approx(0.4 * 9.80665)
    assert simulation.value("deceleration") == approx(0.4 * 9.80665 + 0.13, rel=0.02)
    simulation.driver.brake(140, 5000)
    simulation.run(0.5)
    assert simulation.value("front_pressure") == approx(
        simulation.value("master_pressure"), rel=0.01
    )


@pytest.mark.parametrize(
    "spoil",
    [
        lambda ecu: setattr(ecu, "answer", list),
        lambda ecu: setattr(ecu, "channel", 1),
        lambda ecu: setattr(ecu, "counts", iter(lambda: 1, None)),
        lambda ecu: setattr(ecu, "counts", count(step=2)),
        lambda ecu: setattr(ecu, "spoil", lambda data: data[:4]),
        lambda ecu: setattr(ecu, "spoil", lambda data: data[:4] + bytes([data[4] ^ 1])),
        lambda ecu: ecu.values.update(ACCELERATION=-2.048, STATE=0),
    ],
    ids=["silent", "channel", "frozen", "skipping", "short", "checksum", "invalid"],
)
def test_a_demand_that_is_no_longer_heard_is_dropped_at_its_timeout(tmp_path, spoil):
    ecu = Requester()
    simulation = started(bus=foreign_bus(tmp_path), target=ecu)
    simulation.run(0.2)
    assert simulation.value("bas_active") == 1 and "brake_demand" not in simulation.unheard(0)
    spoil(ecu)
    demand, pressure = watch(simulation, ["brake_demand", "front_pressure"], 0.6)
    assert np.count_nonzero(demand) * 0.002 == approx(0.05, abs=0.0041)
    assert pressure[0] > 3000 and pressure[-1] < 1
    assert simulation.waveform("bas_active").edges == approx((0.002, 0.252), abs=0.0021)
    assert {"brake_demand", "bas_active"} <= set(simulation.unheard(simulation.time))


def test_the_same_demand_holds_again_after_its_timeout(tmp_path):
    ecu = Requester()
    simulation = started(bus=foreign_bus(tmp_path), target=ecu)
    for answer, demand in ((ecu.request, 0.4 * 9.80665), (list, 0)) * 2:
        ecu.answer = answer
        simulation.run(0.2)
        assert simulation.value("brake_demand") == approx(demand)


def test_one_corrupt_frame_is_remembered_but_silence_without_ignition_is_no_fault(tmp_path):
    ecu = Requester()
    simulation = started(bus=foreign_bus(tmp_path), target=ecu)
    simulation.run(0.1)
    next(ecu.counts)
    simulation.run(0.1)
    assert "bas_active" in set(simulation.unheard(0.1)) - set(simulation.unheard(0.11))
    simulation.ignition, ecu.answer = False, list
    simulation.run(1)
    next(ecu.counts)
    simulation.ignition, ecu.answer = True, ecu.request
    simulation.run(0.2)
    assert "bas_active" not in simulation.unheard(0.11)
