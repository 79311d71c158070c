"""UN R141 over its operating range."""

import math
from itertools import cycle
from random import Random

from ecuhil import Bench
from ecuhil.bench.ranges.ageing import age
from ecuhil.packs import over
from ecuhil.packs.r141 import malfunctions, procedures
from ecuhil.packs.r141.editions import MINUTE
from ecuhil.packs.r141.judges.drive import WHEELS
from ecuhil.packs.r141.ranges import life, operating, troubles
from ecuhil.packs.r141.ranges.journey import Journey, Way, travelling
from ecuhil.packs.r141.ranges.operating import AGE, FLOOR, LOSS, MALFUNCTION, SEEPAGE, SETS

PUNCTURE, DIFFUSION, SIGNAL = "R141 5.2", "R141 5.3", "R141 5.4"
HOUR = 60 * MINUTE
NIGHT_S = 10 * HOUR
_LEG_S = 4 * MINUTE


@over(LOSS)
def test_losses_after_learning(
    bench: Bench,
    ambient_c: float,
    speed_kmh: float,
    load: float,
    leak_kpa_min: float,
    leaking: str,
    leaks_while: str,
    shuffle: int,
    warmer_k: float,
    altitude_m: float,
) -> None:
    """Losses at speeds across the range, a leak, and a loss on another day, which stays shown."""
    source = Random(shuffle)

    def dealt(*values: str) -> list[str]:
        return source.sample(values * (operating.LOSSES // len(values)), operating.LOSSES)

    sets = dealt(*WHEELS * 2, *source.sample(SETS[len(WHEELS) :], len(WHEELS)))
    # Half of them hold one speed from before the loss, so that no other speed can show it.
    manners = dealt(
        *["rolling none"] * 2, "halves none", "rolling stop", "standing key", "parked none"
    )
    events = cycle(source.sample(operating.EVENTS, len(operating.EVENTS)))
    between = iter(source.sample(["topping-up", "a-dropout", next(events)], 2))
    with travelling(bench, PUNCTURE, ambient_c, load) as journey:
        speeds = _spread(journey, speed_kmh, operating.LOSSES)
        for kmh, following, wheels, manner in zip(
            speeds, [*speeds[1:], speed_kmh], sets, manners, strict=True
        ):
            moment, pause = manner.split()
            way = _way(kmh, pause, operating.STRETCH_S.at(source.random()))
            depth = max(source.uniform(-2, 1), 0)
            journey.learn()
            if moment == "halves":
                troubles.lose_air_in_halves(journey, wheels.split(), way, next(between))
            else:
                if manner == "rolling none":
                    life.go_through(journey, next(events))
                troubles.lose_air(journey, wheels.split(), way, moment, depth)
            journey.mend(following)
        journey.learn()
        way = _way(speed_kmh, "key" if leaks_while == "parked" else "none", 5 * MINUTE)
        troubles.leak(journey, leaking.split(), way, leak_kpa_min, MINUTE * (way.pause == "key"))
        journey.mend(speed_kmh)
        journey.learn()
        wheel = source.choice(WHEELS)
        troubles.lose_air_another_day(journey, wheel, Way(speed_kmh), warmer_k, altitude_m)
        journey.restart(NIGHT_S)
        journey.drive_on(2 * MINUTE, _spread(journey, speed_kmh, 4))
        journey.restore(speed_kmh)


@over(SEEPAGE)
def test_seepage_is_not_taken_for_normal(
    bench: Bench,
    ambient_c: float,
    speed_kmh: float,
    load: float,
    leak_kpa_min: float,
    leaking: str,
    kpa_a_stop: float,
) -> None:
    """The tyres stay warm, since a warning on a cold morning would hide a monitor that follows."""
    with travelling(bench, DIFFUSION, ambient_c, load) as journey:
        journey.learn()
        trip_s = MINUTE * kpa_a_stop / leak_kpa_min
        troubles.leak(journey, leaking.split(), Way(speed_kmh), leak_kpa_min, trip_s)
        journey.restore(speed_kmh)


@over(FLOOR)
def test_the_floor_needs_no_learning(
    bench: Bench,
    ambient_c: float,
    speed_kmh: float,
    load: float,
    wheels: str,
    depth: float,
    moment: str,
    bend_mps2: float,
    then: str,
) -> None:
    """A monitor may still take the learning phase to show it."""
    procedures.declaration(bench)
    if not malfunctions.is_direct(bench):
        bench.not_applicable(f"{malfunctions.INDIRECT} It knows a loss only after learning.")
    turn = SETS.index(wheels)
    with travelling(bench, PUNCTURE, ambient_c, load) as journey:
        for kmh in _spread(journey, speed_kmh, operating.FLOOR_LOSSES):
            if kmh != speed_kmh:
                turn += 1
                journey.reach(kmh)
                with life.in_a_bend(bench, kmh, bend_mps2):
                    bench.wait(5)
                    troubles.lose_air(journey, [WHEELS[turn % len(WHEELS)]], Way(kmh))
                journey.mend(journey.edition.lowest_kmh)
        way = Way(speed_kmh)
        troubles.lose_air(journey, wheels.split(), way, moment, depth)
        if " " in wheels:
            troubles.refill_one(journey, way)
        if then == "restart":
            journey.restart(journey.edition.restart_after_s)
            journey.drive_on(MINUTE, [speed_kmh])
        elif then == "malfunction":
            troubles.break_down(journey, "link", way)
        elif then == "power-cut":
            troubles.cut_power(journey, way)
        journey.restore(journey.edition.lowest_kmh)


@over(MALFUNCTION)
def test_malfunctions(
    bench: Bench,
    ambient_c: float,
    speed_kmh: float,
    load: float,
    fault: str,
    moment: str,
    pause: str,
    stretch_s: float,
    link_fault: str,
    restarts: int,
    then: str,
    before: str | None,
    bend_mps2: float,
) -> None:
    """A sensor fails, and after its repair the link does."""
    if fault.startswith("foreign") and moment == "before-a-reset":
        moment = "parked"  # a reset may pair it
    with travelling(bench, SIGNAL, ambient_c, load) as journey:
        way = _way(speed_kmh, pause, stretch_s)
        other = Way(max(_spread(journey, speed_kmh, 2), key=lambda kmh: abs(kmh - speed_kmh)))
        if before:
            life.go_through(journey, before)
        with life.in_a_bend(bench, speed_kmh, bend_mps2):
            troubles.break_down(journey, fault, way, moment)
        if fault.startswith("foreign"):  # in time a monitor may adopt it
            journey.mend(other.kmh)
            troubles.break_down(journey, link_fault, other)
        for _ in range(restarts):
            journey.restart()
        journey.drive_on(MINUTE / 2, [other.kmh])
        if then == "power-cut":
            troubles.cut_power(journey, way)
        elif then == "reset":  # which mends nothing
            bench.driver.stop()
            journey.reset()
            journey.restart()
        if not fault.startswith("foreign"):
            journey.mend(other.kmh)
            troubles.break_down(journey, link_fault, other)
        journey.mend(other.kmh)


@over(AGE)
def test_an_ecu_with_a_past(
    bench: Bench,
    ambient_c: float,
    speed_kmh: float,
    load: float,
    hours: float,
    key_cycles: int,
    resets: int,
    warnings: int,
    faults: int,
    restarts: int,
    wheel: str,
) -> None:
    """The hours are one trip, with a warning for one half and a malfunction for the other."""
    way, turn = Way(speed_kmh), WHEELS.index(wheel)
    with travelling(bench, PUNCTURE, ambient_c, load) as journey:
        slow = Way(journey.edition.lowest_kmh)
        for _ in range(resets):
            journey.reset()
        journey.learn()
        bench.driver.stop()
        bench.driver.reach_speed(-5)
        bench.driver.stop()
        age(bench, key_cycles=key_cycles)
        for number in range(faults):
            troubles.break_down(journey, operating.LINK_FAULTS[number % 2], slow)
            journey.mend(slow.kmh)
        for _ in range(warnings):
            _puncture(journey, wheel, slow)
            journey.mend(slow.kmh)
        _puncture(journey, WHEELS[turn - 1], way)
        for _ in range(restarts):
            journey.restart()
        _stay(journey, hours * HOUR / 2, speed_kmh)
        troubles.break_down(journey, f"dead {WHEELS[turn - 2]}", way)
        _stay(journey, hours * HOUR / 2, speed_kmh)
        _puncture(journey, wheel, way)
        journey.mend(speed_kmh)
        troubles.break_down(journey, f"dead {wheel}" if hours else "link", way)
        journey.restart(NIGHT_S)
        for _ in range(restarts - 1):
            journey.restart()
        journey.restore(speed_kmh)
        if hours:  # what it has learned must not spoil what it learns after a reset
            journey.start_afresh()
            _puncture(journey, WHEELS[turn - 3], Way(procedures.CRUISE_KMH))
            journey.restore(speed_kmh)


def _stay(journey: Journey, seconds: float, kmh: float) -> None:
    """The lamp stays lit at any speed, and until its cause is mended."""
    journey.linger(seconds / 10)
    journey.drive_on(0.9 * seconds, _spread(journey, kmh, math.ceil(seconds / _LEG_S)))
    journey.mend(kmh)


def _puncture(journey: Journey, wheel: str, way: Way) -> None:
    journey.learn()
    troubles.lose_air(journey, [wheel], way)


def _way(kmh: float, pause: str, stretch_s: float) -> Way:
    return Way(kmh) if pause == "none" else Way(kmh, pause, stretch_s)


def _spread(journey: Journey, kmh: float, count: int) -> list[float]:
    """So many speeds, evenly over the range, with this one among them. The lowest comes first."""
    span = operating.speeds(journey.edition, journey.bench.declared)
    shares = (span.share_of(kmh) + step / count for step in range(1, count))
    return sorted([kmh, *(span.at(share % 1) for share in shares)])[:count]
