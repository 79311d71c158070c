"""What goes wrong in a journey. Each step ends with the signal on."""

from collections.abc import Sequence
from functools import partial

from ecuhil.bench.bench import Bench
from ecuhil.packs.r141 import malfunctions, procedures
from ecuhil.packs.r141.editions import MINUTE, WarningTest
from ecuhil.packs.r141.judges.drive import WHEELS
from ecuhil.packs.r141.judges.warning import LAMP
from ecuhil.packs.r141.malfunctions import PRESSURE, WHEEL_SPEED, Malfunction
from ecuhil.packs.r141.ranges import life
from ecuhil.packs.r141.ranges.journey import Journey, Way

_PARKED_S = 60.0
_SLICE_S = 10.0
_TRIP_S = 60.0
_COOLED_S, _WARMED_S = 60 * MINUTE, 4 * MINUTE
_TOPPING_UP_KPA = 15.0
_STEP_KPA = 0.1  # of a leak: far less than a sensor resolves


def lose_air(
    journey: Journey, wheels: Sequence[str], way: Way, moment: str = "rolling", depth: float = 0.0
) -> None:
    """At a stroke."""
    wheels = _told_apart(journey.bench, wheels)
    test = _test_of(journey, wheels)
    _arrive(journey, way, moment)
    limits = journey.air.limits(wheels)
    journey.begin(f"{' '.join(wheels)} let down {moment}, {way}", test, wheels)
    journey.air.let_down(limits, depth)
    _depart(journey, moment)
    journey.detect(test, way)


def lose_air_in_halves(journey: Journey, wheels: Sequence[str], way: Way, between: str) -> None:
    """Whatever comes between them must not make a monitor take the first half for normal."""
    bench, air = journey.bench, journey.air
    wheels = _told_apart(bench, wheels)
    test = _test_of(journey, wheels)
    _arrive(journey, way, "rolling")
    limits = air.limits(wheels)
    journey.begin(f"{' '.join(wheels)} let down before and after {between}, {way}", test, wheels)
    for wheel, kpa in limits.items():
        bench.tyres.set_pressure(wheel, (air.kpa(wheel) + kpa) / 2)
    journey.drive(way.kmh, _TRIP_S / 2)
    if between == "topping-up" and journey.tpms.reset_hold_s:  # or it might be the reset
        bench.driver.stop()
        for wheel in WHEELS:
            if wheel not in wheels:
                bench.tyres.set_pressure(wheel, air.kpa(wheel) + _TOPPING_UP_KPA)
    elif between == "a-dropout":
        _drop_out(journey, way.kmh)
    life.go_through(journey, between)
    journey.reach(way.kmh)
    journey.drive(way.kmh, _TRIP_S)
    air.let_down(limits)
    journey.is_due()
    journey.detect(test, way)


def lose_air_another_day(
    journey: Journey, wheel: str, way: Way, warmer_k: float, altitude_m: float
) -> None:
    """The cold may light the lamp. The limit suits a monitor that allows for it, too."""
    bench, test = journey.bench, journey.edition.puncture
    _arrive(journey, way, "rolling")
    before = journey.air.limits([wheel])[wheel]
    journey.begin(f"{wheel} let down {warmer_k:+g} K and {altitude_m:g} m on, {way}", test, [wheel])
    journey.air.change_weather(warmer_k)
    procedures.park(bench, _COOLED_S)
    procedures.start(bench)
    bench.set_altitude(altitude_m)
    journey.drive(way.kmh, _WARMED_S)
    journey.air.let_down({wheel: min(before, journey.air.limits([wheel])[wheel])})
    journey.is_due()
    journey.detect(test, way)


def leak(
    journey: Journey, wheels: Sequence[str], way: Way, kpa_per_minute: float, trip_s: float = 0.0
) -> None:
    """While the car is driven or, with `trip_s`, only in the stops between trips so long."""
    bench, test = journey.bench, journey.edition.diffusion
    wheels = _told_apart(bench, wheels)
    _arrive(journey, way, "rolling")
    limits, air = journey.air.limits(wheels), journey.air
    journey.begin(f"{' '.join(wheels)} leaking {kpa_per_minute:g} kPa/min, {way}", test, wheels)
    in_steps, seconds = bool(trip_s), trip_s or max(_SLICE_S, _STEP_KPA * MINUTE / kpa_per_minute)
    while (high := [w for w in wheels if air.kpa(w) > limits[w]]) and not bench.value(LAMP):
        started = bench.time
        journey.drive(way.kmh, seconds, (LAMP, ">", 0.5))
        if in_steps and not bench.value(LAMP):
            procedures.park(bench)
        for wheel in high:
            kpa = air.kpa(wheel) - kpa_per_minute * (bench.time - started) / MINUTE
            bench.tyres.set_pressure(wheel, max(kpa, limits[wheel]))
        if all(air.kpa(wheel) <= limits[wheel] for wheel in high):
            break
        if in_steps:
            procedures.start(bench)
    procedures.start(bench)
    air.let_down(limits)
    journey.is_due()
    journey.detect(test, way)


def break_down(journey: Journey, fault: str, way: Way, moment: str = "rolling") -> None:
    """`fault` is a kind and its wheels, or a fault of the link."""
    test = journey.edition.malfunction
    what, malfunction = _nearest(journey.bench, fault)
    if not journey.air.is_low:
        journey.pair(way.kmh)
        _arrive(journey, way, moment)
    journey.begin(f"{what} {moment}, {way}", test)
    malfunction.strike()
    _depart(journey, moment)
    journey.detect(test, way)


def refill_one(journey: Journey, way: Way) -> None:
    """Of several tyres at the floor. The warning may end, and must then come anew."""
    filled, *wheels = journey.episodes[-1].wheels
    test = _test_of(journey, wheels)
    journey.bench.driver.stop()
    journey.begin(f"{' '.join(wheels)} still low after {filled} was filled", test, wheels)
    journey.air.top_up([filled])
    journey.may_learn_anew()
    journey.drive(way.kmh, _TRIP_S)
    journey.is_due()
    journey.detect(test, way)


def cut_power(journey: Journey, way: Way) -> None:
    """R141 asks for no memory without a supply, so the monitor gets its time anew."""
    bench, last = journey.bench, journey.episodes[-1]
    test = _test_of(journey, last.wheels)
    procedures.park(bench)
    journey.begin(f"{last.what}, after a power cut", test, last.wheels)
    bench.cycle_power()
    procedures.start(bench)
    journey.may_learn_anew()
    journey.detect(test, way)


def _drop_out(journey: Journey, kmh: float) -> None:
    """The link fails and comes back. A monitor that goes on showing that gets a restart."""
    bench = journey.bench
    _, link = _nearest(bench, "link")
    link.strike()
    journey.drive(kmh, _TRIP_S / 2)
    bench.tyres.repair()
    bench.faults.repair()
    journey.drive(kmh, _TRIP_S)
    if procedures.lit_lamp(bench):
        procedures.park(bench)
        procedures.start(bench)
        journey.drive(kmh, _WARMED_S)


def _test_of(journey: Journey, low: Sequence[str]) -> WarningTest:
    edition = journey.edition
    return {0: edition.malfunction, 1: edition.puncture}.get(len(low), edition.diffusion)


def _arrive(journey: Journey, way: Way, moment: str) -> None:
    if moment == "rolling":
        journey.reach(way.kmh)
    else:
        journey.bench.driver.stop()
    journey.require_dark()
    if moment in ("parked", "before-a-reset"):
        procedures.park(journey.bench, _PARKED_S)


def _depart(journey: Journey, moment: str) -> None:
    if moment in ("parked", "before-a-reset"):
        procedures.start(journey.bench)
    if moment == "before-a-reset":
        journey.reset()
        procedures.park(journey.bench)  # a signal that has come already starts anew
        journey.is_due()
        procedures.start(journey.bench)


def _told_apart(bench: Bench, wheels: Sequence[str]) -> Sequence[str]:
    """Four soft tyres roll alike, and the plant has nothing else for an indirect monitor."""
    return wheels if malfunctions.is_direct(bench) else wheels[: len(WHEELS) - 1]


def _nearest(bench: Bench, fault: str) -> tuple[str, Malfunction]:
    """That fault, or the nearest that this monitor can have and its bus can show."""
    kind, *wheels = fault.split()
    is_direct, first = malfunctions.is_direct(bench), WHEELS.index(wheels[0]) if wheels else None
    signal = PRESSURE if is_direct else WHEEL_SPEED
    if kind == "foreign" and not bench.has("tyre_sensor_id"):
        kind = "dead"
    if kind == "receiver" and is_direct and not bench.tyres.why_not(WHEELS[0], "dead"):
        return "a dead receiver", malfunctions.dead_receiver(bench)
    if wheels and is_direct and kind != "invalid" and not bench.tyres.why_not(wheels[0], kind):
        orders = [partial(bench.tyres.break_sensor, wheel, kind) for wheel in wheels]
        return f"{' '.join(wheels)} {kind}", Malfunction(orders, ())
    if wheels and not bench.faults.why_not(signal, "invalid", first):
        order = partial(bench.faults.inject, signal, "invalid", first)
        return f"{signal}[{first}] invalid", Malfunction([order], ())
    return "a cut link", malfunctions.cut_link(bench)
