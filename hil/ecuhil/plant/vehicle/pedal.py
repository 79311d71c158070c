"""The brake pedal, and the booster that turns its force into master cylinder pressure."""

from ecuhil.plant.compiled import kernel
from ecuhil.plant.maths import DT, clamp
from ecuhil.plant.records import record
from ecuhil.plant.vehicle.car import Booster, Pedal


@record
class PedalState:
    force_n: float
    travel_mm: float
    speed_mm_s: float


@kernel
def spring_force(pedal: Pedal, travel_mm: float) -> float:
    rate = pedal.rate_n_per_mm + pedal.progression_n_per_mm2 * travel_mm
    return pedal.preload_n + rate * travel_mm


@kernel
def stroke_pedal(state: PedalState, pedal: Pedal, speed_mm_s: float) -> None:
    """The foot sets the speed, with whatever force that takes."""
    travel = clamp(state.travel_mm + DT * speed_mm_s, 0.0, pedal.travel_mm)
    state.speed_mm_s = (travel - state.travel_mm) / DT
    state.travel_mm = travel
    state.force_n = spring_force(pedal, travel) + pedal.damping_n_s_per_mm * state.speed_mm_s


@kernel
def press_pedal(state: PedalState, pedal: Pedal, force_n: float, fastest_mm_s: float) -> None:
    """The foot sets the force, but eases off where the pedal would go down too fast."""
    stiffness = pedal.rate_n_per_mm + 2 * pedal.progression_n_per_mm2 * state.travel_mm
    spare_n = force_n - spring_force(pedal, state.travel_mm)
    speed = spare_n / (pedal.damping_n_s_per_mm + DT * stiffness)
    stroke_pedal(state, pedal, min(speed, fastest_mm_s))
    if speed <= fastest_mm_s or state.travel_mm == pedal.travel_mm:
        state.force_n = force_n


@kernel
def master_pressure(state: PedalState, pedal: Pedal, booster: Booster) -> float:
    """In kPa. Beyond the booster's run-out only the foot adds to it."""
    if state.travel_mm == 0:
        return 0.0
    rod_n = state.force_n - pedal.damping_n_s_per_mm * state.speed_mm_s
    boosted = booster.gain_kpa_per_n * max(rod_n - booster.threshold_n, 0.0)
    return boosted - max(boosted - booster.run_out_kpa, 0.0) * (1 - 1 / booster.ratio)
