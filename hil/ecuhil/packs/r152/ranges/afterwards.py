"""What must still hold at an age or after a long spell out of service, checked in that one trip.

A step that may need the key comes last, since a restart can wipe out what went before.
"""

from collections.abc import Callable
from functools import partial
from typing import get_args

from ecuhil.analysis.lamps import ANSWER_S, FAULT_SHOWN_S, SETTLED_S
from ecuhil.bench.bench import Bench
from ecuhil.core.rules.plan import LINK_FAULTS
from ecuhil.packs.r152 import procedures, readings
from ecuhil.packs.r152.declaration import MonitoredInput
from ecuhil.packs.r152.procedures import PROOF, TOWN
from ecuhil.packs.r152.ranges import driving, histories, signalling
from ecuhil.packs.r152.ranges.driving import FAULT_LAMP, Runs
from ecuhil.packs.r152.ranges.parameters import UNFIT
from ecuhil.packs.r152.scenario import Scenario

SIGNALLED, SHOWN = "R152 5.1.4.1", "R152 5.4.3"
_CHILD = Scenario("crossing", 30, "unladen")


def check(bench: Bench, clause: str, turn: int) -> None:
    """`turn` picks the override, the kind of each fault, and which fault comes first."""
    declared = procedures.declaration(bench)
    Runs(bench, PROOF).in_service(clause, "car")
    for targets in ("parked-cars", "pedestrian"):
        driving.pass_by(bench, targets, TOWN.speed_kmh)
    if declared.overrides:
        action = declared.overrides[turn % len(declared.overrides)]
        driving.override(bench, TOWN, action, "braking", 0.1)
    off_lamp = bench.expect(declared.deactivation_lamp)
    if declared.off_presses:
        histories.make_for(bench, _CHILD.speed_kmh)
        procedures.switch_off(bench)
        off_lamp.off(hold=ANSWER_S, clause="R152 5.4.1.4")
    if declared.automatic_deactivation:
        bench.controls.set("towing", True)
        off_lamp.steady(within=ANSWER_S, hold=SETTLED_S, clause=SHOWN)
        bench.controls.set("towing", False)
        off_lamp.off(within=ANSWER_S, hold=SETTLED_S, clause=SHOWN)
    Runs(bench, _CHILD).in_service(name="child")
    _shows_each_failure(bench, turn)
    bench.driver.stop()
    if declared.off_presses:
        signalling.deactivate(bench)
    with signalling.journey(bench, "next-trip", rate_hz=1) as restart:
        histories.cycle_key(bench)
    signalling.judge_bulb_checks(bench, restart.trace)
    Runs(bench, PROOF).in_service()


def _shows_each_failure(bench: Bench, turn: int) -> None:
    causes, lamp = _causes(bench, turn), bench.expect(FAULT_LAMP)
    for number in range(len(causes)):
        procedures.drive_off(bench, PROOF.speed_kmh)
        causes[(turn + number) % len(causes)]()
        lamp.steady(within=FAULT_SHOWN_S, hold=SETTLED_S, clause=SIGNALLED)
        signalling.repair(bench)
        signalling.drive_until_dark(bench)
        lamp.off(hold=readings.GLANCE_S, clause=SIGNALLED)


def _causes(bench: Bench, turn: int) -> list[Callable[[], None]]:
    """A fault of each input that the system needs, and each state of an unfit sensor."""
    faults, spared = bench.faults, procedures.declaration(bench).works_without
    causes: list[Callable[[], None]] = []
    for number, signal in enumerate(get_args(MonitoredInput), turn):
        kind = LINK_FAULTS[number % len(LINK_FAULTS)]
        if bench.has(signal) and signal not in spared and not faults.why_not(signal, "silent"):
            kind = "silent" if faults.why_not(signal, kind) else kind
            causes.append(partial(faults.inject, signal, kind))
    if bench.has("radar_status"):
        causes += [partial(bench.traffic.set_radar, status.upper()) for status in UNFIT]
    return causes
