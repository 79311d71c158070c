"""How the tester and the driver robot carry out Annex 3 of R141. The judging is done elsewhere."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from itertools import cycle
from typing import cast

from ecuhil.analysis import lamps
from ecuhil.bench import ignition
from ecuhil.bench.bench import Bench, Recording, Stop, objects
from ecuhil.bench.expect import HOLD_S, lit_reason
from ecuhil.core.judgement import Judgement
from ecuhil.packs.r141 import limits
from ecuhil.packs.r141.declaration import TpmsDeclaration
from ecuhil.packs.r141.judges import annex_3, phases
from ecuhil.packs.r141.judges.annex_3 import LAMP
from ecuhil.packs.r141.judges.drive import WHEELS
from ecuhil.packs.r141.judges.phases import Deflation
from ecuhil.packs.r141.limits import MINUTE, Test

BULB_CHECK = "R141 5.5.2"
SHARED_LAMP_RESTARTS = 2
CRUISE_KMH = 80.0
SLOW_KMH = limits.LOWEST_KMH + 1  # the driver must not drop out of the range
_CHANNELS = ("speed", "pedal_force", "ambient_temperature", *(f"tyre_pressure_{w}" for w in WHEELS))
_RATE_HZ = 1.0
_NEXT_SAMPLE_S = 3.0
_LEG_S = 50.0
# Braking is no driving time, so a drive lasts this much longer than its driving time must.
_ALLOWANCE = 1.1
# Each wait is well within what the text allows. Together they let the tyres cool noticeably.
_USUAL_WAITS_S = (2 * MINUTE, 2 * MINUTE, 3 * MINUTE)
# On a hot day the tester is quick, so that the tyre is still hot when the car moves off.
_HOT_DAY_WAITS_S = (0.5 * MINUTE, 0.5 * MINUTE, 2.25 * MINUTE)
_STOP_AFTER_S, _STOP_FOR_S = 30 * MINUTE, 2 * MINUTE
_HALT_S = 10.0
# A lamp that has been dark for so long has finished acknowledging a reset.
_ACKNOWLEDGED_S = 10.0
# A healthy drive before a fault, in which the ECU comes to know its sensors.
_PAIRING_S = 300.0
# Long enough for every sensor to have sent again.
_TELEGRAMS_S = 150.0
# Long enough for a deflated tyre to warm up, and so to regain some pressure.
_REWARMING_S = 10 * MINUTE
# So slow that no sensor reports a fast loss. It takes a fifth of the pressure in about 20 min.
_LEAK_SHARE_PER_MINUTE, _LEAKING_S = 0.011, 26 * MINUTE


def declaration(bench: Bench) -> TpmsDeclaration:
    """Ends the test as not applicable unless tyre pressure monitoring is declared."""
    declared = bench.declared.tpms
    if declared is None:
        bench.not_applicable("The vehicle declares no tyre pressure monitoring.")
    bench.conditions.update(
        category=bench.declared.category, load="unladen", malfunction_lamp=declared.malfunction_lamp
    )
    return cast(TpmsDeclaration, declared)


def top_speed_kmh(bench: Bench) -> float:
    """The declared design speed, unless the car's engine reaches far more."""
    least = min(round(limits.LIMITED_SHARE * bench.tyres.rated_kmh()), limits.USUAL_LIMITER_KMH)
    return max(declaration(bench).top_speed_kmh or limits.PUNCTURE.highest_kmh, least)


def recorded(bench: Bench, name: str) -> AbstractContextManager[Recording]:
    return bench.record(name, _CHANNELS, _RATE_HZ)


def go_on_if(judgement: Judgement) -> None:
    """The text discontinues a test at the first step that does not hold."""
    if objects(judgement):
        raise Stop


def clear_leftovers(bench: Bench) -> None:
    """A real ECU may still hold the warning of a test that was discontinued. Ends with it on."""
    start(bench)
    end = bench.time + limits.ENDS_WITHIN_S
    if _lit_lamp(bench):
        restore_tyres(bench)
        while bench.time < end and _lit_lamp(bench):
            bench.driver.hold_speed(CRUISE_KMH)
            bench.wait(limits.STAYS_ON_S)


def require_dark(bench: Bench) -> None:
    """Ends the test if a lamp is lit or flashing although nothing is wrong yet."""
    if lamp := _lit_lamp(bench):
        bench.invalid(lit_reason(lamp))


def prepare(bench: Bench, soak_s: float = 0.0, resets: bool = True) -> None:
    """2.1 to 2.3: soak, inflate, check the bulb, and reset. It leaves the ignition on."""
    clear_leftovers(bench)
    require_dark(bench)
    park(bench)
    if soak_s:
        with recorded(bench, "soak") as soak:
            bench.wait(soak_s)
            inflated = bench.time
            bench.tyres.inflate()
            bench.wait(_NEXT_SAMPLE_S)
        go_on_if(bench.judge(annex_3.soak, soak.trace, inflated, bench.declared))
    else:
        bench.tyres.settle()
    if declaration(bench).common_space:
        start(bench)
        bench.wait(HOLD_S)
    else:
        bench.ignition_on()
        bench.expect(LAMP).bulb_check(clause=BULB_CHECK)
    if resets:
        reset(bench)


def prepare_unjudged(bench: Bench) -> None:
    """What the ECU sees of `prepare`. It is off during a soak, so that takes no time here."""
    clear_leftovers(bench)
    park(bench)
    bench.tyres.settle()
    start(bench)
    bench.wait(HOLD_S)
    reset(bench)


def start(bench: Bench) -> None:
    """Switches on, and lets the bulb check pass."""
    bench.ignition_on()
    bench.wait(bench.declared.bulb_check)


def reset(bench: Bench) -> None:
    """Presses the button, if there is one, and lets its acknowledgement pass."""
    declared = declaration(bench)
    if not declared.reset_hold_s:
        return
    bench.controls.press("tpms_reset", declared.reset_hold_s)
    end = bench.time + declared.reset_flash_s
    while _left_s(bench, end) and _lights(bench, LAMP, min(_ACKNOWLEDGED_S, _left_s(bench, end))):
        bench.wait(_left_s(bench, end), (LAMP, "<", 0.5))


def park(bench: Bench, seconds: float = 0.0) -> None:
    bench.driver.stop()
    ignition.switch_off(bench, seconds)


def tour(bench: Bench, test: Test, seconds: float, lamp: str | None = None) -> bool:
    """Drives over the test's whole speed range, at a mean of 80 km/h. Whether `lamp` ended it."""
    top = phases.highest_kmh(test, declaration(bench)) - 1
    # The other legs make up for a top that lies nearer to the mean than the bottom does.
    between = min((6 * CRUISE_KMH - top - SLOW_KMH) / 4, top)
    end = bench.time + seconds
    for kmh in cycle((between, top, between, SLOW_KMH, between, between)):
        if not (left_s := _left_s(bench, end)):
            break
        bench.driver.hold_speed(kmh)
        if _lights(bench, lamp, min(_LEG_S, left_s)):
            return True
    return False


def learn(bench: Bench, test: Test = limits.PUNCTURE) -> float:
    """2.4.1. Returns when it ended."""
    tour(bench, test, _ALLOWANCE * limits.LEARNING_S)
    return bench.time


def deflate(bench: Bench, test: Test, wheels: Sequence[str], waits_s: Sequence[float]) -> Deflation:
    """2.4.3 and 2.5. The waits come before measuring, deflating and rechecking."""
    learned = bench.time
    park(bench)
    bench.wait(_left_s(bench, learned + waits_s[0]))
    times = [bench.time]
    wanted = {w: limits.deflated_kpa(test, bench.value(f"tyre_pressure_{w}")) for w in wheels}
    for seconds in waits_s[1:]:
        bench.wait(seconds)
        times.append(bench.time)
        for wheel, kpa in wanted.items():
            bench.tyres.set_pressure(wheel, kpa)
    return Deflation(wheels, *times)


def leak_slowly(bench: Bench, wheels: Sequence[str]) -> float:
    """5.3: after learning, these tyres leak until they are low. Returns when they began to."""
    test, cold_kpa = limits.DIFFUSION, declaration(bench).cold_kpa
    learned = learn(bench, test)
    for wheel in wheels:
        bench.tyres.leak(wheel, _LEAK_SHARE_PER_MINUTE * cold_kpa[wheel])
    bench.driver.hold_speed(CRUISE_KMH)
    if wheels:
        channel = f"tyre_pressure_{wheels[0]}"
        low_kpa = limits.low_kpa(bench.value(channel)) - limits.GAUGE_KPA
        bench.wait(_LEAKING_S, (channel, "<", low_kpa))
        # A tyre that leaked on would reach the floor, which is easier to detect.
        bench.tyres.repair()
    _lights(bench, LAMP, _left_s(bench, learned + _LEAKING_S))
    tour(bench, test, _ALLOWANCE * test.within_s, LAMP)
    _watch(bench, test)
    return learned


def puncture(bench: Bench, wheel: str) -> None:
    """Lets a tyre down to P_test at a stroke."""
    bench.tyres.set_pressure(wheel, limits.low_kpa(bench.value(f"tyre_pressure_{wheel}")))


def puncture_at_speed(bench: Bench, kmh: float, wheel: str | None) -> tuple[float, float]:
    """5.1.3. Returns when learning ended, and when the tyre was let down."""
    learned = learn(bench)
    bench.driver.reach_speed(kmh)
    struck = bench.time
    if wheel:
        puncture(bench, wheel)
    detect_at_a_steady_speed(bench, limits.PUNCTURE)
    return learned, struck


def break_while_parked(bench: Bench, strike: Callable[[], None] | None) -> float:
    """3.1 to 3.3, after a healthy drive. Returns when the fault was put in."""
    tour(bench, limits.MALFUNCTION, _PAIRING_S)
    park(bench)
    struck = bench.time
    if strike:
        strike()
    detect(bench, limits.MALFUNCTION)
    return struck


def break_under_way(bench: Bench, strike: Callable[[], None] | None) -> float:
    """As `break_while_parked`, but at the lowest speed, and with no ignition cycle to follow."""
    tour(bench, limits.MALFUNCTION, _PAIRING_S)
    bench.driver.reach_speed(SLOW_KMH)
    struck = bench.time
    if strike:
        strike()
    detect_at_a_steady_speed(bench, limits.MALFUNCTION)
    return struck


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


def drive_until_a_lamp(bench: Bench) -> None:
    """The car drives on as it is, until either lamp is lit or the time for a malfunction is up."""
    end = bench.time + _ALLOWANCE * limits.MALFUNCTION.within_s
    while _left_s(bench, end) and not _lit_lamp(bench):
        pass
    bench.wait(_NEXT_SAMPLE_S)


def let_down(bench: Bench, test: Test, wheels: Sequence[str]) -> tuple[float, Deflation]:
    """2.4 to 2.6. Returns when learning ended, and the tester's log."""
    learned = learn(bench, test)
    hot = bench.value("ambient_temperature") >= limits.AMBIENT_C[1]
    log = deflate(bench, test, wheels, _HOT_DAY_WAITS_S if hot else _USUAL_WAITS_S)
    detect(bench, test)
    return learned, log


def restart(bench: Bench) -> None:
    """The steps of `expect_it_back`, for a lamp that is to stay dark."""
    park(bench, limits.RESTART_AFTER_S)
    start(bench)
    bench.wait(limits.RETURNS_WITHIN_S + limits.STAYS_ON_S)
    bench.driver.hold_speed(CRUISE_KMH)
    bench.wait(_TELEGRAMS_S)


def expect_it_back(bench: Bench, lamp: str, flashing: bool, clause: str) -> None:
    """2.7 or 3.5: after five minutes off the lamp lights at a standstill, and stays on."""
    park(bench, limits.RESTART_AFTER_S)
    bench.ignition_on()
    within = limits.RETURNS_WITHIN_S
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


def expect_it_out(
    bench: Bench, lamp: str, clause: str, within: float = limits.ENDS_WITHIN_S
) -> None:
    """2.8 or 3.6: with some driving the lamp goes out, and stays out."""
    bench.driver.hold_speed(CRUISE_KMH)
    bench.expect(lamp).off(within=within, hold=_TELEGRAMS_S, clause=clause)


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


def _lit_lamp(bench: Bench) -> str | None:
    """Each is watched for longer than the gap between two flashes."""
    declared = declaration(bench)
    return next((lamp for lamp in declared.lamps if _lights(bench, lamp, lamps.SETTLED_S)), None)


def _left_s(bench: Bench, end: float) -> float:
    return max(round(end - bench.time, 3), 0.0)


def _lights(bench: Bench, lamp: str | None, seconds: float) -> bool:
    return bench.wait(seconds, (lamp, ">", 0.5) if lamp else None)
