"""Compiled code gives what its Python gives, to the bit."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
import pytest

from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle
from ecuhil.plant import loop
from ecuhil.plant.compiled import entry, kernel
from ecuhil.plant.native.kinds import UnsupportedError
from ecuhil.targets.sil.target import SilTarget
from tests.support.plant_rig import started

TABLE = np.arange(6).reshape(2, 3) * 7
INTS = (-9, -4, -1, 1, 3, 4, 2**40 + 1)
FLOATS = (-7.5, -2.0, -0.3, 0.5, 2.5, 3.0, 1e9)


class Pair(NamedTuple):
    low: int
    high: float


@kernel
def counted(calls, by=1):
    calls[0] += by
    return calls[0]


@kernel
def ordered(a, b):
    if a < b:
        return a, b
    return b, 0.5


@entry
def arithmetic(a, b, out):
    out[0], out[1], out[2], out[3] = a / b, a // b, a % b, a**2 - -b
    out[4], out[5], out[6] = math.floor(a), math.ceil(a / 2), round(a / 2)
    out[7], out[8], out[9] = int(a / 2), abs(a) ** 0.3, math.atan2(a, b) + math.radians(b)
    out[10], out[11] = (a > 0) + (b > 0), (a > 0 and b) or a
    out[12], out[13] = ordered(a, b)
    out[14], out[15] = -4 <= a < b <= 3, a not in (1, b)


@entry
def bits(a, b, out):
    out[0], out[1], out[2], out[3] = a & b, a | b, a ^ ~b, a >> 1
    out[4], out[5], out[6] = (a > 0) << 40, TABLE[a % 2, b % 3], (5, 6.5, 7)[b % 3]


@entry
def extremes(a, b, out):
    out[0], out[1], out[2], out[3] = min(a, b), max(a, b, 0), math.isnan(a), not a


@entry
def flow(pair, calls, out):
    total = 0
    for index in range(9, pair.low, -2):
        out[index] = total / 2 if total else -1  # it is a float by the second round
        total += pair.high
    out[0] = counted(calls) * 10 + counted(calls, by=2) - calls[0]
    calls[0] += counted(calls)
    out[2] = pair.low > 5 and counted(calls) > 0
    while counted(calls) < 20:
        if calls[0] % 2:
            continue
        for index, each in enumerate(out[3:6]):
            out[-2] += index * each
            if index == 1:
                break
    total, index = index, int(total)
    out[4] = total - index + len(out[2:]) + calls[0]


def agree(function, *arguments):
    def results(run):
        out = np.zeros(16)
        run(*(each.copy() if isinstance(each, np.ndarray) else each for each in arguments), out)
        return out.tolist()

    assert repr(results(function)) == repr(results(function.__wrapped__)), arguments


@pytest.mark.parametrize(
    ("function", "numbers"),
    [
        (arithmetic, (*INTS[:-1], *FLOATS)),
        (bits, INTS),
        (extremes, (math.nan, math.inf, -1.0, 0.0)),
    ],
)
def test_numbers_behave_as_in_python(function, numbers):
    for a, b in product(numbers, repeat=2):
        agree(function, a, b)


def test_effects_come_in_pythons_order():
    agree(flow, Pair(2, 0.75), np.zeros(1, np.int64))
    agree(flow, Pair(7, 1.5), np.ones(1, np.int64))


def test_an_array_with_gaps_is_read_and_written():
    whole = np.zeros((16, 2))
    extremes(np.float64(3), 2.0, whole[:, 1])
    assert whole[:2].tolist() == [[0, 2], [0, 3]]


def unmarked(x):
    return x


@entry
def calls_python(x):
    return unmarked(x)


@entry
def allocates(x):
    return len([x])


@entry
def truncates(x):
    x[0] = 0.5


@pytest.mark.parametrize(
    ("function", "message"),
    [(calls_python, "unmarked is no kernel"), (allocates, "cannot hold"), (truncates, "take")],
)
def test_what_has_no_translation_is_refused_with_its_place(function, message):
    with pytest.raises(UnsupportedError, match=rf"(?s){message}.*test_translation.py, line \d+"):
        function(np.zeros(1, np.int64))


def test_the_whole_plant_is_true_to_its_python(monkeypatch):
    ecu = generate(load_vehicle())

    def drive(in_python):
        target = SilTarget(ecu)
        simulation = started(bus=ecu.bus, target=target, seed=5)
        simulation.driver.reach_speed(80)
        simulation.traffic.add("car", 40, 0.5, speed_kmh=20)
        simulation.tyres.leak("fl", 50)
        simulation.faults.inject("yaw_rate", "checksum")
        if in_python:
            monkeypatch.setattr(loop, "_burst", burst_in_python)
        simulation.run(0.3)
        simulation.driver.steer(60, 400)
        simulation.driver.stroke(500, 0.1, 300)
        simulation.run(0.7)
        assert simulation.value("deceleration") > 5
        return bytes(simulation._world)

    assert drive(in_python=False) == drive(in_python=True)


def burst_in_python(world, cells, sent, answer, lamps, stepper, ram, end_tick, goal):
    while world.tick < end_tick:
        count = loop._first_half.__wrapped__(world, cells, sent)
        count = stepper(ram, sent, count, world.ignition, answer, lamps)
        loop._second_half.__wrapped__(world, cells, sent, answer[:count], lamps[0])
