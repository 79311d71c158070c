"""UN R140 over its range: every speed, road, load and phase of driving, at any age (2.7, 6, 7)."""

from itertools import cycle, pairwise, product

from ecuhil import Bench
from ecuhil.bench import ignition
from ecuhil.packs import over
from ecuhil.packs.r140 import procedures
from ecuhil.packs.r140.judges import interventions, losses, pattern
from ecuhil.packs.r140.judges.pattern import SIDES
from ecuhil.packs.r140.manoeuvres import ICE, SNOW
from ecuhil.packs.r140.ranges import checks, failing, ranges
from ecuhil.packs.r140.ranges.afterwards import Afterwards
from ecuhil.packs.r140.ranges.histories import EVENTS
from ecuhil.packs.r140.ranges.provoking import HOLDING_SPEED, PHASES, Pedals, Provoker

OPERATIONAL = "R140 6.2"
STEP_KMH, STEP_IN_ABS_KMH = 5.0, 8.0
SLOWEST_PLOUGH_KMH, SLOWEST_SLIDE_KMH = 22.5, 30.0
SLOWEST_UNDER_POWER_KMH = 55.0  # below it, full power only spins the wheels
LONGEST_BEND_S = 70.0
SLOWEST_SWERVE_KMH, FORCES_N = 70.0, (10, 25, 50, 100, 200, 400, 700)
TRIP_KMH, BETWEEN_SKIDS_S = (90.0, 100.0, 110.0), 28.0
ALWAYS_DRIVEN_CYCLES, PARKED_EVERY, POWER_CUT_EVERY = 12, 100, 7


@over(ranges.SINE_WITH_DWELL)
def test_any_run_within_the_tolerances_meets_the_limits(
    bench: Bench, amplitude_percent: float, side: str, speed_kmh: float
) -> None:
    car = Provoker(bench)
    checks.start(bench)
    first, *_, last = pattern.amplitudes(car.edition, car.a_deg)
    amplitude_deg = round(first + (last - first) * amplitude_percent / 100, 1)
    checks.steers_as_prescribed(car, SIDES[side] * amplitude_deg, speed_kmh)


@over(ranges.SLIDING)
def test_it_answers_a_slide_at_every_speed(
    bench: Bench, driving: str, shift_percent: float, grip: float, load: str
) -> None:
    car, (phase, side) = Provoker(bench), driving.split("-")
    checks.start(bench, load)
    for kmh in (SLOWEST_SLIDE_KMH, *car.speeds(SLOWEST_SLIDE_KMH, STEP_KMH, shift_percent)):
        car.slide(kmh, SIDES[side], grip, PHASES[phase])
    car.passes(OPERATIONAL)


@over(ranges.PLOUGHING)
def test_it_answers_ploughing_at_every_speed(
    bench: Bench, driving: str, shift_percent: float, grip: float, load: str
) -> None:
    """The lowest speed is reached from below and from above, as a threshold may differ."""
    car, (phase, side) = Provoker(bench), driving.split("-")
    checks.start(bench, load)
    for kmh in (SLOWEST_PLOUGH_KMH, *car.speeds(SLOWEST_PLOUGH_KMH, STEP_KMH, shift_percent)):
        car.plough(kmh, SIDES[side], grip, PHASES[phase])
    car.passes(OPERATIONAL)


@over(ranges.IN_ABS)
def test_it_answers_a_slide_under_full_braking(
    bench: Bench, side: str, shift_percent: float, force_n: float, load: str
) -> None:
    car = Provoker(bench, interventions.ABS)
    checks.start(bench, load)
    for kmh in car.speeds(SLOWEST_SLIDE_KMH, STEP_IN_ABS_KMH, shift_percent):
        car.slide(kmh, SIDES[side], ICE, Pedals(force_n=force_n))
    car.passes("R140 6.3", losses.answers_in_abs)


@over(ranges.BRAKING_FIRST)
def test_it_answers_a_swerve_under_any_braking(
    bench: Bench,
    speed_percent: float,
    grip: float,
    lead_s: float,
    shift_percent: float,
    side: str,
    load: str,
) -> None:
    car = Provoker(bench)
    checks.start(bench, load)
    kmh = car.speed_at(speed_percent, SLOWEST_SWERVE_KMH)
    for low, high in pairwise(FORCES_N):
        force_n = low + (high - low) * shift_percent / 100
        car.swerve_braking(kmh, SIDES[side], force_n, lead_s, grip)
    car.passes(OPERATIONAL)


@over(ranges.ANY_ROAD)
def test_it_answers_on_any_road(
    bench: Bench,
    speed_percent: float,
    grip: float,
    force_n: float,
    gradient_percent: float,
    bank_percent: float,
    load: str,
) -> None:
    car = Provoker(bench)
    checks.start(bench, load)
    bench.set_gradient(gradient_percent)
    bench.set_bank(bank_percent)
    car.each_kind(car.speed_at(speed_percent, SLOWEST_SLIDE_KMH), grip, Pedals(force_n=force_n))
    car.passes(OPERATIONAL)


@over(ranges.UNDER_POWER)
def test_it_answers_and_cuts_the_torque_under_power(
    bench: Bench, speed_percent: float, accelerator_percent: float, load: str
) -> None:
    car = Provoker(bench)
    checks.start(bench, load)
    kmh = car.speed_at(speed_percent, SLOWEST_UNDER_POWER_KMH)
    car.each_kind(kmh, SNOW, Pedals(accelerator_percent=accelerator_percent))
    checks.answers_and_cuts_torque(car, OPERATIONAL)


@over(ranges.LONG_INTERVENTION)
def test_it_goes_on_for_as_long_as_the_car_ploughs(
    bench: Bench, speed_percent: float, side: str, load: str
) -> None:
    car = Provoker(bench)
    checks.start(bench, load)
    kmh = car.speed_at(speed_percent, car.edition.test_speed_kmh)
    car.plough_on(kmh, SIDES[side], seconds=LONGEST_BEND_S)
    car.passes(OPERATIONAL)


@over(ranges.HISTORY)
def test_it_works_whatever_went_before(
    bench: Bench, event: str, times: int, link: str, side: str, sensor: str, first: str
) -> None:
    afterwards = Afterwards(bench, {link: failing.LINK_FAULTS[link]}, sensor, first)
    car, (happen, repeated) = afterwards.car, EVENTS[event]
    checks.start(bench)
    for time in range(times if repeated else 1):
        way = SIDES[side] * (-1) ** time
        if time:
            car.plough(checks.SLOW_KMH, way, pedals=HOLDING_SPEED)
        happen(car, way)
    afterwards.check(SIDES[side], OPERATIONAL)


@over(ranges.LONG_TRIP)
def test_it_works_throughout_a_long_trip(
    bench: Bench, minutes: float, side: str, sensor: str, first: str
) -> None:
    """The longest has over 256 interventions, and outlasts a 32-bit count of microseconds."""
    afterwards = Afterwards(bench, failing.LINK_FAULTS, sensor, first)
    car = afterwards.car
    checks.start(bench)
    skids = cycle(product(TRIP_KMH, (car.slide, car.plough), SIDES.values()))
    for _ in range(round(60 * minutes / BETWEEN_SKIDS_S)):
        due, (kmh, skid, way) = bench.time + BETWEEN_SKIDS_S, next(skids)
        skid(kmh, way)
        bench.driver.hold_speed(kmh)
        bench.wait(max(due - bench.time, 0.0))
    afterwards.check(SIDES[side], OPERATIONAL)


@over(ranges.KEY_CYCLES)
def test_every_start_checks_the_bulbs_and_restores_it(
    bench: Bench, key_cycles: int, side: str, sensor: str, first: str
) -> None:
    """Most cycles end with ESC off. The first are driven, and those at which a count may wrap."""
    afterwards = Afterwards(bench, failing.LINK_FAULTS, sensor, first)
    car, starts = afterwards.car, []
    checks.start(bench)
    bench.driver.stop()
    for number in range(1, key_cycles + 1):
        if checks.has_switch(bench) and number % 4:
            bench.controls.press("esc_switch", procedures.off_switch_hold_s(bench))
            bench.wait(0.2)
        if number % POWER_CUT_EVERY == 0:
            bench.cycle_power()
        ignition.switch_off(bench, 0 if number % PARKED_EVERY else car.edition.parked_s)
        starts += checks.switch_on_watched(bench, "R140 9.2")
        near_a_wrap = any((number + by).bit_count() == 1 for by in (0, 1))
        if number <= ALWAYS_DRIVEN_CYCLES or near_a_wrap:
            checks.get_ready(bench, starts[-1].since)
            car.plough(checks.SLOW_KMH, (-1) ** number, pedals=HOLDING_SPEED)
            bench.driver.stop()
    if checks.bulb_checks_pass(bench, starts):
        checks.get_ready(bench, starts[-1].since)
        afterwards.check(SIDES[side], "R140 7.5.1")
