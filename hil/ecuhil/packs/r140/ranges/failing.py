"""Which input fails and when, and the drives on which its lamp must stay lit."""

from itertools import product

from ecuhil.analysis import lamps
from ecuhil.bench import ignition
from ecuhil.bench.bench import Bench
from ecuhil.packs.r140 import procedures, readings
from ecuhil.packs.r140.judges.tell_tales import watch
from ecuhil.packs.r140.malfunctions import Fault
from ecuhil.packs.r140.manoeuvres import SNOW
from ecuhil.packs.r140.ranges import checks
from ecuhil.packs.r140.ranges.provoking import Provoker, approach
from ecuhil.plant.commands.faults import KINDS, SENSOR_KINDS

_SENSORS = ("yaw_rate", "lateral_acceleration", "steering_angle")
_WHEELS = ("fl", "fr", "rl", "rr")
_REVERSING_KMH = -8.0


def _of_each_wheel(kind: str) -> dict[str, Fault]:
    return {f"wheel-{name}-{kind}": Fault("wheel_speed", kind, i) for i, name in enumerate(_WHEELS)}


LINK_FAULTS = {
    fault.name: fault
    for fault in (Fault(*pair) for pair in product((*_SENSORS, "wheel_speed"), KINDS))
} | _of_each_wheel("invalid")
SENSOR_FAULTS = {
    **{fault.name: fault for fault in (Fault(*pair) for pair in product(_SENSORS, SENSOR_KINDS))},
    **{
        f"{fault.name}-{way}": fault
        for signal, (way, sign) in product(_SENSORS, {"left": 1, "right": -1}.items())
        for fault in [Fault(signal, "offset", sign=sign)]
    },
    **_of_each_wheel("frozen"),
}
# By sensor: its input, its element, and an offset in its unit that no ECU could put up with.
LARGEST_ERRORS = {
    "yaw-rate": ("yaw_rate", None, 20.0),
    "lateral-acceleration": ("lateral_acceleration", None, 5.0),
    "steering-angle": ("steering_angle", None, 90.0),
    **{f"wheel-{name}": ("wheel_speed", index, 4.0) for index, name in enumerate(_WHEELS)},
}
# ESC may read these or not.
OTHER_INPUTS = (
    *("longitudinal_acceleration", "reverse", "esc_switch"),
    *("accelerator", "pedal_force", "pedal_travel"),
)
ANY_MAP_ALLOWS = LINK_FAULTS["yaw-rate-silent"]
MOMENTS = (
    *("parked", "at-rest", "under-way", "in-a-skid"),
    *("in-the-bulb-check", "reversing", "braking", "with-esc-off"),
)


def possible(bench: Bench, fault: Fault) -> Fault:
    """This one, or a plain one if the map gives no way to put it in."""
    if not fault.is_possible(bench):
        fault = ANY_MAP_ALLOWS
        fault.require_possible(bench)
    return fault


def strike(car: Provoker, fault: Fault, moment: str, kmh: float, side: int) -> None:
    """The car has been started, and ends at rest with the ignition on."""
    bench = car.bench
    if moment in ("parked", "at-rest", "in-the-bulb-check"):
        bench.driver.stop()
    else:
        approach(bench, _REVERSING_KMH if moment == "reversing" else kmh)
    if moment == "parked":
        ignition.switch_off(bench)
    elif moment == "in-the-bulb-check":
        ignition.restart(bench)
        bench.wait(bench.declared.bulb_check / 2)
    elif moment == "with-esc-off" and checks.has_switch(bench):
        procedures.press_off_switch(bench)
    elif moment == "braking":
        bench.driver.brake(500.0, 5000.0)
        bench.wait(0.5)
    elif moment == "in-a-skid":
        _swerve(car, side)
    fault.inject(bench)
    bench.ignition_on()
    bench.wait(0.5)
    _end_swerve(car)
    bench.driver.stop()


def _swerve(car: Provoker, side: int) -> None:
    car.bench.driver.release()
    car.bench.set_grip(SNOW)
    car.bench.driver.steer(side * 4 * car.a_deg, 10 * car.a_deg)
    car.bench.wait(0.6)


def _end_swerve(car: Provoker) -> None:
    procedures.straighten(car.bench)
    car.bench.set_grip(car.edition.peak_braking_coefficient)


def tour(car: Provoker, kmh: float, side: int, seconds: float) -> None:
    """Up to this speed, on for so long, and through each other state of driving to rest."""
    bench = car.bench
    approach(bench, kmh)
    bench.wait(seconds)
    approach(bench, car.edition.check_speed_kmh)
    _swerve(car, side)
    _end_swerve(car)
    if checks.has_switch(bench):
        procedures.press_off_switch(bench)
    bench.driver.brake(500.0, 5000.0)
    bench.wait(1.0)
    approach(bench, _REVERSING_KMH)
    bench.driver.stop()


def until_shown(bench: Bench, fault: Fault, kmh: float, clause: str) -> lamps.Watch:
    """Puts the fault in, and drives as in 9.10.2 at this speed, unless the lamp is prompt."""
    edition = procedures.declared_edition(bench)
    with bench.record("fault", ["esc_lamp"], 1.0) as recording:
        since = bench.time
        fault.inject(bench)
        bench.wait(lamps.FAULT_SHOWN_S, until=("esc_lamp", ">", 0.5))
        while not _is_steady(bench):
            if bench.time > since + edition.check_drive_s:
                bench.wait(readings.STEADY_S)
                break
            procedures.check_round(bench, kmh - edition.check_speed_kmh)
    return watch(recording.trace, "esc_lamp", 0.0, since, clause)


def repair_puts_it_out(bench: Bench) -> bool:
    """Under way. An ECU may keep its lamp lit until the next ignition cycle instead."""
    bench.faults.repair()
    goes_out = bench.wait(lamps.FAULT_SHOWN_S, until=("esc_lamp", "<", 0.5))
    return goes_out and not bench.wait(0.5, until=("esc_lamp", ">", 0.5))


def _is_steady(bench: Bench) -> bool:
    return not bench.wait(lamps.SETTLED_S + lamps.VISIBLE_S, until=("esc_lamp", "<", 0.5))
