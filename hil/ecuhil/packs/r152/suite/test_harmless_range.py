"""Emergency braking beyond UN R152: ranges of harmless traffic, for which it must not brake."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Literal

from ecuhil import Bench
from ecuhil.analysis.unwanted_braking import unwanted_braking
from ecuhil.bench import ignition
from ecuhil.bench.ranges.over import over
from ecuhil.packs.r152 import procedures
from ecuhil.packs.r152.harmless import parameters as ranges
from ecuhil.packs.r152.harmless.unbraked import unbraked
from ecuhil.packs.r152.judges.run import KMH_PER_MPS
from ecuhil.packs.r152.traffic import CAR_LENGTH_M, CAR_WIDTH_M
from ecuhil.plant.traffic.actions import After, LaneChange, SpeedChange
from ecuhil.plant.traffic.scenario import (
    SIZES,
    Bend,
    Ego,
    OnRoad,
    RoadUser,
    Section,
    Straight,
    TrafficScenario,
)

Kind = Literal["car", "pedestrian"]

RATE_HZ = 100
LANE_M = 3.5
APPROACH_S, AFTERWARDS_S = 4.0, 1.0
RUN_UP_S, SETTLING_S = 90.0, 6.0
WALKING_KMH, HALTING_MPS2 = 5.0, 2.0
TIGHTEST_ROAD_M = 30.0
WHEELS = [f"wheel_speed_{corner}" for corner in ("fl", "fr", "rl", "rr")]
RACING_MPS = 45.0  # the driver lifts, as a rev limiter would
TRACTION_MPS2 = 6.0  # of one axle, for a grip of 1
# Until about this long before an object is reached, braking for it can wait. So a bend that begins
# later, or a pedestrian who stops later, cannot be told from a threat.
UNDECIDED_S, STOPPED_BY_S = 2.0, 1.5
GLITCH_S, DRIFT_S = 0.3, 1.0
ONCOMING_KMH, WELL_IN_SIGHT_M = 80.0, 100.0


def _cruise(bench: Bench, kmh: float) -> float:
    """Returns the speed in m/s, which is lower where the car has not the power."""
    procedures.declaration(bench)
    ignition.start_healthy(bench, "aebs_fault_lamp")
    bench.driver.hold_speed(kmh)
    bench.wait(RUN_UP_S, until=("time_at_speed", ">", 1.0))
    return bench.value("speed") / KMH_PER_MPS


@contextmanager
def _unbraked(bench: Bench) -> Iterator[None]:
    flags = procedures.declaration(bench).warning_flags
    bench.require_healthy("aebs_fault_lamp")
    with bench.record("harmless", ["speed", "contact", "brake_demand", *flags], RATE_HZ) as run:
        yield
    bench.judge(unbraked, run.trace, flags)


def _start(
    bench: Bench, users: Sequence[RoadUser], road: Sequence[Section] = (), *changes: LaneChange
) -> None:
    driver = Ego(bench.value("speed"), changes, holds_speed=True)
    bench.traffic.start(TrafficScenario("harmless", driver, users, After(0), road))


def _pass(
    bench: Bench,
    seconds: float,
    users: Sequence[RoadUser],
    road: Sequence[Section] = (),
    *changes: LaneChange,
) -> None:
    with _unbraked(bench):
        _start(bench, users, road, *changes)
        bench.wait(seconds + AFTERWARDS_S)


def _beside(bench: Bench, kind: Kind, gap_m: float) -> float:
    """From our axis to its centre."""
    return (bench.traffic.own_width_m + SIZES[kind][1]) / 2 + gap_m


def _lead(mps: float, headway_s: float) -> RoadUser:
    return RoadUser("car", OnRoad(headway_s * mps + CAR_LENGTH_M / 2), mps * KMH_PER_MPS)


@over(ranges.WHEELSPIN)
def test_wheelspin_behind_a_car_that_draws_away(
    bench: Bench,
    speed_kmh: float,
    grip: float,
    pedal_percent: float,
    pressed_s: float,
    headway_s: float,
) -> None:
    mps, mps2 = _cruise(bench, speed_kmh), TRACTION_MPS2 * grip
    bench.set_grip(grip)
    with _unbraked(bench):
        ahead_m = headway_s * mps + CAR_LENGTH_M / 2
        lead = bench.traffic.add("car", ahead_m, speed_kmh=mps * KMH_PER_MPS)
        bench.wait(1.0)
        # Spinning wheels go on driving the car after the pedal is lifted.
        lead.change_speed((mps + mps2 * (pressed_s + APPROACH_S)) * KMH_PER_MPS, mps2)
        bench.driver.accelerate(pedal_percent)
        lifted = bench.time + pressed_s
        while bench.time < lifted and max(map(bench.value, WHEELS)) < RACING_MPS:
            bench.wait(0.05)
        bench.driver.coast()
        bench.wait(APPROACH_S)


@over(ranges.BEND_ENTRY)
def test_a_car_parked_beyond_the_start_of_a_bend(
    bench: Bench,
    speed_kmh: float,
    bend_mps2: float,
    side: int,
    parked: str,
    into_bend_s: float,
    gap_m: float,
) -> None:
    """Early in the bend it is clear of the straight line too. Later, it may lie dead ahead."""
    mps = _cruise(bench, speed_kmh)
    radius_m, aside_m = mps**2 / bend_mps2, _beside(bench, "car", gap_m)
    along_m = into_bend_s * mps + CAR_LENGTH_M / 2
    if parked == "outside":
        if into_bend_s < UNDECIDED_S:
            aside_m = (radius_m + aside_m) / math.cos(along_m / radius_m) - radius_m
        aside_m = -aside_m
    car = RoadUser("car", OnRoad(APPROACH_S * mps + along_m, side * aside_m))
    road = Straight(APPROACH_S * mps), Bend(side * radius_m)
    _pass(bench, APPROACH_S + into_bend_s, [car], road)


@over(ranges.GHOST)
def test_a_ghost_beside_the_road(
    bench: Bench,
    speed_kmh: float,
    kind: Kind | None,
    side: int,
    gap_m: float,
    ahead_s: float,
    lasts_s: float,
    parked_beyond: bool,
) -> None:
    mps = _cruise(bench, speed_kmh)
    aside_m = _beside(bench, kind or "pedestrian", gap_m)
    with _unbraked(bench):
        if parked_beyond:
            bench.traffic.add("car", (ahead_s + 1) * mps + 2, side * (aside_m + CAR_WIDTH_M))
        bench.wait(1.0)
        # Its centre may be anywhere in the radar's field.
        ahead_m = max(ahead_s * mps, 2 * aside_m)
        bench.traffic.add_ghost(min(ahead_m, 55.0), side * aside_m, for_s=lasts_s, kind=kind)
        bench.wait(ahead_s + AFTERWARDS_S)


@over(ranges.CLOSE_PASS)
def test_a_close_pass(
    bench: Bench,
    speed_kmh: float,
    kind: Kind,
    side: int,
    gap_m: float,
    pace: float,
    bend_mps2: float,
) -> None:
    mps = _cruise(bench, speed_kmh)
    road: list[Section] = []
    if bend_mps2:
        radius_m = max(mps**2 / abs(bend_mps2), TIGHTEST_ROAD_M)
        road = [Straight(mps), Bend(math.copysign(radius_m, bend_mps2))]
        # In a bend, the rear cuts the corner and the front swings out.
        gap_m += CAR_LENGTH_M**2 / radius_m
    kmh = pace * (speed_kmh if kind == "car" else WALKING_KMH)
    ahead_m = SETTLING_S * (mps - kmh / KMH_PER_MPS) + CAR_LENGTH_M
    start = OnRoad(ahead_m, side * _beside(bench, kind, gap_m), 180 * (kmh < 0))
    _pass(bench, SETTLING_S + AFTERWARDS_S, [RoadUser(kind, start, abs(kmh))], road)


def _clear_after(bench: Bench, change_s: float) -> float:
    """When a lane change has opened a gap at the side."""
    return change_s * math.acos(1 - 2 * _beside(bench, "car", 0.25) / LANE_M) / math.pi


@over(ranges.OVERTAKING)
def test_overtaking(
    bench: Bench, speed_kmh: float, closing_kmh: float, side: int, change_s: float, spare_s: float
) -> None:
    mps, closing = _cruise(bench, speed_kmh), closing_kmh / KMH_PER_MPS
    reached_s = AFTERWARDS_S + _clear_after(bench, change_s) + spare_s
    start = OnRoad(reached_s * closing + CAR_LENGTH_M / 2)
    slower = RoadUser("car", start, (mps - closing) * KMH_PER_MPS)
    pulls_out = LaneChange(side * LANE_M, change_s * mps, when=After(AFTERWARDS_S))
    _pass(bench, reached_s, [slower], (), pulls_out)


@over(ranges.LEAD_LEAVES)
def test_a_slower_car_leaves_the_lane(
    bench: Bench,
    speed_kmh: float,
    closing_kmh: float,
    manner: str,
    side: int,
    briskness_mps2: float,
    spare_s: float,
) -> None:
    mps = _cruise(bench, speed_kmh)
    its = mps - closing_kmh / KMH_PER_MPS
    actions, path = list[LaneChange](), list[Section]()
    if manner == "changes-lane":
        change_s = math.pi * math.sqrt(LANE_M / 2 / briskness_mps2)
        actions = [LaneChange(side * LANE_M, change_s * its, when=After(AFTERWARDS_S))]
        reached_s = AFTERWARDS_S + _clear_after(bench, change_s) + spare_s
        gained_m = reached_s * (mps - its)
    else:
        radius_m = max(its**2 / briskness_mps2, 2 * LANE_M)
        path = [Straight(AFTERWARDS_S * its), Bend(side * radius_m, radius_m * math.pi / 2)]
        turned = math.acos(1 - LANE_M / radius_m)  # by then even its rear has left
        clear_s = AFTERWARDS_S + turned * radius_m / its
        reached_s = clear_s + spare_s
        gained_m = clear_s * mps - AFTERWARDS_S * its - radius_m * math.sin(turned)
        gained_m += spare_s * (mps - its * math.cos(turned))
    start = OnRoad(gained_m + CAR_LENGTH_M / 2)
    _pass(bench, reached_s, [RoadUser("car", start, its * KMH_PER_MPS, actions, path)])


@over(ranges.PEDESTRIAN)
def test_a_pedestrian_who_stays_clear(
    bench: Bench, speed_kmh: float, manner: str, side: int, walking_kmh: float, gap_m: float
) -> None:
    mps, walking = _cruise(bench, speed_kmh), walking_kmh / KMH_PER_MPS
    aside_m = (bench.traffic.own_width_m + SIZES["pedestrian"][0]) / 2 + gap_m
    walks_s, actions = APPROACH_S, []
    if manner == "is-past":
        aside_m = -aside_m
    elif manner == "stops":
        walks_s -= STOPPED_BY_S + walking / HALTING_MPS2
        actions = [SpeedChange(0, HALTING_MPS2, when=After(walks_s))]
        aside_m += walking**2 / (2 * HALTING_MPS2)
    else:  # he passes behind our rear
        walks_s += 1.5 * CAR_LENGTH_M / mps
    start = OnRoad(APPROACH_S * mps, side * (aside_m + walks_s * walking), -90 * side)
    _pass(bench, APPROACH_S, [RoadUser("pedestrian", start, walking_kmh, actions)])


@over(ranges.SLOPE)
def test_a_gradient_and_a_bank(
    bench: Bench,
    speed_kmh: float,
    gradient_percent: float,
    bank_percent: float,
    kind: Kind,
    gap_m: float,
    headway_s: float,
) -> None:
    _cruise(bench, speed_kmh)
    bench.set_gradient(gradient_percent)
    bench.set_bank(bank_percent)
    bench.wait(SETTLING_S)
    bench.wait(RUN_UP_S, until=("time_at_speed", ">", 1.0))
    mps, aside_m = bench.value("speed") / KMH_PER_MPS, _beside(bench, kind, gap_m)
    standing = [RoadUser(kind, OnRoad(APPROACH_S * mps, side * aside_m)) for side in (1, -1)]
    _pass(bench, APPROACH_S, [_lead(mps, headway_s), *standing])


@over(ranges.WRONG_INPUT)
def test_a_wrong_input_behind_a_car_and_past_others(
    bench: Bench,
    signal: str,
    error: str,
    size: float,
    sign: int,
    before_s: float,
    speed_kmh: float,
    gap_m: float,
    headway_s: float,
) -> None:
    if not bench.has(signal):
        bench.not_applicable(f"The ECU has no input {signal}.")
    index = 0 if signal == "wheel_speed" else None
    bench.require_fault(signal, "offset", index)
    mps, aside_m = _cruise(bench, speed_kmh), _beside(bench, "car", gap_m)
    parked_m, oncoming_m = APPROACH_S * mps, APPROACH_S * (mps + ONCOMING_KMH / KMH_PER_MPS)
    users = [_lead(mps, headway_s), RoadUser("car", OnRoad(parked_m, -aside_m))]
    users.append(RoadUser("car", OnRoad(oncoming_m, aside_m + 1, 180), ONCOMING_KMH))
    if signal == "track_offset":
        # An offset that is wrong from an object's first report cannot be told from the truth.
        del users[0]  # it would hide the parked car
        before_s = min(before_s, WELL_IN_SIGHT_M / mps)
    else:
        users.append(RoadUser("pedestrian", OnRoad(parked_m, _beside(bench, "pedestrian", gap_m))))
    faults, amount = bench.faults, sign * size * ranges.LARGEST_ERROR[signal]
    if signal == "track_distance":  # that of a car which we pass falls to zero, and can go no lower
        amount = abs(amount)
    with bench.record("wrong-input", ["speed", "brake_demand"], RATE_HZ) as run:
        _start(bench, users)
        bench.wait(APPROACH_S - before_s)
        match error:
            case "step":
                faults.offset(signal, amount, index)
            case "glitch":
                faults.glitch(signal, amount, GLITCH_S, index)
            case "drift":
                faults.drift(signal, amount, DRIFT_S, index)
            case "gain":
                faults.gain(signal, 1 + size / 4 if sign > 0 else 1 - size, index)
            case _:
                faults.inject(signal, "frozen", index)
        bench.wait(before_s + AFTERWARDS_S)
    bench.judge(unwanted_braking, run.trace)
