"""Brake assist, UN R139: category A is triggered by pedal force, category B by pedal speed.

Neither brakes on one input's word. The pedal's other sensor must agree, or else the car's motion.
"""

from dataclasses import dataclass, field
from typing import Annotated

from ecugen.compiler.language import Range
from ecugen.function import Fault, Function
from ecugen.functions.bas.bas_pedal import Pedal, check, observe
from ecugen.functions.bas.bas_signals import (
    PERIOD_MS,
    Calibration,
    Category,
    Inputs,
    Outputs,
    Travel,
)
from ecugen.functions.bas.bas_stroke import Stroke, find_stroke
from ecugen.functions.common import codes
from ecugen.functions.common.lamps import Lamp

STANDSTILL = 0.5  # m/s
MOST_DEMAND = 16.0  # m/s2
# Less travel than this is the pedal's free play, whatever its peak was.
FREE_PLAY = 3.0  # mm
# Keeps sensor noise around the threshold from switching the assistance on and off.
FORCE_HYSTERESIS = 5.0  # N
# No more force is believed than this share of what the travel shows.
BELIEVED_SHARE = 1.1
ADVANCING = 1.0  # mm ahead of the lagged travel
LADEN_SHARE = 0.6  # of the threshold deceleration: the least that the threshold force gives
BRAKING = 1.5  # m/s2: more than drag gives
ACCELERATOR_PLAY = 1.0  # %
REST_STEP = 1 / 64  # mm a period


@dataclass
class State:
    lamp: Lamp = field(default_factory=Lamp)
    pedal: Pedal = field(default_factory=Pedal)
    stroke: Stroke = field(default_factory=Stroke)
    assisting: bool = False
    # What the travel reads with the foot on the accelerator.
    rest: Annotated[float, Range(0, 255, unit="mm", resolution=0.01, drift_per_hour=100_000)] = 0.0
    deepest: Travel = 0.0


def _by_pedal_speed(inputs: Inputs, state: State, calibration: Calibration) -> bool:
    """Category B: a fast stroke starts the assistance, and it lasts until the pedal comes back."""
    pedal = state.pedal
    find_stroke(state.stroke, pedal, inputs, calibration)
    driving = inputs.accelerator > ACCELERATOR_PLAY and pedal.slowing < BRAKING
    learning = driving and not (state.stroke.found or state.assisting)
    state.rest = min(state.rest + REST_STEP if learning else state.rest, inputs.pedal_travel)
    depth = max(inputs.pedal_travel - state.rest, 0.0)
    pressed = inputs.pedal_force >= calibration.least_force
    if not state.assisting:
        state.deepest = depth
        confirmed = pressed and not pedal.too_deep if pedal.has_both else not driving
        return state.stroke.found and depth >= calibration.least_travel and confirmed
    state.stroke.found = False
    state.deepest = max(state.deepest, depth)
    held = depth > max(state.deepest * calibration.release_share, FREE_PLAY)
    return held and (pressed or not pedal.has_both)


def _by_pedal_force(inputs: Inputs, state: State, calibration: Calibration, force: float) -> bool:
    """Category A: assistance lasts while the force is above the threshold."""
    if state.assisting:
        return force > calibration.threshold_force - FORCE_HYSTERESIS
    pedal = state.pedal
    confirmed = pedal.slowing >= LADEN_SHARE * calibration.threshold_deceleration
    if pedal.has_both:
        advancing = inputs.pedal_travel - pedal.lagged_travel >= ADVANCING
        confirmed = calibration.pedal_rate > 0 or (confirmed and advancing)
    return confirmed and force > calibration.threshold_force


def step(inputs: Inputs, state: State, calibration: Calibration, outputs: Outputs) -> None:
    # The fastest wheel is the one that slips least under braking.
    speed = max(inputs.wheel_speed)
    fast_enough = speed > STANDSTILL if state.assisting else speed >= calibration.min_speed
    by_force = calibration.category == Category.A
    pedal_failed = inputs.pedal_force_failed if by_force else inputs.pedal_travel_failed
    link_failed = pedal_failed or inputs.wheel_speed_failed
    observe(state.pedal, inputs, calibration)
    check(state.pedal, inputs, calibration, fast_enough and not link_failed)
    failed = link_failed or state.pedal.implausible
    if by_force:
        force = inputs.pedal_force
        if state.pedal.has_both:
            force = min(force, BELIEVED_SHARE * state.pedal.stiffest)
        wanted = _by_pedal_force(inputs, state, calibration, force)
        extra = calibration.boost * (force - calibration.threshold_force)
        demand = min(max(calibration.threshold_deceleration + extra, 0.0), MOST_DEMAND)
    else:
        wanted = _by_pedal_speed(inputs, state, calibration)
        demand = calibration.full_demand
    state.assisting = wanted and fast_enough and not failed
    outputs.bas_active = state.assisting
    outputs.bas_demand = demand if state.assisting else 0.0
    outputs.bas_lamp = state.lamp.show(failed, calibration.bulb_check_ms, PERIOD_MS)
    outputs.bas_pedal_implausible = state.pedal.implausible


def _unused(calibration: Calibration) -> list[str]:
    return ["accelerator"] if calibration.category is Category.A else []


def _optional(calibration: Calibration) -> list[str]:
    return ["pedal_travel" if calibration.category is Category.A else "pedal_force"]


_PEDAL_LOST = "Assistance ends, unless this sensor only checks the one that triggers it."
FAULTS = (
    *codes.input_faults(Inputs, "Assistance ends.", "bas_lamp", codes.WHEEL_SPEED),
    *codes.input_faults(Inputs, _PEDAL_LOST, "bas_lamp", codes.PEDAL_TRAVEL, codes.PEDAL_FORCE),
    *codes.input_faults(Inputs, "Assistance goes on.", None, codes.CONTROLS),
    Fault(
        0x550100,
        ("bas_pedal_implausible",),
        "The brake pedal's force contradicts its travel, or the car's motion.",
        "Assistance ends until the next ignition cycle.",
        "bas_lamp",
    ),
)
FUNCTION = Function("bas", step, PERIOD_MS, ("bas_lamp",), _unused, FAULTS, _optional)
