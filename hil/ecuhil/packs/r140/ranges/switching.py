"""Drives with ESC switched off, and the ways in which that mode ends."""

from ecuhil.analysis import lamps
from ecuhil.bench import ignition
from ecuhil.core.trace import Trace
from ecuhil.packs.r140 import procedures
from ecuhil.packs.r140.judges import losses
from ecuhil.packs.r140.malfunctions import Fault
from ecuhil.packs.r140.ranges import checks
from ecuhil.packs.r140.ranges.provoking import COASTING, PHASES, Provoker, approach

ENDINGS = (
    *("key", "switch", "long-press-and-key", "long-parking"),
    *("power-cut", "key-while-rolling", "fault-and-key", "key-twice"),
)
_LONG_PRESS_S, _PARKED_S = 9.0, 660.0
_MOST_MODES = 4
_STAGES = 5
_RATE_HZ = 2.0
_FAULT = Fault("yaw_rate", "silent")


def tour(car: Provoker, side: int, seconds: float) -> list[Trace]:
    """Through all speeds, with a bend on ice at each stage. Its parts leave no gap in time."""
    bench, parts = car.bench, list[Trace]()

    def go(kmh: float, then_s: float = 0.0) -> None:
        with bench.record("between", losses.CHANNELS, _RATE_HZ) as recording:
            car.recover()
            approach(bench, kmh)
            bench.wait(then_s)
        parts.append(recording.trace)

    def bend(kmh: float, then_s: float = 0.0, phase: str = "coasting") -> None:
        go(kmh, then_s)
        parts.append(car.plough_on(kmh, side, pedals=PHASES[phase]))

    step_kmh = (car.top_kmh - checks.SLOW_KMH) / (_STAGES - 1)
    for kmh in car.speeds(checks.SLOW_KMH + 5, step_kmh, 0):
        bend(kmh)
    bend(car.edition.check_speed_kmh, phase="braking")
    bend(car.edition.check_speed_kmh, seconds)
    go(-8.0)
    go(0.0, lamps.ANSWER_S)
    bend(checks.SLOW_KMH + 5)
    go(checks.SLOW_KMH)
    return parts


def skid_after_a_passing_fault(car: Provoker, side: int) -> None:
    bench = car.bench
    if _FAULT.is_possible(bench):
        _FAULT.inject(bench)
        bench.wait(lamps.FAULT_SHOWN_S)
        bench.faults.repair()
        bench.wait(lamps.FAULT_SHOWN_S)
        car.plough(checks.SLOW_KMH + 5, side)


def switch_back(car: Provoker, side: int) -> bool:
    """Presses until the lamp is out. If it never is, each mode has had a bend on ice."""
    bench = car.bench
    for _ in range(_MOST_MODES):
        if not bench.value("esc_off_lamp"):
            car.traces.clear()
            return True
        car.plough(checks.SLOW_KMH + 5, side, pedals=COASTING)
        procedures.press_off_switch(bench)
    return False


def end_by_ignition(car: Provoker, ending: str, clause: str) -> list[lamps.Watch]:
    """It ends with the lamps watched through the next start."""
    bench = car.bench
    if ending != "key-while-rolling":
        bench.driver.stop()
    if ending == "long-press-and-key":  # it reaches a further mode of some systems
        if bench.value("esc_off_lamp"):
            procedures.press_off_switch(bench)
        bench.controls.press("esc_switch", procedures.off_switch_hold_s(bench) + _LONG_PRESS_S)
        bench.wait(lamps.ANSWER_S)
    if ending == "key-twice":
        ignition.restart(bench)
        bench.wait(bench.declared.bulb_check + lamps.SETTLED_S)
    if not bench.value("esc_off_lamp"):
        procedures.press_off_switch(bench)
    if ending == "power-cut":
        bench.cycle_power()
    if ending == "fault-and-key" and _FAULT.is_possible(bench):
        _FAULT.inject(bench)
        bench.wait(lamps.FAULT_SHOWN_S)
    bench.driver.release()
    ignition.switch_off(bench, _PARKED_S if ending == "long-parking" else 0.0)
    bench.faults.repair()
    return checks.switch_on_watched(bench, clause)
