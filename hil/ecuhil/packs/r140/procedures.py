"""How the driver robot carries out 9.6, 9.9 and 9.10.2. The judging is done elsewhere."""

from collections.abc import Callable

from ecuhil.analysis import lamps
from ecuhil.bench import ignition
from ecuhil.bench.bench import Bench
from ecuhil.core.judgement import Verdict
from ecuhil.core.trace import Trace
from ecuhil.packs.r140 import accelerometer
from ecuhil.packs.r140.declaration import EscDeclaration
from ecuhil.packs.r140.editions import EscEdition, edition_of
from ecuhil.packs.r140.judges import interventions, pattern
from ecuhil.packs.r140.judges.run import UNITS, G
from ecuhil.packs.r140.judges.series import Series
from ecuhil.packs.r140.judges.slowly_increasing import angle_a

RATE_HZ = 250.0
CHANNELS = tuple(dict.fromkeys((*UNITS, *accelerometer.CHANNELS)))

# Recorded beyond what the judges need, before the zeroing range and after the last ratio.
_SPARE_BEFORE_S, _SPARE_AFTER_S = 0.3, 0.5
_COASTING_LOSS_KMH = 0.8
_FULL_LOCK_DEG, _UNWINDING_DEG_S = 450.0, 200.0
_GENTLE_DEG_S, _GENTLE_MPS2, _GENTLE_TURN_S = 30.0, 2.5, 3.0
_BRAKING_BELOW_KMH, _BRAKING_S = 10.0, 2.0
_LONGEST_ROUND_S = 30.0


def declaration(bench: Bench) -> EscDeclaration:
    """Ends the test as not applicable unless a stability control is declared."""
    declared: EscDeclaration | None = bench.declared.esc
    if declared is None:
        bench.not_applicable("The vehicle declares no stability control.")
    bench.conditions.update(
        category=bench.declared.category, interior_load_kg=edition_of(declared).interior_load_kg
    )
    return declared


def declared_edition(bench: Bench) -> EscEdition:
    return edition_of(declaration(bench))


def prepare(bench: Bench) -> None:
    """8.2.2 and 8.3.2, with the car at rest."""
    edition = declared_edition(bench)
    bench.set_grip(edition.peak_braking_coefficient)
    bench.set_interior_load(edition.interior_load_kg)


def start(bench: Bench) -> None:
    """Starts the car, and drives for as long as the declared self-test takes (6.2.3)."""
    prepare(bench)
    ready = bench.time + declaration(bench).self_test_s
    ignition.start_healthy(bench, "esc_lamp")
    drive_through_self_test(bench, ready)


def drive_through_self_test(bench: Bench, ready: float) -> None:
    """As in 9.10.2, until the time `ready`."""
    while ready - bench.time > _LONGEST_ROUND_S:  # a round that overran would add time
        check_round(bench)
    if ready > bench.time:
        bench.driver.hold_speed(declared_edition(bench).check_speed_kmh)
        bench.wait(ready - bench.time)


def check_round(bench: Bench, above_kmh: float = 0.0) -> None:
    """9.10.2: at its speed or above, a gentle turn each way and one application of the brake."""
    edition = declared_edition(bench)
    speed_kmh, lowest_kmh = (
        each + above_kmh for each in (edition.check_speed_kmh, edition.check_range_kmh[0])
    )
    bench.driver.reach_speed(speed_kmh)
    for side in pattern.SIDES.values():
        steer_up_to(bench, side * _GENTLE_MPS2, _GENTLE_DEG_S)
        bench.wait(_GENTLE_TURN_S)
        straighten(bench, _GENTLE_DEG_S)
    bench.driver.hold_speed(lowest_kmh - _BRAKING_BELOW_KMH)
    bench.wait(_BRAKING_S, until=("speed", "<", lowest_kmh + 3))
    bench.driver.hold_speed(speed_kmh)


def steer_up_to(bench: Bench, lateral_mps2: float, rate_deg_s: float) -> None:
    """Turns the wheel until the car corners this hard, and holds it there. Left is positive."""
    left = lateral_mps2 > 0
    bench.driver.steer(_FULL_LOCK_DEG if left else -_FULL_LOCK_DEG, rate_deg_s)
    patience_s = _FULL_LOCK_DEG / rate_deg_s
    if not bench.wait(patience_s, ("lateral_acceleration", ">" if left else "<", lateral_mps2)):
        bench.invalid(f"No steering angle made the car corner at {abs(lateral_mps2) / G:.2f} g.")
    bench.driver.steer(bench.value("steering_angle"), rate_deg_s)


def straighten(bench: Bench, rate_deg_s: float = _UNWINDING_DEG_S) -> None:
    bench.driver.steer(0, rate_deg_s)
    bench.wait(abs(bench.value("steering_angle")) / rate_deg_s + 1.0)


def off_switch_hold_s(bench: Bench) -> float:
    """Ends the test as not applicable unless an ESC Off control is declared."""
    hold_s = declaration(bench).off_switch_hold_s
    if hold_s is None:
        bench.not_applicable("The vehicle declares no ESC Off control.")
    return hold_s


def press_off_switch(bench: Bench) -> None:
    bench.controls.press("esc_switch", off_switch_hold_s(bench))
    bench.wait(lamps.ANSWER_S)  # a button may act only once it is let go


def without_esc(bench: Bench, drive: Callable[[], Trace]) -> Trace:
    """A run with ESC off by its control. If there is none, or ESC still brakes, as some do from a
    certain speed, the yaw-rate sensor is unplugged, as on a track.
    """
    if declaration(bench).off_switch_hold_s:
        press_off_switch(bench)
        if not interventions.brakes_a_wheel(run := drive()):
            return run
    bench.faults.inject("yaw_rate", "silent")
    bench.wait(lamps.FAULT_SHOWN_S)
    return drive()


def slowly_increasing_steers(bench: Bench) -> list[Trace]:
    """9.6, as a prerequisite."""
    edition = declared_edition(bench)
    start(bench)
    traces = []
    for name, side in pattern.SIDES.items():
        for number in range(1, edition.ramps_each_way + 1):
            bench.driver.reach_speed(edition.test_speed_kmh)
            bench.require_healthy("esc_lamp")
            with bench.record(f"{name}-{number}", CHANNELS, RATE_HZ) as recording:
                bench.wait(edition.zeroing_s + _SPARE_BEFORE_S)
                steer_up_to(bench, side * edition.ramp_to_g * G, edition.ramp_deg_s)
                bench.wait(0.5)
            straighten(bench, _GENTLE_DEG_S)
            traces.append(accelerometer.as_read(recording.trace, accelerometer.MOUNTING))
    return traces


def measured_a(bench: Bench) -> float:
    """9.6.1, as a prerequisite."""
    judgement = bench.judge(
        angle_a,
        declared_edition(bench),
        bench.prerequisite(slowly_increasing_steers),
        accelerometer.MOUNTING,
    )
    if judgement.verdict is not Verdict.PASS:
        bench.invalid("R140 9.6.1: the angle A could not be determined.")
    return next(each.value or 0.0 for each in judgement.measurements if each.name == "a")


def sine_with_dwell(bench: Bench, amplitude_deg: float) -> Trace:
    """One run of 9.9, to the left first if the amplitude is positive. It ends at rest."""
    run = steer_sine_with_dwell(bench, amplitude_deg, declared_edition(bench).test_speed_kmh)
    bench.driver.stop()
    return run


def steer_sine_with_dwell(bench: Bench, amplitude_deg: float, speed_kmh: float) -> Trace:
    edition = declared_edition(bench)
    bench.driver.reach_speed(speed_kmh + _COASTING_LOSS_KMH)
    bench.driver.release()
    name = f"{pattern.side_name(amplitude_deg)}-{abs(amplitude_deg):g}"
    with bench.record(name, (*CHANNELS, *interventions.REQUESTS), RATE_HZ) as recording:
        bench.wait(edition.zeroing_s + _SPARE_BEFORE_S)
        bench.driver.sine_with_dwell(amplitude_deg, edition.frequency_hz, edition.dwell_s)
        bench.wait(edition.steer_s + edition.late_s + _SPARE_AFTER_S)
    return accelerometer.as_read(recording.trace, accelerometer.MOUNTING)


def _series(bench: Bench, side: int, esc_on: bool) -> Series:
    edition = declared_edition(bench)
    a_deg = bench.prerequisite(measured_a)
    start(bench)
    if not esc_on:
        bench.driver.stop()
        without_esc(
            bench, lambda: sine_with_dwell(bench, side * pattern.last_amplitude(edition, a_deg))
        )
    runs: list[tuple[float, Trace]] = []
    for amplitude_deg in pattern.amplitudes(edition, a_deg):
        if runs and esc_on:  # without ESC the brakes stay cool
            bench.wait(edition.cooling_s)
        runs.append((amplitude_deg, sine_with_dwell(bench, side * amplitude_deg)))
    return Series(a_deg, runs, accelerometer.MOUNTING)


# Prerequisites are cached by function, so each series has its own.
def left_series(bench: Bench) -> Series:
    return _series(bench, 1, esc_on=True)


def right_series(bench: Bench) -> Series:
    return _series(bench, -1, esc_on=True)


def left_series_without_esc(bench: Bench) -> Series:
    return _series(bench, 1, esc_on=False)


def right_series_without_esc(bench: Bench) -> Series:
    return _series(bench, -1, esc_on=False)


def series(bench: Bench, first_steer: str, esc_on: bool = True) -> Series:
    """A whole series of 9.9. It is a prerequisite, so a test asks for it before it drives."""
    edition = declared_edition(bench)
    on, off = {
        "left": (left_series, left_series_without_esc),
        "right": (right_series, right_series_without_esc),
    }[first_steer]
    driven = bench.prerequisite(on if esc_on else off)
    bench.conditions.update(
        peak_braking_coefficient=edition.peak_braking_coefficient,
        speed_kmh=edition.test_speed_kmh,
        first_steer=first_steer,
        a_deg=driven.a_deg,
    )
    return driven
