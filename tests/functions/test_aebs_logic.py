"""Emergency braking in CPython, on object lists and switches that the plant does not make."""

from dataclasses import replace
from random import Random

import pytest

from ecugen.functions import aebs
from ecugen.functions.aebs_availability import Memory
from ecugen.functions.aebs_signals import PERIOD_MS, TRACKS, Calibration, Inputs, RadarStatus

CYCLE_PERIODS = 5
CALIBRATION = Calibration(bulb_check_ms=500)
SPEED = 15.0  # m/s


def nothing(_seconds):
    return {}


class Ecu:
    def __init__(self):
        self.state, self.memory, self.outputs = aebs.State(), Memory(), aebs.Outputs()
        self.warned = self.braked = False
        self.run(0.6, speed=0.0)

    def run(self, seconds, radar=nothing, speed=SPEED, **signals):
        """`radar` gives, for a time, each used slot's distance and offset of a standing object."""
        for period in range(round(seconds * 1000 / PERIOD_MS)):
            fresh = period % CYCLE_PERIODS == 0
            if fresh:
                slots = radar(period * PERIOD_MS / 1000)
            distances, offsets = zip(*(slots.get(s, (0, 0)) for s in range(TRACKS)), strict=True)
            inputs = Inputs(
                wheel_speed=[speed] * 4,
                yaw_rate=0.0,
                track_distance=list(distances),
                track_offset=list(offsets),
                track_speed=[-speed] * TRACKS,
                track_distance_fresh=[fresh] * TRACKS,
                track_distance_present=[slot in slots for slot in range(TRACKS)],
                track_lateral_speed_present=[False] * TRACKS,
                radar_status_present=True,
                fault=False,
            )
            aebs.step(
                replace(inputs, **signals), self.state, self.memory, CALIBRATION, self.outputs
            )
            self.warned |= self.outputs.aebs_warning
            self.braked |= self.outputs.aebs_braking
        return self

    def press(self, seconds=0.5, then=0.5, speed=0.0):
        return self.run(seconds, speed=speed, aebs_switch=True).run(then, speed=speed)


def obstacle(seconds):
    return {3: (40 - SPEED * seconds, 0.0)}


def test_an_obstacle_brings_both_warnings_and_a_demand():
    outputs = Ecu().run(1.5, obstacle).outputs
    assert outputs.warning_acoustic and outputs.warning_optical and outputs.aebs_demand >= 5


@pytest.mark.parametrize("slot", range(TRACKS))
def test_every_slot_is_read(slot):
    assert Ecu().run(1.5, lambda t: {slot: obstacle(t)[3]}).braked


@pytest.mark.parametrize("with_obstacle", [False, True])
def test_sixteen_objects_that_change_slots_in_every_cycle(with_obstacle):
    chance = Random(0)

    def radar(seconds):
        objects = [(30 + 6 * n - SPEED * seconds, 3.0 * (-1) ** n) for n in range(TRACKS)]
        if with_obstacle:
            objects[0] = obstacle(seconds)[3]
        chance.shuffle(objects)
        return dict(enumerate(objects))

    ecu = Ecu().run(1.6, radar)
    assert ecu.warned == ecu.braked == with_obstacle


@pytest.mark.parametrize("cycles", [1, 2, 3])
def test_a_ghost_right_ahead_is_ignored(cycles):
    ecu = Ecu().run(1, lambda t: {0: (12 - SPEED * t, 0.0)} if t < 0.05 * cycles - 0.01 else {})
    assert not ecu.warned


@pytest.mark.parametrize("ghost_slot", range(4))
def test_a_ghost_does_not_drag_a_roadside_object_into_the_path(ghost_slot):
    def radar(seconds):
        distance = 35 - SPEED * seconds
        ghost = {ghost_slot: (distance, 0.0)} if 0.99 < seconds < 1.01 else {}
        return {8: (distance, 1.6), **ghost}

    assert not Ecu().run(2, radar, track_new=[slot != 8 for slot in range(TRACKS)]).warned


def test_a_track_that_is_not_valid_is_ignored():
    assert not Ecu().run(2, obstacle, track_valid=[False] * TRACKS).warned


def test_braking_outlasts_a_dropout_but_not_the_object():
    ecu = Ecu().run(1.5, obstacle)
    assert ecu.run(0.4).outputs.aebs_braking
    assert not ecu.run(0.5).outputs.aebs_braking


@pytest.mark.parametrize(
    ("signals", "fault_lamp", "off_lamp"),
    [
        ({"fault": True}, True, False),
        ({"radar_status": RadarStatus.BLIND}, True, False),
        ({"radar_status": RadarStatus.MISALIGNED}, True, False),
        ({"radar_status": RadarStatus.UNCALIBRATED}, False, False),
        ({"towing": True}, False, True),
        ({"reverse": True}, False, False),
        ({"accelerator": 95.0}, False, False),
        ({"indicator": True}, False, False),
    ],
    ids=str,
)
def test_what_keeps_it_from_acting_does_so_only_while_it_lasts(signals, fault_lamp, off_lamp):
    ecu = Ecu().run(1.5, obstacle, **signals)
    assert not ecu.warned and not ecu.braked
    assert (ecu.outputs.aebs_fault_lamp, ecu.outputs.aebs_off_lamp) == (fault_lamp, off_lamp)
    assert ecu.run(2).run(1.5, obstacle).braked
    assert not ecu.outputs.aebs_fault_lamp and not ecu.outputs.aebs_off_lamp


def test_a_brief_override_lasts_as_long_as_the_threat():
    ecu = Ecu().run(0.6, obstacle)
    assert ecu.warned
    ecu.run(0.1, lambda t: obstacle(t + 0.6), indicator=True).run(1.8, lambda t: obstacle(t + 0.7))
    assert not ecu.braked and not ecu.outputs.aebs_warning


def test_two_presses_switch_it_off_and_one_switches_it_on():
    ecu = Ecu().press().press()
    assert ecu.run(1.5, obstacle).outputs.aebs_off_lamp and not ecu.warned
    assert not ecu.press(speed=SPEED).outputs.aebs_off_lamp
    assert ecu.run(1.5, obstacle).braked


@pytest.mark.parametrize(
    "presses",
    [
        [{"seconds": 6}],
        [{"seconds": 0.1}] * 2,
        [{"then": 4}] * 2,
        [{"speed": 2.8}] * 2,
        [{}, {"speed": 2.8}],
        [{"speed": 2.8}, {}],
    ],
    ids=str,
)
def test_nothing_less_switches_it_off(presses):
    ecu = Ecu()
    for press in presses:
        ecu.press(**press)
    assert not ecu.outputs.aebs_off_lamp


def test_uncalibrated_driving_adds_up_over_ignition_cycles():
    uncalibrated = {"radar_status": RadarStatus.UNCALIBRATED}
    ecu = Ecu().run(8, **uncalibrated).run(8, speed=2.0, **uncalibrated)
    assert not ecu.outputs.aebs_fault_lamp
    ecu.state = aebs.State()
    ecu.run(0.1, speed=0.0, radar_status_present=False)
    assert ecu.run(7, **uncalibrated).outputs.aebs_fault_lamp
    ecu.state = aebs.State()
    assert ecu.run(3, speed=0.0, **uncalibrated).outputs.aebs_fault_lamp
    assert not ecu.run(0.1).outputs.aebs_fault_lamp
