"""What we ask of a brake assist beyond UN R139."""

import pytest

from ecuhil import Bench, clause
from ecuhil.bench import ignition
from ecuhil.bench.bench import Stop
from ecuhil.bench.bulb_check import check_easy_to_see
from ecuhil.core.clause import EXTRA
from ecuhil.core.judgement import objects
from ecuhil.packs.r139 import procedures
from ecuhil.packs.r139.judges import margins, timing
from ecuhil.packs.r139.procedures import (
    FAULTS,
    FastApplication,
    HardApplication,
    declared_edition,
    recorded,
)

FULL_BRAKING_SHARE = 0.95  # of a_ABS
FORCE_RATIO = (0.3, 0.5)
FAST_ONSET_S = 0.06
AFTER_THE_INTERVAL_S = 0.02
HARD_ONSET_S = 0.3
LETTING_GO_S = 0.15
SLOWER_SHARE = 0.8  # of the declared pedal speed
LIGHTER_SHARE = 0.95  # of F_T
START_UP_S = 0.3
WATCH_S = 1.0
DROPOUT_S = 0.03
FAULT_REACTION_S = 1.0
TOWN_KMH, NEARLY_STOPPED_KMH = 40.0, 6.0


@clause(EXTRA, id="extra/bas/full-braking")
def test_category_b_brakes_as_hard_as_the_abs_allows(bench: Bench) -> None:
    declared, edition = procedures.declaration(bench, "B"), declared_edition(bench)
    reference = bench.prerequisite(procedures.reference_stops)
    run = procedures.activation_stop(bench, procedures.fast_application(bench))
    bench.judge(
        margins.full_braking, edition, reference, [run], declared, FULL_BRAKING_SHARE, EXTRA
    )


@clause(EXTRA, id="extra/bas/onset")
def test_category_b_assists_promptly(bench: Bench) -> None:
    application = procedures.fast_application(bench)
    _drive_off(bench)
    _expect_assistance(bench, application)


@clause(EXTRA, id="extra/bas/slower-pedal")
def test_category_b_leaves_a_slower_pedal_alone(bench: Bench) -> None:
    application = procedures.fast_application(bench)
    speed = SLOWER_SHARE * application.speed_mm_s
    _drive_off(bench)
    with recorded(bench, "slower") as slower:
        bench.driver.stroke(speed, application.interval_s, application.held_n)
        procedures.wait_for_rest(bench)
    bench.judge(timing.pedal_speed_was, slower.trace, speed, application.interval_s, EXTRA)
    bench.judge(timing.stays_out, declared_edition(bench), slower.trace, EXTRA)
    # Staying out proves something only of a system that can come in.
    _drive_off(bench)
    _expect_assistance(bench, application)


@clause(EXTRA, id="extra/bas/force-ratio")
def test_category_a_is_well_inside_its_limits(bench: Bench) -> None:
    declared, edition = procedures.declaration(bench, "A"), declared_edition(bench)
    reference = bench.prerequisite(procedures.reference_stops)
    bench.judge(margins.force_ratio, edition, reference, declared, FORCE_RATIO, EXTRA)


@clause(EXTRA, id="extra/bas/lighter-pedal")
def test_category_a_leaves_a_force_below_the_threshold_alone(bench: Bench) -> None:
    application = procedures.hard_application(bench)
    force_n = LIGHTER_SHARE * application.threshold_n
    _drive_off(bench)
    with recorded(bench, "lighter") as lighter:
        bench.driver.brake(force_n, force_n / procedures.PRESSING_S)
        procedures.wait_for_rest(bench)
    bench.judge(timing.stays_out, declared_edition(bench), lighter.trace, EXTRA)
    _drive_off(bench)
    _expect_assistance(bench, application)


@clause(EXTRA, id="extra/bas/release")
def test_assistance_ends_when_the_pedal_is_released(bench: Bench) -> None:
    application = procedures.emergency(bench)
    _drive_off(bench)
    with recorded(bench, "release") as recording:
        application.start(bench)
        bench.wait(WATCH_S)
        released = bench.time
        bench.driver.release()
        bench.wait(WATCH_S)
    bench.judge(
        timing.ends, declared_edition(bench), recording.trace, released, LETTING_GO_S, EXTRA
    )


@clause(EXTRA, id="extra/bas/during-bulb-check")
def test_assistance_does_not_wait_for_the_bulb_check(bench: Bench) -> None:
    application = procedures.emergency(bench)
    _drive_off(bench)
    bench.cycle_ignition()
    with recorded(bench, "bulb-check", run_in_s=START_UP_S) as recording:
        application.start(bench)
        bench.expect("bas_lamp").bulb_check()
    bench.judge(
        timing.starts, declared_edition(bench), recording.trace, _onset_s(application), EXTRA
    )


@clause(EXTRA, id="extra/bas/dropout")
def test_after_a_few_lost_frames_it_assists_or_says_that_it_does_not(bench: Bench) -> None:
    application = procedures.emergency(bench)
    _drive_off(bench)
    bench.faults.inject(procedures.pedal_signal(procedures.declaration(bench)), "silent")
    bench.wait(DROPOUT_S)
    bench.faults.repair()
    bench.wait(WATCH_S)
    if bench.value("bas_lamp"):
        bench.expect("bas_lamp").on(within=0.0)
    else:
        _expect_assistance(bench, application)


@clause(EXTRA, id="extra/bas/fault-reaction")
@pytest.mark.parametrize(("source", "kind"), FAULTS)
def test_a_faulty_input_soon_lights_the_lamp_and_ends_assistance(
    bench: Bench, source: str, kind: str
) -> None:
    declared, edition = procedures.declaration(bench), declared_edition(bench)
    signal = procedures.pedal_signal(declared) if source == "pedal" else "wheel_speed"
    emergency = procedures.emergency(bench)
    bench.require_fault(signal, kind)
    _drive_off(bench)
    with recorded(bench, "fault-while-assisting") as first:
        emergency.start(bench)
        bench.expect("bas_lamp").off(hold=WATCH_S / 2)
        struck = bench.time
        bench.faults.inject(signal, kind)
        bench.expect("bas_lamp").steady(within=FAULT_REACTION_S)
        procedures.wait_for_rest(bench)
        bench.wait(FAULT_REACTION_S)
    if objects(bench.judge(timing.ends, edition, first.trace, struck, FAULT_REACTION_S, EXTRA)):
        raise Stop  # if it still brakes, the next run is invalid, which would hide this failure

    bench.driver.reach_speed(edition.test_speed_kmh)
    with recorded(bench, "emergency-with-fault") as second:
        emergency.start(bench)
        procedures.wait_for_rest(bench)
    bench.judge(timing.stays_out, edition, second.trace, EXTRA)
    ignition.switch_off(bench)
    bench.faults.repair()
    bench.ignition_on()
    bench.expect("bas_lamp").bulb_check()


@clause(EXTRA, id="extra/bas/to-a-standstill")
def test_assistance_in_town_lasts_until_the_car_stands(bench: Bench) -> None:
    application = procedures.emergency(bench)
    bench.ignition_on()
    bench.driver.reach_speed(TOWN_KMH)
    application.start(bench)
    assisting = bench.expect("bas_active")
    assisting.on(within=_onset_s(application))
    bench.wait(4 * WATCH_S, until=("speed", "<", NEARLY_STOPPED_KMH))
    assisting.on(within=0.0)
    assisting.off(within=2 * WATCH_S)


def _drive_off(bench: Bench) -> None:
    bench.ignition_on()
    bench.driver.reach_speed(declared_edition(bench).test_speed_kmh)
    bench.require_healthy("bas_lamp")


def _onset_s(application: FastApplication | HardApplication) -> float:
    if isinstance(application, HardApplication):
        return HARD_ONSET_S
    # No system can know a long stroke for an emergency before that stroke is made.
    return max(FAST_ONSET_S, round(application.interval_s + AFTER_THE_INTERVAL_S, 3))


def _expect_assistance(bench: Bench, application: FastApplication | HardApplication) -> None:
    with recorded(bench, "emergency") as recording:
        application.start(bench)
        bench.wait(_onset_s(application) + WATCH_S)
    bench.judge(
        timing.starts, declared_edition(bench), recording.trace, _onset_s(application), EXTRA
    )


@clause(EXTRA, id="extra/lamps/bulb-check/bas_lamp")
def test_the_bulb_check_comes_at_once_and_is_easy_to_see(bench: Bench) -> None:
    check_easy_to_see(bench, "bas_lamp", "bas")
