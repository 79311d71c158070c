"""Tyre pressure monitoring with a sensor in each wheel, UN R141."""

from dataclasses import dataclass, field
from typing import Annotated

from ecugen.compiler.language import Length, Range, clamp
from ecugen.function import Fault, Function
from ecugen.functions.common import codes
from ecugen.functions.common.lamps import Lamp
from ecugen.functions.common.timer import Timer
from ecugen.functions.tpms.tpms_sensors import (
    ALIKE,
    TELLING_WARMTH,
    USUAL_SILENCE_MS,
    common_warmth,
    count_silence,
    has_jumped,
    is_stuck,
    is_usable,
    read,
)
from ecugen.functions.tpms.tpms_signals import (
    PERIOD_MS,
    WHEELS,
    Calibration,
    EachWheel,
    Inputs,
    Reading,
    Sensor,
    Tyre,
    Warmth,
    WheelIndex,
)

STANDSTILL = 1.0  # m/s

# Memory goes to flash, so what is learned moves in steps.
LEARNING_STEP = 3.0  # kPa
LAP_MS = 120_000
FIRST_LAPS, LEARNING_LAPS = 2, 20

# A tyre that has this share of its air has only cooled. That excuses it down to just above the
# regulation's 80 %, and below that until it has been driven on for a while, in however many trips.
AIR_KEPT = 0.97
LEAST_SHARE = 0.81
WARM_UP_MS = 300_000
# Without temperatures, it has only cooled if no tyre has kept much more of its pressure, and it
# has not been warm since the last stop. Four tyres that were let down look the same, but
# Annex 3 takes them 7 kPa below 80 %, and they must be caught before they warm up.
COOLED_ALIKE = 16.0  # kPa
WARM_SHARE, LET_DOWN_SHARE = 0.9, 0.795
# A warning ends when this much air has been added, and the pressure is well clear of its limit.
AIR_ADDED = 1.04
HYSTERESIS = 5.0  # kPa

LINK_DEBOUNCE_MS = 1000
ACKNOWLEDGEMENT_MS = 1800


@dataclass
class Memory:
    """A new ECU learns as it does after a reset."""

    tyres: Annotated[list[Tyre], Length(WHEELS)] = field(
        default_factory=lambda: [Tyre() for _ in range(WHEELS)]
    )
    laps: Annotated[int, Range(0, LEARNING_LAPS)] = 0
    link_lost: bool = False
    soft_ms: Annotated[int, Range(0, WARM_UP_MS, unit="ms")] = 0  # driven on a soft tyre


@dataclass
class State:
    sensors: Annotated[list[Sensor], Length(WHEELS)] = field(
        default_factory=lambda: [Sensor() for _ in range(WHEELS)]
    )
    reading: Reading = field(default_factory=Reading)
    warmth: Warmth = 0.0
    rolled: Timer = field(default_factory=Timer)
    lap: Timer = field(default_factory=Timer)
    link: Timer = field(default_factory=Timer)
    button: Timer = field(default_factory=Timer)
    button_released: bool = False
    acknowledge_ms: Annotated[int, Range(0, ACKNOWLEDGEMENT_MS, unit="ms")] = 0
    lamp: Lamp = field(default_factory=Lamp)
    fault_lamp: Lamp = field(default_factory=Lamp)


@dataclass
class Outputs:
    tyre_low: EachWheel = field(default_factory=lambda: [False] * WHEELS)
    tyre_sensor_fault: EachWheel = field(default_factory=lambda: [False] * WHEELS)
    tpms_lamp: bool = False
    tpms_fault_lamp: bool = False
    tyre_link_lost: bool = False


def _cooled_share(inputs: Inputs, wheel: WheelIndex, state: State, memory: Memory) -> float:
    """Down to which share of its warm pressure cooling excuses this tyre."""
    tyre, reading = memory.tyres[wheel], state.reading
    warned = tyre.air_at_warning > 0
    if reading.heat_known:
        cooled = reading.air >= tyre.air * AIR_KEPT + (HYSTERESIS if warned else 0.0)
    else:
        cooled = not (warned or state.sensors[wheel].was_warm)
        for other in range(WHEELS):
            lost = memory.tyres[other].warm - inputs.tyre_pressure[other]
            if memory.tyres[other].warm > 0 and tyre.warm - reading.pressure > lost + COOLED_ALIKE:
                cooled = False
    if not cooled:
        return 1.0
    if warned or memory.soft_ms == WARM_UP_MS:
        return LEAST_SHARE
    return 0.0 if reading.heat_known else LET_DOWN_SHARE


def _learn(tyre: Tyre, sensor: Sensor, reading: Reading, memory: Memory) -> None:
    """After the first telegram, only what the one before supports."""
    if tyre.warm == 0:
        tyre.warm = reading.pressure
        tyre.air = reading.air
        memory.laps = min(memory.laps, 1)  # a sensor that joins late needs its time too
    # A gateway may repeat a value from before the reset, so the air stays open for a while.
    repeated = abs(reading.air - sensor.air) <= ALIKE / 2
    if memory.laps < FIRST_LAPS and repeated and reading.pressure >= tyre.warm:
        tyre.air = reading.air
    supported = min(reading.pressure, sensor.pressure if sensor.air > 0 else tyre.warm + ALIKE)
    if memory.laps < LEARNING_LAPS and supported >= tyre.warm + LEARNING_STEP:
        tyre.warm = supported


def _judge(
    inputs: Inputs, wheel: WheelIndex, state: State, memory: Memory, calibration: Calibration
) -> None:
    """Starts or ends a tyre's warning, and learns from a tyre that has none."""
    tyre, sensor, reading = memory.tyres[wheel], state.sensors[wheel], state.reading
    pressure, air, warm = reading.pressure, reading.air, reading.warm
    share = min(calibration.warning_share, _cooled_share(inputs, wheel, state, memory))
    limit = max(calibration.floor, share * warm)
    if tyre.air_at_warning > 0:
        if pressure > limit + HYSTERESIS and air > tyre.air_at_warning * AIR_ADDED:
            tyre.air_at_warning = 0.0
    elif pressure <= limit:
        tyre.air_at_warning = air
    else:
        tyre.sensor_id = inputs.tyre_sensor_id[wheel]
        _learn(tyre, sensor, reading, memory)
    sensor.soft = pressure <= LEAST_SHARE * warm
    sensor.was_warm = sensor.was_warm or pressure >= WARM_SHARE * warm


def _hear(
    inputs: Inputs, wheel: WheelIndex, state: State, memory: Memory, calibration: Calibration
) -> bool:
    """Judges a usable telegram, unless those before belie it."""
    tyre, sensor, reading = memory.tyres[wheel], state.sensors[wheel], state.reading
    # The first pressure after a reset was wrong, if a later one is that of the axle's other tyre.
    other = memory.tyres[wheel ^ 1].warm
    is_like_other = abs(inputs.tyre_pressure[wheel] - other) <= ALIKE
    if memory.laps < FIRST_LAPS and other > 0 and is_like_other and tyre.warm > other + 2 * ALIKE:
        tyre.warm = 0.0
    read(inputs, wheel, tyre, state.warmth, reading)
    # A gateway repeats the pressure from before a stop until the sensor has sent again.
    under_way = state.rolled.elapsed_ms >= USUAL_SILENCE_MS
    if has_jumped(sensor, reading, under_way, calibration.warning_share):
        return False
    limit_ms = calibration.silence_ms
    if is_stuck(sensor, tyre, reading.pressure, state.warmth, reading.heat_known, limit_ms):
        return False
    _judge(inputs, wheel, state, memory, calibration)
    if reading.pressure != sensor.pressure or sensor.warmth == 0:
        sensor.warmth = state.warmth
    sensor.pressure = reading.pressure
    sensor.air = reading.air
    return True


def _watch_button(
    inputs: Inputs, state: State, memory: Memory, standing: bool, hold_ms: int
) -> None:
    """One reset a press, at a standstill. A button that is stuck gives none."""
    state.acknowledge_ms = max(state.acknowledge_ms - PERIOD_MS, 0)
    if inputs.tpms_reset_present and not inputs.tpms_reset:
        state.button_released = True
    pressed = state.button_released and inputs.tpms_reset_present and inputs.tpms_reset
    if state.button.held(pressed and standing, hold_ms, PERIOD_MS):
        state.button_released = False
        state.acknowledge_ms = ACKNOWLEDGEMENT_MS
        state.lap.reset()
        memory.laps = 0
        for tyre in memory.tyres:
            tyre.warm = 0.0
            tyre.air_at_warning = 0.0


def _watch_links(inputs: Inputs, state: State, memory: Memory) -> None:
    """The receiver, and the wheel speeds without which no silence can be judged."""
    lost = (
        inputs.wheel_speed_failed
        or inputs.tyre_receiver_ok_failed
        or (inputs.tyre_receiver_ok_present and not inputs.tyre_receiver_ok)
    )
    # Until the receiver has spoken, nothing says that it is back.
    changed = (inputs.tyre_receiver_ok and not lost) if memory.link_lost else lost
    if state.link.held(changed, LINK_DEBOUNCE_MS, PERIOD_MS):
        memory.link_lost = lost
        state.link.reset()


def step(
    inputs: Inputs, state: State, memory: Memory, calibration: Calibration, outputs: Outputs
) -> None:
    fl, fr, rl, rr = inputs.wheel_speed
    speed = min(max(fl, fr), max(rl, rr))  # no single wheel decides
    rolling = speed >= calibration.rolling_speed and not inputs.wheel_speed_failed
    if rolling:
        state.rolled.advance(PERIOD_MS)
        state.lap.advance(PERIOD_MS)
    else:
        state.rolled.reset()
    if state.lap.elapsed_ms >= LAP_MS:
        state.lap.reset()
        memory.laps = min(memory.laps + 1, LEARNING_LAPS)
    _watch_button(inputs, state, memory, speed < STANDSTILL, calibration.reset_hold_ms)
    _watch_links(inputs, state, memory)

    # After a stop, the sensors report its cooling or added air in any order, which tells nothing.
    warmth = common_warmth(inputs)
    is_news = abs(warmth - state.warmth) >= TELLING_WARMTH / 2
    starts_anew = is_news and state.rolled.elapsed_ms < USUAL_SILENCE_MS
    state.warmth = warmth
    soft, heard = False, False
    for wheel in range(WHEELS):
        tyre = memory.tyres[wheel]
        sensor = state.sensors[wheel]
        if starts_anew:
            sensor.warmth = 0.0
        believed = is_usable(inputs, wheel, tyre, calibration)
        if believed:
            believed = _hear(inputs, wheel, state, memory, calibration)
        if believed:
            sensor.silence_ms = 0
            tyre.silence_ms = 0
        else:
            count_silence(sensor, tyre, rolling, calibration.silence_ms)
        sensor.was_warm = sensor.was_warm and rolling
        soft, heard = soft or sensor.soft, heard or sensor.air > 0
        outputs.tyre_low[wheel] = tyre.air_at_warning > 0
        outputs.tyre_sensor_fault[wheel] = tyre.silence_ms >= calibration.silence_ms
    if rolling and heard:
        memory.soft_ms = clamp(memory.soft_ms + (PERIOD_MS if soft else -PERIOD_MS), 0, WARM_UP_MS)

    outputs.tyre_link_lost = memory.link_lost
    malfunction = memory.link_lost or any(outputs.tyre_sensor_fault)
    outputs.tpms_lamp = state.lamp.show(
        any(outputs.tyre_low),
        calibration.bulb_check_ms,
        PERIOD_MS,
        flash=state.acknowledge_ms > 0,
        announce=malfunction and not calibration.separate_lamp,
    )
    if calibration.separate_lamp:
        outputs.tpms_fault_lamp = state.fault_lamp.show(
            malfunction, calibration.bulb_check_ms, PERIOD_MS
        )


_SHOWN = "The lamp flashes and then stays on; with separate_lamp, tpms_fault_lamp lights instead."
FAULTS = (
    *codes.input_faults(Inputs, "No reset is possible.", None, codes.CONTROLS),
    *(
        Fault(
            0x530100 + 0x100 * wheel,
            (f"tyre_sensor_fault[{wheel}]",),
            f"The {place} tyre sensor is silent, stuck, implausible or foreign.",
            f"The other tyres are still watched. {_SHOWN}",
            "tpms_lamp",
        )
        for wheel, place in enumerate(("front left", "front right", "rear left", "rear right"))
    ),
    Fault(
        0x530500,
        ("tyre_link_lost",),
        "The tyre sensors' receiver, or the wheel speeds, are lost.",
        f"Warnings stay as they are. {_SHOWN}",
        "tpms_lamp",
    ),
)
FUNCTION = Function("tpms", step, PERIOD_MS, lamps=("tpms_lamp", "tpms_fault_lamp"), faults=FAULTS)
