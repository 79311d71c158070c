"""The compiled emergency braking in the plant: where it must act, and where it must not."""

import math

import pytest

from ecugen.files.resources import REFERENCE_MAP
from tests.codegen.functions.aebs.aebs_drives import (
    WALKING_KMH,
    car_ahead,
    crossing,
    cruising,
    started,
    watch,
)
from tests.support.plant_rig import VEHICLES
from tests.support.shared_files import ROOT

LOADS = pytest.mark.parametrize("laden", [False, True], ids=["unladen", "laden"])
BOTH = pytest.mark.parametrize("vehicle", VEHICLES)


def assert_stops_in_good_time(seen):
    assert seen.warning_ttc_s <= 3.0
    assert seen.lead_s >= 0.9
    assert seen.least_demand >= 5.0
    assert 0.3 <= seen.clearance_m <= 3.0


def approach(kind, kmh, vehicle, seed, laden):
    car = cruising(kmh, vehicle, f"{seed}/{kind}/{kmh}", laden)
    if kind == "crossing":
        crossing(car, side=(-1) ** (kmh + seed))
    else:
        car_ahead(car, 20 if kind == "moving" else 0)
    return watch(car, 7)


def assert_avoids(kind, seen):
    if kind == "crossing":
        assert seen.clearance_m > 0 and seen.lead_s >= 0
    else:
        assert_stops_in_good_time(seen)


@BOTH
@LOADS
@pytest.mark.parametrize(
    ("kind", "kmh"),
    [("stationary", 8), ("stationary", 60), ("moving", 28), ("crossing", 18), ("crossing", 60)],
)
def test_avoids_the_target_at_the_ends_of_the_speed_range(kind, kmh, vehicle, laden):
    assert_avoids(kind, approach(kind, kmh, vehicle, 0, laden))


@pytest.mark.long
@BOTH
@LOADS
@pytest.mark.parametrize(("kind", "least"), [("stationary", 10), ("moving", 30), ("crossing", 20)])
def test_avoids_it_at_every_speed(kind, least, vehicle, laden):
    for seed in range(3):
        for kmh in range(least, 61):
            assert_avoids(kind, approach(kind, kmh, vehicle, seed, laden))


def test_lets_go_once_it_is_slower_than_the_car_ahead():
    car = cruising(60)
    car_ahead(car, 20)
    seen = watch(car, 6.5)
    assert seen.brakings == 1 and 5 < seen.least_kmh < 20
    assert car.value("brake_demand") == 0


def test_lets_go_when_the_threat_is_gone_though_it_closes_on_a_distant_car():
    car = cruising(60)
    near = car_ahead(car)
    car.traffic.add("car", 150, speed_kmh=5)
    assert car.run(5, ("brake_demand", ">", 0))
    near.change_speed(100)
    seen = watch(car, 3)
    assert seen.least_kmh > 20 and car.value("brake_demand") == 0


@BOTH
@pytest.mark.parametrize("mps2", [2, 6])
def test_follows_quietly_and_then_stops_behind_a_car_that_brakes(vehicle, mps2):
    car = cruising(50, vehicle, laden=True)
    lead = car.traffic.add("car", 14, speed_kmh=50)
    assert watch(car, 4).quiet
    lead.change_speed(0, mps2)
    assert watch(car, 12).clearance_m >= 0.3


@pytest.mark.parametrize(("kmh", "grip", "most_kmh"), [(80, 0.9, 0), (120, 0.9, 75), (60, 0.4, 45)])
def test_brakes_without_a_break_beyond_the_regulation(kmh, grip, most_kmh):
    car = cruising(kmh)
    car.set_grip(grip)
    car_ahead(car)
    seen = watch(car, 5.5)
    assert seen.brakings == 1 and seen.lead_s >= 0.8 and seen.impact_kmh <= most_kmh


def test_brakes_at_once_for_a_car_that_appears_too_late_for_a_warning():
    car = cruising(50)
    car_ahead(car, ttc_s=1.2)
    appeared_s = car.time
    seen = watch(car, 3)
    assert seen.warning_s <= seen.braking_s < appeared_s + 0.6


@pytest.mark.parametrize("side", [1, -1])
def test_tells_its_own_lane_from_the_roadside_in_a_bend(side):
    car = cruising(50, radius_m=side * 120)
    car.traffic.add_beside_path("car", 70, -side * 1.0)
    assert watch(car, 6).quiet
    car.traffic.clear()
    car.traffic.add("car", 55, side * 14.9, side * 29)
    assert watch(car).clearance_m >= 0.3


@pytest.mark.parametrize("kmh", [20, 60, 100])
def test_passes_parked_cars_a_pedestrian_and_oncoming_traffic(kmh):
    car = cruising(kmh)
    for side in (1, -1):
        car_ahead(car, left_m=side * 3.15)
    car.traffic.add("pedestrian", kmh / 3.6 * 6, -2.1)
    car.traffic.add("car", kmh / 3.6 * 8 + 110, 2.5, 180, 50)
    seen = watch(car, 10)
    assert seen.quiet and seen.impact_kmh == 0


@pytest.mark.parametrize("meets_m", [-2.5, 2.5])
def test_leaves_a_pedestrian_who_will_be_past_or_not_yet_there(meets_m):
    car = cruising(40)
    crossing(car, meets_m=meets_m)
    assert watch(car, 4).brakings == 0


@BOTH
@pytest.mark.parametrize("kmh", [30, 50])
def test_does_not_brake_for_a_pedestrian_who_stops_at_the_kerb(vehicle, kmh):
    car = cruising(kmh, vehicle)
    slows_at_m = 2.75  # and stands 0.5 m on, a metre from the van's side
    crossing(car).change_speed(0, 2, after=4 - slows_at_m / (WALKING_KMH / 3.6))
    seen = watch(car, 6)
    assert seen.brakings == 0 and seen.clearance_m > 0.9


def test_leaves_a_driver_alone_who_brakes_enough():
    car = cruising(50)
    car_ahead(car)
    car.run(5, ("range", "<", 40))
    car.driver.brake(95, 500)
    seen = watch(car)
    assert seen.quiet and seen.least_kmh == 0 and seen.clearance_m < 17


def test_holds_the_car_until_the_foot_leaves_the_accelerator():
    car = cruising(40)
    car_ahead(car)
    car.run(12)
    assert car.value("speed") == 0 and car.value("brake_demand") >= 5
    assert not car.value("aebs_warning")
    car.driver.coast()
    car.run(0.2)
    assert car.value("brake_demand") == 0


def test_an_indicator_that_was_set_before_the_threat_is_no_override():
    car = cruising(40)
    car.controls.set("indicator", True)
    car_ahead(car)
    assert_stops_in_good_time(watch(car))


@pytest.mark.parametrize("kind", ["stationary", "crossing"])
def test_works_with_a_radar_that_gives_no_class_and_no_lateral_speed(kind, plain_radar):
    assert_avoids(kind, approach(kind, 40, plain_radar, 0, False))


@pytest.fixture(scope="module")
def plain_radar(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain-radar")
    lacking = ("track_class", "track_lateral_speed", "track_new", "track_across")
    lines = REFERENCE_MAP.read_text().splitlines(keepends=True)
    (folder / "map.toml").write_text("".join(x for x in lines if not x.startswith(lacking)))
    (folder / "reference.dbc").write_bytes(REFERENCE_MAP.with_suffix(".dbc").read_bytes())
    sedan = (ROOT / "examples" / "vehicles" / "m1-sedan.toml").read_text()
    (folder / "car.toml").write_text(f'map = "map.toml"\n{sedan}')
    return folder / "car.toml"


@pytest.mark.long
def test_an_hour_of_ghosts_on_an_empty_road_raises_nothing():
    car = started()
    car.driver.hold_speed(60)
    car.driver.hold_curve(math.inf)
    car.run(3600)
    assert car.waveform("aebs_warning").edges == ()


def test_stops_behind_a_near_car_that_brakes_hard_whatever_its_own_latency():
    for seed in range(8):
        car = cruising(50, "m1-sedan", seed, laden=True)
        car.traffic.add("car", 14, speed_kmh=50).change_speed(0, 6, after=4)
        assert watch(car).clearance_m >= 0.3


@pytest.mark.parametrize("left_m", [-2.4, 2.0])
def test_stops_for_a_car_that_stands_across_half_the_lane(left_m):
    car = cruising(50)
    car.traffic.add("car", 70, left_m, 90)
    assert watch(car).clearance_m >= 0.3


@pytest.mark.parametrize(("kmh", "mps2", "ttc_s"), [(60, 2, 2.1), (80, 2, 2.03), (120, -3, 1.95)])
def test_only_warns_a_driver_who_steers_into_a_bend_before_a_parked_car(kmh, mps2, ttc_s):
    car, mps = cruising(kmh), kmh / 3.6
    car_ahead(car)
    car.run(5, ("range", "<", ttc_s * mps))
    angle = math.degrees(mps2 / mps**2 * 2.78 * 15.5 * (1 + (mps / 35) ** 2))
    car.driver.steer(angle, 2 * abs(angle))
    seen = watch(car, 3)
    assert seen.brakings == 0 and seen.clearance_m > 0


@pytest.mark.parametrize("deg_s", [-2.5, 1.0])
def test_learns_an_offset_of_the_yaw_rate_on_the_move(deg_s):
    car = cruising(60)
    car.faults.offset("yaw_rate", deg_s)
    car.run(12)
    car_ahead(car)
    assert_stops_in_good_time(watch(car))


@pytest.mark.parametrize(
    ("signal", "error"), [("yaw_rate", 8), ("track_speed", -6), ("track_lateral_speed", 2)]
)
def test_an_error_that_is_not_learnt_lights_the_lamp_until_it_ends(signal, error):
    car = cruising(80)
    car.traffic.add("car", 30, speed_kmh=80)
    car.faults.offset(signal, error)
    assert watch(car, 20).quiet and car.value("aebs_fault_lamp")
    car.faults.repair()
    assert watch(car, 25).quiet and not car.value("aebs_fault_lamp")


@BOTH
@pytest.mark.parametrize(("kind", "kmh"), [("stationary", 40), ("moving", 58), ("crossing", 35)])
def test_avoids_the_target_laden_and_with_slow_brakes(kind, kmh, vehicle, slow_brakes):
    assert approach(kind, kmh, slow_brakes / f"{vehicle}.toml", 0, True).clearance_m > 0


@pytest.fixture(scope="module")
def slow_brakes(tmp_path_factory):
    folder, slow = tmp_path_factory.mktemp("slow-brakes"), "lag_s = 0.1\npump_kpa_per_s = 15000\n"
    for vehicle in VEHICLES:
        text = (ROOT / "examples" / "vehicles" / f"{vehicle}.toml").read_text()
        slowed = text.replace("[car.brakes]\n", f"[car.brakes]\n{slow}")
        (folder / f"{vehicle}.toml").write_text(slowed)
    return folder
