"""What a car goes through in ordinary use. None of it may leave the system the worse."""

import math
from collections.abc import Callable

from ecuhil.bench import ignition
from ecuhil.bench.bench import Bench
from ecuhil.packs.r152 import procedures, traffic
from ecuhil.packs.r152.ranges import driving
from ecuhil.packs.r152.ranges.parameters import FASTEST_KMH
from ecuhil.plant.traffic.actions import After
from ecuhil.plant.traffic.scenario import TrafficScenario

REVERSING_KMH = -15.0

_TOWN_KMH, _QUEUE_KMH = 30.0, 15.0
_PATIENCE_S, _MOMENT_S, _BEND_S, _INDICATING_S, _WAITING_S = 40.0, 2.0, 5.0, 8.0, 20.0
_FULL_FORCE_N, _FORCE_N_S = 500.0, 3000.0
_BEND_M, _STEERING_DEG_S = 20.0, 200.0
_FOLLOWING_M, _LEAD_MPS2, _PARKED_EVERY_M = 15.0, 2.0, 6.0


def go_through(bench: Bench, history: str) -> None:
    """From rest or any speed, with the ignition on. It leaves the road empty."""
    _HISTORIES[history](bench)
    bench.traffic.clear()


def make_for(bench: Bench, kmh: float) -> None:
    """Returns near that speed, or at what the car can reach."""
    bench.driver.hold_speed(kmh)
    rising = bench.value("forward_speed") < kmh
    near = ("forward_speed", ">", kmh - 1) if rising else ("forward_speed", "<", kmh + 1)
    bench.wait(_PATIENCE_S, until=near)  # type: ignore[arg-type]


def cycle_key(bench: Bench, off_s: float = 0.0) -> None:
    """Returns after the bulb check."""
    ignition.switch_off(bench, off_s)
    bench.ignition_on()
    bench.wait(bench.declared.bulb_check)


def cut_power(bench: Bench) -> None:
    bench.cycle_power()
    bench.wait(bench.declared.bulb_check)


def _reverse(bench: Bench) -> None:
    make_for(bench, REVERSING_KMH)
    bench.wait(_MOMENT_S)


def _full_stop(bench: Bench) -> None:
    make_for(bench, 2 * _TOWN_KMH)
    bench.driver.brake(_FULL_FORCE_N, _FORCE_N_S)
    bench.wait(_PATIENCE_S, until=("speed", "<", 0.1))


def _bends(bench: Bench) -> None:
    make_for(bench, _TOWN_KMH)
    for radius_m in (_BEND_M, -_BEND_M, math.inf):
        bench.driver.hold_curve(radius_m)
        bench.wait(_BEND_S)
    bench.driver.steer(0.0, _STEERING_DEG_S)


def _indicate(bench: Bench) -> None:
    make_for(bench, _TOWN_KMH)
    if bench.has("indicator"):
        bench.controls.press("indicator", _INDICATING_S)


def _kick_down(bench: Bench) -> None:
    make_for(bench, _TOWN_KMH)
    bench.driver.accelerate(100)
    bench.wait(_MOMENT_S)


def _queue(bench: Bench) -> None:
    """Behind a car that stops, and drives off again."""
    make_for(bench, _QUEUE_KMH)
    lead = bench.traffic.add("car", _FOLLOWING_M, speed_kmh=_QUEUE_KMH)
    bench.wait(_MOMENT_S)
    lead.change_speed(0, _LEAD_MPS2)
    bench.driver.stop()
    bench.wait(_WAITING_S)
    lead.change_speed(_TOWN_KMH, _LEAD_MPS2)
    bench.wait(_MOMENT_S)


def _parked_cars(bench: Bench) -> None:
    """Enough of them come and go to fill any list of objects."""
    make_for(bench, _TOWN_KMH)
    pairs = min(len(bench.traffic.slots) // 2, 4)
    for _ in range(5):
        bench.traffic.clear()
        for row in range(pairs):
            for gap_m in (2.0, -2.0):
                bench.traffic.add_beside_path("car", (row + 1) * _PARKED_EVERY_M, gap_m)
        bench.wait(1.5 * _MOMENT_S)


def _towards_a_car(bench: Bench) -> TrafficScenario:
    return traffic.approach(procedures.edition_of(bench), procedures.TOWN)


def _emergency_stop(bench: Bench) -> None:
    """The car is left to the system, long after it has stopped."""
    driving.play(bench, _towards_a_car(bench))
    bench.driver.release()
    bench.wait(_WAITING_S)


def _key_off_while_braking(bench: Bench) -> None:
    run = _towards_a_car(bench)
    braking = traffic.reaction(procedures.declaration(bench), "braking")
    end = braking, After(traffic.PLACED_AT_TTC_S)
    driving.play(bench, TrafficScenario(run.name, run.ego, run.road_users, end))
    bench.traffic.clear()
    bench.driver.brake(_FULL_FORCE_N, _FORCE_N_S)
    cycle_key(bench)


def _at_rest(action: Callable[[Bench], None]) -> Callable[[Bench], None]:
    def after_a_drive(bench: Bench) -> None:
        make_for(bench, _TOWN_KMH)
        bench.driver.stop()
        action(bench)

    return after_a_drive


_HISTORIES: dict[str, Callable[[Bench], None]] = {
    "nothing": lambda bench: None,
    "reversing": _reverse,
    "motorway": lambda bench: make_for(bench, FASTEST_KMH + 20),
    "full-stop": _full_stop,
    "bends": _bends,
    "indicator": _indicate,
    "kick-down": _kick_down,
    "key-cycle": _at_rest(cycle_key),
    "power-cut": _at_rest(cut_power),
    "queue": _queue,
    "parked-cars": _parked_cars,
    "emergency-stop": _emergency_stop,
    "key-off-while-braking": _key_off_while_braking,
}
