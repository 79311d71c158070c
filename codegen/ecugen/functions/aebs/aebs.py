"""Emergency braking, UN R152: warns of a collision ahead, and then brakes."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Annotated

from ecugen.compiler.language import Range, clamp
from ecugen.function import Fault, Function
from ecugen.functions.aebs.aebs_availability import CALIBRATION_S, MEANT_MS, Availability, Memory
from ecugen.functions.aebs.aebs_motion import STANDSTILL, Motion
from ecugen.functions.aebs.aebs_path import Path
from ecugen.functions.aebs.aebs_radar_check import RadarCheck
from ecugen.functions.aebs.aebs_signals import PERIOD_MS, TRACKS, Calibration, Inputs
from ecugen.functions.aebs.aebs_threat import assess
from ecugen.functions.aebs.aebs_tracks import TURNS, Slot, Threat, Tracks
from ecugen.functions.common import codes
from ecugen.functions.common.lamps import Lamp
from ecugen.functions.common.signals import Percent
from ecugen.functions.common.timer import Timer

# The warning may travel in a slower message than the demand, and must never arrive after it.
WARNING_FIRST_MS = 30
# For how long the threat must be gone before each reaction ends.
WARNING_ENDS_MS = 400
BRAKING_ENDS_MS = 200
OVERRIDE_ENDS_MS = 1000
# Below this a stop is completed: an object so close may be out of the radar's sight.
COMMITTED_SPEED = 2.0  # m/s
# The demand is the deceleration needed, with this reserve, plus twice what the car falls short by.
RESERVE = 1.25
# But while the deceleration builds up this quickly it is held back, or it would overshoot.
# That is only if there is room to spare, which shows once the tracks are planned for anew.
PLANNED_MS = 40
FELT_AFTER_MS = 140
QUICK_BUILD_UP = 3 / 256  # m/s2 a ms
HELD_BACK = 1.5  # m/s2
LONGEST_BUILD_UP_MS = 1280
# A valve lets go at once what a pump is slow to build again.
EASING = 1 / 4  # m/s2 a period
PEDAL_LIFTED = 1.0  # %
PEDAL_MOVED = 10.0  # %


class Phase(Enum):
    WATCHING = auto()
    WARNING = auto()
    BRAKING = auto()
    HOLDING = auto()
    OVERRIDDEN = auto()


@dataclass
class Worst:
    """Over all tracks."""

    closing: bool = False
    warn: bool = False
    brake: bool = False
    index: Slot = 0  # of the track that needs the most
    needed: Annotated[float, Range(0, 16, unit="m/s2", resolution=0.03)] = 0.0


@dataclass
class Reaction:
    phase: Phase = Phase.WATCHING
    calm: Timer = field(default_factory=Timer)  # since the phase last had a reason
    phase_ms: Annotated[int, Range(0, LONGEST_BUILD_UP_MS, unit="ms")] = 0
    pedal_at_stop: Percent = 0.0


@dataclass
class State:
    motion: Motion = field(default_factory=Motion)
    path: Path = field(default_factory=Path)
    radar: RadarCheck = field(default_factory=RadarCheck)
    availability: Availability = field(default_factory=Availability)
    objects: Tracks = field(default_factory=Tracks)
    turn: Annotated[int, Range(0, TURNS - 1)] = 0
    worst: Worst = field(default_factory=Worst)
    reaction: Reaction = field(default_factory=Reaction)
    fault_lamp: Lamp = field(default_factory=Lamp)
    off_lamp: Lamp = field(default_factory=Lamp)
    warning_lamp: Lamp = field(default_factory=Lamp)


@dataclass
class Outputs:
    # It is back at zero after each stop, so a drift has no time to add up.
    aebs_demand: Annotated[
        float, Range(0, 16, unit="m/s2", resolution=0.01, drift_per_hour=1000)
    ] = 0.0
    aebs_braking: bool = False
    aebs_warning: bool = False
    warning_acoustic: bool = False
    aebs_fault_lamp: bool = False
    aebs_off_lamp: bool = False
    warning_optical: bool = False
    radar_unfit: bool = False
    aebs_sensor_implausible: bool = False


def _look_ahead(inputs: Inputs, state: State, calibration: Calibration) -> None:
    objects = state.objects
    braking = state.reaction.phase == Phase.BRAKING
    state.turn = (state.turn + 1) % TURNS
    if state.turn == 0:
        state.radar.end_round()
    for place in range(TRACKS // TURNS):
        index = place * TURNS + state.turn
        track = objects.tracks[index]
        state.radar.look_at(track)
        assess(track, state.motion, state.path, calibration, braking, TURNS * PERIOD_MS)
        objects.match(index, inputs, state.motion, calibration.radar_latency)
    # The worst is looked at in every period, so that braking is not up to a round late.
    assess(objects.tracks[state.worst.index], state.motion, state.path, calibration, braking, 0)
    objects.advance(state.turn, inputs, state.motion, state.path, calibration.radar_latency)


def _sum_up(worst: Worst, objects: Tracks) -> None:
    worst.closing = False
    worst.warn = False
    worst.brake = False
    worst.needed = 0.0
    for index, track in enumerate(objects.tracks):
        if track.threat != Threat.NONE:
            worst.closing = True
            worst.warn = worst.warn or track.threat != Threat.CLOSING
            worst.brake = worst.brake or track.threat == Threat.BRAKE
            approach = track.approach
            needed = approach.slowing + approach.speed / approach.room * approach.speed
            if needed > worst.needed:
                worst.needed = min(needed, 16.0)
                worst.index = index


def _react(reaction: Reaction, inputs: Inputs, state: State, calibration: Calibration) -> None:
    speed = state.motion.speed
    danger = state.worst.warn and speed >= calibration.min_speed
    before = reaction.phase
    reaction.calm.advance(PERIOD_MS)
    warned = reaction.phase_ms >= WARNING_FIRST_MS
    calm_ms = reaction.calm.elapsed_ms
    if not state.availability.ready:
        reaction.phase = Phase.WATCHING
    elif state.availability.overriding and (
        danger or reaction.phase in (Phase.WARNING, Phase.BRAKING, Phase.HOLDING)
    ):
        reaction.phase = Phase.OVERRIDDEN
    else:
        match reaction.phase:
            case Phase.WATCHING:
                if danger:
                    reaction.phase = Phase.WARNING
            case Phase.WARNING:
                if danger and state.worst.brake and warned:
                    reaction.phase = Phase.BRAKING
                elif not danger and calm_ms >= WARNING_ENDS_MS:
                    reaction.phase = Phase.WATCHING
            case Phase.BRAKING:
                reaction.pedal_at_stop = inputs.accelerator
                danger = state.worst.closing or speed < COMMITTED_SPEED
                if speed < STANDSTILL:
                    reaction.phase = Phase.HOLDING
                elif not danger and calm_ms >= BRAKING_ENDS_MS:
                    reaction.phase = Phase.WATCHING
            case Phase.HOLDING:
                # A foot that has frozen on the accelerator would drive on into the obstacle.
                moved = abs(inputs.accelerator - reaction.pedal_at_stop) > PEDAL_MOVED
                if calm_ms >= calibration.hold_ms and (moved or inputs.accelerator < PEDAL_LIFTED):
                    reaction.phase = Phase.WATCHING
            case Phase.OVERRIDDEN:
                glitch = reaction.phase_ms < MEANT_MS and not state.availability.insisting
                if glitch or (not danger and calm_ms >= OVERRIDE_ENDS_MS):
                    reaction.phase = Phase.WATCHING
    if danger or reaction.phase != before:
        reaction.calm.reset()
    phase_ms = reaction.phase_ms if reaction.phase == before else 0
    reaction.phase_ms = min(phase_ms + PERIOD_MS, LONGEST_BUILD_UP_MS)


def _demand(state: State, calibration: Calibration, last: float) -> float:
    """Feedback makes up for a load, which the brakes know nothing of."""
    needed = state.worst.needed
    wanted = RESERVE * needed + 2 * (needed - state.motion.deceleration)
    braking_ms = state.reaction.phase_ms if state.reaction.phase == Phase.BRAKING else 0
    quick = state.motion.deceleration > QUICK_BUILD_UP * (braking_ms - FELT_AFTER_MS)
    if quick and (needed < calibration.braking_threshold or braking_ms < PLANNED_MS):
        wanted = needed - HELD_BACK
    return clamp(max(wanted, last - EASING), calibration.least_demand, calibration.full_demand)


def step(
    inputs: Inputs, state: State, memory: Memory, calibration: Calibration, outputs: Outputs
) -> None:
    availability = state.availability
    # Each stage reads what the one before it stored in the last period. That costs 10 ms a stage,
    # and keeps the rounding errors of one from being multiplied up by the next.
    demand = _demand(state, calibration, outputs.aebs_demand)
    _sum_up(state.worst, state.objects)
    _look_ahead(inputs, state, calibration)
    state.path.follow(inputs, state.motion.speed, calibration)
    state.motion.follow(inputs)
    implausible = state.path.implausible or state.radar.implausible
    availability.watch(inputs, memory, state.motion.speed, calibration.kick_down, implausible)
    _react(state.reaction, inputs, state, calibration)

    warning = state.reaction.phase in (Phase.WARNING, Phase.BRAKING)
    outputs.aebs_warning = warning
    outputs.warning_acoustic = warning
    outputs.aebs_braking = state.reaction.phase in (Phase.BRAKING, Phase.HOLDING)
    outputs.aebs_demand = demand if outputs.aebs_braking else 0.0
    outputs.radar_unfit = availability.radar_unfit
    outputs.aebs_sensor_implausible = implausible
    check_ms = calibration.bulb_check_ms
    outputs.warning_optical = state.warning_lamp.show(warning, check_ms, PERIOD_MS)
    outputs.aebs_fault_lamp = state.fault_lamp.show(availability.failed, check_ms, PERIOD_MS)
    outputs.aebs_off_lamp = state.off_lamp.show(availability.deactivated, check_ms, PERIOD_MS)


_REACTION = "Warning and braking end."
_UNITS = (
    *(codes.WHEEL_SPEED, codes.YAW_RATE, codes.ACCELERATION, codes.STEERING),
    *(codes.CONTROLS, codes.RADAR),
)
FAULTS = (
    *codes.input_faults(Inputs, _REACTION, "aebs_fault_lamp", *_UNITS),
    Fault(
        0x540100,
        ("radar_unfit",),
        f"The radar is blind or misaligned, or uncalibrated after {CALIBRATION_S} s of driving.",
        _REACTION,
        "aebs_fault_lamp",
    ),
    Fault(
        0x540200,
        ("aebs_sensor_implausible",),
        "The yaw rate disagrees with the other sensors, or the radar's speeds with its positions.",
        _REACTION,
        "aebs_fault_lamp",
    ),
)
LAMPS = ("aebs_fault_lamp", "aebs_off_lamp", "warning_optical")
FUNCTION = Function("aebs", step, PERIOD_MS, lamps=LAMPS, faults=FAULTS)
