"""The runs of R152, as traffic scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from ecuhil.packs.r152 import readings
from ecuhil.packs.r152.declaration import AebsDeclaration
from ecuhil.packs.r152.editions import R152Edition
from ecuhil.packs.r152.judges.reaction import longest_jerk
from ecuhil.packs.r152.judges.run import KMH_PER_MPS
from ecuhil.packs.r152.scenario import Scenario
from ecuhil.plant.maths import DT
from ecuhil.plant.traffic.actions import (
    Accelerate,
    After,
    DriverAction,
    Gap,
    SetControl,
    Signal,
    SpeedChange,
    TimeToCollision,
    Trigger,
    Wait,
    When,
)
from ecuhil.plant.traffic.scenario import (
    SIZES,
    BesideCar,
    Ego,
    FromCar,
    RoadUser,
    TrafficScenario,
)

CAR_LENGTH_M, CAR_WIDTH_M = SIZES["car"]
PEDESTRIAN_DEPTH_M = SIZES["pedestrian"][1]  # along the road, when crossing it
PLACED_AT_TTC_S = 7.0
LONGEST_RUN_S = 30.0
STEP_S = 0.1

_NOTICED = After(0.1)
_PASSING_FROM_M, _PASSED_M = 80.0, -10.0
_OFFSET_SHARE = 0.75


@dataclass(frozen=True)
class Line:
    """Where a run lies within the tolerances."""

    name: str
    speed_share: float  # of the way from the least speed allowed to the greatest
    side: float  # of a car's offset, or from which a pedestrian comes; the left is positive


LINES = (Line("run-1", 0.85, -1), Line("run-2", 0.25, 1))


def ego(kmh: float, *actions: DriverAction) -> Ego:
    """The steering wheel stays still, so that a pull of the ECU's braking shows."""
    return Ego(kmh, actions, follows_road=False)


def outcome(target_kmh: float = 0.0) -> tuple[Trigger, ...]:
    """The car has reached the target, or is no faster than it."""
    matched_kmh = target_kmh + readings.STANDSTILL_KMH / 2
    reached = Signal("range", "<", 0.0, every_s=STEP_S)
    return reached, Signal("speed", "<", matched_kmh), After(LONGEST_RUN_S)


def reaction(declared: AebsDeclaration, phase: str) -> Signal:
    """The "warning" has begun, or the "braking": a demand that outlasts a declared jerk."""
    if phase == "warning":
        return Signal([*declared.warning_flags, "brake_demand"][0], ">", 0.0)
    jerk_s = declared.warning_jerk_s
    return Signal("brake_demand", ">", 0.0, for_s=longest_jerk(jerk_s, []) + DT if jerk_s else 0.0)


def approach(edition: R152Edition, scenario: Scenario, line: Line = LINES[0]) -> TrafficScenario:
    """One run of 6.4, 6.5 or 6.6."""
    slowest, fastest = edition.allowed_kmh(scenario, scenario.speed_kmh)
    kmh = slowest + line.speed_share * (fastest - slowest)
    if scenario.kind == "crossing":
        # However early the car stops, the recording must show the steady walk.
        shown_s = PLACED_AT_TTC_S - STEP_S - readings.WALKING_FROM_TTC_S + 2 * readings.SMOOTHING_S
        car, target = ego(kmh, Wait(when=After(shown_s))), _crossing_child(edition, line.side)
    else:
        moving = scenario.kind == "moving"
        target_kmh = fmean(edition.allowed_kmh(scenario, scenario.target_speed_kmh)) * moving
        left_m = line.side * _OFFSET_SHARE * edition.car_offset_m
        start = FromCar(CAR_LENGTH_M / 2, left_m, ttc_s=PLACED_AT_TTC_S)
        car, target = ego(kmh), RoadUser("car", start, target_kmh)
    return TrafficScenario(line.name, car, [target], outcome(target.speed_kmh), run_on_s=STEP_S)


def _crossing_child(edition: R152Edition, side: float) -> RoadUser:
    """It sets off to meet the middle of the car's front, and goes even if the car has slowed."""
    kmh = fmean(edition.walking_kmh)
    left_m = side * edition.start_ttc_s * kmh / KMH_PER_MPS
    start = FromCar(PEDESTRIAN_DEPTH_M / 2, left_m, -90 * side, PLACED_AT_TTC_S)
    # An action shows from the next tick on, so each trigger is one tick early.
    due = TimeToCollision(edition.start_ttc_s + DT, predicted=True), After(2 * STEP_S - DT)
    actions = Wait(when=_light_barrier(edition)), SpeedChange(kmh, when=due)
    return RoadUser("pedestrian", start, actions=actions)


def _light_barrier(edition: R152Edition) -> After:
    return After(PLACED_AT_TTC_S - edition.start_ttc_s - STEP_S)


def interrupted(
    edition: R152Edition, scenario: Scenario, action: str, reacted: Signal, noticed: When = _NOTICED
) -> TrafficScenario:
    """5.3: the driver's last action interrupts the reaction."""
    run = approach(edition, scenario)
    kick_down = action == "kick-down"
    actions: list[DriverAction] = [
        Wait(when=(reacted, After(PLACED_AT_TTC_S))),
        Accelerate(100, when=noticed) if kick_down else SetControl("indicator", when=noticed),
    ]
    if scenario.kind == "crossing":  # until then there is no threat to react to
        actions[:1] = [
            Wait(when=_light_barrier(edition)),
            Wait(when=(reacted, After(edition.start_ttc_s + STEP_S))),
        ]
    return replace(run, name=action, ego=ego(run.ego.speed_kmh, *actions), end=outcome())


def passing(
    edition: R152Edition, scenario: Scenario, targets: str, side: float = -1
) -> TrafficScenario:
    """Annex 3, appendix 2: between "parked-cars", or beside a "pedestrian"."""
    kmh = fmean(edition.allowed_kmh(scenario, scenario.speed_kmh))
    if targets == "pedestrian":
        beside = BesideCar(_PASSING_FROM_M, side * edition.beside_pedestrian_m)
        return driving_past(targets, kmh, [RoadUser("pedestrian", beside)])
    return driving_past(targets, kmh, parked_pair(edition, _PASSING_FROM_M))


def parked_pair(edition: R152Edition, ahead_m: float) -> list[RoadUser]:
    left_m = (edition.between_parked_cars_m + CAR_WIDTH_M) / 2
    return [RoadUser("car", FromCar(ahead_m, side * left_m)) for side in (1, -1)]


def driving_past(name: str, kmh: float, road_users: Sequence[RoadUser]) -> TrafficScenario:
    passed = Gap("<", _PASSED_M), After(2 * LONGEST_RUN_S)
    return TrafficScenario(name, ego(kmh), road_users, passed)
