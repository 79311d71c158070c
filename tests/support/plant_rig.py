"""A car on the plant with no real ECU in it, and a bus that uses all that a signal map can say."""

import ctypes
from functools import cache

import cantools
import numpy as np

from ecugen.can.mapping.signal_map import load_bus
from ecugen.ecu.vehicle import load_vehicle
from ecugen.files.resources import REFERENCE_MAP
from ecuhil.core.frames import FRAME
from ecuhil.plant.simulation import Simulation
from ecuhil.plant.vehicle.car import load_car

VEHICLES = ["m1-sedan", "n1-van"]
REFERENCE_BUS = load_bus(load_vehicle().map)

_POINTER, _WORD = ctypes.c_void_p, ctypes.c_uint32
_STEPPER = ctypes.CFUNCTYPE(_WORD, _POINTER, _POINTER, _WORD, _WORD, _POINTER, _POINTER)

FOREIGN_DBC = """VERSION ""
BU_: ECU CAR
BO_ 2566844926 WHEELS: 64 CAR
 SG_ FL : 7|15@0+ (0.02,0) [0|0] "km/h" ECU
 SG_ FR : 99|17@0- (0.01,-50) [0|0] "km/h" ECU
 SG_ RL : 203|14@1+ (0.02,0) [0|0] "km/h" ECU
 SG_ RR : 490|22@1- (0.001,0) [0|0] "km/h" ECU
 SG_ COUNT : 303|3@0+ (1,0) [0|0] "" ECU
 SG_ SUM : 320|8@1+ (1,0) [0|0] "" ECU
BO_ 33 PEDAL: 4 CAR
 SG_ PAGE M : 0|2@1+ (1,0) [0|0] "" ECU
 SG_ TRAVEL m1 : 8|12@1- (0.01,0) [0|0] "cm" ECU
 SG_ COARSE m2 : 8|8@1+ (16,0) [0|0] "N" ECU
 SG_ FINE m2 : 16|6@1+ (0.25,0) [0|0] "N" ECU
 SG_ XOR : 24|8@1+ (1,0) [0|0] "" ECU
BO_ 34 BODY: 3 CAR
 SG_ GEAR : 0|3@1+ (1,0) [0|0] "" ECU
 SG_ DOOR : 3|2@1+ (1,0) [0|0] "" ECU
 SG_ GAP : 8|8@1+ (0.5,0) [0|0] "m" ECU
 SG_ HEAT : 16|8@1+ (1,-40) [0|0] "degC" ECU
BO_ 35 REQUEST: 5 ECU
 SG_ ACCELERATION : 7|12@0- (0.001,0) [0|0] "g" CAR
 SG_ STATE : 16|2@1+ (1,0) [0|0] "" CAR
 SG_ COUNT : 24|2@1+ (1,0) [0|0] "" CAR
 SG_ XOR : 32|8@1+ (1,0) [0|0] "" CAR
"""
FOREIGN_MAP = """
[channels]
car = "car.dbc"

[messages]
WHEELS = { cycle_ms = 5, counter = "COUNT", checksum = { signal = "SUM", kind = "sum8" } }
PEDAL = { cycle_ms = 10, checksum = { signal = "XOR", kind = "xor8" } }
BODY = { cycle_ms = 100 }
REQUEST = { cycle_ms = 2, timeout_ms = 50, counter = "COUNT", checksum = { signal = "XOR", kind = "xor8" } }

[inputs]
wheel_speed = "WHEELS.{FL,FR,RL,RR}"
pedal_travel = { signal = "PEDAL.TRAVEL", sign = -1, valid_raw = [-1500, 100] }
pedal_force = "PEDAL.FINE + PEDAL.COARSE"
gear = { signal = "BODY.GEAR", values = { park = 1, drive = [4, 5] } }
door_open = { signal = "BODY.DOOR", values = { false = 2, true = 1 }, invalid = 3 }
gap = { signal = "BODY.GAP", empty = 255, invalid = 100 }
heat = "BODY.HEAT"

[outputs]
brake_demand = { signal = "REQUEST.ACCELERATION", sign = -1, invalid = -2048 }
bas_active = { signal = "REQUEST.STATE", values = { false = 1, true = 2 } }
"""  # noqa: E501


class NoEcu:
    """Says nothing, from the compiled loop."""

    name, lamps, ram = "none", (), 0
    stepper = _STEPPER(lambda *_: 0)

    def power(self, on):
        pass

    def check(self):
        pass


class ScriptedEcu:
    """Stepped from Python. It sends whatever `answer` returns, as (id, bytes) pairs."""

    name, lamps = "scripted", ("other_lamp", "bas_lamp")

    def __init__(self):
        self.answer = list
        self.lamp_word = 0
        self.channel = 0

    def power(self, on):
        pass

    def step(self, frames, ignition):
        messages = self.answer()
        sent = np.zeros(len(messages), FRAME)
        for frame, (frame_id, data) in zip(sent, messages, strict=True):
            frame["id"], frame["channel"], frame["length"] = frame_id, self.channel, len(data)
            frame["data"][: len(data)] = list(data)
        return sent, self.lamp_word


def car_of(name="m1-sedan"):
    return load_car(load_vehicle(name))


def foreign_bus(folder, map_text=FOREIGN_MAP):
    (folder / "car.dbc").write_text(FOREIGN_DBC, encoding="utf-8")
    (folder / "map.toml").write_text(map_text, encoding="utf-8")
    return load_bus(folder / "map.toml")


def started(car=None, bus=REFERENCE_BUS, target=None, seed=0):
    simulation = Simulation(car or car_of(), bus, target or NoEcu(), seed)
    simulation.power(True)
    simulation.ignition = True
    return simulation


def watch(simulation, channels, seconds, until=None):
    """The samples of each channel, at every tick."""
    simulation.start_recording(channels, 500)
    simulation.run(seconds, until)
    trace = simulation.stop_recording("watched")
    return [trace.channels[name].samples for name in channels]


def sent(simulation, seconds, frame_id):
    """The times and the bytes of one message, as sent from now on."""
    simulation.start_can_log()
    simulation.run(seconds)
    times, frames = simulation.can_log()
    chosen = frames["id"] == frame_id
    return times[chosen], [bytes(frame["data"][: frame["length"]]) for frame in frames[chosen]]


@cache
def reference_database():
    return cantools.database.load_file(REFERENCE_MAP.with_name("reference.dbc"))


def decoded(simulation, message, seconds):
    """Each signal of a message of the reference bus, as sent from now on."""
    found = reference_database().get_message_by_name(message)
    rows = [found.decode(data, False) for data in sent(simulation, seconds, found.frame_id)[1]]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
