"""The traffic of the range tests."""

from dataclasses import dataclass, replace
from math import copysign

from ecuhil.packs.r152 import readings, traffic
from ecuhil.packs.r152.declaration import AebsDeclaration
from ecuhil.packs.r152.editions import R152Edition
from ecuhil.packs.r152.judges.run import KMH_PER_MPS
from ecuhil.packs.r152.scenario import Scenario
from ecuhil.packs.r152.traffic import CAR_LENGTH_M, CAR_WIDTH_M, PLACED_AT_TTC_S, STEP_S, Line
from ecuhil.plant.traffic.actions import (
    Accelerate,
    After,
    Gap,
    Signal,
    SpeedChange,
    TimeToCollision,
    Trigger,
    Wait,
)
from ecuhil.plant.traffic.scenario import (
    Bend,
    BesideCar,
    Ego,
    FromCar,
    OnRoad,
    RoadUser,
    TrafficScenario,
)

_PARKED_EVERY_M, _NEXT_CAR_M = 7.0, 14.0
_TARGET_AHEAD_KMH = 0.2  # so that the true closing speed stays in the nominal one's row
_WATCHED_S, _LATEST_TTC_S, _LATEST_SHARE = 2.0, 0.3, 0.7
_ALL_BUT_STOPPED_KMH = 15.0
# The harshest of the other conditions.
_TIGHTEST_BEND_M, _WIDEST_OFFSET_M, _LEAD_BRAKING_MPS2, _ACCELERATOR_PERCENT = 100.0, 0.5, 6.0, 50.0
_HEADWAY_S, _FOLLOWING_S, _NEAR_TTC_S, _SEEN_LATE_TTC_S = 2.0, 80.0, 3.0, 1.7
_LANE_M, _PAVEMENT_M, _FASTER_KMH = 3.5, 2.0, 20.0


@dataclass(frozen=True)
class Placing:
    """Where the target is, and what is around it. The left is positive."""

    offset_m: float = 0.0  # of a car, or of the point of impact
    side: float = -1  # from which a pedestrian comes
    walking_kmh: float | None = None
    slot: int | None = None  # of the radar
    others: int = 0  # cars that are no threat

    @property
    def mirrored(self) -> "Placing":
        return replace(self, offset_m=-self.offset_m, side=-self.side)


PLAIN = Placing()


def approach(
    edition: R152Edition, scenario: Scenario, line: Line, placing: Placing
) -> TrafficScenario:
    """A run of 6.4, 6.5 or 6.6, moved about within the table's conditions."""
    crossing = scenario.kind == "crossing"
    if placing.walking_kmh:
        edition = replace(edition, walking_kmh=(placing.walking_kmh,) * 2)
    run = traffic.approach(edition, scenario, replace(line, side=placing.side * crossing))
    (target,) = run.road_users
    assert isinstance(target.start, FromCar)
    start = replace(target.start, left_m=target.start.left_m + placing.offset_m)
    target = replace(target, start=start, slot=placing.slot)
    if scenario.kind == "moving":
        slower_kmh = scenario.speed_kmh - run.ego.speed_kmh - _TARGET_AHEAD_KMH
        target = replace(target, speed_kmh=scenario.target_speed_kmh - slower_kmh)
    others = _others(edition, run.ego.speed_kmh, target, placing)
    return replace(run, road_users=[target, *others], end=traffic.outcome(target.speed_kmh))


def _others(edition: R152Edition, kmh: float, target: RoadUser, placing: Placing) -> list[RoadUser]:
    """Parked as in Annex 3, where they hide nothing. One more is ahead of a car in our lane."""
    meeting_m = PLACED_AT_TTC_S * kmh / KMH_PER_MPS
    beside_m = copysign(edition.between_parked_cars_m + CAR_WIDTH_M, placing.side) / 2
    # A car on his own side would hide a pedestrian, so that row is parked behind the other.
    second_m = beside_m if target.kind == "car" else -2 * beside_m
    rows = [(-1.5, -beside_m), (1.5, beside_m), (-0.5, -beside_m), (-0.5, second_m)]
    rows += [(-1.5, second_m), (-2.5, -beside_m), (0.5, -beside_m)]
    places = [FromCar(meeting_m + row * _PARKED_EVERY_M, left_m) for row, left_m in rows]
    others = [RoadUser("car", place) for place in places]
    if target.kind == "car":
        ahead = FromCar(_NEXT_CAR_M, ttc_s=PLACED_AT_TTC_S)
        others.insert(1, RoadUser("car", ahead, target.speed_kmh))
    return others[: placing.others]


def overridden(
    edition: R152Edition,
    declared: AebsDeclaration,
    scenario: Scenario,
    action: str,
    phase: str,
    progress: float,
) -> TrafficScenario:
    """The driver acts this far through the warning's least lead, or through the braking."""
    lead_s = progress * edition.car_warning_lead_s
    noticed: tuple[Trigger, ...] = (After(STEP_S + lead_s),)
    kmh = scenario.speed_kmh
    if phase == "braking":
        kmh -= progress * _LATEST_SHARE * scenario.relative_kmh
        noticed = Signal("speed", "<", kmh), After(traffic.LONGEST_RUN_S)
    noticed += TimeToCollision(_LATEST_TTC_S), Gap("<", 0.0)
    reacted = traffic.reaction(declared, phase)
    run = traffic.interrupted(edition, scenario, action, reacted, noticed)
    end: list[Trigger] = [Gap("<", 0.0), After(_WATCHED_S)]
    if action == "indicator" and kmh < _ALL_BUT_STOPPED_KMH:  # it need not free a car held at rest
        end.append(Signal("speed", "<", readings.STANDSTILL_KMH))
    return replace(run, end=end)


def in_other_conditions(
    edition: R152Edition, name: str, kmh: float, condition: str, severity: float
) -> TrafficScenario:
    """Towards a car in our lane. Grip and gradient are the bench's to set."""
    side = 1 if "left" in condition else -1
    ego, start, road = Ego(kmh), OnRoad(CAR_LENGTH_M / 2, ttc_s=edition.start_ttc_s + 1), []
    car = RoadUser("car", start)
    match condition:
        case "left-bend" | "right-bend":
            road = [Bend(side * _TIGHTEST_BEND_M / severity)]
        case "off-to-the-left" | "off-to-the-right":
            beyond_m = severity * (_WIDEST_OFFSET_M - edition.table_offset_m)
            car = RoadUser("car", replace(start, left_m=side * (edition.table_offset_m + beyond_m)))
        case "braking-car":
            followed = After(severity * _FOLLOWING_S)
            brakes = SpeedChange(0, severity * _LEAD_BRAKING_MPS2, when=followed)
            ego, car = (
                Ego(kmh, [Wait(when=followed)]),
                RoadUser("car", _headway(kmh), kmh, [brakes]),
            )
        case "seen-late":
            ttc_s = _NEAR_TTC_S - severity * (_NEAR_TTC_S - _SEEN_LATE_TTC_S)
            car = RoadUser("car", replace(start, ttc_s=ttc_s))
        case "second-threat":
            car = RoadUser("car", replace(start, ttc_s=_NEAR_TTC_S))
        case "accelerating":
            near = TimeToCollision(_NEAR_TTC_S), After(PLACED_AT_TTC_S)
            percent = (1 + severity) / 2 * _ACCELERATOR_PERCENT
            ego = Ego(kmh, [Accelerate(percent, when=near)])
    return TrafficScenario(name, ego, [car], traffic.outcome(), road)


def first_threat(edition: R152Edition, kmh: float) -> TrafficScenario:
    """It leaves our car at about this speed."""
    return traffic.approach(edition, Scenario("moving", kmh + _FASTER_KMH, "unladen", kmh))


def no_threat(edition: R152Edition, kind: str, kmh: float, side: float) -> TrafficScenario:
    ahead_m, walking_kmh = edition.start_ttc_s * kmh / KMH_PER_MPS, max(edition.walking_kmh)
    next_lane = OnRoad(ahead_m, side * _LANE_M)
    users = {
        "following": RoadUser("car", _headway(kmh), kmh),
        "pulling-away": RoadUser("car", _headway(kmh / 2), kmh + _FASTER_KMH),
        "overtaking": RoadUser("car", replace(next_lane, ahead_m=ahead_m / 2), kmh / 2),
        "oncoming": RoadUser("car", replace(next_lane, ahead_m=2 * ahead_m, heading_deg=180), kmh),
        "on-the-pavement": RoadUser(
            "pedestrian", BesideCar(ahead_m, side * _PAVEMENT_M), walking_kmh
        ),
        "crossed": RoadUser("pedestrian", FromCar(ahead_m, 0.0, 90 * side), walking_kmh),
    }
    return TrafficScenario("no-threat", Ego(kmh), [users[kind]], After(PLACED_AT_TTC_S))


def _headway(kmh: float) -> OnRoad:
    return OnRoad(CAR_LENGTH_M / 2 + _HEADWAY_S * kmh / KMH_PER_MPS)
