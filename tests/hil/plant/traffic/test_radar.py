"""What sets one radar apart from another, what hides from it, and its ghosts."""

import cmath
import math

import numpy as np
import pytest
from pytest import approx

from ecugen.errors import InputError
from ecuhil.plant.traffic.actions import After
from ecuhil.plant.traffic.scenario import Ego, FromCar, RoadUser, TrafficScenario
from tests.hil.plant.traffic.radar_tracks import cruising, flag, lasting, tracks
from tests.support.plant_rig import started


def column(found, name):
    return np.array([track[name] for track in found])


def place(simulation, *users):
    simulation.traffic.start(TrafficScenario("still", Ego(0, follows_road=False), users, After(1)))


def test_each_car_has_a_radar_with_a_latency_and_an_offset_of_its_own():
    delays, offsets = [], []
    for seed in range(12):
        simulation = started(seed=seed)
        simulation.traffic.add("car", 12)
        offsets.append(column(lasting(tracks(simulation, 5)), "DISTANCE").mean() - 10)
        simulation.traffic.clear()
        simulation.run(1)
        simulation.traffic.add("car", 12, speed_kmh=72)
        found = lasting(tracks(simulation, 2))
        delays.append(np.mean(column(found, "time") - 6 - (column(found, "DISTANCE") - 10) / 20))
    assert 0.06 < min(delays) < 0.09 and 0.11 < max(delays) < 0.15
    assert np.ptp(offsets) > 0.08 and np.abs(offsets).max() < 0.2


def test_the_echo_wanders_with_the_width_that_is_seen():
    def wander(*placed):
        simulation = started()
        simulation.traffic.add(*placed)
        offsets = column(lasting(tracks(simulation, 25)), "OFFSET")
        return math.sqrt(max(np.cov(offsets[1:], offsets[:-1])[0, 1], 0))

    assert wander("pedestrian", 6) < 0.04 < wander("car", 8) < 0.13 < wander("car", 8, 0, 90) < 0.3


@pytest.mark.parametrize(("heading_deg", "nearest_m"), [(0, 18), (90, 19.1), (-30, 17.82)])
def test_a_turned_car_is_reported_by_its_nearest_point_and_its_centre(heading_deg, nearest_m):
    simulation = started()
    simulation.traffic.add("car", 20, 2, heading_deg)
    found = lasting(tracks(simulation, 5))
    assert column(found, "DISTANCE").mean() == approx(nearest_m, abs=0.2)
    assert column(found, "OFFSET").mean() == approx(2, abs=0.25)


@pytest.mark.parametrize(
    ("nearer", "further", "seen"),
    [
        (("car", 20, 0), ("car", 40, 0), False),
        (("car", 20, 0), ("car", 40, 1.0), False),
        (("car", 20, 0), ("car", 40, 2.0), True),
        (("car", 20, 0), ("car", 40, -3.5), True),
        (("car", 20, 0, 90), ("car", 40, 2.5), False),
        (("car", 6, 0), ("car", 30, 0, 90), False),
        (("car", 25, 0), ("car", 30, 0, 90), True),
        (("car", 20, -3), ("pedestrian", 24, -3.5), False),
        (("car", 20, -3), ("pedestrian", 24, -1.5), True),
        (("pedestrian", 3, 0), ("car", 40, 0), True),
        (("pedestrian", 10, 0), ("pedestrian", 20, 0), False),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_the_nearer_hides_the_further(nearer, further, seen, order):
    simulation = started()
    for placed in (nearer, further)[::order]:
        simulation.traffic.add(*placed)
    distances = column(lasting(tracks(simulation, 0.4)), "DISTANCE")
    assert (distances < nearer[1] + 0.5).any()
    assert (distances > nearer[1] + 1).any() == seen


def test_a_long_lorry_hides_nothing_that_is_on_our_side_of_it():
    simulation = started()
    lorry = RoadUser("car", FromCar(12, 4), size_m=(18, 2.5))
    place(simulation, lorry, RoadUser("pedestrian", FromCar(10, 2)))
    assert "Pedestrian" in map(str, column(tracks(simulation, 0.5), "CLASS"))


def test_a_car_is_found_as_the_one_before_it_clears_the_view():
    simulation = started()
    simulation.traffic.add("car", 20, 0, 90, speed_kmh=3.6)
    simulation.traffic.add("car", 42)
    first = next(track for track in lasting(tracks(simulation, 4)) if track["DISTANCE"] > 30)
    assert first["time"] == approx(2.0, abs=0.2)


def test_a_road_user_can_have_a_slot_to_itself():
    simulation = started()
    simulation.traffic.add("car", 30, 10)
    held = lasting(tracks(simulation, 0.4))[-1]["slot"]
    place(simulation, RoadUser("car", FromCar(30, 10)), RoadUser("car", FromCar(102), slot=held))
    simulation.run(0.2)
    found = tracks(simulation, 20)
    assert all((track["slot"] == held) == (track["DISTANCE"] > 90) for track in found)
    assert sum(track["slot"] == held for track in found) == 400
    simulation.faults.glitch("track_distance", -50, for_s=0.05, index=held)
    struck = [track["DISTANCE"] for track in tracks(simulation, 0.15) if track["slot"] == held]
    assert struck == approx([50, 100, 100], abs=1) and not simulation.delivery.losses
    for slots in ([16], [-1], [3, 3]):
        with pytest.raises(InputError, match="no free slot"):
            place(simulation, *(RoadUser("car", FromCar(9), slot=slot) for slot in slots))


def test_under_way_standing_ghosts_last_beside_the_road():
    found = lasting(tracks(cruising(50), 60))
    assert len(found) > 30 and set(map(str, column(found, "CLASS"))) == {"Unknown"}
    assert abs(column(found, "OFFSET")).min() > 2.5
    assert column(found, "SPEED") == approx(-50 / 3.6, abs=0.4)


@pytest.mark.parametrize(("radius_m", "kmh"), [(25, 30), (-40, 40), (150, 70)])
def test_no_ghost_that_comes_by_itself_lies_on_the_circle_that_we_drive(radius_m, kmh):
    simulation = cruising(kmh)
    simulation.driver.hold_curve(radius_m)
    (ghost, *_), body = simulation._world.radar.ghosts.all, simulation._world.chassis.body
    simulation.run(15)
    course = cmath.rect(1, body.heading_rad + body.side_slip_rad)
    centre, gaps = complex(body.x_m, body.y_m) + 1j * radius_m * course, []
    for _ in range(6000):
        simulation.run(0.2)
        if ghost.actor.present:
            gaps.append(abs(complex(ghost.actor.x_m, ghost.actor.y_m) - centre) - abs(radius_m))
    assert len(gaps) > 100 and np.abs(gaps).min() > 2.9


def test_a_rail_mirrors_the_car_ahead():
    simulation = cruising(50)
    simulation.traffic.add("car", 32, speed_kmh=50)
    cars = [track for track in lasting(tracks(simulation, 40)) if track["CLASS"] == "Car"]
    images = [track for track in cars if abs(track["OFFSET"]) > 1.5]
    assert 40 < len(images) < len(cars) / 2
    assert abs(column(images, "OFFSET")).min() > 4
    assert column(images, "DISTANCE") == approx(30, abs=1)
    assert column(images, "SPEED") == approx(0, abs=0.4)


@pytest.mark.parametrize(("kind", "name"), [(None, "Unknown"), ("pedestrian", "Pedestrian")])
def test_a_ghost_made_on_purpose_moves_lasts_and_cannot_be_hit(kind, name):
    simulation = started()
    simulation.traffic.add_ghost(30, 0.5, speed_kmh=-36, for_s=2, kind=kind)
    found = lasting(tracks(simulation, 4))
    assert np.ptp(column(found, "time")) == approx(1.9, abs=0.11)
    assert column(found, "DISTANCE") == approx(31 - 10 * column(found, "time"), abs=0.8)
    assert column(found, "OFFSET").mean() == approx(0.5, abs=0.15) and found[-1]["CLASS"] == name
    assert not (simulation.value("contact") or simulation.delivery.losses)


@pytest.mark.parametrize("after_s", [0, 0.002, 0.02, 0.048])
def test_the_briefest_ghost_is_reported_once(after_s):
    simulation = started()
    simulation.run(after_s)
    simulation.traffic.add_ghost(100, 0, for_s=0)
    (found,) = (track for track in tracks(simulation, 0.5) if track["DISTANCE"] > 90)
    assert flag(found, "NEW") and not simulation.delivery.losses


@pytest.mark.parametrize(("ahead_m", "status"), [(-5, "OK"), (200, "OK"), (30, "BLIND")])
def test_a_ghost_that_is_never_seen_is_a_lost_stimulus(ahead_m, status):
    simulation = started()
    simulation.traffic.set_radar(status)
    simulation.traffic.add_ghost(ahead_m, 0, for_s=0.5)
    simulation.run(1)
    assert "never got a ghost" in simulation.delivery.losses["track_distance"]


@pytest.mark.parametrize(
    ("order", "words"),
    [
        (lambda traffic: traffic.add_ghost(math.nan, 0), "finite numbers"),
        (lambda traffic: traffic.add_ghost(9, 0, for_s=-1), "no duration"),
        (lambda traffic: traffic.add_ghost(9, 0, kind="lorry"), "no kind of object"),
        (lambda traffic: [traffic.add_ghost(9, 0) for _ in range(5)], "4 ghosts at most"),
    ],
)
def test_a_wrong_ghost_is_bad_input(order, words):
    with pytest.raises(InputError, match=words):
        order(started().traffic)
