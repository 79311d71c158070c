"""Plays a traffic scenario on a bench."""

from collections.abc import Callable, Sequence

from ecuhil.bench.bench import Bench
from ecuhil.core.trace import Trace
from ecuhil.plant.traffic import actions
from ecuhil.plant.traffic.scenario import Bend, TrafficScenario

CHANNELS = (
    *("speed", "yaw_rate", "x", "y", "heading", "pedal_force", "accelerator"),
    *("range", "lateral_offset", "target_speed", "clearance", "contact"),
)
RATE_HZ = 500.0
_STEP, _OFFSET = "scenario_step", "road_offset"
_OFF_THE_ROAD_M = 1.0  # about what a lane leaves beside a car
_START_SPEED_KMH = 2.0  # the greatest error
_OUTPUTS = ("brake_demand", "warning_acoustic", "warning_optical", "warning_haptic")
_SETTLING_IN_A_BEND_S = 15.0
_STRAIGHTENING_DEG_S = 200.0


def drive_off(bench: Bench, kmh: float) -> None:
    bench.ignition_on()
    bench.wait(bench.declared.bulb_check)
    bench.driver.reach_speed(kmh)
    bench.require_healthy("aebs_fault_lamp")


def play(
    bench: Bench,
    scenario: TrafficScenario,
    channels: Sequence[str] | None = None,
    run_up: Callable[[Bench, float], None] = drive_off,
    rate_hz: float = RATE_HZ,
) -> Trace:
    """Gets the car to its start on an empty road, and records from there to the end.

    The trace has the car's and the target's motion, and `channels`: without them, the brake demand
    and the warnings that the ECU has. `run_up` brings the car to a speed. The traffic stays.
    """
    _reach_start(bench, scenario, run_up)
    outputs = filter(bench.has, _OUTPUTS) if channels is None else channels
    watched = (each.channel for each in scenario.triggers if isinstance(each, actions.Signal))
    recorded = list(dict.fromkeys([*CHANNELS, "impact_speed", _STEP, _OFFSET, *outputs, *watched]))
    bench.traffic.start(scenario)
    with bench.record(scenario.name, recorded, rate_hz) as recording:
        _drive(bench, scenario)
    _require_played_as_stated(bench, scenario, recording.trace)
    return recording.trace


def time_of_action(trace: Trace, index: int) -> float:
    """When the driver began the action with this index, in a trace that `play` gave."""
    return float(trace.time[trace.values(_STEP, "").searchsorted(index + 1)])


def _reach_start(
    bench: Bench, scenario: TrafficScenario, run_up: Callable[[Bench, float], None]
) -> None:
    bench.traffic.clear()
    if scenario.ego.follows_road:
        bench.driver.steer(0.0, _STRAIGHTENING_DEG_S)
    run_up(bench, scenario.ego.speed_kmh)
    if scenario.road and isinstance(bend := scenario.road[0], Bend):
        bench.driver.hold_curve(bend.radius_m)
        bench.wait(_SETTLING_IN_A_BEND_S)
    if abs((kmh := bench.value("forward_speed")) - scenario.ego.speed_kmh) > _START_SPEED_KMH:
        bench.invalid(
            f"{scenario.name} is to start at {scenario.ego.speed_kmh:g} km/h, and the car does "
            f"{kmh:.1f} km/h. Lower its speed, or widen its first bend."
        )
    if not scenario.ego.holds_speed:
        bench.driver.hold_accelerator()


def _drive(bench: Bench, scenario: TrafficScenario) -> None:
    """The plant watches the triggers, and counts the steps that are due."""
    deadline, steps = bench.time + scenario.timeout_s, scenario.ego.actions

    def wait_for(step: int, what: str) -> None:
        if not bench.wait(max(deadline - bench.time, 0.0), until=(_STEP, ">", step)):
            bench.invalid(
                f"{scenario.name} was still waiting for {what} after {scenario.timeout_s:g} s. "
                "Change that trigger, or raise timeout_s."
            )

    for index, action in enumerate(steps):
        wait_for(index, str(action))
        _order(bench, action)
    wait_for(len(steps) + 1, f"its end, {scenario.end},")


def _require_played_as_stated(bench: Bench, scenario: TrafficScenario, trace: Trace) -> None:
    for user, begun in zip(scenario.road_users, bench.traffic.actions_begun, strict=True):
        if begun < len(user.actions):
            bench.invalid(
                f"{scenario.name} ended before its {user.kind} began {user.actions[begun]}. "
                "Change that trigger, or the scenario's end."
            )
    if (strayed_m := abs(trace.values(_OFFSET, "m")).max()) > _OFF_THE_ROAD_M:
        bench.invalid(
            f"In {scenario.name}, the car strayed {strayed_m:.1f} m from its line. Lower its "
            "speed, or give it wider bends and longer lane changes."
        )


def _order(bench: Bench, action: actions.DriverAction) -> None:
    match action:
        case actions.HoldSpeed(kmh):
            bench.driver.hold_speed(kmh)
        case actions.Accelerate(percent):
            bench.driver.accelerate(percent)
        case actions.Brake(force_n, rate_n_s):
            bench.driver.brake(force_n, rate_n_s)
        case actions.HoldBrake():
            bench.driver.brake_along([(0, max(bench.value("pedal_force"), 0.0))])
        case actions.SetControl(control, on):
            bench.controls.set(control, on)
