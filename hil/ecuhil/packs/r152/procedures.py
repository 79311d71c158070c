"""How the driver robot carries out the tests of R152. The judging is done elsewhere."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ecuhil.bench import ignition, traffic_player
from ecuhil.bench.bench import Bench, Recording, Stop
from ecuhil.core.judgement import Verdict
from ecuhil.core.rules.edition import choose
from ecuhil.core.trace import Channel, Trace
from ecuhil.packs.r152 import traffic
from ecuhil.packs.r152.declaration import AebsDeclaration
from ecuhil.packs.r152.editions import EDITIONS, R152Edition
from ecuhil.packs.r152.judges import repeats, single_run
from ecuhil.packs.r152.scenario import Scenario
from ecuhil.packs.r152.traffic import LINES, Line
from ecuhil.plant.traffic.scenario import TrafficScenario

PROOF = Scenario("stationary", 20, "unladen")  # shows whether the system is at work
TOWN = Scenario("stationary", 50, "unladen")

_MOVING_OFF_S, _RUN_UP_S, _EMPTY_ROAD_S, _PAUSE_S = 20.0, 60.0, 1.0, 3.0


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


def status_lamps(bench: Bench) -> list[str]:
    return declaration(bench).status_lamps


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
    channels = [*traffic_player.CHANNELS, *outputs(bench)]
    with bench.record(name, channels, traffic_player.RATE_HZ) as recording:
        yield recording


def outputs(bench: Bench) -> list[str]:
    return ["brake_demand", *declaration(bench).warning_flags]


def run_up(bench: Bench, kmh: float) -> None:
    """To a steady speed on an empty road. If the ECU reacts even there, the test has failed."""
    settle_at(bench, kmh)
    bench.require_healthy("aebs_fault_lamp")


def settle_at(bench: Bench, kmh: float) -> None:
    bench.driver.hold_speed(kmh)
    bench.wait(_RUN_UP_S, until=("time_at_speed", ">", _EMPTY_ROAD_S))
    drive_on(bench, _EMPTY_ROAD_S)
    bench.driver.reach_speed(kmh)


def drive_on(bench: Bench, seconds: float, rate_hz: float = traffic_player.RATE_HZ) -> None:
    """On an empty road. A reaction there fails the test, and ends it."""
    watched = outputs(bench)
    with bench.record("empty-road", ["speed", "range", *watched], rate_hz) as recording:
        bench.wait(seconds)
    trace = recording.trace
    if any(trace.channels[name].samples.any() for name in watched):
        bench.judge(single_run.no_reaction, trace, subject(bench), "R152 5.1.6")
        raise Stop


def require_status(bench: Bench) -> AebsDeclaration:
    declared = declaration(bench)
    if not bench.has("radar_status"):
        bench.not_assessed(
            "The bench can tell the ECU of its sensor's state only through the input radar_status, "
            "which the signal map lacks."
        )
    return declared


def drive_off(bench: Bench, kmh: float) -> None:
    """Returns as the car passes 10 km/h."""
    edition = edition_of(bench)
    bench.driver.hold_speed(kmh)
    if not bench.wait(_MOVING_OFF_S, until=("speed", ">", edition.low_speed_kmh)):
        run_up(bench, kmh)  # finds out why not
        bench.invalid(
            f"The car took over {_MOVING_OFF_S:g} s to pass {edition.low_speed_kmh:g} km/h."
        )


def play(bench: Bench, run: TrafficScenario) -> Trace:
    return traffic_player.play(bench, run, outputs(bench), run_up)


def interrupt(bench: Bench, scenario: Scenario, action: str, phase: str) -> tuple[Trace, float]:
    """5.3: the driver acts once the phase has begun. Returns the run, and when that was."""
    reacted = traffic.reaction(declaration(bench), phase)
    run = traffic.interrupted(edition_of(bench), scenario, action, reacted)
    trace = play(bench, run)
    return trace, traffic_player.time_of_action(trace, len(run.ego.actions) - 1)


def clear_away(bench: Bench) -> None:
    bench.traffic.clear()
    bench.driver.stop()
    bench.wait(_PAUSE_S)


def approach(bench: Bench, scenario: Scenario, line: Line = LINES[0]) -> Trace:
    """One run of 6.4, 6.5 or 6.6. The car is at rest on an empty road afterwards."""
    trace = play(bench, traffic.approach(edition_of(bench), scenario, line))
    clear_away(bench)
    return with_path_offset(trace)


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
    return with_path_offset(play(bench, traffic.passing(edition_of(bench), scenario, targets)))


def switch_off(bench: Bench) -> None:
    """The declared presses of the button."""
    declared = declaration(bench)
    for press in range(declared.off_presses):
        bench.wait(declared.off_press_s if press else 0.0)
        bench.controls.press("aebs_switch", declared.off_press_s)


def with_path_offset(trace: Trace) -> Trace:
    """The test's line is the one on which the car began the run."""
    heading = math.radians(trace.values("heading", "deg")[0])
    across = trace.values("y", "m") * math.cos(heading) - trace.values("x", "m") * math.sin(heading)
    return replace(
        trace, channels={**trace.channels, "path_offset": Channel(across - across[0], "m")}
    )
