"""Emergency braking in CPython, on object lists and switches that the plant does not make."""

import math
from copy import copy
from random import Random

import pytest

from ecugen.functions.aebs import aebs
from ecugen.functions.aebs.aebs_availability import Memory
from ecugen.functions.aebs.aebs_signals import PERIOD_MS, TRACKS, Calibration, Kind, RadarStatus
from ecugen.functions.aebs.aebs_tracks import Approach, Threat
from tests.codegen.functions.aebs.aebs_inputs import sensed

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
        """`radar` gives the used slots for a time."""
        signals.setdefault("track_class", [Kind.PEDESTRIAN] * TRACKS)
        for period in range(round(seconds * 1000 / PERIOD_MS)):
            if (age := period % CYCLE_PERIODS) == 0:
                slots = radar(period * PERIOD_MS / 1000)
            if age < 2:
                inputs = sensed(speed, slots, fresh=age == 0, **signals)
            aebs.step(inputs, self.state, self.memory, CALIBRATION, self.outputs)
            self.warned |= self.outputs.aebs_warning
            self.braked |= self.outputs.aebs_braking
        return self

    def time_until(self, output, value, radar=nothing, **signals):
        """To the radar's cycle, within ten seconds."""
        for cycle in range(200):
            if getattr(self.outputs, output) == value:
                return 0.05 * cycle
            self.run(0.05, lambda _, cycle=cycle: radar(0.05 * cycle), **signals)
        return math.inf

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
    ecu.run(0.5, lambda t: obstacle(t + 0.6), indicator=True).run(1.4, lambda t: obstacle(t + 1.1))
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


def test_a_radar_that_has_been_calibrated_gets_its_whole_time_again():
    uncalibrated = {"radar_status": RadarStatus.UNCALIBRATED}
    ecu = Ecu().run(3, **uncalibrated).run(0.1)
    assert not ecu.run(13.9, **uncalibrated).outputs.aebs_fault_lamp
    assert ecu.run(0.2, **uncalibrated).outputs.aebs_fault_lamp


def test_a_press_that_switches_it_on_is_not_the_first_of_two():
    assert not Ecu().press().press().press().press().outputs.aebs_off_lamp


def test_a_switch_is_not_believed_during_a_fault():
    ecu = Ecu().press().run(0.5, speed=0.0, aebs_switch=True, fault=True)
    assert not ecu.outputs.aebs_off_lamp


@pytest.mark.parametrize(("speed", "acts"), [(1.4, False), (1.6, True)])
def test_no_reaction_starts_below_the_least_speed(speed, acts):
    assert Ecu().run(1, speed=speed).run(1, lambda t: {0: (2 - t, 0.0)}, speed).braked == acts


def test_the_warning_comes_first_even_when_braking_is_overdue():
    ecu, seen = Ecu().run(0.15, lambda t: {0: (15 - SPEED * t, 0.0)}), []
    for period in range(30):
        ecu.run(0.01, lambda _, period=period: {0: (12.75 - 0.15 * period, 0.0)})
        seen.append((ecu.outputs.aebs_warning, ecu.outputs.aebs_demand > 0))
    assert seen.count((True, False)) == 3 and (False, True) not in seen


def test_each_reaction_outlasts_its_object_by_the_dropout_and_its_own_time():
    distant = Ecu().run(0.4, lambda t: {0: (45 - SPEED * t, 0.0)})
    assert distant.time_until("aebs_warning", False) == pytest.approx(0.5 + 0.4, abs=0.06)
    near = Ecu().run(1.5, obstacle)
    assert near.time_until("aebs_braking", False) == pytest.approx(0.5 + 0.2, abs=0.06)


@pytest.mark.parametrize(("calm_s", "acts"), [(0.9, False), (1.5, True)])
def test_an_override_ends_a_second_after_the_threat(calm_s, acts):
    ecu = Ecu().run(1.0, obstacle, accelerator=100).run(calm_s)
    assert ecu.run(1.5, obstacle).braked == acts


@pytest.mark.parametrize(("speed", "goes_on"), [(1.9, True), (2.1, False)])
def test_a_stop_that_is_nearly_over_is_completed_without_the_object(speed, goes_on):
    ecu = Ecu().run(1.5, obstacle).run(1.5, speed=speed)
    assert ecu.outputs.aebs_braking == goes_on


@pytest.mark.parametrize(
    ("at_the_stop", "later", "held_s"),
    [
        (30, 21, math.inf),
        (30, 39, math.inf),
        (30, 19, 2),
        (30, 41, 2),
        (5, 1.5, math.inf),
        (5, 0, 2),
    ],
)
def test_the_hold_ends_after_its_time_once_the_accelerator_is_lifted_or_moved(
    at_the_stop, later, held_s
):
    ecu = Ecu().run(1.5, obstacle).run(0.3, speed=0.25, accelerator=at_the_stop)
    assert ecu.outputs.aebs_warning
    assert not ecu.run(0.1, speed=0.1, accelerator=at_the_stop).outputs.aebs_warning
    ended_s = ecu.time_until("aebs_braking", False, speed=0.0, accelerator=later)
    assert ended_s == pytest.approx(held_s, abs=0.11)


def test_a_kick_down_ends_a_reaction_that_has_outlasted_its_threat():
    ecu = Ecu().run(0.45, lambda t: obstacle(t - 0.4)).run(0.7)
    assert ecu.outputs.aebs_warning
    assert not ecu.run(0.02, accelerator=100).outputs.aebs_warning


def test_a_third_press_switches_it_on_again_at_once():
    assert not Ecu().press().press().press().outputs.aebs_off_lamp


@pytest.mark.parametrize("before_s", [0, 0.5, 6])
def test_an_indicator_that_was_set_before_the_threat_is_no_override(before_s):
    assert Ecu().run(before_s, indicator=True).run(1.5, obstacle, indicator=True).braked


@pytest.mark.parametrize("action", [{"indicator": True}, {"accelerator": 95.0}], ids=str)
@pytest.mark.parametrize(("lasts_s", "resumes"), [(0.05, True), (0.35, True), (0.45, False)])
def test_braking_goes_on_after_an_override_that_was_a_glitch(action, lasts_s, resumes):
    ecu = Ecu().run(1.5, obstacle)
    assert ecu.outputs.aebs_braking
    assert not ecu.run(lasts_s, lambda t: obstacle(t + 1.5), **action).outputs.aebs_braking
    assert ecu.run(0.1, lambda t: obstacle(t + 1.5 + lasts_s)).outputs.aebs_braking == resumes


def demand(slots, slowing, braking_ms=1280, last=0.0):
    state = aebs.State()
    state.motion.deceleration = slowing
    state.reaction = aebs.Reaction(aebs.Phase.BRAKING, phase_ms=braking_ms)
    for track, (threat, approach) in zip(state.objects.tracks, slots, strict=False):
        track.threat, track.approach = threat, copy(approach)
    aebs._sum_up(state.worst, state.objects)
    return aebs._demand(state, CALIBRATION, last)


def test_the_demand_is_the_greatest_need_with_a_reserve_and_the_shortfall():
    none, gentle = (Threat.NONE, Approach(0, 30, 9)), (Threat.CLOSING, Approach(0, 10, 50))
    hard = (Threat.BRAKE, Approach(slowing=2, speed=10, room=25))
    assert demand([hard, gentle, none], 5) == pytest.approx(1.25 * 6 + 2)
    assert demand([gentle, hard], 5) == pytest.approx(1.25 * 6 + 2)
    assert (demand([gentle], 5), demand([hard, (Threat.WARN, none[1])], 5)) == (5.1, 14)
    assert demand([gentle], 5, last=9) == 8.75


@pytest.mark.parametrize(
    ("needed", "braking_ms", "slowing", "wanted"),
    [
        (8, 30, 0, 6.5),
        (8, 40, 0, 14),
        (6.4, 130, 0, 5.1),
        (6.4, 150, 0, 14),
        (6, 396, 3.1, 5.1),
        (6, 396, 2.9, 13.7),
    ],
)
def test_the_demand_is_held_back_only_while_the_brakes_are_quick_and_there_is_room(
    needed, braking_ms, slowing, wanted
):
    assert demand([(Threat.BRAKE, Approach(needed, 0, 50))], slowing, braking_ms) == pytest.approx(
        wanted
    )
