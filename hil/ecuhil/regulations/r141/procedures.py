"""How the tester and the driver robot carry out Annex 3 of R141. The judging is done elsewhere."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from itertools import cycle

from ecuhil.bench import Bench, Recording, Stop, objects
from ecuhil.judgement import Judgement
from ecuhil.regulations import lamps
from ecuhil.regulations.r141 import judges, limits, phases
from ecuhil.regulations.r141.declared import TpmsDeclaration
from ecuhil.regulations.r141.drive import WHEELS
from ecuhil.regulations.r141.judges import LAMP
from ecuhil.regulations.r141.limits import MINUTE, Test
from ecuhil.regulations.r141.phases import Deflation

BULB_CHECK, RESET = "R141 5.5.2", "R141 5.5.5"
CRUISE_KMH = 80.0
_CHANNELS = ("speed", "pedal_force", "ambient_temperature", *(f"tyre_pressure_{w}" for w in WHEELS))
_RATE_HZ = 1.0
_NEXT_SAMPLE_S = 3.0
_LEG_S = 50.0
# Braking is no driving time, so a drive lasts this much longer than its driving time must.
_ALLOWANCE = 1.1
# Each wait is well within what the text allows. Together they let the tyres cool noticeably.
_USUAL_WAITS_S = (2 * MINUTE, 2 * MINUTE, 3 * MINUTE)
_STOP_AFTER_S, _STOP_FOR_S = 30 * MINUTE, 2 * MINUTE
_HALT_S = 10.0
# Long enough for every sensor to have sent again.
_TELEGRAMS_S = 150.0
# Long enough for a deflated tyre to warm up, and so to regain some pressure.
_REWARMING_S = 10 * MINUTE
# So slow that no sensor reports a fast loss. It takes a fifth of the pressure in about 20 min.
_LEAK_SHARE_PER_MINUTE = 0.011


def declaration(bench: Bench) -> TpmsDeclaration:
    """Ends the test as not applicable unless tyre pressure monitoring is declared."""
    declared = bench.declared.tpms
    if declared is None:
        bench.not_applicable("The vehicle declares no tyre pressure monitoring.")
    bench.conditions.update(
        category=bench.declared.category, load="unladen", malfunction_lamp=declared.malfunction_lamp
    )
    return declared


def recorded(bench: Bench, name: str) -> AbstractContextManager[Recording]:
    return bench.record(name, _CHANNELS, _RATE_HZ)


def go_on_if(judgement: Judgement) -> None:
    """The text discontinues a test at the first step that does not hold."""
    if objects(judgement):
        raise Stop


def clear_leftovers(bench: Bench) -> None:
    """A real ECU may still hold the warning of a test that was discontinued. Ends with it off."""
    start(bench)
    for lamp in declaration(bench).lamps:
        if _lights(bench, lamp, lamps.SETTLED_S):
            restore_tyres(bench)
            bench.driver.hold_speed(CRUISE_KMH)
            end = bench.time + limits.ENDS_WITHIN_S
            while bench.time < end and _lights(bench, lamp, lamps.SETTLED_S):
                bench.wait(limits.STAYS_ON_S)
    park(bench)


def prepare(bench: Bench, soak_s: float = limits.SOAK_S) -> None:
    """2.1 to 2.3: soak, inflate, check the bulb, and reset. It leaves the ignition on."""
    clear_leftovers(bench)
    with recorded(bench, "soak") as soak:
        bench.wait(soak_s)
        inflated = bench.time
        bench.tyres.inflate()
        bench.wait(_NEXT_SAMPLE_S)
    go_on_if(bench.judge(judges.soak, soak.trace, inflated, bench.declared))
    if declaration(bench).common_space:
        start(bench)
    else:
        bench.ignition_on()
        bench.expect(LAMP).bulb_check(clause=BULB_CHECK)
    reset(bench)


def start(bench: Bench) -> None:
    """Switches on, and lets the bulb check pass."""
    bench.ignition_on()
    bench.wait(bench.declared.bulb_check)


def reset(bench: Bench) -> None:
    """Presses the button, if there is one, and lets its acknowledgement pass."""
    declared = declaration(bench)
    if declared.reset_hold_s:
        bench.controls.press("tpms_reset", declared.reset_hold_s)
        bench.wait(declared.reset_flash_s)


def park(bench: Bench, seconds: float = 0.0) -> None:
    bench.driver.stop()
    bench.ignition_off()
    bench.wait(seconds)


def tour(bench: Bench, test: Test, seconds: float, lamp: str | None = None) -> bool:
    """Drives over the test's whole speed range, at a mean of 80 km/h. Whether `lamp` ended it."""
    top, low = phases.highest_kmh(test, declaration(bench)) - 1, limits.LOWEST_KMH + 1
    # The other legs make up for a top that lies nearer to the mean than the bottom does.
    between = min((6 * CRUISE_KMH - top - low) / 4, top)
    end = bench.time + seconds
    for kmh in cycle((between, top, between, low, between, between)):
        if (left_s := round(end - bench.time, 3)) <= 0:
            break
        bench.driver.hold_speed(kmh)
        if _lights(bench, lamp, min(_LEG_S, left_s)):
            return True
    return False


def learn(bench: Bench, test: Test = limits.PUNCTURE) -> float:
    """2.4.1. Returns when it ended."""
    tour(bench, test, _ALLOWANCE * limits.LEARNING_S)
    return bench.time


def deflate(
    bench: Bench, test: Test, wheels: Sequence[str], waits_s: Sequence[float] = _USUAL_WAITS_S
) -> Deflation:
    """2.4.3 and 2.5. The waits come before measuring, deflating and rechecking."""
    learned = bench.time
    park(bench)
    bench.wait(max(learned + waits_s[0] - bench.time, 0.0))
    times = [bench.time]
    wanted = {w: limits.deflated_kpa(test, bench.value(f"tyre_pressure_{w}")) for w in wheels}
    for seconds in waits_s[1:]:
        bench.wait(seconds)
        times.append(bench.time)
        for wheel, kpa in wanted.items():
            bench.tyres.set_pressure(wheel, kpa)
    return Deflation(wheels, *times)


def leak_slowly(bench: Bench, wheels: Sequence[str]) -> None:
    """5.3: these tyres leak until they are low. Drives on until the lamp is lit or time is up."""
    test, cold_kpa = limits.DIFFUSION, declaration(bench).cold_kpa
    channel = f"tyre_pressure_{wheels[0]}"
    low_kpa = limits.low_kpa(bench.value(channel)) - limits.GAUGE_KPA
    for wheel in wheels:
        bench.tyres.leak(wheel, _LEAK_SHARE_PER_MINUTE * cold_kpa[wheel])
    bench.driver.hold_speed(CRUISE_KMH)
    bench.wait(test.within_s, (channel, "<", low_kpa))
    # A tyre that leaked on would reach the floor, which is easier to detect.
    bench.tyres.repair()
    tour(bench, test, _ALLOWANCE * test.within_s, LAMP)
    _watch(bench, test)


def detect(bench: Bench, test: Test) -> None:
    """2.6 or 3.2: drives until the lamp lights or the time is up, and watches it for a while."""
    declared = declaration(bench)
    lamp = declared.fault_lamp if test == limits.MALFUNCTION else LAMP
    left_s = _ALLOWANCE * test.within_s
    start(bench)
    if test == limits.DIFFUSION:
        left_s -= _STOP_AFTER_S
        if not tour(bench, test, _STOP_AFTER_S, lamp):
            bench.driver.stop()
            if not bench.value(lamp):
                park(bench, _STOP_FOR_S)
                start(bench)
    else:
        # The driving time is cumulative, so a halt must not start the ECU's wait anew.
        left_s /= 2
        if not tour(bench, test, left_s, lamp):
            bench.driver.stop()
            _lights(bench, lamp, _HALT_S)
    tour(bench, test, left_s, lamp)
    _watch(bench, test)


def detect_at_a_steady_speed(bench: Bench, test: Test) -> None:
    """As `detect`, but the car drives on as it is."""
    lamp = declaration(bench).fault_lamp if test == limits.MALFUNCTION else LAMP
    _lights(bench, lamp, _ALLOWANCE * test.within_s)
    _watch(bench, test)


def low_pressure_test(
    bench: Bench, test: Test, wheels: Sequence[str], waits_s: Sequence[float] = _USUAL_WAITS_S
) -> None:
    """2.1 to 2.6."""
    prepare(bench)
    with recorded(bench, test.name) as run:
        learned = learn(bench, test)
        log = deflate(bench, test, wheels, waits_s)
        detect(bench, test)
    go_on_if(bench.judge(judges.low_pressure, run.trace, test, learned, log, bench.declared))


def expect_it_back(bench: Bench, lamp: str, flashing: bool, clause: str) -> None:
    """2.7 or 3.5: after five minutes off the lamp lights at a standstill, and stays on."""
    park(bench, limits.RESTART_AFTER_S)
    bench.ignition_on()
    within = bench.declared.bulb_check + limits.RETURNS_WITHIN_S
    if flashing:
        flash_for = declaration(bench).malfunction_flash_s
        returned = bench.expect(lamp).flashes_then_steady(
            within=within, flash_for=flash_for, hold=limits.STAYS_ON_S, clause=clause
        )
    else:
        returned = bench.expect(lamp).steady(within=within, hold=limits.STAYS_ON_S, clause=clause)
    go_on_if(returned)
    bench.driver.hold_speed(CRUISE_KMH)
    hold = _REWARMING_S if lamp == LAMP and not flashing else _TELEGRAMS_S
    go_on_if(bench.expect(lamp).steady(within=0.0, hold=hold, clause=clause))


def expect_it_out(bench: Bench, lamp: str, clause: str) -> None:
    """2.8 or 3.6: with some driving the lamp goes out, and stays out."""
    bench.driver.hold_speed(CRUISE_KMH)
    bench.expect(lamp).off(within=limits.ENDS_WITHIN_S, hold=_TELEGRAMS_S, clause=clause)


def restore_tyres(bench: Bench) -> None:
    """2.8, up to the drive."""
    park(bench)
    bench.tyres.repair()
    bench.tyres.inflate()
    start(bench)
    reset(bench)


def _watch(bench: Bench, test: Test) -> None:
    declared = declaration(bench)
    flashes = test == limits.MALFUNCTION and declared.malfunction_lamp == "shared"
    bench.wait(2 * limits.STAYS_ON_S + flashes * declared.malfunction_flash_s)


def _lights(bench: Bench, lamp: str | None, seconds: float) -> bool:
    return bench.wait(seconds, (lamp, ">", 0.5) if lamp else None)
