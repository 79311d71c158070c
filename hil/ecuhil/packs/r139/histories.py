"""What a brake assist may have been through before an emergency, its faults included."""

import math
from itertools import cycle, islice

from ecuhil.analysis.lamps import FAULT_SHOWN_S, SETTLED_S
from ecuhil.bench import ignition
from ecuhil.bench.bench import Bench, Stop
from ecuhil.bench.ranges.wheelspin import spin_wheels
from ecuhil.packs.r139 import procedures, readings
from ecuhil.packs.r139.procedures import FastApplication
from ecuhil.packs.r139.trips import LAMP, STATUS, Push, Trip

TOWN_KMH = 60.0
_TIMES = 20
_MINUTES_S = 200.0
_MOVING_KMH = 20.0
_BRISK_SHARE = 0.8  # of the declared pedal speed or force
_MID_STOP_S = 0.5
_DROPOUTS_S = (0.02, 0.05, 0.15, 0.4)
_LIGHT_SHARES = (0.1, 0.2, 0.35, 0.5)  # of F_ABS
_RESTING_N = (4.0, 8.0, 12.0, 16.0)
_A_WHILE_S, _ROLLING_S = 30.0, 5.0
_GENTLE_N_S, _HILL_PERCENT = 30.0, 12.0
_TURNS = ((25.0, 15.0), (TOWN_KMH, 100.0))  # km/h and m
_ICE, _DRY = 0.15, 0.9
_HEATING_PERCENT, _LONGEST_HEATING_S = -20.0, 120.0


def go_through(trip: Trip, event: str) -> None:
    """From a sound start. The ignition is on at the end, and the feet are off the pedals."""
    bench, driver, emergency = trip.bench, trip.bench.driver, trip.application()
    match event:
        case "reversing":
            driver.hold_speed(-_MOVING_KMH)
            trip.watch(FAULT_SHOWN_S)
            trip.stop()
        case "pedal-down-at-start":
            ignition.switch_off(bench)
            emergency.start(bench)
            bench.wait(1.0)
            trip.switch_on()
            bench.wait(FAULT_SHOWN_S)
        case "power-cuts":
            for _ in range(_TIMES):
                bench.cycle_power()
                trip.switch_on()
        case "restart-under-way" | "key-off-in-a-stop":
            trip.drive(TOWN_KMH)
            if event == "key-off-in-a-stop":
                emergency.start(bench)
                bench.wait(_MID_STOP_S)
            ignition.switch_off(bench)
            # An inspector sees the bulb check at rest.
            trip.switch_on(sound=bench.value("speed") == 0)
        case "descent":
            trip.drive(TOWN_KMH)
            bench.set_gradient(-7.0)
            trip.watch(_MINUTES_S)
            bench.set_gradient(0.0)
            trip.watch(FAULT_SHOWN_S)
        case "brisk-braking":
            for _ in range(_TIMES):
                trip.drive(TOWN_KMH)
                _dab(bench, _brisk(trip, emergency))
        case "pumping-at-rest":
            for _ in range(_TIMES):
                _dab(bench, emergency)
        case "waiting-on-the-brake":
            _full_stop(trip, _MINUTES_S)
        case "ice":
            trip.drive(TOWN_KMH)
            bench.set_grip(_ICE)
            _full_stop(trip, 1.0)
            bench.set_grip(_DRY)
        case "full-stops":
            for _ in range(_TIMES):
                _full_stop(trip, 1.0)
        case "dropouts":
            trip.drive(TOWN_KMH)
            for signal, seconds in zip(_signals(trip, _TIMES), cycle(_DROPOUTS_S), strict=False):
                bench.faults.inject(signal, "silent")
                bench.wait(seconds)
                bench.faults.repair()
                bench.wait(SETTLED_S)
            repair(trip, parked=False)
        case "repaired-faults":
            break_and_repair(trip, _TIMES)
        case _:
            _drive_gently(trip, event)
    driver.release()
    bench.wait(2 * SETTLED_S)


def _drive_gently(trip: Trip, event: str) -> None:
    """What an ECU might learn as a sensor's offset, or take for its fault."""
    bench, driver = trip.bench, trip.bench.driver
    match event:
        case "waiting-lightly":
            for share in _LIGHT_SHARES:
                driver.brake(share * trip.reference.f_abs, _GENTLE_N_S)
                trip.watch(2 * _A_WHILE_S)
        case "resting-foot":
            bench.set_gradient(-4.0)
            for force_n in _RESTING_N:
                trip.drive(TOWN_KMH)
                driver.brake(force_n, _GENTLE_N_S)
                trip.watch(_A_WHILE_S)
        case "steep-descent":
            bench.set_gradient(_HEATING_PERCENT)
            driver.hold_speed(_MOVING_KMH)
            trip.watch(3 * _A_WHILE_S)
        case "left-turns" | "right-turns":
            for kmh, radius_m in _TURNS:
                trip.drive(kmh)
                driver.hold_curve(radius_m if event == "left-turns" else -radius_m)
                trip.watch(2 * _A_WHILE_S)
                driver.hold_curve(math.inf)
        case "wheelspin":
            spin_wheels(bench)
        case "rolling-back":
            bench.set_gradient(_HILL_PERCENT)
            driver.coast()
            trip.watch(_ROLLING_S)
            driver.stop()
            trip.drive(_MOVING_KMH)
        case "jam":
            for _ in range(_TIMES // 2):
                trip.drive(_MOVING_KMH / 4)
                trip.stop()
    bench.set_gradient(0.0)
    driver.hold_speed(TOWN_KMH)
    bench.wait(FAULT_SHOWN_S, until=("gradient", ">", -0.01))


def heat_brakes(bench: Bench, celsius: float) -> None:
    """On the way down a steep hill."""
    if bench.value("brake_temperature") < celsius:
        bench.set_gradient(_HEATING_PERCENT)
        bench.driver.hold_speed(TOWN_KMH)
        bench.wait(_LONGEST_HEATING_S, until=("brake_temperature", ">", celsius))
        bench.set_gradient(0.0)
        bench.wait(FAULT_SHOWN_S, until=("gradient", ">", -0.01))


def break_and_repair(trip: Trip, times: int) -> None:
    for signal in _signals(trip, times):
        trip.bench.faults.inject(signal, "silent")
        look_at_the_lamp(trip, signal)
        repair(trip, parked=True)


def break_the_pedal(trip: Trip) -> None:
    """The lamp must show the fault, which is repaired afterwards."""
    [signal] = _signals(trip, 1)
    trip.bench.faults.inject(signal, "silent")
    look_at_the_lamp(trip, signal)
    trip.judge_lamp()
    repair(trip, parked=True)


def look_at_the_lamp(trip: Trip, signal: str) -> None:
    """The pedal's fault must show. A wheel's may wait until the car moves, or do no harm."""
    bench = trip.bench
    trip.lit = bench.wait(FAULT_SHOWN_S, until=(LAMP, ">", 0.5)) or signal != "wheel_speed"
    if not trip.lit:
        bench.driver.hold_speed(TOWN_KMH)
        bench.wait(FAULT_SHOWN_S, until=("speed", ">", _MOVING_KMH))
        trip.lit = bench.wait(FAULT_SHOWN_S, until=(LAMP, ">", 0.5)) or None
    trip.watch(SETTLED_S)


def repair(trip: Trip, parked: bool) -> None:
    """An ECU may hold a fault until it restarts, and then until it has seen the sensor work."""
    bench, trip.lit = trip.bench, None
    if not parked:
        bench.faults.repair()
        bench.wait(FAULT_SHOWN_S)
    if parked or bench.value(LAMP):
        trip.stop()
        ignition.switch_off(bench)
        bench.faults.repair()
        trip.switch_on(sound=False)
    if bench.value(LAMP):
        bench.driver.hold_speed(TOWN_KMH)
        if not bench.wait(readings.CLEARS_S, until=(LAMP, "<", 0.5)):
            bench.expect(LAMP).off(clause=STATUS)
            raise Stop
    trip.lit = False


def _signals(trip: Trip, count: int) -> list[str]:
    """The pedal and the wheels in turn, as far as the bench can silence them."""
    pedal, bench = procedures.pedal_signal(trip.declared), trip.bench
    if count:
        bench.require_fault(pedal, "silent")
    wheels = bench.has("wheel_speed") and not bench.faults.why_not("wheel_speed", "silent")
    return [*islice(cycle([pedal, "wheel_speed"] if wheels else [pedal]), count)]


def _brisk(trip: Trip, emergency: FastApplication | Push) -> FastApplication | Push:
    """Just short of an emergency."""
    if isinstance(emergency, Push):
        return Push(_BRISK_SHARE * (trip.declared.f_t_n or 0), emergency.seconds)
    slower = _BRISK_SHARE * emergency.speed_mm_s
    return FastApplication(slower, emergency.interval_s, emergency.held_n)


def _dab(bench: Bench, application: FastApplication | Push) -> None:
    application.start(bench)
    bench.wait(_MID_STOP_S)
    bench.driver.release()
    bench.wait(2 * SETTLED_S)


def _full_stop(trip: Trip, standing_s: float) -> None:
    trip.drive(TOWN_KMH)
    trip.application().start(trip.bench)
    procedures.wait_for_rest(trip.bench)
    trip.bench.wait(standing_s)
    trip.bench.driver.release()
    trip.bench.wait(2 * SETTLED_S)
