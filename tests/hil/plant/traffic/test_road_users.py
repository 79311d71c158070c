"""Road users, contact, and what the radar makes of them on the bus."""

import math

import numpy as np
import pytest

from ecugen.errors import InputError
from tests.hil.plant.traffic.radar_tracks import cruising, flag, lasting, tracks
from tests.support.plant_rig import started, watch


@pytest.mark.parametrize(("gap_m", "touches"), [(0.02, False), (-0.02, True)])
def test_contact_comes_from_the_outlines(gap_m, touches):
    simulation = cruising(50)
    left_m = (simulation.traffic.own_width_m + 1.8) / 2 + gap_m
    simulation.traffic.add("car", 20, left_m, speed_kmh=20)
    simulation.run(5)
    assert simulation.value("contact") == touches
    assert simulation.value("impact_speed") == pytest.approx(30 * touches, abs=0.3)
    simulation.traffic.clear()
    assert not simulation.value("contact")


def test_a_road_user_changes_speed_when_told():
    simulation = started()
    simulation.traffic.add("car", 12, speed_kmh=36).change_speed(0, 5, after=1)
    simulation.run(4)
    assert simulation.value("range") == pytest.approx(10 + 10 + 10, abs=0.05)


@pytest.mark.parametrize("radius_m", [math.inf, 120, -120])
def test_what_stands_beside_the_path_is_passed_at_that_gap(radius_m):
    simulation = cruising(50)
    simulation.driver.hold_curve(radius_m)
    simulation.run(15)
    simulation.traffic.add_beside_path("pedestrian", 60, -1.0)
    (clearance,) = watch(simulation, ["clearance"], 6)
    assert clearance.min() == pytest.approx(1.0, abs=0.1)


def test_the_radar_is_noisy_drops_out_and_changes_slots():
    simulation = started()
    simulation.traffic.add("car", 102)
    found = [track for track in tracks(simulation, 90) if track["DISTANCE"] > 90]
    distances = [track["DISTANCE"] for track in lasting(found)]
    assert np.mean(distances) == pytest.approx(100, abs=0.4)
    assert np.std(np.diff(distances)) / math.sqrt(2) == pytest.approx(0.12, rel=0.2)
    assert np.std([track["OFFSET"] for track in lasting(found)]) == pytest.approx(0.57, rel=0.2)
    assert len(found) == pytest.approx(90 / 0.05, abs=5)
    assert 0.02 < np.mean([not flag(track, "VALID") for track in found]) < 0.08
    assert len({track["slot"] for track in found}) > 2


def test_before_a_standing_car_there_is_clutter_of_one_cycle():
    found = tracks(started(), 20)
    assert 8 < len(found) < 40
    assert not lasting(found)


@pytest.mark.parametrize(
    ("kind", "ahead_m", "left_m", "seen"),
    [
        ("car", 150, 20, True),
        ("car", 170, 0, False),
        ("car", 100, 25, False),
        ("car", 30, 25, True),
        ("car", 20, 25, False),
        ("car", -10, 0, False),
        ("pedestrian", 70, 0, True),
        ("pedestrian", 90, 0, False),
    ],
)
def test_the_field_of_view(kind, ahead_m, left_m, seen):
    simulation = started()
    simulation.traffic.add(kind, ahead_m, left_m)
    assert bool(lasting(tracks(simulation, 0.5))) == seen


def test_a_blind_radar_sees_nothing_and_a_misaligned_one_sees_askew():
    simulation = started()
    simulation.traffic.add("car", 52)
    simulation.traffic.set_radar("BLIND")
    assert not tracks(simulation, 2)
    simulation.traffic.set_radar("MISALIGNED")
    offsets = [track["OFFSET"] for track in lasting(tracks(simulation, 2))]
    assert np.mean(offsets) == pytest.approx(50 * math.radians(4), abs=0.3)


@pytest.mark.parametrize(
    "order",
    [
        lambda scene: scene.add("lorry", 10),
        lambda scene: scene.add("car", math.nan),
        lambda scene: scene.add_beside_path("car", 10, math.inf),
        lambda scene: [scene.add("car", 10) for _ in range(9)],
        lambda scene: scene.set_radar("dirty"),
    ],
)
def test_a_wrong_order_is_bad_input(order):
    with pytest.raises(InputError):
        order(started().traffic)
