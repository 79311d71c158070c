"""The ABS of one wheel: it dumps, holds and rebuilds pressure as the wheel slips and recovers."""

from ecuhil.plant.compiled import kernel
from ecuhil.plant.maths import DT
from ecuhil.plant.records import record
from ecuhil.plant.vehicle.wheels import Wheel

IDLE, _DUMP, _HOLD, _REBUILD = range(4)

# The rear wheels are kept short of their peak, so that they still hold the car straight.
_FRONT_SLIP, _REAR_SLIP = 0.14, 0.08
_RECOVERED = 0.6  # of the slip that starts a dump
_SLOWEST_MPS = 1.5
_SHORTEST_DUMP_S = 0.016
_DUMP_LAG_S = 0.07
_REBUILD_PER_S = 1.5  # of the pressure at which the wheel last slipped
_SLOWEST_REBUILD_KPA_S = 3000.0


@record
class Antilock:
    phase: int
    dumping_s: float
    slipped_at_kpa: float
    last_slip: float


@kernel
def modulate(valves: Antilock, wheel: Wheel, now_kpa: float, unchecked_kpa: float) -> float:
    """The wheel's next pressure. With the valves at rest it would be `unchecked_kpa`."""
    limit = _FRONT_SLIP if wheel.front else _REAR_SLIP
    slip = wheel.braking_slip
    recovering = slip < valves.last_slip
    if abs(wheel.hub_mps) < _SLOWEST_MPS or unchecked_kpa < now_kpa or unchecked_kpa == 0:
        valves.phase = IDLE
    elif valves.phase == _DUMP:
        valves.dumping_s += DT
        if valves.dumping_s >= _SHORTEST_DUMP_S and (recovering or slip < limit):
            valves.phase = _HOLD
    elif slip > limit and not recovering:
        if valves.phase != _HOLD:
            valves.slipped_at_kpa = now_kpa
        valves.phase = _DUMP
        valves.dumping_s = 0.0
    elif valves.phase == _HOLD and (slip < _RECOVERED * limit or not recovering):
        valves.phase = _REBUILD

    if valves.phase == _DUMP:
        return now_kpa * (1 - DT / _DUMP_LAG_S)
    if valves.phase == _HOLD:
        return now_kpa
    if valves.phase == _REBUILD:
        rate = max(_REBUILD_PER_S * valves.slipped_at_kpa, _SLOWEST_REBUILD_KPA_S)
        if now_kpa + DT * rate < unchecked_kpa:
            return now_kpa + DT * rate
        valves.phase = IDLE
    return unchecked_kpa
