"""Which telegrams of the tyres' sensors are believed, and for how long none has been."""

from typing import Annotated

from ecugen.compiler.language import Length, Range, clamp
from ecugen.functions.tpms.tpms_signals import (
    LONGEST_SILENCE_MS,
    PERIOD_MS,
    ROOM_TEMPERATURE,
    WHEELS,
    Calibration,
    Inputs,
    Pressure,
    Reading,
    Sensor,
    Tyre,
    Warmth,
    WheelIndex,
)

# To the quarter, as the readings are, which keeps the arithmetic narrow.
ZERO_CELSIUS = 273.25
ATMOSPHERE = 101.25  # kPa
ROOM_KELVIN = ZERO_CELSIUS + ROOM_TEMPERATURE
MOST_APART = 8.0  # K: a tyre is taken to be no further from the others, whatever its sensor says
# Between two telegrams the air seems to change by less than this, with and without temperatures.
JUMP, JUMP_WITH_HEAT = 14.0, 28.0  # kPa
ALIKE = 8.0  # kPa: two readings that support each other
COLDEST, HOTTEST = -45.0, 150.0  # °C: a sensor that reports more is not believed
# One telegram's wait is no sign of a fault, and is not carried into the next trip.
USUAL_SILENCE_MS = 90_000
# A pressure is stuck if the warmth has changed by this much, and it has not followed by an eighth.
TELLING_WARMTH = 10.0
STUCK_MS = 150_000  # from then to the fault

Heat = Annotated[float, Range(0.7, 1.7, resolution=0.0002)]  # over ROOM_KELVIN


def common_warmth(inputs: Inputs) -> Warmth:
    """The middle of the four tyres, which one wrong value cannot take beyond the others."""
    heat_known = any(inputs.tyre_temperature_present)
    each: Annotated[list[Warmth], Length(WHEELS)] = [0.0] * WHEELS
    for wheel in range(WHEELS):
        if inputs.tyre_temperature_present[wheel]:
            each[wheel] = ZERO_CELSIUS + inputs.tyre_temperature[wheel]
        elif inputs.tyre_pressure_present[wheel] and not heat_known:
            each[wheel] = inputs.tyre_pressure[wheel]
        else:
            return 0.0
    fl, fr, rl, rr = each
    return (min(max(fl, fr), max(rl, rr)) + max(min(fl, fr), min(rl, rr))) / 2


def is_usable(inputs: Inputs, wheel: WheelIndex, tyre: Tyre, calibration: Calibration) -> bool:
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


def read(inputs: Inputs, wheel: WheelIndex, tyre: Tyre, warmth: Warmth, reading: Reading) -> None:
    reading.pressure = inputs.tyre_pressure[wheel]
    reading.heat_known = inputs.tyre_temperature_present[wheel]
    reading.air = reading.pressure + ATMOSPHERE
    reading.warm = tyre.warm
    if reading.heat_known:
        kelvin = ZERO_CELSIUS + inputs.tyre_temperature[wheel]
        if warmth > 0:
            kelvin = clamp(kelvin, warmth - MOST_APART, warmth + MOST_APART)
        heat: Heat = kelvin / ROOM_KELVIN
        reading.air = (reading.pressure + ATMOSPHERE) / heat
        if tyre.warm > 0:  # it may run hotter now than it did while it was learned
            reading.warm = max(tyre.warm, tyre.air * heat - ATMOSPHERE)


def has_jumped(sensor: Sensor, reading: Reading, under_way: bool, share: float) -> bool:
    """No air gets into a rolling tyre. The doubt lasts until the reading is back, or is low."""
    gained = reading.air - sensor.air
    if abs(gained) <= (JUMP if reading.heat_known else JUMP_WITH_HEAT) or sensor.air == 0:
        sensor.jumped = False
    elif sensor.jumped:
        sensor.jumped = reading.pressure > share * reading.warm
    else:
        sensor.jumped = under_way and gained > 0 and reading.pressure > reading.warm + ALIKE
    return sensor.jumped


def is_stuck(
    sensor: Sensor, tyre: Tyre, pressure: Pressure, warmth: Warmth, heat_known: bool, limit_ms: int
) -> bool:
    """In steady driving a sound reading stands still too, so only a change of warmth tells."""
    # The other tyres' pressures also fall when they leak.
    change = abs(warmth - sensor.warmth) if heat_known else warmth - sensor.warmth
    # With a warning on, the lamp is lit anyway, and a leak may offset the heat.
    known = warmth > 0 and sensor.warmth > 0 and tyre.air_at_warning == 0
    if known and change >= TELLING_WARMTH and 8 * abs(pressure - sensor.pressure) <= change:
        tyre.stuck_at = pressure
        tyre.silence_ms = max(tyre.silence_ms, limit_ms - STUCK_MS - sensor.silence_ms)
    elif pressure != tyre.stuck_at:
        tyre.stuck_at = 0.0
    return tyre.stuck_at > 0


def count_silence(sensor: Sensor, tyre: Tyre, rolling: bool, limit_ms: int) -> None:
    if rolling:
        sensor.silence_ms = min(sensor.silence_ms + PERIOD_MS, LONGEST_SILENCE_MS)
    total_ms = min(tyre.silence_ms + sensor.silence_ms, limit_ms)
    # Any stop may be the trip's end, and short trips must add up.
    suspect = sensor.air == 0 or total_ms >= USUAL_SILENCE_MS
    if total_ms == limit_ms or (suspect and not rolling):
        tyre.silence_ms = total_ms
        sensor.silence_ms = 0
