"""Stability control beyond UN R140, over its range: it keeps out, and is never half on."""

from ecuhil import Bench
from ecuhil.core.clause import EXTRA
from ecuhil.core.judgement import objects
from ecuhil.packs import over
from ecuhil.packs.r140 import procedures
from ecuhil.packs.r140.judges import chatter, interventions
from ecuhil.packs.r140.judges.pattern import SIDES
from ecuhil.packs.r140.judges.run import G
from ecuhil.packs.r140.malfunctions import judge_lamp, keeps_its_state, lamp_stays
from ecuhil.packs.r140.manoeuvres import ICE
from ecuhil.packs.r140.ranges import checks, failing, ranges
from ecuhil.packs.r140.ranges.provoking import (
    FULL_LOCK_DEG,
    RATE_HZ,
    Provoker,
    allowed_deg_s,
    approach,
)

ASKED = ("speed", "pedal_force", "torque_reduction", *interventions.REQUESTS)
BEND_S, STRAIGHT_S = 14.0, 6.0
ROOM_TO_TURN = 0.8
# The slalom grows from well within the grip to beyond it.
SLALOM_SHARES = (0.5, 0.7, 0.85, 1.0, 1.2, 1.5, 2.0)
EVERY_TICK_HZ = 500.0
LEARNING_S, ROUNDS = 60.0, 2


@over(ranges.ORDINARY_DRIVING)
def test_ordinary_driving_brings_no_intervention_and_no_lamp(
    bench: Bench,
    speed_percent: float,
    grip: float,
    cornering_percent: float,
    bank_percent: float,
    gradient_percent: float,
    load: str,
) -> None:
    """A bend each way and a stop. A slippery road has less of the slopes."""
    car = Provoker(bench)
    checks.start(bench, load)
    kmh = car.speed_at(ROOM_TO_TURN * speed_percent, checks.SLOW_KMH)
    approach(bench, kmh)
    bench.set_grip(grip)
    share = min(grip / car.edition.peak_braking_coefficient, 1.0)
    bench.set_bank(share * bank_percent)
    bench.set_gradient(share * gradient_percent)
    lateral_mps2 = grip * G * cornering_percent / 100
    with bench.record("drive", ASKED, RATE_HZ) as recording:
        began = bench.time
        for each in (lateral_mps2, 0.0, -lateral_mps2, 0.0):
            car.corner(each)
            bench.wait(BEND_S if each else STRAIGHT_S)
        procedures.straighten(bench)
        bench.driver.stop()
    bench.judge(interventions.stays_out, recording.trace, interventions.moving(car.edition), EXTRA)
    judge_lamp(bench, recording.trace, "esc_lamp", False, began, EXTRA)


@over(ranges.NO_CHATTER)
def test_no_intervention_is_shorter_than_a_tenth_of_a_second(
    bench: Bench, speed_kmh: float, grip: float, steering_hz: float, side: str, load: str
) -> None:
    """A growing slalom grazes the thresholds from either side. A skid ends it."""
    car = Provoker(bench)
    checks.start(bench, load)
    approach(bench, speed_kmh)
    bench.set_grip(grip)
    with bench.record("slalom", ASKED, EVERY_TICK_HZ) as recording:
        for share in SLALOM_SHARES:
            angle_deg = car.steering_for(share * allowed_deg_s(grip, speed_kmh), speed_kmh)
            bench.driver.sine_with_dwell(SIDES[side] * angle_deg, steering_hz, 0.0)
            bench.wait(1 / steering_hz)
        bench.set_grip(ICE)
        bench.driver.release()
        bench.driver.steer(SIDES[side] * FULL_LOCK_DEG, FULL_LOCK_DEG)
        bench.wait(2.0)
        car.recover()
        bench.wait(2.0)
    bench.judge(chatter.does_not_chatter, recording.trace, EXTRA)


@over(ranges.LASTING_ERROR)
def test_a_lasting_error_is_learnt_or_shown(
    bench: Bench,
    sensor: str,
    error: str,
    size_percent: float,
    sign: int,
    over_s: float,
    speed_kmh: float,
) -> None:
    """An offset grows over `over_s`. A gain is wrong at once, and shows only in bends."""
    car, (signal, index, largest) = Provoker(bench), failing.LARGEST_ERRORS[sensor]
    bench.require_fault(signal, "frozen", index)
    checks.start(bench)
    approach(bench, speed_kmh)
    share = sign * size_percent / 100
    if error == "gain":
        bench.faults.gain(signal, 1 + share / 2, index)
    else:  # a wheel speed has no sign, and the car may stop
        bench.faults.drift(
            signal, largest * (share if index is None else abs(share)), over_s, index
        )
        bench.wait(over_s)
    bench.wait(LEARNING_S, until=("esc_lamp", ">", 0.5))
    for _ in range(ROUNDS):
        procedures.check_round(bench)
    was_shown = keeps_its_state(bench, True)
    with bench.record("afterwards", ASKED, RATE_HZ) as recording:
        began = bench.time
        approach(bench, speed_kmh)
        bench.wait(STRAIGHT_S)
        procedures.check_round(bench)
    quiet = bench.judge(
        interventions.stays_out, recording.trace, interventions.moving(car.edition), EXTRA
    )
    if was_shown:
        judge_lamp(bench, recording.trace, "esc_lamp", True, began, EXTRA)
    elif not objects(quiet):
        car.each_kind(car.edition.test_speed_kmh)
        if not keeps_its_state(bench, True):
            car.passes(EXTRA)
            return
        # An error at the edge of what can be learnt takes longer to show.
        with lamp_stays(bench, "esc_lamp", True, EXTRA):
            procedures.check_round(bench)
