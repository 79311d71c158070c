"""The steps of Annex 3 before and after a detection drive: preparing, restarting and restoring."""

from contextlib import AbstractContextManager

from ecuhil.analysis import lamps
from ecuhil.bench import ignition
from ecuhil.bench.bench import Bench, Recording, Stop
from ecuhil.bench.expect import HOLD_S, lit_reason
from ecuhil.core.judgement import Judgement, objects
from ecuhil.packs.r141 import readings
from ecuhil.packs.r141.declaration import TpmsDeclaration
from ecuhil.packs.r141.editions import MINUTE, TpmsEdition, edition_of
from ecuhil.packs.r141.judges import annex_3
from ecuhil.packs.r141.judges.drive import WHEELS
from ecuhil.packs.r141.judges.warning import BULB_CHECK, LAMP

SHARED_LAMP_RESTARTS = 2
CRUISE_KMH = 80.0
_CHANNELS = ("speed", "pedal_force", "ambient_temperature", *(f"tyre_pressure_{w}" for w in WHEELS))
_RATE_HZ = 1.0
NEXT_SAMPLE_S = 3.0
# A lamp that has been dark for so long has finished acknowledging a reset.
_ACKNOWLEDGED_S = 10.0
# Long enough for every sensor to have sent again.
_TELEGRAMS_S = 150.0
# Long enough for a deflated tyre to warm up, and so to regain some pressure.
_REWARMING_S = 10 * MINUTE


def declaration(bench: Bench) -> TpmsDeclaration:
    """Ends the test as not applicable unless tyre pressure monitoring is declared."""
    declared: TpmsDeclaration | None = bench.declared.tpms
    if declared is None:
        bench.not_applicable("The vehicle declares no tyre pressure monitoring.")
    bench.conditions.update(
        category=bench.declared.category, load="unladen", malfunction_lamp=declared.malfunction_lamp
    )
    return declared


def declared_edition(bench: Bench) -> TpmsEdition:
    return edition_of(declaration(bench))


def top_speed_kmh(bench: Bench) -> float:
    """The declared design speed, unless the car's engine reaches far more."""
    least = min(round(readings.LIMITED_SHARE * bench.tyres.rated_kmh()), readings.USUAL_LIMITER_KMH)
    return max(
        declaration(bench).top_speed_kmh or declared_edition(bench).puncture.highest_kmh, least
    )


def recorded(bench: Bench, name: str) -> AbstractContextManager[Recording]:
    return bench.record(name, _CHANNELS, _RATE_HZ)


def go_on_if(judgement: Judgement) -> None:
    """The text discontinues a test at the first step that does not hold."""
    if objects(judgement):
        raise Stop


def clear_leftovers(bench: Bench) -> None:
    """A real ECU may still hold the warning of a test that was discontinued. Ends with it on."""
    start(bench)
    end = bench.time + readings.ENDS_WITHIN_S
    if lit_lamp(bench):
        restore_tyres(bench)
        while bench.time < end and lit_lamp(bench):
            bench.driver.hold_speed(CRUISE_KMH)
            bench.wait(readings.STAYS_ON_S)


def require_dark(bench: Bench) -> None:
    """Ends the test if a lamp is lit or flashing although nothing is wrong yet."""
    if lamp := lit_lamp(bench):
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
            bench.wait(NEXT_SAMPLE_S)
        go_on_if(
            bench.judge(annex_3.soak, declared_edition(bench), soak.trace, inflated, bench.declared)
        )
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
    """`prepare` without its checks, and without the soak, during which the ECU is off anyway."""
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
    while seconds_until(bench, end) and lights_within(
        bench, LAMP, min(_ACKNOWLEDGED_S, seconds_until(bench, end))
    ):
        bench.wait(seconds_until(bench, end), (LAMP, "<", 0.5))


def park(bench: Bench, seconds: float = 0.0) -> None:
    bench.driver.stop()
    ignition.switch_off(bench, seconds)


def restart(bench: Bench) -> None:
    """The steps of `expect_it_back`, for a lamp that is to stay dark."""
    park(bench, declared_edition(bench).restart_after_s)
    start(bench)
    bench.wait(readings.RETURNS_WITHIN_S + readings.STAYS_ON_S)
    bench.driver.hold_speed(CRUISE_KMH)
    bench.wait(_TELEGRAMS_S)


def expect_it_back(bench: Bench, lamp: str, flashing: bool, clause: str) -> None:
    """2.7 or 3.5: after five minutes off the lamp lights at a standstill, and stays on."""
    park(bench, declared_edition(bench).restart_after_s)
    bench.ignition_on()
    within = readings.RETURNS_WITHIN_S
    if flashing:
        flash_for = declaration(bench).malfunction_flash_s
        returned = bench.expect(lamp).flashes_then_steady(
            within=within, flash_for=flash_for, hold=readings.STAYS_ON_S, clause=clause
        )
    else:
        returned = bench.expect(lamp).steady(within=within, hold=readings.STAYS_ON_S, clause=clause)
    go_on_if(returned)
    bench.driver.hold_speed(CRUISE_KMH)
    hold = _REWARMING_S if lamp == LAMP and not flashing else _TELEGRAMS_S
    go_on_if(bench.expect(lamp).steady(within=0.0, hold=hold, clause=clause))


def expect_it_out(
    bench: Bench, lamp: str, clause: str, within: float = readings.ENDS_WITHIN_S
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


def lit_lamp(bench: Bench) -> str | None:
    """Each is watched for longer than the gap between two flashes."""
    declared = declaration(bench)
    return next(
        (lamp for lamp in declared.lamps if lights_within(bench, lamp, lamps.SETTLED_S)), None
    )


def seconds_until(bench: Bench, end: float) -> float:
    return max(round(end - bench.time, 3), 0.0)


def lights_within(bench: Bench, lamp: str | None, seconds: float) -> bool:
    return bench.wait(seconds, (lamp, ">", 0.5) if lamp else None)
