"""The tracker: what it makes of reports, against the objects that they were made from."""

import pytest

from ecugen.functions.aebs.aebs_motion import Motion
from ecugen.functions.aebs.aebs_path import Path
from ecugen.functions.aebs.aebs_radar_check import RadarCheck
from ecugen.functions.aebs.aebs_signals import TRACKS, Kind
from ecugen.functions.aebs.aebs_tracks import Track, Tracks
from tests.codegen.functions.aebs.aebs_inputs import sensed

ALL = [True] * TRACKS


class Radar:
    def __init__(self, speed=0.0, slowing=0.0, latency=0.0):
        self.objects, self.latency = Tracks(), latency
        self.motion = Motion(speed=speed, deceleration=slowing)
        self.path = Path()

    def report(self, slots, then_s=0.04, **signals):
        inputs = sensed(self.motion.speed, slots, **signals)
        for slot in slots:
            self.objects.unread[slot] = True
            self.objects.match(slot, inputs, self.motion, self.latency)
        self.objects.advance(0, inputs, self.motion, self.path, self.latency)
        return self.wait(then_s)

    def wait(self, seconds):
        inputs = sensed(self.motion.speed, fresh=False)
        for _ in range(round(seconds * 100)):
            self.objects.advance(0, inputs, self.motion, self.path, self.latency)
        return self

    def follow(self, cycles, slots_at, **signals):
        for cycle in range(cycles):
            self.report(slots_at(0.05 * cycle), **signals)
        return self

    @property
    def tracks(self):
        return [track for track in self.objects.tracks if track.reports]


def test_a_first_report_is_brought_up_to_date_and_inherits_nothing():
    radar = Radar(speed=20, slowing=5, latency=0.1)
    radar.objects.tracks[0] = Track(
        confirmed=True, deceleration=5, lateral_speed=5, on_course_ms=120, seen_drift=1, repeats=3
    )
    [track] = radar.report({2: (50, 1.5, -8)}, then_s=0).tracks
    offsets = dict.fromkeys(("offset", "offset_trail", "last_offset"), 1.5)
    assert track == Track(1, slot=2, distance=49.2, distance_trail=50, closing=7.5, **offsets)


def test_a_report_moves_a_track_part_of_the_way():
    [track] = Radar().report({0: (50, 1, 0)}).report({0: (50.8, 1.4, 0.5)}, then_s=0).tracks
    found = track.distance, track.offset, -track.closing, track.deceleration, track.lateral_speed
    assert found == pytest.approx((50.3, 1.15, 0.25, -1, 0.3))


@pytest.mark.parametrize("wild", [2.5, -2.5])
def test_one_wild_report_does_not_look_like_braking(wild):
    [track] = Radar().report({0: (50, 0, 0)}).report({0: (50, 0, wild)}, then_s=0).tracks
    assert track.deceleration == (-1.5 if wild > 0 else 1.5)


@pytest.mark.parametrize(("slowing", "found"), [(6, 6), (-2, -2), (14, 12), (-6, -4)])
def test_a_lead_cars_deceleration_is_found_within_what_a_car_can_do(slowing, found):
    radar = Radar(speed=30).follow(30, lambda t: {0: (60 - slowing * t**2 / 2, 0, -slowing * t)})
    [track] = radar.tracks
    assert track.deceleration == pytest.approx(found, abs=0.1)


@pytest.mark.parametrize("measured", [True, False])
def test_a_track_moves_on_through_a_dropout(measured):
    told = {"track_lateral_speed": [1.5] * TRACKS, "track_lateral_speed_present": ALL}
    radar = Radar(speed=10).follow(
        80, lambda t: {0: (60 - 10 * t, 1.5 * t - 6)}, **told if measured else {}
    )
    [track] = radar.wait(0.41).tracks
    assert (track.distance, track.offset) == pytest.approx((16, 0.6), abs=0.02)


@pytest.mark.parametrize(("reports", "lasts_s"), [(1, 0.13), (3, 0.13), (4, 0.5), (9, 0.5)])
def test_a_confirmed_track_outlasts_a_longer_silence(reports, lasts_s):
    radar = Radar().follow(reports, lambda _: {0: (50, 0)})
    assert radar.wait(lasts_s - 0.05).tracks
    assert not radar.wait(0.01).tracks


@pytest.mark.parametrize(("slot", "gate"), [(1, 4.0), (0, 7.0)], ids=["other-slot", "same-slot"])
@pytest.mark.parametrize("error", [(1, 0, 0), (0, 0.5, 0), (0, 0, -1), (0.4, -0.15, 0.3)], ids=str)
@pytest.mark.parametrize(("share", "fits"), [(0.97, True), (1.03, False)])
def test_a_report_fits_within_a_gate_that_is_wider_in_its_own_slot(slot, gate, error, share, fits):
    error = (error[0], error[1] * (2 - slot), error[2])  # in its own slot, an offset counts half
    first = [each + share * gate * off for each, off in zip((32, 3, 10), error, strict=True)]
    radar = Radar(speed=20).report({0: (first[0], first[1], first[2] - 20)}, then_s=0)
    assert len(radar.report({slot: (32, 3, -10)}).tracks) == (1 if fits else 2)


@pytest.mark.parametrize("distances", [(50, 53), (53, 50)])
def test_a_report_goes_to_the_track_that_it_fits_best_and_a_track_takes_only_one(distances):
    radar = Radar().report({slot: (distance, 0) for slot, distance in enumerate(distances)})
    radar.report({5: (52, 0), 6: (52.5, 0)})
    assert {track.slot: round(track.distance) for track in radar.tracks} == {5: 53, 6: 51}


@pytest.mark.parametrize(
    ("slots", "new", "tracks"),
    [([1], [1], 1), ([1, 0], [1], 2), ([1, 0], [1, 0], 2), ([0], [0], 1)],
    ids=["moved", "beside-the-old-one", "both-new", "renewed"],
)
def test_a_new_object_takes_over_no_track_that_the_radar_still_holds(slots, new, tracks):
    radar, flags = Radar().report({0: (50, 0)}), [slot in new for slot in range(TRACKS)]
    radar.report(dict.fromkeys(slots, (50, 0)), track_new=flags)
    assert len(radar.tracks) == tracks
    assert radar.tracks[0].slot == (0 if new == [1] and 0 in slots else slots[0])


def test_an_object_that_changes_slot_in_the_middle_of_a_burst_keeps_its_track():
    radar, new = Radar().follow(4, lambda _: {9: (50, 0)}), [slot == 0 for slot in range(TRACKS)]
    half_sent = sensed(0, {0: (50, 0), 9: (50, 0)}, track_new=new)
    for inputs in (half_sent, sensed(0, {0: (50, 0)}, fresh=False, track_new=new)):
        radar.objects.match(0, inputs, radar.motion, 0)
        radar.objects.advance(0, inputs, radar.motion, radar.path, 0)
    assert [(track.slot, track.reports) for track in radar.tracks] == [(0, 5)]


@pytest.mark.parametrize("slot", [0, 1])
def test_a_slot_that_is_flagged_as_new_has_no_wider_gate(slot):
    radar = Radar().report({slot: (37, 0)})
    assert len(radar.report({slot: (32, 0)}, track_new=ALL).tracks) == 2


def crowd(without=()):
    return {slot: (20 + 12 * slot, 0) for slot in range(TRACKS) if slot not in without}


@pytest.mark.parametrize(("missed_s", "replaced"), [(0.08, False), (0.09, True)])
@pytest.mark.parametrize("slot", [0, 9])
def test_with_no_track_free_only_one_that_has_missed_a_cycle_makes_room(slot, missed_s, replaced):
    radar = Radar().follow(4, lambda _: crowd()).report(crowd([slot]), then_s=missed_s - 0.05)
    radar.report({slot: (5, 20)}, then_s=0)
    assert sum(track.reports >= 4 for track in radar.tracks) == TRACKS - replaced
    assert (radar.tracks[slot].offset == 20) == replaced
    assert sum(track.offset for track in radar.tracks) == 20 * replaced


def test_the_track_that_has_been_silent_for_longest_makes_room():
    radar = Radar().follow(4, lambda _: crowd()).report(crowd([4])).report(crowd([2, 4, 6]), 0.05)
    assert radar.report({6: (10, 20)}).tracks[4].offset == 20


@pytest.mark.parametrize("slot", [4, 5], ids=["in-its-turn", "out-of-turn"])
def test_a_report_is_read_once(slot):
    objects, motion = Tracks(), Motion()
    for turn in [0, 1, 2, 3] * 2:
        inputs = sensed(0, {slot: (50, 0)}, fresh=objects == Tracks())
        if slot % 4 == turn:
            objects.match(slot, inputs, motion, 0)
        objects.advance(turn, inputs, motion, Path(), 0)
    assert sum(track.reports for track in objects.tracks) == 1


@pytest.mark.parametrize(
    ("kind", "classifies", "reports"),
    [(Kind.PEDESTRIAN, True, 4), (Kind.UNKNOWN, False, 10), (Kind.UNKNOWN, True, 60)],
)
def test_an_object_without_a_class_must_last_longer(kind, classifies, reports):
    told = {"track_class": [kind] * TRACKS, "track_class_present": classifies}
    radar = Radar().follow(reports - 1, lambda _: {0: (50, 0)}, **told)
    assert not radar.tracks[0].confirmed
    assert radar.report({0: (50, 0)}, **told).tracks[0].confirmed
    assert not radar.wait(0.5).objects.tracks[0].confirmed


def test_without_a_flag_too_a_ghost_takes_no_track_that_the_radar_still_holds():
    radar = Radar().follow(4, lambda _: {8: (30, 1.6)}).report({0: (30, 0.2), 8: (30, 1.6)})
    assert {track.slot: track.offset for track in radar.tracks} == {8: 1.6, 0: 0.2}


def told_sideways(mps):
    return {"track_lateral_speed": [mps] * TRACKS, "track_lateral_speed_present": ALL}


def test_the_positions_alone_give_both_speeds():
    radar = Radar().follow(60, lambda t: {0: (50 - 2 * t, t, 0)}, **told_sideways(0))
    [track] = radar.tracks
    assert (track.seen_closing, track.seen_drift) == pytest.approx((2, 1), rel=0.03)


def test_our_own_turning_is_no_drift():
    radar = Radar(speed=10)
    radar.path = Path(curvature=0.01, arm=4)
    [track] = radar.follow(60, lambda t: {0: (50 - 10 * t, (54 - 10 * t) ** 2 / 200)}).tracks
    assert track.seen_drift == pytest.approx(0, abs=0.1)


def checked(radar, check, seconds, report):
    """`report` gives the slots and the lateral speed for a cycle's number."""
    for cycle in range(round(seconds * 20)):
        slots, sideways = report(cycle)
        for track in radar.report(slots, **told_sideways(sideways)).tracks:
            check.look_at(track)
        check.end_round()
    return check.implausible


@pytest.mark.parametrize(
    ("report", "implausible"),
    [
        pytest.param(lambda n: ({0: (50, 0, 0)}, 0), False, id="free-of-noise"),
        pytest.param(lambda n: ({0: (50, n % 2 / 10, 0)}, n % 2 / 10), False, id="noisy"),
        pytest.param(lambda n: ({0: (50, 0, -1.9)}, 0), False, id="speed-a-little-off"),
        pytest.param(lambda n: ({0: (50, 0, -2.1)}, 0), True, id="speed-off"),
        pytest.param(lambda n: ({0: (50 + n / 10, 0, 0)}, 0), True, id="distance-drifts"),
        pytest.param(lambda n: ({0: (50, n % 2 / 10, 0)}, 1), True, id="lateral-speed-off"),
        pytest.param(lambda n: ({0: (50, 0, 0)}, n % 2 / 10), True, id="offset-frozen"),
        pytest.param(lambda n: ({0: (50, 0, 0), 1: (80, 0, -5)}, 0), False, id="one-of-two"),
    ],
)
def test_a_lasting_disagreement_is_a_fault_until_tracks_agree_again(report, implausible):
    check = RadarCheck()
    assert not checked(Radar(), RadarCheck(), 4, report)
    assert checked(Radar(), check, 7, report) == implausible
    assert checked(Radar(), check, 4, lambda _: ({0: (50, 0, 0)}, 0)) == implausible
    assert not checked(Radar(), check, 5, lambda _: ({0: (50, 0, 0)}, 0))


@pytest.mark.parametrize(("jumps_at", "left_m"), [(1, 0.1), (16, 1.5)])
def test_only_the_first_reports_errors_are_soon_forgotten(jumps_at, left_m):
    radar = Radar().follow(jumps_at, lambda _: {0: (50, 0, 0)}, **told_sideways(0))
    [track] = radar.follow(
        32, lambda _: {0: (50, 1 + jumps_at // 16, 0)}, **told_sideways(0)
    ).tracks
    assert track.unexplained == pytest.approx(left_m, abs=0.1)


@pytest.mark.parametrize(
    ("closing", "offset", "left_m"), [(2.1, 1.9, 2.0), (1.9, 1.9, 0.2), (2.1, 2.1, 0.2)]
)
def test_a_jump_to_straight_ahead_is_kept_while_we_close_on_the_object(closing, offset, left_m):
    def reports(t):
        return {0: (50 - closing * t, offset - 2 * (t <= 1), -closing)}

    [track] = Radar().follow(190, reports, **told_sideways(0)).tracks
    assert track.unexplained == pytest.approx(left_m, abs=0.1)


def test_an_object_that_takes_over_a_young_ghosts_slot_is_no_fault():
    told = {"track_lateral_speed_present": ALL}
    radar = Radar(speed=10).follow(6, lambda t: {0: (55 - 10 * t, -5, -10)}, **told)
    [track] = radar.follow(25, lambda t: {0: (52 - 10 * t, 0, -10)}, **told).tracks
    assert (track.offset, track.unexplained, track.reports) == (0, 0, 25)
