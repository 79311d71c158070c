"""The drives of Annex 3: learning, deflating or breaking a part, and waiting for the lamp."""

from collections.abc import Callable, Sequence
from itertools import cycle
from statistics import fmean

from ecuhil.bench.bench import Bench
from ecuhil.packs.r141 import readings
from ecuhil.packs.r141.editions import MINUTE, TpmsEdition, WarningTest
from ecuhil.packs.r141.judges import phases
from ecuhil.packs.r141.judges.phases import Deflation
from ecuhil.packs.r141.judges.warning import LAMP
from ecuhil.packs.r141.procedures import (
    CRUISE_KMH,
    NEXT_SAMPLE_S,
    declaration,
    declared_edition,
    lights_within,
    lit_lamp,
    park,
    seconds_until,
    start,
)

_LEG_S = 50.0
# Braking is no driving time, so a drive lasts this much longer than its driving time must.
_ALLOWANCE = 1.1
_HALT_S = 10.0
# So slow that no sensor reports a fast loss. It takes a fifth of the pressure in about 20 min.
_LEAK_SHARE_PER_MINUTE, _LEAKING_S = 0.011, 26 * MINUTE


def slow_kmh(bench: Bench) -> float:
    """Just inside the speed range, so that the driver does not drop out of it."""
    return declared_edition(bench).lowest_kmh + 1


def tour(bench: Bench, test: WarningTest, seconds: float, lamp: str | None = None) -> bool:
    """Drives over the test's whole speed range, at the mean of 2.4.1. Whether `lamp` lit."""
    top = phases.highest_kmh(test, declaration(bench)) - 1
    slow, mean = slow_kmh(bench), fmean(declared_edition(bench).learning_mean_kmh)
    # The other legs make up for a top that lies nearer to the mean than the bottom does.
    between = min((6 * mean - top - slow) / 4, top)
    end = bench.time + seconds
    for kmh in cycle((between, top, between, slow, between, between)):
        if not (left_s := seconds_until(bench, end)):
            break
        bench.driver.hold_speed(kmh)
        if lights_within(bench, lamp, min(_LEG_S, left_s)):
            return True
    return False


def learn(bench: Bench, test: WarningTest | None = None) -> float:
    """2.4.1, for the puncture test unless another is given. Returns when it ended."""
    edition = declared_edition(bench)
    tour(bench, test or edition.puncture, _ALLOWANCE * edition.learning_s)
    return bench.time


def deflate(
    bench: Bench, test: WarningTest, wheels: Sequence[str], waits_s: Sequence[float]
) -> Deflation:
    """2.4.3 and 2.5. The waits come before measuring, deflating and rechecking."""
    learned = bench.time
    park(bench)
    bench.wait(seconds_until(bench, learned + waits_s[0]))
    times = [bench.time]
    edition = declared_edition(bench)
    wanted = {w: edition.deflated_kpa(test, bench.value(f"tyre_pressure_{w}")) for w in wheels}
    for seconds in waits_s[1:]:
        bench.wait(seconds)
        times.append(bench.time)
        for wheel, kpa in wanted.items():
            bench.tyres.set_pressure(wheel, kpa)
    return Deflation(wheels, *times)


def leak_slowly(bench: Bench, wheels: Sequence[str]) -> float:
    """5.3: after learning, these tyres leak until they are low. Returns when they began to."""
    edition = declared_edition(bench)
    test, cold_kpa = edition.diffusion, declaration(bench).cold_kpa
    learned = learn(bench, test)
    for wheel in wheels:
        bench.tyres.leak(wheel, _LEAK_SHARE_PER_MINUTE * cold_kpa[wheel])
    bench.driver.hold_speed(CRUISE_KMH)
    if wheels:
        channel = f"tyre_pressure_{wheels[0]}"
        low_kpa = edition.low_kpa(bench.value(channel)) - edition.gauge_kpa
        bench.wait(_LEAKING_S, (channel, "<", low_kpa))
        # A tyre that leaked on would reach the floor, which is easier to detect.
        bench.tyres.repair()
    lights_within(bench, LAMP, seconds_until(bench, learned + _LEAKING_S))
    tour(bench, test, _ALLOWANCE * test.within_s, LAMP)
    _watch(bench, test)
    return learned


def puncture(bench: Bench, wheel: str) -> None:
    """Lets a tyre down to P_test at a stroke."""
    warm_kpa = bench.value(f"tyre_pressure_{wheel}")
    bench.tyres.set_pressure(wheel, declared_edition(bench).low_kpa(warm_kpa))


def puncture_at_speed(bench: Bench, kmh: float, wheel: str | None) -> tuple[float, float]:
    """5.1.3. Returns when learning ended, and when the tyre was let down."""
    learned = learn(bench)
    bench.driver.reach_speed(kmh)
    struck = bench.time
    if wheel:
        puncture(bench, wheel)
    detect_at_a_steady_speed(bench, declared_edition(bench).puncture)
    return learned, struck


def break_while_parked(bench: Bench, strike: Callable[[], None] | None) -> float:
    """3.1 to 3.3, after a healthy drive. Returns when the fault was put in."""
    edition = declared_edition(bench)
    tour(bench, edition.malfunction, readings.PAIRING_S)
    park(bench)
    struck = bench.time
    if strike:
        strike()
    detect(bench, edition.malfunction)
    return struck


def break_under_way(bench: Bench, strike: Callable[[], None] | None) -> float:
    """As `break_while_parked`, but at the lowest speed, and with no ignition cycle to follow."""
    edition = declared_edition(bench)
    tour(bench, edition.malfunction, readings.PAIRING_S)
    bench.driver.reach_speed(slow_kmh(bench))
    struck = bench.time
    if strike:
        strike()
    detect_at_a_steady_speed(bench, edition.malfunction)
    return struck


def detect(bench: Bench, test: WarningTest) -> None:
    """2.6 or 3.2: drives until the lamp lights or the time is up, and watches it for a while."""
    edition = declared_edition(bench)
    declared = declaration(bench)
    lamp = declared.fault_lamp if test == edition.malfunction else LAMP
    left_s = _ALLOWANCE * test.within_s
    start(bench)
    if test == edition.diffusion:
        stop_after_s = fmean(edition.stop_after_s)
        left_s -= stop_after_s
        if not tour(bench, test, stop_after_s, lamp):
            bench.driver.stop()
            if not bench.value(lamp):
                park(bench, fmean(edition.stop_for_s))
                start(bench)
    else:
        # The driving time is cumulative, so a halt must not start the ECU's wait anew.
        left_s /= 2
        if not tour(bench, test, left_s, lamp):
            bench.driver.stop()
            lights_within(bench, lamp, _HALT_S)
    tour(bench, test, left_s, lamp)
    _watch(bench, test)


def detect_at_a_steady_speed(bench: Bench, test: WarningTest) -> None:
    """As `detect`, but the car drives on as it is."""
    lamp = declaration(bench).fault_lamp if test == declared_edition(bench).malfunction else LAMP
    lights_within(bench, lamp, _ALLOWANCE * test.within_s)
    _watch(bench, test)


def drive_until_a_lamp(bench: Bench) -> None:
    """The car drives on as it is, until either lamp is lit or the time for a malfunction is up."""
    end = bench.time + _ALLOWANCE * declared_edition(bench).malfunction.within_s
    while seconds_until(bench, end) and not lit_lamp(bench):
        pass
    bench.wait(NEXT_SAMPLE_S)


def let_down(bench: Bench, test: WarningTest, wheels: Sequence[str]) -> tuple[float, Deflation]:
    """2.4 to 2.6. Returns when learning ended, and the tester's log."""
    edition = declared_edition(bench)
    learned = learn(bench, test)
    hot = bench.value("ambient_temperature") >= edition.ambient_c[1]
    log = deflate(bench, test, wheels, _waits_s(edition, hot))
    detect(bench, test)
    return learned, log


def _watch(bench: Bench, test: WarningTest) -> None:
    declared = declaration(bench)
    flashes = test == declared_edition(bench).malfunction and declared.malfunction_lamp == "shared"
    bench.wait(2 * readings.STAYS_ON_S + flashes * declared.malfunction_flash_s)


def _waits_s(edition: TpmsEdition, hot: bool) -> tuple[float, float, float]:
    """For `deflate`, each well within what the text allows. Together they let the tyres cool.

    On a hot day the tester is quick, so that the tyre is still hot when the car moves off.
    """
    share, beyond_least = (0.1, 1 / 12) if hot else (0.4, 1 / 3)
    least, greatest = edition.stabilisation_s
    return (
        share * edition.measured_within_s,
        share * edition.deflated_within_s,
        least + beyond_least * (greatest - least),
    )
