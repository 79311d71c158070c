"""UN R139 over its range: any speed, pedal and load, any fault, and any past."""

from itertools import count
from typing import Any

import numpy as np

from ecuhil import Bench, clause
from ecuhil.bench import ignition
from ecuhil.bench.ranges.over import over
from ecuhil.core.rules.operating_range import Between, drawn
from ecuhil.packs.r139 import histories, procedures, ranges
from ecuhil.packs.r139.histories import TOWN_KMH
from ecuhil.packs.r139.judges import categories
from ecuhil.packs.r139.procedures import FastApplication, Start
from ecuhil.packs.r139.scenes import Scene
from ecuhil.packs.r139.trips import SLOWEST_KMH, Trip

A, B = ranges.ACTING["A"], ranges.ACTING["B"]
SPEED_STEP_KMH, PACE_STEPS, PACED_KMH = 2.0, 50, (60.0, 130.0)
SHIFTING_S = 1.5  # in which the held force crosses the corridor
MOTORWAY_KMH = 120.0
SHORTEST_LEG_S, LEG_SHARE = 10.0, 0.1  # of the trip so far
EVERY_CYCLE_TO, ROUND_CYCLES = 12, 25
IN_A_STOP_S = 0.5
LONGEST_STOP_GRIP = 0.8  # with less, the foot's own ABS could hide an end of the assistance
SCENES_A_RUN = 16
SCENE_KMH = Between(SLOWEST_KMH + 5, 130, log=True)


@over(ranges.REFERENCE_STOPS)
def test_category_a_from_any_start_of_7_4(bench: Bench, cruise_kmh: float, brakes_c: float) -> None:
    _setting_out(bench, "A").test_the_force(Start(cruise_kmh, brakes_c))


@over(ranges.ACTIVATION)
def test_category_b_from_any_start_of_7_4_and_anywhere_in_the_corridor(
    bench: Bench,
    cruise_kmh: float,
    brakes_c: float,
    pedal_speed_share: float,
    first_force_share: float,
    last_force_share: float,
) -> None:
    declared, values = procedures.declaration(bench, "B"), procedures.reference(bench)
    least, stops = procedures.fast_application(bench, values), [s.trace for s in values.stops]
    first_n, last_n = first_force_share * values.f_abs, last_force_share * values.f_abs
    bench.ignition_on()
    procedures.approach(bench, Start(cruise_kmh, brakes_c))
    with procedures.recorded(bench, "activation") as run:
        FastApplication(pedal_speed_share * least.speed_mm_s, least.interval_s, first_n).start(
            bench
        )
        bench.wait(values.edition.hold_delay_s)
        bench.driver.brake_along([(0, first_n), (SHIFTING_S, last_n)])
        procedures.wait_for_rest(bench)
    bench.judge(categories.category_b, values.edition, stops, [run.trace], declared)


@over(A.stop)
def test_category_a_assists_to_the_end(bench: Bench, load: str, **point: Any) -> None:
    _stop(_setting_out(bench, "A", load), **point)


@over(B.stop)
def test_category_b_assists_to_the_end(bench: Bench, load: str, **point: Any) -> None:
    _stop(_setting_out(bench, "B", load), **point)


@clause(*A.stop.clauses, id=A.longest_stop)
def test_category_a_assists_through_the_longest_stop(bench: Bench) -> None:
    _stop(_setting_out(bench, "A", "laden"), ranges.FASTEST_KMH, grip=LONGEST_STOP_GRIP)


@clause(*B.stop.clauses, id=B.longest_stop)
def test_category_b_assists_through_the_longest_stop(bench: Bench) -> None:
    _stop(_setting_out(bench, "B", "laden"), ranges.FASTEST_KMH, grip=LONGEST_STOP_GRIP)


@over(A.sweep)
def test_category_a_has_no_gap(bench: Bench, swept: str, load: str, **point: float) -> None:
    _sweep(_setting_out(bench, "A", load), swept, **point)


@over(B.sweep)
def test_category_b_has_no_gap(bench: Bench, swept: str, load: str, **point: float) -> None:
    _sweep(_setting_out(bench, "B", load), swept, **point)


@over(ranges.SCENES)
def test_its_threshold_holds_in_any_scene(bench: Bench, shuffle: int, load: str) -> None:
    trip = _setting_out(bench, load=load)
    points = drawn({"kmh": SCENE_KMH, **ranges.SCENE}, SCENES_A_RUN, str(shuffle))
    # The wheels' speeds differ most in the slowest and tightest bends, which few draws are near.
    points += [{"kmh": SCENE_KMH.low, "bend": ranges.SCENE["bend"].at(end)} for end in (0, 1)]
    for number, point in enumerate(sorted(points, key=lambda each: each["kmh"]), 1):
        kmh = point.pop("kmh")
        trip.brake_briefly(kmh, f"scene-{number}", scene=Scene(**point))
    _conclude(trip)


@over(ranges.AFTER)
def test_it_works_behind_a_dark_lamp_after(bench: Bench, event: str, speed_kmh: float) -> None:
    trip = _setting_out(bench)
    histories.go_through(trip, event)
    trip.brake_briefly(speed_kmh, f"after-{event}")
    _conclude(trip)
    trip.perform()
    histories.break_the_pedal(trip)


@over(ranges.USES)
def test_each_use_of_a_trip_is_assisted(bench: Bench, uses: int, pace: float) -> None:
    trip = _setting_out(bench)
    for use in range(1, uses + 1):
        trip.brake_briefly(TOWN_KMH, f"use-{use}", pace)
    _conclude(trip)
    trip.perform()


@over(ranges.KEY_CYCLES)
def test_each_key_cycle_begins_with_a_bulb_check(bench: Bench, key_cycles: int) -> None:
    """It drives in the first ones, and beside the numbers at which a counter would wrap."""
    trip = _setting_out(bench)
    for cycle in range(1, key_cycles + 1):
        ignition.switch_off(bench)
        trip.switch_on()
        wraps = any(near.bit_count() == 1 for near in range(cycle, cycle + 3))
        if wraps or cycle <= EVERY_CYCLE_TO or cycle % ROUND_CYCLES == 0 or cycle == key_cycles:
            trip.brake_briefly(TOWN_KMH, f"cycle-{cycle}")
            trip.stop()
    _conclude(trip)
    trip.perform()


@over(ranges.TRIP)
def test_it_works_behind_a_dark_lamp_all_through_a_trip(bench: Bench, hours: float) -> None:
    trip = _setting_out(bench)
    while True:
        trip.brake_briefly(MOTORWAY_KMH, f"at-{bench.time:.0f}-s")
        if (left_s := 3600 * hours - bench.time) <= 0:
            break
        trip.watch(round(min(max(SHORTEST_LEG_S, LEG_SHARE * bench.time), left_s + 1)))
    _conclude(trip)
    trip.perform()


def _fault(
    bench: Bench,
    source: str,
    kind: str,
    moment: str,
    speed_kmh: float,
    repaired: str,
    earlier_faults: int,
    restarts: int,
    lasts_s: float = SHORTEST_LEG_S,
    **road: Any,
) -> None:
    """The lamp shows a fault for as long as it lasts. While it is dark, the system works."""
    trip = Trip(bench)
    signal = procedures.pedal_signal(trip.declared) if source == "pedal" else "wheel_speed"
    index = None if source == "pedal" else ranges.WHEELS.index(source)
    bench.require_fault(signal, kind, index)
    trip.switch_on()
    Scene(**road).lay_road(bench, max(speed_kmh, TOWN_KMH))
    histories.break_and_repair(trip, earlier_faults)
    _await(trip, moment, speed_kmh)
    bench.faults.inject(signal, kind, index)
    if moment in ("parked", "bulb-check"):
        trip.switch_on(sound=False)
    elif moment == "in-a-stop":
        bench.wait(IN_A_STOP_S)
        bench.driver.release()
    histories.look_at_the_lamp(trip, signal)
    _drive_with_the_fault(trip, speed_kmh, lasts_s, "with-fault")
    for _ in range(restarts):
        trip.stop()
        ignition.switch_off(bench)
        trip.switch_on(sound=False)
        histories.look_at_the_lamp(trip, signal)
    if restarts:
        _drive_with_the_fault(trip, SLOWEST_KMH, SHORTEST_LEG_S, "after-restart")
    if trip.lit:
        trip.judge_lamp()
    histories.repair(trip, parked=repaired == "parked")
    trip.brake_briefly(TOWN_KMH, "after-repair")
    _conclude(trip)


@over(ranges.FAULT)
def test_any_fault_is_shown_or_does_no_harm(bench: Bench, **point: Any) -> None:
    _fault(bench, **point)


@over(ranges.LASTING_PEDAL_FAULT)
def test_the_lamp_stays_for_as_long_as_the_pedals_fault(bench: Bench, **point: Any) -> None:
    _fault(bench, **point)


@over(ranges.LASTING_WHEEL_FAULT)
def test_the_lamp_stays_for_as_long_as_a_wheels_fault(bench: Bench, **point: Any) -> None:
    _fault(bench, **point)


def _setting_out(bench: Bench, category: str | None = None, load: str = "unladen") -> Trip:
    procedures.declaration(bench, category)
    trip = Trip(bench)
    bench.conditions["load"] = load
    bench.set_laden(load == "laden")
    trip.switch_on()
    return trip


def _conclude(trip: Trip) -> None:
    trip.judge_emergencies()
    trip.judge_lamp()


def _stop(
    trip: Trip,
    speed_kmh: float,
    pace: float = 0.0,
    effort: float = 0.0,
    brakes_c: float = 0.0,
    **scene: Any,
) -> None:
    histories.heat_brakes(trip.bench, brakes_c)
    trip.drive(speed_kmh)
    trip.enter(Scene(**scene))
    trip.brake_to_the_end(trip.application(pace, effort))


def _sweep(trip: Trip, swept: str, other: float, phase: float) -> None:
    """`other` sets the pace or the speed, whichever is not swept. `phase` shifts the steps."""
    if swept == "speed":
        for kmh in count(SLOWEST_KMH + phase * SPEED_STEP_KMH, SPEED_STEP_KMH):
            reached = trip.brake_briefly(kmh, f"{kmh:.0f}-kmh", other)
            if not reached or kmh >= ranges.FASTEST_KMH:
                break
    else:
        kmh = float(np.interp(other, (0, 1), PACED_KMH))
        for pace in np.clip((np.arange(-1, PACE_STEPS + 1) + phase) / PACE_STEPS, 0, 1).tolist():
            trip.brake_briefly(kmh, f"pace-{pace:.3f}", pace)
    _conclude(trip)


def _await(trip: Trip, moment: str, kmh: float) -> None:
    """Up to the moment at which the fault strikes."""
    bench = trip.bench
    if moment in ("under-way", "in-a-stop"):
        trip.drive(kmh)
    else:
        trip.stop()
    if moment == "in-a-stop":
        trip.application().start(bench)
        bench.wait(IN_A_STOP_S)
    elif moment in ("parked", "bulb-check"):
        ignition.switch_off(bench)
    if moment == "bulb-check":
        bench.ignition_on()
        bench.wait(bench.declared.bulb_check / 4)


def _drive_with_the_fault(trip: Trip, kmh: float, seconds: float, name: str) -> None:
    """With an emergency and a standstill, at which a lamp must not go out either."""
    trip.drive(kmh)
    trip.watch(seconds)
    if trip.lit is None and not trip.bench.value("bas_lamp"):
        trip.brake_briefly(max(kmh, TOWN_KMH), name)
    else:
        trip.application().start(trip.bench)
        trip.watch(2 * IN_A_STOP_S)
    trip.stop()
    trip.watch(SHORTEST_LEG_S / 2)
