"""How the range tests bring a lamp on, watch it, and get it out again."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ecuhil.analysis.lamps import ANSWER_S, FAULT_SHOWN_S, SETTLED_S
from ecuhil.bench import ignition
from ecuhil.bench.bench import Bench, Recording
from ecuhil.core.trace import Trace
from ecuhil.packs.r152 import procedures, readings
from ecuhil.packs.r152.ranges import histories
from ecuhil.packs.r152.ranges.driving import FAULT_LAMP
from ecuhil.packs.r152.ranges.judges import journeys
from ecuhil.packs.r152.ranges.parameters import LASTING_MINUTES

_TOUR = ("motorway", "full-stop", "reversing", "bends", "indicator", "kick-down", "queue")
_STANDING_S, _CRUISING_KMH = 130.0, 90.0


@contextmanager
def journey(bench: Bench, name: str, rate_hz: float = 20.0) -> Iterator[Recording]:
    """The lamps come with exact edges at any rate."""
    with bench.record(name, ["speed", "brake_demand"], rate_hz) as recording:
        yield recording


def judge_kept(bench: Bench, trace: Trace, lamp: str, lit: bool, clause: str) -> None:
    bench.judge(journeys.lamp_kept, trace, lamp, lit, bench.declared.bulb_check, clause)


def judge_bulb_checks(bench: Bench, trace: Trace) -> None:
    lamps = procedures.declaration(bench).bulb_checked
    bench.judge(journeys.bulb_checks, trace, lamps, bench.declared.bulb_check)


def restart_and_look(bench: Bench) -> None:
    """Long enough for a lamp to be due, and to be seen."""
    histories.cycle_key(bench)
    bench.wait(ANSWER_S + SETTLED_S)


def begin(bench: Bench, cause: Callable[[], None], when: str, kmh: float) -> None:
    """Returns once the cause is there and the car is above 10 km/h, from when 6.8.2 counts."""
    if when == "under-way":
        histories.make_for(bench, kmh)
        if kmh > procedures.edition_of(bench).car_range_kmh[1] and bench.value(FAULT_LAMP):
            # Beyond its range it may show that it is unavailable (5.5.7).
            histories.make_for(bench, kmh := procedures.TOWN.speed_kmh)
            bench.wait(ANSWER_S)
    else:
        bench.driver.stop()
    bench.expect(FAULT_LAMP).off(hold=readings.GLANCE_S)
    if when in ("ignition-off", "in-the-bulb-check"):
        ignition.switch_off(bench)
    if when == "in-the-bulb-check":
        bench.ignition_on()
        bench.wait(bench.declared.bulb_check / 2)
    cause()
    bench.ignition_on()
    procedures.drive_off(bench, kmh)


def is_signalled(bench: Bench) -> bool:
    """Of a failure that the system may be able to do without."""
    bench.wait(bulb_check_s := bench.declared.bulb_check)
    return bench.wait(max(FAULT_SHOWN_S - bulb_check_s, 0.0), until=(FAULT_LAMP, ">", 0.5))


def drive_until_dark(bench: Bench, lamp: str = FAULT_LAMP) -> None:
    """After a repair. An ECU may hold a fault until it has restarted and been driven."""
    if not bench.wait(ANSWER_S, until=(lamp, "<", 0.5)):
        bench.driver.stop()
        histories.cycle_key(bench)
        procedures.drive_off(bench, procedures.PROOF.speed_kmh)
        bench.wait(readings.RECOVERY_S, until=(lamp, "<", 0.5))


def fail_and_repair(bench: Bench, cause: Callable[[], None], times: int) -> None:
    for _ in range(times):
        cause()
        procedures.drive_off(bench, procedures.PROOF.speed_kmh)
        bench.wait(FAULT_SHOWN_S, until=(FAULT_LAMP, ">", 0.5))
        bench.wait(readings.GLANCE_S)
        repair(bench)
        drive_until_dark(bench)
        bench.wait(FAULT_SHOWN_S)  # or an ECU may take several faults for one


def repair(bench: Bench) -> None:
    bench.faults.repair()
    bench.traffic.set_radar("OK")


def cut_the_radar(bench: Bench) -> None:
    bench.faults.inject("track_distance", "silent")


def deactivate(bench: Bench) -> None:
    """At rest, by the button."""
    procedures.switch_off(bench)
    lamp = bench.expect(procedures.declaration(bench).deactivation_lamp)
    lamp.steady(within=ANSWER_S, hold=SETTLED_S, clause="R152 5.4.3")


def tour(bench: Bench, cause: str) -> Trace:
    """Through every speed and much else, then on for as long as this cause is to last."""
    end = bench.time + 60 * LASTING_MINUTES[cause]
    with journey(bench, "tour", rate_hz=1) as recording:
        for history in _TOUR:
            histories.go_through(bench, history)
        bench.driver.stop()
        bench.wait(_STANDING_S)
        bench.driver.hold_speed(_CRUISING_KMH)
        bench.wait(max(end - bench.time, 0.0))
        bench.driver.stop()
    return recording.trace


def outlasts_a_deactivation(bench: Bench, lamp: str, clause: str) -> None:
    """A deactivation mends nothing. This ends it, and leaves the car driving off."""
    can_tow = procedures.declaration(bench).automatic_deactivation
    with journey(bench, "deactivated", rate_hz=1) as recording:
        bench.driver.stop()
        procedures.switch_off(bench)
        if can_tow:
            bench.controls.set("towing", True)
        bench.wait(ANSWER_S + SETTLED_S)
    judge_kept(bench, recording.trace, lamp, True, clause)
    if can_tow:
        bench.controls.set("towing", False)
    restart_and_look(bench)
    procedures.drive_off(bench, procedures.PROOF.speed_kmh)
