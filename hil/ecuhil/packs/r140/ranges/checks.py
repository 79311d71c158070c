"""What the tests of the ranges do after a start, and at their end."""

from collections.abc import Collection, Sequence

from ecuhil.analysis import lamps
from ecuhil.bench import ignition
from ecuhil.bench.bench import Bench
from ecuhil.core.judgement import objects
from ecuhil.core.trace import Trace
from ecuhil.packs.r140 import accelerometer, manoeuvres, procedures
from ecuhil.packs.r140.judges import interventions, lamp_history, losses, pattern
from ecuhil.packs.r140.judges.series import Series, single_run
from ecuhil.packs.r140.judges.tell_tales import watch
from ecuhil.packs.r140.malfunctions import drive_until_lamp
from ecuhil.packs.r140.ranges.provoking import HOLDING_SPEED, PHASES, Provoker
from ecuhil.packs.r140.readings import FLASHING_ENDS_S

SLOW_KMH = 25.0
_PLOUGH_KMH, _SLIDE_KMH = 55.0, 40.0
_EACH_WHEEL, _CLEARED, _BACK_ON = "R140 6.1", "R140 7.4.1.4", "R140 7.6.2.4"


def has_switch(bench: Bench) -> bool:
    return bool(procedures.declaration(bench).off_switch_hold_s)


def lamp_names(bench: Bench) -> list[str]:
    return ["esc_lamp", "esc_off_lamp"] if has_switch(bench) else ["esc_lamp"]


def start(bench: Bench, load: str = "unladen") -> None:
    procedures.prepare(bench)
    if load == "laden":
        del bench.conditions["interior_load_kg"]
        bench.set_laden(True)
    ignition.start_healthy(bench, "esc_lamp")
    get_ready(bench, bench.time - bench.declared.bulb_check)


def get_ready(bench: Bench, started: float) -> None:
    """Drives for what is left of the declared self-test (6.2.3)."""
    bench.wait(max(started + bench.declared.bulb_check - bench.time, 0.0))
    procedures.drive_through_self_test(bench, started + procedures.declaration(bench).self_test_s)


def restart(bench: Bench) -> None:
    bench.driver.stop()
    ignition.restart(bench)
    get_ready(bench, bench.time)


def switch_on_watched(bench: Bench, clause: str) -> list[lamps.Watch]:
    """Turns the key, and watches each lamp through its bulb check."""
    bulb_check = bench.declared.bulb_check
    names = lamp_names(bench)
    with bench.record("start", names, 1.0) as recording:
        bench.wait(lamps.VISIBLE_S)
        bench.ignition_on()
        since = bench.time
        bench.wait(bulb_check + lamps.SETTLED_S + lamps.VISIBLE_S)
    return [watch(recording.trace, name, bulb_check, since, clause) for name in names]


def bulb_checks_pass(
    bench: Bench, starts: Sequence[lamps.Watch], may_stay_lit: Collection[str] = ()
) -> bool:
    common_space = procedures.declaration(bench).common_space
    return not objects(bench.judge(lamp_history.bulb_checks, starts, common_space, [*may_stay_lit]))


def recovers(bench: Bench, starts: Sequence[lamps.Watch]) -> bool:
    """At the first start after a repair. The drive of 9.10.4 puts the lamp out.

    Until then the off lamp may be lit with it, as 7.6.5 allows for a lesser function.
    """
    names = lamp_names(bench)
    lit = names if all(map(bench.value, names)) else names[:1]
    if not (bulb_checks_pass(bench, starts, lit) and drive_until_lamp(bench, False, _CLEARED)):
        return False
    off = (bench.expect(n).off(within=lamps.ANSWER_S, hold=0, clause=_BACK_ON) for n in lit[1:])
    return not any(map(objects, off))


def steers_as_prescribed(car: Provoker, amplitude_deg: float, speed_kmh: float) -> bool:
    """One run of 9.9, held to 7.1 to 7.3."""
    run = procedures.steer_sine_with_dwell(car.bench, amplitude_deg, speed_kmh)
    series = Series(car.a_deg, [(abs(amplitude_deg), run)], accelerometer.MOUNTING)
    return not objects(car.bench.judge(single_run, car.edition, series, car.bench.declared))


def works_in_full(car: Provoker, side: int, clause: str) -> bool:
    """It acts as soon as the car moves, its lamps are dark, it passes the last run of 9.9, and it
    answers skids with each brake and the engine. A failure ends this, as it may void the rest."""
    bench, edition = car.bench, car.edition
    car.plough(SLOW_KMH, -side, pedals=HOLDING_SPEED)
    if not car.passes(clause):
        return False
    bench.driver.hold_speed(edition.test_speed_kmh)
    dark = [bench.expect("esc_lamp").off(within=FLASHING_ENDS_S, hold=0, clause="R140 7.4.1.3")]
    if has_switch(bench):
        dark.append(bench.expect("esc_off_lamp").off(hold=lamps.SETTLED_S, clause=_BACK_ON))
    amplitude_deg = side * pattern.last_amplitude(edition, car.a_deg)
    if any(map(objects, dark)) or not steers_as_prescribed(
        car, amplitude_deg, edition.test_speed_kmh
    ):
        return False
    for way in pattern.SIDES.values():
        car.plough(_PLOUGH_KMH, way, pedals=HOLDING_SPEED)
    for way in pattern.SIDES.values():
        car.slide(_SLIDE_KMH, way, pedals=PHASES["accelerating"])
    runs = [*car.traces]
    return answers_and_cuts_torque(car, clause) and _brakes_each_wheel(car, runs)


def answers_and_cuts_torque(car: Provoker, clause: str) -> bool:
    judge, driven = car.bench.judge, car.driven()
    if objects(judge(losses.answers, car.edition, driven, clause)):
        return False
    return not objects(judge(losses.cuts_torque_each_way, car.edition, driven, "R140 2.7.5"))


def _brakes_each_wheel(car: Provoker, runs: list[Trace]) -> bool:
    """A system may keep a wheel for other skids than these."""
    if objects(interventions.brakes_each_wheel(runs, _EACH_WHEEL)):
        runs = manoeuvres.for_each_wheel(car.bench, car.a_deg)
    return not objects(car.bench.judge(interventions.brakes_each_wheel, runs, _EACH_WHEEL))
