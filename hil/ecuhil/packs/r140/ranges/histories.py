"""What may happen to a car before ESC is needed. None of it is among the exceptions of 6.2."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

from ecuhil.analysis.lamps import ANSWER_S
from ecuhil.bench import ignition
from ecuhil.packs.r140 import procedures
from ecuhil.packs.r140.judges.run import G
from ecuhil.packs.r140.manoeuvres import SNOW
from ecuhil.packs.r140.ranges import checks, failing, switching
from ecuhil.packs.r140.ranges.provoking import Provoker, approach

_LONG_S = 660.0  # a 16-bit count of 10 ms wraps in this time
_DROPOUTS_S = (0.03, 0.03, 0.06, 0.15, 0.5)
_SPELLS_S = (1.0, 1.0, 1.0, 1.0, _LONG_S)
_HEALTHY_S = 35.0  # or an ECU may take several faults for one
_OTHER_CONTROLS = ("indicator", "towing", "aebs_switch", "tpms_reset")


class Event(NamedTuple):
    happen: Callable[[Provoker, int], None]
    repeated: bool = True


def _reversing(car: Provoker, side: int) -> None:
    car.bench.driver.stop()
    approach(car.bench, -6.0)
    car.bench.driver.stop()


def _reversing_fast(car: Provoker, side: int) -> None:
    """Round a bend, and then forwards with no pause."""
    bench = car.bench
    bench.driver.stop()
    approach(bench, -25.0)
    bench.driver.steer(side * 3 * car.a_deg, 60.0)
    bench.wait(12.0)
    procedures.straighten(bench)


def _stopping(car: Provoker, side: int) -> None:
    car.bench.driver.stop()


def _standing(car: Provoker, side: int) -> None:
    """On the brake, with the wheel turned."""
    bench = car.bench
    bench.driver.stop()
    bench.driver.steer(side * 180.0, 90.0)
    bench.driver.brake(100.0, 500.0)
    bench.wait(_LONG_S)
    procedures.straighten(bench)


def _going_straight(car: Provoker, side: int) -> None:
    car.bench.driver.hold_speed(100.0)
    car.bench.wait(_LONG_S)


def _circling(car: Provoker, side: int) -> None:
    """An offset that is learnt in a bend is wrong."""
    bench = car.bench
    approach(bench, 60.0)
    car.corner(side * 0.3 * G)
    bench.wait(150.0)
    procedures.straighten(bench)


def _going_flat_out(car: Provoker, side: int) -> None:
    approach(car.bench, car.top_kmh)
    car.bench.wait(30.0)


def _stopping_in_abs(car: Provoker, side: int) -> None:
    bench = car.bench
    approach(bench, 50.0)
    bench.driver.brake(500.0, 5000.0)
    bench.wait(10.0, until=("speed", "<", 0.1))
    bench.driver.release()
    bench.wait(1.0)


def _spinning_the_wheels(car: Provoker, side: int) -> None:
    bench = car.bench
    bench.driver.stop()
    bench.set_grip(SNOW)
    bench.driver.accelerate(50)
    bench.wait(0.5)
    bench.driver.release()
    bench.wait(3.0)
    bench.set_grip(car.edition.peak_braking_coefficient)


def _using_other_controls(car: Provoker, side: int) -> None:
    """They stay on for one skid. One that turns ESC off must light its lamp (7.5, 7.6)."""
    bench = car.bench
    for control in filter(bench.has, _OTHER_CONTROLS):
        bench.controls.set(control, True)
        bench.wait(ANSWER_S)
        if not (is_off := bench.has("esc_off_lamp") and bench.value("esc_off_lamp")):
            car.slide(50.0, side)
        bench.controls.set(control, False)
        if is_off:
            checks.restart(bench)


def _restarting(car: Provoker, side: int) -> None:
    checks.restart(car.bench)


def _restarting_in_a_bend(car: Provoker, side: int) -> None:
    """The sensors are not at their zeros when the ECU wakes."""
    bench = car.bench
    approach(bench, 50.0)
    bench.driver.steer(side * car.a_deg, 30.0)
    bench.driver.release()
    ignition.restart(bench)
    started = bench.time
    bench.wait(3.0)
    procedures.straighten(bench)
    procedures.check_round(bench)
    checks.get_ready(bench, started)


def _starting_with_the_wheel_turned(car: Provoker, side: int) -> None:
    bench = car.bench
    bench.driver.stop()
    bench.driver.steer(side * 200.0, 100.0)
    ignition.restart(bench)
    started = bench.time
    bench.wait(3.0)
    procedures.straighten(bench)
    checks.get_ready(bench, started)


def _starting_on_a_hill(car: Provoker, side: int) -> None:
    """Across a slope, from which the car first rolls back with no gear."""
    bench = car.bench
    bench.driver.stop()
    bench.set_gradient(15.0)
    bench.set_bank(side * 10.0)
    checks.restart(bench)
    bench.driver.stop()
    bench.wait(30.0)
    bench.driver.coast()
    bench.wait(5.0, until=("speed", ">", 5.0))
    bench.driver.stop()
    bench.set_gradient(0.0)
    bench.set_bank(0.0)


def _losing_power(car: Provoker, side: int) -> None:
    bench = car.bench
    bench.driver.stop()
    bench.cycle_power()
    checks.get_ready(bench, bench.time)


def _parking(car: Provoker, side: int) -> None:
    bench = car.bench
    bench.driver.stop()
    ignition.switch_off(bench, _LONG_S)
    bench.ignition_on()
    checks.get_ready(bench, bench.time)


def _losing_frames(car: Provoker, side: int) -> None:
    """For moments only. An ECU may take that for a fault, which 9.10.2 gives it time to show."""
    bench = car.bench
    procedures.check_round(bench)
    for seconds, signal in product(_DROPOUTS_S, ("yaw_rate", "steering_angle", "wheel_speed")):
        if not bench.faults.why_not(signal, "silent"):
            bench.faults.inject(signal, "silent")
            bench.wait(seconds)
            bench.faults.repair()
            bench.wait(1.0)
    procedures.check_round(bench)
    if bench.wait(car.edition.check_drive_s, until=("esc_lamp", ">", 0.5)):
        checks.restart(bench)
        procedures.check_round(bench)


def _switching_off(car: Provoker, side: int) -> None:
    """Several times, and then for long. If the switch does not bring ESC back, the key does."""
    bench = car.bench
    for seconds in _SPELLS_S if checks.has_switch(bench) else ():
        approach(bench, checks.SLOW_KMH)
        procedures.press_off_switch(bench)
        bench.wait(seconds)
        if not switching.switch_back(car, side):
            car.traces.clear()
            checks.restart(bench)


def _losing_a_sensor(car: Provoker, side: int) -> None:
    """Several times, and then for long."""
    bench, fault, kmh = car.bench, failing.ANY_MAP_ALLOWS, car.edition.check_speed_kmh
    for seconds in _SPELLS_S if fault.is_possible(bench) else ():
        approach(bench, kmh)
        failing.until_shown(bench, fault, kmh, "R140 7.4.1.2")
        bench.wait(seconds)
        if not failing.repair_puts_it_out(bench):
            checks.restart(bench)
            procedures.check_round(bench)
            bench.wait(car.edition.check_drive_s, until=("esc_lamp", "<", 0.5))
        bench.wait(_HEALTHY_S)


def _skidding(car: Provoker, side: int) -> None:
    car.each_kind(car.edition.check_speed_kmh)


EVENTS = {
    "stopping": Event(_stopping),
    "reversing": Event(_reversing),
    "reversing-fast": Event(_reversing_fast, repeated=False),
    "standing": Event(_standing, repeated=False),
    "going-straight": Event(_going_straight, repeated=False),
    "circling": Event(_circling, repeated=False),
    "going-flat-out": Event(_going_flat_out, repeated=False),
    "stopping-in-abs": Event(_stopping_in_abs),
    "spinning-the-wheels": Event(_spinning_the_wheels),
    "using-other-controls": Event(_using_other_controls, repeated=False),
    "restarting": Event(_restarting),
    "restarting-in-a-bend": Event(_restarting_in_a_bend, repeated=False),
    "starting-with-the-wheel-turned": Event(_starting_with_the_wheel_turned, repeated=False),
    "starting-on-a-hill": Event(_starting_on_a_hill, repeated=False),
    "losing-power": Event(_losing_power),
    "parking": Event(_parking, repeated=False),
    "losing-frames": Event(_losing_frames, repeated=False),
    "losing-a-sensor": Event(_losing_a_sensor, repeated=False),
    "switching-off": Event(_switching_off, repeated=False),
    "skidding": Event(_skidding),
}
