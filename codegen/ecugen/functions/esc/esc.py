"""Stability control, UN R140: when it may act, its switch, its lamps and its stored fault."""

from dataclasses import dataclass, field

from ecugen.function import Fault, Function
from ecugen.functions.common import codes
from ecugen.functions.common.lamps import Lamp
from ecugen.functions.common.timer import Timer
from ecugen.functions.esc.esc_control import Correction, Errors, act, find_errors
from ecugen.functions.esc.esc_direction import Direction, find_direction
from ecugen.functions.esc.esc_estimation import LEAST_CORNERING, Motion, Offsets, estimate
from ecugen.functions.esc.esc_evidence import TEST_MS, Evidence, weigh
from ecugen.functions.esc.esc_lasting import LASTING_MS, Lasting, watch_lasting
from ecugen.functions.esc.esc_learning import Gaps, learn
from ecugen.functions.esc.esc_plausibility import (
    FAULT_MS,
    Recovery,
    Sensor,
    Suspicion,
    recovered,
    watch,
)
from ecugen.functions.esc.esc_signals import PERIOD_MS, Calibration, Inputs, Outputs

SLOWEST = 19.8 / 3.6  # m/s: the wheel speeds' error must not keep it out at 20 km/h
SLOWEST_TO_GO_ON = 4.5  # m/s: its own braking slows the wheels more than the car
STUCK_SWITCH_MS = 10_000
DISTRUST_MS, LASTING_DISTRUST_MS = 250, 3000
ICE_CORNERING = 1.5  # m/s2


@dataclass
class State:
    motion: Motion = field(default_factory=Motion)
    offsets: Offsets = field(default_factory=Offsets)
    gaps: Gaps = field(default_factory=Gaps)
    direction: Direction = field(default_factory=Direction)
    errors: Errors = field(default_factory=Errors)
    evidence: Evidence = field(default_factory=Evidence)
    correction: Correction = field(default_factory=Correction)
    lasting: Lasting = field(default_factory=Lasting)
    suspicion: Suspicion = field(default_factory=Suspicion)
    recovery: Recovery = field(default_factory=Recovery)
    found_fault: bool = False
    switched_off: bool = False
    pressed: Timer = field(default_factory=Timer)
    lamp: Lamp = field(default_factory=Lamp)
    off_lamp: Lamp = field(default_factory=Lamp)


@dataclass
class Memory:
    implausible: Sensor = Sensor.NONE


def _read_switch(inputs: Inputs, state: State, calibration: Calibration) -> None:
    """Each long press changes the mode once. A switch that sticks cannot keep the function off."""
    before_ms = state.pressed.elapsed_ms
    held = state.pressed.held(inputs.esc_switch, calibration.switch_hold_ms, PERIOD_MS)
    if held and before_ms < calibration.switch_hold_ms:
        state.switched_off = not state.switched_off
    if state.pressed.elapsed_ms > STUCK_SWITCH_MS:
        state.switched_off = False


def _check_sensors(inputs: Inputs, state: State, memory: Memory) -> None:
    """A fault stays for the rest of the drive, so the memory changes at most twice in one."""
    # Left to itself on ice, a car goes on turning for seconds, with hardly any side slip.
    may_drift = state.switched_off and abs(state.motion.lateral) > LEAST_CORNERING
    on_ice = may_drift and abs(state.motion.lateral) < ICE_CORNERING
    comparable = not (inputs.fault or state.direction.maybe_backward or on_ice)
    skids = state.evidence.proven_ms > 0 or state.evidence.corners_hard
    watch(state.suspicion, state.motion, inputs, comparable, skids)
    in_hand = comparable and not may_drift
    watch_lasting(state.lasting, state.motion, state.offsets, state.evidence, inputs, in_hand)
    suspected_ms = max(state.suspicion.score_ms, state.lasting.score_ms)
    if state.found_fault or inputs.fault:
        return
    if state.suspicion.score_ms >= FAULT_MS:
        state.found_fault = True
        memory.implausible = state.suspicion.suspect
    elif state.lasting.score_ms >= LASTING_MS:
        state.found_fault = True
        memory.implausible = state.lasting.suspect
    elif memory.implausible == Sensor.NONE:
        if skids:
            state.gaps = Gaps()  # its onset is no offset
        elif comparable:
            learn(state.offsets, state.gaps, state.motion)
    elif recovered(state.recovery, suspected_ms, state.motion):
        memory.implausible = Sensor.NONE


def step(
    inputs: Inputs, state: State, memory: Memory, calibration: Calibration, outputs: Outputs
) -> None:
    _read_switch(inputs, state, calibration)
    # Only the yaw rate is urgent. The estimates follow at the end, for the next period.
    state.motion.yaw_rate = inputs.yaw_rate - state.offsets.yaw_rate
    find_direction(state.direction, state.motion, inputs, calibration)
    _check_sensors(inputs, state, memory)
    outputs.esc_sensor_implausible = memory.implausible != Sensor.NONE
    failed = inputs.fault or outputs.esc_sensor_implausible
    # Braking on a wrong yaw rate would cause the skid that it is meant to end.
    distrusted = (
        state.suspicion.score_ms > DISTRUST_MS
        or (state.lasting.score_ms > LASTING_DISTRUST_MS and state.lasting.suspect != Sensor.NONE)
        or state.suspicion.suspect == Sensor.YAW_RATE
    )
    slowest = SLOWEST_TO_GO_ON if outputs.esc_active else SLOWEST
    moving = state.direction.forward and state.motion.speed >= slowest
    if moving and not (failed or distrusted or state.switched_off):
        find_errors(state.errors, state.motion, calibration)
    else:
        state.errors.oversteer = 0.0
        state.errors.understeer = 0.0
        outputs.esc_torque_reduction = 0.0
    if failed:
        state.correction.left_ms = 0
    gap = state.errors.oversteer > 0 or state.errors.understeer > 0
    weigh(state.evidence, state.motion, inputs.yaw_rate, gap)
    proven = state.evidence.proven_ms > 0
    testing = 0 < state.evidence.tested_ms < TEST_MS and not failed
    act(state.correction, state.errors, proven, testing, state.motion, calibration, outputs)
    estimate(state.motion, state.offsets, inputs, calibration)
    check_ms = calibration.bulb_check_ms
    outputs.esc_lamp = state.lamp.show(failed, check_ms, PERIOD_MS, flash=outputs.esc_active)
    outputs.esc_off_lamp = state.off_lamp.show(state.switched_off, check_ms, PERIOD_MS)


_UNITS = (codes.WHEEL_SPEED, codes.YAW_RATE, codes.ACCELERATION, codes.STEERING, codes.CONTROLS)
FAULTS = (
    *codes.input_faults(Inputs, "Control ends.", "esc_lamp", *_UNITS),
    Fault(
        0x520100,
        ("esc_sensor_implausible",),
        "Yaw rate, steering, accelerations and wheel speeds contradict each other.",
        "Control ends until they have agreed again in a later drive.",
        "esc_lamp",
    ),
)
FUNCTION = Function("esc", step, PERIOD_MS, lamps=("esc_lamp", "esc_off_lamp"), faults=FAULTS)
