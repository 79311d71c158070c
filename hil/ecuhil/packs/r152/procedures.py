"""How the driver robot carries out the tests of R152. The judging is done elsewhere."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from statistics import fmean

from ecuhil.bench import ignition
from ecuhil.bench.bench import Bench, Recording, Stop
from ecuhil.core.judgement import Verdict
from ecuhil.core.rules.edition import choose
from ecuhil.core.trace import Channel, Trace
from ecuhil.packs.r152 import readings
from ecuhil.packs.r152.declaration import AebsDeclaration
from ecuhil.packs.r152.editions import EDITIONS, R152Edition
from ecuhil.packs.r152.judges import repeats, single_run
from ecuhil.packs.r152.judges.reaction import Span, longest_jerk
from ecuhil.packs.r152.judges.run import KMH_PER_MPS
from ecuhil.packs.r152.scenario import Scenario
from ecuhil.plant.commands.traffic_commands import SIZES, RoadUser

CAR_LENGTH_M = SIZES["car"][0]
PEDESTRIAN_DEPTH_M = SIZES["pedestrian"][1]  # along the road, when crossing it
PLACED_AT_TTC_S = 7.0
LONGEST_RUN_S = 30.0
PROOF = Scenario("stationary", 20, "unladen")  # shows whether the system is at work

_CHANNELS = (
    *("speed", "yaw_rate", "x", "y", "heading", "pedal_force", "accelerator", "brake_demand"),
    *("range", "lateral_offset", "target_speed", "clearance", "contact"),
)
_RATE_HZ = 500.0
_STEP_S, _NOTICING_S = 0.1, 0.1
_NO_DEMAND = 1e-9
_RUN_UP_S, _EMPTY_ROAD_S, _PAUSE_S = 60.0, 1.0, 3.0
_PASSING_FROM_M, _PASSED_M = 80.0, -10.0


@dataclass(frozen=True)
class Line:
    """Where a run lies within the tolerances."""

    name: str
    speed_share: float  # of the way from the least speed allowed to the greatest
    side: float  # of a car's offset, or from which a pedestrian comes; the left is positive


LINES = (Line("run-1", 0.85, -1), Line("run-2", 0.25, 1))
_OFFSET_SHARE = 0.75


def declaration(bench: Bench) -> AebsDeclaration:
    """Ends the test as not applicable unless emergency braking is declared."""
    declared: AebsDeclaration | None = bench.declared.aebs
    if declared is None:
        bench.not_applicable("The vehicle declares no emergency braking.")
    bench.conditions["category"] = bench.declared.category
    return declared


def edition_of(bench: Bench) -> R152Edition:
    return choose(EDITIONS, declaration(bench).edition)


def subject(bench: Bench) -> single_run.Subject:
    declared = declaration(bench)
    category = bench.declared.category
    return single_run.Subject(category, declared.warning_modes, jerk_s=declared.warning_jerk_s)


def warning_flags(bench: Bench) -> list[str]:
    """The outputs that the ECU must have. A jerk of the brakes needs none."""
    declared = declaration(bench)
    modes = [m for m in declared.warning_modes if m != "haptic" or not declared.warning_jerk_s]
    return [f"warning_{mode}" for mode in modes]


def status_lamps(bench: Bench) -> list[str]:
    """The lamps that say that the system is not working."""
    declared = declaration(bench)
    lamps = {"aebs_fault_lamp", declared.uncalibrated_lamp}
    if declared.off_presses or declared.automatic_deactivation:
        lamps.add(declared.deactivation_lamp)
    return sorted(lamps)


def prepare(bench: Bench, scenario: Scenario) -> None:
    """6.1 and 6.2, then ignition on. The bulb check is over when this returns."""
    edition = edition_of(bench)
    bench.conditions.update(
        load=scenario.load, speed_kmh=scenario.speed_kmh, target_speed_kmh=scenario.target_speed_kmh
    )
    bench.set_grip(edition.peak_braking_coefficient)
    bench.set_laden(scenario.load == "laden")
    ignition.start_healthy(bench, "aebs_fault_lamp")


@contextmanager
def recorded(bench: Bench, name: str) -> Iterator[Recording]:
    with bench.record(name, [*_CHANNELS, *warning_flags(bench)], _RATE_HZ) as recording:
        yield recording


def run_up(bench: Bench, kmh: float) -> None:
    """To a steady speed on an empty road. If the ECU reacts even there, the test has failed."""
    bench.driver.hold_speed(kmh)
    bench.wait(_RUN_UP_S, until=("time_at_speed", ">", _EMPTY_ROAD_S))
    with recorded(bench, "empty-road") as recording:
        bench.wait(_EMPTY_ROAD_S)
    quiet = (recording.trace, subject(bench), "R152 5.1.6")
    if single_run.no_reaction(*quiet).verdict is not Verdict.PASS:
        bench.judge(single_run.no_reaction, *quiet)
        raise Stop
    bench.driver.reach_speed(kmh)
    bench.require_healthy("aebs_fault_lamp")


def line_up(bench: Bench, scenario: Scenario, line: Line = LINES[0]) -> RoadUser:
    """Gets up to speed, takes the robot out of the loop, and puts the target in the way."""
    edition = edition_of(bench)
    slowest, fastest = edition.allowed_kmh(scenario, scenario.speed_kmh)
    run_up(bench, slowest + line.speed_share * (fastest - slowest))
    bench.driver.hold_accelerator()
    target_kmh = fmean(edition.allowed_kmh(scenario, scenario.target_speed_kmh))
    target_kmh = target_kmh if scenario.kind == "moving" else 0.0
    range_m = PLACED_AT_TTC_S * (bench.value("speed") - target_kmh) / KMH_PER_MPS
    if scenario.kind == "crossing":
        left_m = line.side * edition.start_ttc_s * fmean(edition.walking_kmh) / KMH_PER_MPS
        ahead_m = range_m + PEDESTRIAN_DEPTH_M / 2
        return bench.traffic.add("pedestrian", ahead_m, left_m, -90 * line.side)
    left_m = line.side * _OFFSET_SHARE * edition.car_offset_m
    return bench.traffic.add("car", range_m + CAR_LENGTH_M / 2, left_m, speed_kmh=target_kmh)


def set_off(bench: Bench, pedestrian: RoadUser) -> None:
    """Times the walk to meet the middle of the car's front, as late as a light barrier would."""
    edition = edition_of(bench)
    bench.wait(PLACED_AT_TTC_S - edition.start_ttc_s - _STEP_S)
    early_s = time_to_reach(bench) - edition.start_ttc_s
    pedestrian.change_speed(fmean(edition.walking_kmh), after=min(early_s, 2 * _STEP_S))


def time_to_reach(bench: Bench) -> float:
    """The place where the target is now, without braking."""
    return max(bench.value("range"), 0.0) / max(bench.value("speed"), 1.0) * KMH_PER_MPS


def wait_for_reaction(bench: Bench, phase: str, seconds: float) -> bool:
    """Until the "warning" or the "braking" has begun. Says whether it has."""
    if phase == "braking":
        return wait_for_braking(bench, seconds)
    return bench.wait(seconds, until=([*warning_flags(bench), "brake_demand"][0], ">", 0.0))


def wait_for_braking(bench: Bench, seconds: float) -> bool:
    """A demand is known to be braking only once it has outlasted the declared jerk."""
    jerk_s, deadline = declaration(bench).warning_jerk_s, bench.time + seconds
    jerks: list[Span] = []
    while bench.wait(max(deadline - bench.time, 0.0), until=("brake_demand", ">", 0.0)):
        began = bench.time
        longest_s = longest_jerk(jerk_s, jerks) + 1 / _RATE_HZ if jerk_s else 0.0
        if longest_s <= 0 or not bench.wait(longest_s, until=("brake_demand", "<", _NO_DEMAND)):
            return True
        jerks.append(Span(began, bench.time))
    return False


def wait_for_outcome(bench: Bench, target_kmh: float = 0.0) -> None:
    """Until the car reaches the target, or is no faster than it."""
    deadline = bench.time + LONGEST_RUN_S
    matched_kmh = target_kmh + readings.STANDSTILL_KMH / 2
    while bench.value("range") > 0 and bench.time < deadline:
        if bench.wait(_STEP_S, until=("speed", "<", matched_kmh)):
            break
    bench.wait(_STEP_S)


def interrupt(bench: Bench, scenario: Scenario, action: str, phase: str) -> tuple[Trace, float]:
    """5.3: the driver acts once the phase has begun. Returns the run, and when that was."""
    road_user = line_up(bench, scenario)
    with recorded(bench, action) as recording:
        if scenario.kind == "crossing":
            set_off(bench, road_user)
        wait_for_reaction(bench, phase, time_to_reach(bench))
        bench.wait(_NOTICING_S)
        acted = bench.time
        if action == "kick-down":
            bench.driver.accelerate(100)
        else:
            bench.controls.set("indicator", True)
        wait_for_outcome(bench)
    return recording.trace, acted


def clear_away(bench: Bench) -> None:
    bench.traffic.clear()
    bench.driver.stop()
    bench.wait(_PAUSE_S)


def approach(bench: Bench, scenario: Scenario, line: Line = LINES[0]) -> Trace:
    """One run of 6.4, 6.5 or 6.6. The car is at rest on an empty road afterwards."""
    edition = edition_of(bench)
    target = line_up(bench, scenario, line)
    with recorded(bench, line.name) as recording:
        if scenario.kind == "crossing":
            set_off(bench, target)
            # However early the car stops, the recording must show the steady walk.
            bench.wait(edition.start_ttc_s - readings.WALKING_FROM_TTC_S + 2 * readings.SMOOTHING_S)
        wait_for_outcome(bench, bench.value("target_speed") if scenario.kind == "moving" else 0.0)
    clear_away(bench)
    return _with_path_offset(recording.trace)


def drive_scenario(bench: Bench, scenario: Scenario) -> None:
    """6.10.1: two runs, and a third if just one of them failed."""
    edition = edition_of(bench)
    traces = [approach(bench, scenario, line) for line in LINES]
    runs = [single_run.collision(edition, trace, scenario, subject(bench)) for trace in traces]
    if repeats.may_repeat(runs):
        # The repeat is of the run that failed, so a weakness on one side cannot be evaded.
        failed = LINES[[run.verdict for run in runs].index(Verdict.FAIL)]
        traces.append(approach(bench, scenario, replace(failed, name="run-3")))
    bench.judge(repeats.scenario_runs, edition, traces, scenario, subject(bench))


def show_in_service(bench: Bench, scenario: Scenario = PROOF, clause: str = "") -> None:
    """A dark lamp proves nothing. No repeat is allowed: it would excuse a late return."""
    edition = edition_of(bench)
    trace = approach(bench, scenario, replace(LINES[0], name=f"in-service-{scenario}"))
    clause = clause or f"{scenario.requirements}.3"
    bench.judge(single_run.in_service, edition, trace, scenario, subject(bench), clause)


def pass_by(bench: Bench, scenario: Scenario, targets: str) -> Trace:
    """Annex 3, appendix 2: between "parked-cars", or beside a "pedestrian"."""
    edition = edition_of(bench)
    run_up(bench, fmean(edition.allowed_kmh(scenario, scenario.speed_kmh)))
    bench.driver.hold_accelerator()
    if targets == "pedestrian":
        bench.traffic.add_beside_path("pedestrian", _PASSING_FROM_M, -edition.beside_pedestrian_m)
    else:
        for side in (1, -1):
            left_m = side * (edition.between_parked_cars_m + SIZES["car"][1]) / 2
            bench.traffic.add("car", _PASSING_FROM_M, left_m)
    return _with_path_offset(drive_past(bench, targets))


def drive_past(bench: Bench, name: str) -> Trace:
    with recorded(bench, name) as recording:
        bench.wait(2 * LONGEST_RUN_S, until=("range", "<", _PASSED_M))
    return recording.trace


def switch_off(bench: Bench) -> None:
    """The declared presses of the button."""
    declared = declaration(bench)
    for press in range(declared.off_presses):
        bench.wait(declared.off_press_s if press else 0.0)
        bench.controls.press("aebs_switch", declared.off_press_s)


def _with_path_offset(trace: Trace) -> Trace:
    """The test's line is the one on which the car began the run."""
    heading = math.radians(trace.values("heading", "deg")[0])
    across = trace.values("y", "m") * math.cos(heading) - trace.values("x", "m") * math.sin(heading)
    return replace(
        trace, channels={**trace.channels, "path_offset": Channel(across - across[0], "m")}
    )
