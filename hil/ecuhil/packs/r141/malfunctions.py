"""The malfunctions of Annex 3, 3.1, in the inputs that a monitor really has.

A direct monitor has a pressure sensor in each tyre. An indirect one has the wheel speeds.
Each function that gives a `Malfunction` ends the test if the monitor cannot have it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from ecuhil.bench.bench import Bench
from ecuhil.packs.r141 import procedures
from ecuhil.packs.r141.judges.drive import WHEELS

PRESSURE, TEMPERATURE, RECEIVER = "tyre_pressure", "tyre_temperature", "tyre_receiver_ok"
WHEEL_SPEED, BUTTON = "wheel_speed", "tpms_reset"
INDIRECT = f"The monitor is indirect: the ECU has no input {PRESSURE}."

_MOTION = (
    *("yaw_rate", "lateral_acceleration", "longitudinal_acceleration", "steering_angle"),
    *("accelerator", "pedal_travel", "pedal_force"),
)
_WHEEL_OF = {"dead": "fl", "implausible": "fr", "foreign": "rl"}
NAMES = [*(f"{fault}-sensor" for fault in _WHEEL_OF), "dead-receiver", "cut-link"]
_SENSOR_CAUSES = [f"tyre_sensor_fault[{index}]" for index in range(len(WHEELS))]


@dataclass(frozen=True)
class Malfunction:
    orders: Sequence[Callable[[], None]]
    causes: Sequence[str]  # what the ECU's fault code may take it for

    def strike(self) -> None:
        for order in self.orders:
            order()


def is_direct(bench: Bench) -> bool:
    return bench.has(PRESSURE)


def named(bench: Bench, name: str) -> Malfunction:
    """One of NAMES."""
    if name == "dead-receiver":
        return dead_receiver(bench)
    if name == "cut-link":
        return cut_link(bench)
    fault = name.removesuffix("-sensor")
    return broken_sensor(bench, _WHEEL_OF[fault], fault)


def broken_sensor(bench: Bench, wheel: str, fault: str = "dead") -> Malfunction:
    index = WHEELS.index(wheel)
    if fault == "dead" and not is_direct(bench):
        bench.conditions.update(broken_input=f"{WHEEL_SPEED}[{index}]")
        return Malfunction([_invalid(bench, WHEEL_SPEED, index)], [WHEEL_SPEED])
    _require_direct(bench)
    if fault == "foreign":
        bench.require_fault("tyre_sensor_id", "silent", index)
    order: Callable[[], None] = partial(bench.tyres.break_sensor, wheel, fault)
    if reason := bench.tyres.why_not(wheel, fault):
        order = _invalid(bench, PRESSURE, index, reason)
    return Malfunction([order], [_SENSOR_CAUSES[index]])


def dead_receiver(bench: Bench) -> Malfunction:
    _require_direct(bench)
    orders = [bench.tyres.break_receiver]
    if reason := bench.tyres.why_not(WHEELS[0], "dead"):
        orders.append(_invalid(bench, PRESSURE, None, reason))
    return Malfunction(orders, _link_causes(bench))


def cut_link(bench: Bench) -> Malfunction:
    """Any monitor can have this one."""
    if is_direct(bench):
        signals = [name for name in (PRESSURE, RECEIVER) if bench.has(name)]
        causes = _link_causes(bench)
    else:
        bench.require_fault(WHEEL_SPEED, "silent")
        bench.conditions.update(broken_input=WHEEL_SPEED)
        signals = causes = [WHEEL_SPEED]
    return Malfunction([partial(bench.faults.inject, name, "silent") for name in signals], causes)


def other_inputs(bench: Bench) -> list[str]:
    """Those of the car's sensors that the monitor may need, beside the ones that it measures by."""
    return [name for name in ([WHEEL_SPEED] if is_direct(bench) else _MOTION) if bench.has(name)]


def repair(bench: Bench) -> None:
    """As in a workshop, with the ignition off: an ECU may hold a fault until it restarts."""
    procedures.park(bench)
    bench.tyres.repair()
    bench.faults.repair()
    procedures.start(bench)


def _require_direct(bench: Bench) -> None:
    if not is_direct(bench):
        bench.not_applicable(INDIRECT)


def _invalid(bench: Bench, signal: str, index: int | None, why: str = "") -> Callable[[], None]:
    """The sender reports the fault. `why` says why the bus has no other way to show it."""
    if why and (reason := bench.faults.why_not(signal, "invalid", index)):
        bench.not_assessed(f"{why} {reason}")
    bench.require_fault(signal, "invalid", index)
    return partial(bench.faults.inject, signal, "invalid", index)


def _link_causes(bench: Bench) -> list[str]:
    """A receiver without a status of its own is missed only through its sensors."""
    return ["tyre_link_lost", *([] if bench.has(RECEIVER) else _SENSOR_CAUSES)]
