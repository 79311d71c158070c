"""Tyre pressure monitoring with a sensor in each wheel, UN R141."""

from dataclasses import dataclass, field
from typing import Annotated

from ecugen.compiler.language import Length, Range
from ecugen.function import Fault, Function
from ecugen.functions.common import codes
from ecugen.functions.common.lamps import Lamp
from ecugen.functions.common.signals import BulbCheck, Speed, WheelSpeeds
from ecugen.functions.common.timer import Timer

PERIOD_MS = 100
WHEELS = 4
STANDSTILL = 1.0  # m/s

ATMOSPHERE = 101.3  # kPa
ZERO_CELSIUS = 273.15
ROOM_TEMPERATURE = 20.0  # °C
ROOM_KELVIN = ZERO_CELSIUS + ROOM_TEMPERATURE
COLDEST, HOTTEST = -45.0, 150.0  # °C: a sensor that reports more is not believed

# Memory goes to flash, so what is learned moves in steps.
LEARNING_STEP = 3.0  # kPa
LAP_MS = 120_000
LEARNING_LAPS = 20
# One telegram's wait is no sign of a fault, and is not carried into the next trip.
USUAL_SILENCE_MS = 90_000
LONGEST_SILENCE_MS = 1_800_000

# A tyre that has this share of its air has only cooled. That excuses it until it has been driven
# on for a while, and after that down to just above the regulation's 80 %.
AIR_KEPT = 0.97
WARM_UP_MS = 300_000
LEAST_SHARE = 0.81
# A warning ends when this much air has been added, and the pressure is well clear of its limit.
AIR_ADDED = 1.04
HYSTERESIS = 5.0  # kPa

LINK_DEBOUNCE_MS = 1000
ACKNOWLEDGEMENT_MS = 1800

Pressure = Annotated[float, Range(0, 1000, unit="kPa", resolution=0.25)]
# The amount of air, as the absolute pressure that it would have at room temperature.
Air = Annotated[float, Range(0, 1500, unit="kPa", resolution=0.25)]
Temperature = Annotated[float, Range(-50, 200, unit="°C", resolution=0.25)]
SensorId = Annotated[int, Range(0, 2**28 - 1)]
Silence = Annotated[int, Range(0, LONGEST_SILENCE_MS, unit="ms")]
EachWheel = Annotated[list[bool], Length(WHEELS)]


@dataclass(frozen=True)
class Calibration:
    bulb_check_ms: BulbCheck = 2000
    # Show a malfunction steadily on tpms_fault_lamp, in place of flash-then-steady.
    separate_lamp: bool = False
    # Both lie above the regulation's limits, since sensors err and a deflated tyre warms up again.
    warning_share: Annotated[float, Range(0.5, 0.95, resolution=0.001)] = 0.85
    floor: Pressure = 155.0
    # A telegram with more is not usable.
    highest_plausible: Pressure = 700.0
    # From this speed on the sensors must be sending, and time counts as driving.
    rolling_speed: Speed = 8.5
    # Driving without a usable telegram, added up over trips: seven lost ones.
    silence_ms: Annotated[int, Range(1000, LONGEST_SILENCE_MS, unit="ms")] = 450_000
    reset_hold_ms: Annotated[int, Range(100, 30_000, unit="ms")] = 3000


@dataclass(frozen=True)
class Inputs:
    wheel_speed: WheelSpeeds
    wheel_speed_failed: bool
    tyre_pressure: Annotated[list[Pressure], Length(WHEELS)]
    tyre_pressure_fresh: EachWheel
    tyre_pressure_present: EachWheel
    tyre_pressure_failed: EachWheel
    tyre_temperature_present: EachWheel
    tyre_temperature_failed: EachWheel
    tyre_receiver_ok_present: bool
    tyre_receiver_ok_failed: bool
    tpms_reset_present: bool
    tyre_temperature: Annotated[list[Temperature], Length(WHEELS)] = field(
        default_factory=lambda: [ROOM_TEMPERATURE] * WHEELS
    )
    tyre_sensor_id: Annotated[list[SensorId], Length(WHEELS)] = field(
        default_factory=lambda: [0] * WHEELS
    )
    tyre_receiver_ok: bool = True
    tpms_reset: bool = False


@dataclass
class Tyre:
    warm: Pressure = 0.0  # 0 until its sensor is paired
    air: Air = 0.0
    sensor_id: SensorId = 0
    air_at_warning: Air = 0.0  # 0 without a warning
    silence_ms: Silence = 0  # driven without a usable telegram, up to the last stop


@dataclass
class Memory:
    """A new ECU learns as it does after a reset."""

    tyres: Annotated[list[Tyre], Length(WHEELS)] = field(
        default_factory=lambda: [Tyre() for _ in range(WHEELS)]
    )
    laps: Annotated[int, Range(0, LEARNING_LAPS)] = 0
    link_lost: bool = False


@dataclass
class Sensor:
    heard: bool = False
    silence_ms: Silence = 0  # what memory does not hold yet


@dataclass
class State:
    sensors: Annotated[list[Sensor], Length(WHEELS)] = field(
        default_factory=lambda: [Sensor() for _ in range(WHEELS)]
    )
    driven: Timer = field(default_factory=Timer)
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


WheelIndex = Annotated[int, Range(0, WHEELS - 1)]


def _is_usable(inputs: Inputs, wheel: WheelIndex, tyre: Tyre, calibration: Calibration) -> bool:
    """Whether a plausible telegram has come from this wheel's own sensor."""
    pressure = inputs.tyre_pressure[wheel]
    # The monitors take 16 frames to heal, which here is a quarter of an hour.
    healing = inputs.tyre_pressure_failed[wheel] and pressure > 0
    return (
        inputs.tyre_pressure_fresh[wheel]
        and (inputs.tyre_pressure_present[wheel] or healing)
        and pressure <= calibration.highest_plausible
        and COLDEST <= inputs.tyre_temperature[wheel] <= HOTTEST
        and (tyre.warm == 0 or inputs.tyre_sensor_id[wheel] == tyre.sensor_id)
    )


def _judge(
    inputs: Inputs, wheel: WheelIndex, state: State, memory: Memory, calibration: Calibration
) -> None:
    """Starts or ends a tyre's warning, and learns from a tyre that has none."""
    tyre = memory.tyres[wheel]
    pressure = inputs.tyre_pressure[wheel]
    known = inputs.tyre_temperature_present[wheel]
    kelvin = ZERO_CELSIUS + (inputs.tyre_temperature[wheel] if known else ROOM_TEMPERATURE)
    air: Air = (pressure + ATMOSPHERE) * ROOM_KELVIN / kelvin
    warm = tyre.warm
    if known and warm > 0:  # it may run hotter now than it did while it was learned
        warm = max(warm, tyre.air * kelvin / ROOM_KELVIN - ATMOSPHERE)
    margin = HYSTERESIS if tyre.air_at_warning > 0 else 0.0
    share = calibration.warning_share
    if air >= tyre.air * AIR_KEPT + margin and not inputs.tyre_temperature_failed[wheel]:
        share = min(share, LEAST_SHARE) if state.driven.elapsed_ms >= WARM_UP_MS else 0.0
    limit = max(calibration.floor, share * warm) + margin

    if tyre.air_at_warning > 0:
        if pressure > limit and air > tyre.air_at_warning * AIR_ADDED:
            tyre.air_at_warning = 0.0
    elif pressure <= limit:
        tyre.air_at_warning = air
    elif tyre.warm == 0 or (memory.laps < LEARNING_LAPS and pressure >= tyre.warm + LEARNING_STEP):
        # A gateway may repeat a value from before the reset, so the air is open for one lap.
        if tyre.warm == 0 or memory.laps == 0:
            tyre.air = air
            tyre.sensor_id = inputs.tyre_sensor_id[wheel]
            memory.laps = min(memory.laps, 1)  # a sensor that joins late needs its time too
        tyre.warm = pressure


def _count_silence(sensor: Sensor, tyre: Tyre, rolling: bool, limit_ms: int) -> None:
    if rolling:
        sensor.silence_ms = min(sensor.silence_ms + PERIOD_MS, LONGEST_SILENCE_MS)
    total_ms = min(tyre.silence_ms + sensor.silence_ms, limit_ms)
    # Any stop may be the trip's end, and short trips must add up.
    suspect = not sensor.heard or total_ms >= USUAL_SILENCE_MS
    if total_ms == limit_ms or (suspect and not rolling):
        tyre.silence_ms = total_ms
        sensor.silence_ms = 0


def _watch_button(inputs: Inputs, state: State, memory: Memory, hold_ms: int) -> None:
    """One reset a press, at a standstill. A button that is stuck gives none."""
    state.acknowledge_ms = max(state.acknowledge_ms - PERIOD_MS, 0)
    if inputs.tpms_reset_present and not inputs.tpms_reset:
        state.button_released = True
    pressed = state.button_released and inputs.tpms_reset_present and inputs.tpms_reset
    if state.button.held(pressed and max(inputs.wheel_speed) < STANDSTILL, hold_ms, PERIOD_MS):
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
    rolling = max(inputs.wheel_speed) >= calibration.rolling_speed and not inputs.wheel_speed_failed
    if rolling:
        state.driven.advance(PERIOD_MS)
        state.lap.advance(PERIOD_MS)
    if state.lap.elapsed_ms >= LAP_MS:
        state.lap.reset()
        memory.laps = min(memory.laps + 1, LEARNING_LAPS)
    _watch_button(inputs, state, memory, calibration.reset_hold_ms)
    _watch_links(inputs, state, memory)

    for wheel in range(WHEELS):
        tyre = memory.tyres[wheel]
        sensor = state.sensors[wheel]
        if _is_usable(inputs, wheel, tyre, calibration):
            sensor.heard = True
            sensor.silence_ms = 0
            tyre.silence_ms = 0
            _judge(inputs, wheel, state, memory, calibration)
        else:
            _count_silence(sensor, tyre, rolling, calibration.silence_ms)
        outputs.tyre_low[wheel] = tyre.air_at_warning > 0
        outputs.tyre_sensor_fault[wheel] = tyre.silence_ms >= calibration.silence_ms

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
            f"The {place} tyre sensor is silent, implausible or foreign.",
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
